"""The rows of MTE: one kind for the OTC offer, and one for each reply."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from xmltools.findings import Problem
from xmltools.gme.envelope import Outcome, reasons, refusal_reasons
from xmltools.gme.mte.builders import OtcBuilder
from xmltools.gme.mte.messages import (
    BookClosing,
    ClosingBook,
    Delivery,
    DeliveryDay,
    DeliveryHour,
    FunctionalAcknowledgement,
    Match,
    MatchedOffer,
    Message,
    OpeningBook,
    OperatorStatus,
    OtcBookClosing,
    OtcOffer,
    SessionOpening,
    side_of,
)
from xmltools.gme.mte.products import known_product
from xmltools.gme.sheets import OUTPUT_ONLY, REASON_COLUMNS, column, words
from xmltools.pipeline.columns import reply_kind
from xmltools.pipeline.kinds import Listing, MessageKind, Row
from xmltools.tables.columns import CellType, Column
from xmltools.wording import listed
from xmltools.xml.model import members

T = TypeVar("T")

_NOT_IN_ROWS = ("application_data", "mpn", "session", "status", "execution", "otc_type")
# The columns of replies that are not a field of a model.
_DERIVED = {
    each.name: each
    for each in (
        Column("answered_at", CellType.INSTANT, "The time of the reply."),
        Column("notified_at", CellType.INSTANT, "The time of the notice."),
        Column("request_code", CellType.CODE, "The MessageCode of the request."),
        Column("first_day", CellType.DAY, "The product's first day."),
        Column("last_day", CellType.DAY, "The product's last day."),
        Column("hours", CellType.INTEGER, "The hours that one contract delivers, by the calendar."),
        Column("mwh", CellType.NUMBER, "The energy matched."),
        Column("book", CellType.TEXT, "Which book closed: market or otc."),
        *REASON_COLUMNS,
    )
}


def _transactions(message: Message, model: type[T]) -> list[T]:
    return [part for part in message.transactions if isinstance(part, model)]


def _offer_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """Yield a row for each OTC offer. With `[mte] positive`, a side replaces the sign."""
    fields = members(OtcOffer)
    for offer in _transactions(message, OtcOffer):
        values = dict(offer.__dict__)
        lost = [name for name in _NOT_IN_ROWS if values[name] != fields[name].default]
        lost += [f"lack of {name}" for name in ("otc_code", "counterparty") if values[name] is None]
        if lost:
            text = f"rows cannot hold an offer's {listed(lost)}"
            listing.losses.append(Problem(offer, None, text))
        values["side"] = side_of(offer.quantity, listing.settings.mte.positive)
        if values["side"]:
            values["quantity"] = abs(offer.quantity)
        yield Row(offer, {each.name: values[each.name] for each in _OFFER_COLUMNS})


def _acknowledgement_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """Yield a row for each answer, and one for each refusal of a whole request."""
    around = {"answered_at": message.written_at, "request_code": message.request_code}
    for answer in _transactions(message, FunctionalAcknowledgement):
        yield Row(answer, around | answer.__dict__ | reasons(answer.rejections))
    for refusal in message.refusals:
        yield Row(refusal, around | {"status": Outcome.REJECTED} | refusal_reasons([refusal]))


def _delivery_of(name: str | None) -> dict[str, Any]:
    product = known_product(name)
    if product is None:
        return {}
    return {"first_day": product.first_day, "last_day": product.last_day, "hours": product.hours}


def _match_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """Yield a row for each of our offers in a match, with its energy."""
    for match in _transactions(message, Match):
        product = known_product(match.product)
        for offer in match.offers:
            energy = {"mwh": product.mwh(offer.matched_quantity) if product else None}
            yield Row(offer, match.__dict__ | offer.__dict__ | _delivery_of(match.product) | energy)


def _opening_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """Yield a row for each product, or one for a session that has none."""
    for opening in _transactions(message, SessionOpening):
        for part in opening.books or [opening]:
            values = opening.__dict__ | part.__dict__
            yield Row(part, values | _delivery_of(values.get("product")))


def _closing_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """Yield a row for each product in each book, or one for a book that has none."""
    for closing in message.transactions:
        if isinstance(closing, BookClosing | OtcBookClosing):
            book = {"book": "otc" if isinstance(closing, OtcBookClosing) else "market"}
            for part in closing.books or [closing]:
                yield Row(part, book | closing.__dict__ | part.__dict__)


def _status_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """Yield a row for each change of an operator's status."""
    for status in _transactions(message, OperatorStatus):
        yield Row(status, {"notified_at": message.written_at} | status.__dict__)


