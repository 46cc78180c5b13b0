"""Publishing UMMs: each is in the journal before it leaves, and none is ever sent twice."""

import logging
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TypedDict, Unpack

from xmltools import files, periods
from xmltools.errors import Error, InvalidMessage, OutcomeUnknown, UsageError, check_type
from xmltools.findings import Finding, Place, failed
from xmltools.mibgas import documents
from xmltools.mibgas.faults import PartlyAccepted, UmmRejected
from xmltools.mibgas.messages.umm import Status, Umm, Umms, join_id, split_id
from xmltools.mibgas.rules import CAPACITY_SUM
from xmltools.mibgas.soap.replies import fitting
from xmltools.mibgas.soap.services import Services
from xmltools.mibgas.umm import drafts, evidence, threads
from xmltools.mibgas.umm import journaling as history
from xmltools.mibgas.umm import sending as delivery
from xmltools.mibgas.umm.drafts import Drafts, UmmSource
from xmltools.mibgas.umm.journaling import Sent
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.writing import checked_bytes
from xmltools.settings import Settings
from xmltools.stores.journal import Journal, State, journal_path, login_name, open_journal
from xmltools.wording import listed

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Submission:
    """What one call publishes."""

    umms: tuple[Umm, ...]
    """What is, or would be, sent."""
    already: tuple[Umm, ...]
    """The versions in this journal that made sending a message needless. MIBGAS is not asked."""
    findings: tuple[Finding, ...]
    changes: Mapping[str, tuple[object, object]] = field(default_factory=dict)
    """In an update, each field's old and new value."""
    envelope: bytes = field(default=b"", repr=False)
    """Signed, as it is sent."""
    outcomes: tuple[Sent, ...] = ()
    notes: tuple[str, ...] = ()
    """How a sheet was read."""


class Sending(TypedDict, total=False):
    """The options of every call that publishes."""

    dry_run: bool
    """Sign, but neither send nor write to the journal."""
    strict: bool
    """Treat warnings as errors."""
    confirm: Callable[[Submission], bool] | None
    """Is shown what is about to be sent, and may say no."""


