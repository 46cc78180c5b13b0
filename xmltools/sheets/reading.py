"""The one way to read a sheet: `read_sheet`, and its steps in their order."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import product
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from xmltools.cache import Memo
from xmltools.errors import InvalidMessage, UsageError, check_type
from xmltools.files.rules import EMPTY_FILE
from xmltools.findings import Finding, error, failed, with_levels
from xmltools.settings import Settings, typed_zone
from xmltools.sheets import checks, clocks, rounding
from xmltools.sheets.body import Body, find_body
from xmltools.sheets.cells import DESCRIPTIONS, Ambiguous, CellReader, Placeholder, Repeated
from xmltools.sheets.grid import Cell, Grid
from xmltools.sheets.headers import Header, Vocabulary, read_header
from xmltools.sheets.records import Origin, SheetRecords
from xmltools.sheets.rules import AMBIGUOUS_CELL, BAD_CELL, MISSING_COLUMN, PLACEHOLDER
from xmltools.sheets.sources import SheetSource, open_grid
from xmltools.tables.columns import (
    DELIVERY_START,
    DIRECTION,
    INTERVAL,
    QUANTITY,
    UNIT,
    Column,
    Kind,
)
from xmltools.tables.overview import LOCAL_SUFFIX
from xmltools.wording import counted, fold, listed

AnyKind = TypeVar("AnyKind", bound=Kind)


def read_sheet(
    source: SheetSource,
    kind: Kind,
    settings: Settings,
    market_zone: ZoneInfo,
    *,
    values: Mapping[str, Any] | None = None,
    worksheet: str | None = None,
    other_kinds: Collection[str] = (),
    all_kinds: Callable[[], Iterable[Kind]] = tuple,
    decimals: Mapping[str, int] | None = None,
) -> SheetRecords:
    """Read the rows of a kind from a CSV or XLSX file, a DataFrame or mappings.

    `values` gives a column one value in all rows. A worksheet that has the name of one of
    `other_kinds` is read only if `worksheet` names it. `decimals` has the columns to round.
    `all_kinds` gives the kinds that an unknown header may belong to.

    A wrong header or cell is a finding in the result. A file with no table raises InvalidMessage.
    """
    zone = typed_zone(settings, market_zone)
    vocabulary = Vocabulary(
        kind.sheet_columns, is_wide=kind.is_wide, settings=settings, all_kinds=all_kinds
    )
    grid = open_grid(source, vocabulary, settings, worksheet, other_kinds)

    index = _find_header(grid, vocabulary)
    unread = _unread_headers(grid.rows[index][1], kind)
    header = read_header(grid, index, vocabulary, (*settings.ignore, *unread), settings.timezone)
    body = find_body(grid, index, header, vocabulary, settings)
    fixed = _read_fixed(values or {}, grid, header, vocabulary, settings, zone)

    # A direction that is stated wins over the sign, so that our own outputs build again.
    has_direction = DIRECTION in header.positions or DIRECTION in fixed.values
    positive = settings.positive if kind.is_wide and not has_direction else None
    origins = _origins(body, header)
    records = SheetRecords(grid, header, vocabulary.columns, origins, fixed.values, positive)
    records.findings += [*header.findings, *body.findings, *fixed.findings]
    records.notes += [*grid.notes, *body.notes, *_layout_notes(records, body, unread)]
    checks.check_columns(records, is_wide=kind.is_wide)
    checks.check_formulas(records, body)

    cells = _cells_by_column(records)
    reader = _cell_reader(records, cells, settings)
    checks.check_plain_csv(records, cells, reader.decimal, kind.output_only)
    _read_rows(records, cells, reader, zone, settings)
    checks.check_merged_texts(records)
    checks.check_shown_units(records)
    clocks.number_periods(records, settings, market_zone)
    # Before the signs are read, so that -0.0001 and 0.0001 become the same zero.
    rounding.round_rows(records, decimals or {}, allows_zero=kind.is_wide)
    if positive:
        _split_signs(records, positive, settings)
    checks.check_blanks(records)
    # A row with a refused cell may be for any period.
    if positive and not failed(with_levels(records.findings, settings.rules)):
        checks.check_signs(records)
    records.notes += _convention_notes(reader)

    # This drops repeats too: in a wide layout, one cell is part of many records.
    records.findings = with_levels(records.findings, settings.rules)
    if not records.rows and not failed(records.findings):
        records.findings.append(error(EMPTY_FILE, "has a header but no rows", grid.place()))
    return records


def likeliest_kind(
    source: SheetSource,
    kinds: Sequence[AnyKind],
    settings: Settings,
    *,
    values: Mapping[str, Any],
    worksheet: str | None,
) -> AnyKind:
    """Find the kind of which the sheet and `values` name most columns. In a tie, take the last."""
    vocabularies = {kind: Vocabulary(kind.sheet_columns, settings=settings) for kind in kinds}
    first = vocabularies[kinds[0]]
    grid = open_grid(source, first, settings, worksheet)
    index = first.header_index(grid)
    header = () if index is None else grid.rows[index][1]
    return max(reversed(kinds), key=lambda kind: vocabularies[kind].score([*header, *values]))


def _find_header(grid: Grid, vocabulary: Vocabulary) -> int:
    index = vocabulary.header_index(grid)
    if index is None:
        required = [column.name for column in vocabulary.columns.values() if column.required]
        message = f"has no header row; it needs one that names {listed(required, 'and')}"
        raise InvalidMessage([error(MISSING_COLUMN, message, grid.place())])
    return index


def _unread_headers(header_cells: Sequence[Cell], kind: Kind) -> list[str]:
    """List the headers that our own outputs may add, only to inform."""
    local_times = [f"{cell}{LOCAL_SUFFIX}" for cell in header_cells if cell != ""]
    return [*kind.output_only, *local_times]


@dataclass(frozen=True)
class _Fixed:
    """The values of `--set` by column, and the findings on them."""

    values: dict[str, Any]
    findings: list[Finding]


def _read_fixed(
    given: Mapping[str, Any],
    grid: Grid,
    header: Header,
    vocabulary: Vocabulary,
    settings: Settings,
    zone: ZoneInfo,
) -> _Fixed:
    """Read the values of `--set`. A name such as `hour` also sets the header's resolution."""
    check_type("values", given, Mapping)
    reader = CellReader(settings, is_csv=False)
    fixed = _Fixed({}, [])
    for name, value in given.items():
        heading = vocabulary.heading(name)
        if heading is None or heading.key is not None or heading.note:
            raise UsageError(f"--set {name}: no such column; {vocabulary.advice(name)}")
        column = heading.column
        if column.name == header.across:
            each = "period" if header.across == INTERVAL else header.across
            raise UsageError(f"--set {name}: the sheet has a column for each {each}")
        try:
            fixed.values[column.name] = reader.read_given(column, zone, value)
        except Placeholder as cause:
            fixed.values[column.name] = cause.code
            fixed.findings.append(error(PLACEHOLDER, f"--set {name}: {cause}", grid.place()))
        except ValueError as cause:
            raise UsageError(f"--set {name}: {cause}") from None
        if heading.resolution:
            header.resolution = heading.resolution
    return fixed


