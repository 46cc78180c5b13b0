"""What a market declares about one sort of XML document."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NoReturn
from zoneinfo import ZoneInfo

from xmltools.errors import refusal
from xmltools.files.rules import CONFLICTING_FILES
from xmltools.findings import Finding, Rule
from xmltools.pipeline.kinds import MessageKind
from xmltools.settings import Settings
from xmltools.xml.document import Document, Element
from xmltools.xml.model import Model
from xmltools.xml.schema import OWN_SCHEMAS, Schema, load_schema


@dataclass(frozen=True)
class Edition:
    """Which file this is, of those that are published again and again."""

    key: Hashable
    version: int | None
    """None if the file does not tell."""
    values: object
    """What its copies have in common."""
    conflict: str = CONFLICTING_FILES
    """The error where two differ, and neither is known to be the later."""
    parts: "tuple[tuple[Model, Edition], ...]" = ()
    """Of a batch: each document as a message of its own, since it may come again alone."""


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
    kinds: Sequence[MessageKind]
    secrets: frozenset[str] = frozenset()
    """XML names whose values never appear in a finding."""
    variant: str = ""
    """Part of its schema's file name, where several files declare its root."""
    edition: Callable[[Any, str], Edition] | None = None
    """For a file that is published again and again. It is given the message and its path."""
    spellings: Mapping[str, str] = field(default_factory=dict)
    """Other names that the exchange is known to use for an element or attribute, each with ours."""
    is_extract: bool = False
    """Whether the model holds only a part of a public format, such as an invoice.

    It is read with our own schema and is never written. `xsd` only checks it; see `extracts`.
    """
    listed_errors: frozenset[str] = frozenset()
    """Errors that its rows state, such as a broken signature, so that they are still listed."""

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
        if settings.xsd is None or self.is_extract:
            return self.own_schema
        root = self.names(settings).get(self.root) or self.root
        return load_schema(settings.xsd.absolute(), f"{{{self.namespace}}}{root}", self.variant)

    def names(self, settings: Settings) -> Mapping[str, str]:
        """The user's `[MARKET.names]`."""
        return {} if self.is_extract else getattr(settings, self.market).names


@dataclass(frozen=True)
class NotRead:
    """The opener of a format that we know and do not read. It says what the file is."""

    rule: str
    message: str

    def __call__(self, document: Document, settings: Settings) -> NoReturn:
        raise refusal(self.rule, self.message, document.name, document.root_line)


Opener = Callable[[Document, Settings], tuple[DocumentType, list[Finding]]]
"""For a root that does not tell the type: finds the message, and sets the document's `root`."""
DocumentTypes = Mapping[str, DocumentType | Opener]
"""By the tag of the root element."""
