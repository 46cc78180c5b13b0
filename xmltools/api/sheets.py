"""XML requests from sheets."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, moment, settings_from, xml_path
from xmltools.api.sources import Sources, check_history, expanded
from xmltools.errors import UsageError
from xmltools.gme import Basket
from xmltools.pipeline import building, extras, parts
from xmltools.pipeline.building import Batch
from xmltools.pipeline.kinds import Job
from xmltools.tables.headers import Vocabulary
from xmltools.tables.records import Records
from xmltools.tables.sources import SheetSource, open_grid
from xmltools.wording import listed


def build(
    kind: str,
    sheet: SheetSource,
    output: files.FilePath | None = None,
    *,
    at: datetime | None = None,
    basket: Basket | None = None,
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
    found, document_type = catalog.find_message_kind(kind, is_sheet=True)
    others = [each.name for each in document_type.kinds if each is not found]
    found = extras.buildable(found, document_type, settings)
    assert found.builder is not None
    if basket not in (None, *(allowed := found.builder.groupings)):
        raise UsageError(
            f"basket must be {listed(allowed)}" if allowed else f"{kind} has no baskets"
        )
    if max_per_file is not None and not (isinstance(max_per_file, int) and max_per_file >= 1):
        raise UsageError("max_per_file must be a whole number, 1 or more")
    # On the first morning, the folder of sent files is empty.
    sent = check_history(expanded(against or (), allow_empty=True), settings)
    vocabulary = Vocabulary(found.sheet_columns, is_wide=found.builder.is_wide)
    grid = open_grid(sheet, vocabulary, settings, worksheet, others)
    records = Records(
        grid, vocabulary, settings, document_type.zone, values or {}, found.builder.output_only
    )
    job = Job(records, settings, moment(at) or datetime.now(UTC), basket, max_per_file)
    batch = building.build(found, document_type, job, sent=sent, strict=strict)
    if output is None:
        return batch
    paths = output_paths(batch, kind, sheet, output, is_split=bool(max_per_file), force=force)
    parts.write_parts(paths, batch.documents, force=force)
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
        paths = parts.part_paths(Path(output), stem, len(batch.documents))
    parts.check_finished(Path(output).parent, Path(output).stem)
    for path in paths:
        files.check_free(path, force=force)
    return paths
