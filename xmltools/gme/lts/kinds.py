"""LTS as the pipeline sees it: its document type, and the columns of each kind."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from xmltools.gme.lts import building, messages
from xmltools.gme.lts.codes import BasketExecution
from xmltools.gme.lts.messages import (
    AwardWarranty,
    FunctionalAcknowledgement,
    Offer,
    OfferManagement,
    Program,
)
from xmltools.gme.lts.rows import MARKET, acknowledgement_rows, request_rows
from xmltools.gme.lts.rules import RULES, ZONES
from xmltools.gme.platform import Platform
from xmltools.gme.sheets import OUTPUT_ONLY, REASON_COLUMNS, column, words
from xmltools.pipeline.kinds import Builder, MessageKind
from xmltools.settings import Settings
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.headers import PERIOD_WORDS
from xmltools.xml.model import Model

_OPERATOR = column(Offer, "operator", required=False, doc="The operator. If blank, the sender.")
_FLOW_DATE = column(Offer, "flow_date", unless="delivery_start")
_INTERVAL = column(
    CellType.INTEGER,
    "interval",
    required=True,
    unless="delivery_start",
    doc="The hour or quarter-hour, counted from 1 at midnight in Rome.",
)
_RESOLUTION = column(
    CellType.WORD,
    "resolution",
    words=PERIOD_WORDS,
    doc="What the interval counts. Needed unless a header or --resolution says it.",
)
_START = column(CellType.INSTANT, "delivery_start", doc="When the period starts.")
_BASKET = (
    column(
        CellType.TEXT,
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
    columns: tuple[Column, ...],
    key: str,
    summary: Callable[[Sequence[Any], Settings], Table],
    output_only: str,
) -> MessageKind:
    builder = Builder(
        entries=partial(building.entries, model),
        packer=building.packer,
        summary=summary,
        notes=building.notes,
        output_only=(*OUTPUT_ONLY, *output_only.split()),
        is_wide=model is Program,
        groupings=tuple(BasketExecution) if model in messages.IN_BASKET else (),
    )
    rows = partial(request_rows, model, [each.name for each in columns])
    return MessageKind(
        name, doc, columns, tuple(key.split()), models=(model,), rows=rows, builder=builder
    )


OFFER = _request_kind(
    "lts-offer",
    "Offers to buy or sell on the intraday market.",
    Offer,
    (
        _FLOW_DATE,
        column(Offer, "zone", type=CellType.UPPER, suggestions=ZONES),
        _INTERVAL,
        column(Offer, "side"),
        column(Offer, "quantity", unit="MW"),
        column(
            Offer,
            "price",
            unit="EUR/MWh",
            words=words([MARKET]),
            doc="The limit price in EUR/MWh. The word market sends none.",
        ),
        column(Offer, "unit"),
        _RESOLUTION,
        column(Offer, "status"),
        column(Offer, "execution"),
        column(Offer, "mode"),
        column(Offer, "expiry"),
        column(Offer, "hidden_quantity", unit="MW"),
        column(Offer, "delta_price", unit="EUR/MWh"),
        column(Offer, "notes"),
        *_BASKET,
        _OPERATOR,
        _START,
    ),
    key="operator flow_date zone unit interval resolution side quantity price",
    summary=building.offer_summary,
    output_only="offer_id",
)
CHANGE = _request_kind(
    "lts-change",
    "Changes to offers in the book. A blank leaves a value as it is.",
    OfferManagement,
    (
        column(OfferManagement, "offer_id"),
        column(OfferManagement, "operation"),
        column(OfferManagement, "quantity", unit="MW"),
        column(OfferManagement, "price", unit="EUR/MWh"),
        column(OfferManagement, "hidden_quantity", unit="MW"),
        column(OfferManagement, "delta_price", unit="EUR/MWh"),
        *_BASKET,
        column(CellType.CODE, "operator", doc="The sender."),
    ),
    key="offer_id operation quantity price hidden_quantity delta_price",
    summary=building.change_summary,
    output_only="flow_date zone unit interval resolution side offered_quantity offered_price",
)
PROGRAM = _request_kind(
    "lts-program",
    "What units will inject or withdraw. A sheet may have a column for each period, or each unit.",
    Program,
    (
        _FLOW_DATE,
        column(Program, "unit"),
        _INTERVAL,
        column(Program, "direction"),
        column(Program, "quantity", unit="MW"),
        _RESOLUTION,
        column(Program, "operation"),
        _OPERATOR,
        _START,
    ),
    key="operator flow_date unit interval resolution direction quantity",
    summary=building.program_summary,
    output_only="offer_id",
)
WARRANTY = _request_kind(
    "lts-warranty",
    "Guarantee set aside for trading.",
    AwardWarranty,
    (
        column(AwardWarranty, "trading_date"),
        column(AwardWarranty, "flow_date"),
        column(AwardWarranty, "amount", unit="EUR"),
        _OPERATOR,
    ),
    key="operator trading_date flow_date amount",
    summary=building.warranty_summary,
    output_only="offer_id",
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

PLATFORM = Platform(
    name="lts",
    namespace="urn:XML-LTS",
    encoding="iso-8859-1",
    message=messages.Message,
    acknowledgement=FunctionalAcknowledgement,
    kinds=KINDS,
    rules=RULES,
)
DOCUMENT_TYPE = PLATFORM.document_type
