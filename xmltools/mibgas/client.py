"""The one object that a program needs for MIBGAS."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, Literal, Self, TypeAlias, TypeVar, Unpack, overload

from xmltools import files, periods
from xmltools.errors import UsageError, check_type
from xmltools.mibgas.downloads.day_range import Downloads, RangeDownload, days_of
from xmltools.mibgas.downloads.fetching import Fetcher
from xmltools.mibgas.downloads.query_range import QueryRange, QueryResult, day_parameters, run_range
from xmltools.mibgas.downloads.saving import FORMATS, Progress, no_progress
from xmltools.mibgas.downloads.status import SyncState
from xmltools.mibgas.downloads.sync import Sync
from xmltools.mibgas.faults import BadReply, SoapFault
from xmltools.mibgas.messages.account import Languages, User
from xmltools.mibgas.messages.files import FileTypes, NewBillingFiles, NewFiles
from xmltools.mibgas.messages.queries import Configuration, Directory, QueryRequest
from xmltools.mibgas.soap import parameters
from xmltools.mibgas.soap.environments import BY_NAME, Environment
from xmltools.mibgas.soap.services import Attachment, Services
from xmltools.mibgas.umm.publishing import Publisher
from xmltools.net.identity import Identity, given_identity
from xmltools.net.trace import TraceHook
from xmltools.settings import Settings, given_settings
from xmltools.settings.mibgas import MibgasOptions

ParameterValue: TypeAlias = str | int | Decimal | date | time | None
R = TypeVar("R", bound=QueryResult)


class Client:
    """A session with MIBGAS, for one thread. Nothing is sent until a method needs it.

    `environment` may also be an address; None takes it from the settings. Any key of `[mibgas]`
    may be a keyword. `on_trace` is called with every request and reply.
    """

    def __init__(
        self,
        environment: Environment | str | None,
        identity: Identity,
        *,
        settings: Settings | None = None,
        on_trace: TraceHook | None = None,
        **options: Unpack[MibgasOptions],
    ) -> None:
        given_identity(identity).check_validity()
        settings = given_settings(settings)
        name = getattr(environment, "name", environment)
        changes: dict[str, Any] = dict(options)
        if options.get("url") and name in BY_NAME:
            # That address is another one of the named environment.
            changes.setdefault("env", name)
        settings = settings.replace(mibgas=settings.mibgas.replace(**changes))
        self._services = Services.prepare(environment, identity, settings, on_trace)
        self.url = self._services.target.url
        self.umm = Publisher(self._services)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection."""
        self._services.close()

    @property
    def is_production(self) -> bool:
        """True for every address but pre-production's and this machine's."""
        return self._services.target.is_production

    def whoami(self) -> User:
        """Give the agent, and the rights of the certificate."""
        return self._services.user()

    def languages(self) -> Languages:
        """List the languages to choose from."""
        return self._services.languages()

    def select_language(self, code: str) -> None:
        """Choose the language of MIBGAS's texts, such as `en`."""
        self._services.select_language(code)

    def queries(self) -> Directory:
        """List the queries that the agent may run."""
        return self._services.directory()

    def describe(self, code: int) -> Configuration:
        """Give a query's parameters and columns."""
        return self._services.configuration(code)

    @overload
    def query(self, code: int, /, *, expect: type[R], **values: ParameterValue) -> R: ...
    @overload
    def query(
        self, code: int, /, *, expect: None = None, **values: ParameterValue
    ) -> QueryResult: ...
    def query(self, code: int, /, *, expect: Any = None, **values: ParameterValue) -> QueryResult:
        """Run a query. It gives a QueryTable, an Attachment or a session's results.

        `expect` names that type, for type checkers, and any other raises UsageError. A day may be
        `today`, `yesterday` or `-7`. An agent's code that is left out is the caller's.
        """
        check_type("expect", expect, type)
        result = self._ask(self.describe(code), values, self._services.clock.now())
        if expect and not isinstance(result, expect):
            raise UsageError(f"query {code} gives {type(result).__name__}, not {expect.__name__}")
        return result

    def query_range(
        self,
        code: int,
        /,
        first: date | str,
        last: date | str,
        *,
        over: str | Iterable[str] = (),
        progress: Progress | None = None,
        **values: ParameterValue,
    ) -> QueryRange:
        """Run a query for each day, or once if it takes a range. A failure on any day raises.

        Of several dates without a value, `over` names the one that takes the days, or the two
        that take the first and the last.
        """
        now = self._services.clock.now()
        days = days_of(first, last, now)
        configuration = self.describe(code)
        names = day_parameters(configuration, values, _several(over or ()))
        return run_range(
            # With one `now`, a value of `today` stays the same day in a run that passes midnight.
            lambda asked: self._ask(configuration, {**values, **asked}, now),
            names,
            days,
            is_not_published=Fetcher(self._services).is_not_published,
            settings=self._services.settings,
            progress=progress or no_progress,
        )

    def _ask(
        self, configuration: Configuration, values: dict[str, ParameterValue], now: datetime
    ) -> QueryResult:
        for name in parameters.agent_parameters(configuration, values):
            values[name] = self._services.agent
        request = parameters.request_for(configuration, values, now)
        try:
            return self._run(configuration, request)
        except SoapFault as fault:
            given = {cell.name for cell in request.parameters}
            absent = [field.name for field in configuration.parameters if field.name not in given]
            if absent and fault.code == "ErrorParametros":
                raise SoapFault(f"{fault} (left out: {', '.join(absent)})", fault.code) from None
            raise

    def _run(self, configuration: Configuration, request: QueryRequest) -> QueryResult:
        if not configuration.type:
            raise BadReply(f"MIBGAS does not state the type of query {request.code}")
        if parameters.is_table(configuration.type):
            return self._services.table(request)
        if parameters.is_results(configuration.type):
            return self._services.session(request)
        return self._services.attachment(request)

    def file_types(self, mode: Literal["manual", "automatic"] = "manual") -> FileTypes:
        """List the types of results files."""
        return self._services.file_types(mode)

    def new_files(self, cursor: int, patterns: Iterable[str]) -> NewFiles:
        """Poll once. Keeping to the period is then up to the caller; `sync` does it."""
        return self._services.new_files(cursor, _several(patterns))

    def new_billing_files(self, cursor: int | None, scopes: Iterable[str] = ()) -> NewBillingFiles:
        """Poll once for billing documents. The first cursor is None."""
        return self._services.new_billing_files(cursor, _several(scopes))

    def remit_file(
        self, number: int, part: Literal["submission", "receipt"] = "submission"
    ) -> Attachment:
        """Fetch one file that MIBGAS sent to ACER, or ACER's receipt."""
        return self._services.remit_file(number, part)

    def download(
        self,
        pattern: str,
        first: date | str,
        last: date | str,
        folder: files.FilePath,
        *,
        refresh: bool = True,
        progress: Progress | None = None,
    ) -> Downloads:
        """Fetch the latest version of each session's file of one type, or of `all`.

        Without `refresh`, a session that is in the folder is skipped, even if it was corrected.
        """
        download = RangeDownload.prepare(self._services, folder, first, last, progress)
        return download.sessions(pattern, refresh=refresh)

    def billing(
        self,
        first: date | str,
        last: date | str,
        folder: files.FilePath,
        *,
        scopes: Iterable[str] = (),
        formats: Iterable[str] = ("pdf", "xml"),
        refresh: bool = True,
        progress: Progress | None = None,
    ) -> Downloads:
        """Fetch the billing documents published on those days, with any corrections.

        Without `refresh`, a document that is in the folder is skipped, even if it was corrected.
        """
        wanted = {each.upper() for each in _several(formats)}
        if not wanted or wanted - set(FORMATS):
            raise UsageError("formats must be pdf, xml or both")
        forms = [form for form in FORMATS if form in wanted]
        download = RangeDownload.prepare(self._services, folder, first, last, progress)
        return download.billing(_several(scopes), forms, refresh=refresh)

    def remit(
        self,
        first: date | str,
        last: date | str,
        folder: files.FilePath,
        *,
        progress: Progress | None = None,
    ) -> Downloads:
        """Fetch what MIBGAS reported to ACER on those days, and ACER's receipts."""
        return RangeDownload.prepare(self._services, folder, first, last, progress).remit()

    def sync(
        self,
        folder: files.FilePath,
        *,
        since: date | str | None = None,
        remit: bool = False,
        progress: Progress | None = None,
    ) -> SyncState:
        """Run one round. A failed poll raises, once all that was owed has been tried."""
        return self._sync(folder, since, remit, progress).once()

    def sync_forever(
        self,
        folder: files.FilePath,
        *,
        since: date | str | None = None,
        remit: bool = False,
        progress: Progress | None = None,
    ) -> Iterator[SyncState]:
        """Run a round in each period, until a certificate or the folder fails."""
        return self._sync(folder, since, remit, progress).forever()

    def _sync(
        self,
        folder: files.FilePath,
        since: date | str | None,
        remit: bool,
        progress: Progress | None,
    ) -> Sync:
        path = files.as_path(folder)
        if since is not None:
            since = periods.parse_day(since, periods.MADRID, self._services.clock.now())
        return Sync(self._services, path, since, remit, progress or no_progress)


def _several(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(map(str, names))
