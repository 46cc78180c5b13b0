"""The part of a message that LTS and MTE share: its header, its status and its refusals."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from enum import StrEnum
from functools import cache
from typing import Annotated, Any, ClassVar, TypeVar

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.xml import values
from xmltools.xml.model import Model, Xml, members
from xmltools.xml.values import Code, Codes

Name = Annotated[str, values.Token()]
Text = Annotated[str, values.Text()]
Integer = Annotated[int, values.Integer()]
Day = Annotated[dt.date, values.Day()]
TimeOfDay = Annotated[dt.time, values.TimeOfDay()]


class MessageType(StrEnum):
    """Whether a message says that it is a request or a response."""

    REQUEST = "request"
    RESPONSE = "response"


class Outcome(StrEnum):
    """GME's answer to a transaction, or to a whole message."""

    ACCEPTED = "accepted"
    REJECTED = "rejected"
    PARTLY_ACCEPTED = "partly_accepted"


_OUTCOMES: dict[StrEnum, str] = {Outcome.ACCEPTED: "Accepted", Outcome.REJECTED: "Rejected"}
# The guides' tables shorten the words that their examples spell out.
_SHORT_OUTCOMES: dict[str, StrEnum] = {"Accept": Outcome.ACCEPTED, "Reject": Outcome.REJECTED}

MessageTypeCode = Annotated[
    MessageType | Code, Codes({MessageType.REQUEST: "Request", MessageType.RESPONSE: "Response"})
]
TransactionOutcome = Annotated[Outcome | Code, Codes(_OUTCOMES, _SHORT_OUTCOMES)]
MessageOutcome = Annotated[
    Outcome | Code,
    Codes(
        _OUTCOMES | {Outcome.PARTLY_ACCEPTED: "PartiallyAccepted"},
        _SHORT_OUTCOMES | {"Partial": Outcome.PARTLY_ACCEPTED},
    ),
]


class Rejection(Model):
    """Why a transaction was rejected: GME's code, and the reason in words."""

    reason: Annotated[Text | None, Xml("Reason")] = None
    reason_text: Annotated[Text | None, Xml("ReasonText")] = None


class Refusal(Model):
    """Why a whole request was refused."""

    code: Annotated[Name | None, Xml("@Code")] = None
    description: Annotated[Text | None, Xml("@Description")] = None
    text: Annotated[Text, Xml(".")] = ""


class Request(Model):
    """The base of every transaction that an operator sends."""


class _Header(Model):
    _order: ClassVar[str] = ""
    """The names of all fields, if the platform's XML does not have them in the order declared."""

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        for name in cls._order.split():
            cls.model_fields[name] = cls.model_fields.pop(name)


class Party(_Header):
    """The sender or the receiver of a message."""

    operator: Annotated[Name, Xml("OperatorMsgCode")]
    company: Annotated[Text | None, Xml("CompanyName")] = None
    user: Annotated[Name | None, Xml("UserMsgCode")] = None


class Message(_Header):
    """A whole file. Each platform gives it its own party and its own transactions.

    It is not generic, since pydantic would then build its validator on import, which is slow.
    """

    _exchange: ClassVar[str]
    """GME's own operator code on the platform."""

    code: Annotated[Name | None, Xml("@MessageCode")] = None
    type: Annotated[MessageTypeCode | None, Xml("@MessageType")] = None
    date: Annotated[Day | None, Xml("@MessageDate")] = None
    time: Annotated[TimeOfDay | None, Xml("@MessageTime")] = None
    request_code: Annotated[Name | None, Xml("@ResponseReferenceMessageCode")] = None
    status: Annotated[MessageOutcome | None, Xml("@ResponseMessageStatus")] = None
    sender: Annotated[Party, Xml("Header/Sender")]
    receiver: Annotated[Party, Xml("Header/Receiver")]
    transactions: Annotated[tuple[Model, ...], Xml("Transaction")] = ()
    refusals: Annotated[tuple[Refusal, ...], Xml("Error")] = ()

    @property
    def written_at(self) -> dt.datetime | None:
        """The message's date and time, or None if it has no date.

        Without a time it is the start of the day. A time without an offset is Rome time.
        """
        return date_and_time(self.date, self.time) if self.date else None


