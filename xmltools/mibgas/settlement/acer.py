"""What MIBGAS reports to ACER under REMIT (Table 1), and ACER's receipts."""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Annotated
from zoneinfo import ZoneInfo

from xmltools import periods
from xmltools.mibgas.messages.basics import Integer, Name, Number, Text
from xmltools.xml import values
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes


class RemitSide(StrEnum):
    """`both` is for a record that buys in some intervals and sells in others."""

    BUY = "buy"
    SELL = "sell"
    BOTH = "both"


class RemitAction(StrEnum):
    """What a record does to what was reported before."""

    NEW = "new"
    MODIFY = "modify"
    ERROR = "error"
    CANCEL = "cancel"


class RemitStatus(StrEnum):
    """`unknown` is for a verdict that xmltools does not understand."""

    ACCEPTED = "accepted"
    REJECTED = "rejected"
    UNKNOWN = "unknown"


_SIDES = Codes({RemitSide.BUY: "B", RemitSide.SELL: "S", RemitSide.BOTH: "C"})
_ACTIONS = Codes(
    {RemitAction.NEW: "N", RemitAction.MODIFY: "M", RemitAction.ERROR: "E", RemitAction.CANCEL: "C"}
)
_Side = Annotated[RemitSide | Code, _SIDES]
_Action = Annotated[RemitAction | Code, _ACTIONS]
_UTI = "uniqueTransactionIdentifier"
_Instant = Annotated[datetime, values.Instant(ZoneInfo("UTC"))]


class RemitInterval(Model):
    """A part of a delivery that has its own price or quantity."""

    quantity: Annotated[Number | None, Xml("quantity")] = None
    unit: Annotated[Name | None, Xml("unit")] = None
    price: Annotated[Number | None, Xml("priceTimeIntervalQuantity/value")] = None
    currency: Annotated[Name | None, Xml("priceTimeIntervalQuantity/currency")] = None


class RemitRecord(Model):
    """An order, which has an `order_id`, or one side of a trade, which has a `uti`."""

    record: Annotated[Integer, Xml("RecordSeqNumber")]
    participant: Annotated[Name, Xml("idOfMarketParticipant/ace")]
    side: Annotated[_Side, Xml("buySellIndicator")]
    order_id: Annotated[Name | None, Xml("orderId/uniqueOrderIdentifier")] = None
    listed_contract: Annotated[Name | None, Xml("contractInfo/contractId")] = None
    inline_contract: Annotated[Name | None, Xml("contractInfo/contract/contractId")] = None
    time: Annotated[_Instant, Xml("transactionTime")]
    uti: Annotated[Name | None, Xml(f"{_UTI}/{_UTI}")] = None
    price: Annotated[Number | None, Xml("priceDetails/price")] = None
    currency: Annotated[Name | None, Xml("priceDetails/priceCurrency")] = None
    amount: Annotated[Number | None, Xml("notionalAmountDetails/notionalAmount")] = None
    amount_currency: Annotated[Name | None, Xml("notionalAmountDetails/notionalCurrency")] = None
    quantity: Annotated[Number | None, Xml("quantity/value")] = None
    unit: Annotated[Name | None, Xml("quantity/unit")] = None
    energy: Annotated[Number | None, Xml("totalNotionalContractQuantity/value")] = None
    energy_unit: Annotated[Name | None, Xml("totalNotionalContractQuantity/unit")] = None
    intervals: Annotated[tuple[RemitInterval, ...], Xml("priceIntervalQuantityDetails")] = ()
    action: Annotated[_Action, Xml("actionType")]

    @property
    def contract(self) -> str | None:
        """The contract's id, in whichever way the record gives it."""
        return self.listed_contract or self.inline_contract


Measure = tuple[Decimal, str | None]
"""A price with its currency, or a quantity with its unit."""


def prices_of(record: RemitRecord) -> set[Measure]:
    """Give the record's price, or else the different prices of its intervals."""
    if record.price is not None:
        return {(record.price, record.currency)}
    return {(each.price, each.currency) for each in record.intervals if each.price is not None}


def quantities_of(record: RemitRecord) -> set[Measure]:
    """Give the record's quantity, or else the different quantities of its intervals."""
    if record.quantity is not None:
        return {(record.quantity, record.unit)}
    return {(each.quantity, each.unit) for each in record.intervals if each.quantity is not None}


def trading_day_of(record: RemitRecord) -> date:
    return record.time.astimezone(periods.MADRID).date()


class RemitReport(Model):
    """A `REMITTable1` file, of version 2 or 3."""

    orders: Annotated[tuple[RemitRecord, ...], Xml("OrderList/OrderReport")] = ()
    trades: Annotated[tuple[RemitRecord, ...], Xml("TradeList/TradeReport")] = ()


class RemitVerdict(Model):
    """What ACER says of one record, or of the whole file if it names none."""

    record: Annotated[Text | None, Xml("@logicalRecordIdentifier")] = None
    acer_status: Annotated[Name | None, Xml("@status")] = None
    code: Annotated[Text | None, Xml("@errorCode")] = None
    description: Annotated[Text | None, Xml("@errorDescription")] = None
    details: Annotated[Text | None, Xml("@errorDetails")] = None

    @property
    def status(self) -> RemitStatus:
        """Accepted only if ACER says so and gives no error beside it."""
        word = (self.acer_status or "").casefold()
        if word.startswith("rejected"):
            return RemitStatus.REJECTED
        is_accepted = word == "accepted" and not (self.code or self.text)
        return RemitStatus.ACCEPTED if is_accepted else RemitStatus.UNKNOWN

    @property
    def text(self) -> str | None:
        """The reason, with its details."""
        return ": ".join(part for part in (self.description, self.details) if part) or None


class RemitReceipt(Model):
    """ACER's answer to a report."""

    stated: Annotated[tuple[RemitVerdict, ...], Xml("verdict")] = ()

    @property
    def verdicts(self) -> tuple[RemitVerdict, ...]:
        """Never empty: a receipt in which none was found has one whose status is unknown."""
        return self.stated or (RemitVerdict(),)
