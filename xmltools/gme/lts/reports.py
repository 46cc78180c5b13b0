"""LTS's answers to `reconcile` and `position`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xmltools import periods
from xmltools.gme.lts import overview
from xmltools.gme.lts.book import book_of
from xmltools.gme.lts.kinds import CHANGE, OFFER, PROGRAM
from xmltools.gme.lts.messages import Program
from xmltools.gme.lts.nominations import nominated
from xmltools.gme.lts.outlines import KIND_OF
from xmltools.gme.lts.pairing import BY_RESOLVE, BY_USER, Pairing, pair_files
from xmltools.gme.lts.position_kinds import IN_DOUBT, NOMINATED, STANDING
from xmltools.gme.lts.resending import Entry, sequels
from xmltools.gme.lts.uploads import Sent
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.kinds import Listing
from xmltools.tables.columns import Table
from xmltools.tables.overview import Overview
from xmltools.wording import counted

_FOR_REJECTED_PROGRAMS = (
    "for the rejected programs, build your present sheet with --changes-from: "
    "their old values may be out of date"
)


def position(inquiry: Inquiry) -> Report:
    """The offers that stand, and what is nominated."""
    outcomes = Outcomes(Listing(inquiry.settings))
    pairing = pair_files(inquiry, outcomes)
    offers, programs = [], []
    report = Report([], outcomes.findings, outcomes.disagreements, notes=outcomes.notes)
    if inquiry.kind in (None, STANDING.name):
        book = book_of(pairing, inquiry, outcomes)
        offers = book.standing(report.notes)
        book.report_doubled(only_standing=True)
        report.tables.append(STANDING.table(offers))
        report.summary.append(_count(offers, "offer", f"standing at {periods.clock(inquiry.at)}"))
    if inquiry.kind in (None, NOMINATED.name):
        programs = nominated(pairing, inquiry, outcomes)
        report.tables.append(Table(NOMINATED.name, NOMINATED.columns, programs))
        report.summary.append(_count(programs, "period", "nominated"))
    pending = {row["pending_file"] for row in (*offers, *programs)}
    unanswered = [each.path for each in pairing.sent if each.path in pending]
    outcomes.note_unanswered(unanswered, has_unpaired=bool(pairing.unpaired))
    report.notes += _basis(pairing.sent)
    has_doubtful_row = any(row["state"] == IN_DOUBT for row in (*offers, *programs))
    report.is_in_doubt = has_doubtful_row or outcomes.has_doubts or _has_strays(pairing, inquiry)
    report.overview = lambda: overview.of_position(
        offers, programs, _rejected_programs(pairing, inquiry)
    )
    return report


def reconcile(inquiry: Inquiry) -> Report:
    """Each row that was sent, with GME's answer."""
    outcomes = Outcomes(Listing(inquiry.settings))
    pairing = pair_files(inquiry, outcomes)
    book, later = book_of(pairing, inquiry, outcomes), sequels(pairing)
    book.report_doubled(only_standing=False)
    for each in pairing.sent:
        for index in each.indexes:
            answer, link = each.answers[index], each.links[index]
            kind, row = KIND_OF[each.request.entry_types[index]], each.row(index)
            day = book.day_of(row["offer_id"]) if kind is CHANGE else row.get("flow_date")
            if day and not inquiry.covers(day):
                continue
            extras = each.request.extras.get(index, {})
            line = outcomes.add(kind, row | extras, each.path, extras)
            line.update(
                outcome=answer.verdict, reason=answer.reason, reason_text=answer.reason_text
            )
            if kind is OFFER:
                line["offer_id"] = answer.offer_id
                line["later_offer"] = later.later_offers.get(Entry(each, index))
            line["answer_file"], line["answered_at"], line["paired_by"] = (
                link[:3] if link else (None,) * 3
            )
            line["superseded_by"] = later.superseded.get(Entry(each, index))
        outcomes.cannot_hold(each.request.losses, each.path)
    outcomes.note_unanswered(outcomes.unanswered_files(), has_unpaired=bool(pairing.unpaired))
    accepted = [row for row in outcomes.lines.get(OFFER, ()) if row["outcome"] is Verdict.ACCEPTED]
    if without_id := sum(row["offer_id"] is None for row in accepted):
        outcomes.notes.append(f"no file gives the id of {counted(without_id, 'accepted offer')}")
    if any(_is_to_correct(row) for row in outcomes.lines.get(PROGRAM, ())):
        outcomes.notes.append(_FOR_REJECTED_PROGRAMS)
    outcomes.notes += _basis(pairing.sent)

    def with_nominations() -> Overview:
        programs = nominated(pairing, inquiry, Outcomes(outcomes.listing))
        return overview.with_nominations(outcomes.overview(), programs)

    report = replace(outcomes.report(), accepted=book.to_change, overview=with_nominations)
    report.is_in_doubt |= _has_strays(pairing, inquiry)
    return report


def _is_to_correct(row: dict[str, Any]) -> bool:
    return row["outcome"] is Verdict.REJECTED and not row["superseded_by"]


def _has_strays(pairing: Pairing, inquiry: Inquiry) -> bool:
    return any(file.message.may_concern(inquiry) for file in pairing.strays)


def _rejected_programs(pairing: Pairing, inquiry: Inquiry) -> list[str]:
    """The file of each rejected program that nothing has replaced."""
    entries = [
        Entry(sent, index)
        for sent in (pairing.sent if inquiry.kind != STANDING.name else ())
        for index, answer, _ in sent.entries(Program._body)
        if answer.verdict is Verdict.REJECTED and inquiry.covers(sent.row(index)["flow_date"])
    ]
    later = sequels(pairing).superseded if entries else {}
    return [entry.sent.path for entry in entries if entry not in later]


def _count(rows: Sequence[dict[str, Any]], noun: str, verb: str) -> str:
    doubtful = sum(row["state"] == IN_DOUBT for row in rows)
    return f"{counted(len(rows), noun)} {verb}" + (f", {doubtful} in doubt" if doubtful else "")


def _basis(sent: Sequence[Sent]) -> list[str]:
    """Say which outcomes rest on a person's word."""
    links = {link for each in sent for link in set(each.links) if link}
    notes = []
    if any(link.how == BY_USER for link in links):
        notes.append("the outcomes rest on the pairs that you named")
    if count := sum(link.how == BY_RESOLVE for link in links):
        notes.append(f"the outcome of {counted(count, 'file')} is as `resolve` recorded it")
    return notes
