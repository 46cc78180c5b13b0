"""How each sort of value is given in Python and JSON, and how it is spelled in XML."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Any
from zoneinfo import ZoneInfo

from pydantic_core import core_schema

from xmltools import amounts, periods
from xmltools.findings import Severity
from xmltools.settings import Settings
from xmltools.wording import listed, quoted
from xmltools.xml.rules import AMBIGUOUS_TIME, TIME_WITHOUT_OFFSET

XML_SPACE = " \t\r\n"
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?").fullmatch
_END_OF_DAY = re.compile(r"([\d-]{10})T24:00:00(?:\.0+)?(|Z|[+-][\d:]+)")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Code:
    """An exchange's code whose meaning xmltools does not know, kept as it is."""

    code: str

    def __str__(self) -> str:
        return self.code


class UncertainValue(ValueError):
    """A text was read, but its value needs a finding."""

    def __init__(self, value: object, severity: Severity, rule: str, message: str) -> None:
        super().__init__(message)
        self.value, self.severity, self.rule = value, severity, rule


class Format:
    """Goes in `Annotated` beside a type. A method refuses with a ValueError that says why."""

    def accept(self, value: Any) -> Any:
        """Check and convert what a caller or a JSON file gives."""
        raise NotImplementedError

    def parse(self, text: str) -> Any:
        """Read the text of an element or attribute."""
        return self.accept(text.strip(XML_SPACE))

    def render(self, value: Any) -> str | None:
        """Give the text to write, or None to leave the value out."""
        return str(value)

    def under(self, settings: Settings) -> "Format":
        """Give this format as the settings change it."""
        return self

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.accept)


def _wrong_type(value: object, wanted: str) -> ValueError:
    found = quoted(value) if isinstance(value, str) else type(value).__name__
    return ValueError(f"expected {wanted}, not {found}")


class Text(Format):
    """Free text, kept to the letter."""

    def accept(self, value: Any) -> str:
        if not isinstance(value, str):
            raise _wrong_type(value, "text")
        if found := _NOT_XML.search(value):
            raise ValueError(
                f"character {found.start() + 1} is the control character "
                f"U+{ord(found[0]):04X}, which XML cannot carry"
            )
        return str(value)

    def parse(self, text: str) -> str:
        return text


class Token(Text):
    """An identifier. Padding is no part of it; leading zeros are."""

    def accept(self, value: Any) -> str:
        return self.parse(super().accept(value))

    def parse(self, text: str) -> str:
        return text.strip(XML_SPACE)


def _unknown_code(value: object) -> Code | None:
    """Accept a Code, or its JSON form. Any other value gives None."""
    if isinstance(value, dict) and value.keys() == {"code"}:
        return Code(Token().accept(value["code"]))
    return Code(Token().accept(value.code)) if isinstance(value, Code) else None


class Flag(Format):
    """Yes or no. Any other code is kept as it is."""

    def __init__(self, yes: str, no: str) -> None:
        self.written = {True: yes, False: no}

    def accept(self, value: Any) -> bool | Code:
        if code := _unknown_code(value):
            return code
        if not isinstance(value, bool):
            raise _wrong_type(value, "true or false")
        return value

    def parse(self, text: str) -> bool | Code:
        code = text.strip(XML_SPACE)
        return code == self.written[True] if code in self.written.values() else Code(code)

    def render(self, value: bool | Code) -> str:
        return value.code if isinstance(value, Code) else self.written[value]


class Integer(Format):
    def accept(self, value: Any) -> int:
        if isinstance(value, str) and re.fullmatch(r"[+-]?[0-9]{1,40}", value):
            return int(value)
        if isinstance(value, Decimal) and amounts.exact(value) == value.to_integral_value():
            return int(value)
        if isinstance(value, Decimal):
            raise ValueError(f"expected a whole number, not {value}")
        if isinstance(value, bool) or not hasattr(value, "__index__"):
            raise _wrong_type(value, "a whole number")
        return int(amounts.exact(int(value)))

    def parse(self, text: str) -> int:
        # Every id in a reply is new, so the reader's cache does not spare it the full check.
        is_plain = text.isascii() and text.isdigit() and len(text) <= amounts.MAX_DIGITS
        return int(text) if is_plain else self.accept(text.strip(XML_SPACE))


