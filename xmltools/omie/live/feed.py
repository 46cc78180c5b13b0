"""Broadcasts on their way to the user. A slow reader never delays the connection."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import NamedTuple, Self

from xmltools.errors import Error
from xmltools.omie.messages.base import Message
from xmltools.wording import counted

_log = logging.getLogger(__name__)


class Event(NamedTuple):
    """A broadcast under its AMQP type, or a notice of ours, which has a `text` and no message.

    The notices are `Stale`, `Live`, `Skipped` (a message that could not be read) and `Dropped`
    (events that the reader was too slow for).
    """

    type: str
    received: datetime
    message: Message | None = None
    text: str | None = None


class Feed:
    """An iterator of events, which ends when it or its client is closed.

    If another process takes over the connection, it raises Busy after its last event.
    """

    def __init__(self, size: int) -> None:
        self._events: deque[Event] = deque(maxlen=size)
        self._arrived = threading.Condition(threading.Lock())
        self._dropped = 0
        self._failure: Error | None = None
        self.is_closed = False

    def _put(self, event: Event) -> None:
        with self._arrived:
            if len(self._events) == self._events.maxlen:
                self._dropped += 1
            self._events.append(event)
            self._arrived.notify()

    def get(self, timeout: float | None = None) -> Event | None:
        """Return the next event, or None if none comes in time or the feed is closed."""
        with self._arrived:
            self._arrived.wait_for(lambda: self._events or self.is_closed, timeout)
            dropped = self._dropped
            self._dropped = 0
            if self._failure and not (dropped or self._events):
                raise self._failure
            if not dropped:
                return self._events.popleft() if self._events else None
        text = f"{counted(dropped, 'event')} dropped, as the reader is too slow"
        _log.warning("%s; the books, orders and trades have them all", text)
        return Event("Dropped", datetime.now(UTC), text=text)

    def __iter__(self) -> Iterator[Event]:
        while self._events or self._failure or not self.is_closed:
            # Windows does not interrupt a wait without a timeout.
            if event := self.get(0.5):
                yield event

    def _drain_into(self, callback: Callable[[Event], object]) -> None:
        try:
            for event in self:
                try:
                    callback(event)
                except Exception:
                    _log.exception("your callback failed on %s, and gets the next one", event.type)
        except Error as failure:
            _log.warning("your callback gets no more events: %s", failure)

    def close(self) -> None:
        """Take no more events. Those that have arrived can still be read."""
        self._end(None)

    def _end(self, failure: Error | None) -> None:
        with self._arrived:
            self._failure = failure
            self.is_closed = True
            self._arrived.notify_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
