"""Tables as CSV, and as aligned text for a terminal."""

import csv
import io
from datetime import date, datetime
from decimal import Decimal

from xmltools import amounts
from xmltools.tables import numbers
from xmltools.tables.cells import needs_apostrophe
from xmltools.tables.columns import CellType, Table
from xmltools.wording import printable


def as_text(value: object) -> str:
    if isinstance(value, Decimal):
        return amounts.plain(value)
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return "" if value is None else str(value)


def to_csv(table: Table, locale: str | None = None) -> bytes:
    """Plain UTF-8, or with `it` or `es` what an Italian or Spanish Excel opens by double click."""
    names = [column.name for column in table.columns]
    rows = [[_csv_cell(row[name], locale) for name in names] for row in table.rows]
    if locale:
        _show_decimal_comma(table, rows)
    buffer = io.StringIO()
    writer = csv.writer(
        buffer, delimiter=";" if locale else ",", lineterminator="\r\n" if locale else "\n"
    )
    writer.writerows([[_csv_cell(name, locale) for name in names], *rows])
    return buffer.getvalue().encode("utf-8-sig" if locale else "utf-8", "backslashreplace")


def _csv_cell(value: object, locale: str | None) -> str:
    if locale and isinstance(value, Decimal):
        return amounts.plain(value).replace(".", ",")
    if locale and isinstance(value, date) and not isinstance(value, datetime):
        return f"{value:%d/%m/%Y}"
    text = as_text(value)
    if isinstance(value, Decimal | int):
        return text
    # A bare carriage return is not quoted by every Python, and would start a new row.
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if needs_apostrophe(text) else text


def _show_decimal_comma(table: Table, rows: list[list[str]]) -> None:
    """Add a zero to one number if no other shows the mark, so that the file reads back."""
    spots = [
        (cells, position)
        for row, cells in zip(table.rows, rows, strict=True)
        for position, column in enumerate(table.columns)
        if isinstance(row[column.name], Decimal)
    ]
    if spots and all(len(numbers.readings(cells[at], None)) == 2 for cells, at in spots):
        cells, position = spots[0]
        cells[position] += "0" if "," in cells[position] else ",0"


def to_text(table: Table) -> str:
    """Columns that are blank throughout are left out, and secrets are masked."""
    lines: list[list[str]] = [[] for _ in range(len(table.rows) + 1)]
    for column in table.columns:
        texts = [printable(as_text(row[column.name])) for row in table.rows]
        if table.rows and not any(texts):
            continue
        if column.is_secret:
            texts = [text and "***" for text in texts]
        width = max(map(len, [column.name, *texts]))
        is_number = column.type in (CellType.NUMBER, CellType.INTEGER)
        for line, text in zip(lines, [column.name, *texts], strict=True):
            line.append(text.rjust(width) if is_number else text.ljust(width))
    return "".join("  ".join(line).rstrip() + "\n" for line in lines)
