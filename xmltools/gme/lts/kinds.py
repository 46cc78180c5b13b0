"""The rows of LTS: one kind for each request, and one for the acknowledgement."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from xmltools.gme.lts import building, changing
from xmltools.gme.lts.codes import BasketExecution
from xmltools.gme.lts.messages import (
    IN_BASKET,
    AwardWarranty,
    FunctionalAcknowledgement,
    Offer,
    OfferManagement,
    Program,
)
from xmltools.gme.lts.revising import REVISING
from xmltools.gme.lts.rows import MARKET, acknowledgement_rows, request_rows
from xmltools.gme.lts.rules import ZONES
from xmltools.gme.sheets import OUTPUT_ONLY, REASON_COLUMNS, column, words
from xmltools.pipeline.kinds import Builder, MessageKind
from xmltools.settings import Settings
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.translations import PERIOD_WORDS
from xmltools.xml.model import Model, members

_UNITS = {"quantity": "MW", "price": "EUR/MWh", "amount": "EUR"}
_UNITS |= {"hidden_quantity": "MW", "delta_price": "EUR/MWh"}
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
        doc="What binds the basket's rows together. If blank, none.",
        translations={"it": "Esecuzione paniere", "es": "Ejecución cesta"},
    ),
)


def _request_kind(
    name: str,
    doc: str,
    model: type[Model],
    *,
    columns: str = "",
    own: Sequence[Column] = (),
    key: str = "",
    summary: Callable[[Sequence[Any], Settings], Table] = building.row_count,
    output_only: str = "offer_id",
) -> MessageKind:
    """The rows of one request, which can then be built, read and reconciled.

    Without `columns` and `key`, every field of the model is a column and part of the key.
    `own` are the columns that differ from the common ones.
    """
    fields = members(model)
    given = [name for name in fields if name != "mpn"]
    if "interval" in fields:
        given.append("resolution")
    special = {each.name: each for each in (*_COMMON, *own)}
    if "interval" in fields:
        special["flow_date"] = column(model, "flow_date", unless="delivery_start")
    names = columns.split() or [*given, *(["delivery_start"] if "interval" in fields else [])]
    declared = [special.get(n) or column(model, n, unit=_UNITS.get(n)) for n in names]
    builder = Builder(
        entries=partial(building.entries, model),
        packer=building.packer,
        summary=summary,
        notes=building.notes,
        finished=building.referenced,
        output_only=(*OUTPUT_ONLY, *(n for n in output_only.split() if n not in names)),
        is_wide=model is Program,
        is_new_offer=model is Offer,
        groupings=tuple(BasketExecution) if model in IN_BASKET else (),
        day="flow_date" if "flow_date" in fields else None,
        revising=REVISING if model is Program else None,
        against=changing.offers_that_are_gone if model is OfferManagement else lambda *_: (),
    )
    return MessageKind(
        name,
        doc,
        tuple(declared),
        tuple(key.split() or given),
        models=(model,),
        rows=partial(request_rows, model, names),
        builder=builder,
    )


OFFER = _request_kind(
    "lts-offer",
    "Offers to buy or sell on the intraday market.",
    Offer,
    columns="flow_date zone interval side quantity price unit resolution status execution mode "
    "expiry hidden_quantity delta_price notes basket basket_execution operator delivery_start",
    own=[
        column(
            Offer,
            "price",
            unit="EUR/MWh",
            words=words([MARKET]),
            doc="The limit price in EUR/MWh. The word market sends none.",
        )
    ],
    key="operator flow_date zone unit interval resolution side quantity price",
    summary=building.offer_summary,
)
CHANGE = _request_kind(
    "lts-change",
    "Changes to offers in the book. A blank leaves a value as it is.",
    OfferManagement,
    columns="offer_id operation quantity price hidden_quantity delta_price basket "
    "basket_execution operator",
    own=[
        column(CellType.CODE, "operator", doc="The sender."),
        column(OfferManagement, "price", unit="EUR/MWh", words={MARKET: MARKET}),
    ],
    summary=building.change_summary,
    # The other columns of `--accepted` and of `lts-standing`.
    output_only="flow_date zone unit interval resolution side offered_quantity offered_price "
    "status execution mode expiry notes delivery_start state pending_file sender",
)
PROGRAM = _request_kind(
    "lts-program",
    "What units will inject or withdraw. A sheet may have a column for each period, or each unit.",
    Program,
    columns="flow_date unit interval direction quantity resolution operation operator "
    "delivery_start",
    key="operator flow_date unit interval resolution direction quantity",
    summary=building.program_summary,
)
WARRANTY = _request_kind(
    "lts-warranty",
    "Guarantee set aside for trading.",
    AwardWarranty,
    columns="trading_date flow_date amount operator",
    summary=building.warranty_summary,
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
    rows=acknowledgement_rows,
)

KINDS = (OFFER, CHANGE, PROGRAM, WARRANTY, ACKNOWLEDGEMENT)
