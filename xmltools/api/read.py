"""Read messages as models, as rows, or into a file of rows."""

import logging
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack, overload

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.errors import UsageError, check_type, raise_or_warn, refusal
from xmltools.files.rules import NOTHING_READ, UNEXPECTED_MESSAGE
from xmltools.findings import Finding, Place, Severity, error, failed
from xmltools.loader.documents import Sources, documents_in, find_documents, several
from xmltools.loader.messages import Messages, check_message, load_messages, without_limits
from xmltools.output.formats import encode, format_of, only
from xmltools.pipeline import json_form
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.listing import Tables
from xmltools.settings import Settings
from xmltools.tables.columns import ObjectKind, Table
from xmltools.wording import counted, listed
from xmltools.xml.model import M, Model

_log = logging.getLogger(__name__)


@overload
def read(source: files.Source, *, strict: bool = ..., **options: Unpack[Options]) -> Model: ...
@overload
def read(
    source: files.Source, *, expect: type[M], strict: bool = ..., **options: Unpack[Options]
) -> M: ...
def read(
    source: files.Source,
    *,
    expect: type[Model] = Model,
    strict: bool = False,
    **options: Unpack[Options],
) -> Model:
    """Read the message in a file. Its root picks the model, which must be `expect` if given.

    Errors raise InvalidMessage. Warnings are issued as one MessageWarning, or raise if `strict`.
    """
    settings = settings_from(options)
    documents = documents_in(source, settings.sizes)
    if len(documents) > 1:
        raise UsageError(f"the archive holds {len(documents)} files; `rows` and `export` read all")
    checked = check_message(documents[0], without_limits(settings))
    raise_or_warn(checked.findings, strict=strict)
    return _expected(checked.message, expect, checked.path)


@overload
def from_json(text: str | bytes) -> Model: ...
@overload
def from_json(text: str | bytes, *, expect: type[M]) -> M: ...
def from_json(text: str | bytes, *, expect: type[Model] = Model) -> Model:
    """Read the message that `to_json` gave. The schema and the rules apply when it is written."""
    if not isinstance(text, str | bytes):
        raise UsageError(f"expected JSON as text or bytes, not {type(text).__name__}")
    return _expected(json_form.load(text, None, catalog.BY_NAME), expect, None)


def _expected(message: Model | None, expect: type[M], path: str | None) -> M:
    if not (isinstance(expect, type) and issubclass(expect, Model)):
        raise UsageError(
            f"expect takes the class of a message, such as lts.Message, not {expect!r:.60}"
        )
    if not isinstance(message, expect):
        wanted = [name for name, each in catalog.BY_NAME.items() if issubclass(each.model, expect)]
        found = catalog.type_of(message).name
        text = f"is a message of the type {found}, not {listed(wanted or [expect.__name__])}"
        raise refusal(UNEXPECTED_MESSAGE, text, path)
    return message


def rows(
    message: object,
    kind: str | None = None,
    *,
    all_versions: bool = False,
    **options: Unpack[Options],
) -> list[dict[str, Any]]:
    """Give a dict for each row, with typed values. `kind` picks one where there are several.

    It takes messages, what a client returned, or files and folders. Files are treated as the `read`
    command treats them: of one that was published again, only the latest version counts.
    """
    settings = settings_from(options)
    is_single = isinstance(message, Model) or catalog.object_kinds(message)
    given = [message] if is_single else several(message)
    if given and (kinds := catalog.object_kinds(given[0])):
        return _of_objects(given, kinds, kind)
    loaded = Messages([], [], [])
    if given and not isinstance(given[0], Model):
        loaded = read_files(given, settings, all_versions, kind)
        tables = _tables_of(loaded, settings)
    else:
        tables = Tables(settings)
        for each in given:
            tables.add(each, catalog.type_of(each))
    chosen = _choose(tables, kind, Severity.ERROR)
    raise_or_warn(loaded.findings + chosen.findings)
    for note in loaded.notes + chosen.notes:
        _log.info("%s", note)
    return [dict(row) for row in only(chosen.tables).rows]


def _of_objects(
    objects: list[Any], kinds: list[ObjectKind], name: str | None
) -> list[dict[str, Any]]:
    kind = next((each for each in kinds if name in (None, each.name)), None)
    if kind is None:
        raise UsageError(
            f"these objects have rows of {listed(k.name for k in kinds)}, not of {name}"
        )
    for each in objects:
        check_type("rows", each, kind.model, "give objects of one type")
    return [dict(row) for row in kind.table_of(objects).rows]


