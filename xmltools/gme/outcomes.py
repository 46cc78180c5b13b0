"""The record that reconciling fills in: one line for each thing sent."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from xmltools.findings import Finding, Place, warning
from xmltools.gme.sheets import REASON_COLUMNS
from xmltools.pipeline.inquiries import Report
from xmltools.pipeline.kinds import Listing, MessageKind
from xmltools.pipeline.listing import FILE
from xmltools.pipeline.reading import Checked
from xmltools.tables.columns import CellType, Column, Table


class Verdict(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    UNANSWERED = "unanswered"


_ADDED = (
    Column("outcome", CellType.WORD),
    Column("offer_id", CellType.CODE),
    *REASON_COLUMNS,
)
MATCH_COLUMNS = (
    Column("matched_quantity", CellType.INTEGER),
    Column("matched_mwh", CellType.NUMBER),
)


@dataclass
class Outcomes:
    listing: Listing
    lines: dict[MessageKind, list[dict[str, Any]]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def open(self, request: Checked, kinds: Any) -> dict[int, dict[str, Any]]:
        """Enter a request's rows as unanswered, and give them by the id of their model."""
        opened = {}
        for kind in getattr(kinds, "kinds", kinds):
            for model, values in kind.rows(request.message, self.listing) if kind.builder else ():
                line = dict.fromkeys(column.name for column in _ADDED) | values
                line |= {"outcome": Verdict.UNANSWERED, FILE.name: request.path}
                line["sender"] = request.message.sender.operator
                self.lines.setdefault(kind, []).append(line)
                opened[id(model)] = line
        for loss in self.listing.losses:
            message = f"{loss.message}, so they would not build the same request again"
            self.warn("not-tabular", message, request.path)
        self.listing.losses.clear()
        return opened

    def warn(self, rule: str, message: str, path: str) -> None:
        self.findings.append(warning(rule, message, Place(path)))

    def tables(self, only: Verdict | None = None) -> list[Table]:
        tables = []
        for kind, lines in self.lines.items():
            own = {column.name for column in kind.columns}
            added = [c for c in (*_ADDED, *MATCH_COLUMNS, FILE) if c.name in lines[0].keys() - own]
            if rows := [line for line in lines if only in (None, line["outcome"])]:
                tables.append(Table(kind.name, (*kind.columns, *added), rows))
        return tables

    def report(self) -> Report:
        """The rows with their outcomes, as `reconcile` shows them."""
        tables = self.tables()
        rejected = [_to_correct(table) for table in tables]
        is_in_doubt = bool(self.tables(Verdict.UNANSWERED))
        return Report(
            tables, self.findings, is_in_doubt=is_in_doubt, notes=self.notes, rejected=rejected
        )


def _to_correct(table: Table) -> Table:
    """Without `delivery_start`, which would contradict a corrected day or interval."""
    columns = [column for column in table.columns if column.name != "delivery_start"]
    return Table(table.name, columns, [r for r in table.rows if r["outcome"] is Verdict.REJECTED])


def distinct(files: Iterable[Checked], ledger: Outcomes) -> list[Checked]:
    """A message that was saved twice counts once."""
    first: dict[Any, Checked] = {}
    for file in files:
        if (earlier := first.setdefault(file.message, file)) is not file:
            ledger.notes.append(f"{file.path} repeats {earlier.path}, and counts once")
    return list(first.values())
