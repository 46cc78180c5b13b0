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
    named,
    optional,
)
from xmltools.omie.messages.codes import AnyErrorCode, AnyHealth, ErrorCode
from xmltools.wording import printable


class ServerStatus(Message):
    time: MaybeInstant = optional("timestamp", "timestmp")
    server: AnyHealth = named("serverStatus")


class ServerNotification(Message):
    kind: Code = named("type")
    """SERVER_STATUS or REFRESH_REQUEST."""
    server: AnyHealth = optional("status")
    text: MaybeText = optional("msg")


class ActiveMsg(Message):
    created: MaybeInstant = optional("creationDate")
    start: MaybeInstant = optional("startTime")
    end: MaybeInstant = optional("endTime")
    text: MaybeText = named("text")
    state: MaybeCode = optional("status")
    """A while it holds, D once it is withdrawn."""


class ActiveMsgList(Message):
    list_name = "data"

    messages: Many[ActiveMsg] = named("data")


class MinimumTime(Message):
    message_type: Code = named("messageId")
    milliseconds: Whole = named("minimumTime")
    payload: MaybeCode = optional("messagePayload")
    """`default`, or `Basket` for a request with several orders."""


class MinimumTimeList(Message):
    list_name = "minimumTimeList"

    times: Many[MinimumTime] = named("minimumTimeList")


class Answer(Message):
    time: MaybeInstant = optional("timestamp", "timestmp")
    request_type: MaybeCode = optional("clientMessageType")
    message_id: MaybeCode = optional("clientMessageId")
    correlation_id: MaybeCode = optional("clientCorrelationId")


class Acknowledgement(Answer):
    """The request was received. It says nothing of what became of it."""

    status: Code = named("responseStatus")
    text: MaybeText = optional("responseText")


class ErrorResponse(Answer):
    code: AnyErrorCode = named("errorCode")
    """An `ErrorCode`, if the guide lists it."""
    text: MaybeText = optional("errorText")
    order_id: MaybeWhole = optional("orderID", "orderId")
    xbid_id: MaybeWhole = optional("ordrIdXBID")
    revision: MaybeWhole = optional("revisionNumberXBID")
    client_order_id: MaybeText = optional("clientOrderID", "clientOrderId")
    notes: MaybeText = optional("message")
    minimum_milliseconds: MaybeWhole = optional("minimumTime")

    @property
    def reason(self) -> str:
        name = f" {self.code.name}" if isinstance(self.code, ErrorCode) else ""
        return printable(f"{self.code:d}{name}: {self.text or 'no reason given':.500}")
