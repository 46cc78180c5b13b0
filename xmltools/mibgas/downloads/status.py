"""The state of a `sync` folder: its last success, its last error, and what is owed."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from xmltools import files
from xmltools.errors import UsageError
from xmltools.mibgas.downloads import fetching
from xmltools.mibgas.downloads.sync_store import FILE_NAME, LONG_PAUSE, STORE, Item, SyncStore
from xmltools.settings import Settings, given_settings


@dataclass(frozen=True)
class Owed:
    """A file that is not on disk yet, or a day whose files are still to be found."""

    name: str
    error: str | None
    """Why the last attempt failed, or why none can be made."""
    can_be_fetched: bool
    """False for a receipt that ACER has not sent, a scope that the settings lack, and a file type
    that the server does not list."""


@dataclass(frozen=True)
class SyncState:
    """A folder after a round of `sync`."""

    last_poll: datetime | None
    last_success: datetime | None
    """The end of the last round that polled and left nothing that it could fetch."""
    files: int
    owed: tuple[Owed, ...]
    new: tuple[Path, ...] = ()
    """What this round wrote."""
    early_by: float = 0
    """If the round did nothing because it came too soon: the seconds that were left."""
    last_error: str | None = None
    """Why the last round failed. None again once a round has ended without an error."""
    last_error_time: datetime | None = None

    @property
    def is_complete(self) -> bool:
        """The last round succeeded, and no file that MIBGAS may have published is owed."""
        return not (self.has_failed or any(each.error for each in self.owed))

    @property
    def has_failed(self) -> bool:
        """The last round had an error or was stopped, or a file that could be fetched is owed."""
        if self.last_error or any(each.can_be_fetched for each in self.owed):
            return True
        has_ended = (
            self.last_success is not None
            and self.last_poll is not None
            and self.last_success >= self.last_poll
        )
        return self.early_by > 0 and not has_ended

    def is_stale(self, max_age: timedelta = LONG_PAUSE) -> bool:
        """Tell whether no round has succeeded within `max_age` of now."""
        return not self.last_success or abs(datetime.now(UTC) - self.last_success) > max_age


def can_be_fetched(item: Item, settings: Settings) -> bool:
    """Tell whether we can ask for an item. A billing document needs the queries of its scope."""
    if item.feed != "billing" or item.source is None:
        return True
    return item.source in fetching.scopes(settings.mibgas)


def state_of(store: SyncStore, settings: Settings) -> SyncState:
    """Read the folder's state from its store."""
    subscribed = settings.mibgas.subscribe
    owed = []
    for item in store.items():
        is_known = can_be_fetched(item, settings)
        if not is_known and subscribed and item.source not in subscribed:
            continue
        advice = f"its scope {item.source} is unknown; give its queries under [mibgas.scopes]"
        name = item.name if item.source else f"{item.feed}: {item.name}"
        owed.append(Owed(name, item.error if is_known else advice, is_known))
    for each in store.unlisted_types():
        cause = None if each.is_retired else "the server no longer lists that file type"
        owed.append(Owed(f"any new file of {each.pattern}", cause, False))
    owed += [Owed(item.name, None, False) for item in store.items("awaited")]
    return SyncState(
        store.time("poll"),
        store.time("success"),
        store.count_fetched(),
        tuple(owed),
        last_error=store.error,
        last_error_time=store.time("error"),
    )


def sync_status(folder: files.FilePath, *, settings: Settings | None = None) -> SyncState:
    """Read the state of a `sync` folder. It needs no connection, and `sync` may be running."""
    path = files.as_path(folder) / FILE_NAME
    if not path.exists():
        raise UsageError(f"sync has never run in {folder}")
    with STORE.opened(path, read_only=True) as connection:
        return state_of(SyncStore(connection, lambda: datetime.now(UTC)), given_settings(settings))
