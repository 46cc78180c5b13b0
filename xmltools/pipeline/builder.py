"""The interface that a market implements, so that `building` can turn its sheets into requests."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, TypeAlias

from xmltools.findings import Finding, error
from xmltools.pipeline.context import Context
from xmltools.settings import Settings
from xmltools.tables.columns import Table
from xmltools.xml.model import Model

if TYPE_CHECKING:  # `validate` starts sooner without the code that reads sheets.
    from xmltools.sheets.records import SheetRecords

EarlierRow: TypeAlias = Mapping[str, Any]
"""A row as `reconcile`, `position` or `read` gives it, with its `file`."""
IsAllowed: TypeAlias = Callable[[type[Model], str, str], bool]
"""Tells whether there are official schemas, and they let a model's field have a text."""


class EarlierRequests(Protocol):
    """The files of `--against` or `--changes-from`, and those that wait in the outbox."""

    def rows(
        self, kind: str, days: Collection[date] = ()
    ) -> tuple[Sequence[EarlierRow], Sequence[Finding]]:
        """Return the rows of a kind, and the errors of the files that cannot be read.

        If `days` are given, the rows of other days may be left out.
        """


@dataclass(frozen=True)
class BuildJob:
    """A sheet that has been read, and what the user asked `build` to do with it."""

    records: "SheetRecords"
    settings: Settings
    at: datetime
    grouping: str | None = None
    """One of the builder's `groupings`, which puts all rows in one group."""
    max_per_file: int | None = None
    strict: bool = False
    again: bool = False
    """Whether the user wants rows that may have been sent already."""
    earlier: EarlierRequests | None = None
    changes_only: bool = False
    """Whether to write only the rows that differ from `earlier`."""
    outbox: Path | None = None
    """A folder whose files have not gone out yet."""
    archive: EarlierRequests | None = None
    """What `send` has kept. Without `earlier`, it tells which offers were sent or are active."""

    def is_waiting(self, path: str | None) -> bool:
        """Tell whether an earlier file is still in the outbox."""
        if not path:
            return False
        return Path(path).parent == self.outbox

    def add_error(
        self, rule: str, message: str, row: int | None = None, column: str | None = None
    ) -> None:
        """Add an error to the sheet's findings: on a cell, a row, a header or the whole sheet."""
        self.records.findings.append(error(rule, message, self.records.place(row, column)))


class SheetTransaction(NamedTuple):
    """What one row of a sheet asks of the exchange."""

    row: int
    """The row's index in the sheet."""
    model: Any
    """An instance of the builder's `model`. It lacks the value of each refused cell."""
    group: Hashable = None
    """The transactions of one group are written inside one element."""
    is_bound: bool = False
    """Whether its group must stay in one file."""


@dataclass
class Comparison:
    """The result of comparing a sheet with the earlier requests."""

    to_send: list[SheetTransaction] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    """For `--changes-from`: all `periods`, and those `to_send`, `unchanged` and `too_late`."""


class Builder(ABC):
    """Turns the rows of one sheet into messages. Each kind of request has a subclass."""

    model: ClassVar[type[Model]]
    """What a row becomes."""
    is_new_offer: ClassVar[bool] = False
    """Whether a row that is sent twice may trade twice."""
    groupings: ClassVar[tuple[str, ...]] = ()
    """The ways in which its rows can form a group, if they can."""
    day_field: ClassVar[str | None] = None
    """The field with a row's day. Earlier files are then read only for the days of the sheet."""

    def __init__(self, job: BuildJob) -> None:
        self.job = job
        self.records = job.records
        self.settings = job.settings

    @classmethod
    def optional_columns(cls, settings: Settings) -> Collection[str]:
        """Name the required columns that a sheet may lack, since the settings can fill them."""
        return ()

    @abstractmethod
    def make_transactions(self) -> list[SheetTransaction]:
        """Make a model of each row. Refuse a wrong cell on the sheet, and go on without it."""

    @abstractmethod
    def make_message(self, transactions: Sequence[SheetTransaction]) -> Model:
        """Put some or all of the transactions into one message."""

    @abstractmethod
    def summarize(self, models: Sequence[Any]) -> Table:
        """Return the totals that the user checks before sending."""

    def finish_message(self, message: Model, is_allowed: IsAllowed) -> Model:
        """Return a copy with what depends on the whole content of a file, or else the message."""
        return message

    def notes(self, context: Context) -> list[str]:
        """Return what else the user should know about `context.message`."""
        return []

    def check_against(
        self, transactions: Sequence[SheetTransaction], earlier: EarlierRequests
    ) -> list[Finding]:
        """Return what `--against` reports, beside the rows that were already sent."""
        return []

    def check_with_active(
        self, transactions: Sequence[SheetTransaction], earlier: EarlierRequests
    ) -> list[Finding]:
        """Return what is wrong with the rows beside the offers that are active."""
        return []


class RevisingBuilder(Builder):
    """For rows that replace earlier ones, so that a sheet is compared with the latest state."""

    state_kind: ClassVar[str]
    """The kind of `position` rows that hold the state."""
    skipped_rules: ClassVar[tuple[str, ...]]
    """The rules that do not apply when only the changes are written."""

    @abstractmethod
    def find_repeats(
        self, transactions: Sequence[SheetTransaction], state: Sequence[EarlierRow]
    ) -> list[Finding]:
        """Warn of each row that says the same as the state, for `--against`."""

    @abstractmethod
    def find_changes(
        self, transactions: Sequence[SheetTransaction], state: Sequence[EarlierRow]
    ) -> Comparison:
        """Choose the rows that differ from the state, for `--changes-from`."""
