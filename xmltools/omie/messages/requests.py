"""What we send. The guide spells one id in several ways, and each request keeps its own."""

from typing import Annotated

from pydantic import ConfigDict, Field

from xmltools.omie.messages.base import (
    Code,
    Many,
    MaybeInstant,
    MaybeNumber,
    MaybeText,
    MaybeWhole,
    Message,
    Number,
    Whole,
    named,
    optional,
)
from xmltools.omie.messages.codes import KnownBasket, KnownExecution, KnownSide

MAX_ORDERS = 100
_SIZE = Field(min_length=1, max_length=MAX_ORDERS)


class Request(Message):
    """The base of every request. By itself, an inquiry without parameters."""

    model_config = ConfigDict(extra="forbid")


class AboutZone(Request):
    """An inquiry about one zone."""

    zone: Code = named("zone")


class AboutContract(AboutZone):
    """An inquiry about one contract."""

    contract_id: Whole = named("contractID")


class AboutUnit(AboutZone):
    """An inquiry about one unit."""

    unit: Code = named("unit")


class AboutOrder(Request):
    """An inquiry about one order."""

    order_id: Whole = named("orderID", "orderId")


class AboutAgent(Request):
    """An inquiry about one agent."""

    agent: Code = named("agentID")


class AboutPosition(AboutZone, AboutAgent):
    """The inquiries `MyOrders` and `MyTrades`."""

    contract_id: MaybeWhole = optional("contractID")
    """Zero gives the details of all contracts, and none gives no details."""


class Terms(Request):
    """What a real order and a simulated one share."""

    unit: Code = named("unit")
    contract_id: Whole = named("contractID")
    side: KnownSide = named("type")
    price: Number = named("prc")
    quantity: Number = named("qty")
    delta_price: MaybeNumber = optional("ppd")
    client_order_id: MaybeText = optional("clientOrderID")


class SimulatedOrder(Terms):
    """An order for `OpLimitSimul`, which spells its fields as `OrderInfo` does."""

    notes: MaybeText = optional("msgUser")
    execution: KnownExecution | None = optional("execCondition")


class Simulation(Request):
    """The inquiry `OpLimitSimul`."""

    name: str = named("basketName")
    basket: KnownBasket = named("basketCondition")
    orders: Many[SimulatedOrder] = named("data")


class NewOrderEntry(Terms, AboutZone, AboutAgent):
    """One order of `NewOrder`."""

    notes: MaybeText = optional("message")
    execution: KnownExecution | None = optional("executionCondition")
    expiry: MaybeInstant = optional("validity")
    total_quantity: MaybeNumber = optional("tQty")
    """An iceberg's visible and hidden parts together."""


class NewOrder(Request):
    """Places up to 100 orders."""

    orders: Annotated[tuple[NewOrderEntry, ...], _SIZE] = named("orders")
    basket: KnownBasket = named("complexCondition")


class ModifyOrder(NewOrderEntry):
    """Replaces an order. A term that it leaves out is not kept."""

    order_id: Whole = named("orderID")
    xbid_id: Whole = named("ordrIdXBID")
    revision: Whole = named("revisionNumberXBID")


class ActivateOrderEntry(AboutZone, AboutAgent):
    """One order of `ActivateOrder`."""

    order_id: Whole = named("orderId")
    xbid_id: Whole = named("ordrIdXBID")
    revision: Whole = named("revisionNumberXBID")
    contract_id: Whole = named("contractID", "contract")


class ActivateOrder(Request):
    """Activates up to 100 hibernated orders."""

    orders: Annotated[tuple[ActivateOrderEntry, ...], _SIZE] = named("orders")


class CancelOrderEntry(ActivateOrderEntry):
    """One order of `CancelOrder`."""

    unit: Code = named("unit")


class CancelOrder(Request):
    """Cancels up to 100 orders."""

    orders: Annotated[tuple[CancelOrderEntry, ...], _SIZE] = named("orders")
