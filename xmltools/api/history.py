"""From the folders of what was sent and received, to each market's report on them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal

from xmltools import catalog
from xmltools.api.options import moment, settings_from
from xmltools.errors import InvalidMessage, UsageError
from xmltools.files.rules import UNKNOWN_ROOT
from xmltools.findings import Finding, failed
from xmltools.loader.archive import Archive, Pairs
from xmltools.loader.sources import Sources
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.listing import Tables
from xmltools.settings import Settings
from xmltools.sheets.sources import SheetSource
from xmltools.wording import listed

_Command = Literal["reconcile", "position"]
_NOTHING = {
    "reconcile": (
        "nothing to reconcile; name the requests sent to GME together with their answers, or a "
        "folder of MIBGAS's results"
    ),
    "position": (
        "no file gives a position; name the requests sent to GME together with their answers, or "
        "a folder of MIBGAS's results"
    ),
}


def inquiry(
    options: Mapping[str, Any],
    kind: str | None,
    first: date | None,
    last: date | None,
    at: datetime | None,
    sides: SheetSource | None,
) -> Inquiry:
    """A caller's arguments, checked. The files are still to come."""
    settings = settings_from(options)
    for name, day in (("first", first), ("last", last)):
        if day is not None and (not isinstance(day, date) or isinstance(day, datetime)):
            raise UsageError(f"{name} must be a date, not {type(day).__name__}")
    if first and last and first > last:
        raise UsageError(f"the first day, {first}, is after the last, {last}")
    return replace(as_of(at, settings), kind=kind or None, first=first, last=last, sides=sides)


def as_of(at: datetime | None, settings: Settings) -> Inquiry:
    """Start an inquiry about the time that the caller gave, or about now."""
    return Inquiry(settings, moment(at) or datetime.now(UTC), is_at_given=at is not None)


def reports(command: _Command, sources: Sources, pairs: Pairs, asked: Inquiry) -> list[Report]:
    """The first report is about the files themselves. Raises InvalidMessage for any error."""
    if asked.kind and _command_for(asked.kind) != command:
        known = [kind.name for kind in catalog.kinds() if _command_for(kind.name) == command]
        raise UsageError(f"`{command}` gives no rows of {asked.kind}; expected {listed(known)}")
    # `reconcile --accepted` lists the offers that stand, whatever kind of rows is shown.
    is_reconcile = command == "reconcile"
    archive = Archive(sources, pairs, asked, with_extracts=is_reconcile, all_kinds=is_reconcile)
    if failed(archive.unreadable):
        raise InvalidMessage(adjusted(archive.unreadable + archive.findings, asked.settings))
    # An error that leaves a file readable, such as a broken signature, is shown with the rows.
    general = Report(disagreements=archive.findings, notes=archive.notes)
    general.is_in_doubt = archive.is_in_doubt
    found = _answers(command, archive)
    if failed(findings := adjusted((f for each in found for f in each.findings), asked.settings)):
        raise InvalidMessage([*adjusted(archive.findings, asked.settings), *findings])
    is_narrowed = archive.skipped or archive.later or (found and (asked.first or asked.last))
    has_result = any(r.tables or r.summary or r.disagreements or r.is_in_doubt for r in found)
    has_records = any(each.records for each in archive.inquiries.values())
    if not (is_narrowed or has_result or has_records):
        raise UsageError(_NOTHING[command])
    if asked.kind and not any(t.name == asked.kind for each in found for t in each.tables):
        general.tables.append(catalog.find_kind(asked.kind)[0].table([]))
    return [general, *found]


def rows_of(
    kind: str,
    sources: Sources,
    days: Collection[date] | None,
    asked: Inquiry,
    waiting: Sequence[Path] = (),
) -> tuple[list[Mapping[str, Any]], list[Finding]]:
    """For `build`: the rows that `position` or `reconcile` gives for some days, and any errors.

    Any other kind is listed as `read` does. A file with an error is left out.
    The rows may be of other days too.
    """
    first, last = min(days or (), default=None), max(days or (), default=None)
    asked = replace(asked, kind=kind, first=first, last=last)
    archive = Archive(sources, (), asked, with_extracts=False, more=waiting)
    if command := _command_for(kind):
        tables = [table for each in _answers(command, archive) for table in each.tables]
    else:
        listed_rows = Tables(asked.settings, with_file=True)
        for file in (file for each in archive.inquiries.values() for file in each.files):
            listed_rows.add(file.message, catalog.type_of(file.message), file.path)
        tables = list(map(listed_rows.table, listed_rows.kinds))
    rows = [row for table in tables if table.name == kind for row in table.rows]
    return rows, [f for f in archive.unreadable if f.is_error and f.rule != UNKNOWN_ROOT]


def _command_for(name: str) -> str:
    """The command that shows the rows of a kind. For a request with an outcome, `reconcile`."""
    kind, _ = catalog.find_kind(name)
    builder = kind.builder if isinstance(kind, MessageKind) else None
    return "reconcile" if builder and "outcome" in builder.output_only else kind.command


def _answers(command: str, archive: Archive) -> list[Report]:
    asked = ((getattr(market, command), each) for market, each in archive.inquiries.items())
    return [answer(inquiry) for answer, inquiry in asked if answer]
