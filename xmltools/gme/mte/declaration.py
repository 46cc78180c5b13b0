"""MTE, as the catalog sees it."""

from xmltools.gme.mte.finding_names import FINDING_NAMES
from xmltools.gme.mte.kinds import PLATFORM
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK, POSITION, SIDES
from xmltools.pipeline.inquiries import later

MARKET = PLATFORM.market(
    kinds=(POSITION, DELIVERY_CHECK, SIDES),
    finding_names=[FINDING_NAMES],
    reconcile=later("xmltools.gme.mte.reports", "reconcile"),
    position=later("xmltools.gme.mte.reports", "position"),
)
