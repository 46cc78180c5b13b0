"""UMMs that are yet to be numbered: from a sheet, an XML file, Python, or changes to an old one."""

import io
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, TypeAlias

from xmltools import files, periods
from xmltools.errors import InvalidMessage, UsageError
from xmltools.findings import Finding, Place
from xmltools.mibgas import message_types, umm_sheets
from xmltools.mibgas.messages.umm import GasUmm, Umm, Umms, split_id
from xmltools.output.text import as_text
from xmltools.pipeline import building, extras
from xmltools.pipeline.builder import BuildJob
from xmltools.pipeline.dialects import dialect_of, has_dialect
from xmltools.pipeline.document_types import DocumentType, DocumentTypes
from xmltools.pipeline.identifying import identify
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.reading import check
from xmltools.settings import Settings, typed_zone
from xmltools.sheets.cells import CellReader
from xmltools.sheets.headers import Vocabulary
from xmltools.sheets.reading import likeliest_kind
from xmltools.sheets.sources import SheetSource
from xmltools.tables.columns import Column, Kind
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
    """Load the UMMs of any UmmSource."""
    if isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read"):
        name, data = files.load(source, settings.sizes)
        file = files.named(name, data)
        if not _is_xml(data):
            return _from_sheet(file, settings, at, values, worksheet)
        _check_no_sheet_options(values, worksheet)
        return from_xml(file, settings, at)
    if hasattr(type(source), "columns"):  # A DataFrame, which iterates over its headers.
        return _from_sheet(source, settings, at, values, worksheet)
    items = _as_list(source)
    if not any(isinstance(item, Umm) for item in items):
        return _from_sheet(items, settings, at, values, worksheet)
    _check_no_sheet_options(values, worksheet)
    if len({type(item) for item in items}) > 1:
        raise UsageError("one submission holds gas UMMs or other UMMs, not both")
    extra = source.extra if isinstance(source, Umms) else {}
    return Drafts(items, lambda index: Place(field=f"umms[{index}]"), None, extra)


def _is_xml(data: bytes) -> bool:
    # Spaces, a byte order mark or the zero bytes of UTF-16 may come first.
    return data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def _check_no_sheet_options(values: Mapping[str, Any], worksheet: str | None) -> None:
    if values or worksheet:
        raise UsageError("--set and --sheet apply to sheets only")


def _as_list(source: object) -> list[Any]:
    if isinstance(source, Umms):
        return list(source.umms)
    if isinstance(source, Umm | Mapping):
        return [source]
    if not isinstance(source, Iterable):
        raise UsageError(f"expected UMMs, rows or a file, not {type(source).__name__}")
    return list(source)


def from_xml(source: files.Source, settings: Settings, at: datetime | None) -> Drafts:
    """Load a file's UMMs, with or without a SOAP envelope. The rules take `at` for now."""
    roots: DocumentTypes = {
        **{each.tag: each for each in message_types.DOCUMENT_TYPES},
        **message_types.OPENERS,
    }
    name, data = files.load(source, settings.sizes)
    document = Document(data, name, settings.sizes)
    sort, _ = identify(document, roots, settings)
    checked = check(
        files.named(name, data), roots, message_types.settings_for(settings, sort), at=at
    )
    findings = _naming_lines(checked.findings, _threads_by_line(document))
    if checked.message is None:
        raise InvalidMessage(findings)
    if not isinstance(checked.message, Umms):
        raise UsageError(f"{checked.path} holds no UMMs")
    umms = _as_list(checked.message)
    return Drafts(umms, lambda _: Place(checked.path), findings, checked.message.extra)


def _threads_by_line(document: Document) -> dict[int | None, set[str]]:
    found: dict[int | None, set[str]] = {}
    for umm in document.tree.iter("{*}UMM"):
        thread, _ = split_id(umm.findtext("{*}messageId", "").strip())
        for element in umm.iter():
            found.setdefault(element.sourceline, set()).add(thread)
    return found


def _naming_lines(
    findings: Iterable[Finding], threads: Mapping[int | None, set[str]]
) -> list[Finding]:
    """Name the thread in each finding whose line has just one."""
    named = []
    for finding in findings:
        on_line = list(threads.get(finding.line, ()))
        named.append(_naming(finding, on_line[0]) if len(on_line) == 1 else finding)
    return named


def naming_fields(findings: Iterable[Finding], umms: Sequence[Umm]) -> list[Finding]:
    """Name the thread in each finding that is placed at a field such as `umms[0].stop`."""
    named = []
    for finding in findings:
        index = re.match(r"umms\[([0-9]+)\]", finding.place.field or "")
        named.append(_naming(finding, umms[int(index[1])].thread) if index else finding)
    return named


def _naming(finding: Finding, thread: str) -> Finding:
    return replace(finding, message=f"{finding.message} (thread {thread})") if thread else finding


