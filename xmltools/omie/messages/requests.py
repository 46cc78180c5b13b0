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
    """As it stands, an inquiry without parameters."""

    model_config = ConfigDict(extra="forbid")


class AboutZone(Request):
    zone: Code = named("zone")


class AboutContract(AboutZone):
    contract_id: Whole = named("contractID")


class AboutUnit(AboutZone):
    unit: Code = named("unit")


class AboutOrder(Request):
    order_id: Whole = named("orderID", "orderId")


class AboutAgent(Request):
    agent: Code = named("agentID")


class AboutPosition(AboutZone, AboutAgent):
    contract_id: MaybeWhole = optional("contractID")
    """Zero gives the details of all contracts, and none gives no details."""


class Terms(Request):
    unit: Code = named("unit")
    contract_id: Whole = named("contractID")
    side: KnownSide = named("type")
    price: Number = named("prc")
    quantity: Number = named("qty")
    delta_price: MaybeNumber = optional("ppd")
    client_order_id: MaybeText = optional("clientOrderID")


class SimulatedOrder(Terms):
    notes: MaybeText = optional("msgUser")


class Simulation(Request):
    name: str = named("basketName")
    basket: KnownBasket = named("basketCondition")
    orders: Many[SimulatedOrder] = named("data")


class NewOrderEntry(Terms, AboutZone, AboutAgent):
    notes: MaybeText = optional("message")
    execution: KnownExecution | None = optional("executionCondition")
    expiry: MaybeInstant = optional("validity")
    total_quantity: MaybeNumber = optional("tQty")
    """An iceberg's visible and hidden parts together."""


class NewOrder(Request):
    orders: Annotated[tuple[NewOrderEntry, ...], _SIZE] = named("orders")
    basket: KnownBasket = named("complexCondition")


class ModifyOrder(NewOrderEntry):
    order_id: Whole = named("orderID")
    xbid_id: Whole = named("ordrIdXBID")
    revision: Whole = named("revisionNumberXBID")


class ActivateOrderEntry(AboutZone, AboutAgent):
    order_id: Whole = named("orderId")
    xbid_id: Whole = named("ordrIdXBID")
    revision: Whole = named("revisionNumberXBID")
    contract_id: Whole = named("contractID", "contract")


class ActivateOrder(Request):
    orders: Annotated[tuple[ActivateOrderEntry, ...], _SIZE] = named("orders")


class CancelOrderEntry(ActivateOrderEntry):
    unit: Code = named("unit")


class CancelOrder(Request):
    orders: Annotated[tuple[CancelOrderEntry, ...], _SIZE] = named("orders")
