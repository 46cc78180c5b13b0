"""The OTC offers that need a person: those that expired, went up twice, or were rejected."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from xmltools import periods
from xmltools.findings import Place, error
from xmltools.gme.mte.matching import OfferUpload
from xmltools.gme.mte.messages import OtcOffer
from xmltools.gme.mte.rules import EXPIRED_UNMATCHED
from xmltools.gme.outcomes import Outcomes, Verdict, later_offer
from xmltools.wording import counted


class _Deal(NamedTuple):
    """What the offers that try to register one trade have in common."""

    operator: str
    product: str
    counterparty: str | None
    is_positive: bool
    otc_code: str | None


def report_expired(uploads: Sequence[OfferUpload], now: datetime, outcomes: Outcomes) -> None:
    """Report each deal that was never registered in full, not even by a later offer."""
    by_deal = _by_deal(uploads)
    spare = {upload: upload.matched for upload in uploads}
    for upload in uploads:
        offer = upload.offer
        if upload.outcome is not Verdict.ACCEPTED or offer.expiry > now:
            continue
        missing = abs(offer.quantity) - upload.matched
        for later in _later_uploads(upload, by_deal):
            # Without an OTC code, an offer at another price is another deal.
            if missing > 0 and (offer.otc_code or later.offer.price == offer.price):
                made_up = min(missing, spare[later])
                missing -= made_up
                spare[later] -= made_up
        if missing > 0:
            text = (
                f"the offer of {offer.product} to {offer.counterparty} expired at "
                f"{periods.clock(offer.expiry)}, and no match is here for {missing} of its "
                f"{counted(abs(offer.quantity), 'contract')}; fetch the match, or register it again"
            )
            outcomes.disagreements.append(error(EXPIRED_UNMATCHED, text, Place(upload.path)))


def report_doubled(uploads: Sequence[OfferUpload], outcomes: Outcomes) -> None:
    """Report the offers that GME accepted at more than one upload."""
    ids_by_path = defaultdict(list)
    for first in uploads:
        accepted = [each for each in (first, *first.repeats) if each.outcome is Verdict.ACCEPTED]
        for surplus in accepted[1:]:
            ids_by_path[surplus.path].append(surplus.row["offer_id"])
    for path, offer_ids in ids_by_path.items():
        outcomes.report_doubled(path, offer_ids)


def mark_sent_again(uploads: Sequence[OfferUpload]) -> None:
    """Fill in `superseded_by` and `later_offer` for the rejected offers.

    Only an exact repeat replaces a rejected offer. A later one on other terms is just named.
    """
    for upload in uploads:
        upload.row["superseded_by"] = None
        upload.row["later_offer"] = None
    for first in uploads:
        _mark_uploads_of_one_file([first, *first.repeats])

    by_deal = _by_deal(uploads)
    replacements = set()
    for upload in _still_rejected(uploads):
        for later in _later_uploads(upload, by_deal):
            if later not in replacements and _has_same_terms(later.offer, upload.offer):
                upload.row["superseded_by"] = later.path
                replacements.add(later)
                break
    for upload in _still_rejected(uploads):
        others = [each for each in _later_uploads(upload, by_deal) if each not in replacements]
        if others:
            last = others[-1]
            upload.row["later_offer"] = later_offer(last.row, last.outcome, last.path)


def _mark_uploads_of_one_file(uploads: Sequence[OfferUpload]) -> None:
    """Let one upload of an offer replace its rejected ones: one that may be live, if any."""
    live = [upload for upload in uploads if upload.outcome is not Verdict.REJECTED]
    chosen = live[0] if live else uploads[0]
    for upload in uploads:
        if upload is not chosen and upload.outcome is Verdict.REJECTED:
            upload.row["superseded_by"] = chosen.path


def _still_rejected(uploads: Sequence[OfferUpload]) -> list[OfferUpload]:
    rejected = [upload for upload in uploads if upload.outcome is Verdict.REJECTED]
    return [upload for upload in rejected if not upload.row["superseded_by"]]


def _has_same_terms(one: OtcOffer, other: OtcOffer) -> bool:
    # The expiry is no term: it only limits the time to register the same deal.
    return one.price == other.price and one.quantity == other.quantity


def _deal(offer: OtcOffer) -> _Deal:
    is_positive = offer.quantity > 0
    return _Deal(offer.operator, offer.product, offer.counterparty, is_positive, offer.otc_code)


def _by_deal(uploads: Sequence[OfferUpload]) -> dict[_Deal, list[OfferUpload]]:
    by_deal = defaultdict(list)
    for upload in uploads:
        by_deal[_deal(upload.offer)].append(upload)
    return by_deal


def _later_uploads(
    upload: OfferUpload, by_deal: dict[_Deal, list[OfferUpload]]
) -> list[OfferUpload]:
    """List the later offers for the same deal, in the order of their times."""
    if upload.sent_at is None:
        return []
    times = {
        other: other.sent_at
        for other in by_deal[_deal(upload.offer)]
        if other.sent_at and other.sent_at > upload.sent_at
    }
    return sorted(times, key=lambda other: times[other])
