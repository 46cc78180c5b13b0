"""The 14 services, a method for each."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Self, TypeAlias, TypeVar, cast
from urllib.parse import urlsplit

from lxml import etree

from xmltools.errors import ExchangeError, InvalidMessage
from xmltools.findings import failed
from xmltools.mibgas import message_types
from xmltools.mibgas.faults import BadReply, SoapFault, Unavailable
from xmltools.mibgas.messages import account, files, queries, results, umm
from xmltools.mibgas.soap import environments, parameters
from xmltools.mibgas.soap.environments import Environment, Target, host_of
from xmltools.mibgas.soap.replies import Reply
from xmltools.mibgas.soap.wsdl import Wsdl, load_wsdl
from xmltools.net.failures import retried
from xmltools.net.https import HttpsSession
from xmltools.net.identity import Identity
from xmltools.net.trace import Trace, TraceHook, TraceRecord
from xmltools.pipeline.writing import checked_bytes
from xmltools.settings import Settings
from xmltools.xml.model import M, Model

T = TypeVar("T")
A = TypeVar("A", bound=queries.QueryTable | queries.AttachmentReply | results.Results)
SessionResults: TypeAlias = results.Prices | results.Transactions | results.Annotations
RESULTS = (results.Prices, results.Transactions, results.Annotations)
_BAD_REQUEST = ("Client", "ErrorParametros")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Attachment:
    """A file that came with a reply."""

    name: str
    """As the server gave it, so it is not safe as a path. Empty if the server gave none."""
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class Request:
    """A request that is ready to be sent."""

    service: str
    address: str
    headers: dict[str, str]
    envelope: bytes


class Clock:
    """The time of a client. A sandbox gives its clients another one."""

    def now(self) -> datetime:
        """Give the present time, in UTC."""
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        """Wait."""
        time.sleep(seconds)


class Services:
    """One connection to MIBGAS. Reads are retried; a UMM is sent once."""

    def __init__(
        self,
        target: Target,
        wsdl: Wsdl,
        https: HttpsSession,
        identity: Identity,
        settings: Settings,
        trace: Trace,
    ) -> None:
        self.target = target
        self.https = https
        self.identity = identity
        self.settings = settings
        self.clock = Clock()
        self._wsdl = wsdl
        self._trace = trace
        self._language = settings.mibgas.language
        self._cookies_with_language: set[tuple[str, str | None]] | None = None
        self._configurations: dict[int, queries.Configuration] = {}

    @classmethod
    def prepare(
        cls,
        where: Environment | str | None,
        identity: Identity,
        settings: Settings,
        on_trace: TraceHook | None = None,
    ) -> Self:
        """Load the WSDL, find the address and set up TLS. Nothing is sent."""
        table = settings.mibgas
        wsdl = load_wsdl(table.wsdl.absolute() if table.wsdl else None)
        target = environments.target(where, table)
        if target is None:
            target = Target(wsdl.address, is_exact=False, environment=None)
        host_of(target.url)  # It refuses anything but an HTTPS address.
        trace = Trace("mibgas", settings, on_trace)
        https = HttpsSession(table, identity.tls_context(table.ca, table.ciphers), trace)
        return cls(target, wsdl, https, identity, settings, trace)

    def close(self) -> None:
        """Close the connection."""
        self.https.close()

    def request(
        self, service: str, payload: Model | None = None, settings: Settings | None = None
    ) -> Request:
        """Validate and wrap a payload, under `settings` if they are given. A UMM is signed too."""
        data = None
        if payload is not None:
            document_type = message_types.BY_MODEL[type(payload)]
            data, findings = checked_bytes(
                payload,
                document_type,
                message_types.settings_for(settings or self.settings, document_type),
                None,
            )
            if failed(findings):
                raise InvalidMessage(findings)
        operation = self._wsdl.operation(service)
        envelope, headers = operation.request(data)
        if isinstance(payload, umm.Umms):
            from xmltools.mibgas.soap.signature import signed  # signxml is slow to import

            data = signed(envelope, self.identity, self.settings.mibgas)
        else:
            data = etree.tostring(envelope, encoding="utf-8", xml_declaration=True)
        return Request(service, self._address(operation.address), headers, data)

    def _address(self, described: str) -> str:
        if self.target.is_exact or self.settings.mibgas.wsdl is None:
            return self.target.url
        # The host stays the environment's, so that a production WSDL cannot redirect a test.
        host = urlsplit(self.target.url).netloc
        return urlsplit(described)._replace(scheme="https", netloc=host).geturl()

    def send(self, request: Request) -> Reply:
        """`post` the request, and `read` its reply."""
        return self.read(self.post(request))

    def read(self, http: TraceRecord) -> Reply:
        """Take a reply apart. A fault or an error page raises."""
        return Reply.read(http, self.settings, self._trace)

    def post(self, request: Request, on_send: Callable[[], None] | None = None) -> TraceRecord:
        """Send once. `on_send` is called on an open connection, before the body's first byte."""
        _log.debug("%s at %s", request.service, request.address)
        return self.https.send(
            "POST",
            request.address,
            request.headers,
            request.envelope,
            name=request.service,
            server=host_of(request.address),
            max_size=self.settings.sizes.reply_mb << 20,
            on_send=on_send,
        )

    def ask(
        self, service: str, payload: Model | None, read: Callable[[Reply], T], *, retry: bool = True
    ) -> T:
        """Call a service that changes nothing, and `read` its reply."""
        request = self.request(service, payload)

        def attempt() -> T:
            self._keep_language()
            reply = self.send(request)
            with reply.kept_if_bad():
                return read(reply)

        retries = self.settings.mibgas.retries if retry else 0
        return retried(attempt, retries, self.clock.sleep)

    def _get(
        self, service: str, payload: Model | None, expected: type[M], *, retry: bool = True
    ) -> M:
        return self.ask(service, payload, lambda reply: reply.message(expected), retry=retry)

    def _keep_language(self) -> None:
        """Choose the language again if the cookies show that the server's session is new."""
        if self._language and self.https.cookies() != self._cookies_with_language:
            choice = account.LanguageChoice(code=self._language)
            # The reply only repeats the choice, so anything but an error will do.
            self.send(self.request("ServicioSeleccionIdioma", choice))
            self._cookies_with_language = self.https.cookies()

    def select_language(self, code: str) -> None:
        """Choose the language of the texts, for this session and any that replaces it."""
        before = self._language
        self._language = code
        self._cookies_with_language = None
        self._configurations.clear()
        try:
            retried(self._keep_language, self.settings.mibgas.retries, self.clock.sleep)
        except Exception:
            self._language = before
            raise

    def languages(self) -> account.Languages:
        """List the languages to choose from."""
        return self._get("ServicioConsultaIdiomas", None, account.Languages)

    def user(self) -> account.User:
        """Ask who is calling."""
        return self._get("ServicioConsultaDatosUsuario", None, account.User)

    def check_access(self) -> None:
        """Raise if MIBGAS cannot be reached, or refuses us. An unreadable answer is no refusal."""
        try:
            self.ask("ServicioConsultaDatosUsuario", None, lambda reply: None)
        except BadReply as failure:
            _log.warning("%s", failure)

    @cached_property
    def agent(self) -> str:
        """The caller's agent code."""
        return self.user().agent

    def directory(self) -> queries.Directory:
        """List the queries that the agent may run."""
        return self._get("ServicioConsultaDirectorioConsultas", None, queries.Directory)

    def configuration(self, code: int) -> queries.Configuration:
        """Give a query's parameters and columns. They are cached."""
        request = queries.ConfigurationRequest(code=code)
        if request.code not in self._configurations:
            self._configurations[request.code] = self._describe(request)
        return self._configurations[request.code]

    def _describe(self, request: queries.ConfigurationRequest) -> queries.Configuration:
        try:
            service = "ServicioConsultaConfiguracionConsulta"
            return self._get(service, request, queries.Configuration)
        except Unavailable:
            raise
        except ExchangeError as refusal:
            # The queries for results files may be outside the directory. Their types list them.
            file_type = self._file_type_of(request.code)
            if file_type is None:
                raise
            _log.info("%s; using the parameters that its file type lists", refusal)
            return parameters.configuration_of(file_type)

    def _file_type_of(self, query: int) -> files.FileType | None:
        for mode in ("manual", "automatic"):
            with suppress(ExchangeError):
                for file_type in self.file_types(mode).types:
                    if file_type.query == query:
                        return file_type
        return None

    def table(self, request: queries.QueryRequest) -> queries.QueryTable:
        """Run a query that gives rows."""
        service = "ServicioEjecucionConsultaEncolumnada"
        return self.ask(service, request, lambda reply: _answer(request, reply, queries.QueryTable))

    def results(self, request: queries.QueryRequest, read: Callable[[Reply], T]) -> T:
        """Run a query that gives a session's file, and `read` the reply."""
        return self.ask("ServicioEjecucionConsultaResultados", request, read)

    def session(self, request: queries.QueryRequest) -> SessionResults:
        """Run a query that gives a session's file."""
        found = self.results(request, lambda reply: _answer(request, reply, *RESULTS))
        return cast(SessionResults, found)

    def attachment(self, request: queries.QueryRequest) -> Attachment:
        """Run a query that gives a file."""

        def read(reply: Reply) -> Attachment:
            file = _answer(request, reply, queries.AttachmentReply).file or queries.FileDetails()
            return Attachment(file.name or "", reply.attachment(file.byte_count))

        return self.ask("ServicioEjecucionConsultaAnexo", request, read)

    def file_types(self, mode: str) -> files.FileTypes:
        """List the types of results files."""
        request = files.FileTypesRequest(mode=mode)  # type: ignore[arg-type]
        return self._get("ServicioConsultaTiposFicheros", request, files.FileTypes)

    # The two polls are never retried, since that would be polling sooner than the period allows.

    def new_files(self, cursor: int, patterns: Iterable[str]) -> files.NewFiles:
        """Poll for the results files published after the cursor."""
        request = files.NewFilesRequest(cursor=cursor, patterns=tuple(patterns))
        return self._get("ServicioConsultaNuevosFicheros", request, files.NewFiles, retry=False)

    def new_billing_files(self, cursor: int | None, scopes: Iterable[str]) -> files.NewBillingFiles:
        """Poll for the billing documents published after the cursor. The first one is None."""
        service = "ServicioConsultaNuevosFicherosFact"
        wanted = tuple(scopes)
        request = files.NewBillingFilesRequest(cursor=cursor, scopes=wanted)
        try:
            return self._get(service, request, files.NewBillingFiles, retry=False)
        except (InvalidMessage, SoapFault) as failure:
            # The guide does not show how null is written. If our way is refused, 0 has its effect.
            is_refused = isinstance(failure, InvalidMessage) or failure.code in _BAD_REQUEST
            if cursor is not None or not is_refused:
                raise
        return self.new_billing_files(0, wanted)

    def remit_file(self, number: int, part: str) -> Attachment:
        """Fetch one file that was exchanged with ACER."""

        def read(reply: Reply) -> Attachment:
            return Attachment(reply.message(files.RemitReply).acer_id or "", reply.attachment())

        request = files.RemitRequest(agent=self.agent, part=part, number=number)  # type: ignore[arg-type]
        return self.ask("ServicioDescargaREMIT", request, read)

    def umm_request(self, umms: umm.Umms, settings: Settings | None = None) -> Request:
        """Sign the request that publishes these UMMs, if the rules of `settings` allow it."""
        sort = "Gas" if isinstance(umms, umm.GasUmms) else "Other"
        return self.request(f"ServicioAltaMessagesUmm{sort}", umms, settings)


def _answer(request: queries.QueryRequest, reply: Reply, *expected: type[A]) -> A:
    message = reply.message(*expected)
    parameters.check_answer(request, message)
    return message
