"""A sheet of programs compared with what is nominated.

A program replaces the one before it, so only the latest counts: 10 MW after 0 MW is a change, even
if 10 MW was sent before that. Periods are compared by quarter-hour, so that a sheet of quarters
can revise a day that was nominated in hours, and the other way round.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import TypeAlias

from xmltools import amounts, periods
from xmltools.findings import Finding, warning
from xmltools.gme.lts.codes import ProgramOperation
from xmltools.gme.lts.messages import Program
from xmltools.gme.lts.rules import gate_of, has_period, quarters_of
from xmltools.gme.rules import PROGRAM_IN_DOUBT
from xmltools.periods import Resolution
from xmltools.pipeline.builder import BuildJob, Comparison, EarlierRow, SheetTransaction
from xmltools.sheets.rules import ALREADY_SENT
from xmltools.wording import counted, listed
from xmltools.xml.model import is_whole

_MOST_NAMED = 3

_Quarter: TypeAlias = tuple[str, date, int]
"""A unit, a flow date and the number of a quarter-hour."""
_Nominated: TypeAlias = dict[_Quarter, EarlierRow]


def find_repeats(
    job: BuildJob, programs: Sequence[SheetTransaction], state: Sequence[EarlierRow]
) -> list[Finding]:
    """Warn of each program that is nominated already. `state` has the rows of `lts-nominated`."""
    if not state:
        return []
    nominated = _by_quarter(state)
    findings = []
    for program in programs:
        quarters = _quarters(program.model)
        if _is_nominated(program.model, quarters, nominated):
            first = nominated[quarters[0]]
            verb = "already waits" if job.is_waiting(first["pending_file"]) else "was already sent"
            findings.append(_warning(job, program, ALREADY_SENT, f"{verb}, in {first['file']}"))
    return findings


def find_changes(
    job: BuildJob, programs: Sequence[SheetTransaction], state: Sequence[EarlierRow]
) -> Comparison:
    """Choose the programs that differ from the state or are in doubt, and are still open."""
    nominated = _by_quarter(state)
    comparison = Comparison()
    in_sheet: set[_Quarter] = set()
    in_doubt: Counter[str | None] = Counter()
    late = []
    closed_until = _closed_until(job)
    for program in programs:
        quarters = _quarters(program.model)
        in_sheet.update(quarters)
        is_changed = not _is_nominated(program.model, quarters, nominated)
        doubtful = _row_in_doubt(job, quarters, nominated)
        if not is_changed and doubtful is None:
            continue
        start = program.model.interval.start(program.model.flow_date) if quarters else None
        if start is None or start > closed_until:
            comparison.to_send.append(program)
            if doubtful is not None:
                in_doubt[doubtful["pending_file"]] += 1
        elif is_changed:
            late.append(program)
    for path, count in in_doubt.items():
        text = f"{counted(count, 'period')} will be sent, changed or not, because {_cause(path)}"
        comparison.findings.append(warning(PROGRAM_IN_DOUBT, text, job.records.place()))
    comparison.findings += _check_day(job, programs, late)
    comparison.counts = {
        "periods": len(programs),
        "to_send": len(comparison.to_send),
        "unchanged": len(programs) - len(comparison.to_send) - len(late),
        "too_late": len(late),
    }
    comparison.notes = [
        _count_note(job, comparison.counts),
        *_waiting_notes(job, state),
        *_kept_program_notes(job, nominated, in_sheet),
    ]
    return comparison


def _closed_until(job: BuildJob) -> datetime:
    """Give the start of the last period that can take no program any more."""
    return job.at + (gate_of(Program, job.settings) or timedelta())


def _check_day(
    job: BuildJob, programs: Sequence[SheetTransaction], late: Sequence[SheetTransaction]
) -> list[Finding]:
    """Warn if the whole sheet is for days that are over: it is probably an old one."""
    if not late:
        return []
    last = max(each.model.flow_date for each in programs if is_whole(each.model))
    if last >= job.at.astimezone(periods.ROME).date():
        return []
    text = f"the sheet ends on {periods.spelled(last)}, which is over, so no change is written"
    return [warning("period-started", text, job.records.place())]


def _by_quarter(state: Sequence[EarlierRow]) -> _Nominated:
    """Index the state. Where a request has no answer, take the values and file of that request."""
    nominated = {}
    for row in state:
        if row["pending_file"]:
            row = {
                **row,
                "direction": row["pending_direction"],
                "quantity": row["pending_quantity"],
                "file": row["pending_file"],
            }
        for number in quarters_of(row["interval"], row["resolution"]):
            nominated[row["unit"], row["flow_date"], number] = row
    return nominated


def _quarters(program: Program) -> list[_Quarter]:
    """List a program's quarters, or none if it has a refused cell or an unknown code."""
    if not (is_whole(program) and has_period(program)):
        return []
    if program.operation is not ProgramOperation.SUBMIT:
        return []
    numbers = quarters_of(program.interval.number, program.interval.resolution)
    return [(program.unit, program.flow_date, number) for number in numbers]


