"""The folder in which GME's answers arrive. It is a person's own, so most of it is not ours."""

import logging
import time
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from xmltools import periods
from xmltools.errors import InvalidMessage
from xmltools.gme.lts.fitting import is_anothers
from xmltools.gme.outbox.gme_file import Ask, GmeFile, LoadsGmeFiles
from xmltools.gme.outbox.ledger import Ledger
from xmltools.gme.outcomes import CLOCK_SLACK
from xmltools.pipeline.sidecars import answered_stem
from xmltools.wording import listed

_log = logging.getLogger(__name__)

_POLL_SECONDS = 0.1


@dataclass
class InboxFolder:
    """Reads each version of each file once. Subfolders are not searched."""

    folder: Path
    loader: LoadsGmeFiles
    ledger: Ledger
    ask: Ask | None
    _cache: dict[tuple[Path, int, int], GmeFile | None] = field(default_factory=dict)

    def replies(self) -> dict[object, GmeFile]:
        """List the replies that are there now and not in the archive, by their message."""
        found: dict[object, GmeFile] = {}
        for path in sorted(self.folder.iterdir()):
            if not path.name.lower().endswith((".xml", ".xml.p7m")):
                continue
            reply = self._reply(path)
            if reply is None or reply.message in self.ledger.paths:
                continue
            # Of two copies, the one that is named after a request says more.
            copy = found.get(reply.message)
            if copy is None or not answered_stem(copy.path.name):
                found[reply.message] = reply
        return found

    def wait_for(
        self, request: GmeFile, handed_over_at: datetime, before: Container[object], seconds: float
    ) -> list[GmeFile]:
        """Wait for an answer whose message was not there `before` the hand-over."""
        deadline = time.monotonic() + seconds
        seen_last: list[GmeFile] = []
        undecided: list[GmeFile] = []
        while True:
            is_over = time.monotonic() >= deadline
            new = [reply for message, reply in self.replies().items() if message not in before]
            if evident := _evident(request, new):
                return evident
            possible = self._possible(request, handed_over_at, new)
            # One more look first, since a second download may be on its way.
            is_steady = possible == seen_last or is_over
            if possible and is_steady and possible != undecided:
                rivals = self._rivals(possible, handed_over_at)
                if len(possible) == 1 and not rivals:
                    return possible
                if chosen := self._choose(request, possible, rivals):
                    return chosen
                undecided = possible
            if is_over:
                return []
            seen_last = possible
            time.sleep(_POLL_SECONDS)

    def late_answers(
        self, request: GmeFile, handed_over_at: datetime | None, namesakes: Sequence[GmeFile]
    ) -> list[GmeFile]:
        """Find the answer to a file of an earlier run: by its code, its name or a person's word.

        Without `handed_over_at`, nobody is asked. `namesakes` had its name in the outbox.
        """
        replies = list(self.replies().values())
        evident = _evident(request, replies)
        certain = [reply for reply in evident if _is_beyond_doubt(request, reply, namesakes)]
        if certain or handed_over_at is None:
            return certain
        possible = evident + self._possible(request, handed_over_at, replies)
        return self._choose(request, possible, namesakes) if possible else []

    def remove(self, reply: GmeFile) -> None:
        """Delete an archived reply. A signed file stays, since the archive has only its content."""
        if reply.path.parent == self.folder and reply.path.suffix.lower() == ".xml":
            with suppress(OSError):
                reply.path.unlink()

    def _reply(self, path: Path) -> GmeFile | None:
        try:
            status = path.stat()
        except OSError:
            return None
        version = (path, status.st_size, status.st_mtime_ns)
        if version not in self._cache:
            self._cache[version] = self._load(path)
        return self._cache[version]

    def _load(self, path: Path) -> GmeFile | None:
        with suppress(OSError, InvalidMessage):
            # Other XML may be large, and the root is enough to skip it.
            if path.is_file() and (path.suffix.lower() == ".p7m" or self.loader.has_gme_root(path)):
                return self.loader.load_reply(path)
        return None

    def _possible(
        self, request: GmeFile, since: datetime, replies: Sequence[GmeFile]
    ) -> list[GmeFile]:
        """Pick those that fit, though nothing shows whose they are. Only LTS has such answers."""
        possible = []
        for reply in replies:
            if not request.fit(reply).is_whole or answered_stem(reply.path.name):
                continue
            if reply.written_at is None or reply.written_at + CLOCK_SLACK < since:
                continue
            if not is_anothers(request.message, reply.message, self.ledger.paths):
                possible.append(reply)
        return possible

    def _rivals(self, replies: Sequence[GmeFile], handed_over_at: datetime) -> list[GmeFile]:
        """Find the earlier requests that one of these replies could answer too."""
        # A resolved request went up before this hand-over, so a later answer cannot be its own.
        early = [each for each in replies if each.written_at and each.written_at < handed_over_at]
        unanswered = [each.request for each in self.ledger.unanswered.values()]
        resolved = [each.request for each in self.ledger.resolved.values()]
        return _answerable(unanswered, replies) + _answerable(resolved, early)

    def _choose(
        self, request: GmeFile, possible: Sequence[GmeFile], rivals: Sequence[GmeFile]
    ) -> list[GmeFile]:
        also = f", or to {listed(rival.path for rival in rivals)}" if rivals else ""
        if self.ask:
            question = f"Which is the answer to {request.path}? It may be another file's{also}."
            index = self.ask(question, [_described(reply) for reply in possible])
            return [] if index is None else [possible[index]]
        names = listed(reply.path for reply in possible)
        text = "%s may be the answer to %s%s, and is left there; if it is, name it %s.ack.xml"
        _log.warning(text, names, request.path, also, request.path.stem)
        return []


def _answerable(requests: Sequence[GmeFile], replies: Sequence[GmeFile]) -> list[GmeFile]:
    """Pick the requests that any of these replies could answer."""
    return [each for each in requests if any(not each.fit(reply).obstacle for reply in replies)]


def _evident(request: GmeFile, replies: Sequence[GmeFile]) -> list[GmeFile]:
    """Pick those that echo the request's references, or are named after it."""
    found = []
    for reply in replies:
        fit = request.fit(reply)
        is_named = answered_stem(reply.path.name.casefold()) == request.path.stem.casefold()
        if not fit.obstacle and (fit.is_referenced or is_named):
            found.append(reply)
    return found


def _is_beyond_doubt(request: GmeFile, reply: GmeFile, namesakes: Sequence[GmeFile]) -> bool:
    """Nobody saw when it came, so a name may be left from an older file, or meant for a newer."""
    if request.fit(reply).is_referenced:
        return True
    if reply.written_at and request.written_at and reply.written_at < request.written_at:
        return False
    return not _answerable(namesakes, [reply])


def _described(reply: GmeFile) -> str:
    return f"{reply.path}, of {periods.clock(reply.written_at)}" if reply.written_at else ""
