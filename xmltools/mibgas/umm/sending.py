"""Sending one signed request once, and recording what became of each UMM in it.

The UMMs enter the journal as unknown just before the first byte leaves. Only an answer that proves
their outcome changes that. No HTTP status does: the guide gives 404 for a slow answer (3.6.1).
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from xmltools.errors import CertificateRefused, ExchangeError, OutcomeUnknown, OutputError
from xmltools.findings import Finding
from xmltools.mibgas.faults import ReplyError, SoapFault, Unavailable
from xmltools.mibgas.messages.basics import Response
from xmltools.mibgas.messages.umm import Receipt, Umm, Umms, split_id
from xmltools.mibgas.soap.services import Request, Services
from xmltools.mibgas.umm import journaling, threads
from xmltools.mibgas.umm.journaling import UmmOutcome
from xmltools.stores.journal import Journal, State
from xmltools.wording import for_shell, listed

# Codes that refuse a request. Any other failure may have come after it was stored.
_REFUSING_FAULT = re.compile(
    r"M-(?!SIS-)|Client|ErrorParametros|DigitalSignature|VersionMismatch|MustUnderstand"
)
# The guide has no code for a version that is taken, so the words of the reason must tell.
_ABOUT_THE_VERSION = re.compile(r"versi[oó]n|duplica|ya exist|already exist", re.IGNORECASE)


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
    outcomes: tuple[UmmOutcome, ...] = ()
    notes: tuple[str, ...] = ()
    """How a sheet was read, and what was worked out."""


class UmmRejected(ExchangeError):
    """MIBGAS did not accept a submission. `submission` has the outcome of each message."""

    def __init__(self, message: str, submission: Submission) -> None:
        super().__init__(message)
        self.submission = submission

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.submission)


class PartlyAccepted(UmmRejected):
    """Some messages of a submission are published, and the others are not."""


@dataclass(frozen=True)
class Verdict:
    """What a receipt says of one UMM."""

    state: State
    acer_id: str | None
    reason: str | None


def send_once(
    services: Services, journal: Journal, request: Request, batch: Umms, now: datetime
) -> tuple[UmmOutcome, ...]:
    """Send a request, and give the outcomes in its receipt.

    It raises if no receipt came, or if the receipt cannot be recorded.
    """
    umms: Sequence[Umm] = batch.umms
    numbers: list[int] = []  # Of the entries. While it is empty, nothing has left.
    raw = None

    def record() -> None:
        numbers.extend(journal.record(journaling.stored(batch), request=request.envelope))

    try:
        http = services.post(request, on_send=record)
        raw = bytes(http.body)
        reply = services.read(http)
        results = verdicts(umms, reply.message(Receipt, warn=False))
    except (Exception, KeyboardInterrupt) as failure:
        if not numbers:
            raise
        state = _state_after(failure)
        reason = "interrupted" if isinstance(failure, KeyboardInterrupt) else str(failure)
        with suppress(OutputError):  # Then the journal still says unknown, and so must we.
            journal.settle(dict.fromkeys(numbers, (state, {"reason": reason})), reply=raw)
            if state is not State.UNKNOWN:
                raise
        raise _unknown(reason, [umm.message_id for umm in umms]) from failure
    outcomes = []
    settled = {}
    for number, umm, verdict in zip(numbers, umms, results, strict=True):
        outcomes.append(
            UmmOutcome(umm, verdict.state, now, verdict.acer_id, verdict.reason, has_envelope=True)
        )
        answer = {"acer_id": verdict.acer_id, "reason": verdict.reason, "has_receipt": True}
        settled[number] = verdict.state, answer
    try:
        journal.settle(settled, reply=raw)
    except (OutputError, KeyboardInterrupt) as failure:
        raise _unrecorded(failure, outcomes, reply.as_file().decode()) from None
    return tuple(outcomes)


def _state_after(failure: BaseException) -> State:
    if isinstance(failure, Unavailable | CertificateRefused):
        return State.NOT_SENT
    if isinstance(failure, SoapFault | ReplyError) and _REFUSING_FAULT.match(str(failure.code)):
        return State.REJECTED
    return State.UNKNOWN


def verdicts(umms: Sequence[Umm], receipt: Receipt) -> list[Verdict]:
    """Read the verdict on each UMM. One that the receipt does not settle stays unknown."""
    answers = {answer.umm: answer for answer in receipt.answers}
    named = [answers[umm.message_id] for umm in umms if umm.message_id in answers]
    # How many can have been accepted, according to the answers alone.
    fewest = len([answer for answer in named if not answer.response.is_error])
    most = fewest + len(umms) - len(named)
    if receipt.accepted is not None and not fewest <= receipt.accepted <= most:
        return [Verdict(State.UNKNOWN, None, "its counts contradict it") for _ in umms]
    state_of_unnamed = _state_by_counts(receipt, len(named), fewest, most)
    results = []
    for umm in umms:
        answer = answers.get(umm.message_id)
        if answer is None:
            reason = _error_text(receipt.response)
            if reason is None and state_of_unnamed is not State.ACCEPTED:
                reason = "the receipt does not name it"
            results.append(Verdict(state_of_unnamed, None, reason))
        else:
            state = State.REJECTED if answer.response.is_error else State.ACCEPTED
            results.append(Verdict(state, answer.acer_id, _error_text(answer.response)))
    return results


def _state_by_counts(receipt: Receipt, named: int, fewest: int, most: int) -> State:
    """Settle the UMMs that have no answer of their own, if the counts leave no doubt."""
    has_stray_answer = named != len(receipt.answers)
    if has_stray_answer:
        return State.UNKNOWN
    is_refused = receipt.response.is_error
    if receipt.accepted == fewest:
        return State.REJECTED
    if receipt.accepted is None and is_refused and named == 0:
        return State.REJECTED
    if receipt.accepted == most and not is_refused:
        return State.ACCEPTED
    return State.UNKNOWN


def _error_text(response: Response) -> str | None:
    return f"{response.code}: {response.text}" if response.is_error else None


def raise_unless_accepted(submission: Submission) -> None:
    """Raise if any UMM of a submission that was sent is unknown or rejected."""
    lines = [_summary(outcome) for outcome in submission.outcomes]
    unknown_ids = threads.unknown_ids(submission.outcomes)
    if unknown_ids:
        raise _unknown("\n".join(["the receipt is unclear", *lines]), unknown_ids)
    states = {outcome.state for outcome in submission.outcomes}
    if State.REJECTED not in states:
        return
    details = "\n".join([*lines, *_adoption_hints(submission.outcomes)])
    if State.ACCEPTED in states:
        raise PartlyAccepted(f"MIBGAS rejected part of the submission:\n{details}", submission)
    raise UmmRejected(f"MIBGAS rejected all of the submission:\n{details}", submission)


def _adoption_hints(outcomes: Sequence[UmmOutcome]) -> list[str]:
    refused = dict.fromkeys(
        for_shell(outcome.umm.thread)
        for outcome in outcomes
        if outcome.state is State.REJECTED and _ABOUT_THE_VERSION.search(outcome.reason or "")
    )
    return [
        f"a colleague may have published this version of {thread}; have them run "
        f"`umm export {thread} -o FOLDER`, and adopt it with `umm update {thread} --from FOLDER`"
        for thread in refused
    ]


def blocked(ids: Sequence[str], published: Sequence[UmmOutcome] = ()) -> OutcomeUnknown:
    """Make the error for threads that these unknown messages block."""
    lines = [f"an unknown outcome blocks the thread; {_way_out(ids)}"]
    if published:
        others = [outcome.umm.message_id for outcome in published]
        lines.append(f"the others are published: {listed(others, 'and')}")
    return OutcomeUnknown("\n".join(lines), ids)


def _summary(outcome: UmmOutcome) -> str:
    details = [str(outcome.state)]
    if outcome.acer_id:
        details.append(f"as {outcome.acer_id}")
    if outcome.reason:
        details.append(outcome.reason)
    return f"{outcome.umm.message_id}: {', '.join(details)}"


def _way_out(ids: Sequence[str]) -> str:
    names = dict.fromkeys(split_id(each)[0] for each in ids)
    commands = [f"`umm resolve {for_shell(name)}`" for name in names]
    return (
        f"look for {listed(ids, 'and')} on MIBGAS's transparency platform, then run "
        f"{listed(commands, 'and')} with --arrived or --not-arrived"
    )


def _unknown(cause: str, ids: Sequence[str]) -> OutcomeUnknown:
    return OutcomeUnknown(
        f"{cause}\nthe UMM may have arrived, so it is not sent again; {_way_out(ids)}", ids
    )


def _unrecorded(
    failure: BaseException, outcomes: Sequence[UmmOutcome], receipt: str
) -> OutcomeUnknown:
    lines = [
        f"MIBGAS answered, but the journal could not record it: {str(failure) or 'interrupted'}",
        "keep this receipt:",
        receipt.strip(),
        *map(_summary, outcomes),
        "the journal says unknown; once it can be written, run `umm resolve` with each of these "
        "ids, and --arrived if it was accepted or --not-arrived if it was rejected",
    ]
    return OutcomeUnknown("\n".join(lines), [each.umm.message_id for each in outcomes])
