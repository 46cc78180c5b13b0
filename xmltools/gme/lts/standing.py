"""The offers that stand: each with its accepted changes, in the order of GME's answers."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from xmltools.gme.lts.codes import Execution, Operation, Status
from xmltools.gme.lts.digests import KIND_OF, TYPES, Reply
from xmltools.gme.lts.kinds import CHANGE, OFFER
from xmltools.gme.lts.messages import Offer, OfferManagement
from xmltools.gme.lts.pairing import Link, Pairing, Sent
from xmltools.gme.lts.position_kinds import ACCEPTED, IN_DOUBT, STANDING
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.inquiries import Inquiry
from xmltools.tables.columns import Table
from xmltools.wording import counted, listed

NO_FILLS = "LTS files do not show fills, so an offer that stands here may have traded"
_EDITED = ("quantity", "price", "hidden_quantity", "delta_price")
_NO_CHANGES = KIND_OF.keys() - {OfferManagement._body}
"""The types of transaction that hold no change. A basket may hold some."""
_STATUS_AFTER = {Operation.HIDE: Status.HIDDEN, Operation.DISCOVER: Status.ACTIVE}


def effect(change: dict[str, Any]) -> dict[str, Any] | None:
    """The values that a change gives its offer. None if its operation is not known."""
    operation = change["operation"]
    if operation is Operation.EDIT:
        return {name: change[name] for name in _EDITED if change[name] is not None}
    if operation is Operation.REVOKE:
        return {"is_revoked": True}
    return {"status": _STATUS_AFTER[operation]} if isinstance(operation, Operation) else None


@dataclass
class _Change:
    sent: Sent
    row: dict[str, Any]
    link: Link | None
    """None if it is unanswered."""


class Book:
    """All offers that were not rejected, whether they still stand or not."""

    def __init__(self, pairing: Pairing, inquiry: Inquiry, outcomes: Outcomes) -> None:
        self._inquiry, self._outcomes = inquiry, outcomes
        self._offers: list[dict[str, Any]] = []
        self._by_id: dict[int | None, list[dict[str, Any]]] = defaultdict(list)
        changes = []
        for each in sorted(pairing.sent, key=lambda each: each.request.written_at):
            for index, answer, _ in each.entries(Offer._body):
                if answer.verdict is not Verdict.REJECTED:
                    self._add(each, index)
            for index, answer, link in each.entries(OfferManagement._body):
                if answer.verdict is not Verdict.REJECTED:
                    is_accepted = answer.verdict is Verdict.ACCEPTED
                    changes.append(_Change(each, each.row(index), link if is_accepted else None))
        self._latest: dict[tuple[int, str], Link] = {}
        """For each value of each offer, the answer that last changed it."""
        changes.sort(key=lambda c: c.link.at if c.link else c.sent.request.written_at)
        for change in changes:
            self._apply(change)
        for reply in pairing.strays:
            self._apply_stray(reply)
        self._report_unknown([c for c in changes if c.row["offer_id"] not in self._by_id])

    def day_of(self, offer_id: int) -> date | None:
        """The flow date of an offer, if the files tell it."""
        offers = self._by_id.get(offer_id, [])
        return offers[0]["flow_date"] if len(offers) == 1 else None

    def standing(self, notes: list[str]) -> list[dict[str, Any]]:
        """The rows of `lts-standing`, with their `sender`. The notes say what has ended."""
        rows, ended = [], Counter[str]()
        for offer in (each for each in self._offers if self._inquiry.covers(each["flow_date"])):
            if cause := _end(offer, self._inquiry.at):
                ended[cause] += 1
            else:
                rows.append(offer)
        if ended:
            causes = listed((f"{count} {cause}" for cause, count in ended.items()), "and")
            notes.append(f"offers that no longer stand: {causes}")
        if rows:
            notes.append(NO_FILLS)
        return rows

    def to_change(self, notes: list[str]) -> Table:
        """The offers that may stand and have an id, as `lts-change` without the operation."""
        by_name = {column.name: column for column in (*OFFER.columns, *CHANGE.columns)}
        same = [
            "offer_id",
            "operator",
            "flow_date",
            "zone",
            "unit",
            "interval",
            "resolution",
            "side",
        ]
        # Under their own names, these two would be read as the values of an edit.
        names = {name: name for name in same} | {f"offered_{n}": n for n in ("quantity", "price")}
        columns = [replace(by_name[source], name=name) for name, source in names.items()]
        # A change is the sender's, also where the offer was made for another operator.
        names["operator"] = "sender"
        offers = self.standing(notes)
        known = [offer for offer in offers if offer["offer_id"] is not None]
        if len(known) < len(offers):
            notes.append(
                f"--accepted leaves out {counted(len(offers) - len(known), 'offer')} without an id"
            )
        if count := sum(offer["state"] == IN_DOUBT for offer in known):
            notes.append(f"the terms of {counted(count, 'offer')} with an id are in doubt")
        rows = [{name: offer[source] for name, source in names.items()} for offer in known]
        return Table(CHANGE.name, columns, rows)

    def _add(self, sent: Sent, index: int) -> None:
        answer = sent.answers[index]
        offer = dict.fromkeys(column.name for column in STANDING.columns) | sent.row(index)
        offer |= {"offer_id": answer.offer_id, "state": ACCEPTED, "file": sent.path}
        offer |= {"sender": sent.request.sender, "written_at": sent.request.written_at}
        if answer.verdict is Verdict.UNANSWERED:
            offer |= {"state": IN_DOUBT, "pending_file": sent.path}
        self._offers.append(offer)
        if answer.offer_id is not None:
            for other in self._by_id[answer.offer_id]:
                if other["flow_date"] == offer["flow_date"]:
                    self._put_in_doubt(
                        [other, offer], f"an offer of {other['file']} has the same id"
                    )
            self._by_id[answer.offer_id].append(offer)

    def _apply(self, change: _Change) -> None:
        offer_id, values = change.row["offer_id"], effect(change.row)
        offers = self._by_id.get(offer_id, [])
        if change.link is None:
            for offer in offers:
                offer |= {"state": IN_DOUBT, "pending_file": change.sent.path}
        elif values is None:
            self._put_in_doubt(offers, f"the operation {change.row['operation']} is not known")
        elif len(offers) > 1:
            self._put_in_doubt(offers, f"{change.sent.path} changes an id that several offers have")
        elif offers:
            for name, value in values.items():
                before = self._latest.get((offer_id, name), change.link)
                is_tied = before != change.link and before.at == change.link.at
                if is_tied and offers[0][name] != value:
                    self._put_in_doubt(offers, "GME accepted two changes at the same time")
                offers[0][name], self._latest[offer_id, name] = value, change.link

    def _apply_stray(self, reply: Reply) -> None:
        """An accepted change without a request is for the offer that it names, or else for any."""
        is_for_any = False
        for answer in dict.fromkeys(reply.answers):
            if answer.verdict is Verdict.REJECTED or TYPES.get(answer.type or "") in _NO_CHANGES:
                continue
            if answer.offer_id in self._by_id:
                cause = "GME accepted a change to it that is not among the files"
                self._put_in_doubt(self._by_id[answer.offer_id], cause)
            else:
                is_for_any = True
        for offer in self._offers if is_for_any else ():
            if _may_stand(offer, reply.written_at):
                offer["state"] = IN_DOUBT

    def _put_in_doubt(self, offers: Sequence[dict[str, Any]], cause: str) -> None:
        for offer in offers:
            offer["state"] = IN_DOUBT
        for offer in offers[-1:]:
            if self._inquiry.covers(offer["flow_date"]):
                message = f"the offer {offer['offer_id']} is in doubt: {cause}"
                self._outcomes.warn("doubtful-answer", message, offer["file"])

    def _report_unknown(self, changes: Sequence[_Change]) -> None:
        """Such a change may be for any earlier offer whose id we do not have."""
        for change in changes:
            message = f"changes the offer {change.row['offer_id']}, which no answer here names"
            self._outcomes.warn("unknown-offer", message, change.sent.path)
        times = [change.sent.request.written_at for change in changes]
        for offer in (offer for offer in self._offers if offer["offer_id"] is None):
            if any(_may_stand(offer, at) for at in times):
                offer["state"] = IN_DOUBT


def _may_stand(offer: dict[str, Any], at: datetime) -> bool:
    return at >= offer["written_at"] and not _end(offer, at)


def _end(offer: dict[str, Any], at: datetime) -> str | None:
    """Why an offer no longer stands at a time."""
    if offer.get("is_revoked"):
        return "revoked"
    if offer["execution"] in (Execution.IOC, Execution.FOK):
        return "ioc or fok"
    if offer["expiry"] and offer["expiry"] <= at:
        return "expired"
    return "past" if offer["delivery_start"] and offer["delivery_start"] <= at else None
