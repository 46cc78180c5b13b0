"""LTS, as the catalog sees it."""

from xmltools.gme.finding_names import FINDING_NAMES
from xmltools.gme.lts.codes import check_overrides
from xmltools.gme.lts.kinds import PLATFORM
from xmltools.gme.lts.position_kinds import NOMINATED, STANDING
from xmltools.pipeline.inquiries import later

MARKET = PLATFORM.market(
    kinds=(STANDING, NOMINATED),
    finding_names=[FINDING_NAMES],
    check_settings=check_overrides,
    reconcile=later("xmltools.gme.lts.reports", "reconcile"),
    position=later("xmltools.gme.lts.reports", "position"),
    digest=later("xmltools.gme.lts.digests", "digest"),
    skim=later("xmltools.gme.lts.selection", "skim"),
    select=later("xmltools.gme.lts.selection", "select"),
)