class Number(Format):
    def __init__(self, mark: str) -> None:
        self._mark = mark

    def accept(self, value: Any) -> Decimal:
        return amounts.exact(value)

    def parse(self, text: str) -> Decimal:
        text = text.replace(",", ".")
        return Decimal(text) if _PLAIN_NUMBER(text) else amounts.exact(text)

    def render(self, value: Decimal) -> str:
        return amounts.plain(value).replace(".", self._mark)


class Day(Format):
    def accept(self, value: Any) -> date:
        if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
            value = _from_iso(date, value)
        if not isinstance(value, date) or isinstance(value, datetime):
            raise _wrong_type(value, "a date such as 2027-04-03")
        periods.check_year(value)
        return value

    def parse(self, text: str) -> date:
        # A zone after a date does not change which day it names.
        return self.accept(re.sub(r"(Z|[+-]\d\d:\d\d)$", "", text.strip(XML_SPACE)))


class TimeOfDay(Format):
    """Seven fractional digits are written, as GME does; six are kept."""

    def accept(self, value: Any) -> time:
        if isinstance(value, str):
            value = _from_iso(time, value)
        if not isinstance(value, time):
            raise _wrong_type(value, "a time of day")
        if value.tzinfo and value.utcoffset() is None:
            raise ValueError(f"a time without a date needs a fixed offset, not {value.tzinfo}")
        return value

    def render(self, value: time) -> str:
        text = value.isoformat("microseconds")
        return f"{text[:15]}0{text[15:].replace('+00:00', 'Z')}"


class Instant(Format):
    """Written in UTC. A time without an offset is read as the zone's, with a warning."""

    def __init__(self, zone: ZoneInfo) -> None:
        self.zone = zone

    def accept(self, value: Any) -> datetime:
        if isinstance(value, str):
            value = _from_iso(datetime, value)
        if not isinstance(value, datetime):
            raise _wrong_type(value, "a datetime with a time zone")
        return periods.aware(value)

    def parse(self, text: str) -> datetime:
        value = _from_iso(datetime, text.strip(XML_SPACE))
        if value.tzinfo:
            return periods.aware(value)
        try:
            return self._assume_local(periods.localize(value, self.zone))
        except periods.RepeatedTime as repeated:
            raise UncertainValue(
                repeated.first, Severity.ERROR, AMBIGUOUS_TIME, str(repeated)
            ) from None

    def _assume_local(self, value: datetime) -> datetime:
        message = f"it has no offset, and is read as {periods.clock(value, self.zone)}"
        raise UncertainValue(value, Severity.WARNING, TIME_WITHOUT_OFFSET, message)

    def render(self, value: datetime) -> str:
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")


class LocalInstant(Instant):
    """Written as the zone's clock time, with an offset only where that could mean two instants."""

    def __init__(self, zone: ZoneInfo, *, offsets: bool = False) -> None:
        super().__init__(zone)
        self._offsets = offsets

    def _assume_local(self, value: datetime) -> datetime:
        return value

    def render(self, value: datetime) -> str:
        local = value.astimezone(self.zone)
        is_repeated = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
        return (local if is_repeated or self._offsets else local.replace(tzinfo=None)).isoformat()


def _from_iso(kind: Any, text: str) -> Any:
    try:
        if found := _END_OF_DAY.fullmatch(text):
            return kind.fromisoformat(f"{found[1]}T00:00:00{found[2]}") + timedelta(days=1)
        return kind.fromisoformat(text)
    except (ValueError, OverflowError):
        raise ValueError(f"{quoted(text)} is not an ISO {kind.__name__} that exists") from None


class Codes(Format):
    """Meanings in Python, codes in XML. The empty code stands for leaving an attribute out."""

    def __init__(
        self, written: Mapping[StrEnum, str], also_read: Mapping[str, StrEnum] | None = None
    ) -> None:
        self.written = dict(written)
        self.read = {**(also_read or {}), **{code: meaning for meaning, code in written.items()}}

    def accept(self, value: Any) -> StrEnum | Code:
        if code := _unknown_code(value):
            return code
        for meaning in self.written:
            if isinstance(value, str) and value == meaning:
                return meaning
        raise _wrong_type(value, listed(self.written))

    def parse(self, text: str) -> StrEnum | Code:
        code = text.strip(XML_SPACE)
        return self.read.get(code) or Code(code)

    def render(self, value: StrEnum | Code) -> str | None:
        return value.code if isinstance(value, Code) else self.written[value] or None
