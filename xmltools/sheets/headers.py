"""Which cell of a header row is which column, and what else a header says."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from functools import cached_property
from zoneinfo import ZoneInfo

from xmltools.findings import Finding, Place, error, warning
from xmltools.periods import Resolution
from xmltools.settings import Settings
from xmltools.sheets import dates, numbers
from xmltools.sheets.grid import HEADER_SEARCH_ROWS, Cell, Grid
from xmltools.sheets.rules import BAD_HEADER, TOTALS, UNKNOWN_COLUMN, WRONG_UNIT
from xmltools.tables.columns import INTERVAL, QUANTITY, UNIT, CellType, Column, Kind
from xmltools.tables.spreadsheets import column_letter, column_position
from xmltools.tables.translations import (
    ENGLISH_PERIODS,
    ENGLISH_TIMES,
    LOCAL_PERIODS,
    LOCAL_TIMES,
    PERIOD_WORDS,
)
from xmltools.wording import fold, listed, nearest, quoted
from xmltools.xml.garbling import describe_garbling

_LONGEST_HEADER = 200
_PERIOD_NOTES = PERIOD_WORDS | {
    **dict.fromkeys(("124", "125"), Resolution.HOUR),
    **dict.fromkeys(("196", "1100"), Resolution.QUARTER),
}
_NUMBERED_PERIODS = {"", "p", "period", "periodo", "interval", "intervallo", "intervalo"}
_DATE_NOTES = {"dmy": "(dd|gg)mm(yy|aa)+(hhmm)?", "mdy": "mmdd(yy)+(hhmm)?"}
_ISO_NOTE = "yyyymmdd(hhmm)?"
_BRACKETS = re.compile(r"(.*?)[(\[](.*)[)\]][\s*:]*", re.DOTALL)
_CLOCK = re.compile(
    r"\d\d?[:.]\d\d(:\d\d)?(\s*[-\u2013]\s*\d\d?[:.]\d\d)?|\d\d?\s*[-\u2013]\s*\d\d?"
)
# What the words of a renamed header may say: PotenzaKW, P (kWp), utc_start, Ora 0-23.
_POWER = re.compile(r"(?i:[kg]w(?:h|p|el?|t)?|mwh|[kmg]va|(?<=[(\[])wh?(?=[)\]]))(?![a-z])")
_OTHER_CLOCK = re.compile(
    r"(?i)(\b(UTC|GMT)|(UTC|GMT)\b)( ?[+-] ?\d+)?|\b(WET|solare|0 ?- ?(23|95))\b"
)
_CET = re.compile(r"(?i)\bCES?T\b")
# The codes of Italian production, consumption and virtual units. UP_TOT is their sum.
_UNIT_CODE = re.compile(r"U[PCV][A-Z]{0,2}_(?!(?i:tot|total[ei]?)$)\S+")
TOTAL_WORDS = re.compile(
    r"(grand|sub)?(tot|totale?s?|totali|somma|suma|sum)(generale?|complessivo)?"
)


@dataclass(frozen=True)
class Heading:
    """What one header cell says."""

    column: Column
    note: str = ""
    """What is in brackets, or a unit after the name."""
    is_local: bool = False
    resolution: Resolution | None = None
    key: int | str | None = None
    """In a wide layout, the interval or the unit whose quantities are below."""
    has_times: bool = False
    """Whether it says that the periods are clock times."""
    edge: str | None = None
    """Whether it says that a clock time is a period's start, or its end."""


