"""The messages of MTE. Quantities count contracts of 1 MW, and prices are in EUR/MWh.

The `__init__` of a request tells type checkers what it accepts, which is more than it holds.
"""

import datetime as dt
import uuid
from collections.abc import Iterable, Mapping
from decimal import Decimal
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, TypeAlias

from pydantic import Field

from xmltools import periods
from xmltools.gme import envelope
from xmltools.gme.envelope import Day, Integer, Name, Rejection, Text
from xmltools.gme.mte.products import known_product
from xmltools.settings import Settings
from xmltools.wording import quoted
from xmltools.xml import values
from xmltools.xml.model import Model, OneOf, Xml
from xmltools.xml.values import Code, Codes

EXCHANGE = "IDGMEMTE"
VERSION = "2.0.0.1"


class OperatorState(StrEnum):
    """Whether an operator may trade."""

    ENABLED = "enabled"
    SUSPENDED = "suspended"
    DISABLED = "disabled"
    INSOLVENT = "insolvent"


class DeliveryStatus(StrEnum):
    """How much of a position PCE has accepted."""

    DELIVERED = "delivered"
    NOT_DELIVERED = "not_delivered"
    PARTIAL = "partial"


class _Number(values.Number):
    def under(self, settings: Settings) -> values.Number:
        return _Number("," if settings.mte.decimal == "comma" else ".")

    def parse(self, text: str) -> Decimal:
        if text.count(",") + text.count(".") > 1:
            raise ValueError(f"{quoted(text)} has several marks; write it with no grouping")
        return super().parse(text)


class _Instant(values.LocalInstant):
    def under(self, settings: Settings) -> values.LocalInstant:
        return values.LocalInstant(self.zone, offsets=settings.mte.offsets)


Number = Annotated[Decimal, _Number(".")]
Instant = Annotated[dt.datetime, _Instant(periods.ROME)]
OperatorStateCode = Annotated[
    OperatorState | Code,
    Codes(
        {
            OperatorState.ENABLED: "Abilitato",
            OperatorState.SUSPENDED: "Sospeso",
            OperatorState.DISABLED: "Disabilitato",
            OperatorState.INSOLVENT: "Insolvente",
        }
    ),
]
DeliveryStatusCode = Annotated[
    DeliveryStatus | Code,
    Codes(
        {
            DeliveryStatus.DELIVERED: "Consegnato",
            DeliveryStatus.NOT_DELIVERED: "NonConsegnato",
            DeliveryStatus.PARTIAL: "Parziale",
        }
    ),
]
_SECRET = Field(repr=False)


class _Transaction(Model):
    transaction_code: Annotated[Name | None, Xml("/@TransactionCode")] = None
    application_data: Annotated[Text | None, Xml("/@ApplicationData")] = None
    mpn: Annotated[Name | None, Xml("/@MPN")] = None


class OtcOffer(_Transaction, envelope.Request):
    """A trade agreed outside the book. The guide shows no side, so `quantity` may have a sign."""

    _body = "MTESystem/MTEOfferte"
    _json_type = "otc_offer"

    session: Annotated[Integer | None, Xml("@SessioneMercato")] = None
    status: Annotated[Name, Xml("@Stato")] = "Sottomessa"
    operator: Annotated[Name, Xml("@OperatoreProponente")]
    expiry: Annotated[Instant, Xml("@DataScadenzaRichiesta")]
    product: Annotated[Name, Xml("ProfiloStandard/@Product")]
    price: Annotated[Number, Xml("ProfiloStandard/@Price")]
    quantity: Annotated[Integer, Xml("ProfiloStandard/@Qty")]
    execution: Annotated[Name, Xml("ProfiloStandard/@ExecType")] = "TillExec"
    otc_code: Annotated[Name | None, Xml("OTC/@CodiceOTC"), _SECRET]
    counterparty: Annotated[Name | None, Xml("OTC/@OperatoreControparte")]
    otc_type: Annotated[Name, Xml("OTCType")] = "Proponi"
    note: Annotated[Text | None, Xml("OTCTNote")] = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            transaction_code: str | None = ...,
            application_data: str | None = ...,
            mpn: str | None = ...,
            session: int | str | None = ...,
            status: str = ...,
            operator: str,
            expiry: dt.datetime | str,
            product: str,
            price: Decimal | int | str,
            quantity: int | str,
            execution: str = ...,
            otc_code: str | None,
            counterparty: str | None,
            otc_type: str = ...,
            note: str | None = ...,
            extra: Mapping[str, str] = ...,
        ) -> None: ...


