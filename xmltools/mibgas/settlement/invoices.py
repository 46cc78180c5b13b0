"""Facturae, Spain's electronic invoice, as far as the rows and the check of the totals need it."""

from enum import StrEnum
from typing import Annotated

from xmltools.mibgas.messages.basics import Day, Instant, Integer, Name, Number, Text
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Codes


class Signature(StrEnum):
    """`valid` means that the file is as it was signed. It does not say who may be trusted.

    `not-verified` means that the signature shows neither that nor a change.
    """

    VALID = "valid"
    INVALID = "invalid"
    NOT_VERIFIED = "not-verified"
    NONE = "none"


class Chain(StrEnum):
    """Whether the signer's certificate comes from the authority in the setting `invoice_ca`."""

    TRUSTED = "trusted"
    UNTRUSTED = "untrusted"
    NOT_CHECKED = "not-checked"


SignatureCode = Annotated[Signature, Codes({each: each.value for each in Signature})]
ChainCode = Annotated[Chain, Codes({each: each.value for each in Chain})]


class InvoiceParty(Model):
    """The seller or the buyer: a company or a person."""

    tax_id: Annotated[Name, Xml("TaxIdentification/TaxIdentificationNumber")]
    company: Annotated[Text | None, Xml("LegalEntity/CorporateName")] = None
    given_name: Annotated[Text | None, Xml("Individual/Name")] = None
    surname: Annotated[Text | None, Xml("Individual/FirstSurname")] = None
    second_surname: Annotated[Text | None, Xml("Individual/SecondSurname")] = None

    @property
    def name(self) -> str:
        """The company's name, or the person's whole name."""
        parts = (self.company, self.given_name, self.surname, self.second_surname)
        return " ".join(part.strip() for part in parts if part)


class Correction(Model):
    """Which invoice a corrective invoice corrects, and how."""

    number: Annotated[Name | None, Xml("InvoiceNumber")] = None
    series: Annotated[Name | None, Xml("InvoiceSeriesCode")] = None
    method: Annotated[Name, Xml("CorrectionMethod")]


class Tax(Model):
    """One tax at one rate."""

    amount: Annotated[Number | None, Xml("TaxAmount/TotalAmount")] = None
    surcharge: Annotated[Number | None, Xml("EquivalenceSurchargeAmount/TotalAmount")] = None


class InvoiceLine(Model):
    """`cost` is quantity times price. `amount` is that after the line's discounts and charges."""

    description: Annotated[Text, Xml("ItemDescription")]
    quantity: Annotated[Number, Xml("Quantity")]
    price: Annotated[Number, Xml("UnitPriceWithoutTax")]
    cost: Annotated[Number, Xml("TotalCost")]
    amount: Annotated[Number, Xml("GrossAmount")]


class Invoice(Model):
    """One invoice. `net` is its amount before tax."""

    number: Annotated[Name, Xml("InvoiceHeader/InvoiceNumber")]
    series: Annotated[Name | None, Xml("InvoiceHeader/InvoiceSeriesCode")] = None
    correction: Annotated[Correction | None, Xml("InvoiceHeader/Corrective")] = None
    issued: Annotated[Day, Xml("InvoiceIssueData/IssueDate")]
    first_day: Annotated[Day | None, Xml("InvoiceIssueData/InvoicingPeriod/StartDate")] = None
    last_day: Annotated[Day | None, Xml("InvoiceIssueData/InvoicingPeriod/EndDate")] = None
    currency: Annotated[Name, Xml("InvoiceIssueData/InvoiceCurrencyCode")]
    taxes: Annotated[tuple[Tax, ...], Xml("TaxesOutputs/Tax")] = ()
    withholdings: Annotated[tuple[Tax, ...], Xml("TaxesWithheld/Tax")] = ()
    gross: Annotated[Number, Xml("InvoiceTotals/TotalGrossAmount")]
    discounts: Annotated[Number | None, Xml("InvoiceTotals/TotalGeneralDiscounts")] = None
    surcharges: Annotated[Number | None, Xml("InvoiceTotals/TotalGeneralSurcharges")] = None
    net: Annotated[Number, Xml("InvoiceTotals/TotalGrossAmountBeforeTaxes")]
    tax: Annotated[Number, Xml("InvoiceTotals/TotalTaxOutputs")]
    withheld: Annotated[Number, Xml("InvoiceTotals/TotalTaxesWithheld")]
    total: Annotated[Number, Xml("InvoiceTotals/InvoiceTotal")]
    lines: Annotated[tuple[InvoiceLine, ...], Xml("Items/InvoiceLine")]


class Invoices(Model):
    """A Facturae file: one invoice or a batch, with the result of checking its signature."""

    signature: Annotated[SignatureCode, Xml("@signature")]
    signer: Annotated[Text | None, Xml("@signer")] = None
    signed: Annotated[Instant | None, Xml("@signed")] = None
    chain: Annotated[ChainCode | None, Xml("@chain")] = None
    count: Annotated[Integer, Xml("FileHeader/Batch/InvoicesCount")]
    batch_total: Annotated[Number, Xml("FileHeader/Batch/TotalInvoicesAmount/TotalAmount")]
    seller: Annotated[InvoiceParty, Xml("Parties/SellerParty")]
    buyer: Annotated[InvoiceParty, Xml("Parties/BuyerParty")]
    invoices: Annotated[tuple[Invoice, ...], Xml("Invoices/Invoice")]


class AlteredInvoices(Model):
    """A Facturae file whose signature fails. None of its values is read."""

    signature: Annotated[SignatureCode, Xml("@signature")]
