"""The messages of LTS. Quantities are in MW, prices in EUR/MWh.

The `__init__` of a request tells type checkers what it accepts, which is more than it holds.
"""

import datetime as dt
import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias, TypeVar

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.gme import BasketWord, envelope
from xmltools.gme.envelope import Day, Integer, Name, Rejection, Text
from xmltools.gme.lts.codes import (
    BasketExecution,
    Direction,
    Execution,
    LtsCodes,
    Mode,
    Operation,
    ProgramOperation,
    Side,
    Status,
)
from xmltools.periods import Resolution
from xmltools.settings import given_settings
from xmltools.wording import quoted
from xmltools.xml import values
from xmltools.xml.model import Model, OneOf, Xml, maker, members, set_extra
from xmltools.xml.values import Code
from xmltools.xml.writer import serialize

EXCHANGE = "IDGME"

_COMMA_NUMBER = re.compile(r"[ \t\r\n]*[+-]?[0-9]{1,40}(?:,[0-9]{1,40})?[ \t\r\n]*").fullmatch


class _Number(values.Number):
    """Refuses a point, even if the schema allows it: beside a decimal comma it groups thousands."""

    def parse(self, text: str) -> Decimal:
        if _COMMA_NUMBER(text):
            return Decimal(text.replace(",", "."))
        cause = "has a point, which may group thousands" if "." in text else "is not a number"
        raise ValueError(f"{quoted(text)} {cause}; write it with a decimal comma and no grouping")


Number = Annotated[Decimal, _Number(",")]
Instant = Annotated[dt.datetime, values.Instant(periods.ROME)]
ResolutionCode = Annotated[Resolution | Code, LtsCodes(Resolution)]
SideCode = Annotated[Side | Code, LtsCodes(Side)]
StatusCode = Annotated[Status | Code, LtsCodes(Status)]
ExecutionCode = Annotated[Execution | Code, LtsCodes(Execution)]
ModeCode = Annotated[Mode | Code, LtsCodes(Mode)]
BasketCode = Annotated[BasketExecution | Code, LtsCodes(BasketExecution)]
OperationCode = Annotated[Operation | Code, LtsCodes(Operation)]
DirectionCode = Annotated[Direction | Code, LtsCodes(Direction)]
ProgramCode = Annotated[ProgramOperation | Code, LtsCodes(ProgramOperation)]


class Interval(Model):
    """An hour or a quarter-hour of a day. Number 1 starts at midnight in Rome."""

    _is_value = True

    number: Annotated[Integer, Xml(".")]
    resolution: Annotated[ResolutionCode, Xml("@type", absent=Resolution.HOUR)]

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            number: int | str,
            resolution: Resolution | Code | Literal["hour", "quarter"],
            extra: Mapping[str, str] = ...,
        ) -> None: ...

    @classmethod
    def hour(cls, number: int) -> Self:
        """Make the hour with this number: 1 to 24, or to 23 or 25 when the clocks change."""
        return cls(number=number, resolution=Resolution.HOUR)

    @classmethod
    def quarter(cls, number: int) -> Self:
        """Make the quarter-hour with this number: 1 to 96, or 92 or 100 when the clocks change."""
        return cls(number=number, resolution=Resolution.QUARTER)

    @classmethod
    def containing(cls, instant: dt.datetime, resolution: Resolution) -> tuple[dt.date, Self]:
        """Find the flow date and the interval that an instant falls in."""
        instant = envelope.given_instant("instant", instant)
        # The model checks the caller's resolution, which may be a word.
        checked = cls(number=1, resolution=resolution)._known_resolution()
        day, number = periods.interval_at(instant, checked)
        return day, cls(number=number, resolution=resolution)

    def start(self, flow_date: dt.date) -> dt.datetime:
        """Give its start, in UTC. Raises UsageError if the day has no such interval."""
        # A datetime is a date too, but its day depends on the zone.
        if not isinstance(flow_date, dt.date) or isinstance(flow_date, dt.datetime):
            raise UsageError(f"flow_date must be a date, not {type(flow_date).__name__}")
        return periods.interval_start(flow_date, self.number, self._known_resolution())

    def end(self, flow_date: dt.date) -> dt.datetime:
        """Give its end, in UTC."""
        return self.start(flow_date) + self._known_resolution().length

    def _known_resolution(self) -> Resolution:
        if isinstance(self.resolution, Code):
            raise UsageError(f"the length of an interval of type {self.resolution} is not known")
        return self.resolution


class _Transaction(Model):
    mpn: Annotated[Text | None, Xml("/@MPN", is_borrowed=True)] = None
    """Our own reference, for GME to echo. An entry of a basket cannot have one."""


