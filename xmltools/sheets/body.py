"""Which rows of a grid are data: not titles, totals, repeated headers or hidden rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from xmltools.findings import Finding, error, warning
from xmltools.settings import Settings
from xmltools.sheets.grid import Cell, Grid, Row
from xmltools.sheets.headers import TOTAL_WORDS, Header, Vocabulary
from xmltools.sheets.rules import (
    BAD_ROW,
    HIDDEN_COLUMN,
    HIDDEN_ROW,
    SHORT_ROW,
    TOTALS,
    UNKNOWN_COLUMN,
)
from xmltools.sheets.titles import Titles
from xmltools.tables.columns import CellType, Column
from xmltools.tables.spreadsheets import column_letter
from xmltools.wording import counted, fold, quoted

# Columns in which a company or an outage may well be called Total.
_MAY_SAY_TOTAL = {"operator", "counterparty", "participant", "otc_code", "event_type"}
_HIDDEN = "is hidden or filtered out; give --hidden include or --hidden skip"
_CUT = (
    "the last row lacks cells and a line end, so its last value may be cut; save or copy "
    "the file again, or end the line if it is whole"
)


@dataclass(frozen=True)
class Body:
    """The data below a header."""

    rows: list[Row]
    """None is narrower than the header."""
    left_out: set[int]
    """The numbers of the rows below the header that are not data."""
    findings: list[Finding]
    notes: list[str]


def find_body(
    grid: Grid, index: int, header: Header, vocabulary: Vocabulary, settings: Settings
) -> Body:
    """Find the data below the header, which is at `index` of the grid's rows."""
    titles = Titles(grid, header, vocabulary)
    findings = list(titles.check(grid.rows[:index], settings.timezone))
    below = grid.rows[index + 1 :]
    if below and titles.is_units(below[0][1]):
        number, units = below.pop(0)
        findings += titles.wrong_units(number, units)

    columns = header.columns(vocabulary)
    rows, row_findings = _data_rows(below, grid, header, columns, settings.hidden)
    findings += row_findings
    findings += _column_findings(rows, grid, header)

    notes = []
    if hidden := sum(number in grid.hidden_rows for number, _ in below):
        done = "left out" if settings.hidden == "skip" else "included"
        notes.append(f"{counted(hidden, 'hidden row')} {done}")
    left_out = {number for number, _ in below} - {number for number, _ in rows}
    return Body(rows, left_out, findings, notes)


def _data_rows(
    below: Sequence[Row],
    grid: Grid,
    header: Header,
    columns: Mapping[int, Column],
    hidden: str | None,
) -> tuple[list[Row], list[Finding]]:
    """Keep the rows that are data, and report those that are in doubt."""
    header_cells = list(header.cells)
    width = len(header_cells)
    named_width = max(count for count, cell in enumerate(header_cells, 1) if cell != "")
    totals_labels = _totals_labels(below)
    rows: list[Row] = []
    findings = []
    for number, cells in below:
        if number in grid.hidden_rows:
            if hidden == "skip":
                continue
            if hidden is None:
                findings.append(error(HIDDEN_ROW, _HIDDEN, grid.place(number)))
        if len(cells) > width and _is_too_long(cells, grid, header, columns):
            message = f"has {len(cells)} cells under a header of {width}"
            if grid.delimiter == ",":
                message += "; a number or note that holds a comma needs quotes"
            findings.append(error(BAD_ROW, message, grid.place(number)))
            continue
        is_cut = number == grid.unended_row and len(cells) < named_width
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        if not totals_labels.isdisjoint(cells):
            totals = _totals_finding(number, cells, grid, columns)
            if totals:
                findings.append(totals)
                continue
        if cells[:width] == header_cells:
            continue
        if is_cut:
            findings.append(error(SHORT_ROW, _CUT, grid.place(number)))
        rows.append((number, cells))
    return rows, findings


def _is_too_long(
    cells: Sequence[Cell], grid: Grid, header: Header, columns: Mapping[int, Column]
) -> bool:
    """Tell whether the cells beyond the header may come from a stray delimiter."""
    if grid.delimiter is None:
        return False
    width = len(header.cells)
    last = columns.get(width - 1)
    # An unquoted decimal comma would push the blank of an optional last column beyond the header.
    if grid.delimiter == "," and not (last and last.required):
        return True
    beyond = set(range(width, len(cells))) - header.ignored
    return any(cells[position] != "" for position in beyond)


def _totals_finding(
    number: int, cells: Sequence[Cell], grid: Grid, columns: Mapping[int, Column]
) -> Finding | None:
    """Give a warning for a row that is surely a total, and an error for one that is likely."""
    filled = {column.name for position, column in columns.items() if cells[position] != ""}
    required = (column for column in columns.values() if column.required)
    gaps = [column for column in required if filled.isdisjoint((column.name, column.unless))]
    for position, cell in enumerate(cells):
        if not _is_totals_label(cell):
            continue
        column = columns.get(position)
        is_name = column is not None and column.name in _MAY_SAY_TOTAL
        if column and column.type is not CellType.TEXT and not is_name:
            is_certain = bool(gaps)
            is_likely = True
        else:
            # Beside a remark, a number that is missing may simply have been forgotten.
            is_first = all(earlier == "" for earlier in cells[:position])
            is_certain = is_first and any(gap.type is not CellType.NUMBER for gap in gaps)
            is_likely = is_first and not is_name and bool(TOTAL_WORDS.fullmatch(fold(str(cell))))
        place = grid.place(number, position)
        if is_certain:
            message = f"{quoted(cell)} marks a row of totals, which is left out"
            return warning(TOTALS, message, place)
        if is_likely:
            message = f"{quoted(cell)} looks like a row of totals; delete it, or reword this"
            return error(BAD_ROW, message, place)
    return None


def _column_findings(rows: Sequence[Row], grid: Grid, header: Header) -> Iterator[Finding]:
    """Report each column that has values, but is hidden or has no header."""
    read = {*header.positions.values(), *header.spread.values()}
    width = max((len(cells) for _, cells in rows), default=0)
    if header.quarter is not None:
        read.add(header.quarter)
    hidden = grid.hidden_columns & read
    unnamed = set(range(width)) - read - header.ignored
    watched = sorted(hidden | unnamed)
    if not watched:
        return
    first_rows: dict[int, int] = {}
    for number, cells in rows:
        for position in watched:
            if position >= len(cells):
                break
            if cells[position] != "":
                first_rows.setdefault(position, number)
    for position, number in sorted(first_rows.items()):
        letter = column_letter(position)
        place = grid.place(number, position)
        if position in hidden:
            message = f"column {letter} is hidden, and is read like any other"
            yield warning(HIDDEN_COLUMN, message, place)
        else:
            message = (
                f"column {letter} has values but no header; name it, or give --ignore {letter}"
            )
            yield error(UNKNOWN_COLUMN, message, place)


def _totals_labels(rows: Sequence[Row]) -> set[Cell]:
    distinct = {cell for _, cells in rows for cell in cells}
    return {cell for cell in distinct if _is_totals_label(cell)}


def _is_totals_label(cell: Cell) -> bool:
    """Recognise `Total`, or what subtotals make of it: `Totale NORD`, `NORD Total`."""
    if not isinstance(cell, str) or not re.search("tot|s[ou]m", cell, re.IGNORECASE):
        return False
    words = cell.split()
    return any(TOTAL_WORDS.fullmatch(fold(word)) for word in (cell, words[0], words[-1]))
