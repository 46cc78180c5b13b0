"""Where the desk stands, worked out from its files."""

from datetime import date, datetime
from typing import Unpack

from xmltools import files
from xmltools.api.options import Options
from xmltools.api.reports import load_and_ask, question
from xmltools.api.results import Result
from xmltools.loader.archive import Pairs
from xmltools.loader.documents import Sources
from xmltools.sheets.sources import SheetSource


class Position(Result):
    """What `position` found."""

    _title = "Position"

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
    **options: Unpack[Options],
) -> Position:
    """What is on offer, nominated, bought and sold, from what was sent and received.

    The arguments are those of `reconcile`. Raises InvalidMessage if a file cannot be read.
    """
    asked = question(options, kind, first, last, at, sides)
    return Position(load_and_ask("position", sources, pairs, asked), asked)
