"""What `send` must know of its archive: which messages it holds, and which have no answer."""

import logging
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from xmltools import periods
from xmltools.api.exchanged import Exchanged, read_request
from xmltools.errors import InvalidMessage
from xmltools.gme.outbox import holds, keeping
from xmltools.gme.outcomes import Verdict
from xmltools.gme.platform import GmeMarket
from xmltools.gme.resolutions import resolution_in
from xmltools.loader.archive import load_archive
from xmltools.pipeline import sidecars
from xmltools.pipeline.inquiries import Question
from xmltools.pipeline.outputs import flattened
from xmltools.pipeline.sidecars import Record
from xmltools.settings import Settings

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Unanswered:
    """A request in the archive, some of whose rows have no outcome."""

    request: Exchanged
    subjects: set[Hashable]
    records: Sequence[Record]

    @property
    def hand_over(self) -> Record | None:
        """None if the file came into the archive without `send`."""
        return sidecars.hand_over(self.records)

    def had_name_of(self, other: Exchanged) -> bool:
        """Tell whether it got a suffix, because another request had its name."""
        source = (self.hand_over and self.hand_over.source) or ""
        return self.request.path != other.path and Path(source).name == other.path.name


@dataclass
class Ledger:
    """It is read once, under the archive's lock, and then kept up to date."""

    paths: dict[Any, str] = field(default_factory=dict)
    """Of each message, and of the hash of each request that is gone or unreadable."""
    unanswered: dict[Path, Unanswered] = field(default_factory=dict)
    resolved: dict[Path, Unanswered] = field(default_factory=dict)
    """Those that were settled from GME's screen. Their answers may still turn up."""
    missing: list[Path] = field(default_factory=list)
    """Those that were handed over, got no answer, and are gone."""

    def copy_of(self, file: Exchanged) -> str | None:
        """Find the same message in the archive, whatever its name and its white space."""
        return self.paths.get(file.file.message) or self.paths.get(sidecars.fingerprint(file.data))

    def enter(self, request: Exchanged, rows: Iterable[dict[str, Any]], *records: Record) -> None:
        """Note a request with the present outcome of its rows."""
        self.paths.setdefault(request.file.message, request.file.path)
        self.unanswered.pop(request.path, None)
        self.resolved.pop(request.path, None)
        if open_rows := [row for row in rows if row["outcome"] is Verdict.UNANSWERED]:
            self.unanswered[request.path] = Unanswered(request, holds.subjects(open_rows), records)


def read_ledger(
    folder: Path, days: Iterable[date], waiting: Collection[Path], settings: Settings, now: datetime
) -> Ledger:
    """Read the archive from the first of `days` on. `waiting` may lie in it, and do not count."""
    days = {*days, now.astimezone(periods.ROME).date() - timedelta(days=1)}
    awaited = keeping.awaiting_answer(folder)
    for path in awaited:
        with suppress(InvalidMessage):
            days |= read_request(path, settings).days
    archive = load_archive(folder, Question(settings, now, first=min(days)), without=waiting)
    for finding in (each for each in archive.unreadable if each.is_error):
        _log.warning("%s cannot be compared with what is sent: %s", finding.path, finding.message)
    ledger = Ledger({record.sha256: record.path for record in archive.orphans})
    ledger.missing = [path for path in awaited if not path.exists()]
    for market, inquiry in archive.inquiries.items():
        if not isinstance(market, GmeMarket):
            continue
        own = [*inquiry.files, *inquiry.set_aside]
        ledger.paths |= {file.message: file.path for file in reversed(own)}
        open_rows = defaultdict(list)
        for row in flattened(market.reconcile(inquiry).tables):
            if row.get("outcome") is Verdict.UNANSWERED:
                open_rows[row["file"]].append(row)
        for name, rows in open_rows.items():
            request = read_request(archive.document(name, settings.sizes), settings)
            ledger.enter(request, rows, *inquiry.records.get(name, ()))
        for file in own:
            path, records = Path(file.path), inquiry.records.get(file.path, ())
            if resolution_in(records, None) and not keeping.has_answer(path):
                request = read_request(archive.document(file.path, settings.sizes), settings)
                ledger.resolved[path] = Unanswered(request, set(), records)
    return ledger
