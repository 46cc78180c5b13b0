"""One run of `send`, under the archive's lock.

It first looks for the answers that earlier runs missed. Then each file passes the guards in
`_send_one`, and `_upload` moves it to the archive with a record before it goes up. So a file
that may have gone out is never in the outbox, wherever a run is killed.
"""

import logging
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Literal, TypeAlias

from xmltools import files, periods
from xmltools.errors import InvalidMessage, UsageError
from xmltools.findings import Finding, failed
from xmltools.gme.outbox import keeping, uploaders, waiting
from xmltools.gme.outbox.gme_file import Ask, GmeFile, LoadsGmeFiles, RequestOutcome
from xmltools.gme.outbox.inbox import InboxFolder
from xmltools.gme.outbox.ledger import Ledger, OpenRequest, subjects, subjects_to_wait_for
from xmltools.gme.outbox.uploaders import NotStarted, Uploader, UploadFailed
from xmltools.gme.outcomes import Verdict
from xmltools.pipeline.parts import unfinished_batch
from xmltools.pipeline.sidecars import Event, Record
from xmltools.wording import counted

_log = logging.getLogger(__name__)

_MOST_REASONS = 10
_OFFER_KINDS = ("lts-offer", "mte-otc")

State: TypeAlias = Literal["accepted", "rejected", "unknown", "held", "set-aside"]


@dataclass(frozen=True)
class SentFile:
    """What became of one file."""

    path: Path
    """Where it is now."""
    state: State
    """`accepted`, `rejected` if any row is, `unknown`, `held` or `set-aside`."""
    summary: str
    """The outcome in words."""
    answers: tuple[Path, ...] = ()
    findings: tuple[Finding, ...] = ()
    rows: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """Of a file that went out, as `reconcile` gives them."""

    @property
    def counts(self) -> dict[str, int]:
        """How many of its rows are `accepted`, `rejected` and `unanswered`."""
        outcomes = [row["outcome"] for row in self.rows]
        return {verdict.value: outcomes.count(verdict) for verdict in Verdict}


@dataclass(frozen=True)
class Dispatch:
    """What one run of `send` did."""

    files: tuple[SentFile, ...] = ()
    """Those of the outbox, after any of an earlier run whose answer has now been found."""
    unanswered: tuple[Path, ...] = ()
    """All that were handed over, now or earlier, and whose outcome is still not known."""

    @property
    def in_doubt(self) -> bool:
        """Whether a file is unanswered or held. The command then exits 4."""
        return bool(self.unanswered) or any(file.state == "held" for file in self.files)

    @property
    def failed(self) -> bool:
        """Whether a row was rejected, a file set aside, or an error found. That is exit code 1."""
        return any(
            file.state in ("rejected", "set-aside") or failed(file.findings) for file in self.files
        )