class Vocabulary:
    """The headers that a kind's sheet may have. `settings` adds the user's headers and units.

    `all_kinds` is called only for an unknown header, to say which kinds have such a column.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        *,
        is_wide: bool = False,
        settings: Settings | None = None,
        all_kinds: Callable[[], Iterable[Kind]] = tuple,
    ) -> None:
        self._all_kinds = all_kinds
        self.columns = {column.name: column for column in columns}
        self.is_wide = is_wide
        """Whether a sheet may have a column for each period or unit, and signed quantities."""
        self._renamings: dict[str, str] = {}
        self._units: Collection[str] = ()
        if settings is not None:
            self._renamings = {_folded(header): name for header, name in settings.columns.items()}
            self._units = {*(settings.limits.units or ()), *settings.units}

    @cached_property
    def _known(self) -> dict[str, Heading]:
        """The meaning of each usual header, folded. An English one wins over a translation."""
        known = {}
        for column in self.columns.values():
            for name in column.local_headers:
                known[fold(name)] = Heading(column, is_local=True)
        for column in self.columns.values():
            for name in (*column.aliases, column.name):
                known[fold(name)] = Heading(column)
        if interval := self.columns.get(INTERVAL):
            for word, resolution in (ENGLISH_PERIODS | LOCAL_PERIODS).items():
                if word != "q":  # Alone, Q is as often a quantity.
                    edge = "end" if word in ("hourending", "he") else None
                    known[word] = Heading(
                        interval, "", word in LOCAL_PERIODS, resolution, edge=edge
                    )
            for word, edge in (ENGLISH_TIMES | LOCAL_TIMES).items():
                times = Heading(interval, "", word in LOCAL_TIMES, has_times=True, edge=edge)
                known.setdefault(word, times)
        return known

    def renamed(self, cell: Cell) -> str | None:
        """Find what the user says that this header means, whether or not it has a note."""
        if not self._renamings:
            return None
        text = str(cell)[:_LONGEST_HEADER]
        name, _ = _split_note(text)
        return self._renamings.get(_folded(text)) or self._renamings.get(_folded(name))

    def heading(self, cell: Cell) -> Heading | None:
        """Find what a header cell says, if it is known."""
        text = str(cell)[:_LONGEST_HEADER]
        new_name = self.renamed(text)
        if not new_name:
            return self._usual_heading(text)
        found = self._usual_heading(new_name)
        if found is None:
            return None
        note = ""
        # A renaming that omits the note does not confirm it, and it may be a unit.
        if found.column.unit and _folded(text) not in self._renamings:
            _, note = _split_note(text)
        return replace(found, note=note or _renamed_note(text, found.column) or found.note)

    def _usual_heading(self, text: str) -> Heading | None:
        name, note = _split_note(text)
        if self.is_wide and (name in self._units or _UNIT_CODE.fullmatch(name)):
            return Heading(self.columns[QUANTITY], note, key=name)
        sign = numbers.FOREIGN_SIGN.search(name)
        name = fold(name)
        if known := self._known.get(name):
            if sign and known.column.unit:
                note = sign[0]
            return replace(known, note=note.strip())
        if with_unit := self._heading_with_unit(name, note):
            return replace(with_unit, note=sign[0]) if sign else with_unit
        # Folding would turn 1.2 or 1-2 into period 12.
        has_two_numbers = re.search(r"\d\D+\d", text.removesuffix(f"({note})"))
        if self.is_wide and not has_two_numbers:
            return self._period_heading(name, note)
        return None

    def _heading_with_unit(self, name: str, note: str) -> Heading | None:
        """Read a folded header whose unit has no brackets, such as `cantidadenmw`."""
        for length in range(len(name) - 1, 2, -1):
            known = self._known.get(name[:length])
            unit = re.sub("^[ie]n", "", name[length:])
            if known and known.column.unit and numbers.names_a_unit(unit):
                # If this unit is right, one in brackets may still be wrong.
                if note and numbers.is_unit(unit, known.column.unit):
                    unit = note
                return Heading(known.column, unit, known.is_local)
        return None

    def _period_heading(self, name: str, note: str) -> Heading | None:
        """Read a folded header of a wide layout, such as `h1`, `ora24` or `96`."""
        period = re.fullmatch(r"([a-z]*)([0-9]{1,3})", name)
        if period is None:
            return None
        word, number = period.groups()
        if word not in PERIOD_WORDS and word not in _NUMBERED_PERIODS:
            return None
        is_local = word in LOCAL_PERIODS
        return Heading(self.columns[QUANTITY], note, is_local, PERIOD_WORDS.get(word), int(number))

    def named(self, cells: Sequence[Cell]) -> set[Column]:
        """Find the columns that a row names. A column for each period counts for none."""
        texts = (cell for cell in cells[:200] if isinstance(cell, str) and cell)
        headings = [heading for heading in map(self.heading, texts) if heading]
        found = {heading.column for heading in headings if heading.key is None}
        # On its own, a unit's code is more likely a value than a header.
        if found and any(isinstance(heading.key, str) for heading in headings):
            found.add(self.columns[UNIT])
        return found

    def score(self, cells: Sequence[Cell]) -> int:
        """Measure how much a row looks like the header."""
        return len(self.named(cells))

    def enough(self, best: int) -> int:
        """Give the score at which a row may be a header too. It allows for misspelt names."""
        required = sum(column.required for column in self.columns.values())
        return max(2, min(best, required) - 2)

    def header_index(self, grid: Grid) -> int | None:
        """Find which of the grid's rows is the header, if any."""
        scores = [self.score(cells) for _, cells in grid.rows[:HEADER_SEARCH_ROWS]]
        return scores.index(max(scores)) if any(scores) else None

    def headers_of(self, column: Column) -> list[str]:
        """List the other headers that a column answers to, each in one spelling."""
        names = list(column.aliases)
        if column.name == INTERVAL:
            names += ["hour", "quarter", "QH", "ora", "quarto d'ora", "hora", "cuarto de hora"]
            names += ["time", "start time", "end time", "orario"]
        names += column.local_headers
        spellings = {fold(column.name): column.name}
        for name in names:
            if self._known[fold(name)].column is column:
                spellings.setdefault(fold(name), name)
        return list(spellings.values())[1:]

    def advice(self, name: str) -> str:
        """Advise a user who wrote an unknown name."""
        owners = [kind for kind, other in self._other_sheets.items() if other.heading(name)]
        elsewhere = f"it belongs in a sheet of {listed(owners)}; " if owners else ""
        if meant := nearest(fold(name), self._known):
            return f"{elsewhere}did you mean {self._known[meant].column.name}?"
        units = ", or a unit's code such as UP_NORD_1" if self.is_wide else ""
        here = " here" if owners else ""
        return f"{elsewhere}the columns{here} are {listed(self.columns, 'and')}{units}"

    @cached_property
    def _other_sheets(self) -> dict[str, "Vocabulary"]:
        sheets = (kind for kind in self._all_kinds() if kind.is_sheet)
        return {kind.name: Vocabulary(kind.sheet_columns) for kind in sheets}


