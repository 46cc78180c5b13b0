"""Which rows of a sheet are still to be sent, by the journal."""

from dataclasses import dataclass, replace

from xmltools import periods
from xmltools.findings import Finding, Severity, error
from xmltools.omie.connection.session import Session, now
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.market import Contract
from xmltools.omie.messages.requests import NewOrderEntry
from xmltools.omie.rules import (
    CHANGED_ROW,
    NOTHING_TO_RESUME,
    REJECTED_ROW,
    SPLIT_BASKET,
    UNKNOWN_ROW,
)
from xmltools.omie.trading import checks
from xmltools.omie.trading.order import Order
from xmltools.omie.trading.preparing import entry_of, with_rules
from xmltools.omie.trading.sheet import Sheet
from xmltools.periods import MADRID
from xmltools.settings import Settings
from xmltools.stores.journal import Entry, Journal, State
from xmltools.wording import counted, listed, quoted


@dataclass(frozen=True)
class Rest:
    """The unsent rows as a sheet, and the ids of the others."""

    sheet: Sheet
    skipped: tuple[str, ...] = ()
    rejected: tuple[str, ...] = ()


def last_sent(journal: Journal, order: Order) -> Entry | None:
    """Find the order's latest entry that may have traded, or else its latest rejection."""
    entries = journal.entries(order.client_order_id)
    rejected = [entry for entry in entries if entry.state is State.REJECTED]
    others = [entry for entry in entries if entry.state in (State.ACCEPTED, State.UNKNOWN)]
    sent = others or rejected
    return sent[-1] if sent else None


def unsent_rows(
    sheet: Sheet, journal: Journal, session: Session, basket: Basket, settings: Settings
) -> Rest:
    """Take out the rows that were sent. Each that is unknown or has changed adds an error.

    The checks of a new order do not apply to them: their contracts may have closed since.
    """
    findings = list(sheet.findings)
    unsent = []
    skipped = []
    rejected = []
    problems = checks.check_basket(sheet.orders, Basket.NONE)
    twice = {id(problem.subject): problem for problem in problems}
    for index, order in enumerate(sheet.orders):
        entry = last_sent(journal, order)
        if entry is None:
            unsent.append(index)
            continue
        skipped.append(order.client_order_id)
        if entry.state is State.REJECTED:
            rejected.append(order.client_order_id)
        place, label = sheet.locate(index, "client_order_id")
        if problem := twice.get(id(order)):
            findings.append(error(problem.rule, label + problem.message, place))
        elif objection := _objection(entry, _changes(order, entry, session)):
            severity, rule, text = objection
            when = periods.clock(entry.recorded, MADRID)
            message = f"{label}{quoted(order.client_order_id)} was sent at {when}{text}"
            findings.append(Finding(severity, rule, message, place))
    if not any(journal.entries(order.client_order_id) for order in sheet.orders):
        text = (
            "this journal has none of the rows; resume with the certificate and state folder "
            "that sent the sheet or, if nothing was sent, leave out --resume"
        )
        findings += with_rules(
            [error(NOTHING_TO_RESUME, text, sheet.locate(None, None)[0])], settings
        )
    if basket is not Basket.NONE and skipped and unsent:
        text = (
            f"a {basket} basket is never split, and the journal holds "
            f"{counted(len(skipped), 'row')} of it; put the rows that you still want in a new sheet"
        )
        findings.append(error(SPLIT_BASKET, text, sheet.locate(None, None)[0]))
    rest = replace(
        sheet,
        orders=[sheet.orders[index] for index in unsent],
        indexes=[sheet.indexes[index] for index in unsent],
        findings=findings,
    )
    return Rest(rest, tuple(skipped), tuple(rejected))


def _objection(entry: Entry, changes: list[str]) -> tuple[Severity, str, str] | None:
    """Say why a sent row cannot simply be skipped. Only what did not trade may get a new id."""
    if entry.state is State.UNKNOWN:
        text = (
            ", and may have traded; once OMIE has answered a later order or cancel, look in "
            "`orders` and `trades --from`, then take the row out of the sheet and resume"
        )
        return Severity.ERROR, UNKNOWN_ROW, text
    was_rejected = entry.state is State.REJECTED
    retry = "to try it again, give this row alone a new id and resume"
    if changes:
        keep = "it may have traded, so restore the row or take it out; `modify` changes an order"
        advice = f"OMIE rejected it; {retry}" if was_rejected else keep
        return Severity.ERROR, CHANGED_ROW, f" with another {listed(changes, 'and')}; {advice}"
    if was_rejected:
        return Severity.WARNING, REJECTED_ROW, f", and OMIE rejected it; {retry}"
    return None


def _changes(order: Order, entry: Entry, session: Session) -> list[str]:
    """Name the terms in which the row differs from what was sent."""
    sent = NewOrderEntry.model_validate(entry.content)
    stated = entry_of(order, sent.zone, sent.contract_id, sent.agent)
    changes = [name for name, value in stated if value != getattr(sent, name)]
    if not checks.is_zone(order.zone, sent.zone):
        changes.append("zone")
    if not _is_same_contract(order, sent, session):
        changes.append("contract")
    return changes


def _is_same_contract(order: Order, sent: NewOrderEntry, session: Session) -> bool:
    if order.contract_id not in (None, sent.contract_id):
        return False
    if order.delivery_start is None:
        return order.contract_id is not None
    books = session.state.zones.get(sent.zone)
    contracts = session.use_state(lambda _: books.contracts(), books) if books else []
    same = [contract for contract in contracts if contract.contract_id == sent.contract_id]
    if same:
        return isinstance(checks.find_contract(order, same), Contract)
    # OMIE has dropped the contract that was sent, so the row must name one that is gone too.
    is_listed = isinstance(checks.find_contract(order, contracts), Contract)
    return order.delivery_start <= now() and not is_listed
