"""Create and extend our tables, and refuse anyone else's.

This is a stored format. `xmltools_columns` lists the tables and columns that we made, and
`xmltools_sources` has the stamp of each portion of their rows.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.schema import CreateColumn

from xmltools.errors import UsageError
from xmltools.output.database.cells import sql_type
from xmltools.tables.columns import CellType
from xmltools.tables.loads import ROW, SOURCE, Load, table_name

_FORMAT = 1
_OWN = sa.MetaData()
_FORMATS = sa.Table("xmltools_format", _OWN, sa.Column("format", sa.Integer, nullable=False))
_COLUMNS = sa.Table(
    "xmltools_columns",
    _OWN,
    sa.Column("table_name", sa.String(63), primary_key=True),
    sa.Column("column_name", sa.String(63), primary_key=True),
    sa.Column("heading", sa.UnicodeText, nullable=False),
    sa.Column("is_spare", sa.Boolean, nullable=False),
    sa.Column("type", sa.String(16), nullable=False),
    sa.Column("command", sa.String(32), nullable=False),
)
SOURCES = sa.Table(
    "xmltools_sources",
    _OWN,
    sa.Column("table_name", sa.String(63), primary_key=True),
    sa.Column("source", sa.String(32), primary_key=True),
    sa.Column("version", sa.BigInteger),
    *(sa.Column(name, sa.UnicodeText) for name in ("file", "content", "operators", "period")),
)
_SYSTEM_COLUMNS = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid", "oid", "rowid")
_LONGEST_NAME = 50


class Heading(NamedTuple):
    """A column as the kind or the file names it."""

    name: str
    is_spare: bool = False
    """Whether it is the text column for the values that do not fit the type, such as `market`."""


def prepare(connection: sa.Connection) -> None:
    """Create our own three tables, or check them."""
    present = {table: _column_names(connection, table.name) for table in _OWN.sorted_tables}
    if "format" in present[_FORMATS]:
        # This is the lock in a database for which `connecting` knows none.
        found = connection.scalar(sa.select(_FORMATS.c.format).with_for_update())
        if isinstance(found, int) and found > _FORMAT:
            raise UsageError(f"the database has format {found}; upgrade xmltools to load into it")
    for table, names in present.items():
        if names and names != set(table.columns.keys()):
            raise _not_ours(table.name)
    if not any(present.values()):
        _OWN.create_all(connection, checkfirst=False)
        connection.execute(_FORMATS.insert().values(format=_FORMAT))
    elif missing := [table.name for table, names in present.items() if not names]:
        raise UsageError(f"the table {missing[0]} is gone; restore it, or use a new database")


def _column_names(connection: sa.Connection, table: str) -> set[str]:
    inspector = sa.inspect(connection)
    if not inspector.has_table(table):
        return set()
    # Not by reflection, which warns of a type that it does not know.
    everything = sa.select(sa.text("*")).select_from(sa.table(table)).where(sa.false())
    with connection.execute(everything) as result:
        return set(result.keys())


def _not_ours(table: str) -> UsageError:
    return UsageError(
        f"the database has a table {table} that xmltools did not make, so nothing was changed; "
        "rename that table, or use another database"
    )


class Layout:
    """The columns of one of our tables."""

    def __init__(self, connection: sa.Connection, load: Load) -> None:
        self._connection = connection
        self._load = load
        self.name = table_name(load.kind)
        self._present = _column_names(connection, self.name)
        self._names: dict[Heading, str] = {}
        self.types: dict[Heading, CellType] = {}

    def read(self) -> None:
        """Learn the stored columns. Raises UsageError if the table is not this command's."""
        if not self._present:  # Whoever drops a table starts it afresh.
            for own in (_COLUMNS, SOURCES):
                self._connection.execute(own.delete().where(own.c.table_name == self.name))
            return
        query = _COLUMNS.select().where(_COLUMNS.c.table_name == self.name)
        listed = self._connection.execute(query).all()
        if not listed or not {SOURCE, ROW} <= self._present:
            raise _not_ours(self.name)
        if listed[0].command != self._load.command:
            raise UsageError(
                f"the table {self.name} is filled by `{listed[0].command}`, and the rows of "
                f"`{self._load.command}` would count twice in it, so nothing was changed; choose "
                "other rows with --kind, drop that table, or use another database"
            )
        for row in listed:
            heading = Heading(row.heading, row.is_spare)
            self._names[heading] = row.column_name
            self.types[heading] = CellType(row.type)

    def extend(self, wanted: Mapping[Heading, CellType]) -> sa.Table:
        """Create the table, or add the columns that it lacks. Their order is that of `types`."""
        for heading, cell in wanted.items():
            if heading not in self.types:
                self._register(heading, cell)
        connection = self._connection
        table = sa.Table(
            self.name,
            sa.MetaData(),
            *(
                sa.Column(self._names[heading], sql_type(cell, connection.dialect.name), quote=True)
                for heading, cell in self.types.items()
            ),
            sa.Column(SOURCE, sa.String(32), primary_key=True),
            sa.Column(ROW, sa.Integer, primary_key=True, autoincrement=False),
        )
        if not self._present:
            table.create(connection)
            return table
        for column in table.columns:
            if column.name not in self._present:
                definition = CreateColumn(column).compile(connection)
                connection.exec_driver_sql(f"ALTER TABLE {self.name} ADD {definition}")
        return table

    def _register(self, heading: Heading, cell: CellType) -> None:
        taken = {*self._names.values(), *map(str.lower, self._present), *_SYSTEM_COLUMNS}
        self._names[heading] = _sql_name(heading, taken)
        self.types[heading] = cell
        entry = _COLUMNS.insert().values(
            table_name=self.name,
            column_name=self._names[heading],
            heading=heading.name,
            is_spare=heading.is_spare,
            type=cell.value,
            command=self._load.command,
        )
        self._connection.execute(entry)


def _sql_name(heading: Heading, taken: Collection[str]) -> str:
    """Make a name that any database takes, since queries and official schemas bring their own."""
    letters = unicodedata.normalize("NFKD", heading.name).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall("[a-z0-9]+", letters.lower()))[:_LONGEST_NAME] or "column"
    if heading.is_spare:
        stem += "_text"
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    return name
