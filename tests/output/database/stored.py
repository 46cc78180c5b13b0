"""Look into a database with its own driver."""

import sqlite3
from contextlib import closing

import psycopg


def is_sqlite(database):
    return "://" not in str(database)


def sql(database, statement):
    if is_sqlite(database):
        connection = sqlite3.connect(database, isolation_level=None)
    else:
        connection = psycopg.connect(database.replace("+psycopg", ""), autocommit=True)
    with closing(connection):
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def lines(database, table, names):
    """Each row as one text, sorted. A blank is a dash."""
    columns = ", ".join(f'"{name}"' for name in names.split())
    rows = sql(database, f"SELECT {columns} FROM {table}")
    return sorted(" ".join("-" if each is None else str(each) for each in row) for row in rows)


def dump(database):
    query = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
    if is_sqlite(database):
        query = "SELECT name FROM sqlite_master WHERE type = 'table'"
    return {
        name: sorted(sql(database, f"SELECT * FROM {name}"), key=repr)
        for (name,) in sql(database, query)
    }
