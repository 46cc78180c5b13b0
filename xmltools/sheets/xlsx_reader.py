"""A worksheet to a grid, with what is hidden and what is merged."""

from functools import partial
from itertools import islice

from xmltools.cache import Memo
from xmltools.sheets.grid import HEADER_SEARCH_ROWS, Cell, Grid, check_size
from xmltools.sheets.workbook import TRUE, Handler, Workbook, Worksheet, says_stale
from xmltools.sheets.xlsx_cells import read_cell
from xmltools.sheets.xlsx_formulas import Formulas
from xmltools.sheets.xlsx_ranges import apply_merges, put
from xmltools.tables.spreadsheets import LAST_COLUMN, column_position

# How much of a worksheet is looked at to tell whether it is the one that is meant.
_PREVIEW_COLUMNS, _PREVIEW_PIECES = 200, 64


def read_worksheet(book: Workbook, sheet: Worksheet) -> Grid:
    """The whole worksheet."""
    cells = _Cells(book, sheet)
    book.parse(sheet.part, cells)
    apply_merges(cells.merged, cells.rows, cells.grid, book.sizes)
    cells.grid.stale = cells.formulas.stale(is_flagged=book.is_stale or cells.is_stale)
    return cells.as_grid()


def preview(book: Workbook, sheet: Worksheet) -> Grid:
    """The top left of a worksheet, so that a large one that is not meant costs nothing."""
    cells = _Cells(book, sheet, _PREVIEW_COLUMNS)
    for _ in islice(book.parse_in_pieces(sheet.part, cells), _PREVIEW_PIECES):
        if len(cells.rows) > HEADER_SEARCH_ROWS:
            break
    return cells.as_grid()


class _Cells(Handler):
    """Collects a worksheet's cells. It runs for every element, so it is written for speed."""

    def __init__(self, book: Workbook, sheet: Worksheet, columns: int | None = None) -> None:
        super().__init__()
        self.rows: dict[int, list[Cell]] = {}
        self.merged: list[str] = []
        self.formulas = Formulas()
        self.is_stale = False
        self._book, self._preview_columns = book, columns
        self.grid = Grid(book.path, [], sheet.title, has_1904_dates=book.has_1904_dates)
        self._read, self._positions = Memo(partial(read_cell, book)), Memo(column_position)
        self._number, self._position, self._width, self._blanks = 0, -1, 0, 0
        self._cell: dict[str, str] = {}
        self._runs: list[str] = []
        self._is_formula, self._formula = False, ""

    def as_grid(self) -> Grid:
        self.grid.rows = sorted(self.rows.items())
        return self.grid

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.texts.clear()
        name = self.names[name]
        if name == "c":
            self._cell, self._runs, self._is_formula = attributes, [], False
        elif name == "v":
            pass
        elif name == "f":
            self._is_formula = True
            if attributes.get("t") in ("array", "dataTable") and "ref" in attributes:
                self.formulas.add_array(attributes["ref"])
        elif name == "sheetCalcPr":
            self.is_stale = says_stale(attributes)
        elif name == "is":
            # Some programs store the text in a `v` as well.
            self._cell["t"], self._runs = "inlineStr", []
        elif self.depth == 3:
            self._start_other(name, attributes)

    def _start_other(self, name: str, attributes: dict[str, str]) -> None:
        size = attributes.get("ht" if name == "row" else "width")
        is_hidden = attributes.get("hidden") in TRUE or not float(size or 1)
        if name == "row":
            self._number, self._position = int(attributes.get("r", self._number + 1)), -1
            if is_hidden:
                self.grid.hidden_rows.add(self._number)
        elif name == "col" and is_hidden:
            first, last = int(attributes["min"]), int(attributes.get("max", attributes["min"]))
            self.grid.hidden_columns.update(range(max(first - 1, 0), min(last, LAST_COLUMN)))
        elif name == "mergeCell":
            self.merged.append(attributes["ref"])

    def end(self, name: str) -> None:
        self.depth -= 1
        name = self.names[name]
        if name == "v" or name == "t":
            self._runs.append("".join(self.texts))
        elif name == "c":
            cell = self._cell
            if reference := cell.get("r"):
                letters = reference.rstrip("0123456789")
                self._position = self._positions[letters]
                self._number = int(reference[len(letters) :])
            else:
                self._position += 1
            if self._runs or self._is_formula:
                text = "".join(self._runs) if self._runs else None
                value, unit = self._read[cell.get("t"), cell.get("s"), text, self._is_formula]
                if value != "":
                    self._add(value, unit)
                if self._is_formula or self.formulas.array_ends:
                    self._add_result(text)
        elif name == "f":
            # The later cells of a shared formula have no text, and are judged as the last one.
            self._formula = "".join(self.texts) or self._formula
        elif name == "rPh":
            self._runs.pop()

    def _add_result(self, text: str | None) -> None:
        is_in_array = self._number <= self.formulas.array_ends.get(self._position, 0)
        if text is None or not (self._is_formula or is_in_array):
            return
        if self._cell.get("t") == "s" and text.strip():
            text = self._book.strings[int(text)]
        self.formulas.add(self._number, self._position, text, self._formula)

    def _add(self, value: Cell, unit: str | None) -> None:
        number, position = self._number, self._position
        if self._preview_columns and position >= self._preview_columns:
            return
        cells = self.rows.get(number)
        if cells is not None and position == len(cells) < self._width:
            cells.append(value)
        else:
            cells = self.rows.setdefault(number, [])
            self._width = max(self._width, position + 1)
            self._blanks += max(position - len(cells), 0)
            if not self._preview_columns:
                book = self._book
                check_size(book.sizes, book.path, len(self.rows), self._width, self._blanks)
            put(cells, position, value)
        if unit:
            self.grid.shown_units[number, position] = unit
