"""From a file, or rows in Python, to the one grid that holds a kind's rows."""

import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias, cast

from xmltools import files
from xmltools.errors import UsageError, check_type, refusal
from xmltools.files.rules import EMPTY_FILE
from xmltools.settings import Settings
from xmltools.sheets.csv_reader import read_csv
from xmltools.sheets.frames import Frame, from_rows
from xmltools.sheets.grid import Grid
from xmltools.sheets.headers import Vocabulary
from xmltools.sheets.rules import AMBIGUOUS_SHEET, NOT_A_SHEET
from xmltools.sheets.xlsx.workbook import (
    SAVE_AS,
    Workbook,
    Worksheet,
    open_workbook,
    reading_errors,
)
from xmltools.sheets.xlsx.worksheet import preview, read_worksheet
from xmltools.wording import listed, quoted

SheetSource: TypeAlias = files.Source | Frame | Iterable[Mapping[str, Any]]

_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
_ZIP_START = b"PK\x03\x04"


def open_grid(
    source: SheetSource,
    vocabulary: Vocabulary,
    settings: Settings,
    worksheet: str | None,
    other_kinds: Collection[str] = (),
) -> Grid:
    """Read the raw cells of a source. The vocabulary helps to choose a delimiter or a worksheet."""
    check_type("worksheet", worksheet, str, "give its name")
    if not isinstance(source, str | bytes | os.PathLike) and not _is_stream(source):
        return from_rows(cast(Frame, source))
    path, data = files.load(cast(files.Source, source), settings.sizes)
    if data.startswith(_OLD_OFFICE_START):
        raise refusal(NOT_A_SHEET, f"is an old .xls workbook, or has a password; {SAVE_AS}", path)
    if not data.startswith(_ZIP_START):
        if worksheet is not None:
            raise UsageError(f"{path} is not a workbook, so --sheet does not apply")
        return read_csv(data, path, settings, vocabulary.score)
    with reading_errors(path, settings.sizes):
        book = open_workbook(data, path, settings.sizes)
        if not book.worksheets:
            raise refusal(EMPTY_FILE, "has no worksheet", path)
        if worksheet is not None:
            return read_worksheet(book, _named(book, worksheet))
        grid = read_worksheet(book, _likeliest(book, vocabulary, other_kinds))
    if len(book.worksheets) > 1:
        grid.notes.append(f"worksheet {quoted(grid.worksheet)} read, of {len(book.worksheets)}")
    return grid


def _is_stream(source: object) -> bool:
    # A pandas frame has each of its columns as an attribute.
    return hasattr(source, "read") and not hasattr(source, "columns")


def _titles(sheets: Iterable[Worksheet]) -> str:
    return listed((quoted(sheet.title) for sheet in sheets), "and")


def _named(book: Workbook, name: str) -> Worksheet:
    for sheet in book.worksheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return sheet
    titles = _titles(book.worksheets)
    raise UsageError(f"{book.path} has no worksheet {quoted(name)}; it has {titles}")


def _likeliest(book: Workbook, vocabulary: Vocabulary, others: Collection[str]) -> Worksheet:
    """Choose the one worksheet that has a header and rows."""
    own = [sheet for sheet in book.worksheets if not sheet.is_overview] or book.worksheets
    eligible = [sheet for sheet in own if not sheet.is_hidden and sheet.title not in others] or own
    if len(eligible) == 1:
        return eligible[0]
    scores = {}
    with_rows = []
    for sheet in eligible:
        grid = preview(book, sheet)
        index = vocabulary.header_index(grid)
        scores[sheet] = 0 if index is None else vocabulary.score(grid.rows[index][1])
        if len(grid.rows) > (index or 0) + 1:
            with_rows.append(sheet)
    best = max(scores, key=lambda sheet: scores[sheet])
    # With a column for each period, the unit may be the only column that a header names.
    least = min(vocabulary.enough(scores[best]), scores[best] or 1)
    candidates = [sheet for sheet in with_rows if scores[sheet] >= least]
    if len(candidates) > 1:
        message = f"the worksheets {_titles(candidates)} could each be meant; give --sheet"
        raise refusal(AMBIGUOUS_SHEET, message, book.path)
    return candidates[0] if candidates else best
