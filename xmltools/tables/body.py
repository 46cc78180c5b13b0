"""Which rows of a grid are data: not titles, totals, repeated headers or hidden rows."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from xmltools.findings import Finding, error, warning
from xmltools.tables.columns import CellType, fold
from xmltools.tables.grid import Cell, Grid, Row, column_letter
from xmltools.tables.headers import TOTALS, Header, Vocabulary
from xmltools.wording import counted, quoted

# Columns in which a company or a remark may well be called Total.
_MAY_SAY_TOTAL = {"operator", "counterparty", "participant", "otc_code"}


class Body:
    def __init__(
        self, grid: Grid, index: int, header: Header, vocabulary: Vocabulary, hidden: str | None
    ) -> None:
        self.findings: list[Finding] = []
        self.notes: list[str] = []
        self._grid, self._header, self._hidden = grid, header, hidden
        self._columns = {p: vocabulary.columns[name] for name, p in header.positions.items()}
        self._read = self._columns.keys() | header.periods.values()
        self._width = max(len(cells) for _, cells in grid.rows[index:])
        self._check_titles(grid.rows[:index])
        self.rows = list(self._data(grid.rows[index + 1 :]))
        self._check_columns()

    def _check_titles(self, titles: Sequence[Row]) -> None:
        for number, cells in titles:
            filled = [cells[p] for p in self._read if p < len(cells) and cells[p] != ""]
            has_number = any(
                isinstance(c, Decimal) or re.fullmatch(r"[\d.,]+", str(c)) for c in filled
            )
            if has_number and len(filled) >= max(2, len(self._read) * 2 / 3):
                message = "looks like data, but stands above the header; move or delete it"
                self.findings.append(error("bad-row", message, self._grid.place(number)))

    def _data(self, rows: Sequence[Row]) -> Iterator[Row]:
        grid, header = self._grid, self._header
        heading = [*header.cells, *[""] * (self._width - len(header.cells))]
        is_shiftable = grid.delimiter == "," and not self._ends_with_required()
        may_be_totals = _totals_labels(rows)
        for number, cells in rows:
            if number in grid.hidden_rows and not self._keeps_hidden(number):
                continue
            if len(cells) > len(header.cells) and grid.delimiter:
                extra = range(len(header.cells), len(cells))
                if is_shiftable or any(cells[p] != "" for p in extra if p not in header.ignored):
                    self._refuse_long(number, cells)
                    continue
            if len(cells) < self._width:
                cells = [*cells, *[""] * (self._width - len(cells))]
            is_totals = not may_be_totals.isdisjoint(cells) and self._is_totals(number, cells)
            if not is_totals and cells != heading:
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
            self.findings.append(error("hidden-row", message, self._grid.place(number)))
        return self._hidden != "skip"

    def _refuse_long(self, number: int, cells: Sequence[Cell]) -> None:
        message = f"has {len(cells)} cells under a header of {len(self._header.cells)}"
        if self._grid.delimiter == ",":
            message += "; a number or note that holds a comma needs quotes"
        self.findings.append(error("bad-row", message, self._grid.place(number)))

    def _is_totals(self, number: int, cells: Sequence[Cell]) -> bool:
        filled = {column.name for p, column in self._columns.items() if cells[p] != ""}
        required = (column for column in self._columns.values() if column.required)
        has_gap = any(filled.isdisjoint((column.name, column.unless)) for column in required)
        for position, cell in enumerate(cells):
            if not _is_totals_label(cell):
                continue
            column = self._columns.get(position)
            is_remark = not column or column.type is CellType.TEXT or column.name in _MAY_SAY_TOTAL
            is_first = all(earlier == "" for earlier in cells[:position])
            place = self._grid.place(number, position)
            if has_gap and (is_first or not is_remark):
                message = f"{quoted(cell)} marks a row of totals, which is left out"
                self.findings.append(warning("totals", message, place))
                return True
            if not is_remark and TOTALS.fullmatch(fold(str(cell))):
                message = f"{quoted(cell)} looks like a row of totals; delete the row"
                self.findings.append(error("bad-row", message, place))
                return True
        return False

    def _check_columns(self) -> None:
        for position in range(self._width):
            is_hidden = position in self._grid.hidden_columns and position in self._read
            if not is_hidden and (position in self._read or position in self._header.ignored):
                continue
            first = next((number for number, cells in self.rows if cells[position] != ""), None)
            if first is None:
                continue
            letter, place = column_letter(position), self._grid.place(first, position)
            if is_hidden:
                message = f"column {letter} is hidden, and is read like any other"
                self.findings.append(warning("hidden-column", message, place))
            else:
                message = (
                    f"column {letter} has values but no header; name it, or give --ignore {letter}"
                )
                self.findings.append(error("unknown-column", message, place))


def _totals_labels(rows: Sequence[Row]) -> set[Cell]:
    return set(filter(_is_totals_label, {cell for _, cells in rows for cell in cells}))


def _is_totals_label(cell: Cell) -> bool:
    """`Total`, or what a spreadsheet's subtotals make of it: `Totale NORD`, `NORD Total`."""
    if not isinstance(cell, str) or not re.search("tot|s[ou]m", cell, re.IGNORECASE):
        return False
    words = cell.split()
    return any(TOTALS.fullmatch(fold(word)) for word in (cell, words[0], words[-1]))
