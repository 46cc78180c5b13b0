"""The unattended download: one round, or a round in each period, under the folder's lock."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path

from xmltools import files, periods
from xmltools.errors import (
    CertificateRefused,
    Error,
    ExchangeError,
    NetworkError,
    UntrustedServer,
)
from xmltools.mibgas.downloads.rounds import Round
from xmltools.mibgas.downloads.saving import Progress
from xmltools.mibgas.downloads.status import SyncState
from xmltools.mibgas.downloads.sync_store import FEEDS, FILE_NAME, STORE, SyncStore
from xmltools.mibgas.soap.services import Services
from xmltools.periods import parse_day
from xmltools.stores import database

_log = logging.getLogger(__name__)


class Sync:
    """The download into one folder. With `remit`, it also fetches REMIT files."""

    def __init__(
        self,
        services: Services,
        clock: Callable[[], datetime],
        folder: files.FilePath,
        since: date | str | None,
        remit: bool,
        progress: Progress | None,
    ) -> None:
        self._services, self._clock, self._folder = services, clock, files.as_path(folder)
        self._since = None if since is None else parse_day(since, periods.MADRID, clock())
        self._remit, self._progress = remit, progress

    def once(self) -> SyncState:
        """One round."""
        with _opened(self._folder, self._clock) as store:
            return self._round(store)

    def forever(self) -> Iterator[SyncState]:
        """It goes on after every failure of the exchange but a certificate's."""
        with _opened(self._folder, self._clock) as store:
            while True:
                try:
                    yield self._round(store)
                    pause = store.wait()
                except (CertificateRefused, UntrustedServer):
                    raise
                except (ExchangeError, NetworkError) as failure:
                    store.set_error(str(failure))
                    _log.warning("%s; the next round is in %d s", failure, store.period)
                    pause = store.period
                self._services.sleep(max(pause, 1))
                self._services.identity.check_validity()

    def _round(self, store: SyncStore) -> SyncState:
        return Round(self._services, self._folder, store, self._progress).run(
            self._since, self._remit
        )


@contextmanager
def _opened(folder: Path, clock: Callable[[], datetime]) -> Iterator[SyncStore]:
    """The folder's store, locked. An error that ends the run is recorded for `sync_status`."""
    path = folder / FILE_NAME
    with (
        database.locked(path.with_suffix(".lock"), f"another sync is running in {folder}"),
        STORE.opened(path) as connection,
    ):
        for feed in FEEDS:
            files.remove_drafts(folder / feed)
        store = SyncStore(connection, clock)
        try:
            yield store
        except Error as failure:
            with suppress(Error), STORE.using(path):  # The disk may be full.
                store.set_error(str(failure))
            raise


def record_error(folder: Path, failure: Error) -> None:
    """For a run that could not even start, as with an expired certificate."""
    if (folder / FILE_NAME).exists():
        with suppress(Error), _opened(folder, lambda: datetime.now(UTC)) as store:
            store.set_error(str(failure))
