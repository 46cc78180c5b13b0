"""All that the rest of xmltools knows of a market. Each market declares one `MARKET`."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

from xmltools.findings import Rulebook
from xmltools.pipeline.document_types import DocumentType, Opener
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.settings import Settings
from xmltools.tables.columns import Kind
from xmltools.xml.dialect.remarks import Remark
from xmltools.xml.document import Element

Content = TypeVar("Content")


class Market(Generic[Content]):
    """A market's files, rows and reports. `Content` is what its reports take of each file.

    A subclass imports the code of a report inside its method, so that `validate` starts fast.
    """

    name: str
    document_types: Sequence[DocumentType] = ()
    kinds: Sequence[Kind] = ()
    """Those that no document type holds, such as positions."""
    rulebooks: Sequence[Rulebook] = ()
    """Its findings, beside the checks that its document types have."""

    @cached_property
    def roots(self) -> Mapping[str, DocumentType | Opener]:
        """How to read a file, by the tag of its root element."""
        return {each.tag: each for each in self.document_types}

    def reconcile(self, inquiry: Inquiry[Content]) -> Report:
        """Check its files against each other."""
        return Report()

    def position(self, inquiry: Inquiry[Content]) -> Report:
        """Work out from its files where the desk is."""
        return Report()

    def assumptions(self, message: Any, root: Element, settings: Settings) -> Iterable[Remark]:
        """Tell `doctor` what a message of the exchange, with its XML, says of the open points."""
        return ()
