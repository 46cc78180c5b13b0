"""Whether each invoice that is due is here and is signed, and which week it is compared with."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from pathlib import PurePath

from xmltools import periods
from xmltools.mibgas.settlement.checks import Check, CheckOutcome
from xmltools.mibgas.settlement.dues import dues_of
from xmltools.mibgas.settlement.invoice_weeks import FiledInvoice, Week, possible_days, week_of
from xmltools.mibgas.settlement.invoices import AlteredInvoices, Invoices, Signature
from xmltools.mibgas.settlement.rules import (
    INVOICE_NOT_COMPARED,
    INVOICE_TWICE,
    UNPROVED_INVOICE,
    wrong_totals,
)
from xmltools.mibgas.settlement.sessions import TradingSession, overlaps
from xmltools.mibgas.settlement.week_checks import check_week
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked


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
