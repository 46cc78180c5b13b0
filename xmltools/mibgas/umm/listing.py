"""The threads that are open, for `umm list` and to find outages that overlap."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from xmltools.mibgas import umm_sheets
from xmltools.mibgas.messages.umm import GasUmm, Status, Umm
from xmltools.mibgas.umm import threads
from xmltools.mibgas.umm.journaling import UmmOutcome
from xmltools.stores.journal import State
from xmltools.tables.columns import CellType, Column, Table
from xmltools.wording import fold

_LISTED = ("thread", "asset", "start", "stop", "unavailable", "available", "unit")


@dataclass(frozen=True)
class OpenThread:
    """A thread that is active, or may be."""

    umm: Umm
    """Its last published version, or else the one whose outcome is unknown."""
    has_ended: bool
    """Whether its stop has passed, so that it needs `close` or a later stop."""
    unknown: tuple[Umm, ...] = ()
    """The versions that may have arrived."""


def open_threads(history: Iterable[UmmOutcome], now: datetime) -> list[OpenThread]:
    """List the threads whose last version is active or has an unknown outcome, by their start."""
    by_thread: dict[str, list[UmmOutcome]] = {}
    for outcome in history:
        by_thread.setdefault(outcome.umm.thread, []).append(outcome)
    found = []
    for outcomes in by_thread.values():
        active = [umm for umm in threads.published(outcomes)[-1:] if umm.status is Status.ACTIVE]
        unknown = tuple(each.umm for each in outcomes if each.state is State.UNKNOWN)
        if active or unknown:
            umm = active[0] if active else unknown[-1]
            found.append(OpenThread(umm, umm.stop is not None and umm.stop <= now, unknown))
    return sorted(found, key=lambda each: (each.umm.start, each.umm.thread))


def overlapping(umm: GasUmm, others: Iterable[OpenThread]) -> list[str]:
    """Name the other open threads that take capacity from the same asset at the same time."""
    return [
        other.umm.thread
        for other in others
        if any(_overlaps(umm, version) for version in (other.umm, *other.unknown))
    ]


def _overlaps(umm: GasUmm, other: Umm) -> bool:
    if not isinstance(other, GasUmm) or other.thread == umm.thread:
        return False
    has_same_eic = umm.asset_eic is not None and umm.asset_eic == other.asset_eic
    is_same_asset = has_same_eic or fold(umm.asset) == fold(other.asset)
    return is_same_asset and umm.start < other.stop and other.start < umm.stop


def table(found: Sequence[OpenThread]) -> Table:
    """Make a short row for each thread, with a note on those that need attention."""
    by_name = {column.name: column for column in umm_sheets.GAS.columns}
    rows = []
    for each in found:
        row = umm_sheets.row_of(each.umm)
        notes = ["end passed"] if each.has_ended else []
        notes += [f"version {umm.version} unknown" for umm in each.unknown]
        rows.append({name: row.get(name) for name in _LISTED} | {"note": ", ".join(notes) or None})
    columns = [*(by_name[name] for name in _LISTED), Column("note", CellType.TEXT)]
    return Table("umm-list", columns, rows)
