"""One raw cell to one typed value, by the type of its column.

`numbers` and `dates` list every value that a text may mean. A `Convention` chooses one of them,
from an option or from the other cells of the sheet.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from xmltools import amounts, periods
from xmltools.settings import Settings
from xmltools.sheets import dates, numbers
from xmltools.sheets.frames import from_python
from xmltools.sheets.grid import Cell, Unreadable
from xmltools.tables.columns import CellType, Column
from xmltools.tables.spreadsheets import ERROR_VALUE, unguarded
from xmltools.wording import fold, listed, nearest, quoted
from xmltools.xml.garbling import describe_garbling

DESCRIPTIONS = {
    "point": "a decimal point",
    "comma": "a decimal comma",
    "dmy": "the day first",
    "mdy": "the month first",
}

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_INTEGER = re.compile(
    r"([+-]?[0-9]{1,30})(?:[.,]0)?|([1-9][0-9]{0,2}([., \xa0])[0-9]{3}(?:\3[0-9]{3})+)"
)
# Folded, so that "na" stands for NA, N/A, n.a. and <NA>.
_PLACEHOLDER_WORDS = {
    *("na", "nan", "nat", "nacharacter", "inf", "infinity", "1ind", "1inf", "1qnan"),
    *("null", "none", "nil", "undefined", "missing", "blank", "empty", "error", "true", "false"),
    *("nd", "vuoto", "errore", "vero", "falso"),
    *("sd", "nulo", "vacio", "enblanco", "verdadero"),
    *("nana", "gettingdata", "systemdbnull", "objectobject"),
}
# A dash, SAS's dot, a database's \\N, or an error of any spreadsheet: #WERT!, #BUSY!
_PLACEHOLDER_SIGNS = re.compile(r"[-.?\u2013\u2014]+|\\N|#NV|#[A-Z][A-Z_/0 ]+[!?]")


class Placeholder(ValueError):
    """A cell of codes holds none. `code` is its value for a user who lowers this error."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


class Ambiguous(ValueError):
    """A cell can be read two ways, and an option would settle it."""


class Repeated(Ambiguous):
    """A time occurs twice. `first` is the earlier of its instants."""

    def __init__(self, message: str, first: datetime) -> None:
        super().__init__(message)
        self.first = first


@dataclass
class Convention:
    """A choice between two ways of writing, which holds for a whole sheet."""

    option: str
    stated: str | None
    evidence: dict[str, str] = field(default_factory=dict)
    """The first piece of evidence for each answer."""
    mattered: bool = False
    """Whether the value of any cell depended on the answer."""
    _votes: Counter[str] = field(default_factory=Counter)

    def observe(self, texts: Iterable[str], readings: Callable[[str], Mapping[str, Any]]) -> None:
        """Count each text that can be read only one way as evidence for that way."""
        for text, count in Counter(texts).items():
            with suppress(ValueError):
                answers = list(readings(text))
                if len(answers) == 1:
                    self.support(answers[0], quoted(text), count)

    def support(self, answer: str, reason: str, weight: int = 1) -> None:
        """Record evidence for an answer."""
        self.evidence.setdefault(answer, reason)
        self._votes[answer] += weight

    @property
    def answer(self) -> str | None:
        """What the option says, or else what all the evidence says."""
        if self.stated:
            return self.stated
        return next(iter(self.evidence)) if len(self.evidence) == 1 else None

    def choose(self, text: str, readings: Mapping[str, Any]) -> Any:
        """Choose the reading that fits the sheet. Raises ValueError if none does, or if two do."""
        values = list(readings.values())
        if len(values) == 2 and values[0] == values[1]:
            return values[0]
        self.mattered = True
        if answer := self.answer:
            if answer not in readings:
                raise ValueError(f"{quoted(text)} cannot be read with {DESCRIPTIONS[answer]}")
            return readings[answer]
        if len(readings) == 2:
            ways = (f"{_shown(value)} ({self.option} {way})" for way, value in readings.items())
            raise Ambiguous(f"{quoted(text)} could be {' or '.join(ways)}; give the option")
        # The sheet contradicts itself. Report the cells that are in the minority.
        (own,) = readings
        usual = self._votes.most_common(1)[0][0]
        if own == usual:
            return values[0]
        raise Ambiguous(
            f"{quoted(text)} has {DESCRIPTIONS[own]}, but {self.evidence[usual]} suggests "
            f"{DESCRIPTIONS[usual]}; make the sheet agree with itself, or give {self.option}"
        )


