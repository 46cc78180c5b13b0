"""Whether the results that a worksheet stores for its formulas can be trusted.

We calculate nothing. A program that writes a workbook without calculating it stores an old result
or a 0, and asks for a calculation on opening. LibreOffice drops that request, and keeps the 0.
"""

import re

from xmltools.sheets.grid import Stale
from xmltools.sheets.xlsx_ranges import Range
from xmltools.tables.spreadsheets import LAST_COLUMN

RECALCULATE = (
    "recalculate the workbook (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and then save "
    "it, since a plain save may keep the old result"
)
_ZERO = re.compile(r"\s*[+-]?0+(\.0*)?([eE][+-]?[0-9]+)?\s*")
_VOLATILE = re.compile(r"\b(TODAY|NOW|RAND|RANDBETWEEN|CELL|INFO)\(")


def is_volatile(formula: str) -> bool:
    """Tell whether LibreOffice calculates it on every opening, and so it proves nothing."""
    return bool(_VOLATILE.search(formula))


def is_zero(text: str) -> bool:
    """Tell whether a stored result is the number 0."""
    return bool(_ZERO.fullmatch(text))


class Formulas:
    """Collects the cells of one worksheet that hold the result of a formula."""

    def __init__(self) -> None:
        self.array_ends: dict[int, int] = {}
        """By position, the last row that an array formula fills. Only its first cell has it."""
        self._cells: list[tuple[int, int]] = []
        self._zeros: list[tuple[int, int]] = []
        self._has_other_than_zero = False

    def add_array(self, name: str) -> None:
        """Note the range that an array formula or a data table fills."""
        filled = Range.of(name)
        self.array_ends.update(dict.fromkeys(filled.positions[:LAST_COLUMN], filled.rows[-1]))

    def add(self, number: int, position: int, result: str, formula: str) -> None:
        """Note a cell with the text that is stored for it."""
        self._cells.append((number, position))
        if is_zero(result):
            self._zeros.append((number, position))
        elif not self._has_other_than_zero and not is_volatile(formula):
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
