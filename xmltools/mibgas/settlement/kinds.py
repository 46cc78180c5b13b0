"""The rows of invoices, of ACER's files, of the position and of the reconciliation."""

from collections.abc import Iterator, Sequence

from xmltools.mibgas.settlement import acer
from xmltools.mibgas.settlement.invoices import AlteredInvoices, Invoice, InvoiceLine, Invoices
from xmltools.pipeline.columns import reply_kind
from xmltools.pipeline.kinds import Listing, Row
from xmltools.tables.columns import CellType, Column, Kind

_DERIVED = {
    column.name: column
    for column in (
        Column("seller", CellType.TEXT, "The seller's name."),
        Column("buyer", CellType.TEXT, "The buyer's name."),
        Column("seller_tax_id", CellType.CODE, "The seller's tax number."),
        Column("buyer_tax_id", CellType.CODE, "The buyer's tax number."),
        Column("corrects", CellType.CODE, "The number of the invoice that this one corrects."),
        Column("line", CellType.INTEGER, "The line's place in its invoice, from 1."),
        Column("contract", CellType.CODE, "The contract's id."),
        Column("status", CellType.TEXT, "accepted, rejected, or unknown if it is not understood."),
        Column("text", CellType.TEXT, "The reason, with its details."),
    )
}


def _invoices(file: Invoices | AlteredInvoices, listing: Listing) -> Iterator[Row]:
    if isinstance(file, AlteredInvoices):
        yield Row(file, dict(file))
        return
    parties = {
        "seller": file.seller.name,
        "seller_tax_id": file.seller.tax_id,
        "buyer": file.buyer.name,
        "buyer_tax_id": file.buyer.tax_id,
    }
    for invoice in file.invoices:
        corrects = None
        if invoice.correction:
            corrects = invoice.correction.number or "unstated"
        yield Row(invoice, dict(file) | dict(invoice) | parties | {"corrects": corrects})


def _lines(file: Invoices, listing: Listing) -> Iterator[Row]:
    for invoice in file.invoices:
        for position, line in enumerate(invoice.lines, 1):
            yield Row(line, dict(file) | dict(invoice) | dict(line) | {"line": position})


def _records(records: Sequence[acer.RemitRecord]) -> Iterator[Row]:
    for record in records:
        row = dict(record) | {"contract": record.contract}
        prices, quantities = acer.prices_of(record), acer.quantities_of(record)
        if len(prices) == 1:
            row["price"], row["currency"] = prices.pop()
        if len(quantities) == 1:
            row["quantity"], row["unit"] = quantities.pop()
        yield Row(record, row)


def _verdicts(receipt: acer.RemitReceipt, listing: Listing) -> Iterator[Row]:
    for verdict in receipt.verdicts:
        yield Row(verdict, dict(verdict) | {"status": verdict.status, "text": verdict.text})


INVOICES = reply_kind(
    "mibgas-invoice",
    "Facturae invoices. Of a file whose signature is invalid, no other value is read.",
    (Invoice, Invoices),
    _invoices,
    key="number",
    rest="issued seller buyer first_day last_day net tax total corrects signature series withheld "
    "currency seller_tax_id buyer_tax_id signer signed chain",
    derived=_DERIVED,
)
INVOICE_LINES = reply_kind(
    "mibgas-invoice-line",
    "The lines of Facturae invoices.",
    (InvoiceLine, Invoice, Invoices),
    _lines,
    key="number line",
    rest="description quantity price amount series currency signature",
    derived=_DERIVED,
)
_RECORD = "participant side contract price quantity unit action"
_MORE = "time currency energy energy_unit amount amount_currency"
REMIT_TRADES = reply_kind(
    "remit-trade",
    "The trades that were reported to ACER, a row for each side.",
    (acer.RemitRecord,),
    lambda report, listing: _records(report.trades),
    key="record",
    rest=f"{_RECORD} uti {_MORE}",
    derived=_DERIVED,
)
REMIT_ORDERS = reply_kind(
    "remit-order",
    "The orders that were reported to ACER.",
    (acer.RemitRecord,),
    lambda report, listing: _records(report.orders),
    key="record",
    rest=f"{_RECORD} order_id {_MORE}",
    derived=_DERIVED,
)
REMIT_VERDICTS = reply_kind(
    "remit-receipt",
    "ACER's results for a report. One that names no record is on the whole file.",
    (acer.RemitVerdict,),
    _verdicts,
    key="record",
    rest="status code text acer_status",
    derived=_DERIVED,
)
POSITION = Kind(
    "mibgas-position",
    "The gas that was bought and sold, for each gas day, area, portfolio and registry account.",
    (
        Column("gas_day", CellType.DAY, "The gas day, which starts at 06:00 in Madrid."),
        Column("area", CellType.CODE, "ES or PT, from the product's code."),
        Column("portfolio", CellType.CODE, "The trading portfolio."),
        Column("bought_mwh", CellType.NUMBER, "What was bought, without a sign."),
        Column("sold_mwh", CellType.NUMBER, "What was sold."),
        Column("net_mwh", CellType.NUMBER, "Sold less bought."),
        Column("eur", CellType.NUMBER, "Sales minus purchases, before tax."),
        Column("registry_account", CellType.CODE, "The account that the annotations name."),
    ),
    ("gas_day", "area", "portfolio", "registry_account"),
    command="position",
)
CHECKS = Kind(
    "mibgas-check",
    "Each session, invoiced week and REMIT submission that was compared, and each fault in them.",
    (
        Column("check", CellType.TEXT, "trades, invoices, reports or receipts."),
        Column("subject", CellType.TEXT, "What was compared."),
        Column("outcome", CellType.TEXT, "agrees, disagrees, awaited, in-doubt or not-checked."),
        Column("expected", CellType.NUMBER, "The trade's figure, or a week's annotated euros."),
        Column("found", CellType.NUMBER, "The annotated or reported figure, or invoiced euros."),
        Column("detail", CellType.TEXT, "The outcome in words."),
        Column("first_day", CellType.DAY, "The first trading day, or an invoice's first gas day."),
        Column("last_day", CellType.DAY, "The last one."),
        Column("file", CellType.TEXT, "The file to look at."),
        Column("registry_account", CellType.TEXT, "The accounts that it is about, with commas."),
    ),
    ("check", "subject"),
    command="reconcile",
)
