"""Where each delivery goes: to the call that awaits it, to the state, and to the user's feeds."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from xmltools.errors import ExchangeError, InvalidMessage, refusal
from xmltools.omie.connection.calls import Calls
from xmltools.omie.live.feed import Event, Feed
from xmltools.omie.live.state import State
from xmltools.omie.messages import wire
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.catalog import BROADCASTS, RECEIVED
from xmltools.omie.messages.service import ErrorResponse
from xmltools.wording import quoted

_log = logging.getLogger("xmltools")


class Delivery(NamedTuple):
    is_reply: bool
    type: str
    correlation_id: str | None
    routing_key: str
    body: bytes


class Inbox:
    def __init__(
        self, state: State, calls: Calls, max_size: int, now: Callable[[], datetime]
    ) -> None:
        self._state, self._calls, self._max_size, self._now = state, calls, max_size, now
        self.feeds: list[Feed] = []

    def take(self, delivery: Delivery) -> bool:
        """Whether anyone who waits should look again."""
        try:
            if delivery.is_reply:
                self._take_reply(delivery)
                return True
            return self._take_broadcast(delivery)
        except InvalidMessage as invalid:
            self._skip(delivery, str(invalid.findings[0]))
            return True

    def _take_reply(self, delivery: Delivery) -> None:
        call = self._calls.find(delivery.correlation_id)
        # The guide does not say which type a reply carries, so the request's own counts.
        kind = call.slot.type if call else delivery.type
        kind = kind if kind in RECEIVED and delivery.type != "ErrorResponse" else "ErrorResponse"
        message = wire.decode(kind, delivery.body, max_size=self._max_size)
        if call := call or self._calls.find(None, message):
            self._calls.answer(call, message)
        else:
            _log.info("a reply (%s) came that nothing waits for any more", kind)

    def _take_broadcast(self, delivery: Delivery) -> bool:
        if delivery.type not in BROADCASTS:
            text = f"{quoted(delivery.type)} is no broadcast that we know"
            raise refusal("unknown-message", text)
        message = wire.decode(delivery.type, delivery.body, max_size=self._max_size)
        if type(message) is ErrorResponse and (
            call := self._calls.find(delivery.correlation_id, message)
        ):
            self._calls.answer(call, message)
        is_news = self._state.apply(message)
        self.announce(delivery.type, message)
        return is_news

    def _skip(self, delivery: Delivery, problem: str) -> None:
        _log.warning("a message from OMIE was skipped: %s", problem)
        self.announce("Skipped", text=problem)
        if delivery.is_reply:
            if call := self._calls.find(delivery.correlation_id):
                call.failure = ExchangeError(f"OMIE's answer cannot be read: {problem}")
        elif delivery.type in BROADCASTS or self._may_name_a_contract(delivery):
            self._state.miss(delivery.type, delivery.routing_key)

    def _may_name_a_contract(self, delivery: Delivery) -> bool:
        """A new kind of notice must not set off a refresh each time that it comes."""
        with suppress(InvalidMessage):
            wire.parse(delivery.type, delivery.body, self._max_size)
            return b"contract" in wire.unpacked("", delivery.body, self._max_size).lower()
        return True

    def announce(self, kind: str, message: Message | None = None, text: str | None = None) -> None:
        for feed in self.feeds:
            if feed.is_closed:
                self.feeds = [other for other in self.feeds if other is not feed]
            else:
                feed._put(Event(kind, self._now(), message, text))
