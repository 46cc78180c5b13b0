"""Publishing UMMs: each is in the journal before it leaves, and none is ever sent twice."""

import logging
import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TypedDict, Unpack

from xmltools import files, periods
from xmltools.errors import Error, InvalidMessage, UsageError, check_type
from xmltools.findings import Finding, Place, failed
from xmltools.mibgas import message_types
from xmltools.mibgas.messages.umm import Status, Umm, Umms, split_id
from xmltools.mibgas.rules import CAPACITY_SUM
from xmltools.mibgas.soap.services import Request, Services
from xmltools.mibgas.umm import commands, drafts, evidence, journaling, listing, sending, threads
from xmltools.mibgas.umm.drafts import Drafts, UmmSource
from xmltools.mibgas.umm.journaling import UmmOutcome
from xmltools.mibgas.umm.listing import OpenThread
from xmltools.mibgas.umm.sending import Submission
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.writing import checked_bytes
from xmltools.settings import Settings
from xmltools.stores.journal import Journal, State, journal_path, login_name, open_journal
from xmltools.wording import listed

_log = logging.getLogger(__name__)


class Sending(TypedDict, total=False):
    """The options of every call that publishes."""

    dry_run: bool
    """Sign, but neither send nor write to the journal."""
    strict: bool
    """Treat warnings as errors."""
    confirm: Callable[[Submission], bool] | None
    """Is shown what is about to be sent, and may say no."""


@dataclass(frozen=True)
class _Revision:
    """What `update`, `close` and `withdraw` add to a submission."""

    changes: Mapping[str, tuple[object, object]] = field(default_factory=dict)
    adopted: Umms | None = None
    """The versions that were published elsewhere, and that the journal still lacks."""
    ends_thread: bool = False


