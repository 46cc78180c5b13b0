"""Reads the user's sheet of sides, and gives the trades their side from it."""

from collections.abc import Sequence
from dataclasses import replace

from xmltools import periods
from xmltools.findings import warning
from xmltools.gme.mte.kinds import KINDS
from xmltools.gme.mte.matching import Trade
from xmltools.gme.mte.position_kinds import SIDES
from xmltools.gme.mte.rules import WRONG_SIDE
from xmltools.gme.outcomes import Outcomes
from xmltools.gme.sheets import check_side_letters
from xmltools.sheets.reading import read_sheet
from xmltools.sheets.records import SheetRecords
from xmltools.sheets.sources import SheetSource
from xmltools.tables.columns import FILE

# The output of `read --kind mte-match`, with a column `side` added, is a sheet of sides too.
_MATCHES = next(kind for kind in KINDS if kind.name == "mte-match")
_NOT_READ = [column.name for column in (*_MATCHES.columns, FILE) if column.name not in SIDES.key]
_SHEET = replace(SIDES, output_only=tuple(_NOT_READ))


def apply_sides(sheet: SheetSource, trades: Sequence[Trade], outcomes: Outcomes) -> None:
    """Set the `side` of each trade that the sheet names. Its findings go to `outcomes`."""
    records = read_sheet(sheet, _SHEET, outcomes.listing.settings, periods.ROME)
    check_side_letters(records)
    by_ids: dict[tuple[str | None, ...], list[Trade]] = {}
    for trade in trades:
        offer = _without_zeros(trade.part.offer_id)
        match = _without_zeros(trade.match.match_id)
        for key in ((offer, None), (None, match), (offer, match)):
            by_ids.setdefault(key, []).append(trade)
    for index, row in enumerate(records.rows):
        # A cell that was refused is missing, and has its finding already.
        if len(row) == len(SIDES.columns):
            ids = tuple(_without_zeros(row[name]) for name in SIDES.key)
            _apply_row(records, index, by_ids.get(ids, []))
    outcomes.findings += records.findings


def _apply_row(records: SheetRecords, index: int, trades: list[Trade]) -> None:
    side = records.rows[index]["side"]
    opposed = [trade for trade in trades if trade.side not in (None, side)]
    if not trades:
        message = "this row fits no match in these files"
        records.findings.append(warning(WRONG_SIDE, message, records.place(index)))
    elif len({(trade.part.offer_id, trade.product) for trade in trades}) > 1:
        message = "this row fits several offers; give both offer_id and match_id"
        records.refuse(index, "side", WRONG_SIDE, message)
    elif opposed:
        other = opposed[0]
        message = f"is {side}, but the files or an earlier row make {other} a {other.side}"
        records.refuse(index, "side", WRONG_SIDE, message)
    else:
        for trade in trades:
            trade.side = side


def _without_zeros(identifier: str | None) -> str | None:
    """Remove the leading zeros, which a spreadsheet drops."""
    if not identifier:
        return identifier
    return identifier.lstrip("0") or "0"
