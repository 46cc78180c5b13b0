"""The unattended download, under its folder's lock.

Each round polls, and then fetches. A file is owed until it is whole on disk.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import cast

from xmltools import files, periods
from xmltools.errors import (
    CertificateRefused,
    Error,
    ExchangeError,
    NetworkError,
    UntrustedServer,
    UsageError,
)
from xmltools.mibgas.downloads import fetching, saving, status
from xmltools.mibgas.downloads.fetching import Fetcher
from xmltools.mibgas.downloads.saving import Format, Progress
from xmltools.mibgas.downloads.status import SyncState
from xmltools.mibgas.downloads.sync_store import (
    FEEDS,
    FILE_NAME,
    MIN_PERIOD,
    STORE,
    Feed,
    Item,
    SyncStore,
)
from xmltools.mibgas.faults import BadReply
from xmltools.mibgas.messages.files import FileType
from xmltools.mibgas.soap.environments import is_local_url
from xmltools.mibgas.soap.services import Attachment, Clock, Services
from xmltools.stores import database
from xmltools.wording import listed

_POLLED: tuple[Feed, ...] = ("results", "billing")
_FAILURES_IN_A_ROW = 3
_NO_TYPES = "the server lists no file types, so no results can be asked for"
_GAP = "some %s files may not have been announced, so each day from %s on is searched; %s"
_REACH = {
    "results": "so is each earlier session of this folder",
    "billing": "that covers only the lists that the guide or [mibgas.scopes] name",
}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sync:
    """The download into one folder. With `remit`, it also fetches REMIT files."""

    services: Services
    folder: Path
    since: date | None
    remit: bool
    progress: Progress

    def once(self) -> SyncState:
        """Run one round."""
        with _opened(self.folder, self.services.clock) as store:
            return _Round(self, store).run()

    def forever(self) -> Iterator[SyncState]:
        """Run a round in each period. Of the exchange's failures, only a certificate's ends it."""
        with _opened(self.folder, self.services.clock) as store:
            while True:
                try:
                    yield _Round(self, store).run()
                    pause = store.wait()
                except (CertificateRefused, UntrustedServer):
                    raise
                except (ExchangeError, NetworkError) as failure:
                    store.set_error(str(failure))
                    _log.warning("%s; the next round is in %d s", failure, store.period)
                    pause = store.period
                self.services.clock.sleep(max(pause, 1))
                self.services.identity.check_validity()


def record_error(folder: Path, failure: Error) -> None:
    """Record why a run could not even start, as with an expired certificate."""
    if (folder / FILE_NAME).exists():
        with suppress(Error), _opened(folder, Clock()) as store:
            store.set_error(str(failure))


@contextmanager
def _opened(folder: Path, clock: Clock) -> Iterator[SyncStore]:
    """Lock and open the folder's store. An error that ends the run is recorded in it."""
    path = folder / FILE_NAME
    with (
        database.locked(path.with_suffix(".lock"), f"another sync is running in {folder}"),
        STORE.opened(path) as connection,
    ):
        for feed in FEEDS:
            files.remove_drafts(folder / feed)
        store = SyncStore(connection, clock.now)
        try:
            yield store
        except Error as failure:
            with suppress(Error), STORE.using(path):  # The disk may be full.
                store.set_error(str(failure))
            raise


