"""Tables as CSV, and as aligned text for a terminal."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from functools import partial
from operator import itemgetter
from zoneinfo import ZoneInfo

from xmltools import amounts, periods
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.spreadsheets import guarded
from xmltools.wording import printable

# Control characters but for tab and line feed, marks that turn the direction of writing, and what
# XML or UTF-8 cannot hold.
_UNSAFE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069"
    "\ud800-\udfff\ufffe\uffff]"
)
# Any delimiter, since a spreadsheet splits by its own locale and not by the file's.
_NEEDS_QUOTES = re.compile('[,;\t"\n]')
_WIDEST_ALIGNED = 200
_CENT = Decimal("0.01")
_HALF_UP = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)
# A whole number, or one whose comma might also group digits.
_HIDES_DECIMAL_MARK = re.compile("-?([0-9]+|[1-9][0-9]{0,2},[0-9]{3})")


def escaped(text: str) -> str:
    """Make every line end a line feed, and spell out unsafe characters, such as `\\u202e`."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return _UNSAFE.sub(lambda found: printable(found[0]), text)


def as_text(value: object) -> str:
    """Write a value as plain CSV has it. A blank is the empty string."""
    if isinstance(value, Decimal):
        return amounts.plain(value)
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return "" if value is None else str(value)


def to_csv(table: Table, locale: str | None = None) -> bytes:
    """Write plain UTF-8, or for a locale what an Italian or Spanish Excel opens directly."""
    names = [column.name for column in table.columns]
    rows = [[_csv_cell(row[name], locale) for name in names] for row in table.rows]
    header = [_csv_cell(name, locale) for name in names]
    if not locale:
        return _joined([header, *rows], ",", "\n").encode("utf-8")
    _show_decimal_comma(table, rows)
    return _joined([header, *rows], ";", "\r\n").encode("utf-8-sig")


def _joined(rows: list[list[str]], delimiter: str, line_end: str) -> str:
    # A row of one blank cell must not look like an empty line.
    lines = ('""' if row == [""] else delimiter.join(row) for row in rows)
    return "".join(line + line_end for line in lines)


def _csv_cell(value: object, locale: str | None) -> str:
    if locale and isinstance(value, Decimal):
        return amounts.plain(value).replace(".", ",")
    if locale and isinstance(value, date) and not isinstance(value, datetime):
        return f"{value:%d/%m/%Y}"
    if value is None or isinstance(value, Decimal | int | date):
        return as_text(value)
    text = guarded(escaped(str(value)))
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _show_decimal_comma(table: Table, rows: list[list[str]]) -> None:
    """Add a zero to one number if no other shows the mark, so that the file reads back."""
    spots = [
        (cells, position)
        for row, cells in zip(table.rows, rows, strict=True)
        for position, column in enumerate(table.columns)
        if isinstance(row[column.name], Decimal)
    ]
    if spots and all(_HIDES_DECIMAL_MARK.fullmatch(cells[at]) for cells, at in spots):
        cells, position = spots[0]
        cells[position] += "0" if "," in cells[position] else ",0"


def to_text(table: Table, timezone: str | None = None) -> str:
    """Align a table for a terminal, with local times and with sums of euros in cents.

    Blank columns are left out, and secrets are masked.
    """
    # Rome and Madrid have the same clock, so one default serves every market.
    zone = ZoneInfo(timezone) if timezone else periods.ROME
    aligned = [_aligned(column, table, zone) for column in table.columns]
    lines = zip(*(cells for cells in aligned if cells), strict=True)
    return "".join([line.rstrip() + "\n" for line in map("  ".join, lines)])


def _in_cents(value: object) -> str:
    if not isinstance(value, Decimal):
        return as_text(value)
    return f"{_HALF_UP.quantize(value, _CENT):zf}"


def _in_zone(zone: ZoneInfo, value: object) -> str:
    """Write a time with its offset, which tells the repeated hour of autumn apart."""
    if isinstance(value, datetime) and value.tzinfo and 1 < value.year <= periods.LAST_YEAR:
        return periods.clock(value, zone)
    return as_text(value)


def _writer(column: Column, zone: ZoneInfo) -> Callable[[object], str]:
    if column.type is CellType.INSTANT:
        return partial(_in_zone, zone)
    # Our own sums have these names. An amount that an exchange states keeps all its digits.
    if column.name == "eur" or column.name.endswith("_eur"):
        return _in_cents
    return as_text


def _aligned(column: Column, table: Table, zone: ZoneInfo) -> list[str]:
    """Give a column's name and its cells at one width, or nothing if all cells are blank."""
    values = list(map(itemgetter(column.name), table.rows))
    # Most cells of a long table are the same object as another, so each is written once.
    identities = list(map(id, values))
    distinct = dict(zip(identities, values, strict=True))
    write = _writer(column, zone)
    texts = {identity: printable(write(value)) for identity, value in distinct.items()}
    if table.rows and not any(texts.values()):
        return []
    if column.is_secret:
        texts = {identity: "***" if text else "" for identity, text in texts.items()}
    # A very long cell pushes the rest of its own line to the right, and widens no other line.
    lengths = [len(text) for text in texts.values() if len(text) <= _WIDEST_ALIGNED]
    width = max([len(column.name), *lengths])
    pad = str.rjust if column.type in (CellType.NUMBER, CellType.INTEGER) else str.ljust
    padded = {identity: pad(text, width) for identity, text in texts.items()}
    return [pad(column.name, width), *map(padded.__getitem__, identities)]
