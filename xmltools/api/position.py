"""Where the desk stands, worked out from its files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any, Unpack, cast

from xmltools import files
from xmltools.api.options import Options
from xmltools.api.reports import load_and_ask, question
from xmltools.api.results import Result
from xmltools.errors import UsageError
from xmltools.loader.archive import Pairs
from xmltools.loader.documents import Sources
from xmltools.pipeline.inquiries import TradeSheets
from xmltools.sheets.sources import SheetSource


class Position(Result):
    """What `position` found."""

    _title = "Position"
    _command = "position"

    def save(self, output: files.FilePath, *, form: str | None = None, force: bool = False) -> None:
        """Write the rows to a .csv, .json or .xlsx file, or to any name with a `form`."""
        files.write_all(self._contents(output, form), force=force)


def position(
    sources: Sources = (),
    *,
    pairs: Pairs = (),
    kind: str | None = None,
    first: date | None = None,
    last: date | None = None,
    at: datetime | None = None,
    sides: SheetSource | None = None,
    trades: SheetSource | Sequence[SheetSource] | None = None,
    values: Mapping[str, Any] | None = None,
    worksheet: str | None = None,
    **options: Unpack[Options],
) -> Position:
    """What is on offer, nominated, bought and sold, from what was sent and received.

    `trades` is a sheet of `lts-trade`, or a list of them, and adds the rows of `lts-balance`.
    `values` and `worksheet` apply to each, as in `build`. The other arguments are those of
    `reconcile`. Raises InvalidMessage if a file cannot be read.
    """
    asked = question(options, kind, first, last, at, sides)
    if trades is not None:
        if sources in ((), []) and not pairs:
            raise UsageError("name the folder of what was sent too, or nothing would be nominated")
        asked = replace(asked, trades=TradeSheets(_each_sheet(trades), values, worksheet))
    elif kind == "lts-balance" or values or worksheet:
        needy = "--set" if values else "--sheet" if worksheet else kind
        raise UsageError(f"{needy} needs the trades; give --trades SHEET")
    return Position(load_and_ask("position", sources, pairs, asked), asked)


def _each_sheet(trades: SheetSource | Sequence[SheetSource]) -> Sequence[SheetSource]:
    """Tell a list of sheets from one sheet, which may be a list of rows."""
    if isinstance(trades, list | tuple) and not any(isinstance(each, Mapping) for each in trades):
        return trades
    return [cast(SheetSource, trades)]
