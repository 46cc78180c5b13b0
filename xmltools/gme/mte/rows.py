"""MTE messages as rows. `kinds` picks the columns out of them."""

from collections.abc import Iterator
from typing import Any, TypeVar

from xmltools.findings import Problem
from xmltools.gme.envelope import Outcome, reasons, refusal_reasons
from xmltools.gme.mte.messages import (
    BookClosing,
    Delivery,
    FunctionalAcknowledgement,
    Match,
    Message,
    OperatorStatus,
    OtcBookClosing,
    OtcOffer,
    SessionOpening,
)
from xmltools.gme.mte.products import known_product
from xmltools.pipeline.kinds import Listing, Row
from xmltools.wording import listed
from xmltools.xml.model import members

T = TypeVar("T")

_OPPOSITE = {"buy": "sell", "sell": "buy"}
_NOT_IN_ROWS = ("application_data", "mpn", "session", "status", "execution", "otc_type")


def _of(message: Message, model: type[T]) -> Iterator[T]:
    return (part for part in message.transactions if isinstance(part, model))


def side_of(quantity: int, positive: str | None) -> str | None:
    """`buy` or `sell`, or None if the user has not said which side is positive."""
    return positive and (positive if quantity > 0 else _OPPOSITE[positive])


def offer_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """One for each OTC offer. With `[mte] positive`, a side replaces the quantity's sign."""
    for offer in _of(message, OtcOffer):
        values, fields = dict(offer.__dict__), members(OtcOffer)
        lost = [name for name in _NOT_IN_ROWS if values[name] != fields[name].default]
        lost += [f"lack of {name}" for name in ("otc_code", "counterparty") if values[name] is None]
        if lost:
            listing.losses.append(
                Problem(offer, None, f"rows cannot hold an offer's {listed(lost)}")
            )
        if side := side_of(offer.quantity, listing.settings.mte.positive):
            values |= {"side": side, "quantity": abs(offer.quantity)}
        yield Row(offer, values)


def acknowledgement_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """One for each answer, and one for each refusal of a whole request."""
    around = {"answered_at": message.written_at, "request_code": message.request_code}
    for answer in _of(message, FunctionalAcknowledgement):
        yield Row(answer, around | answer.__dict__ | reasons(answer.rejections))
    for refusal in message.refusals:
        yield Row(refusal, around | {"status": Outcome.REJECTED} | refusal_reasons([refusal]))


def _delivery_of(name: str | None) -> dict[str, Any]:
    product = known_product(name)
    if product is None:
        return {}
    return {"first_day": product.first_day, "last_day": product.last_day, "hours": product.hours}


def match_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """One for each of our offers in a match, with its energy."""
    for match in _of(message, Match):
        product = known_product(match.product)
        for offer in match.offers:
            energy = {"mwh": product.mwh(offer.matched_quantity) if product else None}
            yield Row(offer, match.__dict__ | offer.__dict__ | _delivery_of(match.product) | energy)


def opening_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """One for each product, or one for a session that has none."""
    for opening in _of(message, SessionOpening):
        for part in opening.books or [opening]:
            values = opening.__dict__ | part.__dict__
            yield Row(part, values | _delivery_of(values.get("product")))


def closing_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """One for each product in each book, or one for a book that has none."""
    for closing in message.transactions:
        if isinstance(closing, BookClosing | OtcBookClosing):
            book = {"book": "otc" if isinstance(closing, OtcBookClosing) else "market"}
            for part in closing.books or [closing]:
                yield Row(part, book | closing.__dict__ | part.__dict__)


def status_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """One for each change of an operator's status."""
    for status in _of(message, OperatorStatus):
        yield Row(status, {"notified_at": message.written_at} | status.__dict__)


def delivery_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """One for each hour, or one for a day that has none."""
    for delivery in _of(message, Delivery):
        around = delivery.__dict__ | reasons([delivery.rejection] if delivery.rejection else [])
        for day in delivery.days:
            for part in day.hours or [day]:
                yield Row(part, around | day.__dict__ | part.__dict__)
