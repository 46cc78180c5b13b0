"""Products, contracts, their books and their trades."""

from xmltools.omie.messages.base import (
    Code,
    Many,
    MaybeCode,
    MaybeInstant,
    MaybeNumber,
    MaybeText,
    MaybeWhole,
    Message,
    Number,
    Whole,
    exact_or_absent,
    named,
    optional,
)
from xmltools.omie.messages.codes import AnyContractState, KnownSide


class Product(Message):
    """The ticks and ranges of a type of contract."""

    code: Code = named("product")
    description: MaybeText = optional("productDesc")
    quantity_unit: MaybeCode = optional("unitsQty")
    quantity_decimals: MaybeWhole = optional("decimalsQty")
    min_quantity: Number = named("minQty")
    max_quantity: Number = named("maxQty")
    quantity_tick: Number = named("tickQty")
    price_unit: MaybeCode = optional("unitsPrc")
    price_decimals: MaybeWhole = optional("decimalsPrc")
    min_price: Number = named("minPrc")
    max_price: Number = named("maxPrc")
    price_tick: Number = named("tickPrc")


class BookEntry(Message):
    """Anyone's order. In a broadcast, a quantity of zero takes it out of the book."""

    xbid_id: Whole = named("ordrIdXBID")
    time: MaybeInstant = optional("timestmp", "timestamp")
    side: KnownSide | None = optional("type")
    price: Number = named("prc")
    quantity: Number = named("qty")


class Trade(Message):
    """An order that did not pass through OMIE has no id here."""

    trade_id: Whole = named("tradeID")
    contract_id: MaybeWhole = exact_or_absent("contractID")
    buy_order_id: MaybeWhole = exact_or_absent("buyOrderID")
    sell_order_id: MaybeWhole = exact_or_absent("sellOrderID")
    quantity: Number = named("qty")
    price: Number = named("prc")
    time: MaybeInstant = optional("timestmp", "timestamp")


class Contract(Message):
    """One delivery period in one zone, with its book."""

    contract_id: Whole = named("contractID")
    name: MaybeText = optional("name")
    zone: Code = named("zone")
    product: MaybeCode = optional("product")
    delivery_start: MaybeInstant = optional("dlvryStart")
    delivery_end: MaybeInstant = optional("dlvryEnd")
    state: AnyContractState = exact_or_absent("state")
    trading_start: MaybeInstant = optional("tradingPhaseStart")
    trading_end: MaybeInstant = optional("tradingPhaseEnd")
    book_revision: Whole = named("orderBookRevisionNo")
    revision: Whole = named("contractRevisionNo")
    last_price: MaybeNumber = optional("lastPrc")
    trend: MaybeWhole = optional("trend")
    """The sign of the step between the last two trades' prices."""
    last_quantity: MaybeNumber = optional("lastQty")
    total_quantity: MaybeNumber = optional("totalQty")
    highest_price: MaybeNumber = optional("maxPrc")
    lowest_price: MaybeNumber = optional("minPrc")
    bids: Many[BookEntry] = named("buyOrdrList", default=())
    asks: Many[BookEntry] = named("sellOrdrList", default=())
    trades: Many[Trade] = optional("tradeList", default=())


class MarketInfo(Message):
    """A zone's products, contracts and books. One that cannot be read is in `unknown`."""

    tolerant_lists = ("productList", "contractList")

    products: Many[Product] = named("productList", default=())
    contracts: Many[Contract] = named("contractList")


class ContractInfo(Message):
    """One contract with its whole book."""

    contracts: Many[Contract] = named("contractList")


class PublicContract(ContractInfo):
    """A contract with only those entries of its book that changed."""


class TradeUpdate(Message):
    """New trades in one contract, whoever made them."""

    contract_id: Whole = named("contractID")
    book_revision: MaybeWhole = optional("revisionNo")
    trades: Many[Trade] = named("tradeList")


class ContractRefPrice(Message):
    """A contract's reference price, in EUR/MWh."""

    price: MaybeNumber = exact_or_absent("prcRef")
