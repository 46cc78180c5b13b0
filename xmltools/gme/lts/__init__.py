"""GME's local trading system for the continuous intraday market.

`messages` has the models, `codes` the codes of their fields, and `rules` what the schema cannot
check. `kinds` declares the rows and takes them out of a message. `builders` makes a message of
them, with `intervals` and `baskets`, and `revising` compares programs with what is nominated.
`reports` answers `reconcile` and `position`, once `pairing` has joined requests with their answers.
`declaration` puts it all together.
"""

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
