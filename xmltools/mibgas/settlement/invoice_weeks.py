"""Which week and which side an invoice is for."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import PurePath
from typing import NamedTuple

from xmltools.mibgas.messages.results import Side
from xmltools.mibgas.settlement.invoices import Invoice, Invoices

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
