"""LTS's answers to `reconcile` and `position`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from xmltools import periods
from xmltools.gme.lts import overview
from xmltools.gme.lts.digests import KIND_OF
from xmltools.gme.lts.kinds import CHANGE, OFFER
from xmltools.gme.lts.messages import Program
from xmltools.gme.lts.nominations import nominated
from xmltools.gme.lts.pairing import BY_ELIMINATION, BY_USER, Pairing, Sent
from xmltools.gme.lts.position_kinds import IN_DOUBT, NOMINATED, STANDING
from xmltools.gme.lts.resending import Entry, superseded
from xmltools.gme.lts.standing import Book
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.kinds import Listing
from xmltools.tables.columns import Table
from xmltools.tables.overview import Overview
from xmltools.wording import counted


def position(inquiry: Inquiry) -> Report:
    """The offers that stand, and what is nominated."""
    outcomes = Outcomes(Listing(inquiry.settings))
    pairing = Pairing(inquiry, outcomes)
    offers, programs = [], []
    report = Report(findings=outcomes.findings, notes=outcomes.notes)
    if inquiry.kind in (None, STANDING.name):
        offers = Book(pairing, inquiry, outcomes).standing(report.notes)
        report.tables.append(STANDING.table(offers))
        report.summary.append(_count(offers, "offer", f"standing at {periods.clock(inquiry.at)}"))
    if inquiry.kind in (None, NOMINATED.name):
        programs = nominated(pairing, inquiry, outcomes)
        report.tables.append(Table(NOMINATED.name, NOMINATED.columns, programs))
        report.summary.append(_count(programs, "period", "nominated"))
    pending = {row["pending_file"] for row in (*offers, *programs)}
    _note_unanswered([each.path for each in pairing.sent if each.path in pending], outcomes)
    report.notes += _basis(pairing.sent, inquiry)
    report.is_in_doubt = bool(pairing.strays) or any(
        row["state"] == IN_DOUBT for row in (*offers, *programs)
    )
    report.overview = lambda: overview.of_position(
        offers, programs, _rejected_programs(pairing, inquiry)
    )
    return report


def reconcile(inquiry: Inquiry) -> Report:
    """Each row that was sent, with GME's answer."""
    outcomes = Outcomes(Listing(inquiry.settings))
    pairing = Pairing(inquiry, outcomes)
    sent = pairing.sent
    book, later = Book(pairing, inquiry, outcomes), superseded(sent)
    for each in sent:
        for index, (answer, link) in enumerate(zip(each.answers, each.links, strict=True)):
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
            line["answer_file"], line["answered_at"], line["paired_by"] = link or (None,) * 3
            line["superseded_by"] = later.get(Entry(each, index))
        outcomes.cannot_hold(each.request.losses, each.path)
    lines = [line for each in outcomes.lines.values() for line in each]
    _note_unanswered((line["file"] for line in lines if not line["paired_by"]), outcomes)
    accepted = [row for row in outcomes.lines.get(OFFER, ()) if row["outcome"] is Verdict.ACCEPTED]
    if without_id := sum(row["offer_id"] is None for row in accepted):
        outcomes.notes.append(f"GME gave no id for {counted(without_id, 'accepted offer')}")
    outcomes.notes += _basis(sent, inquiry)

    def with_nominations() -> Overview:
        programs = nominated(pairing, inquiry, Outcomes(outcomes.listing))
        return overview.with_nominations(outcomes.overview(), programs)

    return replace(outcomes.report(), accepted=book.to_change, overview=with_nominations)


def _rejected_programs(pairing: Pairing, inquiry: Inquiry) -> list[str]:
    """The file of each rejected program that nothing has replaced."""
    entries = [
        Entry(sent, index)
        for sent in (pairing.sent if inquiry.kind != STANDING.name else ())
        for index, answer, _ in sent.entries(Program._body)
        if answer.verdict is Verdict.REJECTED and inquiry.covers(sent.row(index)["flow_date"])
    ]
    later = superseded(pairing.sent) if entries else {}
    return [entry.sent.path for entry in entries if entry not in later]


def _note_unanswered(paths: Iterable[str], outcomes: Outcomes) -> None:
    outcomes.note_each([f"{path} has no answer" for path in dict.fromkeys(paths)], "file")


def _count(rows: Sequence[dict[str, Any]], noun: str, verb: str) -> str:
    doubtful = sum(row["state"] == IN_DOUBT for row in rows)
    return f"{counted(len(rows), noun)} {verb}" + (f", {doubtful} in doubt" if doubtful else "")


def _basis(sent: Sequence[Sent], inquiry: Inquiry) -> list[str]:
    """What the outcomes rest on, where the files do not name each other."""
    hows = Counter(link.how for each in sent for link in set(each.links) if link)
    notes = []
    if hows[BY_USER]:
        notes.append(
            "nothing in an LTS acknowledgement proves which request it answers: "
            "the outcomes rest on the pairs that you named"
        )
    if count := hows[BY_ELIMINATION]:
        minutes = counted(inquiry.settings.lts.pair_minutes or 15, "minute")
        notes.append(
            f"{counted(count, 'answer')} paired by times, counts, types and offer ids, assuming "
            f"that each file was uploaded once, within {minutes} of being built"
        )
    return notes
