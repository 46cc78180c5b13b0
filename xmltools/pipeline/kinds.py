"""How messages become rows, and how the rows of a sheet become a message."""

import itertools
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from xmltools.findings import Finding, Problem
from xmltools.pipeline.context import Context
from xmltools.settings import Settings
from xmltools.tables.columns import Column, Kind, Table
from xmltools.xml.model import Model

if TYPE_CHECKING:  # `validate` starts sooner without the code that reads sheets.
    from xmltools.sheets.records import Records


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


class Entry(NamedTuple):
    """One row of a sheet as a model."""

    index_: int
    model: Any
    group: Hashable = None
    """Entries of one group make one transaction."""
    is_bound: bool = False
    """Whether its group must stay in one file."""


Pack: TypeAlias = Callable[[Sequence[Entry]], Model]
"""Makes a message of any of the entries of a sheet."""
Rows: TypeAlias = Sequence[Mapping[str, Any]]
History: TypeAlias = Callable[[str, Collection[date]], tuple[Rows, Sequence[Finding]]]
"""Gives the rows of a kind in the earlier files, and the errors of those that it cannot read.

It may leave out what concerns other days than those given, if any are.
"""


@dataclass(frozen=True)
class Job:
    """One run of `build`."""

    records: "Records"
    settings: Settings
    at: datetime
    grouping: str | None = None
    """One of the builder's `groupings`, which puts all rows in one group."""
    max_per_file: int | None = None
    is_allowed: Callable[[type[Model], str, str], bool] = lambda model, field, text: False
    """Whether there are official schemas, and they let a field have this text."""
    again: bool = False
    """Whether the user wants rows that may have been sent already."""
    outbox: Path | None = None
    """A folder whose files have not gone out yet."""


@dataclass
class Revision:
    """The rows of a sheet that are still to be sent, and what is said about the others."""

    entries: list[Entry] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Revising:
    """For rows that replace earlier ones, so that a sheet is compared with the latest state."""

    state: str
    """The kind of `position` rows that both functions are given."""
    repeated: Callable[[Job, Sequence[Entry], Sequence[Mapping[str, Any]]], Iterable[Finding]]
    """For `--against`."""
    changes: Callable[[Job, Sequence[Entry], Sequence[Mapping[str, Any]]], Revision]
    """For `--changes-from`."""
    skipped_rules: tuple[str, ...]
    """The rules that do not apply when only the changes are written."""


@dataclass(frozen=True)
class Builder:
    """How the rows of a sheet become a request."""

    entries: Callable[[Job], list[Entry]]
    packer: Callable[[Job], Pack]
    summary: Callable[[Sequence[Any], Settings], Table]
    notes: Callable[[Context], list[str]] = lambda context: []
    finished: Callable[[Job, Any], Model] = lambda job, message: message
    """Adds what depends on the whole content of one file."""
    output_only: tuple[str, ...] = ()
    """Columns that our own outputs add, and that a sheet may therefore have."""
    is_wide: bool = False
    """Whether a sheet may have a column for each period."""
    is_new_offer: bool = False
    """Whether a row that is sent twice may trade twice."""
    groupings: tuple[str, ...] = ()
    """The ways in which its rows can form one transaction, if they can."""
    day: str | None = None
    """The field with a row's day. Earlier files are then read only for the days of the sheet."""
    revising: Revising | None = None
    against: Callable[[Job, Sequence[Entry], History], Iterable[Finding]] = lambda *_: ()
    """What else `--against` reports, beside the rows that were sent."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MessageKind(Kind):
    """The rows that XML messages hold."""

    models: tuple[type[Model], ...]
    """Where the columns come from. In a request, the first is the model of a row."""
    rows: Callable[[Any, Listing], Iterator[Row]]
    builder: Builder | None = None
    more_columns: Callable[[Any], Sequence[Column]] = lambda message: ()
    """The columns that depend on the message."""
    counts_once: bool = False
    """Whether a row is an event, such as a match, that must not count again when it is repeated."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_sheet", self.builder is not None)

    @property
    def sheet_columns(self) -> list[Column]:
        """The columns that a sheet may give."""
        unread = self.builder.output_only if self.builder else ()
        return [column for column in self.columns if column.name not in unread]
