"""A sheet compared with the files that were sent before: `--against` and `--changes-from`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from xmltools.findings import Finding, Place, error, warning
from xmltools.pipeline.kinds import Entry, History, Job, Listing, MessageKind, Pack, Revision
from xmltools.sheets.rules import ALREADY_SENT, LATER_OFFER, UNCHECKED_FILE
from xmltools.xml.model import is_whole


def changes(kind: MessageKind, job: Job, sheet: Revision, history: History) -> Revision:
    """Only the rows that differ from the state. An unreadable file hides the state, so it fails."""
    revising = kind.builder.revising if kind.builder else None
    assert revising is not None
    state, errors = history(revising.state, _days(kind, sheet.entries))
    revision = revising.changes(job, sheet.entries, state)
    kept = [each for each in sheet.findings if each.rule not in revising.skipped_rules]
    return replace(revision, findings=[*errors, *kept, *revision.findings])


def already_sent(
    kind: MessageKind, job: Job, entries: Sequence[Entry], pack: Pack, history: History
) -> Iterator[Finding]:
    """A finding for each row that would be sent a second time, unless it was rejected."""
    assert kind.builder is not None
    revising = kind.builder.revising
    earlier, errors = history(revising.state if revising else kind.name, _days(kind, entries))
    for cause in errors:
        message = f"was not compared, so its rows may be sent twice: {cause.message}"
        yield _repeat(kind, job, UNCHECKED_FILE, message, cause.place)
    if revising:
        yield from revising.repeated(job, entries, earlier)
        return
    yield from kind.builder.against(job, entries, history)

    def key(row: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(map(row.get, kind.key))

    seen = {key(row): row["file"] for row in earlier if row.get("outcome") != "rejected"}
    whole = {id(entry.model): entry for entry in entries if seen and is_whole(entry.model)}
    rows = kind.rows(pack(list(whole.values())), Listing(job.settings)) if whole else ()
    for model, row in rows:
        if path := seen.get(key(row)):
            place = job.records.place(whole[id(model)].index_)
            state = "already waits" if Path(path).parent == job.outbox else "was already sent"
            yield _repeat(kind, job, ALREADY_SENT, f"this row {state}, in {path}", place)


def _repeat(kind: MessageKind, job: Job, rule: str, message: str, place: Place) -> Finding:
    """A second offer may trade too. Anything else only replaces the first."""
    if kind.builder and kind.builder.is_new_offer and not job.again:
        return error(rule, f"{message}; --again builds the sheet all the same", place)
    return warning(rule, message, place)


def _days(kind: MessageKind, entries: Sequence[Entry]) -> set[date]:
    name = (kind.builder and kind.builder.day) or ""
    return {day for entry in entries if (day := entry.model.__dict__.get(name))}


def already_answered(kind: MessageKind, job: Job, entries: Sequence[Entry]) -> Iterator[Finding]:
    """Any row of `reconcile` can be built again, but only one of `--rejected` is safe to send."""
    outcomes = job.records.informing("outcome")
    for entry in entries if outcomes else ():
        if (outcome := outcomes[entry.index_].casefold()) in ("accepted", "unanswered"):
            message = f"this row was already sent, and its outcome is {outcome}"
            yield _repeat(kind, job, ALREADY_SENT, message, job.records.place(entry.index_))
    later = job.records.informing("superseded_by")
    for entry in entries if later else ():
        if path := later[entry.index_].strip():
            message = f"this row was superseded or sent again, in {path}; delete it from the sheet"
            yield _repeat(kind, job, ALREADY_SENT, message, job.records.place(entry.index_))
    others = [] if job.again else job.records.informing("later_offer")
    for entry in entries if others else ():
        if other := others[entry.index_].strip():
            message = (
                f"a later offer may have replaced this one ({other}); delete the row, or give "
                "--again if you want both"
            )
            yield error(LATER_OFFER, message, job.records.place(entry.index_))
