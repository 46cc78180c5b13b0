"""What an XLSX file stores, a row at a time. The only module that knows openpyxl's inner parts.

openpyxl's usual mode keeps an object for each cell, and needs a second load to tell a formula's
result from a blank. Its read-only mode drops what is hidden or merged. So the parser behind both
is used.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from xmltools.cache import Memo
from xmltools.errors import InvalidMessage, refusal
from xmltools.settings.sizes import Sizes, check_sheet, too_large

_FILLED_ROW = re.compile(rb"</(?:\w+:)?row>")
_TRUE = ("1", "true")


class Stored(NamedTuple):
    """One cell. The value of a formula is its stored result."""

    value: Any
    data_type: str
    number_format: str
    is_formula: bool


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        cell["is_formula"] = element.find(FORMULA_TAG) is not None
        return cell


class Worksheet:
    """What is hidden or merged is known once `cells` has been read to its end."""

    def __init__(self, sheet: Any, is_stale: bool) -> None:
        self._sheet = sheet
        self.title: str = sheet.title
        self.is_hidden: bool = sheet.sheet_state != "visible"
        self.has_1904_dates: bool = sheet.parent.epoch == CALENDAR_MAC_1904
        self.is_stale = is_stale
        """Whether the program that saved it left the formulas to be worked out on opening."""
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.merged: list[Any] = []

    def cells(self) -> Iterator[tuple[int, int, Stored]]:
        """Each with its row's number, and its position from 0."""
        sheet, book = self._sheet, self._sheet.parent
        formats = Memo(lambda style: ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format)
        with sheet._get_source() as source:
            parser: Any = _Parser(
                source,
                sheet._shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            for number, cells in parser.parse():
                look = parser.row_dimensions.pop(str(number), {})
                if look.get("hidden") in _TRUE or float(look.get("ht", 1)) == 0:
                    self.hidden_rows.add(number)
                for cell in cells:
                    shown, is_formula = formats[cell["style_id"] or 0], cell["is_formula"]
                    stored = Stored(cell["value"], cell["data_type"], shown, is_formula)
                    yield cell["row"], cell["column"] - 1, stored
        for look in parser.column_dimensions.values():
            if look.get("hidden") in _TRUE:
                first, last = int(look["min"]), int(look.get("max", look["min"]))
                self.hidden_columns.update(range(first - 1, min(last, 1 << 14)))
        self.merged = list(parser.merged_cells.mergeCell) if parser.merged_cells else []


@contextmanager
def worksheets(data: bytes, path: str, sizes: Sizes) -> Iterator[list[Worksheet]]:
    """Damage may only show as the cells are read, so they are read inside the block."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_format(archive.namelist(), path)
            _check_size(archive, path, sizes)
            is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        with warnings.catch_warnings():
            # They concern styles and extensions that would be lost on saving, which we never do.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            with closing(book):
                yield [Worksheet(sheet, bool(is_stale)) for sheet in book.worksheets]
    # openpyxl meets a damaged file with whatever its zip and XML parsers happen to raise.
    except Exception as cause:
        if isinstance(cause, MemoryError | InvalidMessage):
            raise
        message = "is a damaged or incomplete workbook; open it and save it again"
        raise refusal("not-a-sheet", message, path) from None


def _check_format(names: list[str], path: str) -> None:
    if "xl/workbook.xml" not in names:
        what = "an OpenDocument file" if "content.xml" in names else "not an .xlsx workbook"
        raise refusal("not-a-sheet", f"is {what}; use Save As and choose .xlsx or .csv", path)


def _check_size(archive: zipfile.ZipFile, path: str, sizes: Sizes) -> None:
    """Before any cell is parsed, so that the refusal is quick."""
    # zipfile never gives more bytes than an entry declares.
    if sum(entry.file_size for entry in archive.infolist()) > sizes.workbook_mb << 20:
        raise too_large(sizes, "workbook_mb", "is larger than {} once unpacked", path)
    for name in archive.namelist():
        if name.endswith(".xml"):
            check_sheet(sizes, path, len(_FILLED_ROW.findall(archive.read(name))), 0)
