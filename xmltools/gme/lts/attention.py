"""The problems that a workbook's summary lists, each with its unit or zone and its periods."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from xmltools import amounts, periods
from xmltools.gme.lts.grids import clock_time
from xmltools.gme.lts.position_kinds import IN_DOUBT
from xmltools.periods import Resolution

NO_ZONE = "(no zone)"
_Row = dict[str, Any]


def of_rejected_programs(programs: Sequence[_Row]) -> Iterator[str]:
    """Name the programs that were rejected, and not sent again."""

    def problem(row: _Row) -> str:
        reason = f" ({row['reason']})" if row["reason"] else ""
        return f"the program of {row['file']} was rejected{reason}, and not sent again"

    for run in _runs(programs, problem):
        yield f"{_place(run)}: {problem(run[0])}."


def of_doubts(rows: Sequence[_Row], noun: str) -> Iterator[str]:
    """Name the offers or the programs that are in doubt."""

    def problem(row: _Row) -> str:
        name = f"{noun} {row['offer_id']}" if row.get("offer_id") else noun
        path = row["pending_file"]
        return f"the {name} is in doubt: " + (
            f"{path} has no answer" if path else "see the warnings"
        )

    doubtful = [row for row in rows if row["state"] == IN_DOUBT]
    for row in doubtful:
        if row["flow_date"] is None:
            yield f"{row['file']}: {problem(row)}."
    for run in _runs((row for row in doubtful if row["flow_date"]), problem):
        yield f"{_place(run)}: {problem(run[0])}."


def of_balance(balance: Sequence[_Row]) -> Iterator[str]:
    """Name the quarters that are in doubt, then those that are open."""
    rows = [row | {"resolution": Resolution.QUARTER} for row in balance]
    for run in _runs((row for row in rows if row["doubt"]), lambda row: row["doubt"]):
        yield f"{_place(run)}: what is open is not known, as {run[0]['doubt']}."
    for run in _runs((row for row in rows if row["open"]), lambda row: row["open"] > 0):
        sizes = sorted({row["open"].copy_abs() for row in run})
        span = " to ".join(map(amounts.plain, dict.fromkeys((sizes[0], sizes[-1]))))
        yield f"{_place(run)}: {span} MW {'long' if run[0]['open'] > 0 else 'short'}."


def _name(row: _Row) -> str:
    return str(row.get("unit") or row.get("zone") or NO_ZONE)


def _runs(rows: Iterable[_Row], problem: Callable[[_Row], object]) -> list[list[_Row]]:
    """Join the periods that follow each other, and have one unit and one problem."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["flow_date"], _name(row), row["resolution"], problem(row)].append(row)
    runs: list[list[_Row]] = []
    for group in groups.values():
        previous = None
        for row in sorted(group, key=lambda row: row["interval"]):
            if previous is None or row["interval"] > previous + 1:
                runs.append([])
            runs[-1].append(row)
            previous = row["interval"]
    return sorted(runs, key=lambda run: (run[0]["flow_date"], _name(run[0]), run[0]["interval"]))


def _place(run: Sequence[_Row]) -> str:
    """Write, for example, `UP_1, 5 June 2027, hours 9 to 10 (08:00-10:00)`."""
    first, last = run[0], run[-1]
    resolution = first["resolution"]
    is_known = isinstance(resolution, Resolution)
    noun = resolution if is_known else "period"
    text = f"{noun} {first['interval']}"
    if last["interval"] != first["interval"]:
        text = f"{noun}s {first['interval']} to {last['interval']}"
    if is_known and first["delivery_start"] and last["delivery_start"]:
        end = clock_time(last["delivery_start"] + resolution.length).replace("00:00", "24:00")
        text += f" ({clock_time(first['delivery_start'])}-{end})"
    return f"{_name(first)}, {periods.spelled(first['flow_date'])}, {text}"
