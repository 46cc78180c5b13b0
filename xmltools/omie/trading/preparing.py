"""From the user's orders to entries that may be sent, with every finding on the way."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

from xmltools.errors import ExchangeError
from xmltools.findings import Finding, Place
from xmltools.omie.connection.session import Session, now
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.market import Contract
from xmltools.omie.messages.requests import AboutContract, NewOrderEntry
from xmltools.omie.trading import checks
from xmltools.omie.trading.checks import Bounds, Fault
from xmltools.omie.trading.order import Order
from xmltools.periods import MADRID
from xmltools.settings import Limits

Locator = Callable[[int | None, str | None], tuple[Place, str]]
"""From an order's index and a field's name to a place, and the label that starts the message."""


def in_memory(index: int | None, name: str | None) -> tuple[Place, str]:
    parts = (None if index is None else f"orders[{index}]", name)
    return Place(field=".".join(filter(None, parts)) or None), ""


@dataclass
class Vetted:
    """Without errors among the `findings`, each order has its entry and its contract."""

    entries: list[NewOrderEntry] = field(default_factory=list)
    contracts: list[Contract] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


class Vetter:
    def __init__(self, session: Session, limits: Limits) -> None:
        self._session, self._limits = session, limits
        self._asked: dict[tuple[str, int], Decimal | None] = {}

    def vet(self, orders: Sequence[Order], basket: Basket, locate: Locator = in_memory) -> Vetted:
        session, result = self._session, Vetted()
        zones = [checks.find_zone(order, session.user) for order in orders]
        books = {zone: session.state.zones[zone] for zone in zones if isinstance(zone, str)}
        with session.fresh(session.state.limits, *books.values()):
            contracts = {zone: each.contracts() for zone, each in books.items()}
        faults = [(None, fault) for fault in checks.check_user(session.user)] + list(
            checks.check_basket(orders, basket)
        )
        for index, (order, zone) in enumerate(zip(orders, zones, strict=True)):
            found = (
                zone if isinstance(zone, Fault) else checks.find_contract(order, contracts[zone])
            )
            if isinstance(found, Fault):
                faults.append((index, found))
            else:
                faults += ((index, fault) for fault in self._faults(order, found))
                result.entries.append(_entry(order, found, session.user.agent))
                result.contracts.append(found)
        for position, fault in faults:
            place, label = locate(position, fault.field)
            result.findings.append(
                Finding(fault.severity, fault.rule, label + fault.message, place)
            )
        return result

    def _faults(self, order: Order, contract: Contract) -> Iterator[Fault]:
        state, name = self._session.state, contract.product or ""
        limit, product = state.agent_limits.get(name), state.zones[contract.zone].products.get(name)
        yield from checks.check_order(order, Bounds(contract, product, limit, self._limits, now()))
        if self._session.table.price_band and (band := checks.price_band(order, limit)) is not None:
            reference = self._reference_price(order, band, contract)
            yield from checks.check_price_band(order, band, reference)

    def _reference_price(self, order: Order, band: Decimal, contract: Contract) -> Decimal | None:
        """It is kept, as no broadcast carries it, but asked for anew before it refuses an order."""
        known = self._session.state.zones[contract.zone].reference_prices
        with suppress(KeyError):
            price = known[contract.contract_id]
            if price is None or not any(checks.check_price_band(order, band, price)):
                return price
        if (key := (contract.zone, contract.contract_id)) not in self._asked:
            request = AboutContract(zone=contract.zone, contract_id=contract.contract_id)
            try:
                price = self._session.ask("ContractRefPrice", request).price
                known[contract.contract_id] = price
            except ExchangeError:
                price = known.get(contract.contract_id)
            self._asked[key] = price
        return self._asked[key]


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
