"""Whether each week's invoices are here, are signed, and agree with its annotations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from pathlib import PurePath

from xmltools import amounts, periods
from xmltools.mibgas.messages.results import Side
from xmltools.mibgas.settlement.checks import (
    Check,
    CheckOutcome,
    account_names,
    format_days,
    is_asked_for,
)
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
from xmltools.mibgas.settlement.sessions import Sessions, TradingSession
from xmltools.mibgas.settlement.weeks import (
    MONDAY_TO_SUNDAY,
    Due,
    FiledInvoice,
    Week,
    by_account,
    dues_of,
    net_due,
    possible_days,
    tax_due,
    week_of,
)
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted, listed
from xmltools.xml.model import Model

_WHOLE_INVOICE = "01"
"""The method of a corrective invoice that restates the first one, and carries no difference."""
_FETCH = "fetch it with `mibgas billing` once it is issued"

_InvoiceFile = Checked[Invoices | AlteredInvoices]
_Invoices = Sequence[FiledInvoice]


def check_invoices(inquiry: Inquiry[Model], sessions: Sessions) -> Iterator[Check]:
    """Yield a row for each week and side, and for each invoice that belongs to none."""
    files: list[_InvoiceFile] = [
        file.holding(file.message)
        for file in inquiry.files
        if isinstance(file.message, Invoices | AlteredInvoices)
    ]
    invoices, conflicts = _drop_copies(files)
    yield from conflicts

    weeks: dict[Week, list[FiledInvoice]] = defaultdict(list)
    wanted_paths = set()
    for filed in invoices:
        week = week_of(filed, invoices)
        first, last = (week.first, week.last) if week else possible_days(filed)
        if not is_asked_for(inquiry, first, last):
            continue
        wanted_paths.add(filed.path)
        if week:
            weeks[week].append(filed)
        else:
            yield _not_compared(filed)

    for file in files:
        is_wanted = file.path in wanted_paths or isinstance(file.message, AlteredInvoices)
        yield from _check_file(file, is_wanted=is_wanted)
    if invoices:
        yield from _check_weeks(inquiry, weeks, sessions)
    else:
        yield Check("invoices", "all weeks").not_checked("no invoice is here")


def _drop_copies(files: list[_InvoiceFile]) -> tuple[list[FiledInvoice], list[Check]]:
    """Give each number of a seller once, and a row where two invoices have the same."""
    invoices: dict[tuple[str, str, int], FiledInvoice] = {}
    conflicts = []
    for file in files:
        is_refused = any(finding.rule == INVOICE_TWICE for finding in file.findings)
        if is_refused or not isinstance(file.message, Invoices):
            continue
        for invoice in file.message.invoices:
            filed = FiledInvoice(invoice, file.message, file.path)
            # Numbers may start again each year.
            key = file.message.seller.tax_id, str(filed), invoice.issued.year
            known = invoices.setdefault(key, filed)
            if known.invoice != invoice:
                detail = f"it differs from the one in {known.path}; remove the wrong file"
                conflicts.append(_invoice_row(filed).disagrees(INVOICE_TWICE, detail))
    return list(invoices.values()), conflicts


def _invoice_row(filed: FiledInvoice) -> Check:
    first, last = filed.invoice.first_day, filed.invoice.last_day
    return Check("invoices", f"invoice {filed}", file=filed.path, first_day=first, last_day=last)


def _not_compared(filed: FiledInvoice) -> Check:
    if not filed.gas_name:
        detail = "nothing shows that it is for a week's gas (named FCG or FVG, in euros)"
        return _invoice_row(filed).not_checked(detail)
    currency = filed.invoice.currency
    cause = "states no period" if currency == "EUR" else f"is in {currency}"
    detail = f"it is named as an invoice for gas, but {cause}; compare it yourself"
    return _invoice_row(filed).in_doubt(INVOICE_NOT_COMPARED, detail)


def _check_file(file: _InvoiceFile, *, is_wanted: bool) -> Iterator[Check]:
    """Yield its errors on any day. Check its signature and its totals on the days asked for."""
    row = Check("invoices", PurePath(file.path).name, file=file.path)
    errors = [finding for finding in file.findings if finding.is_error]
    for finding in errors:
        # The row names no rule, since the caller reports a file's own findings.
        yield replace(row, outcome=CheckOutcome.DISAGREES, detail=finding.message)
    if not is_wanted:
        return
    if file.message.signature is not Signature.VALID and not errors:
        is_unsigned = file.message.signature is Signature.NONE
        cause = "it is not signed" if is_unsigned else "its signature is not verified"
        detail = f"{cause}, so nothing shows that it is as it was issued"
        yield row.in_doubt(UNPROVED_INVOICE, detail)
    if isinstance(file.message, Invoices):
        for problem in wrong_totals(file.message):
            yield row.disagrees("invoice-totals", problem.message)


def _check_weeks(
    inquiry: Inquiry[Model], invoiced: Mapping[Week, _Invoices], sessions: Sessions
) -> Iterator[Check]:
    """Check each week and side that was invoiced or traded."""
    dues = dues_of(sessions)
    covered = {(day, week.side) for week in invoiced for day in week.days()}
    weeks = set(invoiced)
    for day, side in dues.keys() - covered:
        if inquiry.covers(day):
            monday = day - timedelta(days=day.weekday())
            weeks.add(Week(monday, monday + MONDAY_TO_SUNDAY, side))
    for week in sorted(weeks):
        own_dues = [due for day in week.days() for due in dues.get((day, week.side), [])]
        yield from _check_week(week, invoiced.get(week, []), own_dues, sessions)


def _check_week(
    week: Week, invoices: _Invoices, dues: Sequence[Due], sessions: Sessions
) -> list[Check]:
    """Give one row if all agrees, and else one for each fault."""
    has_annotations = any(session.annotation_files for session in sessions.values())
    side = "sales" if week.side is Side.SELL else "purchases"
    row = Check(
        "invoices",
        f"{side} of {format_days(week.first, week.last)}",
        expected=net_due(dues) if has_annotations else None,
        first_day=week.first,
        last_day=week.last,
        registry_account=account_names(due.account for due in dues),
    )
    if not invoices:
        return [row.awaited(MISSING_INVOICE, f"no invoice is here; {_FETCH}")]
    row = replace(row, detail=_names(invoices), file=invoices[-1].path, found=_net(invoices))
    if all(each.invoice.correction for each in invoices):
        detail = f"the invoice that is corrected by {_names(invoices)} is not here"
        return [row.awaited(MISSING_INVOICE, detail)]
    if not has_annotations:
        return [row.not_checked("no file of annotations is here")]

    accounts = _match_accounts(invoices, dues)
    pairs = accounts.pairs
    # An account whose invoice fits is not at fault.
    left = account_names(accounts.accounts_left)
    unmatched = replace(row, registry_account=left or row.registry_account)
    faults: list[Check] = []
    if accounts.invoices_left and net_due(dues) != _net(invoices):
        faults.append(_net_differs(unmatched, week, invoices, dues, sessions))
    elif accounts.invoices_left:
        faults.append(_accounts_differ(unmatched, accounts))
        pairs = [(invoices, dues)]
    else:
        for name, own in accounts.accounts_left.items():
            detail = f"no invoice for the {in_cents(net_due(own))} EUR of account {name} is here"
            own_row = replace(row, registry_account=name)
            faults.append(own_row.awaited(MISSING_INVOICE, f"{detail}; {_FETCH}"))
    for own_invoices, own_dues in pairs:
        faults += _check_tax(row, own_invoices, own_dues)
    return faults or [row]


@dataclass(frozen=True)
class _AccountMatch:
    """Which invoice of a week is for which registry account. Each is with its corrections."""

    pairs: list[tuple[_Invoices, Sequence[Due]]]
    invoices_left: list[_Invoices]
    accounts_left: dict[str | None, list[Due]]


def _match_accounts(invoices: _Invoices, dues: Sequence[Due]) -> _AccountMatch:
    """Match them by their amounts, since an invoice is not known to name its account."""
    accounts = by_account(dues)
    if len(accounts) < 2:
        if net_due(dues) == _net(invoices):
            return _AccountMatch(pairs=[(invoices, dues)], invoices_left=[], accounts_left={})
        return _AccountMatch(pairs=[], invoices_left=[invoices], accounts_left={})

    names_by_net = defaultdict(list)
    # Both are sorted, so that two invoices of one amount get the account whose tax is nearest.
    for name in sorted(accounts, key=lambda name: tax_due(accounts[name])):
        names_by_net[net_due(accounts[name])].append(name)
    pairs: list[tuple[_Invoices, Sequence[Due]]] = []
    invoices_left: list[_Invoices] = []
    for group in sorted(_group_with_corrections(invoices), key=_tax):
        fitting_names = names_by_net[_net(group)]
        if fitting_names:
            name = fitting_names.pop(0)
            pairs.append((group, accounts.pop(name)))
        elif _net(group) != 0 or _tax(group) != 0:
            invoices_left.append(group)
    accounts_left = {name: own for name, own in accounts.items() if net_due(own) != 0}
    return _AccountMatch(pairs, invoices_left, accounts_left)


def _group_with_corrections(invoices: _Invoices) -> list[list[FiledInvoice]]:
    """Put each invoice together with those that correct it, or that correct its corrections."""
    groups = [[each] for each in invoices]
    corrections = [each for each in invoices if each.invoice.correction]
    for correction in corrections:
        own = next(group for group in groups if correction in group)
        for group in groups:
            if group is not own and any(correction.corrects(each) for each in group):
                group.extend(own)
                groups.remove(own)
                break
    return groups


def _net_differs(
    row: Check, week: Week, invoices: _Invoices, dues: Sequence[Due], sessions: Sessions
) -> Check:
    """Report the difference, as a doubt if missing sessions or a restatement may explain it."""
    expected, found = net_due(dues), _net(invoices)
    figures = _format_difference("EUR", invoices, found, expected)
    annotated_days = [day for day, session in sessions.items() if session.annotation_files]
    # The day-ahead product of the first day is traded on the day before.
    needed_days = [week.first - timedelta(days=1), *week.days()]
    absent = [day for day in needed_days if day not in annotated_days]
    if found > expected and absent:
        lacking = f"the annotations of {counted(len(absent), 'session')} are not here"
        way_out = f"fetch {format_days(absent[0], absent[-1])} with `mibgas download`"
        return row.in_doubt(INVOICE_DIFFERS, f"{figures}; {lacking}: {way_out}")
    if expected == _net_if_restated(invoices):
        detail = f"{figures}; they agree if the corrective invoice replaces the first, as it says"
        return row.in_doubt(INVOICE_DIFFERS, detail)
    trading_days = {*week.days(), *(due.session for due in dues)}
    hints = _republished([sessions[day] for day in annotated_days if day in trading_days])
    return row.disagrees(INVOICE_DIFFERS, "; ".join([figures, *hints]))


def _net_if_restated(invoices: _Invoices) -> Decimal:
    """Add up the invoices without those that a correction says it replaces.

    MIBGAS's rules say that a correction carries the difference, but Facturae has both ways.
    """
    remaining = list(invoices)
    for filed in invoices:
        correction = filed.invoice.correction
        if correction and correction.method == _WHOLE_INVOICE:
            remaining = [other for other in remaining if not filed.corrects(other)]
    return _net(remaining)


def _republished(sessions: Sequence[TradingSession]) -> Iterator[str]:
    for session in sessions:
        for file in session.annotation_files:
            version, published = file.message.version, file.message.published
            if version > 1:
                hint = f"session {session.day} was published again, as version {version}"
                if published:
                    hint += f" on {published.astimezone(periods.MADRID).date()}"
                yield hint


def _accounts_differ(row: Check, accounts: _AccountMatch) -> Check:
    stated = [f"{in_cents(_net(each))} EUR in {_names(each)}" for each in accounts.invoices_left]
    due = [f"{in_cents(net_due(own))} for {name}" for name, own in accounts.accounts_left.items()]
    detail = f"the sum is right, but no registry account fits {listed(stated, 'and')}"
    if due:
        detail += f"; the annotations have {listed(due, 'and')}"
    return row.disagrees(ACCOUNT_DIFFERS, detail)


def _check_tax(row: Check, invoices: _Invoices, dues: Sequence[Due]) -> Iterator[Check]:
    expected, found = tax_due(dues), _tax(invoices)
    # Each annotation's tax is rounded by itself, and an invoice's only on its total.
    taxed_annotations = {(due.session, due.annotation_id) for due in dues if due.tax != 0}
    roundings = len(taxed_annotations) + len(invoices) - 1 if taxed_annotations else 0
    if differ(expected, found, amounts.product(HALF_A_CENT, roundings)):
        row = replace(row, expected=expected, found=found, file=invoices[-1].path)
        row = replace(row, registry_account=account_names(due.account for due in dues))
        detail = _format_difference("EUR of tax", invoices, found, expected)
        yield row.disagrees(TAX_DIFFERS, detail)


def _format_difference(unit: str, invoices: _Invoices, found: Decimal, expected: Decimal) -> str:
    return (
        f"{in_cents(found)} {unit} in {_names(invoices)}, but {in_cents(expected)} in the "
        f"annotations, a difference of {in_cents(difference(found, expected))}"
    )


def _names(invoices: _Invoices) -> str:
    return f"{'invoice' if len(invoices) == 1 else 'invoices'} {listed(invoices, 'and')}"


def _net(invoices: _Invoices) -> Decimal:
    return rounded(amounts.total(each.invoice.net for each in invoices))


def _tax(invoices: _Invoices) -> Decimal:
    return rounded(amounts.total(each.invoice.tax for each in invoices))
