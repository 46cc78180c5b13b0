"""LTS, declared once: its messages, rows, rules and reconciler."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from xmltools.gme.lts.kinds import KINDS
from xmltools.gme.lts.messages import FunctionalAcknowledgement, Message
from xmltools.gme.lts.position_kinds import BALANCE, NOMINATED, STANDING, TRADE
from xmltools.gme.lts.rules import RULES
from xmltools.gme.lts.trade_rules import TRADE_RULES
from xmltools.gme.platform import Fit, GmeMarket, Platform
from xmltools.gme.rules import RECONCILING_RULES, SHEET_RULES
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.settings import Settings
from xmltools.xml.dialect.remarks import Remark
from xmltools.xml.document import Element

if TYPE_CHECKING:
    from xmltools.gme.lts.compact import Compact

PLATFORM = Platform(
    name="lts",
    namespace="urn:XML-LTS",
    encoding="iso-8859-1",
    message=Message,
    acknowledgement=FunctionalAcknowledgement,
    kinds=KINDS,
    rules=RULES,
)


class Lts(GmeMarket["Compact"]):
    """Its reports take each message in a compact form, since a month has too many models."""

    name = PLATFORM.name
    document_types = (PLATFORM.document_type,)
    kinds = (STANDING, NOMINATED, BALANCE, TRADE)
    rulebooks = (SHEET_RULES, RECONCILING_RULES, TRADE_RULES)

    def reconcile(self, inquiry: Inquiry["Compact"]) -> Report:
        from xmltools.gme.lts.reports import reconcile

        return reconcile(inquiry)

    def position(self, inquiry: Inquiry["Compact"]) -> Report:
        from xmltools.gme.lts.reports import position

        return position(inquiry)

    def assumptions(self, message: Message, root: Element, settings: Settings) -> Iterable[Remark]:
        from xmltools.gme.lts.assumptions import assumptions

        return assumptions(message, root, settings)

    def fit(self, request: "Compact", reply: "Compact") -> Fit:
        from xmltools.gme.lts.fitting import fit

        return fit(request, reply)


MARKET = Lts()
