"""The rows of MTE: one kind for the OTC offer, and one for each reply."""

from dataclasses import replace
from functools import partial

from xmltools.gme.mte import building, messages, rows
from xmltools.gme.mte.messages import OtcOffer
from xmltools.gme.sheets import OUTPUT_ONLY, REASON_COLUMNS, column, words
from xmltools.pipeline.columns import picking, reply_kind
from xmltools.pipeline.kinds import MessageKind
from xmltools.tables.columns import CellType, Column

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
    rows=picking(_OFFER_COLUMNS, rows.offer_rows),
    builder=building.OtcBuilder,
    output_only=(*OUTPUT_ONLY, "transaction_code", "offer_id", "matched_quantity", "matched_mwh"),
)
_REPLIES = (
    _reply_kind(
        "mte-ack",
        "GME's answer to each offer. A refusal of a whole request has no reference.",
        (messages.FunctionalAcknowledgement,),
        rows.acknowledgement_rows,
        key="reference answered_at",
        rest="status offer_id session mnemonic transaction_type request_code reason reason_text",
    ),
    replace(
        _reply_kind(
            "mte-match",
            "Matches, on the book or OTC, with their energy.",
            (messages.Match, messages.MatchedOffer),
            rows.match_rows,
            key="session match_id offer_id",
            rest="product price initial_quantity matched_quantity mwh first_day last_day hours "
            "operator counterparty otc_code reference mnemonic created",
        ),
        counts_once=True,
    ),
    _reply_kind(
        "mte-opening",
        "The products of a coming session.",
        (messages.SessionOpening, messages.OpeningBook),
        rows.opening_rows,
        key="session product",
        rest="session_date opens closes trading_start trading_end first_day last_day hours "
        "reference_price closing_price previous_volume closing_price_percent control_price",
    ),
    _reply_kind(
        "mte-closing",
        "Each product's results when the book, or the OTC book, closes.",
        (messages.BookClosing, messages.ClosingBook, messages.OtcBookClosing),
        rows.closing_rows,
        key="session book product",
        rest="session_date opens closes hours last_price last_quantity min_price max_price volume "
        "reference_price closing_price control_price",
    ),
    _reply_kind(
        "mte-status",
        "Changes in an operator's status.",
        (messages.OperatorStatus,),
        rows.status_rows,
        key="operator notified_at",
        rest="status session reason action",
    ),
    _reply_kind(
        "mte-delivery",
        "What was due and what PCE took, hour by hour.",
        (messages.Delivery, messages.DeliveryDay, messages.DeliveryHour),
        rows.delivery_rows,
        key="period flow_date hour",
        rest="due delivered status reason reason_text",
    ),
)

KINDS = (OTC, *_REPLIES)
