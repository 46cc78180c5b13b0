"""The end of the day: what became of each row that was sent."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from xmltools import catalog, files
from xmltools.api.options import Options, settings_from
from xmltools.api.sources import Sources, check_history, expanded
from xmltools.errors import InvalidMessage, UsageError
from xmltools.findings import Finding, failed
from xmltools.gme.lts import pairing as lts
from xmltools.gme.mte import matching as mte
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.kinds import Listing
from xmltools.pipeline.outputs import encode, flattened, format_of
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.rules import adjusted
from xmltools.settings import Settings
from xmltools.tables.columns import Table
from xmltools.wording import counted


class Reconciliation:
    """What `reconcile` found."""

    def __init__(self, ledger: Outcomes, kind: str | None) -> None:
        self._ledger, self._kind = ledger, kind
        self._settings = ledger.listing.settings
        self.findings: tuple[Finding, ...] = tuple(adjusted(ledger.findings, self._settings))
        self.rows: list[dict[str, Any]] = flattened(self._tables())
        """One for each thing sent: its `kind`, its columns, and its `outcome` with the reasons."""
        outcomes = Counter(row["outcome"] for row in self.rows)
        self.accepted = outcomes[Verdict.ACCEPTED]
        self.rejected = outcomes[Verdict.REJECTED]
        self.unanswered = outcomes[Verdict.UNANSWERED]

    def _tables(self, only: Verdict | None = None) -> list[Table]:
        return [table for table in self._ledger.tables(only) if self._kind in (None, table.name)]

    @property
    def summary(self) -> str:
        notes = list(self._ledger.notes)
        for table in self._ledger.tables():
            if self._kind not in (None, table.name):
                notes.append(f"{counted(len(table.rows), 'row')} of {table.name} left out")
        offers = [r for r in self.rows if r["kind"] == "lts-offer" and r["outcome"] == "accepted"]
        if without_id := sum(row["offer_id"] is None for row in offers):
            notes.append(f"GME gave no id for {counted(without_id, 'accepted offer')}")
        counts = f"{self.accepted} accepted, {self.rejected} rejected, {self.unanswered} unanswered"
        lines = [f"{counted(len(self.rows), 'row')}: {counts}", *(f"note: {n}" for n in notes)]
        return "".join(f"{line}\n" for line in lines)

    def save(
        self,
        output: files.FilePath | None = None,
        *,
        rejected: files.FilePath | None = None,
        accepted: files.FilePath | None = None,
        force: bool = False,
    ) -> None:
        """Write all rows, the rejected ones to build again, and the ids of the accepted offers."""
        self._save(output, format_of(output) if output else "", rejected, accepted, force)

    def _encoded(self, form: str) -> bytes:
        return encode(self._tables(), form, self._settings)

    def _save(
        self,
        output: files.FilePath | None,
        form: str,
        rejected: files.FilePath | None,
        accepted: files.FilePath | None,
        force: bool,
    ) -> None:
        paths = [Path(path).absolute() for path in (output, rejected, accepted) if path]
        if len(set(paths)) < len(paths):
            raise UsageError("each output needs a file of its own")
        contents = {Path(output): self._encoded(form)} if output else {}
        # With nothing rejected the sheet is still written, lest yesterday's be built again.
        empty = [Table(table.name, table.columns, []) for table in self._tables()[:1]]
        for path, tables in (
            (rejected, list(map(_to_correct, self._tables(Verdict.REJECTED) or empty))),
            (accepted, [lts.accepted_offers(self._ledger)]),
        ):
            if path:
                contents[Path(path)] = encode(
                    tables, format_of(path, ("xlsx", "csv")), self._settings
                )
        files.write_all(contents, force=force)


def _to_correct(table: Table) -> Table:
    """Without `delivery_start`, which would contradict a corrected day or interval."""
    return replace(table, columns=[c for c in table.columns if c.name != "delivery_start"])


def _checked_pair(pair: Any, settings: Settings) -> tuple[Checked, Checked]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise UsageError("pairs must be a list of (request, acknowledgement)")
    request, reply = check_history(pair, settings)
    return request, reply


def reconcile(
    sources: Sources = (),
    *,
    pairs: Iterable[tuple[files.Source, files.Source]] = (),
    kind: str | None = None,
    **options: Unpack[Options],
) -> Reconciliation:
    """Join requests with their answers: MTE files by their references, LTS files as `pairs` say.

    Raises InvalidMessage if a file cannot be read, or if files cannot belong together.
    """
    settings = settings_from(options)
    if kind:
        catalog.find_message_kind(kind, is_sheet=True)
    paired = [_checked_pair(pair, settings) for pair in pairs]
    others = list(check_history(expanded(sources, allow_empty=True), settings))
    everything = [*(file for pair in paired for file in pair), *others]
    if not everything:
        raise UsageError("nothing to reconcile; name MTE files or folders, or an LTS pair")
    ledger = Outcomes(Listing(settings), findings=[f for file in everything for f in file.findings])
    if not failed(ledger.findings):
        of_market = {
            name: [file for file in others if catalog.type_of(file.message).name == name]
            for name in ("lts", "mte")
        }
        lts.reconcile(paired, of_market["lts"], ledger)
        mte.reconcile(of_market["mte"], ledger)
    if failed(findings := adjusted(ledger.findings, settings)):
        raise InvalidMessage(findings)
    return Reconciliation(ledger, kind)
