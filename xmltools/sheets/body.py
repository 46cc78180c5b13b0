"""Which rows of a grid are data: not titles, totals, repeated headers or hidden rows."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence

from xmltools.findings import error, warning
from xmltools.settings import Settings
from xmltools.sheets.grid import Cell, Grid, Row
from xmltools.sheets.headers import TOTAL_WORDS, Header, Vocabulary
from xmltools.sheets.rules import (
    BAD_ROW,
    HIDDEN_COLUMN,
    HIDDEN_ROW,
    SHORT_ROW,
    TOTALS,
    UNKNOWN_COLUMN,
)
from xmltools.sheets.titles import Titles
from xmltools.tables.columns import CellType, fold
from xmltools.tables.spreadsheets import column_letter
from xmltools.wording import counted, quoted

# Columns in which a company or an outage may well be called Total.
_MAY_SAY_TOTAL = {"operator", "counterparty", "participant", "otc_code", "event_type"}


class Body:
    """The rows of data below a header, none narrower than it, and the findings on them."""

    def __init__(
        self, grid: Grid, index: int, header: Header, vocabulary: Vocabulary, settings: Settings
    ) -> None:
        titles, below = Titles(grid, header, vocabulary), grid.rows[index + 1 :]
        self.findings = list(titles.check(grid.rows[:index], settings.timezone))
        self.notes: list[str] = []
        if below and titles.is_units(below[0][1]):
            self.findings += titles.wrong_units(*below.pop(0))
        self._grid, self._header, self._hidden = grid, header, settings.hidden
        self._columns = header.columns(vocabulary)
        self._read = self._columns.keys() | header.spread.values()
        self.rows = list(self._data(below))
        self.left_out = {number for number, _ in below} - {number for number, _ in self.rows}
        """The numbers of the rows below the header that are not data."""
        self._check_columns()

    def _data(self, rows: Sequence[Row]) -> Iterator[Row]:
        grid, header = self._grid, self._header
        heading, width = list(header.cells), len(header.cells)
        named_width = max(p for p, cell in enumerate(heading, 1) if cell != "")
        is_shiftable = grid.delimiter == "," and not self._ends_with_required()
        may_be_totals = _totals_labels(rows)
        for number, cells in rows:
            if number in grid.hidden_rows and not self._keeps_hidden(number):
                continue
            if len(cells) > width and grid.delimiter:
                extra = range(width, len(cells))
                if is_shiftable or any(cells[p] != "" for p in extra if p not in header.ignored):
                    self._refuse_long(number, cells)
                    continue
            is_cut = number == grid.unended_row and len(cells) < named_width
            if len(cells) < width:
                cells = [*cells, *[""] * (width - len(cells))]
            is_totals = not may_be_totals.isdisjoint(cells) and self._is_totals(number, cells)
            if not is_totals and cells[:width] != heading:
                if is_cut:
                    self._refuse_cut(number)
                yield number, cells
        if count := sum(number in grid.hidden_rows for number, _ in rows):
            done = "left out" if self._hidden == "skip" else "included"
            self.notes.append(f"{counted(count, 'hidden row')} {done}")

    def _ends_with_required(self) -> bool:
        last = self._columns.get(len(self._header.cells) - 1)
        return last is not None and last.required

    def _keeps_hidden(self, number: int) -> bool:
        if self._hidden is None:
            message = "is hidden or filtered out; give --hidden include or --hidden skip"
            self.findings.append(error(HIDDEN_ROW, message, self._grid.place(number)))
        return self._hidden != "skip"

    def _refuse_long(self, number: int, cells: Sequence[Cell]) -> None:
        message = f"has {len(cells)} cells under a header of {len(self._header.cells)}"
        if self._grid.delimiter == ",":
            message += "; a number or note that holds a comma needs quotes"
        self.findings.append(error(BAD_ROW, message, self._grid.place(number)))

    def _refuse_cut(self, number: int) -> None:
        message = (
            "the last row lacks cells and a line end, so its last value may be cut; save or copy "
            "the file again, or end the line if it is whole"
        )
        self.findings.append(error(SHORT_ROW, message, self._grid.place(number)))

    def _is_totals(self, number: int, cells: Sequence[Cell]) -> bool:
        filled = {column.name for p, column in self._columns.items() if cells[p] != ""}
        required = (column for column in self._columns.values() if column.required)
        gaps = [column for column in required if filled.isdisjoint((column.name, column.unless))]
        for position, cell in enumerate(cells):
            if not _is_totals_label(cell):
                continue
            column = self._columns.get(position)
            is_name = bool(column and column.name in _MAY_SAY_TOTAL)
            if column and column.type is not CellType.TEXT and not is_name:
                is_certain, is_likely = bool(gaps), True
            else:
                # Beside a remark, a number that is missing may simply have been forgotten.
                is_first = all(earlier == "" for earlier in cells[:position])
                is_certain = is_first and any(gap.type is not CellType.NUMBER for gap in gaps)
                is_likely = (
                    is_first and not is_name and bool(TOTAL_WORDS.fullmatch(fold(str(cell))))
                )
            place = self._grid.place(number, position)
            if is_certain:
                message = f"{quoted(cell)} marks a row of totals, which is left out"
                self.findings.append(warning(TOTALS, message, place))
                return True
            if is_likely:
                message = f"{quoted(cell)} looks like a row of totals; delete it, or reword this"
                self.findings.append(error(BAD_ROW, message, place))
                return True
        return False

    def _check_columns(self) -> None:
        hidden = self._grid.hidden_columns & self._read
        width = max((len(cells) for _, cells in self.rows), default=0)
        watched = sorted(set(range(width)) - self._read - self._header.ignored | hidden)
        firsts: dict[int, int] = {}
        for number, cells in self.rows if watched else ():
            for position in watched[: bisect_left(watched, len(cells))]:
                if cells[position] != "":
                    firsts.setdefault(position, number)
        for position, first in sorted(firsts.items()):
            letter, place = column_letter(position), self._grid.place(first, position)
            if position in hidden:
                message = f"column {letter} is hidden, and is read like any other"
                self.findings.append(warning(HIDDEN_COLUMN, message, place))
            else:
                message = (
                    f"column {letter} has values but no header; name it, or give --ignore {letter}"
                )
                self.findings.append(error(UNKNOWN_COLUMN, message, place))


def _totals_labels(rows: Sequence[Row]) -> set[Cell]:
    return set(filter(_is_totals_label, {cell for _, cells in rows for cell in cells}))


def _is_totals_label(cell: Cell) -> bool:
    """`Total`, or what a spreadsheet's subtotals make of it: `Totale NORD`, `NORD Total`."""
    if not isinstance(cell, str) or not re.search("tot|s[ou]m", cell, re.IGNORECASE):
        return False
    words = cell.split()
    return any(TOTAL_WORDS.fullmatch(fold(word)) for word in (cell, words[0], words[-1]))
