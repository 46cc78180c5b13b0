"""Values into the cells of a new workbook. XlsxWriter writes the file."""

import io
import re
import tempfile
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from xlsxwriter import Workbook  # type: ignore[import-untyped]
from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]

from xmltools.cache import Memo
from xmltools.errors import OutputError
from xmltools.output.text import as_text, escaped
from xmltools.tables.columns import CellType, Column
from xmltools.tables.overview import Mark
from xmltools.tables.spreadsheets import DAY_ZERO, LAST_COLUMN, LAST_ROW, SPREADSHEET_DIGITS
from xmltools.wording import quoted

DARK = "#1F3864"
DAY_FORMAT = "yyyy-mm-dd"
LINE_HEIGHT = 15
WIDEST = 70
"""In characters. A longer text wraps."""
_DARK_HEADER = {"font_color": "#FFFFFF", "bg_color": DARK}
_PALE_HEADER = {"font_color": "#000000", "bg_color": "#D9E1F2"}
_MARK_COLOURS = {Mark.REJECTED: "#FFC7CE", Mark.IN_DOUBT: "#FFEB9C", Mark.TOTAL: "#D9E1F2"}

_RIGHT_ALIGNED = (CellType.NUMBER, CellType.INTEGER, CellType.DAY, CellType.INSTANT)
_LONGEST_TEXT = 32_767
_TALLEST = 405
_A4 = 9


class Formatted(NamedTuple):
    """A value with a number format other than the usual one for its type."""

    value: Decimal | datetime
    number_format: str


def local(moment: datetime, zone: ZoneInfo) -> Formatted:
    """Show a local time with CET or CEST, which tells apart the two hours that autumn repeats."""
    there = moment.astimezone(zone)
    wall = there.replace(tzinfo=UTC, microsecond=0)
    return Formatted(wall, f'{DAY_FORMAT} hh:mm "{there.tzname()}"')


class Book:
    """A workbook that is being written. Each worksheet must be filled from top to bottom."""

    def __init__(self, folder: str) -> None:
        self.buffer = io.BytesIO()
        self.workbook = Workbook(self.buffer, {"constant_memory": True, "tmpdir": folder})
        self._styles = Memo(lambda items: self.workbook.add_format(dict(items)))

    def style(self, **properties: Any) -> Any:
        """Give XlsxWriter's format with these properties."""
        return self._styles[tuple(properties.items())]

    def add_sheet(self, name: str) -> "Sheet":
        """Add a worksheet that prints one page wide. Its name is changed as Excel requires."""
        taken = {sheet.name.lower() for sheet in self.workbook.worksheets()}
        base = re.sub(r"[\[\]:*?/\\']", "-", escaped(name)) or "rows"
        names = (base[:31], *(f"{base[:26]} {number}" for number in range(2, len(taken) + 2)))
        free_name = next(each for each in names if each.lower() not in taken)
        worksheet = self.workbook.add_worksheet(free_name)
        worksheet.set_landscape()
        worksheet.set_paper(_A4)
        worksheet.set_margins(0.4, 0.4, 0.5, 0.6)
        worksheet.set_footer("&L&A&R&P / &N")
        worksheet.fit_to_pages(1, 0)
        return Sheet(self, worksheet)