class _Round:
    """One round. A failed poll is raised only after all that is owed has been tried."""

    def __init__(self, sync: Sync, store: SyncStore) -> None:
        self._sync = sync
        self._services = sync.services
        self._store = store
        self._fetcher = Fetcher(sync.services)
        self._file_types: dict[str, FileType] = {}
        self._tried: set[tuple[str, str]] = set()
        self._new: list[Path] = []
        self._steps_done = 0
        self._steps_in_all = 0

    def run(self) -> SyncState:
        """Poll and fetch. Nothing is sent if the last poll was less than a period ago."""
        store = self._store
        store.bind("server", self._services.target.home)
        begun = None if store.time("results") else self._first_session_on_disk()
        store.start(FEEDS if self._sync.remit else _POLLED, self._sync.since, begun)
        wait = store.wait()
        if wait == 0:
            # The server's period may be longer than the one that is stored.
            self._read_offer()
            wait = store.wait()
        if wait > 0:
            return replace(self._state(), early_by=wait)
        failures = []
        for feed in _POLLED:
            failure = self._poll(feed)
            if failure is not None:
                failures.append(failure)
        if self._sync.remit:
            store.owe_remit_days()
        self._fetch_all()
        store.settle_absent_formats()
        if failures:
            raise failures[0]
        store.set_error(None)
        if not any(each.can_be_fetched for each in self._state().owed):
            store.stamp("success")
        return self._state()

    def _state(self) -> SyncState:
        return replace(status.state_of(self._store, self._services.settings), new=tuple(self._new))

    def _first_session_on_disk(self) -> datetime | None:
        """Find the oldest session in the folder.

        Files without a database mean that it was lost, and with it all that was owed.
        """
        folder = self._sync.folder
        days = []
        for path in (folder / "results").glob("*"):
            found = re.search(r"20[0-9]{6}", path.name)
            if found:
                with suppress(ValueError):
                    days.append(date.fromisoformat(found[0]))
        if not days:
            _log.info("%s is new to sync; older files are fetched only with --since", folder)
            return None
        return periods.day_start(min(days), periods.MADRID)

    def _read_offer(self) -> None:
        """Ask for the file types and the period of the polls."""
        self._store.bind("agent", self._services.agent)
        offer = self._services.file_types("automatic")
        self._file_types = {each.pattern: each for each in offer.types}
        gap_start = self._store.record_types(self._file_types)
        if gap_start is not None:
            _log.warning(_GAP, "results", gap_start, _REACH["results"])
        shortest = 0 if is_local_url(self._services.target.home) else MIN_PERIOD
        period = MIN_PERIOD if offer.seconds is None else max(shortest, offer.seconds)
        self._store.set_period(period)

    def _poll(self, feed: Feed) -> Error | None:
        """Owe what the server announces. A failure is returned, not raised."""
        poll = self._poll_results if feed == "results" else self._poll_billing
        cursor = self._store.cursor(feed)
        # Stamped before, in case we are killed, and after, since the server counts from arrival.
        self._store.stamp("poll")
        try:
            cursor, items = poll(cursor)
        except (ExchangeError, NetworkError) as failure:
            return failure
        finally:
            self._store.stamp("poll")
        limits = [each.max_files for each in self._file_types.values() if each.max_files]
        is_full = feed == "results" and any(len(items) >= limit for limit in limits)
        gap_start = self._store.announce(feed, cursor, items, is_incomplete=is_full)
        if gap_start is not None:
            _log.warning(_GAP, feed, gap_start, _REACH[feed])
        return None

    def _poll_results(self, cursor: int | None) -> tuple[int | None, list[Item]]:
        if not self._file_types:
            raise BadReply(_NO_TYPES)
        news = self._services.new_files(cursor or 0, self._file_types)
        items = []
        for file in news.files:
            item = Item("results", file.name, file.pattern, str(file.trading_day), file.version)
            items.append(replace(item, published=_utc(file.published)))
        return news.cursor, items

    def _poll_billing(self, cursor: int | None) -> tuple[int | None, list[Item]]:
        news = self._services.new_billing_files(cursor, self._services.settings.mibgas.subscribe)
        items = []
        for file in news.files:
            published = _utc(file.published)
            for form, exists in zip(saving.FORMATS, (file.has_pdf, file.has_xml), strict=True):
                if exists is not False:
                    item = _document(file.scope, file.name, form)
                    items.append(replace(item, published=published, is_optional=exists is None))
        return news.cursor, items

    def _fetch_all(self) -> None:
        """Try each owed item once, unless the network seems to be down."""
        network_failures = 0
        # Searching a day finds more that is owed.
        while todo := [item for item in self._store.items() if self._can_try(item)]:
            self._steps_in_all = len(self._tried) + len(todo)
            for item in todo:
                self._steps_done = len(self._tried)
                self._report(None)
                self._tried.add((item.feed, item.name))
                try:
                    self._fetch(item)
                    network_failures = 0
                except (ExchangeError, NetworkError, UsageError) as failure:
                    is_denied = self._fetcher.is_not_published(failure)
                    self._store.fail(item, str(failure), is_denied=is_denied)
                    if isinstance(failure, NetworkError):
                        network_failures += 1
                    else:
                        network_failures = 0
                    if network_failures == _FAILURES_IN_A_ROW:
                        return

    def _report(self, written: Path | None) -> None:
        self._sync.progress(self._steps_done, self._steps_in_all, written)

    def _can_try(self, item: Item) -> bool:
        is_tried = (item.feed, item.name) in self._tried
        return not is_tried and status.can_be_fetched(item, self._services.settings)

    def _fetch(self, item: Item) -> None:
        if item.source is None:
            self._search(item)
            self._store.settle(item)
        elif item.feed == "billing":
            form = cast(Format, item.name[-3:])
            self._keep(item, self._fetcher.document(item.source, item.subject, form))
        elif item.feed == "remit":
            self._keep(item, self._fetcher.remit_file(int(item.source), item.version))
        elif item.source in self._file_types:
            self._fetch_session(item, self._file_types[item.source])
        else:
            raise BadReply(f"the server no longer lists the file type {item.source}")

    def _fetch_session(self, item: Item, file_type: FileType) -> None:
        day = date.fromisoformat(item.subject)
        wanted = item.version
        if wanted is None:
            wanted = saving.version_in(item.name, file_type, day)
        file = self._fetcher.session_file(file_type, day, wanted)
        if wanted is not None and file.version is not None:
            if file.version < wanted:
                raise BadReply(f"the server still gives version {file.version}")
            if file.version > wanted and saving.is_versioned(file_type):
                self._keep_session(file_type, day, file)
                self._store.settle(item, state="superseded")
                _log.info("%s is no longer available: %s has replaced it", item.name, file.name)
                return
        self._keep(item, Attachment(item.name, file.data))

    def _search(self, item: Item) -> None:
        """Find a day's files. A type or list that fails keeps the day owed; the others go on."""
        day = date.fromisoformat(item.subject)
        if item.feed == "remit":
            self._search_remit(day)
            return
        if item.feed == "results":
            if not self._file_types:
                raise BadReply(_NO_TYPES)
            sources = list(self._file_types)
            search = self._search_results
        else:
            sources = self._billing_lists
            search = self._search_billing
        failures = []
        absent = []
        for source in sources:
            try:
                search(source, day)
            except ExchangeError as failure:
                if isinstance(failure, NetworkError):
                    raise
                # A server that denies having files that it announced may deny these wrongly too.
                if self._fetcher.is_not_published(failure) and not self._store.is_denying_files():
                    absent.append(source)
                else:
                    failures.append(failure)
        if failures:
            raise failures[0]
        # What is published from now on will be announced.
        if absent and day < self._store.today():
            _log.info("not published: %s of %s", listed(absent, "and"), day)

    @cached_property
    def _billing_lists(self) -> list[str]:
        """One reply of the directory may omit a list, so any that has given documents counts."""
        scopes = self._fetcher.scopes
        used = {str(scopes[name].list) for name in self._store.sources("billing") & scopes.keys()}
        lists = sorted(used | set(self._fetcher.billing_lists))
        # With no list at all, only the server's own answer can show that a day has no document.
        return lists or list(fetching.NAMED_SCOPES)

    def _search_results(self, source: str, day: date) -> None:
        file_type = self._file_types[source]
        self._keep_session(file_type, day, self._fetcher.session_file(file_type, day))

    def _search_billing(self, source: str, day: date) -> None:
        # A list does not show that a document was corrected, so known ones are compared again.
        for name, form in self._fetcher.documents(source, day):
            found = _document(source, name, form)
            if self._can_try(found):
                self._store.owe([found], again=True)

    def _search_remit(self, day: date) -> None:
        for number, receipt in self._fetcher.remit_numbers(day):
            submission = Item("remit", f"REMIT submission {number}", str(number), str(day))
            name = f"ACER's receipt for {submission.name}"
            answer = replace(submission, name=name, version=receipt)
            if receipt is None:
                answer = replace(answer, state="awaited")
            self._store.owe([submission, answer])

    def _keep_session(self, file_type: FileType, day: date, file: fetching.SessionFile) -> None:
        item = Item("results", file.name, file_type.pattern, str(day), file.version)
        known = self._store.get(item)
        if not (known and known.state == "done" and saving.is_versioned(file_type)):
            self._keep(item, Attachment(file.name, file.data))

    def _keep(self, item: Item, file: Attachment) -> None:
        """Save a file and settle its item. It is saved once, as the user may move it away."""
        known = self._store.get(item) or item
        digest = saving.digest(file.data)
        folder = self._sync.folder / item.feed
        name = file.name
        # Format 1 has no digests, and saved a billing file under the item's name.
        is_from_format_1 = known.was_fetched and not known.digest
        if is_from_format_1 and (folder / files.safe_name(item.name)).exists():
            name = item.name
        if digest != known.digest:
            path, is_written = saving.save(folder, name, file.data)
            # A file that is there but not recorded was written just before a run was stopped.
            # Better to name it twice than never.
            if is_written or not is_from_format_1:
                self._new.append(path)
                self._report(path)
        self._store.settle(item, digest)


def _document(scope: str, name: str, form: Format) -> Item:
    return Item("billing", saving.document_name(name, form), scope, name)


def _utc(instant: datetime | None) -> str | None:
    return instant.astimezone(UTC).isoformat() if instant else None
