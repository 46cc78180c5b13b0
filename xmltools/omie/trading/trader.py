"""Placing, modifying, cancelling and activating."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, TypeAlias

from xmltools.errors import ExchangeError, UsageError, raise_or_warn, refusal
from xmltools.findings import Place
from xmltools.omie.connection.lookups import complete_orders
from xmltools.omie.connection.session import Session
from xmltools.omie.messages import requests
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.orders import OrderIds, OrderInfo, possible_totals
from xmltools.omie.rules import UNKNOWN_ORDER
from xmltools.omie.trading.order import Changes, Order, check_readable, restated, total_by_trades
from xmltools.omie.trading.outcomes import Outcome, Status, raise_if_unknown
from xmltools.omie.trading.preparing import prepare
from xmltools.omie.trading.sending import Announce, Sender
from xmltools.omie.trading.tracking import (
    Cancelling,
    CancellingUnreadable,
    Intent,
    Placing,
    Replacing,
)
from xmltools.settings import Settings
from xmltools.wording import listed, quoted

Reference: TypeAlias = int | str | OrderInfo | Outcome
"""Any id that an order has had, its `client_order_id`, or something that holds one."""
Target: TypeAlias = OrderInfo | OrderIds | str
"""An open order, only its ids if the rest is unreadable, or why there is no such order."""

_IDS = ("order_id", "xbid_id", "revision", "contract_id", "zone")


class Trader:
    """The four actions, checked by the user's `[limits]` and `[rules]`."""

    def __init__(self, session: Session, settings: Settings) -> None:
        self.session = session
        self.settings = settings

    def place(self, orders: Sequence[Order], basket: Basket) -> list[Outcome]:
        """Check and send new orders."""
        with prepare(self.session, self.settings, orders, basket) as prepared:
            raise_or_warn(prepared.findings, stacklevel=4)
            return raise_if_unknown(self.send(prepared.entries, basket))

    def send(
        self,
        entries: Sequence[requests.NewOrderEntry],
        basket: Basket,
        announce: Announce | None = None,
    ) -> list[Outcome]:
        """Send new orders that have been checked."""
        sender = Sender(
            self.session,
            "NewOrder",
            lambda part: requests.NewOrder(orders=tuple(part), basket=basket),
        )
        return sender.run([Placing(entry, entry.client_order_id) for entry in entries], announce)

    def modify(self, reference: Reference, changes: Changes) -> Outcome:
        """Check and send a modification."""
        session = self.session
        order = self._find_complete(reference)
        obstacle = _obstacle(order)
        if obstacle or not isinstance(order, OrderInfo):
            raise refusal(UNKNOWN_ORDER, obstacle or "the order cannot be read")
        check_readable(order, changes)
        total = order.remaining
        if len(possible_totals(order)) > 1 and not changes.states_total:
            # A list, since the broadcast of a trade comes after that of its order.
            session.invalidate(session.state.trades)
            traded = session.use_state(lambda state: state.own.traded(order), session.state.trades)
            total = total_by_trades(order, traded)
        new = restated(order, total, self._trading_end(order), changes)
        has_new_texts = changes.notes is not None
        with prepare(
            session, self.settings, [new], locate=_by_field, has_new_texts=has_new_texts
        ) as prepared:
            raise_or_warn(prepared.findings, stacklevel=4)
            return self._send_modification(order, prepared.entries[0])

    def _send_modification(self, order: OrderInfo, entry: requests.NewOrderEntry) -> Outcome:
        session = self.session
        # The checks may have taken seconds, and what traded meanwhile must not be offered again.
        lists = session.state.orders, session.state.trades
        latest = session.use_state(lambda state: state.own.complete_order(order.order_id), *lists)
        if latest and latest.order_id == order.order_id and latest.remaining < order.remaining:
            return _not_sent(latest, "part of it has traded meanwhile; look at it and try again")
        terms = dict(entry) | {"client_order_id": order.client_order_id or None}
        intent = Replacing(requests.ModifyOrder.model_validate(terms | self._ids(order)), order)
        outcomes = Sender(session, "ModifyOrder", lambda part: part[0]).run([intent])
        return raise_if_unknown(outcomes)[0]

    def _find_complete(self, reference: Reference) -> Target:
        """Find an order with the terms that a list leaves out: a modification would erase them."""
        order = self._find(reference)
        if isinstance(order, str) or not order.order_id:
            return order
        key = order.order_id

        def complete() -> OrderInfo | None:
            return self.session.use_state(lambda state: state.own.complete_order(key))

        if not complete():
            self.session.ask(OrderInfo, requests.AboutOrder(order_id=key))
        order = self._find(key)
        if isinstance(order, str):
            return order
        return complete() or f"OMIE has not sent all the current terms of order {key}; try again"

    def _trading_end(self, order: OrderInfo) -> datetime | None:
        books = self.session.state.zones.get(order.zone)
        if books is None:
            return None
        found = self.session.use_state(lambda _: books.books(order.contract_id), books)
        return found[0].contract.trading_end if found else None

    def cancel(self, references: Iterable[Reference]) -> list[Outcome]:
        """Cancel the named orders."""
        targets = [self._find(reference) for reference in references]
        return raise_if_unknown(self.send_cancels(targets))

    def send_cancels(self, targets: Sequence[Target]) -> list[Outcome]:
        """Cancel the targets, and return an outcome for each, which may be unknown."""
        intents: list[Intent | Outcome] = []
        for order in targets:
            obstacle = _obstacle(order)
            if obstacle or isinstance(order, str):
                intents.append(_not_sent(order, obstacle))
                continue
            entry = requests.CancelOrderEntry(**self._ids(order), unit=order.unit or "")
            if isinstance(order, OrderInfo):
                intents.append(Cancelling(entry, order))
            else:
                self.session.load(self.session.state.trades, wait=False)
                intents.append(CancellingUnreadable(entry, order.client_order_id))
        return self._run("CancelOrder", requests.CancelOrder, intents)

    def activate(self, references: Iterable[Reference]) -> list[Outcome]:
        """Activate the named orders. They enter the market again, so they are checked as new."""
        intents: list[Intent | Outcome] = []
        hibernated: list[OrderInfo] = []
        self.session.load(self.session.state.orders)
        for reference in references:
            try:
                order = self._find_complete(reference)
            except ExchangeError as failure:
                order = f"order {_key(reference)} could not be checked: {failure}"
            obstacle = _obstacle(order)
            if obstacle or not isinstance(order, OrderInfo):
                intents.append(
                    _not_sent(order, obstacle or "it cannot be read, and so not checked")
                )
            elif Status.of(order) is not Status.HIBERNATED:
                intents.append(_not_sent(order, "it is active already"))
            else:
                hibernated.append(order)
                intents.append(Replacing(requests.ActivateOrderEntry(**self._ids(order)), order))

        def locate(index: int | None, name: str | None) -> tuple[Place, str]:
            return Place(field=None if index is None else f"order {hibernated[index].order_id}"), ""

        orders = [restated(o, o.remaining, self._trading_end(o), Changes()) for o in hibernated]
        with prepare(
            self.session, self.settings, orders, locate=locate, has_new_texts=False
        ) as prepared:
            raise_or_warn(prepared.findings, stacklevel=4)
            return raise_if_unknown(self._run("ActivateOrder", requests.ActivateOrder, intents))

    def _run(
        self, message_type: str, model: type[requests.Request], items: Sequence[Intent | Outcome]
    ) -> list[Outcome]:
        """Send the intents. A wrong id has its outcome already, and holds back no other order."""
        # An order that is named twice is sent once.
        intents = {each.entry: each for each in items if isinstance(each, Intent)}
        sender = Sender(
            self.session, message_type, lambda part: model.model_validate({"orders": part})
        )
        outcomes = dict(zip(intents, sender.run(list(intents.values())), strict=True))
        return [outcomes[each.entry] if isinstance(each, Intent) else each for each in items]

    def _ids(self, order: OrderInfo | OrderIds) -> dict[str, Any]:
        return {"agent": self.session.user.agent} | {name: getattr(order, name) for name in _IDS}

    def _find(self, reference: Reference) -> Target:
        session = self.session
        key = _key(reference)

        def matches() -> list[OrderInfo | OrderIds]:
            return session.use_state(lambda state: state.own.find(key), session.state.orders)

        orders = matches()
        are_all_named = True
        # An id that is found needs no names. A name may also be that of an order listed without.
        if isinstance(key, str) and not any(str(order.order_id) == key for order in orders):
            are_all_named = complete_orders(session)
            orders = matches()
        if len(orders) > 1:
            ids = listed(order.order_id for order in orders)
            return f"{quoted(key)} could be the order {ids}; give the id"
        if orders:
            return orders[0]
        if not are_all_named:
            return f"OMIE has not reported which order is {quoted(key)}; give its id"
        return f"you have no open order {quoted(key)}; it may be filled or cancelled"


def _by_field(index: int | None, name: str | None) -> tuple[Place, str]:
    return Place(field=name), ""


def _key(reference: Reference) -> int | str:
    if isinstance(reference, OrderInfo | Outcome):
        return reference.order_id or str(reference.client_order_id)
    if not isinstance(reference, int | str):
        raise UsageError(f"expected an order or its id, not {type(reference).__name__}")
    return reference


def _obstacle(target: Target) -> str | None:
    if isinstance(target, str):
        return target
    if all(getattr(target, name) is not None for name in (*_IDS, "unit")):
        return None
    if target.unknown:
        return f"the ids of order {target.order_id} cannot be read; use OMIE's own screen"
    return "XBID has not confirmed the order yet, so no request can name it"


def _not_sent(target: Target, reason: str | None) -> Outcome:
    name = None if isinstance(target, str) else target.client_order_id
    order = target if isinstance(target, OrderInfo) else None
    return Outcome(Status.NOT_SENT, False, name, order, reason=reason)
