"""GME's local trading system for the continuous intraday market."""

from xmltools.gme.envelope import MessageType, Outcome, Refusal, Rejection
from xmltools.gme.lts.codes import (
    BasketExecution,
    Direction,
    Execution,
    Mode,
    Operation,
    ProgramOperation,
    Side,
    Status,
)
from xmltools.gme.lts.messages import (
    AwardWarranty,
    FunctionalAcknowledgement,
    Interval,
    Message,
    Offer,
    OfferManagement,
    OffersBasket,
    Party,
    Program,
    request,
)
from xmltools.periods import Resolution

__all__ = [
    "AwardWarranty",
    "BasketExecution",
    "Direction",
    "Execution",
    "FunctionalAcknowledgement",
    "Interval",
    "Message",
    "MessageType",
    "Mode",
    "Offer",
    "OfferManagement",
    "OffersBasket",
    "Operation",
    "Outcome",
    "Party",
    "Program",
    "ProgramOperation",
    "Refusal",
    "Rejection",
    "Resolution",
    "Side",
    "Status",
    "request",
]
