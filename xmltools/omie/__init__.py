"""A trading client for OMIE's continuous intraday market."""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.omie.client import Client as Client
    from xmltools.omie.live.books import Book as Book
    from xmltools.omie.live.feed import Event as Event
    from xmltools.omie.live.feed import Feed as Feed
    from xmltools.omie.live.own_orders import Fill as Fill
    from xmltools.omie.messages.codes import ErrorCode as ErrorCode
    from xmltools.omie.messages.codes import Execution as Execution
    from xmltools.omie.messages.codes import Side as Side
    from xmltools.omie.messages.wire import decode as decode
    from xmltools.omie.trading.order import Order as Order
    from xmltools.omie.trading.outcomes import OrdersUnknown as OrdersUnknown
    from xmltools.omie.trading.outcomes import Outcome as Outcome
    from xmltools.omie.trading.outcomes import Status as Status
    from xmltools.omie.trading.submission import Submission as Submission
    from xmltools.settings.omie import OmieSettings as OmieSettings
else:
    __all__, __getattr__, __dir__ = exports(
        __name__,
        {
            "connection.address": "OmieSettings",
            "live.books": "Book",
            "client": "Client",
            "live.feed": "Event Feed",
            "live.own_orders": "Fill",
            "messages.codes": "ErrorCode Execution Side",
            "messages.wire": "decode",
            "trading.order": "Order",
            "trading.outcomes": "OrdersUnknown Outcome Status",
            "trading.submission": "Submission",
        },
    )
