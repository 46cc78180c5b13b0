"""LTS: an acknowledgement answers by position, and only the user knows to which request."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xmltools import periods
from xmltools.findings import Place, error
from xmltools.gme.envelope import Outcome, reasons, refusal_reasons
from xmltools.gme.lts.kinds import CHANGE, DOCUMENT_TYPE, OFFER
from xmltools.gme.lts.messages import (
    EXCHANGE,
    REQUESTS,
    FunctionalAcknowledgement,
    Message,
    Offer,
    OfferManagement,
    OffersBasket,
)
from xmltools.gme.outcomes import Outcomes, Verdict, distinct
from xmltools.pipeline.reading import Checked
from xmltools.tables.columns import Table
from xmltools.wording import counted
from xmltools.xml.model import Model

_TYPES: dict[str, type[Model]] = {model._body: model for model in REQUESTS} | {
    "Offers": Offer,
    "OffersManagement": OfferManagement,
}
_Lines = dict[int, dict[str, Any]]


class _WrongPair(Exception):
    pass


def _is_request(message: object) -> bool:
    return isinstance(message, Message) and any(
        isinstance(t, REQUESTS) for t in message.transactions
    )


def reconcile(
    pairs: Sequence[tuple[Checked, Checked]], others: Sequence[Checked], ledger: Outcomes
) -> None:
    lines: dict[Message, tuple[Message, _Lines]] = {}
    used: dict[Message, str] = {}
    answered: set[int] = set()
    for request, reply in pairs:
        try:
            _check_envelopes(request, reply, used)
            if request.message not in lines:
                lines[request.message] = request.message, ledger.open(request, DOCUMENT_TYPE)
            _answer(*lines[request.message], reply, answered, ledger)
        except _WrongPair as cause:
            message = f"cannot answer {request.path}: {cause}"
            ledger.findings.append(error("wrong-pair", message, Place(reply.path)))
    if pairs:
        ledger.notes.append(
            "nothing in an LTS acknowledgement proves which request it answers: "
            "the outcomes rest on the pairs that you named"
        )
    for file in distinct(others, ledger):
        if _is_request(file.message) and file.message not in lines:
            ledger.open(file, DOCUMENT_TYPE)
            ledger.notes.append(f"{file.path} has no answer; name one with --pair")
        elif not _is_request(file.message) and file.message not in used:
            ledger.warn("stray-reply", "belongs to no request; name its own with --pair", file.path)


def _check_envelopes(request: Checked, reply: Checked, used: dict[Message, str]) -> None:
    asked, told = request.message, reply.message
    if not _is_request(asked):
        raise _WrongPair("that is not an LTS request, which --pair takes first")
    if not isinstance(told, Message) or _is_request(told):
        raise _WrongPair("it is not an LTS acknowledgement")
    if told in used:
        raise _WrongPair(f"this same answer is already paired with {used[told]}")
    used[told] = request.path
    if told.written_at < asked.written_at:
        times = periods.clock(told.written_at), periods.clock(asked.written_at)
        raise _WrongPair("it is from {}, before the request of {}".format(*times))
    if told.receiver.operator not in (EXCHANGE, asked.sender.operator):
        raise _WrongPair(f"it is for {told.receiver.operator}, not for {asked.sender.operator}")
    if asked.code and told.request_code not in (None, asked.code):
        raise _WrongPair(f"it answers the message {told.request_code}, not {asked.code}")


def _entries(transaction: Model) -> tuple[Model, ...]:
    if isinstance(transaction, OffersBasket):
        return transaction.offers + transaction.changes
    return (transaction,)


def _answer(
    asked: Message, lines: _Lines, reply: Checked, answered: set[int], ledger: Outcomes
) -> None:
    def settle(items: Sequence[Model], what: str, values: dict[str, Any]) -> None:
        for item in items:
            if id(item) in answered:
                raise _WrongPair(f"{what} would have two answers")
            answered.add(id(item))
            lines[id(item)].update(values)

    told: Message = reply.message
    if told.refusals:
        everything = [item for transaction in asked.transactions for item in _entries(transaction)]
        values = _verdict(Outcome.REJECTED, reply, ledger) | refusal_reasons(told.refusals)
        settle(everything, "the request", values)
    answers = [part for part in told.transactions if isinstance(part, FunctionalAcknowledgement)]
    targets: Sequence[Model] = asked.transactions
    counts_entries = len(targets) == 1 and isinstance(targets[0], OffersBasket) and len(answers) > 1
    if counts_entries:
        targets = _entries(targets[0])
    for answer in answers:
        what = f"position {answer.position}"
        if not 1 <= answer.position <= len(targets):
            size = counted(len(targets), "basket row" if counts_entries else "transaction")
            raise _WrongPair(f"it answers {what}, and the request has {size}")
        target = targets[answer.position - 1]
        stated = _TYPES.get(answer.transaction_type or "")
        if (
            stated
            and stated is not type(target)
            and not (counts_entries and stated is OffersBasket)
        ):
            raise _WrongPair(f"it answers {stated._body} at {what}, where {target._body} stands")
        if answer.transaction_type and not stated:
            message = f"the transaction type {answer.transaction_type} is unknown, and not checked"
            ledger.warn("doubtful-answer", message, reply.path)
        values = _verdict(answer.status, reply, ledger) | reasons(answer.rejections)
        if isinstance(target, Offer) and values["outcome"] is Verdict.ACCEPTED:
            values["offer_id"] = answer.ref_id
        settle(_entries(target), what, values)


def _verdict(status: Any, reply: Checked, ledger: Outcomes) -> dict[str, Any]:
    """A row is rejected only if nothing says otherwise, since the user will send it again."""
    whole = reply.message.status
    if status is Outcome.ACCEPTED and whole is not Outcome.REJECTED:
        return {"outcome": Verdict.ACCEPTED}
    if status is Outcome.REJECTED and whole is not Outcome.ACCEPTED:
        return {"outcome": Verdict.REJECTED}
    message = f"an answer says {status} in a message that says {whole}; its rows stay unanswered"
    ledger.warn("doubtful-answer", message, reply.path)
    return {"outcome": Verdict.UNANSWERED}


def accepted_offers(ledger: Outcomes) -> Table:
    """The offers whose ids are known, as rows of `lts-change` that still lack their operation."""
    by_name = {column.name: column for column in (*OFFER.columns, *CHANGE.columns)}
    same = ("offer_id", "operator", "flow_date", "zone", "unit", "interval", "resolution", "side")
    # Under their own names, these two would be read as the values of an edit.
    names = {name: name for name in same} | {f"offered_{n}": n for n in ("quantity", "price")}
    columns = [replace(by_name[source], name=name) for name, source in names.items()]
    live = [line for line in ledger.lines.get(OFFER, ()) if line["outcome"] is Verdict.ACCEPTED]
    known = [line for line in live if line["offer_id"] is not None]
    # A change is the sender's, also where the offer was made for another operator.
    names["operator"] = "sender"
    rows = [{name: line[source] for name, source in names.items()} for line in known]
    return Table(CHANGE.name, columns, rows)
