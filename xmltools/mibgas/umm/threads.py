"""The UMM threads of a journal, and which version each new message is. No sockets."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from xmltools.findings import Finding, Place, error, warning
from xmltools.mibgas.documents import GAS_UMMS, OTHER_UMMS
from xmltools.mibgas.messages.umm import (
    GasUmm,
    GasUmms,
    OtherUmms,
    Receipt,
    Status,
    Umm,
    Umms,
    join_id,
)
from xmltools.pipeline import json_form
from xmltools.sending.journal import Entry, State

RESOLVED, ADOPTED = "resolved by hand", "adopted"
"""The reasons of entries that rest on the user's word."""
_TYPES = {each.name: each for each in (GAS_UMMS, OTHER_UMMS)}
_FROM_SETTINGS = (
    "participant",
    "acer_code",
    "asset_eic",
    "direction",
    "balancing_zones",
    "technical",
    "unit",
)


@dataclass(frozen=True)
class Sent:
    """One message, and what became of it."""

    umm: Umm
    state: State
    recorded: datetime
    acer_id: str | None = None
    reason: str | None = None


def batch_of(umms: Sequence[Any]) -> Umms:
    return GasUmms(umms=tuple(umms)) if isinstance(umms[0], GasUmm) else OtherUmms(umms=tuple(umms))


def stored(umm: Umm) -> tuple[str, Any]:
    """As the journal keeps it: its thread, and a message of its own in the JSON form."""
    kind = GAS_UMMS if isinstance(umm, GasUmm) else OTHER_UMMS
    return umm.thread, json.loads(json_form.dumps(json_form.to_data(batch_of([umm]), kind)))


def restored(entry: Entry) -> Sent:
    message: Any = json_form.load(json.dumps(entry.content), "the journal", _TYPES)
    answer = entry.answer or {}
    return Sent(
        message.umms[0], entry.state, entry.recorded, answer.get("acer_id"), answer.get("reason")
    )


def content(umm: Umm) -> dict[str, Any]:
    """What a message says, apart from which version it is and when it was written."""
    return {name: value for name, value in umm if name not in ("message_id", "published")}


def published(history: Iterable[Sent]) -> list[Umm]:
    accepted = [sent.umm for sent in history if sent.state is State.ACCEPTED]
    return sorted(accepted, key=lambda umm: umm.version or 0)


def resolvable(history: Mapping[int, Sent], version: int | None) -> list[int]:
    """The entries of a thread that the user may settle."""
    named = [number for number, sent in history.items() if version in (None, sent.umm.version)]
    if unknown := [number for number in named if history[number].state is State.UNKNOWN]:
        return unknown
    # No later version may rest on the one that is corrected.
    later = (n for n, sent in history.items() if sent.state in (State.ACCEPTED, State.UNKNOWN))
    last = max(later, default=0)
    own = [n for n in named if version and n >= last and history[n].reason in (RESOLVED, ADOPTED)]
    return own[-1:]


@dataclass
class Plan:
    umms: list[Umm] = field(default_factory=list)
    """To be sent, each with its version."""
    already: list[Umm] = field(default_factory=list)
    blocked_by: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def plan(
    umms: Sequence[Umm], history: Callable[[str], list[Sent]], place: Callable[[int], Place]
) -> Plan:
    """What a file repeats of a thread's latest versions is left out, so it may be given again."""
    result = Plan()
    by_thread: dict[str, list[tuple[int, Umm]]] = {}
    for index, umm in enumerate(umms):
        by_thread.setdefault(umm.thread, []).append((index, umm))
    numbered = {}
    for thread, rows in by_thread.items():
        sent = history(thread)
        if unknown := [each.umm.message_id for each in sent if each.state is State.UNKNOWN]:
            result.blocked_by += unknown
            continue
        chain = published(sent)
        rows = [
            row
            for row, before in zip(rows, [None, *rows], strict=False)
            if not (before and _repeats(row[1], before[1]))
        ]
        done = _overlap([umm for _, umm in rows], chain)
        result.already += chain[len(chain) - done :]
        for position, (index, umm) in enumerate(rows[done:], done):
            if same := [old for old in chain if umm.version and _repeats(umm, old)]:
                result.already += same
                continue
            due = (chain[-1].version or 0) + 1 if chain else 1
            result.findings += _against(umm, chain, due, place(index))
            if umm.version is None:
                earlier = [each for _, each in rows[:position]]
                result.findings += _going_back(umm, earlier, chain, place(index))
            chain.append(
                umm.model_copy(update={"message_id": join_id(thread, min(umm.version or due, 999))})
            )
            numbered[index] = chain[-1]
    result.umms = [umm for _, umm in sorted(numbered.items())]
    return result


