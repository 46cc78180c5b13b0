"""The zones and directions that a sheet leaves to the register of units."""

from typing import TYPE_CHECKING

from xmltools.gme.lts.codes import Direction
from xmltools.settings import Settings
from xmltools.sheets.rules import BLANK_CELL, MISSING_COLUMN

if TYPE_CHECKING:  # `validate` starts sooner without the code that reads sheets.
    from xmltools.sheets.records import SheetRecords


def registered(settings: Settings, column: str) -> dict[str, str]:
    """Map each unit to its `zone` or its `direction`, if the register gives it just one."""
    units = settings.units.items()
    if column == "zone":
        return {name: unit.zone for name, unit in units if unit.zone}
    return {
        name: Direction(unit.direction)
        for name, unit in units
        if unit.direction and unit.direction != "both"
    }


def fill(records: "SheetRecords", settings: Settings, column: str) -> None:
    """Fill the blanks of a column from the register, and refuse those that it cannot fill."""
    known = registered(settings, column)
    reported = set()
    for index, row in enumerate(records.rows):
        if row.get(column, "") is not None:
            continue
        unit = row.get("unit")
        is_sign_refused = column == "direction" and records.positive is not None
        if "unit" not in row or is_sign_refused:
            del row[column]  # The refused cell has its finding.
        elif unit in known:
            row[column] = known[unit]
        elif records.has(column):
            records.refuse(index, column, BLANK_CELL, f"is blank, and {_cause(unit, column)}")
        elif unit in reported:
            del row[column]
        else:
            reported.add(unit)
            message = f"the sheet lacks this column, and {_cause(unit, column)}; add it to either"
            if column == "direction":
                message += ", or give --positive for signed quantities"
            records.refuse(index, column, MISSING_COLUMN, message)


def _cause(unit: str | None, column: str) -> str:
    if unit is None:
        return "the row has no unit with a zone in [units]"
    return f"the settings have no single {column} under [units.{unit}]"
