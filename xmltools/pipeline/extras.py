"""The values that only an official schema has, as columns of the rows that are read and built."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from xmltools.errors import InvalidMessage
from xmltools.findings import Finding, error
from xmltools.output.text import as_text
from xmltools.pipeline.builder import SheetTransaction
from xmltools.pipeline.dialects import dialect_of, has_dialect
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import MessageKind, Row
from xmltools.settings import Settings
from xmltools.sheets.headers import Vocabulary
from xmltools.sheets.records import SheetRecords
from xmltools.sheets.rules import CONFLICTING_CELLS, MISSING_COLUMN
from xmltools.tables.columns import CellType, Column
from xmltools.wording import fold
from xmltools.xml.dialect.matching import Pair
from xmltools.xml.dialect.texts import DecimalText
from xmltools.xml.model import Location, Model, has_extras, inventory, set_extra, walk

_CELL_TYPES = {"date": CellType.DAY, "dateTime": CellType.INSTANT}


def column_name(key: str, kind: MessageKind) -> str:
    """Name an extra value's column: its XML name, with a prefix if one of our columns has it."""
    output_only = kind.output_only if kind.builder else ("file",)
    is_taken = Vocabulary(kind.columns).heading(key) or fold(key) in map(fold, output_only)
    return f"xml:{key}" if is_taken else key


def with_extras(
    rows: Iterable[Row], message: Model, kind: MessageKind
) -> tuple[list[Row], list[Column]]:
    """Add a message's extra values to its rows. Return the rows, and the columns that were added.

    A row gets the values of its model, and of the models around and inside it. So some rows may
    lack a column.
    """
    rows = list(rows)
    if not rows or not has_extras(inventory(message)):
        return rows, []
    parts = dict(walk(message))
    locations = {id(model): where for where, model in parts.items()}
    names = {key: column_name(key, kind) for model in parts.values() for key in model.extra}
    extended = []
    for row in rows:
        around = _models_around(locations.get(id(row.model), ()), parts)
        inside = [model for _, model in walk(row.model)]
        extended.append(Row(row.model, row.values | _cells([*around, *inside], names)))
    columns = []
    for name in names.values():
        types = {type(row.values[name]) for row in extended if name in row.values}
        if types:
            columns.append(Column(name, CellType.NUMBER if Decimal in types else CellType.TEXT))
    return extended, columns


def _models_around(where: Location, parts: Mapping[Location, Model]) -> list[Model]:
    above = (where[:length] for length in range(len(where)))
    return [parts[location] for location in above if location in parts]


def _cells(models: Iterable[Model], names: Mapping[str, str]) -> dict[str, str | Decimal]:
    """Collect the models' extra values by column. Several in one column are joined."""
    by_column: dict[str, list[str]] = {}
    for model in models:
        for key, text in model.extra.items():
            by_column.setdefault(names[key], []).append(text)
    cells: dict[str, str | Decimal] = {}
    for name, texts in by_column.items():
        is_number = len(texts) == 1 and isinstance(texts[0], DecimalText)
        cells[name] = Decimal(texts[0]) if is_number else "; ".join(texts)
    return cells


