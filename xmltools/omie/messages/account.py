"""The user, the agent, and the limits that bind them."""

from datetime import date

from pydantic import SecretStr

from xmltools.omie.messages.base import (
    Code,
    Instant,
    Many,
    MaybeCode,
    MaybeInstant,
    MaybeNumber,
    MaybeText,
    MaybeWhole,
    Message,
    Number,
    exact_or_absent,
    named,
    optional,
)
from xmltools.omie.messages.codes import AnyHealth


class Login(Message):
    """The broker's credentials."""

    user: Code = named("userRabbit")
    password: SecretStr = named("passwordRabbit")
    agent: Code = named("agentID")


class LoginRefusal(Message):
    """Why the login was refused."""

    status: MaybeCode = optional("status")
    text: MaybeText = optional("message")
    errors: object = optional("errors")


class Unit(Message):
    """A bidding unit."""

    code: Code = named("unit")
    description: MaybeText = optional("unitDesc")
    kind: MaybeCode = optional("unitType")
    """C for a unit that buys, V for one that sells."""


class Zone(Message):
    """A delivery zone, with the agent's units in it."""

    code: Code = named("zone")
    description: MaybeText = optional("zoneDesc")
    units: Many[Unit] = named("units", default=())


class UserInfo(Message):
    """The certificate, its agent and the agent's units."""

    agent: Code = named("agentID")
    agent_description: MaybeText = optional("agentDesc")
    agent_class: MaybeCode = optional("agentClass")
    certificate: Code = named("certificateID")
    profile: MaybeCode = optional("certificateProfile")
    """A may trade, and C may only look."""
    name: MaybeText = optional("certificateName")
    surname: MaybeText = optional("certificateSurname")
    email: MaybeText = optional("certificateEmail")
    valid_from: date | Instant | None = optional("validityStart")
    valid_until: date | Instant | None = optional("validityEnd")
    server: AnyHealth = optional("serverStatus")
    zones: Many[Zone] = named("zones", default=())


class OrderLimit(Message):
    """The agent's limits for one product, in MW and EUR/MWh."""

    product: Code = named("product")
    max_quantity: MaybeNumber = exact_or_absent("maxQty")
    max_price_increase: MaybeNumber = exact_or_absent("maxPrcInc")
    max_price_reduction: MaybeNumber = exact_or_absent("maxPrcRed")


class AgentOrderLimits(Message):
    """The agent's limits for each product."""

    list_name = "limits"

    limits: Many[OrderLimit] = named("limits")


class Agent(Message):
    """A market participant."""

    code: Code = named("agentID")
    description: MaybeText = optional("agentDesc")


class ReprList(Message):
    """The agents whose guarantees this agent uses."""

    list_name = "agents"

    agents: Many[Agent] = named("agents")


class OpLimit(Message):
    """The operating limit that is left, in EUR."""

    agent: MaybeCode = optional("agentID")
    limit: Number = named("opLimit")
    time: MaybeInstant = optional("timestamp", "timestmp")


class LimitEntry(Message):
    """One movement of the operating limit, in EUR."""

    agent: MaybeCode = optional("agentID")
    time: MaybeInstant = optional("timestamp", "timestmp")
    contract_id: MaybeWhole = optional("contractID")
    kind: MaybeText = optional("entryType")
    reason: MaybeText = optional("reason")
    order_id: MaybeWhole = optional("orderID", "orderId")
    trade_id: MaybeWhole = optional("tradeID")
    amount: MaybeNumber = optional("amount")
    vat: MaybeNumber = optional("iva")
    electricity_tax: MaybeNumber = optional("ie")


class OpLimitDetails(OpLimit):
    """The operating limit with its movements."""

    guarantees: MaybeNumber = optional("glts")
    guarantee_reduction: MaybeNumber = optional("dislts")
    entries: Many[LimitEntry] = named("details", default=())


class LimitUse(Message):
    """What simulated orders would take of one agent's operating limit."""

    agent: MaybeCode = optional("agentID")
    consumed: MaybeNumber = optional("consumedOl", "consumedOI")
    initial: MaybeNumber = optional("initialOl", "initialOI")
    final: MaybeNumber = optional("finalOl", "finalOI")
    is_covered: bool = named("validOl", "validOI")


class OpLimitSimul(Message):
    """The operating limit that simulated orders would need, in EUR."""

    consumed: Number = named("totalConsumedOl", "totalConsumedOI")
    agents: Many[LimitUse] = named("details", default=())
