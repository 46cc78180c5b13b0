"""The rows of LTS: one kind for each request, and one for the acknowledgement."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.findings import Problem
from xmltools.gme.envelope import Outcome, reasons, refusal_reasons
from xmltools.gme.lts.builders import (
    AT_MARKET,
    ChangeBuilder,
    LtsBuilder,
    OfferBuilder,
    ProgramBuilder,
    WarrantyBuilder,
)
from xmltools.gme.lts.codes import BasketExecution
from xmltools.gme.lts.messages import (
    FunctionalAcknowledgement,
    Message,
    Offer,
    OfferManagement,
    OffersBasket,
)
from xmltools.gme.lts.rules import ZONES
from xmltools.gme.sheets import OUTPUT_ONLY, REASON_COLUMNS, column, words
from xmltools.periods import Resolution
from xmltools.pipeline.kinds import Listing, MessageKind, Row
from xmltools.tables.columns import CellType, Column
from xmltools.tables.translations import PERIOD_WORDS
from xmltools.xml.model import Model, members
from xmltools.xml.values import Code

_UNITS = {
    "quantity": "MW",
    "hidden_quantity": "MW",
    "price": "EUR/MWh",
    "delta_price": "EUR/MWh",
    "amount": "EUR",
}
# The columns that are the same in every request, and are not simply a field of its model.
_COMMON = (
    column(Offer, "operator", required=False, doc="The operator. If blank, the sender."),
    column(Offer, "zone", type=CellType.UPPER, suggestions=ZONES),
    column(
        CellType.INTEGER,
        "interval",
        required=True,
        unless="delivery_start",
        doc="The hour or quarter-hour, counted from 1 at midnight in Rome.",
    ),
    column(
        CellType.WORD,
        "resolution",
        words=PERIOD_WORDS,
        doc="What the interval counts. Needed unless a header or --resolution says it.",
    ),
    column(CellType.INSTANT, "delivery_start", doc="When the period starts."),
    column(
        CellType.CODE,
        "basket",
        doc="Rows with the same label form one basket.",
        translations={"it": "Paniere", "es": "Cesta"},
    ),
    column(
        CellType.WORD,
        "basket_execution",
        words=words(BasketExecution),
        doc="How the basket's rows depend on each other. If blank, none.",
        translations={"it": "Esecuzione paniere", "es": "Ejecución cesta"},
    ),
)


def _request_rows(
    model: type[Model], names: list[str], message: Message, listing: Listing
) -> Iterator[Row]:
    """Yield a row with the columns `names` for each request of one model, alone or in a basket."""
    blank = dict.fromkeys(names) | {"operator": message.sender.operator}
    unlisted = members(model).keys() - names
    for transaction in message.transactions:
        if type(transaction) is model:
            yield Row(transaction, _request_values(transaction, blank, unlisted, listing))
        elif isinstance(transaction, OffersBasket):
            items = [
                each for each in transaction.offers + transaction.changes if type(each) is model
            ]
            if items:
                in_basket = blank | _basket_values(transaction, listing)
                yield from (
                    Row(item, _request_values(item, in_basket, unlisted, listing)) for item in items
                )


def _basket_values(basket: OffersBasket, listing: Listing) -> dict[str, Any]:
    if basket.offers and basket.changes:
        listing.losses.append(
            Problem(basket, None, "rows cannot hold a basket of offers and changes")
        )
    if basket.basket_id is not None:
        listing.losses.append(Problem(basket, None, "rows cannot hold a basket's BasketId"))
    return {"basket": f"B{next(listing.groups)}", "basket_execution": basket.execution}


def _request_values(
    item: Model, blank: dict[str, Any], unlisted: Iterable[str], listing: Listing
) -> dict[str, Any]:
    """Fill in a copy of `blank`, which has every column in its order."""
    values = blank | item.__dict__
    for name in unlisted:
        del values[name]
    interval = values.get("interval")
    if interval is not None:
        values["interval"] = interval.number
        values["resolution"] = interval.resolution
        values["delivery_start"] = _start(values["flow_date"], interval.number, interval.resolution)
    if isinstance(item, Offer):
        values["price"] = AT_MARKET if item.price is None else item.price
        if item.offer_id is not None:
            listing.losses.append(Problem(item, None, "rows cannot hold a new offer's OfferId"))
    return values


def _start(flow_date: date, number: int, resolution: Resolution | Code) -> datetime | None:
    """None if the day has no such period, or its length is not known."""
    if not isinstance(resolution, Resolution):
        return None
    try:
        return periods.interval_start(flow_date, number, resolution)
    except UsageError:
        return None


def _acknowledgement_rows(message: Message, listing: Listing) -> Iterator[Row]:
    """Yield a row for each answer, and for each refusal of the whole request."""
    blank: dict[str, Any] = dict.fromkeys(each.name for each in ACKNOWLEDGEMENT.columns)
    blank["answered_at"] = message.written_at
    for answer in message.transactions:
        if isinstance(answer, FunctionalAcknowledgement):
            is_live = answer.status is Outcome.ACCEPTED and answer.transaction_type == Offer._body
            values = {
                "position": answer.position,
                "transaction_type": answer.transaction_type,
                "status": answer.status,
                "offer_id": answer.ref_id if is_live else None,
                "ref_id": answer.ref_id,
                "mpn": answer.echoed_mpn,
            }
            yield Row(answer, blank | values | reasons(answer.rejections))
    for refusal in message.refusals:
        yield Row(refusal, blank | {"status": Outcome.REJECTED} | refusal_reasons([refusal]))


def _request_kind(
    name: str,
    doc: str,
    builder: type[LtsBuilder],
    *,
    columns: str = "",
    own: Sequence[Column] = (),
    key: str = "",
    output_only: str = "offer_id",
    is_wide: bool = False,
) -> MessageKind:
    """Declare the rows of one request, which can then be built, read and reconciled.

    Without `columns` and `key`, every field of the model is a column and part of the key.
    `own` are the columns that differ from the common ones.
    """
    model = builder.model
    special = {each.name: each for each in (*_COMMON, *own)}
    default_key = [field for field in members(model) if field != "mpn"]
    default_names = list(default_key)
    if "interval" in members(model):
        special["flow_date"] = column(model, "flow_date", unless="delivery_start")
        default_key.append("resolution")
        default_names += ["resolution", "delivery_start"]
    names = columns.split() or default_names
    declared = [special.get(each) or column(model, each, unit=_UNITS.get(each)) for each in names]
    not_read = [each for each in output_only.split() if each not in names]
    return MessageKind(
        name,
        doc,
        tuple(declared),
        tuple(key.split() or default_key),
        output_only=(*OUTPUT_ONLY, *not_read),
        is_wide=is_wide,
        models=(model,),
        rows=partial(_request_rows, model, names),
        builder=builder,
    )


OFFER = _request_kind(
    "lts-offer",
    "Offers to buy or sell on the intraday market.",
    OfferBuilder,
    columns="flow_date zone interval side quantity price unit resolution status execution mode "
    "expiry hidden_quantity delta_price notes basket basket_execution operator delivery_start",
    own=[
        column(
            Offer,
            "price",
            unit="EUR/MWh",
            words=words([AT_MARKET]),
            doc="The limit price in EUR/MWh. The word market sends none.",
        )
    ],
    key="operator flow_date zone unit interval resolution side quantity price",
)
CHANGE = _request_kind(
    "lts-change",
    "Changes to offers in the book. A blank leaves a value as it is.",
    ChangeBuilder,
    columns="offer_id operation quantity price hidden_quantity delta_price basket "
    "basket_execution operator",
    own=[
        column(CellType.CODE, "operator", doc="The sender."),
        column(OfferManagement, "price", unit="EUR/MWh", words={AT_MARKET: AT_MARKET}),
    ],
    # The other columns of `--accepted` and of `lts-standing`.
    output_only="flow_date zone unit interval resolution side offered_quantity offered_price "
    "status execution mode expiry notes delivery_start state pending_file sender",
)
PROGRAM = _request_kind(
    "lts-program",
    "What units will inject or withdraw. A sheet may have a column for each period, or each unit.",
    ProgramBuilder,
    columns="flow_date unit interval direction quantity resolution operation operator "
    "delivery_start",
    key="operator flow_date unit interval resolution direction quantity",
    is_wide=True,
)
WARRANTY = _request_kind(
    "lts-warranty",
    "Guarantee reserved for trading.",
    WarrantyBuilder,
    columns="trading_date flow_date amount operator",
)
ACKNOWLEDGEMENT = MessageKind(
    "lts-ack",
    "GME's answer to each transaction of a request. A refusal of all of it has no position.",
    (
        column(CellType.INSTANT, "answered_at", doc="The time of the reply."),
        column(FunctionalAcknowledgement, "position"),
        column(FunctionalAcknowledgement, "transaction_type"),
        column(FunctionalAcknowledgement, "status"),
        column(CellType.INTEGER, "offer_id", doc="The id of an offer that was accepted."),
        column(FunctionalAcknowledgement, "ref_id"),
        column(FunctionalAcknowledgement, "mpn"),
        *REASON_COLUMNS,
    ),
    ("answered_at", "position"),
    models=(FunctionalAcknowledgement,),
    rows=_acknowledgement_rows,
)

KINDS = (OFFER, CHANGE, PROGRAM, WARRANTY, ACKNOWLEDGEMENT)
