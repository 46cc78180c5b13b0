"""What a table's columns are called and hold."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from typing import Any

from xmltools.tables.translations import TRANSLATIONS

# The columns that a sheet may also give through its layout: in its headers, or as a sign.
INTERVAL = "interval"
DELIVERY_START = "delivery_start"
RESOLUTION = "resolution"
UNIT = "unit"
QUANTITY = "quantity"
DIRECTION = "direction"


class CellType(StrEnum):
    """How the cells of a column are read and shown."""

    TEXT = "text"
    CODE = "code"
    """An identifier, which a placeholder such as `n/a` cannot be."""
    UPPER = "name"
    """One of the market's own names, which are upper case however they were typed."""
    WORD = "word"
    INTEGER = "integer"
    NUMBER = "number"
    DAY = "date"
    INSTANT = "time"


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table: its name, its type, and the headers that it may have in a sheet."""

    name: str
    type: CellType
    doc: str = ""
    required: bool = False
    unless: str | None = None
    """A column that may be given in place of this one."""
    aliases: tuple[str, ...] = ()
    local_aliases: tuple[str, ...] = ()
    """Italian and Spanish headers, which also say that dates are written day first."""
    unit: str | None = None
    words: Mapping[str, Any] = field(default_factory=dict)
    """The value of each word that a cell may hold, by its folded spelling."""
    unknown_word: Callable[[str], Any] | None = None
    """Makes a value of any other word, when official schemas are there to check it."""
    suggestions: tuple[str, ...] = ()
    is_secret: bool = False
    is_name: bool = False
    """Whether its text names something, so that a word for a blank is refused as in a code."""
    translations: Mapping[str, str] = field(default_factory=dict)
    """Its header in an `it` and an `es` template, unless `tables.translations` has them."""

    def header(self, locale: str | None) -> str:
        """Give the column's name in a locale, or its English name if it has none there."""
        translations = self.translations or TRANSLATIONS.get(self.name, {})
        return translations.get(locale or "", self.name)

    @property
    def local_headers(self) -> tuple[str, ...]:
        """All its Italian and Spanish headers."""
        return (self.header("it"), self.header("es"), *self.local_aliases)

    @property
    def choices(self) -> list[str]:
        """The meanings that a cell may hold."""
        return list(dict.fromkeys(map(str, self.words.values())))


@dataclass(frozen=True)
class Table:
    """Rows to show or save."""

    name: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Kind:
    """A type of table, declared once. Every output format and `describe` work from it."""

    name: str
    doc: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    """The columns that identify a row."""
    _: KW_ONLY
    is_sheet: bool = False
    """Whether users fill in such rows, to be built or sent."""
    is_protocol: bool = False
    """Whether it matters only to someone who looks at the messages on the wire."""
    command: str = ""
    """The command that takes or gives such rows, unless that is `build` or `read`."""
    output_only: tuple[str, ...] = ()
    """Columns that our own outputs add. A sheet may have them, and they are not read."""
    is_wide: bool = False
    """Whether a sheet may have a column for each period or unit, and signed quantities."""

    @property
    def sheet_columns(self) -> list[Column]:
        """The columns that a user fills in."""
        return [column for column in self.columns if column.name not in self.output_only]

    def table(self, rows: Iterable[Mapping[str, Any]]) -> Table:
        """Make a table of the declared columns only. One that a row lacks is blank."""
        names = [column.name for column in self.columns]
        return Table(self.name, self.columns, [{n: row.get(n) for n in names} for row in rows])


@dataclass(frozen=True, eq=False, kw_only=True)
class ObjectKind(Kind):
    """The rows of Python objects that a client returns."""

    model: type
    rows: Callable[[Any], Iterable[Mapping[str, Any]]]
    """The rows of one object."""
    version: Callable[[Mapping[str, Any]], int] | None = None
    """For rows that a database keeps: of two with one key, the one with the higher counts."""

    def table_of(self, objects: Iterable[Any]) -> Table:
        """Make a table of the rows of all the objects."""
        return self.table(row for each in objects for row in self.rows(each))


FILE = Column("file", CellType.TEXT, "The file that the row comes from.")
