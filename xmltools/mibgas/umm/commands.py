"""What an operator types as COLUMN=VALUE: a thread's first message, or changes to its last one.

`now` and `+6h` mean something else each second, so a command that is run twice makes two different
messages. To recognise it, the command is read again as of the time when an earlier version was
published. If it then says nothing new, it is a repeat. No sockets.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, TypeVar

from xmltools import amounts, periods
from xmltools.errors import InvalidMessage, UsageError, check_type
from xmltools.findings import Finding, Place, error
from xmltools.mibgas import rules, umm_sheets
from xmltools.mibgas.messages.umm import GasUmm, Status, Umm, join_id, split_id
from xmltools.mibgas.umm import drafts, listing, threads, times
from xmltools.mibgas.umm.drafts import Drafts
from xmltools.mibgas.umm.journaling import UmmOutcome
from xmltools.settings import Settings, typed_zone
from xmltools.sheets.headers import Vocabulary
from xmltools.tables.columns import Kind
from xmltools.wording import fold, for_shell, listed, nearest, quoted

_SURE_REPEAT = timedelta(minutes=15)
_POSSIBLE_REPEAT = timedelta(hours=1)
"""After this, `stop=+2h` is taken to extend the outage once more."""
_FROM_ASSET = ("unit", "technical", "balancing_zone")

_AnyUmm = TypeVar("_AnyUmm", bound=Umm)


@dataclass(frozen=True)
class Command:
    """The values of one command, and what they are read against."""

    values: Mapping[str, Any]
    """By the columns' own names."""
    history: Sequence[UmmOutcome]
    """The whole journal."""
    settings: Settings
    now: datetime

    def values_at(self, at: datetime) -> dict[str, Any]:
        """Give the values as if they had been typed at that time."""
        return times.resolved(self.values, at, typed_zone(self.settings, periods.MADRID))

    @property
    def leaves_out_available(self) -> bool:
        """Whether the available capacity is to be worked out."""
        return "unavailable" in self.values and "available" not in self.values


def by_column(given: Mapping[str, Any]) -> dict[str, Any]:
    """Give each value its column's own name. An unknown name is left for the reader to refuse."""
    check_type("values", given, Mapping)
    vocabulary = Vocabulary(umm_sheets.GAS.columns)
    values = {}
    for name, value in given.items():
        heading = vocabulary.heading(name)
        column = heading.column.name if heading and not heading.note else name
        if column in values:
            raise UsageError(f"{column} is given twice, once as {name}")
        values[column] = value
    return values


def first(command: Command) -> Drafts:
    """Draft a thread's first message, or give the published one if the command is a repeat."""
    command = replace(command, values=_completed(command.values, command.settings))
    thread, _ = split_id(str(command.values["thread"]).strip())
    chain = threads.published(each for each in command.history if each.umm.thread == thread)
    if chain and _age(chain[-1], command.now) <= _SURE_REPEAT:
        with suppress(UsageError, InvalidMessage):
            then = _first_at(command, chain[-1].published)
            if threads.repeats(then.umms[0], chain[-1]):
                return replace(then, umms=[chain[-1]], notes=(_repeat_note(chain[-1]),))
    found = _first_at(command, command.now)
    (umm,) = found.umms
    # The reader may have cleaned the name, and no spelling may get past the next guard.
    mine = [each for each in command.history if each.umm.thread == umm.thread]
    chain = threads.published(mine)
    if threads.unknown_ids(mine) or (chain and threads.repeats(umm, chain[-1])):
        return found  # The plan sends neither.
    if chain and umm.version is None:
        raise InvalidMessage([_exists(chain[-1])])
    return replace(found, notes=(*found.notes, *_check(command, umm)))


