"""Sheets in: what their columns are, an empty one to fill, and XML from a full one."""

import os
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.exports import format_of
from xmltools.api.options import (
    Options,
    Sources,
    check_history,
    expanded,
    moment,
    settings_from,
    xml_path,
)
from xmltools.errors import UsageError
from xmltools.pipeline import building
from xmltools.pipeline.building import Batch
from xmltools.pipeline.columns import explanation
from xmltools.pipeline.kinds import Job
from xmltools.pipeline.parts import part_paths
from xmltools.tables.columns import Table
from xmltools.tables.headers import Vocabulary
from xmltools.tables.records import Records
from xmltools.tables.sources import SheetSource, open_grid
from xmltools.tables.text_output import to_csv
from xmltools.wording import listed

BASKETS = ("none", "valid", "linked")


def build(
    kind: str,
    sheet: SheetSource,
    output: files.FilePath | None = None,
    *,
    at: datetime | None = None,
    basket: str | None = None,
    values: Mapping[str, Any] | None = None,
    worksheet: str | None = None,
    max_per_file: int | None = None,
    against: Sources = (),
    strict: bool = False,
    force: bool = False,
    **options: Unpack[Options],
) -> Batch:
    """A request from a CSV or XLSX file, or from mappings of column names to values.

    Raises InvalidMessage with every finding, and then writes nothing. Without `output` it is a
    dry run. `values` gives a column one value in all rows, and `against` names files already sent.
    """
    settings = settings_from(options)
    found, document_type = catalog.find_kind(kind, is_request=True)
    assert found.builder is not None
    if basket not in (None, *BASKETS):
        raise UsageError(f"basket must be {listed(BASKETS)}")
    if max_per_file is not None and not (isinstance(max_per_file, int) and max_per_file >= 1):
        raise UsageError("max_per_file must be a whole number, 1 or more")
    # On the first morning, the folder of sent files is empty.
    sent = check_history(expanded(against or (), allow_empty=True), settings)
    vocabulary = Vocabulary(found.sheet_columns, is_wide=found.builder.is_wide)
    others = [each.name for each in document_type.kinds if each is not found]
    grid = open_grid(sheet, vocabulary, settings, worksheet, others)
    records = Records(
        grid, vocabulary, settings, document_type.zone, values or {}, found.builder.output_only
    )
    job = Job(records, settings, moment(at) or datetime.now(UTC), basket)
    batch = building.build(
        found, document_type, job, max_per_file=max_per_file, sent=sent, strict=strict
    )
    if output is None:
        return batch
    paths = output_paths(batch, kind, sheet, output, is_split=bool(max_per_file), force=force)
    files.write_all(dict(zip(paths, batch.documents, strict=True)), force=force)
    return replace(batch, paths=tuple(paths))


def output_paths(
    batch: Batch, kind: str, sheet: object, output: files.FilePath, *, is_split: bool, force: bool
) -> list[Path]:
    """Where the documents go. It raises if they may not."""
    paths = [xml_path(output)]
    if isinstance(sheet, str | os.PathLike) and paths[0].exists() and paths[0].samefile(sheet):
        raise UsageError(f"{output} is the sheet itself; name another file to write")
    if is_split:
        stem = Path(sheet).stem if isinstance(sheet, str | os.PathLike) else kind
        paths = part_paths(Path(output), stem, len(batch.documents))
    for path in paths:
        files.check_free(path, force=force)
    return paths


def template(
    kind: str, output: files.FilePath, *, force: bool = False, **options: Unpack[Options]
) -> None:
    """An empty .xlsx or .csv sheet for a kind. The workbook has menus, formats and explanations."""
    settings = settings_from(options)
    found, document_type = catalog.find_sheet(kind, is_request=True)
    units = settings.limits.units or ()
    columns = [
        replace(c, suggestions=units) if c.name == "unit" and not c.suggestions else c
        for c in found.sheet_columns
    ]
    if format_of(output, ("xlsx", "csv")) == "csv":
        data = to_csv(Table(kind, columns, []), settings.locale)
    else:
        from xmltools.tables import xlsx_output  # openpyxl is slow to import

        data = xlsx_output.template(kind, columns, explanation(found, document_type))
    files.write_all({Path(output): data}, force=force)


def describe(kind: str | None = None) -> str:
    """The list of kinds, or the columns of one."""
    if kind is None:
        kinds = catalog.kinds()
        width = max(len(each.name) for each in kinds)
        parts = []
        for title, is_request in (
            ("Requests (build, read)", True),
            ("Other messages (read)", False),
        ):
            lines = (
                f"  {k.name:{width}}  {k.doc}\n" for k in kinds if bool(k.builder) == is_request
            )
            parts.append(f"{title}\n{''.join(lines)}")
        orders, _ = catalog.find_sheet(catalog.ORDERS)
        parts.insert(1, f"Orders (omie submit)\n  {orders.name:{width}}  {orders.doc}\n")
        return "\n".join(parts)
    found, document_type = catalog.find_sheet(kind)
    text = f"{found.name}: {found.doc}\nA row is identified by {listed(found.key, 'and')}.\n\n"
    rows = explanation(found, document_type).rows
    width = max(len(row["column"]) for row in rows) + 3
    for row in rows:
        about = row["meaning"] + (f" Values: {row['values']}." if row["values"] else "")
        about += f" XML: {row['xml']}." if row["xml"] else ""
        name = f"{row['column']}{'*' if row['required'] else ''}".ljust(width)
        text += textwrap.fill(about, 100, initial_indent=name, subsequent_indent=" " * width) + "\n"
    if found.builder or not document_type:
        stand_ins = {column.unless for column in found.columns} - {None}
        text += "\n* required" + "".join(
            f"; {n} may stand for {'the day and period' if document_type else 'contract_id'}"
            for n in stand_ins
        )
        text += "\n"
    return text
