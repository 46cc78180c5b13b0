"""Requests on their way to OMIE and back. Nothing here has a socket, or waits.

`Signer` signs a management request. `Calls` lists the requests that have been sent, and finds the
one that an answer belongs to. `Refresher` starts the calls that reload stale replicas.
"""

import base64
import itertools
import logging
import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.serialization import Encoding
from joserfc import jws
from joserfc.jwk import RSAKey

from xmltools.errors import Error, ExchangeError, NetworkError, Timeout
from xmltools.net.failures import Backoff
from xmltools.net.identity import Identity
from xmltools.omie.connection.pacing import PACING_ERRORS, Pacer, Slot
from xmltools.omie.live.replicas import Replica
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.requests import Request
from xmltools.omie.messages.service import Answer, ErrorResponse

_log = logging.getLogger(__name__)

_PAUSE = 0.2
"""The seconds between two refreshes of one replica, even where OMIE sets no minimum time."""


class Signer:
    """Signs with the certificate that the connection uses, as OMIE requires."""

    def __init__(self, identity: Identity) -> None:
        self._key = RSAKey.import_key(identity.key)
        self._certificate = base64.b64encode(identity.certificate.public_bytes(Encoding.DER))

    def sign(self, payload: str) -> str:
        """Return the payload, its signature and the certificate as a compact JWS."""
        header = {"alg": "RS256", "x5c": [self._certificate.decode()]}
        return jws.serialize_compact(header, payload, self._key, ["RS256"])


@dataclass(eq=False)
class Call:
    """One request, and what has come back. Times are seconds on the monotonic clock."""

    slot: Slot
    correlation_id: str
    message_id: str
    deadline: float
    reply: Message | None = None
    errors: list[ErrorResponse] = field(default_factory=list)
    failure: Error | None = None
    """Why no reply can come any more, or why the one that came is of no use."""
    expires: float | None = None
    """When the broker drops the request, if it is still in the queue."""
    was_returned: bool = False
    """Whether the broker gave it back, having no queue for it."""
    was_cut: bool = False
    cut_by: Error | None = None
    """Why its connection ended, if we know."""

    @property
    def is_answered(self) -> bool:
        """Whether there is nothing more to wait for from an inquiry."""
        return self.reply is not None or bool(self.errors) or self.failure is not None

    @property
    def was_too_soon(self) -> bool:
        """Whether OMIE refused it for its timing."""
        return bool(self.errors) and self.errors[0].code in PACING_ERRORS

    @property
    def problem(self) -> Error | None:
        """The error to raise if it has no reply."""
        if not self.errors:
            return self.failure
        refusal = self.errors[0]
        return ExchangeError(f"OMIE refused {self.slot.type}: {refusal.reason}", refusal.code)


class Calls:
    """The calls that may still get an answer."""

    def __init__(self, pacer: Pacer, clock: Callable[[], float], timeout: float) -> None:
        self._pacer = pacer
        self._clock = clock
        self._timeout = timeout
        self._open: dict[str, Call] = {}
        # Errors may go to every user of the agent, so a plain count would match theirs.
        self._numbers = itertools.count(secrets.randbelow(10**11) * 10**7)

    def may_send(self, slot: Slot) -> bool:
        """Tell whether the minimum time has passed. It starts with the last answer."""
        if self._pacer.delay(slot):
            return False
        waiting = (call.slot for call in self._open.values() if not call.is_answered)
        is_taken = any(not set(slot.keys).isdisjoint(other.keys) for other in waiting)
        return not (is_taken and self._pacer.minimum(slot))

    def open(self, slot: Slot, user: str) -> Call:
        """Start a call, which the caller must now send."""
        number = str(next(self._numbers))
        call = Call(slot, number, f"{number}-{user}-{slot.type}", self._clock() + self._timeout)
        self._open[number] = call
        self._pacer.stamp(slot)
        return call

    def close(self, call: Call) -> None:
        """Ignore any later answer."""
        self._open.pop(call.correlation_id, None)

    def find(self, correlation_id: str | None, message: Message | None = None) -> Call | None:
        """Find an answer's call by the AMQP property, or else by the ids in the answer itself."""
        if correlation_id in self._open:
            return self._open[correlation_id]
        if not isinstance(message, Answer):
            return None
        if message.correlation_id in self._open:
            return self._open[message.correlation_id]
        for call in self._open.values():
            if call.message_id == message.message_id:
                return call
        return None

    def answer(self, call: Call, message: Message) -> None:
        """Give the call its reply, or one of its errors."""
        if isinstance(message, ErrorResponse) and message.code in PACING_ERRORS:
            self._pacer.refused(call.slot, message)
        elif not call.is_answered:
            self._pacer.stamp(call.slot)
        if isinstance(message, ErrorResponse):
            call.errors.append(message)
        else:
            call.reply = message

    def fail_all(self, cause: Error | None) -> None:
        """Fail every open call, because the connection is lost."""
        for call in self._open.values():
            if not (call.was_returned or call.was_cut):
                text = f"the connection was lost during {call.slot.type}"
                call.failure = NetworkError(f"{text}: {cause}" if cause else text)
                call.was_cut = True
                call.cut_by = cause


class Refresher:
    """Starts the inquiries for stale replicas, and loads their replies."""

    def __init__(self, calls: Calls, clock: Callable[[], float]) -> None:
        self._calls = calls
        self._clock = clock
        self._asked: dict[Replica, tuple[Call, Request]] = {}
        self._not_before: dict[Replica, float] = {}
        self._backoffs: dict[Replica, Backoff] = defaultdict(lambda: Backoff(first=_PAUSE))

    def start_due(self, replicas: Iterable[Replica], user: str) -> list[tuple[Call, Request]]:
        """Start a call for each stale replica whose turn has come. The caller must send them."""
        started = []
        for replica in replicas:
            is_pausing = self._not_before.get(replica, 0) > self._clock()
            if not replica.needs_refresh or is_pausing or replica in self._asked:
                continue
            message_type, request = replica.inquiry()
            slot = Slot.of(message_type, request)
            if self._calls.may_send(slot):
                replica.begin(request)
                call = self._calls.open(slot, user)
                self._asked[replica] = (call, request)
                started.append((call, request))
        return started

    def collect(self) -> None:
        """Load the answers that have come, and give up on those that are overdue."""
        for replica, (call, request) in list(self._asked.items()):
            if not call.is_answered and self._clock() < call.deadline:
                continue
            del self._asked[replica]
            self._calls.close(call)
            pause = _PAUSE
            if call.reply is not None:
                replica.failure = None
                self._backoffs[replica].reset()
                replica.load(request, call.reply)
            elif call.slot.type != replica.message_type and not call.was_too_soon:
                # Asking for a part failed, so the whole is asked for.
                replica.invalidate()
            elif not call.was_too_soon:
                replica.failure = call.problem or Timeout(f"OMIE did not answer {call.slot.type}")
                pause = self._backoffs[replica].next()
                _log.info("%s; asking again in %g s", replica.failure, pause)
            self._not_before[replica] = self._clock() + pause
