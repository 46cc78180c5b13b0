"""Joins MTE's offers with their acknowledgements and matches, which name each other."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any

from xmltools import amounts
from xmltools.files.rules import CONFLICTING_FILES
from xmltools.findings import Place, error
from xmltools.gme.envelope import Outcome, reasons, refusal_reasons
from xmltools.gme.mte.kinds import KINDS, OTC
from xmltools.gme.mte.messages import (
    FunctionalAcknowledgement,
    Match,
    MatchedOffer,
    Message,
    OtcOffer,
)
from xmltools.gme.mte.products import Product, known_product
from xmltools.gme.mte.rows import side_of
from xmltools.gme.mte.rules import OTHER_TERMS
from xmltools.gme.outcomes import Outcomes, Verdict, distinct
from xmltools.gme.resolutions import resolution_in
from xmltools.gme.rules import DOUBTFUL_ANSWER, STRAY_REPLY
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.market import Fit
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import answered_stem, request_stem


@dataclass
class Sent:
    """One of our offers, with what the files say about it."""

    offer: OtcOffer
    row: dict[str, Any]
    """Its row in `reconcile`."""
    sent_at: datetime | None
    verdicts: set[Verdict] = field(default_factory=set)
    matched: int = 0
    message_code: str | None = None
    again: list["Sent"] = field(default_factory=list)
    """The same offer at each further upload of its file."""
    answers: set[tuple[object, ...]] = field(default_factory=set)
    """The status and the id of each answer, or its time if it has no id."""

    def is_named(self, reference: str) -> bool:
        """Tell whether a notice with this reference can be about it."""
        code = self.offer.transaction_code
        return code is None or reference in (code, self.message_code)


@dataclass
class Trade:
    """Our part in one match, on the terms that GME's notice gives."""

    match: Match
    part: MatchedOffer
    path: str
    notified_at: datetime | None
    offer: OtcOffer | None = None
    """None for a screen trade, and for an offer whose file was not given."""
    side: str | None = None
    """`buy` or `sell`, if it is known."""

    @property
    def contracts(self) -> int:
        """Without a sign."""
        return abs(self.part.matched_quantity)

    @property
    def product(self) -> Product | None:
        """As the notice names it, or else as our offer does."""
        return known_product(self.match.product or (self.offer and self.offer.product))

    @property
    def price(self) -> Decimal | None:
        """As the notice gives it, or else as our offer does."""
        return self.offer.price if self.part.price is None and self.offer else self.part.price

    def __str__(self) -> str:
        return f"the match {self.match.match_id} of the offer {self.part.offer_id}"


