"""Delimited text to a grid: its encoding, its delimiter and its quoting."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from xmltools.cache import Memo
from xmltools.errors import refusal
from xmltools.files.rules import BAD_ENCODING, EMPTY_FILE, TOO_LARGE
from xmltools.settings import Settings
from xmltools.sheets.grid import LAST_ROW, Cell, Grid, Row, check_size, trimmed
from xmltools.sheets.rules import NOT_A_SHEET
from xmltools.wording import quoted

HEADER_SEARCH_ROWS = 50

_DELIMITERS = ",;\t|"
_LONGEST_ROW = 1_000_000
_USUAL_WIDTH = 256
_LINE = re.compile(rf"[^\r\n]{{1,{_LONGEST_ROW + 1}}}+(?:\r\n?|\n)?|\r\n?|\n")
# HTML may be wrapped as a mail is, which Excel calls a single file web page.
_MARKUP = re.compile(
    r"\s*+(<|(?:[\w-]+:.*+\n(?:[ \t].*+\n)*+){0,20}?content-type: *(multipart/related|text/html))",
    re.IGNORECASE,
)
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
# What Western European text uses. Anything else is another code page read as Windows-1252.
_NOT_WESTERN = re.compile(
    "[^\x00-\x7f\xa0€£°ºª«»¿¡§\u2018\u2019“”\u2013ÀÁÂÃÄÇÈÉÊÌÍÑÒÓÔÕÖÙÚÜßàáâãäçèéêëìíîïñòóôõöùúûü]"
)
_PUNCTUATION_AS_LETTER = re.compile(r"(?<=\w)[\u2026\u2014\u2022]|[\u2026\u2014\u2022](?=\w)")


def read_csv(
    data: bytes, path: str, settings: Settings, header_score: Callable[[Sequence[Cell]], int]
) -> Grid:
    """The delimiter is the one that gives the best header."""
    text, note = _decode(data, path, settings.encoding)
    if not text or text.isspace():
        raise refusal(EMPTY_FILE, "is empty", path)
    if "\0" in text:
        raise refusal(NOT_A_SHEET, "is a binary file, not CSV or XLSX", path)
    if _MARKUP.match(text):
        raise refusal(NOT_A_SHEET, "is XML or HTML; open it and save it as .xlsx or .csv", path)
    # Empty lines are no rows, but each takes time. A spreadsheet may save all that it has.
    check_size(settings.sizes, path, max(map(text.count, "\r\n")) - LAST_ROW)

    def score(delimiter: str) -> int:
        start = io.StringIO(text[:100_000], newline="")
        rows = islice(csv.reader(start, delimiter=delimiter), HEADER_SEARCH_ROWS)
        return max(header_score([trimmed(cell) for cell in row]) for row in rows)

    if stated := _SEP_LINE.match(text):
        delimiter, text = stated[1], text[stated.end() :]
        if delimiter == '"':
            raise refusal(NOT_A_SHEET, "a quote cannot be the delimiter", path, 1)
    else:
        delimiter = max(_DELIMITERS, key=score)
    grid = Grid(path, [], delimiter=delimiter)
    width = 0
    for line, cells in _rows(text, delimiter, path):
        width = max(width, len(cells))
        grid.rows.append((line, cells))
        check_size(settings.sizes, path, len(grid.rows), width)
    if note:
        grid.notes.append(note)
    last_line = text[max(text.rfind("\n"), text.rfind("\r")) + 1 :]
    if grid.rows and trimmed(last_line.replace(delimiter, "")):
        grid.unended_row = grid.rows[-1][0]
    return grid


def _rows(text: str, delimiter: str, path: str) -> Iterator[Row]:
    # Spaces around a quoted cell are padding, which the strict reader would refuse.
    if '" ' in text:
        quoted_cell = rf'(?:^|(?<={re.escape(delimiter)})) *("(?:[^"]|"")*+") *'
        text = re.sub(quoted_cell, r"\1", text, flags=re.MULTILINE)
    line, size, shared = 1, 0, Memo(trimmed).__getitem__

    def lines() -> Iterator[str]:
        nonlocal size
        for found in _LINE.finditer(text):
            size += found.end() - found.start()
            if size > _LONGEST_ROW:
                message = f"a row has more than {_LONGEST_ROW:,} characters; is this a sheet?"
                raise refusal(TOO_LARGE, message, path, line)
            yield found[0]

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for raw in reader:
            # A spreadsheet saves a formatted row with all its 16,384 cells.
            if len(raw) > _USUAL_WIDTH and not any(raw[_USUAL_WIDTH:]):
                del raw[_USUAL_WIDTH:]
            # A lone " in each of two rows would join all the rows between them into one cell.
            is_tall = reader.line_num > line and len(raw) > 2
            if is_tall and any(cell.count(delimiter) >= len(raw) - 1 for cell in raw):
                message = f'a quoted cell runs on to line {reader.line_num}; remove the stray "'
                raise refusal(NOT_A_SHEET, message, path, line)
            if any(raw) and any(cells := list(map(shared, raw))):
                yield line, cells
            line, size = reader.line_num + 1, 0
    except csv.Error as cause:
        if "field limit" in str(cause):
            message = f"a cell has more than {csv.field_size_limit():,} characters; shorten it"
            if reader.line_num > line:
                message += ', or if a " was left open here, close it'
            raise refusal(TOO_LARGE, message, path, line) from None
        message = 'a quoted cell is not closed; a " inside quotes must be written twice'
        raise refusal(NOT_A_SHEET, message, path, line) from None


def _decode(data: bytes, path: str, encoding: str | None) -> tuple[str, str | None]:
    def line_at(offset: int) -> int:
        return data.count(b"\n", 0, offset) + 1

    start = data[:200]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.startswith(codecs.BOM_UTF8):
        encoding = "utf-8-sig"
    elif encoding is None and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), None
    except UnicodeError as cause:
        if encoding:
            line = line_at(getattr(cause, "start", 0))
            raise refusal(BAD_ENCODING, f"is not valid {encoding}", path, line) from None
    text = data.decode("cp1252", "replace")
    if "\0" in text:
        return text, None
    if mixed := _UTF8_LETTER.search(data):
        message = "mixes UTF-8 with another encoding; save it as UTF-8, or give --encoding"
        raise refusal(BAD_ENCODING, message, path, line_at(mixed.start()))
    for odd in _NOT_WESTERN.finditer(text):
        is_punctuation = odd[0] in "\u2026\u2014\u2022"
        if not is_punctuation or _PUNCTUATION_AS_LETTER.match(text, odd.start()):
            message = (
                f"is not UTF-8, and as Windows-1252 it holds the unlikely {quoted(odd[0])}; "
                "save it as CSV UTF-8, or give --encoding (cp1252, cp850 or mac-roman)"
            )
            raise refusal(BAD_ENCODING, message, path, line_at(odd.start()))
    return text, "text read as Windows-1252"
