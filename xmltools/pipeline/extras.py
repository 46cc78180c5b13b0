"""The values that only an official schema has, as columns of the rows that are read and built."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from xmltools.errors import InvalidMessage
from xmltools.findings import error
from xmltools.output.text import as_text
from xmltools.pipeline.dialects import dialect_of, has_dialect
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import Entry, Job, MessageKind, Row
from xmltools.settings import Settings
from xmltools.sheets.headers import Vocabulary
from xmltools.sheets.rules import CONFLICTING_CELLS, MISSING_COLUMN
from xmltools.tables.columns import CellType, Column, fold
from xmltools.xml.dialect.matching import Pair
from xmltools.xml.dialect.texts import DecimalText
from xmltools.xml.model import Model, has_extras, inventory, set_extra, walk

_CELL_TYPES = {"date": CellType.DAY, "dateTime": CellType.INSTANT}


def column_name(key: str, kind: MessageKind) -> str:
    """Its XML name, unless a sheet may head one of our own columns so."""
    unread = kind.builder.output_only if kind.builder else ("file",)
    is_taken = Vocabulary(kind.columns).heading(key) or fold(key) in map(fold, unread)
    return f"xml:{key}" if is_taken else key


def with_extras(
    rows: Iterable[Row], message: Model, kind: MessageKind
) -> tuple[list[Row], list[Column]]:
    """The rows, and the columns added to them, which some rows may lack.

    A row gets the extra values of its model, and of the models around and inside it.
    """
    rows = list(rows)
    if not (rows and has_extras(inventory(message))):
        return rows, []
    parts = dict(walk(message))
    locations = {id(model): where for where, model in parts.items()}
    names = {key: column_name(key, kind) for model in parts.values() for key in model.extra}

    def extras(model: Model) -> Iterator[tuple[str, str]]:
        where = locations.get(id(model), ())
        around = (parts.get(where[:length]) for length in range(len(where)))
        for each in (*filter(None, around), *(inner for _, inner in walk(model))):
            yield from each.extra.items()

    def joined(row: Row) -> Row:
        texts: dict[str, list[str]] = {}
        for key, text in extras(row.model):
            texts.setdefault(names[key], []).append(text)
        return Row(row.model, row.values | {name: _cell(each) for name, each in texts.items()})

    rows = list(map(joined, rows))
    numbers = {n for row in rows for n in names.values() if type(row.values.get(n)) is Decimal}
    used = [name for name in names.values() if any(name in row.values for row in rows)]
    return rows, [Column(n, CellType.NUMBER if n in numbers else CellType.TEXT) for n in used]


def _cell(texts: Sequence[str]) -> str | Decimal:
    is_number = len(texts) == 1 and isinstance(texts[0], DecimalText)
    return Decimal(texts[0]) if is_number else "; ".join(texts)


def buildable(kind: MessageKind, document_type: DocumentType, settings: Settings) -> MessageKind:
    """The kind with a column for each extra value that its requests can have."""
    if kind.builder is None or not has_dialect(document_type, settings):
        return kind
    dialect = dialect_of(document_type, settings)
    by_model = dialect.extras
    places = [pair for pair in dialect.root.walk() if kind.models[0] in pair.models]
    # Every model's wrapper is a place too, which says nothing about this one.
    scopes = {above for p in places if len(p.models) == 1 for above in p.lineage()}
    pairs = {k: p for found in by_model.values() for k, p in found.items() if p.scope in scopes}
    if not pairs:
        return kind
    names = {key: column_name(key, kind) for key in pairs}
    required = [names[key] for key, pair in pairs.items() if _is_required(pair, places)]
    columns = [_column(names[key], pair, names[key] in required) for key, pair in pairs.items()]
    builder = kind.builder

    def entries(job: Job) -> list[Entry]:
        records = job.records
        if missing := [name for name in required if not records.has(name)]:
            text = "lacks the column {}, which the schema requires; add it, or give --set"
            findings = [error(MISSING_COLUMN, text.format(n), records.place()) for n in missing]
            raise InvalidMessage([*records.findings, *findings])
        # Taken out of the rows, whose other values the market makes a model of.
        given.extend(
            {k: as_text(v) for k, n in names.items() if (v := row.pop(n, None)) is not None}
            for row in records.rows
        )
        return builder.entries(job)

    def packer(job: Job) -> Callable[[Sequence[Entry]], Model]:
        pack = builder.packer(job)

        def pack_with_extras(part: Sequence[Entry]) -> Model:
            _distribute(message := pack(part), part, given, by_model, names, job)
            return message

        return pack_with_extras

    given: list[dict[str, str]] = []
    new_builder = replace(builder, entries=entries, packer=packer)
    return replace(kind, columns=(*kind.columns, *columns), builder=new_builder)


def _column(name: str, pair: Pair, is_required: bool) -> Column:
    assert pair.official and pair.official.content.value
    value = pair.official.content.value
    doc = f"{'Required by' if is_required else 'Only in'} the official schemas: {value.allowed}."
    cell_type = CellType.NUMBER if pair.texts else _CELL_TYPES.get(value.base, CellType.TEXT)
    return Column(name, cell_type, doc)


def _is_required(pair: Pair, places: Sequence[Pair]) -> bool:
    """Whether no request of the kind can do without it."""
    lineage = pair.lineage()
    below = lineage[lineage.index(pair.scope) + 1 :]
    is_everywhere = pair.scope in places or all(pair.scope in p.lineage() for p in places)
    return is_everywhere and all(each.is_required for each in below)


def _distribute(
    message: Model,
    entries: Sequence[Entry],
    given: Sequence[dict[str, str]],
    by_model: dict[type[Model], dict[str, Any]],
    names: dict[str, str],
    job: Job,
) -> None:
    """Give each value to the model that has room for it: the row's, or one around several rows."""
    indexes = {id(entry.model): entry.index_ for entry in entries}
    left = {index: dict(given[index]) for index in indexes.values()}

    def refuse(index: int, key: str, text: str) -> None:
        place = job.records.place(index, names[key])
        job.records.findings.append(error(CONFLICTING_CELLS, f"{names[key]}: {text}", place))

    # From the inside out.
    for _, model in reversed(list(walk(message))):
        keys = by_model.get(type(model), ())
        rows = [indexes[id(part)] for _, part in walk(model) if id(part) in indexes] if keys else []
        extra: dict[str, str] = {}
        for key in keys if rows else ():
            first, *others = (left[index].pop(key, None) for index in rows)
            extra |= {} if first is None else {key: first}
            for index, text in zip(rows[1:], others, strict=True):
                if text != first:
                    refuse(index, key, "stands once for several rows, so they must all agree")
        set_extra(model, extra)
    for index, values in left.items():
        for key in values:
            refuse(index, key, "has no place in the XML of this row")
