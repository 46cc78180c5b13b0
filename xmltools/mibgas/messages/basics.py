"""The value formats, and the response code, that MIBGAS's messages share."""

import datetime as dt
import math
import re
from decimal import Decimal
from typing import Annotated, Any

from xmltools import periods
from xmltools.findings import Severity
from xmltools.wording import quoted
from xmltools.xml import values
from xmltools.xml.model import Model, Xml
from xmltools.xml.rules import BAD_VALUE

NAMESPACE = "http://www.omie.es/Gas/Schemas"

_DAY = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:T[0-9:.]+)?(?:Z|[+-][0-9:]{5})?")


class PointNumber(values.Number):
    """A number with a decimal point."""

    def __init__(self) -> None:
        super().__init__(".")

    def parse(self, text: str) -> Decimal:
        if "," in text:
            raise ValueError(f"{quoted(text)} has a comma, which may group digits or mark decimals")
        return super().parse(text)


class _YesNo(values.Flag):
    def parse(self, text: str) -> bool | values.Code:
        if text.strip(values.XML_SPACE) == "Y":
            return True
        return super().parse(text)


class _Optional(values.Format):
    """A blank is None. So is a text that cannot be read, with a warning: no value is made up."""

    def parse(self, text: str) -> Any:
        text = text.strip(values.XML_SPACE)
        try:
            return self.read(text) if text else None
        except values.UncertainValue:
            raise
        except ValueError as cause:
            message = f"{cause}; it is read as absent"
            raise values.UncertainValue(None, Severity.WARNING, BAD_VALUE, message) from None

    def read(self, text: str) -> Any:
        """Read a text that is not blank."""
        return super().parse(text)


class _OptionalNumber(_Optional, PointNumber): ...


class _OptionalInteger(_Optional, values.Integer):
    def read(self, text: str) -> int:
        return self.accept(PointNumber().parse(text))


class _OptionalPeriod(_Optional, values.Integer):
    def read(self, text: str) -> int:
        exact = PointNumber().parse(text)
        whole = math.ceil(exact)
        if whole != exact:
            raise values.UncertainValue(
                whole, Severity.WARNING, BAD_VALUE, f"{exact} is read as {whole}"
            )
        return whole


class _OptionalDay(_Optional, values.Day):
    """Of any year, since 9999-12-31 often means "no end"."""

    def accept(self, value: Any) -> dt.date:
        if isinstance(value, str) and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value):
            try:
                return dt.date.fromisoformat(value)
            except ValueError:
                raise ValueError(f"{quoted(value)} is not a date that exists") from None
        return value if type(value) is dt.date else super().accept(value)

    def read(self, text: str) -> dt.date:
        # A time or a zone after a date does not change which day it names.
        found = _DAY.fullmatch(text)
        return self.accept(found[1] if found else text)


class _OptionalInstant(_Optional, values.LocalInstant):
    def read(self, text: str) -> Any:
        if ":" not in text[:14]:
            raise ValueError(f"{quoted(text)} is not a date with a time")
        return super().read(text)


class _OptionalTime(_Optional, values.TimeOfDay):
    def read(self, text: str) -> Any:
        # 24:00 is midnight.
        return super().read(re.sub(r"^24(?=:00(:00(\.0+)?)?($|[Z+-]))", "00", text))

    def render(self, value: dt.time) -> str:
        return value.isoformat()


Name = Annotated[str, values.Token()]
Text = Annotated[str, values.Text()]
Integer = Annotated[int, values.Integer()]
Number = Annotated[Decimal, PointNumber()]
Day = Annotated[dt.date, values.Day()]
Instant = Annotated[dt.datetime, values.LocalInstant(periods.MADRID)]
Flag = Annotated[bool | values.Code, _YesNo("S", "N")]

OptionalInteger = Annotated[int, _OptionalInteger()] | None
OptionalPeriod = Annotated[int, _OptionalPeriod()] | None
OptionalNumber = Annotated[Decimal, _OptionalNumber()] | None
OptionalDay = Annotated[dt.date, _OptionalDay()] | None
OptionalInstant = Annotated[dt.datetime, _OptionalInstant(periods.MADRID)] | None
OptionalTime = Annotated[dt.time, _OptionalTime()] | None


def v(path: str) -> Xml:
    """MIBGAS writes most values as `<Name v="..."/>`."""
    return Xml(f"{path}/@v")


class Response(Model):
    """MIBGAS's code for the outcome of a request, with its explanation."""

    code: Annotated[Name, v("CodigoRespuesta")]
    texts: Annotated[tuple[Text, ...], Xml("TextoRespuesta")] = ()

    @property
    def is_error(self) -> bool:
        """Whether the code is anything but zero."""
        return self.code.strip("0") != ""

    @property
    def text(self) -> str:
        """The texts as one line."""
        return " ".join(" ".join(self.texts).split())


class ErrorMessage(Response):
    """An error in place of an answer. A saved SOAP fault is read as one too."""


class Timestamp(Model):
    """A date and time that stands alone."""

    time: Annotated[Instant, Xml("@v")]
