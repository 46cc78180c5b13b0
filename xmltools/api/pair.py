"""Propose pairs in folders that were filled without `send`, and record those that are confirmed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Unpack

from xmltools import periods
from xmltools.api import reports
from xmltools.api.options import Options, settings_from
from xmltools.errors import InvalidMessage, UsageError
from xmltools.findings import failed
from xmltools.gme.lts import proposing
from xmltools.gme.lts.declaration import MARKET
from xmltools.gme.lts.pairing import pair_files
from xmltools.gme.outbox.confirming import PairDialogue, Proposal
from xmltools.gme.outbox.gme_file import Ask
from xmltools.gme.outcomes import Outcomes
from xmltools.loader.archive import load_archive
from xmltools.loader.documents import Sources
from xmltools.pipeline.kinds import Listing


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
    inquiry = archive.inquiries[MARKET]
    pairing = pair_files(replace(inquiry, couple=()), Outcomes(Listing(settings)))
    minutes = settings.lts.pair_minutes
    longest_delay = None if minutes is None else timedelta(minutes=minutes)
    all_files = [*inquiry.files, *inquiry.set_aside]
    dialogue = PairDialogue(
        undecided=proposing.candidates(pairing, longest_delay),
        times={file.path: periods.clock(file.message.written_at) for file in all_files},
        load=lambda path: archive.document(path, settings.sizes).load(settings.sizes),
        yes=yes,
        ask=ask,
    )
    proposals = dialogue.propose_all()
    paired = {proposal.request for proposal in proposals}
    unanswered = [each.path for each in proposing.unanswered(pairing) if each.path not in paired]
    return Proposals(tuple(proposals), dialogue.undecided, tuple(unanswered))
