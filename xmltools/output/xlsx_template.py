"""An empty workbook to fill in, with menus, formats and an explanation of each column."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from xmltools.output.xlsx import add_table
from xmltools.output.xlsx_writer import DAY_FORMAT, new_book
from xmltools.tables.columns import INTERVAL, RESOLUTION, CellType, Column, Table
from xmltools.tables.spreadsheets import LAST_ROW, column_letter
from xmltools.wording import listed

_FORMATS = {
    CellType.DAY: DAY_FORMAT,
    CellType.INSTANT: f"{DAY_FORMAT} hh:mm",
    # A fixed number of decimals would hide a digit too many.
    CellType.NUMBER: "General",
    CellType.INTEGER: "0",
}
_LISTS = "lists"


def template(name: str, columns: Sequence[Column], explanation: Table, locale: str | None) -> bytes:
    """Write the workbook. The headers of required columns are dark, and the others pale."""
    needed = {column.name for column in columns if column.required}
    # No other header here says whether the intervals are hours or quarters.
    if INTERVAL in needed:
        needed.add(RESOLUTION)
    shown = [
        replace(column, name=column.header(locale), required=column.name in needed)
        for column in columns
    ]
    long_menus: list[Sequence[str]] = []
    with new_book() as book:
        sheet = book.add_sheet(name)
        sheet.worksheet.freeze_panes(1, 0)
        for position, column in enumerate(shown):
            width = max(18 if column.type is CellType.INSTANT else 12, len(column.name) + 3)
            style = book.style(num_format=_FORMATS.get(column.type, "@"))
            sheet.worksheet.set_column(position, position, width, style)
            options = column.choices if column.type is CellType.WORD else column.suggestions
            if not options:
                continue
            source: list[str] | str = list(options)
            if not _fits_in_formula(options):
                letter = column_letter(len(long_menus))
                source = f"={_LISTS}!${letter}$1:${letter}${len(options)}"
                long_menus.append(options)
            menu = {
                "validate": "list",
                "source": source,
                "show_error": column.type is CellType.WORD,
                "error_message": f"Choose {listed(options)}."[:255],
            }
            sheet.worksheet.data_validation(1, position, LAST_ROW - 1, position, menu)
        sheet.add_header(shown, pale=[column for column in shown if not column.required])
        add_table(book, explanation)
        if long_menus:
            lists = book.add_sheet(_LISTS)
            lists.worksheet.hide()
            for row in zip_longest(*long_menus):
                lists.add_row(row)
    return book.buffer.getvalue()


def _fits_in_formula(options: Sequence[str]) -> bool:
    # Excel takes a workbook for damaged if a list within a formula has over 255 characters.
    return len(",".join(options)) <= 255 and not re.search('[",]', "".join(options))
