"""Inquiries for the details that OMIE's lists leave out."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from xmltools.errors import ExchangeError
from xmltools.omie.connection.session import Session
from xmltools.omie.live.books import FEW_CONTRACTS
from xmltools.omie.messages.market import ContractInfo, MarketInfo
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.messages.positions import MyTrades
from xmltools.omie.messages.requests import AboutContract, AboutOrder, AboutPosition, AboutZone
from xmltools.wording import counted

_log = logging.getLogger(__name__)


def complete_orders(
    session: Session, is_needed: Callable[[OrderInfo], bool] = lambda order: True
) -> bool:
    """Ask for each open order that `OrderList` gave in its short form.

    False, with a warning, if OMIE refused one or the timeout did not allow for all.
    """

    def short() -> list[OrderInfo]:
        return list(filter(is_needed, session.use_state(lambda state: state.own.short_orders())))

    deadline = time.monotonic() + session.table.timeout
    for order in (asked := short()):
        if time.monotonic() < deadline:
            with suppress(ExchangeError):
                session.ask(OrderInfo, AboutOrder(order_id=order.order_id), retries=0)
    if left := asked and short():
        count = counted(len(left), "order")
        _log.warning("OMIE has not told the name, notes, expiry and hidden part of %s", count)
    return not left


def complete_trades(session: Session) -> None:
    """Ask which side of each trade is ours, and when it delivers. The state takes the replies."""
    zones = [zone.code for zone in session.user.zones]
    if unexplained := session.use_state(lambda state: state.own.unexplained()):
        for zone in zones:
            session.ask(MyTrades, AboutPosition(zone=zone, agent=session.user.agent, contract_id=0))
        session.use_state(lambda state: state.own.give_up_explaining(unexplained))
    undated = session.use_state(lambda state: state.own.undated())
    for zone in zones:
        contracts = [key for key, home in undated.items() if (home or zones[0]) == zone]
        if len(contracts) > FEW_CONTRACTS:
            with suppress(ExchangeError):
                session.ask(MarketInfo, AboutZone(zone=zone))
        for key in contracts:
            if key in session.use_state(lambda state: state.own.undated()):
                with suppress(ExchangeError):
                    session.ask(ContractInfo, AboutContract(zone=zone, contract_id=key))
    session.use_state(lambda state: state.own.give_up_dating(undated))
