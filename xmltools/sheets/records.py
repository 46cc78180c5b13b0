"""A sheet that has been read: its typed rows, and the cell that each value came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from xmltools.findings import Finding, Place, error
from xmltools.sheets.grid import Cell, Grid
from xmltools.sheets.headers import Header
from xmltools.tables.columns import DIRECTION, QUANTITY, Column
from xmltools.wording import fold


class Origin(NamedTuple):
    """The row of the grid that a record comes from."""

    number: int
    cells: Sequence[Cell]
    key: int | str | None = None
    """In a wide layout, the interval or unit whose column has the record's quantity."""


class Rounded(NamedTuple):
    """A quantity that `--round` changed."""

    row: Mapping[str, Any]
    change: Decimal
    """By how many MW its size grew."""


@dataclass
class SheetRecords:
    """What `read_sheet` gives. A record is known by its index in `rows`."""

    grid: Grid
    header: Header
    columns: Mapping[str, Column]
    origins: Sequence[Origin]
    fixed: Mapping[str, Any]
    """The values that `--set` gives to every row."""
    positive: str | None
    """The direction of a positive quantity, if signs give the directions."""
    rows: list[dict[str, Any]] = field(default_factory=list)
    """The values of each record by column. A blank is None, and a refused cell has no key."""
    findings: list[Finding] = field(default_factory=list)
    """Those from `read_sheet` have the levels that the user's `[rules]` give them."""
    notes: list[str] = field(default_factory=list)
    """How the sheet was read."""
    rounded: list[Rounded] = field(default_factory=list)

    @cached_property
    def positions(self) -> dict[str, int]:
        """The position of each column that is read from the sheet, and not from `--set`."""
        positions = self.header.positions
        return {name: positions[name] for name in positions if name not in self.fixed}

    @cached_property
    def titles(self) -> list[str]:
        """The texts above the header."""
        above = (cells for number, cells in self.grid.rows if number < self.header.row)
        return [cell for cells in above for cell in cells if isinstance(cell, str)]

    def has(self, name: str) -> bool:
        """Tell whether the sheet or `--set` gives this column."""
        if name == DIRECTION and self.positive is not None:
            return True
        return self.header.is_spread(name) or name in self.positions or name in self.fixed

    def position(self, index: int, name: str | None) -> int | None:
        """Find the position of the cell that gave a record's value, if a cell did."""
        if name == DIRECTION and self.positive:
            name = QUANTITY
        if name is None or name in self.fixed:
            return None
        key = self.origins[index].key
        if key and self.header.is_spread(name):
            return self.header.spread[key]
        return self.positions.get(name)

    def place(self, index: int | None = None, name: str | None = None) -> Place:
        """Locate a record's cell or row. Without `index`, a column's header or the whole sheet."""
        if index is None and name in self.positions:
            return self.grid.place(self.header.row, self.positions[name])
        if index is None or name in self.fixed:
            return self.grid.place()
        return self.grid.place(self.origins[index].number, self.position(index, name))

    def label(self, index: int, name: str) -> str:
        """Name a column as the user knows it."""
        position = self.position(index, name)
        if position is None:
            return f"--set {name}" if name in self.fixed else name
        return str(self.header.cells[position])

    def typed(self, index: int, name: str) -> str | None:
        """Give the cell as it was typed, unless it is a secret."""
        position = self.position(index, name)
        if position is None or self.columns[name].is_secret:
            return None
        origin = self.origins[index]
        return str(origin.key if name == self.header.across else origin.cells[position])

    def shown_unit(self, index: int, name: str) -> str:
        """Give the unit that the number format of a cell shows. Empty if it shows none."""
        position = self.position(index, name)
        if position is None:
            return ""
        return self.grid.shown_units.get((self.origins[index].number, position), "")

    def informing(self, name: str) -> list[str]:
        """List each record's text in a column that is not read. Empty if the sheet lacks it."""
        for position, cell in enumerate(self.header.cells):
            if fold(str(cell)) == fold(name):
                return [str(origin.cells[position]) for origin in self.origins]
        return []

    def refuse(self, index: int, name: str, rule: str, message: str) -> None:
        """Take a value out of its record, and report an error on its cell."""
        self.rows[index].pop(name, None)
        text = f"{self.label(index, name)}: {message}"
        self.findings.append(error(rule, text, self.place(index, name)))
