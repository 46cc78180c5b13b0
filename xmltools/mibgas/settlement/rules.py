"""What the schemas of invoices and ACER's files cannot state."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from xmltools import amounts
from xmltools.findings import Problem, Rulebook
from xmltools.mibgas.settlement.acer import (
    RemitReceipt,
    RemitRecord,
    RemitStatus,
    RemitVerdict,
    prices_of,
    quantities_of,
)
from xmltools.mibgas.settlement.euros import HALF_A_CENT, differ, difference, in_cents
from xmltools.mibgas.settlement.invoices import Invoice, Invoices
from xmltools.pipeline.context import Context
from xmltools.wording import counted, listed, quoted

RULES = Rulebook("Markets")


@RULES.warning("invoice-totals", Invoices)
def invoice_totals(files: Sequence[Invoices], context: Context) -> Iterator[Problem]:
    """An invoice's lines, taxes and totals, or the invoices of a batch, do not add up."""
    for file in files:
        yield from wrong_totals(file)


def wrong_totals(file: Invoices) -> Iterator[Problem]:
    """Yield each figure that is further from the figures that make it than rounding explains."""
    if file.count != len(file.invoices):
        held = counted(len(file.invoices), "invoice")
        yield Problem(file, "count", f"the file holds {held}, but says that it holds {file.count}")
    due = amounts.total(invoice.total for invoice in file.invoices)
    if differ(file.batch_total, due):
        text = f"the file's total is {in_cents(file.batch_total)}, but its invoices make"
        yield Problem(file, "batch_total", f"{text} {in_cents(due)}")
    for invoice in file.invoices:
        yield from _wrong_sums(invoice)
        yield from _wrong_lines(invoice)


def _wrong_sums(invoice: Invoice) -> Iterator[Problem]:
    gross = amounts.total(line.amount for line in invoice.lines)
    yield from _compare_sum(invoice, "gross", gross, "the lines")

    with_surcharges = amounts.total([invoice.gross, invoice.surcharges or Decimal(0)])
    net = difference(with_surcharges, invoice.discounts or Decimal(0))
    yield from _compare_sum(invoice, "net", net, "gross, discounts and surcharges")

    for field, taxes in (("tax", invoice.taxes), ("withheld", invoice.withholdings)):
        if all(tax.amount is not None for tax in taxes):
            parts = [part for tax in taxes for part in (tax.amount, tax.surcharge) if part]
            # Some programs round each tax, and take the total from the figures before rounding.
            roundings = max(len(parts), 1)
            yield from _compare_sum(invoice, field, amounts.total(parts), "its parts", roundings)

    total = difference(amounts.total([invoice.net, invoice.tax]), invoice.withheld)
    yield from _compare_sum(invoice, "total", total, "net, tax and withheld")


def _compare_sum(
    invoice: Invoice, field: str, due: Decimal, parts: str, roundings: int = 1
) -> Iterator[Problem]:
    stated = getattr(invoice, field)
    if differ(stated, due, amounts.product(HALF_A_CENT, roundings)):
        text = f"{field} is {in_cents(stated)}, but {parts} make {in_cents(due)}"
        yield Problem(invoice, field, f"in invoice {invoice.number}, {text}")


def _wrong_lines(invoice: Invoice) -> Iterator[Problem]:
    for line in invoice.lines:
        due = amounts.product(line.quantity, line.price)
        # A mean price is rounded to six decimals or more, and the quantity multiplies that.
        rounding = amounts.product(line.quantity.copy_abs(), Decimal("0.0000005"))
        if differ(line.cost, due, amounts.total([HALF_A_CENT, rounding])):
            terms = f"{amounts.plain(line.quantity)} at {in_cents(line.price)}"
            text = f"a line costs {in_cents(line.cost)}, but {terms} make {in_cents(due)}"
            yield Problem(line, "cost", f"in invoice {invoice.number}, {text}")


@RULES.warning("terms-by-interval", RemitRecord)
def terms_by_interval(records: Sequence[RemitRecord], context: Context) -> Iterator[Problem]:
    """A REMIT record has several prices or quantities, so its row leaves that column blank."""
    for record in records:
        terms = {"price": prices_of(record), "quantity": quantities_of(record)}
        names = [name for name, values in terms.items() if len(values) > 1]
        if names:
            text = f"record {record.record} has a different {listed(names, 'and')} by interval"
            yield Problem(record, None, f"{text}, which its row leaves blank; use --format json")


@RULES.warning("unknown-receipt", RemitReceipt)
def unknown_receipt(receipts: Sequence[RemitReceipt], context: Context) -> Iterator[Problem]:
    """xmltools does not understand a result in ACER's receipt, and never calls it accepted."""
    for receipt in receipts:
        for verdict in receipt.verdicts:
            if verdict.status is RemitStatus.UNKNOWN:
                yield Problem(verdict if receipt.stated else receipt, None, not_understood(verdict))


