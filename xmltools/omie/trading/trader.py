"""Placing, modifying, cancelling and activating."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from xmltools import amounts
from xmltools.errors import Error, UsageError, raise_or_warn, refusal
from xmltools.findings import Place
from xmltools.omie.connection.pacing import PACING_ERRORS
from xmltools.omie.connection.session import Session
from xmltools.omie.live.own_orders import Chain
from xmltools.omie.messages import requests
from xmltools.omie.messages.codes import Basket, ErrorCode
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.trading.dispatch import Dispatch, known
from xmltools.omie.trading.order import Order
from xmltools.omie.trading.outcomes import Outcome, Status
from xmltools.omie.trading.preparing import Vetter
from xmltools.omie.trading.tracking import Cancelling, Changing, Placing, Replacing
from xmltools.settings import Limits
from xmltools.wording import listed, quoted

Reference = int | str | OrderInfo | Outcome
"""Any id that an order has had, its `client_order_id`, or something that holds one."""

_ROUNDS = 5
_MOVED_ON = (
    ErrorCode.ORDER_AWAITS_ANSWER,
    ErrorCode.OLD_REVISION,
    ErrorCode.CANNOT_MODIFY_NOW,
    ErrorCode.ALREADY_MODIFIED,
)


class Desk:
    def __init__(self, session: Session, limits: Limits) -> None:
        self._session, self._ledger = session, session.state.ledger
        self.vetter = Vetter(session, limits)

    def place(self, orders: Sequence[Order], basket: Basket) -> list[Outcome]:
        vetted = self.vetter.vet(orders, basket)
        raise_or_warn(vetted.findings, stacklevel=4)
        return known(self.send(vetted.entries, basket))

    def send(self, entries: Sequence[requests.NewOrderEntry], basket: Basket) -> list[Outcome]:
        def wrap(part: Any) -> requests.Request:
            return requests.NewOrder(orders=part, basket=basket)

        intents = [Placing(entry, entry.client_order_id) for entry in entries]
        return Dispatch(self._session, "NewOrder", wrap).run(intents)

    def modify(self, reference: Reference, price: Any, quantity: Any) -> Outcome:
        price, quantity = (None if value == "" else value for value in (price, quantity))
        if price is None and quantity is None:
            raise UsageError("give a new price, a new quantity or both")
        order = self._open(reference)
        if isinstance(order, str):
            raise refusal("unknown-order", order)
        vetted = self.vetter.vet(
            [self._changed(order, price, quantity)],
            Basket.NONE,
            lambda _, name: (Place(field=name), ""),
        )
        raise_or_warn(vetted.findings, stacklevel=4)
        terms = dict(vetted.entries[0]) | {"client_order_id": order.client_order_id or None}
        intent = Replacing(requests.ModifyOrder.model_validate(terms | self._ids(order)), order)
        return known(Dispatch(self._session, "ModifyOrder", lambda part: part[0]).run([intent]))[0]

    def _changed(self, order: OrderInfo, price: Any, quantity: Any) -> Order:
        """A modification states the whole order, so what is to stay must be said again."""
        if "unread validityDate" in order.unknown:
            text = (
                f"the expiry of order {order.order_id} cannot be read; cancel it and place it anew"
            )
            raise refusal("bad-expiry", text)
        shown, hidden = order.quantity, order.hidden_quantity
        if hidden and order.peak_quantity and quantity is None:
            # Part of the slice on show may have traded, which must not shrink all later slices.
            shown = min(order.peak_quantity, order.remaining)
            hidden = amounts.total((order.remaining, shown.copy_negate()))
        ends = []
        if books := self._session.state.zones.get(order.zone):
            with self._session.fresh(books):
                ends = [book.contract.trading_end for book in books.books(order.contract_id)]
        return Order(
            unit=order.unit or "",
            zone=order.zone,
            contract_id=order.contract_id,
            side=order.side,
            price=order.price if price is None else price,
            quantity=shown if quantity is None else quantity,
            hidden_quantity=hidden or None,
            delta_price=(order.delta_price or Decimal(0)) if hidden else None,
            # OMIE shows the end of trading as the expiry of an order that was given none.
            expiry=None if any(e and (order.expiry or e) >= e for e in ends) else order.expiry,
            notes=order.notes,
        )

    def cancel(self, references: Iterable[Reference]) -> list[Outcome]:
        return known(self._change("CancelOrder", list(map(self._open, references))))

    def activate(self, references: Iterable[Reference]) -> list[Outcome]:
        """That puts them in the market again, so they pass the checks of a new order."""
        targets = list(map(self._open, references))
        asleep = [t for t in targets if isinstance(t, OrderInfo) and not _obstacle(t, False)]

        def locate(index: int | None, name: str | None) -> tuple[Place, str]:
            return Place(field=None if index is None else f"order {asleep[index].order_id}"), ""

        orders = [self._changed(order, None, None) for order in asleep]
        raise_or_warn(self.vetter.vet(orders, Basket.NONE, locate).findings, stacklevel=4)
        return known(self._change("ActivateOrder", targets))

    def open_orders(self, *, wait: bool = True) -> list[OrderInfo]:
        with self._session.fresh(self._session.state.orders, wait=wait):
            return sorted(self._ledger.open_orders(), key=lambda order: order.order_id)

    def cancel_all(self) -> list[Outcome]:
        """An order that traded or changed under the cancel is tried again, as it now stands."""
        latest: dict[Chain | None, Outcome] = {}
        for _ in range(_ROUNDS):
            try:
                orders = [
                    order
                    for order in self.open_orders()
                    if _is_worth_a_try(latest.get(self._ledger.chain(order.order_id)))
                ]
                outcomes = self._change("CancelOrder", orders)
            except Error:
                if not latest:
                    raise
                break
            if not orders:
                break
            with self._session.lock:
                for order, outcome in zip(orders, outcomes, strict=True):
                    latest[self._ledger.chain(order.order_id)] = outcome
                if any(outcome.status is Status.REJECTED for outcome in outcomes):
                    self._session.state.orders.invalidate()
        self._follow_up(latest)
        with self._session.lock:
            for order in self._ledger.open_orders():
                key = self._ledger.chain(order.order_id)
                if key not in latest or latest[key].succeeded:
                    reason = "it is still open: someone keeps placing or modifying orders"
                    name = order.client_order_id
                    latest[key] = Outcome(Status.NOT_SENT, False, name, order, reason=reason)
        return known(list(latest.values()))

    def _follow_up(self, latest: dict[Chain | None, Outcome]) -> None:
        """An order whose cancel was refused may have left the market since."""
        gone = [
            chain
            for chain, outcome in latest.items()
            if chain and not chain.is_open and outcome.status is Status.REJECTED
        ]
        if not gone:
            return
        with suppress(Error), self._session.fresh(self._session.state.trades):
            pass
        with self._session.lock:
            for chain in gone:
                intent = Cancelling(requests.Request(), chain.order)
                seen = intent.outcome(self._ledger, (), is_alone=False)
                reason = "its cancel was refused, and it has left the market since"
                latest[chain] = seen or intent.unknown(self._ledger, reason)

    def _change(self, message_type: str, targets: Sequence[OrderInfo | str]) -> list[Outcome]:
        """One wrong id must not keep the other orders in the market, so it is an outcome."""
        is_cancel = message_type == "CancelOrder"
        intents: dict[int, Changing] = {}
        obstacles = [_obstacle(target, is_cancel) for target in targets]
        for order, obstacle in zip(targets, obstacles, strict=True):
            if isinstance(order, OrderInfo) and not obstacle:
                ids = self._ids(order)
                intents[order.order_id] = (
                    Cancelling(requests.CancelOrderEntry(**ids, unit=order.unit or ""), order)
                    if is_cancel
                    else Replacing(requests.ActivateOrderEntry(**ids), order)
                )
        model = requests.CancelOrder if is_cancel else requests.ActivateOrder
        dispatch = Dispatch(self._session, message_type, lambda part: model(orders=part))  # type: ignore[arg-type]
        sent = dispatch.run(list(intents.values()), is_urgent=is_cancel)
        outcomes = dict(zip(intents, sent, strict=True))
        return [
            Outcome(Status.NOT_SENT, False, None, reason=target)
            if isinstance(target, str)
            else outcomes.get(target.order_id)
            or Outcome(Status.NOT_SENT, False, target.client_order_id, target, reason=obstacle)
            for target, obstacle in zip(targets, obstacles, strict=True)
        ]

    def _ids(self, order: OrderInfo) -> dict[str, Any]:
        names = ("order_id", "xbid_id", "revision", "contract_id", "zone")
        return {"agent": self._session.user.agent} | {name: getattr(order, name) for name in names}

    def _open(self, reference: Reference) -> OrderInfo | str:
        """The order as it now stands, or why there is none."""
        if isinstance(reference, OrderInfo | Outcome):
            reference = reference.order_id or str(reference.client_order_id)
        if not isinstance(reference, int | str):
            raise UsageError(f"expected an order or its id, not {type(reference).__name__}")
        text = str(reference)
        with self._session.fresh(self._session.state.orders):
            chains = self._ledger.named(text) if isinstance(reference, str) else []
            if text.isdecimal() and len(text) < 30 and (chain := self._ledger.chain(int(text))):
                chains.append(chain)
            orders = [chain.order for chain in dict.fromkeys(chains) if chain.is_open]
        if not orders:
            return f"you have no open order {quoted(text)}; it may be filled or cancelled"
        if orders[1:]:
            ids = listed(order.order_id for order in orders)
            return f"{quoted(text)} could be the order {ids}; give the id"
        return orders[0] if _is_addressable(orders[0]) else _UNCONFIRMED


_UNCONFIRMED = "XBID has not confirmed the order yet, so no request can name it"


def _is_addressable(order: OrderInfo) -> bool:
    return None not in (order.xbid_id, order.revision, order.unit)


def _obstacle(target: OrderInfo | str, is_cancel: bool) -> str | None:
    if isinstance(target, str):
        return target
    if not _is_addressable(target):
        return _UNCONFIRMED
    return None if is_cancel or Status.of(target) is Status.HIBERNATED else "it is active already"


def _is_worth_a_try(last: Outcome | None) -> bool:
    return last is None or last.error is None or last.error.code in (*_MOVED_ON, *PACING_ERRORS)