class Join:
    """The offers and trades in some files. Rows and warnings go to `outcomes`."""

    def __init__(self, inquiry: Inquiry, outcomes: Outcomes) -> None:
        self.files = distinct(inquiry.files, outcomes, inquiry.records)
        self.sent: list[Sent] = []
        self._outcomes, self._records = outcomes, inquiry.records
        self._by_code: dict[str, Sent] = {}
        self._by_message: dict[str, list[Sent]] = {}
        self._by_id: dict[str, Sent] = {}
        self._of_request: dict[Message, list[Sent]] = {}
        of_file = {file.path: self._enter(file) for file in self.files}
        # Acknowledgements go first, since they give the ids that a match may use.
        for file in self.files:
            self._acknowledge(file)
        self.trades = self._distinct_trades()
        for trade in self.trades:
            self._link(trade)
        for sent in self.sent:
            self._conclude(sent)
        for path, offers in of_file.items():
            self._apply_resolution(offers, path)

    def _enter(self, file: Checked) -> list[Sent]:
        rows, message = self._outcomes.open(file, KINDS), file.message
        offers = [
            Sent(part, rows[id(part)], message.written_at, message_code=message.code)
            for part in message.transactions
            if isinstance(part, OtcOffer)
        ]
        self.sent += offers
        if offers and (first := self._of_request.setdefault(message, offers)) is not offers:
            for sent, again in zip(first, offers, strict=True):
                sent.again.append(again)
            return offers
        for sent in offers:
            if message.code:
                self._by_message.setdefault(message.code, []).append(sent)
            code = sent.offer.transaction_code
            if code and (other := self._by_code.setdefault(code, sent)) is not sent:
                self._conflict(f"{other.row['file']} also has the transaction {code}", file.path)
        return offers

    def _upload_for(
        self, sent: Sent, reply: Checked, answer: tuple[object, ...], offer_id: str | None
    ) -> Sent:
        """Find the upload that an answer is for. A second id shows one that nobody recorded."""
        uploads, stem = [sent, *sent.again], answered_stem(reply.path)
        waiting = [each for each in uploads if not each.answers]
        choices = [
            *(each for each in uploads if answer in each.answers),
            *(each for each in uploads if request_stem(each.row["file"]) == stem),
            *sorted(waiting, key=lambda each: self._is_resolved(each.row["file"])),
            uploads[-1],
        ]
        chosen = choices[0]
        if offer_id and chosen.row["offer_id"] not in (None, offer_id):
            blank = dict.fromkeys(("offer_id", "reason", "reason_text"))
            row = self._outcomes.add(OTC, sent.row | blank, sent.row["file"])
            chosen = Sent(sent.offer, row, sent.sent_at, message_code=sent.message_code)
            sent.again.append(chosen)
            self.sent.append(chosen)
        chosen.answers.add(answer)
        return chosen

    def _is_resolved(self, path: str) -> bool:
        return resolution_in(self._records.get(path, ()), None) is not None

    def _acknowledge(self, file: Checked) -> None:
        reply = file.message
        of_request = self._by_message.get(reply.request_code or "", [])
        if reply.refusals:
            refused = [
                self._upload_for(each, file, (reply.written_at,), None) for each in of_request
            ]
            _settle(refused, Outcome.REJECTED, refusal_reasons(reply.refusals), file)
            if not of_request:
                name = reply.request_code or "(unnamed)"
                self.report_stray(f"the refusal of the message {name}", file.path)
        for answer in reply.transactions:
            if not isinstance(answer, FunctionalAcknowledgement):
                continue
            if answer.reference in self._by_code:
                offers = [self._by_code[answer.reference]]
            else:
                # The guide lets the reference name a whole document.
                is_only = len(of_request) == 1 and not of_request[0].offer.transaction_code
                offers = self._by_message.get(answer.reference, of_request if is_only else [])
            if not offers:
                what = f"the answer to the transaction {answer.reference}"
                self.report_stray(what, file.path, may_be_live=answer.status != Outcome.REJECTED)
            is_own = len(offers) == 1 and answer.status is Outcome.ACCEPTED
            offer_id = answer.offer_id if is_own else None
            key = answer.status, offer_id or reply.written_at
            offers = [self._upload_for(each, file, key, offer_id) for each in offers]
            _settle(offers, answer.status, reasons(answer.rejections), file)
            if offer_id:
                offers[0].row["offer_id"] = offer_id
                self._by_id[offer_id] = offers[0]

    def _distinct_trades(self) -> list[Trade]:
        """A match that is notified again counts once, from the time of its first notice."""
        found: dict[tuple[str, ...], Trade] = {}
        for trade in (each for file in self.files for each in _trades(file)):
            match = trade.match
            first = found.setdefault((match.session, match.match_id, trade.part.offer_id), trade)
            if (first.part, first.match.product) != (trade.part, match.product):
                message = f"{first.path} gives other values for the match {match.match_id}"
                self._conflict(message, trade.path)
            times = filter(None, (first.notified_at, trade.notified_at))
            first.notified_at = min(times, default=None)
        return list(found.values())

    def _link(self, trade: Trade) -> None:
        positive, part = self._outcomes.listing.settings.mte.positive, trade.part
        # The guide's match of a sale has no sign, so a positive quantity shows no side.
        trade.side = side_of(-1, positive) if part.matched_quantity < 0 else None
        # Ids may repeat between sessions, so one counts only if the reference agrees.
        sent, by_id = self._by_code.get(part.reference), self._by_id.get(part.offer_id)
        if by_id and (by_id.offer == sent.offer if sent else by_id.is_named(part.reference)):
            sent = by_id
        if sent is None:
            return
        if trade.match.product not in (None, sent.offer.product):
            message = f"is in {trade.match.product}, but its offer is for {sent.offer.product}"
            self._conflict(f"the match {trade.match.match_id} {message}", trade.path)
            return
        trade.offer = sent.offer
        sent.matched += trade.contracts
        sent.row["offer_id"] = sent.row["offer_id"] or part.offer_id
        offered_side = side_of(sent.offer.quantity, positive)
        self._compare_terms(trade, sent, offered_side)
        trade.side = offered_side if trade.side in (None, offered_side) else None

    def _compare_terms(self, trade: Trade, sent: Sent, offered_side: str | None) -> None:
        terms = (
            ("to {}", trade.side, offered_side),
            ("at {}", trade.part.price, sent.offer.price),
            ("with {}", trade.part.counterparty, sent.offer.counterparty),
        )
        different = [t for t in terms if t[1] is not None and t[2] is not None and t[1] != t[2]]
        if not different:
            return
        theirs, ours = (" ".join(t[0].format(_text(t[n])) for t in different) for n in (1, 2))
        match_id, path = trade.match.match_id, sent.row["file"]
        message = (
            f"the match {match_id} is {theirs}, but its offer in {path} is {ours}; "
            "check the trade with GME"
        )
        self._outcomes.disagreements.append(error(OTHER_TERMS, message, Place(trade.path)))
        sent.row |= {"reason": "other-terms", "reason_text": f"matched {theirs}"}

    def _conclude(self, sent: Sent) -> None:
        """Any sign that an offer is live wins over a rejection, or the user would send it twice."""
        row, offer = sent.row, sent.offer
        verdicts = sent.verdicts | ({Verdict.ACCEPTED} if sent.matched else set())
        order = (Verdict.ACCEPTED, Verdict.UNANSWERED, Verdict.REJECTED)
        row["outcome"] = next((each for each in order if each in verdicts), Verdict.UNANSWERED)
        product = known_product(offer.product)
        row["matched_quantity"] = sent.matched
        row["matched_mwh"] = product.mwh(sent.matched) if product else None
        name, offered = f"the transaction {offer.transaction_code}", abs(offer.quantity)
        if len(verdicts) > 1 or Verdict.UNANSWERED in verdicts:
            text = f"the answers to {name} are unclear or disagree; it counts as {row['outcome']}"
            # A match proves the acceptance. A row that stays unanswered is in doubt as such.
            is_unproved = row["outcome"] is Verdict.ACCEPTED and not sent.matched
            report = self._outcomes.doubt if is_unproved else self._outcomes.warn
            report(DOUBTFUL_ANSWER, text, row["file"])
        if sent.matched > offered:
            text = f"{name} offered {offered} contracts, and {sent.matched} are matched"
            self._outcomes.doubt(DOUBTFUL_ANSWER, text, row["file"])

    def _apply_resolution(self, offers: list[Sent], path: str) -> None:
        resolution = resolution_in(self._records.get(path, ()), None)
        if resolution is None:
            return
        known = [sent.row["outcome"] for sent in offers]
        for index, verdict in resolution.settle(known, path, self._outcomes).items():
            offers[index].row["outcome"] = verdict
        if resolution.is_withdrawn(known):
            self.sent = [sent for sent in self.sent if sent.row["file"] != path]

    def report_stray(self, what: str, path: str, *, may_be_live: bool = False) -> None:
        """Report a reply for which no offer was found."""
        report = self._outcomes.doubt if may_be_live else self._outcomes.warn
        report(STRAY_REPLY, f"{what} belongs to no offer in these files", path)

    def _conflict(self, message: str, path: str) -> None:
        self._outcomes.findings.append(error(CONFLICTING_FILES, message, Place(path)))


