"""Messages as rows, and rows as files."""

import logging
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.errors import UsageError, check_type, raise_or_warn
from xmltools.files.rules import NOTHING_READ
from xmltools.files.unpacking import is_itself, without_copies
from xmltools.findings import Finding, Place, Severity, error, failed
from xmltools.loader.sources import Sources, check_each, expanded, several, without_other_xml
from xmltools.loader.versions import latest_versions
from xmltools.pipeline import json_form
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.listing import Tables
from xmltools.pipeline.outputs import encode, format_of, only
from xmltools.settings import Settings
from xmltools.tables.columns import ObjectKind, Table
from xmltools.wording import counted, listed
from xmltools.xml.model import Model

_log = logging.getLogger(__name__)


def rows(
    message: object,
    kind: str | None = None,
    *,
    all_versions: bool = False,
    **options: Unpack[Options],
) -> list[dict[str, Any]]:
    """A dict for each row, with typed values. `kind` picks one where there are several.

    It takes messages, what a client returned, or files and folders. Files are treated as the `read`
    command treats them: of one that was published again, only the latest version counts.
    """
    settings = settings_from(options)
    given = [message] if catalog.object_kinds(message) or isinstance(message, Model) else None
    given = given or several(message)
    if given and (kinds := catalog.object_kinds(given[0])):
        return _of_objects(given, kinds, kind)
    found = _Found(Tables(settings))
    if given and isinstance(given[0], Model):
        for each in given:
            found.tables.add(each, catalog.type_of(each))
    elif given:
        found = _read(given, settings, all_versions)
    chosen = found.chosen(kind, Severity.ERROR)
    raise_or_warn(found.findings)
    for note in found.notes:
        _log.info("%s", note)
    return [dict(row) for row in only(chosen).rows]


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
    data: bytes
    findings: list[Finding]
    notes: list[str]


def gather(
    sources: Sources, form: str, kind: str | None, settings: Settings, all_versions: bool = False
) -> Gathered:
    """What the files that can be read hold, and the findings of all."""
    if kind and form == "json":
        raise UsageError("JSON holds whole messages, so --kind does not apply")
    given = several(sources)
    if (traced := _traced_json(given, settings)) is not None:
        if kind or form not in ("table", "json"):
            raise UsageError(f"{given[0]} has no rows; it is shown as JSON only")
        return Gathered(json_form.dumps(traced).encode(), [], [])
    found = _read(given, settings, all_versions, as_json=form == "json")
    if form == "json":
        parts = found.messages if found.is_one else [found.messages]
        return Gathered("".join(map(json_form.dumps, parts)).encode(), found.findings, found.notes)
    known = len(found.findings)
    chosen = found.chosen(kind, Severity.WARNING if form == "table" else Severity.ERROR)
    is_whole = not failed(found.findings[known:])
    data = encode(chosen, form, settings) if chosen and is_whole else b""
    return Gathered(data, found.findings, found.notes)


def _traced_json(given: list[Any], settings: Settings) -> Any:
    """The message in one file of a trace, if it is from a market that does not speak XML."""
    if len(given) != 1 or not isinstance(given[0], str | os.PathLike):
        return None
    path = Path(given[0])
    if path.suffix not in (".json", ".bin") or not os.path.lexists(path.with_suffix(".head")):
        return None
    from xmltools.net.trace import TraceRecord

    record = TraceRecord.load(path)
    market = next(catalog.markets(str(record.market)))
    return market.from_trace(record, settings) if market.from_trace else None


@dataclass
class _Found:
    """What has been read so far."""

    tables: Tables
    is_one: bool = True
    messages: list[dict[str, Any]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def chosen(self, kind: str | None, severity: Severity) -> list[Table]:
        """The tables that were asked for. What they cannot hold is a finding of that severity."""
        tables = self.tables
        kinds = [catalog.find_message_kind(kind)[0]] if kind else tables.kinds
        self.findings += tables.losses(kinds, severity) + tables.conflicts
        if tables.repeats:
            self.notes.append(f"{counted(tables.repeats, 'repeated row')} left out")
        for table in (tables.table(each) for each in tables.kinds if each not in kinds):
            if table.rows:
                self.notes.append(f"{counted(len(table.rows), 'row')} of {table.name} left out")
        return [tables.table(each) for each in kinds]


def _read(
    given: list[Any], settings: Settings, all_versions: bool, *, as_json: bool = False
) -> _Found:
    documents = expanded(given, settings.sizes)
    # The shape follows what was asked for, not how many files a folder happens to hold.
    is_one = len(documents) == len(given) == 1 and is_itself(documents[0], given[0])
    found, count = _Found(Tables(settings, with_file=not is_one), is_one), 0
    distinct = without_copies(documents, settings.sizes)
    if copies := len(documents) - len(distinct):
        found.notes.append(f"{counted(copies, 'file')} in .zip or .p7m left out as a copy")
    each_file = without_other_xml(check_each(distinct, settings), given, found.findings)
    for checked in each_file if all_versions else latest_versions(each_file, found.notes):
        found.findings += adjusted(checked.findings, settings)
        if checked.message is not None:
            count, document_type = count + 1, catalog.type_of(checked.message)
            if as_json:
                found.messages.append(json_form.to_data(checked.message, document_type))
            else:
                found.tables.add(checked.message, document_type, checked.path)
    if not (count or failed(found.findings)):
        found.findings.append(error(NOTHING_READ, "no file holds a message to read", Place()))
    return found
