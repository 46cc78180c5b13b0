"""Which week and side an invoice is for, and what the annotations say that it must hold."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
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
from xmltools.mibgas.settlement.sessions import Sessions, daily_amounts

MONDAY_TO_SUNDAY = timedelta(days=6)
_GAS_NAME = re.compile(
    r"(?<![A-Z])F(?P<side>[CV])G(?![A-Z])(?:_(?P<year>\d{4})(?P<week>\d\d)(?!\d))?", re.IGNORECASE
)
_SHARES = Context(prec=40)


class Week(NamedTuple):
    """The days and the side that one or more invoices cover."""

    first: date
    last: date
    side: Side

    def days(self) -> list[date]:
        return periods.days_between(self.first, self.last)


@dataclass(frozen=True)
class FiledInvoice:
    """An invoice with the file that holds it, which names the parties."""

    invoice: Invoice
    file: Invoices
    path: str

    def __str__(self) -> str:
        return "/".join(part for part in (self.invoice.series, self.invoice.number) if part)

    @property
    def gas_name(self) -> re.Match[str] | None:
        """FCG for purchases or FVG for sales, in the file's name or the invoice's number."""
        return _GAS_NAME.search(f"{PurePath(self.path).name} {self}")

    def corrects(self, other: "FiledInvoice") -> bool:
        correction = self.invoice.correction
        return (
            correction is not None
            and other.file.seller.tax_id == self.file.seller.tax_id
            and correction.number == other.invoice.number
            and correction.series in (None, other.invoice.series)
        )


def week_of(filed: FiledInvoice, invoices: Sequence[FiledInvoice]) -> Week | None:
    """Find an invoice's week and side. None if it is not shown to be for a week's gas, in euros.

    A correction joins the invoice that it corrects, unless it states days of another week.
    """
    if filed.invoice.currency != "EUR":
        return None
    days = _stated_days(filed)
    if filed.invoice.correction:
        others = [other for other in invoices if other is not filed]
        corrected = {week_of(other, others) for other in others if filed.corrects(other)}
        fitting = [week for week in corrected if week and _fits(week, days)]
        if len(fitting) == 1:
            return fitting[0]
    if days is None:
        return None
    first, last = days
    side = _side(filed, first, last)
    return Week(first, last, side) if side else None


def possible_days(filed: FiledInvoice) -> tuple[date, date]:
    """Give an invoice's days. Without a period it is for the week before its own, or later."""
    issued = filed.invoice.issued
    return _stated_days(filed) or (issued - timedelta(weeks=1, days=issued.weekday()), issued)


def _fits(week: Week, days: tuple[date, date] | None) -> bool:
    if days is None:
        return True
    first, last = days
    return week.first <= first <= last <= week.last


def _stated_days(filed: FiledInvoice) -> tuple[date, date] | None:
    """Give its invoicing period, or else the week in its name."""
    if filed.invoice.first_day and filed.invoice.last_day:
        return filed.invoice.first_day, filed.invoice.last_day
    name = filed.gas_name
    if not name or not name["year"]:
        return None
    try:
        monday = date.fromisocalendar(int(name["year"]), int(name["week"]), 1)
    except ValueError:
        return None
    return monday, monday + MONDAY_TO_SUNDAY


def _side(filed: FiledInvoice, first: date, last: date) -> Side | None:
    """Tell the side from its name. Else, if it covers a week, from which party is MIBGAS."""
    if filed.gas_name:
        return Side.BUY if filed.gas_name["side"].upper() == "C" else Side.SELL
    is_a_week = first.weekday() == 0 and last - first == MONDAY_TO_SUNDAY
    mibgas_sells = "MIBGAS" in filed.file.seller.name.upper()
    mibgas_buys = "MIBGAS" in filed.file.buyer.name.upper()
    if not is_a_week or mibgas_sells == mibgas_buys:
        return None
    return Side.BUY if mibgas_sells else Side.SELL


@dataclass(frozen=True)
class Due:
    """What one annotation adds to an invoice for one gas day. A purchase is positive too."""

    session: date
    annotation_id: str
    account: str | None
    net: Decimal
    tax: Decimal


def dues_of(sessions: Sessions) -> Mapping[tuple[date, Side], list[Due]]:
    """List the dues of each gas day and side that was traded, even if nothing is annotated."""
    dues: dict[tuple[date, Side], list[Due]] = defaultdict(list)
    for session in sessions.values():
        for entry in session.annotations:
            terms = entry.terms
            days = daily_amounts(terms)
            for day, mwh, euros in days:
                side_by_sign = Side.SELL if mwh > 0 else Side.BUY
                side = terms.side if isinstance(terms.side, Side) else side_by_sign
                sign = 1 if side is Side.SELL else -1
                net = amounts.product(euros, sign)
                tax = _SHARES.divide(amounts.product(terms.tax, terms.tax_sign, sign), len(days))
                due = Due(session.day, terms.annotation_id, terms.registry_account, net, tax)
                dues[day, side].append(due)
        for trade in session.trades:
            product_days = gas_days(trade.product)
            if product_days and isinstance(trade.terms.side, Side):
                for day in periods.days_between(*product_days):
                    dues.setdefault((day, trade.terms.side), [])
    return dict(dues)


def by_account(dues: Iterable[Due]) -> dict[str | None, list[Due]]:
    accounts = defaultdict(list)
    for due in dues:
        accounts[due.account].append(due)
    return dict(accounts)


def net_due(dues: Iterable[Due]) -> Decimal:
    """Add up the amounts before tax. Each account has its own invoice, rounded to the cent."""
    totals = [amounts.total(due.net for due in own) for own in by_account(dues).values()]
    return amounts.total(rounded(total) for total in totals)


def tax_due(dues: Iterable[Due]) -> Decimal:
    return rounded(amounts.total(due.tax for due in dues))
