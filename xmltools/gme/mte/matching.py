"""MTE: offers, acknowledgements and matches name each other."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from xmltools.findings import Place, error
from xmltools.gme.envelope import Outcome, reasons, refusal_reasons
from xmltools.gme.mte.kinds import DOCUMENT_TYPE
from xmltools.gme.mte.messages import FunctionalAcknowledgement, Match, MatchedOffer, OtcOffer
from xmltools.gme.mte.products import known_product
from xmltools.gme.outcomes import Outcomes, Verdict, distinct
from xmltools.pipeline.reading import Checked


@dataclass
class _Sent:
    offer: OtcOffer
    line: dict[str, Any]
    verdicts: set[Verdict] = field(default_factory=set)
    matched: int = 0


def reconcile(files: Sequence[Checked], ledger: Outcomes) -> None:
    files = distinct(files, ledger)
    join = _Join(ledger)
    for file in files:
        join.enter(file)
    # Acknowledgements go first, since they give the ids that a match may go by.
    for file in files:
        join.acknowledge(file)
    for file in files:
        for match in file.message.transactions:
            for offer in match.offers if isinstance(match, Match) else ():
                join.match(match, offer, file.path)
    for sent in join.sent:
        _conclude(sent, ledger)


class _Join:
    def __init__(self, ledger: Outcomes) -> None:
        self.sent: list[_Sent] = []
        self._ledger = ledger
        self._by_code: dict[str, _Sent] = {}
        self._by_message: dict[str, list[_Sent]] = {}
        self._by_id: dict[str, _Sent] = {}
        self._matches: dict[tuple[str, ...], tuple[MatchedOffer, str]] = {}

    def enter(self, file: Checked) -> None:
        lines = self._ledger.open(file, DOCUMENT_TYPE)
        for offer in (part for part in file.message.transactions if isinstance(part, OtcOffer)):
            sent = _Sent(offer, lines[id(offer)])
            self.sent.append(sent)
            if file.message.code:
                self._by_message.setdefault(file.message.code, []).append(sent)
            code = offer.transaction_code
            if code and (first := self._by_code.setdefault(code, sent)) is not sent:
                self._conflict(f"{first.line['file']} also has the transaction {code}", file.path)

    def acknowledge(self, file: Checked) -> None:
        reply = file.message
        of_request = self._by_message.get(reply.request_code or "", [])
        if reply.refusals:
            self._settle(of_request, Outcome.REJECTED, refusal_reasons(reply.refusals), file)
            if not of_request:
                self._stray(
                    f"the refusal of the message {reply.request_code or '(unnamed)'}", file.path
                )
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
                self._stray(f"the answer to the transaction {answer.reference}", file.path)
            self._settle(offers, answer.status, reasons(answer.rejections), file)
            if len(offers) == 1 and answer.offer_id and answer.status is Outcome.ACCEPTED:
                offers[0].line["offer_id"] = answer.offer_id
                self._by_id[answer.offer_id] = offers[0]

    def _settle(self, offers: list[_Sent], status: Any, why: dict[str, Any], file: Checked) -> None:
        opposite = Outcome.REJECTED if status is Outcome.ACCEPTED else Outcome.ACCEPTED
        is_clear = isinstance(status, Outcome) and file.message.status is not opposite
        for sent in offers:
            sent.verdicts.add(Verdict(status) if is_clear else Verdict.UNANSWERED)
            sent.line.update({name: text for name, text in why.items() if text})

    def match(self, match: Match, offer: MatchedOffer, path: str) -> None:
        key = match.session, match.match_id, offer.offer_id
        if key in self._matches:
            first, there = self._matches[key]
            if first != offer:
                self._conflict(f"{there} tells the match {match.match_id} otherwise", path)
            return
        self._matches[key] = offer, path
        sent = self._by_code.get(offer.reference) or self._by_id.get(offer.offer_id)
        if sent is None:
            self._stray(f"the match {match.match_id} of the offer {offer.offer_id}", path)
        elif match.product not in (None, sent.offer.product):
            message = f"the match {match.match_id} is in {match.product}, but its offer is for "
            self._conflict(message + sent.offer.product, path)
        else:
            sent.matched += abs(offer.matched_quantity)
            sent.line["offer_id"] = sent.line["offer_id"] or offer.offer_id

    def _stray(self, what: str, path: str) -> None:
        self._ledger.warn("stray-reply", f"{what} belongs to no offer in these files", path)

    def _conflict(self, message: str, path: str) -> None:
        self._ledger.findings.append(error("conflicting-files", message, Place(path)))


def _conclude(sent: _Sent, ledger: Outcomes) -> None:
    """Any sign that an offer is live outweighs a rejection, since the user would send it again."""
    line, offer = sent.line, sent.offer
    verdicts = sent.verdicts | ({Verdict.ACCEPTED} if sent.matched else set())
    order = (Verdict.ACCEPTED, Verdict.UNANSWERED, Verdict.REJECTED)
    line["outcome"] = next(
        (verdict for verdict in order if verdict in verdicts), Verdict.UNANSWERED
    )
    product = known_product(offer.product)
    line["matched_quantity"] = sent.matched
    line["matched_mwh"] = product.mwh(sent.matched) if product else None
    name = f"the transaction {offer.transaction_code}"
    if len(verdicts) > 1 or Verdict.UNANSWERED in verdicts:
        message = f"the answers to {name} are unclear or disagree; it counts as {line['outcome']}"
        ledger.warn("doubtful-answer", message, line["file"])
    if sent.matched > abs(offer.quantity):
        message = f"{name} offered {abs(offer.quantity)} contracts, and {sent.matched} are matched"
        ledger.warn("doubtful-answer", message, line["file"])
