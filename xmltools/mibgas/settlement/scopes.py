"""What `position` and `reconcile` replace in a database: the agents' days that they speak of."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from datetime import date
from pathlib import PurePath
from typing import Any

from xmltools import periods
from xmltools.mibgas.settlement.checks import is_asked_for
from xmltools.mibgas.settlement.sessions import Sessions
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.tables.columns import Table
from xmltools.tables.loads import Basis, Scope, Share
from xmltools.xml.model import Model


def of_position(table: Table, sessions: Sessions, inquiry: Inquiry[Model]) -> Scope:
    """Cover the gas days from the first session on."""
    agents = _agents(sessions)
    first = min(sessions)

    def covered(period: str) -> frozenset[str] | None:
        day = date.fromisoformat(period)
        return agents if first <= day and inquiry.covers(day) else None

    used = {
        Share(agents, str(day)): keys
        for day, keys in _files_by_gas_day(sessions).items()
        if inquiry.covers(day)
    }
    basis = Basis(_versions(inquiry), used)
    return Scope(table, lambda row: Share(agents, str(row["gas_day"])), covered, basis)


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

    def covered(period: str) -> frozenset[str] | None:
        check, *texts = period.split()
        if not texts:
            return None if inquiry.first or inquiry.last else agents
        first, last = date.fromisoformat(texts[0]), date.fromisoformat(texts[-1])
        start, end = spans.get(check, of_sessions)
        is_covered = first <= end and start <= last and is_asked_for(inquiry, first, last)
        return agents if is_covered else None

    keys = {file.path: _key(file) for file in inquiry.files}
    by_gas_day = _files_by_gas_day(sessions)
    used: dict[Share, set[Hashable]] = defaultdict(set)
    for row in table.rows:
        own = used[place(row)]
        if row["file"] in keys:
            own.add(keys[row["file"]])
        first, last = row["first_day"], row["last_day"]
        if row["check"] == "invoices" and first and last:
            own.update(*(each for day, each in by_gas_day.items() if first <= day <= last))
        elif first == last and first in sessions:
            own.update(map(_key, sessions[first].files))
    return Scope(table, place, covered, Basis(_versions(inquiry), used))


def _key(file: Checked[Any]) -> Hashable:
    """A file without an edition, such as an altered invoice, goes by its name."""
    return file.edition.key if file.edition else PurePath(file.path).name


def _versions(inquiry: Inquiry[Model]) -> dict[Hashable, int]:
    return {
        _key(file): (file.edition.version or 0) if file.edition else 0 for file in inquiry.files
    }


def _files_by_gas_day(sessions: Sessions) -> dict[date, set[Hashable]]:
    """Give the files of each day's own session, and of those that traded gas for it."""
    files: dict[date, set[Hashable]] = defaultdict(set)
    for session in sessions.values():
        ranges = {each for deal in session.deals for each in deal.gas_day_ranges()}
        keys = [_key(file) for file in session.files]
        for first, last in {*ranges, (session.day, session.day)}:
            for day in periods.days_between(first, last):
                files[day].update(keys)
    return files


def _days_of(row: Mapping[str, Any]) -> list[date]:
    return [day for day in (row["first_day"], row["last_day"]) if day]


def _agents(sessions: Sessions) -> frozenset[str]:
    receivers = (file.message.receiver for each in sessions.values() for file in each.files)
    return frozenset(filter(None, receivers))
