"""The 14 services, a method for each."""

import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import urlsplit

from lxml import etree

from xmltools.errors import InvalidMessage
from xmltools.findings import failed
from xmltools.identity import Identity
from xmltools.mibgas import documents
from xmltools.mibgas.messages import account, files, queries, results, umm
from xmltools.mibgas.soap.environments import Environment, Target, host_of, target
from xmltools.mibgas.soap.faults import BadReply
from xmltools.mibgas.soap.replies import Reply, fitting
from xmltools.mibgas.soap.wsdl import load_wsdl
from xmltools.pipeline.writing import checked_bytes
from xmltools.sending.https import HttpsSession
from xmltools.sending.retries import retried
from xmltools.sending.trace import Trace, TraceHook, TraceRecord
from xmltools.settings import Settings
from xmltools.xml.model import M, Model

T = TypeVar("T")
RESULTS = (results.Prices, results.Transactions, results.Annotations)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Attachment:
    name: str
    """As the server gave it, and so not fit to be a path."""
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class Request:
    service: str
    address: str
    headers: dict[str, str]
    envelope: bytes


class Services:
    def __init__(
        self,
        where: Environment | str | None,
        identity: Identity,
        settings: Settings,
        sleep: Callable[[float], None] = time.sleep,
        on_trace: TraceHook | None = None,
    ) -> None:
        self.identity, self.settings, self.sleep = identity, settings, sleep
        self._wsdl = load_wsdl(settings.mibgas.wsdl and settings.mibgas.wsdl.absolute())
        self.target = target(where, settings.mibgas) or Target(self._wsdl.address, False, None)
        self.url, self.home = self.target.url, self.target.home
        table, self._trace = settings.mibgas, Trace("mibgas", settings, on_trace)
        context = identity.tls_context(table.ca, table.ciphers)
        self._https = HttpsSession(table, context, self._trace)
        self._language = settings.mibgas.language
        self._session_with_language: object = None
        self._configurations: dict[int, queries.Configuration] = {}

    def close(self) -> None:
        self._https.close()

    def request(self, service: str, payload: Model | None = None) -> Request:
        """Validated, and signed if it publishes."""
        data = None
        if payload is not None:
            document_type = documents.BY_MODEL[type(payload)]
            data, findings = checked_bytes(
                payload, document_type, fitting(self.settings, document_type), None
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
            return self.url
        # The host stays the environment's, lest a production WSDL lead a rehearsal astray.
        return (
            urlsplit(described)._replace(scheme="https", netloc=urlsplit(self.url).netloc).geturl()
        )

    def send(self, request: Request, on_send: Callable[[], None] | None = None) -> Reply:
        """`post` the request, and `read` its reply."""
        return self.read(self.post(request, on_send))

    def read(self, http: TraceRecord) -> Reply:
        """Raises for a fault, an error page, or anything else that holds no message."""
        return Reply(http, self.settings, self._trace)

    def post(self, request: Request, on_send: Callable[[], None] | None = None) -> TraceRecord:
        """Send once. `on_send` is called on an open connection, before the body's first byte."""
        _log.debug("%s at %s", request.service, request.address)
        return self._https.send(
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
        self, service: str, payload: Model | None, read: Callable[[Reply], T], *, again: bool = True
    ) -> T:
        request = self.request(service, payload)

        def attempt() -> T:
            self._keep_language()
            return read(self.send(request))

        return retried(attempt, self.settings.mibgas.retries if again else 0, self.sleep)

    def _get(
        self, service: str, payload: Model | None, expected: type[M], *, again: bool = True
    ) -> M:
        return self.ask(service, payload, lambda reply: reply.message(expected), again=again)

    def _keep_language(self) -> None:
        """The choice lasts as long as the server's session, so new cookies mean choosing again."""
        if self._language and self._https.cookies() != self._session_with_language:
            choice = account.LanguageChoice(code=self._language)
            self.send(self.request("ServicioSeleccionIdioma", choice)).message(
                account.LanguageChoice
            )
            self._session_with_language = self._https.cookies()

    def select_language(self, code: str) -> None:
        before, self._language, self._session_with_language = self._language, code, None
        self._configurations.clear()
        try:
            retried(self._keep_language, self.settings.mibgas.retries, self.sleep)
        except Exception:
            self._language = before
            raise

    def languages(self) -> account.Languages:
        return self._get("ServicioConsultaIdiomas", None, account.Languages)

    def user(self) -> account.User:
        return self._get("ServicioConsultaDatosUsuario", None, account.User)

    @cached_property
    def agent(self) -> str:
        return self.user().agent

    def directory(self) -> queries.Directory:
        return self._get("ServicioConsultaDirectorioConsultas", None, queries.Directory)

    def configuration(self, code: int) -> queries.Configuration:
        request = queries.ConfigurationRequest(code=code)
        if request.code not in self._configurations:
            service = "ServicioConsultaConfiguracionConsulta"
            self._configurations[request.code] = self._get(service, request, queries.Configuration)
        return self._configurations[request.code]

    def table(self, request: queries.QueryRequest) -> queries.QueryTable:
        table = self._get("ServicioEjecucionConsultaEncolumnada", request, queries.QueryTable)
        _check_answers(request, table.code)
        return table

    def results(
        self, request: queries.QueryRequest, read: Callable[[Reply], Any] | None = None
    ) -> Any:
        service = "ServicioEjecucionConsultaResultados"
        return self.ask(service, request, read or (lambda reply: reply.message(*RESULTS)))

    def attachment(self, request: queries.QueryRequest) -> Attachment:
        def read(reply: Reply) -> Attachment:
            message = reply.message(queries.AttachmentReply)
            _check_answers(request, message.code)
            if (file := message.file) is None:
                raise BadReply(
                    f"the reply to query {request.code} names neither a file nor an error"
                )
            return Attachment(file.name, reply.attachment(file.size))

        return self.ask("ServicioEjecucionConsultaAnexo", request, read)

    def file_types(self, mode: str) -> files.FileTypes:
        request = files.FileTypesRequest(mode=mode)  # type: ignore[arg-type]
        return self._get("ServicioConsultaTiposFicheros", request, files.FileTypes)

    # The two polls are never retried, since that would be polling sooner than the period allows.

    def new_files(self, cursor: int, patterns: Iterable[str]) -> files.NewFiles:
        request = files.NewFilesRequest(cursor=cursor, patterns=tuple(patterns))
        return self._get("ServicioConsultaNuevosFicheros", request, files.NewFiles, again=False)

    def new_billing_files(self, cursor: int, scopes: Iterable[str]) -> files.NewBillingFiles:
        request = files.NewBillingFilesRequest(cursor=cursor, scopes=tuple(scopes))
        service = "ServicioConsultaNuevosFicherosFact"
        return self._get(service, request, files.NewBillingFiles, again=False)

    def remit_file(self, number: int, part: str) -> Attachment:
        def read(reply: Reply) -> Attachment:
            return Attachment(reply.message(files.RemitReply).acer_id or "", reply.attachment())

        request = files.RemitRequest(agent=self.agent, part=part, number=number)  # type: ignore[arg-type]
        return self.ask("ServicioDescargaREMIT", request, read)

    def umm_request(self, umms: umm.Umms) -> Request:
        sort = "Gas" if isinstance(umms, umm.GasUmms) else "Other"
        return self.request(f"ServicioAltaMessagesUmm{sort}", umms)


def _check_answers(request: queries.QueryRequest, code: int) -> None:
    if code != request.code:
        raise BadReply(f"query {request.code} was asked for, but the answer to {code} came")
