"""A worksheet to a grid, with what is hidden, what is merged and which formulas are stale."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from itertools import islice, product
from typing import NamedTuple

from xmltools.cache import Memo
from xmltools.files.sources import too_large
from xmltools.settings.sizes import Sizes
from xmltools.sheets.grid import HEADER_SEARCH_ROWS, Cell, Grid, Stale, check_size, merged_number
from xmltools.sheets.xlsx.formats import RECALCULATE, is_zero, shown_cell
from xmltools.sheets.xlsx.workbook import TRUE, Handler, Workbook, Worksheet, says_stale
from xmltools.tables.spreadsheets import LAST_COLUMN, LAST_ROW, column_letter, column_position

# How much of a worksheet is looked at to tell whether it is the one that is meant.
_PREVIEW_COLUMNS = 200
_PREVIEW_PIECES = 64
# LibreOffice calculates these on every opening, so their results prove nothing.
_VOLATILE = re.compile(r"\b(TODAY|NOW|RAND|RANDBETWEEN|CELL|INFO)\(")
_CELLS = re.compile(r"([A-Z]+)([0-9]+)(?::([A-Z]+)([0-9]+))?", re.IGNORECASE)
_WHOLE_ROWS = re.compile(r"([0-9]+):([0-9]+)")
_WHOLE_COLUMNS = re.compile(r"([A-Z]+):([A-Z]+)", re.IGNORECASE)


def read_worksheet(book: Workbook, sheet: Worksheet) -> Grid:
    """Read a whole worksheet."""
    cells = _Cells(book, sheet)
    book.parts.parse(sheet.part, cells)
    _apply_merges(cells.merged, cells.rows, cells.grid, book.sizes)
    cells.grid.stale = cells.formulas.stale(is_flagged=book.is_stale or cells.is_stale)
    return cells.as_grid()


def preview(book: Workbook, sheet: Worksheet) -> Grid:
    """Read the top left of a worksheet, so that a large one that is not meant costs nothing."""
    cells = _Cells(book, sheet, _PREVIEW_COLUMNS)
    for _ in islice(book.parts.parse_in_pieces(sheet.part, cells), _PREVIEW_PIECES):
        if len(cells.rows) > HEADER_SEARCH_ROWS:
            break
    return cells.as_grid()


class _Cells(Handler):
    """Collects a worksheet's cells. It runs for every element, so it is written for speed.

    A cell is a `c`. It holds a value `v`, a formula `f`, or a text `is` made of runs `t`.
    """

    def __init__(self, book: Workbook, sheet: Worksheet, columns: int | None = None) -> None:
        super().__init__()
        self.grid = Grid(book.path, [], sheet.title, has_1904_dates=book.has_1904_dates)
        self.rows: dict[int, list[Cell]] = {}
        self.merged: list[str] = []
        self.formulas = _Formulas()
        self.is_stale = False
        self._book = book
        self._preview_columns = columns
        self._shown = Memo(partial(shown_cell, book))
        self._positions = Memo(column_position)
        self._width = 0
        self._blanks = 0
        # The cell that is being parsed.
        self._number = 0
        self._position = -1
        self._cell: dict[str, str] = {}
        self._runs: list[str] = []
        self._is_formula = False
        self._formula = ""

    def as_grid(self) -> Grid:
        self.grid.rows = sorted(self.rows.items())
        return self.grid

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.texts.clear()
        name = self.names[name]
        if name == "c":
            self._cell = attributes
            self._runs = []
            self._is_formula = False
        elif name == "v":
            pass  # It is frequent, and need not meet the tests below.
        elif name == "f":
            self._is_formula = True
            if attributes.get("t") in ("array", "dataTable") and "ref" in attributes:
                self.formulas.add_array(attributes["ref"])
        elif name == "sheetCalcPr":
            self.is_stale = says_stale(attributes)
        elif name == "is":
            # Some programs store the text in a `v` as well.
            self._cell["t"] = "inlineStr"
            self._runs = []
        elif self.depth == 3:
            self._start_other(name, attributes)

    def _start_other(self, name: str, attributes: dict[str, str]) -> None:
        size = attributes.get("ht" if name == "row" else "width")
        is_hidden = attributes.get("hidden") in TRUE or float(size or 1) == 0
        if name == "row":
            self._number = int(attributes.get("r", self._number + 1))
            self._position = -1
            if is_hidden:
                self.grid.hidden_rows.add(self._number)
        elif name == "col" and is_hidden:
            first = int(attributes["min"])
            last = int(attributes.get("max", first))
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
                value, unit = self._shown[cell.get("t"), cell.get("s"), text, self._is_formula]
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
            _put(cells, position, value)
        if unit:
            self.grid.shown_units[number, position] = unit


def _put(cells: list[Cell], position: int, value: Cell) -> None:
    """Set a cell of a row, which grows if it is too short."""
    cells += [""] * (position + 1 - len(cells))
    cells[position] = value


class _Formulas:
    """Collects the cells that hold the result of a formula, to tell which are stale.

    We calculate nothing. A program that writes a workbook without calculating it stores an old
    result or a 0, and asks for a calculation on opening. LibreOffice drops that request, and keeps
    the 0.
    """

    def __init__(self) -> None:
        self.array_ends: dict[int, int] = {}
        """By position, the last row that an array formula fills. Only its first cell has it."""
        self._cells: list[tuple[int, int]] = []
        self._zeros: list[tuple[int, int]] = []
        self._has_other_than_zero = False

    def add_array(self, name: str) -> None:
        """Note the range that an array formula or a data table fills."""
        filled = _Range.of(name)
        self.array_ends.update(dict.fromkeys(filled.positions[:LAST_COLUMN], filled.rows[-1]))

    def add(self, number: int, position: int, result: str, formula: str) -> None:
        """Note a cell with the text that is stored for it."""
        self._cells.append((number, position))
        if is_zero(result):
            self._zeros.append((number, position))
        elif not self._has_other_than_zero and not _VOLATILE.search(formula):
            self._has_other_than_zero = True

    def stale(self, *, is_flagged: bool) -> Stale | None:
        """Give the cells whose results are in doubt. The file may have a flag for it."""
        if not self._cells:
            return None
        if is_flagged:
            return Stale(self._cells, f"the file says that it was not calculated; {RECALCULATE}")
        if self._has_other_than_zero or not self._zeros:
            return None
        reason = (
            "every formula of this worksheet gives 0, as when none was ever calculated; "
            f"{RECALCULATE}; if 0 is right, type it as a number"
        )
        return Stale(self._zeros, reason)


class _Range(NamedTuple):
    """A rectangle of cells."""

    name: str
    rows: range
    positions: range

    @classmethod
    def of(cls, name: str) -> "_Range":
        """Parse `B2:C3`, `B2`, the rows `2:3` or the columns `B:C`."""
        text = name[:30].replace("$", "")
        if match := _WHOLE_ROWS.fullmatch(text):
            text = f"A{match[1]}:{column_letter(LAST_COLUMN - 1)}{match[2]}"
        elif match := _WHOLE_COLUMNS.fullmatch(text):
            text = f"{match[1]}1:{match[2]}{LAST_ROW}"
        match = _CELLS.fullmatch(text)
        if match is None:
            raise ValueError("not a range of cells")
        top, bottom = sorted((int(match[2]), int(match[4] or match[2])))
        left, right = sorted((column_position(match[1]), column_position(match[3] or match[1])))
        return cls(name, range(top, bottom + 1), range(left, right + 1))

    def within(self, last_row: int, width: int) -> "_Range":
        """Cut off what lies below or right of the values."""
        rows = range(self.rows.start, min(self.rows.stop, last_row + 1))
        positions = range(self.positions.start, min(self.positions.stop, width))
        return _Range(self.name, rows, positions)

    def covered(self) -> list[tuple[int, int]]:
        """List the row and position of each cell but the first."""
        return list(product(self.rows, self.positions))[1:]


def _apply_merges(
    names: Iterable[str], rows: dict[int, list[Cell]], grid: Grid, sizes: Sizes
) -> None:
    """Change the cells in `rows`, by row number, to what the merged ranges show."""
    last_row = max(rows, default=0)
    width = max(map(len, rows.values()), default=0)
    stated = [_Range.of(name) for name in names]
    used = [each.within(last_row, width) for each in stated]
    if sum(len(each.rows) * len(each.positions) for each in used) > sizes.rows:
        raise too_large(sizes, "rows", "has merged ranges of over {} cells", grid.path)
    for each in used:
        _clear_covered(each, rows)
    for whole, each in zip(stated, used, strict=True):
        # A whole column starts at a title or a header, which is no value for the rows below.
        if each.rows and each.positions and len(whole.rows) < LAST_ROW:
            _repeat_first(each, rows, grid)


def _clear_covered(merged: _Range, rows: dict[int, list[Cell]]) -> None:
    """Remove the values that lie out of sight, under the first cell of a merged range."""
    for number, position in merged.covered():
        cells = rows.get(number, [])
        if position < len(cells):
            cells[position] = ""
            while cells and cells[-1] == "":
                cells.pop()
            if not cells:
                del rows[number]


def _repeat_first(merged: _Range, rows: dict[int, list[Cell]], grid: Grid) -> None:
    """Give each row the name or date that is merged down over it. Refuse a merged number."""
    first_row = rows.get(merged.rows[0], [])
    left = merged.positions[0]
    value = first_row[left] if left < len(first_row) else ""
    if value == "":
        return
    is_number = isinstance(value, Decimal)
    if is_number:
        value = merged_number(merged.name)
    elif isinstance(value, str) and re.search("[0-9]", value) and merged.covered():
        # Only its column tells a number that was typed as text from a name.
        for number in merged.rows:
            grid.merged_texts[number, left] = merged.name
    for number, position in merged.covered():
        if number in rows and (is_number or position == left):
            _put(rows[number], position, value)
