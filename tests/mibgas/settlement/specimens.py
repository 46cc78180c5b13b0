"""Small files, made without the sandbox, whose figures are easy to add up."""

import os
import shutil
import subprocess
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path

import pytest
from lxml import etree
from signxml.xades.xades import XAdESSigner

from xmltools.mibgas.products import daily_product
from xmltools.sandbox.certificates import Authority

MONDAY = date(2027, 4, 5)
FACTURAE = {
    "3.2": "http://www.facturae.es/Facturae/2009/v3.2/Facturae",
    "3.2.1": "http://www.facturae.es/Facturae/2014/v3.2.1/Facturae",
    "3.2.2": "http://www.facturae.gob.es/formato/Versiones/Facturaev3_2_2.xml",
}


def day(offset):
    return MONDAY + timedelta(days=offset)


def edited(data, *edits):
    text = data.decode()
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text.encode()


def xmlsec1(command, *arguments):
    if shutil.which("xmlsec1") is None and not os.environ.get("CI_FULL"):
        pytest.skip("xmlsec1 is not installed")
    words = ["xmlsec1", command, "--id-attr:Id", "SignedProperties", *arguments]
    return subprocess.run(words, capture_output=True)


def save(name, data):
    path = Path("gas", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def trade(number, side, quantity, price, first, last=None, **more):
    """`first` and `last` count gas days from Monday."""
    terms = {"id": number, "side": side, "quantity": quantity, "price": price, "portfolio": "MAIN"}
    days = {"first": day(first), "last": day(first if last is None else last)}
    return (
        terms
        | days
        | {"product": daily_product(day(first)), "type": "M", "scope": "CO", "account": "REG"}
        | more
    )


def _values(**values):
    return "".join(f'<{name} v="{value}"/>\n' for name, value in values.items())


def _entry(sort, terms):
    who = _values(MarketParticipantId="AGE1", PortfolioId=terms["portfolio"])
    ids = _values(OrderId=f"{terms['side']}{terms['id']}", TransactionId=terms["id"])
    deal = _values(BuySellIndicator=terms["side"], Price=terms["price"], Quantity=terms["quantity"])
    if sort == "Transaction":
        time = _values(TransactionDateTime="2027-03-01T10:00:00")
        return who + _values(ContractType="CO") + ids + deal + time
    sign = 1 if terms["side"] == "S" else -1
    mwh = Decimal(terms["quantity"]) * ((terms["last"] - terms["first"]).days + 1)
    amount = terms.get("amount", mwh * Decimal(terms["price"]))
    return (
        who
        + _values(RegistryAccountId=terms["account"], ClearingAccountId="CLR", ContractType="CO")
        + _values(AnnotationId=f"A{terms['id']}", AnnotationType=terms["type"])
        + ids
        + _values(FirstGasDay=terms["first"], LastGasDay=terms["last"])
        + deal
        + _values(QuantitySign=sign, Delivery=mwh, Amount=amount, AmountSign=sign)
        + _values(TaxAmount=round(abs(Decimal(amount)) * Decimal("0.21"), 2), TaxAmountSign=sign)
    )


def results(sort, offset, entries, version=1):
    name, root = f"{sort}s_{day(offset):%Y%m%d}", f"Message{sort}sMIBGAS"
    text = _values(MessageId=name, MessageVersion=version, MessageDateTime="2027-05-03T17:00:00")
    text += _values(TradingDay=day(offset), SenderId="MIBGAS", ReceiverId="AGE1")
    for terms in entries:
        text += f"<{sort}Data>{_values(ContractId=terms['product'], MessageScope=terms['scope'])}"
        text += f"<Contract{sort}s>{_entry(sort, terms)}</Contract{sort}s></{sort}Data>\n"
    text = f'<{root} xmlns="http://www.omie.es/Gas/Schemas">\n{text}</{root}>\n'
    return save(f"{name}.{version}.xml", text.encode())


def session(offset, *trades, annotations=None, version=1):
    results("Transaction", offset, trades, version)
    results("Annotation", offset, trades if annotations is None else annotations, version)


def invoice(number, net, *, week=0, corrects=None, method="02", tax=None):
    """With 21% tax. `week` counts from that of Monday, and None leaves the period out."""
    net = Decimal(net)
    tax = round(net * Decimal("0.21"), 2) if tax is None else Decimal(tax)
    corrective = period = ""
    if corrects:
        corrective = f"""<Corrective><InvoiceNumber>{corrects}</InvoiceNumber>
          <ReasonCode>16</ReasonCode><CorrectionMethod>{method}</CorrectionMethod></Corrective>"""
    if week is not None:
        period = f"""<InvoicingPeriod><StartDate>{day(7 * week)}</StartDate>
          <EndDate>{day(7 * week + 6)}</EndDate></InvoicingPeriod>"""
    text = f"""<Invoice>
      <InvoiceHeader><InvoiceNumber>{number}</InvoiceNumber>
        <InvoiceClass>OO</InvoiceClass>{corrective}</InvoiceHeader>
      <InvoiceIssueData><IssueDate>2027-04-13</IssueDate>{period}
        <InvoiceCurrencyCode>EUR</InvoiceCurrencyCode></InvoiceIssueData>
      <TaxesOutputs><Tax><TaxAmount><TotalAmount>{tax}</TotalAmount></TaxAmount></Tax></TaxesOutputs>
      <InvoiceTotals>
        <TotalGrossAmount>{net}</TotalGrossAmount>
        <TotalGrossAmountBeforeTaxes>{net}</TotalGrossAmountBeforeTaxes>
        <TotalTaxOutputs>{tax}</TotalTaxOutputs>
        <TotalTaxesWithheld>0</TotalTaxesWithheld>
        <InvoiceTotal>{net + tax}</InvoiceTotal>
      </InvoiceTotals>
      <Items><InvoiceLine><ItemDescription>Gas año 2027</ItemDescription>
        <Quantity>2</Quantity><UnitPriceWithoutTax>{net / 2}</UnitPriceWithoutTax>
        <TotalCost>{net}</TotalCost><GrossAmount>{net}</GrossAmount></InvoiceLine></Items>
    </Invoice>"""
    return text, net + tax


def facturae(*invoices, version="3.2.2", seller="Gas Norte, S.L.", buyer="MIBGAS, S.A."):
    parties = "".join(
        f"""<{role}Party><TaxIdentification>
          <TaxIdentificationNumber>B-{name[:3]}</TaxIdentificationNumber></TaxIdentification>
          <LegalEntity><CorporateName>{name}</CorporateName></LegalEntity></{role}Party>"""
        for role, name in (("Seller", seller), ("Buyer", buyer))
    )
    total = sum(total for _, total in invoices)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fe:Facturae xmlns:fe="{FACTURAE[version]}">
  <FileHeader><SchemaVersion>{version}</SchemaVersion><Batch>
    <InvoicesCount>{len(invoices)}</InvoicesCount>
    <TotalInvoicesAmount><TotalAmount>{total}</TotalAmount></TotalInvoicesAmount>
  </Batch></FileHeader>
  <Parties>{parties}</Parties>
  <Invoices>{"".join(text for text, _ in invoices)}</Invoices>
</fe:Facturae>""".encode()


@cache
def _signer():
    return Authority().issue("Billing desk")


def signed_at(data, time="2027-04-13T10:00:00Z"):
    class Signer(XAdESSigner):
        def add_signing_time(self, properties, sig_root, signing_settings):
            super().add_signing_time(properties, sig_root, signing_settings)
            properties[-1].text = time

    root = Signer().sign(etree.fromstring(data), key=_signer().key, cert=[_signer().certificate])
    return etree.tostring(root, encoding="utf-8")


def report(version=2):
    return f"""<REMITTable1 xmlns="http://www.acer.europa.eu/REMIT/REMITTable1_V{version}.xsd">
  <reportingEntityID><ace>B0000000S.ES</ace></reportingEntityID>
  <OrderList><OrderReport>
    <RecordSeqNumber>1</RecordSeqNumber>
    <idOfMarketParticipant><ace>A0000001X.ES</ace></idOfMarketParticipant>
    <buySellIndicator>S</buySellIndicator>
    <orderId><uniqueOrderIdentifier>007</uniqueOrderIdentifier></orderId>
    <contractInfo><contractId>GDAES_Tu270406</contractId></contractInfo>
    <transactionTime>2027-04-05T09:00:00Z</transactionTime>
    <quantity><value>50</value><unit>MWh/d</unit></quantity>
    <actionType>C</actionType>
  </OrderReport></OrderList>
  <TradeList><TradeReport>
    <RecordSeqNumber>2</RecordSeqNumber>
    <idOfMarketParticipant><lei>00000000000000000042</lei></idOfMarketParticipant>
    <otherMarketParticipant><ace>A0000002Y.ES</ace></otherMarketParticipant>
    <buySellIndicator>B</buySellIndicator>
    <contractInfo><contract><contractId>GMAES_2705</contractId></contract></contractInfo>
    <transactionTime>2027-04-05T12:00:00+02:00</transactionTime>
    <uniqueTransactionIdentifier>
      <uniqueTransactionIdentifier>UTI9</uniqueTransactionIdentifier>
    </uniqueTransactionIdentifier>
    <priceDetails><price>31.125</price><priceCurrency>EUR</priceCurrency></priceDetails>
    <quantity><value>120</value><unit>MWh/d</unit></quantity>
    <actionType>N</actionType>
  </TradeReport></TradeList>
</REMITTable1>""".encode()


def receipt(content="<status>Accepted</status>"):
    namespace = "http://www.acer.europa.eu/REMIT/REMITReceiptSchema_V1.xsd"
    return f'<REMITReceipt xmlns="{namespace}">\n{content}\n</REMITReceipt>'.encode()


def rejection(record):
    return (
        f"<logicalRecordIdentifier>{record}</logicalRecordIdentifier>"
        "<status>Rejected_Content</status><errorCode>R7</errorCode>"
        "<errorDescription>Unknown\n zone</errorDescription><errorDetails>21Y</errorDetails>"
    )
