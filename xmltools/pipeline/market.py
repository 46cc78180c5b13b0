"""All that the rest of xmltools knows of a market. Each market declares one `MARKET`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from xmltools.pipeline.document_types import DocumentType, Opener
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.settings import Settings
from xmltools.tables.columns import Kind

FindingNames: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each section of docs/rules.md, the names of findings and when each is found."""


@dataclass(frozen=True, eq=False)
class Market:
    name: str
    document_types: Sequence[DocumentType] = ()
    openers: Mapping[str, Opener] = field(default_factory=dict)
    """By root tag, for the roots that do not tell the document type."""
    kinds: Sequence[Kind] = ()
    """Those that no document type holds, such as positions."""
    finding_names: Sequence[FindingNames] = ()
    """Those that are not the name of a rule."""
    follows_rules: bool = True
    """Whether `[rules]` applies to its findings."""
    check_settings: Callable[[Settings], None] = lambda settings: None
    """Called when its table in the settings is not empty. Raises UsageError."""
    reconcile: Callable[[Inquiry], Report] | None = None
    """Checks its files against each other."""
    position: Callable[[Inquiry], Report] | None = None
    """Works out from its files where the desk stands."""
