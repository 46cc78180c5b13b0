"""Where each delivery goes: to the call that awaits it, to the state, and to the user's feeds."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any, Literal, NamedTuple

from xmltools.errors import Error, ExchangeError, InvalidMessage, NetworkError, refusal
from xmltools.net.trace import Trace, TraceRecord
from xmltools.omie.connection.calls import Calls
from xmltools.omie.live.feed import Event, Feed
from xmltools.omie.live.state import LiveState
from xmltools.omie.messages import wire
from xmltools.omie.messages.amqp_types import BROADCASTS, RECEIVED
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.service import ErrorResponse
from xmltools.omie.rules import UNKNOWN_MESSAGE
from xmltools.wording import quoted

_log = logging.getLogger(__name__)

Direction = Literal["request", "reply", "broadcast"]

_KEPT_BROADCASTS = 10
"""How many unreadable broadcasts a session keeps on disk. A flood of them must not slow it."""


class Delivery(NamedTuple):
    """A message from the broker. A "request" is one of ours that it returns."""

    direction: Direction
    type: str
    routing_key: str
    properties: Any
    """pika's."""
    body: bytes

    def record(self) -> TraceRecord:
        """Return the message as a trace keeps it."""
        given = {name: str(v) for name, v in vars(self.properties).items() if v is not None}
        return TraceRecord("omie", self.direction, self.type, self.body, given, self.routing_key)


class Router:
    """Decodes each delivery and passes it on."""

    def __init__(
        self,
        state: LiveState,
        calls: Calls,
        codec: wire.Codec,
        trace: Trace,
        now: Callable[[], datetime],
    ) -> None:
        self._state = state
        self._calls = calls
        self._codec = codec
        self._trace = trace
        self._now = now
        self._feeds: list[Feed] = []
        self._skipped = 0

    def take(self, delivery: Delivery) -> bool:
        """Pass the delivery on. Return True if waiting threads should wake."""
        try:
            if delivery.direction == "broadcast":
                return self._take_broadcast(delivery)
            if delivery.direction == "reply":
                self._take_reply(delivery)
            else:
                self._take_returned(delivery)
        except InvalidMessage as invalid:
            self._skip(delivery, str(invalid.findings[0]))
        return True

    def _take_returned(self, delivery: Delivery) -> None:
        call = self._calls.find(delivery.properties.correlation_id)
        if call:
            text = f"OMIE's broker has no queue for {delivery.routing_key} requests"
            call.was_returned = True
            call.failure = NetworkError(f"{text}, and returned the {delivery.type}")

    def _take_reply(self, delivery: Delivery) -> None:
        call = self._calls.find(delivery.properties.correlation_id)
        # The guide does not say which type a reply carries, so the request's own counts.
        name = call.slot.type if call else delivery.type
        if name not in RECEIVED or delivery.type == "ErrorResponse":
            name = "ErrorResponse"
        message = self._codec.decode(name, delivery.body)
        call = call or self._calls.find(None, message)
        if call:
            self._calls.answer(call, message)
            self._state.apply_reply(message)
        else:
            _log.info("a reply (%s) arrived after its request had ended", name)

    def _take_broadcast(self, delivery: Delivery) -> bool:
        if delivery.type not in BROADCASTS:
            text = f"{quoted(delivery.type)} is not a known broadcast"
            raise refusal(UNKNOWN_MESSAGE, text)
        message = self._codec.decode(delivery.type, delivery.body)
        if type(message) is ErrorResponse:
            call = self._calls.find(delivery.properties.correlation_id, message)
            if call:
                self._calls.answer(call, message)
        is_news = self._state.apply(message)
        self.announce(delivery.type, message)
        return is_news

    def _skip(self, delivery: Delivery, problem: str) -> None:
        is_reply = delivery.direction == "reply"
        if not is_reply:
            self._skipped += 1
        if is_reply or self._skipped <= _KEPT_BROADCASTS:
            path = self._trace.keep(delivery.record())
            if path:
                problem += f"; it is kept in {path}"
        _log.warning("a message from OMIE was skipped: %s", problem)
        self.announce("Skipped", text=problem)
        if is_reply:
            if call := self._calls.find(delivery.properties.correlation_id):
                call.failure = ExchangeError(f"OMIE's answer cannot be read: {problem}")
        elif delivery.type in BROADCASTS or self._may_name_a_contract(delivery):
            self._state.note_unreadable(delivery.type, delivery.routing_key)

    def _may_name_a_contract(self, delivery: Delivery) -> bool:
        # A new type of notice must not cause a refresh each time that it comes.
        with suppress(InvalidMessage):
            wire.parse(delivery.type, delivery.body, self._codec.max_size)
            return b"contract" in wire.unpacked("", delivery.body, self._codec.max_size).lower()
        return True

    def new_feed(self, size: int) -> Feed:
        """Open a feed that gets every later event."""
        feed = Feed(size)
        self._feeds.append(feed)
        return feed

    def close_feeds(self, failure: Error | None) -> None:
        """End every feed. Its reader gets the failure, if there is one."""
        for feed in self._feeds:
            if not feed.is_closed:
                feed._end(failure)

    def announce(self, name: str, message: Message | None = None, text: str | None = None) -> None:
        """Give an event to every open feed."""
        for feed in self._feeds:
            if feed.is_closed:
                self._feeds = [other for other in self._feeds if other is not feed]
            else:
                feed._put(Event(name, self._now(), message, text))
