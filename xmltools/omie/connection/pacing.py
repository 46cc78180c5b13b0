"""When a request may leave. One pacer serves one agent."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from xmltools import files
from xmltools.errors import Error, ExchangeError
from xmltools.net.failures import Backoff
from xmltools.omie.live.replicas import DelegatingReplica
from xmltools.omie.messages.codes import ErrorCode
from xmltools.omie.messages.requests import Request
from xmltools.omie.messages.service import ErrorResponse, MinimumTimeList

PACING_ERRORS = (ErrorCode.TOO_SOON, ErrorCode.NOT_ALLOWED_NOW, ErrorCode.TOO_MANY_ACTIONS)

_STATED_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:?\d\d)")
_QUIET = 120
"""After so many seconds without a refusal, the back-off starts from one second again."""
_EVERY_ZONE = "*"
_EMERGENCY_STOP = ("UserInfo", "OrderList", "CancelOrder", "TradeList")
"""What `cancel --all` sends. A new command ignores their stored waits, which may be over."""


class Slot(NamedTuple):
    """The type, zones and size by which OMIE applies a minimum time."""

    type: str
    zones: tuple[str, ...] = ("",)
    is_basket: bool = False

    @classmethod
    def of(cls, message_type: str, request: Request) -> "Slot":
        """Find the slot of a request."""
        parts = getattr(request, "orders", (request,))
        zones = {getattr(part, "zone", "") for part in parts} or {""}
        return cls(message_type, tuple(sorted(zones)), len(parts) > 1)

    @property
    def keys(self) -> Iterator[str]:
        """The names under which its times are kept, one for each zone."""
        return (f"{self.type} {zone}" for zone in self.zones)


class PacingFile:
    """The times that an agent's clients on one machine share, since OMIE counts by agent."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._seen = b""

    def read(self) -> Any:
        """Return the content, if another process has changed it."""
        with suppress(OSError, ValueError, RecursionError):
            data = self.path.read_bytes()
            if data != self._seen:
                self._seen = data
                return json.loads(data)
        return None

    def write(self, content: object) -> None:
        """Replace the content. A failure is ignored: at worst OMIE says when to try again."""
        with suppress(Error):
            data = json.dumps(content).encode()
            files.write_all({self.path: data}, force=True, is_durable=False)
            self._seen = data


