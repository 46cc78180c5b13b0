"""Whole Facturae invoices and ACER files. The readers' models hold too little to write them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from lxml import etree
from signxml.algorithms import CanonicalizationMethod
from signxml.xades.xades import XAdESSigner

from xmltools import amounts
from xmltools.mibgas.messages.results import Side
from xmltools.mibgas.settlement.documents import INVOICES, RECEIPT, REPORT
from xmltools.mibgas.settlement.euros import rounded
from xmltools.net.identity import Identity
from xmltools.xml.document import Element

_MARKET_CODE, _AGENT_CODE = "B0000000S.ES", "A0000001X.ES"
_SPAIN = "21YES-SANDBOX--0"


@dataclass(frozen=True)
class Line:
    description: str
    quantity: Decimal
    price: Decimal

    @property
    def amount(self) -> Decimal:
        return amounts.product(self.quantity, self.price)


@dataclass(frozen=True)
class Bill:
    """What an invoice says. `side` is the agent's."""

    series: str
    number: str
    issued: date
    days: tuple[date, date]
    agent: str
    side: Side
    lines: Sequence[Line]
    tax_rate: int = 0
    corrects: str | None = None

    @property
    def net(self) -> Decimal:
        return rounded(amounts.total(line.amount for line in self.lines))


def _fill(parent: Element, content: Mapping[str, Any], namespace: str = "") -> Element:
    """Add elements. A dict makes children, a list repeats its element, and None leaves it out."""
    for name, value in content.items():
        if value is None:
            continue
        items = value if isinstance(value, list) else [value]
        for each in items:
            child = etree.SubElement(parent, etree.QName(namespace or None, name))
            if isinstance(each, dict):
                _fill(child, each, namespace)
            else:
                child.text = f"{each:f}" if isinstance(each, Decimal) else str(each)
    return parent


def _party(name: str, tax_id: str) -> dict[str, Any]:
    address = {"Address": "Calle de Prueba 1", "PostCode": "28001", "Town": "Madrid"}
    return {
        "TaxIdentification": {
            "PersonTypeCode": "J",
            "ResidenceTypeCode": "R",
            "TaxIdentificationNumber": tax_id,
        },
        "LegalEntity": {
            "CorporateName": name,
            "AddressInSpain": address | {"Province": "Madrid", "CountryCode": "ESP"},
        },
    }


def invoice(bill: Bill, signer: Identity) -> bytes:
    """Write Facturae 3.2.2, signed with XAdES."""

    def tax_on(base: Decimal) -> Decimal:
        return rounded(amounts.product(base, bill.tax_rate, Decimal("0.01")))

    def taxes(base: Decimal) -> dict[str, Any]:
        rate = {"TaxTypeCode": "01", "TaxRate": bill.tax_rate}
        figures = {"TaxableBase": {"TotalAmount": base}, "TaxAmount": {"TotalAmount": tax_on(base)}}
        return {"Tax": rate | figures}

    total = amounts.total([bill.net, tax_on(bill.net)])
    period = {"StartDate": bill.days[0], "EndDate": bill.days[1]}
    parties = [_party("MIBGAS sandbox", "A00000000"), _party(f"Agent {bill.agent}", "B00000000")]
    seller, buyer = parties if bill.side is Side.BUY else reversed(parties)
    correction = {
        "InvoiceNumber": bill.corrects,
        "InvoiceSeriesCode": bill.series,
        "ReasonCode": "16",
        "ReasonDescription": "Base imponible",
        "TaxPeriod": period,
        "CorrectionMethod": "02",
        "CorrectionMethodDescription": "Rectificación por diferencias",
    }
    lines = [
        {
            "ItemDescription": line.description,
            "Quantity": line.quantity,
            "UnitPriceWithoutTax": line.price,
            "TotalCost": line.amount,
            "GrossAmount": line.amount,
            "TaxesOutputs": taxes(line.amount),
        }
        for line in bill.lines
    ]
    one = {
        "InvoiceHeader": {
            "InvoiceNumber": bill.number,
            "InvoiceSeriesCode": bill.series,
            "InvoiceDocumentType": "FC",
            "InvoiceClass": "OR" if bill.corrects else "OO",
            "Corrective": correction if bill.corrects else None,
        },
        "InvoiceIssueData": {
            "IssueDate": bill.issued,
            "InvoicingPeriod": period,
            "InvoiceCurrencyCode": "EUR",
            "TaxCurrencyCode": "EUR",
            "LanguageName": "es",
        },
        "TaxesOutputs": taxes(bill.net),
        "InvoiceTotals": {
            "TotalGrossAmount": bill.net,
            "TotalGrossAmountBeforeTaxes": bill.net,
            "TotalTaxOutputs": tax_on(bill.net),
            "TotalTaxesWithheld": "0.00",
            "InvoiceTotal": total,
            "TotalOutstandingAmount": total,
            "TotalExecutableAmount": total,
        },
        "Items": {"InvoiceLine": lines},
    }
    header = {
        "SchemaVersion": "3.2.2",
        "Modality": "I",
        "InvoiceIssuerType": "EM" if bill.side is Side.BUY else "RE",
        "Batch": {
            "BatchIdentifier": f"{bill.series}{bill.number}",
            "InvoicesCount": 1,
            "TotalInvoicesAmount": {"TotalAmount": total},
            "TotalOutstandingAmount": {"TotalAmount": total},
            "TotalExecutableAmount": {"TotalAmount": total},
            "InvoiceCurrencyCode": "EUR",
        },
    }
    root = etree.Element(INVOICES.tag, nsmap={"fe": INVOICES.namespace})
    _fill(root, {"FileHeader": header, "Parties": {"SellerParty": seller, "BuyerParty": buyer}})
    etree.indent(_fill(root, {"Invoices": {"Invoice": one}}))
    xades = XAdESSigner(c14n_algorithm=CanonicalizationMethod.CANONICAL_XML_1_0)
    signed = xades.sign(root, key=signer.key, cert=[signer.certificate])
    return etree.tostring(signed, encoding="UTF-8", xml_declaration=True) + b"\n"


