"""Urgent market messages, and their receipt."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from pydantic import Field

from xmltools import periods
from xmltools.mibgas.messages.basics import (
    Integer,
    Name,
    Number,
    OptionalInstant,
    OptionalInteger,
    Response,
    Text,
    v,
)
from xmltools.wording import quoted
from xmltools.xml import values
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes

THREAD_LENGTH = 25
_FULL_ID = re.compile(rf"(.{{{THREAD_LENGTH}}})_([0-9]{{3}})")


class Status(StrEnum):
    """The state of a UMM's event."""

    ACTIVE = "active"
    DISMISSED = "dismissed"
    """The message was wrong, or the event will not happen."""
    INACTIVE = "inactive"
    """The event is over."""


class Unavailability(StrEnum):
    """Whether an outage was planned."""

    PLANNED = "planned"
    UNPLANNED = "unplanned"


class Direction(StrEnum):
    """Whether gas enters or leaves the network at an asset."""

    ENTRY = "entry"
    EXIT = "exit"


def _capitalised(meanings: type[StrEnum]) -> Codes:
    return Codes({meaning: meaning.capitalize() for meaning in meanings})


StatusCode = Annotated[Status | Code, _capitalised(Status)]
UnavailabilityCode = Annotated[Unavailability | Code, _capitalised(Unavailability)]
DirectionCode = Annotated[Direction | Code, _capitalised(Direction)]
UtcInstant = Annotated[dt.datetime, values.Instant(periods.MADRID)]


def split_id(text: str) -> tuple[str, int | None]:
    """Give the thread without its padding, and the version if the text is a whole message id."""
    found = _FULL_ID.fullmatch(text)
    if found is None:
        return text.rstrip("-"), None
    return found[1].rstrip("-"), int(found[2])


def join_id(thread: str, version: int) -> str:
    """Make the whole message id, with the thread padded."""
    return f"{thread:-<{THREAD_LENGTH}}_{version:03}"


class MessageId(values.Token):
    """A thread, alone or with its version."""

    def accept(self, value: Any) -> str:
        text = super().accept(value)
        if not re.fullmatch(rf"[ -~]{{1,{THREAD_LENGTH}}}", split_id(text)[0]):
            raise ValueError(
                f"{quoted(text)} is not a valid thread; a thread has 1 to {THREAD_LENGTH} ASCII "
                "characters, so no accents"
            )
        return text


def now() -> dt.datetime:
    """Give the present second, in UTC."""
    return dt.datetime.now(dt.UTC).replace(microsecond=0)


class Participant(Model):
    """A further participant that a UMM is about. It has exactly one identifier."""

    name: Annotated[Name, Xml("name")]
    acer_code: Annotated[Name | None, Xml("ACE")] = None
    lei: Annotated[Name | None, Xml("lei")] = None
    bic: Annotated[Name | None, Xml("bic")] = None
    eic: Annotated[Name | None, Xml("EIC")] = None
    gln: Annotated[Name | None, Xml("gln")] = None


class _Umm(Model):
    message_id: Annotated[str, MessageId(), Xml("messageId")]
    """The whole id, or only a thread, for which the journal then counts the versions."""
    status: Annotated[StatusCode, Xml("event/eventStatus")] = Status.ACTIVE

    @property
    def thread(self) -> str:
        """The name that all versions share, without its padding."""
        return split_id(self.message_id)[0]

    @property
    def version(self) -> int | None:
        """None if the id is only a thread."""
        return split_id(self.message_id)[1]


