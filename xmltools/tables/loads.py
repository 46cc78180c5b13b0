"""What a run has for a database: rows in portions, each of which is replaced as a whole."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xmltools.tables.columns import Column, Kind, Table

SOURCE = "_source"
ROW = "_row"
"""With SOURCE, the primary key. A kind's own key may have blanks, and two offers may be alike."""


class Stamp(NamedTuple):
    """What a database remembers of a portion, to compare it with one that comes later."""

    version: int | None = None
    file: str | None = None
    content: str | None = None
    """Digests of what its files say."""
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


@dataclass(frozen=True)
class Scope:
    """The rows that `position` or `reconcile` worked out, and which earlier ones they replace."""

    table: Table
    place: Callable[[Mapping[str, Any]], tuple[frozenset[str], str] | None]
    """A row's operators and period, such as its day. None if the run saw only a part of that."""
    covered: Callable[[str, int | None], frozenset[str] | None]
    """The operators for whom the run covers a period, which was stored with that version."""
    version: int | None = None


def table_name(kind: Kind) -> str:
    """Name a kind's table in a database."""
    return kind.name.replace("-", "_")