def _acer_file(tag: str, content: Mapping[str, Any]) -> bytes:
    namespace = etree.QName(tag).namespace or ""
    root = etree.Element(tag, nsmap={None: namespace})
    _fill(root, content, namespace)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def report(deals: Sequence[tuple[str, Mapping[str, Any]]], agent: str) -> bytes:
    """Write REMITTable1 V2, with the order and the trade of each deal. They share their number."""
    contracts = {}
    orders = []
    trades: list[dict[str, Any]] = []
    market = {"organisedMarketPlaceIdentifier": {"ace": _MARKET_CODE}}
    for product, deal in deals:
        first, last = deal["gas_day"], deal["last_gas_day"]
        contracts[product] = {
            "contractId": product,
            "contractName": product,
            "contractType": "CO",
            "energyCommodity": "NG",
            "settlementMethod": "P",
            **market,
            "deliveryPointOrZone": _SPAIN,
            "deliveryStartDate": first,
            "deliveryEndDate": last + timedelta(days=1),
            "loadType": "GD",
            "deliveryProfile": {
                "loadDeliveryStartTime": "06:00:00",
                "loadDeliveryEndTime": "06:00:00",
            },
        }
        mwh = amounts.product(deal["quantity"], (last - first).days + 1)
        who = {
            "RecordSeqNumber": len(trades) + 1,
            "idOfMarketParticipant": {"ace": _AGENT_CODE},
            "traderID": {"traderIdForOrganisedMarket": agent},
            "tradingCapacity": "P",
            "buySellIndicator": "S" if deal["side"] is Side.SELL else "B",
        }
        order = {
            "orderId": {"uniqueOrderIdentifier": f"1{deal['id']}"},
            "orderType": "LIM",
            "orderStatus": "MAC",
            "orderDuration": {"duration": "SES"},
        }
        what = {
            "contractInfo": {"contractId": product},
            **market,
            "transactionTime": deal["time"].isoformat(),
        }
        trade = {
            "uniqueTransactionIdentifier": {"uniqueTransactionIdentifier": f"2{deal['id']}"},
            "linkedOrderId": f"1{deal['id']}",
        }
        terms = {
            "priceDetails": {"price": deal["price"], "priceCurrency": "EUR"},
            "notionalAmountDetails": {
                "notionalAmount": amounts.product(mwh, deal["price"]),
                "notionalCurrency": "EUR",
            },
            "quantity": {"value": deal["quantity"], "unit": "MWh/d"},
            "totalNotionalContractQuantity": {"value": mwh, "unit": "MWh"},
            "actionType": "N",
        }
        orders.append(who | order | what | terms)
        trades.append(who | what | trade | terms)
    content = {
        "reportingEntityID": {"ace": _MARKET_CODE},
        "contractList": {"contract": list(contracts.values())},
        "OrderList": {"OrderReport": orders},
        "TradeList": {"TradeReport": trades},
    }
    return _acer_file(REPORT.tag, content)


def receipt(day: date, records: int, rejected: Mapping[int, tuple[str, str]]) -> bytes:
    """Write a receipt. Its names were seen in a public loader, and their nesting is our own."""
    # Each number has two records. The orders come first, and only a trade is ever rejected.
    items: list[dict[str, Any]] = [
        {"logicalRecordIdentifier": number, "status": "Accepted"}
        for number in range(1, records + 1)
    ]
    for number in range(1, records + 1):
        code, text = rejected.get(number, (None, None))
        status = "Rejected_Content" if number in rejected else "Accepted"
        items.append(
            {"logicalRecordIdentifier": number, "status": status}
            | {"errorCode": code, "errorDescription": text}
        )
    return _acer_file(RECEIPT.tag, {"reportDate": day, "item": items})
