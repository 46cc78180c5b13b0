"""A sheet as it was saved: numbered rows of cells, not yet understood."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, TypeAlias

from xmltools import amounts, periods
from xmltools.errors import UsageError
from xmltools.findings import Finding, Place

_PADDING = (
    " \t\r\n\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u200b\u200e\u200f\u202a\u202c\u202f\u205f\u2060\u3000\ufeff"
)
ERROR_VALUE = re.compile(
    r"#(N/?[AD]|(REF|RIF|VALUE|VALORE|NAME|NOME|NUM|NULL|NULLO|DIV/0|SPILL|CALC|ESPANSIONE)[!?]"
    r"|[¡¿]\w+(/0)?[!?]|#+)|Err:\d{3}",
    re.IGNORECASE,
)
"""What a failed formula or a narrow column leaves in an English, Italian or Spanish CSV."""


@dataclass(frozen=True)
class Unreadable:
    """A cell that shows something, but holds no value that can be trusted."""

    reason: str

    def __str__(self) -> str:
        return self.reason


Cell: TypeAlias = str | Decimal | date | datetime | time | Unreadable
"""A blank is the empty string."""
Row: TypeAlias = tuple[int, Sequence[Cell]]


@dataclass
class Grid:
    path: str
    rows: list[Row]
    """The rows that are not empty, each with its number."""
    worksheet: str | None = None
    is_hidden: bool = False
    delimiter: str | None = None
    has_1904_dates: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    shown_units: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row number and position, the unit or currency that a number's format shows."""
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def place(self, row: int | None = None, column: int | None = None) -> Place:
        is_cell = self.worksheet is not None and row is not None and column is not None
        cell = f"{column_letter(column or 0)}{row}" if is_cell else None
        return Place(self.path, row, self.worksheet, cell)


def trimmed(text: str) -> str:
    return text.strip(_PADDING)


def column_letter(index: int) -> str:
    quotient, remainder = divmod(index, 26)
    return (column_letter(quotient - 1) if quotient else "") + chr(ord("A") + remainder)


def from_mappings(mappings: Iterable[Mapping[str, Any]]) -> Grid:
    """Rows given in Python, numbered from 1. The header is row 0."""
    try:
        records = [dict(mapping) for mapping in mappings]
    except (TypeError, ValueError):
        raise UsageError(
            'rows must be mappings from column names to values, as from frame.to_dict("records")'
        ) from None
    names = list(dict.fromkeys(name for record in records for name in record))
    rows: list[Row] = [(0, [str(name) for name in names])]
    for number, record in enumerate(records, 1):
        cells = [from_python(record.get(name)) for name in names]
        if any(cell != "" for cell in cells):
            rows.append((number, cells))
    return Grid("<rows>", rows)


def from_python(value: Any) -> Cell:
    try:
        if value is None:
            return ""
        if isinstance(value, str):
            return trimmed(str(value))
        if isinstance(value, float | date) and value != value:
            return Unreadable(f"{value} is not a value; pass None for a blank")
        if isinstance(value, datetime):
            return periods.aware(value) if value.tzinfo else value
        if isinstance(value, date | time):
            return value
        is_integer = hasattr(value, "__index__") and not isinstance(value, bool)
        return amounts.exact(int(value) if is_integer else value)
    except ValueError as cause:
        return Unreadable(str(cause))
