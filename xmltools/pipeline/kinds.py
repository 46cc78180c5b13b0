"""What a market declares: its document type, and the kinds of rows that its messages hold."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from xmltools.findings import Finding, Problem
from xmltools.pipeline.rules import Rule
from xmltools.settings import Settings
from xmltools.tables.columns import Column, Table
from xmltools.tables.records import Records
from xmltools.xml.document import Document, Element
from xmltools.xml.model import Model
from xmltools.xml.schema import OWN_SCHEMAS, Schema, load_schema


class Row(NamedTuple):
    model: Model
    values: dict[str, Any]


@dataclass
class Listing:
    """The state of turning one or more messages into rows."""

    settings: Settings
    baskets: Iterator[int] = field(default_factory=lambda: itertools.count(1))
    """Numbers for baskets, so that those of different files never share a label."""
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


@dataclass(frozen=True)
class Job:
    """One run of `build`."""

    records: Records
    settings: Settings
    at: datetime
    basket: str | None


@dataclass(frozen=True)
class Builder:
    """How the rows of a sheet become a request."""

    entries: Callable[[Job], list[Entry]]
    packer: Callable[[Job], Callable[[Sequence[Entry]], Model]]
    """Gives the function that makes a message of any of the entries."""
    summary: Callable[[Sequence[Any], Settings], Table]
    notes: Callable[[Model, Settings], list[str]] = lambda message, settings: []
    output_only: tuple[str, ...] = ()
    """Columns that our own outputs add, and that a sheet may therefore have."""
    is_wide: bool = False
    """Whether a sheet may have a column for each period."""


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    doc: str
    models: tuple[type[Model], ...]
    """Where the columns come from. In a request, the first is the model of a row."""
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """The columns that identify a row."""
    rows: Callable[[Any, Listing], Iterator[Row]]
    builder: Builder | None = None
    more_columns: Callable[[Any], Sequence[Column]] = lambda message: ()
    """Those that only a message can tell."""

    @property
    def sheet_columns(self) -> list[Column]:
        unread = self.builder.output_only if self.builder else ()
        return [column for column in self.columns if column.name not in unread]


@dataclass(frozen=True, eq=False)
class DocumentType:
    name: str
    """The market, or `market/message` if it has several. The market names its schemas' folder."""
    namespace: str
    root: str
    model: type[Model]
    encoding: str
    zone: ZoneInfo
    is_reply: Callable[[Element], bool]
    written_at: Callable[[Any], datetime | None]
    rules: Sequence[Rule]
    kinds: Sequence[Kind]
    secrets: frozenset[str] = frozenset()
    """XML names whose values never appear in a finding."""
    variant: str = ""
    """Part of its schema's file name, where several files declare its root."""
    edition: Callable[[Any], tuple[Hashable, int]] | None = None
    """For a file that is published again and again: which it is, and its version."""

    @property
    def market(self) -> str:
        return self.name.partition("/")[0]

    @property
    def tag(self) -> str:
        return f"{{{self.namespace}}}{self.root}"

    @cached_property
    def own_schema(self) -> Schema:
        return load_schema(OWN_SCHEMAS / self.market, self.tag, self.variant)

    def schema(self, settings: Settings) -> Schema:
        if settings.xsd is None:
            return self.own_schema
        return load_schema(settings.xsd.absolute(), self.tag, self.variant)


Opener = Callable[[Document], tuple[DocumentType, list[Finding]]]
"""For a root that does not tell the type: finds the message, and sets the document's `root`."""
DocumentTypes = Mapping[str, DocumentType | Opener]
"""By the tag of the root element."""
