"""What pairing and positions need of an LTS message, in a form that is small and quick to pickle.

A month has half a million transactions. Their models would fill the memory, and passing them
from a worker would cost as much as reading them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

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
from xmltools.pipeline.kinds import Listing
from xmltools.settings import Settings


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
        """One entry, by the names of its columns."""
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
        """Whether it says that it answers a request of this type."""
        return TYPES.get(self.type or "") == name


@dataclass(frozen=True, eq=False)
class Reply(Compact):
    """An acknowledgement, with its answers in the order of their positions."""

    receiver: str
    refusal: Answer | None
    positions: Sequence[int]
    answers: list[Answer]
    echoes: list[str | None]
    """The MPN that each answer echoes."""
    ref_ids: str
    """All of them in one text, which is only compared."""


def compact(message: Message, settings: Settings) -> Request | Reply:
    """Give the compact form of a message that was read without an error."""
    return _request(message, settings) if envelope.is_request(message) else _reply(message)


def _request(message: Message, settings: Settings) -> Request:
    types = [transaction._body for transaction in message.transactions]
    parts = [envelope.entries(transaction) for transaction in message.transactions]
    parts = [part if name in TYPES else () for name, part in zip(types, parts, strict=True)]
    entries = [entry for part in parts for entry in part]
    entry_types = [entry._body for entry in entries]
    listing, values, extras, days = Listing(settings), {}, {}, set()
    for name in dict.fromkeys(entry_types):
        in_order = itemgetter(*NAMES_OF[name])
        rows, more = with_extras(KIND_OF[name].rows(message, listing), message, KIND_OF[name])
        for model, row in rows:
            values[id(model)] = in_order(row)
            days.add(row.get("flow_date"))
            if more:
                extras[id(model)] = {c.name: row[c.name] for c in more if c.name in row}
    references = [
        (getattr(each, "mpn", None) or "").strip() or None for each in message.transactions
    ]
    return Request(
        written_at=message.written_at,
        is_request=True,
        code=message.code,
        topics=topics_of(types),
        days=frozenset(days),
        mpns=frozenset(filter(None, references)),
        count=len(types),
        references=references,
        sender=message.sender.operator,
        user=message.sender.user,
        types=types,
        sizes=list(map(len, parts)),
        entry_types=entry_types,
        entries=[values[id(entry)] for entry in entries],
        extras={n: extras[id(entry)] for n, entry in enumerate(entries) if id(entry) in extras},
        losses=[loss.message for loss in listing.losses],
        is_in_order=len(set(entry_types)) < 2 or _has_offers_first(settings),
    )


def _has_offers_first(settings: Settings) -> bool:
    """Whether the schema makes a basket list its offers before its changes, as our model does."""
    if settings.xsd is None:
        return True
    pairs = dialect_of(PLATFORM.document_type, settings).root.walk()
    basket = next(pair.parent for pair in pairs if pair.ours == "OffersManagement")
    if basket is None or basket.official is None:
        return True
    content, entries = basket.official.content, [p.official for p in basket.children if p.ours]
    places = [n for entry in entries for n, slot in enumerate(content.slots) if entry in slot]
    return content.is_exact and places == sorted(set(places))


def _reply(message: Message) -> Reply:
    parts = [part for part in message.transactions if isinstance(part, FunctionalAcknowledgement)]
    parts.sort(key=lambda part: part.position)
    # The answers to programs are nearly all alike, and then share one object.
    made: dict[tuple[Any, ...], Answer] = {}
    answers = []
    for part in parts:
        offer_id = None if part.transaction_type == Program._body else part.ref_id
        status = _status(part) if part.transaction_status else part.status
        key = part.transaction_type, status, offer_id, part.rejections
        if key not in made:
            made[key] = _answer(message, *key[:3], reasons(part.rejections))
        answers.append(made[key])
    positions, usual = [part.position for part in parts], range(1, len(parts) + 1)
    echoes, refusal = [part.echoed_mpn for part in parts], None
    if message.refusals:
        refusal = _answer(message, None, Outcome.REJECTED, None, refusal_reasons(message.refusals))
    return Reply(
        written_at=message.written_at,
        is_request=False,
        code=message.request_code,
        topics=topics_of(answer.type for answer in made.values()),
        days=days_of_reply(answer.type for answer in made.values()),
        mpns=frozenset(filter(None, echoes)),
        count=len(parts),
        echoes=echoes,
        receiver=message.receiver.operator,
        refusal=refusal,
        positions=usual if positions == list(usual) else positions,
        answers=answers,
        ref_ids=" ".join(str(part.ref_id) for part in parts if part.ref_id is not None),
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
