"""The OTC offers that need a person: those that expired, went up twice, or were rejected."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from xmltools import periods
from xmltools.findings import Place, error
from xmltools.gme.mte.matching import Sent
from xmltools.gme.mte.rules import EXPIRED_UNMATCHED
from xmltools.gme.outcomes import Outcomes, Verdict, later_offer
from xmltools.wording import counted


def report_expired(offers: Sequence[Sent], now: datetime, outcomes: Outcomes) -> None:
    """Report each deal that was never registered in full, not even by a later offer."""
    by_deal = _by_deal(offers)
    spare = {id(sent): sent.matched for sent in offers}
    for sent in (each for each in offers if each.row["outcome"] is Verdict.ACCEPTED):
        offer = sent.offer
        if offer.expiry > now:
            continue
        missing = abs(offer.quantity) - sent.matched
        for other in _later(sent, by_deal[_deal(sent)]):
            # Without an OTC code, an offer at another price is another deal.
            if missing > 0 and (offer.otc_code or other.offer.price == offer.price):
                made_up = min(missing, spare[id(other)])
                missing, spare[id(other)] = missing - made_up, spare[id(other)] - made_up
        if missing > 0:
            text = (
                f"the offer of {offer.product} to {offer.counterparty} expired at "
                f"{periods.clock(offer.expiry)}, and no match is here for {missing} of its "
                f"{counted(abs(offer.quantity), 'contract')}; fetch the match, or register it again"
            )
            outcomes.disagreements.append(error(EXPIRED_UNMATCHED, text, Place(sent.row["file"])))


def report_doubled(offers: Sequence[Sent], outcomes: Outcomes) -> None:
    """Report the offers that GME accepted at more than one upload."""
    by_path = defaultdict(list)
    for sent in offers:
        uploads = (each.row for each in (sent, *sent.again))
        accepted = [row for row in uploads if row["outcome"] is Verdict.ACCEPTED]
        for row in accepted[1:]:
            by_path[row["file"]].append(row["offer_id"])
    for path, offer_ids in by_path.items():
        outcomes.report_doubled(path, offer_ids)


def mark_sent_again(offers: Sequence[Sent]) -> None:
    """Only an exact repeat replaces a rejected offer. A later one on other terms is named."""
    by_deal, used = _by_deal(offers), set()
    rejected = [sent for sent in offers if sent.row["outcome"] is Verdict.REJECTED]
    for sent in offers:
        sent.row |= {"superseded_by": None, "later_offer": None}
    for uploads in ([sent, *sent.again] for sent in offers):
        live = (each for each in uploads if each.row["outcome"] is not Verdict.REJECTED)
        chosen = next(live, uploads[0])
        for each in uploads:
            if each is not chosen and each.row["outcome"] is Verdict.REJECTED:
                each.row["superseded_by"] = chosen.row["file"]
    for sent in (each for each in rejected if not each.row["superseded_by"]):
        later = (each for each in _later(sent, by_deal[_deal(sent)]) if id(each) not in used)
        if repeat := next((each for each in later if _terms(each) == _terms(sent)), None):
            sent.row["superseded_by"] = repeat.row["file"]
            used.add(id(repeat))
    for sent in (each for each in rejected if not each.row["superseded_by"]):
        if later_ones := [e for e in _later(sent, by_deal[_deal(sent)]) if id(e) not in used]:
            row = later_ones[-1].row
            sent.row["later_offer"] = later_offer(row, row["outcome"], row["file"])


def _by_deal(offers: Sequence[Sent]) -> dict[tuple[Any, ...], list[Sent]]:
    deals = defaultdict(list)
    for sent in offers:
        deals[_deal(sent)].append(sent)
    return deals


def _deal(sent: Sent) -> tuple[Any, ...]:
    offer = sent.offer
    return offer.operator, offer.product, offer.counterparty, offer.quantity > 0, offer.otc_code


def _terms(sent: Sent) -> tuple[Any, ...]:
    """The expiry is not among them: it only limits the time to register the same deal."""
    return sent.offer.price, sent.offer.quantity


def _later(sent: Sent, others: Sequence[Sent]) -> list[Sent]:
    dated = [(each.sent_at, each) for each in others if each.sent_at]
    in_order = sorted(dated, key=lambda pair: pair[0])
    return [each for at, each in in_order if sent.sent_at and at > sent.sent_at]