class AwardWarranty(_Transaction, envelope.Request):
    """Guarantee, in EUR, set aside for trading."""

    _body = "AwardWarranty"
    _json_type = "warranty"

    operator: Annotated[Name, Xml("OperatorCode")]
    trading_date: Annotated[Day, Xml("TradingDate")]
    flow_date: Annotated[Day, Xml("FlowDate")]
    amount: Annotated[Number, Xml("Amount")]

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            operator: str,
            trading_date: dt.date | str,
            flow_date: dt.date | str,
            amount: Decimal | int | str,
            mpn: str | None = ...,
            extra: Mapping[str, str] = ...,
        ) -> None: ...


class Offer(_Transaction, envelope.Request):
    """`price=None` takes the market's price. `hidden_quantity` comes on top of `quantity`."""

    _body = "Offer"
    _json_type = "offer"

    offer_id: Annotated[Integer | None, Xml("OfferId")] = None
    operator: Annotated[Name, Xml("OperatorCode")]
    flow_date: Annotated[Day, Xml("FlowDate")]
    zone: Annotated[Name, Xml("ZoneCode")]
    unit: Annotated[Name | None, Xml("UnitId")] = None
    notes: Annotated[Text | None, Xml("ExternalNotes")] = None
    interval: Annotated[Interval, Xml("Interval")]
    side: Annotated[SideCode, Xml("Purpose")]
    status: Annotated[StatusCode, Xml("Status")] = Status.ACTIVE
    execution: Annotated[ExecutionCode | None, Xml("Execution", empty=Execution.NORMAL)] = None
    mode: Annotated[ModeCode | None, Xml("Mode", empty=Mode.GFS)] = None
    expiry: Annotated[Instant | None, Xml("ExpiryTime")] = None
    quantity: Annotated[Number, Xml("Qty")]
    price: Annotated[Number | None, Xml("Price")]
    hidden_quantity: Annotated[Number | None, Xml("Iceberg/HiddenQty")] = None
    delta_price: Annotated[Number | None, Xml("Iceberg/DeltaPrice")] = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            offer_id: int | str | None = ...,
            operator: str,
            flow_date: dt.date | str,
            zone: str,
            unit: str | None = ...,
            notes: str | None = ...,
            interval: Interval,
            side: Side | Code | Literal["buy", "sell"],
            status: Status | Code | Literal["active", "hidden"] = ...,
            execution: Execution | Code | Literal["normal", "ioc", "fok", "aon"] | None = ...,
            mode: Mode | Code | Literal["gfs", "gtd", "non"] | None = ...,
            expiry: dt.datetime | str | None = ...,
            quantity: Decimal | int | str,
            price: Decimal | int | str | None,
            hidden_quantity: Decimal | int | str | None = ...,
            delta_price: Decimal | int | str | None = ...,
            mpn: str | None = ...,
            extra: Mapping[str, str] = ...,
        ) -> None: ...


class OfferManagement(_Transaction, envelope.Request):
    """A change to an offer in the book. In an edit, None leaves a value as it is."""

    _body = "OfferManagement"
    _json_type = "change"

    offer_id: Annotated[Integer, Xml("OfferId")]
    operation: Annotated[OperationCode, Xml("Operation")]
    quantity: Annotated[Number | None, Xml("Qty")] = None
    price: Annotated[Number | None, Xml("Price")] = None
    hidden_quantity: Annotated[Number | None, Xml("HiddenQty")] = None
    delta_price: Annotated[Number | None, Xml("DeltaPrice")] = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            offer_id: int | str,
            operation: Operation | Code | Literal["edit", "revoke", "hide", "discover"],
            quantity: Decimal | int | str | None = ...,
            price: Decimal | int | str | None = ...,
            hidden_quantity: Decimal | int | str | None = ...,
            delta_price: Decimal | int | str | None = ...,
            mpn: str | None = ...,
            extra: Mapping[str, str] = ...,
        ) -> None: ...


class OffersBasket(_Transaction, envelope.Request):
    """New offers, changes or both, as one transaction."""

    _body = "OffersBasket"
    _json_type = "basket"

    basket_id: Annotated[Integer | None, Xml("BasketId")] = None
    execution: Annotated[BasketCode, Xml("Execution", empty=BasketExecution.NONE)] = (
        BasketExecution.NONE
    )
    offers: Annotated[tuple[Offer, ...], Xml("Offers/Offers")] = ()
    changes: Annotated[tuple[OfferManagement, ...], Xml("Offers/OffersManagement")] = ()

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            basket_id: int | str | None = ...,
            execution: BasketExecution | Code | BasketWord = ...,
            offers: Sequence[Offer] = ...,
            changes: Sequence[OfferManagement] = ...,
            mpn: str | None = ...,
            extra: Mapping[str, str] = ...,
        ) -> None: ...


IN_BASKET = {
    members(OffersBasket)[name].models[0]: name for name in envelope.entry_fields(OffersBasket)
}
"""The requests that a basket can hold, each with the field that holds it."""


