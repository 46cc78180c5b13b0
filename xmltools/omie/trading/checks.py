"""What is checked before an order leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction

from xmltools import amounts, periods
from xmltools.amounts import plain
from xmltools.findings import Problem, Severity
from xmltools.omie.messages.account import OrderLimit, UserInfo
from xmltools.omie.messages.codes import Basket, ContractState, Execution, Side
from xmltools.omie.messages.market import Contract, Product
from xmltools.omie.messages.requests import MAX_ORDERS
from xmltools.omie.rules import (
    AGENT_LIMIT,
    AMBIGUOUS_CONTRACT,
    BAD_EXPIRY,
    BAD_ICEBERG,
    BASKET_TOO_LARGE,
    CONTRACT_NOT_TRADING,
    DUPLICATE_ID,
    ICEBERG_DELTA,
    LINKED_NOT_FOK,
    NO_REFERENCE_PRICE,
    OFF_TICK,
    OUT_OF_RANGE,
    PRICE_LIMIT,
    QUANTITY_LIMIT,
    READ_ONLY,
    UNKNOWN_CONTRACT,
    UNKNOWN_PRODUCT,
    UNKNOWN_UNIT,
    WRONG_ZONE,
)
from xmltools.omie.trading.order import Order
from xmltools.periods import MADRID
from xmltools.pipeline import limits
from xmltools.settings import Settings
from xmltools.sheets.rules import BLANK_CELL, CONFLICTING_CELLS, MISSING_RESOLUTION
from xmltools.wording import choices, listed, quoted
from xmltools.xml.garbling import describe_garbling
from xmltools.xml.rules import GARBLED_TEXT


@dataclass(frozen=True)
class Bounds:
    """What one order is checked against."""

    contract: Contract
    product: Product | None
    agent: OrderLimit | None
    settings: Settings
    now: datetime


def is_zone(name: str | None, code: str) -> bool:
    """Tell whether the name fits the zone: its EIC code, its two letters, or no name at all."""
    return not name or name.upper() in (code, code[3:5])


def find_zone(order: Order, user: UserInfo) -> str | Problem:
    """Find the zone of the order's unit."""
    zones = [zone.code for zone in user.zones if order.unit in (u.code for u in zone.units)]
    if not zones:
        advice = choices(order.unit, (unit.code for zone in user.zones for unit in zone.units))
        return Problem(
            order,
            "unit",
            f"{quoted(order.unit)} is not your agent's; {advice}",
            rule=UNKNOWN_UNIT,
        )
    meant = [zone for zone in zones if is_zone(order.zone, zone)]
    if len(meant) == 1:
        return meant[0]
    advice = f"not in {quoted(order.zone)}" if order.zone else "so name the zone"
    return Problem(
        order, "zone", f"{order.unit} is in {listed(zones, 'and')}, {advice}", rule=WRONG_ZONE
    )


def find_contract(order: Order, contracts: Sequence[Contract]) -> Contract | Problem:
    """Find the contract that the order names, by its id or by its period."""
    start = order.delivery_start
    resolution = order.resolution

    def fits(contract: Contract) -> bool:
        begin, end = contract.delivery_start, contract.delivery_end
        if start not in (None, begin):
            return False
        return not resolution or bool(begin and end and end - begin == resolution.length)

    if order.contract_id is not None:
        found = next((c for c in contracts if c.contract_id == order.contract_id), None)
        if found is None:
            text = f"OMIE lists no contract {order.contract_id} in the unit's zone"
            return Problem(order, "contract_id", text, rule=UNKNOWN_CONTRACT)
        if fits(found):
            return found
        text = f"contract {found.contract_id} is {found.name}, unlike the start or resolution given"
        return Problem(order, "contract_id", text, rule=CONFLICTING_CELLS)
    if start is None:
        return Problem(order, "contract_id", "give contract_id, or delivery_start", rule=BLANK_CELL)
    if resolution is None:
        text = "a start needs a resolution to identify a contract; give hour or quarter"
        return Problem(order, "delivery_start", text, rule=MISSING_RESOLUTION)
    matches = [contract for contract in contracts if fits(contract)]
    trading = [each for each in matches if each.state == ContractState.TRADING] or matches
    if len(trading) == 1:
        return trading[0]
    period = f"the {resolution} from {periods.clock(start, MADRID)}"
    if not trading:
        return Problem(
            order, "delivery_start", f"OMIE lists no contract for {period}", rule=UNKNOWN_CONTRACT
        )
    ids = listed(each.contract_id for each in trading)
    return Problem(
        order, "delivery_start", f"{period} is {ids}; give contract_id", rule=AMBIGUOUS_CONTRACT
    )