M = TypeVar("M", bound=Message)


def request(
    message: type[M],
    sender: Party | str,
    transactions: Iterable[Request],
    at: dt.datetime | None,
    zone: dt.tzinfo,
    **more: Any,
) -> M:
    """Make a message to GME, with its time written in `zone`."""
    now = dt.datetime.now(dt.UTC) if at is None else given_instant("at", at)
    moment = periods.aware(now.astimezone(zone))
    (party,) = members(message)["sender"].models
    # A model and a text can be iterated too, and would be taken apart.
    is_single = isinstance(transactions, Model | Mapping | str | bytes)
    if is_single or not isinstance(transactions, Iterable):
        given = type(transactions).__name__
        raise UsageError(f"transactions must be a list, even of one transaction, not {given}")
    assert issubclass(party, Party)
    return message(
        type=MessageType.REQUEST,
        date=moment.date(),
        time=moment.timetz(),
        sender=party(operator=sender) if isinstance(sender, str) else sender,
        receiver=party(operator=message._exchange),
        transactions=tuple(transactions),
        **more,
    )


def requests(message: type[Message], *fields: str) -> tuple[type[Request], ...]:
    """List the requests that a platform's message can hold, and that have all of `fields`."""
    models = members(message)["transactions"].models
    all_requests = [model for model in models if issubclass(model, Request)]
    return tuple(model for model in all_requests if set(fields).issubset(members(model)))


def is_request(message: Message) -> bool:
    """Tell whether the message holds a transaction of an operator."""
    return any(isinstance(transaction, Request) for transaction in message.transactions)


@cache
def entry_fields(model: type[Model]) -> tuple[str, ...]:
    """Name the fields in which a transaction holds other requests, as a basket does."""
    nested = [field for field in members(model).values() if field.models]
    return tuple(field.name for field in nested if issubclass(field.models[0], Request))


def entries(transaction: Model) -> tuple[Model, ...]:
    """List the requests in a basket. Any other transaction is its own only entry."""
    if names := entry_fields(type(transaction)):
        return tuple(entry for name in names for entry in getattr(transaction, name))
    return (transaction,)


def reasons(rejections: Collection[Rejection]) -> dict[str, str | None]:
    """Give the columns `reason` and `reason_text` of a rejected transaction."""
    return _joined([(rejection.reason, rejection.reason_text) for rejection in rejections])


def refusal_reasons(refusals: Collection[Refusal]) -> dict[str, str | None]:
    """Give the same columns for a refused message."""
    pairs = []
    for refusal in refusals:
        texts = [text for text in (refusal.description, refusal.text.strip()) if text]
        pairs.append((refusal.code, " ".join(texts)))
    return _joined(pairs)


def _joined(pairs: Collection[tuple[str | None, str | None]]) -> dict[str, str | None]:
    return {
        "reason": "; ".join(code.strip() for code, _ in pairs if code) or None,
        "reason_text": "; ".join(text.strip() for _, text in pairs if text) or None,
    }


def date_and_time(date: dt.date, time: dt.time | None) -> dt.datetime:
    """Join a message's two attributes into one instant."""
    moment = dt.datetime.combine(date, time or dt.time())
    if moment.tzinfo:
        return moment
    return moment.replace(tzinfo=dt.timezone(periods.ROME.utcoffset(moment) or dt.timedelta()))


def given_instant(name: str, value: object) -> dt.datetime:
    """Check that a caller's argument is a datetime with a time zone."""
    if not isinstance(value, dt.datetime):
        raise UsageError(f"{name} must be a datetime with a time zone, not {type(value).__name__}")
    return periods.aware(value)
