"""A sheet as it was saved: numbered rows of raw cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import TypeAlias

from xmltools.files.sources import too_large
from xmltools.findings import Place
from xmltools.settings.sizes import Sizes
from xmltools.tables.spreadsheets import SPREADSHEET_DIGITS, column_letter

HEADER_SEARCH_ROWS = 50
"""How far down a header may be."""

_CELLS_IN_A_ROW = 50
_BLANKS_IN_A_ROW = 20
_PADDING = (
    " \t\r\n\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u200b\u200e\u200f\u202a\u202c\u202f\u205f\u2060\u3000\ufeff"
)


@dataclass(frozen=True)
class Unreadable:
    """A cell that shows something, but holds no value that can be trusted."""

    reason: str
    duration: timedelta | None = None
    """What it holds, if that is a duration: the only way for a spreadsheet to show 24:00."""

    def __str__(self) -> str:
        return self.reason


Cell: TypeAlias = str | Decimal | date | datetime | time | Unreadable
"""A blank is the empty string."""
Row: TypeAlias = tuple[int, Sequence[Cell]]


@dataclass(frozen=True)
class Stale:
    """The formulas of a worksheet, when their stored results cannot be trusted."""

    cells: Sequence[tuple[int, int]]
    """The row number and position of each."""
    reason: str
    """With the way out."""


@dataclass
class Grid:
    """One worksheet, CSV file or frame."""

    path: str
    rows: list[Row]
    """The rows that are not empty, each with its number."""
    worksheet: str | None = None
    delimiter: str | None = None
    has_1904_dates: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    shown_units: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row number and position, the unit or currency that a number's format shows."""
    merged_texts: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row number and position, the merged range that a text is in."""
    stale: Stale | None = None
    unended_row: int | None = None
    """The number of the last row of a text file, if no line end follows it."""
    notes: list[str] = field(default_factory=list)

    def place(self, row: int | None = None, column: int | None = None) -> Place:
        """Give the place of a cell, a row or the whole sheet, for a finding."""
        cell = None
        if self.worksheet is not None and row is not None and column is not None:
            cell = f"{column_letter(column)}{row}"
        return Place(self.path, row, self.worksheet, cell)


def check_size(sizes: Sizes, path: str, rows: int, width: int = 0, blanks: int = 0) -> None:
    """Refuse a sheet that passes the limits.

    `blanks` lie left of a workbook's values: they take memory, but no room in the file.
    """
    if rows > sizes.rows:
        raise too_large(sizes, "rows", "has more than {} rows", path)
    if rows * width > sizes.rows * _CELLS_IN_A_ROW:
        what = f"spans more cells than {{}} rows of {_CELLS_IN_A_ROW}"
        raise too_large(sizes, "rows", what, path)
    if blanks > sizes.rows * _BLANKS_IN_A_ROW:
        what = (
            f"is {width:,} columns wide and has more blank cells than {{}} rows of "
            f"{_BLANKS_IN_A_ROW}; delete any stray cells on the right"
        )
        raise too_large(sizes, "rows", what, path)


def merged_number(name: str) -> Unreadable:
    """Refuse a number in merged cells, which may be the value of each of them, or their sum."""
    return Unreadable(f"is part of the merged cells {name}; give each its own value")


def trimmed(text: str) -> str:
    """Remove the spaces at both ends, visible or not."""
    return text.strip(_PADDING)


def from_float(value: float) -> Decimal | Unreadable:
    """Keep the 15 digits that a spreadsheet shows. The rest is the noise of binary arithmetic."""
    if not abs(value) < 10**SPREADSHEET_DIGITS:
        return Unreadable("has more than the 15 digits that a spreadsheet keeps; store it as text")
    return Decimal(f"{value:.{SPREADSHEET_DIGITS}g}")
