"""LTS's answers to `reconcile` and `position`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xmltools import periods
from xmltools.gme.lts import balance, overview, scopes
from xmltools.gme.lts.book import book_of
from xmltools.gme.lts.compact import Compact
from xmltools.gme.lts.kinds import CHANGE, OFFER, PROGRAM
from xmltools.gme.lts.messages import Program
from xmltools.gme.lts.nominations import nominated, stray_program_times
from xmltools.gme.lts.outlines import KIND_OF
from xmltools.gme.lts.pairing import BY_RESOLVE, BY_USER, Pairing, Upload, pair_files
from xmltools.gme.lts.position_kinds import BALANCE, IN_DOUBT, NOMINATED, STANDING
from xmltools.gme.lts.resending import Entry, Sequels, sequels
from xmltools.gme.lts.trades import read_trades
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.inquiries import Inquiry, Question, Report
from xmltools.pipeline.kinds import Listing
from xmltools.tables.columns import Table
from xmltools.tables.overview import Overview
from xmltools.wording import counted

_FOR_REJECTED_PROGRAMS = (
    "for the rejected programs, build your current sheet with --changes-from: "
    "their old values may be out of date"
)


def position(inquiry: Inquiry[Compact]) -> Report:
    """List the active offers, what is nominated and, with trades, what is open."""
    outcomes = Outcomes(Listing(inquiry.settings))
    pairing = pair_files(inquiry, outcomes)
    report = Report([], outcomes.findings, outcomes.disagreements, notes=outcomes.notes)
    offers: list[dict[str, Any]] = []
    programs: list[dict[str, Any]] = []
    quarters: list[dict[str, Any]] = []
    trades = read_trades(inquiry.trades, inquiry, outcomes) if inquiry.trades else None
    if inquiry.kind in (None, STANDING.name):
        book = book_of(pairing, inquiry, outcomes)
        if trades is not None:
            book.apply_trades(trades)
        offers, notes = book.active_offers()
        book.report_doubled(only_active=True)
        report.notes += notes
        report.tables.append(STANDING.table(offers))
        report.summary.append(
            _count(offers, "offer", f"in the book at {periods.clock(inquiry.at)}")
        )
    if inquiry.kind in (None, NOMINATED.name, BALANCE.name):
        programs = nominated(pairing, inquiry, outcomes)
    if inquiry.kind in (None, NOMINATED.name):
        report.tables.append(Table(NOMINATED.name, NOMINATED.columns, programs))
        report.summary.append(_count(programs, "period", "nominated"))
    if inquiry.kind in (None, BALANCE.name) and trades is not None:
        quarters = balance.balance(programs, trades, stray_program_times(pairing), inquiry)
        report.tables.append(Table(BALANCE.name, BALANCE.columns, quarters))
        report.summary.append(balance.headline(quarters))
        report.notes += balance.notes(programs, trades, inquiry)
    doubtful = [row for row in (*offers, *programs, *quarters) if row["state"] == IN_DOUBT]
    pending = {row.get("pending_file") for row in doubtful}
    unanswered = [upload.path for upload in pairing.uploads if upload.path in pending]
    outcomes.note_unanswered(unanswered, has_unpaired=bool(pairing.unpaired))
    report.notes += _basis(pairing.uploads)
    report.is_in_doubt = bool(doubtful) or outcomes.has_doubts or _has_strays(pairing, inquiry)
    report.scopes = lambda: scopes.of_position(report.tables, pairing, inquiry)
    report.overview = lambda: overview.of_position(
        offers, programs, quarters, _rejected_programs(pairing, inquiry)
    )
    return report


def reconcile(inquiry: Inquiry[Compact]) -> Report:
    """List each row that was sent, with GME's answer."""
    outcomes = Outcomes(Listing(inquiry.settings))
    pairing = pair_files(inquiry, outcomes)
    book = book_of(pairing, inquiry, outcomes)
    book.report_doubled(only_active=False)
    later = sequels(pairing)
    for upload in pairing.uploads:
        for index in upload.indexes:
            kind = KIND_OF[upload.request.entry_types[index]]
            row = upload.row(index)
            day = book.day_of(row["offer_id"]) if kind is CHANGE else row.get("flow_date")
            if day is None or inquiry.covers(day):
                extras = upload.request.extras.get(index, {})
                line = outcomes.add(kind, row | extras, upload.path, extras)
                line |= _outcome(Entry(upload, index), later, is_offer=kind is OFFER)
        outcomes.cannot_hold(upload.request.losses, upload.path)
    outcomes.note_unanswered(outcomes.unanswered_files(), has_unpaired=bool(pairing.unpaired))
    accepted = [row for row in outcomes.lines.get(OFFER, ()) if row["outcome"] is Verdict.ACCEPTED]
    if without_id := sum(row["offer_id"] is None for row in accepted):
        outcomes.notes.append(f"no file gives the id of {counted(without_id, 'accepted offer')}")
    if any(_is_to_correct(row) for row in outcomes.lines.get(PROGRAM, ())):
        outcomes.notes.append(_FOR_REJECTED_PROGRAMS)
    outcomes.notes += _basis(pairing.uploads)

    def with_nominations() -> Overview:
        programs = nominated(pairing, inquiry, Outcomes(outcomes.listing))
        offers = [
            row for row in outcomes.lines.get(OFFER, ()) if row["outcome"] is Verdict.UNANSWERED
        ]
        return overview.of_reconciliation(outcomes.overview(), offers, programs)

    report = replace(outcomes.report(), accepted=book.to_change, overview=with_nominations)
    report.is_in_doubt |= _has_strays(pairing, inquiry)
    report.scopes = lambda: scopes.of_reconciliation(report.tables, pairing, book, inquiry)
    return report


