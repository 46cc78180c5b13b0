"""All that the rest of xmltools knows of a market. Each market declares one `MARKET`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xmltools.findings import Rulebook
from xmltools.pipeline.document_types import DocumentType, Opener
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.reading import Checked
from xmltools.settings import Settings
from xmltools.tables.columns import Kind
from xmltools.xml.dialect.remarks import Remark
from xmltools.xml.document import Element


class Fit(NamedTuple):
    """How well a reply fits a request."""

    obstacle: str | None = None
    """Why it cannot be the answer."""
    is_whole: bool = False
    """Whether it answers every row."""
    is_referenced: bool = False
    """Whether it echoes a reference of the request."""


@dataclass(frozen=True, eq=False)
class Market:
    name: str
    document_types: Sequence[DocumentType] = ()
    openers: Mapping[str, Opener] = field(default_factory=dict)
    """By root tag, for the roots that do not tell the document type."""
    kinds: Sequence[Kind] = ()
    """Those that no document type holds, such as positions."""
    rulebooks: Sequence[Rulebook] = ()
    """Its findings, beside the checks that its document types have."""
    check_settings: Callable[[Settings], None] = lambda settings: None
    """Called when its table in the settings is not empty. Raises UsageError."""
    reconcile: Callable[[Inquiry], Report] | None = None
    """Checks its files against each other."""
    position: Callable[[Inquiry], Report] | None = None
    """Works out from its files where the desk stands."""
    digest: Callable[[Any, Settings], Any] | None = None
    """What those two get in place of each message, where its models would be too large."""
    skim: Callable[[bytes, Settings], Any] | None = None
    """A quick outline of a file that has not been checked, or None if that would not be safe."""
    select: Callable[[Inquiry], Sequence[Checked]] | None = None
    """The files that some days or one kind need, chosen from their outlines and digests."""
    fit: Callable[[Any, Any], Fit] | None = None
    """If its requests go up as files: judges a reply against one. Both may be digests."""
    from_trace: Callable[[Any, Settings], Any] | None = None
    """If its messages are not XML: a TraceRecord as data for JSON. Raises InvalidMessage."""
    assumptions: Callable[[Any, Element, Settings], Iterable[Remark]] = lambda *_: ()
    """For `doctor`: what a message of the exchange, with its XML, says of the open points."""
