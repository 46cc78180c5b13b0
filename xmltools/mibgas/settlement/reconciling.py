"""`reconcile` for MIBGAS: trades, invoices and ACER's files, each against its other source."""

from collections import Counter
from collections.abc import Iterator, Sequence

from xmltools import periods
from xmltools.mibgas.settlement import scopes
from xmltools.mibgas.settlement.acer import RemitReceipt, RemitReport
from xmltools.mibgas.settlement.checks import Check, CheckOutcome, files_of, report_of
from xmltools.mibgas.settlement.invoice_checks import check_invoices
from xmltools.mibgas.settlement.invoices import AlteredInvoices, Chain, Invoices
from xmltools.mibgas.settlement.kinds import CHECKS
from xmltools.mibgas.settlement.receipt_checks import check_receipts, remit_files
from xmltools.mibgas.settlement.report_checks import check_reports
from xmltools.mibgas.settlement.sessions import (
    check_annotation_files,
    check_sessions,
    check_trade_files,
    sessions_of,
)
from xmltools.mibgas.settlement.trade_checks import check_trades
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Mark, Overview
from xmltools.wording import counted
from xmltools.xml.model import Model

_OTHER_SOURCES = (Invoices, AlteredInvoices, RemitReport, RemitReceipt)
_MARKS = {
    CheckOutcome.DISAGREES: Mark.REJECTED,
    CheckOutcome.AWAITED: Mark.IN_DOUBT,
    CheckOutcome.IN_DOUBT: Mark.IN_DOUBT,
}


def reconcile(inquiry: Inquiry[Model]) -> Report:
    """Run the four checks. A source that is wholly absent is listed as not checked."""
    sessions = sessions_of(inquiry)
    has_other_sources = any(isinstance(file.message, _OTHER_SOURCES) for file in inquiry.files)
    if not sessions and not has_other_sources:
        return Report()
    remit_reports = remit_files(inquiry, RemitReport)
    remit_receipts = remit_files(inquiry, RemitReceipt)
    checks = [
        *check_trades(sessions, inquiry.settings),
        *check_trade_files(inquiry, sessions),
        *check_annotation_files(inquiry, sessions),
        *check_sessions(inquiry, sessions),
        *check_invoices(inquiry, sessions),
        *check_reports(inquiry, sessions, remit_reports),
        *check_receipts(inquiry, remit_reports, remit_receipts),
    ]
    report = report_of(checks, inquiry.settings)
    report.tables = [CHECKS.table(vars(check) for check in checks)]
    report.summary = [_summary(checks)]
    report.notes = list(_notes(inquiry, checks))
    report.scopes = lambda: [scopes.of_checks(report.tables[0], sessions, inquiry)]
    report.overview = lambda: _overview(checks)
    return report


def _summary(checks: Sequence[Check]) -> str:
    counts = Counter(check.outcome for check in checks)
    outcomes = ", ".join(f"{counts[each]} {each}" for each in CheckOutcome if counts[each])
    return f"{counted(len(checks), 'check')} of MIBGAS: {outcomes or 'nothing on these days'}"


def _notes(inquiry: Inquiry[Model], checks: Sequence[Check]) -> Iterator[str]:
    """Name the signers and the invoiced amounts that were not checked."""
    files = [file.message for file in files_of(inquiry, Invoices)]
    signers = Counter(file.signer for file in files if file.chain is Chain.NOT_CHECKED)
    for signer, number in signers.items():
        yield (
            f"{counted(number, 'invoice file')} signed by {signer}, "
            "whose certificate was not checked (--invoice-ca)"
        )
    for check in checks:
        if check.outcome is CheckOutcome.NOT_CHECKED and check.found is not None:
            yield f"{check.subject} not checked: {check.detail}"


def _overview(checks: Sequence[Check]) -> Overview:
    counts = Counter((check.check, check.outcome) for check in checks)
    columns = [Column("check", CellType.TEXT)]
    columns += [Column(outcome.value, CellType.INTEGER) for outcome in CheckOutcome]
    rows = [
        {"check": name} | {outcome.value: counts[name, outcome] for outcome in CheckOutcome}
        for name in dict.fromkeys(check.check for check in checks)
    ]
    return Overview(
        "MIBGAS reconciliation",
        periods.MADRID,
        totals=[Table("Checks", columns, rows)],
        mark=lambda row: _MARKS.get(row.get("outcome", "")),
    )
