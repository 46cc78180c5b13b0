"""What pairing and positions need of an LTS message, in a form that is small and quick to pickle.

A month has half a million transactions. Their models would fill the memory, and passing them
from a worker would cost as much as reading them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple, TypeGuard

from xmltools.gme import envelope
from xmltools.gme.envelope import Outcome, reasons, refusal_reasons
from xmltools.gme.lts.declaration import PLATFORM
from xmltools.gme.lts.messages import (
    FunctionalAcknowledgement,
    Message,
    Program,
)
from xmltools.gme.lts.outlines import KIND_OF, NAMES_OF, TYPES, Outline, days_of_reply, topics_of
from xmltools.gme.outcomes import Verdict
from xmltools.pipeline.dialects import dialect_of
from xmltools.pipeline.extras import with_extras
from xmltools.pipeline.kinds import Listing, Row
from xmltools.pipeline.reading import Checked
from xmltools.settings import Settings
from xmltools.xml.model import Model


@dataclass(frozen=True, eq=False)
class Compact(Outline):
    """A whole message. Two are equal if their files hold the same one."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.written_at, self.code, self.days))


@dataclass(frozen=True, eq=False)
class Request(Compact):
    """A transaction is one entry, but a basket has an entry for each of its offers and changes."""

    sender: str
    user: str | None
    types: list[str]
    """Of each transaction."""
    sizes: list[int]
    """How many entries each transaction has."""
    references: list[str | None]
    """The MPN of each transaction."""
    entry_types: list[str]
    entries: list[tuple[Any, ...]]
    """The values of each entry, in the order of its kind's columns."""
    extras: dict[int, dict[str, str]]
    """By an entry's index, the values that only an official schema has."""
    losses: list[str]
    """What all those values leave out."""
    is_in_order: bool
    """Whether the entries are known to have the order of the file."""

    def row(self, index: int) -> dict[str, Any]:
        """Give one entry, by the names of its columns."""
        return dict(zip(NAMES_OF[self.entry_types[index]], self.entries[index], strict=True))


class Answer(NamedTuple):
    """GME's answer to one transaction, or to all."""

    type: str | None
    verdict: Verdict
    offer_id: int | None = None
    """The `RefId` of an accepted answer, unless that is about a program."""
    reason: str | None = None
    reason_text: str | None = None
    contradiction: str | None = None
    """Why the verdict is UNANSWERED."""

    def is_about(self, name: str) -> bool:
        """Tell whether it says that it answers a request of this type."""
        return TYPES.get(self.type or "") == name


@dataclass(frozen=True, eq=False)
class Reply(Compact):
    """An acknowledgement, with its answers in the order of their positions."""

    receiver: str
    refusal: Answer | None
    positions: Sequence[int]
    answers: list[Answer]
    types: frozenset[str | None]
    """Those that its answers state."""
    echoes: list[str | None]
    """The MPN that each answer echoes."""
    ref_ids: str
    """All of them in one text, which is only compared."""


def holds_request(file: Checked[object]) -> TypeGuard[Checked[Request]]:
    """Tell whether a file is an LTS request."""
    return isinstance(file.message, Request)


def holds_reply(file: Checked[object]) -> TypeGuard[Checked[Reply]]:
    """Tell whether a file is an LTS acknowledgement."""
    return isinstance(file.message, Reply)


def compact(message: Message, settings: Settings) -> Request | Reply:
    """Give the compact form of a message that was read without an error."""
    return _request(message, settings) if envelope.is_request(message) else _reply(message)


class _Entries(NamedTuple):
    values: list[tuple[Any, ...]]
    extras: dict[int, dict[str, str]]
    days: set[date | None]
    losses: list[str]


def _entries(message: Message, models: Sequence[Model], settings: Settings) -> _Entries:
    """Take the values of the entries from the rows of their kinds, in the order of `models`."""
    listing = Listing(settings)
    values = {}
    extras = {}
    days = set()
    for name in dict.fromkeys([model._body for model in models]):
        kind = KIND_OF[name]
        rows: Iterable[Row] = kind.rows(message, listing)
        if settings.xsd:  # Only an official schema has extra values, and the search is slow.
            rows, columns = with_extras(rows, message, kind)
            for model, row in rows:
                extras[id(model)] = {
                    each.name: row[each.name] for each in columns if each.name in row
                }
        in_column_order = itemgetter(*NAMES_OF[name])
        for model, row in rows:
            values[id(model)] = in_column_order(row)
            days.add(row.get("flow_date"))
    return _Entries(
        [values[id(model)] for model in models],
        {index: extras[id(model)] for index, model in enumerate(models) if extras.get(id(model))},
        days,
        [loss.message for loss in listing.losses],
    )