def _outcome(entry: Entry, later: Sequels, *, is_offer: bool) -> dict[str, Any]:
    """Give the columns that `reconcile` adds to a row that was sent."""
    answer = entry.upload.answers[entry.number]
    link = entry.upload.links[entry.number]
    values = {
        "outcome": answer.verdict,
        "reason": answer.reason,
        "reason_text": answer.reason_text,
        "answer_file": link.path if link else None,
        "answered_at": link.at if link else None,
        "paired_by": link.how if link else None,
        "superseded_by": later.superseded.get(entry),
    }
    if is_offer:
        return values | {"offer_id": answer.offer_id, "later_offer": later.later_offers.get(entry)}
    return values


def _is_to_correct(row: dict[str, Any]) -> bool:
    return row["outcome"] is Verdict.REJECTED and not row["superseded_by"]


def _has_strays(pairing: Pairing, question: Question) -> bool:
    return any(file.message.may_concern(question) for file in pairing.strays)


def _rejected_programs(pairing: Pairing, question: Question) -> list[dict[str, Any]]:
    """List each rejected program that was not sent again, with its file and GME's reason."""
    if question.kind == STANDING.name:
        return []
    entries = [
        Entry(upload, index)
        for upload in pairing.uploads
        for index, answer, _ in upload.entries(Program._body)
        if answer.verdict is Verdict.REJECTED and question.covers(upload.row(index)["flow_date"])
    ]
    later = sequels(pairing).superseded if entries else {}
    rows = []
    for entry in entries:
        if entry not in later:
            answer = entry.upload.answers[entry.number]
            reason = answer.reason_text or answer.reason
            rows.append(
                entry.upload.row(entry.number) | {"file": entry.upload.path, "reason": reason}
            )
    return rows


def _count(rows: Sequence[dict[str, Any]], noun: str, verb: str) -> str:
    doubtful = sum(row["state"] == IN_DOUBT for row in rows)
    return f"{counted(len(rows), noun)} {verb}" + (f", {doubtful} in doubt" if doubtful else "")


def _basis(uploads: Sequence[Upload]) -> list[str]:
    """Say which outcomes rest on a person's word."""
    links = {link for upload in uploads for link in set(upload.links) if link}
    notes = []
    if any(link.how == BY_USER for link in links):
        notes.append("the outcomes depend on the pairs that you named")
    if count := sum(link.how == BY_RESOLVE for link in links):
        notes.append(f"the outcome of {counted(count, 'file')} is as `resolve` recorded it")
    return notes
