"""The one object that a program needs for MIBGAS."""

import time
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime
from datetime import time as time_of_day
from decimal import Decimal
from typing import Any, Literal, Self, TypeAlias, TypeVar, Unpack, overload

from xmltools import files
from xmltools.errors import UsageError, check_type
from xmltools.mibgas.downloads.day_range import Downloads, Run
from xmltools.mibgas.downloads.fetching import FORMATS
from xmltools.mibgas.downloads.saving import Progress
from xmltools.mibgas.downloads.status import SyncState
from xmltools.mibgas.downloads.sync import Sync
from xmltools.mibgas.faults import BadReply, SoapFault
from xmltools.mibgas.messages.account import Languages, User
from xmltools.mibgas.messages.files import FileTypes, NewBillingFiles, NewFiles
from xmltools.mibgas.messages.queries import Configuration, Directory, QueryRequest, QueryTable
from xmltools.mibgas.soap import parameters
from xmltools.mibgas.soap.environments import BY_NAME, Environment
from xmltools.mibgas.soap.services import Attachment, Services, SessionResults
from xmltools.mibgas.umm.publishing import Publisher
from xmltools.net.identity import Identity, given_identity
from xmltools.net.trace import TraceHook
from xmltools.settings import Settings, given_settings
from xmltools.settings.mibgas import MibgasOptions

QueryResult: TypeAlias = QueryTable | Attachment | SessionResults
ParameterValue: TypeAlias = str | int | Decimal | date | time_of_day | None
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
        _clock: Callable[[], datetime] = lambda: datetime.now(UTC),
        _sleep: Callable[[float], None] = time.sleep,
        **options: Unpack[MibgasOptions],
    ) -> None:
        given_identity(identity).check_validity()
        settings = given_settings(settings)
        name = getattr(environment, "name", environment)
        own = {"env": name} if options.get("url") and name in BY_NAME else {}
        settings = settings.replace(mibgas=settings.mibgas.replace(**{**own, **options}))
        self._services = Services(environment, identity, settings, _sleep, on_trace)
        self._clock = _clock
        self.url = self._services.url
        self.umm = Publisher(self._services, _clock)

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
        """The agent, and the rights of the certificate."""
        return self._services.user()

    def languages(self) -> Languages:
        """The languages to choose from."""
        return self._services.languages()

    def select_language(self, code: str) -> None:
        """Choose the language of MIBGAS's texts, such as `en`."""
        self._services.select_language(code)

    def queries(self) -> Directory:
        """The queries that the agent may run."""
        return self._services.directory()

    def describe(self, code: int) -> Configuration:
        """A query's parameters and columns."""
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
        configuration = self.describe(code)
        for name in parameters.agent_parameters(configuration, values):
            values[name] = self._services.agent
        request = parameters.request_for(configuration, values, self._clock())
        try:
            result = self._run(configuration, request)
        except SoapFault as fault:
            given = {cell.name for cell in request.parameters}
            absent = [field.name for field in configuration.parameters if field.name not in given]
            if absent and fault.code == "ErrorParametros":
                raise SoapFault(f"{fault} (left out: {', '.join(absent)})", fault.code) from None
            raise
        if expect and not isinstance(result, expect):
            raise UsageError(f"query {code} gives {type(result).__name__}, not {expect.__name__}")
        return result

    def _run(self, configuration: Configuration, request: QueryRequest) -> QueryResult:
        if not configuration.type:
            raise BadReply(f"MIBGAS does not state the type of query {request.code}")
        if parameters.is_table(configuration.type):
            return self._services.table(request)
        if parameters.is_results(configuration.type):
            return self._services.session(request)
        return self._services.attachment(request)

    def file_types(self, mode: Literal["manual", "automatic"] = "manual") -> FileTypes:
        """The types of results files."""
        return self._services.file_types(mode)

    def new_files(self, cursor: int, patterns: Iterable[str]) -> NewFiles:
        """One poll. Keeping to the period is then up to the caller; `sync` does it."""
        return self._services.new_files(cursor, _several(patterns))

    def new_billing_files(self, cursor: int | None, scopes: Iterable[str] = ()) -> NewBillingFiles:
        """One poll for billing documents. The first cursor is None."""
        return self._services.new_billing_files(cursor, _several(scopes))

    def remit_file(
        self, number: int, part: Literal["submission", "receipt"] = "submission"
    ) -> Attachment:
        """One file that MIBGAS sent to ACER, or ACER's receipt."""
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
        """The latest version of each session's file of one type, or of `all`.

        Without `refresh`, a session that is in the folder is skipped, even if it was corrected.
        """
        return Run(self._services, folder, first, last, progress, self._clock()).sessions(
            pattern, refresh=refresh
        )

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
        """The billing documents published on those days, with any corrections.

        Without `refresh`, a document that is in the folder is skipped, even if it was corrected.
        """
        wanted = {each.upper() for each in _several(formats)}
        if not wanted or wanted - set(FORMATS):
            raise UsageError("formats must be pdf, xml or both")
        run = Run(self._services, folder, first, last, progress, self._clock())
        return run.billing(
            _several(scopes), [form for form in FORMATS if form in wanted], refresh=refresh
        )

    def remit(
        self,
        first: date | str,
        last: date | str,
        folder: files.FilePath,
        *,
        progress: Progress | None = None,
    ) -> Downloads:
        """What MIBGAS reported to ACER on those days, and ACER's receipts."""
        return Run(self._services, folder, first, last, progress, self._clock()).remit()

    def sync(
        self,
        folder: files.FilePath,
        *,
        since: date | str | None = None,
        remit: bool = False,
        progress: Progress | None = None,
    ) -> SyncState:
        """One round. A failed poll raises, once all that was owed has been tried."""
        return Sync(self._services, self._clock, folder, since, remit, progress).once()

    def sync_forever(
        self,
        folder: files.FilePath,
        *,
        since: date | str | None = None,
        remit: bool = False,
        progress: Progress | None = None,
    ) -> Iterator[SyncState]:
        """A round in each period. Only a failure of a certificate or of the folder ends it."""
        return Sync(self._services, self._clock, folder, since, remit, progress).forever()


def _several(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(map(str, names))
