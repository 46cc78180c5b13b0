"""Finding out, step by step, why a connection to MIBGAS does not work."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Literal, TypeAlias

from xmltools import periods
from xmltools.errors import Error, ExchangeError, NetworkError, ProxyError, UsageError
from xmltools.mibgas.downloads.fetching import REMIT_QUERY, Fetcher
from xmltools.mibgas.messages.account import Access
from xmltools.mibgas.messages.files import FileType
from xmltools.mibgas.soap.environments import Environment, host_of
from xmltools.mibgas.soap.services import Services
from xmltools.net.https import proxy_for, without_login
from xmltools.net.identity import Identity, given_identity
from xmltools.net.trace import TraceHook, TraceRecord
from xmltools.periods import parse_day
from xmltools.settings import Settings, given_settings
from xmltools.wording import counted, listed, printable

Outcome: TypeAlias = Literal["ok", "warning", "failed", "skipped"]
_MAX_SKEW = timedelta(minutes=1)


@dataclass(frozen=True)
class Step:
    """One thing that `doctor` checked."""

    name: str
    outcome: Outcome
    detail: str
    """What was found. After a failure, also what to change."""
    error: Error | None = None

    def __str__(self) -> str:
        label = f"{self.outcome:8} {self.name:12} "
        indent = "\n" + " " * 22
        lines = [printable(line) for line in self.detail.splitlines()]
        return (label + indent.join(lines)).rstrip()


@dataclass(frozen=True)
class ConnectionReport:
    """All steps of `doctor`, in order. Printed, it has a line for each."""

    steps: tuple[Step, ...]

    @property
    def failures(self) -> list[Step]:
        """The steps that failed. Empty if the connection works."""
        return [step for step in self.steps if step.outcome == "failed"]

    def __str__(self) -> str:
        return "\n".join(map(str, self.steps))


def doctor(
    environment: Environment | str | None,
    identity: Identity | Callable[[], Identity],
    *,
    settings: Settings | None = None,
    on_step: Callable[[Step], object] | None = None,
    on_trace: TraceHook | None = None,
) -> ConnectionReport:
    """Check the certificate, the proxy, TLS, the clock and the services that only read.

    A failure is a step of the result, not an exception. `identity` may be a function that loads
    it, so that loading is checked too. Nothing is published, polled for or retried.
    """
    settings = given_settings(settings)
    settings = settings.replace(mibgas=settings.mibgas.replace(retries=0))
    steps = []
    for step in _Doctor(environment, identity, settings, on_trace).steps():
        steps.append(step)
        if on_step:
            on_step(step)
    return ConnectionReport(tuple(steps))


def _step(name: str, check: Callable[[], str]) -> Step:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            detail = check()
        except Error as failure:
            return Step(name, "failed", str(failure), failure)
    warned = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    return Step(name, "warning" if warned else "ok", "\n".join([detail, *warned]))


@dataclass
class _Doctor:
    """Each check gives what it found, issues a warning, or raises. Later ones use its results."""

    environment: Environment | str | None
    identity: Identity | Callable[[], Identity]
    settings: Settings
    on_trace: TraceHook | None
    _resources: ExitStack = field(default_factory=ExitStack)
    _types: tuple[FileType, ...] = ()
    _own: Identity = field(init=False)
    _services: Services = field(init=False)
    _fetcher: Fetcher = field(init=False)
    _first_sent: datetime = field(init=False)
    _first: TraceRecord | NetworkError = field(init=False)

    def steps(self) -> Iterator[Step]:
        setup = {"certificate": self._certificate, "settings": self._settings}
        connection = {"proxy": self._proxy, "TLS": self._tls}
        services = {
            "clock": self._clock,
            "user": self._user,
            "languages": self._languages,
            "queries": self._queries,
            "file types": self._file_types,
            "results": self._results,
            "billing": self._billing,
            "REMIT": self._remit,
        }
        needed = None
        with self._resources:
            for name, check in (setup | connection | services).items():
                if needed:
                    yield Step(name, "skipped", f"needs {needed}")
                    continue
                step = _step(name, check)
                if step.error and name not in services:
                    needed = f"the {name} step to pass"
                yield step

    def _certificate(self) -> str:
        own = given_identity(self.identity() if callable(self.identity) else self.identity)
        self._own = own
        own.check_validity()
        table = self.settings.mibgas
        own.tls_context(table.ca, table.ciphers)
        issuer = own.certificate.issuer.rfc4514_string()
        return f"{own.name}, issued by {issuer}, valid until {periods.spelled(own.expires)}"

    def _settings(self) -> str:
        services = Services.prepare(self.environment, self._own, self.settings, self.on_trace)
        self._services = self._resources.enter_context(closing(services))
        self._fetcher = Fetcher(services)
        schemas = self.settings.xsd or "our own"
        wsdl = self.settings.mibgas.wsdl or "our own"
        return f"{services.target.url}; WSDL: {wsdl}; schemas: {schemas}"

    def _proxy(self) -> str:
        """Send the one request that tests the proxy, TLS and the clock."""
        services = self._services
        self._first_sent = datetime.now(UTC)
        try:
            self._first = services.post(services.request("ServicioConsultaDatosUsuario"))
        except ProxyError:
            raise
        except NetworkError as failure:
            self._first = failure
        proxy = proxy_for(services.target.url, self.settings.mibgas)
        return f"through {without_login(proxy)}" if proxy else "none is used"

    def _first_reply(self) -> TraceRecord:
        if isinstance(self._first, NetworkError):
            if type(self._first) is NetworkError:
                advice = "check the address and the firewall, and whether you need a proxy"
                raise NetworkError(f"{self._first}; {advice}")
            raise self._first
        return self._first

    def _tls(self) -> str:
        self._first_reply()
        details = self._services.https.tls
        trusted = f"{host_of(self._services.target.url)} is trusted"
        return f"{trusted}; {details}" if details else trusted

    def _clock(self) -> str:
        reply = self._first_reply()
        try:
            theirs = parsedate_to_datetime(reply.header("Date"))
        except ValueError:
            warnings.warn("the server does not state its time", stacklevel=1)
            return "not compared"
        if theirs.tzinfo is None:
            theirs = theirs.replace(tzinfo=UTC)
        # The server read its clock at some moment between our request and its reply.
        ours = min(max(theirs, self._first_sent), reply.time)
        skew = ours - theirs
        if abs(skew) > _MAX_SKEW:
            raise UsageError(
                f"this machine is {abs(skew).total_seconds():,.0f} s "
                f"{'ahead of' if skew > timedelta() else 'behind'} the server; set its clock, "
                "which dates your UMMs and decides what sync looks for"
            )
        return f"within {abs(skew).total_seconds() + 1:.0f} s of the server's"

    def _user(self) -> str:
        user = self._services.user()
        if user.registry_access in (Access.READ, Access.NONE):
            warnings.warn("without write access, MIBGAS may refuse UMMs", stacklevel=1)
        return f"agent {user.agent}, registry access: {user.registry_access or 'not stated'}"

    def _languages(self) -> str:
        return ", ".join(str(each.code) for each in self._services.languages().languages) or "none"

    def _queries(self) -> str:
        found = self._services.directory().queries
        if found:
            self._services.configuration(found[0].code)
        return f"{len(found)} in the directory"

    def _file_types(self) -> str:
        self._types = self._services.file_types("manual").types
        return ", ".join(each.pattern for each in self._types) or "none"

    @property
    def _yesterday(self) -> date:
        return parse_day("yesterday", periods.MADRID)

    def _results(self) -> str:
        return "\n".join(map(self._session_file, self._types)) or "no file type to try"

    def _session_file(self, file_type: FileType) -> str:
        try:
            return f"{self._fetcher.session_file(file_type, self._yesterday).name} came"
        except ExchangeError as failure:
            if not self._fetcher.is_not_published(failure):
                raise
        return f"{file_type.pattern} is not published for {self._yesterday}"

    def _billing(self) -> str:
        lists = self._fetcher.billing_lists
        if not lists:
            return "the directory offers no list of billing documents"
        count = 0
        for scope in lists:
            count += len(list(self._fetcher.documents(scope, self._yesterday)))
        return f"{counted(count, 'file')} listed for {self._yesterday} by {listed(lists, 'and')}"

    def _remit(self) -> str:
        count = len(list(self._fetcher.remit_numbers(self._yesterday)))
        return f"{counted(count, 'submission')} listed for {self._yesterday} by {REMIT_QUERY}"
