"""What a kind's columns are, and an empty sheet to fill in."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.output.text import to_csv
from xmltools.pipeline import extras
from xmltools.pipeline.columns import explanation
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.outputs import format_of
from xmltools.settings import Settings
from xmltools.sheets.headers import Vocabulary
from xmltools.tables.columns import CellType, Column, Kind, Table
from xmltools.wording import listed

_HEADERS = "also headed"


def template(
    kind: str, output: files.FilePath, *, force: bool = False, **options: Unpack[Options]
) -> None:
    """An empty .xlsx or .csv sheet for a kind. The workbook has menus, formats and explanations.

    With `locale`, the headers are in Italian or Spanish.
    """
    settings = settings_from(options)
    found, document_type = _find(kind, settings, is_sheet=True)
    units, locale = settings.limits.units or (), settings.locale
    columns = [
        replace(c, suggestions=units) if c.name == "unit" and not c.suggestions else c
        for c in found.sheet_columns
    ]
    if format_of(output, ("xlsx", "csv")) == "csv":
        data = to_csv(Table(kind, [replace(c, name=c.header(locale)) for c in columns], []), locale)
    else:
        from xmltools.output import xlsx_template  # XlsxWriter is slow to import

        data = xlsx_template.template(
            kind, columns, _explained(found, document_type, locale), locale
        )
    files.write_all({Path(output): data}, force=force)


def _find(
    name: str, settings: Settings, *, is_sheet: bool = False
) -> tuple[Kind, DocumentType | None]:
    """A kind, with the columns that an official schema adds to it."""
    kind, document_type = catalog.find_kind(name, is_sheet=is_sheet)
    if isinstance(kind, MessageKind) and document_type:
        kind = extras.with_extra_columns(kind, document_type, settings)
    return kind, document_type


def _explained(kind: Kind, document_type: DocumentType | None, locale: str | None = None) -> Table:
    """A row for each column, with all the headers that a sheet may give it."""
    table, vocabulary = explanation(kind, document_type), Vocabulary(kind.sheet_columns)
    rows = []
    for column, row in zip(kind.sheet_columns, table.rows, strict=True):
        header = column.header(locale)
        others = [name for name in (column.name, *vocabulary.headers_of(column)) if name != header]
        rows.append({**row, "column": header, _HEADERS: ", ".join(others) if kind.is_sheet else ""})
    return Table(table.name, [Column(name, CellType.TEXT) for name in rows[0]], rows)


def describe(
    kind: str | None = None, *, all_kinds: bool = False, **options: Unpack[Options]
) -> str:
    """The list of kinds, or the columns of one. `all_kinds` lists those of the protocols too."""
    if kind is None:
        return _list_of_kinds(all_kinds)
    found, document_type = _find(kind, settings_from(options))
    text = f"{found.name}: {found.doc}\n"
    text += f"A row is identified by {listed(found.key, 'and')}.\n\n" if found.key else "\n"
    rows = _explained(found, document_type).rows
    width = max(len(row["column"]) for row in rows) + 3
    for row in rows:
        about = row["meaning"]
        for label, key in (("Values", "values"), ("XML", "xml"), ("Also headed", _HEADERS)):
            about += f" {label}: {row[key]}." if row[key] else ""
        name = f"{row['column']}{'*' if row['required'] else ''}".ljust(width)
        lines = textwrap.wrap(about.strip(), 100 - width) or [""]
        text += (name + f"\n{' ' * width}".join(lines)).rstrip() + "\n"
    if found.is_sheet:
        text += "\n* required"
        for name in dict.fromkeys(column.unless for column in found.columns if column.unless):
            replaced = (column.name for column in found.columns if column.unless == name)
            text += f"; {name} may stand for {listed(replaced, 'and')}"
        text += "\n"
    return text


def _list_of_kinds(all_kinds: bool) -> str:
    kinds = [kind for kind in catalog.kinds() if all_kinds or not kind.is_protocol]
    width = max(len(kind.name) for kind in kinds)
    groups: dict[str, list[str]] = {}
    for kind in sorted(kinds, key=lambda kind: (kind.is_protocol, not kind.is_sheet)):
        if kind.is_sheet:
            title = f"Sheets to fill in ({kind.command or 'build, read'})"
        else:
            what = "The protocols' own messages" if kind.is_protocol else "Results"
            title = f"{what} ({kind.command or 'read'})"
        groups.setdefault(title, []).append(f"  {kind.name:{width}}  {kind.doc}\n")
    sections = [f"{title}\n{''.join(lines)}" for title, lines in groups.items()]
    return "\n".join(
        sections if all_kinds else [*sections, "--all adds the protocols' own kinds.\n"]
    )
