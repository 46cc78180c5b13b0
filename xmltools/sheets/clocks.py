"""Periods that a sheet gives as clock times, or as an hour beside its quarter."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from xmltools import periods
from xmltools.findings import error
from xmltools.periods import Resolution
from xmltools.settings import Settings, typed_zone
from xmltools.sheets import dates
from xmltools.sheets.grid import Cell, Unreadable
from xmltools.sheets.records import SheetRecords
from xmltools.sheets.rules import AMBIGUOUS_CELL, BAD_CELL, CONFLICTING_CELLS
from xmltools.tables.columns import DELIVERY_START, DIRECTION, INTERVAL, RESOLUTION, UNIT
from xmltools.wording import quoted

_DAY = "flow_date"
_MIDNIGHT = 24 * 60
_LAST_HOUR = 23 * 60
# A unit may change direction during its day, or have a whole day in each direction.
_SERIES_KEYS = ((UNIT, "zone"), (UNIT, "zone", "side", DIRECTION))


def interval_cells(records: SheetRecords, cells: Sequence[Cell]) -> list[Cell]:
    """Give the cells of the column interval as numbers. For clock times these are minutes."""
    header = records.header
    if header.quarter is not None:
        quarters = (origin.cells[header.quarter] for origin in records.origins)
        return list(map(_quarter_of_day, cells, quarters))
    if header.has_times and header.across == INTERVAL:
        cells = [header.cells[header.spread[origin.key or 0]] for origin in records.origins]
    minutes = {cell: dates.clock_minutes(cell) for cell in set(cells) if cell != ""}
    times = sum(each is not None for each in minutes.values())
    header.has_times |= 2 * times > len(minutes)
    if not header.has_times:
        return list(cells)
    return [cell if cell == "" else _as_minutes(cell, minutes[cell]) for cell in cells]


def _as_minutes(cell: Cell, minutes: int | None) -> Cell:
    if minutes is not None:
        return Decimal(minutes)
    if isinstance(cell, Unreadable):
        return cell
    return Unreadable(f"{quoted(cell)} is not a clock time from 00:00 to 24:00, such as 14:30")


def _quarter_of_day(hour: Cell, quarter: Cell) -> Cell:
    if hour == quarter == "":
        return ""
    for cell in (hour, quarter):
        if isinstance(cell, Unreadable):
            return cell
    hour_number = re.fullmatch(r"0?([1-9]|1[0-9]|2[0-5])([.,]0)?", str(hour))
    quarter_number = re.fullmatch(r"[Qq0]?([1-4])([.,]0)?", str(quarter))
    if hour_number is None:
        return Unreadable(f"{quoted(hour)} is not an hour from 1 to 25; hour 1 starts at midnight")
    if quarter_number is None:
        return Unreadable(
            f"the quarter beside it is {quoted(quarter)}, not 1 to 4; if the quarters count "
            "through the day, leave out the hours with --ignore"
        )
    return Decimal(4 * (int(hour_number[1]) - 1) + int(quarter_number[1]))


def number_periods(records: SheetRecords, settings: Settings, zone: ZoneInfo) -> None:
    """Replace the minutes that `interval_cells` gave with the number of each row's period."""
    if not records.header.has_times or INTERVAL in records.fixed:
        if settings.times == "end" and records.has(DELIVERY_START) and not records.has(INTERVAL):
            message = "holds starts, but --times says end; give ends as a date beside a time"
            _refuse_column(records, DELIVERY_START, CONFLICTING_CELLS, message)
        return
    given = (row.get(INTERVAL) for row in records.rows)
    minutes = {index: each for index, each in enumerate(given) if each is not None}
    for index in minutes:
        del records.rows[index][INTERVAL]
    if typed_zone(settings, zone).key != zone.key:
        message = f"times beside a date must be those of {zone}; for others, use delivery_start"
        _refuse_column(records, INTERVAL, CONFLICTING_CELLS, message)
        return
    if not records.has(_DAY):
        _refuse_column(records, INTERVAL, BAD_CELL, f"clock times need a column {_DAY}")
    days = {i: day for i in minutes if (day := records.rows[i].get(_DAY))}
    series = _series(records, days, _SERIES_KEYS[0])
    _infer_resolution(records, settings, minutes, days)
    edge = _edge(records, settings, [(days[s[0]], [minutes[i] for i in s]) for s in series])
    if edge is None:
        return
    for indexes in series:
        # A clock shows the end of the day as 00:00.
        is_late = len(indexes) > 1 and minutes[indexes[-2]] >= _LAST_HOUR
        if edge == "end" and is_late and minutes[indexes[-1]] == 0:
            minutes[indexes[-1]] = _MIDNIGHT
    common = records.header.resolution or settings.resolution
    labels = {}
    for index, day in days.items():
        resolution = records.rows[index].get(RESOLUTION) or common
        # A missing resolution gets its finding when the periods are settled.
        if resolution in tuple(Resolution):
            labels[index] = _labels(day, Resolution(resolution), edge, zone)
    for keys in _SERIES_KEYS:
        for indexes in _series(records, {index: days[index] for index in labels}, keys):
            _number_whole_day(records, indexes, minutes, labels)
    for indexes in series:
        _number_each(records, [i for i in indexes if i in labels], minutes, labels, edge)


