"""Inquiries for the details that OMIE's lists leave out."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from xmltools.errors import ExchangeError
from xmltools.omie.connection.session import Session, now
from xmltools.omie.live.books import FEW_CONTRACTS
from xmltools.omie.live.state import LiveState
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

    Return False, with a warning, if OMIE refused one or the timeout did not allow for all.
    """

    def short_orders() -> list[OrderInfo]:
        orders = session.use_state(lambda state: state.own.short_orders())
        return [order for order in orders if is_needed(order)]

    deadline = time.monotonic() + session.table.timeout
    to_ask = short_orders()
    if not to_ask:
        return True
    for order in to_ask:
        if time.monotonic() < deadline:
            with suppress(ExchangeError):
                session.ask(OrderInfo, AboutOrder(order_id=order.order_id), retries=0)
    left = short_orders()
    if left:
        count = counted(len(left), "order")
        _log.warning("OMIE has not sent the name, notes, expiry and hidden part of %s", count)
    return not left


def complete_trades(session: Session, *, ask_again: bool = False) -> None:
    """Ask which side of each trade is ours, whether it was cancelled, and when it delivers.

    The state takes the replies. With `ask_again`, OMIE is asked even if nothing is missing.
    """
    if ask_again or session.use_state(lambda state: state.own.unexplained()):
        _ask_for_reports(session)
    _ask_for_periods(session)
    if is_report_due(session):
        _ask_for_reports(session)


def is_report_due(session: Session) -> bool:
    """Tell whether a contract with a trade of ours has closed since OMIE was last asked."""
    return session.use_state(lambda state: state.closings.is_report_due(state.own.trades(), now()))


def _ask_for_reports(session: Session) -> None:
    asked = now()
    unexplained = session.use_state(lambda state: state.own.unexplained())
    for zone in session.user.zones:
        request = AboutPosition(zone=zone.code, agent=session.user.agent, contract_id=0)
        session.ask(MyTrades, request)

    def note_answered(state: LiveState) -> None:
        state.own.give_up_explaining(unexplained)
        state.closings.asked = asked

    session.use_state(note_answered)


def _ask_for_periods(session: Session) -> None:
    zones = [zone.code for zone in session.user.zones]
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
