"""Joins MTE's offers with their acknowledgements and matches, which name each other.

`match_files` has the steps in their order. `fit` compares one reply with one request, for `send`.
"""

from collections.abc import Mapping, Sequence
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
    side_of,
)
from xmltools.gme.mte.products import Product, known_product
from xmltools.gme.mte.rules import OTHER_TERMS
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.gme.platform import Fit
from xmltools.gme.resolutions import resolution_in
from xmltools.gme.rules import DOUBTFUL_ANSWER, STRAY_REPLY
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import answered_stem, request_stem
from xmltools.xml.values import Code


@dataclass(eq=False)
class OfferUpload:
    """One upload of one of our offers, with what the files say about it."""

    offer: OtcOffer
    row: dict[str, Any]
    """Its row in `reconcile`."""
    sent_at: datetime | None
    message_code: str | None
    verdicts: set[Verdict] = field(default_factory=set)
    matched: int = 0
    repeats: list["OfferUpload"] = field(default_factory=list)
    """The same offer at each further upload of its file."""
    answer_keys: set[tuple[object, ...]] = field(default_factory=set)
    """The status and the id of each answer, or its time if it has no id."""

    @property
    def path(self) -> str:
        """The file of its request."""
        return str(self.row["file"])

    @property
    def outcome(self) -> Verdict:
        """What became of it, as far as it is known."""
        return Verdict(self.row["outcome"])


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
        if self.offer and not self.match.product:
            return known_product(self.offer.product)
        return known_product(self.match.product)

    @property
    def price(self) -> Decimal | None:
        """As the notice gives it, or else as our offer does."""
        if self.offer and self.part.price is None:
            return self.offer.price
        return self.part.price

    def __str__(self) -> str:
        return f"the match {self.match.match_id} of the offer {self.part.offer_id}"


@dataclass(frozen=True)
class Matching:
    """The offers and the trades in some files."""

    files: Sequence[Checked[Message]]
    """Without the copies."""
    uploads: Sequence[OfferUpload]
    trades: Sequence[Trade]


def match_files(inquiry: Inquiry[Message], outcomes: Outcomes) -> Matching:
    """Find what became of each offer. Its row, and any findings, go to `outcomes`."""
    files = inquiry.files
    resolutions = {
        path: resolution
        for path, records in inquiry.records.items()
        if (resolution := resolution_in(records, None))
    }
    index = _OfferIndex(outcomes, resolved_paths=set(resolutions))
    uploads_by_path = {file.path: index.add_offers(file) for file in files}
    # Acknowledgements go first, since they give the ids that a match may use.
    for file in files:
        index.apply_refusals(file)
        for answer in _acknowledgements(file.message):
            index.apply_answer(answer, file)

    trades = _distinct_trades(files, outcomes)
    for trade in trades:
        _link(trade, index.find_matched(trade.part), outcomes)
    for upload in index.uploads:
        _conclude(upload, outcomes)

    withdrawn = set()
    for path, uploads in uploads_by_path.items():
        if resolution := resolutions.get(path):
            known = [upload.outcome for upload in uploads]
            for position, verdict in resolution.settle(known, path, outcomes).items():
                uploads[position].row["outcome"] = verdict
            if resolution.is_withdrawn(known):
                withdrawn.add(path)
    return Matching(files, [each for each in index.uploads if each.path not in withdrawn], trades)


