"""MTE, declared once: its messages, rows, rules and reconciler."""

from collections.abc import Iterable

from xmltools.gme.mte.kinds import KINDS
from xmltools.gme.mte.messages import FunctionalAcknowledgement, Message
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK, POSITION, SIDES
from xmltools.gme.mte.rules import RECONCILING_RULES, RULES
from xmltools.gme.platform import Fit, GmeMarket, Platform
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.settings import Settings
from xmltools.xml.dialect.remarks import Remark
from xmltools.xml.document import Element

PLATFORM = Platform(
    name="mte",
    namespace="urn:XML-PCE",
    encoding="utf-8",
    message=Message,
    acknowledgement=FunctionalAcknowledgement,
    kinds=KINDS,
    rules=RULES,
    secrets=frozenset({"OTC", "CodiceOTC"}),
    spellings={"CodiceMnemonic": "CodiceMnemonico"},
)


class Mte(GmeMarket[Message]):
    name = PLATFORM.name
    document_types = (PLATFORM.document_type,)
    kinds = (POSITION, DELIVERY_CHECK, SIDES)
    rulebooks = (RECONCILING_RULES,)

    def reconcile(self, inquiry: Inquiry[Message]) -> Report:
        from xmltools.gme.mte.reports import reconcile

        return reconcile(inquiry)

    def position(self, inquiry: Inquiry[Message]) -> Report:
        from xmltools.gme.mte.reports import position

        return position(inquiry)

    def assumptions(self, message: Message, root: Element, settings: Settings) -> Iterable[Remark]:
        from xmltools.gme.mte.assumptions import assumptions

        return assumptions(message, root, settings)

    def fit(self, request: Message, reply: Message) -> Fit:
        from xmltools.gme.mte.matching import fit

        return fit(request, reply)


MARKET = Mte()
