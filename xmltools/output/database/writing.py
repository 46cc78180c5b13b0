"""Bring the tables to what a run says, and touch only the portions that differ."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from xmltools.errors import OutputError
from xmltools.output.database import cells
from xmltools.output.database.connecting import transaction
from xmltools.output.database.layout import SOURCES, Heading, Layout, prepare
from xmltools.tables.columns import CellType
from xmltools.tables.loads import ROW, SOURCE, Changes, Load, Stamp

_Rows = dict[str, list[tuple[Any, ...]]]
"""By source, rows in their stored form."""
_SOURCES_AT_ONCE = 500


@dataclass(frozen=True)
class Written:
    """How many rows a run wrote to one table, removed from it, and found there already."""

    table: str
    written: int
    removed: int
    unchanged: int


def write(engine: sa.Engine, loads: Sequence[Load]) -> list[Written]:
    """Write all the tables, or none."""
    with transaction(engine) as connection:
        prepare(connection)
        layouts = [Layout(connection, load) for load in loads]
        # Every refusal comes first, since some databases commit when a table is created.
        for layout in layouts:
            layout.read()
        stamps = [_stamps(connection, layout.name) for layout in layouts]
        changes = [load.changes(stored) for load, stored in zip(loads, stamps, strict=True)]
        results = []
        for load, layout, stored, wanted in zip(loads, layouts, stamps, changes, strict=True):
            results.append(_write_rows(connection, load, layout, wanted))
            _write_stamps(connection, layout.name, stored, wanted)
        return results


def _stamps(connection: sa.Connection, table: str) -> dict[str, Stamp]:
    query = sa.select(SOURCES.c.source, *(SOURCES.c[name] for name in Stamp._fields))
    found = connection.execute(query.where(SOURCES.c.table_name == table))
    return {source: Stamp(*values) for source, *values in found}


def _write_stamps(
    connection: sa.Connection, table: str, stored: Mapping[str, Stamp], changes: Changes
) -> None:
    stamps = {source: portion.stamp for source, portion in changes.items() if portion}
    changed = [source for source in changes if stamps.get(source) != stored.get(source)]
    for some in _batches([source for source in changed if source in stored]):
        is_stale = (SOURCES.c.table_name == table) & SOURCES.c.source.in_(some)
        connection.execute(SOURCES.delete().where(is_stale))
    entries = [
        {"table_name": table, "source": source, **stamps[source]._asdict()}
        for source in changed
        if source in stamps
    ]
    if entries:
        connection.execute(SOURCES.insert(), entries)


def _write_rows(connection: sa.Connection, load: Load, layout: Layout, changes: Changes) -> Written:
    table, wanted = _lay_out(connection.dialect.name, load, layout, changes)
    # The rows themselves are compared, so that a load also repairs what was edited by hand.
    stored = _select(connection, table, changes)
    changed = [source for source in changes if wanted.get(source) != stored.get(source)]
    for some in _batches([source for source in changed if source in stored]):
        connection.execute(table.delete().where(table.c[SOURCE].in_(some)))
    rows = [row for source in changed for row in wanted.get(source, ())]
    if rows and connection.dialect.name == "sqlite":
        # The values need no conversion, and this takes half the time.
        connection.exec_driver_sql(str(table.insert().compile(connection)), rows)
    elif rows:
        names = table.columns.keys()
        connection.execute(table.insert(), [dict(zip(names, row, strict=True)) for row in rows])
    # A server may round, as when its administrator has given a column a scale.
    if connection.dialect.name != "sqlite":
        returned = _select(connection, table, changed)
        if any(returned.get(source) != wanted.get(source) for source in changed):
            raise OutputError(
                f"the database rounds or cuts values of {table.name}, so no row was changed; "
                "give its columns types that keep every digit"
            )
    removed = sum(len(stored.get(source, ())) for source in changed)
    return Written(table.name, len(rows), removed, sum(map(len, wanted.values())) - len(rows))


def _lay_out(dialect: str, load: Load, layout: Layout, changes: Changes) -> tuple[sa.Table, _Rows]:
    """Give the table every column that the rows need, and the rows the table's form."""
    portions = {source: portion.rows for source, portion in changes.items() if portion}
    rows = [row for own in portions.values() for row in own]
    types: dict[Heading, CellType] = {}
    values: dict[Heading, list[Any]] = {}
    for column in load.columns:
        if column.is_secret:
            continue
        heading, spare = Heading(column.name), Heading(column.name, is_spare=True)
        cell = types[heading] = layout.types.get(heading) or cells.stored_type(column.type)
        given = [row.get(column.name) for row in rows]
        values[heading], misfits = _converted(given, cells.converter(cell, dialect))
        if misfits or (column.words and cell is not CellType.TEXT):
            types[spare] = CellType.TEXT
            values[spare] = [misfits.get(id(value)) for value in given]
    table = layout.extend(types)
    blank = [None] * len(rows)
    sources = [source for source, own in portions.items() for _ in own]
    numbers = [number for own in portions.values() for number in range(1, len(own) + 1)]
    columns = [values.get(heading, blank) for heading in layout.types]
    by_source = defaultdict(list)
    for row in zip(*columns, sources, numbers, strict=True):
        by_source[row[-2]].append(row)
    return table, dict(by_source)


def _converted(
    values: list[Any], convert: Callable[[Any], Any]
) -> tuple[list[Any], dict[int, str]]:
    """Convert a column. Give also the text of each value that does not fit, by the value's id."""
    # Most cells of a long table are the same object as another, so each is converted once.
    identities = list(map(id, values))
    distinct = dict(zip(identities, values, strict=True))
    stored = {identity: convert(value) for identity, value in distinct.items()}
    misfits = {
        identity: text
        for identity, value in distinct.items()
        if stored[identity] is None and (text := cells.text(value))
    }
    return list(map(stored.__getitem__, identities)), misfits


def _select(connection: sa.Connection, table: sa.Table, sources: Collection[str]) -> _Rows:
    found = defaultdict(list)
    for some in _batches(list(sources)):
        query = table.select().where(table.c[SOURCE].in_(some))
        for row in connection.execute(query.order_by(table.c[SOURCE], table.c[ROW])):
            found[row[-2]].append(tuple(row))
    return dict(found)


def _batches(sources: list[str]) -> Iterator[list[str]]:
    for start in range(0, len(sources), _SOURCES_AT_ONCE):
        yield sources[start : start + _SOURCES_AT_ONCE]
