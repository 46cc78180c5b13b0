"""The sandbox's LTS: the offers in its book, the programs, and the answers to requests."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from xmltools.gme import lts
from xmltools.sandbox.gme import reasons
from xmltools.xml.model import Model

_QUARTER = lts.Resolution.QUARTER.length
_EDITABLE = ("quantity", "price", "hidden_quantity", "delta_price")
_NEW_STATUS: dict[object, lts.Status] = {
    lts.Operation.HIDE: lts.Status.HIDDEN,
    lts.Operation.DISCOVER: lts.Status.ACTIVE,
}


class LtsPlatform:
    """`saved` is what `state` gave, after a trip through JSON."""

    def __init__(self, saved: dict[str, Any]) -> None:
        self._last_id: int = saved.get("last_id", 700_000)
        self._book = {
            offer["offer_id"]: (sender, lts.Offer(**offer))
            for sender, offer in saved.get("book", ())
        }
        self._programs = [lts.Program(**program) for program in saved.get("programs", ())]

    def state(self) -> dict[str, Any]:
        """All that a restart needs."""
        book = list(self._book.values())
        return {"last_id": self._last_id, "book": book, "programs": self._programs}

    def offers(self, now: datetime) -> dict[int, lts.Offer]:
        """The offers that stand at `now`, by id."""
        return {key: offer for key, (_, offer) in self._book.items() if not _too_late(offer, now)}

    def programs(self) -> dict[tuple[str, datetime], lts.Program]:
        """The last program accepted for each unit and quarter-hour."""
        latest = {}
        for program in self._programs:
            start, end = (
                program.interval.start(program.flow_date),
                program.interval.end(program.flow_date),
            )
            for number in range((end - start) // _QUARTER):
                latest[program.unit, start + number * _QUARTER] = program
        return latest

    def answer(
        self, request: lts.Message, now: datetime, scripted: reasons.Scripted
    ) -> Iterator[lts.FunctionalAcknowledgement]:
        """Carry out a request. A basket that is alone in its file gets an answer for each entry."""
        sender, parts = request.sender.operator, list[Model](request.transactions)
        is_all_or_none = is_by_entry = False
        if len(parts) == 1 and isinstance(parts[0], lts.OffersBasket) and _entries(parts[0])[1:]:
            is_all_or_none = parts[0].execution is not lts.BasketExecution.NONE
            parts, is_by_entry = list(_entries(parts[0])), True
        rejections = [
            scripted(position) or self._rejection(part, sender, now)
            for position, part in enumerate(parts, 1)
        ]
        if is_all_or_none and any(rejections):
            rejections = [rejection or reasons.BASKET for rejection in rejections]
        for position, (part, rejection) in enumerate(zip(parts, rejections, strict=True), 1):
            # As in the guide, a rejection has a RefId too, which names no offer.
            reference = self._new_id() if rejection else self._apply(part, sender)
            yield lts.FunctionalAcknowledgement(
                transaction_type=part._body,
                status=lts.Outcome.REJECTED if rejection else lts.Outcome.ACCEPTED,
                mpn=request.transactions[0 if is_by_entry else position - 1].mpn,
                position=position,
                ref_id=reference,
                rejections=(rejection,) if rejection else (),
            )

    def _rejection(self, part: Model, sender: str, now: datetime) -> lts.Rejection | None:
        if isinstance(part, lts.OffersBasket):
            found = (self._rejection(entry, sender, now) for entry in _entries(part))
            return next(filter(None, found), None)
        if isinstance(part, lts.OfferManagement):
            owner, offer = self._book.get(part.offer_id, (None, None))
            if offer is None or owner != sender or _too_late(offer, now):
                return reasons.NO_OFFER
            edits_iceberg = part.hidden_quantity is not None or part.delta_price is not None
            return reasons.NO_ICEBERG if edits_iceberg and offer.hidden_quantity is None else None
        return _too_late(part, now) if isinstance(part, lts.Offer | lts.Program) else None

    def _apply(self, part: Model, sender: str) -> int:
        """Gives the RefId of the answer, which for an offer or a change is the offer's id."""
        if isinstance(part, lts.OfferManagement):
            self._change(part)
            return part.offer_id
        reference = self._new_id()
        if isinstance(part, lts.OffersBasket):
            for entry in _entries(part):
                self._apply(entry, sender)
        elif isinstance(part, lts.Program):
            self._programs.append(part)
        # Nothing trades here, so an offer that must trade at once is cancelled.
        elif isinstance(part, lts.Offer) and part.execution not in ("ioc", "fok"):
            self._book[reference] = sender, part.model_copy(update={"offer_id": reference})
        return reference

    def _change(self, change: lts.OfferManagement) -> None:
        sender, offer = self._book.pop(change.offer_id)
        if change.operation is not lts.Operation.REVOKE:
            new = {n: value for n in _EDITABLE if (value := getattr(change, n)) is not None}
            new["status"] = _NEW_STATUS.get(change.operation, offer.status)
            self._book[change.offer_id] = sender, offer.model_copy(update=new)

    def _new_id(self) -> int:
        self._last_id += 1
        return self._last_id


def _entries(basket: lts.OffersBasket) -> Sequence[Model]:
    return basket.offers + basket.changes


def _too_late(item: lts.Offer | lts.Program, now: datetime) -> lts.Rejection | None:
    if item.interval.start(item.flow_date) <= now:
        return reasons.STARTED
    has_expired = isinstance(item, lts.Offer) and item.expiry and item.expiry <= now
    return reasons.EXPIRED if has_expired else None
