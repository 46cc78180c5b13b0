"""typed message -> rules -> XML -> XSD. Nothing is written that was not validated."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from xmltools.errors import UsageError
from xmltools.field_errors import field_path
from xmltools.findings import Finding, Place, Problem
from xmltools.pipeline.checking import adjusted, apply_rules, schema_problems
from xmltools.pipeline.dialects import dialect_of, has_dialect
from xmltools.pipeline.document_types import DocumentType
from xmltools.settings import Settings
from xmltools.xml.binding import Binding, bind_written
from xmltools.xml.document import Document, conforms
from xmltools.xml.model import Model, has_extras, inventory, maker, set_extra, walk
from xmltools.xml.rules import GARBLED_TEXT
from xmltools.xml.writer import serialize, serialize_tree


class Rendered(NamedTuple):
    """A message's XML, and what the schema has against it. Each problem is about a model."""

    data: bytes
    problems: list[Problem]
    is_reply: bool


def checked_bytes(
    message: Model,
    document_type: DocumentType,
    settings: Settings,
    at: datetime | None,
    path: str | None = None,
) -> tuple[bytes, list[Finding]]:
    """Write a message, and place each finding at its field. The caller must stop at an error."""
    if document_type.is_extract:
        raise UsageError(
            f"{document_type.name} is only read: xmltools keeps a part of such a file, "
            "so it cannot write one"
        )
    parts = inventory(message)
    rendered = render(message, document_type, settings, with_extras=has_extras(parts))
    broken = apply_rules(
        message,
        document_type,
        settings,
        at,
        is_reply=rendered.is_reply,
        is_damaged=False,
        parts=parts,
    )
    # A control character that the schema has refused needs no second finding.
    refused = {(id(each.subject), each.field) for each in rendered.problems}
    problems = rendered.problems + [
        each
        for each in broken
        if each.rule != GARBLED_TEXT or (id(each.subject), each.field) not in refused
    ]
    if not problems:
        return rendered.data, []
    located = list(walk(message))
    locations = {id(model): location for location, model in located}
    if len(locations) < len(located):
        return checked_bytes(_unshared(message), document_type, settings, at, path)

    def place(model: Model, field: str | None) -> Place:
        location = locations[id(model)] + ((field,) if field else ())
        return Place(path, field=field_path(location) or None)

    order = {key: position for position, key in enumerate(locations)}
    problems.sort(key=lambda problem: order[id(problem.subject)])
    return rendered.data, adjusted((problem.placed(place) for problem in problems), settings)


def render(
    message: Model, document_type: DocumentType, settings: Settings, *, with_extras: bool = False
) -> Rendered:
    """Write a message and check it against the schema. The rules are not run."""
    document = Document(_serialized(message, document_type, settings), "")
    schema = document_type.schema(settings)
    if with_extras or _is_converted(document_type, settings):
        return _in_dialect(message, document, document_type, settings)
    is_valid = document.parse(schema.validator)
    is_reply = document_type.is_reply(document.root)
    if is_valid:
        return Rendered(document.data, [], is_reply)
    binding = bind_written(message, document.root)
    problems = schema_problems(document, document_type, settings, is_reply=is_reply)
    if has_dialect(document_type, settings):
        dialect = dialect_of(document_type, settings)
        problems = [dialect.explained(each) for each in problems]
    return Rendered(document.data, _about_models(problems, binding), is_reply)


def valid_bytes(message: Model, document_type: DocumentType, settings: Settings) -> bytes | None:
    """Write a message if the schema accepts it, in a third of the memory that `render` takes."""
    if _is_converted(document_type, settings):
        rendered = render(message, document_type, settings)
        return None if rendered.problems else rendered.data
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
) -> Rendered:
    dialect = dialect_of(document_type, settings)
    validator = document_type.schema(settings).validator
    root = document.root = document.tree
    is_reply = document_type.is_reply(root)
    binding = bind_written(message, root)
    problems = []
    # With names alone, the schema is ours, and knows our names only.
    if not dialect.official and not conforms(root, validator):
        problems = schema_problems(document, document_type, settings, is_reply=is_reply)
    extras = {element: model.extra for model, element, _ in binding.each_part() if model.extra}
    problems += dialect.to_theirs(root, extras)
    data = serialize_tree(root, document_type.encoding)
    if dialect.official and not Document(data, "").conforms(validator):
        found = schema_problems(document, document_type, settings, is_reply=is_reply)
        problems += map(dialect.explained, found)
    if problems:
        dialect.respell(root, as_theirs=False)
    return Rendered(data, _about_models(problems, binding), is_reply)


def _about_models(problems: Iterable[Problem], binding: Binding) -> list[Problem]:
    """Give each problem its model and field in place of its element."""
    result = []
    for problem in problems:
        model, field = binding.owner(problem)
        result.append(replace(problem, subject=model, field=field))
    return result


def _unshared(value: Any) -> Any:
    """Make a copy in which no part occurs twice, so that each has one place."""
    if isinstance(value, Model):
        copy = maker(type(value))({name: _unshared(item) for name, item in value.__dict__.items()})
        set_extra(copy, value.extra)
        return copy
    return tuple(map(_unshared, value)) if isinstance(value, tuple) else value
