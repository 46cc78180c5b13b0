"""One request to GME, or one reply, as `send` and `resolve` handle it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from xmltools import files
from xmltools.findings import Finding
from xmltools.gme.outcomes import Verdict
from xmltools.gme.platform import Fit, GmeMarket
from xmltools.gme.rules import UNKNOWN_OFFER
from xmltools.output.formats import flattened
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.inquiries import Inquiry, outcome_counts
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import Record
from xmltools.settings import Settings

Ask: TypeAlias = Callable[[str, Sequence[str]], int | None]
"""Puts a question and its choices to a person. Gives the index of one, or None for none."""


@dataclass(frozen=True)
class RequestOutcome:
    """What became of the rows of one request."""

    rows: list[dict[str, Any]]
    """As `reconcile` gives them."""
    findings: tuple[Finding, ...]

    def count(self, verdict: Verdict) -> int:
        """Count the rows that have this outcome."""
        return sum(row.get("outcome") == verdict for row in self.rows)

    @property
    def summary(self) -> str:
        """The counts, in one line."""
        return outcome_counts(
            self.count(Verdict.ACCEPTED),
            self.count(Verdict.REJECTED),
            self.count(Verdict.UNANSWERED),
        )


@dataclass(frozen=True)
class GmeFile:
    """A readable request or reply, with the very bytes that were read."""

    checked: Checked[Any]
    """Its message is in the form that its market's reports take."""
    data: bytes
    market: GmeMarket[Any]
    settings: Settings

    @property
    def path(self) -> Path:
        """Where it was read."""
        return Path(self.checked.path)

    @property
    def message(self) -> Any:
        """Two files have equal messages if they differ only in their names and white space."""
        return self.checked.message

    @property
    def written_at(self) -> datetime | None:
        """The time in the message."""
        time: datetime | None = self.message.written_at
        return time

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Those of a request, as `reconcile` gives them."""
        return self.outcome(replies=[], records=[]).rows

    @property
    def days(self) -> set[date]:
        """The flow dates that a request names."""
        return {row["flow_date"] for row in self.rows if row.get("flow_date")}

    def moved_to(self, path: Path) -> "GmeFile":
        """Give the same message under another path."""
        return replace(self, checked=replace(self.checked, path=str(path)))

    def fit(self, reply: "GmeFile") -> Fit:
        """Judge whether a reply can answer this request."""
        if reply.market is not self.market:
            return Fit(obstacle=f"it is from {reply.market.name.upper()}")
        return self.market.fit(self.message, reply.message)

    def outcome(self, replies: Sequence["GmeFile"], records: Sequence[Record]) -> RequestOutcome:
        """Reconcile this request alone with replies that are known to be its own."""
        inquiry = Inquiry(
            self.settings,
            self.written_at or datetime.now(UTC),
            files=[self.checked, *(reply.checked for reply in replies)],
            pairs=[(self.checked, reply.checked) for reply in replies],
            records={self.checked.path: records},
        )
        report = self.market.reconcile(inquiry)
        findings = adjusted([*report.findings, *report.disagreements], self.settings)
        # The offer that a change names is in another request, so it cannot be known here.
        own_findings = [finding for finding in findings if finding.rule != UNKNOWN_OFFER]
        return RequestOutcome(flattened(report.tables), tuple(own_findings))


class LoadsGmeFiles(Protocol):
    """What this package needs of `xmltools.loader`, which is in a layer above it."""

    def load_request(self, source: files.Source, at: datetime | None = None) -> GmeFile:
        """Load a request. With `at`, the rules apply as of that time. Raises InvalidMessage."""

    def load_reply(self, source: files.Source) -> GmeFile:
        """Load a reply, which may be signed or zipped. Raises InvalidMessage."""

    def has_gme_root(self, path: Path) -> bool:
        """Tell from its root alone whether an XML file is GME's. Raises InvalidMessage."""
