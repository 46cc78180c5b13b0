"""What is nominated: the accepted programs, applied in the order of GME's answers.

A program replaces what its unit had for that time, whatever the direction. Hours and quarters may
overlap, so the state is kept by quarter.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

from xmltools import periods
from xmltools.gme.lts.codes import Direction, ProgramOperation
from xmltools.gme.lts.messages import Program
from xmltools.gme.lts.outlines import NAMES_OF, PROGRAMS
from xmltools.gme.lts.pairing import Link, Pairing
from xmltools.gme.lts.position_kinds import ACCEPTED, IN_DOUBT
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.gme.rules import DOUBTFUL_ANSWER
from xmltools.periods import Resolution
from xmltools.pipeline.inquiries import Question


def _getter(*columns: str) -> "itemgetter[Any]":
    return itemgetter(*(NAMES_OF[Program._body].index(name) for name in columns))


_place_of = _getter("flow_date", "unit", "interval", "resolution", "operation")
_value_of = _getter("direction", "quantity")
_period_of = _getter("resolution", "delivery_start", "operator")


class _Program(NamedTuple):
    """One entry of a request."""

    values: tuple[Any, ...]
    path: str
    link: Link | None

    def has_value_of(self, other: "_Program") -> bool:
        """Compare two programs. One of 0 is the same in either direction."""
        direction, quantity = _value_of(self.values)
        other_direction, other_quantity = _value_of(other.values)
        if not quantity and not other_quantity:
            return True
        return bool(direction == other_direction and quantity == other_quantity)


class _State(NamedTuple):
    """What is known of one quarter."""

    accepted: _Program | None
    pending: _Program | None
    """The latest request without an answer, if that may have changed the value."""
    is_unsure: bool


@dataclass
class _UnitDay:
    """One unit on one day, by quarter."""

    accepted: dict[int, _Program] = field(default_factory=dict)
    pending: dict[int, list[_Program]] = field(default_factory=dict)
    tied: dict[int, str] = field(default_factory=dict)
    """The quarters whose last two programs were accepted at the same time, each with a file."""
    maybe_replaced: set[int] = field(default_factory=set)
    is_unclear: bool = False
    """Whether a program has a code whose meaning is not known."""

    def accept(self, quarter: int, program: _Program, link: Link) -> None:
        """Enter an accepted program, unless GME accepted another one later."""
        before = self.accepted.get(quarter)
        if before is None or before.link is None or before.link.precedes(link):
            self.accepted[quarter] = program
            self.tied.pop(quarter, None)
        elif not link.precedes(before.link):
            self.accepted[quarter] = program
            if not program.has_value_of(before):
                self.tied[quarter] = program.path

    def note_strays(self, flow_date: date, times: Sequence[datetime]) -> None:
        """A stray acceptance may be for any quarter that had not started at its time."""
        for quarter, program in self.accepted.items():
            start = periods.day_start(flow_date) + (quarter - 1) * Resolution.QUARTER.length
            if program.link and bisect_left(times, program.link.at) < bisect_left(times, start):
                self.maybe_replaced.add(quarter)

    def state(self, quarter: int) -> _State:
        """Give what is known of a quarter."""
        is_unsure = self.is_unclear or quarter in self.tied or quarter in self.maybe_replaced
        accepted = self.accepted.get(quarter)
        pending = self.pending.get(quarter)
        # Whatever became of a request for the accepted value, the value is the same.
        if not pending or (accepted and all(map(accepted.has_value_of, pending))):
            return _State(accepted, None, is_unsure)
        return _State(accepted, pending[-1], is_unsure)


def nominated(pairing: Pairing, question: Question, outcomes: Outcomes) -> list[dict[str, Any]]:
    """List the rows of `lts-nominated`, by day, unit and period."""
    days = _apply_programs(pairing, question, outcomes)
    stray_times = stray_program_times(pairing)
    rows: list[dict[str, Any]] = []
    for flow_date, unit in sorted(days):
        day = days.pop((flow_date, unit))
        if not question.covers(flow_date):
            continue
        if stray_times:
            day.note_strays(flow_date, stray_times)
        rows += _rows(flow_date, unit, day)
        for path in dict.fromkeys(day.tied.values()):
            message = f"GME accepted two programs for {unit} and one period at the same time"
            outcomes.warn(DOUBTFUL_ANSWER, f"{message}; which one counts is not known", path)
    return rows


def stray_program_times(pairing: Pairing) -> list[datetime]:
    """List in order when GME may have accepted programs that are not among the files."""
    strays = [file.message for file in pairing.strays]
    return sorted(reply.written_at for reply in strays if PROGRAMS in reply.topics)


def signed_mw(row: dict[str, Any]) -> Decimal | None:
    """Give the MW of a row of `lts-nominated`, if they are known. A withdrawal is negative."""
    mw: Decimal | None = row["quantity"] if isinstance(row["direction"], Direction) else None
    return mw.copy_negate() if mw and row["direction"] is Direction.WITHDRAWAL else mw


def _apply_programs(
    pairing: Pairing, question: Question, outcomes: Outcomes
) -> dict[tuple[date, str], _UnitDay]:
    days: dict[tuple[date, str], _UnitDay] = defaultdict(_UnitDay)
    for upload in sorted(pairing.uploads, key=lambda each: each.request.written_at):
        for index, answer, link in upload.entries(Program._body):
            if answer.verdict is Verdict.REJECTED:
                continue
            program = _Program(upload.request.entries[index], upload.path, link)
            flow_date, unit, interval, resolution, operation = _place_of(program.values)
            day = days[flow_date, unit]
            if operation is not ProgramOperation.SUBMIT or type(resolution) is not Resolution:
                day.is_unclear = True
                if question.covers(flow_date):
                    message = f"a program for {unit} has a code whose meaning is not known"
                    outcomes.warn(DOUBTFUL_ANSWER, f"{message}; its day is in doubt", upload.path)
            for quarter in quarters_of(interval, resolution):
                if link and answer.verdict is Verdict.ACCEPTED:
                    day.accept(quarter, program, link)
                else:
                    day.pending.setdefault(quarter, []).append(program)
    return days


def _rows(flow_date: date, unit: str, day: _UnitDay) -> Iterator[dict[str, Any]]:
    """Yield a row for each period. An hour stays one row if nothing has touched only a part."""
    rest_of_hour: Container[int] = ()
    for quarter in sorted(day.accepted.keys() | day.pending.keys()):
        if quarter in rest_of_hour:
            continue
        state = day.state(quarter)
        accepted, pending, is_unsure = state
        main = accepted or pending
        assert main is not None
        resolution, start, operator = _period_of(main.values)
        interval = quarter
        if resolution is Resolution.HOUR:
            hours_before, offset = divmod(quarter - 1, 4)
            quarters = quarters_of(hours_before + 1, resolution)
            if all(day.state(other) == state for other in quarters):
                interval = hours_before + 1
                rest_of_hour = quarters
            else:
                resolution = Resolution.QUARTER
                start = start + offset * resolution.length if start else None
        direction, quantity = _value_of(accepted.values) if accepted else (None, None)
        pending_direction, pending_quantity = _value_of(pending.values) if pending else (None, None)
        yield {
            "flow_date": flow_date,
            "unit": unit,
            "interval": interval,
            "resolution": resolution,
            "direction": direction,
            "quantity": quantity,
            "state": IN_DOUBT if pending or is_unsure else ACCEPTED,
            "file": main.path,
            "operator": operator,
            "delivery_start": start,
            "pending_direction": pending_direction,
            "pending_quantity": pending_quantity,
            "pending_file": pending.path if pending else None,
        }
