"""Publishing UMMs: each is in the journal before it leaves, and none is ever sent twice."""

import logging
import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, TypedDict, Unpack

from xmltools import files, periods
from xmltools.errors import (
    CertificateRefused,
    Error,
    HttpError,
    InvalidMessage,
    OutcomeUnknown,
    UsageError,
)
from xmltools.findings import Finding, Place, failed
from xmltools.mibgas import documents
from xmltools.mibgas.messages.umm import Receipt, Status, Umm, join_id, split_id
from xmltools.mibgas.soap.faults import (
    PartlyAccepted,
    ReplyError,
    SoapFault,
    UmmRejected,
    Unavailable,
)
from xmltools.mibgas.soap.replies import fitting
from xmltools.mibgas.soap.services import Request, Services
from xmltools.mibgas.umm import drafts, threads
from xmltools.mibgas.umm.drafts import Drafts
from xmltools.mibgas.umm.threads import Sent
from xmltools.pipeline.rules import adjusted
from xmltools.pipeline.writing import checked_bytes
from xmltools.sending.journal import Journal, State, journal_path, open_journal
from xmltools.wording import listed

# Codes that turn a request away. Any other may have struck after it was stored.
_REFUSING_FAULT = re.compile(
    r"M-|Client|ErrorParametros|DigitalSignature|VersionMismatch|MustUnderstand"
)
_log = logging.getLogger("xmltools")


@dataclass(frozen=True)
class Submission:
    umms: tuple[Umm, ...]
    """What is, or would be, sent."""
    already: tuple[Umm, ...]
    """The published versions that made sending a message needless."""
    findings: tuple[Finding, ...]
    changes: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    """In an update, each field's old and new value."""
    envelope: bytes = field(default=b"", repr=False)
    """Signed, as it is sent."""
    outcomes: tuple[Sent, ...] = ()


class Sending(TypedDict, total=False):
    dry_run: bool
    """Sign, but neither send nor write to the journal."""
    strict: bool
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
        source: Any,
        *,
        values: Mapping[str, Any] | None = None,
        worksheet: str | None = None,
        **sending: Unpack[Sending],
    ) -> Submission:
        """From a sheet, an XML file, rows or models. What is published already is left out."""
        found = drafts.load(source, self._settings, self._now(), values or {}, worksheet)
        with self._open(sending) as journal:
            return self._send(journal, found, {}, [], sending)

    def update(
        self,
        thread: str,
        changes: Mapping[str, Any],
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
        changes: Mapping[str, Any] | None = None,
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

        return self._revise(thread, closed, adopt, sending)

    def withdraw(
        self,
        thread: str,
        changes: Mapping[str, Any] | None = None,
        *,
        adopt: files.Source | None = None,
        **sending: Unpack[Sending],
    ) -> Submission:
        """The message was wrong, or the event will not happen."""
        return self.update(
            thread, {**(changes or {}), "status": "dismissed"}, adopt=adopt, **sending
        )

    def resolve(self, thread: str, *, arrived: bool, acer_id: str | None = None) -> list[Sent]:
        """Say what became of a thread's unknown messages, or of the one with this whole id.

        A whole id also corrects the thread's last entry, if that was resolved or adopted in error.
        """
        if not isinstance(arrived, bool):
            raise UsageError(f"arrived must be True or False, not {arrived!r:.40}")
        name, version = _split(thread)
        with open_journal(self.journal) as journal:
            history = {entry.number: threads.restored(entry) for entry in journal.entries(name)}
            numbers = threads.resolvable(history, version)
            if not numbers:
                raise UsageError(
                    f"the journal has no message of {thread} whose outcome is unknown; "
                    "to correct one that you resolved or adopted, give its whole id"
                )
            known_id = acer_id or (history[numbers[0]].acer_id if arrived else None)
            answer = {"acer_id": known_id, "reason": threads.RESOLVED}
            journal.settle(
                dict.fromkeys(numbers, (State.ACCEPTED if arrived else State.NOT_SENT, answer))
            )
            return [threads.restored(e) for e in journal.entries(name) if e.number in numbers]

    def history(self, thread: str | None = None) -> list[Sent]:
        """Oldest first, with those that were rejected or never arrived."""
        with open_journal(self.journal, read_only=True) as journal:
            return list(map(threads.restored, journal.entries(thread and _split(thread)[0])))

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
    ) -> Submission:
        thread = _split(thread)[0]
        with self._open(sending) as journal:
            history = list(map(threads.restored, journal.entries(thread)))
            if unknown := [sent.umm.message_id for sent in history if sent.state is State.UNKNOWN]:
                raise _blocked(unknown)
            chain = threads.published(history)
            adopted = self._adopted(thread, adopt, chain) if adopt else []
            if not chain + adopted:
                raise UsageError(
                    f"the journal has no published UMM of {thread}; "
                    "if it was published elsewhere, name its last version's XML with --from"
                )
            old = (chain + adopted)[-1]
            stamp = {
                "message_id": join_id(thread, min((old.version or 0) + 1, 999)),
                "published": self._now(),
            }
            new = revise(old.model_copy(update=stamp))
            before, after = threads.content(old), threads.content(new)
            changes = {
                name: (before[name], after[name]) for name in before if before[name] != after[name]
            }
            found = Drafts([new if changes else old], lambda _: Place(field=thread))
            return self._send(journal, found, changes, adopted, sending)

    def _adopted(self, thread: str, source: files.Source, chain: list[Umm]) -> list[Umm]:
        umms = [umm for umm in drafts.from_xml(source, self._settings).umms if umm.thread == thread]
        if not umms:
            raise UsageError(f"the file given with --from holds no UMM of {thread}")
        known = {umm.version: threads.content(umm) for umm in chain}
        for umm in umms:
            if known.get(umm.version, said := threads.content(umm)) != said:
                raise UsageError(
                    f"{umm.message_id} says something else in the journal than in --from"
                )
        return [umm for umm in umms if not chain or (umm.version or 0) > (chain[-1].version or 0)]

    def _send(
        self,
        journal: Journal,
        found: Drafts,
        changes: Mapping[str, tuple[Any, Any]],
        adopted: list[Umm],
        sending: Sending,
    ) -> Submission:
        def history(thread: str) -> list[Sent]:
            known = map(threads.restored, journal.entries(thread))
            return [*known, *(Sent(umm, State.ACCEPTED, self._now()) for umm in adopted)]

        plan = threads.plan(found.umms, history, found.place)
        findings = [*(found.findings or ()), *adjusted(plan.findings, self._settings)]
        if plan.umms and found.findings is None and not failed(findings):
            kind = documents.BY_MODEL[type(batch := threads.batch_of(plan.umms))]
            findings += checked_bytes(batch, kind, fitting(self._settings, kind), None)[1]
        if failed(findings, strict=bool(sending.get("strict"))):
            raise InvalidMessage(findings)
        request = self._services.umm_request(threads.batch_of(plan.umms)) if plan.umms else None
        envelope = request.envelope if request else b""
        submission = Submission(
            tuple(plan.umms), tuple(plan.already), tuple(findings), changes, envelope
        )
        if not sending.get("dry_run"):
            if request and (confirm := sending.get("confirm")) and not confirm(submission):
                raise UsageError("not confirmed, so nothing was sent")
            journal.record(
                map(threads.stored, adopted), State.ACCEPTED, {"reason": threads.ADOPTED}
            )
            try:
                submission = self._deliver(journal, request, submission) if request else submission
            except Error:
                if plan.blocked_by:
                    _log.warning("%s", _blocked(plan.blocked_by))
                raise
        if plan.blocked_by:
            raise _blocked(plan.blocked_by, submission.outcomes)
        return submission

    def _deliver(self, journal: Journal, request: Request, submission: Submission) -> Submission:
        umms, numbers = submission.umms, []
        # A read may be retried, so it is what waits out maintenance and tries the connection.
        self._services.user()
        try:
            reply = self._services.send(
                request, lambda: numbers.extend(journal.record(map(threads.stored, umms)))
            )
            receipt_xml = reply.as_file().decode()
            verdicts = threads.verdicts(umms, reply.message(Receipt, warn=False))
        except KeyboardInterrupt:
            if numbers:
                raise _unknown("interrupted", [umm.message_id for umm in umms]) from None
            raise
        except Error as failure:
            if not numbers:
                raise
            state = _state_after(failure)
            journal.settle(dict.fromkeys(numbers, (state, {"reason": str(failure)})))
            if state is State.UNKNOWN:
                raise _unknown(f"{failure}", [umm.message_id for umm in umms]) from None
            raise
        for _, answer in verdicts:
            answer["receipt"] = receipt_xml
        journal.settle(dict(zip(numbers, verdicts, strict=True)))
        outcomes = tuple(
            Sent(umm, state, self._now(), answer["acer_id"], answer["reason"])
            for umm, (state, answer) in zip(umms, verdicts, strict=True)
        )
        return _heeded(replace(submission, outcomes=outcomes))


