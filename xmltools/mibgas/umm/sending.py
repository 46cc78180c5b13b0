"""Sending one signed request once, and recording what became of each UMM in it.

The UMMs enter the journal as unknown just before the first byte leaves. Only an answer that proves
their outcome changes that. No HTTP status does: the guide gives 404 for a slow answer (3.6.1).
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from xmltools.errors import CertificateRefused, OutcomeUnknown, OutputError
from xmltools.mibgas.faults import ReplyError, SoapFault, Unavailable
from xmltools.mibgas.messages.umm import Receipt, Umm, Umms, split_id
from xmltools.mibgas.soap.services import Request, Services
from xmltools.mibgas.umm import journaling as history
from xmltools.mibgas.umm.journaling import Sent
from xmltools.stores.journal import Journal, State
from xmltools.wording import for_shell, listed

# Codes that refuse a request. Any other failure may have come after it was stored.
_REFUSING_FAULT = re.compile(
    r"M-(?!SIS-)|Client|ErrorParametros|DigitalSignature|VersionMismatch|MustUnderstand"
)


def deliver(
    services: Services, journal: Journal, request: Request, batch: Umms, now: datetime
) -> tuple[Sent, ...]:
    """The outcomes that the receipt gives. Raises if no receipt came, or it cannot be recorded."""
    umms: Sequence[Umm] = batch.umms
    numbers: list[int] = []
    raw = None

    def record() -> None:
        numbers.extend(journal.record(history.stored(batch), request=request.envelope))

    try:
        http = services.post(request, record)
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
        raise unknown(reason, [umm.message_id for umm in umms]) from failure
    outcomes = tuple(
        Sent(umm, state, now, answer["acer_id"], answer["reason"], has_envelope=True)
        for umm, (state, answer) in zip(umms, results, strict=True)
    )
    answers = [(state, answer | {"has_receipt": True}) for state, answer in results]
    try:
        journal.settle(dict(zip(numbers, answers, strict=True)), reply=raw)
    except (OutputError, KeyboardInterrupt) as failure:
        raise _unrecorded(failure, outcomes, reply.as_file().decode()) from None
    return outcomes


def _state_after(failure: BaseException) -> State:
    if isinstance(failure, Unavailable | CertificateRefused):
        return State.NOT_SENT
    if isinstance(failure, SoapFault | ReplyError) and _REFUSING_FAULT.match(str(failure.code)):
        return State.REJECTED
    return State.UNKNOWN


def verdicts(umms: Sequence[Umm], receipt: Receipt) -> list[tuple[State, dict[str, Any]]]:
    """The state and the answer of each. One that the receipt does not settle stays unknown."""
    answers = {answer.umm: answer for answer in receipt.answers}
    named = [answers[umm.message_id] for umm in umms if umm.message_id in answers]
    accepted = sum(not answer.response.is_error for answer in named)
    most = accepted + len(umms) - len(named)
    whole, rest = receipt.response, State.UNKNOWN
    # A message without an answer of its own is settled only by counts that leave no doubt.
    if len(named) == len(receipt.answers):
        if receipt.accepted == accepted or (
            receipt.accepted is None and whole.is_error and not named
        ):
            rest = State.REJECTED
        elif receipt.accepted == most and not whole.is_error:
            rest = State.ACCEPTED
    if receipt.accepted is not None and not accepted <= receipt.accepted <= most:
        return [
            (State.UNKNOWN, {"acer_id": None, "reason": "its counts contradict it"}) for _ in umms
        ]
    result = []
    for umm in umms:
        answer = answers.get(umm.message_id)
        response = answer.response if answer else whole
        state = rest if not answer else State.REJECTED if response.is_error else State.ACCEPTED
        reason = f"{response.code}: {response.text}" if response.is_error else None
        if reason is None and state is not State.ACCEPTED:
            reason = "the receipt does not name it"
        result.append((state, {"acer_id": answer and answer.acer_id, "reason": reason}))
    return result


def summary(sent: Sent) -> str:
    """One line on a message's outcome."""
    details = filter(None, [sent.state, sent.acer_id and f"as {sent.acer_id}", sent.reason])
    return f"{sent.umm.message_id}: {', '.join(details)}"


def way_out(ids: Sequence[str]) -> str:
    """How to settle the unknown outcome of these messages."""
    commands = dict.fromkeys(f"`umm resolve {for_shell(split_id(each)[0])}`" for each in ids)
    return (
        f"look for {listed(ids, 'and')} on MIBGAS's transparency platform, then run "
        f"{listed(commands, 'and')} with --arrived or --not-arrived"
    )


def unknown(cause: str, ids: Sequence[str]) -> OutcomeUnknown:
    """The error for messages that may have arrived."""
    return OutcomeUnknown(
        f"{cause}\nthe UMM may have arrived, so it is not sent again; {way_out(ids)}", ids
    )


def _unrecorded(failure: BaseException, outcomes: Sequence[Sent], receipt: str) -> OutcomeUnknown:
    lines = [
        f"MIBGAS answered, but the journal could not record it: {str(failure) or 'interrupted'}",
        "keep this receipt:",
        receipt.strip(),
        *map(summary, outcomes),
        "the journal says unknown; once it can be written, run `umm resolve` with each of these "
        "ids, and --arrived if it was accepted or --not-arrived if it was rejected",
    ]
    return OutcomeUnknown("\n".join(lines), [sent.umm.message_id for sent in outcomes])