class Publisher:
    """The UMMs of one certificate holder at one address."""

    def __init__(self, services: Services, clock: Callable[[], datetime]) -> None:
        self._services, self._settings, self._clock = services, services.settings, clock
        self.journal = journal_path(
            "mibgas", services.home, services.identity.holder, self._settings.state
        )

    def submit(
        self,
        source: UmmSource,
        *,
        values: Mapping[str, object] | None = None,
        worksheet: str | None = None,
        **sending: Unpack[Sending],
    ) -> Submission:
        """From a sheet, XML, a DataFrame, rows or models. What is published is left out."""
        found = drafts.load(source, self._settings, self._now(), values or {}, worksheet)
        with self._open(sending) as journal:
            return self._send(journal, found, {}, None, sending)

    def update(
        self,
        thread: str,
        changes: Mapping[str, object],
        *,
        adopt: files.Source | None = None,
        **sending: Unpack[Sending],
    ) -> Submission:
        """The next version, with other values by column. `adopt` is one published elsewhere."""
        return self._revise(
            thread, lambda umm: drafts.changed(umm, changes, self._settings), adopt, sending
        )

    def close(
        self,
        thread: str,
        changes: Mapping[str, object] | None = None,
        *,
        adopt: files.Source | None = None,
        **sending: Unpack[Sending],
    ) -> Submission:
        """The event is over. It stops now, unless it has stopped already or `changes` say when."""

        def closed(umm: Umm) -> Umm:
            now = self._now()
            if umm.start >= now:
                start = periods.clock(umm.start, periods.MADRID)
                raise UsageError(f"{umm.thread} does not start until {start}; withdraw it instead")
            stop = min(umm.stop or now, now) if umm.status is Status.ACTIVE else umm.stop
            umm = umm.model_copy(update={"status": Status.INACTIVE, "stop": stop})
            return drafts.changed(umm, changes or {}, self._settings)

        return self._revise(thread, closed, adopt, sending, ends_thread=True)

    def withdraw(
        self,
        thread: str,
        changes: Mapping[str, object] | None = None,
        *,
        adopt: files.Source | None = None,
        **sending: Unpack[Sending],
    ) -> Submission:
        """The message was wrong, or the event will not happen."""

        def withdrawn(umm: Umm) -> Umm:
            return drafts.changed(umm, {**(changes or {}), "status": "dismissed"}, self._settings)

        return self._revise(thread, withdrawn, adopt, sending, ends_thread=True)

    def resolve(
        self, thread: str, *, arrived: bool, acer_id: str | None = None, by: str | None = None
    ) -> list[Sent]:
        """Say what became of a thread's unknown messages, or of any message by its whole id.

        The journal adds this beside what it has, with the time and `by`, or else the login name.
        """
        if not isinstance(arrived, bool):
            raise UsageError(f"arrived must be True or False, not {arrived!r:.40}")
        check_type("acer_id", acer_id, str)
        check_type("by", by, str)
        name, version = _split(thread)
        with open_journal(self.journal, read_only=not self.journal.exists()) as journal:
            known = history.read(journal, name)
            if not (numbers := threads.resolvable(known, version)):
                raise UsageError(
                    f"the journal has no message {thread}"
                    if version
                    else f"the journal has no message of {thread} whose outcome is unknown; "
                    "to correct another, give its whole id"
                )
            if acer_id and (len(numbers) > 1 or not arrived):
                raise UsageError("--acer-id goes with --arrived, and with one message's whole id")
            outcomes = {
                number: (State.ACCEPTED, {"acer_id": acer_id or known[number].acer_id})
                if arrived
                else (State.NOT_SENT, {"acer_id": None})
                for number in numbers
            }
            journal.resolve(outcomes, by or self._login())
            if not arrived and (old := known[numbers[0]]).state is State.ACCEPTED:
                _log.warning("%s was accepted, and can now be sent again", old.umm.message_id)
            return [sent for n, sent in history.read(journal, name).items() if n in numbers]

    def history(self, thread: str | None = None) -> list[Sent]:
        """Oldest first, with those that were rejected or never arrived."""
        with open_journal(self.journal, read_only=True) as journal:
            return list(history.read(journal, thread and _split(thread)[0]).values())

    def export(self, thread: str, folder: files.FilePath, *, force: bool = False) -> list[Path]:
        """Write each version's XML, and each attempt's signed envelope and answer."""
        with open_journal(self.journal, read_only=True) as journal:
            name, path = _split(thread)[0], files.as_path(folder)
            return evidence.export(journal, name, path, self._settings, force=force)

    def _login(self) -> str:
        return login_name() or self._services.identity.holder

    def _now(self) -> datetime:
        return self._clock().replace(microsecond=0)

    def _open(self, sending: Sending) -> AbstractContextManager[Journal]:
        # A misspelt dry_run must not publish.
        if unknown := sending.keys() - Sending.__annotations__:
            raise UsageError(f"there is no option {listed(sorted(unknown))}")
        return open_journal(self.journal, read_only=bool(sending.get("dry_run")))

    def _revise(
        self,
        thread: str,
        revise: Callable[[Umm], Umm],
        adopt: files.Source | None,
        sending: Sending,
        *,
        ends_thread: bool = False,
    ) -> Submission:
        thread = _split(thread)[0]
        with self._open(sending) as journal:
            known = history.read(journal, thread)
            if unknown := threads.unknown_ids(known.values()):
                raise _blocked(unknown)
            chain = threads.published(known.values())
            adopted = self._adopted(thread, adopt, chain) if adopt else None
            if adopted:
                last = adopted
            elif chain:
                (entry,) = (e for e in journal.entries(thread) if known[e.number].umm is chain[-1])
                last = history.message_in(journal, entry)
            else:
                twins = threads.other_spellings(thread, journal.references())
                advice = "if it was published elsewhere, name its last version's XML with --from"
                raise UsageError(
                    f"the journal has no published UMM of {thread}; "
                    + (f"did you mean {twins[0]}?" if twins else advice)
                )
            old = last.umms[-1]
            stamp = {
                "message_id": join_id(thread, min((old.version or 0) + 1, 999)),
                "published": self._now(),
            }
            new = revise(old.model_copy(update=stamp))
            before, after = threads.content(old), threads.content(new)
            pairs = {name: (before.get(name), after.get(name)) for name in before | after}
            changes = {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}
            found = Drafts(
                [new if changes else old], lambda _: Place(field=thread), None, last.extra
            )
            return self._send(journal, found, changes, adopted, sending, ends_thread=ends_thread)

    def _adopted(self, thread: str, source: files.Source, chain: list[Umm]) -> Umms | None:
        """The versions in a colleague's file that the journal lacks."""
        # They are published, so wrong capacities are a fact that the next version may correct.
        found = drafts.from_xml(source, _with_capacities_as_warning(self._settings), None)
        umms = [umm for umm in found.umms if umm.thread == thread]
        if not umms:
            raise UsageError(f"the file given with --from holds no UMM of {thread}")
        known = {umm.version: threads.content(umm) for umm in chain}
        for umm in umms:
            if known.get(umm.version, said := threads.content(umm)) != said:
                raise UsageError(
                    f"{umm.message_id} says something else in the journal than in --from"
                )
        later = [umm for umm in umms if not chain or (umm.version or 0) > (chain[-1].version or 0)]
        return history.batch_of(later, found.extra) if later else None

    def _send(
        self,
        journal: Journal,
        found: Drafts,
        changes: Mapping[str, tuple[object, object]],
        adopted: Umms | None,
        sending: Sending,
        *,
        ends_thread: bool = False,
    ) -> Submission:
        """Wrong capacities never keep a thread open, not even with `strict`."""
        settings = _with_capacities_as_warning(self._settings) if ends_thread else self._settings

        def sent_in(thread: str) -> list[Sent]:
            added = (
                Sent(u, State.ACCEPTED, self._now()) for u in (adopted.umms if adopted else ())
            )
            return [*history.read(journal, thread).values(), *added]

        plan = threads.plan(
            found.umms, sent_in, journal.references(), found.place, may_reopen=bool(changes)
        )
        batch = history.batch_of(plan.umms, found.extra) if plan.umms else None
        findings = [*(found.findings or ()), *adjusted(plan.findings, settings)]
        if batch and found.findings is None and not failed(findings):
            document_type = documents.BY_MODEL[type(batch)]
            fitted = fitting(settings, document_type)
            findings += checked_bytes(batch, document_type, fitted, self._now())[1]
        deciding = [each for each in findings if not (ends_thread and each.rule == CAPACITY_SUM)]
        if failed(deciding, strict=bool(sending.get("strict"))):
            raise InvalidMessage(findings)
        request = self._services.umm_request(batch, settings) if batch else None
        envelope = request.envelope if request else b""
        submission = Submission(
            tuple(plan.umms),
            tuple(plan.already),
            tuple(findings),
            changes,
            envelope,
            notes=found.notes,
        )
        if not sending.get("dry_run"):
            if request and (confirm := sending.get("confirm")) and not confirm(submission):
                raise UsageError("not confirmed, so nothing was sent")
            if adopted:
                journal.record(history.stored(adopted), State.ACCEPTED, {"reason": history.ADOPTED})
            try:
                if batch and request:
                    # A read may be retried, so it is a read that waits for the end of maintenance.
                    self._services.check_access()
                    sent = delivery.deliver(self._services, journal, request, batch, self._now())
                    _raise_unless_accepted(submission := replace(submission, outcomes=sent))
            except Error:
                if plan.blocked_by:
                    _log.warning("%s", _blocked(plan.blocked_by))
                raise
        if plan.blocked_by:
            raise _blocked(plan.blocked_by, submission.outcomes)
        return submission


