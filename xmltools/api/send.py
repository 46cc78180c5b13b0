"""Send each file of an outbox once, and keep its answer beside it."""

import logging
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Unpack

from xmltools import files, periods
from xmltools.api.dispatch import Dispatch, SentFile, State
from xmltools.api.exchanged import Ask, Exchanged, own_findings, read_reply, read_request
from xmltools.api.inbox import Inbox
from xmltools.api.ledger import Ledger, read_ledger
from xmltools.api.options import Options, moment, settings_from
from xmltools.api.reconcile import Reconciliation
from xmltools.errors import InvalidMessage, UsageError
from xmltools.findings import Finding
from xmltools.gme.outbox import holds, keeping, uploaders, waiting
from xmltools.gme.outbox.uploaders import NotStarted, Uploader, UploadFailed, Via
from xmltools.loader.documents import several
from xmltools.pipeline.parts import unfinished_batch
from xmltools.pipeline.sidecars import Event, Record, answered_stem
from xmltools.settings import Settings
from xmltools.stores.database import locked
from xmltools.wording import counted

_log = logging.getLogger(__name__)

_MOST_REASONS = 10
_LEAST_LOCK_SECONDS = 10


def send(
    outbox: files.FilePath | Iterable[files.FilePath] | None = None,
    to: files.FilePath | None = None,
    *,
    inbox: files.FilePath | None = None,
    via: Via | None = None,
    wait: float | None = None,
    again: bool = False,
    at: datetime | None = None,
    ask: Ask | None = None,
    on_file: Callable[[SentFile], None] | None = None,
    **options: Unpack[Options],
) -> Dispatch:
    """Hand over the files of an outbox in the order of their building, and keep their answers.

    Each moves to the archive `to`, and goes up through `via`, or by hand. Its answer comes from
    `via`, or to `inbox` within `wait` seconds. All of these default to `[send]` in the settings.
    `again` lets a file go a second time. `ask` puts a question and its choices to a person, and
    gives the index of one or None. `on_file` is called with each outcome as soon as it is known.

    Raises Busy if another run holds the archive, and UsageError if the uploader cannot start.
    """
    settings = settings_from(options)
    given = {"archive": to, "inbox": inbox, "wait": wait}
    config = settings.send.replace(**{k: v for k, v in given.items() if v is not None})
    if config.archive is None:
        raise UsageError("name the archive with --to, or set [send] archive")
    sources = _sources(outbox, settings, config.archive, config.inbox)
    refusal = f"another `send` is at work in {config.archive}; this one has sent nothing"
    with locked(config.archive / ".send.lock", refusal, max(config.wait, _LEAST_LOCK_SECONDS)):
        keeping.recover(config.archive)
        paths = _waiting_files(sources)
        via = config.via if via is None else via
        if paths and not (via or config.inbox):
            raise UsageError("say how the answers come: give --inbox or --via, or set it in [send]")
        uploader = uploaders.uploader_for(via, config.wait) if via and paths else None
        run = _Run(settings.replace(send=config), config.archive, uploader, again, moment(at), ask)
        done = []
        for file in run.outcomes(paths):
            done.append(file)
            if on_file:
                on_file(file)
        unanswered = (path for path, each in run.ledger.unanswered.items() if each.hand_over)
        return Dispatch(tuple(done), (*run.ledger.missing, *unanswered))


def _sources(outbox: object, settings: Settings, archive: Path, inbox: Path | None) -> list[Path]:
    if outbox is None and settings.send.outbox is None:
        raise UsageError("name the outbox, or set [send] outbox")
    paths = list(map(files.as_path, several(settings.send.outbox if outbox is None else outbox)))
    for path in paths:
        if outbox is not None and not (path.exists() or files.names_several(path)):
            raise UsageError(f"no file matches {path}")
        if path.resolve() in (archive.resolve(), inbox and inbox.resolve()):
            raise UsageError(f"{path} is the outbox; the archive and the inbox must be others")
    if inbox and not inbox.is_dir():
        raise UsageError(f"the inbox {inbox} is not a folder")
    if inbox and inbox.resolve() == archive.resolve():
        raise UsageError(f"{inbox} is the archive; the inbox must be another folder")
    return paths


