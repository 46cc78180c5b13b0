"""The dialect that the settings give a document type."""

import re
from collections import Counter
from functools import lru_cache

from xmltools.errors import UsageError
from xmltools.pipeline.document_types import DocumentType
from xmltools.settings import Settings
from xmltools.wording import nearest, quoted
from xmltools.xml.dialect.conversion import Dialect
from xmltools.xml.dialect.matching import Naming, match
from xmltools.xml.model import Model
from xmltools.xml.schema import OWN_SCHEMAS, names_in

_XML_NAME = re.compile(r"([^\W\d][\w.-]*)?")


def has_dialect(document_type: DocumentType, settings: Settings) -> bool:
    return not document_type.is_extract and bool(settings.xsd or document_type.names(settings))


@lru_cache(maxsize=128)
def dialect_of(document_type: DocumentType, settings: Settings) -> Dialect:
    """Match our names with the exchange's. Without schemas or names, only spellings differ."""
    _check_names(document_type, settings)
    own = document_type.own_schema
    schema = document_type.schema(settings)
    official = None if schema is own else schema
    naming = Naming(document_type.market, document_type.spellings, settings)
    root = match(document_type.model, own, official, naming)
    return Dialect(root, own.namespace, official, naming)


def _check_names(document_type: DocumentType, settings: Settings) -> None:
    table = f"[{document_type.market}.names]"
    for ours, theirs in document_type.names(settings).items():
        known = names_in(OWN_SCHEMAS / document_type.market)
        for step in ours.split("/", 1):
            if step not in known:
                meant = nearest(step, known)
                advice = f"did you mean {meant}?" if meant else "our name goes on the left"
                raise UsageError(
                    f"{table}: we have no element or attribute {quoted(step)}; {advice}"
                )
        if not _XML_NAME.fullmatch(theirs):
            raise UsageError(f"{table} {ours} = {quoted(theirs)} is not an XML name")


def is_enumerated(
    document_type: DocumentType, settings: Settings, model: type[Model], field: str
) -> bool:
    """Say whether the official schemas list a field's codes, wherever they allow the field."""
    if settings.xsd is None:
        return False
    declared = dialect_of(document_type, settings).declarations(model, field)
    values = [each.content.value for each in declared if each]
    return bool(values) and all(value and value.facet("enumeration") for value in values)


def is_allowed(
    document_type: DocumentType, settings: Settings, model: type[Model], field: str, text: str
) -> bool:
    """Say whether there are official schemas, and they let a field have this text."""
    if settings.xsd is None:
        return False
    declared = dialect_of(document_type, settings).declarations(model, field)
    values = [each.content.value for each in declared if each]
    return bool(values) and not any(value and value.violations(text) for value in values)


def our_name(name: str, market: str, settings: Settings) -> str:
    """Give our name for a tag, without its context, before the document's type is known."""
    if not (settings.xsd or getattr(settings, market).names):
        return name
    return _our_names(market, settings).get(name.casefold(), name)


@lru_cache(maxsize=16)
def _our_names(market: str, settings: Settings) -> dict[str, str]:
    ours = names_in(OWN_SCHEMAS / market)
    folded = Counter(name.casefold() for name in ours)
    found = {name.casefold(): name for name in ours if folded[name.casefold()] == 1}
    for path, theirs in getattr(settings, market).names.items():
        found[theirs.casefold()] = path.rpartition("/")[2]
    return found