def _repeats(umm: Umm, old: Umm) -> bool:
    return content(umm) == content(old) and umm.version in (None, old.version)


def _overlap(umms: list[Umm], chain: list[Umm]) -> int:
    """How many of the first messages are the last ones published."""
    lengths = range(min(len(umms), len(chain)), 0, -1)
    return next((n for n in lengths if all(map(_repeats, umms[:n], chain[-n:]))), 0)


def _going_back(umm: Umm, earlier: list[Umm], chain: list[Umm], place: Place) -> Iterable[Finding]:
    """An old file must not undo an update, nor a real return be dropped: the user must say.

    A file says so itself if its `earlier` messages account for each time that this was published.
    """

    def stated(each: Umm) -> dict[str, Any]:
        return {name: value for name, value in content(each).items() if name not in _FROM_SETTINGS}

    same = [old for old in chain if stated(old) == stated(umm)]
    if len(same) > list(map(stated, earlier)).count(stated(umm)) and same[-1] is not chain[-1]:
        latest = chain[-1].version or 0
        text = (
            f"{umm.thread} said this in version {same[-1].version}, and would follow {latest}; "
            f"to go back, use `umm update` or state version {latest + 1}, or else remove it"
        )
        yield error("old-version", text, place)


def _against(umm: Umm, chain: list[Umm], due: int, place: Place) -> Iterable[Finding]:
    thread = umm.thread
    if not chain:
        if umm.version not in (None, 1):
            text = f"the journal has no earlier version of {thread} than {umm.version}"
            yield warning("version-order", text, place)
        elif umm.status is not Status.ACTIVE:
            yield warning("thread-state", f"the first version of {thread} is {umm.status}", place)
        return
    if type(umm) is not type(chain[-1]):
        yield error("thread-state", f"{thread} is a thread of the other sort of UMM", place)
    elif due > 999:
        yield error(
            "version-order", f"{thread} has used all 999 versions; start a new thread", place
        )
    elif umm.version not in (None, due):
        text = f"{thread} stands at version {due - 1}, so the next is {due}, not {umm.version}"
        yield error("version-order", text, place)
    elif chain[-1].status is not Status.ACTIVE:
        text = f"{thread} has been {chain[-1].status} since version {due - 1}"
        yield warning("thread-state", text, place)


def verdicts(umms: Sequence[Umm], receipt: Receipt) -> list[tuple[State, dict[str, Any]]]:
    """The state and the answer of each. One that the receipt does not settle stays unknown."""
    answers = {answer.umm: answer for answer in receipt.answers}
    named = [answers[umm.message_id] for umm in umms if umm.message_id in answers]
    accepted = sum(not answer.response.is_error for answer in named)
    whole, rest = receipt.response, State.UNKNOWN
    # A message without an answer of its own is settled only by counts that leave no doubt.
    if len(named) == len(receipt.answers):
        if receipt.accepted == accepted or (
            receipt.accepted is None and whole.is_error and not named
        ):
            rest = State.REJECTED
        elif receipt.accepted == accepted + len(umms) - len(named) and not whole.is_error:
            rest = State.ACCEPTED
    if receipt.accepted is not None and not accepted <= receipt.accepted <= accepted + len(
        umms
    ) - len(named):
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
