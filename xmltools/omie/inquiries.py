"""The client's `ask`, with the type of each inquiry's answer."""

from abc import ABC, abstractmethod
from typing import Literal, overload

from pydantic import ValidationError

from xmltools.errors import UsageError
from xmltools.omie.connection.session import Session
from xmltools.omie.messages import account, market, orders, positions, service
from xmltools.omie.messages.base import Message, findings_of
from xmltools.omie.messages.catalog import INQUIRIES
from xmltools.omie.trading.checks import is_zone
from xmltools.wording import choices, listed, quoted


class Inquiries(ABC):
    """The part of `Client` that sends any inquiry."""

    @property
    @abstractmethod
    def _session(self) -> Session: ...

    @overload
    def ask(self, name: Literal["UserInfo"], /, **_: object) -> account.UserInfo: ...
    @overload
    def ask(self, name: Literal["MarketInfo"], /, **_: object) -> market.MarketInfo: ...
    @overload
    def ask(self, name: Literal["ContractInfo"], /, **_: object) -> market.ContractInfo: ...
    @overload
    def ask(self, name: Literal["OrderInfo"], /, **_: object) -> orders.OrderInfo: ...
    @overload
    def ask(self, name: Literal["OrderList"], /, **_: object) -> orders.OrderList: ...
    @overload
    def ask(self, name: Literal["TradeList"], /, **_: object) -> orders.TradeList: ...
    @overload
    def ask(
        self, name: Literal["AgentOrderLimits"], /, **_: object
    ) -> account.AgentOrderLimits: ...
    @overload
    def ask(self, name: Literal["ServerStatus"], /, **_: object) -> service.ServerStatus: ...
    @overload
    def ask(self, name: Literal["OpLimitSimul"], /, **_: object) -> account.OpLimitSimul: ...
    @overload
    def ask(self, name: Literal["ReprList"], /, **_: object) -> account.ReprList: ...
    @overload
    def ask(self, name: Literal["OpLimit"], /, **_: object) -> account.OpLimit: ...
    @overload
    def ask(self, name: Literal["OpLimitDetails"], /, **_: object) -> account.OpLimitDetails: ...
    @overload
    def ask(self, name: Literal["ContractRefPrice"], /, **_: object) -> market.ContractRefPrice: ...
    @overload
    def ask(self, name: Literal["ActiveMsgList"], /, **_: object) -> service.ActiveMsgList: ...
    @overload
    def ask(self, name: Literal["MyOrders"], /, **_: object) -> positions.MyOrders: ...
    @overload
    def ask(self, name: Literal["MyTrades"], /, **_: object) -> positions.MyTrades: ...
    @overload
    def ask(self, name: Literal["MyUnits"], /, **_: object) -> positions.MyUnits: ...
    @overload
    def ask(self, name: Literal["MinimumTimeList"], /, **_: object) -> service.MinimumTimeList: ...
    @overload
    def ask(self, name: str, /, **_: object) -> Message: ...

    def ask(self, message_type: str, /, **parameters: object) -> Message:
        """Any inquiry. Parameters go by our names or OMIE's, and `agent` is ours by default."""
        if message_type not in INQUIRIES:
            advice = choices(message_type, INQUIRIES)
            raise UsageError(f"{quoted(message_type)} is not an inquiry; {advice}")
        model, reply = INQUIRIES[message_type]
        if "agent" in model.model_fields and "agentID" not in parameters:
            parameters.setdefault("agent", self._session.user.agent)
        if isinstance(zone := parameters.get("zone"), str) and len(zone) == 2:
            parameters["zone"] = self._zones(zone)[0]
        try:
            request = model.model_validate(parameters)
        except ValidationError as invalid:
            problems = "; ".join(f"{f.place}: {f.message}" for f in findings_of(invalid))
            names = [field.serialization_alias for field in model.model_fields.values()]
            takes = listed(names or ["no parameters"], "and")
            raise UsageError(f"{message_type} takes {takes}; {problems}") from None
        return self._session.ask(reply, request)

    def _zones(self, name: str | None) -> list[str]:
        """The user's zones that go by the name, or all of them."""
        zones = [zone.code for zone in self._session.user.zones]
        found = [code for code in zones if is_zone(name, code)]
        if name and not found:
            raise UsageError(f"{quoted(name)} is not one of your zones; {choices(name, zones)}")
        return found
