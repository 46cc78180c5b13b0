"""The requests that have been sent, and which of them an answer belongs to."""

import itertools
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field

from xmltools.errors import Error, ExchangeError, NetworkError
from xmltools.omie.connection.pacing import PACING_ERRORS, Pacer, Slot
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.service import Answer, ErrorResponse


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
        self._pacer, self._clock, self._timeout = pacer, clock, timeout
        self._open: dict[str, Call] = {}
        # Errors may go to every user of the agent, so a plain count would match theirs.
        self._numbers = itertools.count(secrets.randbelow(10**11) * 10**7)

    def may_send(self, slot: Slot) -> bool:
        """Whether the minimum time allows it. That time starts with the last answer."""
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
        """By the AMQP property, or else by what the answer itself says."""
        if correlation_id in self._open or not isinstance(message, Answer):
            return self._open.get(correlation_id or "")
        by_id = (call for call in self._open.values() if call.message_id == message.message_id)
        return self._open.get(message.correlation_id or "") or next(by_id, None)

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
        """The connection is gone, and no answer will come."""
        for call in self._open.values():
            if not (call.was_returned or call.was_cut):
                text = f"the connection was lost during {call.slot.type}"
                call.failure = NetworkError(f"{text}: {cause}" if cause else text)
                call.was_cut, call.cut_by = True, cause
