"""The sandbox's LTS: the offers in its book, the programs, and the answers to requests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

from xmltools.gme import lts
from xmltools.sandbox.gme import reasons
from xmltools.xml.model import Model

_QUARTER = lts.Resolution.QUARTER.length
_EDITABLE = ("quantity", "price", "hidden_quantity", "delta_price")
_NEW_STATUS: dict[object, lts.Status] = {
    lts.Operation.HIDE: lts.Status.HIDDEN,
    lts.Operation.DISCOVER: lts.Status.ACTIVE,
}


@dataclass
class SimulatedLts:
    """What LTS has accepted so far."""

    _last_id: int = 700_000
    _book: dict[int, tuple[str, lts.Offer]] = field(default_factory=dict)
    """The sender and the offer, by the offer's id."""
    _programs: list[lts.Program] = field(default_factory=list)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        """Restore what `to_json` gave."""
        book = {offer["offer_id"]: (sender, lts.Offer(**offer)) for sender, offer in saved["book"]}
        return cls(saved["last_id"], book, [lts.Program(**each) for each in saved["programs"]])

    def to_json(self) -> dict[str, Any]:
        """Give all that a restart needs."""
        book = list(self._book.values())
        return {"last_id": self._last_id, "book": book, "programs": self._programs}

    def offers(self, now: datetime) -> dict[int, lts.Offer]:
        """Give the offers that are active at `now`, by id."""
        return {key: offer for key, (_, offer) in self._book.items() if not _too_late(offer, now)}

    def programs(self) -> dict[tuple[str, datetime], lts.Program]:
        """Give the last program accepted for each unit and quarter-hour."""
        latest = {}
        for program in self._programs:
            start = program.interval.start(program.flow_date)
            end = program.interval.end(program.flow_date)
            for number in range((end - start) // _QUARTER):
                latest[program.unit, start + number * _QUARTER] = program
        return latest

    def answer(
        self, request: lts.Message, now: datetime, scripted: reasons.Scripted
    ) -> Iterator[lts.FunctionalAcknowledgement]:
        """Carry out a request. A basket that is alone in its file gets an answer for each entry."""
        sender = request.sender.operator
        basket = _lone_basket(request)
        parts = _entries(basket) if basket else request.transactions
        rejections = [
            scripted(position) or self._rejection(part, sender, now)
            for position, part in enumerate(parts, 1)
        ]
        if basket and basket.execution is not lts.BasketExecution.NONE and any(rejections):
            rejections = [rejection or reasons.BASKET for rejection in rejections]
        for index, (part, rejection) in enumerate(zip(parts, rejections, strict=True)):
            # As in the guide, a rejection has a RefId too, which names no offer.
            reference = self._new_id() if rejection else self._apply(part, sender)
            yield lts.FunctionalAcknowledgement(
                transaction_type=part._body,
                status=lts.Outcome.REJECTED if rejection else lts.Outcome.ACCEPTED,
                mpn=basket.mpn if basket else request.transactions[index].mpn,
                position=index + 1,
                ref_id=reference,
                rejections=(rejection,) if rejection else (),
            )

    def _rejection(self, part: Model, sender: str, now: datetime) -> lts.Rejection | None:
        if isinstance(part, lts.OffersBasket):
            for entry in _entries(part):
                if rejection := self._rejection(entry, sender, now):
                    return rejection
        elif isinstance(part, lts.OfferManagement):
            owner, offer = self._book.get(part.offer_id, (None, None))
            if offer is None or owner != sender or _too_late(offer, now):
                return reasons.NO_OFFER
            edits_iceberg = part.hidden_quantity is not None or part.delta_price is not None
            if edits_iceberg and offer.hidden_quantity is None:
                return reasons.NO_ICEBERG
        elif isinstance(part, lts.Offer | lts.Program):
            return _too_late(part, now)
        return None

    def _apply(self, part: Model, sender: str) -> int:
        """Carry out a transaction, and give its RefId: for an offer or a change, the offer's id."""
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
            given = {name: getattr(change, name) for name in _EDITABLE}
            new = {name: value for name, value in given.items() if value is not None}
            new["status"] = _NEW_STATUS.get(change.operation, offer.status)
            self._book[change.offer_id] = sender, offer.model_copy(update=new)

    def _new_id(self) -> int:
        self._last_id += 1
        return self._last_id


def _lone_basket(request: lts.Message) -> lts.OffersBasket | None:
    """Find a basket of several entries that is the only transaction of its request."""
    if len(request.transactions) != 1:
        return None
    (only,) = request.transactions
    if isinstance(only, lts.OffersBasket) and len(_entries(only)) > 1:
        return only
    return None


def _entries(basket: lts.OffersBasket) -> Sequence[Model]:
    return basket.offers + basket.changes


def _too_late(item: lts.Offer | lts.Program, now: datetime) -> lts.Rejection | None:
    if item.interval.start(item.flow_date) <= now:
        return reasons.STARTED
    if isinstance(item, lts.Offer) and item.expiry and item.expiry <= now:
        return reasons.EXPIRED
    return None
