"""What a workbook for a manager shows before its rows: a summary, charts and grids.

These classes only describe it. `xlsx_overview` draws it, and the other formats leave it out.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal
from zoneinfo import ZoneInfo

from xmltools.tables.columns import Table

LOCAL_SUFFIX = "_local"
"""Ends the header of the column that shows another one in local time. It is not read back."""
OVERVIEW_NAME = "xmltools_overview"
"""A name that is defined on each worksheet of an overview, so that `build` skips it."""


class Mark(StrEnum):
    """Why a row is coloured."""

    REJECTED = "rejected"
    """Red. Also for a row on which two sources disagree."""
    IN_DOUBT = "in doubt"
    """Amber."""
    TOTAL = "total"
    """Pale blue."""


@dataclass(frozen=True)
class Chart:
    """A chart of a table: the first column is the x axis, and each other one is a series.

    The table's name is the title. A blank is drawn as a gap, not as zero.
    """

    table: Table
    style: Literal["line", "column"]
    unit: str
    """The title of the y axis, such as MW."""


@dataclass(frozen=True)
class Pivot:
    """A table's rows laid out as a grid, on a worksheet that has the table's name.

    No two rows may have the same `down` and `across`. A cell takes the mark of its row.
    """

    table: Table
    down: tuple[str, ...]
    """The columns whose values name a line of the grid."""
    across: str
    """The column whose values, sorted, head the grid's columns."""
    value: str
    note: str = ""
    """A line above the grid, such as what the numbers mean."""
    labels: Mapping[Any, str] = field(default_factory=dict)
    """A second heading for each value of `across`, such as a period's clock time."""
    totals: Table | None = None
    """A row for each line, with the `down` columns. The others are shown before the grid's."""


@dataclass(frozen=True)
class Overview:
    """The first worksheets of a workbook. Columns that are secret never appear in them."""

    title: str
    zone: ZoneInfo
    """The local time, which is shown beside each time in UTC."""
    attention: Sequence[str | Table] = ()
    """What needs attention, as sentences or as rows under their table's name."""
    totals: Sequence[Table] = ()
    """Each is shown under its name."""
    notes: Sequence[str] = ()
    """Lines under the title, such as what the figures do not show."""
    charts: Sequence[Chart] = ()
    pivots: Sequence[Pivot] = ()
    mark: Callable[[Mapping[str, Any]], Mark | None] = lambda row: None
    """Is asked about each row of every table in the workbook."""
