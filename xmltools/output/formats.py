"""Tables in each output format."""

from collections.abc import Sequence
from typing import Any

from xmltools import files, strict_json
from xmltools.errors import UsageError
from xmltools.output.text import to_csv, to_text
from xmltools.settings import Settings
from xmltools.tables.columns import Table
from xmltools.tables.overview import Overview
from xmltools.wording import listed

_FILE_FORMATS = ("csv", "xlsx", "json")
FORMATS = ("table", *_FILE_FORMATS)


def only(tables: Sequence[Table]) -> Table:
    """Give the one table, for a format that holds no more."""
    if len(tables) > 1:
        names = listed((table.name for table in tables), "and")
        raise UsageError(f"one table cannot hold {names}; choose one with --kind, or use XLSX")
    return tables[0] if tables else Table("", (), ())


def format_of(path: files.FilePath, allowed: Sequence[str] = _FILE_FORMATS) -> str:
    """Tell the format that a file's name asks for."""
    suffix = files.as_path(path).suffix.lower()[1:]
    if suffix not in allowed:
        raise UsageError(f"{path} must end in {listed(f'.{name}' for name in allowed)}")
    return suffix


def encode(
    tables: Sequence[Table], form: str, settings: Settings, overview: Overview | None = None
) -> bytes:
    """Give the bytes of a file in one of FORMATS. Only a workbook shows the overview."""
    if form == "csv":
        return to_csv(only(tables), settings.locale)
    if form == "xlsx":
        from xmltools.output.xlsx import to_xlsx  # XlsxWriter is slow to import

        return to_xlsx(tables, overview)
    if form == "json":
        return strict_json.dumps(flattened(tables)).encode()
    if len(tables) == 1:
        return to_text(tables[0], settings.timezone).encode()
    texts = (f"{table.name}\n{to_text(table, settings.timezone)}" for table in tables)
    return "\n".join(texts).encode()


def flattened(tables: Sequence[Table]) -> list[dict[str, Any]]:
    """Put the rows of all tables in one list, each with its `kind`."""
    return [
        {"kind": table.name} | {column.name: row[column.name] for column in table.columns}
        for table in tables
        for row in table.rows
    ]
