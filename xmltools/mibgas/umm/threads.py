"""The UMM threads of a journal, and which version each new message is. No sockets."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from xmltools.findings import Finding, Place, error, warning
from xmltools.mibgas.messages.umm import Status, Umm, join_id
from xmltools.mibgas.rules import OLD_VERSION, THREAD_CASE, THREAD_REOPENED, THREAD_STATE
from xmltools.mibgas.umm.journaling import Sent
from xmltools.stores.journal import State
from xmltools.wording import for_shell, quoted

_FROM_SETTINGS = (
    "participant",
    "acer_code",
    "asset_eic",
    "direction",
    "balancing_zones",
    "technical",
    "unit",
)


def content(umm: Umm) -> dict[str, Any]:
    """What a message says, apart from which version it is and when it was written."""
    fields = {name: value for name, value in umm if name not in ("message_id", "published")}
    return fields | dict(umm.extra)


def published(history: Iterable[Sent]) -> list[Umm]:
    """The accepted messages, by version."""
    accepted = [sent.umm for sent in history if sent.state is State.ACCEPTED]
    return sorted(accepted, key=lambda umm: umm.version or 0)


def unknown_ids(history: Iterable[Sent]) -> list[str]:
    """The messages that may have arrived."""
    return [sent.umm.message_id for sent in history if sent.state is State.UNKNOWN]


def other_spellings(thread: str, known: Iterable[str]) -> list[str]:
    """The known threads that differ from this one only in case, spaces or padding."""
    key = _spelling_key(thread)
    return sorted(each for each in known if each != thread and _spelling_key(each) == key)


def _spelling_key(thread: str) -> str:
    return thread.casefold().replace(" ", "").rstrip("-_")


def resolvable(history: Mapping[int, Sent], version: int | None) -> list[int]:
    """The entries that `resolve` settles: the unknown ones, or else one attempt at that version."""
    named = [number for number, sent in history.items() if version in (None, sent.umm.version)]
    unknown = [number for number in named if history[number].state is State.UNKNOWN]
    if unknown or version is None:
        return unknown
    # The attempt most likely to have arrived. A later one may have been rejected as a duplicate.
    rank = [State.REJECTED, State.NOT_SENT, State.ACCEPTED]
    return sorted(named, key=lambda number: rank.index(history[number].state))[-1:]


@dataclass
class Plan:
    """What to do with the messages of one submission."""

    umms: list[Umm] = field(default_factory=list)
    """To be sent, each with its version."""
    already: list[Umm] = field(default_factory=list)
    blocked_by: list[str] = field(default_factory=list)
    """The ids of messages whose unknown outcome blocks their thread."""
    findings: list[Finding] = field(default_factory=list)


def plan(
    umms: Sequence[Umm],
    history: Callable[[str], list[Sent]],
    known_threads: Iterable[str],
    place: Callable[[int], Place],
    *,
    may_reopen: bool,
) -> Plan:
    """What a file repeats of a thread's latest versions is left out, so it may be given again.

    `may_reopen` is for a change that the user asks for by name, which cannot be a stale row.
    """
    result = Plan()
    by_thread: dict[str, list[tuple[int, Umm]]] = {}
    for index, umm in enumerate(umms):
        by_thread.setdefault(umm.thread, []).append((index, umm))
    numbered: dict[int, Umm] = {}
    known = set(known_threads)
    planned: set[str] = set()
    for thread, rows in by_thread.items():
        sent = history(thread)
        if unknown := unknown_ids(sent):
            result.blocked_by += unknown
            continue
        if not (chain := published(sent)):
            # A spelling that was never published is the mistake that this one may correct.
            twins = [
                twin
                for twin in other_spellings(thread, known | planned)
                if twin in planned or _may_be_public(history(twin))
            ]
            if twins:
                result.findings.append(_twin_error(thread, twins[0], place(rows[0][0])))
        planned.add(thread)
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
            result.findings += _order_findings(umm, chain, due, place(index))
            if chain:
                result.findings += _after_the_end(umm, chain[-1], may_reopen, place(index))
            if umm.version is None:
                earlier = [each for _, each in rows[:position]]
                result.findings += _going_back(umm, earlier, chain, place(index))
            chain.append(
                umm.model_copy(update={"message_id": join_id(thread, min(umm.version or due, 999))})
            )
            numbered[index] = chain[-1]
    result.umms = [umm for _, umm in sorted(numbered.items())]
    return result


def _may_be_public(history: Iterable[Sent]) -> bool:
    return any(sent.state in (State.ACCEPTED, State.UNKNOWN) for sent in history)


def _twin_error(thread: str, twin: str, place: Place) -> Finding:
    text = (
        f"{quoted(thread)} would be a new thread, but differs from {quoted(twin)} only in case, "
        "spaces or padding; spell it the same, or give a new event another name"
    )
    return error(THREAD_CASE, text, place)


def _repeats(umm: Umm, old: Umm) -> bool:
    return content(umm) == content(old) and umm.version in (None, old.version)


def _overlap(umms: list[Umm], chain: list[Umm]) -> int:
    """How many of the first messages are the last ones published."""
    lengths = range(min(len(umms), len(chain)), 0, -1)
    return next((n for n in lengths if all(map(_repeats, umms[:n], chain[-n:]))), 0)


def _going_back(umm: Umm, earlier: list[Umm], chain: list[Umm], place: Place) -> Iterable[Finding]:
    """A message that repeats an older version may be an old file or a real change back.

    The user must say which, unless the file's `earlier` messages have all of those versions.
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
        yield error(OLD_VERSION, text, place)


def _order_findings(umm: Umm, chain: list[Umm], due: int, place: Place) -> Iterable[Finding]:
    thread = umm.thread
    if not chain:
        if umm.version not in (None, 1):
            text = f"the journal has no earlier version of {thread} than {umm.version}"
            yield warning("version-order", text, place)
        elif umm.status is not Status.ACTIVE:
            yield warning(THREAD_STATE, f"the first version of {thread} is {umm.status}", place)
        return
    if type(umm) is not type(chain[-1]):
        yield error(THREAD_STATE, f"{thread} is a thread of the other sort of UMM", place)
    elif due > 999:
        yield error(
            "version-order", f"{thread} has used all 999 versions; start a new thread", place
        )
    elif umm.version not in (None, due):
        text = f"{thread} stands at version {due - 1}, so the next is {due}, not {umm.version}"
        yield error("version-order", text, place)


def _after_the_end(umm: Umm, last: Umm, may_reopen: bool, place: Place) -> Iterable[Finding]:
    if last.status is Status.ACTIVE:
        return
    text = f"{umm.thread} is {last.status} in version {last.version}"
    if umm.status is Status.ACTIVE and not may_reopen:
        command = f"umm update {for_shell(umm.thread)} status=active"
        text += f", and this would reopen it; remove it, or reopen the thread with `{command}`"
        yield error(THREAD_REOPENED, text, place)
    else:
        yield warning(THREAD_STATE, text, place)