@dataclass(kw_only=True)
class SendRun:
    """The files go up through `uploader`, or by hand. Their answers come from it or to `inbox`."""

    archive: Path
    loader: LoadsGmeFiles
    ledger: Ledger
    uploader: Uploader | None
    inbox: InboxFolder | None
    wait_seconds: float
    max_age: timedelta
    again: bool
    strict: bool
    at: datetime | None
    ask: Ask | None
    _held: dict[Path, set[Hashable]] = field(default_factory=dict)
    """What each held file touches. A later file on the same subject must not overtake it."""

    def send_all(self, built_at: Mapping[Path, datetime | None]) -> Iterator[SentFile]:
        """Send these files in the order of their building, and yield each outcome at once."""
        awaited = [*self.ledger.unanswered.values(), *self.ledger.resolved.values()]
        for earlier in awaited:
            if replies := self._late_answers(earlier, awaited):
                yield self._keep_answers(earlier.request, replies, earlier.records)
        now = self._now()
        for path in sorted(built_at, key=lambda path: (built_at[path] or now, path.name)):
            file = self._send_one(path)
            # Else someone who sends to another archive has taken it.
            if file.path.exists():
                yield file

    def _now(self) -> datetime:
        return self.at or datetime.now(UTC)

    def _late_answers(self, earlier: OpenRequest, awaited: Sequence[OpenRequest]) -> list[GmeFile]:
        request = earlier.request
        output = uploaders.output_of(request.path)
        if output.exists():
            with suppress(UploadFailed):
                return [self._checked_answer(request, output)]
        if self.inbox is None or not request.path.is_file():
            return []
        record = earlier.hand_over if request.path in self.ledger.unanswered else None
        namesakes = [other.request for other in awaited if other.had_name_of(request)]
        return self.inbox.late_answers(request, record.at if record else None, namesakes)

    def _send_one(self, path: Path) -> SentFile:
        try:
            request = self.loader.load_request(path, self._now())
        except InvalidMessage as invalid:
            return self._set_aside(
                path, "it is not valid; correct the sheet, and build it again", invalid.findings
            )
        if unfinished := unfinished_batch(path):
            return self._hold(path, request, "waits for the rest of its batch", unfinished)
        if self.strict and request.checked.findings:
            return self._set_aside(
                path, "it has warnings, under --strict", request.checked.findings
            )
        copy = self.ledger.copy_of(request)
        if copy is None and keeping.is_archived(path, self.archive):
            copy = str(path)
        if copy and not self.again:
            return self._set_aside(path, f"it was sent before, as {copy}; --again sends it")
        if other := self._unsettled_on_same_subject(request):
            summary = f"waits, since {other} affects the same rows and its outcome is unknown"
            return self._hold(path, request, summary)
        age = self._staleness(request)
        if age and not self._is_confirmed(f"{request.path}: {age}."):
            return self._set_aside(path, f"{age} ([send] max_age_minutes); build them again")
        return self._upload(request)

    def _unsettled_on_same_subject(self, request: GmeFile) -> Path | None:
        unsettled = {
            path: each.subjects
            for path, each in self.ledger.unanswered.items()
            if each.request.message != request.message
        }
        unsettled |= self._held
        own = subjects_to_wait_for(request.rows)
        for path, theirs in unsettled.items():
            if own & theirs:
                return path
        return None

    def _staleness(self, request: GmeFile) -> str | None:
        """Say so if a request has new offers, and their prices may be out of date."""
        built_at = request.written_at
        if built_at is None or self._now() - built_at <= self.max_age:
            return None
        if not any(row["kind"] in _OFFER_KINDS for row in request.rows):
            return None
        return f"its offers were built at {periods.clock(built_at)}, and may be out of date"

    def _is_confirmed(self, question: str) -> bool:
        return self.ask is not None and self.ask(question, ["send them"]) is not None

    def _hold(
        self, path: Path, request: GmeFile, summary: str, findings: Sequence[Finding] = ()
    ) -> SentFile:
        self._held[path] = subjects(request.rows)
        return SentFile(path, "held", summary, findings=tuple(findings))

    def _set_aside(self, path: Path, cause: str, findings: Sequence[Finding] = ()) -> SentFile:
        if not keeping.is_archived(path, self.archive) and path.exists():
            path = waiting.set_aside(path)
        return SentFile(path, "set-aside", f"not sent: {cause}", findings=tuple(findings))

    def _upload(self, request: GmeFile) -> SentFile:
        source = request.path
        replies_before = self.inbox.replies() if self.inbox else {}
        record = keeping.new_record(
            Event.HANDED_OVER,
            request.data,
            self._now(),
            source=str(source.absolute()),
            via=self.uploader.name if self.uploader else None,
        )
        is_copied = keeping.is_archived(source, self.archive)
        path = keeping.hand_over(source, self.archive, record, is_copied=is_copied)
        if path is None:
            return self._hold(source, request, "waits, since it changed while it was being checked")
        request = request.moved_to(path)
        try:
            replies = self._run_uploader(request)
        except UploadFailed as cause:
            return self._unknown(request, record, str(cause))
        if self.inbox and not replies:
            if not self.uploader:
                # At this level a program sees it without setting up logging.
                text = "upload %s to GME now, and save the answer in %s"
                _log.warning(text, path, self.inbox.folder, extra={"label": "next"})
            replies = self.inbox.wait_for(request, record.at, replies_before, self.wait_seconds)
            keeping.restore(request.path, request.data)
        if not replies:
            return self._unknown(request, record, "no answer came")
        return self._keep_answers(request, replies, [record])

    def _run_uploader(self, request: GmeFile) -> list[GmeFile]:
        try:
            answer = self.uploader.upload(request.path) if self.uploader else None
        except NotStarted:
            keeping.take_back(request.path)
            raise
        except UploadFailed:
            keeping.restore(request.path, request.data)
            raise
        keeping.restore(request.path, request.data)
        return [self._checked_answer(request, answer)] if answer else []

    def _checked_answer(self, request: GmeFile, answer: files.Source) -> GmeFile:
        """Load what the uploader gave. Raises UploadFailed unless it can be the answer."""
        try:
            reply = self.loader.load_reply(answer)
        except (InvalidMessage, UsageError) as cause:
            text = cause.findings[0].message if isinstance(cause, InvalidMessage) else cause
            raise UploadFailed(f"what the uploader gave is not an answer: {text}") from None
        if copy := self.ledger.copy_of(reply):
            raise UploadFailed(f"the uploader gave an old answer, the same as {copy}")
        if obstacle := request.fit(reply).obstacle:
            raise UploadFailed(f"the uploader's answer is not for this file: {obstacle}")
        return reply

    def _unknown(self, request: GmeFile, record: Record, cause: str) -> SentFile:
        self.ledger.update(request, request.rows, [record])
        summary = f"the outcome is not known: {cause}"
        if output := uploaders.keep_output(request.path):
            summary += f" (see {output})"
        findings = tuple(request.checked.findings)
        return SentFile(request.path, "unknown", summary, findings=findings, rows=request.rows)

    def _keep_answers(
        self, request: GmeFile, replies: Sequence[GmeFile], records: Sequence[Record]
    ) -> SentFile:
        kept = [reply.moved_to(keeping.keep_answer(request.path, reply.data)) for reply in replies]
        for reply in kept:
            self.ledger.paths[reply.message] = reply.checked.path
        uploaders.remove_output(request.path)
        if self.inbox:
            for reply in replies:
                self.inbox.remove(reply)
        outcome = request.outcome(kept, records)
        self.ledger.update(request, outcome.rows, records)
        return SentFile(
            request.path,
            _state(outcome),
            _summary(outcome),
            answers=tuple(reply.path for reply in kept),
            findings=(*request.checked.findings, *outcome.findings),
            rows=outcome.rows,
        )


def _state(outcome: RequestOutcome) -> State:
    if outcome.count(Verdict.UNANSWERED):
        return "unknown"
    return "rejected" if outcome.count(Verdict.REJECTED) else "accepted"


def _summary(outcome: RequestOutcome) -> str:
    reasons = []
    for number, row in enumerate(outcome.rows, 1):
        if row["outcome"] is Verdict.REJECTED:
            texts = [text for text in (row["reason"], row["reason_text"]) if text]
            reasons.append(f"  row {number}: {' '.join(texts)}")
    lines = [outcome.summary, *reasons[:_MOST_REASONS]]
    if len(reasons) > _MOST_REASONS:
        lines.append(f"  `reconcile` shows {counted(len(reasons) - _MOST_REASONS, 'more reason')}")
    return "\n".join(lines)
