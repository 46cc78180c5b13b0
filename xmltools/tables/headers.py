"""Which cell of a header row is which column, and what else a header says."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from zoneinfo import ZoneInfo

from xmltools.findings import Finding, Place, error, warning
from xmltools.periods import Resolution
from xmltools.tables import numbers
from xmltools.tables.columns import CellType, Column, fold
from xmltools.tables.csv_reader import HEADER_SEARCH_ROWS
from xmltools.tables.grid import Cell, Grid, column_letter
from xmltools.wording import listed, nearest, quoted

INTERVAL, RESOLUTION, QUANTITY = "interval", "resolution", "quantity"

_ENGLISH_PERIODS = {
    **dict.fromkeys(("hour", "hours", "h", "fh", "hourending", "he"), Resolution.HOUR),
    **dict.fromkeys(("quarter", "quarters", "quarterhour", "qh", "q"), Resolution.QUARTER),
}
_LOCAL_PERIODS = {
    **dict.fromkeys(("ora", "ore", "hora", "horas"), Resolution.HOUR),
    **dict.fromkeys(("quarto", "quartodora", "quarti"), Resolution.QUARTER),
    **dict.fromkeys(("cuarto", "cuartodehora", "cuartohorario"), Resolution.QUARTER),
}
PERIOD_WORDS = {
    **_ENGLISH_PERIODS,
    **_LOCAL_PERIODS,
    **dict.fromkeys(("hourly", "oraria", "horaria", "60min", "pt60m", "pt1h"), Resolution.HOUR),
    **dict.fromkeys(("quartoraria", "cuartohoraria", "15min", "pt15m"), Resolution.QUARTER),
}
_PERIOD_NOTES = PERIOD_WORDS | {
    **dict.fromkeys(("124", "125"), Resolution.HOUR),
    **dict.fromkeys(("196", "1100"), Resolution.QUARTER),
}
_NUMBERED_PERIODS = {"", "p", "period", "periodo", "interval", "intervallo", "intervalo"}
_DATE_NOTES = {"dmy": "(dd|gg)mm(yy|aa)+(hhmm)?", "mdy": "mmdd(yy)+(hhmm)?", "": "yyyymmdd(hhmm)?"}
_BRACKETS = re.compile(r"(.*?)[(\[](.*)[)\]][\s*:]*", re.DOTALL)
_CLOCK = re.compile(
    r"\d\d?[:.]\d\d(:\d\d)?(\s*[-\u2013]\s*\d\d?[:.]\d\d)?|\d\d?\s*[-\u2013]\s*\d\d?"
)
TOTALS = re.compile(r"(grand|sub)?(tot|totale?s?|totali|somma|suma|sum)(generale?|complessivo)?")


@dataclass(frozen=True)
class Heading:
    """What one header cell says."""

    column: Column
    note: str = ""
    """What stands in brackets, or a unit after the name."""
    is_local: bool = False
    resolution: Resolution | None = None
    period: int | None = None
    """In the wide layout, the interval whose quantities stand below."""


class Vocabulary:
    """The headers that a kind's sheet may have."""

    def __init__(self, columns: Sequence[Column], *, is_wide: bool = False) -> None:
        self.columns = {column.name: column for column in columns}
        self._is_wide = is_wide
        self._known: dict[str, Heading] = {}
        for column in columns:
            self._known |= {fold(a): Heading(column, is_local=True) for a in column.local_aliases}
        for column in columns:
            self._known |= {fold(a): Heading(column) for a in (*column.aliases, column.name)}
        if interval := self.columns.get(INTERVAL):
            for word, resolution in (_ENGLISH_PERIODS | _LOCAL_PERIODS).items():
                if word != "q":  # Alone, Q is as often a quantity.
                    self._known[word] = Heading(interval, "", word in _LOCAL_PERIODS, resolution)

    def heading(self, cell: Cell) -> Heading | None:
        text = str(cell)[:200]
        name, note = match.groups() if (match := _BRACKETS.fullmatch(text)) else (text, "")
        sign, name = numbers.FOREIGN_SIGN.search(name), fold(name)
        if known := self._known.get(name):
            note = sign[0] if sign and known.column.unit else note
            return Heading(known.column, note.strip(), known.is_local, known.resolution)
        for length in range(len(name) - 1, 2, -1):
            known, unit = self._known.get(name[:length]), re.sub("^[ie]n", "", name[length:])
            if known and known.column.unit and numbers.names_a_unit(unit):
                is_right = numbers.is_unit(unit, known.column.unit)
                stated = sign[0] if sign else note if note and is_right else unit
                return Heading(known.column, stated, known.is_local)
        period = re.fullmatch(r"([a-z]*)([0-9]{1,3})", name)
        if self._is_wide and period and not re.search(r"\d\D+\d", text.removesuffix(f"({note})")):
            word = period[1]
            if word in PERIOD_WORDS or word in _NUMBERED_PERIODS:
                is_local, quantity = word in _LOCAL_PERIODS, self.columns[QUANTITY]
                return Heading(quantity, note, is_local, PERIOD_WORDS.get(word), int(period[2]))
        return None

    def named(self, cells: Sequence[Cell]) -> set[Column]:
        """The columns that a row names, its periods aside."""
        headings = (self.heading(cell) for cell in cells[:200] if isinstance(cell, str) and cell)
        return {heading.column for heading in headings if heading and heading.period is None}

    def score(self, cells: Sequence[Cell]) -> int:
        return len(self.named(cells))

    def enough(self, best: int) -> int:
        """The score at which a row is a rival of the best header. A typo must not hide its rows."""
        required = sum(column.required for column in self.columns.values())
        return max(2, min(best, required) - 2)

    def header_index(self, grid: Grid) -> int | None:
        scores = [self.score(cells) for _, cells in grid.rows[:HEADER_SEARCH_ROWS]]
        return scores.index(max(scores)) if any(scores) else None

    def advice(self, name: str) -> str:
        if meant := nearest(fold(name), self._known):
            return f"did you mean {self._known[meant].column.name}?"
        return f"the columns are {listed(self.columns, 'and')}"


