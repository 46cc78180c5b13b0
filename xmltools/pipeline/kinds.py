"""The kinds of rows that XML messages hold."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xmltools.findings import Problem
from xmltools.pipeline.builder import Builder
from xmltools.settings import Settings
from xmltools.tables.columns import Column, Kind
from xmltools.xml.model import Model


class Row(NamedTuple):
    """The values of one row, and the part of the message that they come from."""

    model: Model
    values: dict[str, Any]


@dataclass
class Listing:
    """The state of turning one or more messages into rows."""

    settings: Settings
    groups: Iterator[int] = field(default_factory=lambda: itertools.count(1))
    """Numbers for groups of rows, so that those of different files never share a label."""
    losses: list[Problem] = field(default_factory=list)
    """What the rows cannot hold."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MessageKind(Kind):
    """A kind of rows that a message gives and, if it has a builder, that give a message."""

    models: tuple[type[Model], ...]
    """Where the columns come from. In a request, the first is the model of a row."""
    rows: Callable[[Any, Listing], Iterator[Row]]
    builder: type[Builder] | None = None
    more_columns: Callable[[Any], Sequence[Column]] = lambda message: ()
    """The columns that depend on the message."""
    counts_once: bool = False
    """Whether a row is an event, such as a match, that must not count again when it is repeated."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_sheet", self.builder is not None)
