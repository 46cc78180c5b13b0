"""From the user's orders to entries that may be sent, with every finding on the way."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

from xmltools.errors import ExchangeError
from xmltools.findings import Finding, Place, Problem, Severity
from xmltools.omie.connection.session import Session, now
from xmltools.omie.live.state import State
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.market import Contract, ContractRefPrice
from xmltools.omie.messages.requests import AboutContract, NewOrderEntry
from xmltools.omie.trading import checks
from xmltools.omie.trading.order import Order
from xmltools.periods import MADRID
from xmltools.settings import Limits

Locator = Callable[[int | None, str | None], tuple[Place, str]]
"""From an order's index and a field's name to a place, and the label that starts the message."""


def in_memory(index: int | None, name: str | None) -> tuple[Place, str]:
    """The locator of orders that were given as a list."""
    parts = (None if index is None else f"orders[{index}]", name)
    return Place(field=".".join(filter(None, parts)) or None), ""


@dataclass
class Prepared:
    """Without errors among the `findings`, each order has its entry and its contract."""

    entries: list[NewOrderEntry] = field(default_factory=list)
    contracts: list[Contract] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def prepare(
    session: Session,
    limits: Limits,
    orders: Sequence[Order],
    basket: Basket = Basket.NONE,
    locate: Locator = in_memory,
) -> Prepared:
    """Load what the checks need, and run them."""
    session.check_server()
    result, prices = Prepared(), _ReferencePrices(session)
    problems = [*checks.check_user(session.user), *checks.check_basket(orders, basket)]
    problems += _load_agent_limits(session)
    zones = [checks.find_zone(order, session.user) for order in orders]
    books = {zone: session.state.zones[zone] for zone in zones if isinstance(zone, str)}
    contracts, products, agent_limits = session.use_state(
        lambda state: (
            {zone: each.contracts() for zone, each in books.items()},
            {zone: each.products for zone, each in books.items()},
            state.agent_limits,
        ),
        *books.values(),
    )
    for order, zone in zip(orders, zones, strict=True):
        found = zone if isinstance(zone, Problem) else checks.find_contract(order, contracts[zone])
        if isinstance(found, Problem):
            if found.rule == "unknown-contract" and (cause := books[str(zone)].problem):
                found = Problem(
                    order, found.field, f"{found.message}, but {cause}", rule=found.rule
                )
            problems.append(found)
            continue
        name = found.product or ""
        product, limit = products[found.zone].get(name), agent_limits.get(name)
        problems += checks.check_order(order, checks.Bounds(found, product, limit, limits, now()))
        if session.table.price_band and (band := checks.price_band(order, limit)) is not None:
            problems += checks.check_price_band(order, band, prices.get(order, band, found))
        result.entries.append(_entry(order, found, session.user.agent))
        result.contracts.append(found)
    indexes = {id(order): index for index, order in enumerate(orders)}
    for each in problems:
        place, label = locate(indexes.get(id(each.subject)), each.field)
        result.findings.append(Finding(each.severity, each.rule, label + each.message, place))
    return result


def _load_agent_limits(session: Session) -> Iterator[Problem]:
    """OMIE checks them too, so with `price_band = false` we can do without them."""
    cache = session.state.limits
    try:
        if session.table.price_band or not isinstance(cache.failure, ExchangeError):
            session.load(cache)
    except ExchangeError as failure:
        if session.table.price_band:
            advice = "price_band = false in [omie] leaves the agent's limits to OMIE"
            raise ExchangeError(f"{failure}; {advice}", failure.code) from None
        session.use_state(_stop_asking_for_limits)
    if cache.failure:
        text = f"the agent's limits were not checked: {cache.failure}"
        yield Problem(None, None, text, rule="no-agent-limits", severity=Severity.WARNING)


def _stop_asking_for_limits(state: State) -> None:
    state.limits.is_wanted = False


class _ReferencePrices:
    """No broadcast carries one, so it is cached, but asked for again before it refuses an order."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._asked: set[tuple[str, int]] = set()

    def get(self, order: Order, band: Decimal, contract: Contract) -> Decimal | None:
        session, zone, key = self._session, contract.zone, contract.contract_id
        known = session.use_state(lambda state: state.zones[zone].reference_prices.copy())
        price = known.get(key)
        is_refused = price is not None and any(checks.check_price_band(order, band, price))
        if (is_refused or key not in known) and (zone, key) not in self._asked:
            self._asked.add((zone, key))
            with suppress(ExchangeError):
                price = session.ask(
                    ContractRefPrice, AboutContract(zone=zone, contract_id=key)
                ).price
                session.use_state(lambda s: s.zones[zone].reference_prices.update({key: price}))
        return price


def _entry(order: Order, contract: Contract, agent: str) -> NewOrderEntry:
    is_iceberg = order.hidden_quantity is not None
    return NewOrderEntry(
        agent=agent,
        zone=contract.zone,
        contract_id=contract.contract_id,
        unit=order.unit,
        side=order.side,
        price=order.price,
        quantity=order.quantity,
        total_quantity=order.total_quantity if is_iceberg else None,
        delta_price=(order.delta_price or Decimal(0)) if is_iceberg else None,
        execution=order.execution,
        expiry=order.expiry and order.expiry.astimezone(MADRID),
        notes=order.notes or "",
        client_order_id=order.client_order_id,
    )
