"""Rows given in Python to a grid: mappings, or a pandas or polars DataFrame.

Neither library is imported. Their frames and values are recognised by their methods and names.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, Protocol

from xmltools import amounts, periods
from xmltools.errors import UsageError
from xmltools.sheets.grid import Cell, Grid, Row, Unreadable, from_float, trimmed


class Frame(Protocol):
    """A pandas or polars DataFrame."""

    @property
    def columns(self) -> Iterable[object]:
        """The headers."""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows, and of columns."""


def from_rows(source: Frame | Iterable[Mapping[str, Any]]) -> Grid:
    """Make a grid whose header is row 0, and whose rows count from 1."""
    names, lines = _names_and_values(source)
    rows: list[Row] = [(0, [trimmed(str(name)) for name in names])]
    for number, line in enumerate(lines, 1):
        cells = list(map(_from_row, line))
        if any(cell != "" for cell in cells):
            rows.append((number, cells))
    return Grid("<rows>", rows)


def _names_and_values(source: Any) -> tuple[Sequence[object], Iterable[Iterable[Any]]]:
    if type(source).__name__ == "LazyFrame":
        raise UsageError("a polars LazyFrame has no rows yet; call its collect() first")
    if hasattr(type(source), "iter_rows"):
        return source.columns, source.iter_rows()
    if hasattr(type(source), "itertuples"):
        # An index with a name is a column. One without only numbers the rows.
        if named := [name for name in source.index.names if name is not None]:
            source = source.reset_index(named, drop=False, allow_duplicates=True)
        return list(source.columns), source.itertuples(index=False, name=None)
    try:
        records = [dict(mapping) for mapping in source]
    except (TypeError, ValueError):
        raise UsageError(
            "rows must be a pandas or polars DataFrame, or mappings from column names to values"
        ) from None
    names = list(dict.fromkeys(name for record in records for name in record))
    return names, (map(record.get, names) for record in records)


def _from_row(value: Any) -> Cell:
    """Convert a value of a frame, where a price may be a float, and a blank NaN, NA or NaT."""
    value = _without_numpy(value)
    if type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else from_float(value)
    return from_python(value)


def from_python(value: Any) -> Cell:
    """Convert a single value, such as an argument. A float is refused, as it is in a model."""
    value = _without_numpy(value)
    try:
        if value is None:
            return ""
        if isinstance(value, str):
            return trimmed(str(value))
        if type(value).__name__ == "Period":
            return Unreadable(
                f"{value} is a pandas Period, which has no time zone; give its start, "
                "with to_timestamp() and, for a time, tz_localize()"
            )
        if isinstance(value, float | date) and value != value:  # NaN or NaT
            return Unreadable(f"{value} is not a value; pass None for a blank")
        if getattr(value, "nanosecond", 0):
            return Unreadable(f"{value} is more precise than a microsecond")
        if isinstance(value, timedelta):
            return Unreadable(
                f"{value} is a duration; give a number or a time, not timedelta", value
            )
        if isinstance(value, datetime):
            # A pandas Timestamp becomes a plain datetime.
            moment = datetime.combine(value.date(), value.timetz())
            return periods.aware(moment) if moment.tzinfo else moment
        return value if isinstance(value, date | time | Unreadable) else amounts.exact(value)
    except ValueError as cause:
        return Unreadable(str(cause))


def _without_numpy(value: Any) -> Any:
    if type(value).__module__ != "numpy" or getattr(value, "shape", None) != ():
        return value
    # In nanoseconds, `item` would give a time or a duration as a plain number.
    if value.dtype.kind in "mM" and isinstance(value.item(), int):
        coarse = value.astype(f"{value.dtype.kind}8[us]")
        if coarse != value or isinstance(coarse.item(), int):
            return Unreadable(f"{value} is not a time in whole microseconds")
        return coarse.item()
    return value.item()
