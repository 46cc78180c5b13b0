"""One round of `sync`: poll, then fetch. A file is owed until it is whole on disk."""

import logging
import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import cast

from xmltools import files, periods
from xmltools.errors import Error, ExchangeError, NetworkError, UsageError
from xmltools.mibgas.downloads import fetching, saving, status
from xmltools.mibgas.downloads.fetching import Fetcher, Format
from xmltools.mibgas.downloads.saving import Progress
from xmltools.mibgas.downloads.status import SyncState
from xmltools.mibgas.downloads.sync_store import FEEDS, MIN_PERIOD, Feed, Item, SyncStore
from xmltools.mibgas.faults import BadReply
from xmltools.mibgas.messages.files import FileType
from xmltools.mibgas.soap.environments import is_loopback
from xmltools.mibgas.soap.services import Attachment, Services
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


class Round:
    """A failed poll is raised only after all that is owed has been tried."""

    def __init__(
        self, services: Services, folder: Path, store: SyncStore, progress: Progress | None
    ) -> None:
        self._services, self._folder, self._store = services, folder, store
        self._fetcher = Fetcher(services)
        self._progress = progress or (lambda *_: None)
        self._file_types: dict[str, FileType] = {}
        self._tried: set[tuple[str, str]] = set()
        self._new: list[Path] = []
        self._steps = 0, 0

    def run(self, since: date | None, remit: bool) -> SyncState:
        """It sends nothing if the last poll was less than a period ago."""
        store = self._store
        store.bind("server", self._services.home)
        begun = None if store.time("results") else self._first_session_on_disk()
        store.start(FEEDS if remit else _POLLED, since, begun)
        if not (wait := store.wait()):
            self._read_offer()
            wait = store.wait()
        if wait:
            return replace(self._state(), early_by=wait)
        failures = [failure for feed in _POLLED if (failure := self._poll(feed))]
        if remit:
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
        """Files without a database mean that it was lost, and with it all that was owed."""
        days = []
        for path in (self._folder / "results").glob("*"):
            with suppress(ValueError, IndexError):
                days.append(date.fromisoformat(re.findall(r"20[0-9]{6}", path.name)[0]))
        if not days:
            _log.info("%s is new to sync; older files are fetched only with --since", self._folder)
        return periods.day_start(min(days), periods.MADRID) if days else None

    def _read_offer(self) -> None:
        self._store.bind("agent", self._services.agent)
        offer = self._services.file_types("automatic")
        self._file_types = {each.pattern: each for each in offer.types}
        if first := self._store.record_types(self._file_types):
            _log.warning(_GAP, "results", first, _REACH["results"])
        floor = 0 if is_loopback(self._services.home) else MIN_PERIOD
        self._store.set_period(MIN_PERIOD if offer.seconds is None else max(floor, offer.seconds))

    def _poll(self, feed: Feed) -> Error | None:
        cursor = self._store.cursor(feed)
        # Stamped before, in case we are killed, and after, since the server counts from arrival.
        self._store.stamp("poll")
        try:
            cursor, items = self._results(cursor) if feed == "results" else self._billing(cursor)
        except (ExchangeError, NetworkError) as failure:
            return failure
        finally:
            self._store.stamp("poll")
        limits = [each.max_files for each in self._file_types.values() if each.max_files]
        is_full = feed == "results" and any(len(items) >= limit for limit in limits)
        if first := self._store.announce(feed, cursor, items, is_incomplete=is_full):
            _log.warning(_GAP, feed, first, _REACH[feed])
        return None

    def _results(self, cursor: int | None) -> tuple[int | None, list[Item]]:
        if not self._file_types:
            raise BadReply(_NO_TYPES)
        news = self._services.new_files(cursor or 0, self._file_types)
        return news.cursor, [
            Item("results", f.name, f.pattern, str(f.trading_day), f.version, _utc(f.published))
            for f in news.files
        ]

    def _billing(self, cursor: int | None) -> tuple[int | None, list[Item]]:
        news = self._services.new_billing_files(cursor, self._services.settings.mibgas.subscribe)
        return news.cursor, [
            replace(
                _document(f.scope, f.name, form),
                published=_utc(f.published),
                is_optional=exists is None,
            )
            for f in news.files
            for form, exists in zip(fetching.FORMATS, (f.has_pdf, f.has_xml), strict=True)
            if exists is not False
        ]

    def _fetch_all(self) -> None:
        in_a_row = 0
        # Searching a day finds more that is owed.
        while todo := list(filter(self._can_try, self._store.items())):
            total = len(self._tried) + len(todo)
            for item in todo:
                self._steps = len(self._tried), total
                self._progress(*self._steps, None)
                self._tried.add((item.feed, item.name))
                try:
                    self._fetch(item)
                    in_a_row = 0
                except (ExchangeError, NetworkError, UsageError) as failure:
                    is_denied = self._fetcher.is_not_published(failure)
                    self._store.fail(item, str(failure), is_denied=is_denied)
                    in_a_row = in_a_row + 1 if isinstance(failure, NetworkError) else 0
                    if in_a_row == _FAILURES_IN_A_ROW:
                        return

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
        day, version = date.fromisoformat(item.subject), item.version
        if version is None:
            version = fetching.version_in(item.name, file_type, day)
        file = self._fetcher.session_file(file_type, day, version)
        is_other = version is not None and file.version not in (None, version)
        if is_other and (file.version or 0) < (version or 0):
            raise BadReply(f"the server still gives version {file.version}")
        if is_other and fetching.is_versioned(file_type):
            self._keep_session(file_type, day, file)
            self._store.settle(item, state="superseded")
            _log.info("%s is no longer on offer: %s has replaced it", item.name, file.name)
        else:
            self._keep(item, Attachment(item.name, file.data))

    def _search(self, item: Item) -> None:
        """One file type or list that fails keeps the day owed, but does not hold up the others."""
        day, failures, absent = date.fromisoformat(item.subject), [], []
        if item.feed == "remit":
            self._search_remit(day)
            return
        if item.feed == "results" and not self._file_types:
            raise BadReply(_NO_TYPES)
        for source in self._file_types if item.feed == "results" else self._billing_lists:
            try:
                if item.feed == "results":
                    file_type = self._file_types[source]
                    self._keep_session(file_type, day, self._fetcher.session_file(file_type, day))
                else:
                    self._search_billing(source, day)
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
        # With no list at all, only the server's own answer can show that a day has no document.
        return sorted(used | set(self._fetcher.billing_lists)) or list(fetching.NAMED_SCOPES)

    def _search_billing(self, scope: str, day: date) -> None:
        # A list does not show that a document was corrected, so known ones are compared again.
        for name, form in self._fetcher.documents(scope, day):
            if self._can_try(found := _document(scope, name, form)):
                self._store.owe([found], again=True)

    def _search_remit(self, day: date) -> None:
        for number, receipt in self._fetcher.remit_numbers(day):
            submission = Item("remit", f"REMIT submission {number}", str(number), str(day))
            name = f"ACER's receipt for {submission.name}"
            answer = replace(submission, name=name, version=receipt)
            self._store.owe([submission, answer if receipt else replace(answer, state="awaited")])

    def _keep_session(self, file_type: FileType, day: date, file: fetching.SessionFile) -> None:
        item = Item("results", file.name, file_type.pattern, str(day), file.version)
        known = self._store.get(item)
        if not (known and known.state == "done" and fetching.is_versioned(file_type)):
            self._keep(item, Attachment(file.name, file.data))

    def _keep(self, item: Item, file: Attachment) -> None:
        """What was saved before is not saved again, since the user may have moved it away."""
        known, digest = self._store.get(item) or item, saving.digest(file.data)
        folder, name = self._folder / item.feed, file.name
        # Format 1 has no digests, and saved a billing file under the item's name.
        if (
            known.was_fetched
            and not known.digest
            and (folder / files.safe_name(item.name)).exists()
        ):
            name = item.name
        if digest != known.digest:
            path, is_written = saving.save(folder, name, file.data)
            # A file that is there but not recorded was written just before a run was stopped.
            # Better to name it twice than never.
            if is_written or known.digest or not known.was_fetched:
                self._new.append(path)
                self._progress(*self._steps, path)
        self._store.settle(item, digest)


def _document(scope: str, name: str, form: Format) -> Item:
    return Item("billing", fetching.document_name(name, form), scope, name)


def _utc(instant: datetime | None) -> str | None:
    return instant.astimezone(UTC).isoformat() if instant else None
