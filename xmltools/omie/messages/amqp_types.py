"""Every message, by its AMQP type."""

from xmltools.omie.messages import account, market, orders, positions, requests, service
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.requests import Request

INQUIRIES: dict[str, tuple[type[Request], type[Message]]] = {
    "UserInfo": (Request, account.UserInfo),
    "MarketInfo": (requests.AboutZone, market.MarketInfo),
    "ContractInfo": (requests.AboutContract, market.ContractInfo),
    "OrderInfo": (requests.AboutOrder, orders.OrderInfo),
    "OrderList": (Request, orders.OrderList),
    "TradeList": (Request, orders.TradeList),
    "AgentOrderLimits": (Request, account.AgentOrderLimits),
    "ServerStatus": (Request, service.ServerStatus),
    "OpLimitSimul": (requests.Simulation, account.OpLimitSimul),
    "ReprList": (Request, account.ReprList),
    "OpLimit": (requests.AboutAgent, account.OpLimit),
    "OpLimitDetails": (requests.AboutAgent, account.OpLimitDetails),
    "ContractRefPrice": (requests.AboutContract, market.ContractRefPrice),
    "ActiveMsgList": (Request, service.ActiveMsgList),
    "MyOrders": (requests.AboutPosition, positions.MyOrders),
    "MyTrades": (requests.AboutPosition, positions.MyTrades),
    "MyUnits": (requests.AboutUnit, positions.MyUnits),
    "MinimumTimeList": (Request, service.MinimumTimeList),
}
MANAGEMENT: dict[str, type[Request]] = {
    "NewOrder": requests.NewOrder,
    "CancelOrder": requests.CancelOrder,
    "ModifyOrder": requests.ModifyOrder,
    "ActivateOrder": requests.ActivateOrder,
}
BROADCASTS: dict[str, type[Message]] = {
    "PublicContract": market.PublicContract,
    "TradeUpdate": market.TradeUpdate,
    "PrivateOrder": orders.OrderInfo,
    "ErrorResponse": service.ErrorResponse,
    "ActiveMsg": service.ActiveMsg,
    "ServerNotification": service.ServerNotification,
}
REQUESTS = {name: request for name, (request, _) in INQUIRIES.items()} | MANAGEMENT
RECEIVED: dict[str, type[Message]] = {
    **{name: reply for name, (_, reply) in INQUIRIES.items()},
    **dict.fromkeys((*MANAGEMENT, "ApiResponse"), service.Acknowledgement),
    **BROADCASTS,
    "Login": account.Login,
}
