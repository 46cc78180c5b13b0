"""What a kind's columns are, and an empty sheet to fill in."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.pipeline.columns import explanation
from xmltools.pipeline.outputs import format_of
from xmltools.tables.columns import Table
from xmltools.tables.text_output import to_csv
from xmltools.wording import listed


def template(
    kind: str, output: files.FilePath, *, force: bool = False, **options: Unpack[Options]
) -> None:
    """An empty .xlsx or .csv sheet for a kind. The workbook has menus, formats and explanations."""
    settings = settings_from(options)
    found, document_type = catalog.find_kind(kind, is_sheet=True)
    units = settings.limits.units or ()
    columns = [
        replace(c, suggestions=units) if c.name == "unit" and not c.suggestions else c
        for c in found.sheet_columns
    ]
    if format_of(output, ("xlsx", "csv")) == "csv":
        data = to_csv(Table(kind, columns, []), settings.locale)
    else:
        from xmltools.tables import xlsx_template  # XlsxWriter is slow to import

        data = xlsx_template.template(
            kind, columns, explanation(found, document_type), settings.locale
        )
    files.write_all({Path(output): data}, force=force)


def describe(kind: str | None = None) -> str:
    """The list of kinds, or the columns of one."""
    if kind is None:
        kinds = catalog.kinds()
        width = max(len(each.name) for each in kinds)
        groups: dict[str, list[str]] = {}
        for each in sorted(kinds, key=lambda each: not each.is_sheet):
            title = (
                "Other messages" if not each.is_sheet else "Orders" if each.command else "Requests"
            )
            title += f" ({each.command or ('build, read' if each.is_sheet else 'read')})"
            groups.setdefault(title, []).append(f"  {each.name:{width}}  {each.doc}\n")
        return "\n".join(f"{title}\n{''.join(lines)}" for title, lines in groups.items())
    found, document_type = catalog.find_kind(kind)
    text = f"{found.name}: {found.doc}\nA row is identified by {listed(found.key, 'and')}.\n\n"
    rows = explanation(found, document_type).rows
    width = max(len(row["column"]) for row in rows) + 3
    for row in rows:
        about = row["meaning"] + (f" Values: {row['values']}." if row["values"] else "")
        about += f" XML: {row['xml']}." if row["xml"] else ""
        name = f"{row['column']}{'*' if row['required'] else ''}".ljust(width)
        text += textwrap.fill(about, 100, initial_indent=name, subsequent_indent=" " * width) + "\n"
    if found.is_sheet:
        stand_ins = {column.unless for column in found.columns} - {None}
        text += "\n* required" + "".join(
            f"; {n} may stand for {'the day and period' if document_type else 'contract_id'}"
            for n in stand_ins
        )
        text += "\n"
    return text
