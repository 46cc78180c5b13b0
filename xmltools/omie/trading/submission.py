"""A sheet from checks to outcomes, with the journal that keeps it from being sent twice."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter

from xmltools import amounts, periods
from xmltools.errors import Error, InvalidMessage
from xmltools.findings import Finding, error, failed, in_line_order
from xmltools.omie.connection.session import Session
from xmltools.omie.messages import wire
from xmltools.omie.messages.account import OpLimitSimul
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.market import Contract
from xmltools.omie.messages.requests import SimulatedOrder, Simulation
from xmltools.omie.trading.dispatch import known
from xmltools.omie.trading.order import Order
from xmltools.omie.trading.outcomes import Outcome, Status
from xmltools.omie.trading.preparing import Vetted
from xmltools.omie.trading.sheet import Sheet
from xmltools.omie.trading.trader import Desk
from xmltools.periods import MADRID
from xmltools.sending.journal import Journal, State, open_journal
from xmltools.wording import quoted

_log = logging.getLogger("xmltools")

_STATES = {
    Status.REJECTED: State.REJECTED,
    Status.NOT_SENT: State.NOT_SENT,
    Status.UNKNOWN: State.UNKNOWN,
}


@dataclass(frozen=True)
class Submission:
    """A dry run has a `simulation` and no `outcomes`."""

    orders: tuple[Order, ...]
    contracts: tuple[Contract, ...]
    """Each order's contract."""
    findings: tuple[Finding, ...]
    outcomes: tuple[Outcome, ...] = ()
    simulation: OpLimitSimul | None = None


def submit(
    session: Session,
    desk: Desk,
    sheet: Sheet,
    basket: Basket,
    *,
    again: bool,
    dry_run: bool,
    strict: bool,
) -> Submission:
    for note in sheet.notes:
        _log.info("%s", note)
    vetted = desk.vetter.vet(sheet.orders, basket, sheet.locate)
    with open_journal(session.journal, read_only=dry_run) as journal:
        repeats = () if again else _repeats(sheet, journal, vetted, desk)
        findings = in_line_order([*sheet.findings, *vetted.findings, *repeats])
        if failed(findings, strict=strict):
            raise InvalidMessage(findings)
        facts = tuple(sheet.orders), tuple(vetted.contracts), tuple(findings)
        if not dry_run:
            return Submission(*facts, tuple(known(_send(desk, vetted, basket, journal))))
    simulation = session.ask("OpLimitSimul", _simulation(vetted, basket))
    if shortfalls := list(_shortfalls(simulation, sheet)):
        raise InvalidMessage([*findings, *shortfalls])
    return Submission(*facts, simulation=simulation)


def _repeats(sheet: Sheet, journal: Journal, vetted: Vetted, desk: Desk) -> Iterator[Finding]:
    # A colleague has another journal, but what rests in the market shows.
    likeness = attrgetter("client_order_id", "contract_id", "unit", "side")
    wanted = set(map(likeness, vetted.entries))
    live = {each.client_order_id: each for each in desk.open_orders() if likeness(each) in wanted}
    for index, order in enumerate(sheet.orders):
        entries = journal.entries(order.client_order_id)
        if sent := [entry for entry in entries if entry.state is not State.NOT_SENT]:
            when = periods.clock(sent[-1].recorded, MADRID)
            fact = f"was sent at {when} (outcome: {sent[-1].state})"
        elif twin := live.get(order.client_order_id):
            fact = f"is in the market already, as order {twin.order_id}"
        else:
            continue
        place, label = sheet.locate(index, "client_order_id")
        advice = "give it a new id, or --again to send it once more"
        yield error(
            "already-sent", f"{label}{quoted(order.client_order_id)} {fact}; {advice}", place
        )


def _send(desk: Desk, vetted: Vetted, basket: Basket, journal: Journal) -> list[Outcome]:
    """Whatever stops the process, the journal says `unknown` for all that may have left."""
    numbers = journal.record(
        (str(entry.client_order_id), json.loads(wire.encode(entry), parse_float=str))
        for entry in vetted.entries
    )
    try:
        outcomes = desk.send(vetted.entries, basket)
    except Error as failure:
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
    return outcomes


def _simulation(vetted: Vetted, basket: Basket) -> Simulation:
    orders = (
        SimulatedOrder(
            contract_id=entry.contract_id,
            unit=entry.unit,
            side=entry.side,
            price=entry.price,
            quantity=entry.total_quantity or entry.quantity,
            notes=entry.notes,
            client_order_id=entry.client_order_id,
        )
        for entry in vetted.entries
    )
    return Simulation(name="xmltools dry run", basket=basket, orders=tuple(orders))


def _shortfalls(simulation: OpLimitSimul, sheet: Sheet) -> Iterator[Finding]:
    for use in simulation.agents:
        if not use.is_covered:
            need, left = (
                "?" if each is None else amounts.plain(each) for each in (use.consumed, use.initial)
            )
            text = f"the orders need {need} EUR of {use.agent}'s operating limit, which is {left}"
            yield error("operating-limit", text, sheet.locate(None, None)[0])
