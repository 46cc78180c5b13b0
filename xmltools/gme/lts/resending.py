"""Which rejected rows were superseded or sent again, and must not be offered for resending."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from xmltools.gme.lts.digests import KIND_OF
from xmltools.gme.lts.messages import Offer, OfferManagement, Program
from xmltools.gme.lts.pairing import Sent
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.lts.standing import effect
from xmltools.gme.outcomes import Verdict
from xmltools.tables.columns import CellType

_NEVER = datetime.max.replace(tzinfo=UTC)
_SUBJECT = {
    name: [c.name for c in kind.columns if c.name in kind.key and c.type is not CellType.NUMBER]
    for name, kind in KIND_OF.items()
}
"""For each type of entry, the columns that say what it is about. Its amounts may be corrected."""


class Entry(NamedTuple):
    """One entry of a request."""

    sent: Sent
    number: int

    @property
    def verdict(self) -> Verdict:
        """GME's answer to it."""
        return self.sent.answers[self.number].verdict

    @property
    def times(self) -> tuple[datetime, datetime]:
        """When it was written, and when it was answered."""
        link = self.sent.links[self.number]
        return self.sent.request.written_at, link.at if link else _NEVER

    def follows(self, other: "Entry") -> bool:
        """Whether it was written after the other, or accepted after the other's answer."""
        is_accepted_later = self.verdict is Verdict.ACCEPTED and self.times[1] > other.times[1]
        return self.sent is not other.sent and (self.times > other.times or is_accepted_later)


def superseded(sent: Sequence[Sent]) -> dict[Entry, str]:
    """The rejected entries that a later request makes obsolete, each with that request's file."""
    everything = [Entry(each, index) for each in sent for index in range(len(each.answers))]
    rejected = sorted(
        (e for e in everything if e.verdict is Verdict.REJECTED), key=lambda e: e.times
    )
    types = {_type(entry) for entry in rejected}
    about: dict[Hashable, list[Entry]] = defaultdict(list)
    for entry in sorted((e for e in everything if _type(e) in types), key=lambda e: e.times):
        for subject in _subjects(entry):
            about[subject].append(entry)
    found: dict[Entry, Entry] = {}
    for entry in (entry for entry in rejected if _type(entry) != Offer._body):
        subjects = list(_subjects(entry))
        if _type(entry) == OfferManagement._body:
            subjects.append((_row(entry)["offer_id"], "is_revoked"))
        for other in (each for subject in subjects for each in about.get(subject, ())):
            if other.follows(entry):
                found[entry] = other
    # Offers stand side by side, so a later one replaces only one. An exact copy has the first pick.
    used: set[Entry] = set()
    for names in (("quantity", "price"), ("price",), ("quantity",), ()):
        for entry in (e for e in rejected if _type(e) == Offer._body and e not in found):
            for other in about[next(_subjects(entry))]:
                is_open = other not in used and other.follows(entry)
                if is_open and all(_row(other)[name] == _row(entry)[name] for name in names):
                    found[entry] = other
                    used.add(other)
                    break
    return {entry: later.sent.path for entry, later in found.items()}


def _type(entry: Entry) -> str:
    return entry.sent.request.entry_types[entry.number]


def _row(entry: Entry) -> dict[str, Any]:
    return entry.sent.request.row(entry.number)


def _subjects(entry: Entry) -> Iterator[Hashable]:
    name, row = _type(entry), _row(entry)
    if name == Program._body:
        for quarter in quarters_of(row["interval"], row["resolution"]):
            yield row["flow_date"], row["unit"], quarter
    elif name == OfferManagement._body:
        yield from ((row["offer_id"], value) for value in effect(row) or [row["operation"]])
    else:
        yield name, *(row[column] for column in _SUBJECT[name])
