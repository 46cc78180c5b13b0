"""Whether the folder holds every session that the days asked for need, and each of them whole."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from itertools import pairwise

from xmltools import periods
from xmltools.mibgas.messages.results import Prices, Trading
from xmltools.mibgas.settlement.checks import Check, CheckOutcome
from xmltools.mibgas.settlement.rules import AUCTIONS_ONLY, MISSING_SESSION, UNREAD_RESULTS
from xmltools.mibgas.settlement.sessions import TradingSession
from xmltools.mibgas.settlement.trade_checks import span
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.xml.rules import UNKNOWN_ELEMENT

_DAY = timedelta(days=1)
_FETCH = "fetch them with `mibgas download`"


def check_sessions(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> Iterator[Check]:
    """A row for each run of missing sessions, and for each session that is not whole."""
    if not sessions:
        return
    for first, last in _gaps(inquiry, sessions):
        detail = f"no trades or annotations are here; {_FETCH}"
        yield _about(first, last, CheckOutcome.IN_DOUBT, detail, MISSING_SESSION)
    prices = {f.message.trading_day: f for f in inquiry.files if isinstance(f.message, Prices)}
    for session in _needed(inquiry, sessions):
        day = session.day
        if file := _auctions_only(session, prices.get(day)):
            detail = (
                "its results are not marked as holding the continuous trades too; "
                "fetch their next version with `mibgas download`"
            )
            yield _about(day, day, CheckOutcome.IN_DOUBT, detail, AUCTIONS_ONLY, file.path)
        for file in filter(_may_hide_entries, (*session.trade_files, *session.annotation_files)):
            detail = "its trades may be in the unknown elements that were set aside"
            yield _about(day, day, CheckOutcome.IN_DOUBT, detail, UNREAD_RESULTS, file.path)


def missing_files(
    inquiry: Inquiry, sessions: Mapping[date, TradingSession], sort: str
) -> Iterator[Check]:
    """The sessions that lack their `trades` or their `annotations`, while others have them."""

    def files(session: TradingSession) -> list[Checked]:
        return session.trade_files if sort == "trades" else session.annotation_files

    if not any(map(files, sessions.values())):
        return
    for session in _needed(inquiry, sessions):
        if not files(session):
            day, (other, *_) = session.day, session.trade_files or session.annotation_files
            detail = f"its file of {sort} is not here"
            yield _about(day, day, CheckOutcome.AWAITED, detail, MISSING_SESSION, other.path)


def last_day_asked(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> date:
    """`--to`, or else the last day that the result speaks of."""
    if inquiry.last:
        return inquiry.last
    deals = (deal for session in sessions.values() for deal in session.deals)
    delivered = [last for deal in deals for _, last in deal.spans]
    return max(*sessions, *delivered, inquiry.first or date.min)


def _needed(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> list[TradingSession]:
    """Any session may hold a product for a later day, so only those after `--to` do not matter."""
    return [each for each in sessions.values() if each.day <= (inquiry.last or each.day)]


def _gaps(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> Iterator[tuple[date, date]]:
    """MIBGAS trades every day, and a day's gas is traded on the day before and on that day."""
    until = last_day_asked(inquiry, sessions)
    if inquiry.first and date.min < inquiry.first <= min(sessions):
        yield inquiry.first - _DAY, min(min(sessions) - _DAY, until)
    for before, after in pairwise(sessions):
        if before + _DAY < after and before < until:
            yield before + _DAY, after - _DAY
    yesterday = inquiry.at.astimezone(periods.MADRID).date() - _DAY
    if max(sessions) < (last_held := min(until, yesterday)):
        yield max(sessions) + _DAY, last_held


def _auctions_only(session: TradingSession, prices: Checked | None) -> Checked | None:
    """The file which shows that the session's continuous trades may be still to come."""
    files = [*session.trade_files, *session.annotation_files]
    # The scope is stated for each product, so the files of an agent without trades state none.
    if prices and not any(file.message.products for file in files):
        files = [prices]
    for file in files:
        if any(each.scope not in (None, Trading.CONTINUOUS) for each in file.message.products):
            return file
    return None


def _may_hide_entries(file: Checked) -> bool:
    """An empty list beside unknown elements may only mean that MIBGAS names them otherwise."""
    products = file.message.products
    has_empty_list = not products or not all(product.entries for product in products)
    return has_empty_list and any(finding.rule == UNKNOWN_ELEMENT for finding in file.findings)


def _about(
    first: date, last: date, outcome: CheckOutcome, detail: str, rule: str, path: str | None = None
) -> Check:
    subject = f"session {span(first, last)}"
    return Check("trades", subject, outcome, detail, rule, path, first_day=first, last_day=last)
