"""The inquiries that sum things up. As in the guide, none of them shows a `clientOrderID`."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.market import Market, cost
from xmltools.sandbox.omie.matching import Contract, Json, Order, Trade

_STATES = {"ACTI": "VALID", "HIBE": "INAC", "IACT": "CANCEL"}
_SHARED = (
    *("contractID", "orderID", "ordrIdXBID", "revisionNumberXBID", "unit", "zone", "timestamp"),
    *("validityDate", "type", "initialQty", "qty", "prc", "user", "msgUser"),
)


def _sides(lots: Iterable[tuple[Order, Decimal]], names: tuple[str, str, str]) -> Json:
    """The bought, the sold and the net amount."""
    lots = list(lots)
    bought, sold = (
        sum((n for order, n in lots if order.side == side), Decimal(0)) for side in "CV"
    )
    return dict(zip(names, (bought, sold, bought - sold), strict=True)) if lots else {}


def _offered(contract: Contract) -> list[tuple[Order, Decimal]]:
    own = (
        each for each in contract.orders if each.agent == scenario.AGENT and each.status == "ACTI"
    )
    return [(order, order.shown + order.hidden) for order in own]


def _traded(contract: Contract) -> list[tuple[Order, Trade]]:
    return [(o, t) for t in contract.trades for o in (t.buy, t.sell) if o.agent == scenario.AGENT]


def _head(contract: Contract) -> Json:
    return {"contractID": contract.contract_id, "name": contract.name}


def _chosen(contracts: list[Contract], request: Any) -> list[Contract]:
    return [each for each in contracts if request.contract_id in (0, each.contract_id)]


def my_orders(market: Market, contracts: list[Contract], request: Any) -> Json:
    """The answer to `MyOrders`."""
    totals = [
        _head(each)
        | {"product": scenario.PRODUCT, "zone": each.zone, "state": each.state}
        | _sides(_offered(each), ("tbQty", "taQty", "netPos"))
        for each in contracts
    ]
    chosen = set(_chosen(contracts, request))
    details = [
        {name: value for name, value in order.private().items() if name in _SHARED}
        | {"orderIdOrig": order.previous_id, "orderIdIni": order.initial_id}
        | {"state": "MATCHED" if order.action == "FEXE" else _STATES[order.status]}
        for order in market.own_orders()
        if market.contract_of(order) in chosen
    ]
    return {"contractsData": totals, "detailsData": details}


def my_trades(market: Market, contracts: list[Contract], request: Any) -> Json:
    """The answer to `MyTrades`."""
    totals = [
        _head(each)
        | {"product": scenario.PRODUCT}
        | _sides(((o, t.quantity) for o, t in _traded(each)), ("tbQty", "taQty", "netPos"))
        for each in contracts
    ]
    details = [
        {"contractID": order.contract_id, "type": order.side, "unit": order.unit}
        | {"zone": order.zone, "qty": trade.quantity, "prc": trade.price, "execTime": trade.time}
        | {"tradeID": trade.trade_id, "orderID": order.order_id, "user": order.user}
        | {"cancelTime": market.cancelled_trades.get(trade.trade_id)}
        for contract in _chosen(contracts, request)
        for order, trade in _traded(contract)
    ]
    return {"contractsData": totals, "detailsData": details}


def my_units(market: Market, contracts: list[Contract], request: Any) -> Json:
    """The answer to `MyUnits`."""

    def row(contract: Contract) -> Json:
        offered = (lot for lot in _offered(contract) if lot[0].unit == request.unit)
        traded = ((o, t.quantity) for o, t in _traded(contract) if o.unit == request.unit)
        return (
            _head(contract)
            | {"imPos": 0, "netPos": 0}
            | _sides(offered, ("tbQty", "taQty", "totalNet"))
            | _sides(traded, ("mtbQty", "mtaQty", "netPos"))
        )

    return {"contractsData": list(map(row, contracts))}


def limit_details(market: Market) -> Json:
    """The answer to `OpLimitDetails`."""
    lots = [
        (o, "Order", o.price, n, None) for c in market.contracts.values() for o, n in _offered(c)
    ]
    trades = [(o, "Trade", t.price, t.quantity, t.trade_id) for t, o in market.own_trades()]
    details = [
        {"agentID": scenario.AGENT, "timestamp": order.time, "contractID": order.contract_id}
        | {"entryType": kind, "orderID": order.order_id, "tradeID": trade_id}
        | {"amount": -cost(order.side, price, quantity)}
        for order, kind, price, quantity, trade_id in (*lots, *trades)
    ]
    totals = {"opLimit": market.operating_limit(), "glts": scenario.OPERATING_LIMIT, "dislts": 0}
    return {"agentID": scenario.AGENT, **totals, "details": details}


REPORTS = {"MyOrders": my_orders, "MyTrades": my_trades, "MyUnits": my_units}
