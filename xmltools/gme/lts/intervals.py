"""The period of each row of a sheet: its flow date, its number, and whether it is an hour."""

from typing import TYPE_CHECKING

from xmltools import periods
from xmltools.cache import Memo
from xmltools.gme.lts.messages import Interval
from xmltools.periods import Resolution
from xmltools.pipeline.builder import BuildJob
from xmltools.sheets.rules import BAD_CELL, CONFLICTING_CELLS, MISSING_RESOLUTION
from xmltools.xml.model import maker

if TYPE_CHECKING:  # `validate` starts sooner without the code that reads sheets.
    from xmltools.sheets.records import SheetRecords

_make_interval = maker(Interval)


def settle(job: BuildJob) -> None:
    """Give each row a flow date and an Interval, from its cells, the header or the options."""
    records = job.records
    common, source = _common_resolution(job)
    intervals = Memo(lambda pair: _make_interval({"number": pair[0], "resolution": pair[1]}))
    for index, row in enumerate(records.rows):
        if "resolution" in row:
            _settle_resolution(records, index, common, source)
        resolution = row.get("resolution")
        if row.get("delivery_start") and isinstance(resolution, Resolution):
            _apply_start(records, index, resolution)
        # What is still blank counts as refused: the cause has its finding.
        if row.get("flow_date") is None:
            row.pop("flow_date", None)
        number = row.pop("interval", None)
        if resolution is not None and number is not None:
            row["interval"] = intervals[number, resolution]


def _common_resolution(job: BuildJob) -> tuple[Resolution | None, str]:
    """Return the resolution that is stated for all rows, if any is, and what states it."""
    records = job.records
    in_header = records.header.resolution
    in_option = job.settings.resolution
    if in_header and in_option and Resolution(in_header) != Resolution(in_option):
        message = f"the header says {in_header}, but --resolution says {in_option}"
        job.add_error(CONFLICTING_CELLS, message)
    if in_header:
        return Resolution(in_header), "the header"
    if in_option:
        return Resolution(in_option), "--resolution"
    if not records.has("resolution") and not records.header.meant:
        message = (
            "nothing says whether the periods are hours or quarters; give --resolution, "
            "add a column resolution, or name the column hour or quarter"
        )
        column = "interval" if records.has("interval") else "delivery_start"
        job.add_error(MISSING_RESOLUTION, message, column=column)
    return None, ""


def _settle_resolution(
    records: "SheetRecords", index: int, common: Resolution | None, source: str
) -> None:
    """Fill a blank resolution with the common one, and refuse one that contradicts it."""
    row = records.rows[index]
    own = row["resolution"]
    if own and common and own != common:
        message = f"says {own}, but {source} says {common}"
        records.refuse(index, "resolution", CONFLICTING_CELLS, message)
    elif own or common:
        row["resolution"] = own or common
    elif records.has("resolution"):
        records.refuse(index, "resolution", MISSING_RESOLUTION, "is blank; give --resolution")


def _apply_start(records: "SheetRecords", index: int, resolution: Resolution) -> None:
    """Work out the flow date and the interval from `delivery_start`."""
    row = records.rows[index]
    start = row["delivery_start"]
    day, number = periods.interval_at(start, resolution)
    shown = periods.clock(start)
    is_in_calendar = periods.FIRST_YEAR < day.year < periods.LAST_YEAR
    if not is_in_calendar or periods.interval_start(day, number, resolution) != start:
        records.refuse(index, "delivery_start", BAD_CELL, f"no {resolution} starts at {shown}")
    elif row.get("flow_date") not in (None, day) or row.get("interval") not in (None, number):
        message = (
            f"{shown} is {resolution} {number} of {periods.spelled(day)}, which is not what "
            "flow_date and interval say; correct or clear one of them"
        )
        records.refuse(index, "delivery_start", CONFLICTING_CELLS, message)
    else:
        row["flow_date"] = day
        row["interval"] = number