def _origins(body: Body, header: Header) -> list[Origin]:
    """Give each row a record, or in a wide layout each cell that has a quantity."""
    if header.across is None:
        return [Origin(number, cells) for number, cells in body.rows]
    # The records of one unit stay together.
    if header.across == INTERVAL:
        origins = [Origin(*row, key) for row, key in product(body.rows, sorted(header.spread))]
    else:
        origins = [Origin(*row, key) for key, row in product(header.spread, body.rows)]
    return [origin for origin in origins if _quantity_cell(origin, header) != ""]


def _quantity_cell(origin: Origin, header: Header) -> Cell:
    assert origin.key is not None
    return origin.cells[header.spread[origin.key]]


def _layout_notes(records: SheetRecords, body: Body, unread: Sequence[str]) -> list[str]:
    """Say which columns and rows of the sheet give no value."""
    header = records.header
    notes = [
        f"the column {name} replaced by --set"
        for name in records.fixed
        if header.is_spread(name) or name in header.positions
    ]
    folded = {fold(name) for name in unread}
    if skipped := [str(cell) for cell in header.cells if fold(str(cell)) in folded]:
        notes.append(f"not read, as they are only for information: {', '.join(skipped)}")
    if header.across:
        used = {origin.number for origin in records.origins}
        if empty := len(body.rows) - len(used):
            notes.append(f"{counted(empty, 'row')} without any value left out")
    return notes


def _cells_by_column(records: SheetRecords) -> dict[str, list[Cell]]:
    """Collect the raw cells of each column that is read, one for each record."""
    header, origins = records.header, records.origins
    cells = {
        name: [origin.cells[position] for origin in origins]
        for name, position in records.positions.items()
    }
    if header.across:
        cells[header.across] = [str(origin.key) for origin in origins]
        if QUANTITY not in records.fixed:
            cells[QUANTITY] = [_quantity_cell(origin, header) for origin in origins]
    if INTERVAL in cells:
        cells[INTERVAL] = clocks.interval_cells(records, cells[INTERVAL])
    return cells


def _cell_reader(
    records: SheetRecords, cells: Mapping[str, Sequence[Cell]], settings: Settings
) -> CellReader:
    """Make a reader that has seen all the evidence for the decimal mark and the date order."""
    grid = records.grid
    reader = CellReader(
        settings,
        is_csv=grid.delimiter is not None,
        is_workbook=grid.worksheet is not None,
        has_1904_dates=grid.has_1904_dates,
    )
    for name, column_cells in cells.items():
        reader.observe(records.columns[name], column_cells)
    more_than_a_column = len(records.origins) + 1
    for order, reason in records.header.date_evidence.items():
        reader.order.support(order, reason, more_than_a_column)
    if reader.decimal.answer == "comma":
        reader.order.support("dmy", "the decimal comma", more_than_a_column)
    return reader


