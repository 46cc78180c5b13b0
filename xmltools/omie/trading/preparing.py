"""From the user's orders to entries that may be sent, with every finding on the way."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from decimal import Decimal

from xmltools.errors import ExchangeError
from xmltools.findings import Finding, Place, Problem, Severity
from xmltools.omie.connection.session import Session, now
from xmltools.omie.live.state import LiveState
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.market import Contract, ContractRefPrice
from xmltools.omie.messages.requests import AboutContract, NewOrderEntry
from xmltools.omie.rules import NO_AGENT_LIMITS, RULES, UNKNOWN_CONTRACT
from xmltools.omie.trading import checks
from xmltools.omie.trading.order import Order
from xmltools.omie.trading.self_trades import check_self_trades
from xmltools.periods import MADRID
from xmltools.pipeline.checking import adjusted
from xmltools.settings import Limits, Settings

Locator = Callable[[int | None, str | None], tuple[Place, str]]
"""From an order's index and a field's name to a place, and the label that starts the message."""


def in_memory(index: int | None, name: str | None) -> tuple[Place, str]:
    """The locator of orders that were given as a list."""
    parts = (None if index is None else f"orders[{index}]", name)
    return Place(field=".".join(filter(None, parts)) or None), ""


@dataclass
class Prepared:
    """Without errors among the `findings`, each order has its entry and its contract."""

    entries: list[NewOrderEntry]
    contracts: list[Contract]
    findings: list[Finding]


@contextmanager
def prepare(
    session: Session,
    settings: Settings,
    orders: Sequence[Order],
    basket: Basket = Basket.NONE,
    locate: Locator = in_memory,
) -> Iterator[Prepared]:
    """Load what the checks need, and run them. Send the entries inside the `with` block."""
    session.check_server()
    with_contracts, problems = _check(session, settings.limits, orders, basket)
    with_ids = [(order, contract.contract_id) for order, contract in with_contracts]
    with check_self_trades(session, with_ids) as self_trades:
        findings = _placed([*problems, *self_trades], orders, locate)
        yield Prepared(
            [_entry(order, contract, session.user.agent) for order, contract in with_contracts],
            [contract for _, contract in with_contracts],
            with_rules(findings, settings),
        )


def with_rules(findings: Iterable[Finding], settings: Settings) -> list[Finding]:
    """Apply `[rules]` to OMIE's own findings. A limit lowered for GME must still hold here."""
    lowerable = {rule.name for rule in RULES.rules if rule.can_be_lowered}
    result = []
    for finding in findings:
        is_fixed = finding.is_error and finding.rule not in lowerable
        result += [finding] if is_fixed else adjusted([finding], settings)
    return result


def _placed(
    problems: Iterable[Problem], orders: Sequence[Order], locate: Locator
) -> Iterator[Finding]:
    indexes = {id(order): index for index, order in enumerate(orders)}
    for each in problems:
        place, label = locate(indexes.get(id(each.subject)), each.field)
        message = label + each.message
        if each.other is not None:
            there, _ = locate(indexes[id(each.other)], each.field)
            message += f" ({there.field})" if there.line is None else f" (line {there.line})"
        yield Finding(each.severity, each.rule, message, place)


def _check(
    session: Session, limits: Limits, orders: Sequence[Order], basket: Basket
) -> tuple[list[tuple[Order, Contract]], list[Problem]]:
    """Give each order that has a contract with that contract, and the problems of all."""
    with_contracts, prices = [], _ReferencePrices(session)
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
            if found.rule == UNKNOWN_CONTRACT and (cause := books[str(zone)].problem):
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
        with_contracts.append((order, found))
    return with_contracts, problems


def _load_agent_limits(session: Session) -> Iterator[Problem]:
    """OMIE checks them too, so with `price_band = false` we can do without them."""
    replica = session.state.limits
    try:
        if session.table.price_band or not isinstance(replica.failure, ExchangeError):
            session.load(replica)
    except ExchangeError as failure:
        if session.table.price_band:
            advice = "price_band = false in [omie] leaves the agent's limits to OMIE"
            raise ExchangeError(f"{failure}; {advice}", failure.code) from None
        session.use_state(_stop_asking_for_limits)
    if replica.failure:
        text = f"the agent's limits were not checked: {replica.failure}"
        yield Problem(None, None, text, rule=NO_AGENT_LIMITS, severity=Severity.WARNING)


def _stop_asking_for_limits(state: LiveState) -> None:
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
