"""Propose pairs in folders that were filled without `send`, and record those that are confirmed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Unpack

from xmltools import periods
from xmltools.api import reports
from xmltools.api.exchanged import Ask
from xmltools.api.options import Options, settings_from
from xmltools.errors import InvalidMessage, UsageError
from xmltools.findings import failed
from xmltools.gme.lts import proposing
from xmltools.gme.lts.declaration import MARKET
from xmltools.gme.lts.elimination import certain_pairs
from xmltools.gme.lts.pairing import pair_files
from xmltools.gme.outbox import keeping
from xmltools.gme.outcomes import Outcomes
from xmltools.loader.archive import Archive, load_archive
from xmltools.loader.documents import Sources
from xmltools.pipeline.kinds import Listing
from xmltools.pipeline.sidecars import Event, request_stem
from xmltools.settings.sizes import Sizes
from xmltools.wording import counted

_MOST_CHOICES = 20
ASSUMED = "if each file went up at most once, and no request is missing from the folders"


@dataclass(frozen=True)
class Proposal:
    """A request, and the acknowledgement that seems to answer it."""

    request: str
    answer: str
    kept_as: Path | None = None
    """The copy beside the request. None if the pair was not confirmed."""


@dataclass(frozen=True)
class Proposals:
    """What `pair` found."""

    pairs: tuple[Proposal, ...]
    undecided: Mapping[str, Sequence[str]]
    """Each other acknowledgement, with the requests that it may answer, if any."""
    unanswered: tuple[str, ...]
    """The requests that are in none of the pairs."""

    @property
    def in_doubt(self) -> bool:
        """Whether anything is left, or was not recorded. The command then exits 4."""
        is_recorded = all(each.kept_as for each in self.pairs)
        return bool(self.undecided or self.unanswered) or not is_recorded


def pair(
    sources: Sources, *, yes: bool = False, ask: Ask | None = None, **options: Unpack[Options]
) -> Proposals:
    """Find the LTS pairs that hold for any upload delay, or within `[lts] pair_minutes`.

    They assume that each file went up at most once, and that no request is missing. So one is
    recorded only with `yes`, or if a person confirms it. `ask` is as in `send`, and also lets
    that person choose among twins.
    """
    settings = settings_from(options)
    archive = load_archive(sources, reports.as_of(None, settings))
    if failed(archive.unreadable):
        raise InvalidMessage(archive.unreadable)
    if MARKET not in archive.inquiries:
        raise UsageError("nothing to pair; name the LTS requests together with their answers")
    inquiry, minutes = archive.inquiries[MARKET], settings.lts.pair_minutes
    pairing = pair_files(replace(inquiry, couple=()), Outcomes(Listing(settings)))
    choices = proposing.candidates(pairing, None if minutes is None else timedelta(minutes=minutes))
    times = {
        file.path: periods.clock(file.message.written_at)
        for file in (*inquiry.files, *inquiry.set_aside)
    }
    pairs = []
    for request, answer, is_confirmed in _decided(choices, times, yes=yes, ask=ask):
        kept = _record(request, answer, archive, settings.sizes) if is_confirmed else None
        pairs.append(Proposal(request, answer, kept))
    paired = {each.request for each in pairs}
    left = (sent.path for sent in proposing.unanswered(pairing) if sent.path not in paired)
    return Proposals(tuple(pairs), choices, tuple(left))


def _decided(
    choices: dict[str, list[str]], times: Mapping[str, str], *, yes: bool, ask: Ask | None
) -> Iterator[tuple[str, str, bool]]:
    """Yield each pair, and whether it is confirmed. `choices` keeps what is left."""
    asked = set()
    while True:
        pairs = certain_pairs(choices)
        lines = "".join(f"{request} <- {answer}\n" for answer, request in pairs.items())
        question = f"{lines}These are the only possible pairs, {ASSUMED}."
        choice = [f"record {counted(len(pairs), 'pair')}"]
        is_confirmed = yes or bool(pairs and ask and ask(question, choice) is not None)
        yield from ((request, answer, is_confirmed) for answer, request in pairs.items())
        _remove(pairs, choices)
        # Each choice of a person's may leave other pairs as the only possible ones.
        while twin := next((a for a, own in choices.items() if own and a not in asked), None):
            asked.add(twin)
            shown = choices[twin][:_MOST_CHOICES]
            labels = [f"{request}, built at {times[request]}" for request in shown]
            question = f"Which request does {twin}, of {times[twin]}, answer?"
            if ask and (index := ask(question, labels)) is not None:
                yield shown[index], twin, True
                _remove({twin: shown[index]}, choices)
                break
        else:
            return


def _remove(pairs: Mapping[str, str], choices: dict[str, list[str]]) -> None:
    taken = set(pairs.values())
    for answer in list(choices):
        choices[answer] = [request for request in choices[answer] if request not in taken]
        if answer in pairs:
            del choices[answer]


def _record(request: str, answer: str, archive: Archive, sizes: Sizes) -> Path:
    path = Path(request)
    if not path.is_file() or request_stem(path.name) == path.name:
        raise UsageError(f"nothing can be recorded beside {request}; save it as an .xml file")
    data, reply = (archive.document(name, sizes).load(sizes) for name in (request, answer))
    kept = keeping.keep_answer(path, reply)
    record = keeping.new_record(Event.ANSWERED, data, answer=kept.name, source=answer)
    keeping.add_record(path, record)
    return kept
