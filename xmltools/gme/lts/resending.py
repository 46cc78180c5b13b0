"""Which rejected rows were superseded or sent again, and must not be offered for resending."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product
from typing import Any, NamedTuple

from xmltools.gme.lts.book import effect
from xmltools.gme.lts.compact import Reply
from xmltools.gme.lts.fitting import Mismatch, answers_to
from xmltools.gme.lts.messages import Offer, OfferManagement, Program
from xmltools.gme.lts.outlines import KIND_OF, NAMES_OF
from xmltools.gme.lts.pairing import Pairing, Upload
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.outcomes import CLOCK_SLACK, Verdict, later_offer
from xmltools.pipeline.reading import Checked
from xmltools.tables.columns import CellType

_NEVER = datetime.max.replace(tzinfo=UTC)
_SUBJECT = {
    name: [c.name for c in kind.columns if c.name in kind.key and c.type is not CellType.NUMBER]
    for name, kind in KIND_OF.items()
}
"""For each type of entry, the columns that say what it is about. Its amounts may be corrected."""
_TERMS = [name for name in NAMES_OF[Offer._body] if name not in ("basket", "notes")]


class Entry(NamedTuple):
    """One entry of a request."""

    upload: Upload
    number: int

    @property
    def verdict(self) -> Verdict:
        """GME's answer to it."""
        return self.upload.answers[self.number].verdict

    @property
    def times(self) -> tuple[datetime, datetime]:
        """When it was written, and when it was answered."""
        link = self.upload.links[self.number]
        return self.upload.request.written_at, link.at if link else _NEVER

    def follows(self, other: "Entry") -> bool:
        """Tell whether it was written after the other, or accepted after the other's answer."""
        is_accepted_later = self.verdict is Verdict.ACCEPTED and self.times[1] > other.times[1]
        return self.upload is not other.upload and (self.times > other.times or is_accepted_later)


class Sequels(NamedTuple):
    """What came after the rejected entries."""

    superseded: dict[Entry, str]
    """Those that must not go again, each with the file that made it obsolete."""
    later_offers: dict[Entry, str]
    """The offers that one on other terms may have replaced, each with its description."""


def sequels(pairing: Pairing) -> Sequels:
    """Compare each rejected entry with the later ones about the same thing."""
    entries = [Entry(upload, index) for upload in pairing.uploads for index in upload.indexes]
    rejected = [entry for entry in entries if entry.verdict is Verdict.REJECTED]
    rejected.sort(key=lambda entry: entry.times)
    replaced_by = {}
    for entry in rejected:
        if other := _other_upload(entry):
            replaced_by[entry] = other

    rejected_types = {_type(entry) for entry in rejected}
    related = [each for each in entries if _type(each) in rejected_types]
    about = _by_subject(entry for entry in related if entry not in replaced_by)
    offers = [each for each in rejected if _type(each) == Offer._body and each not in replaced_by]
    for entry in rejected:
        if _type(entry) != Offer._body and (other := _replacement(entry, about)):
            replaced_by[entry] = other

    repeats, on_other_terms = _later_offers(offers, about)
    superseded = {entry: later.upload.path for entry, later in (replaced_by | repeats).items()}
    later_offers = {entry: _described(later) for entry, later in on_other_terms.items()}
    not_repeated = [entry for entry in offers if entry not in repeats]
    return Sequels(superseded, later_offers | _second_answers(not_repeated, pairing.strays))


def _by_subject(entries: Iterable[Entry]) -> dict[Hashable, list[Entry]]:
    about = defaultdict(list)
    for entry in sorted(entries, key=lambda each: each.times):
        for subject in _subjects(entry):
            about[subject].append(entry)
    return about


def _replacement(entry: Entry, about: dict[Hashable, list[Entry]]) -> Entry | None:
    """Find a later program, change or warranty about the same thing."""
    subjects = list(_subjects(entry))
    if _type(entry) == OfferManagement._body:
        subjects.append((_row(entry)["offer_id"], "is_revoked"))
    others = [other for subject in subjects for other in about.get(subject, ())]
    return next((other for other in reversed(others) if other.follows(entry)), None)


def _other_upload(entry: Entry) -> Entry | None:
    """An offer that went up twice may go again only if it failed each time, and only once."""
    if _type(entry) != Offer._body:
        return None
    tries = [Entry(s, entry.number) for s in entry.upload.repeats if entry.number in s.indexes]
    chosen = next((each for each in tries if each.verdict is not Verdict.REJECTED), tries[0])
    return None if chosen == entry else chosen


def _later_offers(
    rejected: Sequence[Entry], about: dict[Hashable, list[Entry]]
) -> tuple[dict[Entry, Entry], dict[Entry, Entry]]:
    """Offers are active side by side, so only an exact repeat replaces one, and only one."""

    def later(entry: Entry) -> Iterator[Entry]:
        for other in about[next(_subjects(entry))]:
            is_other_file = other.upload.request is not entry.upload.request
            if is_other_file and other not in used and other.follows(entry):
                yield other

    used: set[Entry] = set()
    repeats = {}
    on_other_terms = {}
    for entry in rejected:
        terms = _terms(entry)
        if repeat := next((other for other in later(entry) if _terms(other) == terms), None):
            repeats[entry] = repeat
            used.add(repeat)
    for entry in rejected:
        others = list(later(entry))
        if others and entry not in repeats:
            on_other_terms[entry] = min(others, key=lambda e: e.verdict is Verdict.REJECTED)
    return repeats, on_other_terms


def _second_answers(
    rejected: Sequence[Entry], strays: Sequence[Checked[Reply]]
) -> dict[Entry, str]:
    """An acceptance that is paired with nothing may come from a second upload of the same file."""
    by_upload = defaultdict(list)
    found = {}
    for entry in rejected:
        by_upload[entry.upload].append(entry)
    for (upload, entries), file in product(by_upload.items(), strays):
        if file.message.day > max(filter(None, upload.request.days)):
            continue
        with suppress(Mismatch):
            answers = answers_to(upload.request, file.message, CLOCK_SLACK)
            is_whole = len(answers) == len(upload.answers)
            for entry in entries:
                if is_whole and answers[entry.number].verdict is not Verdict.REJECTED:
                    found[entry] = f"{file.path} may accept this same row, at a second upload"
    return found


def _terms(entry: Entry) -> list[Any]:
    return list(map(_row(entry).get, _TERMS))


def _described(entry: Entry) -> str:
    row = _row(entry)
    answer = entry.upload.answers[entry.number]
    return later_offer(row | {"offer_id": answer.offer_id}, answer.verdict, entry.upload.path)


def _type(entry: Entry) -> str:
    return entry.upload.request.entry_types[entry.number]


def _row(entry: Entry) -> dict[str, Any]:
    return entry.upload.request.row(entry.number)


def _subjects(entry: Entry) -> Iterator[Hashable]:
    name = _type(entry)
    row = _row(entry)
    if name == Program._body:
        for quarter in quarters_of(row["interval"], row["resolution"]):
            yield row["flow_date"], row["unit"], quarter
    elif name == OfferManagement._body:
        yield from ((row["offer_id"], value) for value in effect(row) or [row["operation"]])
    else:
        yield name, *(row[column] for column in _SUBJECT[name])
