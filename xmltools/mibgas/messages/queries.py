"""The general queries: their directory, their configuration, and running one."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, TypeAlias

from xmltools.mibgas.faults import ReplyError
from xmltools.mibgas.messages.basics import (
    Flag,
    Integer,
    Name,
    OptionalDay,
    OptionalInstant,
    OptionalInteger,
    OptionalNumber,
    OptionalTime,
    Response,
    Text,
    v,
)
from xmltools.xml.model import Model, OneOf, Xml


class Query(Model):
    """A query's entry in the directory."""

    code: Annotated[Integer, v("CodConsulta")]
    title: Annotated[Text | None, v("Titulo")] = None
    type: Annotated[Name | None, v("TipoConsulta")] = None


class Section(Model):
    """A group of queries."""

    section: Annotated[Text | None, Xml("@v")] = None
    queries: Annotated[tuple[Query, ...], Xml("Consultas")] = ()


class Directory(Model):
    """The queries that the agent may run."""

    sections: Annotated[tuple[Section, ...], Xml("Seccion")] = ()

    @property
    def queries(self) -> list[Query]:
        """The queries of all sections."""
        return [query for section in self.sections for query in section.queries]


class _Cell(Model):
    _is_value = True
    name: Annotated[Name, Xml("@n")]


class TextCell(_Cell):
    """A named text."""

    _body = "Txt"
    _json_type = "text"
    value: Annotated[Text | None, Xml("@v")] = None


class NumberCell(_Cell):
    """A named number."""

    _body = "Num"
    _json_type = "number"
    value: Annotated[OptionalNumber, Xml("@v")] = None


class DayCell(_Cell):
    """A named date."""

    _body = "Fec"
    _json_type = "date"
    value: Annotated[OptionalDay, Xml("@v")] = None


class InstantCell(_Cell):
    """A named date and time."""

    _body = "Feh"
    _json_type = "datetime"
    value: Annotated[OptionalInstant, Xml("@v")] = None


class TimeCell(_Cell):
    """A named time of day."""

    _body = "Hor"
    _json_type = "time"
    value: Annotated[OptionalTime, Xml("@v")] = None


class SessionCell(_Cell):
    """A named session's number."""

    _body = "Ses"
    _json_type = "session"
    value: Annotated[OptionalInteger, Xml("@v")] = None


Cell: TypeAlias = TextCell | NumberCell | DayCell | InstantCell | TimeCell | SessionCell
Cells: TypeAlias = tuple[Annotated[Cell, OneOf(Cell)], ...]


def by_name(cells: Iterable[Cell], taken: Iterable[str] = ()) -> dict[str, Cell]:
    """Index cells by name. One that repeats, or is taken, gets a number, so no value is lost."""
    found: dict[str, Cell] = {}
    for cell in cells:
        stem = cell.name or "unnamed"
        name = stem
        number = 1
        while name in found or name in taken:
            number += 1
            name = f"{stem}_{number}"
        found[name] = cell
    return found


class Choice(Model):
    """One of the values that a parameter takes."""

    code: Annotated[Text, Xml("@cod")]
    meaning: Annotated[Text | None, Xml("@desc")] = None


class _Field(Model):
    """A parameter or a column."""

    _cell: ClassVar[type[Cell]]
    name: Annotated[Name, Xml("@n")]
    meaning: Annotated[Text | None, Xml("@desc")] = None
    length: Annotated[OptionalInteger, Xml("@long")] = None
    wildcard: Annotated[Flag | None, Xml("@comodin")] = None
    aggregate: Annotated[Flag | None, Xml("@agregado")] = None
    choices: Annotated[tuple[Choice, ...], Xml("Seleccion/Valor")] = ()

    @property
    def type(self) -> str:
        """`text`, `number`, `date`, `datetime`, `time` or `session`."""
        return self._json_type


class TextField(_Field):
    """A parameter or column that holds a text."""

    _body = "Txt"
    _json_type = "text"
    _cell = TextCell


class NumberField(_Field):
    """A parameter or column that holds a number."""

    _body = "Num"
    _json_type = "number"
    _cell = NumberCell


class DayField(_Field):
    """A parameter or column that holds a date."""

    _body = "Fec"
    _json_type = "date"
    _cell = DayCell


class InstantField(_Field):
    """A parameter or column that holds a date and time."""

    _body = "Feh"
    _json_type = "datetime"
    _cell = InstantCell


class TimeField(_Field):
    """A parameter or column that holds a time of day."""

    _body = "Hor"
    _json_type = "time"
    _cell = TimeCell


class SessionField(_Field):
    """A parameter or column that holds a session's number."""

    _body = "Ses"
    _json_type = "session"
    _cell = SessionCell


Field: TypeAlias = TextField | NumberField | DayField | InstantField | TimeField | SessionField
Fields: TypeAlias = tuple[Annotated[Field, OneOf(Field)], ...]


class ConfigurationRequest(Model):
    """Asks for a query's parameters and columns."""

    code: Annotated[Integer, Xml("@v")]


class Configuration(Model):
    """A query's parameters and columns."""

    code: Annotated[Integer, v("Cabecera/CodConsulta")]
    title: Annotated[Text | None, v("Cabecera/Titulo")] = None
    type: Annotated[Name | None, v("Cabecera/TipoConsulta")] = None
    section: Annotated[Text | None, v("Cabecera/Seccion")] = None
    parameters: Annotated[Fields, Xml("Parametros/*")] = ()
    columns: Annotated[Fields, Xml("Columnas/*")] = ()


class QueryRequest(Model):
    """Runs a query."""

    code: Annotated[Integer, v("CodConsulta")]
    parameters: Annotated[Cells, Xml("Parametros/*")]


class Record(Model):
    """One row of a query's answer."""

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
    if len(found) == len(cells) and "" not in found:
        return found
    return {name: cell.value for name, cell in by_name(cells).items()}


class FileDetails(Model):
    """The name, size and date of an attached file."""

    name: Annotated[Name | None, v("Nombre")] = None
    unit: Annotated[Name | None, Xml("Tamano/@unidad")] = None
    size: Annotated[OptionalInteger, v("Tamano")] = None
    day: Annotated[OptionalDay, v("Fecha")] = None

    @property
    def byte_count(self) -> int | None:
        """The size, if it is stated in bytes."""
        return self.size if (self.unit or "bytes").lower() == "bytes" else None


class AttachmentReply(Model):
    """The answer to a query that gives a file."""

    code: Annotated[Integer, v("CodConsulta")]
    parameters: Annotated[Cells, Xml("Parametros/*")] = ()
    file: Annotated[FileDetails | None, Xml("AtributosFicheroAnexo")] = None
    responses: Annotated[tuple[Response, ...], Xml("Respuesta")] = ()
