"""What the server says about itself and about our requests."""

from xmltools.omie.messages.base import (
    Code,
    Many,
    MaybeCode,
    MaybeInstant,
    MaybeText,
    MaybeWhole,
    Message,
    Whole,
    exact_or_absent,
    named,
    optional,
)
from xmltools.omie.messages.codes import AnyErrorCode, AnyHealth, ErrorCode
from xmltools.wording import printable


class ServerStatus(Message):
    """Whether the server is up, and its time."""

    time: MaybeInstant = optional("timestamp", "timestmp")
    server: AnyHealth = named("serverStatus")


class ServerNotification(Message):
    """The server goes down or comes back, or asks for a refresh."""

    kind: Code = named("type")
    """SERVER_STATUS or REFRESH_REQUEST."""
    server: AnyHealth = exact_or_absent("status")
    text: MaybeText = optional("msg")


class ActiveMsg(Message):
    """A notice from the market operator."""

    created: MaybeInstant = optional("creationDate")
    start: MaybeInstant = optional("startTime")
    end: MaybeInstant = optional("endTime")
    text: MaybeText = named("text")
    state: MaybeCode = optional("status")
    """A while it holds, D once it is withdrawn."""


class ActiveMsgList(Message):
    """The operator's current notices."""

    list_name = "data"

    messages: Many[ActiveMsg] = named("data")


class MinimumTime(Message):
    """The least time between two requests of one type."""

    message_type: Code = named("messageId")
    milliseconds: Whole = named("minimumTime")
    payload: MaybeCode = optional("messagePayload")
    """`default`, or `Basket` for a request with several orders."""


class MinimumTimeList(Message):
    """The minimum times in force."""

    list_name = "minimumTimeList"
    tolerant_lists = ("minimumTimeList",)

    times: Many[MinimumTime] = named("minimumTimeList")


class Answer(Message):
    """What names the request that a message answers."""

    time: MaybeInstant = optional("timestamp", "timestmp")
    request_type: MaybeCode = optional("clientMessageType")
    message_id: MaybeCode = optional("clientMessageId")
    correlation_id: MaybeCode = optional("clientCorrelationId")


class Acknowledgement(Answer):
    """The request was received. It says nothing of what became of it."""

    status: Code = named("responseStatus")
    text: MaybeText = optional("responseText")


class ErrorResponse(Answer):
    """A refusal of a request, or of one order in it."""

    code: AnyErrorCode = named("errorCode")
    """An `ErrorCode`, if the guide lists it."""
    text: MaybeText = optional("errorText")
    order_id: MaybeWhole = exact_or_absent("orderID", "orderId")
    xbid_id: MaybeWhole = exact_or_absent("ordrIdXBID")
    revision: MaybeWhole = optional("revisionNumberXBID")
    client_order_id: MaybeText = exact_or_absent("clientOrderID", "clientOrderId")
    notes: MaybeText = optional("message")
    minimum_milliseconds: MaybeWhole = optional("minimumTime")

    @property
    def reason(self) -> str:
        """The code, its name and OMIE's text, on one line."""
        name = f" {self.code.name}" if isinstance(self.code, ErrorCode) else ""
        return printable(f"{self.code:d}{name}: {self.text or 'no reason given':.500}")
