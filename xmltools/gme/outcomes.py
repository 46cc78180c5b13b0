"""The rows of `reconcile` for both of GME's platforms: one for each thing sent."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Any

from xmltools import amounts, periods
from xmltools.findings import Finding, Place, error, warning
from xmltools.gme.envelope import Message
from xmltools.gme.rules import UPLOADED_TWICE
from xmltools.gme.sheets import REASON_COLUMNS
from xmltools.pipeline.checking import adjusted
from xmltools.pipeline.extras import with_extras
from xmltools.pipeline.inquiries import Report
from xmltools.pipeline.kinds import Listing, MessageKind
from xmltools.pipeline.reading import Checked
from xmltools.sheets.rules import NOT_TABULAR
from xmltools.tables.columns import FILE, CellType, Column, Table
from xmltools.tables.overview import Overview
from xmltools.wording import counted, first_few, for_shell, listed


class Verdict(StrEnum):
    """What became of a row. An unanswered row may be live."""

    ACCEPTED = "accepted"
    REJECTED = "rejected"
    UNANSWERED = "unanswered"


CLOCK_SLACK = timedelta(minutes=5)
"""How far the desk's clock may be ahead of GME's."""
_OUTCOME = (Column("outcome", CellType.WORD), Column("offer_id", CellType.CODE), *REASON_COLUMNS)
_MATCH = (Column("matched_quantity", CellType.INTEGER), Column("matched_mwh", CellType.NUMBER))
_PAIRING = (
    Column("paired_by", CellType.WORD),
    Column("answer_file", CellType.TEXT),
    Column("answered_at", CellType.INSTANT),
    Column("superseded_by", CellType.TEXT),
)
_LATER_OFFER = Column("later_offer", CellType.TEXT)
_BLANK = dict.fromkeys(column.name for column in _OUTCOME)
_NOT_TO_CORRECT = {"delivery_start", *(column.name for column in _PAIRING)}
"""`delivery_start` would contradict a corrected day or interval."""
_MOST_IDS = 10


@dataclass
class Outcomes:
    """A platform fills this in while it joins its files."""

    listing: Listing
    lines: dict[MessageKind, list[dict[str, Any]]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    disagreements: list[Finding] = field(default_factory=list)
    """The errors beside which the rows are still shown."""
    notes: list[str] = field(default_factory=list)
    _doubts: list[Finding] = field(default_factory=list)
    _extras: dict[MessageKind, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def add(
        self, kind: MessageKind, values: Mapping[str, Any], path: str, extras: Iterable[str] = ()
    ) -> dict[str, Any]:
        """Enter a row as unanswered. `extras` names the values that only an official schema has."""
        line = {**_BLANK, **values, "outcome": Verdict.UNANSWERED, FILE.name: path}
        self.lines.setdefault(kind, []).append(line)
        self._extras[kind].update(dict.fromkeys(extras))
        return line

    def add_request(
        self, request: Checked[Message], kinds: Iterable[MessageKind]
    ) -> dict[int, dict[str, Any]]:
        """Enter all rows of a request, and return them by the id of their model."""
        message = request.message
        added = {}
        for kind in kinds:
            if not kind.builder:
                continue
            rows, extra_columns = with_extras(kind.rows(message, self.listing), message, kind)
            extras = [column.name for column in extra_columns]
            for model, values in rows:
                added[id(model)] = self.add(kind, values, request.path, extras)
        self.cannot_hold([loss.message for loss in self.listing.losses], request.path)
        self.listing.losses.clear()
        return added

    def cannot_hold(self, losses: Iterable[str], path: str) -> None:
        """Warn of what a request has and its rows lack."""
        for loss in losses:
            self.warn(NOT_TABULAR, f"{loss}, so they would not build the same request again", path)

    def warn(self, rule: str, message: str, path: str) -> None:
        """Add a warning about a file."""
        self.findings.append(warning(rule, message, Place(path)))

    def doubt(self, rule: str, message: str, path: str) -> None:
        """Add a warning that puts the result in doubt."""
        self.warn(rule, message, path)
        self._doubts.append(self.findings[-1])

    @property
    def has_doubts(self) -> bool:
        """Whether there is such a warning that the user has not turned off."""
        return bool(adjusted(self._doubts, self.listing.settings))

    def unanswered_files(self) -> list[str]:
        """Give the file of each row that is unanswered."""
        return [row[FILE.name] for row in _having(self._all_rows(), Verdict.UNANSWERED)]

    def note_unanswered(self, paths: Iterable[str], *, has_unpaired: bool = False) -> None:
        """Name the requests that have no answer, and say in one line what to run."""
        paths = list(dict.fromkeys(paths))
        if not paths:
            return
        self.notes += first_few([f"{path} has no answer" for path in paths], "file")
        request = for_shell(paths[0]) if len(paths) == 1 else "REQUEST"
        resolve = (
            f"`xmltools resolve {request}` with --answer FILE, --accepted, --rejected or "
            "--not-uploaded"
        )
        pair = "`xmltools pair` on the same folders, or " if has_unpaired else ""
        self.notes.append(f"to resolve it, run {pair}{resolve}")

    def report_doubled(self, path: str, offer_ids: Sequence[object]) -> None:
        """Add the error about the offers that a second upload of a file has placed."""
        shown = [each for each in offer_ids if each is not None]
        if len(shown) > _MOST_IDS:
            shown = [*shown[:_MOST_IDS], "more"]
        ids = f" ({listed(shown, 'and')})" if shown else ""
        text = (
            f"was uploaded more than once, which placed {counted(len(offer_ids), 'more offer')}"
            f"{ids}; revoke what you do not want"
        )
        self.disagreements.append(error(UPLOADED_TWICE, text, Place(path)))

    def report(self) -> Report:
        """Give the rows with their outcomes, as `reconcile` shows them."""
        tables = [self._table(kind) for kind in self.lines]
        rows = self._all_rows()
        superseded = [row for row in rows if row.get("superseded_by")]
        if superseded:
            self.notes.append(
                f"--rejected leaves out {counted(len(superseded), 'row')} superseded or sent again "
                "since; the column superseded_by says where"
            )
        replaced = [row for row in rows if row.get("later_offer")]
        if replaced:
            self.notes.append(
                f"{counted(len(replaced), 'rejected offer')} may have been replaced on other "
                "terms; the column later_offer says where"
            )
        return Report(
            tables,
            self.findings,
            self.disagreements,
            is_in_doubt=self.has_doubts or bool(_having(rows, Verdict.UNANSWERED)),
            notes=self.notes,
            overview=self.overview,
            rejected=[_to_correct(table) for table in tables],
        )

    def overview(self) -> Overview:
        """Make the workbook's summary: unanswered files and rows to correct, then the counts."""
        attention: list[str | Table] = []
        counts = []
        for kind, lines in self.lines.items():
            unanswered = Counter(line[FILE.name] for line in _having(lines, Verdict.UNANSWERED))
            for path, count in unanswered.items():
                attention.append(f"{counted(count, 'row')} of {path} unanswered, and may be live.")
            rejected = _to_correct(self._table(kind))
            if rejected.rows:
                shown = {*kind.key, "outcome", "reason", "reason_text"} - {"operator"}
                columns = [column for column in rejected.columns if column.name in shown]
                attention.append(Table(f"Rejected: {kind.name}", columns, rejected.rows))
            by_verdict = {verdict.value: len(_having(lines, verdict)) for verdict in Verdict}
            counts.append({"kind": kind.name, **by_verdict})
        columns = [Column("kind", CellType.TEXT)]
        columns += [Column(verdict.value, CellType.INTEGER) for verdict in Verdict]
        totals = [Table("Rows sent", columns, counts)] if counts else []
        return Overview("Reconciliation", periods.ROME, attention, totals)

    def _all_rows(self) -> list[dict[str, Any]]:
        return [row for lines in self.lines.values() for row in lines]

    def _table(self, kind: MessageKind) -> Table:
        lines = self.lines[kind]
        added_names = lines[0].keys() - {column.name for column in kind.columns}
        possible = (*_OUTCOME, *_MATCH, FILE, *_PAIRING, _LATER_OFFER)
        added = [column for column in possible if column.name in added_names]
        for name in self._extras[kind]:
            added.append(Column(name, CellType.TEXT))
            for line in lines:
                line.setdefault(name, None)
        return Table(kind.name, (*kind.columns, *added), lines)


def _having(lines: Iterable[Mapping[str, Any]], verdict: Verdict) -> list[Mapping[str, Any]]:
    return [line for line in lines if line["outcome"] is verdict]


def _to_correct(table: Table) -> Table:
    columns = [column for column in table.columns if column.name not in _NOT_TO_CORRECT]
    rows = [row for row in _having(table.rows, Verdict.REJECTED) if not row.get("superseded_by")]
    return Table(table.name, columns, rows)


def later_offer(row: Mapping[str, Any], verdict: Verdict, path: str) -> str:
    """Describe an offer for the column `later_offer`."""
    with_id = f" as {row['offer_id']}" if row["offer_id"] else ""
    return f"{_plain(row['quantity'])} MW at {_plain(row['price'])} in {path}, {verdict}{with_id}"


def _plain(value: Decimal | int | None) -> str:
    return amounts.plain(value) if isinstance(value, Decimal) else str(value)
