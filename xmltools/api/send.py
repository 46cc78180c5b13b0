"""Send each file of an outbox once, and keep its answer beside it."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Unpack

from xmltools import files, periods
from xmltools.api.options import Options, moment, settings_from
from xmltools.errors import InvalidMessage, UsageError
from xmltools.gme.outbox import keeping, waiting
from xmltools.gme.outbox.gme_file import Ask, GmeFile
from xmltools.gme.outbox.inbox import InboxFolder
from xmltools.gme.outbox.ledger import Ledger
from xmltools.gme.outbox.sending import Dispatch, SendRun, SentFile
from xmltools.gme.outbox.uploaders import Via, uploader_for
from xmltools.gme.platform import GmeMarket
from xmltools.loader.archive import load_archive
from xmltools.loader.documents import several
from xmltools.loader.gme_files import GmeLoader
from xmltools.pipeline.inquiries import Question
from xmltools.pipeline.sidecars import answered_stem
from xmltools.settings import Settings
from xmltools.stores.database import locked

_log = logging.getLogger(__name__)

_LEAST_LOCK_SECONDS = 10


def send(
    outbox: files.FilePath | Iterable[files.FilePath] | None = None,
    to: files.FilePath | None = None,
    *,
    inbox: files.FilePath | None = None,
    via: Via | None = None,
    wait: float | None = None,
    again: bool = False,
    strict: bool = False,
    at: datetime | None = None,
    ask: Ask | None = None,
    on_file: Callable[[SentFile], None] | None = None,
    **options: Unpack[Options],
) -> Dispatch:
    """Hand over the files of an outbox in the order of their building, and keep their answers.

    Each moves to the archive `to`, and goes up through `via`, or by hand. Its answer comes from
    `via`, or to `inbox` within `wait` seconds. All of these default to `[send]` in the settings.
    `again` lets a file go a second time. `strict` sets aside a file with a warning. `ask` puts a
    question and its choices to a person, and gives the index of one or None. `on_file` is called
    with each outcome as soon as it is known.

    Raises Busy if another run holds the archive, and UsageError if the uploader cannot start.
    """
    settings = settings_from(options)
    given = {"archive": to, "inbox": inbox, "wait": wait}
    overrides = {name: value for name, value in given.items() if value is not None}
    config = settings.send.replace(**overrides)
    archive = config.archive
    if archive is None:
        raise UsageError("name the archive with --to, or set [send] archive")
    if via is None:
        via = config.via
    sources = _checked_sources(outbox, settings, archive, config.inbox)

    busy = f"another `send` is running in {archive}; this one has sent nothing"
    with locked(archive / ".send.lock", busy, max(config.wait, _LEAST_LOCK_SECONDS)):
        keeping.recover(archive)
        paths = _waiting_files(sources)
        if paths and not via and not config.inbox:
            raise UsageError(
                "say how the answers arrive: give --inbox or --via, or set it in [send]"
            )
        uploader = uploader_for(via, config.wait) if via and paths else None
        at = moment(at)
        loader = GmeLoader(settings)
        built_at, days = _times_and_days(paths, loader)
        ledger = _load_ledger(archive, paths, days, loader, at or datetime.now(UTC))
        run = SendRun(
            archive=archive,
            loader=loader,
            ledger=ledger,
            uploader=uploader,
            inbox=InboxFolder(config.inbox, loader, ledger, ask) if config.inbox else None,
            wait_seconds=config.wait,
            max_age=timedelta(minutes=config.max_age_minutes),
            again=again,
            strict=strict,
            at=at,
            ask=ask,
        )
        done = []
        for file in run.send_all(built_at):
            done.append(file)
            if on_file:
                on_file(file)
        return Dispatch(tuple(done), tuple(ledger.unknown_outcomes()))


def _checked_sources(
    outbox: object, settings: Settings, archive: Path, inbox: Path | None
) -> list[Path]:
    """List the outboxes, files and wildcards to send, and check that the folders are distinct."""
    is_named = outbox is not None
    if not is_named and settings.send.outbox is None:
        raise UsageError("name the outbox, or set [send] outbox")
    paths = [files.as_path(each) for each in several(outbox if is_named else settings.send.outbox)]
    other_folders = [folder.resolve() for folder in (archive, inbox) if folder]
    for path in paths:
        if is_named and not path.exists() and not files.names_several(path):
            raise UsageError(f"no file matches {path}")
        if path.resolve() in other_folders:
            raise UsageError(
                f"{path} is the outbox; use other folders for the archive and the inbox"
            )
    if inbox and not inbox.is_dir():
        raise UsageError(f"the inbox {inbox} is not a folder")
    if inbox and inbox.resolve() == archive.resolve():
        raise UsageError(f"{inbox} is the archive; the inbox must be another folder")
    return paths


def _waiting_files(sources: Sequence[Path]) -> list[Path]:
    """List each request once. One that has gone was sent by the run that held the lock before."""
    paths = []
    for source in sources:
        for match in files.matches(source):
            paths += waiting.files_in(match) if match.is_dir() else [match]
    found: dict[Path, Path] = {}
    for path in paths:
        if path.suffix.lower() != ".xml":
            raise UsageError(f"{path} is not an .xml file; `send` takes what `build` wrote")
        if not answered_stem(path.name):
            found.setdefault(path.resolve(), path)
    return list(found.values())


def _times_and_days(
    paths: Sequence[Path], loader: GmeLoader
) -> tuple[dict[Path, datetime | None], set[date]]:
    """Read when each request was built, and the flow dates of all. An invalid one has neither."""
    built_at: dict[Path, datetime | None] = dict.fromkeys(paths)
    days = set()
    for path in paths:
        with suppress(InvalidMessage):
            request = loader.load_request(path)
            built_at[path] = request.written_at
            days |= request.days
    return built_at, days


def _load_ledger(
    folder: Path, paths: Sequence[Path], days: set[date], loader: GmeLoader, now: datetime
) -> Ledger:
    """Read the archive from the first day that matters, without the `paths` still to be sent."""
    awaited = keeping.awaiting_answer(folder)
    _, awaited_days = _times_and_days(awaited, loader)
    yesterday = now.astimezone(periods.ROME).date() - timedelta(days=1)
    question = Question(loader.settings, now, first=min({yesterday, *days, *awaited_days}))
    unsent = [path for path in paths if not keeping.is_archived(path, folder)]
    archive = load_archive(folder, question, without=unsent)
    for finding in archive.unreadable:
        if finding.is_error:
            text = "%s cannot be compared with what is sent: %s"
            _log.warning(text, finding.path, finding.message)

    def load(path: str) -> GmeFile:
        return loader.load_request(archive.document(path, loader.settings.sizes))

    ledger = Ledger(
        orphans={record.sha256: record.path for record in archive.orphans},
        missing=[path for path in awaited if not path.exists()],
    )
    for market, inquiry in archive.inquiries.items():
        if isinstance(market, GmeMarket):
            ledger.add_archived(market, inquiry, load)
    return ledger
