"""Ranges of a worksheet, and what merging one does to its cells."""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from xmltools.files.sources import too_large
from xmltools.settings.sizes import Sizes
from xmltools.sheets.grid import Cell, Grid, merged_number
from xmltools.tables.spreadsheets import LAST_COLUMN, LAST_ROW, column_letter, column_position

_CELLS = re.compile(r"([A-Z]+)([0-9]+)(?::([A-Z]+)([0-9]+))?", re.IGNORECASE)
_WHOLE_ROWS = re.compile(r"([0-9]+):([0-9]+)")
_WHOLE_COLUMNS = re.compile(r"([A-Z]+):([A-Z]+)", re.IGNORECASE)


class Range(NamedTuple):
    """A rectangle of cells."""

    name: str
    rows: range
    positions: range

    @classmethod
    def of(cls, name: str) -> "Range":
        """Parse `B2:C3`, `B2`, the rows `2:3` or the columns `B:C`."""
        text = name[:30].replace("$", "")
        if match := _WHOLE_ROWS.fullmatch(text):
            text = f"A{match[1]}:{column_letter(LAST_COLUMN - 1)}{match[2]}"
        elif match := _WHOLE_COLUMNS.fullmatch(text):
            text = f"{match[1]}1:{match[2]}{LAST_ROW}"
        if not (match := _CELLS.fullmatch(text)):
            raise ValueError("not a range of cells")
        top, bottom = sorted((int(match[2]), int(match[4] or match[2])))
        left, right = sorted((column_position(match[1]), column_position(match[3] or match[1])))
        return cls(name, range(top, bottom + 1), range(left, right + 1))

    def within(self, last_row: int, width: int) -> "Range":
        """Cut off what lies below or right of the values."""
        rows = range(self.rows.start, min(self.rows.stop, last_row + 1))
        positions = range(self.positions.start, min(self.positions.stop, width))
        return Range(self.name, rows, positions)

    def covered(self) -> list[tuple[int, int]]:
        """The row and position of each cell but the first."""
        return list(product(self.rows, self.positions))[1:]


def apply_merges(
    names: Iterable[str], found: dict[int, list[Cell]], grid: Grid, sizes: Sizes
) -> None:
    """Change the cells in `found`, by row number, to what the merged ranges show."""
    last_row, width = max(found, default=0), max(map(len, found.values()), default=0)
    stated = list(map(Range.of, names))
    used = [each.within(last_row, width) for each in stated]
    if sum(len(each.rows) * len(each.positions) for each in used) > sizes.rows:
        raise too_large(sizes, "rows", "has merged ranges of over {} cells", grid.path)
    for each in used:
        _uncover(each, found)
    for whole, each in zip(stated, used, strict=True):
        # A whole column starts at a title or a header, which is no value for the rows below.
        if each.rows and each.positions and len(whole.rows) < LAST_ROW:
            _spread(each, found, grid)


def put(cells: list[Cell], position: int, value: Cell) -> None:
    """Set a cell of a row, which grows if it is too short."""
    cells += [""] * (position + 1 - len(cells))
    cells[position] = value


def _uncover(merged: Range, found: dict[int, list[Cell]]) -> None:
    """Values may lie out of sight under the first cell of a merged range."""
    for row, position in merged.covered():
        if position < len(cells := found.get(row, [])):
            cells[position] = ""
            while cells and cells[-1] == "":
                cells.pop()
            if not cells:
                del found[row]


def _spread(merged: Range, found: dict[int, list[Cell]], grid: Grid) -> None:
    """A name or date merged down several rows holds for each."""
    first, left = found.get(merged.rows[0], []), merged.positions[0]
    value = first[left] if left < len(first) else ""
    is_number = isinstance(value, Decimal)
    if is_number:
        value = merged_number(merged.name)
    elif isinstance(value, str) and re.search("[0-9]", value) and merged.covered():
        # Only its column tells a number that was typed as text from a name.
        grid.merged_texts.update(dict.fromkeys(product(merged.rows, [left]), merged.name))
    for row, position in merged.covered() if value != "" else ():
        if row in found and (is_number or position == left):
            put(found[row], position, value)
