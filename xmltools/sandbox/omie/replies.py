"""The replies to the 18 inquiries, with the fields of the guide's tables and no others.

As in the guide, no report that sums things up shows a `clientOrderID`.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from xmltools.omie.messages.codes import Basket, ErrorCode
from xmltools.omie.messages.requests import AboutContract, AboutPosition, AboutUnit, Simulation
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.management import refused
from xmltools.sandbox.omie.market import Market, cost
from xmltools.sandbox.omie.matching import Contract, Json, Order, Trade

_PRODUCT = {
    "product": scenario.PRODUCT,
    "productDesc": "Quarter-hours",
    "unitsQty": "MW",
    "decimalsQty": 1,
    "minQty": scenario.QUANTITY_TICK,
    "maxQty": scenario.MAX_QUANTITY,
    "tickQty": scenario.QUANTITY_TICK,
    "unitsPrc": "Eur",
    "decimalsPrc": 2,
    "minPrc": -scenario.MAX_PRICE,
    "maxPrc": scenario.MAX_PRICE,
    "tickPrc": scenario.PRICE_TICK,
}
_ORDER_LIMITS = {
    "product": scenario.PRODUCT,
    "maxQty": scenario.AGENT_MAX_QUANTITY,
    "maxPrcInc": scenario.AGENT_PRICE_BAND,
    "maxPrcRed": scenario.AGENT_PRICE_BAND,
}
_AGENT = {"agentID": scenario.AGENT, "agentDesc": "The sandbox's agent"}
_IN_SHORT_LIST = (
    "zone", "orderID", "orderIDIni", "contractID", "revisionNumberXBID", "unit", "user",
    "agentID", "ordrIdXBID", "timestamp", "action", "type", "prc", "initialQty", "qty",
)  # fmt: skip
_IN_REPORT = (
    "contractID", "orderID", "ordrIdXBID", "revisionNumberXBID", "unit", "zone", "timestamp",
    "validityDate", "type", "initialQty", "qty", "prc", "user", "msgUser",
)  # fmt: skip
_REPORTED_STATES = {"ACTI": "VALID", "HIBE": "INAC", "IACT": "CANCEL"}


def answer(
    market: Market,
    minimum_times: Mapping[tuple[str, str], int],
    user: str,
    message_type: str,
    request: Any,
) -> object:
    """Make the content of the reply, or raise Refusal."""
    if getattr(request, "agent", scenario.AGENT) != scenario.AGENT:
        raise refused(ErrorCode.USER_NOT_PERMITTED)
    if getattr(request, "zone", scenario.SPAIN) not in scenario.ZONES:
        raise refused(ErrorCode.BAD_JSON)
    stamp = {"timestamp": market.now()}
    health = {"serverStatus": "NOK" if market.is_halted else "OK"}
    match message_type:
        case "UserInfo":
            return _user(user) | health
        case "MarketInfo":
            contracts = [each.public() for each in _visible(market, request.zone)]
            return {"productList": [_PRODUCT], "contractList": contracts}
        case "ContractInfo":
            return {"contractList": [_contract(market, request).public()]}
        case "ContractRefPrice":
            _contract(market, request)
            return {"prcRef": scenario.REFERENCE_PRICE}
        case "OrderInfo":
            order = market.orders.get(request.order_id)
            if order is None or order.agent != scenario.AGENT:
                raise refused(ErrorCode.NO_SUCH_ORDER)
            return market.private(order)
        case "OrderList":
            return {"orders": _open_orders(market)}
        case "TradeList":
            return {"tradeList": _trades(market)}
        case "AgentOrderLimits":
            return [_ORDER_LIMITS]
        case "ServerStatus":
            return stamp | health
        case "OpLimitSimul":
            return _simulation(market, request)
        case "ReprList":
            return {"agents": [_AGENT]}
        case "OpLimit":
            return {"agentID": scenario.AGENT, "opLimit": market.operating_limit()} | stamp
        case "OpLimitDetails":
            return _limit_details(market)
        case "ActiveMsgList":
            notice = {"text": "This is a sandbox, not OMIE", "status": "A"}
            return {"data": [notice | {"creationDate": market.now(), "startTime": market.now()}]}
        case "MinimumTimeList":
            rows = [
                {"messageId": name, "messagePayload": payload, "minimumTime": milliseconds}
                for (name, payload), milliseconds in minimum_times.items()
            ]
            return {"minimumTimeList": rows}
        case "MyOrders":
            return stamp | _my_orders(market, request)
        case "MyTrades":
            return stamp | _my_trades(market, request)
        case "MyUnits":
            return stamp | _my_units(market, request)
    raise refused(ErrorCode.UNKNOWN_MESSAGE_TYPE)


def _user(name: str) -> Json:
    def units(zone: str) -> list[Json]:
        found = ((code, kind) for code, (home, kind) in scenario.UNITS.items() if home == zone)
        return [{"unit": code, "unitDesc": code.title(), "unitType": kind} for code, kind in found]

    zones = [{"zone": z, "zoneDesc": text, "units": units(z)} for z, text in scenario.ZONES.items()]
    certificate = {"certificateID": name, "certificateProfile": scenario.USERS[name]}
    return _AGENT | {"agentClass": "N"} | certificate | {"zones": zones}


def _visible(market: Market, zone: str) -> list[Contract]:
    """List the open contracts, and the last four that closed."""
    contracts = [each for each in market.contracts.values() if each.zone == zone]
    old = [each for each in contracts if each.state == "FIN"][:-4]
    return [each for each in contracts if each not in old]


def _contract(market: Market, request: AboutContract) -> Contract:
    contract = market.contracts.get((request.zone, request.contract_id))
    if contract is None:
        raise refused(ErrorCode.CONTRACT_INACTIVE)
    return contract


def _open_orders(market: Market) -> dict[int, list[Json]]:
    by_contract: dict[int, list[Json]] = {}
    for order in market.own_orders():
        if order.status != "IACT":
            entry = market.private(order)
            if market.lists_are_short:
                entry = {key: entry[key] for key in _IN_SHORT_LIST}
            by_contract.setdefault(order.contract_id, []).append(entry)
    return by_contract


def _trades(market: Market) -> list[Json]:
    return [
        trade.public("timestamp") | {"contractID": contract.contract_id}
        for zone in scenario.ZONES
        for contract in _visible(market, zone)
        for trade in contract.trades
        if scenario.AGENT in (trade.buy.agent, trade.sell.agent)
    ]


def _simulation(market: Market, request: Simulation) -> Json:
    if request.basket is Basket.LINKED and any(o.execution != "fok" for o in request.orders):
        raise refused(ErrorCode.LINKED_BASKET_REJECTED)
    costs = (cost(each.side.codes[0], each.price, each.quantity) for each in request.orders)
    need = sum(costs, Decimal(0))
    limit = market.operating_limit()
    use = {
        "consumedOl": need,
        "initialOl": limit,
        "finalOl": limit - need,
        "validOl": need <= limit,
    }
    return {"totalConsumedOl": need, "details": [{"agentID": scenario.AGENT} | use]}


def _sides(lots: list[tuple[Order, Decimal]], names: tuple[str, str, str]) -> Json:
    """Add up the bought, the sold and the net amount, under these names."""
    if not lots:
        return {}
    bought = sum((quantity for order, quantity in lots if order.side == "C"), Decimal(0))
    sold = sum((quantity for order, quantity in lots if order.side == "V"), Decimal(0))
    return dict(zip(names, (bought, sold, bought - sold), strict=True))


def _offered(contract: Contract) -> list[tuple[Order, Decimal]]:
    own = (
        each for each in contract.orders if each.agent == scenario.AGENT and each.status == "ACTI"
    )
    return [(order, order.shown + order.hidden) for order in own]


def _traded(contract: Contract) -> list[tuple[Order, Trade]]:
    return [(o, t) for t in contract.trades for o in (t.buy, t.sell) if o.agent == scenario.AGENT]


def _head(contract: Contract) -> Json:
    return {"contractID": contract.contract_id, "name": contract.name}


def _chosen(contracts: list[Contract], request: AboutPosition) -> list[Contract]:
    return [each for each in contracts if request.contract_id in (0, each.contract_id)]


def _my_orders(market: Market, request: AboutPosition) -> Json:
    contracts = _visible(market, request.zone)
    totals = [
        _head(each)
        | {"product": scenario.PRODUCT, "zone": each.zone, "state": each.state}
        | _sides(_offered(each), ("tbQty", "taQty", "netPos"))
        for each in contracts
    ]
    chosen = set(_chosen(contracts, request))
    details = []
    for order in market.own_orders():
        if market.contract_of(order) in chosen:
            detail = {name: value for name, value in order.private().items() if name in _IN_REPORT}
            detail["orderIdOrig"] = order.previous_id
            detail["orderIdIni"] = order.initial_id
            detail["state"] = (
                "MATCHED" if order.action == "FEXE" else _REPORTED_STATES[order.status]
            )
            details.append(detail)
    return {"contractsData": totals, "detailsData": details}


def _my_trades(market: Market, request: AboutPosition) -> Json:
    contracts = _visible(market, request.zone)
    totals = []
    for contract in contracts:
        lots = [(order, trade.quantity) for order, trade in _traded(contract)]
        amounts = _sides(lots, ("tbQty", "taQty", "netPos"))
        totals.append(_head(contract) | {"product": scenario.PRODUCT} | amounts)
    details = [
        {
            "contractID": order.contract_id,
            "type": order.side,
            "unit": order.unit,
            "zone": order.zone,
            "qty": trade.quantity,
            "prc": trade.price,
            "execTime": trade.time,
            "tradeID": trade.trade_id,
            "orderID": order.order_id,
            "user": order.user,
            "cancelTime": market.cancelled_trades.get(trade.trade_id),
        }
        for contract in _chosen(contracts, request)
        for order, trade in _traded(contract)
    ]
    return {"contractsData": totals, "detailsData": details}


def _my_units(market: Market, request: AboutUnit) -> Json:
    unit = request.unit
    if unit not in scenario.UNITS:
        raise refused(ErrorCode.BAD_UNIT)
    rows = []
    for contract in _visible(market, request.zone):
        offered = [(order, size) for order, size in _offered(contract) if order.unit == unit]
        traded = [(order, t.quantity) for order, t in _traded(contract) if order.unit == unit]
        row = _head(contract) | {"imPos": 0, "netPos": 0}
        row |= _sides(offered, ("tbQty", "taQty", "totalNet"))
        row |= _sides(traded, ("mtbQty", "mtaQty", "netPos"))
        rows.append(row)
    return {"contractsData": rows}


def _limit_details(market: Market) -> Json:
    details = []
    for contract in market.contracts.values():
        for order, quantity in _offered(contract):
            details.append(_limit_entry(order, order.price, quantity, trade_id=None))
    for trade, order in market.own_trades():
        details.append(_limit_entry(order, trade.price, trade.quantity, trade.trade_id))
    totals = {"opLimit": market.operating_limit(), "glts": scenario.OPERATING_LIMIT, "dislts": 0}
    return {"agentID": scenario.AGENT, **totals, "details": details}


def _limit_entry(order: Order, price: Decimal, quantity: Decimal, trade_id: int | None) -> Json:
    return {
        "agentID": scenario.AGENT,
        "timestamp": order.time,
        "contractID": order.contract_id,
        "entryType": "Order" if trade_id is None else "Trade",
        "orderID": order.order_id,
        "tradeID": trade_id,
        "amount": -cost(order.side, price, quantity),
    }
