"""Tell from its root element which message a document is, or why it is none."""

from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import UNKNOWN_ROOT, WRONG_NAMESPACE
from xmltools.findings import Finding
from xmltools.pipeline.dialects import our_name
from xmltools.pipeline.document_types import DocumentType, DocumentTypes, NotRead, Opener
from xmltools.settings import Settings
from xmltools.wording import listed, nearest, quoted
from xmltools.xml.document import Document, local_name


def identify(
    document: Document, types: DocumentTypes, settings: Settings
) -> tuple[DocumentType, list[Finding]]:
    """Give the document's type, and what was found on the way to it. Raises InvalidMessage."""
    found = _look_up(document, types, settings)
    if isinstance(found, DocumentType):
        return found, []
    return found(document, settings)


def check_namespace(document: Document, document_type: DocumentType, types: DocumentTypes) -> None:
    """Refuse the content of one market in the namespace of another that has the same root."""
    tags = {element.tag for element in document.root.iter()}
    names = {local_name(tag) for tag in tags}
    is_only_type = document_type.market == document_type.name
    if not is_only_type or names <= document_type.own_schema.outline.names:
        return
    for other in (types[tag] for tag in types if local_name(tag) == document_type.root):
        if isinstance(other, DocumentType) and names <= other.own_schema.outline.names:
            message = (
                f"<{document_type.root}> has the namespace of {document_type.name.upper()} but "
                f"the content of {other.name.upper()}; expected xmlns={quoted(other.namespace)}"
            )
            raise refusal(WRONG_NAMESPACE, message, document.name, document.root_line)


def _look_up(document: Document, types: DocumentTypes, settings: Settings) -> DocumentType | Opener:
    tag = document.root_tag()
    if tag in types:
        return types[tag]
    # The user's `[MARKET.names]` may rename the root too.
    name = local_name(tag)
    for market in {each.market for each in types.values() if isinstance(each, DocumentType)}:
        our_tag = tag.removesuffix(name) + our_name(name, market, settings)
        if our_tag in types:
            return types[our_tag]
    raise _unknown_root(document, tag, types)


def _unknown_root(document: Document, tag: str, types: DocumentTypes) -> InvalidMessage:
    name = local_name(tag)
    known = [each for each in types if _namespace(each) and not isinstance(types[each], NotRead)]
    namespaces = [_namespace(each) for each in known if local_name(each) == name]
    if namespaces:
        found = f"the namespace {quoted(_namespace(tag))}" if _namespace(tag) else "no namespace"
        message = f"<{name}> has {found}; expected xmlns={listed(map(quoted, namespaces))}"
        return refusal(WRONG_NAMESPACE, message, document.name, document.root_line)
    if _namespace(tag) in map(_namespace, known):
        # A message whose first tag is damaged must not be left out of a folder as other XML.
        document.tree  # noqa: B018 (It raises InvalidMessage.)
    meant = nearest(name, map(local_name, known))
    advice = f"did you mean <{meant}>?" if meant else "expected GME's <Message>, or one of MIBGAS"
    message = f"<{name[:60]}> is not a message that xmltools knows; {advice}"
    return refusal(UNKNOWN_ROOT, message, document.name, document.root_line)


def _namespace(tag: str) -> str:
    return tag.rpartition("}")[0].removeprefix("{")