def _shown(value: date | Decimal) -> str:
    if isinstance(value, datetime):
        return f"{periods.spelled(value)} {value:%H:%M}"
    return amounts.plain(value) if isinstance(value, Decimal) else periods.spelled(value)


class CellReader:
    """Reads the cells of one sheet, by the decimal mark and date order that the sheet shows."""

    def __init__(
        self,
        settings: Settings,
        *,
        is_csv: bool,
        is_workbook: bool = False,
        has_1904_dates: bool = False,
    ) -> None:
        self.decimal = Convention("--decimal", settings.decimal)
        self.order = Convention("--date-order", settings.date_order)
        self._accepts_any_code = settings.xsd is not None
        self._is_csv = is_csv
        self._is_workbook = is_workbook
        self._has_1904_dates = has_1904_dates
        self._needs_zones = not (is_csv or is_workbook or settings.timezone)
        self._half_converted: set[Column] = set()

    def observe(self, column: Column, cells: Sequence[Cell]) -> None:
        """Learn the sheet's conventions from a column. Do this for all columns before `read`."""
        if column.type not in (CellType.NUMBER, CellType.DAY, CellType.INSTANT):
            return
        texts = [self._unguarded(cell) for cell in cells if isinstance(cell, str) and cell]
        if column.type is CellType.NUMBER:
            self.decimal.observe(texts, partial(numbers.readings, unit=column.unit))
            return
        self.order.observe(texts, dates.readings)
        # A spreadsheet set to the other order turns 03/04 into a date and leaves 13/04 as text.
        if len(texts) < len(cells) and not self.order.stated:
            for text in set(texts):
                with suppress(ValueError):
                    if len(dates.readings(text)) == 1:
                        self._half_converted.add(column)

    def read(self, column: Column, zone: ZoneInfo, cell: Cell) -> Any:
        """Give the value of a cell, or None for a blank. A ValueError says why there is none."""
        if isinstance(cell, Unreadable):
            raise ValueError(cell.reason)
        if isinstance(cell, str):
            if not cell:
                return None
            # Pasted as a value, or read from a CSV file by a program, an error is only text.
            may_be_meant = not self._is_csv and (column.type is CellType.TEXT or column.is_secret)
            if not may_be_meant and ERROR_VALUE.fullmatch(cell):
                raise ValueError(f"holds the spreadsheet error {cell}")
            cell = self._unguarded(cell)
        match column.type:
            case CellType.NUMBER:
                return self._number(column, cell)
            case CellType.INTEGER:
                return _integer(cell)
            case CellType.DAY:
                return _day(self._moment(column, cell), zone)
            case CellType.INSTANT:
                # A program's clock is as likely to run on UTC as on the market's time.
                is_naive = isinstance(cell, datetime) and cell.tzinfo is None
                if is_naive and self._needs_zones and zone.key != "UTC":
                    raise ValueError(f"{cell} has no time zone; give a tzinfo, or timezone=")
                return _instant(self._moment(column, cell), zone)
            case CellType.WORD:
                return self._word(column, _text(cell))
        is_free_text = column.type is CellType.TEXT and not column.is_name
        return _text(cell) if is_free_text else _code(column, _text(cell))

    def read_given(self, column: Column, zone: ZoneInfo, value: object) -> Any:
        """Read a value that comes from an option or from Python, as if it were a cell."""
        cell = from_python(value)
        self.observe(column, [cell])
        return self.read(column, zone, cell)

    def _unguarded(self, text: str) -> str:
        return unguarded(text) if self._is_csv else text

    def _number(self, column: Column, cell: Cell) -> Any:
        if isinstance(cell, Decimal):
            self._check_converted(cell)
            return cell
        if not isinstance(cell, str):
            raise ValueError(f"holds the date or time {cell}, not a number")
        if not cell[-1].isdigit() and fold(cell) in column.words:
            return column.words[fold(cell)]
        return self.decimal.choose(cell, numbers.readings(cell, column.unit))

    def _check_converted(self, number: Decimal) -> None:
        # A spreadsheet set to the other mark leaves 98.4 as text and turns 1.125 into 1125.
        evidence = self.decimal.evidence
        if not self._is_workbook or not evidence or self.decimal.stated:
            return
        if number == number.to_integral_value() and number.adjusted() >= 3:
            raise Ambiguous(
                f"holds {amounts.plain(number)} as a number while {next(iter(evidence.values()))} "
                "stayed text, so the spreadsheet may have taken a decimal mark for a group mark; "
                "check it, then give --decimal"
            )

    def _moment(self, column: Column, cell: Cell) -> date | datetime:
        if isinstance(cell, str):
            chosen: date = self.order.choose(cell, dates.readings(cell))
            return chosen
        if isinstance(cell, Decimal):
            if cell == cell.to_integral_value() and 20_00_01_01 <= cell <= 20_99_12_31:
                return dates.readings(str(int(cell)))["dmy"]
            return dates.from_serial(cell, has_1904_dates=self._has_1904_dates)
        if not isinstance(cell, date):
            raise ValueError(f"holds the time {cell} without a date")
        may_be_swapped = cell.day <= 12 and cell.day != cell.month
        if may_be_swapped and column in self._half_converted:
            raise Ambiguous(
                f"holds {periods.spelled(cell)} as a date while other cells stayed text, so the "
                "spreadsheet may have swapped day and month; check it, then give --date-order"
            )
        return cell

    def _word(self, column: Column, text: str) -> Any:
        if fold(text) in column.words:
            return column.words[fold(text)]
        if self._accepts_any_code and column.unknown_word:
            return column.unknown_word(text)
        meant = nearest(text, column.words)
        hint = f"; did you mean {column.words[meant]}?" if meant else ""
        raise ValueError(f"{quoted(text)} is not {listed(column.choices)}{hint}")


