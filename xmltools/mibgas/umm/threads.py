"""The UMM threads of a journal, and which version each new message is. No sockets."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from xmltools.findings import Finding, Place, error, warning
from xmltools.mibgas.messages.umm import Status, Umm, join_id
from xmltools.mibgas.rules import OLD_VERSION, THREAD_CASE, THREAD_REOPENED, THREAD_STATE
from xmltools.mibgas.umm.journaling import UmmOutcome
from xmltools.stores.journal import State
from xmltools.wording import for_shell, quoted

LAST_VERSION = 999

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
    """Give what a message says, apart from which version it is and when it was written."""
    fields = {name: value for name, value in umm if name not in ("message_id", "published")}
    return fields | dict(umm.extra)


def differences(old: Umm, new: Umm) -> dict[str, tuple[object, object]]:
    """Give the old and the new value of each field that differs."""
    before = content(old)
    after = content(new)
    return {
        name: (before.get(name), after.get(name))
        for name in before | after
        if before.get(name) != after.get(name)
    }


def published(history: Iterable[UmmOutcome]) -> list[Umm]:
    """List the accepted messages, by version."""
    accepted = [outcome.umm for outcome in history if outcome.state is State.ACCEPTED]
    return sorted(accepted, key=lambda umm: umm.version or 0)


def unknown_ids(history: Iterable[UmmOutcome]) -> list[str]:
    """List the ids of the messages that may have arrived."""
    return [outcome.umm.message_id for outcome in history if outcome.state is State.UNKNOWN]


def other_spellings(thread: str, known: Iterable[str]) -> list[str]:
    """List the known threads that differ from this one only in case, spaces or padding."""
    key = _spelling_key(thread)
    return sorted(each for each in known if each != thread and _spelling_key(each) == key)


def _spelling_key(thread: str) -> str:
    return thread.casefold().replace(" ", "").rstrip("-_")


def resolvable(history: Mapping[int, UmmOutcome], version: int | None) -> list[int]:
    """Choose the entries to resolve: the unknown ones, or else one attempt at that version."""
    named = [
        number for number, outcome in history.items() if version in (None, outcome.umm.version)
    ]
    unknown = [number for number in named if history[number].state is State.UNKNOWN]
    if unknown or version is None:
        return unknown
    # The attempt most likely to have arrived. A later one may have been rejected as a duplicate.
    rank = [State.REJECTED, State.NOT_SENT, State.ACCEPTED]
    named.sort(key=lambda number: rank.index(history[number].state))
    return [named[-1]] if named else []


@dataclass
class Plan:
    """What to do with the messages of one submission."""

    numbered: dict[int, Umm] = field(default_factory=dict)
    """To be sent, each with its version, by its position in the submission."""
    already: list[Umm] = field(default_factory=list)
    blocked_by: list[str] = field(default_factory=list)
    """The ids of messages whose unknown outcome blocks their thread."""
    findings: list[Finding] = field(default_factory=list)

    @property
    def umms(self) -> list[Umm]:
        """What is to be sent, in the order in which it was given."""
        return [self.numbered[index] for index in sorted(self.numbered)]


@dataclass(frozen=True)
class _Row:
    """One message of a submission."""

    index: int
    umm: Umm
    place: Place


def plan(
    umms: Sequence[Umm],
    history: Callable[[str], list[UmmOutcome]],
    known_threads: Iterable[str],
    place: Callable[[int], Place],
    *,
    may_reopen: bool,
) -> Plan:
    """Give each new message its version, and skip what repeats a thread's latest versions.

    `may_reopen` is for a change that the user asks for by name, which cannot be a stale row.
    """
    by_thread: dict[str, list[_Row]] = {}
    for index, umm in enumerate(umms):
        by_thread.setdefault(umm.thread, []).append(_Row(index, umm, place(index)))
    result = Plan()
    known = set(known_threads)
    planned: set[str] = set()
    for thread, rows in by_thread.items():
        outcomes = history(thread)
        unknown = unknown_ids(outcomes)
        if unknown:
            result.blocked_by += unknown
            continue
        chain = published(outcomes)
        if not chain:
            # A spelling that was never published is the mistake that this one may correct.
            twins = [
                twin
                for twin in other_spellings(thread, known | planned)
                if twin in planned or _may_be_public(history(twin))
            ]
            if twins:
                result.findings.append(_twin_error(thread, twins[0], rows[0].place))
        planned.add(thread)
        of_thread = _plan_thread(_without_repeats(rows), chain, may_reopen)
        result.numbered |= of_thread.numbered
        result.already += of_thread.already
        result.findings += of_thread.findings
    return result


def _without_repeats(rows: list[_Row]) -> list[_Row]:
    """Drop each row that repeats the one before it."""
    kept = [rows[0]]
    for before, row in pairwise(rows):
        if not repeats(row.umm, before.umm):
            kept.append(row)
    return kept


def _plan_thread(rows: list[_Row], published_umms: list[Umm], may_reopen: bool) -> Plan:
    umms = [row.umm for row in rows]
    chain = list(published_umms)  # It grows with each message that is planned.
    done = _overlap(umms, chain)
    result = Plan(already=chain[len(chain) - done :])
    for position, row in enumerate(rows[done:], done):
        umm = row.umm
        if umm.version:
            same = [old for old in chain if repeats(umm, old)]
            if same:
                result.already += same
                continue
        latest = (chain[-1].version or 0) if chain else 0
        due = latest + 1
        result.findings += _order_findings(umm, chain, due, row.place)
        if chain:
            result.findings += _after_the_end(umm, chain[-1], may_reopen, row.place)
        if umm.version is None:
            result.findings += _going_back(umm, umms[:position], chain, row.place)
        version = min(umm.version or due, LAST_VERSION)
        numbered = umm.model_copy(update={"message_id": join_id(umm.thread, version)})
        chain.append(numbered)
        result.numbered[row.index] = numbered
    return result


def _may_be_public(history: Iterable[UmmOutcome]) -> bool:
    return any(outcome.state in (State.ACCEPTED, State.UNKNOWN) for outcome in history)


def _twin_error(thread: str, twin: str, place: Place) -> Finding:
    text = (
        f"{quoted(thread)} would be a new thread, but differs from {quoted(twin)} only in case, "
        "spaces or padding; spell it the same, or give a new event another name"
    )
    return error(THREAD_CASE, text, place)


def repeats(umm: Umm, old: Umm) -> bool:
    """Tell whether a message says what an old one did, and is not stated to be another version."""
    return content(umm) == content(old) and umm.version in (None, old.version)


def _overlap(umms: list[Umm], chain: list[Umm]) -> int:
    """Count how many of the first messages are the last ones published."""
    for count in range(min(len(umms), len(chain)), 0, -1):
        pairs = zip(umms[:count], chain[-count:], strict=True)
        if all(repeats(umm, old) for umm, old in pairs):
            return count
    return 0


def _going_back(umm: Umm, earlier: list[Umm], chain: list[Umm], place: Place) -> Iterable[Finding]:
    """Refuse a message that repeats an older version: an old file, or a real change back.

    The user must say which, unless the file's `earlier` messages have all of those versions.
    """

    def stated(each: Umm) -> dict[str, Any]:
        return {name: value for name, value in content(each).items() if name not in _FROM_SETTINGS}

    same = [old for old in chain if stated(old) == stated(umm)]
    same_in_file = [each for each in earlier if stated(each) == stated(umm)]
    if len(same) > len(same_in_file) and same[-1] is not chain[-1]:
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
        yield error(THREAD_STATE, f"{thread} is a thread of the other type of UMM", place)
    elif due > LAST_VERSION:
        text = f"{thread} has used all {LAST_VERSION} versions; start a new thread"
        yield error("version-order", text, place)
    elif umm.version not in (None, due):
        text = f"{thread} is at version {due - 1}, so the next is {due}, not {umm.version}"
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
