"""The automatic download. A file is owed from when it is announced until it is whole on disk."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, cast

from xmltools import database, files
from xmltools.errors import Error, ExchangeError, NetworkError, UsageError
from xmltools.mibgas.downloads import fetching
from xmltools.mibgas.downloads import store as ledger
from xmltools.mibgas.downloads.fetching import Fetcher, Format
from xmltools.mibgas.downloads.ranges import Progress
from xmltools.mibgas.downloads.store import Feed, Item, SyncStore
from xmltools.mibgas.messages.files import FileType
from xmltools.mibgas.soap.faults import BadReply
from xmltools.mibgas.soap.services import Services
from xmltools.settings import Settings, given_settings
from xmltools.wording import listed

_FAILURES_IN_A_ROW = 3
_ROUNDS_OF_DOUBT = 30
_GAP = "some %s may not have been announced, so each day from %s on is looked through; %s"
_BEYOND_REACH = {
    "results": "`download --refresh` finds new versions of earlier sessions",
    "billing": "that covers only the lists that the guide or [mibgas.scopes] name",
}

_log = logging.getLogger("xmltools")


@dataclass(frozen=True)
class Owed:
    name: str
    error: str | None
    """Why the last attempt failed."""
    can_be_fetched: bool
    """False while its billing scope is not in the settings."""


@dataclass(frozen=True)
class SyncState:
    last_poll: datetime | None
    last_success: datetime | None
    """The end of the last round that polled and left nothing that it could fetch."""
    files: int
    owed: tuple[Owed, ...]
    new: tuple[Path, ...] = ()
    """What this round wrote."""
    early_by: float = 0
    """If the round did nothing because it came too soon: the seconds that were left."""


def _state(book: SyncStore, settings: Settings, **more: Any) -> SyncState:
    scopes, owed = fetching.scopes(settings.mibgas), []
    for item in book.owed():
        is_known = item.feed == "results" or item.source is None or item.source in scopes
        advice = f"its scope {item.source} is unknown; give its queries under [mibgas.scopes]"
        name = item.name if item.source else f"{item.feed}: {item.name}"
        owed.append(Owed(name, item.error if is_known else advice, is_known))
    return SyncState(
        book.time("poll"), book.time("success"), book.count("done"), tuple(owed), **more
    )


def sync_status(folder: files.FilePath, *, settings: Settings | None = None) -> SyncState:
    """The last success and all that is owed. It needs no connection, and works beside a `sync`."""
    path = files.as_path(folder) / ledger.FILE_NAME
    if not path.exists():
        raise UsageError(f"sync has never run in {folder}")
    with ledger.STORE.opened(path, read_only=True) as connection:
        return _state(SyncStore(connection, lambda: datetime.now(UTC)), given_settings(settings))


@contextmanager
def opened(folder: Path, clock: Callable[[], datetime]) -> Iterator[SyncStore]:
    path = folder / ledger.FILE_NAME
    with (
        database.locked(path.with_suffix(".lock"), f"another sync is running in {folder}"),
        ledger.STORE.opened(path) as connection,
    ):
        for feed in ledger.FEEDS:
            files.remove_drafts(folder / feed)
        yield SyncStore(connection, clock)


class Round:
    def __init__(
        self, services: Services, folder: Path, book: SyncStore, progress: Progress | None
    ) -> None:
        self._services, self._folder, self._book = services, folder, book
        self._fetcher = Fetcher(services)
        self._progress = progress or (lambda *_: None)
        self._kinds: dict[str, FileType] = {}
        self._new: list[Path] = []
        self._steps = 0, 0

    def run(self, since: date | None) -> SyncState:
        book, services = self._book, self._services
        book.bind("server", services.home)
        book.start(since)
        if wait := book.wait():
            return _state(book, services.settings, early_by=wait)
        book.bind("agent", services.agent)
        offer = services.file_types("automatic")
        self._kinds = {kind.pattern: kind for kind in offer.types}
        book.set_period(offer.period)
        if wait := book.wait():
            return _state(book, services.settings, early_by=wait)
        failures = [failure for feed in ledger.FEEDS if (failure := self._poll(feed))]
        self._fetch_all()
        if failures:
            raise failures[0]
        if not any(each.can_be_fetched for each in _state(book, services.settings).owed):
            book.stamp("success")
        return _state(book, services.settings, new=tuple(self._new))

    def _poll(self, feed: Feed) -> Error | None:
        cursor = self._book.cursor(feed)
        # Stamped before, in case we are killed, and after, since the server counts from arrival.
        self._book.stamp("poll")
        try:
            cursor, count, items = (
                self._results(cursor) if feed == "results" else self._billing(cursor)
            )
        except (ExchangeError, NetworkError) as failure:
            return failure
        finally:
            self._book.stamp("poll")
        limits = [kind.max_files for kind in self._kinds.values() if kind.max_files]
        is_full = bool(limits) and count >= min(limits)
        if first := self._book.announce(feed, cursor, items, is_full=is_full):
            _log.warning(_GAP, feed, first, _BEYOND_REACH[feed])
        return None

    def _results(self, cursor: int) -> tuple[int, int, list[Item]]:
        news = self._services.new_files(cursor, self._kinds)
        items = [
            Item("results", f.name, f.pattern, str(f.trading_day), f.version, _utc(f.published))
            for f in news.files
        ]
        return news.cursor, len(news.files), items

    def _billing(self, cursor: int) -> tuple[int, int, list[Item]]:
        news = self._services.new_billing_files(cursor, self._services.settings.mibgas.subscribe)
        forms: tuple[Format, ...] = ("PDF", "XML")
        items = [
            Item(
                "billing",
                fetching.document_name(f.name, form),
                f.scope,
                f.name,
                None,
                _utc(f.published),
            )
            for f in news.files
            for form, exists in zip(forms, (f.has_pdf, f.has_xml), strict=True)
            if exists
        ]
        return news.cursor, len(news.files), items

    def _fetch_all(self) -> None:
        tried: set[tuple[str, str]] = set()
        in_a_row = 0
        # Looking through a day finds more that is owed.
        while todo := [item for item in self._book.owed() if self._can_try(item, tried)]:
            total = len(tried) + len(todo)
            for item in todo:
                self._steps = len(tried), total
                self._progress(*self._steps, None)
                tried.add((item.feed, item.name))
                try:
                    self._fetch(item)
                    in_a_row = 0
                except (ExchangeError, NetworkError, UsageError) as failure:
                    self._book.fail(item, str(failure))
                    in_a_row = in_a_row + 1 if isinstance(failure, NetworkError) else 0
                    if in_a_row == _FAILURES_IN_A_ROW:
                        return

    def _can_try(self, item: Item, tried: set[tuple[str, str]]) -> bool:
        is_known = item.feed == "results" or item.source in (None, *self._fetcher.scopes)
        return is_known and (item.feed, item.name) not in tried

    def _fetch(self, item: Item) -> None:
        if item.source is None:
            self._look_through(item)
            self._book.settle(item)
        elif item.feed == "billing":
            form = cast(Format, item.name[-3:])
            self._keep(item, self._fetcher.document(item.source, item.subject, form))
        else:
            self._fetch_session(item)

    def _fetch_session(self, item: Item) -> None:
        if item.source not in self._kinds:
            raise BadReply(f"the server no longer lists the file type {item.source}")
        day = date.fromisoformat(item.subject)
        kind = self._kinds[item.source]
        version = (
            fetching.version_in(item.name, kind, day) if item.version is None else item.version
        )
        file = self._fetcher.session_file(kind, day, version)
        if version is None or file.version is None or file.version == version:
            self._keep(item, file.data)
        elif file.version < version:
            raise BadReply(f"the server still gives version {file.version}")
        else:
            self._keep(
                replace(item, name=file.name, version=file.version, published=None), file.data
            )
            self._book.settle(item, "superseded")
            _log.info("%s is no longer on offer: %s has replaced it", item.name, file.name)

    def _look_through(self, item: Item) -> None:
        """One file type or list that fails keeps the day owed, but does not hold up the others."""
        feed, day, failures, absent = item.feed, date.fromisoformat(item.subject), [], []
        for source in self._kinds if feed == "results" else self._fetcher.billing_lists:
            try:
                if feed == "results":
                    file = self._fetcher.session_file(self._kinds[source], day)
                    self._keep(Item(feed, file.name, source, str(day), file.version), file.data)
                else:
                    found = self._fetcher.documents(source, day)
                    self._book.owe(
                        Item(feed, fetching.document_name(n, f), source, n, None, str(day))
                        for n, f in found
                    )
            except ExchangeError as failure:
                if isinstance(failure, NetworkError):
                    raise
                if self._fetcher.is_not_published(failure) and not self._is_in_doubt(item):
                    absent.append(source)
                else:
                    failures.append(failure)
        if failures:
            raise failures[0]
        # What is published from now on will be announced.
        if absent and day < self._book.today():
            _log.info("not published: %s of %s", listed(absent, "and"), day)

    def _is_in_doubt(self, day: Item) -> bool:
        """A server that denies having files that it announced may deny this day's wrongly too."""
        errors = " ".join(each.error or "" for each in self._book.owed() if each.source)
        is_withholding = any(code in errors for code in self._fetcher.absence_codes)
        return is_withholding and day.attempts < _ROUNDS_OF_DOUBT

    def _path(self, item: Item) -> Path:
        return self._folder / item.feed / files.safe_name(item.name)

    def _keep(self, item: Item, data: bytes) -> None:
        """A file that is there already was written just before a crash, or is an earlier one."""
        if self._book.has(item.feed, item.name):
            return
        path = self._path(item)
        if path.exists() and path.read_bytes() != data:
            other = path.with_stem(f"{path.stem}~{hashlib.sha256(data).hexdigest()[:8]}")
            _log.warning("%s differs from what MIBGAS gives now, which is %s", path, other.name)
            path = other
        is_new = not (path.exists() and item.was_fetched)
        if not path.exists():
            files.write_all({path: data})
        # Named first: a run that is stopped in between must name a file twice rather than never.
        if is_new:
            self._new.append(path)
            self._progress(*self._steps, path)
        self._book.settle(item)


def _utc(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat()