def _split_note(text: str) -> tuple[str, str]:
    match = _BRACKETS.fullmatch(text)
    return (match[1].strip(), match[2]) if match else (text, "")


def _renamed_note(text: str, column: Column) -> str:
    """Find what a renamed header says about its values. Renaming it does not convert them."""
    note = _split_note(text)[1]
    spaced = re.sub("(?<=[a-z])(?=[A-Z][A-Za-z])|_", " ", text)
    if column.unit:
        for found in _POWER.finditer(text):
            if found[0].lower() != "mwh" or column.unit == "MW":
                return found[0]
        words = re.findall(r"[^\s_()\[\]]+", text)
        units = [word for word in words if len(word) > 1 and numbers.names_a_unit(word)]
        unit = " ".join(dict.fromkeys(units)) + "".join(numbers.FOREIGN_SIGN.findall(text))
        # On their own, "per" and "CT" are words and not units.
        return "" if fold(unit) in ("per", "ct") else re.sub("(?i)^per ", "EUR/", unit)
    zone = _CET.search(spaced)
    if zone and column.type is CellType.INSTANT and not note:
        return zone[0]
    is_time = column.type in (CellType.INSTANT, CellType.DAY) or column.name == INTERVAL
    clock = _OTHER_CLOCK.search(spaced)
    if clock and is_time:
        return clock[0]
    return "" if column.type is CellType.DAY and "mm" not in fold(note) else note


def _folded(name: str) -> str:
    return fold(name) or name


