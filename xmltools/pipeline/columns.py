"""Columns from a model's fields, and what the schema says about each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import Listing, MessageKind, Row
from xmltools.tables.columns import CellType, Column, Kind, Table, fold
from xmltools.wording import listed
from xmltools.xml import values
from xmltools.xml.layout import layout
from xmltools.xml.model import Model, members
from xmltools.xml.outline import Declaration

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
    """A column that is a field. It also goes by the field's XML name."""
    member = members(model)[field]
    cell_type = next(t for base, t in _CELL_TYPES.items() if isinstance(member.format, base))
    xml_name = member.xml.path.removesuffix("/@v").rpartition("/")[2].lstrip("@.")
    column = Column(
        field, cell_type, required=member.is_required, is_secret=not model.model_fields[field].repr
    )
    if isinstance(member.format, values.Codes):
        words = {fold(meaning): meaning for meaning in member.format.written}
        words |= {fold(code): meaning for code, meaning in member.format.read.items() if code}
        details["words"] = words | details.get("words", {})
        details["unknown_word"] = values.Code
    details["aliases"] = (*filter(None, [xml_name]), *details.get("aliases", ()))
    return replace(column, **details)


def reply_kind(
    name: str,
    doc: str,
    models: tuple[type[Model], ...],
    source: Callable[[Any, Listing], Iterator[Row]],
    *,
    key: str,
    rest: str,
    derived: Mapping[str, Column],
) -> MessageKind:
    """`key` and `rest` name its columns: plain fields of the models, or else `derived` ones."""

    def find(field: str) -> Column:
        owners = [m for m in models if field in members(m) and not members(m)[field].models]
        return field_column(owners[0], field) if owners else derived[field]

    columns = tuple(map(find, f"{key} {rest}".split()))
    return MessageKind(
        name, doc, columns, tuple(key.split()), models=models, rows=picking(columns, source)
    )


def picking(
    columns: Sequence[Column], source: Callable[[Any, Listing], Iterator[Row]]
) -> Callable[[Any, Listing], Iterator[Row]]:
    def picked(message: Model, listing: Listing) -> Iterator[Row]:
        for model, row in source(message, listing):
            yield Row(model, {column.name: row.get(column.name) for column in columns})

    return picked


def explanation(kind: Kind, document_type: DocumentType | None) -> Table:
    """A row for each column: what `describe` prints, and a template's second sheet.

    A kind without a document type has no XML form.
    """
    declared = _declarations(document_type) if document_type else {}
    is_sheet, models = kind.is_sheet, kind.models if isinstance(kind, MessageKind) else ()
    rows = []
    for column in kind.sheet_columns:
        found = (declared.get((model, column.name)) for model in models)
        declaration = next(filter(None, found), None)
        need = f"or {column.unless}" if column.unless else "yes" if column.required else ""
        rows.append(
            {
                "column": column.name,
                "required": need if is_sheet else None,
                "meaning": column.doc or (declaration.doc if declaration else ""),
                "values": _allowed(column, declaration) if is_sheet or column.words else "",
                "xml": declaration and declaration.name,
            }
        )
    return Table("columns", [Column(name, CellType.TEXT) for name in rows[0]], rows)


def _allowed(column: Column, declaration: Declaration | None) -> str:
    if column.type is CellType.WORD:
        return listed(column.choices)
    value = declaration and declaration.content.value
    allowed = _TYPED_AS.get(column.type) or (
        value.allowed if value else "a number" if column.type is CellType.NUMBER else "text"
    )
    return f"{allowed}, or {listed(column.choices)}" if column.words else allowed


@cache
def _declarations(document_type: DocumentType) -> dict[tuple[type[Model], str], Declaration]:
    return dict(_declared(document_type.model, document_type.own_schema.root, wrapped=False))


def _declared(
    model: type[Model], root: Declaration, *, wrapped: bool
) -> Iterator[tuple[tuple[type[Model], str], Declaration]]:
    for name, steps in layout(model, wrapped=wrapped).paths.items():
        found, member = root, members(model)[name]
        if member.xml.path.startswith("/") and not wrapped:
            continue  # Inside another transaction, it has no wrapper of its own.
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