@dataclass
class Header:
    row: int
    cells: Sequence[Cell]
    positions: dict[str, int] = field(default_factory=dict)
    periods: dict[int, int] = field(default_factory=dict)
    """In the wide layout, each interval's position."""
    ignored: set[int] = field(default_factory=set)
    zones: dict[str, ZoneInfo] = field(default_factory=dict)
    resolution: Resolution | None = None
    is_local: bool = False
    """Whether any of it is in Italian or Spanish."""
    date_evidence: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    meant: set[str] = field(default_factory=set)
    """Columns that a faulty header was probably meant for, which need no second finding."""

    def columns(self, vocabulary: Vocabulary) -> dict[int, Column]:
        """The column at each position, its periods aside."""
        return {position: vocabulary.columns[name] for name, position in self.positions.items()}


def read_header(
    grid: Grid,
    index: int,
    vocabulary: Vocabulary,
    ignore: Iterable[str],
    timezone: str | None,
) -> Header:
    row, cells = grid.rows[index]
    header = Header(row, cells)
    unwanted = {fold(name) or name for name in ignore}
    for position, cell in enumerate(cells):
        place = grid.place(row, position)
        heading = vocabulary.heading(cell)
        name = str(cell) or column_letter(position)
        if (fold(name) or name) in unwanted:
            header.ignored.add(position)
        elif heading:
            try:
                _add(header, heading, position, timezone)
            except _BadHeader as bad:
                header.findings.append(error(bad.rule, f"{quoted(cell)}: {bad}", place))
                header.ignored.add(position)
                header.meant.add(heading.column.name)
        elif cell != "":
            header.ignored.add(position)
            header.findings.append(_unknown(cell, header, vocabulary, place))
    if header.periods and (both := [n for n in (INTERVAL, QUANTITY) if n in header.positions]):
        message = f"has a column for each period, and {both[0]} too; use one layout"
        header.findings.append(error("bad-header", message, grid.place(row)))
    return header


