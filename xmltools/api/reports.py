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
from xmltools.loader.archive import Archive, Pairs, load_archive
from xmltools.loader.documents import Sources
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.inquiries import Inquiry, Question, Report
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


def question(
    options: Mapping[str, Any],
    kind: str | None,
    first: date | None,
    last: date | None,
    at: datetime | None,
    sides: SheetSource | None,
) -> Question:
    """Check a caller's arguments."""
    settings = settings_from(options)
    for name, day in (("first", first), ("last", last)):
        if day is not None and (not isinstance(day, date) or isinstance(day, datetime)):
            raise UsageError(f"{name} must be a date, not {type(day).__name__}")
    if first and last and first > last:
        raise UsageError(f"the first day, {first}, is after the last, {last}")
    return replace(as_of(at, settings), kind=kind or None, first=first, last=last, sides=sides)


def as_of(at: datetime | None, settings: Settings) -> Question:
    """Start a question about the time that the caller gave, or about now."""
    return Question(settings, moment(at) or datetime.now(UTC), is_at_given=at is not None)


def load_and_ask(
    command: _Command, sources: Sources, pairs: Pairs, asked: Question
) -> list[Report]:
    """Load the files, and ask each market. The first report is about the files themselves.

    Raises InvalidMessage for any error.
    """
    if asked.kind and _command_for(asked.kind) != command:
        known = [kind.name for kind in catalog.kinds() if _command_for(kind.name) == command]
        raise UsageError(f"`{command}` gives no rows of {asked.kind}; expected {listed(known)}")
    # The files may be checked in other processes, to which a stream or a frame must not travel.
    of_files = replace(asked, sides=None, trades=None)
    if command == "position":
        archive = load_archive(sources, of_files, pairs=pairs)
    else:
        # `--accepted` lists the active offers, whatever kind of rows is shown.
        archive = load_archive(
            sources, replace(of_files, kind=None), pairs=pairs, with_extracts=True
        )
    if failed(archive.unreadable):
        raise InvalidMessage(adjusted(archive.unreadable + archive.findings, asked.settings))

    answers = _ask_markets(command, archive, asked)
    findings = adjusted((each for report in answers for each in report.findings), asked.settings)
    if failed(findings):
        raise InvalidMessage([*adjusted(archive.findings, asked.settings), *findings])
    if _has_nothing(archive, answers, asked):
        raise UsageError(_NOTHING[command])

    # An error that leaves a file readable, such as a broken signature, is shown with the rows.
    general = Report(
        disagreements=archive.findings, notes=archive.notes, is_in_doubt=archive.is_in_doubt
    )
    if asked.kind and all(table.name != asked.kind for each in answers for table in each.tables):
        general.tables.append(catalog.find_kind(asked.kind)[0].table([]))
    return [general, *answers]


def _has_nothing(archive: Archive, answers: Sequence[Report], asked: Question) -> bool:
    """An empty result is right for days without trading, but not for the wrong folder."""
    if archive.is_narrowed or (answers and (asked.first or asked.last)):
        return False
    if any(inquiry.records for inquiry in archive.inquiries.values()):
        return False
    return not any(
        report.tables or report.summary or report.disagreements or report.is_in_doubt
        for report in answers
    )


def rows_of(
    kind: str,
    sources: Sources,
    days: Collection[date] | None,
    asked: Question,
    waiting: Sequence[Path] = (),
) -> tuple[list[Mapping[str, Any]], list[Finding]]:
    """For `build`: give the rows of `position` or `reconcile` for some days, and any errors.

    Any other kind is listed as `read` does. A file with an error is left out.
    The rows may be of other days too.
    """
    first = min(days) if days else None
    last = max(days) if days else None
    asked = replace(asked, kind=kind, first=first, last=last)
    archive = load_archive(sources, asked, also=waiting)
    if command := _command_for(kind):
        tables = [table for each in _ask_markets(command, archive, asked) for table in each.tables]
    else:
        collected = Tables(asked.settings, with_file=True)
        for inquiry in archive.inquiries.values():
            for file in inquiry.files:
                collected.add(file.message, catalog.type_of(file.message), file.path)
        tables = [collected.table(each) for each in collected.kinds]
    rows = [row for table in tables if table.name == kind for row in table.rows]
    errors = [each for each in archive.unreadable if each.is_error and each.rule != UNKNOWN_ROOT]
    return rows, errors


def _command_for(name: str) -> str:
    """Name the command that shows a kind's rows. For a request with an outcome, `reconcile`."""
    kind, _ = catalog.find_kind(name)
    is_request = isinstance(kind, MessageKind) and kind.builder is not None
    return "reconcile" if is_request and "outcome" in kind.output_only else kind.command


def _ask_markets(command: str, archive: Archive, asked: Question) -> list[Report]:
    inquiries = dict(archive.inquiries)
    if asked.trades:  # They are a position even where nothing was sent.
        inquiries.setdefault(catalog.market_named("lts"), Inquiry.of(asked))
    answers = []
    for market, inquiry in inquiries.items():
        ask = market.position if command == "position" else market.reconcile
        whole = replace(
            inquiry,
            kind=asked.kind,
            sides=asked.sides,
            trades=asked.trades,
            is_incomplete=archive.is_in_doubt,
        )
        answers.append(ask(whole))
    return answers