def _refuse_column(records: SheetRecords, name: str, rule: str, message: str) -> None:
    label = records.label(0, name) if records.rows and name in records.positions else "the header"
    records.findings.append(error(rule, f"{label}: {message}", records.place(None, name)))


def _series(records: SheetRecords, days: dict[int, date], keys: Sequence[str]) -> list[list[int]]:
    """Gather the records that have the same day and keys, in the order of the sheet."""
    found: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for index, day in days.items():
        found[day, *map(records.rows[index].get, keys)].append(index)
    return list(found.values())


def _infer_resolution(
    records: SheetRecords, settings: Settings, minutes: dict[int, int], days: dict[int, date]
) -> None:
    header = records.header
    # Above clock times, Ora and Hora only mean "time".
    if header.resolution is Resolution.HOUR:
        header.resolution = None
    if header.resolution or settings.resolution or records.has(RESOLUTION):
        return
    distinct = set(minutes.values())
    # Times such as 10:00 and 10:30 alone may be half hours, which no market here has.
    if any(each % 30 for each in distinct):
        series = _series(records, days, (UNIT, "zone", "market"))
        if not any(_may_hold_hours({minutes[index] for index in each}) for each in series):
            header.resolution = Resolution.QUARTER
    elif len(distinct) >= 23 and not any(each % 60 for each in distinct):
        header.resolution = Resolution.HOUR


def _may_hold_hours(times: set[int]) -> bool:
    """Tell whether rows for hours may lie among those for quarters, as an auction's do."""
    if all(each % 60 == 0 for each in times):
        return True
    return any(
        first % 60 == 0 and second == first + 60 for first, second in pairwise(sorted(times))
    )


def _edge(
    records: SheetRecords, settings: Settings, series: Sequence[tuple[date, list[int]]]
) -> str | None:
    """Find whether the times are starts or ends. If nothing says so, report that."""
    in_header = records.header.edge
    if in_header and settings.times and in_header != settings.times:
        message = f"says {in_header}, but --times says {settings.times}"
        _refuse_column(records, INTERVAL, CONFLICTING_CELLS, message)
        return None
    if not series:
        return None
    edge = in_header or settings.times or _shown_edge(series)
    if edge is None:
        message = (
            "nothing says whether these times are the starts or the ends of periods; "
            "give --times start or --times end"
        )
        _refuse_column(records, INTERVAL, AMBIGUOUS_CELL, message)
    else:
        records.notes.append(f"clock times read as the {edge}s of periods")
    return edge


