"""What the schemas of invoices and ACER's files cannot state."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from xmltools import amounts
from xmltools.findings import Problem
from xmltools.mibgas.settlement.acer import (
    UNIT_OF,
    RemitReceipt,
    RemitRecord,
    RemitStatus,
    RemitVerdict,
    values_of,
)
from xmltools.mibgas.settlement.euros import HALF_A_CENT, differ, difference, in_cents
from xmltools.mibgas.settlement.invoices import Invoice, Invoices
from xmltools.pipeline.checking import Context, Rulebook
from xmltools.wording import counted, listed, quoted

RULES = Rulebook()


@RULES.warning("invoice-totals", Invoices)
def invoice_totals(files: Sequence[Invoices], context: Context) -> Iterator[Problem]:
    """An invoice's lines, taxes and totals, or the invoices of a batch, do not add up."""
    for file in files:
        yield from wrong_totals(file)


def wrong_totals(file: Invoices) -> Iterator[Problem]:
    """Each figure that is further from the figures that make it than rounding explains."""
    if file.count != len(file.invoices):
        held = counted(len(file.invoices), "invoice")
        yield Problem(file, "count", f"the file holds {held}, but says that it holds {file.count}")
    if differ(file.batch_total, due := amounts.total(each.total for each in file.invoices)):
        text = f"the file's total is {in_cents(file.batch_total)}, but its invoices make"
        yield Problem(file, "batch_total", f"{text} {in_cents(due)}")
    for invoice in file.invoices:
        for field, parts, due, roundings in _sums(invoice):
            stated = getattr(invoice, field)
            if differ(stated, due, amounts.product(HALF_A_CENT, roundings)):
                text = f"{field} is {in_cents(stated)}, but {parts} make {in_cents(due)}"
                yield Problem(invoice, field, f"in invoice {invoice.number}, {text}")
        for line in invoice.lines:
            due = amounts.product(line.quantity, line.price)
            # A mean price is rounded to six decimals or more, and the quantity multiplies that.
            rounding = amounts.product(line.quantity.copy_abs(), Decimal("0.0000005"))
            if differ(line.cost, due, amounts.total([HALF_A_CENT, rounding])):
                terms = f"{amounts.plain(line.quantity)} at {in_cents(line.price)}"
                text = f"a line costs {in_cents(line.cost)}, but {terms} make {in_cents(due)}"
                yield Problem(line, "cost", f"in invoice {invoice.number}, {text}")


def _sums(invoice: Invoice) -> Iterator[tuple[str, str, Decimal, int]]:
    """A field, what makes it in words and as a sum, and how many roundings lie between them."""
    yield "gross", "the lines", amounts.total(line.amount for line in invoice.lines), 1
    net = difference(_total([invoice.gross, invoice.surcharges]), _total([invoice.discounts]))
    yield "net", "gross, discounts and surcharges", net, 1
    for field, taxes in (("tax", invoice.taxes), ("withheld", invoice.withholdings)):
        if all(tax.amount is not None for tax in taxes):
            # Some programs round each tax, and take the total from the figures before rounding.
            parts = [part for tax in taxes for part in (tax.amount, tax.surcharge) if part]
            yield field, "its parts", amounts.total(parts), max(len(parts), 1)
    total = difference(_total([invoice.net, invoice.tax]), invoice.withheld)
    yield "total", "net, tax and withheld", total, 1


def _total(terms: Iterable[Decimal | None]) -> Decimal:
    return amounts.total(filter(None, terms))


@RULES.warning("terms-by-interval", RemitRecord)
def terms_by_interval(records: Sequence[RemitRecord], context: Context) -> Iterator[Problem]:
    """A REMIT record has several prices or quantities, so its row leaves that column blank."""
    for record in records:
        if names := [name for name in UNIT_OF if len(values_of(record, name)) > 1]:
            text = f"record {record.record} has a different {listed(names, 'and')} by interval"
            yield Problem(record, None, f"{text}, which its row leaves blank; use --format json")


@RULES.warning("unknown-receipt", RemitReceipt)
def unknown_receipt(receipts: Sequence[RemitReceipt], context: Context) -> Iterator[Problem]:
    """xmltools does not understand a verdict in ACER's receipt, and never calls it accepted."""
    for receipt in receipts:
        for verdict in receipt.verdicts:
            if verdict.status is RemitStatus.UNKNOWN:
                yield Problem(verdict if receipt.stated else receipt, None, not_understood(verdict))


def not_understood(verdict: RemitVerdict) -> str:
    """What to tell the user of a verdict whose status is unknown."""
    found = f"the status {quoted(verdict.acer_status)}" if verdict.acer_status else "no status"
    found += f" for record {verdict.record}" if verdict.record else ""
    found += " beside an error" if verdict.code or verdict.text else ""
    return f"xmltools does not understand this receipt: it found {found}; read the file itself"
