"""Tables as workbooks, and empty workbooks to fill in."""

import io
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from lxml.etree import SerialisationError
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from xmltools.errors import OutputError
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.grid import column_letter
from xmltools.tables.headers import INTERVAL, RESOLUTION
from xmltools.tables.text_output import as_text
from xmltools.wording import listed

_DAY = "yyyy-mm-dd"
_LOCAL_TIME = "yyyy-mm-dd hh:mm"
# A cell cannot hold a zone. The format shows it, and the reader goes by the format.
_UTC_TIME = 'yyyy-mm-dd hh:mm:ss "UTC"'
_TEMPLATE_FORMATS = {
    CellType.DAY: _DAY,
    CellType.INSTANT: _LOCAL_TIME,
    # A fixed number of decimals would hide the digit too many.
    CellType.NUMBER: "General",
    CellType.INTEGER: "0",
}
_SPREADSHEET_DIGITS = 15
_LAST_ROW = 1_048_576
_WIDEST = 70
_LINE, _TALLEST = 15, 405
_LISTS = "lists"
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f]|_(?=x[0-9A-Fa-f]{4}_)")
_DARK, _PALE = PatternFill("solid", fgColor="1F3864"), PatternFill("solid", fgColor="D9E1F2")


def to_xlsx(tables: Sequence[Table]) -> bytes:
    with _new_book() as book:
        for table in tables:
            _add_table(book, table)
        return _saved(book)


def template(name: str, columns: Sequence[Column], explanation: Table) -> bytes:
    with _new_book() as book:
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        long_menus: list[Sequence[str]] = []
        for position, column in enumerate(columns):
            letter = column_letter(position)
            dimension = sheet.column_dimensions[letter]
            dimension.width = max(
                18 if column.type is CellType.INSTANT else 12, len(column.name) + 3
            )
            dimension.number_format = _TEMPLATE_FORMATS.get(column.type, "@")
            options = column.choices if column.type is CellType.WORD else column.suggestions
            if options:
                source = _menu_source(options, long_menus)
                menu = DataValidation(type="list", formula1=source, allow_blank=True)
                menu.showErrorMessage = column.type is CellType.WORD
                menu.error = f"Choose {listed(options)}."[:255]
                menu.add(f"{letter}2:{letter}{_LAST_ROW}")
                sheet.data_validations.append(menu)
        # No other header here says whether the intervals are hours or quarters.
        needed = {column.name for column in columns if column.required}
        needed |= {RESOLUTION} if INTERVAL in needed else set()
        sheet.append([_heading(sheet, c, is_main=c.name in needed) for c in columns])
        _add_table(book, explanation)
        if long_menus:
            lists = book.create_sheet(_LISTS)
            lists.sheet_state = "hidden"
            for row in zip_longest(*long_menus):
                lists.append([_cell(lists, option) for option in row])
        return _saved(book)


def _menu_source(options: Sequence[str], long_menus: list[Sequence[str]]) -> str:
    """Excel takes a workbook for damaged if a list within a formula has over 255 characters."""
    text = ",".join(options)
    if len(text) <= 255 and not re.search('[",]', "".join(options)):
        return f'"{text}"'
    letter = column_letter(len(long_menus))
    long_menus.append(options)
    return f"{_LISTS}!${letter}$1:${letter}${len(options)}"


def _add_table(book: Workbook, table: Table) -> None:
    sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\]", "-", table.name)[:31])
    sheet.freeze_panes = "A2"
    for position, column in enumerate(table.columns):
        texts = [column.name, *(as_text(row[column.name]) for row in table.rows[:1000])]
        width = max(*map(len, texts), 22 if column.type is CellType.INSTANT else 0) + 3
        sheet.column_dimensions[column_letter(position)].width = min(width, _WIDEST)
    sheet.append([_heading(sheet, column) for column in table.columns])
    for number, row in enumerate(table.rows, 2):
        values = [row[column.name] for column in table.columns]
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        if longest > _WIDEST:
            # LibreOffice does not always fit a row to its wrapped text.
            sheet.row_dimensions[number].height = min(_LINE * (longest // _WIDEST + 1), _TALLEST)
        sheet.append([_cell(sheet, value) for value in values])


def _heading(sheet: Any, column: Column, *, is_main: bool = True) -> Any:
    cell = _cell(sheet, column.name)
    # Numbers and dates stand to the right, and would seem to belong to the next header.
    side = "right" if column.type in _TEMPLATE_FORMATS else "left"
    cell.alignment = Alignment(horizontal=side, indent=int(side == "right"))
    cell.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF" if is_main else "000000")
    cell.fill = _DARK if is_main else _PALE
    return cell


def _cell(sheet: Any, value: Any) -> Any:
    if value is None:
        return None
    cell: Any = WriteOnlyCell(sheet)
    if (
        isinstance(value, Decimal | int)
        and len(Decimal(value).as_tuple().digits) <= _SPREADSHEET_DIGITS
    ):
        cell.value = value
        # General would show a long id with an exponent.
        cell.number_format = "0" if isinstance(value, int) else "General"
    elif isinstance(value, datetime) and not value.microsecond:
        cell.value = value.astimezone(UTC).replace(tzinfo=None)
        cell.number_format = _UTC_TIME
    elif isinstance(value, date) and not isinstance(value, datetime):
        cell.value = value
        cell.number_format = _DAY
    else:
        text = as_text(value).encode("utf-8", "backslashreplace").decode()
        cell.value = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
        cell.data_type, cell.number_format = "s", "@"
        if len(text) > _WIDEST:
            cell.alignment = Alignment(wrap_text=True)
    return cell


@contextmanager
def _new_book() -> Iterator[Workbook]:
    """openpyxl keeps its rows in temporary files, and complains at exit of any left open."""
    book: Any = Workbook(write_only=True)
    try:
        yield book
    except BaseException as cause:
        for sheet in book.worksheets:
            for stream in (sheet._rows, sheet._writer):
                with suppress(Exception):
                    stream.close()
        if isinstance(cause, OSError | SerialisationError):
            raise OutputError(f"cannot write in {tempfile.gettempdir()}: {cause}") from None
        raise


def _saved(book: Workbook) -> bytes:
    buffer = io.BytesIO()
    book.calculation.fullCalcOnLoad = False
    book.save(buffer)
    return buffer.getvalue()