def _waiting_files(sources: Sequence[Path]) -> list[Path]:
    """A file that has gone since the command started was sent by the run that held the lock."""
    found: dict[Path, Path] = {}
    for match in (match for source in sources for match in files.matches(source)):
        for path in waiting.files_in(match) if match.is_dir() else [match]:
            if path.suffix.lower() != ".xml":
                raise UsageError(f"{path} is not an .xml file; `send` takes what `build` wrote")
            if not answered_stem(path.name):
                found.setdefault(path.resolve(), path)
    return list(found.values())


@dataclass
class _Run:
    settings: Settings
    archive: Path
    uploader: Uploader | None
    again: bool
    at: datetime | None
    ask: Ask | None
    ledger: Ledger = field(default_factory=Ledger)
    inbox: Inbox | None = None
    held: dict[Path, set[Hashable]] = field(default_factory=dict)
    """What each held file touches. A later file on the same thing must not overtake it."""

    def outcomes(self, paths: Sequence[Path]) -> Iterator[SentFile]:
        times, days = {}, set[date]()
        for path in paths:
            with suppress(InvalidMessage):
                request = read_request(path, self.settings)
                times[path], days = request.written_at, days | request.days
        outside = [path for path in paths if not self._is_archived(path)]
        self.ledger = read_ledger(self.archive, days, outside, self.settings, self._now())
        if folder := self.settings.send.inbox:
            self.inbox = Inbox(folder, self.settings, self.ask, self.ledger.paths)
        yield from self._late_answers()
        now = self._now()
        for path in sorted(paths, key=lambda path: (times.get(path) or now, path.name)):
            file = self._dispatch(path)
            # Else someone who sends to another archive has taken it.
            if file.path.exists():
                yield file

    def _now(self) -> datetime:
        return self.at or datetime.now(UTC)

    def _is_archived(self, path: Path) -> bool:
        return path.parent.resolve() == self.archive.resolve() or keeping.has_gone_out(path)

    def _late_answers(self) -> Iterator[SentFile]:
        awaited = [*self.ledger.unanswered.values(), *self.ledger.resolved.values()]
        for each in awaited:
            request, replies = each.request, []
            if (output := uploaders.output_of(request.path)).exists():
                with suppress(UploadFailed):
                    replies = [self._uploaders_answer(request, output)]
            if self.inbox and request.path.is_file() and not replies:
                record = each.hand_over if request.path in self.ledger.unanswered else None
                namesakes = [other.request for other in awaited if other.had_name_of(request)]
                replies = self.inbox.late_answers(request, record.at if record else None, namesakes)
            if replies:
                yield self._keep(request, replies, each.records)

    def _dispatch(self, path: Path) -> SentFile:
        try:
            request = read_request(path, self.settings, self._now())
        except InvalidMessage as invalid:
            return self._set_aside(path, "it is not valid", invalid.findings)
        if unfinished := unfinished_batch(path):
            self.held[path] = holds.subjects(request.rows)
            return SentFile(path, "held", "waits for the rest of its batch", (), tuple(unfinished))
        copy = self.ledger.copy_of(request) or (self._is_archived(path) and path)
        if copy and not self.again:
            return self._set_aside(path, f"it has gone out before, as {copy}; --again sends it")
        if other := self._holder(request):
            self.held[path] = holds.subjects(request.rows)
            return SentFile(
                path, "held", f"waits, since {other} touches the same and is not settled"
            )
        if age := self._unconfirmed_age(request):
            return self._set_aside(path, f"{age} ([send] max_age_minutes); build them again")
        return self._upload(request)

    def _set_aside(self, path: Path, cause: str, findings: Sequence[Finding] = ()) -> SentFile:
        target = path if self._is_archived(path) or not path.exists() else waiting.set_aside(path)
        return SentFile(target, "set-aside", f"not sent: {cause}", (), tuple(findings))

    def _holder(self, request: Exchanged) -> Path | None:
        others = {
            path: each.subjects
            for path, each in self.ledger.unanswered.items()
            if each.request.file.message != request.file.message
        }
        own = holds.subjects_to_wait_for(request.rows)
        return next((path for path, theirs in (others | self.held).items() if own & theirs), None)

    def _unconfirmed_age(self, request: Exchanged) -> str | None:
        built_at, limit = request.written_at, timedelta(minutes=self.settings.send.max_age_minutes)
        if not (built_at and self._now() - built_at > limit and holds.has_offers(request.rows)):
            return None
        age = f"its offers were built at {periods.clock(built_at)}, and may be out of date"
        is_confirmed = self.ask and self.ask(f"{request.path}: {age}.", ["send them"]) is not None
        return None if is_confirmed else age

    def _upload(self, request: Exchanged) -> SentFile:
        source, via = request.path, self.uploader and self.uploader.name
        before = self.inbox.replies() if self.inbox else {}
        rivals = [each.request for each in self.ledger.unanswered.values()]
        resolved = [each.request for each in self.ledger.resolved.values()]
        record = keeping.new_record(
            Event.HANDED_OVER, request.data, self._now(), source=str(source.absolute()), via=via
        )
        path = keeping.hand_over(source, self.archive, record, is_copied=self._is_archived(source))
        if path is None:
            self.held[source] = holds.subjects(request.rows)
            return SentFile(source, "held", "waits, since it changed while it was being checked")
        request = request.moved_to(path)
        try:
            replies = self._from_uploader(request)
        except UploadFailed as cause:
            return self._unknown(request, record, str(cause))
        if self.inbox and not replies:
            if not self.uploader:
                # At this level a program sees it without setting up logging.
                text = "upload %s to GME now, and save the answer in %s"
                _log.warning(text, path, self.inbox.folder, extra={"label": "next"})
            seconds = self.settings.send.wait
            replies = self.inbox.wait_for(request, record.at, before, rivals, resolved, seconds)
            keeping.restore(request.path, request.data)
        if not replies:
            return self._unknown(request, record, "no answer came")
        return self._keep(request, replies, [record])

    def _from_uploader(self, request: Exchanged) -> list[Exchanged]:
        try:
            answer = self.uploader and self.uploader.upload(request.path)
        except NotStarted:
            keeping.take_back(request.path)
            raise
        except UploadFailed:
            keeping.restore(request.path, request.data)
            raise
        keeping.restore(request.path, request.data)
        return [self._uploaders_answer(request, answer)] if answer else []

    def _uploaders_answer(self, request: Exchanged, answer: files.Source) -> Exchanged:
        try:
            reply = read_reply(answer, self.settings)
        except (InvalidMessage, UsageError) as cause:
            text = cause.findings[0].message if isinstance(cause, InvalidMessage) else cause
            raise UploadFailed(f"what the uploader gave is no answer: {text}") from None
        if copy := self.ledger.copy_of(reply):
            raise UploadFailed(f"the uploader gave an old answer, the same as {copy}")
        if obstacle := request.fit(reply).obstacle:
            raise UploadFailed(f"the uploader's answer is not for this file: {obstacle}")
        return reply

    def _unknown(self, request: Exchanged, record: Record, cause: str) -> SentFile:
        self.ledger.enter(request, request.rows, record)
        output = uploaders.keep_output(request.path)
        text = f"the outcome is not known: {cause}" + (f" (see {output})" if output else "")
        return SentFile(
            request.path, "unknown", text, (), tuple(request.file.findings), request.rows
        )

    def _keep(
        self, request: Exchanged, replies: Sequence[Exchanged], records: Sequence[Record]
    ) -> SentFile:
        kept = [reply.moved_to(keeping.keep_answer(request.path, reply.data)) for reply in replies]
        self.ledger.paths |= {reply.file.message: reply.file.path for reply in kept}
        uploaders.output_of(request.path).unlink(missing_ok=True)
        for path in (reply.path for reply in replies):
            # A signed file stays, since the archive has only its content.
            if self.inbox and path.parent == self.inbox.folder and path.suffix.lower() == ".xml":
                with suppress(OSError):
                    path.unlink()
        outcome = request.outcome(kept, *records)
        self.ledger.enter(request, outcome.rows, *records)
        state: State = "rejected" if outcome.rejected else "accepted"
        return SentFile(
            request.path,
            "unknown" if outcome.unanswered else state,
            _in_words(outcome),
            tuple(reply.path for reply in kept),
            (*request.file.findings, *own_findings(outcome)),
            outcome.rows,
        )


def _in_words(outcome: Reconciliation) -> str:
    reasons = [
        f"  row {number}: {' '.join(filter(None, (row['reason'], row['reason_text'])))}"
        for number, row in enumerate(outcome.rows, 1)
        if row["outcome"] == "rejected"
    ]
    lines = [outcome.summary.partition("\n")[0], *reasons[:_MOST_REASONS]]
    if len(reasons) > _MOST_REASONS:
        lines.append(f"  `reconcile` shows {counted(len(reasons) - _MOST_REASONS, 'more reason')}")
    return "\n".join(lines)