class Pacer:
    """Keeps the minimum times. `clock` counts seconds and never jumps. `now` is the time of day."""

    def __init__(self, clock: Callable[[], float], now: Callable[[], datetime]) -> None:
        self._clock, self._now = clock, now
        self._minimums: dict[str, float] = {}
        self._last: dict[str, float] = {}
        self._not_before: dict[str, float] = {}
        self._backoffs: dict[str, tuple[Backoff, float]] = {}
        self._listed: MinimumTimeList | None = None
        self.times = DelegatingReplica("MinimumTimeList", self.learn)
        self.times.is_wanted = True
        self.file: PacingFile | None = None

    def learn(self, listing: MinimumTimeList) -> None:
        """Take the minimum times. The same list again keeps what errors have corrected."""
        if listing == self._listed:
            return
        self._listed = listing
        self._minimums = {}
        for entry in listing.times:
            is_basket = (entry.payload or "").casefold() == "basket"
            self._minimums[_name(entry.message_type, is_basket)] = _seconds(entry.milliseconds)
        self._share()

    def minimum(self, slot: Slot) -> float:
        """Return the seconds that must pass between two such requests."""
        default = self._minimums.get(slot.type, 0)
        return self._minimums.get(_name(slot.type, slot.is_basket), default)

    def delay(self, slot: Slot) -> float:
        """Return the seconds still to wait."""
        self._read_shared()
        ends = [self._last[key] + self.minimum(slot) for key in slot.keys if key in self._last]
        keys = (*slot.keys, f"{slot.type} {_EVERY_ZONE}")
        ends += [self._not_before[key] for key in keys if key in self._not_before]
        return max(0, max(ends) - self._clock()) if ends else 0

    def check(self, slot: Slot, timeout: float) -> None:
        """Raise if the wait would be longer than the timeout."""
        delay = self.delay(slot)
        if delay > timeout:
            text = f"OMIE allows the next {slot.type} in {delay:.0f} s, which is beyond the timeout"
            if self.file:
                text += f"; if it has lifted that since, delete {self.file.path}"
            raise ExchangeError(text, ErrorCode.TOO_SOON)

    def stamp(self, slot: Slot) -> None:
        """Start the slot's timer.

        Call it on sending and again on the answer, when OMIE's own timer has surely started.
        """
        self._last.update(dict.fromkeys(slot.keys, self._clock()))
        if self.minimum(slot) or self.minimum(slot._replace(is_basket=not slot.is_basket)):
            self._share()

    def refused(self, slot: Slot, refusal: ErrorResponse) -> None:
        """Learn from error 109, 110 or 111."""
        self._read_shared()
        if refusal.code == ErrorCode.TOO_SOON and slot.type != self.times.message_type:
            # OMIE may have changed other times too.
            self.times.invalidate()
        if refusal.minimum_milliseconds is not None:
            minimum = _seconds(refusal.minimum_milliseconds)
            self._minimums[_name(slot.type, slot.is_basket)] = minimum
        wait = self._stated_wait(refusal)
        if wait is None:
            wait = self._back_off(slot.type)
            slot = Slot(slot.type, (_EVERY_ZONE,))
        for key in slot.keys:
            self._not_before[key] = max(self._not_before.get(key, 0), self._clock() + wait)
            # A refused request starts no timer.
            self._last.pop(key, None)
        self._share()

    def _stated_wait(self, refusal: ErrorResponse) -> float | None:
        if refusal.code == ErrorCode.TOO_MANY_ACTIONS:
            return None
        if found := _STATED_TIME.search(refusal.text or ""):
            with suppress(ValueError):
                # Both times are the server's, so our own clock may be wrong.
                wait = datetime.fromisoformat(found[0]) - (refusal.time or self._now())
                if wait.total_seconds() >= 0:
                    return wait.total_seconds() + 0.001
        return _seconds(refusal.minimum_milliseconds or 0) or None

    def _back_off(self, message_type: str) -> float:
        until = self._not_before.get(f"{message_type} {_EVERY_ZONE}", 0)
        if until > self._clock():
            # One request of many orders may be refused once for each.
            return until - self._clock()
        backoff, last = self._backoffs.get(message_type, (Backoff(), 0))
        if self._clock() - last >= _QUIET:
            backoff.reset()
        self._backoffs[message_type] = backoff, self._clock()
        return backoff.next()

    def _share(self) -> None:
        """Write the times as times of day, since another process has another `clock`."""
        if self.file is None:
            return
        self._read_shared()
        shift = self._now().timestamp() - self._clock()
        self.file.write(
            {
                "minimums": self._minimums,
                "last": {key: time + shift for key, time in self._last.items()},
                "barred": {
                    key: time + shift
                    for key, time in self._not_before.items()
                    if time > self._clock() and not key.startswith(_EMERGENCY_STOP)
                },
            }
        )

    def _read_shared(self) -> None:
        """Take the times of other processes. Damage is ignored: OMIE says when to try again."""
        news = self.file.read() if self.file else None
        if not news:
            return
        shift = self._now().timestamp() - self._clock()
        with suppress(LookupError, TypeError, ValueError, AttributeError):
            for key, time in news["last"].items():
                time = min(self._clock(), float(time) - shift)
                self._last[key] = max(self._last.get(key, time), time)
            for key, time in news["barred"].items():
                self._not_before[key] = max(self._not_before.get(key, 0), float(time) - shift)
            if not self._minimums:
                self._minimums = {key: float(time) for key, time in news["minimums"].items()}


def _name(message_type: str, is_basket: bool) -> str:
    return f"{message_type} basket" if is_basket else message_type


def _seconds(milliseconds: int) -> float:
    return max(0, min(milliseconds, 10**12)) / 1000
