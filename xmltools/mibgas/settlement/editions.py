"""Which invoice files and ACER files are corrections or copies of each other."""

from pathlib import PurePath

from xmltools.mibgas.downloads.remit_names import submission_number
from xmltools.mibgas.settlement.acer import RemitReceipt, RemitReport
from xmltools.mibgas.settlement.invoices import Invoices
from xmltools.mibgas.settlement.rules import INVOICE_TWICE
from xmltools.pipeline.document_types import Edition


def of_invoices(file: Invoices, path: str) -> Edition:
    """A corrected file has the parties and the numbers of the first, and is signed later."""
    # Numbers may start again each year.
    numbers = frozenset(
        (each.series, each.number, (each.first_day or each.issued).year) for each in file.invoices
    )
    version = int(file.signed.timestamp()) if file.signed else None
    return Edition((file.seller, file.buyer, numbers), version, file.invoices, INVOICE_TWICE)


def of_remit_file(file: RemitReport | RemitReceipt, path: str) -> Edition:
    """Of two copies, the one counts whose name tells its submission."""
    name = PurePath(path).name
    # Receipts for different submissions may say the same, so their own numbers count too.
    own_number = name.partition("_")[0]
    version = 0 if submission_number(name) is None else 1
    return Edition((own_number, file), version, file)
