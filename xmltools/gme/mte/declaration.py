"""MTE, declared once: its messages, rows, rules and reconciler."""

from xmltools.gme.mte.kinds import KINDS
from xmltools.gme.mte.messages import FunctionalAcknowledgement, Message
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK, POSITION, SIDES
from xmltools.gme.mte.rules import RECONCILING_RULES, RULES
from xmltools.gme.platform import Platform
from xmltools.pipeline.inquiries import later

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
MARKET = PLATFORM.market(
    kinds=(POSITION, DELIVERY_CHECK, SIDES),
    rulebooks=[RECONCILING_RULES],
    assumptions=later("xmltools.gme.mte.assumptions", "assumptions"),
    reconcile=later("xmltools.gme.mte.reports", "reconcile"),
    fit=later("xmltools.gme.mte.matching", "fit"),
    position=later("xmltools.gme.mte.reports", "position"),
)