@dataclass
class Header:
    """What a sheet's header row says."""

    row: int
    cells: Sequence[Cell]
    positions: dict[str, int] = field(default_factory=dict)
    across: str | None = None
    """In a wide layout, INTERVAL or UNIT: what the columns of quantities are for."""
    spread: dict[int | str, int] = field(default_factory=dict)
    """In a wide layout, the position of each interval or unit."""
    ignored: set[int] = field(default_factory=set)
    zones: dict[str, ZoneInfo] = field(default_factory=dict)
    resolution: Resolution | None = None
    quarter: int | None = None
    """The position of a quarter from 1 to 4, when the column interval has its hour."""
    has_times: bool = False
    """Whether the periods are clock times. If the header does not say so, the cells may."""
    edge: str | None = None
    is_local: bool = False
    """Whether any of it is in Italian or Spanish."""
    date_evidence: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    meant: set[str] = field(default_factory=set)
    """Columns that a faulty header was probably meant for, which need no second finding."""

    def is_spread(self, name: str) -> bool:
        """Tell whether a wide layout gives this column: the quantity, or its interval or unit."""
        return self.across is not None and name in (self.across, QUANTITY)

    def columns(self, vocabulary: Vocabulary) -> dict[int, Column]:
        """Give the column at each position, except those of `spread`."""
        return {position: vocabulary.columns[name] for name, position in self.positions.items()}


def read_header(
    grid: Grid,
    index: int,
    vocabulary: Vocabulary,
    ignore: Iterable[str],
    timezone: str | None,
) -> Header:
    """Read the header at `index` of the grid's rows, with a finding for each cell that is wrong."""
    row, cells = grid.rows[index]
    header = Header(row, cells)
    unwanted = set(map(_folded, ignore))
    # A column without a header goes by its letter, also to the right of the last header.
    lettered = (column_position(name) for name in unwanted if re.fullmatch("[a-z]{1,3}", name))
    header.ignored = {position for position in lettered if position >= len(cells)}
    for position, cell in enumerate(cells):
        place = grid.place(row, position)
        heading = vocabulary.heading(cell)
        if heading is None and vocabulary.is_wide and dates.clock_minutes(cell) is not None:
            # The long day repeats some times, so the position tells the columns apart.
            heading = Heading(vocabulary.columns[QUANTITY], key=position + 1, has_times=True)
        name = str(cell) or column_letter(position)
        if _folded(name) in unwanted:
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
    both = [name for name in (header.across, QUANTITY) if name in header.positions]
    if header.across and both:
        each = "period" if header.across == INTERVAL else UNIT
        message = f"has a column for each {each}, and {both[0]} too; use one layout"
        header.findings.append(error(BAD_HEADER, message, grid.place(row)))
    return header


def _unknown(cell: Cell, header: Header, vocabulary: Vocabulary, place: Place) -> Finding:
    if name := vocabulary.renamed(cell):
        advice = _advice(name, header, vocabulary)
        message = f"{quoted(cell)} is renamed {quoted(name)}, which is not a column here; {advice}"
        return error(UNKNOWN_COLUMN, message, place)
    if header.spread and TOTAL_WORDS.fullmatch(re.sub("mwh?$", "", fold(str(cell)))):
        return warning(TOTALS, f"the column {quoted(cell)} is a total, and is left out", place)
    if isinstance(cell, time) or _CLOCK.fullmatch(str(cell)):
        header.meant |= {INTERVAL, QUANTITY}
        message = (
            f"{quoted(cell)} does not name one period; in a program, name the columns Hour 1, "
            "Hour 2 or QH 1, QH 2, or each with one clock time"
        )
        return error(BAD_HEADER, message, place)
    advice = _advice(str(cell), header, vocabulary)
    if garbling := describe_garbling(str(cell)):
        return error(UNKNOWN_COLUMN, f"{quoted(cell)} is not a column: {garbling}", place)
    ways = "--column HEADER=COLUMN renames one, and --ignore NAME leaves one out"
    message = f"{quoted(cell)} is not a column; {advice} ({ways})"
    return error(UNKNOWN_COLUMN, message, place)


def _advice(name: str, header: Header, vocabulary: Vocabulary) -> str:
    advice = vocabulary.advice(name)
    header.meant.update(re.findall(r"did you mean (\w+)", advice))
    return advice


class _BadHeader(ValueError):
    def __init__(self, message: str, rule: str = BAD_HEADER) -> None:
        super().__init__(message)
        self.rule = rule