class Sheet:
    """One worksheet of a Book."""

    def __init__(self, book: Book, worksheet: Any) -> None:
        self.book = book
        self.worksheet = worksheet
        self.row = 0
        """The next row to write, from 0."""
        self._heights: dict[int, float] = {}
        self._cells = Memo(lambda mark: Memo(partial(self._cell, mark)))

    def set_widths(self, widths: Iterable[float]) -> None:
        """Set the width of each column, in characters."""
        for position, width in enumerate(widths):
            self.worksheet.set_column(position, position, width)

    def add_header(
        self, columns: Sequence[Column], *, pale: Sequence[Column] = (), has_filter: bool = False
    ) -> None:
        """Add a row with the columns' names."""
        if len(columns) > LAST_COLUMN:
            raise self._does_not_fit(f"{LAST_COLUMN:,} columns")
        for position, column in enumerate(columns):
            # A header is aligned as its values are, or they would seem to belong to the next one.
            alignment = {"align": "left", "indent": 1}
            if column.type in _RIGHT_ALIGNED:
                alignment = {"align": "right", "indent": 2 if has_filter else 0}
            colours = _PALE_HEADER if column in pale else _DARK_HEADER
            style = self.book.style(bold=True, **colours, **alignment)
            self._write_text(self.row, position, self._checked(column.name), style)
        self.row += 1

    def add_row(self, values: Iterable[Any], mark: Mark | None = None) -> None:
        """Add a row of values, in the colour of its mark."""
        cells = self._cells[mark]
        for position, value in enumerate(values):
            if value is not None or mark:
                # The type is in the key since 1, True and Decimal(1) are equal.
                write, stored, style = cells[value, type(value)]
                write(self.row, position, stored, style)
        self.row += 1

    def add_text(self, text: str, span: int, height: float, look: dict[str, Any]) -> None:
        """Add a row that is one cell, across `span` columns."""
        self._put_across(range(span), text, height, look)
        self.row += 1

    def put_wrapped(self, positions: range, text: str, width: int, mark: Mark | None) -> None:
        """Write a text in the next row, across columns that have this width together."""
        look = {"align": "left", "indent": 1, "valign": "top", "text_wrap": True} | _colour(mark)
        lines = len(textwrap.wrap(text, width - 3)) or 1
        self._put_across(positions, text, lines * LINE_HEIGHT, look)

    def _put_across(self, positions: range, text: str, height: float, look: dict[str, Any]) -> None:
        style = self.book.style(**look)
        row = self.row
        if len(positions) > 1:
            self.worksheet.merge_range(row, positions[0], row, positions[-1], "", style)
        self._write_text(row, positions[0], self._checked(text), style)
        self._make_tall(row, height)

    def _make_tall(self, row: int, height: float) -> None:
        # LibreOffice does not always fit a row to its wrapped text.
        self._heights[row] = max(self._heights.get(row, 0), height)
        self.worksheet.set_row(row, min(self._heights[row], _TALLEST))

    def put(self, position: int, value: Any, mark: Mark | None) -> None:
        """Write one cell of the next row."""
        write, stored, style = self._cells[mark][value, type(value)]
        write(self.row, position, stored, style)

    def check_room(self, rows: int) -> None:
        """Raise OutputError unless so many more rows fit."""
        if self.row + rows > LAST_ROW:
            raise self._does_not_fit(f"{LAST_ROW:,} rows")

    def _cell(
        self, mark: Mark | None, key: tuple[Any, type]
    ) -> tuple[Callable[..., Any], Any, Any]:
        """Give the method that writes a value, what the cell stores, and its style."""
        look: dict[str, Any] = {"valign": "top"} | _colour(mark)
        value, _ = key
        own_format = None
        if isinstance(value, Formatted):
            value, own_format = value
        if value is None:
            return self.worksheet.write_blank, None, self.book.style(**look)
        if found := _as_number(value):
            number, usual_format = found
            style = self.book.style(**look, num_format=own_format or usual_format)
            return self.worksheet.write_number, number, style
        text = self._checked(as_text(value))
        is_long = len(text) > WIDEST
        write = self._write_wrapped if is_long else self._write_text
        look |= {"align": "left", "indent": 1, "text_wrap": is_long}
        style = self.book.style(**look, num_format="@")
        return write, text, style

    def _checked(self, text: str) -> str:
        text = escaped(text)
        # Excel counts as UTF-16 does.
        if len(text.encode("utf-16-le")) > 2 * _LONGEST_TEXT:
            raise self._does_not_fit(f"{_LONGEST_TEXT:,} characters in a cell ({quoted(text)})")
        return text

    def _write_wrapped(self, row: int, position: int, text: str, style: Any) -> None:
        self._make_tall(row, LINE_HEIGHT * (len(text) // WIDEST + 1))
        self._write_text(row, position, text, style)

    def _write_text(self, row: int, position: int, text: str, style: Any) -> None:
        if text.startswith("<r>"):
            # XlsxWriter would copy such a text into the file as XML. In parts, it is escaped.
            self.worksheet.write_rich_string(row, position, "<", "r", text[2:], style)
        else:
            self.worksheet.write_string(row, position, text, style)

    def _does_not_fit(self, what: str) -> OutputError:
        return OutputError(
            f"the worksheet {self.worksheet.name} would have more than {what}, "
            "which Excel cannot hold; write CSV or JSON"
        )


def _colour(mark: Mark | None) -> dict[str, Any]:
    return {"bg_color": _MARK_COLOURS[mark]} if mark else {}


def _as_number(value: Any) -> tuple[Decimal | float, str] | None:
    """Give what a cell stores and its format, unless a number would lose part of the value."""
    if isinstance(value, Decimal | int) and not isinstance(value, bool):
        digits = as_text(value).replace(".", "").lstrip("-0")
        if len(digits) > SPREADSHEET_DIGITS:
            return None
        # General would show a long id with an exponent.
        return value, ("0" if isinstance(value, int) else "General")
    if isinstance(value, datetime) and not value.microsecond:
        # A cell cannot hold a zone. The format shows it, and our reader goes by the format.
        moment = value.astimezone(UTC)
        shown = f'{DAY_FORMAT} hh:mm:ss "UTC"'
    elif isinstance(value, date) and not isinstance(value, datetime):
        moment = datetime(value.year, value.month, value.day)
        shown = DAY_FORMAT
    else:
        return None
    return (moment.replace(tzinfo=None) - DAY_ZERO) / timedelta(days=1), shown


def width_of(name: str, values: Iterable[Any]) -> int:
    """Give the width of a column that shows its header and these values."""
    texts = (as_text(v.value if isinstance(v, Formatted) else v) for v in values)
    lengths = (len(text) + 2 for text in texts)  # The name of a zone is longer than a Z.
    return min(max([len(name), *lengths]) + 2, WIDEST + 5)


@contextmanager
def new_book() -> Iterator[Book]:
    """Open a workbook. After the block, the file is in the book's `buffer`."""
    try:
        # XlsxWriter keeps the rows in temporary files, and leaves them open when it fails.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            book = Book(folder)
            try:
                yield book
                book.workbook.close()
            finally:
                for worksheet in book.workbook.worksheets():
                    worksheet.fh.close()
    except (OSError, FileCreateError) as cause:
        raise OutputError(f"cannot write in {tempfile.gettempdir()}: {cause}") from None
