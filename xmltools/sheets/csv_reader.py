"""Delimited text to a grid: its encoding, its delimiter and its quoting."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from xmltools.cache import Memo
from xmltools.errors import refusal
from xmltools.files.rules import BAD_ENCODING, EMPTY_FILE, TOO_LARGE
from xmltools.settings import Settings
from xmltools.sheets.grid import HEADER_SEARCH_ROWS, Cell, Grid, Row, check_size, trimmed
from xmltools.sheets.rules import NOT_A_SHEET
from xmltools.tables.spreadsheets import LAST_ROW

# In order of preference: nearly any bytes are valid Windows-1252, so it comes last.
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252"]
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
_BINARY = "is a binary file, not CSV or XLSX; if it is text, give --encoding, such as utf-16-le"


def read_csv(
    data: bytes, path: str, settings: Settings, header_score: Callable[[Sequence[Cell]], int]
) -> Grid:
    """Read delimited text. Its delimiter is the one that gives the best header."""
    text, notes = _decode(data, path, settings.encoding)
    _check_text(text, path)
    # Empty lines are no rows, but each takes time. A spreadsheet may save all that it has.
    line_count = max(text.count("\r"), text.count("\n"))
    check_size(settings.sizes, path, line_count - LAST_ROW)

    if sep_line := _SEP_LINE.match(text):
        delimiter = sep_line[1]
        if delimiter == '"':
            raise refusal(NOT_A_SHEET, "a quote cannot be the delimiter", path, 1)
        text = text[sep_line.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda each: max(map(header_score, _top(text, each))))

    grid = Grid(path, [], delimiter=delimiter, notes=notes)
    width = 0
    for line, cells in _rows(text, delimiter, path):
        width = max(width, len(cells))
        grid.rows.append((line, cells))
        check_size(settings.sizes, path, len(grid.rows), width)
    last_line = text[max(text.rfind("\n"), text.rfind("\r")) + 1 :]
    if grid.rows and trimmed(last_line.replace(delimiter, "")):
        grid.unended_row = grid.rows[-1][0]
    return grid


def _decode(data: bytes, path: str, stated: str | None) -> tuple[str, list[str]]:
    """Give the text, and the notes on its encoding. A byte order mark wins over `stated`."""
    from charset_normalizer import from_bytes  # It is slow to import.

    # Its scores for "mess" reject or misread short sheets, so every valid reading is kept.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf)
    match = min(matches, key=lambda each: _ENCODINGS.index(each.encoding), default=None)
    if stated and not (match and match.bom):
        return _decode_as(stated, data, path), []
    if match:
        return str(match), ["text read as Windows-1252"] if match.encoding == "cp1252" else []
    if b"\0" in data:
        raise refusal(NOT_A_SHEET, _BINARY, path)
    message = (
        "is not UTF-8, UTF-16 or Windows-1252; "
        "save it as CSV UTF-8, or give --encoding, such as cp850 or mac-roman"
    )
    raise refusal(BAD_ENCODING, message, path)


def _decode_as(encoding: str, data: bytes, path: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as cause:
        line = data.count(b"\n", 0, getattr(cause, "start", 0)) + 1
        raise refusal(BAD_ENCODING, f"is not valid {encoding}", path, line) from None


def _check_text(text: str, path: str) -> None:
    if not text or text.isspace():
        raise refusal(EMPTY_FILE, "is empty", path)
    if "\0" in text:
        raise refusal(NOT_A_SHEET, _BINARY, path)
    if _MARKUP.match(text):
        raise refusal(NOT_A_SHEET, "is XML or HTML; open it and save it as .xlsx or .csv", path)


def _top(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield the rows in which the header may be, as this delimiter splits them."""
    start = io.StringIO(text[:100_000], newline="")
    for row in islice(csv.reader(start, delimiter=delimiter), HEADER_SEARCH_ROWS):
        yield [trimmed(cell) for cell in row]


def _rows(text: str, delimiter: str, path: str) -> Iterator[Row]:
    """Yield each row that is not empty, with the number of its first line."""
    # Spaces around a quoted cell are padding, which the strict reader would refuse.
    if '" ' in text:
        quoted_cell = rf'(?:^|(?<={re.escape(delimiter)})) *("(?:[^"]|"")*+") *'
        text = re.sub(quoted_cell, r"\1", text, flags=re.MULTILINE)
    line = 1
    row_length = 0
    trim = Memo(trimmed).__getitem__  # Equal cells then share one string.

    def lines() -> Iterator[str]:
        nonlocal row_length
        for found in _LINE.finditer(text):
            row_length += found.end() - found.start()
            if row_length > _LONGEST_ROW:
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
            if any(raw):
                cells = list(map(trim, raw))
                if any(cells):
                    yield line, cells
            line = reader.line_num + 1
            row_length = 0
    except csv.Error as cause:
        if "field limit" in str(cause):
            message = f"a cell has more than {csv.field_size_limit():,} characters; shorten it"
            if reader.line_num > line:
                message += ', or if a " was left open here, close it'
            raise refusal(TOO_LARGE, message, path, line) from None
        message = 'a quoted cell is not closed; a " inside quotes must be written twice'
        raise refusal(NOT_A_SHEET, message, path, line) from None
