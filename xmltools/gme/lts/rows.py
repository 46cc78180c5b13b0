"""LTS messages as rows."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from xmltools.errors import UsageError
from xmltools.findings import Problem
from xmltools.gme.envelope import Outcome, reasons, refusal_reasons
from xmltools.gme.lts.messages import FunctionalAcknowledgement, Message, Offer, OffersBasket
from xmltools.pipeline.kinds import Listing, Row
from xmltools.xml.model import Model

MARKET = "market"
_ANSWER_FIELDS = ("position", "transaction_type", "status", "ref_id")


def request_rows(
    model: type[Model], names: list[str], message: Message, listing: Listing
) -> Iterator[Row]:
    """A row with the columns `names` for each request of one model, alone or in a basket."""
    for transaction in message.transactions:
        around: dict[str, Any] = {"operator": message.sender.operator}
        items: tuple[Model, ...] = (transaction,)
        if isinstance(transaction, OffersBasket):
            items = transaction.offers + transaction.changes
            if any(type(item) is model for item in items):
                around |= _basket(transaction, listing)
        for item in items:
            if type(item) is model:
                values = around | _values(item, listing)
                yield Row(item, {name: values.get(name) for name in names})


def _basket(basket: OffersBasket, listing: Listing) -> dict[str, Any]:
    if basket.offers and basket.changes:
        listing.losses.append(
            Problem(basket, None, "rows cannot hold a basket of offers and changes")
        )
    if basket.basket_id is not None:
        listing.losses.append(Problem(basket, None, "rows cannot hold a basket's BasketId"))
    return {"basket": f"B{next(listing.groups)}", "basket_execution": basket.execution}


def _values(item: Model, listing: Listing) -> dict[str, Any]:
    values = dict(item.__dict__)
    if interval := values.get("interval"):
        values |= {"interval": interval.number, "resolution": interval.resolution}
        with suppress(UsageError):
            values["delivery_start"] = interval.start(values["flow_date"])
    if isinstance(item, Offer):
        values["price"] = MARKET if item.price is None else item.price
        if item.offer_id is not None:
            listing.losses.append(Problem(item, None, "rows cannot hold a new offer's OfferId"))
    return values


def acknowledgement_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """A row for each answer, and for each refusal of the whole request."""

    def row(model: Model, **values: Any) -> Row:
        blank = dict.fromkeys((*_ANSWER_FIELDS, "offer_id", "mpn"))
        return Row(model, {"answered_at": message.written_at} | blank | values)

    for answer in message.transactions:
        if isinstance(answer, FunctionalAcknowledgement):
            is_live = answer.status is Outcome.ACCEPTED and answer.transaction_type == Offer._body
            fields = {name: getattr(answer, name) for name in _ANSWER_FIELDS}
            fields["mpn"] = answer.echoed_mpn
            offer_id = answer.ref_id if is_live else None
            yield row(answer, **fields, offer_id=offer_id, **reasons(answer.rejections))
    for refusal in message.refusals:
        yield row(refusal, status=Outcome.REJECTED, **refusal_reasons([refusal]))
