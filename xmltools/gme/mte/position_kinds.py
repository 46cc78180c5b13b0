"""The tables of `position` and `reconcile` in MTE, and the user's sheet of sides."""

from dataclasses import replace

from xmltools.gme.mte.kinds import OTC
from xmltools.gme.sheets import column
from xmltools.tables.columns import FILE, CellType, Column, Kind


def _mwh(name: str, doc: str) -> Column:
    return Column(name, CellType.NUMBER, doc, unit="MWh")


_OPERATOR = Column("operator", CellType.CODE, "Whose trades they are.")
_UNSIDED = _mwh("unsided_mwh", "Traded on a side that is not known. It is never netted.")
_NET = _mwh("net_mwh", "Sold less bought.")

POSITION = Kind(
    "mte-position",
    "What was bought and sold for each month, in base and peak load.",
    (
        Column("month", CellType.TEXT, "The month of delivery, as in 2027-10."),
        Column("load", CellType.WORD, "base or peak."),
        _mwh("bought_mwh", "Without a sign."),
        _mwh("sold_mwh", "Without a sign."),
        _UNSIDED,
        _NET,
        Column("eur", CellType.NUMBER, "Sales minus purchases. Blank if a match has no price."),
        Column("mark_eur", CellType.NUMBER, "The gain at the control price. Blank without one."),
        Column("control_price", CellType.NUMBER, "The latest of mark_product.", unit="EUR/MWh"),
        Column("mark_product", CellType.TEXT, "The shortest priced product that covers the month."),
        Column("mark_date", CellType.DAY, "The session of the control price."),
        Column(
            "state",
            CellType.WORD,
            "accepted, or in-doubt if an offer is unanswered or a match has no side or price.",
        ),
        _OPERATOR,
    ),
    ("operator", "month", "load"),
    command="position",
)
DELIVERY_CHECK = Kind(
    "mte-delivery-check",
    "Each day of a delivery notice, beside the position.",
    (
        Column("flow_date", CellType.DAY, "The day of delivery."),
        _NET,
        _UNSIDED,
        _mwh("due_mwh", "The day's total in the notice, with the notice's own sign."),
        _mwh("delivered_mwh", "What PCE took, with the notice's own sign."),
        Column("short_hours", CellType.INTEGER, "How many hours were not delivered as due."),
        Column("state", CellType.WORD, "agrees, differs, or in-doubt if that is not known."),
        _OPERATOR,
        FILE,
    ),
    ("operator", "flow_date"),
    command="reconcile",
)
SIDES = Kind(
    "mte-sides",
    "The side of MTE trades whose files show none, such as those made on GME's screen.",
    (
        column(
            CellType.CODE,
            "offer_id",
            required=True,
            unless="match_id",
            doc="The offer, for all of its matches.",
        ),
        column(CellType.CODE, "match_id", doc="One match. With offer_id, both must fit."),
        replace(
            next(each for each in OTC.columns if each.name == "side"),
            required=True,
            doc="Whether you bought or sold.",
        ),
    ),
    ("offer_id", "match_id"),
    is_sheet=True,
    command="position --sides",
)
