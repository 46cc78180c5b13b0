"""Which week and side an invoice is for, and what the annotations say that it must hold."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Context, Decimal
from pathlib import PurePath
from typing import NamedTuple

from xmltools import amounts, periods
from xmltools.mibgas.messages.results import Side
from xmltools.mibgas.products import gas_days
from xmltools.mibgas.settlement.euros import rounded
from xmltools.mibgas.settlement.invoices import Invoice, Invoices
from xmltools.mibgas.settlement.sessions import TradingSession, deliveries

_DAY, _MONDAY_TO_SUNDAY = timedelta(days=1), timedelta(days=6)
_NAME = re.compile(r"(?<![A-Z])F([CV])G(?![A-Z])(?:_(\d{4})(\d\d)(?!\d))?", re.IGNORECASE)


class Week(NamedTuple):
    """The days and the side that one or more invoices cover."""

    first: date
    last: date
    side: Side


@dataclass(frozen=True)
class FiledInvoice:
    invoice: Invoice
    file: Invoices
    path: str

    def __str__(self) -> str:
        return "/".join(filter(None, (self.invoice.series, self.invoice.number)))

    @property
    def gas_name(self) -> re.Match[str] | None:
        """FCG for purchases or FVG for sales, in the file's name or the invoice's number."""
        return _NAME.search(f"{PurePath(self.path).name} {self}")

    def corrects(self, other: "FiledInvoice") -> bool:
        wanted = self.invoice.correction
        return bool(
            wanted
            and other.file.seller.tax_id == self.file.seller.tax_id
            and wanted.number == other.invoice.number
            and wanted.series in (None, other.invoice.series)
        )


def possible_days(filed: FiledInvoice) -> tuple[date, date]:
    """An invoice without a period is taken to be for the week before its own, or later."""
    issued = filed.invoice.issued
    return _stated_days(filed) or (issued - (issued.weekday() + 7) * _DAY, issued)


def week_of(filed: FiledInvoice, others: Sequence[FiledInvoice]) -> Week | None:
    """A correction joins the invoice that it corrects, unless it states days of another week."""
    invoice = filed.invoice
    if invoice.currency != "EUR":
        return None
    rest = [other for other in others if other is not filed]
    weeks = {week_of(other, rest) for other in rest if filed.corrects(other)}
    days = _stated_days(filed)
    fitting = [w for w in weeks if w and (not days or w.first <= days[0] <= days[1] <= w.last)]
    if len(fitting) == 1:
        return fitting[0]
    side = days and _side(filed, days)
    return Week(*days, side) if days and side else None


def _stated_days(filed: FiledInvoice) -> tuple[date, date] | None:
    """Its invoicing period, else the year and week in its name."""
    invoice, named = filed.invoice, filed.gas_name
    if invoice.first_day and invoice.last_day:
        return invoice.first_day, invoice.last_day
    with suppress(ValueError):
        if named and named[2]:
            monday = date.fromisocalendar(int(named[2]), int(named[3]), 1)
            return monday, monday + _MONDAY_TO_SUNDAY
    return None


def _side(filed: FiledInvoice, days: tuple[date, date]) -> Side | None:
    """From its name. Else, if it covers a week, from which party is MIBGAS."""
    if named := filed.gas_name:
        return Side.BUY if named[1] in "Cc" else Side.SELL
    is_a_week = days[0].weekday() == 0 and days[1] - days[0] == _MONDAY_TO_SUNDAY
    sells, buys = ("MIBGAS" in p.name.upper() for p in (filed.file.seller, filed.file.buyer))
    if not is_a_week or sells == buys:
        return None
    return Side.BUY if sells else Side.SELL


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