@dataclass(frozen=True)
class ExtraColumns:
    """The columns that an official schema adds to a sheet. Without one, there are none."""

    by_key: Mapping[str, Column] = field(default_factory=dict)
    """By the key that the value has in `Model.extra`."""
    required: Sequence[str] = ()
    """The names of the columns that no request can do without."""
    keys_of: Mapping[type[Model], Iterable[str]] = field(default_factory=dict)
    """The extra values that each model has room for."""

    def take_values(self, records: SheetRecords) -> list[dict[str, str]]:
        """Take each row's extra values out of it. Raises InvalidMessage for a missing column."""
        if not self.by_key:
            return []
        text = "lacks the column {}, which the schema requires; add it, or give --set"
        missing = [name for name in self.required if not records.has(name)]
        if missing:
            findings = [error(MISSING_COLUMN, text.format(n), records.place()) for n in missing]
            raise InvalidMessage([*records.findings, *findings])
        taken = []
        for row in records.rows:
            cells = {key: row.pop(column.name, None) for key, column in self.by_key.items()}
            taken.append({key: as_text(cell) for key, cell in cells.items() if cell is not None})
        return taken

    def put_values(
        self,
        values: Sequence[Mapping[str, str]],
        message: Model,
        transactions: Sequence[SheetTransaction],
        records: SheetRecords,
    ) -> list[Finding]:
        """Give each value to the model that has room for it: the row's, or one around several rows.

        Return an error for each value that cannot be written.
        """
        if not self.by_key:
            return []
        row_of = {id(each.model): each.row for each in transactions}
        unplaced = {each.row: dict(values[each.row]) for each in transactions}
        faults = []
        # From the inside out, so that a value goes to the nearest model.
        for _, model in reversed(list(walk(message))):
            keys = self.keys_of.get(type(model), ())
            rows = _rows_inside(model, row_of) if keys else []
            if not rows:
                set_extra(model, {})
                continue
            extra = {}
            for key in keys:
                texts = {row: unplaced[row].pop(key, None) for row in rows}
                first = texts[rows[0]]
                if first is not None:
                    extra[key] = first
                reason = "appears once for several rows, so they must all agree"
                faults += [(row, key, reason) for row in rows if texts[row] != first]
            set_extra(model, extra)
        for row, left in unplaced.items():
            faults += [(row, key, "has no place in the XML of this row") for key in left]
        findings = []
        for row, key, reason in faults:
            name = self.by_key[key].name
            findings.append(error(CONFLICTING_CELLS, f"{name}: {reason}", records.place(row, name)))
        return findings


def _rows_inside(model: Model, row_of: Mapping[int, int]) -> list[int]:
    return [row_of[id(part)] for _, part in walk(model) if id(part) in row_of]


def extra_columns(
    kind: MessageKind, document_type: DocumentType, settings: Settings
) -> ExtraColumns:
    """Find a column for each extra value that the requests of a kind can have."""
    if kind.builder is None or not has_dialect(document_type, settings):
        return ExtraColumns()
    dialect = dialect_of(document_type, settings)
    places = [pair for pair in dialect.root.walk() if kind.builder.model in pair.models]
    # Every model's wrapper is a place too, which says nothing about this one.
    own_places = [place for place in places if len(place.models) == 1]
    scopes = {above for place in own_places for above in place.lineage()}
    pairs = {}
    for found in dialect.extras.values():
        pairs.update({key: pair for key, pair in found.items() if pair.scope in scopes})
    by_key = {}
    required = []
    for key, pair in pairs.items():
        is_required = _is_required(pair, places)
        by_key[key] = _column(column_name(key, kind), pair, is_required)
        if is_required:
            required.append(by_key[key].name)
    return ExtraColumns(by_key, required, dialect.extras)


def with_extra_columns(
    kind: MessageKind, document_type: DocumentType, settings: Settings
) -> MessageKind:
    """Copy a kind, and add the extra columns that its sheets may have.

    A column that the settings can fill is not required in the copy.
    """
    optional = kind.builder.optional_columns(settings) if kind.builder else ()
    own = [
        replace(each, required=False) if each.name in optional else each for each in kind.columns
    ]
    added = extra_columns(kind, document_type, settings).by_key.values()
    return replace(kind, columns=(*own, *added))


def _column(name: str, pair: Pair, is_required: bool) -> Column:
    assert pair.official and pair.official.content.value
    value = pair.official.content.value
    doc = f"{'Required by' if is_required else 'Only in'} the official schemas: {value.allowed}."
    cell_type = CellType.NUMBER if pair.texts else _CELL_TYPES.get(value.base, CellType.TEXT)
    return Column(name, cell_type, doc)


def _is_required(pair: Pair, places: Sequence[Pair]) -> bool:
    """Tell whether every request of the kind must have the value."""
    lineage = pair.lineage()
    below = lineage[lineage.index(pair.scope) + 1 :]
    is_everywhere = pair.scope in places or all(pair.scope in each.lineage() for each in places)
    return is_everywhere and all(each.is_required for each in below)