def _request(message: Message, settings: Settings) -> Request:
    types = [transaction._body for transaction in message.transactions]
    mpns = (transaction.__dict__.get("mpn") for transaction in message.transactions)
    references = [(mpn.strip() or None) if mpn else None for mpn in mpns]
    sizes = []
    models: list[Model] = []
    for transaction, name in zip(message.transactions, types, strict=True):
        if name in KIND_OF:
            own: Sequence[Model] = (transaction,)
        else:
            own = envelope.entries(transaction) if name in TYPES else ()
        sizes.append(len(own))
        models += own
    entry_types = [model._body for model in models]
    entries = _entries(message, models, settings)
    return Request(
        written_at=message.written_at,
        is_request=True,
        code=message.code,
        topics=topics_of(types),
        days=frozenset(entries.days),
        mpns=frozenset(filter(None, references)),
        count=len(types),
        references=references,
        sender=message.sender.operator,
        user=message.sender.user,
        types=types,
        sizes=sizes,
        entry_types=entry_types,
        entries=entries.values,
        extras=entries.extras,
        losses=entries.losses,
        is_in_order=len(set(entry_types)) < 2 or _has_offers_first(settings),
    )


def _has_offers_first(settings: Settings) -> bool:
    """Tell whether the schema puts a basket's offers before its changes, as our model does."""
    if settings.xsd is None:
        return True
    pairs = dialect_of(PLATFORM.document_type, settings).root.walk()
    basket = next(pair.parent for pair in pairs if pair.ours == "OffersManagement")
    if basket is None or basket.official is None:
        return True
    content = basket.official.content
    entries = [child.official for child in basket.children if child.ours]
    places = [n for entry in entries for n, slot in enumerate(content.slots) if entry in slot]
    return content.is_exact and places == sorted(set(places))


def _reply(message: Message) -> Reply:
    parts = [part for part in message.transactions if isinstance(part, FunctionalAcknowledgement)]
    parts.sort(key=attrgetter("position"))
    # The answers to programs are nearly all alike, and then share one object.
    made: dict[tuple[Any, ...], Answer] = {}
    answers = []
    for part in parts:
        offer_id = None if part.transaction_type == Program._body else part.ref_id
        status = _status(part) if part.transaction_status else part.status
        key = part.transaction_type, status, offer_id, part.rejections
        if key not in made:
            why = reasons(part.rejections)
            made[key] = _answer(message, part.transaction_type, status, offer_id, why)
        answers.append(made[key])
    positions = [part.position for part in parts]
    usual = range(1, len(parts) + 1)
    echoes = [part.echoed_mpn for part in parts]
    types = frozenset(answer.type for answer in made.values())
    refusal = None
    if message.refusals:
        refusal = _answer(message, None, Outcome.REJECTED, None, refusal_reasons(message.refusals))
    return Reply(
        written_at=message.written_at,
        is_request=False,
        code=message.request_code,
        topics=topics_of(types),
        days=days_of_reply(types),
        mpns=frozenset(filter(None, echoes)),
        count=len(parts),
        echoes=echoes,
        receiver=message.receiver.operator,
        refusal=refusal,
        positions=usual if positions == list(usual) else positions,
        answers=answers,
        types=types,
        ref_ids=" ".join([str(part.ref_id) for part in parts if part.ref_id is not None]),
    )


def _status(part: FunctionalAcknowledgement) -> object:
    """The Transaction around an answer may state the outcome too."""
    opposite = "reject" if part.status is Outcome.ACCEPTED else "accept"
    is_contradicted = str(part.transaction_status).lower().startswith(opposite)
    return "both accepted and rejected" if is_contradicted else part.status


def _answer(
    message: Message, name: str | None, status: object, ref_id: int | None, why: dict[str, Any]
) -> Answer:
    """A row is rejected only if nothing says otherwise, because the user will send it again."""
    if status is Outcome.ACCEPTED and message.status is not Outcome.REJECTED:
        return Answer(name, Verdict.ACCEPTED, ref_id, **why)
    if status is Outcome.REJECTED and message.status is not Outcome.ACCEPTED:
        return Answer(name, Verdict.REJECTED, **why)
    text = f"an answer says {status} in a message that says {message.status}"
    return Answer(name, Verdict.UNANSWERED, contradiction=text, **why)
