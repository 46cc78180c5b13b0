"""UMMs that are yet to be numbered: from a sheet, an XML file, Python, or changes to an old one."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from xmltools import files, periods
from xmltools.errors import InvalidMessage, UsageError, check_type
from xmltools.findings import Finding, Place
from xmltools.mibgas import documents, umm_sheets
from xmltools.mibgas.messages.umm import GasUmm, Umm, Umms
from xmltools.mibgas.soap.replies import fitting
from xmltools.pipeline import building
from xmltools.pipeline.document_types import DocumentTypes
from xmltools.pipeline.kinds import Entry, Job
from xmltools.pipeline.reading import check
from xmltools.settings import Settings, typed_zone
from xmltools.tables.cells import CellReader
from xmltools.tables.headers import Vocabulary
from xmltools.tables.records import Records
from xmltools.tables.sources import open_grid
from xmltools.xml.model import members


@dataclass(frozen=True)
class Drafts:
    umms: list[Umm]
    place: Callable[[int], Place]
    findings: list[Finding] | None = None
    """None if they have not been checked yet."""


def load(
    source: Any, settings: Settings, at: datetime, values: Mapping[str, Any], worksheet: str | None
) -> Drafts:
    name = None
    if isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read"):
        name, source = files.load(source, settings.sizes)
        if not source.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            return _from_sheet(files.named(name, source), settings, at, values, worksheet)
    else:
        source = (
            source.umms
            if isinstance(source, Umms)
            else [source]
            if isinstance(source, Umm | Mapping)
            else source
        )
        if not isinstance(source, Iterable):
            raise UsageError(f"expected UMMs, rows or a file, not {type(source).__name__}")
        source = list(source)
        if not any(isinstance(each, Umm) for each in source):
            return _from_sheet(source, settings, at, values, worksheet)
    if values or worksheet:
        raise UsageError("--set and --sheet apply to sheets only")
    if name is not None:
        return from_xml(files.named(name, source), settings)
    if len(set(map(type, source))) > 1:
        raise UsageError("one submission holds gas UMMs or other UMMs, not both")
    return Drafts(source, lambda index: Place(field=f"umms[{index}]"))


def from_xml(source: files.Source, settings: Settings) -> Drafts:
    roots: DocumentTypes = {
        **{each.tag: each for each in documents.DOCUMENT_TYPES},
        **documents.OPENERS,
    }
    checked = check(source, roots, fitting(settings, documents.GAS_UMMS))
    if checked.message is None:
        raise InvalidMessage(checked.findings)
    if not isinstance(checked.message, Umms):
        raise UsageError(f"{checked.path} holds no UMMs")
    return Drafts(list(checked.message.umms), lambda _: Place(checked.path), checked.findings)


def _from_sheet(
    source: Any, settings: Settings, at: datetime, values: Mapping[str, Any], worksheet: str | None
) -> Drafts:
    gas, other = (Vocabulary(kind.sheet_columns) for kind in (umm_sheets.GAS, umm_sheets.OTHER))
    grid = open_grid(source, gas, settings, worksheet)
    index = gas.header_index(grid)
    header = [*(() if index is None else grid.rows[index][1]), *values]
    is_gas = gas.score(header) > other.score(header)
    document_type = documents.GAS_UMMS if is_gas else documents.OTHER_UMMS
    (kind,) = document_type.kinds
    assert kind.builder is not None
    # The journal knows the versions, so those that the sheet is checked with are only stand-ins.
    settings = fitting(settings, document_type).replace(
        rules={**settings.rules, "version-order": "off"}
    )
    records = Records(
        grid, gas if is_gas else other, settings, periods.MADRID, values, kind.builder.output_only
    )
    ids: list[str] = []

    def entries(job: Job) -> list[Entry]:
        found = umm_sheets.drafts(kind.models[0], job)  # type: ignore[arg-type]
        ids.extend(entry.model.__dict__.get("message_id") for entry in found)
        return umm_sheets.numbered(found)

    kind = replace(kind, builder=replace(kind.builder, entries=entries))
    job = Job(records, settings, at, None)
    batch = building.build(kind, document_type, job, max_per_file=None, sent=(), strict=False)
    umms = [
        umm.model_copy(update={"message_id": stated})
        for umm, stated in zip(batch.messages[0].umms, ids, strict=True)
    ]
    return Drafts(umms, records.place, list(batch.findings))


def changed(umm: Umm, changes: Mapping[str, Any], settings: Settings) -> Umm:
    """The changes are by column, and are read as a sheet's cells are. A blank removes a value."""
    check_type("changes", changes, Mapping)
    kind = umm_sheets.GAS if isinstance(umm, GasUmm) else umm_sheets.OTHER
    vocabulary, row = Vocabulary(kind.columns), {}
    for name, value in changes.items():
        heading = vocabulary.heading(name)
        if heading is None or heading.note:
            raise UsageError(f"{kind.name} has no column {name}; {vocabulary.advice(name)}")
        column, reader = heading.column, CellReader(settings, is_csv=False)
        if column.name in ("thread", "version"):
            raise UsageError(f"an update cannot change the {column.name}")
        try:
            row[column.name] = reader.read_given(
                column, typed_zone(settings, periods.MADRID), value
            )
        except ValueError as cause:
            raise UsageError(f"{name}: {cause}") from None
        field = members(type(umm)).get(column.name)
        if row[column.name] is None and field and not field.is_nullable:
            raise UsageError(f"{name} cannot be removed; give it a value")
    if (
        isinstance(umm, GasUmm)
        and umm.asset_eic
        and row.get("asset", umm.asset) != umm.asset
        and "asset_eic" not in row
    ):
        raise UsageError(f"the EIC {umm.asset_eic} is that of {umm.asset}; give asset_eic too")
    return umm.model_copy(update=umm_sheets.fields_of(row))