def _is_nominated(program: Program, quarters: Sequence[_Quarter], nominated: _Nominated) -> bool:
    """Tell whether the state says the same as the program in each of its quarters."""
    for quarter in quarters:
        row = nominated.get(quarter)
        if row is None or row["quantity"] != program.quantity:
            return False
        # A program of 0 is the same in either direction.
        if program.quantity and row["direction"] != program.direction:
            return False
    return bool(quarters)


def _row_in_doubt(
    job: BuildJob, quarters: Sequence[_Quarter], nominated: _Nominated
) -> EarlierRow | None:
    """Find a quarter's row that is in doubt, unless a file in the outbox will settle it."""
    for quarter in quarters:
        row = nominated.get(quarter)
        if row and row["state"] != "accepted" and not job.is_waiting(row["pending_file"]):
            return row
    return None


def _warning(job: BuildJob, program: SheetTransaction, rule: str, text: str) -> Finding:
    model = program.model
    what = f"{amounts.plain(model.quantity)} MW for {model.unit}"
    period = f"{model.interval.resolution} {model.interval.number}"
    return warning(rule, f"{what} in {period} {text}", job.records.place(program.row, "quantity"))


def _cause(pending_file: str | None) -> str:
    if pending_file is None:
        return "GME's answers do not show what is nominated; `position` says why"
    return f"the outcome of {pending_file} is not known; `xmltools resolve` records it"


def _count_note(job: BuildJob, counts: dict[str, int]) -> str:
    total = counted(counts["periods"], "period")
    note = f"of {total}: {counts['to_send']} to send, {counts['unchanged']} unchanged"
    if not counts["too_late"]:
        return note
    event = "start" if gate_of(Program, job.settings) is None else "gate"
    return f"{note}, {counts['too_late']} left out because the {event} has passed"


def _waiting_notes(job: BuildJob, state: Sequence[EarlierRow]) -> list[str]:
    waiting = {row["pending_file"] for row in state if job.is_waiting(row["pending_file"])}
    if not waiting:
        return []
    return [f"compared with {counted(len(waiting), 'file')} waiting in {job.outbox} too"]


def _kept_program_notes(job: BuildJob, nominated: _Nominated, in_sheet: set[_Quarter]) -> list[str]:
    """Say which programs stay, since a user may expect a blank cell to cancel one."""
    days_in_sheet = {(unit, day) for unit, day, _ in in_sheet}
    kept = defaultdict(set)
    closed_until = _closed_until(job)
    for (unit, day, number), row in nominated.items():
        is_left_blank = (unit, day) in days_in_sheet and (unit, day, number) not in in_sheet
        if not is_left_blank or not row["quantity"]:
            continue
        if periods.interval_start(day, number, Resolution.QUARTER) > closed_until:
            kept[unit].add(id(row))  # The four quarters of an hour share one row.
    if not kept:
        return []
    names = list(kept)
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [counted(len(names) - _MOST_NAMED, "more unit")]
    verb = "keeps its program" if len(kept) == 1 else "keep their programs"
    count = counted(sum(map(len, kept.values())), "period")
    return [f"{listed(names, 'and')} {verb} in {count} that the sheet lacks; write 0 to cancel one"]
