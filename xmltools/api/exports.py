"""Messages as rows, and rows as files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.api.sources import Sources, check_each, expanded, several
from xmltools.api.versions import latest_versions
from xmltools.errors import InvalidMessage, UsageError, raise_or_warn
from xmltools.findings import Finding, Severity, failed
from xmltools.pipeline import json_form
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.listing import Tables
from xmltools.pipeline.outputs import encode, format_of, only
from xmltools.pipeline.reading import Checked
from xmltools.settings import Settings
from xmltools.wording import counted
from xmltools.xml.model import Model


def rows(
    message: Model, kind: str | None = None, **options: Unpack[Options]
) -> list[dict[str, Any]]:
    """A dict for each row, with typed values. `kind` picks one where a message has several."""
    tables = Tables(settings_from(options))
    tables.add(message, catalog.type_of(message))
    kinds = _chosen(tables, kind)
    if losses := tables.losses(kinds, Severity.ERROR):
        raise InvalidMessage(losses)
    return [dict(row) for row in only([tables.table(each) for each in kinds]).rows]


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
    found = expanded(given)
    # The shape follows what was asked for, not how many files a folder happens to hold.
    is_one = len(found) == len(given) == 1 and (found[0] is given[0] or found[0] == Path(given[0]))
    tables, messages = Tables(settings, with_file=not is_one), []
    findings: list[Finding] = []
    notes: list[str] = []
    each_file = _without_strangers(check_each(found, settings), given, findings)
    for checked in each_file if all_versions else latest_versions(each_file, notes):
        findings += checked.findings
        if checked.message is not None:
            document_type = catalog.type_of(checked.message)
            if form == "json":
                messages.append(json_form.to_data(checked.message, document_type))
            else:
                tables.add(checked.message, document_type, checked.path)
    if form == "json":
        text = "".join(map(json_form.dumps, messages)) if is_one else json_form.dumps(messages)
        return Gathered(text.encode(), findings, notes)
    kinds = _chosen(tables, kind)
    losses = tables.losses(kinds, Severity.WARNING if form == "table" else Severity.ERROR)
    losses += tables.conflicts
    notes += [f"{counted(tables.repeats, 'repeated row')} left out"] if tables.repeats else []
    left_out = [tables.table(each) for each in tables.kinds if each not in kinds]
    notes += [f"{counted(len(table.rows), 'row')} of {table.name} left out" for table in left_out]
    chosen = [tables.table(each) for each in kinds]
    data = encode(chosen, form, settings) if chosen and not failed(losses) else b""
    return Gathered(data, findings + losses, notes)


def _without_strangers(
    each_file: Iterable[Checked], given: Sequence[Any], findings: list[Finding]
) -> Iterator[Checked]:
    """A folder may hold XML that is no message, such as the invoices that `sync` fetches."""
    folders = [
        Path(each) for each in given if isinstance(each, str | PathLike) and Path(each).is_dir()
    ]
    strangers = []
    for file in each_file:
        is_stranger = [finding.rule for finding in file.findings] == ["unknown-root"]
        if is_stranger and any(map(Path(file.path).is_relative_to, folders)):
            strangers.append(file.findings[0])
        else:
            yield file
    if strangers:
        text = f"{counted(len(strangers), 'file')} left out, such as this: {strangers[0].message}"
        findings.append(replace(strangers[0], severity=Severity.WARNING, message=text))


def _chosen(tables: Tables, kind: str | None) -> list[MessageKind]:
    return [catalog.find_message_kind(kind)[0]] if kind else tables.kinds
