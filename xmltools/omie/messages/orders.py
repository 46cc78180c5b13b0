"""The agent's own orders and trades."""

import logging
from decimal import Decimal
from typing import Any

from pydantic import model_validator

from xmltools import amounts
from xmltools.omie.messages.base import (
    Code,
    Many,
    MaybeCode,
    MaybeInstant,
    MaybeNumber,
    MaybeText,
    MaybeWhole,
    Message,
    Number,
    Whole,
    instant,
    named,
    optional,
)
from xmltools.omie.messages.codes import (
    Action,
    AnyAction,
    AnyBasket,
    AnyExecution,
    AnyOrderState,
    KnownSide,
    OrderState,
)
from xmltools.omie.messages.market import Trade
from xmltools.wording import quoted

_TIMES = ("timestamp", "timestmp", "validityDate")
_log = logging.getLogger("xmltools")
_DELETIONS = (Action.DELETED, Action.DELETED_BY_ADMIN, Action.DELETED_BY_SYSTEM)


class OrderInfo(Message):
    """Also the broadcast `PrivateOrder`."""

    zone: Code = named("zone")
    order_id: Whole = named("orderID", "orderId")
    previous_id: MaybeWhole = optional("orderIDOrig", "orderIdOrig")
    """The id before the last modification or activation."""
    initial_id: MaybeWhole = optional("orderIDIni", "orderIdIni")
    """The first id, which stays through all of them."""
    xbid_id: MaybeWhole = optional("ordrIdXBID")
    revision: MaybeWhole = optional("revisionNumberXBID")
    contract_id: Whole = named("contractID")
    basket_id: MaybeWhole = optional("complexOrderID")
    unit: MaybeCode = optional("unit")
    user: MaybeCode = optional("user")
    agent: MaybeCode = optional("agentID")
    time: MaybeInstant = optional("timestamp", "timestmp")
    action: AnyAction = optional("action")
    notes: MaybeText = optional("msgUser")
    side: KnownSide = named("type")
    state: AnyOrderState = optional("status")
    basket: AnyBasket = optional("complexCondition")
    price: Number = named("prc")
    delta_price: MaybeNumber = optional("ppd")
    initial_quantity: MaybeNumber = optional("initialQty")
    quantity: Number = named("qty")
    """What is left, without an iceberg's hidden part."""
    hidden_quantity: MaybeNumber = optional("hiddenQty")
    peak_quantity: MaybeNumber = optional("displayQty")
    execution: AnyExecution = optional("execCondition")
    expiry: MaybeInstant = optional("validityDate")
    client_order_id: MaybeText = optional("clientOrderID", "clientOrderId")
    error_code: MaybeCode = optional("cdError")
    error: MaybeText = optional("error")

    @model_validator(mode="before")
    @classmethod
    def _set_aside_bad_times(cls, data: Any) -> Any:
        """One order's odd time must not hide the list of all from the emergency stop."""
        for key in _TIMES if isinstance(data, dict) else ():
            try:
                instant(data.get(key))
            except ValueError:
                _log.warning("an order's %s is %s, and is set aside", key, quoted(data[key]))
                data = {f"unread {k}" if k == key else k: value for k, value in data.items()}
        return data

    @property
    def is_open(self) -> bool:
        """Active or hibernated. `OrderList` may give no state, and then the action tells."""
        if self.state is None:
            return self.action not in (Action.FILLED, *_DELETIONS)
        return self.state != OrderState.INACTIVE

    @property
    def fault(self) -> str | None:
        return " ".join(filter(None, (self.error_code, self.error))) or None

    @property
    def remaining(self) -> Decimal:
        return amounts.total((self.quantity, self.hidden_quantity or Decimal(0)))

    @property
    def filled(self) -> Decimal | None:
        """What has traded under this id, if the message tells."""
        # One that was deleted, killed or refused may show nothing left, whatever it traded.
        is_cut_short = self.action != Action.FILLED and (
            self.action in (*_DELETIONS, Action.PARTLY_FILLED) or self.execution or self.fault
        )
        if self.initial_quantity is None or (is_cut_short and not self.remaining):
            return None
        traded = amounts.total((self.initial_quantity, self.remaining.copy_negate()))
        return traded if traded >= 0 else None


class OrderList(Message):
    by_contract: dict[int, Many[OrderInfo]] = named("orders")

    @property
    def orders(self) -> list[OrderInfo]:
        return [order for orders in self.by_contract.values() for order in orders]


class TradeList(Message):
    list_name = "tradeList"

    trades: Many[Trade] = named("tradeList")
