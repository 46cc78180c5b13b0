"""A workbook to grids, keeping apart what a cell holds and what it only seems to hold."""

import io
import re
import warnings
import zipfile
from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from xmltools.errors import InvalidMessage, refusal
from xmltools.settings.sizes import Sizes, check_sheet, too_large
from xmltools.tables import numbers
from xmltools.tables.grid import Cell, Grid, Unreadable, trimmed

_NOT_CALCULATED = Unreadable(
    "is a formula with no stored result; open the file in a spreadsheet program and save it"
)
_RANGE = re.compile(rb"""[<:](?:mergeCell|hyperlink)\s[^>]{0,500}?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FILLED_ROW = re.compile(rb"</(?:\w+:)?row>")
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_SHOWN_TEXT = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$£€])')
_ESCAPED_CHARACTER = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)


def read_xlsx(data: bytes, path: str, sizes: Sizes) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(archive, path, sizes)
            names = archive.namelist()
            settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else None
        if settings is not None:
            book = _load(data, results=False)
            has_formulas = any(c.data_type == "f" for s in book.worksheets for c in _cells(s))
            results = _load(data, results=True) if has_formulas else book
    # openpyxl meets a damaged file with whatever its zip and XML parsers happen to raise.
    except Exception as cause:
        if isinstance(cause, MemoryError | InvalidMessage):
            raise
        message = "is a damaged or incomplete workbook; open it and save it again"
        raise refusal("not-a-sheet", message, path) from None
    if settings is None:
        what = "an OpenDocument file" if "content.xml" in names else "not an .xlsx workbook"
        raise refusal("not-a-sheet", f"is {what}; use Save As and choose .xlsx or .csv", path)
    # Programs that write formulas without working them out store a 0 and ask for this.
    is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None
    grids = [_grid(sheet, results[sheet.title], path, is_stale, sizes) for sheet in book.worksheets]
    for grid in grids:
        grid.has_1904_dates = book.epoch == CALENDAR_MAC_1904
    return grids


def _check_size(archive: zipfile.ZipFile, path: str, sizes: Sizes) -> None:
    """Before openpyxl, which makes an object for each cell, even of an empty merged range."""
    # zipfile never gives more bytes than an entry declares.
    if sum(entry.file_size for entry in archive.infolist()) > sizes.workbook_mb << 20:
        raise too_large(sizes, "workbook_mb", "is larger than {} once unpacked", path)
    for name in archive.namelist():
        if name.endswith(".xml"):
            data = archive.read(name)
            ranges: Any = (range_boundaries(found.decode()) for found in _RANGE.findall(data))
            area = sum((c2 - c1 + 1) * (r2 - r1 + 1) for c1, r1, c2, r2 in ranges)
            if area > sizes.rows:
                raise too_large(sizes, "rows", "has merged or linked ranges of over {} cells", path)
            check_sheet(sizes, path, len(_FILLED_ROW.findall(data)), 0)


def _load(data: bytes, *, results: bool) -> Any:
    with warnings.catch_warnings():
        # They concern styles and extensions that would be lost on saving, which we never do.
        warnings.simplefilter("ignore")
        return openpyxl.load_workbook(io.BytesIO(data), data_only=results, keep_links=False)


def _cells(sheet: Any) -> Any:
    # `iter_rows` would create every cell up to the last styled one, which may be a million rows.
    return sheet._cells.values()


def _grid(sheet: Any, results: Any, path: str, is_stale: bool, sizes: Sizes) -> Grid:
    grid = Grid(path, [], sheet.title, is_hidden=sheet.sheet_state != "visible")
    found: dict[int, dict[int, Cell]] = {}
    for cell in _cells(sheet):
        if cell.data_type == "f":
            value = _result(results.cell(cell.row, cell.column), is_stale)
        else:
            value = _value(cell)
        if value != "":
            found.setdefault(cell.row, {})[cell.column - 1] = value
        if isinstance(value, Decimal) and (unit := _unit_of(cell.number_format)):
            grid.shown_units[cell.row, cell.column - 1] = unit
    for merged in sheet.merged_cells.ranges:
        _spread(merged, found)
    check_sheet(
        sizes, path, len(found), len(found) * (max(map(max, found.values()), default=0) + 1)
    )
    for number, cells in sorted(found.items()):
        grid.rows.append((number, [cells.get(index, "") for index in range(max(cells) + 1)]))
    for number, row in sheet.row_dimensions.items():
        if row.hidden or row.ht == 0:
            grid.hidden_rows.add(number)
    for column in sheet.column_dimensions.values():
        if column.hidden and column.min:
            grid.hidden_columns.update(range(column.min - 1, column.max))
    return grid


@lru_cache(maxsize=256)
def _unit_of(number_format: str) -> str | None:
    """The `kW` of `0.0 "kW"`, or the `$` of `[$$-409]0.00`."""
    parts = _SHOWN_TEXT.findall(number_format.partition(";")[0])
    text = "".join(map("".join, parts)).strip()
    return text if numbers.names_a_unit(text) else None


def _spread(merged: Any, found: dict[int, dict[int, Cell]]) -> None:
    """A name or date merged down several rows holds for each. A number might be their sum."""
    value = found.get(merged.min_row, {}).get(merged.min_col - 1, "")
    is_number = isinstance(value, Decimal)
    if is_number:
        value = Unreadable(f"is part of the merged cells {merged.coord}; give each its own value")
    for row in range(merged.min_row, merged.max_row + 1):
        for column in range(merged.min_col, (merged.max_col if is_number else merged.min_col) + 1):
            if value != "" and row in found:
                found[row].setdefault(column - 1, value)


def _result(cell: Any, is_stale: bool) -> Cell:
    if cell.value is None:
        return "" if cell.data_type in ("s", "str") and not is_stale else _NOT_CALCULATED
    is_zero = cell.value in (0, time())
    return _NOT_CALCULATED if is_stale and is_zero else _value(cell)


def _value(cell: Any) -> Cell:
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