class GasUmm(_Umm):
    """One version of a message about gas capacity that is not available."""

    event_type: Annotated[Name, Xml("event/eventType")]
    start: Annotated[UtcInstant, Xml("event/eventStart")]
    stop: Annotated[UtcInstant, Xml("event/eventStop")]
    unavailability: Annotated[UnavailabilityCode, Xml("unavailabilityType")]
    published: Annotated[UtcInstant, Xml("publicationDateTime")] = Field(default_factory=now)
    unit: Annotated[Name, Xml("capacity/unitMeasure")]
    unavailable: Annotated[Number, Xml("capacity/unavailableCapacity")]
    available: Annotated[Number, Xml("capacity/availableCapacity")]
    technical: Annotated[Number, Xml("capacity/technicalCapacity")]
    reason: Annotated[Text, Xml("unavailabilityReason")]
    remarks: Annotated[Text | None, Xml("remarks")] = None
    balancing_zones: Annotated[tuple[Name, ...], Xml("balancingZone")]
    asset: Annotated[Name, Xml("affectedAsset/name")]
    asset_eic: Annotated[Name | None, Xml("affectedAsset/EIC")] = None
    direction: Annotated[DirectionCode | None, Xml("affectedAsset/direction")] = None
    participant: Annotated[Name, Xml("marketParticipant/name")]
    acer_code: Annotated[Name | None, Xml("marketParticipant/ACE")] = None
    """The participant has this identifier, or one of the next four."""
    lei: Annotated[Name | None, Xml("marketParticipant/lei")] = None
    bic: Annotated[Name | None, Xml("marketParticipant/bic")] = None
    participant_eic: Annotated[Name | None, Xml("marketParticipant/EIC")] = None
    gln: Annotated[Name | None, Xml("marketParticipant/gln")] = None
    other_participants: Annotated[tuple[Participant, ...], Xml("marketParticipant+")] = ()

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            message_id: str,
            status: Status | Code | Literal["active", "dismissed", "inactive"] = ...,
            event_type: str,
            start: dt.datetime | str,
            stop: dt.datetime | str,
            unavailability: Unavailability | Code | Literal["planned", "unplanned"],
            published: dt.datetime | str = ...,
            unit: str,
            unavailable: Decimal | int | str,
            available: Decimal | int | str,
            technical: Decimal | int | str,
            reason: str,
            remarks: str | None = ...,
            balancing_zones: Sequence[str],
            asset: str,
            asset_eic: str | None = ...,
            direction: Direction | Code | Literal["entry", "exit"] | None = ...,
            participant: str,
            acer_code: str | None = ...,
            lei: str | None = ...,
            bic: str | None = ...,
            participant_eic: str | None = ...,
            gln: str | None = ...,
            other_participants: Sequence[Participant] = ...,
            extra: Mapping[str, str] = ...,
        ) -> None: ...


class OtherUmm(_Umm):
    """One version of a message about any other inside information."""

    start: Annotated[UtcInstant, Xml("event/eventStart")]
    stop: Annotated[UtcInstant | None, Xml("event/eventStop")] = None
    published: Annotated[UtcInstant, Xml("publicationDateTime")] = Field(default_factory=now)
    remarks: Annotated[Text, Xml("remarks")]
    participant: Annotated[Name, Xml("marketParticipant/name")]
    acer_code: Annotated[Name | None, Xml("marketParticipant/ACE")] = None
    """The participant has this identifier, or one of the next four."""
    lei: Annotated[Name | None, Xml("marketParticipant/lei")] = None
    bic: Annotated[Name | None, Xml("marketParticipant/bic")] = None
    participant_eic: Annotated[Name | None, Xml("marketParticipant/EIC")] = None
    gln: Annotated[Name | None, Xml("marketParticipant/gln")] = None
    other_participants: Annotated[tuple[Participant, ...], Xml("marketParticipant+")] = ()

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            message_id: str,
            status: Status | Code | Literal["active", "dismissed", "inactive"] = ...,
            start: dt.datetime | str,
            stop: dt.datetime | str | None = ...,
            published: dt.datetime | str = ...,
            remarks: str,
            participant: str,
            acer_code: str | None = ...,
            lei: str | None = ...,
            bic: str | None = ...,
            participant_eic: str | None = ...,
            gln: str | None = ...,
            other_participants: Sequence[Participant] = ...,
            extra: Mapping[str, str] = ...,
        ) -> None: ...


class GasUmms(Model):
    """One submission of gas UMMs."""

    umms: Annotated[tuple[GasUmm, ...], Xml("UMM")]


class OtherUmms(Model):
    """One submission of other UMMs."""

    umms: Annotated[tuple[OtherUmm, ...], Xml("UMM")]


Umm: TypeAlias = GasUmm | OtherUmm
Umms: TypeAlias = GasUmms | OtherUmms


class Answer(Model):
    """MIBGAS's answer to one UMM."""

    umm: Annotated[Name, v("MessageId")]
    stored: Annotated[OptionalInstant, v("HoraInsercion")] = None
    acer_id: Annotated[Name | None, v("IdMensajeACER")] = None
    response: Annotated[Response, Xml("Respuesta")]


class Receipt(Model):
    """MIBGAS's answer to a submission."""

    receipt_id: Annotated[Name | None, v("IdMensaje")] = None
    time: Annotated[OptionalInstant, v("FechaMensaje")] = None
    sender: Annotated[Name | None, v("IdRemitente")] = None
    submission: Annotated[Text | None, v("IdMensajeOrigen")] = None
    submission_version: Annotated[OptionalInteger, v("VerMensajeOrigen")] = None
    agent: Annotated[Name | None, v("IdRemitenteOrigen")] = None
    response: Annotated[Response, Xml("Respuesta")]
    processed: Annotated[Integer | None, v("ResumenMessages/NumMessagesProcesadas")] = None
    accepted: Annotated[Integer | None, v("ResumenMessages/NumMessagesCorrectas")] = None
    answers: Annotated[tuple[Answer, ...], Xml("RespuestaSerie")] = ()
