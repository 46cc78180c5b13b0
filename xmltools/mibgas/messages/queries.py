"""The general queries: their directory, their configuration, and running one."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, Any, ClassVar, TypeAlias

from xmltools import periods
from xmltools.mibgas.messages.basics import Day, Flag, Integer, Name, PointNumber, Response, Text, v
from xmltools.mibgas.soap.faults import ReplyError
from xmltools.xml import values
from xmltools.xml.model import Model, OneOf, Xml


class Query(Model):
    code: Annotated[Integer, v("CodConsulta")]
    title: Annotated[Text, v("Titulo")]
    type: Annotated[Name, v("TipoConsulta")]


class Section(Model):
    section: Annotated[Text, Xml("@v")]
    queries: Annotated[tuple[Query, ...], Xml("Consultas")] = ()


class Directory(Model):
    sections: Annotated[tuple[Section, ...], Xml("Seccion")] = ()

    @property
    def queries(self) -> list[Query]:
        return [query for section in self.sections for query in section.queries]


class _OrBlank(values.Format):
    def parse(self, text: str) -> Any:
        return super().parse(text) if text.strip(values.XML_SPACE) else None


class _Number(_OrBlank, PointNumber): ...


class _Day(_OrBlank, values.Day): ...


class _Instant(_OrBlank, values.LocalInstant): ...


class _Time(_OrBlank, values.TimeOfDay):
    def render(self, value: dt.time) -> str:
        return value.isoformat()


class _Cell(Model):
    _is_value = True
    name: Annotated[Name, Xml("@n")]


class TextCell(_Cell):
    _body, _json_type = "Txt", "text"
    value: Annotated[Text | None, Xml("@v")] = None


class NumberCell(_Cell):
    _body, _json_type = "Num", "number"
    value: Annotated[Annotated[Decimal, _Number()] | None, Xml("@v")] = None


class DayCell(_Cell):
    _body, _json_type = "Fec", "date"
    value: Annotated[Annotated[dt.date, _Day()] | None, Xml("@v")] = None


class InstantCell(_Cell):
    _body, _json_type = "Feh", "datetime"
    value: Annotated[Annotated[dt.datetime, _Instant(periods.MADRID)] | None, Xml("@v")] = None


class TimeCell(_Cell):
    _body, _json_type = "Hor", "time"
    value: Annotated[Annotated[dt.time, _Time()] | None, Xml("@v")] = None


Cell: TypeAlias = TextCell | NumberCell | DayCell | InstantCell | TimeCell
Cells: TypeAlias = tuple[Annotated[Cell, OneOf(Cell)], ...]


def by_name(cells: Iterable[Cell], taken: Iterable[str] = ()) -> dict[str, Cell]:
    """A name that stands again, or is taken, gets a number, so that no value is lost."""
    found: dict[str, Cell] = {}
    for cell in cells:
        name, number = cell.name, 1
        while name in found or name in taken:
            number += 1
            name = f"{cell.name}_{number}"
        found[name] = cell
    return found


class Choice(Model):
    code: Annotated[Text, Xml("@cod")]
    meaning: Annotated[Text | None, Xml("@desc")] = None


class _Field(Model):
    """A parameter or a column."""

    _cell: ClassVar[type[Cell]]
    name: Annotated[Name, Xml("@n")]
    meaning: Annotated[Text | None, Xml("@desc")] = None
    length: Annotated[Integer | None, Xml("@long")] = None
    wildcard: Annotated[Flag | None, Xml("@comodin")] = None
    aggregate: Annotated[Flag | None, Xml("@agregado")] = None
    choices: Annotated[tuple[Choice, ...], Xml("Seleccion/Valor")] = ()

    @property
    def type(self) -> str:
        return self._json_type


class TextField(_Field):
    _body, _json_type, _cell = "Txt", "text", TextCell


class NumberField(_Field):
    _body, _json_type, _cell = "Num", "number", NumberCell


class DayField(_Field):
    _body, _json_type, _cell = "Fec", "date", DayCell


class InstantField(_Field):
    _body, _json_type, _cell = "Feh", "datetime", InstantCell


class TimeField(_Field):
    _body, _json_type, _cell = "Hor", "time", TimeCell


Field: TypeAlias = TextField | NumberField | DayField | InstantField | TimeField
Fields: TypeAlias = tuple[Annotated[Field, OneOf(Field)], ...]


class ConfigurationRequest(Model):
    code: Annotated[Integer, Xml("@v")]


class Configuration(Model):
    code: Annotated[Integer, v("Cabecera/CodConsulta")]
    title: Annotated[Text, v("Cabecera/Titulo")]
    type: Annotated[Name, v("Cabecera/TipoConsulta")]
    section: Annotated[Text | None, v("Cabecera/Seccion")] = None
    parameters: Annotated[Fields, Xml("Parametros/*")] = ()
    columns: Annotated[Fields, Xml("Columnas/*")] = ()


class QueryRequest(Model):
    code: Annotated[Integer, v("CodConsulta")]
    parameters: Annotated[Cells, Xml("Parametros/*")]


class Record(Model):
    cells: Annotated[Cells, Xml("*")] = ()


class QueryTable(Model):
    """The answer to a columnar query."""

    code: Annotated[Integer, v("CodConsulta")]
    parameters: Annotated[Cells, Xml("Parametros/*")] = ()
    common: Annotated[Cells, Xml("Agregados/*")] = ()
    records: Annotated[tuple[Record, ...], Xml("Fila")] = ()
    responses: Annotated[tuple[Response, ...], Xml("Respuesta")] = ()

    @property
    def aggregates(self) -> dict[str, Any]:
        """The values that hold for all rows."""
        return _values(self.common)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Typed values by column. An error reply raises ReplyError: it is not an empty table."""
        for response in self.responses:
            if response.is_error:
                raise ReplyError(f"{response.code}: {response.text}", response.code)
        return [_values(record.cells) for record in self.records]


def _values(cells: tuple[Cell, ...]) -> dict[str, Any]:
    found = {cell.name: cell.value for cell in cells}
    if len(found) == len(cells):
        return found
    return {name: cell.value for name, cell in by_name(cells).items()}


class FileDetails(Model):
    name: Annotated[Name, v("Nombre")]
    unit: Annotated[Name | None, Xml("Tamano/@unidad")] = None
    size: Annotated[Integer, v("Tamano")]
    day: Annotated[Day | None, v("Fecha")] = None


class AttachmentReply(Model):
    code: Annotated[Integer, v("CodConsulta")]
    parameters: Annotated[Cells, Xml("Parametros/*")] = ()
    file: Annotated[FileDetails | None, Xml("AtributosFicheroAnexo")] = None
    responses: Annotated[tuple[Response, ...], Xml("Respuesta")] = ()
