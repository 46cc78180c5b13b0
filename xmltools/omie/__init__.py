"""A trading client for OMIE's continuous intraday market."""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.omie.book import Book as Book
    from xmltools.omie.client import Client as Client
    from xmltools.omie.feed import Event as Event
    from xmltools.omie.feed import Feed as Feed
    from xmltools.omie.ledger import Fill as Fill
    from xmltools.omie.messages.codes import ErrorCode as ErrorCode
    from xmltools.omie.messages.codes import Execution as Execution
    from xmltools.omie.messages.codes import Side as Side
    from xmltools.omie.messages.wire import decode as decode
    from xmltools.omie.order import Order as Order
    from xmltools.omie.outcomes import OrdersUnknown as OrdersUnknown
    from xmltools.omie.outcomes import Outcome as Outcome
    from xmltools.omie.outcomes import Status as Status
    from xmltools.omie.submission import Submission as Submission
    from xmltools.settings.omie import OmieSettings as OmieSettings
else:
    __all__, __getattr__, __dir__ = exports(
        __name__,
        {
            "address": "OmieSettings",
            "book": "Book",
            "client": "Client",
            "feed": "Event Feed",
            "ledger": "Fill",
            "messages.codes": "ErrorCode Execution Side",
            "messages.wire": "decode",
            "order": "Order",
            "outcomes": "OrdersUnknown Outcome Status",
            "submission": "Submission",
        },
    )
