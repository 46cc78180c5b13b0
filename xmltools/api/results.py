"""What `reconcile` and `position` return: the reports of all markets as one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from xmltools import files, periods
from xmltools.errors import UsageError
from xmltools.findings import Finding
from xmltools.output.formats import FORMATS, encode, flattened, format_of
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.inquiries import Question, Report
from xmltools.tables.loads import Scope
from xmltools.tables.overview import Mark, Overview
from xmltools.wording import counted, listed

_MARKS = {
    "rejected": Mark.REJECTED,
    "unanswered": Mark.IN_DOUBT,
    "in-doubt": Mark.IN_DOUBT,
    "total": Mark.TOTAL,
}


class Result:
    """Rows that were worked out from files, with all that was found on the way."""

    _title: str
    _command: str

    def __init__(self, reports: Sequence[Report], asked: Question) -> None:
        self._reports = reports
        self._asked = asked
        self._notes = [note for report in reports for note in report.notes]
        self._tables = []
        for table in (table for report in reports for table in report.tables):
            if asked.kind in (None, table.name):
                self._tables.append(table)
            elif table.rows:
                self._notes.append(f"{counted(len(table.rows), 'row')} of {table.name} left out")
        found = (each for report in reports for each in (*report.findings, *report.disagreements))
        self.findings: tuple[Finding, ...] = tuple(adjusted(found, asked.settings))
        """The warnings, and an error wherever two sources disagree."""
        self.disagrees: bool = any(finding.is_error for finding in self.findings)
        """Whether two sources disagree."""
        self.in_doubt: bool = any(report.is_in_doubt for report in reports)
        """Whether anything is unanswered, awaited or unknown."""

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Each row has its `kind`, and the columns of that kind."""
        return flattened(self._tables)

    @property
    def summary(self) -> str:
        """The result and its notes, as the command prints them."""
        lines = [*self._headlines(), *(f"note: {note}" for note in self._notes)]
        return "".join(f"{line}\n" for line in lines)

    def to_bytes(self, form: str) -> bytes:
        """Give the rows as `table`, `csv`, `json` or `xlsx`. A workbook opens on a summary."""
        if form not in FORMATS:
            raise UsageError(f"form must be {listed(FORMATS)}")
        overview = self._overview() if form == "xlsx" else None
        # A kind without rows does not make the user choose between kinds.
        tables = [table for table in self._tables if table.rows] or self._tables[:1]
        return encode(tables, form, self._asked.settings, overview)

    def _contents(self, output: files.FilePath | None, form: str | None) -> dict[Path, bytes]:
        return {files.as_path(output): self.to_bytes(form or format_of(output))} if output else {}

    def _scopes(self) -> list[Scope]:
        scopes = [scope for report in self._reports for scope in report.scopes()]
        return [scope for scope in scopes if self._asked.kind in (None, scope.table.name)]

    def _headlines(self) -> list[str]:
        return [line for report in self._reports for line in report.summary]

    def _overview(self) -> Overview:
        parts = [report.overview() for report in self._reports if report.overview]
        # As sentences, since a column of long messages would shrink the whole printed page.
        errors = [str(finding) for finding in self.findings if finding.is_error]
        warnings = [str(finding) for finding in self.findings if not finding.is_error]

        def mark(row: Mapping[str, Any]) -> Mark | None:
            for part in parts:
                if own := part.mark(row):
                    return own
            return _MARKS.get(row.get("outcome") or row.get("state") or "")

        attention = [each for part in parts for each in part.attention]
        notes = [each for part in parts for each in part.notes]
        return replace(
            parts[0] if len(parts) == 1 else Overview(self._title, periods.ROME),
            attention=[*errors, *attention, *warnings],
            notes=[*self._headlines(), *notes, *self._notes],
            totals=[each for part in parts for each in part.totals],
            charts=[each for part in parts for each in part.charts],
            pivots=[each for part in parts for each in part.pivots],
            mark=mark,
        )