def check_user(user: UserInfo) -> Iterator[Problem]:
    """Check that the certificate is allowed to trade."""
    if user.profile == "C":
        yield Problem(
            None, None, f"the certificate {user.certificate} is read-only", rule=READ_ONLY
        )


def check_basket(orders: Sequence[Order], basket: Basket) -> Iterator[Problem]:
    """Check the orders together."""
    if basket is not Basket.NONE and len(orders) > MAX_ORDERS:
        text = f"a {basket} basket is never split and holds {MAX_ORDERS} orders, not {len(orders)}"
        yield Problem(None, None, text, rule=BASKET_TOO_LARGE)
    seen: set[str] = set()
    for order in orders:
        if order.client_order_id in seen:
            text = f"{quoted(order.client_order_id)} is also the id of an earlier order"
            yield Problem(order, "client_order_id", text, rule=DUPLICATE_ID)
        seen.add(order.client_order_id)
        if basket is Basket.LINKED and order.execution is not Execution.FOK:
            yield Problem(order, "execution", "a linked basket takes fok only", rule=LINKED_NOT_FOK)


def check_order(order: Order, bounds: Bounds) -> Iterator[Problem]:
    """Run the checks of one order that need no inquiry."""
    yield from _contract(order, bounds.contract)
    yield from _product(order, bounds)
    yield from _limits(order, bounds)
    yield from _iceberg(order)
    yield from _expiry(order, bounds)


def check_texts(order: Order) -> Iterator[Problem]:
    """Check that no free text of the order is garbled by a wrong encoding."""
    for field, text in (("client_order_id", order.client_order_id), ("notes", order.notes)):
        message = describe_garbling(text or "")
        if message:
            yield Problem(order, field, message, rule=GARBLED_TEXT)


def _contract(order: Order, contract: Contract) -> Iterator[Problem]:
    if contract.state != ContractState.TRADING:
        text = f"contract {contract.contract_id} ({contract.name}) is {contract.state}, not trading"
        yield Problem(order, "contract_id", text, rule=CONTRACT_NOT_TRADING)


def _product(order: Order, bounds: Bounds) -> Iterator[Problem]:
    product = bounds.product
    if product is None:
        text = f"OMIE does not describe the product {bounds.contract.product}, so no tick is known"
        yield Problem(order, "contract_id", text, rule=UNKNOWN_PRODUCT)
        return
    for name, amount, tick in (
        ("quantity", order.quantity, product.quantity_tick),
        ("hidden_quantity", order.hidden_quantity, product.quantity_tick),
        ("price", order.price, product.price_tick),
        ("delta_price", order.delta_price, product.price_tick),
    ):
        if amount and tick and Fraction(amount) % Fraction(tick):
            text = f"{plain(amount)} is not a multiple of {plain(tick)}"
            yield Problem(order, name, text, rule=OFF_TICK)
    quantities = product.min_quantity, product.max_quantity
    for name, value, (low, high) in (
        ("quantity", order.quantity, quantities),
        ("hidden_quantity", order.total_quantity, quantities),
        ("price", order.price, (product.min_price, product.max_price)),
    ):
        if getattr(order, name) is not None and not low <= value <= high:
            total = "the total of " if name == "hidden_quantity" else ""
            text = f"{total}{plain(value)} is outside the product's {plain(low)} to {plain(high)}"
            yield Problem(order, name, text, rule=OUT_OF_RANGE)


