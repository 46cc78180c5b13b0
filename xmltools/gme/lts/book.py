"""The book of our offers: each with its accepted changes, in the order of GME's answers."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

from xmltools import periods
from xmltools.gme.lts.codes import Execution, Operation, Status
from xmltools.gme.lts.compact import Reply
from xmltools.gme.lts.fills import DoubtfulFill, left_after
from xmltools.gme.lts.kinds import CHANGE, OFFER
from xmltools.gme.lts.messages import EXCHANGE, Offer, OfferManagement, OffersBasket
from xmltools.gme.lts.outlines import KIND_OF, TYPES
from xmltools.gme.lts.pairing import Link, Pairing, Upload
from xmltools.gme.lts.position_kinds import ACCEPTED, IN_DOUBT, STANDING
from xmltools.gme.lts.rules import gate_of
from xmltools.gme.lts.trade_rules import DOUBTFUL_FILL
from xmltools.gme.lts.trades import Trade
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.gme.rules import DOUBTFUL_ANSWER, UNKNOWN_OFFER
from xmltools.pipeline.inquiries import Question, Report
from xmltools.pipeline.reading import Checked
from xmltools.tables.columns import Table
from xmltools.wording import counted, listed

NO_FILLS = "LTS files do not show fills, so an offer listed here may have traded"
_UNNAMED_FILLS = "an offer listed here may have traded: no offer is known for {}"
_EDITED = ("quantity", "price", "hidden_quantity", "delta_price")
_NO_CHANGES = KIND_OF.keys() - {OfferManagement._body}
"""The types of transaction that hold no change. A basket may hold some."""
_TO_RECOGNISE = ("flow_date", "zone", "unit", "interval", "resolution", "side")
_STATUS_AFTER = {Operation.HIDE: Status.HIDDEN, Operation.DISCOVER: Status.ACTIVE}


def effect(change: dict[str, Any]) -> dict[str, Any] | None:
    """Give the values that a change sets. None if its operation is not known."""
    operation = change["operation"]
    if operation is Operation.EDIT:
        return {name: change[name] for name in _EDITED if change[name] is not None}
    if operation is Operation.REVOKE:
        return {"is_revoked": True}
    return {"status": _STATUS_AFTER[operation]} if isinstance(operation, Operation) else None


@dataclass
class _Change:
    upload: Upload
    row: dict[str, Any]
    link: Link | None
    """None if it is unanswered."""

    @property
    def at(self) -> datetime:
        return self.link.at if self.link else self.upload.request.written_at


def book_of(pairing: Pairing, question: Question, outcomes: Outcomes) -> "Book":
    """Enter the offers, and apply the changes."""
    book = Book(question, outcomes)
    changes = []
    for upload in sorted(pairing.uploads, key=lambda each: each.request.written_at):
        for index, answer, _ in upload.entries(Offer._body):
            if answer.verdict is not Verdict.REJECTED:
                book.add(upload, index)
        for index, answer, link in upload.entries(OfferManagement._body):
            if answer.verdict is not Verdict.REJECTED:
                is_accepted = answer.verdict is Verdict.ACCEPTED
                changes.append(_Change(upload, upload.row(index), link if is_accepted else None))
    senders = {upload.request.sender for upload in pairing.uploads}
    strays = pairing.strays
    for file in strays:
        book.add_stray_offers(file, senders)
    changes.sort(key=lambda change: change.at)
    book.add_unknown_offers(changes)
    for change in changes:
        book.apply(change)
    for file in strays:
        book.apply_stray_changes(file, senders)
    return book


class Book:
    """All offers that were not rejected, whether they are still active or not."""

    def __init__(self, question: Question, outcomes: Outcomes) -> None:
        self._question = question
        self._outcomes = outcomes
        self._offers: list[dict[str, Any]] = []
        self._by_id: dict[int | None, list[dict[str, Any]]] = defaultdict(list)
        self._by_entry: dict[tuple[Upload, int], dict[str, Any]] = {}
        """Only for the requests that went up more than once."""
        self._latest: dict[tuple[int, str], Link] = {}
        """For each value of each offer, the answer that last changed it."""
        self._fills_note: str | None = NO_FILLS

    def day_of(self, offer_id: int) -> date | None:
        """Give the flow date of an offer, if the files tell it."""
        offers = self._by_id.get(offer_id, [])
        return offers[0]["flow_date"] if len(offers) == 1 else None

    def active_offers(self) -> tuple[list[dict[str, Any]], list[str]]:
        """List the rows of `lts-standing`, and the notes that say what has ended."""
        rows = []
        notes = []
        ended = Counter[str]()
        for offer in filter(self._is_wanted, self._offers):
            if cause := self._end_now(offer):
                ended[cause] += 1
            else:
                rows.append(offer)
        if ended:
            causes = listed((f"{count} {cause}" for cause, count in ended.items()), "and")
            notes.append(f"offers no longer in the book: {causes}")
        if count := sum(offer["flow_date"] is None for offer in rows):
            notes.append(f"the request of {counted(count, 'offer')} is not among the files")
        if rows and self._fills_note:
            notes.append(self._fills_note)
        return rows, notes

    def _end_now(self, offer: dict[str, Any]) -> str | None:
        """Say why an offer is not active at the time asked for. None if it is."""
        at = self._question.at
        if cause := _end(offer, at):
            return cause
        if offer.get("is_filled"):
            return "traded"
        gate = gate_of(Offer, self._question.settings)
        start = offer["delivery_start"]
        if gate is not None and start and start - gate <= at:
            return "past the gate"
        return None

    def apply_trades(self, trades: Sequence[Trade]) -> None:
        """Take from each offer what the trades that name it have filled."""
        by_offer = defaultdict(list)
        for trade in trades:
            # An id may be given anew on another day.
            if trade.offer_id:
                by_offer[trade.flow_date, trade.offer_id].append(trade)
        applied: set[Trade] = set()
        for offer in self._offers:
            if own := by_offer.get((offer["flow_date"], str(offer["offer_id"]))):
                applied.update(own)
                self._fill(offer, own)
        unnamed = len(trades) - len(applied)
        self._fills_note = _UNNAMED_FILLS.format(counted(unnamed, "trade")) if unnamed else None

    def _fill(self, offer: dict[str, Any], trades: Sequence[Trade]) -> None:
        try:
            left = left_after(offer, trades)
        except DoubtfulFill as cause:
            offer["state"] = IN_DOUBT
            if not self._end_now(offer):
                message = f"the offer {offer['offer_id']} is in doubt: {cause}"
                self._outcomes.warn(DOUBTFUL_FILL, message, offer["file"])
            return
        # An edit that is in doubt may have raised the quantity.
        offer |= left | {"is_filled": left["is_filled"] and offer["state"] == ACCEPTED}

    def report_doubled(self, *, only_active: bool) -> None:
        """Report the offers of a second upload. Revoking either of the two settles one."""
        by_path = defaultdict(list)
        for (upload, index), offer in self._by_entry.items():
            if not (upload.is_doubled(index) and self._is_wanted(offer)):
                continue
            earlier = [(each, index) for each in upload.earlier(index)]
            twins = [self._by_entry[entry] for entry in earlier if entry in self._by_entry]
            is_alone = bool(twins) and all(twin.get("is_revoked") for twin in twins)
            is_settled = is_alone or self._end_now(offer) is not None
            if not (only_active and is_settled):
                by_path[upload.path].append(offer["offer_id"])
        for path, offer_ids in by_path.items():
            self._outcomes.report_doubled(path, offer_ids)

    def to_change(self) -> Report:
        """List the active offers that have an id, as `lts-change` without the operation."""
        by_name = {column.name: column for column in (*OFFER.columns, *CHANGE.columns)}
        names = {name: name for name in ("offer_id", "operator", *_TO_RECOGNISE)}
        # Under their own names, these two would be read as the values of an edit.
        names |= {f"offered_{name}": name for name in ("quantity", "price")}
        columns = [replace(by_name[source], name=name) for name, source in names.items()]
        # A change is the sender's, also where the offer was made for another operator.
        names["operator"] = "sender"
        offers, notes = self.active_offers()
        known = [offer for offer in offers if offer["offer_id"] is not None]
        if without_id := len(offers) - len(known):
            notes.append(
                f"--accepted is incomplete: it leaves out {counted(without_id, 'offer')} without "
                "an id, which only GME's screen shows"
            )
        if doubtful := sum(offer["state"] == IN_DOUBT for offer in known):
            notes.append(f"the terms of {counted(doubtful, 'offer')} with an id are in doubt")
        rows = [{name: offer[source] for name, source in names.items()} for offer in known]
        table = Table(CHANGE.name, columns, rows)
        return Report([table], notes=notes, is_in_doubt=bool(without_id or doubtful))

    def add(self, upload: Upload, index: int) -> None:
        """Enter one of our own offers."""
        answer = upload.answers[index]
        offer = dict.fromkeys(column.name for column in STANDING.columns) | upload.row(index)
        offer |= {"offer_id": answer.offer_id, "state": ACCEPTED, "file": upload.path}
        offer |= {"sender": upload.request.sender, "written_at": upload.request.written_at}
        if answer.verdict is Verdict.UNANSWERED:
            offer |= {"state": IN_DOUBT, "pending_file": upload.path}
        self._offers.append(offer)
        if len(upload.repeats) > 1:
            self._by_entry[upload, index] = offer
        if answer.offer_id is not None:
            for other in self._by_id[answer.offer_id]:
                if other["flow_date"] == offer["flow_date"]:
                    self._put_in_doubt(
                        [other, offer], f"an offer of {other['file']} has the same id"
                    )
            self._by_id[answer.offer_id].append(offer)

    def add_stray_offers(self, file: Checked[Reply], senders: set[str]) -> None:
        """Enter what GME accepted from a request that is not here, so that it can be revoked."""
        reply = file.message
        sender = _sender(reply, senders)
        for answer in reply.answers:
            if answer.verdict is Verdict.REJECTED:
                continue
            name = TYPES.get(answer.type or "")
            if name == OffersBasket._body:
                self._add_unseen(None, file.path, reply.written_at, sender)
            elif name in (Offer._body, None) and not self._may_be_known(answer.offer_id, reply):
                self._add_unseen(answer.offer_id, file.path, reply.written_at, sender)

    def _may_be_known(self, offer_id: int | None, reply: Reply) -> bool:
        """An id may be given anew once its offer has ended."""
        return any(not _end(each, reply.written_at) for each in self._by_id.get(offer_id, ()))

    def add_unknown_offers(self, changes: Sequence[_Change]) -> None:
        """A change to an id that no answer names may be for any earlier offer without an id."""
        unknown = [change for change in changes if change.row["offer_id"] not in self._by_id]
        times = [change.upload.request.written_at for change in unknown]
        for offer in self._offers:
            if offer["offer_id"] is None and any(_may_be_active(offer, at) for at in times):
                offer["state"] = IN_DOUBT
        for change in unknown:
            offer_id = change.row["offer_id"]
            upload = change.upload
            message = f"changes the offer {offer_id}, which no answer here names"
            self._outcomes.warn(UNKNOWN_OFFER, message, upload.path)
            if change.link and offer_id not in self._by_id:
                self._add_unseen(offer_id, upload.path, change.link.at, upload.request.sender)

    def _add_unseen(
        self, offer_id: int | None, path: str, at: datetime, sender: str | None
    ) -> None:
        """Its terms are not known. The market trades today and tomorrow, so it ends by then."""
        day = at.astimezone(periods.ROME).date()
        offer = dict.fromkeys(column.name for column in STANDING.columns)
        offer |= {"offer_id": offer_id, "state": IN_DOUBT, "file": path, "sender": sender}
        offer |= {"written_at": at, "possible_days": (day, day + timedelta(days=1))}
        self._offers.append(offer)
        if offer_id is not None:
            self._by_id[offer_id].append(offer)

    def _is_wanted(self, offer: dict[str, Any]) -> bool:
        days = offer.get("possible_days") or [offer["flow_date"]]
        return any(self._question.covers(day) for day in days)

    def apply(self, change: _Change) -> None:
        """Apply one of our own changes. They must come in the order of GME's answers."""
        offer_id = change.row["offer_id"]
        values = effect(change.row)
        offers = self._by_id.get(offer_id, [])
        if change.link is None:
            for offer in offers:
                offer |= {"state": IN_DOUBT, "pending_file": change.upload.path}
        elif values is None:
            self._put_in_doubt(offers, f"the operation {change.row['operation']} is not known")
        elif len(offers) > 1:
            self._put_in_doubt(
                offers, f"{change.upload.path} changes an id that several offers have"
            )
        elif offers:
            for name, value in values.items():
                before = self._latest.get((offer_id, name), change.link)
                is_tied = before != change.link and not before.precedes(change.link)
                if is_tied and offers[0][name] != value:
                    self._put_in_doubt(offers, "GME accepted two changes at the same time")
                offers[0][name] = value
                self._latest[offer_id, name] = change.link
                if name in ("quantity", "hidden_quantity"):
                    offers[0]["resized_at"] = change.link.at

    def apply_stray_changes(self, file: Checked[Reply], senders: set[str]) -> None:
        """An accepted change without a request is for the offer that it names, or else for any."""
        reply = file.message
        is_for_any = False
        for answer in dict.fromkeys(reply.answers):
            if answer.verdict is Verdict.REJECTED or TYPES.get(answer.type or "") in _NO_CHANGES:
                continue
            if answer.type in TYPES and answer.offer_id in self._by_id:
                cause = "GME accepted a change to it that is not among the files"
                self._put_in_doubt(self._by_id[answer.offer_id], cause)
                continue
            is_for_any = True
            if answer.offer_id is not None and answer.is_about(OfferManagement._body):
                sender = _sender(reply, senders)
                self._add_unseen(answer.offer_id, file.path, reply.written_at, sender)
        if is_for_any:
            for offer in self._offers:
                if _may_be_active(offer, reply.written_at):
                    offer["state"] = IN_DOUBT

    def _put_in_doubt(self, offers: Sequence[dict[str, Any]], cause: str) -> None:
        for offer in offers:
            offer["state"] = IN_DOUBT
        if offers and self._is_wanted(offers[-1]):
            message = f"the offer {offers[-1]['offer_id']} is in doubt: {cause}"
            self._outcomes.warn(DOUBTFUL_ANSWER, message, offers[-1]["file"])


def _sender(reply: Reply, senders: set[str]) -> str | None:
    """GME may address an answer to itself. It is then taken for the desk's one operator."""
    if reply.receiver != EXCHANGE:
        return reply.receiver
    return next(iter(senders)) if len(senders) == 1 else None


def _may_be_active(offer: dict[str, Any], at: datetime) -> bool:
    return at >= offer["written_at"] and not _end(offer, at)


def _end(offer: dict[str, Any], at: datetime) -> str | None:
    """Say why an offer is no longer active at a time. None if it still is."""
    if offer.get("is_revoked"):
        return "revoked"
    if days := offer.get("possible_days"):
        return "past" if at.astimezone(periods.ROME).date() > days[-1] else None
    if offer["execution"] in (Execution.IOC, Execution.FOK):
        return "ioc or fok"
    if offer["expiry"] and offer["expiry"] <= at:
        return "expired"
    return "past" if offer["delivery_start"] and offer["delivery_start"] <= at else None
