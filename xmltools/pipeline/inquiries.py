"""How a market answers `reconcile` and `position`: it takes an Inquiry and gives a Report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from importlib import import_module
from typing import TYPE_CHECKING, Any

from xmltools.findings import Finding
from xmltools.pipeline.reading import Checked
from xmltools.settings import Settings
from xmltools.tables.columns import Table

if TYPE_CHECKING:  # `validate` starts sooner without the code that reads sheets.
    from xmltools.pipeline.sidecars import Record
    from xmltools.sheets.sources import SheetSource
    from xmltools.tables.overview import Overview


@dataclass(frozen=True)
class Inquiry:
    """One market's files, and what the user asked about them."""

    settings: Settings
    at: datetime
    """The time that counts as now."""
    files: Sequence[Checked] = ()
    """None has an error. Of a file that has versions, only the latest is here."""
    superseded: Sequence[Checked] = ()
    """The earlier versions, and the copies of the latest."""
    pairs: Sequence[tuple[Checked, Checked]] = ()
    """Each request that the user paired with an answer. Both are in `files` too."""
    couple: Sequence[Checked] = ()
    """The two files that the user named, if there are just two."""
    records: Mapping[str, Sequence["Record"]] = field(default_factory=dict)
    """By the path of a request, what `send` and `resolve` have recorded of it, in order."""
    is_at_given: bool = False
    """Whether the user chose `at`. Files that were written later then do not count."""
    kind: str | None = None
    """The only kind of rows that is wanted. The caller drops any other table."""
    first: date | None = None
    last: date | None = None
    sides: "SheetSource | None" = None
    """A sheet with the side of the trades whose files show none."""

    def covers(self, day: date) -> bool:
        """Whether the day is within `--from` and `--to`."""
        return (self.first or day) <= day <= (self.last or day)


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


def later(module: str, name: str) -> Callable[..., Any]:
    """A function whose module is imported at the first call, so that `validate` starts fast."""
    return lambda *arguments: getattr(import_module(module), name)(*arguments)
