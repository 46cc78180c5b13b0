"""The four management requests, with the guide's reasons for refusing an order."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from xmltools.omie.messages import requests
from xmltools.omie.messages.codes import Basket, ErrorCode, Execution
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.market import Market, cost
from xmltools.sandbox.omie.matching import Json, Order


class Refusal(Exception):
    """`content` is the `ErrorResponse` to send."""

    def __init__(self, code: int, text: str, **more: Any) -> None:
        self.content: Json = {"errorCode": int(code), "errorText": text, **more}


def manage(market: Market, user: str, request: Any) -> Iterator[Json]:
    """Carry the request out, and yield an error for each order that is refused."""
    if scenario.USERS[user] != "A":
        raise Refusal(ErrorCode.CERTIFICATE_NOT_PERMITTED, "This certificate is read-only")
    if market.is_halted and not isinstance(request, requests.CancelOrder):
        raise Refusal(ErrorCode.MARKET_HALTED, "The market is halted")
    if isinstance(request, requests.NewOrder):
        yield from _place(market, user, request)
        return
    for entry in getattr(request, "orders", [request]):
        try:
            _change(market, user, entry)
        except Refusal as refusal:
            ids = {"orderID": entry.order_id, "ordrIdXBID": entry.xbid_id}
            yield refusal.content | ids | {"revisionNumberXBID": entry.revision}


def _place(market: Market, user: str, request: requests.NewOrder) -> Iterator[Json]:
    refusals: dict[int, Refusal] = {}
    drafts = []
    limit = market.operating_limit()
    for index, entry in enumerate(request.orders):
        try:
            if request.basket is Basket.LINKED and entry.execution is not Execution.FOK:
                raise Refusal(ErrorCode.BASKET_REJECTED, "A linked basket takes FOK orders only")
            limit -= _check(market, entry, limit)
            drafts.append(market.draft(entry, user, request.basket.codes[0]))
        except Refusal as refusal:
            refusals[index] = refusal
    is_linked = request.basket is Basket.LINKED
    has_failed = bool(refusals) or (is_linked and not market.would_fill(drafts))
    if request.basket is not Basket.NONE and has_failed:
        code = ErrorCode.LINKED_BASKET_REJECTED if is_linked else ErrorCode.VALID_BASKET_REJECTED
        together = Refusal(code, "The basket's condition is not met")
        refusals = dict.fromkeys(range(len(request.orders)), together) | refusals
        drafts = []
    for index, cause in refusals.items():
        entry = request.orders[index]
        yield cause.content | {"clientOrderID": entry.client_order_id, "message": entry.notes}
    for draft in drafts:
        market.add(draft)


def _check(market: Market, entry: requests.NewOrderEntry, limit: Decimal) -> Decimal:
    """Check an order, and return the operating limit that it takes."""
    contract = market.contracts.get((entry.zone, entry.contract_id))
    if contract is None:
        raise Refusal(ErrorCode.CONTRACT_INACTIVE, "There is no such contract")
    total = entry.total_quantity or entry.quantity
    expiry = entry.expiry
    need = cost(entry.side.codes[0], entry.price, total)
    is_in_range = (
        0 < entry.quantity <= total <= scenario.MAX_QUANTITY
        and abs(entry.price) <= scenario.MAX_PRICE
    )
    for is_wrong, code in (
        (entry.agent != scenario.AGENT, ErrorCode.USER_NOT_PERMITTED),
        (scenario.UNITS.get(entry.unit, [None])[0] != entry.zone, ErrorCode.BAD_UNIT),
        (contract.state != "TRADING", ErrorCode.CONTRACT_NOT_TRADING),
        ((entry.total_quantity is None) != (entry.delta_price is None), ErrorCode.BAD_JSON),
        (total < entry.quantity, ErrorCode.BAD_PEAK_QUANTITY),
        (not is_in_range or _is_off_tick(entry, total), ErrorCode.VALIDATION_FAILED),
        (expiry and entry.execution, ErrorCode.EXPIRY_ON_IMMEDIATE_ORDER),
        (expiry and expiry <= market.now(), ErrorCode.EXPIRY_IN_THE_PAST),
        (expiry and expiry > contract.closes, ErrorCode.EXPIRY_AFTER_TRADING),
        (expiry and expiry.timestamp() % 300, ErrorCode.EXPIRY_OFF_STEP),
        (need > limit, ErrorCode.OPERATING_LIMIT_EXCEEDED),
    ):
        if is_wrong:
            raise refused(code)
    return need


def _is_off_tick(entry: requests.NewOrderEntry, total: Decimal) -> bool:
    quantities = (entry.quantity % scenario.QUANTITY_TICK, total % scenario.QUANTITY_TICK)
    return any(quantities) or bool(entry.price % scenario.PRICE_TICK)


def refused(code: ErrorCode) -> Refusal:
    """Make a refusal whose text is its code's name."""
    return Refusal(code, code.name.replace("_", " ").capitalize())


def _change(market: Market, user: str, entry: Any) -> None:
    if isinstance(entry, requests.ModifyOrder):
        old = _find(market, entry, ErrorCode.FILLED_BEFORE_MODIFY)
        if entry.side.codes[0] != old.side:
            raise refused(ErrorCode.SIDE_DIFFERS)
        _check(market, entry, market.operating_limit() + cost(old.side, old.price, old.total))
        market.modify(old, market.draft(entry, user))
    elif isinstance(entry, requests.CancelOrderEntry):
        market.remove(_find(market, entry, ErrorCode.FILLED_BEFORE_CANCEL))
    else:
        old = _find(market, entry, ErrorCode.FILLED_BEFORE_ACTIVATE)
        if old.status == "ACTI":
            raise refused(ErrorCode.ALREADY_ACTIVE)
        if market.contract_of(old).state != "TRADING":
            raise refused(ErrorCode.CONTRACT_NOT_TRADING)
        market.activate(old)


def _find(market: Market, entry: Any, if_filled: ErrorCode) -> Order:
    order = market.orders.get(entry.order_id)
    if order is None or (order.agent, order.xbid_id) != (scenario.AGENT, entry.xbid_id):
        raise refused(ErrorCode.NO_SUCH_ORDER)
    is_replaced = order.status == "IACT" and any(
        each.previous_id == order.order_id for each in market.orders.values()
    )
    for is_wrong, code in (
        (order.zone != entry.zone, ErrorCode.ZONE_DIFFERS),
        (order.contract_id != entry.contract_id, ErrorCode.CONTRACT_DIFFERS),
        (order.action == "FEXE", if_filled),
        (is_replaced, ErrorCode.ALREADY_MODIFIED),
        (order.status == "IACT", ErrorCode.ALREADY_CANCELLED),
        (order.revision != entry.revision, ErrorCode.OLD_REVISION),
    ):
        if is_wrong:
            raise refused(code)
    return order
