"""From the folders of what was sent and received, to each market's report on them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any, Literal

from xmltools import catalog, files
from xmltools.api.options import moment, settings_from
from xmltools.api.sources import Sources, check_history, expanded
from xmltools.api.versions import latest_versions
from xmltools.errors import InvalidMessage, UsageError
from xmltools.findings import failed
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.market import Market
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.rules import adjusted
from xmltools.tables.sources import SheetSource

Pairs = Iterable[tuple[files.Source, files.Source]]
"""Requests, each with its acknowledgement."""


def inquiry(
    options: Mapping[str, Any],
    kind: str | None,
    first: date | None,
    last: date | None,
    at: datetime | None,
    sides: SheetSource | None,
) -> Inquiry:
    """A caller's arguments, checked. The files are still to come."""
    settings = settings_from(options)
    if kind:
        catalog.find_kind(kind)
    for name, day in (("first", first), ("last", last)):
        if day is not None and (not isinstance(day, date) or isinstance(day, datetime)):
            raise UsageError(f"{name} must be a date, not {type(day).__name__}")
    if first and last and first > last:
        raise UsageError(f"the first day, {first}, is after the last, {last}")
    now = moment(at) or datetime.now(UTC)
    return Inquiry(settings, now, kind=kind or None, first=first, last=last, sides=sides)


def reports(
    command: Literal["reconcile", "position"], sources: Sources, pairs: Pairs, asked: Inquiry
) -> list[Report]:
    """The first report is about the files themselves. Raises InvalidMessage for any error."""
    settings = asked.settings
    paired = []
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise UsageError("pairs must be a list of (request, acknowledgement)")
        request, reply = check_history(pair, settings)
        paired.append((request, reply))
    everything = [file for pair in paired for file in pair]
    everything += check_history(expanded(sources, allow_empty=True), settings)
    if not everything:
        raise UsageError(f"`{command}` found no file; name the files or folders to read")
    general = Report()
    latest = list(latest_versions(everything, general.notes))
    general.findings = [finding for file in latest for finding in file.findings]
    if failed(general.findings):
        raise InvalidMessage(adjusted(general.findings, settings))
    kept = set(map(id, latest))
    result = [general]
    for market in dict.fromkeys(map(_market, latest)):
        inquiry = replace(
            asked,
            files=[file for file in latest if _market(file) is market],
            superseded=[f for f in everything if id(f) not in kept and _market(f) is market],
            pairs=[pair for pair in paired if _market(pair[0]) is market],
        )
        if answer := getattr(market, command) or _interim(command, market):
            result.append(answer(inquiry))
    if failed(findings := adjusted((f for each in result for f in each.findings), settings)):
        raise InvalidMessage(findings)
    return result


def _market(file: Checked) -> Market:
    return next(catalog.markets(catalog.type_of(file.message).market))


def _interim(command, market):  # type: ignore[no-untyped-def]
    from xmltools.gme.lts import pairing
    from xmltools.gme.mte import matching
    from xmltools.gme.outcomes import Outcomes
    from xmltools.pipeline.kinds import Listing

    def answer(inquiry):  # type: ignore[no-untyped-def]
        outcomes = Outcomes(Listing(inquiry.settings))
        if market.name == "mte":
            matching.reconcile(inquiry.files, outcomes)
            return outcomes.report()
        pairing.reconcile(inquiry.pairs, inquiry.files, outcomes)
        offers = [r for t in outcomes.tables() if t.name == "lts-offer" for r in t.rows]
        if n := sum(r["outcome"] == "accepted" and r["offer_id"] is None for r in offers):
            outcomes.notes.append(f"GME gave no id for {n} accepted offers")
        return replace(outcomes.report(), accepted=lambda _: pairing.accepted_offers(outcomes))

    return answer if command == "reconcile" and market.name in ("lts", "mte") else None
