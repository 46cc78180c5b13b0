"""Messages to tables, one for each kind of row."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from xmltools.files.rules import CONFLICTING_FILES
from xmltools.findings import Finding, Place, Severity, error
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.extras import with_extras
from xmltools.pipeline.kinds import Listing, MessageKind
from xmltools.settings import Settings
from xmltools.sheets.rules import NOT_TABULAR
from xmltools.tables.columns import FILE, Column, Table


class Tables:
    """Collects the rows of any number of messages."""

    def __init__(self, settings: Settings, *, with_file: bool = False) -> None:
        self._listing = Listing(settings)
        self._with_file = with_file
        self._rows: dict[MessageKind, list[dict[str, Any]]] = {}
        self._more: dict[MessageKind, dict[str, Column]] = {}
        self._losses: list[tuple[MessageKind, str | None, str]] = []
        self._first: dict[tuple[Any, ...], tuple[dict[str, Any], str | None]] = {}
        self._possible: list[MessageKind] = []
        self.repeats: Counter[MessageKind] = Counter()
        """How many rows of each kind were left out, as they count once and had been seen."""
        self.conflicts: list[Finding] = []

    def add(self, message: Any, document_type: DocumentType, path: str | None = None) -> None:
        """Add the rows of a message."""
        self._possible = self._possible or list(document_type.kinds)
        for kind in document_type.kinds:
            found, extra = with_extras(kind.rows(message, self._listing), message, kind)
            rows = [row.values for row in found]
            if kind.counts_once:
                rows = [row for row in rows if self._is_new(kind, row, path)]
            if self._with_file:
                rows = [row | {FILE.name: path} for row in rows]
            if rows:
                self._rows.setdefault(kind, []).extend(rows)
                more = self._more.setdefault(kind, {})
                more |= {column.name: column for column in (*kind.more_columns(message), *extra)}
            self._losses += [(kind, path, loss.message) for loss in self._listing.losses]
            self._listing.losses.clear()

    def _is_new(self, kind: MessageKind, row: dict[str, Any], path: str | None) -> bool:
        key = (kind, *(row[name] for name in kind.key))
        first, there = self._first.setdefault(key, (row, path))
        if first != row:
            names = ", ".join(f"{name} {row[name]}" for name in kind.key)
            message = f"{there or 'an earlier row'} gives other values for {names}"
            self.conflicts.append(error(CONFLICTING_FILES, message, Place(path)))
        elif first is not row:
            self.repeats[kind] += 1
        return first is row

    @property
    def kinds(self) -> list[MessageKind]:
        """Those that have rows. If none has, the first that a message could have had."""
        return list(self._rows) or self._possible[:1]

    def table(self, kind: MessageKind) -> Table:
        """Give all rows of one kind."""
        more = self._more.get(kind, {})
        rows = self._rows.get(kind, [])
        columns = (*kind.columns, *more.values())
        if self._with_file:
            columns += (FILE,)
        if more:
            blank = dict.fromkeys(column.name for column in columns)
            rows = [blank | row for row in rows]
        return Table(kind.name, columns, rows)

    def losses(self, kinds: Iterable[MessageKind], severity: Severity) -> list[Finding]:
        """Report what the rows of these kinds leave out of their messages."""
        wanted = set(kinds)
        way_out = "use --format json (to_json), without --kind"
        findings = (
            Finding(severity, NOT_TABULAR, f"{loss}; {way_out}", Place(path))
            for kind, path, loss in self._losses
            if kind in wanted
        )
        return list(dict.fromkeys(findings))