def _limits(order: Order, bounds: Bounds) -> Iterator[Problem]:
    own = bounds.settings.limits
    size = order.total_quantity
    most = bounds.agent.max_quantity if bounds.agent else None
    if most is not None and size > most:
        text = f"{plain(size)} MW is above the agent's limit of {plain(most)} MW"
        yield Problem(order, "quantity", text, rule=AGENT_LIMIT)
    for field, rule, breach in (
        ("quantity", QUANTITY_LIMIT, limits.quantity_breach(size, own)),
        ("quantity", QUANTITY_LIMIT, limits.margin_breach(size, order.unit, bounds.settings.units)),
        ("price", PRICE_LIMIT, limits.price_breach(order.price, order.side, own)),
        ("unit", UNKNOWN_UNIT, limits.unit_breach(order.unit, own)),
    ):
        if breach:
            yield Problem(order, field, breach, rule=rule)


def price_band(order: Order, limit: OrderLimit | None) -> Decimal | None:
    """Return how far from the reference price the order may go, in the costly direction."""
    if limit is None:
        return None
    return limit.max_price_increase if order.side is Side.BUY else limit.max_price_reduction


def check_price_band(order: Order, band: Decimal, reference: Decimal | None) -> Iterator[Problem]:
    """Check that the price is within `band` of the reference price."""
    if reference is None:
        text = "OMIE gave no reference price, so the agent's price limit was not checked"
        yield Problem(order, "price", text, rule=NO_REFERENCE_PRICE, severity=Severity.WARNING)
        return
    is_buy = order.side is Side.BUY
    width = band.copy_abs()
    if is_buy:
        is_outside = order.price > amounts.total((reference, width))
    else:
        is_outside = order.price < amounts.total((reference, width.copy_negate()))
    if is_outside:
        text = (
            f"{plain(order.price)} is more than the agent's limit of {plain(band)} "
            f"{'above' if is_buy else 'below'} the reference price of {plain(reference)}"
        )
        yield Problem(order, "price", text, rule=AGENT_LIMIT)


def _iceberg(order: Order) -> Iterator[Problem]:
    hidden = order.hidden_quantity
    delta = order.delta_price
    if hidden is None:
        if delta is not None:
            yield Problem(
                order,
                "delta_price",
                "only an order with hidden_quantity has one",
                rule=BAD_ICEBERG,
            )
        return
    if hidden <= 0:
        text = f"{plain(hidden)} hides nothing; leave it blank, or give more than 0"
        yield Problem(order, "hidden_quantity", text, rule=BAD_ICEBERG)
    if order.execution:
        yield Problem(
            order, "execution", f"an iceberg cannot be {order.execution}", rule=BAD_ICEBERG
        )
    if delta and (delta > 0) == (order.side is Side.BUY):
        text = f"with {plain(delta)}, each slice of this {order.side} gets a worse price for you"
        yield Problem(order, "delta_price", text, rule=ICEBERG_DELTA, severity=Severity.WARNING)


def _expiry(order: Order, bounds: Bounds) -> Iterator[Problem]:
    if order.expiry is None:
        return
    expiry = order.expiry.astimezone(UTC)
    end = bounds.contract.trading_end
    faults = []
    if order.execution:
        faults.append(f"cannot be used with {order.execution}, which never stays in the book")
    if expiry <= bounds.now:
        faults.append("has passed")
    if end and expiry > end:
        faults.append(f"is after trading ends, at {periods.clock(end, MADRID)}")
    if expiry.minute % 5 or expiry.second or expiry.microsecond:
        faults.append("is not a multiple of 5 minutes")
    for fault in faults:
        yield Problem(order, "expiry", f"{periods.clock(expiry, MADRID)} {fault}", rule=BAD_EXPIRY)