class FunctionalAcknowledgement(_Transaction):
    """GME's answer to the transaction whose code is `reference`."""

    _body = "CeFA/FunctionalAcknowledgement"
    _json_type = "acknowledgement"

    transaction_type: Annotated[Name | None, Xml("@TransactionType")] = None
    gme_code: Annotated[Name | None, Xml("@CodGME")] = None
    mnemonic: Annotated[Name | None, Xml("@CodGMEMTE")] = None
    offer_id: Annotated[Name | None, Xml("@IdOfferta")] = None
    session: Annotated[Name | None, Xml("@IdSessione")] = None
    status: Annotated[envelope.TransactionOutcome, Xml("@Status")]
    reference: Annotated[Name, Xml("@OriginalReferenceNumber")]
    rejections: Annotated[tuple[Rejection, ...], Xml("RejectInformation")] = ()


class MatchedOffer(Model):
    """One of our offers in a match. `reference` is its transaction code."""

    offer_id: Annotated[Name, Xml("@IdOfferta")]
    price: Annotated[Number | None, Xml("@Prezzo")] = None
    initial_quantity: Annotated[Integer, Xml("@QtyIniziale")]
    matched_quantity: Annotated[Integer, Xml("@QtyAbbinata")]
    mnemonic: Annotated[Name | None, Xml("@CodiceMnemonico")] = None
    reference: Annotated[Name, Xml("@OriginalReferenceNumber")]
    created: Annotated[Day, Xml("@TSCreazione")]
    otc_code: Annotated[Name | None, Xml("@OTC"), _SECRET] = None
    counterparty: Annotated[Name | None, Xml("@CodiceOperatoreOTC")] = None


class Match(_Transaction):
    """A trade on the book or, when its offers name a counterparty, OTC."""

    _body = "MTENotificaTC/TRNotifica/MTENotifica"
    _json_type = "match"
    _repeats = True

    operator: Annotated[Name, Xml("@CodiceOperatore")]
    session: Annotated[Name, Xml("@SessioneMercato")]
    match_id: Annotated[Name, Xml("@IdAbbinamento")]
    product: Annotated[Name | None, Xml("@NomeProdotto")] = None
    offers: Annotated[tuple[MatchedOffer, ...], Xml("NotificheItems")]

    @property
    def mwh(self) -> Decimal | None:
        """The energy matched, or None if the product is not named or not known."""
        product = known_product(self.product)
        if product is None:
            return None
        return product.mwh(sum(offer.matched_quantity for offer in self.offers))


class _Session(_Transaction):
    session: Annotated[Integer, Xml("@IdSessioneMercato")]
    session_date: Annotated[Day, Xml("@DataSessione")]
    opens: Annotated[Instant, Xml("@OraApertura")]
    closes: Annotated[Instant, Xml("@OraChiusura")]


class OpeningBook(Model):
    """A product that a session will trade, with its reference prices."""

    product: Annotated[Name, Xml("@NomeProdotto")]
    trading_start: Annotated[Instant, Xml("@DataInizioTrading")]
    trading_end: Annotated[Instant, Xml("@DataFineTrading")]
    reference_price: Annotated[Number | None, Xml("@RifPrice")] = None
    closing_price: Annotated[Number | None, Xml("@CPrice")] = None
    previous_volume: Annotated[Number | None, Xml("@PrecVol")] = None
    closing_price_percent: Annotated[Number | None, Xml("@PercClosePrice")] = None
    control_price: Annotated[Number, Xml("@ControlPrice")]


class SessionOpening(_Session):
    """The notice of a coming session, with a book for each product."""

    _body = "MTESessionePred/TRSessionPred/MTEReportPredisposizioneBook"
    _json_type = "session_opening"

    books: Annotated[tuple[OpeningBook, ...], Xml("BookItems")] = ()


class _Results(Model):
    product: Annotated[Name, Xml("@Prodotto")]
    hours: Annotated[Integer, Xml("@Ore")]
    last_price: Annotated[Number | None, Xml("@LPrice")] = None
    min_price: Annotated[Number | None, Xml("@PMin")] = None
    max_price: Annotated[Number | None, Xml("@PMax")] = None
    control_price: Annotated[Number, Xml("@ControlPrice")]


class ClosingBook(_Results):
    """The results of one product when the book closes."""

    last_quantity: Annotated[Integer | None, Xml("@LQTY")] = None
    volume: Annotated[Integer | None, Xml("@Vol")] = None
    reference_price: Annotated[Number | None, Xml("@RifPrice")] = None
    closing_price: Annotated[Number | None, Xml("@CPrice")] = None


