"""From the user's orders to entries that may be sent, with every finding on the way."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from decimal import Decimal

from xmltools.errors import ExchangeError
from xmltools.findings import Finding, Place, Problem, Severity
from xmltools.omie.connection.session import Session, now
from xmltools.omie.live.books import ZoneBooks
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
from xmltools.settings import Settings
from xmltools.xml.rules import GARBLED_TEXT

Locator = Callable[[int | None, str | None], tuple[Place, str]]
"""From an order's index and a field's name to a place, and the label that starts the message."""


def in_memory(index: int | None, name: str | None) -> tuple[Place, str]:
    """Locate a field among orders that were given as a list."""
    if index is None:
        return Place(field=name), ""
    order = f"orders[{index}]"
    return Place(field=f"{order}.{name}" if name else order), ""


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
    *,
    has_new_texts: bool = True,
) -> Iterator[Prepared]:
    """Load what the checks need, and run them. Send the entries inside the `with` block.

    Without `has_new_texts` the texts are OMIE's own, and a garbled one does not block the order.
    """
    session.check_server()
    with_contracts, problems = _check(session, settings, orders, basket)
    if has_new_texts:
        for order in orders:
            problems += checks.check_texts(order)
    agent = session.user.agent
    with_ids = [(order, contract.contract_id) for order, contract in with_contracts]
    with check_self_trades(session, with_ids) as self_trades:
        findings = _placed([*problems, *self_trades], orders, locate)
        yield Prepared(
            [entry_of(order, each.zone, each.contract_id, agent) for order, each in with_contracts],
            [contract for _, contract in with_contracts],
            with_rules(findings, settings),
        )


def with_rules(findings: Iterable[Finding], settings: Settings) -> list[Finding]:
    """Apply `[rules]` to OMIE's own findings. A limit lowered for GME must still hold here."""
    lowerable = {rule.name for rule in RULES.rules if rule.can_be_lowered} | {GARBLED_TEXT}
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
    session: Session, settings: Settings, orders: Sequence[Order], basket: Basket
) -> tuple[list[tuple[Order, Contract]], list[Problem]]:
    """Pair each order with its contract, if it has one, and list the problems of all."""
    with_contracts = []
    prices = _ReferencePrices(session)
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
        if isinstance(zone, Problem):
            problems.append(zone)
            continue
        contract = checks.find_contract(order, contracts[zone])
        if isinstance(contract, Problem):
            problems.append(_with_cause(contract, books[zone]))
            continue
        name = contract.product or ""
        limit = agent_limits.get(name)
        bounds = checks.Bounds(contract, products[contract.zone].get(name), limit, settings, now())
        problems += checks.check_order(order, bounds)
        band = checks.price_band(order, limit)
        if session.table.price_band and band is not None:
            problems += checks.check_price_band(order, band, prices.get(order, band, contract))
        with_contracts.append((order, contract))
    return with_contracts, problems


def _with_cause(problem: Problem, books: ZoneBooks) -> Problem:
    """Add that a contract which was not found may be an unreadable one."""
    cause = books.problem
    if problem.rule != UNKNOWN_CONTRACT or not cause:
        return problem
    message = f"{problem.message}, but {cause}"
    return Problem(problem.subject, problem.field, message, rule=problem.rule)


def _load_agent_limits(session: Session) -> Iterator[Problem]:
    """Load the agent's limits. OMIE checks them too, so `price_band = false` does without."""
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
    """Cached reference prices. No broadcast updates one, so we ask again before a refusal."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._asked: set[tuple[str, int]] = set()

    def get(self, order: Order, band: Decimal, contract: Contract) -> Decimal | None:
        session = self._session
        zone = contract.zone
        key = contract.contract_id
        known = session.use_state(lambda state: state.zones[zone].reference_prices.copy())
        price = known.get(key)
        is_refused = price is not None and any(checks.check_price_band(order, band, price))
        if (is_refused or key not in known) and (zone, key) not in self._asked:
            self._asked.add((zone, key))
            with suppress(ExchangeError):
                request = AboutContract(zone=zone, contract_id=key)
                price = session.ask(ContractRefPrice, request).price
                session.use_state(lambda s: s.zones[zone].reference_prices.update({key: price}))
        return price


def entry_of(order: Order, zone: str, contract_id: int, agent: str) -> NewOrderEntry:
    """State an order as OMIE takes it."""
    is_iceberg = order.hidden_quantity is not None
    return NewOrderEntry(
        agent=agent,
        zone=zone,
        contract_id=contract_id,
        unit=order.unit,
        side=order.side,
        price=order.price,
        quantity=order.quantity,
        total_quantity=order.total_quantity if is_iceberg else None,
        delta_price=(order.delta_price or Decimal(0)) if is_iceberg else None,
        execution=order.execution,
        expiry=order.expiry.astimezone(MADRID) if order.expiry else None,
        notes=order.notes or "",
        client_order_id=order.client_order_id,
    )
