"""A sheet from checks to outcomes, with the journal that keeps it from being sent twice."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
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
from xmltools.omie.trading.resuming import Rest, last_sent, unsent_rows
from xmltools.omie.trading.sheet import Sheet
from xmltools.omie.trading.tracking import Intent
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
    trader: Trader,
    sheet: Sheet,
    basket: Basket,
    *,
    again: bool,
    resume: bool,
    dry_run: bool,
    strict: bool,
) -> Submission:
    """Check the sheet, and then send it or, in a dry run, simulate it."""
    for note in sheet.notes:
        _log.info("%s", note)
    session = trader.session
    # The journal comes first: the checks would grow old while we wait for its lock.
    with open_journal(session.journal, read_only=dry_run) as journal, ExitStack() as stack:
        rest = (
            unsent_rows(sheet, journal, session, basket, trader.settings) if resume else Rest(sheet)
        )
        sheet = rest.sheet
        prepared = stack.enter_context(
            prepare(session, trader.settings, sheet.orders, basket, sheet.locate)
        )
        repeats = [] if again else list(_repeats(sheet, journal, prepared, session))
        repeats = with_rules(repeats, trader.settings)
        findings = in_line_order([*sheet.findings, *prepared.findings, *repeats])
        if failed(findings, strict=strict):
            raise InvalidMessage(findings)
        result = Submission(
            tuple(sheet.orders),
            tuple(prepared.contracts),
            tuple(findings),
            skipped=rest.skipped,
            rejected_before=rest.rejected,
        )
        if not sheet.orders:
            return result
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
            "OMIE has not sent the name of an open order with a row's contract, unit and side, "
            "so that row may be in the market already; try again"
        )
        yield error(UNCHECKED_ORDER, text, sheet.locate(None, None)[0])
    orders = session.use_state(lambda state: state.own.open_orders())
    live = {o.client_order_id: o for o in orders if (o.client_order_id, terms(o)) in wanted}
    for index, order in enumerate(sheet.orders):
        sent = last_sent(journal, order)
        twin = live.get(order.client_order_id)
        if sent:
            when = periods.clock(sent.recorded, MADRID)
            fact = f"was sent at {when} (outcome: {sent.state})"
            advice = "--resume sends only the rows that were not sent"
        elif twin:
            fact = f"is in the market already, as order {twin.order_id}"
            advice = (
                "this journal does not know which other rows were sent and have traded, "
                "so use --resume with the certificate and state folder that sent it"
            )
        else:
            continue
        place, label = sheet.locate(index, "client_order_id")
        yield error(ALREADY_SENT, f"{label}{quoted(order.client_order_id)} {fact}; {advice}", place)


def _send(
    trader: Trader, prepared: Prepared, basket: Basket, journal: Journal
) -> tuple[list[Outcome], str | None]:
    """Record, send and settle. Return the outcomes, and why the journal lacks them, if it does.

    Each request's rows are recorded just before it leaves. So whatever stops the process, the
    journal says `unknown` for all that may have left, and does not hold the later rows.
    """
    unsettled: list[tuple[int, int]] = []  # each row's index, and its number in the journal

    def settle(outcomes: Sequence[Outcome]) -> None:
        answers = {number: _answer(outcomes[index]) for index, number in unsettled}
        if answers:
            journal.settle(answers)
        unsettled.clear()

    def record(intents: Sequence[Intent], outcomes: Sequence[Outcome]) -> None:
        settle(outcomes)
        numbers = journal.record(
            (str(each.client_order_id), json.loads(wire.encode(each.entry), parse_float=str))
            for each in intents
        )
        unsettled.extend(enumerate(numbers, len(outcomes)))

    try:
        outcomes = trader.send(prepared.entries, basket, record)
    except Error as failure:
        # If this fails too, the rows stay unknown, which is safe.
        with suppress(Error):
            answer = State.NOT_SENT, {"reason": str(failure)}
            journal.settle({number: answer for _, number in unsettled})
        raise
    try:
        settle(outcomes)
    except Exception as cause:  # The orders are in the market, and the user must hear of them.
        _log.warning("the journal keeps these orders as unknown: %s", cause)
        return outcomes, str(cause)
    return outcomes, None


def _answer(outcome: Outcome) -> tuple[State, dict[str, object]]:
    state = _STATES.get(outcome.status, State.ACCEPTED)
    return state, {"status": outcome.status, "order_id": outcome.order_id, "reason": outcome.reason}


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
