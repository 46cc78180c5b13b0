"""What the annotations say that a week's invoices must hold."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Context, Decimal

from xmltools import amounts, periods
from xmltools.mibgas.messages.results import Side
from xmltools.mibgas.products import gas_days
from xmltools.mibgas.settlement.euros import rounded
from xmltools.mibgas.settlement.sessions import TradingSession, deliveries

_SHARES = Context(prec=40)


@dataclass(frozen=True)
class Due:
    """What one annotation adds to an invoice for one gas day. A purchase is positive too."""

    session: date
    annotation_id: str
    account: str | None
    net: Decimal
    tax: Decimal


Dues = Mapping[tuple[date, Side], list[Due]]
"""By gas day and side."""


def dues_of(sessions: Mapping[date, TradingSession]) -> Dues:
    """Each day and side that was traded. Its list is empty if no trade of it is annotated."""
    found: dict[tuple[date, Side], list[Due]] = defaultdict(list)
    for session in sessions.values():
        for terms in (entry.terms for entry in session.annotations):
            days = list(deliveries(terms))
            for day, mwh, euros in days:
                by_sign = Side.SELL if mwh > 0 else Side.BUY
                side = terms.side if isinstance(terms.side, Side) else by_sign
                sign = 1 if side is Side.SELL else -1
                tax = _SHARES.divide(amounts.product(terms.tax, terms.tax_sign, sign), len(days))
                net, account = amounts.product(euros, sign), terms.registry_account
                found[day, side].append(Due(session.day, terms.annotation_id, account, net, tax))
        for trade in session.trades:
            span = gas_days(trade.product)
            if span and isinstance(trade.terms.side, Side):
                for day in periods.days_between(*span):
                    found.setdefault((day, trade.terms.side), [])
    return dict(found)


def by_account(dues: Iterable[Due]) -> dict[str | None, list[Due]]:
    found = defaultdict(list)
    for due in dues:
        found[due.account].append(due)
    return dict(found)


def net_of(dues: Iterable[Due]) -> Decimal:
    """Each account has its own invoice, which is rounded to the cent."""
    accounts = by_account(dues).values()
    return amounts.total(rounded(amounts.total(due.net for due in own)) for own in accounts)


def tax_of(dues: Iterable[Due]) -> Decimal:
    return rounded(amounts.total(due.tax for due in dues))


def taxed_annotations(dues: Iterable[Due]) -> int:
    return len({(due.session, due.annotation_id) for due in dues if due.tax})
