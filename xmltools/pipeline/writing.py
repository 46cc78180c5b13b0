"""typed message -> rules -> XML -> XSD. Nothing is written that was not validated."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from xmltools.errors import UsageError
from xmltools.findings import Finding, Place, Problem
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.reading import apply_rules, schema_problems
from xmltools.pipeline.rules import adjusted
from xmltools.settings import Settings
from xmltools.xml.document import Document
from xmltools.xml.model import Model, location_text, maker, walk
from xmltools.xml.reader import Reading
from xmltools.xml.writer import serialize


def render(
    message: Model, document_type: DocumentType, settings: Settings
) -> tuple[bytes, list[Problem], bool]:
    """The bytes, what the schema has against them, and whether they are a reply."""
    data = serialize(
        message, document_type.root, document_type.namespace, document_type.encoding, settings
    )
    document = Document(data, "")
    is_valid = document.parse(document_type.schema(settings).validator)
    is_reply = document_type.is_reply(document.root)
    if is_valid:
        return data, [], is_reply
    # Read back, the document has the shape of the message, which leads from element to model.
    reading = Reading(document.root, document_type.model, settings)
    reading.drop_unread()
    originals = dict(walk(message))
    by_copy = {id(copy): originals.get(where, message) for where, copy in walk(reading.message)}
    problems = []
    for problem in schema_problems(document, document_type, settings, is_reply=is_reply):
        copy, field = reading.owner(problem)
        problems.append(replace(problem, subject=by_copy.get(id(copy), message), field=field))
    return data, problems, is_reply


def valid_bytes(message: Model, document_type: DocumentType, settings: Settings) -> bytes | None:
    """The verdict of `render` alone, in a third of the memory."""
    data = serialize(
        message, document_type.root, document_type.namespace, document_type.encoding, settings
    )
    return data if Document(data, "").conforms(document_type.schema(settings).validator) else None


def checked_bytes(
    message: Model,
    document_type: DocumentType,
    settings: Settings,
    at: datetime | None,
    path: str | None = None,
) -> tuple[bytes, list[Finding]]:
    """The bytes with all findings, each placed at its field. The caller must stop at an error."""
    if document_type.is_extract:
        raise UsageError(
            f"{document_type.name} is only read: xmltools keeps a part of such a file, "
            "so it cannot write one"
        )
    data, problems, is_reply = render(message, document_type, settings)
    problems += apply_rules(
        message, document_type, settings, at, is_reply=is_reply, is_damaged=False
    )
    parts = list(walk(message)) if problems else []
    locations = {id(model): where for where, model in parts}
    if len(locations) < len(parts):
        return checked_bytes(_unshared(message), document_type, settings, at, path)

    def place(model: Model, field: str | None) -> Place:
        where = locations[id(model)] + ((field,) if field else ())
        return Place(path, field=location_text(where) or None)

    order = {key: position for position, key in enumerate(locations)}
    problems.sort(key=lambda problem: order[id(problem.subject)])
    return data, adjusted((problem.placed(place) for problem in problems), settings)


def _unshared(value: Any) -> Any:
    """A copy in which no part stands twice, so that each has one place."""
    if isinstance(value, Model):
        return maker(type(value))({name: _unshared(item) for name, item in value.__dict__.items()})
    return tuple(map(_unshared, value)) if isinstance(value, tuple) else value
