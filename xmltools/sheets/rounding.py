"""`--round`: quantities to the decimals that a schema allows, and what that changed."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal

from xmltools import amounts
from xmltools.periods import Resolution
from xmltools.sheets.records import Rounded, SheetRecords
from xmltools.sheets.rules import BAD_CELL
from xmltools.tables.columns import DIRECTION, RESOLUTION
from xmltools.wording import counted, listed

_HALF_UP = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)


def rounded(value: Decimal, decimals: int) -> Decimal:
    """Round half up. A negative value rounds as its size does."""
    return value.quantize(Decimal(f"1e-{decimals}"), context=_HALF_UP)


def round_rows(records: SheetRecords, decimals: Mapping[str, int], *, allows_zero: bool) -> None:
    """Round the columns that `decimals` names, and keep each change in `records.rounded`."""
    for name, places in decimals.items():
        for index, row in enumerate(records.rows):
            before = row.get(name)
            if before is None:
                continue
            after = rounded(before, places)
            if after == before:
                continue
            if after == 0 and not allows_zero:
                message = f"{amounts.plain(before)} rounds to 0; correct it, or delete the row"
                records.refuse(index, name, BAD_CELL, message)
                continue
            row[name] = after or after.copy_abs()  # Never -0.
            change = _HALF_UP.subtract(after.copy_abs(), before.copy_abs())
            records.rounded.append(Rounded(row, change))


def notes(records: SheetRecords) -> list[str]:
    """Say how far rounding moved each total of the sheet. The periods must be settled."""
    if not records.rounded:
        return []
    moves: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for row, change in records.rounded:
        side = row.get(DIRECTION) or row.get("side")
        resolution = row.get(RESOLUTION)
        unit = "MW"  # A change to an offer names no period.
        if isinstance(resolution, Resolution):
            change, unit = amounts.product(change, resolution.hours), "MWh"
        key = (f"the {side} total" if side else "the total", unit)
        moves[key] = _HALF_UP.add(moves[key], change)
    totals = [
        f"{total} by {'+' if move > 0 else ''}{amounts.plain(move)} {unit}"
        for (total, unit), move in moves.items()
    ]
    return [f"rounding {counted(len(records.rounded), 'value')} moved {listed(totals, 'and')}"]
