"""What a kind's columns are, and an empty sheet to fill in."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.output.formats import format_of
from xmltools.output.text import to_csv
from xmltools.pipeline import extras
from xmltools.pipeline.columns import explanation
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import MessageKind
from xmltools.settings import Settings
from xmltools.sheets.headers import Vocabulary
from xmltools.tables.columns import CellType, Column, Kind, ObjectKind, Table
from xmltools.tables.loads import ROW, SOURCE, table_name
from xmltools.wording import listed

_HEADERS = "also headed"
_LINE_LENGTH = 100


def template(
    kind: str, output: files.FilePath, *, force: bool = False, **options: Unpack[Options]
) -> None:
    """Write an empty .xlsx or .csv sheet for a kind. A workbook has menus, formats and help.

    With `locale`, the headers are in Italian or Spanish.
    """
    settings = settings_from(options)
    locale = settings.locale
    found, document_type = _find(kind, settings, is_sheet=True)
    columns = [_with_own_units(column, settings) for column in found.sheet_columns]
    if format_of(output, ("xlsx", "csv")) == "csv":
        headers = [replace(column, name=column.header(locale)) for column in columns]
        data = to_csv(Table(kind, headers, []), locale)
    else:
        from xmltools.output import xlsx_template  # XlsxWriter is slow to import

        explained = _explained(found, document_type, locale)
        data = xlsx_template.template(kind, columns, explained, locale)
    files.write_all({Path(output): data}, force=force)


def _with_own_units(column: Column, settings: Settings) -> Column:
    """Give the column unit a menu of the user's units, unless it has a menu of its own."""
    if column.name != "unit" or column.suggestions:
        return column
    return replace(column, suggestions=settings.limits.units or ())


def _find(
    name: str, settings: Settings, *, is_sheet: bool = False
) -> tuple[Kind, DocumentType | None]:
    """Find a kind, with the columns that an official schema adds to it."""
    kind, document_type = catalog.find_kind(name, is_sheet=is_sheet)
    if isinstance(kind, MessageKind) and document_type:
        kind = extras.with_extra_columns(kind, document_type, settings)
    return kind, document_type


def _explained(kind: Kind, document_type: DocumentType | None, locale: str | None = None) -> Table:
    """Explain each column in a row, with all the headers that a sheet may give it."""
    table = explanation(kind, document_type)
    vocabulary = Vocabulary(kind.sheet_columns)
    rows = []
    for column, row in zip(kind.sheet_columns, table.rows, strict=True):
        header = column.header(locale)
        others = [name for name in (column.name, *vocabulary.headers_of(column)) if name != header]
        rows.append({**row, "column": header, _HEADERS: ", ".join(others) if kind.is_sheet else ""})
    return Table(table.name, [Column(name, CellType.TEXT) for name in rows[0]], rows)


def describe(
    kind: str | None = None, *, all_kinds: bool = False, **options: Unpack[Options]
) -> str:
    """List the kinds, or the columns of one. `all_kinds` lists those of the protocols too."""
    if kind is None:
        return _list_of_kinds(all_kinds)
    found, document_type = _find(kind, settings_from(options))
    lines = [f"{found.name}: {found.doc}"]
    if found.key:
        lines.append(f"A row is identified by {listed(found.key, 'and')}.")
    if _is_loaded(found):
        lines.append(f"--into fills {table_name(found)}, whose primary key is {SOURCE} and {ROW}.")
    lines.append("")
    rows = _explained(found, document_type).rows
    width = max(len(row["column"]) for row in rows) + 3
    lines += [_column_text(row, width) for row in rows]
    if found.is_sheet:
        lines += ["", _legend(found)]
    return "\n".join(lines) + "\n"


def _is_loaded(kind: Kind) -> bool:
    if isinstance(kind, ObjectKind):
        return kind.version is not None
    return isinstance(kind, MessageKind) or kind.command in ("position", "reconcile")


def _column_text(row: Mapping[str, Any], width: int) -> str:
    """Lay out a column's name, `width` characters wide, and its explanation beside it."""
    about = row["meaning"]
    for label, key in (("Values", "values"), ("XML", "xml"), ("Also headed", _HEADERS)):
        if row[key]:
            about += f" {label}: {row[key]}."
    name = f"{row['column']}*" if row["required"] else row["column"]
    wrapped = textwrap.wrap(about.strip(), _LINE_LENGTH - width)
    new_line = "\n" + " " * width
    return f"{name:{width}}{new_line.join(wrapped)}".rstrip()


def _legend(kind: Kind) -> str:
    replaced = defaultdict(list)
    for column in kind.columns:
        if column.unless:
            replaced[column.unless].append(column.name)
    notes = [f"{name} may replace {listed(names, 'and')}" for name, names in replaced.items()]
    return "; ".join(["* required", *notes])


def _list_of_kinds(all_kinds: bool) -> str:
    kinds = [kind for kind in catalog.kinds() if all_kinds or not kind.is_protocol]
    kinds.sort(key=lambda kind: (kind.is_protocol, not kind.is_sheet))
    width = max(len(kind.name) for kind in kinds)
    groups = defaultdict(list)
    for kind in kinds:
        groups[_group_title(kind)].append(f"  {kind.name:{width}}  {kind.doc}\n")
    sections = [f"{title}\n{''.join(lines)}" for title, lines in groups.items()]
    if not all_kinds:
        sections.append("--all adds the protocols' own kinds.\n")
    return "\n".join(sections)


def _group_title(kind: Kind) -> str:
    if kind.is_sheet:
        return f"Sheets to fill in ({kind.command or 'build, read'})"
    what = "The protocols' own messages" if kind.is_protocol else "Results"
    return f"{what} ({kind.command or 'read'})"
