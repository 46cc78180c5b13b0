"""What `position` and `reconcile` replace in a database: the agents' days that they speak of."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from xmltools.mibgas.settlement.checks import is_asked_for
from xmltools.mibgas.settlement.sessions import Sessions, last_day_asked
from xmltools.pipeline.inquiries import Inquiry
from xmltools.tables.columns import Table
from xmltools.tables.loads import Scope, Share
from xmltools.xml.model import Model


def of_position(table: Table, sessions: Sessions, inquiry: Inquiry[Model]) -> Scope:
    """Cover the gas days from the first session on. The version is the day of the last session."""
    agents = _agents(sessions)
    first, last = min(sessions), max(sessions)
    last_gas_day = last_day_asked(inquiry, sessions)

    def covered(period: str, version: int | None) -> frozenset[str] | None:
        day = date.fromisoformat(period)
        # A later day that came from these same sessions has lost its trades to a new version.
        is_lost = first.toordinal() <= (version or 0) <= last.toordinal()
        is_covered = inquiry.covers(day) and first <= day and (day <= last_gas_day or is_lost)
        return agents if is_covered else None

    return Scope(table, lambda row: Share(agents, str(row["gas_day"])), covered, last.toordinal())


def of_checks(table: Table, sessions: Sessions, inquiry: Inquiry[Model]) -> Scope:
    """Cover each sort of check from the first to the last day of the sessions, or of its rows."""
    agents = _agents(sessions)
    days: dict[str, list[date]] = {}
    for row in table.rows:
        days.setdefault(row["check"], [*sessions]).extend(_days_of(row))
    spans = {check: (min(own), max(own)) for check, own in days.items() if own}
    of_sessions = (min(sessions), max(sessions)) if sessions else (date.max, date.min)

    def place(row: Mapping[str, Any]) -> Share:
        return Share(agents, " ".join([row["check"], *map(str, _days_of(row))]))

    def covered(period: str, version: int | None) -> frozenset[str] | None:
        check, *texts = period.split()
        if not texts:
            return None if inquiry.first or inquiry.last else agents
        first, last = date.fromisoformat(texts[0]), date.fromisoformat(texts[-1])
        start, end = spans.get(check, of_sessions)
        is_covered = first <= end and start <= last and is_asked_for(inquiry, first, last)
        return agents if is_covered else None

    return Scope(table, place, covered)


def _days_of(row: Mapping[str, Any]) -> list[date]:
    return [day for day in (row["first_day"], row["last_day"]) if day]


def _agents(sessions: Sessions) -> frozenset[str]:
    receivers = (file.message.receiver for each in sessions.values() for file in each.files)
    return frozenset(filter(None, receivers))