def from_row(row: Mapping[str, Any], settings: Settings, at: datetime) -> Drafts:
    """Load one typed message. It has no file, so its findings are placed at its thread."""
    place = Place(field=str(row["thread"]))

    def placed(findings: Iterable[Finding]) -> list[Finding]:
        return [replace(finding, place=place) for finding in findings]

    try:
        found = _from_sheet([row], settings, at, {}, None, names_threads=False)
    except InvalidMessage as invalid:
        raise InvalidMessage(placed(invalid.findings)) from None
    return replace(found, place=lambda _: place, findings=placed(found.findings or ()))


def check_names(names: Iterable[str], kind: MessageKind, settings: Settings) -> None:
    """Refuse a name that is no column of the kind, nor of the official schemas."""
    document_type = message_types.GAS_UMMS if kind is umm_sheets.GAS else message_types.OTHER_UMMS
    official = message_types.settings_for(settings, document_type)
    vocabulary = Vocabulary(extras.with_extra_columns(kind, document_type, official).columns)
    for name in names:
        if name not in vocabulary.columns:
            raise UsageError(f"{kind.name} has no column {name}; {vocabulary.advice(name)}")


def _from_sheet(
    source: Any,
    settings: Settings,
    at: datetime,
    values: Mapping[str, Any],
    worksheet: str | None,
    *,
    names_threads: bool = True,
) -> Drafts:
    kinds = (umm_sheets.GAS, umm_sheets.OTHER)
    likeliest = likeliest_kind(source, kinds, settings, values=values, worksheet=worksheet)
    if isinstance(source, io.BytesIO):
        source.seek(0)
    document_type = (
        message_types.GAS_UMMS if likeliest is umm_sheets.GAS else message_types.OTHER_UMMS
    )
    (kind,) = document_type.kinds
    assert kind.builder is not None
    # The journal gives the real versions later, so those of this check are only placeholders.
    settings = message_types.settings_for(settings, document_type).replace(
        rules={**settings.rules, "version-order": "off"}
    )
    records = building.read_rows(source, kind, document_type, settings, values, worksheet)
    builder = kind.builder(BuildJob(records, settings, at))
    assert isinstance(builder, umm_sheets.UmmBuilder)
    threads: dict[int | None, set[str]] = {
        origin.number: {split_id(row.get("thread") or "")[0]}
        for origin, row in zip(records.origins, records.rows, strict=False)
        if names_threads
    }
    try:
        batch = building.build(builder, kind, document_type)
    except InvalidMessage as invalid:
        raise InvalidMessage(_naming_lines(invalid.findings, threads)) from None
    (message,) = batch.messages
    umms = [
        umm.model_copy(update={"message_id": stated})
        for umm, stated in zip(_as_list(message), builder.stated_ids, strict=True)
    ]
    findings = _naming_lines(batch.findings, threads)
    return Drafts(umms, records.place, findings, message.extra, batch.notes)


def changed(umm: Umm, changes: Mapping[str, Any], settings: Settings) -> Umm:
    """Copy a UMM with changes, which are by column and are read as a sheet's cells are.

    A blank removes a value.
    """
    document_type = message_types.GAS_UMMS if isinstance(umm, GasUmm) else message_types.OTHER_UMMS
    (kind,) = document_type.kinds
    extra_keys = _extra_keys(umm, document_type, settings)
    extra = dict(umm.extra)
    row: dict[str, Any] = {}
    for name, value in changes.items():
        if name in extra_keys:
            extra[extra_keys[name]] = as_text(value)
        else:
            column = _column_to_change(kind, name)
            row[column.name] = _new_value(umm, column, name, value, settings)
    if isinstance(umm, GasUmm) and umm.asset_eic:
        is_other_asset = row.get("asset", umm.asset) != umm.asset
        if is_other_asset and "asset_eic" not in row:
            raise UsageError(f"the EIC {umm.asset_eic} is that of {umm.asset}; give asset_eic too")
    umm = umm.model_copy(update=umm_sheets.fields_of(row))
    set_extra(umm, {key: text for key, text in extra.items() if text})
    return umm


def _extra_keys(umm: Umm, document_type: DocumentType, settings: Settings) -> dict[str, str]:
    """Map each column that only the official schemas have to its key in `umm.extra`."""
    official = message_types.settings_for(settings, document_type)
    if not has_dialect(document_type, official):
        return {}
    (kind,) = document_type.kinds
    keys = dialect_of(document_type, official).extras.get(type(umm), ())
    return {extras.column_name(key, kind): key for key in keys}


def _column_to_change(kind: Kind, name: str) -> Column:
    vocabulary = Vocabulary(kind.columns)
    heading = vocabulary.heading(name)
    if heading is None or heading.note:
        raise UsageError(f"{kind.name} has no column {name}; {vocabulary.advice(name)}")
    if heading.column.name in ("thread", "version"):
        raise UsageError(f"an update cannot change the {heading.column.name}")
    return heading.column


def _new_value(umm: Umm, column: Column, name: str, given: object, settings: Settings) -> Any:
    zone = typed_zone(settings, periods.MADRID)
    try:
        value = CellReader(settings, is_csv=False).read_given(column, zone, given)
    except ValueError as cause:
        raise UsageError(f"{name}: {cause}") from None
    member = members(type(umm)).get(column.name)
    if value is None and member and not member.is_nullable:
        raise UsageError(f"{name} cannot be removed; give it a value")
    return value
