"""What only a whole row, column or sheet shows to be wrong. Each check adds its findings."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from xmltools.findings import Finding, Severity, error
from xmltools.sheets import numbers
from xmltools.sheets.body import Body
from xmltools.sheets.cells import Convention
from xmltools.sheets.grid import Cell, Unreadable, merged_number
from xmltools.sheets.records import SheetRecords
from xmltools.sheets.rules import (
    BAD_CELL,
    BLANK_CELL,
    CONFLICTING_CELLS,
    DECIMAL_POINT,
    MISSING_COLUMN,
    STALE_FORMULA,
    WRONG_UNIT,
)
from xmltools.tables.columns import DIRECTION, QUANTITY, CellType
from xmltools.wording import listed, quoted

_AS_WE_WRITE = re.compile(r"-?[0-9]+\.[0-9]*[1-9]")


def check_columns(records: SheetRecords, *, is_wide: bool) -> None:
    """Report each required column that nothing gives."""
    for column in records.columns.values():
        is_given = records.has(column.name) or records.has(column.unless or "")
        if not column.required or is_given or column.name in records.header.meant:
            continue
        other = f", or {column.unless}" if column.unless else ""
        message = f"lacks the column {column.name}{other}; add it, or give --set"
        if column.name == DIRECTION and is_wide:
            message += f"; for signed quantities, give --positive {listed(column.choices)}"
        place = records.grid.place(records.header.row)
        records.findings.append(error(MISSING_COLUMN, message, place))


def check_formulas(records: SheetRecords, body: Body) -> None:
    """Report stale formulas in the cells that are read. A title or a total may be out of date."""
    stale, header = records.grid.stale, records.header
    if stale is None:
        return
    read = {*records.positions.values(), *header.spread.values(), header.quarter}
    rows = dict(body.rows)
    cells = []
    for number, position in stale.cells:
        if position not in read or number < header.row or number in body.left_out:
            continue
        has_own_finding = number in rows and isinstance(rows[number][position], Unreadable)
        if not has_own_finding:
            cells.append((number, position))
    if cells:
        number, position = cells[0]
        more = f", like {len(cells) - 1:,} more" if len(cells) > 1 else ""
        message = (
            f"{header.cells[position]}: is a formula whose result may be out of date"
            f"{more}: {stale.reason}"
        )
        records.findings.append(error(STALE_FORMULA, message, records.grid.place(number, position)))


def check_plain_csv(
    records: SheetRecords,
    cells: Mapping[str, Sequence[Cell]],
    decimal: Convention,
    output_only: Collection[str],
) -> None:
    """Read `1.125` with a decimal point if only the form of the file says so, and report that."""
    if decimal.evidence or decimal.stated == "point":
        return
    dotted = _first_point_in_plain_csv(records, cells)
    if dotted is None:
        return
    index, name = dotted
    text = str(cells[name][index])
    if decimal.stated:
        how = f"as {text.replace('.', '')}, as --decimal says, though plain CSV has a point"
    else:
        decimal.support("point", "the commas between cells")
        how = (
            "with a decimal point, as plain CSV has, but nothing else in the file says so; "
            "give --decimal point, or --decimal comma if the point groups digits"
        )
    # We write every column under its own name, or add some that only inform.
    headers = set(records.header.cells)
    is_own_output = headers >= records.columns.keys() or not headers.isdisjoint(output_only)
    # A spreadsheet that groups digits with points may save such a file too.
    severity = Severity.WARNING if decimal.stated or is_own_output else Severity.ERROR
    message = f"{name}: {quoted(text)} is read {how}"
    records.findings.append(Finding(severity, DECIMAL_POINT, message, records.place(index, name)))


def _first_point_in_plain_csv(
    records: SheetRecords, cells: Mapping[str, Sequence[Cell]]
) -> tuple[int, str] | None:
    """Find the record and column of the first number with a point, if the file is plain CSV.

    That is the form that we write: commas, English headers, ISO dates and no trailing zeros.
    """
    if records.grid.delimiter != "," or records.header.date_evidence:
        return None
    first = None
    for name, column_cells in cells.items():
        cell_type = records.columns[name].type
        for index, text in enumerate(map(str, column_cells)):
            if cell_type in (CellType.DAY, CellType.INSTANT) and text and text[4:5] != "-":
                return None
            if cell_type is CellType.NUMBER and ("," in text or "." in text):
                if not _AS_WE_WRITE.fullmatch(text):
                    return None
                if first is None:
                    first = (index, name)
    return first


def check_merged_texts(records: SheetRecords) -> None:
    """Refuse each number that was typed as text in merged cells."""
    merged = records.grid.merged_texts
    if not merged:
        return
    for name, column in records.columns.items():
        if column.type is not CellType.NUMBER:
            continue
        for index, origin in enumerate(records.origins):
            position = records.position(index, name)
            if position is None or name not in records.rows[index]:
                continue
            if range_name := merged.get((origin.number, position)):
                records.refuse(index, name, BAD_CELL, merged_number(range_name).reason)


def check_shown_units(records: SheetRecords) -> None:
    """Refuse each number whose format shows another unit than its column's."""
    if not records.grid.shown_units:
        return
    for name, column in records.columns.items():
        if not column.unit:
            continue
        for index in range(len(records.rows)):
            unit = records.shown_unit(index, name)
            if unit and not numbers.is_unit(unit, column.unit):
                message = f"is formatted as {quoted(unit)}, but must be in {column.unit}"
                records.refuse(index, name, WRONG_UNIT, message)


def check_blanks(records: SheetRecords) -> None:
    """Refuse each blank in a required column, unless the column's alternative is filled."""
    for name, column in records.columns.items():
        if not column.required:
            continue
        message = "is blank"
        if column.type is CellType.NUMBER and column.words:
            message += f"; give a number, or the word {listed(column.choices)}"
        # A refused cell has no key, and is not a blank.
        blanks = [index for index, row in enumerate(records.rows) if row.get(name, "") is None]
        for index in blanks:
            if not column.unless or records.rows[index].get(column.unless, "") is None:
                records.refuse(index, name, BLANK_CELL, message)


def check_signs(records: SheetRecords) -> None:
    """Refuse each record that repeats an earlier one with the other sign."""
    firsts: dict[frozenset[tuple[str, Any]], int] = {}
    for index, row in enumerate(records.rows):
        key = frozenset(item for item in row.items() if item[0] not in (QUANTITY, DIRECTION))
        first = firsts.setdefault(key, index)
        if records.rows[first][DIRECTION] != row[DIRECTION]:
            message = (
                f"row {records.origins[first].number} gives this unit and period the other sign; "
                "keep one row, or add a column direction"
            )
            records.refuse(index, QUANTITY, CONFLICTING_CELLS, message)
            del row[DIRECTION]  # It came from the refused cell too.
