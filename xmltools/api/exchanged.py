"""One request to GME, or one reply, as `send` and `resolve` handle it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

from xmltools import catalog, files
from xmltools.api.reconcile import Reconciliation
from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import UNEXPECTED_MESSAGE
from xmltools.findings import Finding
from xmltools.gme import envelope
from xmltools.gme.platform import Fit, GmeMarket
from xmltools.gme.rules import UNKNOWN_OFFER
from xmltools.loader.documents import documents_in
from xmltools.loader.needed import compacted
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked, check, load_accepted
from xmltools.pipeline.sidecars import Record
from xmltools.settings import Settings

Ask: TypeAlias = Callable[[str, Sequence[str]], int | None]
"""Puts a question and its choices to a person. Gives the index of one, or None for none."""


@dataclass(frozen=True)
class Exchanged:
    """A readable file, with the very bytes that were read."""

    file: Checked
    data: bytes
    market: GmeMarket[Any]
    settings: Settings

    @property
    def path(self) -> Path:
        """Where it was read."""
        return Path(self.file.path)

    @property
    def written_at(self) -> datetime | None:
        """The time in the message."""
        time: datetime | None = self.file.message.written_at
        return time

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Those of a request, as `reconcile` gives them."""
        return self.outcome([]).rows

    @property
    def days(self) -> set[date]:
        """The flow dates that a request names."""
        return {day for row in self.rows if (day := row.get("flow_date"))}

    def moved_to(self, path: Path) -> "Exchanged":
        """Give the same message under another path."""
        return replace(self, file=replace(self.file, path=str(path)))

    def fit(self, reply: "Exchanged") -> Fit:
        """Judge whether a reply can answer this request."""
        if reply.market is not self.market:
            return Fit(obstacle=f"it is from {reply.market.name.upper()}")
        return self.market.fit(self.file.message, reply.file.message)

    def outcome(self, replies: Sequence["Exchanged"], *records: Record) -> Reconciliation:
        """Reconcile this request alone with replies that are known to be its own."""
        inquiry = Inquiry(
            self.settings,
            self.written_at or datetime.now(UTC),
            files=[self.file, *(reply.file for reply in replies)],
            pairs=[(self.file, reply.file) for reply in replies],
            records={self.file.path: records},
        )
        return Reconciliation([self.market.reconcile(inquiry)], inquiry)


def own_findings(outcome: Reconciliation) -> tuple[Finding, ...]:
    """Leave out what was found only because a request was reconciled without the others."""
    return tuple(each for each in outcome.findings if each.rule != UNKNOWN_OFFER)


def read_request(source: files.Source, settings: Settings, at: datetime | None = None) -> Exchanged:
    """Read a request. With `at`, the rules apply as of that time. Raises InvalidMessage."""
    return _read(source, settings, at, is_request=True)


def read_reply(source: files.Source, settings: Settings) -> Exchanged:
    """Read a reply, which may be signed or zipped. Raises InvalidMessage."""
    return _read(source, settings, None, is_request=False)


def _read(
    source: files.Source, settings: Settings, at: datetime | None, *, is_request: bool
) -> Exchanged:
    first, *others = documents_in(source, settings.sizes)
    name, data, _ = load_accepted(first, settings)
    if others:
        raise refusal(UNEXPECTED_MESSAGE, "is one of several in its archive; unpack it", name)
    checked = check(files.named(name, data), catalog.BY_ROOT, settings, at, with_rules=bool(at))
    if checked.message is None:
        raise InvalidMessage(checked.findings)
    is_gme = isinstance(checked.message, envelope.Message)
    if not is_gme or envelope.is_request(checked.message) != is_request:
        expected = "request to GME" if is_request else "reply of GME's"
        raise refusal(UNEXPECTED_MESSAGE, f"is no {expected}", name)
    market = catalog.market_named(catalog.type_of(checked.message).market)
    assert isinstance(market, GmeMarket)
    return Exchanged(compacted(checked, settings), data, market, settings)