def _text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return amounts.plain(cell)
    if not isinstance(cell, str):
        raise ValueError("holds a date or time; format the cell as text and type it again")
    if found := _CONTROL.search(cell):
        what = (
            "a line break" if found[0] in "\r\n" else f"the control character U+{ord(found[0]):04X}"
        )
        raise ValueError(f"character {found.start() + 1} is {what}; remove it")
    return unicodedata.normalize("NFC", cell)


def _code(column: Column, text: str) -> str:
    if re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]+", text):
        raise ValueError("was turned into a rounded number; format the cell as text and type it")
    # The rule on garbled text must see the characters as they were read.
    if column.type is CellType.UPPER and describe_garbling(text) is None:
        text = unicodedata.normalize("NFKC", text).upper()
    _check_placeholder(column, text)
    return text


def _check_placeholder(column: Column, code: str) -> None:
    """Raise Placeholder for what other programs write for a blank or an error."""
    what = "the text" if column.is_secret else quoted(code)
    is_word = fold(code) in _PLACEHOLDER_WORDS
    if is_word or _PLACEHOLDER_SIGNS.fullmatch(code) or ERROR_VALUE.fullmatch(code):
        raise Placeholder(f"{what} means no value; leave the cell empty, or fill it", code)
    # Exports write ="0012" to keep the zeros. A secret may well start with a sign.
    if code.startswith('="' if column.is_secret else "="):
        raise Placeholder(f"{what} is a formula; write the code alone", code)


def _integer(cell: Cell) -> int:
    if isinstance(cell, Decimal) and cell == cell.to_integral_value():
        return int(cell)
    match = _INTEGER.fullmatch(cell.replace("\u2212", "-")) if isinstance(cell, str) else None
    if match:
        plain, grouped = match[1], match[2]
        return int(plain or re.sub(r"\D", "", grouped))
    if isinstance(cell, time) or re.match(r"\d\d?[:.](00|15|30|45)\b", str(cell)):
        raise ValueError(
            f"{quoted(cell)} looks like a clock time, not a whole number; "
            "give all periods as numbers from 1, or all as times"
        )
    raise ValueError(f"{quoted(cell)} is not a whole number")


def _day(moment: date | datetime, zone: ZoneInfo) -> date:
    periods.check_year(moment)
    if not isinstance(moment, datetime):
        return moment
    local = moment.astimezone(zone) if moment.tzinfo else moment
    if moment.time() == time():
        return moment.date()
    if local.time() == time():
        return local.date()
    raise ValueError(f"holds the time {moment:%H:%M} as well as a date")


def _instant(moment: date | datetime, zone: ZoneInfo) -> datetime:
    if not isinstance(moment, datetime):
        raise ValueError(f"{periods.spelled(moment)} has no time of day; add one, such as 00:00")
    try:
        return periods.aware(moment) if moment.tzinfo else periods.localize(moment, zone)
    except periods.RepeatedTime as repeated:
        message = f"{repeated}, or give UTC times with --timezone UTC"
        raise Repeated(message, repeated.first) from None
