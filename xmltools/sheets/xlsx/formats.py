"""What a cell of a workbook shows, from what it stores and from its number format."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from xmltools.sheets import numbers
from xmltools.sheets.grid import Cell, Unreadable, from_float, trimmed
from xmltools.sheets.xlsx.workbook import TRUE, Workbook, unescaped
from xmltools.tables.spreadsheets import DAY_ZERO

_Stored = tuple[str | None, str | None, str | None, bool]
"""A cell's type, style and text, as far as it has them, and whether it is a formula."""

RECALCULATE = (
    "recalculate the workbook (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and then save "
    "it, since a plain save may keep the old result"
)
_ZERO = re.compile(r"\s*[+-]?0+(\.0*)?([eE][+-]?[0-9]+)?\s*")
_NOT_CALCULATED = Unreadable(f"is a formula with no stored result; {RECALCULATE}")
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]|general|standard')
_SHOWN_TEXT = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$£€])')
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DURATION = "is formatted as a duration"
_DAY_ZERO_1904 = datetime(1904, 1, 1)
_LONGEST_FORMAT = 255


@dataclass(frozen=True)
class _Format:
    is_date: bool
    has_hours: bool
    is_utc: bool
    digits: int
    """The width of a code such as `0000`, which shows leading zeros. Otherwise 0."""
    unit: str | None
    """The `kW` of `0.0 "kW"`, or the `$` of `[$$-409]0.00`."""
    problem: str | None
    """Why a number in this format cannot be trusted."""


@lru_cache(maxsize=256)
def _format(code: str) -> _Format:
    shown = _LITERALS.sub("", code.lower())
    is_date = bool(re.search("[dmyhs]", shown.partition(";")[0]))
    problem = None
    if re.search(r"\[(h+|m+|s+)\]", shown):
        problem = _DURATION
    elif "%" in shown:
        problem = "is formatted as a percentage, so it shows 100 times what it holds"
    elif not is_date and re.search("[0#],+(?![,0#?])", shown):
        problem = "is formatted in thousands, so it holds far more than it shows"
    for_positives = code.partition(";")[0]
    label = "".join("".join(groups) for groups in _SHOWN_TEXT.findall(for_positives)).strip()
    return _Format(
        is_date=is_date,
        has_hours="h" in shown,
        is_utc="UTC" in code.replace("\\", ""),
        digits=len(shown) if re.fullmatch("00+", shown) else 0,
        unit=label if numbers.names_a_unit(label) else None,
        problem=problem,
    )


def is_zero(text: str) -> bool:
    """Tell whether a stored result is the number 0."""
    return bool(_ZERO.fullmatch(text))


def shown_cell(book: Workbook, stored: _Stored) -> tuple[Cell, str | None]:
    """Give the cell, and the unit that its format shows."""
    kind, style, text, is_formula = stored
    is_text = kind in ("s", "str", "inlineStr")
    if text is None or not text.strip():
        is_calculated = is_text and text is not None and not book.is_stale
        if is_formula and not is_calculated:
            return _NOT_CALCULATED, None
        return "", None
    if kind == "s":
        if not text.strip().isdigit():
            raise ValueError("not the number of a shared text")
        text = book.strings[int(text)]
    if is_text:
        return trimmed(unescaped(text)), None
    text = text.strip()
    # Programs that write formulas without calculating them store a 0.
    if is_formula and book.is_stale and is_zero(text):
        return _NOT_CALCULATED, None
    if kind == "e":
        return Unreadable(f"holds the spreadsheet error {text}"), None
    if kind == "b":
        word = "TRUE" if text in TRUE else "FALSE"
        return Unreadable(f"holds {word}, which is not a number, date or text"), None
    form = _format(book.formats.get(int(style or 0), "")[:_LONGEST_FORMAT])
    try:
        if kind == "d":
            return _moment(_from_iso(text), form), None
        if not _NUMBER.fullmatch(text):
            return Unreadable("is stored as a number, but is not one; type it again"), None
        unit = None if form.is_date else form.unit
        return _number(float(text), form, book), unit
    except (OverflowError, ValueError):
        return Unreadable("is formatted as a date, but is not a valid date"), None


def _number(value: float, form: _Format, book: Workbook) -> Cell:
    if form.problem == _DURATION and 0 <= value <= 1:
        return Unreadable(_DURATION, timedelta(milliseconds=round(value * 86_400_000)))
    if form.problem:
        return Unreadable(form.problem)
    if form.is_date:
        days, fraction = divmod(value, 1)
        start = _DAY_ZERO_1904 if book.has_1904_dates else DAY_ZERO
        moment = start + timedelta(days=days, milliseconds=round(fraction * 86_400_000))
        return _moment(moment, form) if days else moment.time()
    if form.digits and value.is_integer() and 0 <= value < 10**15:
        return str(int(value)).zfill(form.digits)
    return from_float(value)


def _from_iso(text: str) -> datetime | time:
    """Parse a date of Strict Open XML."""
    # A spreadsheet has no zones, and shows a time with a Z unchanged.
    text = text.removesuffix("Z")
    if text.startswith("T") or text[2:3] == ":":
        return time.fromisoformat(text)
    moment = datetime.fromisoformat(text)
    # Excel writes 10:30 as 10:29:59.99999999999.
    return moment.replace(microsecond=0) + timedelta(milliseconds=round(moment.microsecond / 1000))


def _moment(moment: datetime | time, form: _Format) -> date | time:
    if isinstance(moment, time) or moment.tzinfo:
        return moment
    if form.is_utc:
        return moment.replace(tzinfo=UTC)
    return moment.date() if moment.time() == time() and not form.has_hours else moment
