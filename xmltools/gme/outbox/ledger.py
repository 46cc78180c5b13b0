"""What `send` must know of its archive: which messages it holds, and which have no answer.

A file waits while another on the same subject has no answer. A subject is what a row touches: an
offer, an OTC deal, or a unit's or zone's quarter-hour.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xmltools.gme.lts.codes import Operation
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.outbox import keeping
from xmltools.gme.outbox.gme_file import GmeFile
from xmltools.gme.outcomes import Verdict
from xmltools.gme.platform import GmeMarket
from xmltools.gme.resolutions import resolution_in
from xmltools.output.formats import flattened
from xmltools.pipeline import sidecars
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.sidecars import Record

_Row = Mapping[str, Any]
"""As `reconcile` gives it, with its kind."""


@dataclass(frozen=True)
class OpenRequest:
    """A request in the archive whose answer may still come."""

    request: GmeFile
    subjects: set[Hashable]
    """Those of its rows that have no outcome."""
    records: Sequence[Record]

    @property
    def hand_over(self) -> Record | None:
        """None if the file came into the archive without `send`."""
        return sidecars.hand_over_record(self.records)

    def had_name_of(self, other: GmeFile) -> bool:
        """Tell whether it got a suffix, because another request had its name."""
        record = self.hand_over
        if record is None or not record.source or self.request.path == other.path:
            return False
        return Path(record.source).name == other.path.name


@dataclass
class Ledger:
    """It is read once, under the archive's lock, and then kept up to date."""

    orphans: dict[str, str]
    """The path of each record whose request is gone or unreadable, by that request's hash."""
    missing: list[Path]
    """The requests that were handed over, got no answer, and are gone."""
    paths: dict[object, str] = field(default_factory=dict)
    """The path of each message."""
    unanswered: dict[Path, OpenRequest] = field(default_factory=dict)
    resolved: dict[Path, OpenRequest] = field(default_factory=dict)
    """Those that were settled from GME's screen. Their answers may still turn up."""

    def add_archived(
        self, market: GmeMarket[Any], inquiry: Inquiry[Any], load: Callable[[str], GmeFile]
    ) -> None:
        """Enter one market's files. `load` gives the whole request for the path of one."""
        all_files = [*inquiry.files, *inquiry.set_aside]
        for file in all_files:
            self.paths.setdefault(file.message, file.path)

        open_rows = defaultdict(list)
        for row in flattened(market.reconcile(inquiry).tables):
            if row.get("outcome") is Verdict.UNANSWERED:
                open_rows[row["file"]].append(row)
        for path, rows in open_rows.items():
            self.update(load(path), rows, inquiry.records.get(path, ()))

        for file in all_files:
            records = inquiry.records.get(file.path, ())
            if resolution_in(records, None) and not keeping.has_answer(Path(file.path)):
                self.resolved[Path(file.path)] = OpenRequest(load(file.path), set(), records)

    def update(self, request: GmeFile, rows: Iterable[_Row], records: Sequence[Record]) -> None:
        """Note a request with the present outcome of its rows."""
        self.paths.setdefault(request.message, request.checked.path)
        self.unanswered.pop(request.path, None)
        self.resolved.pop(request.path, None)
        open_rows = [row for row in rows if row["outcome"] is Verdict.UNANSWERED]
        if open_rows:
            self.unanswered[request.path] = OpenRequest(request, subjects(open_rows), records)

    def copy_of(self, file: GmeFile) -> str | None:
        """Find the same message in the archive, whatever its name and its white space."""
        return self.paths.get(file.message) or self.orphans.get(sidecars.fingerprint(file.data))

    def unknown_outcomes(self) -> list[Path]:
        """List the requests that `send` handed over, and whose outcome is not known."""
        handed_over = [path for path, each in self.unanswered.items() if each.hand_over]
        return self.missing + handed_over


def subjects(rows: Iterable[_Row]) -> set[Hashable]:
    """Collect what some rows touch."""
    found: set[Hashable] = set()
    for row in rows:
        if row["kind"] == "lts-change":
            found.add((row["kind"], row["offer_id"]))
        elif row["kind"] == "mte-otc":
            found.add((row["kind"], row["product"], row["counterparty"]))
        elif "interval" in row:
            place = row["unit"] or row.get("zone")
            for quarter in quarters_of(row["interval"], row["resolution"]):
                found.add((place, row["flow_date"], quarter))
        else:
            found.add((row["kind"], row.get("flow_date")))
    return found


def subjects_to_wait_for(rows: Iterable[_Row]) -> set[Hashable]:
    """Do the same without the revocations, which are safe whatever happened before."""
    return subjects(row for row in rows if row.get("operation") is not Operation.REVOKE)
