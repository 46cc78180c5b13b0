"""What a run has for a database: rows in portions, each of which is replaced as a whole."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from xmltools.tables.columns import Column, Kind, Table

SOURCE = "_source"
ROW = "_row"
"""With SOURCE, the primary key. A kind's own key may have blanks, and two offers may be alike."""


class Stamp(NamedTuple):
    """What a database remembers of a portion, to compare it with one that comes later."""

    version: int | None = None
    file: str | None = None
    content: str | None = None
    """Digests of what its files say, or of the key that its row had while a part was blank.

    For `position` and `reconcile`, the files that it was worked out from, with their versions.
    """
    operators: str | None = None
    period: str | None = None


@dataclass
class Portion:
    """The rows of one message, one event, or one operator's day."""

    stamp: Stamp
    rows: list[Mapping[str, Any]] = field(default_factory=list)


Changes = Mapping[str, Portion | None]
"""By source, the portion that the table must hold, or None if it must go."""


@dataclass(frozen=True)
class Load:
    """One table's part of a run."""

    kind: Kind
    columns: Sequence[Column]
    command: str
    changes: Callable[[Mapping[str, Stamp]], Changes]
    """It is given the stamps of what is stored, once no other run can change that."""


class Share(NamedTuple):
    """Whose rows they are, and of which period, such as a day."""

    operators: frozenset[str]
    period: str


def share(operator: str | None, period: object) -> Share:
    """Make the share of one operator, who may be unknown."""
    return Share(frozenset([operator] if operator else []), str(period or ""))


@dataclass(frozen=True)
class Basis:
    """The files that rows were worked out from. A run without them must not replace those rows.

    A file goes by a key that its copies and its other versions have too.
    """

    versions: Mapping[Hashable, int] = field(default_factory=dict)
    """Of every file of the run."""
    used: Mapping[Share, Iterable[Hashable]] = field(default_factory=dict)
    """The files of each share, even if no row is left of it."""


@dataclass(frozen=True)
class Scope:
    """The rows that `position` or `reconcile` worked out, and which stored ones they replace."""

    table: Table
    place: Callable[[Mapping[str, Any]], Share | None]
    """A row's share, which is replaced. None if the run saw only a part of its period."""
    covered: Callable[[str], frozenset[str] | None]
    """The operators whose stored rows of a period go, even if no row is left."""
    basis: Basis

    @classmethod
    def of(
        cls,
        table: Table,
        place: Callable[[Mapping[str, Any]], Share | None],
        covered: Iterable[Share],
        basis: Basis,
    ) -> Self:
        """Make a scope that covers these shares, and those of its rows."""
        return cls(table, place, operators_by_period(covered).get, basis)


def operators_by_period(shares: Iterable[Share]) -> dict[str, frozenset[str]]:
    """Join the shares of each period."""
    joined: dict[str, frozenset[str]] = {}
    for operators, period in shares:
        joined[period] = joined.get(period, frozenset()) | operators
    return joined


def table_name(kind: Kind) -> str:
    """Name a kind's table in a database."""
    return kind.name.replace("-", "_")