def not_understood(verdict: RemitVerdict) -> str:
    """Tell the user what was found in a verdict whose status is unknown."""
    found = f"the status {quoted(verdict.acer_status)}" if verdict.acer_status else "no status"
    if verdict.record:
        found += f" for record {verdict.record}"
    if verdict.code or verdict.text:
        found += " beside an error"
    return f"xmltools does not understand this receipt: it found {found}; read the file itself"


SIGNATURE_RULES = Rulebook("Invoices' signatures")
INVALID_SIGNATURE = SIGNATURE_RULES.declare(
    "invalid-signature", "An invoice is not as it was signed. None of its values is read."
)
UNVERIFIED_SIGNATURE = SIGNATURE_RULES.declare(
    "unverified-signature", "A warning: an invoice's signature cannot be verified."
)
UNTRUSTED_SIGNER = SIGNATURE_RULES.declare(
    "untrusted-signer", "An invoice is not signed under the authority of `--invoice-ca`."
)

MONTH_END_RULES = Rulebook("MIBGAS's month-end")
MISSING_SESSION = MONTH_END_RULES.declare(
    "missing-session", "A warning: a session that the days need lacks one of its files, or both."
)
AUCTIONS_ONLY = MONTH_END_RULES.declare(
    "auctions-only", "A warning: a session's results lack its continuous trades."
)
UNREAD_RESULTS = MONTH_END_RULES.declare(
    "unread-results", "A warning: a session's file has unknown elements in place of trades."
)
MISSING_ANNOTATION = MONTH_END_RULES.declare(
    "missing-annotation", "A trade has no annotation. In `position` it is a warning."
)
MISSING_TRADE = MONTH_END_RULES.declare("missing-trade", "An annotation of a trade has no trade.")
ANNOTATION_DIFFERS = MONTH_END_RULES.declare(
    "annotation-differs",
    "A trade and its annotations differ in product, portfolio, side, price, quantity or gas days.",
    can_be_lowered=True,
)
TRADE_NOT_COUNTED = MONTH_END_RULES.declare(
    "trade-not-counted", "A warning: a trade's gas days or side are unknown to `position`."
)
UNKNOWN_AREA = MONTH_END_RULES.declare(
    "unknown-area", "A warning: a product's code does not show its area."
)
MISSING_INVOICE = MONTH_END_RULES.declare(
    "missing-invoice", "A warning: an invoice is due, and is not among the others."
)
UNPROVED_INVOICE = MONTH_END_RULES.declare(
    "unproved-invoice", "A warning: `reconcile` has no verified signature for an invoice."
)
INVOICE_DIFFERS = MONTH_END_RULES.declare(
    "invoice-differs", "A week's invoices and annotations differ, before tax.", can_be_lowered=True
)
ACCOUNT_DIFFERS = MONTH_END_RULES.declare(
    "account-differs",
    "A week's sum is right, but an invoice fits no registry account.",
    can_be_lowered=True,
)
TAX_DIFFERS = MONTH_END_RULES.declare(
    "tax-differs", "An invoice and its annotations differ in their tax.", can_be_lowered=True
)
INVOICE_NOT_COMPARED = MONTH_END_RULES.declare(
    "invoice-not-compared", "A warning: a gas invoice has no period, or is not in euros."
)
INVOICE_TWICE = MONTH_END_RULES.declare(
    "invoice-twice",
    "Two different invoices have the same seller, number and year, and nothing shows which is "
    "the later.",
    can_be_lowered=True,
)
UNREPORTED_TRADE = MONTH_END_RULES.declare(
    "unreported-trade", "A warning: a trade is in none of the reports to ACER."
)
REPORT_DIFFERS = MONTH_END_RULES.declare(
    "report-differs",
    "A report to ACER has another side, price or quantity than the trade, or has no trade.",
    can_be_lowered=True,
)
REPORT_NOT_COMPARED = MONTH_END_RULES.declare(
    "report-not-compared", "A warning: a reported trade is not in EUR and MWh a day."
)
MISSING_SUBMISSION = MONTH_END_RULES.declare(
    "missing-submission", "A warning: the submission that a receipt answers is not here."
)
MISSING_VERDICT = MONTH_END_RULES.declare(
    "missing-verdict", "A warning: a receipt has no result for a record of its submission."
)
MISSING_RECEIPT = MONTH_END_RULES.declare(
    "missing-receipt", "A warning: a REMIT submission has no receipt yet."
)
REJECTED_RECORD = MONTH_END_RULES.declare(
    "rejected-record", "ACER rejected a record or a submission, and has not accepted it since."
)
