"""What the rows of a request touch. A file waits while another on the same thing has no answer."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from xmltools.gme.lts.codes import Operation
from xmltools.gme.lts.rules import quarters_of

_Row = Mapping[str, Any]
"""As `reconcile` gives it, with its kind."""


def subjects(rows: Iterable[_Row]) -> set[Hashable]:
    """Collect the offers, or the units and quarter-hours, that some rows touch."""
    return {subject for row in rows for subject in _subjects(row)}


def subjects_to_wait_for(rows: Iterable[_Row]) -> set[Hashable]:
    """Do the same without the revocations, which are safe whatever happened before."""
    return subjects(row for row in rows if row.get("operation") is not Operation.REVOKE)


def has_offers(rows: Iterable[_Row]) -> bool:
    """Tell whether any row is a new offer, whose price may be out of date."""
    return any(row["kind"] in ("lts-offer", "mte-otc") for row in rows)


def _subjects(row: _Row) -> Iterator[Hashable]:
    if row["kind"] == "lts-change":
        yield row["kind"], row["offer_id"]
    elif row["kind"] == "mte-otc":
        yield row["kind"], row["product"], row["counterparty"]
    elif "interval" in row:
        for quarter in quarters_of(row["interval"], row["resolution"]):
            yield row["unit"] or row.get("zone"), row["flow_date"], quarter
    else:
        yield row["kind"], row.get("flow_date")
