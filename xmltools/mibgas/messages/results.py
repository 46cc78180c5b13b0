"""The results of a session."""

from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Literal

from xmltools import amounts
from xmltools.mibgas.messages.basics import (
    Day,
    Integer,
    Name,
    Number,
    OptionalInstant,
    OptionalInteger,
    v,
)
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes


class Trading(StrEnum):
    """How a product was traded."""

    AUCTION = "auction"
    CONTINUOUS = "continuous"


class Side(StrEnum):
    """The agent's side of a trade."""

    BUY = "buy"
    SELL = "sell"


TradingCode = Annotated[Trading | Code, Codes({Trading.AUCTION: "AU", Trading.CONTINUOUS: "CO"})]
SideCode = Annotated[Side | Code, Codes({Side.BUY: "B", Side.SELL: "S"})]


class Price(Model):
    """One price at which a product traded."""

    trading: Annotated[TradingCode | None, v("ContractType")] = None
    auction: Annotated[OptionalInteger, v("AuctionNumber")] = None
    price: Annotated[Number, v("Price")]
    quantity: Annotated[Number, v("TotalQuantity")]
    time: Annotated[OptionalInstant, v("PriceDateTime")] = None


class Transaction(Model):
    """One trade of the agent."""

    agent: Annotated[Name | None, v("MarketParticipantId")] = None
    portfolio: Annotated[Name | None, v("PortfolioId")] = None
    trading: Annotated[TradingCode | None, v("ContractType")] = None
    auction: Annotated[OptionalInteger, v("AuctionNumber")] = None
    order_id: Annotated[Name | None, v("OrderId")] = None
    transaction_id: Annotated[Name, v("TransactionId")]
    side: Annotated[SideCode, v("BuySellIndicator")]
    price: Annotated[Number, v("Price")]
    quantity: Annotated[Number, v("Quantity")]
    time: Annotated[OptionalInstant, v("TransactionDateTime")] = None


class Annotation(Model):
    """What a trade is settled at. Each sign is apart from its number, as in the file."""

    agent: Annotated[Name | None, v("MarketParticipantId")] = None
    portfolio: Annotated[Name | None, v("PortfolioId")] = None
    registry_account: Annotated[Name | None, v("RegistryAccountId")] = None
    clearing_account: Annotated[Name | None, v("ClearingAccountId")] = None
    trading: Annotated[TradingCode | None, v("ContractType")] = None
    auction: Annotated[OptionalInteger, v("AuctionNumber")] = None
    annotation_id: Annotated[Name, v("AnnotationId")]
    annotation_type: Annotated[Name | None, v("AnnotationType")] = None
    order_id: Annotated[Name | None, v("OrderId")] = None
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

    def signed(self, name: Literal["quantity", "delivery", "amount", "tax"]) -> Decimal | None:
        """Give that number with its sign. None if the sign is 0 though the number is not."""
        number = getattr(self, name)
        sign = getattr(self, "quantity_sign" if name == "delivery" else f"{name}_sign")
        if sign == 0 and number != 0:
            return None
        return amounts.product(number, sign)


class _Product(Model):
    product: Annotated[Name, v("ContractId")]
    scope: Annotated[TradingCode | None, v("MessageScope")] = None


class ProductPrices(_Product):
    """The prices of one product."""

    entries: Annotated[tuple[Price, ...], Xml("ContractPrices")] = ()


class ProductTransactions(_Product):
    """The agent's trades in one product."""

    entries: Annotated[tuple[Transaction, ...], Xml("ContractTransactions")] = ()


class ProductAnnotations(_Product):
    """The agent's annotations in one product."""

    entries: Annotated[tuple[Annotation, ...], Xml("ContractAnnotations")] = ()


class Results(Model):
    """The header of a session's file."""

    message_id: Annotated[Name | None, v("MessageId")] = None
    version: Annotated[Integer, v("MessageVersion")]
    published: Annotated[OptionalInstant, v("MessageDateTime")] = None
    trading_day: Annotated[Day, v("TradingDay")]
    sender: Annotated[Name | None, v("SenderId")] = None
    receiver: Annotated[Name | None, v("ReceiverId")] = None


class Prices(Results):
    """The prices of a session."""

    products: Annotated[tuple[ProductPrices, ...], Xml("PriceData")] = ()


class Transactions(Results):
    """The agent's trades in a session."""

    products: Annotated[tuple[ProductTransactions, ...], Xml("TransactionData")] = ()


class Annotations(Results):
    """The agent's annotations in a session."""

    products: Annotated[tuple[ProductAnnotations, ...], Xml("AnnotationData")] = ()
