"""The running sandbox, and the ways in which a test can make it misbehave."""

import secrets
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from email.message import Message
from email.utils import format_datetime
from http.cookies import SimpleCookie
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias
from urllib.parse import urlsplit

from xmltools import files
from xmltools.errors import Error, UsageError
from xmltools.mibgas.client import Client
from xmltools.mibgas.messages.basics import Response
from xmltools.mibgas.messages.umm import Umm
from xmltools.mibgas.soap.environments import SANDBOX
from xmltools.mibgas.soap.services import Clock
from xmltools.net.identity import Identity
from xmltools.net.trace import TraceRecord
from xmltools.sandbox import certificates
from xmltools.sandbox.folder import CONFIG, claimed, mark
from xmltools.sandbox.https import XML, Answer, Hangup, Incoming, Server
from xmltools.sandbox.mibgas.answers import Codec, FaultReply
from xmltools.sandbox.mibgas.market import Caller, Market, service_of
from xmltools.sandbox.mibgas.settlement import Settlement
from xmltools.settings import Settings

AGENT = "AGE1"
_CONFIG = """\
state = "state"

[mibgas]
env = "sandbox"
url = "{url}"
cert = "agent.p12"
ca = "ca.pem"
"""

_Action: TypeAlias = Callable[[Callable[[], Answer]], Answer | Hangup]
"""Is given the function that would serve the request as usual."""


@dataclass(frozen=True)
class Received:
    """A request that reached the sandbox."""

    service: str
    body: bytes = field(repr=False)
    headers: Message = field(repr=False)
    time: datetime


class _SandboxClock(Clock):
    """The real time plus an offset. A wait moves the offset, and takes no time."""

    def __init__(self) -> None:
        self.offset = timedelta()

    def now(self) -> datetime:
        return datetime.now(UTC) + self.offset

    def sleep(self, seconds: float) -> None:
        self.offset += timedelta(seconds=seconds)


