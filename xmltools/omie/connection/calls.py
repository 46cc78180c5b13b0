"""The requests in flight, and which of them an answer belongs to."""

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
    slot: Slot
    correlation_id: str
    message_id: str
    deadline: float
    reply: Message | None = None
    errors: list[ErrorResponse] = field(default_factory=list)
    failure: Error | None = None
    """Why no reply can come any more, or why the one that came is of no use."""

    @property
    def is_answered(self) -> bool:
        return self.reply is not None or bool(self.errors) or self.failure is not None

    @property
    def was_too_soon(self) -> bool:
        return bool(self.errors) and self.errors[0].code in PACING_ERRORS

    @property
    def problem(self) -> Error | None:
        if not self.errors:
            return self.failure
        refusal = self.errors[0]
        return ExchangeError(f"OMIE refused {self.slot.type}: {refusal.reason}", refusal.code)


class Calls:
    def __init__(self, pacer: Pacer, clock: Callable[[], float], timeout: float) -> None:
        self._pacer, self._clock, self._timeout = pacer, clock, timeout
        self._open: dict[str, Call] = {}
        # Errors may go to every user of the agent, so a plain count would match theirs.
        self._numbers = itertools.count(secrets.randbelow(10**11) * 10**7)

    def may_send(self, slot: Slot) -> bool:
        if self._pacer.delay(slot):
            return False
        waiting = (call.slot for call in self._open.values() if not call.is_answered)
        is_taken = any(not set(slot.keys).isdisjoint(other.keys) for other in waiting)
        return not (is_taken and self._pacer.minimum(slot))

    def open(self, slot: Slot, user: str) -> Call:
        number = str(next(self._numbers))
        call = Call(slot, number, f"{number}-{user}-{slot.type}", self._clock() + self._timeout)
        self._open[number] = call
        self._pacer.stamp(slot)
        return call

    def close(self, call: Call) -> None:
        self._open.pop(call.correlation_id, None)

    def find(self, correlation_id: str | None, message: Message | None = None) -> Call | None:
        """By the AMQP property, or else by what the answer itself says."""
        if correlation_id in self._open or not isinstance(message, Answer):
            return self._open.get(correlation_id or "")
        by_id = (call for call in self._open.values() if call.message_id == message.message_id)
        return self._open.get(message.correlation_id or "") or next(by_id, None)

    def answer(self, call: Call, message: Message) -> None:
        if isinstance(message, ErrorResponse) and message.code in PACING_ERRORS:
            self._pacer.refused(call.slot, message)
        elif not call.is_answered:
            self._pacer.stamp(call.slot)
        if isinstance(message, ErrorResponse):
            call.errors.append(message)
        else:
            call.reply = message

    def lose_all(self) -> None:
        for call in self._open.values():
            call.failure = NetworkError(f"the connection was lost during {call.slot.type}")
