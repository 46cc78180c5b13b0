"""The values and the verdict that MIBGAS's formats share."""

import datetime as dt
from decimal import Decimal
from typing import Annotated

from xmltools import periods
from xmltools.wording import quoted
from xmltools.xml import values
from xmltools.xml.model import Model, Xml

NAMESPACE = "http://www.omie.es/Gas/Schemas"


class PointNumber(values.Number):
    def __init__(self) -> None:
        super().__init__(".")

    def parse(self, text: str) -> Decimal:
        if "," in text:
            raise ValueError(f"{quoted(text)} has a comma, which may group digits or mark decimals")
        return super().parse(text)


Name = Annotated[str, values.Token()]
Text = Annotated[str, values.Text()]
Integer = Annotated[int, values.Integer()]
Number = Annotated[Decimal, PointNumber()]
Day = Annotated[dt.date, values.Day()]
Instant = Annotated[dt.datetime, values.LocalInstant(periods.MADRID)]
Flag = Annotated[bool | values.Code, values.Flag("S", "N")]


def v(path: str, alias: str | None = None) -> Xml:
    """MIBGAS writes most values as `<Name v="..."/>`."""
    return Xml(f"{path}/@v", alias=alias)


class Response(Model):
    code: Annotated[Name, v("CodigoRespuesta")]
    texts: Annotated[tuple[Text, ...], Xml("TextoRespuesta")] = ()

    @property
    def is_error(self) -> bool:
        return self.code.strip("0") != ""

    @property
    def text(self) -> str:
        return " ".join(" ".join(self.texts).split())


class ErrorMessage(Response):
    """An error in place of an answer. A saved SOAP fault is read as one too."""


class Timestamp(Model):
    time: Annotated[Instant, Xml("@v")]
