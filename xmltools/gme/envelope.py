"""What LTS and MTE messages have in common."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import StrEnum
from typing import Annotated, Any

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.xml import values
from xmltools.xml.document import Element, local_name
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes

Name = Annotated[str, values.Token()]
Text = Annotated[str, values.Text()]
Integer = Annotated[int, values.Integer()]
Day = Annotated[dt.date, values.Day()]
TimeOfDay = Annotated[dt.time, values.TimeOfDay()]


class MessageType(StrEnum):
    REQUEST = "request"
    RESPONSE = "response"


class Outcome(StrEnum):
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
    reason: Annotated[Text | None, Xml("Reason")] = None
    reason_text: Annotated[Text | None, Xml("ReasonText")] = None


class Refusal(Model):
    """Why a whole request was refused."""

    code: Annotated[Name | None, Xml("@Code")] = None
    description: Annotated[Text | None, Xml("@Description")] = None
    text: Annotated[Text, Xml(".")] = ""


def reasons(rejections: Collection[Rejection]) -> dict[str, str | None]:
    return _joined([(rejection.reason, rejection.reason_text) for rejection in rejections])


def refusal_reasons(refusals: Collection[Refusal]) -> dict[str, str | None]:
    texts = (" ".join(filter(None, [r.description, r.text.strip()])) for r in refusals)
    return _joined([(refusal.code, text) for refusal, text in zip(refusals, texts, strict=True)])


def _joined(pairs: list[tuple[str | None, str | None]]) -> dict[str, str | None]:
    return {
        "reason": "; ".join(code.strip() for code, _ in pairs if code) or None,
        "reason_text": "; ".join(text.strip() for _, text in pairs if text) or None,
    }


def written_at(message: Any) -> dt.datetime:
    """A message without a time counts from the start of its day; one without a zone is Rome's."""
    moment = dt.datetime.combine(message.date, message.time or dt.time())
    if moment.tzinfo:
        return moment
    return moment.replace(tzinfo=dt.timezone(periods.ROME.utcoffset(moment) or dt.timedelta()))


def reply_test(requests: Collection[type[Model]], exchange: str) -> Callable[[Element], bool]:
    """Tells by its content whether a document comes from GME: `MessageType` is not reliable."""
    request_tags = {model._body.partition("/")[0] for model in requests}

    def is_reply(root: Element) -> bool:
        for body in root.iterfind("{*}Transaction/*"):
            if local_name(body.tag) in request_tags:
                return False
        sender = root.findtext("{*}Header/{*}Sender/{*}OperatorMsgCode", "").strip()
        return sender == exchange if sender else root.get("MessageType") == "Response"

    return is_reply


def clock_reading(at: dt.datetime | None, zone: dt.tzinfo) -> tuple[dt.date, dt.time]:
    now = dt.datetime.now(dt.UTC) if at is None else given_instant("at", at)
    moment = periods.aware(now.astimezone(zone))
    return moment.date(), moment.timetz()


def given_instant(name: str, value: object) -> dt.datetime:
    if not isinstance(value, dt.datetime):
        raise UsageError(f"{name} must be a datetime with a time zone, not {type(value).__name__}")
    return periods.aware(value)


def given_transactions(value: object) -> tuple[Any, ...]:
    # A model and a text can be iterated too, and would be taken apart.
    if not isinstance(value, Iterable) or isinstance(value, Model | Mapping | str | bytes):
        raise UsageError(
            f"transactions must be a list, even of one transaction, not {type(value).__name__}"
        )
    return tuple(value)