class OtcClosingBook(_Results):
    """The results of one product when the OTC book closes."""

    last_quantity: Annotated[Integer, Xml("@LQTY")]
    volume: Annotated[Integer, Xml("@Vol")]


class BookClosing(_Session):
    """The report of a session's book, with the results of each product."""

    _body = "MTEReport/TRReportBook/MTEReportChiusuraBook"
    _json_type = "book_closing"

    books: Annotated[tuple[ClosingBook, ...], Xml("ReportsItems")] = ()


class OtcBookClosing(_Session):
    """The report of a session's OTC book, with the results of each product."""

    _body = "MTEReportOTC/TRReportBookOTC/MTEReportChiusuraBookOTC"
    _json_type = "otc_book_closing"

    books: Annotated[tuple[OtcClosingBook, ...], Xml("ReportsItemsOTC")] = ()


class OperatorStatus(_Transaction):
    """The notice that an operator has a new status, such as suspended."""

    _body = "MTENotificaUserChangeStatus/NotificaUserChangeStatus/MTENotificaUserStatus"
    _json_type = "operator_status"

    operator: Annotated[Name, Xml("@CodiceOperatore")]
    session: Annotated[Integer | None, Xml("@SessioneMercato")] = None
    reason: Annotated[Text | None, Xml("@Motivazione")] = None
    status: Annotated[OperatorStateCode, Xml("@NuovoStato")]
    action: Annotated[Name, Xml("@Action")] = "Notifica"


class DeliveryHour(Model):
    """`hour` is MTE's own number. The guide does not say which clock time it is."""

    hour: Annotated[Integer, Xml("@Ora")]
    due: Annotated[Number, Xml("@DaConsegnare")]
    delivered: Annotated[Number, Xml(".")]


class DeliveryDay(Model):
    """One day of a delivery, hour by hour."""

    flow_date: Annotated[Day, Xml("@Data")]
    hours: Annotated[tuple[DeliveryHour, ...], Xml("Quantita")] = ()


class Delivery(_Transaction):
    """A period's position, as registered on PCE, the platform of energy accounts."""

    _body = "MTEDeliveryPCE/TRDeliveryPCE/DeliveryPCE"
    _json_type = "delivery"

    period: Annotated[Name, Xml("@Periodo")]
    status: Annotated[DeliveryStatusCode, Xml("@Stato")]
    rejection: Annotated[Rejection | None, Xml("RejectInformation")] = None
    days: Annotated[tuple[DeliveryDay, ...], Xml("Consegna")]


class Party(envelope.Party):
    """The sender or the receiver of an MTE message."""


_Body: TypeAlias = (
    OtcOffer
    | FunctionalAcknowledgement
    | Match
    | SessionOpening
    | BookClosing
    | OtcBookClosing
    | OperatorStatus
    | Delivery
)
Transaction = Annotated[_Body, OneOf(_Body)]


class Message(envelope.Message):
    """An MTE file: a request to GME, or its acknowledgement, notice or report."""

    _exchange = EXCHANGE
    _order = (
        "code type date time subject request_code status version sender receiver transactions "
        "refusals"
    )

    subject: Annotated[Name | None, Xml("@MessageSubject")] = None
    version: Annotated[Name | None, Xml("Version")] = None
    sender: Annotated[Party, Xml("Header/Sender")]
    receiver: Annotated[Party, Xml("Header/Receiver")]
    transactions: Annotated[tuple[Transaction, ...], Xml("Transaction")] = ()


def side_of(quantity: int, positive: str | None) -> str | None:
    """Give the side of a signed quantity. None unless `[mte] positive` says what a sign means."""
    if positive is None or quantity > 0:
        return positive
    return "sell" if positive == "buy" else "buy"


def new_code() -> str:
    """Make a unique code for a message or a transaction."""
    return uuid.uuid4().hex


def request(
    sender: Party | str, transactions: Iterable[OtcOffer], *, at: dt.datetime | None = None
) -> Message:
    """Make a message to GME, dated `at` or now. It, and each offer without a code, gets one."""
    message = envelope.request(
        Message, sender, transactions, at, periods.ROME, code=new_code(), version=VERSION
    )
    coded = []
    for part in message.transactions:
        if isinstance(part, OtcOffer) and not part.transaction_code:
            part = part.model_copy(update={"transaction_code": new_code()})
        coded.append(part)
    return message.model_copy(update={"transactions": coded})