def _delivery_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """Yield a row for each hour, or one for a day that has none."""
    for delivery in _transactions(message, Delivery):
        around = delivery.__dict__ | reasons([delivery.rejection] if delivery.rejection else [])
        for day in delivery.days:
            for part in day.hours or [day]:
                yield Row(part, around | day.__dict__ | part.__dict__)


_reply_kind = partial(reply_kind, derived=_DERIVED)

_OFFER_COLUMNS = (
    column(OtcOffer, "product", type=CellType.UPPER),
    column(OtcOffer, "price", unit="EUR/MWh"),
    column(OtcOffer, "quantity", type=CellType.NUMBER, unit="MW"),
    column(OtcOffer, "counterparty"),
    column(OtcOffer, "otc_code"),
    column(OtcOffer, "expiry"),
    column(
        CellType.WORD,
        "side",
        words=words(["buy", "sell"]) | {"b": "buy", "p": "buy", "s": "sell"},
        doc="Gives the quantity its sign. Needs [mte] positive in the settings.",
    ),
    column(OtcOffer, "note"),
    column(OtcOffer, "operator", required=False, doc="Who proposes. If blank, the sender."),
    column(OtcOffer, "transaction_code"),
)
OTC = MessageKind(
    "mte-otc",
    "Trades agreed outside the book, proposed for registration.",
    _OFFER_COLUMNS,
    ("operator", "product", "price", "side", "quantity", "counterparty", "otc_code"),
    models=(OtcOffer,),
    rows=_offer_rows,
    builder=OtcBuilder,
    output_only=(*OUTPUT_ONLY, "transaction_code", "offer_id", "matched_quantity", "matched_mwh"),
)
_REPLIES = (
    _reply_kind(
        "mte-ack",
        "GME's answer to each offer. A refusal of a whole request has no reference.",
        (FunctionalAcknowledgement,),
        _acknowledgement_rows,
        key="reference answered_at",
        rest="status offer_id session mnemonic transaction_type request_code reason reason_text",
    ),
    replace(
        _reply_kind(
            "mte-match",
            "Matches, on the book or OTC, with their energy.",
            (Match, MatchedOffer),
            _match_rows,
            key="session match_id offer_id",
            rest="product price initial_quantity matched_quantity mwh first_day last_day hours "
            "operator counterparty otc_code reference mnemonic created",
        ),
        counts_once=True,
    ),
    _reply_kind(
        "mte-opening",
        "The products of a coming session.",
        (SessionOpening, OpeningBook),
        _opening_rows,
        key="session product",
        rest="session_date opens closes trading_start trading_end first_day last_day hours "
        "reference_price closing_price previous_volume closing_price_percent control_price",
    ),
    _reply_kind(
        "mte-closing",
        "Each product's results when the book, or the OTC book, closes.",
        (BookClosing, ClosingBook, OtcBookClosing),
        _closing_rows,
        key="session book product",
        rest="session_date opens closes hours last_price last_quantity min_price max_price volume "
        "reference_price closing_price control_price",
    ),
    _reply_kind(
        "mte-status",
        "Changes in an operator's status.",
        (OperatorStatus,),
        _status_rows,
        key="operator notified_at",
        rest="status session reason action",
    ),
    _reply_kind(
        "mte-delivery",
        "What was due and what PCE took, hour by hour.",
        (Delivery, DeliveryDay, DeliveryHour),
        _delivery_rows,
        key="period flow_date hour",
        rest="due delivered status reason reason_text",
    ),
)

KINDS = (OTC, *_REPLIES)
