"""What is nominated: the accepted programs, applied in the order of GME's answers.

A program replaces what its unit had for that time, whatever the direction. Hours and quarters may
overlap, so the state is kept by quarter.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from operator import itemgetter
from typing import Any

from xmltools import periods
from xmltools.gme.lts.codes import ProgramOperation
from xmltools.gme.lts.messages import Program
from xmltools.gme.lts.outlines import NAMES_OF, PROGRAMS
from xmltools.gme.lts.pairing import Pairing
from xmltools.gme.lts.position_kinds import ACCEPTED, IN_DOUBT
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.lts.uploads import Link
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.gme.rules import DOUBTFUL_ANSWER
from xmltools.periods import Resolution
from xmltools.pipeline.inquiries import Inquiry


def _columns(names: str) -> "itemgetter[Any]":
    return itemgetter(*map(NAMES_OF[Program._body].index, names.split()))


_place = _columns("flow_date unit interval resolution operation")
_value = _columns("direction quantity")
_period = _columns("resolution delivery_start operator")
_Source = tuple[tuple[Any, ...], str, Link | None]
"""A program's values, its file and its acknowledgement."""


def _is_same(one: _Source, other: _Source) -> bool:
    """A program of 0 is the same in either direction."""
    value, other_value = _value(one[0]), _value(other[0])
    return bool(value == other_value or not (value[1] or other_value[1]))


class _Day:
    """One unit on one day, by quarter."""

    def __init__(self) -> None:
        self.accepted: dict[int, _Source] = {}
        self.pending: dict[int, list[_Source]] = {}
        self.tied: dict[int, str] = {}
        """Where GME accepted two different programs at the same time, the file of one."""
        self.maybe_replaced: set[int] = set()
        """The quarters that a program which is not among the files may have replaced."""
        self.is_unclear = False

    def accept(self, quarter: int, source: _Source, link: Link) -> None:
        before = self.accepted.get(quarter)
        if before is None or before[2] is None or before[2].precedes(link):
            self.accepted[quarter] = source
            if self.tied:
                self.tied.pop(quarter, None)
        elif not link.precedes(before[2]):
            self.accepted[quarter] = source
            if not _is_same(before, source):
                self.tied[quarter] = source[1]

    def note_strays(self, flow_date: date, times: Sequence[datetime]) -> None:
        """A stray acceptance may be for any quarter that had not started at its time."""
        for quarter, (_, _, link) in self.accepted.items() if times else ():
            start = periods.day_start(flow_date) + (quarter - 1) * Resolution.QUARTER.length
            if link and bisect_left(times, link.at) < bisect_left(times, start):
                self.maybe_replaced.add(quarter)

    def state(self, quarter: int) -> tuple[_Source | None, _Source | None, bool]:
        is_unsure = self.is_unclear or quarter in self.tied or quarter in self.maybe_replaced
        accepted, pending = self.accepted.get(quarter), self.pending.get(quarter)
        # Whatever became of a request for the accepted value, the value is the same.
        if not pending or (accepted and all(_is_same(accepted, each) for each in pending)):
            return accepted, None, is_unsure
        return accepted, pending[-1], is_unsure


def nominated(pairing: Pairing, inquiry: Inquiry, outcomes: Outcomes) -> list[dict[str, Any]]:
    """The rows of `lts-nominated`, by day, unit and period."""
    days: dict[tuple[date, str], _Day] = defaultdict(_Day)
    for each in sorted(pairing.sent, key=lambda each: each.request.written_at):
        for index, answer, link in each.entries(Program._body):
            if answer.verdict is Verdict.REJECTED:
                continue
            source = each.request.entries[index], each.path, link
            flow_date, unit, interval, resolution, operation = _place(source[0])
            day = days[flow_date, unit]
            if operation is not ProgramOperation.SUBMIT or type(resolution) is not Resolution:
                day.is_unclear = True
                if inquiry.covers(flow_date):
                    message = f"a program for {unit} has a code whose meaning is not known"
                    outcomes.warn(DOUBTFUL_ANSWER, f"{message}; its day is in doubt", each.path)
            for quarter in quarters_of(interval, resolution):
                if link and answer.verdict is Verdict.ACCEPTED:
                    day.accept(quarter, source, link)
                else:
                    day.pending.setdefault(quarter, []).append(source)
    rows: list[dict[str, Any]] = []
    replies = (file.message for file in pairing.strays)
    strays = sorted(reply.written_at for reply in replies if PROGRAMS in reply.topics)
    for flow_date, unit in sorted(key for key in days if inquiry.covers(key[0])):
        day = days.pop((flow_date, unit))
        day.note_strays(flow_date, strays)
        rows += _rows(flow_date, unit, day)
        for path in dict.fromkeys(day.tied.values()):
            message = f"GME accepted two programs for {unit} and one period at the same time"
            outcomes.warn(DOUBTFUL_ANSWER, f"{message}; which one counts is not known", path)
    return rows


def _rows(flow_date: date, unit: str, day: _Day) -> Iterator[dict[str, Any]]:
    """An hour stays one row if nothing has touched only a part of it."""
    done = 0
    for quarter in sorted(day.accepted.keys() | day.pending.keys()):
        if quarter <= done > 0:
            continue
        accepted, pending, is_unsure = state = day.state(quarter)
        main = accepted or pending
        assert main is not None
        resolution, start, operator = _period(main[0])
        interval = quarter
        if resolution is Resolution.HOUR:
            hour, offset = (quarter + 3) // 4, (quarter - 1) % 4
            if all(day.state(other) == state for other in quarters_of(hour, resolution)):
                interval, done = hour, 4 * hour
            else:
                resolution, start = (
                    Resolution.QUARTER,
                    start and start + offset * Resolution.QUARTER.length,
                )
        direction, quantity = _value(accepted[0]) if accepted else (None, None)
        pending_direction, pending_quantity = _value(pending[0]) if pending else (None, None)
        yield {
            "flow_date": flow_date,
            "unit": unit,
            "interval": interval,
            "resolution": resolution,
            "direction": direction,
            "quantity": quantity,
            "state": IN_DOUBT if pending or is_unsure else ACCEPTED,
            "file": main[1],
            "operator": operator,
            "delivery_start": start,
            "pending_direction": pending_direction,
            "pending_quantity": pending_quantity,
            "pending_file": pending and pending[1],
        }
