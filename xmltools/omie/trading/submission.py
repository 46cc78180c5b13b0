"""A sheet from checks to outcomes, with the journal that keeps it from being sent twice."""

import json
import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

from xmltools import amounts, periods
from xmltools.errors import Error, InvalidMessage
from xmltools.findings import Finding, error, failed, in_line_order
from xmltools.omie.connection.lookups import complete_orders
from xmltools.omie.connection.session import Session
from xmltools.omie.messages import wire
from xmltools.omie.messages.account import OpLimitSimul
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.requests import SimulatedOrder, Simulation
from xmltools.omie.rules import ALREADY_SENT, OPERATING_LIMIT, UNCHECKED_ORDER
from xmltools.omie.trading.outcomes import Outcome, Status, Submission, raise_if_unknown
from xmltools.omie.trading.preparing import Prepared, prepare, with_rules
from xmltools.omie.trading.sheet import Sheet
from xmltools.omie.trading.trader import Trader
from xmltools.periods import MADRID
from xmltools.stores.journal import Journal, State, open_journal
from xmltools.wording import quoted

_log = logging.getLogger(__name__)

_STATES = {
    Status.REJECTED: State.REJECTED,
    Status.NOT_SENT: State.NOT_SENT,
    Status.UNKNOWN: State.UNKNOWN,
}


def submit(
    trader: Trader, sheet: Sheet, basket: Basket, *, again: bool, dry_run: bool, strict: bool
) -> Submission:
    """Check the sheet, and then send it or, in a dry run, simulate it."""
    for note in sheet.notes:
        _log.info("%s", note)
    session = trader.session
    # The journal comes first: the checks would grow old while we wait for its lock.
    with (
        open_journal(session.journal, read_only=dry_run) as journal,
        prepare(session, trader.settings, sheet.orders, basket, sheet.locate) as prepared,
    ):
        repeats = [] if again else list(_repeats(sheet, journal, prepared, session))
        repeats = with_rules(repeats, trader.settings)
        findings = in_line_order([*sheet.findings, *prepared.findings, *repeats])
        if failed(findings, strict=strict):
            raise InvalidMessage(findings)
        result = Submission(tuple(sheet.orders), tuple(prepared.contracts), tuple(findings))
        if not dry_run:
            outcomes, failure = _send(trader, prepared, basket, journal)
            raise_if_unknown(outcomes)
            return replace(result, outcomes=tuple(outcomes), journal_failure=failure)
    simulation = session.ask(OpLimitSimul, _simulation(prepared, basket))
    shortfalls = list(_shortfalls(simulation, sheet))
    if shortfalls:
        raise InvalidMessage([*findings, *shortfalls])
    return replace(result, simulation=simulation)


def _repeats(
    sheet: Sheet, journal: Journal, prepared: Prepared, session: Session
) -> Iterator[Finding]:
    # A colleague has another journal, but an order that is still in the market can be seen.
    terms = attrgetter("contract_id", "unit", "side")
    wanted = {(entry.client_order_id, terms(entry)) for entry in prepared.entries}
    session.load(session.state.orders)
    similar = {each for _, each in wanted}
    if not complete_orders(session, lambda order: terms(order) in similar):
        text = (
            "OMIE has not told the name of an open order with a row's contract, unit and side, "
            "so that row may be in the market already; try again, or give --again"
        )
        yield error(UNCHECKED_ORDER, text, sheet.locate(None, None)[0])
    orders = session.use_state(lambda state: state.own.open_orders())
    live = {o.client_order_id: o for o in orders if (o.client_order_id, terms(o)) in wanted}
    for index, order in enumerate(sheet.orders):
        entries = journal.entries(order.client_order_id)
        sent = [entry for entry in entries if entry.state is not State.NOT_SENT]
        twin = live.get(order.client_order_id)
        if sent:
            when = periods.clock(sent[-1].recorded, MADRID)
            fact = f"was sent at {when} (outcome: {sent[-1].state})"
        elif twin:
            fact = f"is in the market already, as order {twin.order_id}"
        else:
            continue
        place, label = sheet.locate(index, "client_order_id")
        advice = "give it a new id, or --again to send it once more"
        yield error(ALREADY_SENT, f"{label}{quoted(order.client_order_id)} {fact}; {advice}", place)


def _send(
    trader: Trader, prepared: Prepared, basket: Basket, journal: Journal
) -> tuple[list[Outcome], str | None]:
    """Record, send and settle. Return the outcomes, and why the journal lacks them, if it does.

    Whatever stops the process, the journal says `unknown` for all that may have left.
    """
    numbers = journal.record(
        (str(entry.client_order_id), json.loads(wire.encode(entry), parse_float=str))
        for entry in prepared.entries
    )
    try:
        outcomes = trader.send(prepared.entries, basket)
    except Error as failure:
        # If this fails too, the rows stay unknown, which is safe.
        with suppress(Error):
            journal.settle(dict.fromkeys(numbers, (State.NOT_SENT, {"reason": str(failure)})))
        raise
    answers = {
        number: (
            _STATES.get(each.status, State.ACCEPTED),
            {"status": each.status, "order_id": each.order_id, "reason": each.reason},
        )
        for number, each in zip(numbers, outcomes, strict=True)
    }
    try:
        journal.settle(answers)
    except Exception as cause:  # The orders are in the market, and the user must hear of them.
        _log.warning("the journal keeps these orders as unknown: %s", cause)
        return outcomes, str(cause)
    return outcomes, None


def _simulation(prepared: Prepared, basket: Basket) -> Simulation:
    orders = (
        SimulatedOrder(
            contract_id=entry.contract_id,
            unit=entry.unit,
            side=entry.side,
            price=entry.price,
            quantity=entry.total_quantity or entry.quantity,
            notes=entry.notes,
            execution=entry.execution,
            client_order_id=entry.client_order_id,
        )
        for entry in prepared.entries
    )
    return Simulation(name="xmltools dry run", basket=basket, orders=tuple(orders))


def _shortfalls(simulation: OpLimitSimul, sheet: Sheet) -> Iterator[Finding]:
    for use in simulation.agents:
        if not use.is_covered:
            need = "?" if use.consumed is None else amounts.plain(use.consumed)
            left = "?" if use.initial is None else amounts.plain(use.initial)
            text = f"the orders need {need} EUR of {use.agent}'s operating limit, which is {left}"
            yield error(OPERATING_LIMIT, text, sheet.locate(None, None)[0])
