"""A workbook to grids, keeping apart what a cell holds and what it only seems to hold."""

import re
from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

from xmltools.cache import Memo
from xmltools.settings.sizes import Sizes, check_sheet, too_large
from xmltools.tables import numbers
from xmltools.tables.grid import Cell, Grid, Unreadable, trimmed
from xmltools.tables.workbook import Stored, Worksheet, worksheets

_NOT_CALCULATED = Unreadable(
    "is a formula with no stored result; open the file in a spreadsheet program and save it"
)
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_SHOWN_TEXT = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$£€])')
_ESCAPED_CHARACTER = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)


def read_xlsx(data: bytes, path: str, sizes: Sizes) -> list[Grid]:
    with worksheets(data, path, sizes) as sheets:
        return [_grid(sheet, path, sizes) for sheet in sheets]


def _grid(sheet: Worksheet, path: str, sizes: Sizes) -> Grid:
    grid = Grid(path, [], sheet.title, sheet.is_hidden, has_1904_dates=sheet.has_1904_dates)
    read = Memo(partial(_cell, is_stale=sheet.is_stale))
    found: dict[int, list[Cell]] = {}
    width = 0
    for number, position, cell in sheet.cells():
        if (value := read[cell]) != "":
            if number not in found or position >= width:
                found.setdefault(number, [])
                width = max(width, position + 1)
                check_sheet(sizes, path, len(found), len(found) * width)
            _put(found[number], position, value)
        if isinstance(value, Decimal) and (unit := _unit_of(cell.number_format)):
            grid.shown_units[number, position] = unit
    if sum(merged.size["rows"] * merged.size["columns"] for merged in sheet.merged) > sizes.rows:
        raise too_large(sizes, "rows", "has merged ranges of over {} cells", path)
    for merged in sheet.merged:
        _uncover(merged, found)
    for merged in sheet.merged:
        _spread(merged, found)
    grid.rows = sorted(found.items())
    grid.hidden_rows, grid.hidden_columns = sheet.hidden_rows, sheet.hidden_columns
    return grid


def _put(cells: list[Cell], position: int, value: Cell) -> None:
    cells += [""] * (position + 1 - len(cells))
    cells[position] = value


@lru_cache(maxsize=256)
def _unit_of(number_format: str) -> str | None:
    """The `kW` of `0.0 "kW"`, or the `$` of `[$$-409]0.00`."""
    parts = _SHOWN_TEXT.findall(number_format.partition(";")[0])
    text = "".join(map("".join, parts)).strip()
    return text if numbers.names_a_unit(text) else None


def _uncover(merged: Any, found: dict[int, list[Cell]]) -> None:
    """Values may lie out of sight under the first cell of a merged range."""
    for row, column in list(merged.cells)[1:]:
        if column <= len(cells := found.get(row, [])):
            cells[column - 1] = ""
            while cells and cells[-1] == "":
                cells.pop()
            if not cells:
                del found[row]


def _spread(merged: Any, found: dict[int, list[Cell]]) -> None:
    """A name or date merged down several rows holds for each. A number might be their sum."""
    first = found.get(merged.min_row, [])
    value = first[merged.min_col - 1] if merged.min_col <= len(first) else ""
    is_number = isinstance(value, Decimal)
    if is_number:
        value = Unreadable(f"is part of the merged cells {merged.coord}; give each its own value")
    for row, column in list(merged.cells)[1:] if value != "" else ():
        if row in found and (is_number or column == merged.min_col):
            _put(found[row], column - 1, value)


def _cell(cell: Stored, is_stale: bool) -> Cell:
    if not cell.is_formula:
        return _value(cell)
    if cell.value is None:
        return "" if cell.data_type in ("s", "str") and not is_stale else _NOT_CALCULATED
    # Programs that write formulas without working them out store a 0.
    return _NOT_CALCULATED if is_stale and cell.value in (0, time()) else _value(cell)


def _value(cell: Stored) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"holds the spreadsheet error {value}")
    if isinstance(value, str):
        return trimmed(_ESCAPED_CHARACTER.sub(lambda code: chr(int(code[1], 16)), value))
    if isinstance(value, bool):
        return Unreadable(f"holds {str(value).upper()}, which is no number, date or text")
    shown = _LITERALS.sub("", cell.number_format).lower()
    if isinstance(value, datetime):
        if "UTC" in cell.number_format.replace("\\", ""):
            return value.replace(tzinfo=UTC)
        return value.date() if value.time() == time() and "h" not in shown else value
    if isinstance(value, date | time):
        return value
    if not isinstance(value, int | float):
        return Unreadable("is formatted as a duration")
    if "%" in shown:
        return Unreadable("is formatted as a percentage, so it shows 100 times what it holds")
    if re.search("[0#],+(?![,0#?])", shown):
        return Unreadable("is formatted in thousands, so it holds far more than it shows")
    if not abs(value) < 10**15:
        return Unreadable("has more than the 15 digits that a spreadsheet keeps; store it as text")
    if re.fullmatch("00+", shown) and value == int(value) >= 0:
        return str(int(value)).zfill(len(shown))
    # A spreadsheet shows 15 digits. What lies beyond is the noise of binary arithmetic.
    return Decimal(f"{value:.15g}")
