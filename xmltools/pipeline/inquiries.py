"""How a market answers `reconcile` and `position`: it takes an Inquiry and gives a Report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, Generic, Self

from xmltools.findings import Finding
from xmltools.pipeline.reading import Checked, Content
from xmltools.settings import Settings
from xmltools.tables.columns import Table
from xmltools.wording import counted

if TYPE_CHECKING:  # `validate` starts sooner without the code that reads sheets.
    from xmltools.pipeline.sidecars import Record
    from xmltools.sheets.sources import SheetSource
    from xmltools.tables.loads import Scope
    from xmltools.tables.overview import Overview


@dataclass(frozen=True)
class TradeSheets:
    """The sheets of `--trades`, with the `--set` and the `--sheet` that apply to each."""

    sources: Sequence["SheetSource"]
    values: Mapping[str, Any] | None = None
    worksheet: str | None = None


@dataclass(frozen=True)
class Question:
    """What the user asked about some folders."""

    settings: Settings
    at: datetime
    """The time that counts as now."""
    _: KW_ONLY
    is_at_given: bool = False
    """Whether the user chose `at`. Files that were written later then do not count."""
    kind: str | None = None
    """The only kind of rows that is wanted. The caller drops any other table."""
    first: date | None = None
    last: date | None = None
    sides: "SheetSource | None" = None
    """A sheet with the side of the trades whose files show none."""
    trades: TradeSheets | None = None

    @property
    def is_narrow(self) -> bool:
        """Whether it is about some days or one kind only."""
        return bool(self.first or self.last or self.kind)

    def covers(self, day: date) -> bool:
        """Tell whether the day is within `--from` and `--to`."""
        return (self.first or day) <= day <= (self.last or day)

    def is_later(self, time: datetime | None) -> bool:
        """Tell whether something happened after the time that the user gave."""
        if time is None or not self.is_at_given:
            return False
        # `--at` is typed in whole seconds or minutes, and files have fractions.
        return time.replace(microsecond=0) > self.at


@dataclass(frozen=True)
class Inquiry(Question, Generic[Content]):
    """A question, with one market's files."""

    files: Sequence[Checked[Content]] = ()
    """None has an error. Each message is here once, unless `send --again` handed it over again."""
    set_aside: Sequence[Checked[Content]] = ()
    """The copies of those files, and their earlier versions."""
    pairs: Sequence[tuple[Checked[Content], Checked[Content]]] = ()
    """Each request that the user paired with an answer. Both are among the files above."""
    couple: Sequence[Checked[Content]] = ()
    """The two files that the user named, if there are just two."""
    records: Mapping[str, Sequence["Record"]] = field(default_factory=dict)
    """By the path of a request, what `send` and `resolve` have recorded of it, in order."""
    is_incomplete: bool = False
    """Whether a request that went up is missing from the folders, or a part of a file is unread."""

    @classmethod
    def of(cls, question: Question, **files: Any) -> Self:
        """Join a question and the files. The keywords are the fields above."""
        asked = {each.name: getattr(question, each.name) for each in fields(Question)}
        return cls(**asked, **files)


@dataclass
class Report:
    """One market's answer."""

    tables: list[Table] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    """An error here means that the files cannot be used: nothing is shown or written."""
    disagreements: list[Finding] = field(default_factory=list)
    """Errors where two sources disagree. The rows are still shown, and the command exits 1."""
    is_in_doubt: bool = False
    """Whether something is unanswered, awaited or unknown. The command exits 4."""
    summary: list[str] = field(default_factory=list)
    """The result in a line or two."""
    notes: list[str] = field(default_factory=list)
    overview: Callable[[], "Overview"] | None = None
    """Called for a workbook only. The caller adds the summary, the notes and the findings."""
    rejected: list[Table] = field(default_factory=list)
    """For `--rejected`: the rows to correct and send again. A table may be empty."""
    accepted: Callable[[], "Report"] | None = None
    """For `--accepted`: the offers that stand, with their own notes and doubt."""
    scopes: Callable[[], list["Scope"]] = list
    """For `--into`: each kind's rows, even if there are none, and what they replace."""


def outcome_counts(accepted: int, rejected: int, unanswered: int) -> str:
    """Say in one line what became of the rows that were sent."""
    rows = counted(accepted + rejected + unanswered, "row")
    return f"{rows}: {accepted} accepted, {rejected} rejected, {unanswered} unanswered"