class Program(_Transaction, envelope.Request):
    """What a unit will inject or withdraw in one period."""

    _body = "Program"
    _json_type = "program"

    operator: Annotated[Name, Xml("OperatorCode")]
    flow_date: Annotated[Day, Xml("FlowDate")]
    unit: Annotated[Name, Xml("UnitId")]
    interval: Annotated[Interval, Xml("Interval")]
    direction: Annotated[DirectionCode, Xml("Direction")]
    operation: Annotated[ProgramCode, Xml("OperationType")] = ProgramOperation.SUBMIT
    quantity: Annotated[Number, Xml("Qty")]

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            operator: str,
            flow_date: dt.date | str,
            unit: str,
            interval: Interval,
            direction: Direction | Code | Literal["injection", "withdrawal"],
            operation: ProgramOperation | Code | Literal["submit"] = ...,
            quantity: Decimal | int | str,
            mpn: str | None = ...,
            extra: Mapping[str, str] = ...,
        ) -> None: ...


class FunctionalAcknowledgement(Model):
    """GME's answer to the transaction at `position` in a request, counted from 1."""

    _body = "FunctionalAcknowledgement"
    _json_type = "acknowledgement"

    transaction_type: Annotated[Name | None, Xml("@TransactionType")] = None
    status: Annotated[envelope.TransactionOutcome, Xml("@Status")]
    mpn: Annotated[Text | None, Xml("@MPN")] = None
    position: Annotated[Integer, Xml("@XmlOrder")]
    ref_id: Annotated[Integer | None, Xml("@RefId")] = None
    rejections: Annotated[tuple[Rejection, ...], Xml("RejectInformation")] = ()
    transaction_mpn: Annotated[Text | None, Xml("/@MPN", is_borrowed=True)] = None
    transaction_status: Annotated[
        Name | None, Xml("/@ResponseTransactionStatus", is_borrowed=True)
    ] = None
    processing_time: Annotated[Text | None, Xml("/@ResponseProcessingTime", is_borrowed=True)] = (
        None
    )
    request_transaction_code: Annotated[
        Text | None, Xml("/@ResponseReferenceTransactionCode", is_borrowed=True)
    ] = None
    related_transaction_code: Annotated[
        Text | None, Xml("/@ReferenceTransactionCode", is_borrowed=True)
    ] = None

    @property
    def echoed_mpn(self) -> str | None:
        """The reference of the transaction that it answers, wherever GME has put it."""
        return (self.mpn or "").strip() or (self.transaction_mpn or "").strip() or None


class Party(envelope.Party):
    """The sender or the receiver of an LTS message."""

    _order = "company user operator"


Request: TypeAlias = AwardWarranty | Offer | OffersBasket | OfferManagement | Program
Transaction = Annotated[
    Request | FunctionalAcknowledgement, OneOf(Request | FunctionalAcknowledgement)
]


class Message(envelope.Message):
    """An LTS file: a request to GME, or its acknowledgement."""

    _exchange = EXCHANGE

    type: Annotated[envelope.MessageTypeCode, Xml("@MessageType")]
    date: Annotated[Day, Xml("@MessageDate")]
    time: Annotated[envelope.TimeOfDay, Xml("@MessageTime")]
    sender: Annotated[Party, Xml("Header/Sender")]
    receiver: Annotated[Party, Xml("Header/Receiver")]
    transactions: Annotated[tuple[Transaction, ...], Xml("Transaction")] = ()

    @property
    def written_at(self) -> dt.datetime:
        """The message's date and time. A time without an offset is Rome time."""
        return envelope.date_and_time(self.date, self.time)


REQUESTS = envelope.requests(Message)
LARGEST_CODE = 2**31 - 1
"""GME's envelope for its gas market takes a 32-bit integer."""
_M = TypeVar("_M", bound=Model)


def request(
    sender: Party | str,
    transactions: Iterable[Request],
    *,
    at: dt.datetime | None = None,
    references: bool = False,
) -> Message:
    """Make a message to GME, dated `at` or now. `sender` may be just the operator's code.

    With `references`, it gets a code and each transaction an `mpn`, for GME to echo.
    """
    message = envelope.request(Message, sender, transactions, at, dt.UTC)
    return with_references(message, has_code=True, has_mpns=True) if references else message


def with_references(message: Message, *, has_code: bool, has_mpns: bool) -> Message:
    """Copy a request, and add references that follow from its time and content.

    So the same sheet and `--at` give the same file. An `mpn` that is there already stays.
    """
    content = serialize(message, "Message", "", "utf-8", given_settings(None))
    digest = hashlib.sha256(content).hexdigest()
    fields = dict(message.__dict__)
    if has_code:
        fields["code"] = str(int(digest[-16:], 16) % LARGEST_CODE + 1)
    if has_mpns:
        fields["transactions"] = tuple(
            _copy(each, each.__dict__ | {"mpn": each.mpn or f"{digest[:10]}{position:06}"})
            for position, each in enumerate(message.transactions, 1)
        )
    return _copy(message, fields)


def _copy(model: _M, fields: dict[str, Any]) -> _M:
    copy = maker(type(model))(fields)
    set_extra(copy, model.extra)
    return copy
