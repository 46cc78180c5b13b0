"""The reports `MyOrders`, `MyTrades` and `MyUnits`."""

from xmltools.omie.messages.base import (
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
from xmltools.omie.messages.codes import AnyContractState, AnyExecution, KnownSide


class ContractTotals(Message):
    """The agent's sums for one contract, in MW."""

    contract_id: Whole = named("contractID")
    """Zero in the row that sums all contracts."""
    name: MaybeText = optional("name")
    bid_quantity: MaybeNumber = optional("tbQty")
    ask_quantity: MaybeNumber = optional("taQty")
    net_position: MaybeNumber = optional("netPos")


class MarketTotals(ContractTotals):
    """The agent's sums, with the market's prices."""

    product: MaybeCode = optional("product")
    product_description: MaybeText = optional("productDesc")
    last_price: MaybeNumber = optional("lPrc", "IPrc")
    last_quantity: MaybeNumber = optional("lQty", "IQty")
    average_price: MaybeNumber = optional("avgPrc")
    total_quantity: MaybeNumber = optional("totalQty")


class OrderTotals(MarketTotals):
    """The agent's open orders in one contract, summed."""

    zone: MaybeCode = optional("zone")
    trading_start: MaybeInstant = optional("tradingPhaseStart")
    trading_end: MaybeInstant = optional("tradingPhaseEnd")
    state: AnyContractState = optional("state")
    best_bid: MaybeNumber = optional("bestBid")
    best_ask: MaybeNumber = optional("bestAsk")
    net_traded: MaybeNumber = optional("totalNet")


class OrderDetail(Message):
    """One order of the report, open or not."""

    contract_id: Whole = named("contractID")
    name: MaybeText = optional("name")
    order_id: Whole = named("orderID", "orderId")
    previous_id: MaybeWhole = optional("orderIdOrig", "orderIDOrig")
    initial_id: MaybeWhole = optional("orderIdIni", "orderIDIni")
    xbid_id: MaybeWhole = optional("ordrIdXBID")
    revision: MaybeWhole = optional("revisionNumberXBID")
    unit: MaybeCode = optional("unit")
    zone: MaybeCode = optional("zone")
    time: MaybeInstant = optional("timestamp", "timestmp")
    expiry: MaybeInstant = optional("validityDate")
    validity: MaybeCode = optional("validityCond")
    """GFS or GTD."""
    execution: AnyExecution = optional("execution")
    side: KnownSide = named("type")
    initial_quantity: MaybeNumber = optional("initialQty")
    quantity: MaybeNumber = optional("qty")
    price: MaybeNumber = optional("prc")
    state: MaybeCode = optional("state")
    """INAC, MATCHED, VALID, CANCEL or REJECTED."""
    user: MaybeCode = optional("user")
    error: MaybeText = optional("comment")
    notes: MaybeText = optional("msgUser")


class MyOrders(Message):
    """The report of the agent's orders in a zone."""

    time: MaybeInstant = optional("timestamp", "timestmp")
    contracts: Many[OrderTotals] = named("contractsData", default=())
    orders: Many[OrderDetail] = named("detailsData", default=())


class TradeTotals(MarketTotals):
    """Here the bid and ask quantities are what was bought and sold."""

    agent: MaybeCode = optional("agentID")
    bought_value: MaybeNumber = optional("tbVol")
    sold_value: MaybeNumber = optional("taVol")
    net_value: MaybeNumber = optional("netVol")
    average_buy_price: MaybeNumber = optional("avgBPrc")
    average_sell_price: MaybeNumber = optional("avgAPrc")


class TradeDetail(Message):
    """The agent's side of one trade."""

    contract_id: Whole = named("contractID")
    side: KnownSide = named("type")
    unit: MaybeCode = optional("unit")
    zone: MaybeCode = optional("zone")
    quantity: Number = named("qty")
    price: Number = named("prc")
    time: MaybeInstant = optional("execTime")
    trade_id: Whole = named("tradeID")
    order_id: MaybeWhole = optional("orderID", "orderId")
    user: MaybeCode = optional("user")
    error: MaybeText = optional("desError")
    cancelled: MaybeInstant = exact_or_absent("cancelTime")


class MyTrades(Message):
    """The report of the agent's trades in a zone."""

    time: MaybeInstant = optional("timestamp", "timestmp")
    contracts: Many[TradeTotals] = named("contractsData", default=())
    trades: Many[TradeDetail] = named("detailsData", default=())


class UnitPosition(ContractTotals):
    """A unit's position in one contract, in MW."""

    starting_position: MaybeNumber = optional("imPos")
    """After the last intraday auction."""
    net_offered: MaybeNumber = optional("totalNet")
    bought: MaybeNumber = optional("mtbQty")
    sold: MaybeNumber = optional("mtaQty")
    min_power: MaybeNumber = optional("poMin")
    max_power: MaybeNumber = optional("poMax")


class MyUnits(Message):
    """The report of one unit's positions."""

    time: MaybeInstant = optional("timestamp", "timestmp")
    contracts: Many[UnitPosition] = named("contractsData", default=())
