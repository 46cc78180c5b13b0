"""Tables as a workbook, with a worksheet for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xmltools.output.xlsx_overview import add_overview
from xmltools.output.xlsx_writer import Book, local, new_book, width_of
from xmltools.tables.columns import CellType, Table
from xmltools.tables.overview import LOCAL_SUFFIX, Overview

_ROWS_MEASURED = 1000


def to_xlsx(tables: Sequence[Table], overview: Overview | None = None) -> bytes:
    """Write a workbook. Raises OutputError if Excel could not hold all rows or a whole text."""
    with new_book() as book:
        if overview:
            add_overview(book, overview)
        for table in tables:
            add_table(book, table, overview)
    return book.buffer.getvalue()


def add_table(book: Book, table: Table, overview: Overview | None = None) -> None:
    """Add a worksheet. With an overview, rows are marked and local times are added."""
    sheet = book.add_sheet(table.name)
    sheet.check_room(len(table.rows) + 1)
    columns = []
    values: list[list[Any]] = []
    for column in table.columns:
        columns.append(column)
        cells = [row[column.name] for row in table.rows]
        values.append(cells)
        if overview and column.type is CellType.INSTANT and any(cells):
            columns.append(replace(column, name=column.name + LOCAL_SUFFIX))
            values.append([local(moment, overview.zone) if moment else None for moment in cells])
    # The button of a filter covers two characters.
    sheet.set_widths(
        width_of(f"{column.name}  ", cells[:_ROWS_MEASURED])
        for column, cells in zip(columns, values, strict=True)
    )
    sheet.add_header(columns, has_filter=True)
    for row, row_cells in zip(table.rows, zip(*values, strict=True), strict=False):
        sheet.add_row(row_cells, overview.mark(row) if overview else None)
    sheet.worksheet.freeze_panes(1, 0)
    sheet.worksheet.repeat_rows(0)
    if columns:
        sheet.worksheet.autofilter(0, 0, len(table.rows), len(columns) - 1)
