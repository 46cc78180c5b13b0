"""The results of a session."""

from enum import StrEnum
from typing import Annotated

from xmltools.mibgas.messages.basics import Day, Instant, Integer, Name, Number, v
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes


class Trading(StrEnum):
    AUCTION = "auction"
    CONTINUOUS = "continuous"


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"


TradingCode = Annotated[Trading | Code, Codes({Trading.AUCTION: "AU", Trading.CONTINUOUS: "CO"})]
SideCode = Annotated[Side | Code, Codes({Side.BUY: "B", Side.SELL: "S"})]


class Price(Model):
    trading: Annotated[TradingCode, v("ContractType")]
    auction: Annotated[Integer | None, v("AuctionNumber")] = None
    price: Annotated[Number, v("Price")]
    quantity: Annotated[Number, v("TotalQuantity")]
    time: Annotated[Instant, v("PriceDateTime")]


class Transaction(Model):
    agent: Annotated[Name, v("MarketParticipantId")]
    portfolio: Annotated[Name, v("PortfolioId")]
    trading: Annotated[TradingCode, v("ContractType")]
    auction: Annotated[Integer | None, v("AuctionNumber")] = None
    order_id: Annotated[Name, v("OrderId")]
    transaction_id: Annotated[Name, v("TransactionId")]
    side: Annotated[SideCode, v("BuySellIndicator")]
    price: Annotated[Number, v("Price")]
    quantity: Annotated[Number, v("Quantity")]
    time: Annotated[Instant, v("TransactionDateTime")]


class Annotation(Model):
    """As the file has it, with each sign apart from its number. Rows have the signs applied."""

    agent: Annotated[Name, v("MarketParticipantId")]
    portfolio: Annotated[Name, v("PortfolioId")]
    registry_account: Annotated[Name, v("RegistryAccountId")]
    clearing_account: Annotated[Name, v("ClearingAccountId")]
    trading: Annotated[TradingCode, v("ContractType")]
    auction: Annotated[Integer | None, v("AuctionNumber")] = None
    annotation_id: Annotated[Name, v("AnnotationId")]
    annotation_type: Annotated[Name, v("AnnotationType")]
    order_id: Annotated[Name, v("OrderId")]
    transaction_id: Annotated[Name, v("TransactionId")]
    first_gas_day: Annotated[Day, v("FirstGasDay")]
    last_gas_day: Annotated[Day, v("LastGasDay")]
    side: Annotated[SideCode, v("BuySellIndicator")]
    price: Annotated[Number, v("Price")]
    quantity: Annotated[Number, v("Quantity")]
    quantity_sign: Annotated[Integer, v("QuantitySign")]
    delivery: Annotated[Number, v("Delivery")]
    amount: Annotated[Number, v("Amount")]
    amount_sign: Annotated[Integer, v("AmountSign")]
    tax: Annotated[Number, v("TaxAmount")]
    tax_sign: Annotated[Integer, v("TaxAmountSign")]


class _Product(Model):
    product: Annotated[Name, v("ContractId")]
    scope: Annotated[TradingCode, v("MessageScope")]


class ProductPrices(_Product):
    entries: Annotated[tuple[Price, ...], Xml("ContractPrices")] = ()


class ProductTransactions(_Product):
    entries: Annotated[tuple[Transaction, ...], Xml("ContractTransactions")] = ()


class ProductAnnotations(_Product):
    entries: Annotated[tuple[Annotation, ...], Xml("ContractAnnotations")] = ()


class Results(Model):
    message_id: Annotated[Name, v("MessageId")]
    version: Annotated[Integer, v("MessageVersion")]
    published: Annotated[Instant, v("MessageDateTime")]
    trading_day: Annotated[Day, v("TradingDay")]
    sender: Annotated[Name, v("SenderId")]
    receiver: Annotated[Name | None, v("ReceiverId")] = None


class Prices(Results):
    products: Annotated[tuple[ProductPrices, ...], Xml("PriceData")] = ()


class Transactions(Results):
    products: Annotated[tuple[ProductTransactions, ...], Xml("TransactionData")] = ()


class Annotations(Results):
    products: Annotated[tuple[ProductAnnotations, ...], Xml("AnnotationData")] = ()