def _unknown(cell: Cell, header: Header, vocabulary: Vocabulary, place: Place) -> Finding:
    if header.periods and TOTALS.fullmatch(re.sub("mwh?$", "", fold(str(cell)))):
        return warning("totals", f"the column {quoted(cell)} is a total, and is left out", place)
    if isinstance(cell, time) or _CLOCK.fullmatch(str(cell)):
        header.meant |= {INTERVAL, QUANTITY}
        message = (
            f"{quoted(cell)} is a clock time, which does not name one period on the days when "
            "the clocks change; head the columns Hour 1, Hour 2 or QH 1, QH 2"
        )
        return error("bad-header", message, place)
    advice = vocabulary.advice(str(cell))
    header.meant.update(re.findall(r"did you mean (\w+)", advice))
    message = f"{quoted(cell)} is not a column; {advice} (--ignore NAME leaves a column out)"
    return error("unknown-column", message, place)


class _BadHeader(ValueError):
    def __init__(self, message: str, rule: str = "bad-header") -> None:
        super().__init__(message)
        self.rule = rule


def _add(header: Header, heading: Heading, position: int, timezone: str | None) -> None:
    column = heading.column
    stated = {heading.resolution, _read_note(header, heading, timezone), header.resolution}
    if len(stated := stated - {None}) > 1:
        raise _BadHeader("the headers speak of both hours and quarters")
    header.resolution = next(iter(stated), None)
    if heading.period == 0:
        raise _BadHeader("periods count from 1, so each column would be off by one; renumber them")
    period = heading.period
    first = header.periods.get(period) if period else header.positions.get(column.name)
    if first is not None:
        raise _BadHeader(f"means the same as {quoted(header.cells[first])}; keep one of them")
    if heading.period is None:
        header.positions[column.name] = position
    else:
        header.periods[heading.period] = position
    if heading.is_local:
        header.is_local = True
        header.date_evidence.setdefault("dmy", f"the header {quoted(header.cells[position])}")


def _read_note(header: Header, heading: Heading, timezone: str | None) -> Resolution | None:
    column, note = heading.column, fold(heading.note)
    if not heading.note or note in ("required", "optional"):
        return None
    if column.unit:
        if not numbers.is_unit(heading.note, column.unit):
            message = f"{column.name} must be in {column.unit}; convert the values and the header"
            raise _BadHeader(message, "wrong-unit")
    elif column.name == INTERVAL:
        if note not in _PERIOD_NOTES:
            raise _BadHeader("intervals count from 1 at local midnight; remove or correct the note")
        return _PERIOD_NOTES[note]
    elif column.type in (CellType.DAY, CellType.INSTANT):
        order = next((o for o, form in _DATE_NOTES.items() if re.fullmatch(form, note)), None)
        if order:
            header.date_evidence.setdefault(order, f"the header's {quoted(heading.note)}")
        elif note in ("utc", "gmt") and column.type is CellType.INSTANT:
            header.zones[column.name] = ZoneInfo("UTC")
        elif order is None and not (timezone and column.type is CellType.INSTANT):
            raise _BadHeader("the note is not understood; remove it, or give --timezone for a zone")
        elif order is None and timezone and not describes(heading.note, timezone):
            raise _BadHeader(f"the note does not seem to name {timezone}; remove or correct it")
    return None


def describes(text: str, timezone: str) -> bool:
    """Whether the words name that zone: by its city, by its abbreviation, or as local time."""
    zone, words = ZoneInfo(timezone), fold(text)
    winter, summer = (fold(zone.tzname(datetime(2027, month, 1)) or "") for month in (1, 7))
    if winter == summer and winter in ("utc", "gmt"):
        return bool(re.search(r"(utc|gmt)(?!\d)|^z$|zulu", words))
    city = fold(zone.key.rpartition("/")[2])[:4]
    names = {
        "cet": "cet|cest|local|roma|italia|espan|spanish|peninsul",
        # Central European time all the year round has no name of its own.
        "01": "cet",
    }.get(winter, f"{winter}|{summer}|local")
    return bool(re.search(names, words)) or (city.isalpha() and city in words)
