"""typed message -> rules -> XML -> XSD. Nothing is written that was not validated."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from xmltools.errors import UsageError
from xmltools.field_errors import field_path
from xmltools.findings import Finding, Place, Problem
from xmltools.pipeline.checking import adjusted, apply_rules, schema_problems
from xmltools.pipeline.dialects import dialect_of, has_dialect
from xmltools.pipeline.document_types import DocumentType
from xmltools.settings import Settings
from xmltools.xml.document import Document, Element, conforms
from xmltools.xml.model import Model, has_extras, inventory, maker, set_extra, walk
from xmltools.xml.reader import Reading
from xmltools.xml.writer import serialize, serialize_tree


def render(
    message: Model, document_type: DocumentType, settings: Settings, *, with_extras: bool = False
) -> tuple[bytes, list[Problem], bool]:
    """The bytes, what the schema has against them, and whether they are a reply."""
    data = _serialized(message, document_type, settings)
    document, schema = Document(data, ""), document_type.schema(settings)
    if with_extras or _is_converted(document_type, settings):
        return _in_dialect(message, document, document_type, settings)
    is_valid = document.parse(schema.validator)
    is_reply = document_type.is_reply(document.root)
    if is_valid:
        return data, [], is_reply
    models = _Models(message, document.root, document_type, settings)
    problems = schema_problems(document, document_type, settings, is_reply=is_reply)
    if has_dialect(document_type, settings):
        problems = list(map(dialect_of(document_type, settings).explained, problems))
    return data, models.at_fault(problems), is_reply


def valid_bytes(message: Model, document_type: DocumentType, settings: Settings) -> bytes | None:
    """The verdict of `render` alone, in a third of the memory."""
    if _is_converted(document_type, settings):
        data, problems, _ = render(message, document_type, settings)
        return None if problems else data
    data = _serialized(message, document_type, settings)
    return data if Document(data, "").conforms(document_type.schema(settings).validator) else None


def _serialized(message: Model, document_type: DocumentType, settings: Settings) -> bytes:
    return serialize(
        message, document_type.root, document_type.namespace, document_type.encoding, settings
    )


def _is_converted(document_type: DocumentType, settings: Settings) -> bool:
    return has_dialect(document_type, settings) and not dialect_of(document_type, settings).is_ours


def _in_dialect(
    message: Model, document: Document, document_type: DocumentType, settings: Settings
) -> tuple[bytes, list[Problem], bool]:
    dialect, validator = (
        dialect_of(document_type, settings),
        document_type.schema(settings).validator,
    )
    root = document.root = document.tree
    is_reply = document_type.is_reply(root)
    models = _Models(message, root, document_type, settings)
    problems = []
    # With names alone, the schema is ours, and knows our names only.
    if not dialect.official and not conforms(root, validator):
        problems = schema_problems(document, document_type, settings, is_reply=is_reply)
    problems += dialect.to_theirs(root, models.extras())
    data = serialize_tree(root, document_type.encoding)
    if dialect.official and not Document(data, "").conforms(validator):
        found = schema_problems(document, document_type, settings, is_reply=is_reply)
        problems += map(dialect.explained, found)
    if problems:
        dialect.respell(root, as_theirs=False)
    return data, models.at_fault(problems), is_reply


class _Models:
    """Leads from the elements of a message's XML to its models.

    Read back, the XML gives a copy of the message, with the same shape.
    """

    def __init__(
        self, message: Model, root: Element, document_type: DocumentType, settings: Settings
    ) -> None:
        self._message = message
        self._reading = Reading(root, document_type.model, settings)
        self._reading.drop_unread()
        originals = dict(walk(message))
        copies = walk(self._reading.message)
        self._by_copy = {id(copy): originals.get(where, message) for where, copy in copies}

    def extras(self) -> dict[Element, Mapping[str, str]]:
        parts = self._reading.parts
        return {parts[key][1]: model.extra for key, model in self._by_copy.items() if model.extra}

    def at_fault(self, problems: Iterable[Problem]) -> list[Problem]:
        """Each with its model and field in place of its element."""
        owners = ((problem, *self._reading.owner(problem)) for problem in problems)
        return [
            replace(problem, subject=self._by_copy.get(id(copy), self._message), field=field)
            for problem, copy, field in owners
        ]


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
    found = inventory(message)
    data, problems, is_reply = render(
        message, document_type, settings, with_extras=has_extras(found)
    )
    problems += apply_rules(
        message, document_type, settings, at, is_reply=is_reply, is_damaged=False, parts=found
    )
    parts = list(walk(message)) if problems else []
    locations = {id(model): where for where, model in parts}
    if len(locations) < len(parts):
        return checked_bytes(_unshared(message), document_type, settings, at, path)

    def place(model: Model, field: str | None) -> Place:
        where = locations[id(model)] + ((field,) if field else ())
        return Place(path, field=field_path(where) or None)

    order = {key: position for position, key in enumerate(locations)}
    problems.sort(key=lambda problem: order[id(problem.subject)])
    return data, adjusted((problem.placed(place) for problem in problems), settings)


def _unshared(value: Any) -> Any:
    """A copy in which no part stands twice, so that each has one place."""
    if isinstance(value, Model):
        copy = maker(type(value))({name: _unshared(item) for name, item in value.__dict__.items()})
        set_extra(copy, value.extra)
        return copy
    return tuple(map(_unshared, value)) if isinstance(value, tuple) else value
