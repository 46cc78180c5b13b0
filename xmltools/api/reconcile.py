"""Check files against each other: requests against answers, trades against invoices."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.options import Options
from xmltools.api.reports import load_and_ask, question
from xmltools.api.results import Result
from xmltools.errors import UsageError
from xmltools.loader.archive import Pairs
from xmltools.loader.documents import Sources
from xmltools.output.formats import encode, flattened, format_of
from xmltools.pipeline.inquiries import Inquiry, Question, Report, outcome_counts
from xmltools.sheets.sources import SheetSource
from xmltools.tables.columns import Table
from xmltools.wording import counted

_SETTLED = ("accepted", "agrees")
"""The outcomes that need no attention."""


class Reconciliation(Result):
    """What `reconcile` found. A row that was sent has its `outcome`, with the reasons."""

    _title = "Reconciliation"
    _command = "reconcile"

    def __init__(self, reports: Sequence[Report], asked: Question) -> None:
        super().__init__(reports, asked)
        outcomes = Counter(row.get("outcome") for table in self._tables for row in table.rows)
        self.accepted: int = outcomes["accepted"]
        """How many of the rows that were sent are accepted."""
        self.rejected: int = outcomes["rejected"]
        """How many are rejected, with those that were sent again since."""
        self.unanswered: int = outcomes["unanswered"]
        """How many have no clear answer. They may be live."""

    @property
    def attention(self) -> list[dict[str, Any]]:
        """Those of `rows` whose outcome is neither `accepted` nor `agrees`."""
        return flattened(self._attention_tables())

    def attention_text(self) -> str:
        """List the rows that need attention and count the rest, as the command prints them."""
        tables = self._attention_tables()
        text = encode(tables, "table", self._asked.settings).decode()
        rest = sum(len(each.rows) for each in self._tables) - sum(len(each.rows) for each in tables)
        if rest:
            rows = counted(rest, "other row" if tables else "row")
            text += f"{rows} {'needs' if rest == 1 else 'need'} no attention (--all lists all)\n"
        return text

    def _attention_tables(self) -> list[Table]:
        tables = []
        for table in self._tables:
            rows = [row for row in table.rows if row.get("outcome") not in _SETTLED]
            if rows:
                tables.append(replace(table, rows=rows))
        return tables

    def _headlines(self) -> list[str]:
        sent = self.accepted + self.rejected + self.unanswered
        counts = outcome_counts(self.accepted, self.rejected, self.unanswered)
        others = super()._headlines()
        return [counts, *others] if sent or not others else others

    def save(
        self,
        output: files.FilePath | None = None,
        *,
        rejected: files.FilePath | None = None,
        accepted: files.FilePath | None = None,
        form: str | None = None,
        force: bool = False,
    ) -> None:
        """Write all rows, the rejected ones to build again, and the offers that stand.

        `form` is that of `output`, if its name does not say it. Either all files are written
        or none. If the offers in `accepted` are incomplete or in doubt, `in_doubt` becomes true.
        """
        paths = [Path(path).absolute() for path in (output, rejected, accepted) if path]
        if len(set(paths)) < len(paths):
            raise UsageError("each output needs a file of its own")
        contents = self._contents(output, form)
        for path, tables in ((rejected, self._to_correct), (accepted, self._standing)):
            if path:
                form = format_of(path, ("xlsx", "csv"))
                contents[Path(path)] = encode(tables(), form, self._asked.settings)
        files.write_all(contents, force=force)

    def _to_correct(self) -> list[Table]:
        shown = {table.name for table in self._tables}
        tables = [t for report in self._reports for t in report.rejected if t.name in shown]
        # An empty sheet is written too, so that yesterday's is not built again.
        return [table for table in tables if table.rows] or tables[:1]

    def _standing(self) -> list[Table]:
        listers = [report.accepted for report in self._reports if report.accepted]
        reports = [lister() for lister in listers] or [self._no_offers()]
        self._notes += [note for each in reports for note in each.notes if note not in self._notes]
        self.in_doubt |= any(report.is_in_doubt for report in reports)
        return [table for report in reports for table in report.tables]

    def _no_offers(self) -> Report:
        """The sheet of offers keeps its header when no file is of a market that has them."""
        report = catalog.market_named("lts").reconcile(Inquiry.of(self._asked))
        assert report.accepted is not None
        return report.accepted()


def reconcile(
    sources: Sources = (),
    *,
    pairs: Pairs = (),
    kind: str | None = None,
    first: date | None = None,
    last: date | None = None,
    at: datetime | None = None,
    sides: SheetSource | None = None,
    **options: Unpack[Options],
) -> Reconciliation:
    """Join requests with their answers, and check what one file says against another.

    `pairs` names the answer of a request where the files leave it open. `first` and `last` are
    days of delivery. `at` stands for now, so files written later do not count. `sides` is a sheet
    with the side of screen trades.
    Raises InvalidMessage if a file cannot be read, or if files cannot belong together.
    """
    asked = question(options, kind, first, last, at, sides)
    return Reconciliation(load_and_ask("reconcile", sources, pairs, asked), asked)
