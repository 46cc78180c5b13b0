"""Whether one week's invoices for one side agree with the annotations of its gas days."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from xmltools import amounts, periods
from xmltools.mibgas.messages.results import Side
from xmltools.mibgas.settlement.checks import Check, CheckOutcome
from xmltools.mibgas.settlement.dues import Due, by_account, net_of, tax_of, taxed_annotations
from xmltools.mibgas.settlement.euros import HALF_A_CENT, differ, difference, in_cents, rounded
from xmltools.mibgas.settlement.invoice_weeks import FiledInvoice, Week
from xmltools.mibgas.settlement.rules import (
    ACCOUNT_DIFFERS,
    INVOICE_DIFFERS,
    MISSING_INVOICE,
    TAX_DIFFERS,
)
from xmltools.mibgas.settlement.sessions import TradingSession
from xmltools.mibgas.settlement.trade_checks import span
from xmltools.wording import counted, listed

_WHOLE_INVOICE = "01"
"""The method of a corrective invoice that restates the first one, and carries no difference."""
_FETCH = "fetch it with `mibgas billing` once it is issued"

_Invoices = Sequence[FiledInvoice]
_Sessions = Mapping[date, TradingSession]


def check_week(
    week: Week, filed: _Invoices, dues: Sequence[Due], sessions: _Sessions
) -> list[Check]:
    """One row if all agrees, and else one for each fault."""
    has_annotations = any(session.annotation_files for session in sessions.values())
    row = Check(
        "invoices",
        f"{'sales' if week.side is Side.SELL else 'purchases'} of {span(week.first, week.last)}",
        CheckOutcome.AGREES,
        _names(filed) if filed else "",
        file=filed[-1].path if filed else None,
        expected=net_of(dues) if has_annotations else None,
        found=_net(filed) if filed else None,
        first_day=week.first,
        last_day=week.last,
    )
    if not filed:
        return [_awaited(row, f"no invoice is here; {_FETCH}")]
    if all(each.invoice.correction for each in filed):
        return [_awaited(row, f"the invoice that is corrected by {_names(filed)} is not here")]
    if not has_annotations:
        detail = "no file of annotations is here"
        return [replace(row, outcome=CheckOutcome.NOT_CHECKED, detail=detail)]
    paired, odd_invoices, odd_accounts = _by_amount(filed, dues)
    faults: list[Check] = []
    if odd_invoices and net_of(dues) != _net(filed):
        faults.append(_net_differs(row, week, filed, dues, sessions))
    elif odd_invoices:
        faults.append(_accounts_differ(row, odd_invoices, odd_accounts))
        paired = [(filed, dues)]
    else:
        for name, own in odd_accounts.items():
            detail = f"no invoice for the {in_cents(net_of(own))} EUR of account {name} is here"
            faults.append(_awaited(row, f"{detail}; {_FETCH}"))
    for invoices, own_dues in paired:
        faults += _tax_differs(row, invoices, own_dues)
    return faults or [row]


def _by_amount(
    filed: _Invoices, dues: Sequence[Due]
) -> tuple[list[tuple[_Invoices, Sequence[Due]]], list[_Invoices], dict[str | None, list[Due]]]:
    """Each invoice with the account that it fits, and then the invoices and accounts left over.

    An invoice is not known to name its account, so its amount must tell.
    """
    accounts = by_account(dues)
    if len(accounts) < 2:
        return ([(filed, dues)], [], {}) if net_of(dues) == _net(filed) else ([], [filed], {})
    paired: list[tuple[_Invoices, Sequence[Due]]] = []
    left_over: list[_Invoices] = []
    names_by_net = defaultdict(list)
    # Sorted, so that two invoices of one amount get the account whose tax is nearest.
    for name in sorted(accounts, key=lambda name: tax_of(accounts[name])):
        names_by_net[net_of(accounts[name])].append(name)
    for invoices in sorted(_with_corrections(filed), key=_tax):
        if names := names_by_net[_net(invoices)]:
            paired.append((invoices, accounts.pop(names.pop(0))))
        elif _net(invoices) or _tax(invoices):
            left_over.append(invoices)
    return paired, left_over, {name: own for name, own in accounts.items() if net_of(own)}


def _with_corrections(filed: _Invoices) -> list[_Invoices]:
    """Each invoice together with those that correct it, or that correct its corrections."""
    groups = [[each] for each in filed]
    for correction in (each for each in filed if each.invoice.correction):
        own = next(group for group in groups if correction in group)
        for group in groups:
            if group is not own and any(map(correction.corrects, group)):
                group += own
                groups.remove(own)
                break
    return list(groups)


def _awaited(row: Check, detail: str) -> Check:
    return replace(row, outcome=CheckOutcome.AWAITED, detail=detail, rule=MISSING_INVOICE)


def _net_differs(
    row: Check, week: Week, filed: _Invoices, dues: Sequence[Due], sessions: _Sessions
) -> Check:
    expected, found = net_of(dues), _net(filed)
    figures = _figures("EUR", filed, found, expected)
    row = replace(row, outcome=CheckOutcome.IN_DOUBT, rule=INVOICE_DIFFERS)
    days = periods.days_between(week.first, week.last)
    here = [day for day, session in sessions.items() if session.annotation_files]
    # The day-ahead product of the first day is traded on the day before.
    needed = [week.first - timedelta(days=1), *days]
    if found > expected and (absent := [day for day in needed if day not in here]):
        lacking = f"the annotations of {counted(len(absent), 'session')} are not here"
        way_out = f"fetch {span(absent[0], absent[-1])} with `mibgas download`"
        return replace(row, detail=f"{figures}; {lacking}: {way_out}")
    if expected == _if_restated(filed):
        detail = f"{figures}; they agree if the corrective invoice replaces the first, as it says"
        return replace(row, detail=detail)
    traded_on = {*days, *(due.session for due in dues)}
    hints = _republished([sessions[day] for day in here if day in traded_on])
    return replace(row, outcome=CheckOutcome.DISAGREES, detail="; ".join([figures, *hints]))


def _accounts_differ(
    row: Check, invoices: Sequence[_Invoices], accounts: Mapping[str | None, Sequence[Due]]
) -> Check:
    stated = listed((f"{in_cents(_net(each))} EUR in {_names(each)}" for each in invoices), "and")
    detail = f"the sum is right, but no registry account fits {stated}"
    if accounts:
        due = (f"{in_cents(net_of(own))} for {name}" for name, own in accounts.items())
        detail += f"; the annotations have {listed(due, 'and')}"
    return replace(row, outcome=CheckOutcome.DISAGREES, detail=detail, rule=ACCOUNT_DIFFERS)


def _tax_differs(row: Check, filed: _Invoices, dues: Sequence[Due]) -> Iterator[Check]:
    """Each annotation's tax is rounded by itself, and an invoice's only on its total."""
    expected, found = tax_of(dues), _tax(filed)
    taxed = taxed_annotations(dues)
    roundings = taxed + len(filed) - 1 if taxed else 0
    if differ(expected, found, amounts.product(HALF_A_CENT, roundings)):
        detail = _figures("EUR of tax", filed, found, expected)
        row = replace(row, outcome=CheckOutcome.DISAGREES, detail=detail, rule=TAX_DIFFERS)
        yield replace(row, expected=expected, found=found, file=filed[-1].path)


def _figures(unit: str, filed: _Invoices, found: Decimal, expected: Decimal) -> str:
    return (
        f"{in_cents(found)} {unit} in {_names(filed)}, but {in_cents(expected)} in the "
        f"annotations, a difference of {in_cents(difference(found, expected))}"
    )


def _names(filed: _Invoices) -> str:
    return f"{'invoice' if len(filed) == 1 else 'invoices'} {listed(filed, 'and')}"


def _net(filed: _Invoices) -> Decimal:
    return rounded(amounts.total(each.invoice.net for each in filed))


def _tax(filed: _Invoices) -> Decimal:
    return rounded(amounts.total(each.invoice.tax for each in filed))


def _if_restated(filed: _Invoices) -> Decimal:
    """MIBGAS's rules say that a correction carries the difference, but Facturae has both ways."""
    whole = [f for f in filed if (c := f.invoice.correction) and c.method == _WHOLE_INVOICE]
    return _net([f for f in filed if not any(w.corrects(f) for w in whole)])


def _republished(sessions: Sequence[TradingSession]) -> Iterator[str]:
    for session in sessions:
        for message in (file.message for file in session.annotation_files):
            if message.version > 1:
                when = message.published and message.published.astimezone(periods.MADRID).date()
                text = f"session {session.day} was published again, as version {message.version}"
                yield f"{text} on {when}" if when else text
