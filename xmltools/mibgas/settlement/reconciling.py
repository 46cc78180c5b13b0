"""`reconcile` for MIBGAS: trades, invoices and ACER's files, each against its other source."""

from collections import Counter
from collections.abc import Sequence

from xmltools import periods
from xmltools.mibgas.settlement.acer import RemitReceipt, RemitReport
from xmltools.mibgas.settlement.checks import Check, CheckOutcome, report_of
from xmltools.mibgas.settlement.invoice_checks import check_invoices
from xmltools.mibgas.settlement.invoices import AlteredInvoices, Chain, Invoices
from xmltools.mibgas.settlement.kinds import CHECKS
from xmltools.mibgas.settlement.receipt_checks import check_receipts, submissions_of
from xmltools.mibgas.settlement.report_checks import check_reports
from xmltools.mibgas.settlement.sessions import check_sessions, missing_files, sessions_of
from xmltools.mibgas.settlement.trade_checks import check_trades
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Mark, Overview
from xmltools.wording import counted

_OTHER_SOURCES = (Invoices, AlteredInvoices, RemitReport, RemitReceipt)
_MARKS = {
    CheckOutcome.DISAGREES: Mark.REJECTED,
    CheckOutcome.AWAITED: Mark.IN_DOUBT,
    CheckOutcome.IN_DOUBT: Mark.IN_DOUBT,
}


def reconcile(inquiry: Inquiry) -> Report:
    """Run the four checks. A source that is wholly absent is listed as not checked."""
    sessions = sessions_of(inquiry)
    if not (sessions or any(isinstance(file.message, _OTHER_SOURCES) for file in inquiry.files)):
        return Report()
    submissions, unpaired = submissions_of(inquiry)
    checks = [
        *check_trades(sessions, inquiry.settings),
        *missing_files(inquiry, sessions, "trades"),
        *missing_files(inquiry, sessions, "annotations"),
        *check_sessions(inquiry, sessions),
        *check_invoices(inquiry, sessions),
        *check_reports(inquiry, sessions, submissions),
        *check_receipts(inquiry, submissions, unpaired),
    ]
    report = report_of(checks, inquiry.settings)
    report.tables = [CHECKS.table(map(vars, checks))]
    counts = Counter(check.outcome for check in checks)
    outcomes = ", ".join(f"{counts[each]} {each}" for each in CheckOutcome if counts[each])
    report.summary = [
        f"{counted(len(checks), 'check')} of MIBGAS: {outcomes or 'nothing on these days'}"
    ]
    report.notes = _signatures(inquiry) + [
        f"{each.subject} not checked: {each.detail}"
        for each in checks
        if each.outcome is CheckOutcome.NOT_CHECKED and each.found is not None
    ]
    report.overview = lambda: Overview(
        "MIBGAS reconciliation",
        periods.MADRID,
        totals=[_totals(checks)],
        mark=lambda row: _MARKS.get(row.get("outcome", "")),
    )
    return report


def _signatures(inquiry: Inquiry) -> list[str]:
    files = [file.message for file in inquiry.files if isinstance(file.message, Invoices)]
    signers = Counter(file.signer for file in files if file.chain is Chain.NOT_CHECKED)
    return [
        f"{counted(number, 'invoice file')} signed by {signer}, "
        "whose certificate was not checked (--invoice-ca)"
        for signer, number in signers.items()
    ]


def _totals(checks: Sequence[Check]) -> Table:
    counts = Counter((check.check, check.outcome) for check in checks)
    columns = [
        Column("check", CellType.TEXT),
        *(Column(o.value, CellType.INTEGER) for o in CheckOutcome),
    ]
    rows = [
        {"check": name} | {outcome.value: counts[name, outcome] for outcome in CheckOutcome}
        for name in dict.fromkeys(check.check for check in checks)
    ]
    return Table("Checks", columns, rows)