def _with_capacities_as_warning(settings: Settings) -> Settings:
    if settings.rules.get(CAPACITY_SUM) == "off":
        return settings
    return settings.replace(rules={**settings.rules, CAPACITY_SUM: "warning"})


def _split(thread: str) -> tuple[str, int | None]:
    if not isinstance(thread, str):
        raise UsageError(f"a thread is text, not {type(thread).__name__}")
    return split_id(thread)


def _raise_unless_accepted(submission: Submission) -> None:
    states = {sent.state for sent in submission.outcomes}
    lines = list(map(delivery.summary, submission.outcomes))
    if unknown := threads.unknown_ids(submission.outcomes):
        raise delivery.unknown("\n".join(["the receipt is unclear", *lines]), unknown)
    if State.REJECTED in states:
        error, share = (
            (PartlyAccepted, "part") if State.ACCEPTED in states else (UmmRejected, "all")
        )
        rejected = error("\n".join([f"MIBGAS rejected {share} of the submission:", *lines]))
        rejected.submission = submission
        raise rejected


def _blocked(ids: list[str], sent: tuple[Sent, ...] = ()) -> OutcomeUnknown:
    lines = [f"an unknown outcome blocks the thread; {delivery.way_out(ids)}"]
    if sent:
        lines.append(f"the others are published: {listed((s.umm.message_id for s in sent), 'and')}")
    return OutcomeUnknown("\n".join(lines), ids)
