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
    named,
    optional,
)
from xmltools.omie.messages.codes import AnyHealth


class Login(Message):
    user: Code = named("userRabbit")
    password: SecretStr = named("passwordRabbit")
    agent: Code = named("agentID")


class LoginRefusal(Message):
    status: MaybeCode = optional("status")
    text: MaybeText = optional("message")
    errors: object = optional("errors")


class Unit(Message):
    code: Code = named("unit")
    description: MaybeText = optional("unitDesc")
    kind: MaybeCode = optional("unitType")
    """C for a unit that buys, V for one that sells."""


class Zone(Message):
    code: Code = named("zone")
    description: MaybeText = optional("zoneDesc")
    units: Many[Unit] = named("units", default=())


class UserInfo(Message):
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
    product: Code = named("product")
    max_quantity: MaybeNumber = optional("maxQty")
    max_price_increase: MaybeNumber = optional("maxPrcInc")
    max_price_reduction: MaybeNumber = optional("maxPrcRed")


class AgentOrderLimits(Message):
    list_name = "limits"

    limits: Many[OrderLimit] = named("limits")


class Agent(Message):
    code: Code = named("agentID")
    description: MaybeText = optional("agentDesc")


class ReprList(Message):
    list_name = "agents"

    agents: Many[Agent] = named("agents")


class OpLimit(Message):
    agent: MaybeCode = optional("agentID")
    limit: Number = named("opLimit")
    time: MaybeInstant = optional("timestamp", "timestmp")


class LimitEntry(Message):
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
    guarantees: MaybeNumber = optional("glts")
    guarantee_reduction: MaybeNumber = optional("dislts")
    entries: Many[LimitEntry] = named("details", default=())


class LimitUse(Message):
    agent: MaybeCode = optional("agentID")
    consumed: MaybeNumber = optional("consumedOl", "consumedOI")
    initial: MaybeNumber = optional("initialOl", "initialOI")
    final: MaybeNumber = optional("finalOl", "finalOI")
    is_covered: bool = named("validOl", "validOI")


class OpLimitSimul(Message):
    consumed: Number = named("totalConsumedOl", "totalConsumedOI")
    agents: Many[LimitUse] = named("details", default=())