def fit(request: Message, reply: Message) -> Fit:
    """Judge a reply that `send` or `resolve` is about to keep. MTE's name their request."""
    answers = [each for each in reply.transactions if isinstance(each, FunctionalAcknowledgement)]
    if not (answers or reply.refusals):
        return Fit(obstacle="it is not an acknowledgement")
    if request.code and reply.request_code not in (None, request.code):
        return Fit(obstacle=f"it answers the message {reply.request_code}, not {request.code}")
    codes = {each.transaction_code for each in request.transactions}
    echoed = {answer.reference for answer in answers}
    is_for_all = request.code is not None and (
        request.code in echoed
        or (reply.request_code is not None and (not answers or None in codes))
    )
    if not is_for_all and codes.isdisjoint(echoed):
        return Fit(obstacle="it names no transaction of the request")
    return Fit(is_whole=is_for_all or codes <= echoed, is_referenced=True)


def _trades(file: Checked) -> Iterator[Trade]:
    for match in file.message.transactions:
        for part in match.offers if isinstance(match, Match) else ():
            yield Trade(match, part, file.path, file.message.written_at)


def _settle(offers: list[Sent], status: Any, why: dict[str, Any], file: Checked) -> None:
    opposite = Outcome.REJECTED if status is Outcome.ACCEPTED else Outcome.ACCEPTED
    is_clear = isinstance(status, Outcome) and file.message.status is not opposite
    for sent in offers:
        sent.verdicts.add(Verdict(status) if is_clear else Verdict.UNANSWERED)
        sent.row.update({name: text for name, text in why.items() if text})


def _text(term: object) -> str:
    return amounts.plain(term) if isinstance(term, Decimal) else str(term)
