"""The agent's own orders and trades."""

from decimal import Decimal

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
    exact_or_absent,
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

_DELETIONS = (Action.DELETED, Action.DELETED_BY_ADMIN, Action.DELETED_BY_SYSTEM)


class OrderIds(Message):
    """What a cancel needs to know of an order. Each is read even if the others cannot be."""

    zone: MaybeCode = optional("zone")
    order_id: MaybeWhole = optional("orderID", "orderId")
    xbid_id: MaybeWhole = optional("ordrIdXBID")
    revision: MaybeWhole = optional("revisionNumberXBID")
    contract_id: MaybeWhole = optional("contractID")
    unit: MaybeCode = optional("unit")
    client_order_id: MaybeText = optional("clientOrderID", "clientOrderId")


class OrderInfo(Message):
    """One of the agent's orders. It is also the broadcast `PrivateOrder`."""

    zone: Code = named("zone")
    order_id: Whole = named("orderID", "orderId")
    previous_id: MaybeWhole = exact_or_absent("orderIDOrig", "orderIdOrig")
    """The id before the last modification or activation."""
    initial_id: MaybeWhole = exact_or_absent("orderIDIni", "orderIdIni")
    """The first id, which stays through all of them."""
    xbid_id: MaybeWhole = optional("ordrIdXBID")
    revision: MaybeWhole = optional("revisionNumberXBID")
    contract_id: Whole = named("contractID")
    basket_id: MaybeWhole = optional("complexOrderID")
    unit: MaybeCode = optional("unit")
    user: MaybeCode = optional("user")
    agent: MaybeCode = optional("agentID")
    time: MaybeInstant = optional("timestamp", "timestmp")
    action: AnyAction = exact_or_absent("action")
    notes: MaybeText = optional("msgUser")
    side: KnownSide = named("type")
    state: AnyOrderState = exact_or_absent("status")
    basket: AnyBasket = optional("complexCondition")
    price: Number = named("prc")
    delta_price: MaybeNumber = optional("ppd")
    initial_quantity: MaybeNumber = optional("initialQty")
    quantity: Number = named("qty")
    """What is left. The guide does not say whether it includes an iceberg's hidden part."""
    hidden_quantity: MaybeNumber = exact_or_absent("hiddenQty")
    peak_quantity: MaybeNumber = optional("displayQty")
    execution: AnyExecution = optional("execCondition")
    expiry: MaybeInstant = optional("validityDate")
    client_order_id: MaybeText = optional("clientOrderID", "clientOrderId")
    error_code: MaybeCode = optional("cdError")
    error: MaybeText = optional("error")

    @property
    def is_open(self) -> bool:
        """Active or hibernated. `OrderList` may give no state, and then the action tells."""
        if self.state is None:
            return self.action not in (Action.FILLED, *_DELETIONS)
        return self.state != OrderState.INACTIVE

    @property
    def fault(self) -> str | None:
        """OMIE's error code and text, if it refused the order."""
        return " ".join(filter(None, (self.error_code, self.error))) or None

    @property
    def remaining(self) -> Decimal:
        """The MW that are left, hidden or not. If two readings fit, it is the larger."""
        return possible_totals(self)[0]

    @property
    def filled(self) -> Decimal | None:
        """What has traded under this id, if the message tells."""
        # One that was deleted, killed or refused may show nothing left, whatever it traded.
        is_cut_short = self.action != Action.FILLED and (
            self.action in (*_DELETIONS, Action.PARTLY_FILLED) or self.execution or self.fault
        )
        totals = possible_totals(self)
        if len(totals) > 1 and (self.action, totals[0]) not in (
            (Action.ADDED, self.initial_quantity),
            (Action.MODIFIED, self.initial_quantity),
        ):
            return None
        if self.initial_quantity is None or (is_cut_short and not self.remaining):
            return None
        traded = amounts.total((self.initial_quantity, self.remaining.copy_negate()))
        return traded if traded >= 0 else None


def possible_totals(order: OrderInfo) -> list[Decimal]:
    """List what may be left of the order: `quantity` with the hidden part added, or as it is.

    A reading is ruled out if it shows more than the peak, or leaves more than there was at first.
    """
    given, hidden, peak = order.quantity, order.hidden_quantity, order.peak_quantity
    if not hidden:
        return [given]
    added = amounts.total((given, hidden))
    if given <= hidden:
        return [added]
    if (peak and given > peak) or (order.initial_quantity and added > order.initial_quantity):
        return [given]
    return [added, given]


def has_two_sizes(order: OrderInfo) -> bool:
    """Tell whether the message leaves open how much is left of an iceberg."""
    return len(possible_totals(order)) > 1 and order.filled is None


def visible_part(order: OrderInfo, total: Decimal) -> Decimal:
    """Give what the book shows of the order, if `total` is left of it."""
    shown = amounts.total((total, (order.hidden_quantity or Decimal(0)).copy_negate()))
    return min(shown, order.peak_quantity or shown)


class OrderList(Message):
    """The agent's open orders. One that cannot be read is in `unknown["unread orders"]`."""

    tolerant_lists = ("orders",)

    by_contract: dict[int, Many[OrderInfo]] = named("orders")

    @property
    def orders(self) -> list[OrderInfo]:
        """The orders of all contracts."""
        return [order for orders in self.by_contract.values() for order in orders]


class TradeList(Message):
    """The agent's trades in the open contracts and the last four closed ones."""

    list_name = "tradeList"

    trades: Many[Trade] = named("tradeList")