class Sandbox:
    """MIBGAS on loopback, as a context manager. With `xsd`, it follows that folder of schemas.

    In the methods that script a failure, `service` is any part of a service's name, and `times`
    counts requests.
    """

    def __init__(
        self, folder: files.FilePath, *, period: int = 120, xsd: files.FilePath | None = None
    ) -> None:
        self.folder = files.as_path(folder).absolute()
        self.config = self.folder / CONFIG
        self.requests: list[Received] = []
        self._clock = _SandboxClock()
        self._lock = threading.RLock()
        self._stopped = threading.Event()
        self._scripts: list[tuple[str, _Action]] = []
        self._sessions: dict[str, dict[str, str]] = {}
        schemas = None if xsd is None else files.as_path(xsd).absolute()
        self._market = Market(self.folder, self.now, period, Codec(schemas))

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(claimed(self.folder, "mibgas"))
            port = self._last_port()
            self.config.unlink(missing_ok=True)
            self._authority = certificates.Authority.kept_in(self.folder)
            self.identity = self.issue(AGENT)
            certificates.save(self.identity, self.folder / "agent.p12")
            own = certificates.save(self.issue("localhost"), self.folder / "server.pem")
            try:
                server = self._start_server(port, own)
            except OSError:
                server = self._start_server(0, own)
            stack.callback(server.stop)
            stack.callback(self._stopped.set)
            self.url = (
                f"https://127.0.0.1:{server.server_address[1]}/jsiom/webServices/SIOMServiceRouter"
            )
            files.write_all({self.config: (mark("mibgas") + _CONFIG.format(url=self.url)).encode()})
            self.settings = Settings.load(self.config)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def _start_server(self, port: int, certificate: Path) -> Server:
        server = Server(port, certificate, self.folder / "ca.pem", self._handle)
        server.start()
        return server

    def _last_port(self) -> int:
        """Find the last port used, since journals and sync folders belong to an address."""
        with suppress(Error, ValueError):
            return urlsplit(Settings.load(self.config).mibgas.url or "").port or 0
        return 0

    def issue(self, agent: str, days: float = 365) -> Identity:
        """Issue a certificate that the sandbox accepts, for another agent or another lifetime."""
        return self._authority.issue(agent, days)

    def client(self, identity: Identity | None = None, **options: Any) -> Client:
        """Make a client on the sandbox's clock. Its waits move that clock, and take no time."""
        options.setdefault("settings", self.settings)
        client = Client(SANDBOX, identity or self.identity, **options)
        client._services.clock = self._clock
        return client

    def now(self) -> datetime:
        """Give the time on the sandbox's clock."""
        return self._clock.now()

    def advance(self, span: timedelta) -> None:
        """Move the sandbox's clock."""
        self._clock.offset += span

    @property
    def umms(self) -> list[Umm]:
        """Those that were accepted, in order."""
        with self._lock:
            return [umm for _, umm in self._market.platform.umms]

    @property
    def settlement(self) -> Settlement:
        """Scripts trades, wrong invoices and rejected REMIT records."""
        return self._market.settlement

    def published(self, since: date) -> list[str]:
        """List the names of the files of all sessions and documents from that day on."""
        with self._lock:
            found = self._market.publications.between(since, date.max, AGENT)
        names = []
        for publication in found:
            if publication.contents:
                names += [f"{publication.name}.{form}" for form in publication.contents]
            else:
                names.append(publication.name)
        return names

    def republish(self, pattern: str, day: date) -> str:
        """Publish the next version of a session's file, and give its name."""
        with self._lock:
            try:
                return self._market.publications.republish(pattern, day).name
            except LookupError as cause:
                raise UsageError(str(cause)) from None

    def publish_document(
        self,
        name: str,
        scope: str = "FACTSEM",
        *,
        pdf: bytes | None = None,
        xml: bytes | None = None,
    ) -> None:
        """Publish a billing document now, in the formats that are given."""
        contents = {form: data for form, data in (("PDF", pdf), ("XML", xml)) if data is not None}
        with self._lock:
            self._market.publications.add_document(name, scope, contents)

    def reject(self, thread: str, code: str = "M-UMM-RECHAZADO", text: str = "Rechazado") -> None:
        """Reject the thread's next message. The others of its submission are accepted."""
        self._market.platform.refusals[thread] = Response(code=code, texts=(text,))

    def fault(
        self, code: str, text: str = "", *, service: str = "", times: int = 1, after: int = 0
    ) -> None:
        """Answer with a SOAP fault, `after` so many requests were served as usual."""
        self._script(lambda serve: serve(), service, after)
        self._script(lambda serve: FaultReply(code, text).answer(), service, times)

    def reply(
        self,
        body: bytes | files.FilePath | TraceRecord,
        status: int = 200,
        headers: Mapping[str, str] | None = None,
        *,
        service: str = "",
        times: int = 1,
    ) -> None:
        """Answer with these exact bytes, or with a traced reply, given as a record or its file.

        A traced reply keeps its status and its Content-Type, and waits for its own service.
        """
        if isinstance(body, bytes | bytearray):
            data = body
            content_type = XML
        else:
            traced = body if isinstance(body, TraceRecord) else TraceRecord.load(body)
            data = traced.body
            content_type = traced.header("Content-Type")
            status = traced.status or status
            service = service or traced.name
        headers = {"Content-Type": content_type, **(headers or {})}
        self._script(lambda serve: Answer(status, data, dict(headers)), service, times)

    def trickle(self, seconds: float, *, service: str = "", times: int = 1) -> None:
        """Send the answer, its headers included, one byte every so many seconds."""
        self._script(lambda serve: replace(serve(), pause=seconds), service, times)

    def delay(self, seconds: float, *, service: str = "", times: int = 1) -> None:
        """Serve the request at once, and hold its answer back."""

        def late(serve: Callable[[], Answer]) -> Answer:
            answer = serve()
            self._stopped.wait(seconds)
            return answer

        self._script(late, service, times)

    def drop(
        self,
        when: Literal["before", "after", "midway"] = "after",
        *,
        service: str = "",
        times: int = 1,
    ) -> None:
        """Hang up before the request is served, after it is, or midway through the answer."""
        if when not in ("before", "after", "midway"):
            raise UsageError("when must be before, after or midway")

        def hang_up(serve: Callable[[], Answer]) -> Hangup:
            answer = None if when == "before" else serve()
            return Hangup(answer if when == "midway" else None)

        self._script(hang_up, service, times)

    def _script(self, action: _Action, service: str, times: int) -> None:
        with self._lock:
            self._scripts += [(service.casefold(), action)] * times

    def _handle(self, incoming: Incoming) -> Answer | Hangup:
        service = service_of(incoming.body)
        with self._lock:
            self.requests.append(Received(service, incoming.body, incoming.headers, self.now()))
            action = self._take_script(service)
        if action is None:
            return self._serve(service, incoming)
        return action(lambda: self._serve(service, incoming))

    def _take_script(self, service: str) -> _Action | None:
        for index, (part, action) in enumerate(self._scripts):
            if part in service.casefold():
                del self._scripts[index]
                return action
        return None

    def _serve(self, service: str, incoming: Incoming) -> Answer:
        if (
            incoming.headers.get_content_type() != "text/xml"
            or "SOAPAction" not in incoming.headers
        ):
            return FaultReply("Client", "A request is text/xml, and has a SOAPAction.").answer()
        cookie = SimpleCookie(incoming.headers.get("Cookie", "")).get("JSESSIONID")
        with self._lock:
            if cookie and cookie.value in self._sessions:
                key = cookie.value
            else:
                key = secrets.token_hex(16)
            caller = Caller(incoming.name, incoming.certificate, self._sessions.setdefault(key, {}))
            answer = self._market.serve(service, incoming.body, caller)
        answer.headers["Set-Cookie"] = f"JSESSIONID={key}; Path=/; Secure"
        answer.headers["Date"] = format_datetime(self.now(), usegmt=True)
        return answer
