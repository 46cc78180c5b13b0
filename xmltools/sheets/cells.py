"""One cell to one value, by the type of its column."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from xmltools import amounts, periods
from xmltools.settings import Settings
from xmltools.sheets import dates, numbers
from xmltools.sheets.conventions import Ambiguous, Convention
from xmltools.sheets.frames import from_python
from xmltools.sheets.grid import ERROR_VALUE, Cell, Unreadable
from xmltools.sheets.placeholders import check_code
from xmltools.tables.columns import CellType, Column, fold
from xmltools.wording import listed, nearest, quoted

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_GARBLED = re.compile("\ufffd|[ÃÂ][\xa0-\xbf€\u02c6\u2030Œ\u2019\u201c\u2122š\u2018]|â\u201a¬")
_INTEGER = re.compile(
    r"([+-]?[0-9]{1,30})(?:[.,]0)?|([1-9][0-9]{0,2}([., \xa0])[0-9]{3}(?:\3[0-9]{3})+)"
)
# A spreadsheet that splits on another delimiter than the file's ignores the quotes around a cell,
# so a formula may also start inside one. A sign matters only before a call or a link.
_INNER_FORMULA = r"""(?=['"]*+(?:[=@]|[+-][^,;\t\n(|!]*+[(|!]))"""
_UNGUARDED = re.compile(rf"(?<=[,;\t\n]){_INNER_FORMULA}")
_GUARDED = re.compile(rf"(?<=[,;\t\n])'{_INNER_FORMULA}")


def guarded(text: str) -> str:
    """With an apostrophe wherever a spreadsheet might start a formula. CellReader removes it."""
    text = _UNGUARDED.sub("'", text)
    return f"'{text}" if _needs_apostrophe(text) else text


def _needs_apostrophe(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(("=", "+", "-", "@", "\t", "\r")) or bool(ERROR_VALUE.fullmatch(bare))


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
        self._is_csv, self._is_workbook = is_csv, is_workbook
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
        """The value, None for a blank, or a ValueError that says why there is none."""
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

    def read_given(self, column: Column, zone: ZoneInfo, value: Any) -> Any:
        """As `read`, for a value from an option or from Python."""
        self.observe(column, [cell := from_python(value)])
        return self.read(column, zone, cell)

    def _unguarded(self, text: str) -> str:
        if not self._is_csv or "'" not in text:
            return text
        return _GUARDED.sub("", text.removeprefix("'") if _needs_apostrophe(text) else text)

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
        """A spreadsheet set to the other mark leaves 98.4 as text and turns 1.125 into 1125."""
        evidence = self.decimal.evidence
        is_suspect = self._is_workbook and evidence and not self.decimal.stated
        if is_suspect and number == number.to_integral_value() and number.adjusted() >= 3:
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
        if column in self._half_converted and cell.month != cell.day <= 12:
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
        meant = nearest(text, column.choices)
        hint = f"; did you mean {meant}?" if meant else ""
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
    if _GARBLED.search(cell):
        raise ValueError("has an accent that was garbled by a wrong encoding; type it again")
    return unicodedata.normalize("NFC", cell)


def _code(column: Column, text: str) -> str:
    if re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]+", text):
        raise ValueError("was turned into a rounded number; format the cell as text and type it")
    code = unicodedata.normalize("NFKC", text).upper() if column.type is CellType.UPPER else text
    check_code(column, code)
    return code


def _integer(cell: Cell) -> int:
    if isinstance(cell, Decimal) and cell == cell.to_integral_value():
        return int(cell)
    if isinstance(cell, str) and (match := _INTEGER.fullmatch(cell.replace("\u2212", "-"))):
        return int(match[1] or re.sub(r"\D", "", match[2]))
    if isinstance(cell, time) or re.match(r"\d\d?[:.](00|15|30|45)\b", str(cell)):
        raise ValueError(
            f"{quoted(cell)} looks like a clock time, not a whole number; "
            "periods count from 1, and a time goes with its date in delivery_start"
        )
    raise ValueError(f"{quoted(cell)} is not a whole number")


def _day(moment: date | datetime, zone: ZoneInfo) -> date:
    periods.check_year(moment)
    if isinstance(moment, datetime):
        local = moment.astimezone(zone) if moment.tzinfo else moment
        if time() not in (moment.time(), local.time()):
            raise ValueError(f"holds the time {moment:%H:%M} as well as a date")
        return (moment if moment.time() == time() else local).date()
    return moment


def _instant(moment: date | datetime, zone: ZoneInfo) -> datetime:
    if not isinstance(moment, datetime):
        raise ValueError(f"{periods.spelled(moment)} has no time of day; add one, such as 00:00")
    try:
        return periods.aware(moment) if moment.tzinfo else periods.localize(moment, zone)
    except periods.RepeatedTime as repeated:
        raise Ambiguous(f"{repeated}, or give UTC times with --timezone UTC") from None
