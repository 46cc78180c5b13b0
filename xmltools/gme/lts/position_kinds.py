"""The columns of LTS positions, and of the user's sheets of trades."""

from dataclasses import replace

from xmltools.gme.lts.kinds import OFFER, PROGRAM
from xmltools.tables.columns import FILE, CellType, Column, Kind

ACCEPTED = "accepted"
IN_DOUBT = "in-doubt"

_PROGRAM = {column.name: column for column in PROGRAM.columns}
_OFFER = {column.name: column for column in OFFER.columns}
_STATE = Column(
    "state", CellType.WORD, "accepted, or in-doubt if an answer or a request for it is missing."
)
_PENDING_FILE = Column("pending_file", CellType.TEXT, "The latest request that is unanswered.")

STANDING = Kind(
    "lts-standing",
    "Offers after every accepted change, without those that are revoked, expired or past. "
    "Fills are known only from --trades.",
    (
        Column("offer_id", CellType.CODE, "Blank if GME's answer is missing, or gave no id."),
        *OFFER.columns,
        _STATE,
        FILE,
        _PENDING_FILE,
        Column("sender", CellType.CODE, "Who sent the offer, and so can change it."),
    ),
    ("offer_id",),
    command="position",
)
NOMINATED = Kind(
    "lts-nominated",
    "The latest accepted program for each unit and period.",
    (
        *(_PROGRAM[name] for name in ("flow_date", "unit", "interval", "resolution", "direction")),
        replace(_PROGRAM["quantity"], doc="In MW. Blank if no program is known to be accepted."),
        _STATE,
        FILE,
        _PROGRAM["operator"],
        _PROGRAM["delivery_start"],
        Column("pending_direction", CellType.WORD, "The direction of the unanswered request."),
        Column(
            "pending_quantity",
            CellType.NUMBER,
            "The quantity of the unanswered request.",
            unit="MW",
        ),
        _PENDING_FILE,
    ),
    ("flow_date", "unit", "interval", "resolution"),
    command="position",
)
TRADE = Kind(
    "lts-trade",
    "Trades in any of GME's spot markets, with the results of auctions.",
    (
        replace(_OFFER["flow_date"], doc="The day of delivery."),
        replace(_OFFER["zone"], unless="unit", doc="The zone. If blank, the unit's in [units]."),
        _OFFER["interval"],
        replace(_OFFER["side"], doc="Whether we bought or sold."),
        replace(_OFFER["quantity"], doc="What was traded, in MW and without a sign."),
        # An export's "limit price" is what was asked, and not what was paid.
        replace(_OFFER["price"], words={}, aliases=("EUR/MWh",), doc="In EUR/MWh, as traded."),
        replace(_OFFER["unit"], doc="The unit that it was made for."),
        Column(
            "offer_id",
            CellType.CODE,
            "The offer that it fills, whose remaining quantity falls by as much.",
            aliases=("order id",),
            local_aliases=("id ordine", "id orden"),
        ),
        Column(
            "trade_id",
            CellType.CODE,
            "With the market, it makes a trade count once in exports that overlap.",
            aliases=("match id", "deal id"),
            local_aliases=("id transazione", "id operazione", "id transacción", "id operación"),
            translations={"it": "ID abbinamento", "es": "ID casación"},
        ),
        Column(
            "market",
            CellType.TEXT,
            "The market or auction, such as MGP, MI-A1 or XBID.",
            aliases=("session", "auction"),
            local_aliases=("sessione", "sesión"),
            translations={"it": "Mercato", "es": "Mercado"},
        ),
        Column(
            "traded_at",
            CellType.INSTANT,
            "When it was made. With --at, a later trade does not count.",
            aliases=("trade time", "execution time"),
            local_aliases=("ora abbinamento", "hora casación"),
            translations={"it": "Data e ora abbinamento", "es": "Fecha y hora de casación"},
        ),
        _OFFER["resolution"],
        _OFFER["delivery_start"],
    ),
    ("market", "trade_id"),
    is_sheet=True,
    command="position --trades",
)
BALANCE = Kind(
    "lts-balance",
    "What is nominated, traded and open in each zone and quarter-hour. It needs --trades.",
    (
        Column("flow_date", CellType.DAY, "The day of delivery."),
        Column("zone", CellType.UPPER, "Blank for the units whose zone is not known."),
        Column("interval", CellType.INTEGER, "The quarter, counted from 1 at midnight in Rome."),
        Column("nominated", CellType.NUMBER, "In MW. An injection is positive.", unit="MW"),
        Column("traded", CellType.NUMBER, "In MW. A sale is positive.", unit="MW"),
        Column("open", CellType.NUMBER, "Nominated minus traded, in MW.", unit="MW"),
        Column("eur", CellType.NUMBER, "Sales minus purchases.", unit="EUR"),
        replace(_STATE, doc="accepted, or in-doubt. A figure that is in doubt is blank."),
        _PROGRAM["delivery_start"],
        Column("doubt", CellType.TEXT, "Why the row is in doubt."),
    ),
    ("flow_date", "zone", "interval"),
    command="position",
)
