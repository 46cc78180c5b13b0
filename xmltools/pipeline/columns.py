"""Columns from a model's fields, and what the schema says about each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeAlias

from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import Listing, MessageKind, Row
from xmltools.tables.columns import CellType, Column, Kind, Table
from xmltools.wording import fold, listed
from xmltools.xml import values
from xmltools.xml.layout import layout
from xmltools.xml.model import Model, members
from xmltools.xml.outline import Declaration

RowSource: TypeAlias = Callable[[Any, Listing], Iterator[Row]]

_CELL_TYPES: dict[type, CellType] = {
    values.Token: CellType.CODE,
    values.Text: CellType.TEXT,
    values.Integer: CellType.INTEGER,
    values.Number: CellType.NUMBER,
    values.Day: CellType.DAY,
    values.Instant: CellType.INSTANT,
    values.Codes: CellType.WORD,
    values.Flag: CellType.TEXT,
    values.TimeOfDay: CellType.TEXT,
}
_TYPED_AS = {
    CellType.DAY: "a date",
    CellType.INSTANT: "a date and time; local time unless it has an offset",
    CellType.INTEGER: "a whole number",
}


def field_column(model: type[Model], field: str, /, **details: Any) -> Column:
    """Declare a column for a model's field. It may also be headed with the field's XML name."""
    member = members(model)[field]
    cell_type = next(each for base, each in _CELL_TYPES.items() if isinstance(member.format, base))
    is_secret = not model.model_fields[field].repr
    column = Column(field, cell_type, required=member.is_required, is_secret=is_secret)
    if isinstance(member.format, values.Codes):
        words = {fold(meaning): meaning for meaning in member.format.written}
        words |= {fold(code): meaning for code, meaning in member.format.read.items() if code}
        details["words"] = words | details.get("words", {})
        details["unknown_word"] = values.Code
    xml_name = member.xml.path.removesuffix("/@v").rpartition("/")[2].lstrip("@.")
    if xml_name:
        details["aliases"] = (xml_name, *details.get("aliases", ()))
    return replace(column, **details)


def reply_kind(
    name: str,
    doc: str,
    models: tuple[type[Model], ...],
    source: RowSource,
    *,
    key: str,
    rest: str,
    derived: Mapping[str, Column],
) -> MessageKind:
    """Declare a kind that is only read. Of each row from `source`, it keeps its own columns.

    `key` and `rest` name the columns: plain fields of the models, or else `derived` ones.
    """
    names = [*key.split(), *rest.split()]
    columns = tuple(_reply_column(each, models, derived) for each in names)
    rows = partial(_selected_rows, source, names)
    return MessageKind(name, doc, columns, tuple(key.split()), models=models, rows=rows)


def _reply_column(
    name: str, models: Sequence[type[Model]], derived: Mapping[str, Column]
) -> Column:
    for model in models:
        member = members(model).get(name)
        if member is not None and not member.models:
            return field_column(model, name)
    return derived[name]


def _selected_rows(
    source: RowSource, names: Sequence[str], message: Model, listing: Listing
) -> Iterator[Row]:
    for model, row in source(message, listing):
        yield Row(model, {name: row.get(name) for name in names})


def explanation(kind: Kind, document_type: DocumentType | None) -> Table:
    """Explain each column in a row: what `describe` prints, and a template's second sheet.

    A kind without a document type has no XML form.
    """
    rows = []
    for column in kind.sheet_columns:
        declaration = declaration_of(column, kind, document_type)
        rows.append(
            {
                "column": column.name,
                "required": _requirement(column) if kind.is_sheet else None,
                "meaning": column.doc or (declaration.doc if declaration else ""),
                "values": _allowed(column, declaration) if kind.is_sheet or column.words else "",
                "xml": declaration.name if declaration else None,
            }
        )
    return Table("columns", [Column(name, CellType.TEXT) for name in rows[0]], rows)


def declaration_of(
    column: Column, kind: Kind, document_type: DocumentType | None
) -> Declaration | None:
    """Find what our own schema declares for a column."""
    if document_type is None or not isinstance(kind, MessageKind):
        return None
    declarations = _declarations(document_type)
    for model in kind.models:
        if (model, column.name) in declarations:
            return declarations[model, column.name]
    return None


def _requirement(column: Column) -> str:
    if column.unless:
        return f"or {column.unless}"
    return "yes" if column.required else ""


def _allowed(column: Column, declaration: Declaration | None) -> str:
    if column.type is CellType.WORD:
        return listed(column.choices)
    if column.type in _TYPED_AS:
        allowed = _TYPED_AS[column.type]
    elif declaration and declaration.content.value:
        allowed = declaration.content.value.allowed
    else:
        allowed = "a number" if column.type is CellType.NUMBER else "text"
    return f"{allowed}, or {listed(column.choices)}" if column.words else allowed


@cache
def _declarations(document_type: DocumentType) -> dict[tuple[type[Model], str], Declaration]:
    """Map each field of each model to what our schema declares for it."""
    return dict(_declared(document_type.model, document_type.own_schema.root, wrapped=False))


def _declared(
    model: type[Model], root: Declaration, *, wrapped: bool
) -> Iterator[tuple[tuple[type[Model], str], Declaration]]:
    for name, steps in layout(model, wrapped=wrapped).paths.items():
        member = members(model)[name]
        if member.xml.path.startswith("/") and not wrapped:
            continue  # Inside another transaction, it has no wrapper of its own.
        found = root
        for step in steps:
            if step == "@v" and len(found.content.attributes) == 1:
                # The element has the name and the meaning, and `v` only the value.
                found = replace(found, content=found.content.attributes["v"].content)
            elif step != "*":
                found = _step(found, step.removesuffix("+"))
        yield (model, name), found
        for inner in member.models:
            place = _step(found, inner._body) if steps[-1:] == ("*",) else found
            yield from _declared(inner, place, wrapped=member.is_wrapped)


def _step(parent: Declaration, step: str) -> Declaration:
    if step.startswith("@"):
        return parent.content.attributes[step[1:]]
    return next(child for child in parent.content.children.values() if child.name == step)