@dataclass(frozen=True)
class _Refusal:
    """Why a cell has no value."""

    rule: str
    message: str
    lowered: str | None = None
    """The cell's value if `[rules]` lowers the error."""
    first: datetime | None = None
    """The earlier instant of a time that occurs twice."""


def _read_rows(
    records: SheetRecords,
    cells: Mapping[str, Sequence[Cell]],
    reader: CellReader,
    zone: ZoneInfo,
    settings: Settings,
) -> None:
    """Fill `records.rows` with typed values, and report each cell that has none."""
    # Column by column, so that a cell which repeats is read once.
    values: dict[str, list[Any]] = {}
    for name, column_cells in cells.items():
        column_zone = records.header.zones.get(name, zone)
        read = Memo(partial(_read_cell, reader, records.columns[name], column_zone))
        values[name] = [read[cell] for cell in column_cells]

    defaults = _blanks(records) | dict(records.fixed)
    for row in zip(*values.values(), strict=True):
        records.rows.append(defaults | dict(zip(values, row, strict=True)))

    starts = values.get(DELIVERY_START, [])
    if any(isinstance(start, _Refusal) and start.first for start in starts):
        instants = (start.first if isinstance(start, _Refusal) else start for start in starts)
        known = {index: instant for index, instant in enumerate(instants) if instant}
        clocks.order_long_days(records, known, records.header.zones.get(DELIVERY_START, zone))

    allows_placeholders = settings.rules.get(PLACEHOLDER) in ("warning", "off")
    for name, column_values in values.items():
        if _Refusal not in set(map(type, column_values)):  # The quick test, for a sound column.
            continue
        for index, value in enumerate(column_values):
            if isinstance(value, _Refusal) and records.rows[index][name] is value:
                records.refuse(index, name, value.rule, value.message)
                if value.rule == PLACEHOLDER and allows_placeholders:
                    records.rows[index][name] = value.lowered


def _read_cell(reader: CellReader, column: Column, zone: ZoneInfo, cell: Cell) -> Any:
    try:
        return reader.read(column, zone, cell)
    except Placeholder as cause:
        return _Refusal(PLACEHOLDER, str(cause), cause.code)
    except Repeated as cause:
        return _Refusal(AMBIGUOUS_CELL, str(cause), first=cause.first)
    except Ambiguous as cause:
        return _Refusal(AMBIGUOUS_CELL, str(cause))
    except ValueError as cause:
        return _Refusal(BAD_CELL, str(cause))


def _blanks(records: SheetRecords) -> dict[str, Any]:
    """Give a blank to each column that a sheet may lack.

    Any other missing column has its one finding already, so its cells count as refused.
    """
    return {
        name: None
        for name, column in records.columns.items()
        if name not in records.header.meant
        and (not column.required or records.has(column.unless or ""))
    }


def _split_signs(records: SheetRecords, positive: str, settings: Settings) -> None:
    """Give each record the direction that its sign means, and a quantity without a sign."""
    directions = records.columns[DIRECTION].words
    plus = directions[positive]
    minus = next(direction for direction in directions.values() if direction != plus)
    by_unit: dict[str | None, set[str]] = defaultdict(set)
    zeros = []
    for row in records.rows:
        quantity = row.get(QUANTITY)
        if quantity == 0:
            zeros.append(row)
        elif quantity is not None:
            row[DIRECTION] = plus if quantity > 0 else minus
            row[QUANTITY] = quantity.copy_abs()
            by_unit[row.get(UNIT)].add(row[DIRECTION])
    for code, unit in settings.units.items():
        if unit.direction and unit.direction in directions:
            by_unit[code] = {directions[unit.direction]}
    # A zero has no sign. A unit that only ever goes one way keeps that direction.
    for row in zeros:
        row[DIRECTION] = minus if by_unit[row.get(UNIT)] == {minus} else plus
    records.notes.append(f"positive quantities read as {plus}, and negative ones as {minus}")
    if unknown := sum(len(by_unit[row.get(UNIT)]) != 1 for row in zeros):
        note = f"{counted(unknown, 'zero')} sent as {plus}, as the unit has no one direction"
        records.notes.append(note)


def _convention_notes(reader: CellReader) -> list[str]:
    notes = []
    for what, convention in (("numbers", reader.decimal), ("dates", reader.order)):
        if convention.mattered and convention.answer:
            notes.append(f"{what} read with {DESCRIPTIONS[convention.answer]}")
    return notes