def _completed(values: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Add the status and the asset's own spelling, and refuse a message that lacks a value."""
    values = {"status": "active", **values}
    is_gas = bool(values.keys() & (_names(umm_sheets.GAS) - _names(umm_sheets.OTHER)))
    kind = umm_sheets.GAS if is_gas else umm_sheets.OTHER
    drafts.check_names(values, kind, settings)
    needed = [each.name for each in kind.columns if each.required and each.name != "available"]
    if missing := [name for name in needed if values.get(name) in (None, "")]:
        raise UsageError(f"{kind.name} also needs {listed([f'{n}=' for n in missing], 'and')}")
    if not is_gas:
        return values
    asset = str(values["asset"])
    known = [name for name in settings.mibgas.assets if fold(name) == fold(asset)]
    if known:
        return values | {"asset": known[0]}
    if missing := [f"{name}=" for name in _FROM_ASSET if name not in values]:
        meant = nearest(asset, list(settings.mibgas.assets))
        advice = f"did you mean {quoted(meant)}?" if meant else f"give {listed(missing, 'and')}"
        raise UsageError(f"the settings have no {quoted(asset)} under [mibgas.assets]; {advice}")
    return values


def _names(kind: Kind) -> set[str]:
    return {column.name for column in kind.columns}


def _first_at(command: Command, at: datetime) -> Drafts:
    row = command.values_at(at)
    if command.leaves_out_available:
        row["available"] = 0  # Until the builder has found the technical capacity.
    found = drafts.from_row(row, command.settings, at)
    return replace(found, umms=[_with_available(command, found.umms[0])])


def next_version(
    command: Command, chain: Sequence[Umm], prepare: Callable[[Umm, datetime], Umm]
) -> tuple[Umm, tuple[str, ...]]:
    """Make the version after `chain`, with notes. For a repeat, give the chain's last version.

    `prepare` makes the changes that `close` or `withdraw` stand for.
    """
    last = chain[-1]
    message_id = join_id(last.thread, min((last.version or 0) + 1, threads.LAST_VERSION))

    def made_at(at: datetime) -> Umm:
        umm = prepare(last.model_copy(update={"message_id": message_id, "published": at}), at)
        umm = drafts.changed(umm, command.values_at(at), command.settings)
        return _with_available(command, umm)

    umm = made_at(command.now)
    changes = threads.differences(last, umm)
    if not changes:
        return last, ()
    for earlier in reversed(chain):
        if earlier.version == 1:  # It came from `submit`, which is another command.
            break
        age = _age(earlier, command.now)
        # An event ends once, however much later the command is repeated.
        has_ended = earlier.status is not Status.ACTIVE
        if (age > _POSSIBLE_REPEAT and not has_ended) or not _says_the_same(last, made_at, earlier):
            continue
        if age <= _SURE_REPEAT:
            return last, (_repeat_note(last),)
        raise InvalidMessage([_possible_repeat(earlier, umm)])
    if command.leaves_out_available and "technical" not in command.values:
        _check_same_technical(changes)
    return umm, _check(command, umm)


def _check_same_technical(changes: Mapping[str, object]) -> None:
    for name in ("unit", "asset"):
        if name in changes:
            raise UsageError(f"with another {name}, give technical= too, or available=")


def _says_the_same(last: Umm, made_at: Callable[[datetime], Umm], earlier: Umm) -> bool:
    try:
        return not threads.differences(last, made_at(earlier.published))
    except UsageError:  # It could not have been published then.
        return False


def _age(umm: Umm, now: datetime) -> timedelta:
    return abs(now - umm.published)


def _with_available(command: Command, umm: _AnyUmm) -> _AnyUmm:
    if not command.leaves_out_available or not isinstance(umm, GasUmm):
        return umm
    left = amounts.total([umm.technical, umm.unavailable.copy_negate()])
    # If more is unavailable than there is, `capacity-sum` says so.
    return umm.model_copy(update={"available": max(left, amounts.exact(0))})


def _check(command: Command, umm: Umm) -> tuple[str, ...]:
    """Refuse a new message that would rest on a guess, and give the notes on any other."""
    zone = typed_zone(command.settings, periods.MADRID)
    findings = list(times.doubtful_days(umm, command.values, command.now, zone))
    notes = []
    if isinstance(umm, GasUmm) and (umm.status is Status.ACTIVE or command.leaves_out_available):
        others = listing.overlapping(umm, listing.open_threads(command.history, command.now))
        overlap = f"this overlaps {listed(others, 'and')} on {umm.asset}" if others else ""
        if overlap and command.leaves_out_available:
            text = f"{overlap}; give available=, net of all the outages"
            findings.append(error(rules.AVAILABLE_NEEDED, text, Place(field=umm.thread)))
        elif overlap:
            notes.append(f"{overlap}; the available capacity of each should be net of all")
        elif command.leaves_out_available:
            technical, unavailable = amounts.plain(umm.technical), amounts.plain(umm.unavailable)
            notes.append(f"available is the technical {technical} less {unavailable}")
    if findings:
        raise InvalidMessage(findings)
    return tuple(notes)


def _period(umm: Umm) -> str:
    text = f"from {periods.clock(umm.start, periods.MADRID)}"
    return f"{text} to {periods.clock(umm.stop, periods.MADRID)}" if umm.stop else text


def _repeat_note(last: Umm) -> str:
    return f"this repeats what was just published, so the event stays {_period(last)}"


def _exists(last: Umm) -> Finding:
    text = (
        f"version {last.version} is published, {last.status} {_period(last)}; change it with "
        f"`umm update {for_shell(last.thread)} COLUMN=VALUE`, or give a new event another thread"
    )
    return error(rules.THREAD_EXISTS, text, Place(field=last.thread))


def _possible_repeat(earlier: Umm, new: Umm) -> Finding:
    text = (
        f"version {earlier.version} said this at {periods.clock(earlier.published, periods.MADRID)}"
        f"; to make the event run {_period(new)}, give the time with its date"
    )
    return error(rules.POSSIBLE_REPEAT, text, Place(field=new.thread))
