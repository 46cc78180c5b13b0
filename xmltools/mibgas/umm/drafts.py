"""UMMs that are yet to be numbered: from a sheet, an XML file, Python, or changes to an old one."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, TypeAlias

from xmltools import files, periods
from xmltools.errors import InvalidMessage, UsageError, check_type
from xmltools.findings import Finding, Place
from xmltools.mibgas import documents, umm_sheets
from xmltools.mibgas.messages.umm import GasUmm, Umm, Umms
from xmltools.mibgas.soap.replies import fitting
from xmltools.output.text import as_text
from xmltools.pipeline import building, extras
from xmltools.pipeline.dialects import dialect_of, has_dialect
from xmltools.pipeline.document_types import DocumentTypes
from xmltools.pipeline.kinds import Entry, Job
from xmltools.pipeline.reading import check, identify
from xmltools.settings import Settings, typed_zone
from xmltools.sheets.cells import CellReader
from xmltools.sheets.headers import Vocabulary
from xmltools.sheets.records import Records
from xmltools.sheets.sources import SheetSource, open_grid
from xmltools.xml.document import Document
from xmltools.xml.model import members, set_extra

UmmSource: TypeAlias = SheetSource | Umms | Umm | Iterable[Umm] | Mapping[str, object]
"""A sheet, an XML file, a DataFrame, one row or several, or models."""


@dataclass(frozen=True)
class Drafts:
    """The UMMs of one submission, and where each came from."""

    umms: list[Umm]
    place: Callable[[int], Place]
    findings: list[Finding] | None = None
    """None if they have not been checked yet."""
    extra: Mapping[str, str] = field(default_factory=dict)
    """The values that an official schema adds around the UMMs."""
    notes: tuple[str, ...] = ()
    """How a sheet was read."""


def load(
    source: Any, settings: Settings, at: datetime, values: Mapping[str, Any], worksheet: str | None
) -> Drafts:
    """From any UmmSource."""
    extra = source.extra if isinstance(source, Umms) else {}
    if is_file := isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read"):
        name, data = files.load(source, settings.sizes)
        source = files.named(name, data)
        is_sheet = not data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
    elif not (
        is_sheet := hasattr(type(source), "columns")
    ):  # A DataFrame iterates over its headers.
        source = _as_list(source)
        is_sheet = not any(isinstance(each, Umm) for each in source)
    if is_sheet:
        return _from_sheet(source, settings, at, values, worksheet)
    if values or worksheet:
        raise UsageError("--set and --sheet apply to sheets only")
    if is_file:
        return from_xml(source, settings, at)
    if len(set(map(type, source))) > 1:
        raise UsageError("one submission holds gas UMMs or other UMMs, not both")
    return Drafts(source, lambda index: Place(field=f"umms[{index}]"), None, extra)


def _as_list(source: object) -> list[Any]:
    if isinstance(source, Umms):
        return list(source.umms)
    if isinstance(source, Umm | Mapping):
        return [source]
    if not isinstance(source, Iterable):
        raise UsageError(f"expected UMMs, rows or a file, not {type(source).__name__}")
    return list(source)


def from_xml(source: files.Source, settings: Settings, at: datetime | None) -> Drafts:
    """With or without a SOAP envelope. `at` is the time that the rules take for now."""
    roots: DocumentTypes = {
        **{each.tag: each for each in documents.DOCUMENT_TYPES},
        **documents.OPENERS,
    }
    name, data = files.load(source, settings.sizes)
    sort, _ = identify(Document(data, name, settings.sizes), roots, settings)
    checked = check(files.named(name, data), roots, fitting(settings, sort), at=at)
    if checked.message is None:
        raise InvalidMessage(checked.findings)
    if not isinstance(checked.message, Umms):
        raise UsageError(f"{checked.path} holds no UMMs")
    umms = _as_list(checked.message)
    return Drafts(umms, lambda _: Place(checked.path), checked.findings, checked.message.extra)


def _from_sheet(
    source: Any, settings: Settings, at: datetime, values: Mapping[str, Any], worksheet: str | None
) -> Drafts:
    gas, other = (
        Vocabulary(kind.sheet_columns).with_settings(settings)
        for kind in (umm_sheets.GAS, umm_sheets.OTHER)
    )
    grid = open_grid(source, gas, settings, worksheet)
    index = gas.header_index(grid)
    header = [*(() if index is None else grid.rows[index][1]), *values]
    is_gas = gas.score(header) > other.score(header)
    document_type = documents.GAS_UMMS if is_gas else documents.OTHER_UMMS
    (kind,) = document_type.kinds
    assert kind.builder is not None
    # The journal gives the real versions later, so those of this check are only placeholders.
    settings = fitting(settings, document_type).replace(
        rules={**settings.rules, "version-order": "off"}
    )
    ids: list[str] = []

    def entries(job: Job) -> list[Entry]:
        found = umm_sheets.drafts(kind.models[0], job)  # type: ignore[arg-type]
        ids.extend(entry.model.__dict__.get("message_id") for entry in found)
        return umm_sheets.numbered(found)

    builder = replace(kind.builder, entries=entries)
    kind = extras.buildable(replace(kind, builder=builder), document_type, settings)
    vocabulary = Vocabulary(kind.sheet_columns).with_settings(settings)
    records = Records(grid, vocabulary, settings, periods.MADRID, values, builder.output_only)
    batch = building.build(kind, document_type, Job(records, settings, at), strict=False)
    (message,) = batch.messages
    umms = [
        umm.model_copy(update={"message_id": stated})
        for umm, stated in zip(_as_list(message), ids, strict=True)
    ]
    return Drafts(umms, records.place, list(batch.findings), message.extra, batch.notes)


def changed(umm: Umm, changes: Mapping[str, Any], settings: Settings) -> Umm:
    """The changes are by column, and are read as a sheet's cells are. A blank removes a value."""
    check_type("changes", changes, Mapping)
    document_type = documents.GAS_UMMS if isinstance(umm, GasUmm) else documents.OTHER_UMMS
    (kind,) = document_type.kinds
    vocabulary, row, extra = Vocabulary(kind.columns), {}, dict(umm.extra)
    official = fitting(settings, document_type)
    added = (
        dialect_of(document_type, official).extras if has_dialect(document_type, official) else {}
    )
    keys = {extras.column_name(key, kind): key for key in added.get(type(umm), ())}
    for name, value in changes.items():
        if name in keys:
            extra[keys[name]] = as_text(value)
            continue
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
        member = members(type(umm)).get(column.name)
        if row[column.name] is None and member and not member.is_nullable:
            raise UsageError(f"{name} cannot be removed; give it a value")
    if (
        isinstance(umm, GasUmm)
        and umm.asset_eic
        and row.get("asset", umm.asset) != umm.asset
        and "asset_eic" not in row
    ):
        raise UsageError(f"the EIC {umm.asset_eic} is that of {umm.asset}; give asset_eic too")
    umm = umm.model_copy(update=umm_sheets.fields_of(row))
    set_extra(umm, {key: text for key, text in extra.items() if text})
    return umm