def export(
    sources: Sources,
    output: files.FilePath,
    *,
    kind: str | None = None,
    all_versions: bool = False,
    force: bool = False,
    **options: Unpack[Options],
) -> None:
    """Read files or folders into one .csv, .xlsx or .json file. It raises and warns as `read`."""
    result = gather(sources, format_of(output), kind, settings_from(options), all_versions)
    raise_or_warn(result.findings)
    files.write_all({Path(output): result.data}, force=force)


@dataclass(frozen=True)
class Gathered:
    """What the readable files hold, and the findings of all files."""

    data: bytes
    findings: list[Finding]
    notes: list[str]


def gather(
    sources: Sources, form: str, kind: str | None, settings: Settings, all_versions: bool = False
) -> Gathered:
    """Read files into tables or JSON, for the `read` command and for `export`.

    JSON holds whole messages, or with `kind` the flat rows of that kind.
    """
    given = several(sources)
    traced = _traced_omie_message(given, settings)
    if traced is not None:
        if kind or form not in ("table", "json"):
            raise UsageError(f"{given[0]} has no rows; it is shown as JSON only")
        return Gathered(json_form.dumps(traced).encode(), [], [])
    loaded = read_files(given, settings, all_versions, kind)
    if form == "json" and not kind:
        return Gathered(_as_json(loaded).encode(), loaded.findings, loaded.notes)
    severity = Severity.WARNING if form == "table" else Severity.ERROR
    chosen = _choose(_tables_of(loaded, settings), kind, severity)
    data = b""
    if chosen.tables and not failed(chosen.findings):
        data = encode(chosen.tables, form, settings)
    return Gathered(data, loaded.findings + chosen.findings, loaded.notes + chosen.notes)


def _traced_omie_message(given: list[Any], settings: Settings) -> Any:
    """Give the message in one file of OMIE's trace, which is no XML. None for any other input."""
    if len(given) != 1 or not files.is_path(given[0]):
        return None
    path = Path(given[0])
    if path.suffix not in (".json", ".bin") or not os.path.lexists(path.with_suffix(".head")):
        return None
    # Both are slow to import.
    from xmltools.net.trace import TraceRecord
    from xmltools.omie.views import from_trace

    record = TraceRecord.load(path)
    return from_trace(record, settings) if record.market == "omie" else None


def read_files(
    given: list[Any], settings: Settings, all_versions: bool, kind: str | None
) -> Messages:
    """Find and check the files. It is an error if none holds a message."""
    wanted = catalog.find_message_kind(kind)[0] if kind else None
    found = find_documents(given, settings.sizes)
    loaded = load_messages(found, settings, all_versions=all_versions, kind=wanted)
    findings = adjusted(loaded.findings, settings)
    if not loaded.files and not failed(findings):
        findings.append(error(NOTHING_READ, "no file holds a message to read", Place()))
    return replace(loaded, findings=findings)


def _as_json(loaded: Messages) -> str:
    messages = [file.message for file in loaded.files]
    data = [json_form.to_data(message, catalog.type_of(message)) for message in messages]
    if not loaded.is_one_file:
        return json_form.dumps(data)
    return json_form.dumps(data[0]) if data else ""


def _tables_of(loaded: Messages, settings: Settings) -> Tables:
    tables = Tables(settings, with_file=not loaded.is_one_file)
    for file in loaded.files:
        tables.add(file.message, catalog.type_of(file.message), file.path)
    return tables


class _Chosen(NamedTuple):
    tables: list[Table]
    findings: list[Finding]
    notes: list[str]


def _choose(tables: Tables, kind: str | None, severity: Severity) -> _Chosen:
    """Pick the tables that were asked for. What they cannot hold is a finding of that severity."""
    kinds = [catalog.find_message_kind(kind)[0]] if kind else tables.kinds
    notes = []
    repeats = sum(tables.repeats[each] for each in kinds)
    if repeats:
        notes.append(f"{counted(repeats, 'repeated row')} left out")
    if kind and not tables.table(kinds[0]).rows:
        others = [each.name for each in tables.kinds if tables.table(each).rows]
        if others:
            notes.append(f"no row is of {kinds[0].name}; the files hold {listed(others, 'and')}")
    findings = tables.losses(kinds, severity) + tables.conflicts
    return _Chosen([tables.table(each) for each in kinds], findings, notes)
