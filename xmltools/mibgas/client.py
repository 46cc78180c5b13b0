"""The one object that a program needs for MIBGAS."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from typing import Any, Self

from xmltools import files
from xmltools.errors import (
    CertificateRefused,
    ExchangeError,
    NetworkError,
    UntrustedServer,
    UsageError,
)
from xmltools.identity import Identity, given_identity
from xmltools.mibgas.downloads import sync
from xmltools.mibgas.downloads.fetching import Format
from xmltools.mibgas.downloads.ranges import Downloads, Progress, Run
from xmltools.mibgas.downloads.sync import SyncState
from xmltools.mibgas.messages.account import Languages, User
from xmltools.mibgas.messages.files import FileTypes, NewBillingFiles, NewFiles
from xmltools.mibgas.messages.queries import Configuration, Directory
from xmltools.mibgas.soap import parameters
from xmltools.mibgas.soap.environments import BY_NAME, Environment
from xmltools.mibgas.soap.faults import SoapFault
from xmltools.mibgas.soap.services import Attachment, Services
from xmltools.mibgas.umm.publishing import Publisher
from xmltools.sending.trace import TraceHook
from xmltools.settings import Settings, given_settings
from xmltools.xml.values import Day

_log = logging.getLogger("xmltools")


class Client:
    """A session with MIBGAS, for one thread. Nothing is sent until a method needs it.

    `environment` may also be an address; None takes it from the settings. Any key of `[mibgas]`
    may be a keyword.
    """

    def __init__(
        self,
        environment: Environment | str | None,
        identity: Identity,
        *,
        settings: Settings | None = None,
        on_trace: TraceHook | None = None,
        _clock: Callable[[], datetime] = lambda: datetime.now(UTC),
        _sleep: Callable[[float], None] = time.sleep,
        **options: Any,
    ) -> None:
        given_identity(identity).check_validity()
        settings = given_settings(settings)
        if options.get("url") and (name := getattr(environment, "name", environment)) in BY_NAME:
            options.setdefault("env", name)
        settings = settings.replace(mibgas=settings.mibgas.replace(**options))
        self._services = Services(environment, identity, settings, _sleep, on_trace)
        self._clock = _clock
        self.url = self._services.url
        self.umm = Publisher(self._services, _clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._services.close()

    @property
    def is_production(self) -> bool:
        """True for every address but pre-production's and this machine's."""
        return self._services.target.is_production

    def whoami(self) -> User:
        return self._services.user()

    def languages(self) -> Languages:
        return self._services.languages()

    def select_language(self, code: str) -> None:
        self._services.select_language(code)

    def queries(self) -> Directory:
        return self._services.directory()

    def describe(self, code: int) -> Configuration:
        return self._services.configuration(code)

    def query(self, code: int, /, **values: Any) -> Any:
        """A QueryTable, an Attachment or a session's results, by the query's type."""
        configuration = self.describe(code)
        request = parameters.request_for(configuration, values)
        try:
            if parameters.is_table(configuration.type):
                return self._services.table(request)
            if parameters.is_results(configuration.type):
                return self._services.results(request)
            return self._services.attachment(request)
        except SoapFault as fault:
            given = {cell.name for cell in request.parameters}
            absent = [field.name for field in configuration.parameters if field.name not in given]
            if absent and fault.code == "ErrorParametros":
                raise SoapFault(f"{fault} (left out: {', '.join(absent)})", fault.code) from None
            raise

    def file_types(self, mode: str = "manual") -> FileTypes:
        return self._services.file_types(mode)

    def new_files(self, cursor: int, patterns: Iterable[str]) -> NewFiles:
        """One poll. Keeping to the period is then up to the caller; `sync` does it."""
        return self._services.new_files(cursor, _several(patterns))

    def new_billing_files(self, cursor: int, scopes: Iterable[str] = ()) -> NewBillingFiles:
        return self._services.new_billing_files(cursor, _several(scopes))

    def remit_file(self, number: int, part: str = "submission") -> Attachment:
        return self._services.remit_file(number, part)

    def download(
        self,
        pattern: str,
        first: date,
        last: date,
        folder: files.FilePath,
        *,
        refresh: bool = False,
        progress: Progress | None = None,
    ) -> Downloads:
        """Each session's file of one type, or of `all`. `refresh` also looks for later versions."""
        return Run(self._services, folder, first, last, progress).sessions(pattern, refresh=refresh)

    def billing(
        self,
        first: date,
        last: date,
        folder: files.FilePath,
        *,
        scopes: Iterable[str] = (),
        formats: Iterable[str] = ("pdf", "xml"),
        progress: Progress | None = None,
    ) -> Downloads:
        """The billing documents published on those days."""
        known: Sequence[Format] = ("PDF", "XML")
        wanted = {each.upper() for each in _several(formats)}
        if not wanted or wanted - set(known):
            raise UsageError("formats must be pdf, xml or both")
        run = Run(self._services, folder, first, last, progress)
        return run.billing(_several(scopes), [form for form in known if form in wanted])

    def remit(
        self, first: date, last: date, folder: files.FilePath, *, progress: Progress | None = None
    ) -> Downloads:
        """What MIBGAS reported to ACER on those days, and ACER's receipts."""
        return Run(self._services, folder, first, last, progress).remit()

    def sync(
        self, folder: files.FilePath, *, since: date | None = None, progress: Progress | None = None
    ) -> SyncState:
        """One round. A failed poll raises, once all that was owed has been tried."""
        path, since = files.as_path(folder), _day(since)
        with sync.opened(path, self._clock) as book:
            return sync.Round(self._services, path, book, progress).run(since)

    def sync_forever(
        self, folder: files.FilePath, *, since: date | None = None, progress: Progress | None = None
    ) -> Iterator[SyncState]:
        """A round in each period. It outlasts every failure of the exchange but a certificate's."""
        path, since = files.as_path(folder), _day(since)
        with sync.opened(path, self._clock) as book:
            while True:
                try:
                    yield sync.Round(self._services, path, book, progress).run(since)
                    pause = book.wait()
                except (CertificateRefused, UntrustedServer):
                    raise
                except (ExchangeError, NetworkError) as failure:
                    _log.warning("%s; the next round is in %d s", failure, book.period)
                    pause = book.period
                self._services.sleep(max(pause, 1))
                self._services.identity.check_validity()


def _several(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(map(str, names))


def _day(day: date | None) -> date | None:
    try:
        return day and Day().accept(day)
    except ValueError as cause:
        raise UsageError(str(cause)) from None
