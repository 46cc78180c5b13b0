"""What a person saw on GME's screen, as `resolve` recorded it, beside what the answers say."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from xmltools import periods
from xmltools.findings import Place, error
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.gme.rules import RESOLVED_OTHERWISE
from xmltools.pipeline.sidecars import Event, Record, hand_over_record


@dataclass(frozen=True)
class ResolvedOutcome:
    """The outcome that a person last recorded for a request that had no answer."""

    record: Record
    uploaded_at: datetime

    def verdict(self, index: int) -> Verdict | None:
        """Give the outcome of one row. None if the request was not uploaded."""
        if self.record.event is Event.NOT_UPLOADED:
            return None
        is_accepted = self.record.event is Event.ACCEPTED
        if index + 1 in self.record.except_rows:
            is_accepted = not is_accepted
        return Verdict.ACCEPTED if is_accepted else Verdict.REJECTED

    def is_withdrawn(self, known: Sequence[Verdict]) -> bool:
        """Tell whether the request never went up, as far as the answers in `known` agree."""
        is_unanswered = all(verdict is Verdict.UNANSWERED for verdict in known)
        return is_unanswered and self.record.event is Event.NOT_UPLOADED

    def settle(self, known: Sequence[Verdict], path: str, outcomes: Outcomes) -> dict[int, Verdict]:
        """Give the outcome of each row without one. An answer wins, with an error if it differs."""
        who = f"{self.record.by} on {periods.clock(self.record.at)}"
        settled = {}
        differing = []
        for index, answered in enumerate(known):
            verdict = self.verdict(index)
            if answered is Verdict.UNANSWERED and verdict:
                settled[index] = verdict
            elif answered not in (Verdict.UNANSWERED, verdict):
                differing.append(index)
        if differing:
            first = differing[0]
            text = (
                f"GME's answer says that row {first + 1} is {known[first]}, but {who} resolved it "
                f"as {self.verdict(first) or 'not uploaded'}; the answer counts, so check what was "
                "done since, and confirm it with `xmltools resolve --answer` and --again"
            )
            outcomes.disagreements.append(error(RESOLVED_OTHERWISE, text, Place(path)))
        elif self.is_withdrawn(known):
            outcomes.notes.append(f"{path} is left out: it was not uploaded, says {who}")
        return settled


def resolution_in(records: Sequence[Record], built_at: datetime | None) -> ResolvedOutcome | None:
    """Find the resolution in force among a request's records, which are in their order."""
    latest = None
    for record in records:
        if record.event in (Event.ACCEPTED, Event.REJECTED, Event.NOT_UPLOADED):
            latest = record
        elif record.is_correction:
            latest = None
    if latest is None:
        return None
    if latest.uploaded_at:
        return ResolvedOutcome(latest, latest.uploaded_at)
    # A request cannot go up before it is built, whatever the clock of `send` said.
    times = [built_at] if built_at else []
    if handed_over := hand_over_record(records):
        times.append(handed_over.at)
    return ResolvedOutcome(latest, max(times, default=latest.at))
