"""The folder in which GME's answers arrive. It is a person's own, so most of it is not ours."""

import logging
import time
from collections.abc import Collection, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from xmltools import catalog, files, periods
from xmltools.api.exchanged import Ask, Exchanged, read_reply
from xmltools.errors import InvalidMessage
from xmltools.gme.lts.fitting import is_anothers
from xmltools.gme.outcomes import CLOCK_SLACK
from xmltools.gme.platform import GmeMarket
from xmltools.pipeline.sidecars import answered_stem
from xmltools.settings import Settings
from xmltools.wording import listed
from xmltools.xml.document import Document

_log = logging.getLogger(__name__)

_POLL_SECONDS = 0.1


@dataclass
class Inbox:
    """Reads each version of each file once. Subfolders are not searched."""

    folder: Path
    settings: Settings
    ask: Ask | None
    kept: Collection[object]
    """The messages that the archive has already."""
    _read: dict[tuple[Path, int, int], Exchanged | None] = field(default_factory=dict)

    def replies(self) -> dict[object, Exchanged]:
        """List the replies that are there now and not in the archive, by their message."""
        found: dict[object, Exchanged] = {}
        for path in sorted(self.folder.iterdir()):
            reply = self._reply(path) if path.name.lower().endswith((".xml", ".xml.p7m")) else None
            if reply and reply.file.message not in self.kept:
                # Of two copies, the one with a name says more.
                other = found.setdefault(reply.file.message, reply)
                found[reply.file.message] = other if answered_stem(other.path.name) else reply
        return found

    def _reply(self, path: Path) -> Exchanged | None:
        with suppress(OSError):
            status = path.stat()
            if (version := (path, status.st_size, status.st_mtime_ns)) not in self._read:
                self._read[version] = None
                with suppress(InvalidMessage):
                    if path.is_file() and (path.suffix.lower() == ".p7m" or self._is_gmes(path)):
                        self._read[version] = read_reply(path, self.settings)
            return self._read[version]
        return None

    def _is_gmes(self, path: Path) -> bool:
        """Other XML may be large, and the root is enough to pass it over."""
        name, data = files.load(path, self.settings.sizes)
        tag = Document(data, name, self.settings.sizes).root_tag()
        return isinstance(catalog.market_of_root(tag), GmeMarket)

    def wait_for(
        self,
        request: Exchanged,
        at: datetime,
        before: Container[object],
        rivals: Sequence[Exchanged],
        resolved: Sequence[Exchanged],
        seconds: float,
    ) -> list[Exchanged]:
        """Wait for an answer that was not there `before` the hand-over, which was `at`.

        `rivals` are unanswered too. The `resolved` went up earlier, so only an answer that is dated
        before this hand-over can be theirs.
        """
        deadline = time.monotonic() + seconds
        last: list[Exchanged] = []
        undecided: list[Exchanged] = []
        while True:
            is_over = time.monotonic() >= deadline
            new = [reply for message, reply in self.replies().items() if message not in before]
            if evident := _evident(request, new):
                return evident
            possible = self._possible(request, at, new)
            # One more look first, since a second download may be on its way.
            if possible and possible != undecided and (possible == last or is_over):
                others = [r for r in rivals if any(not r.fit(each).obstacle for each in possible)]
                early = [each for each in possible if (each.written_at or at) < at]
                others += [r for r in resolved if any(not r.fit(each).obstacle for each in early)]
                if len(possible) == 1 and not others:
                    return possible
                if chosen := self._choose(request, possible, others):
                    return chosen
                undecided = possible
            if is_over:
                return []
            last = possible
            time.sleep(_POLL_SECONDS)

    def late_answers(
        self, request: Exchanged, at: datetime | None, namesakes: Sequence[Exchanged]
    ) -> list[Exchanged]:
        """Find the answer to a file of an earlier run: by its code, its name or a person's word.

        `at` is its hand-over, if a person may be asked. `namesakes` had its name in the outbox.
        """
        replies = list(self.replies().values())
        named = _evident(request, replies)
        if evident := [each for each in named if _is_beyond_doubt(request, each, namesakes)]:
            return evident
        possible = [*named, *self._possible(request, at, replies)] if at else []
        return self._choose(request, possible, namesakes) if possible else []

    def _possible(
        self, request: Exchanged, since: datetime, replies: Sequence[Exchanged]
    ) -> list[Exchanged]:
        """Pick those that fit, though nothing shows whose they are. Only LTS has such answers."""
        return [
            reply
            for reply in replies
            if request.fit(reply).is_whole and not answered_stem(reply.path.name)
            if reply.written_at and reply.written_at + CLOCK_SLACK >= since
            if not is_anothers(request.file.message, reply.file.message, self.kept)
        ]

    def _choose(
        self, request: Exchanged, possible: Sequence[Exchanged], others: Sequence[Exchanged]
    ) -> list[Exchanged]:
        also = f", or to {listed(other.path for other in others)}" if others else ""
        if self.ask:
            question = f"Which is the answer to {request.path}? It may be another file's{also}."
            index = self.ask(question, [_described(reply) for reply in possible])
            return [] if index is None else [possible[index]]
        names = listed(reply.path for reply in possible)
        text = "%s may be the answer to %s%s, and is left there; if it is, name it %s.ack.xml"
        _log.warning(text, names, request.path, also, request.path.stem)
        return []


def _evident(request: Exchanged, replies: Sequence[Exchanged]) -> list[Exchanged]:
    """Pick those that echo the request's references, or are named after it."""
    stem, found = request.path.stem.casefold(), []
    for reply in replies:
        fit, is_named = request.fit(reply), answered_stem(reply.path.name.casefold()) == stem
        if not fit.obstacle and (fit.is_referenced or is_named):
            found.append(reply)
    return found


def _is_beyond_doubt(request: Exchanged, reply: Exchanged, namesakes: Sequence[Exchanged]) -> bool:
    """Nobody saw when it came, so a name may be left from an older file, or meant for a newer."""
    if request.fit(reply).is_referenced:
        return True
    is_older = reply.written_at and request.written_at and reply.written_at < request.written_at
    return not is_older and all(other.fit(reply).obstacle for other in namesakes)


def _described(reply: Exchanged) -> str:
    return f"{reply.path}, of {periods.clock(reply.written_at)}" if reply.written_at else ""