def _add(header: Header, heading: Heading, position: int, timezone: str | None) -> None:
    """Record a known cell in the header, or raise _BadHeader."""
    column = heading.column
    if heading.is_local:
        header.is_local = True
        header.date_evidence.setdefault("dmy", f"the header {quoted(header.cells[position])}")
    if _completes_hour_and_quarter(header, heading):
        if fold(heading.note) not in ("", "14", "124", "125"):
            raise _BadHeader("hours and their quarters count from 1; remove or correct the note")
        header.quarter = position
        if heading.resolution is Resolution.HOUR:
            header.quarter, header.positions[INTERVAL] = header.positions[INTERVAL], position
        header.resolution = Resolution.QUARTER
        return
    stated = {heading.resolution, _read_note(header, heading, timezone), header.resolution}
    stated.discard(None)
    if len(stated) > 1:
        raise _BadHeader("the headers mention both hours and quarters")
    header.resolution = next(iter(stated), None)
    if heading.key == 0:
        raise _BadHeader("periods count from 1, so each column would be off by one; renumber them")
    key = heading.key
    first = header.spread.get(key) if key else header.positions.get(column.name)
    if first is not None:
        raise _BadHeader(f"means the same as {quoted(header.cells[first])}; keep one of them")
    if key is None:
        header.positions[column.name] = position
    else:
        across = UNIT if isinstance(key, str) else INTERVAL
        if header.across not in (None, across):
            raise _BadHeader("there are columns for both periods and units; use one layout")
        header.across = across
        header.spread[key] = position
    header.has_times |= heading.has_times
    header.edge = header.edge or heading.edge


def _completes_hour_and_quarter(header: Header, heading: Heading) -> bool:
    """Tell whether this is a column of hours after one of quarters, or the reverse."""
    is_second = heading.column.name == INTERVAL and INTERVAL in header.positions
    is_pair = {header.resolution, heading.resolution} == set(Resolution)
    return is_second and is_pair and header.quarter is None


def _read_note(header: Header, heading: Heading, timezone: str | None) -> Resolution | None:
    """Check a header's note, and keep its zone or date order. Give its resolution, if any."""
    column = heading.column
    note = fold(heading.note)
    if not heading.note or note in ("required", "optional"):
        return None
    if column.unit:
        if not numbers.is_unit(heading.note, column.unit):
            message = f"{column.name} must be in {column.unit}; convert the values and the header"
            raise _BadHeader(message, WRONG_UNIT)
    elif column.name == INTERVAL:
        if heading.has_times and note in ("hhmm", "local"):
            return None
        if heading.has_times and note not in _PERIOD_NOTES:
            raise _BadHeader("times beside a date are local; for others, use delivery_start")
        if note not in _PERIOD_NOTES:
            raise _BadHeader("intervals count from 1 at local midnight; remove or correct the note")
        return _PERIOD_NOTES[note]
    elif column.type in (CellType.DAY, CellType.INSTANT):
        _read_date_note(header, heading, timezone)
    return None


def _read_date_note(header: Header, heading: Heading, timezone: str | None) -> None:
    note = fold(heading.note)
    if re.fullmatch(_ISO_NOTE, note):
        return
    for order, form in _DATE_NOTES.items():
        if re.fullmatch(form, note):
            header.date_evidence.setdefault(order, f"the header's {quoted(heading.note)}")
            return
    is_time = heading.column.type is CellType.INSTANT
    if is_time and note in ("utc", "gmt"):
        header.zones[heading.column.name] = ZoneInfo("UTC")
    elif not is_time or not timezone:
        raise _BadHeader("the note is not understood; remove it, or give --timezone for a zone")
    elif not describes(heading.note, timezone):
        raise _BadHeader(f"the note does not seem to name {timezone}; remove or correct it")


def describes(text: str, timezone: str) -> bool:
    """Tell whether the words name that zone: by its city, by its abbreviation, or as local time."""
    zone = ZoneInfo(timezone)
    words = fold(text)
    winter, summer = (fold(zone.tzname(datetime(2027, month, 1)) or "") for month in (1, 7))
    if winter == summer and winter in ("utc", "gmt"):
        return bool(re.search(r"(utc|gmt)(?!\d)|^z$|zulu", words))
    city = fold(zone.key.rpartition("/")[2])[:4]
    names = {
        "cet": "cet|cest|local|roma|italia|espan|spanish|peninsul",
        # Central European time all the year round has no name of its own.
        "01": "cet|solare|(utc|gmt)0?1",
        "wet": "wet|west|local|portug",
    }.get(winter, f"{winter}|{summer}|local")
    return bool(re.search(names, words)) or (city.isalpha() and city in words)
