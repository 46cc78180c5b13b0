"""The SQL type of each sort of cell, and values as a database takes and returns them."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from xmltools import amounts
from xmltools.output.text import as_text
from xmltools.tables.columns import CellType
from xmltools.wording import printable

_TYPED = (CellType.INTEGER, CellType.NUMBER, CellType.DAY, CellType.INSTANT)
# PostgreSQL refuses the first, and UTF-8 the others, which come from the names of files.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class _SqliteText(sa.types.UserDefinedType[str]):
    """A day or a time, which SQLite holds as ISO text under its type's name."""

    cache_ok = True

    def __init__(self, name: str) -> None:
        self.name = name

    def get_col_spec(self, **_: Any) -> str:
        return self.name


def stored_type(cell: CellType) -> CellType:
    """Give the type of a column in a database, where codes and words are text."""
    return cell if cell in _TYPED else CellType.TEXT


def sql_type(cell: CellType, dialect: str) -> sa.types.TypeEngine[Any]:
    """Choose a type that keeps every digit."""
    is_sqlite = dialect == "sqlite"
    if cell is CellType.INTEGER:
        return sa.BigInteger()
    if cell is CellType.NUMBER and not is_sqlite:  # SQLite's NUMERIC is a binary float.
        # Elsewhere, a NUMERIC without a scale holds whole numbers.
        return sa.Numeric() if dialect == "postgresql" else sa.Numeric(38, 12)
    if cell is CellType.DAY:
        return _SqliteText("DATE") if is_sqlite else sa.Date()
    if cell is CellType.INSTANT:
        return _SqliteText("TIMESTAMP") if is_sqlite else sa.DateTime(dialect == "postgresql")
    return sa.UnicodeText()


def converter(cell: CellType, dialect: str) -> Callable[[Any], Any]:
    """Make the function that gives a value's stored form, or None if it is not of the type."""
    is_sqlite = dialect == "sqlite"

    def integer(value: Any) -> int | None:
        return value if type(value) is int and abs(value) < 2**63 else None

    def number(value: Any) -> Decimal | str | None:
        if not isinstance(value, Decimal) and type(value) is not int:
            return None
        digits = amounts.plain(Decimal(value))
        return digits if is_sqlite else Decimal(digits)

    def day(value: Any) -> date | str | None:
        if not isinstance(value, date) or isinstance(value, datetime):
            return None
        return value.isoformat() if is_sqlite else value

    def instant(value: Any) -> datetime | str | None:
        if not isinstance(value, datetime) or value.tzinfo is None:
            return None
        try:
            moment = value.astimezone(UTC)
        except OverflowError:
            return None
        if is_sqlite:
            return moment.isoformat(" ")
        return moment if dialect == "postgresql" else moment.replace(tzinfo=None)

    return dict(zip(_TYPED, (integer, number, day, instant), strict=True)).get(cell, text)


def text(value: Any) -> str | None:
    """Write any value as text. A blank is NULL."""
    return _UNSTORABLE.sub(lambda found: printable(found[0]), as_text(value)) or None