def _shown_edge(series: Sequence[tuple[date, list[int]]]) -> str | None:
    """Take 24:00 for an end, and 00:00 for a start if it cannot be the close of a day."""
    if any(_MIDNIGHT in times for _, times in series):
        return "end"
    first_day = min(day for day, _ in series)
    opens = any(times[0] == 0 for day, times in series if day == first_day)
    closes = any(times[-1] == 0 for _, times in series)
    return "start" if opens and not closes else None


_Labels = tuple[frozenset[int], ...]
"""For each period of a day, the times that may name it, in minutes."""


@lru_cache(maxsize=256)
def _labels(day: date, resolution: Resolution, edge: str, zone: ZoneInfo) -> _Labels:
    midnight = datetime.combine(day, time())
    labels = []
    for number in range(1, periods.intervals_in(day, resolution, zone) + 1):
        start = periods.interval_start(day, number, resolution, zone)
        shown = [start.astimezone(zone)]
        if edge == "end":
            # The period that ends as the clocks change is named by the old time, or by the new.
            shown = [shown[0] + resolution.length, (start + resolution.length).astimezone(zone)]
        elapsed = (each.replace(tzinfo=None) - midnight for each in shown)
        labels.append(frozenset(each // timedelta(minutes=1) for each in elapsed))
    return tuple(labels)


def _number_whole_day(
    records: SheetRecords, indexes: list[int], minutes: dict[int, int], labels: dict[int, _Labels]
) -> None:
    """Number the records by their order, if they are all the periods of their day."""
    of_day = labels[indexes[0]]
    if len(indexes) != len(of_day) or any(labels[index] != of_day for index in indexes):
        return
    if all(minutes[index] in names for index, names in zip(indexes, of_day, strict=True)):
        for number, index in enumerate(indexes, 1):
            records.rows[index][INTERVAL] = number


def _number_each(
    records: SheetRecords,
    indexes: list[int],
    minutes: dict[int, int],
    labels: dict[int, _Labels],
    edge: str,
) -> None:
    """Number each record that is left by its time alone, or refuse it."""
    named: dict[tuple[int, int], int] = {}
    for index in indexes:
        row = records.rows[index]
        if INTERVAL in row:
            continue
        own, count = minutes[index], len(labels[index])
        numbers = [number for number, names in enumerate(labels[index], 1) if own in names]
        when = f"{own // 60:02}:{own % 60:02} on {periods.spelled(row[_DAY])}"
        if len(numbers) > 1:
            message = (
                f"{when} occurs twice; give all {count} times of the day in order, number the "
                "periods, or write delivery_start with its offset"
            )
            records.refuse(index, INTERVAL, AMBIGUOUS_CELL, message)
        elif not numbers or named.setdefault((count, numbers[0]), own) != own:
            message = f"none of the day's {count} periods {edge}s at {when}"
            if own == 0:
                message += "; write 24:00 beside the day that it ends"
            records.refuse(index, INTERVAL, BAD_CELL, message)
        else:
            row[INTERVAL] = numbers[0]


def order_long_days(records: SheetRecords, starts: dict[int, datetime], zone: ZoneInfo) -> None:
    """Give `delivery_start` to the records that are a whole day in order.

    `starts` has the earlier instant for a time that occurs twice.
    """
    local = {index: start.astimezone(zone) for index, start in starts.items()}
    days = {index: start.date() for index, start in local.items()}
    for keys in _SERIES_KEYS:
        for indexes in _series(records, days, keys):
            day = days[indexes[0]]
            for resolution in Resolution:
                numbers = range(1, periods.intervals_in(day, resolution, zone) + 1)
                whole = [periods.interval_start(day, n, resolution, zone) for n in numbers]
                if [local[i].time() for i in indexes] != [s.astimezone(zone).time() for s in whole]:
                    continue
                for index, start in zip(indexes, whole, strict=True):
                    if not isinstance(records.rows[index][DELIVERY_START], datetime):
                        records.rows[index][DELIVERY_START] = start
