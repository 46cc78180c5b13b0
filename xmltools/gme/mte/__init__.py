"""GME's forward market for electricity.

`messages` has the models, `products` the calendar of each product, and `rules` what the schema
cannot check. `kinds` declares the rows and takes them out of a message, and `builders` makes a
message of them. `reports` answers `reconcile` and `position`: `matching` joins offers with their
answers and matches, `follow_up` finds the offers that need a person, `positions` adds the matches
up, and `deliveries` checks GME's notices against them. `declaration` puts it all together.
"""

from xmltools.gme.envelope import MessageType, Outcome, Refusal, Rejection
from xmltools.gme.mte.messages import (
    BookClosing,
    ClosingBook,
    Delivery,
    DeliveryDay,
    DeliveryHour,
    DeliveryStatus,
    FunctionalAcknowledgement,
    Match,
    MatchedOffer,
    Message,
    OpeningBook,
    OperatorState,
    OperatorStatus,
    OtcBookClosing,
    OtcClosingBook,
    OtcOffer,
    Party,
    SessionOpening,
    request,
)
from xmltools.gme.mte.products import Product

__all__ = [
    "BookClosing",
    "ClosingBook",
    "Delivery",
    "DeliveryDay",
    "DeliveryHour",
    "DeliveryStatus",
    "FunctionalAcknowledgement",
    "Match",
    "MatchedOffer",
    "Message",
    "MessageType",
    "OpeningBook",
    "OperatorState",
    "OperatorStatus",
    "OtcBookClosing",
    "OtcClosingBook",
    "OtcOffer",
    "Outcome",
    "Party",
    "Product",
    "Refusal",
    "Rejection",
    "SessionOpening",
    "request",
]