class Publisher:
    """The UMMs of one certificate holder at one address."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._settings = services.settings
        self.journal = journal_path(
            "mibgas", services.target.home, services.identity.holder, self._settings.state
        )

    def submit(
        self,
        source: UmmSource | None = None,
        *,
        values: Mapping[str, object] | None = None,
        worksheet: str | None = None,
        **options: Unpack[Sending],
    ) -> Submission:
        """Publish a sheet, XML, a DataFrame, rows or models. What is published is skipped.

        Without a source, `values` are a thread's first message, as the command line takes it.
        """
        if source is None:
            return self._submit_typed(values, worksheet, options)
        found = drafts.load(source, self._settings, self._now(), values or {}, worksheet)
        with self._open(options) as journal:
            return self._publish(journal, found, _Revision(), options)

    def update(
        self,
        thread: str,
        changes: Mapping[str, object],
        *,
        adopt: files.Source | None = None,
        **options: Unpack[Sending],
    ) -> Submission:
        """Publish the next version, with changes by column. `adopt` was published elsewhere."""
        check_type("changes", changes, Mapping)
        return self._revise(thread, changes, lambda umm, _: umm, adopt, options)

    def close(
        self,
        thread: str,
        changes: Mapping[str, object] | None = None,
        *,
        adopt: files.Source | None = None,
        **options: Unpack[Sending],
    ) -> Submission:
        """Say that the event is over. It stops now, unless it has or `changes` say when."""

        def closed(umm: Umm, now: datetime) -> Umm:
            if umm.start >= now:
                start = periods.clock(umm.start, periods.MADRID)
                raise UsageError(f"{umm.thread} does not start until {start}; withdraw it instead")
            stop = umm.stop
            if umm.status is Status.ACTIVE and (stop is None or stop > now):
                stop = now
            return umm.model_copy(update={"status": Status.INACTIVE, "stop": stop})

        return self._revise(thread, changes or {}, closed, adopt, options, ends_thread=True)

    def withdraw(
        self,
        thread: str,
        changes: Mapping[str, object] | None = None,
        *,
        adopt: files.Source | None = None,
        **options: Unpack[Sending],
    ) -> Submission:
        """Say that the message was wrong, or that the event will not happen."""
        changes = commands.by_column(changes or {}) | {"status": "dismissed"}
        return self._revise(thread, changes, lambda umm, _: umm, adopt, options, ends_thread=True)

    def resolve(
        self, thread: str, *, arrived: bool, acer_id: str | None = None, by: str | None = None
    ) -> list[UmmOutcome]:
        """Say what became of a thread's unknown messages, or of any message by its whole id.

        The journal adds this beside what it has, with the time and `by`, or else the login name.
        """
        if not isinstance(arrived, bool):
            raise UsageError(f"arrived must be True or False, not {arrived!r:.40}")
        check_type("acer_id", acer_id, str)
        check_type("by", by, str)
        name, version = _split(thread)
        with open_journal(self.journal, read_only=not self.journal.exists()) as journal:
            known = journaling.read(journal, name)
            numbers = threads.resolvable(known, version)
            if not numbers and version:
                raise UsageError(f"the journal has no message {thread}")
            if not numbers:
                raise UsageError(
                    f"the journal has no message of {thread} whose outcome is unknown; "
                    "to correct another, give its whole id"
                )
            if acer_id and (len(numbers) > 1 or not arrived):
                raise UsageError("--acer-id needs --arrived, and one message's whole id")
            decisions = {}
            for number in numbers:
                if arrived:
                    answer = {"acer_id": acer_id or known[number].acer_id}
                    decisions[number] = State.ACCEPTED, answer
                else:
                    decisions[number] = State.NOT_SENT, {"acer_id": None}
            author = by or login_name() or self._services.identity.holder
            journal.resolve(decisions, author)
            old = known[numbers[0]]
            if not arrived and old.state is State.ACCEPTED:
                _log.warning("%s was accepted, and can now be sent again", old.umm.message_id)
            resolved = journaling.read(journal, name)
            return [resolved[number] for number in numbers]

    def history(self, thread: str | None = None) -> list[UmmOutcome]:
        """List the messages, oldest first, with those that were rejected or never arrived."""
        with open_journal(self.journal, read_only=True) as journal:
            if thread:
                thread, _ = _split(thread)
            return list(journaling.read(journal, thread).values())

    def open_threads(self) -> list[OpenThread]:
        """List the threads that are active, or whose last outcome is unknown, by their start."""
        return listing.open_threads(self.history(), self._now())

    def export(self, thread: str, folder: files.FilePath, *, force: bool = False) -> list[Path]:
        """Write each version's XML, and each attempt's signed envelope and answer."""
        with open_journal(self.journal, read_only=True) as journal:
            name, _ = _split(thread)
            path = files.as_path(folder)
            return evidence.export(journal, name, path, self._settings, force=force)

    def _now(self) -> datetime:
        return self._services.clock.now().replace(microsecond=0)

    def _open(self, options: Sending) -> AbstractContextManager[Journal]:
        # A misspelt dry_run must not publish.
        misspelt = options.keys() - Sending.__annotations__
        if misspelt:
            raise UsageError(f"there is no option {listed(sorted(misspelt))}")
        return open_journal(self.journal, read_only=bool(options.get("dry_run")))

    def _command(self, journal: Journal, values: Mapping[str, object]) -> commands.Command:
        history = list(journaling.read(journal, None).values())
        return commands.Command(commands.by_column(values), history, self._settings, self._now())

    def _submit_typed(
        self, values: Mapping[str, object] | None, worksheet: str | None, options: Sending
    ) -> Submission:
        if not values or worksheet:
            raise UsageError("give a file of UMMs, or the values of one as COLUMN=VALUE")
        with self._open(options) as journal:
            found = commands.first(self._command(journal, values))
            return self._publish(journal, found, _Revision(), options)

    def _revise(
        self,
        thread: str,
        values: Mapping[str, object],
        prepare: Callable[[Umm, datetime], Umm],
        adopt: files.Source | None,
        options: Sending,
        *,
        ends_thread: bool = False,
    ) -> Submission:
        """Publish the thread's last version as `prepare` leaves it, with these values."""
        thread, _ = _split(thread)
        with self._open(options) as journal:
            outcomes = journaling.read(journal, thread)
            unknown_ids = threads.unknown_ids(outcomes.values())
            if unknown_ids:
                raise sending.blocked(unknown_ids)
            chain = threads.published(outcomes.values())
            adopted = self._adopted(thread, adopt, chain) if adopt else None
            last = adopted or _last_published(journal, thread, outcomes)
            chain += adopted.umms if adopted else ()
            # Without a change, this is the old version, which the plan finds to be published.
            umm, notes = commands.next_version(self._command(journal, values), chain, prepare)
            changes = threads.differences(chain[-1], umm)
            if adopted:
                notes = (f"adopting {thread} up to version {chain[-1].version}", *notes)
            found = Drafts([umm], lambda _: Place(field=thread), None, last.extra, notes)
            return self._publish(journal, found, _Revision(changes, adopted, ends_thread), options)

    def _adopted(self, thread: str, source: files.Source, chain: list[Umm]) -> Umms | None:
        """Find the versions in a colleague's file or folder that the journal lacks."""
        # They are published, so wrong capacities are a fact that the next version may correct.
        settings = _with_capacities_as_warning(self._settings)
        sources: list[files.Source] = [source]
        if isinstance(source, str | os.PathLike) and files.as_path(source).is_dir():
            sources = [*evidence.versions_in(files.as_path(source), thread)]
        found = [drafts.from_xml(each, settings, None) for each in sources]
        umms = [umm for each in found for umm in each.umms if umm.thread == thread]
        if not umms:
            raise UsageError(f"the file given with --from holds no UMM of {thread}")
        known = {umm.version: threads.content(umm) for umm in chain}
        for umm in umms:
            if umm.version in known and known[umm.version] != threads.content(umm):
                raise UsageError(
                    f"{umm.message_id} says something else in the journal than in --from"
                )
        if chain:
            latest = chain[-1].version or 0
            umms = [umm for umm in umms if (umm.version or 0) > latest]
        return journaling.batch_of(umms, found[-1].extra) if umms else None

    def _publish(
        self, journal: Journal, found: Drafts, revision: _Revision, options: Sending
    ) -> Submission:
        """Number the drafts, check them, sign them, have them confirmed, and send them."""
        settings = self._settings
        if revision.ends_thread:
            settings = _with_capacities_as_warning(settings)
        plan = self._plan(journal, found, revision)
        batch = journaling.batch_of(plan.umms, found.extra) if plan.umms else None

        findings = self._findings(found, revision, plan, batch, settings)
        deciding = findings
        if revision.ends_thread:
            # Wrong capacities never keep a thread open, not even with `strict`.
            deciding = [each for each in findings if each.rule != CAPACITY_SUM]
        if failed(deciding, strict=bool(options.get("strict"))):
            raise InvalidMessage(findings)

        request = self._services.umm_request(batch, settings) if batch else None
        submission = Submission(
            umms=tuple(plan.umms),
            already=tuple(plan.already),
            findings=tuple(findings),
            changes=revision.changes,
            envelope=request.envelope if request else b"",
            notes=found.notes,
        )

        if not options.get("dry_run"):
            confirm = options.get("confirm")
            if request and confirm and not confirm(submission):
                raise UsageError("not confirmed, so nothing was sent")
            if revision.adopted:
                items = journaling.stored(revision.adopted)
                journal.record(items, State.ACCEPTED, {"reason": journaling.ADOPTED})
            if batch and request:
                try:
                    submission = self._send(journal, request, batch, submission)
                except Error:
                    if plan.blocked_by:
                        _log.warning("%s", sending.blocked(plan.blocked_by))
                    raise
        if plan.blocked_by:
            raise sending.blocked(plan.blocked_by, submission.outcomes)
        return submission

    def _plan(self, journal: Journal, found: Drafts, revision: _Revision) -> threads.Plan:
        adopted = []
        if revision.adopted:
            for umm in revision.adopted.umms:
                adopted.append(UmmOutcome(umm, State.ACCEPTED, self._now()))

        def history_of(thread: str) -> list[UmmOutcome]:
            return [*journaling.read(journal, thread).values(), *adopted]

        may_reopen = bool(revision.changes)
        known_threads = journal.references()
        return threads.plan(
            found.umms, history_of, known_threads, found.place, may_reopen=may_reopen
        )

    def _findings(
        self,
        found: Drafts,
        revision: _Revision,
        plan: threads.Plan,
        batch: Umms | None,
        settings: Settings,
    ) -> list[Finding]:
        """Collect the findings of the drafts and the plan. Drafts not yet checked are checked."""
        findings = adjusted(plan.findings, settings)
        if found.findings is not None:
            return [*found.findings, *findings]
        if batch is None or failed(findings):
            return findings
        document_type = message_types.BY_MODEL[type(batch)]
        settings = message_types.settings_for(settings, document_type)
        _, of_batch = checked_bytes(batch, document_type, settings, self._now())
        if revision.changes:  # The user named a thread, and gave no list of models.
            return [*findings, *(replace(each, place=found.place(0)) for each in of_batch)]
        return [*findings, *drafts.naming_fields(of_batch, plan.umms)]

    def _send(
        self, journal: Journal, request: Request, batch: Umms, submission: Submission
    ) -> Submission:
        # A read may be retried, so it is a read that waits for the end of maintenance.
        self._services.check_access()
        outcomes = sending.send_once(self._services, journal, request, batch, self._now())
        submission = replace(submission, outcomes=outcomes)
        sending.raise_unless_accepted(submission)
        return submission


def _last_published(journal: Journal, thread: str, outcomes: Mapping[int, UmmOutcome]) -> Umms:
    """Read the message of the thread's latest accepted version."""
    chain = threads.published(outcomes.values())
    if not chain:
        twins = threads.other_spellings(thread, journal.references())
        if twins:
            advice = f"did you mean {twins[0]}?"
        else:
            advice = "if it was published elsewhere, name its `umm export` folder with --from"
        raise UsageError(f"the journal has no published UMM of {thread}; {advice}")
    entries = journal.entries(thread)
    (latest,) = [entry for entry in entries if outcomes[entry.number].umm is chain[-1]]
    return journaling.message_in(journal, latest)


def _with_capacities_as_warning(settings: Settings) -> Settings:
    if settings.rules.get(CAPACITY_SUM) == "off":
        return settings
    return settings.replace(rules={**settings.rules, CAPACITY_SUM: "warning"})


def _split(thread: str) -> tuple[str, int | None]:
    if not isinstance(thread, str):
        raise UsageError(f"a thread is text, not {type(thread).__name__}")
    return split_id(thread)
