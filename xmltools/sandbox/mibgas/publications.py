"""Which files have been published by when."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from xmltools import periods
from xmltools.sandbox.mibgas import sessions
from xmltools.sandbox.mibgas.sessions import local


@dataclass(frozen=True)
class Publication:
    """A results file or a billing document."""

    name: str
    source: str
    """A results file's pattern, or a billing document's scope."""
    time: datetime
    day: date
    version: int = 1
    contents: Mapping[str, bytes | None] = field(default_factory=dict, repr=False)
    """A billing document's bytes, under `PDF` and `XML`. None is signed when it is asked for."""

    @property
    def number(self) -> int:
        return round(self.time.timestamp() * 1_000_000)


class Publications:
    """Results come each day at 17:05, invoices on Mondays, and REMIT fees on the 1st."""

    def __init__(self, clock: Callable[[], datetime]) -> None:
        self._clock = clock
        self._added: list[Publication] = []

    def today(self) -> date:
        return self._clock().astimezone(periods.MADRID).date()

    def between(self, first: date, last: date, agent: str) -> list[Publication]:
        """List the files of these sessions and days, in order of publication."""
        days = periods.days_between(first, min(last, self.today()))
        regular = (each for day in days for each in _regular(day, agent))
        added = (each for each in self._added if first <= each.day <= last)
        now = self._clock()
        return sorted([*(p for p in regular if p.time <= now), *added], key=lambda p: p.time)

    def recent(self, span: timedelta, agent: str) -> list[Publication]:
        start = self._clock() - span
        found = self.between(start.date() - timedelta(days=1), self.today(), agent)
        # A new version may be of an old session.
        found += [each for each in self._added if each not in found]
        recent = [each for each in found if each.time > start]
        return sorted(recent, key=lambda each: each.time)

    def added_on(self, day: date) -> list[Publication]:
        """List the later versions and the extra documents that were published on that day."""
        return [p for p in self._added if p.time.astimezone(periods.MADRID).date() == day]

    def latest(self, pattern: str, day: date) -> Publication | None:
        return next((p for p in reversed(self.between(day, day, "")) if p.source == pattern), None)

    def document(self, name: str, agent: str) -> Publication | None:
        try:
            day = date.fromisoformat(name.split("_")[1])
        except (ValueError, IndexError):
            day = self.today()
        found = (*reversed(self._added), *self.between(day, day, agent))
        return next((each for each in found if each.name == name), None)

    def republish(self, pattern: str, day: date) -> Publication:
        before = self.latest(pattern, day)
        if before is None:
            raise LookupError(f"{pattern} of {day} is not published yet")
        version = before.version + 1
        name = f"{pattern}{day:%Y%m%d}.{version}.xml"
        return self._add(Publication(name, pattern, self._next_time(), day, version))

    def add_document(self, name: str, scope: str, contents: Mapping[str, bytes]) -> Publication:
        return self._add(Publication(name, scope, self._next_time(), self.today(), 1, contents))

    def _next_time(self) -> datetime:
        now = self._clock()
        if not self._added:
            return now
        return max(now, self._added[-1].time + timedelta(microseconds=1))

    def _add(self, publication: Publication) -> Publication:
        self._added.append(publication)
        return publication


def _regular(day: date, agent: str) -> Iterator[Publication]:
    for number, pattern in enumerate(sessions.MODELS):
        yield Publication(f"{pattern}{day:%Y%m%d}.1.xml", pattern, local(day, 17, 5 + number), day)
    invoices = []
    if day.weekday() == 0:
        invoices += [("FCG", "FACTSEM"), ("FVG", "FACTSEM")]
    if day.day == 1:
        invoices.append(("FSR", "REMIT"))
    for number, (sort, scope) in enumerate(invoices):
        name = f"{sort}_{day:%Y%m%d}_{agent}"
        contents = {"PDF": sessions.pdf(name), "XML": None}
        yield Publication(name, scope, local(day, 10, number), day, 1, contents)
