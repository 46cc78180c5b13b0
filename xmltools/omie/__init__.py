"""A trading client for OMIE's continuous intraday market.

`client` is the way in, with `inquiries` for its `ask`. Each folder uses only those below it:

- `trading` checks orders, sends them and follows them to their outcomes;
- `connection` logs in, sends, receives and reconnects;
- `live` holds the books, and the agent's orders and trades;
- `messages` has the models of OMIE's JSON.

`recording` keeps the trades on disk. `kinds` declares the tables, and `views` writes JSON.
"""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.omie.client import Client as Client
    from xmltools.omie.live.books import Book as Book
    from xmltools.omie.live.feed import Event as Event
    from xmltools.omie.live.feed import Feed as Feed
    from xmltools.omie.live.fills import Fill as Fill
    from xmltools.omie.live.history import TradeHistory as TradeHistory
    from xmltools.omie.messages.account import AgentOrderLimits as AgentOrderLimits
    from xmltools.omie.messages.account import OpLimit as OpLimit
    from xmltools.omie.messages.account import OpLimitDetails as OpLimitDetails
    from xmltools.omie.messages.account import OpLimitSimul as OpLimitSimul
    from xmltools.omie.messages.account import ReprList as ReprList
    from xmltools.omie.messages.account import UserInfo as UserInfo
    from xmltools.omie.messages.base import Message as Message
    from xmltools.omie.messages.codes import Basket as Basket
    from xmltools.omie.messages.codes import ErrorCode as ErrorCode
    from xmltools.omie.messages.codes import Execution as Execution
    from xmltools.omie.messages.codes import Side as Side
    from xmltools.omie.messages.market import BookEntry as BookEntry
    from xmltools.omie.messages.market import Contract as Contract
    from xmltools.omie.messages.market import ContractInfo as ContractInfo
    from xmltools.omie.messages.market import ContractRefPrice as ContractRefPrice
    from xmltools.omie.messages.market import MarketInfo as MarketInfo
    from xmltools.omie.messages.market import PublicContract as PublicContract
    from xmltools.omie.messages.market import Trade as Trade
    from xmltools.omie.messages.market import TradeUpdate as TradeUpdate
    from xmltools.omie.messages.orders import OrderInfo as OrderInfo
    from xmltools.omie.messages.orders import OrderList as OrderList
    from xmltools.omie.messages.orders import TradeList as TradeList
    from xmltools.omie.messages.positions import MyOrders as MyOrders
    from xmltools.omie.messages.positions import MyTrades as MyTrades
    from xmltools.omie.messages.positions import MyUnits as MyUnits
    from xmltools.omie.messages.service import ActiveMsg as ActiveMsg
    from xmltools.omie.messages.service import ActiveMsgList as ActiveMsgList
    from xmltools.omie.messages.service import ErrorResponse as ErrorResponse
    from xmltools.omie.messages.service import MinimumTimeList as MinimumTimeList
    from xmltools.omie.messages.service import ServerNotification as ServerNotification
    from xmltools.omie.messages.service import ServerStatus as ServerStatus
    from xmltools.omie.messages.wire import decode as decode
    from xmltools.omie.trading.order import Order as Order
    from xmltools.omie.trading.outcomes import OrdersUnknown as OrdersUnknown
    from xmltools.omie.trading.outcomes import Outcome as Outcome
    from xmltools.omie.trading.outcomes import Status as Status
    from xmltools.omie.trading.outcomes import Submission as Submission
    from xmltools.settings.omie import OmieSettings as OmieSettings
else:
    __all__, __getattr__, __dir__ = exports(
        __name__,
        {
            "client": "Client",
            "connection.address": "OmieSettings",
            "live.books": "Book",
            "live.feed": "Event Feed",
            "live.fills": "Fill",
            "live.history": "TradeHistory",
            "messages.account": (
                "AgentOrderLimits OpLimit OpLimitDetails OpLimitSimul ReprList UserInfo"
            ),
            "messages.base": "Message",
            "messages.codes": "Basket ErrorCode Execution Side",
            "messages.market": (
                "BookEntry Contract ContractInfo ContractRefPrice "
                "MarketInfo PublicContract Trade TradeUpdate"
            ),
            "messages.orders": "OrderInfo OrderList TradeList",
            "messages.positions": "MyOrders MyTrades MyUnits",
            "messages.service": (
                "ActiveMsg ActiveMsgList ErrorResponse MinimumTimeList "
                "ServerNotification ServerStatus"
            ),
            "messages.wire": "decode",
            "trading.order": "Order",
            "trading.outcomes": "OrdersUnknown Outcome Status Submission",
        },
    )
