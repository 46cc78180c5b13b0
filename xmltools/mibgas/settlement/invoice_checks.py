"""Whether each week's invoices are here, are signed, and agree with its annotations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from pathlib import PurePath

from xmltools import amounts, periods
from xmltools.mibgas.messages.results import Side
from xmltools.mibgas.settlement.checks import Check, CheckOutcome, span
from xmltools.mibgas.settlement.euros import HALF_A_CENT, differ, difference, in_cents, rounded
from xmltools.mibgas.settlement.invoices import AlteredInvoices, Invoices, Signature
from xmltools.mibgas.settlement.rules import (
    ACCOUNT_DIFFERS,
    INVOICE_DIFFERS,
    INVOICE_NOT_COMPARED,
    INVOICE_TWICE,
    MISSING_INVOICE,
    TAX_DIFFERS,
    UNPROVED_INVOICE,
    wrong_totals,
)
from xmltools.mibgas.settlement.sessions import TradingSession, overlaps
from xmltools.mibgas.settlement.weeks import (
    Due,
    FiledInvoice,
    Week,
    by_account,
    dues_of,
    net_of,
    possible_days,
    tax_of,
    taxed_annotations,
    week_of,
)
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted, listed


def check_invoices(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> Iterator[Check]:
    """A row for each week and side, and for each invoice that belongs to none."""
    files = [file for file in inquiry.files if isinstance(file.message, Invoices | AlteredInvoices)]
    invoices, conflicts = _without_copies(files)
    yield from conflicts
    weeks: dict[Week, list[FiledInvoice]] = defaultdict(list)
    wanted_paths = set()
    for each in invoices:
        week = week_of(each, invoices if each.invoice.correction else [])
        if overlaps(inquiry, *(week[:2] if week else possible_days(each))):
            wanted_paths.add(each.path)
            if week:
                weeks[week].append(each)
            else:
                yield _not_compared(each)
    for file in files:
        is_wanted = file.path in wanted_paths or isinstance(file.message, AlteredInvoices)
        yield from _check_file(file, is_wanted=is_wanted)
    if not invoices:
        yield Check("invoices", "all weeks", CheckOutcome.NOT_CHECKED, "no invoice is here")
        return
    dues = dues_of(sessions)
    covered = {(day, week.side) for week in weeks for day in periods.days_between(*week[:2])}
    for day, side in dues.keys() - covered:
        if inquiry.covers(day):
            monday = day - timedelta(days=day.weekday())
            weeks.setdefault(Week(monday, monday + timedelta(days=6), side), [])
    for week in sorted(weeks):
        days = periods.days_between(week.first, week.last)
        own = [due for day in days for due in dues.get((day, week.side), [])]
        yield from check_week(week, weeks[week], own, sessions)


def _without_copies(files: list[Checked]) -> tuple[list[FiledInvoice], list[Check]]:
    """Each invoice once, since one may be in a batch too, and a row where two copies differ."""
    invoices: dict[tuple[str, str, int], FiledInvoice] = {}
    conflicts = []
    for file in files:
        is_refused = any(finding.rule == INVOICE_TWICE for finding in file.findings)
        if is_refused or not isinstance(file.message, Invoices):
            continue
        for each in (FiledInvoice(one, file.message, file.path) for one in file.message.invoices):
            # Numbers may start again each year.
            key = each.file.seller.tax_id, str(each), each.invoice.issued.year
            if (known := invoices.setdefault(key, each)).invoice != each.invoice:
                detail = f"it differs from the one in {known.path}; remove the wrong file"
                conflicts.append(_about(each, CheckOutcome.DISAGREES, detail, INVOICE_TWICE))
    return list(invoices.values()), conflicts


def _check_file(file: Checked, *, is_wanted: bool) -> Iterator[Check]:
    """Its errors on any day, and its signature and its totals on the days asked for."""
    row = Check("invoices", PurePath(file.path).name, CheckOutcome.DISAGREES, "", file=file.path)
    # These rows name no rule, since the caller reports a file's own findings.
    errors = [finding for finding in file.findings if finding.is_error]
    yield from (replace(row, detail=finding.message) for finding in errors)
    if not is_wanted:
        return
    signature = file.message.signature
    if signature is not Signature.VALID and not errors:
        cause = (
            "it is not signed" if signature is Signature.NONE else "its signature is not verified"
        )
        detail = f"{cause}, so nothing shows that it is as it was issued"
        yield replace(row, outcome=CheckOutcome.IN_DOUBT, detail=detail, rule=UNPROVED_INVOICE)
    if isinstance(file.message, Invoices):
        for problem in wrong_totals(file.message):
            yield replace(row, detail=problem.message, rule="invoice-totals")


def _not_compared(filed: FiledInvoice) -> Check:
    if not filed.gas_name:
        detail = "nothing shows that it is for a week's gas (named FCG or FVG, in euros)"
        return _about(filed, CheckOutcome.NOT_CHECKED, detail)
    currency = filed.invoice.currency
    cause = "states no period" if currency == "EUR" else f"is in {currency}"
    detail = f"it is named as an invoice for gas, but {cause}; compare it yourself"
    return _about(filed, CheckOutcome.IN_DOUBT, detail, INVOICE_NOT_COMPARED)


def _about(filed: FiledInvoice, outcome: CheckOutcome, detail: str, rule: str = "") -> Check:
    check = Check("invoices", f"invoice {filed}", outcome, detail, rule, filed.path)
    return replace(check, first_day=filed.invoice.first_day, last_day=filed.invoice.last_day)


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
