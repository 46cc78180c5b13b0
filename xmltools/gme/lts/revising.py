"""A sheet of programs compared with what is nominated.

A program replaces the one before it, so only the latest counts: 10 MW after 0 MW is a change, even
if 10 MW was sent before that. Periods are compared by quarter-hour, so that a sheet of quarters
can revise a day that was nominated in hours, and the other way round.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from xmltools import amounts, periods
from xmltools.findings import Finding, warning
from xmltools.gme.lts.codes import ProgramOperation
from xmltools.gme.lts.messages import Program
from xmltools.gme.lts.rules import has_period, quarters_of
from xmltools.gme.rules import PROGRAM_IN_DOUBT
from xmltools.periods import Resolution
from xmltools.pipeline.kinds import Entry, Job, Revising, Revision
from xmltools.sheets.rules import ALREADY_SENT
from xmltools.wording import counted
from xmltools.xml.model import is_whole

_Row = Mapping[str, Any]
_Key = tuple[str, date, int]
"""A unit, a flow date and the number of a quarter-hour."""


class _Nominated:
    """The rows of `lts-nominated`, by unit, day and quarter-hour.

    Where a request has no answer, the row has the values and the file of that request.
    """

    def __init__(self, rows: Sequence[_Row]) -> None:
        self.by_quarter: dict[_Key, _Row] = {}
        for row in rows:
            if row["pending_file"]:
                row = {**row, **{n: row[f"pending_{n}"] for n in ("direction", "quantity", "file")}}
            for quarter in quarters_of(row["interval"], row["resolution"]):
                self.by_quarter[row["unit"], row["flow_date"], quarter] = row

    def saying_the_same(self, program: Program, keys: Sequence[_Key]) -> list[_Row]:
        """The rows for the program's quarters, if they cover them and all agree with it."""
        same = [
            row
            for row in map(self.by_quarter.get, keys)
            if row and row["quantity"] == program.quantity
            # A program of 0 is the same in either direction.
            if row["direction"] == program.direction or not program.quantity
        ]
        return same if len(same) == len(keys) else []

    def in_doubt(self, keys: Sequence[_Key], outbox: Path | None) -> _Row | None:
        """Find a quarter's row that is in doubt, unless a file in the outbox will settle it."""
        rows = (row for row in map(self.by_quarter.get, keys) if row and not _waits(row, outbox))
        return next((row for row in rows if row["state"] != "accepted"), None)


def _waits(row: _Row, outbox: Path | None) -> bool:
    return bool(row["pending_file"]) and Path(row["pending_file"]).parent == outbox


def _quarters(program: Program) -> list[_Key]:
    """Empty if the program cannot be compared: it has a refused cell or an unknown code."""
    if not (is_whole(program) and has_period(program)):
        return []
    if program.operation is not ProgramOperation.SUBMIT:
        return []
    numbers = quarters_of(program.interval.number, program.interval.resolution)
    return [(program.unit, program.flow_date, number) for number in numbers]


def _at_cell(job: Job, entry: Entry, rule: str, text: str) -> Finding:
    program, records = entry.model, job.records
    what = f"{amounts.plain(program.quantity)} MW for {program.unit}"
    period = f"{program.interval.resolution} {program.interval.number}"
    return warning(rule, f"{what} in {period} {text}", records.place(entry.index_, "quantity"))


def _repeated(job: Job, entries: Sequence[Entry], state: Sequence[_Row]) -> Iterator[Finding]:
    nominated = _Nominated(state)
    for entry in entries if state else ():
        if same := nominated.saying_the_same(entry.model, _quarters(entry.model)):
            state_now = "already waits" if _waits(same[0], job.outbox) else "was already sent"
            yield _at_cell(job, entry, ALREADY_SENT, f"{state_now}, in {same[0]['file']}")


def _changes(job: Job, entries: Sequence[Entry], state: Sequence[_Row]) -> Revision:
    nominated = _Nominated(state)
    compared = [(entry, _quarters(entry.model)) for entry in entries]
    revision, late = Revision(), 0
    in_doubt: Counter[str | None] = Counter()
    for entry, keys in compared:
        is_changed = not nominated.saying_the_same(entry.model, keys)
        unsure = nominated.in_doubt(keys, job.outbox)
        if not (is_changed or unsure):
            continue
        if keys and (start := entry.model.interval.start(entry.model.flow_date)) <= job.at:
            if is_changed:
                late += 1
                text = (
                    f"is a change, but is not written: the period started at {periods.clock(start)}"
                )
                revision.findings.append(_at_cell(job, entry, "period-started", text))
        else:
            revision.entries.append(entry)
            in_doubt.update([unsure["pending_file"]] if unsure else [])
    for path, count in in_doubt.items():
        text = f"{counted(count, 'period')} will be sent, changed or not, because {_cause(path)}"
        revision.findings.append(warning(PROGRAM_IN_DOUBT, text, job.records.place()))
    unchanged = len(entries) - len(revision.entries) - late
    revision.notes.append(
        f"of {counted(len(entries), 'period')}: {len(revision.entries)} to send, "
        f"{unchanged} unchanged" + (f", {late} changed after the start" if late else "")
    )
    if count := len({row["pending_file"] for row in state if _waits(row, job.outbox)}):
        revision.notes.append(f"compared with {counted(count, 'file')} waiting in {job.outbox} too")
    revision.notes += _left_alone(job, nominated, {key for _, keys in compared for key in keys})
    return revision


def _cause(pending_file: str | None) -> str:
    if pending_file is None:
        return "GME's answers leave open what is nominated; `position` says why"
    return f"the outcome of {pending_file} is not known; `xmltools resolve` records it"


def _left_alone(job: Job, nominated: _Nominated, given: set[_Key]) -> Iterator[str]:
    """A blank cell does not cancel a program, though a user may expect it to."""
    units = {key[:2] for key in given}
    left = defaultdict(set)
    for key, row in nominated.by_quarter.items():
        is_missing = key not in given and key[:2] in units and row["quantity"]
        if is_missing and periods.interval_start(*key[1:], Resolution.QUARTER) > job.at:
            left[row["unit"]].add(id(row))
    for unit, rows in left.items():
        yield (
            f"{unit} keeps its program in {counted(len(rows), 'period')} that the sheet lacks; "
            "write 0 to cancel one"
        )


REVISING = Revising("lts-nominated", _repeated, _changes, ("program-gap", "period-started"))