@dataclass
class _OfferIndex:
    """Our offers, by each reference with which a reply may name them."""

    outcomes: Outcomes
    resolved_paths: set[str]
    """The requests that a person has settled with `resolve`."""
    uploads: list[OfferUpload] = field(default_factory=list)
    _by_request: dict[Message, list[OfferUpload]] = field(default_factory=dict)
    _by_message_code: dict[str, list[OfferUpload]] = field(default_factory=dict)
    _by_transaction_code: dict[str, OfferUpload] = field(default_factory=dict)
    _by_offer_id: dict[str, OfferUpload] = field(default_factory=dict)

    def add_offers(self, file: Checked[Message]) -> list[OfferUpload]:
        """Enter the offers of a file as unanswered, and return them."""
        message = file.message
        rows = self.outcomes.add_request(file, KINDS)
        uploads = [
            OfferUpload(part, rows[id(part)], message.written_at, message.code)
            for part in message.transactions
            if isinstance(part, OtcOffer)
        ]
        if not uploads:
            return []
        self.uploads += uploads
        if message in self._by_request:
            for first, repeat in zip(self._by_request[message], uploads, strict=True):
                first.repeats.append(repeat)
            return uploads
        self._by_request[message] = uploads
        if message.code:
            self._by_message_code.setdefault(message.code, []).extend(uploads)
        for upload in uploads:
            code = upload.offer.transaction_code
            if code in self._by_transaction_code:
                text = f"{self._by_transaction_code[code].path} also has the transaction {code}"
                _report_conflict(text, file.path, self.outcomes)
            elif code:
                self._by_transaction_code[code] = upload
        return uploads

    def apply_refusals(self, file: Checked[Message]) -> None:
        """Reject every offer of the request that a reply refuses as a whole."""
        reply = file.message
        if not reply.refusals:
            return
        offers = self._by_message_code.get(reply.request_code or "", [])
        if not offers:
            what = f"the refusal of the message {reply.request_code or '(unnamed)'}"
            report_stray(what, file.path, self.outcomes)
        for first in offers:
            upload = self._answered_upload(first, file, (reply.written_at,), None)
            _add_verdict(upload, Outcome.REJECTED, refusal_reasons(reply.refusals), reply)

    def apply_answer(self, answer: FunctionalAcknowledgement, file: Checked[Message]) -> None:
        """Give an answer's status, reasons and id to the offers that it names."""
        reply = file.message
        offers = self._find_answered(answer, reply)
        if not offers:
            what = f"the answer to the transaction {answer.reference}"
            may_be_live = answer.status != Outcome.REJECTED
            report_stray(what, file.path, self.outcomes, may_be_live=may_be_live)
        is_own_id = len(offers) == 1 and answer.status is Outcome.ACCEPTED
        offer_id = answer.offer_id if is_own_id else None
        key = (answer.status, offer_id or reply.written_at)
        for first in offers:
            upload = self._answered_upload(first, file, key, offer_id)
            _add_verdict(upload, answer.status, reasons(answer.rejections), reply)
            if offer_id:
                upload.row["offer_id"] = offer_id
                self._by_offer_id[offer_id] = upload

    def find_matched(self, part: MatchedOffer) -> OfferUpload | None:
        """Find the offer in a match. Ids may repeat between sessions, so the reference must fit."""
        by_code = self._by_transaction_code.get(part.reference)
        by_id = self._by_offer_id.get(part.offer_id)
        if by_id is None:
            return by_code
        if by_code is not None:
            return by_id if by_id.offer == by_code.offer else by_code
        code = by_id.offer.transaction_code
        if code is None or part.reference in (code, by_id.message_code):
            return by_id
        return None

    def _find_answered(
        self, answer: FunctionalAcknowledgement, reply: Message
    ) -> list[OfferUpload]:
        if answer.reference in self._by_transaction_code:
            return [self._by_transaction_code[answer.reference]]
        # The guide lets the reference name a whole document.
        if answer.reference in self._by_message_code:
            return self._by_message_code[answer.reference]
        offers = self._by_message_code.get(reply.request_code or "", [])
        if len(offers) == 1 and not offers[0].offer.transaction_code:
            return offers
        return []

    def _answered_upload(
        self,
        first: OfferUpload,
        reply: Checked[Message],
        key: tuple[object, ...],
        offer_id: str | None,
    ) -> OfferUpload:
        """Find the upload that an answer is for. A second id shows one that nobody recorded."""
        upload = self._likeliest([first, *first.repeats], reply, key)
        if offer_id and upload.row["offer_id"] not in (None, offer_id):
            blank = dict.fromkeys(("offer_id", "reason", "reason_text"))
            row = self.outcomes.add(OTC, first.row | blank, first.path)
            upload = OfferUpload(first.offer, row, first.sent_at, first.message_code)
            first.repeats.append(upload)
            self.uploads.append(upload)
        upload.answer_keys.add(key)
        return upload

    def _likeliest(
        self, uploads: Sequence[OfferUpload], reply: Checked[Message], key: tuple[object, ...]
    ) -> OfferUpload:
        for upload in uploads:
            if key in upload.answer_keys:
                return upload
        for upload in uploads:
            if request_stem(upload.path) == answered_stem(reply.path):
                return upload
        unanswered = [upload for upload in uploads if not upload.answer_keys]
        for upload in unanswered:
            if upload.path not in self.resolved_paths:
                return upload
        return unanswered[0] if unanswered else uploads[-1]


def _acknowledgements(reply: Message) -> list[FunctionalAcknowledgement]:
    return [part for part in reply.transactions if isinstance(part, FunctionalAcknowledgement)]


def _add_verdict(
    upload: OfferUpload, status: Outcome | Code, why: Mapping[str, str | None], reply: Message
) -> None:
    opposite = Outcome.REJECTED if status is Outcome.ACCEPTED else Outcome.ACCEPTED
    if isinstance(status, Outcome) and reply.status is not opposite:
        upload.verdicts.add(Verdict(status))
    else:
        upload.verdicts.add(Verdict.UNANSWERED)
    upload.row.update({name: text for name, text in why.items() if text})


def _distinct_trades(files: Sequence[Checked[Message]], outcomes: Outcomes) -> list[Trade]:
    """List the trades. One that is notified again counts once, from its first notice."""
    notified = [
        Trade(match, part, file.path, file.message.written_at)
        for file in files
        for match in file.message.transactions
        if isinstance(match, Match)
        for part in match.offers
    ]
    found: dict[tuple[str, str, str], Trade] = {}
    for trade in notified:
        match = trade.match
        first = found.setdefault((match.session, match.match_id, trade.part.offer_id), trade)
        if first.part != trade.part or first.match.product != match.product:
            text = f"{first.path} gives other values for the match {match.match_id}"
            _report_conflict(text, trade.path, outcomes)
        times = [time for time in (first.notified_at, trade.notified_at) if time]
        first.notified_at = min(times, default=None)
    return list(found.values())


