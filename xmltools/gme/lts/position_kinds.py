"""The columns of LTS positions."""

from dataclasses import replace

from xmltools.gme.lts.kinds import OFFER, PROGRAM
from xmltools.tables.columns import FILE, CellType, Column, Kind

ACCEPTED = "accepted"
IN_DOUBT = "in-doubt"

_PROGRAM = {column.name: column for column in PROGRAM.columns}
_STATE = Column(
    "state", CellType.WORD, "accepted, or in-doubt if an answer or a request for it is missing."
)
_PENDING_FILE = Column("pending_file", CellType.TEXT, "The latest request that is unanswered.")

STANDING = Kind(
    "lts-standing",
    "Offers after every accepted change, without those that are revoked, expired or past. "
    "LTS files do not show fills.",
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
        Column("pending_direction", CellType.WORD, "That of the unanswered request."),
        Column("pending_quantity", CellType.NUMBER, "That of the unanswered request.", unit="MW"),
        _PENDING_FILE,
    ),
    ("flow_date", "unit", "interval", "resolution"),
    command="position",
)
