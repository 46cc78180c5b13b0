"""LTS, declared once: its messages, rows, rules and reconciler."""

from xmltools.gme.lts.codes import check_overrides
from xmltools.gme.lts.kinds import KINDS
from xmltools.gme.lts.messages import FunctionalAcknowledgement, Message
from xmltools.gme.lts.position_kinds import NOMINATED, STANDING
from xmltools.gme.lts.rules import RULES
from xmltools.gme.platform import Platform
from xmltools.gme.rules import RECONCILING_RULES, SHEET_RULES
from xmltools.pipeline.inquiries import later

PLATFORM = Platform(
    name="lts",
    namespace="urn:XML-LTS",
    encoding="iso-8859-1",
    message=Message,
    acknowledgement=FunctionalAcknowledgement,
    kinds=KINDS,
    rules=RULES,
)
MARKET = PLATFORM.market(
    kinds=(STANDING, NOMINATED),
    rulebooks=[SHEET_RULES, RECONCILING_RULES],
    check_settings=check_overrides,
    assumptions=later("xmltools.gme.lts.assumptions", "assumptions"),
    reconcile=later("xmltools.gme.lts.reports", "reconcile"),
    position=later("xmltools.gme.lts.reports", "position"),
    digest=later("xmltools.gme.lts.digests", "digest"),
    fit=later("xmltools.gme.lts.fitting", "fit"),
    skim=later("xmltools.gme.lts.selection", "skim"),
    select=later("xmltools.gme.lts.selection", "select"),
)