def _link(trade: Trade, upload: OfferUpload | None, outcomes: Outcomes) -> None:
    """Give a trade its side and its offer, and count its contracts for that offer."""
    positive = outcomes.listing.settings.mte.positive
    # The guide's match of a sale has no sign, so a positive quantity shows no side.
    if trade.part.matched_quantity < 0:
        trade.side = side_of(-1, positive)
    if upload is None:
        return
    if trade.match.product not in (None, upload.offer.product):
        text = (
            f"the match {trade.match.match_id} is in {trade.match.product}, "
            f"but its offer is for {upload.offer.product}"
        )
        _report_conflict(text, trade.path, outcomes)
        return
    trade.offer = upload.offer
    upload.matched += trade.contracts
    if not upload.row["offer_id"]:
        upload.row["offer_id"] = trade.part.offer_id
    offered_side = side_of(upload.offer.quantity, positive)
    _compare_terms(trade, upload, offered_side, outcomes)
    trade.side = offered_side if trade.side in (None, offered_side) else None


def _compare_terms(
    trade: Trade, upload: OfferUpload, offered_side: str | None, outcomes: Outcomes
) -> None:
    theirs = []
    ours = []
    for word, matched, offered in (
        ("to", trade.side, offered_side),
        ("at", trade.part.price, upload.offer.price),
        ("with", trade.part.counterparty, upload.offer.counterparty),
    ):
        if matched is not None and offered is not None and matched != offered:
            theirs.append(f"{word} {_term_text(matched)}")
            ours.append(f"{word} {_term_text(offered)}")
    if not theirs:
        return
    text = (
        f"the match {trade.match.match_id} is {' '.join(theirs)}, but its offer in {upload.path} "
        f"is {' '.join(ours)}; check the trade with GME"
    )
    outcomes.disagreements.append(error(OTHER_TERMS, text, Place(trade.path)))
    upload.row["reason"] = "other-terms"
    upload.row["reason_text"] = f"matched {' '.join(theirs)}"


def _term_text(term: Decimal | str) -> str:
    return amounts.plain(term) if isinstance(term, Decimal) else term


def _conclude(upload: OfferUpload, outcomes: Outcomes) -> None:
    """Set the outcome. Any sign of life wins over a rejection, or the user would send it twice."""
    verdicts = set(upload.verdicts)
    if upload.matched:
        verdicts.add(Verdict.ACCEPTED)
    if Verdict.ACCEPTED in verdicts:
        outcome = Verdict.ACCEPTED
    elif verdicts == {Verdict.REJECTED}:
        outcome = Verdict.REJECTED
    else:
        outcome = Verdict.UNANSWERED
    product = known_product(upload.offer.product)
    upload.row["outcome"] = outcome
    upload.row["matched_quantity"] = upload.matched
    upload.row["matched_mwh"] = product.mwh(upload.matched) if product else None

    name = f"the transaction {upload.offer.transaction_code}"
    if len(verdicts) > 1 or Verdict.UNANSWERED in verdicts:
        text = f"the answers to {name} are unclear or disagree; it counts as {outcome}"
        # A match proves the acceptance. A row that stays unanswered is in doubt as such.
        if outcome is Verdict.ACCEPTED and not upload.matched:
            outcomes.doubt(DOUBTFUL_ANSWER, text, upload.path)
        else:
            outcomes.warn(DOUBTFUL_ANSWER, text, upload.path)
    offered = abs(upload.offer.quantity)
    if upload.matched > offered:
        text = f"{name} offered {offered} contracts, and {upload.matched} are matched"
        outcomes.doubt(DOUBTFUL_ANSWER, text, upload.path)


def report_stray(what: str, path: str, outcomes: Outcomes, *, may_be_live: bool = False) -> None:
    """Report a reply for which no offer was found."""
    text = f"{what} belongs to no offer in these files"
    if may_be_live:
        outcomes.doubt(STRAY_REPLY, text, path)
    else:
        outcomes.warn(STRAY_REPLY, text, path)


def _report_conflict(text: str, path: str, outcomes: Outcomes) -> None:
    outcomes.findings.append(error(CONFLICTING_FILES, text, Place(path)))


def fit(request: Message, reply: Message) -> Fit:
    """Judge a reply that `send` or `resolve` is about to keep. MTE's name their request."""
    answers = _acknowledgements(reply)
    if not answers and not reply.refusals:
        return Fit(obstacle="it is not an acknowledgement")
    if request.code and reply.request_code not in (None, request.code):
        return Fit(obstacle=f"it answers the message {reply.request_code}, not {request.code}")
    codes = {part.transaction_code for part in request.transactions}
    echoed = {answer.reference for answer in answers}
    names_request = request.code is not None and reply.request_code is not None
    needs_no_codes = not answers or None in codes
    if request.code in echoed or (names_request and needs_no_codes):
        return Fit(is_whole=True, is_referenced=True)
    if codes.isdisjoint(echoed):
        return Fit(obstacle="it names no transaction of the request")
    return Fit(is_whole=codes <= echoed, is_referenced=True)