def _split(thread: str) -> tuple[str, int | None]:
    if not isinstance(thread, str):
        raise UsageError(f"a thread is text, not {type(thread).__name__}")
    return split_id(thread)


def _state_after(failure: Error) -> State:
    is_turned_away = (
        isinstance(failure, HttpError) and 400 <= failure.status < 500 and failure.status != 408
    )
    if is_turned_away or isinstance(failure, Unavailable | CertificateRefused):
        return State.NOT_SENT
    is_refusal = isinstance(failure, SoapFault | ReplyError) and _REFUSING_FAULT.match(
        str(failure.code)
    )
    return State.REJECTED if is_refusal else State.UNKNOWN


def _heeded(submission: Submission) -> Submission:
    states = {sent.state for sent in submission.outcomes}
    lines = [
        f"{sent.umm.message_id}: {sent.state}" + (f", {sent.reason}" if sent.reason else "")
        for sent in submission.outcomes
    ]
    if State.UNKNOWN in states:
        unknown = [s.umm.message_id for s in submission.outcomes if s.state is State.UNKNOWN]
        raise _unknown("\n".join(["the receipt is unclear", *lines]), unknown)
    if State.REJECTED in states:
        kind, share = (PartlyAccepted, "part") if State.ACCEPTED in states else (UmmRejected, "all")
        rejected = kind("\n".join([f"MIBGAS rejected {share} of the submission:", *lines]))
        rejected.submission = submission
        raise rejected
    return submission


def _way_out(ids: list[str]) -> str:
    return (
        f"look for {listed(ids, 'and')} on MIBGAS's transparency platform, then run "
        f"`umm resolve {split_id(ids[0])[0]}` with --arrived or --not-arrived"
    )


def _unknown(cause: str, ids: list[str]) -> OutcomeUnknown:
    return OutcomeUnknown(
        f"{cause}\nthe UMM may have arrived, so it is not sent again; {_way_out(ids)}", ids
    )


def _blocked(ids: list[str], sent: tuple[Sent, ...] = ()) -> OutcomeUnknown:
    others = (
        f"\nthe others are published: {listed((s.umm.message_id for s in sent), 'and')}"
        if sent
        else ""
    )
    return OutcomeUnknown(f"an unknown outcome blocks the thread; {_way_out(ids)}{others}", ids)
