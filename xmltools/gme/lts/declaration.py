"""LTS, as the catalog sees it."""

from xmltools.gme.finding_names import FINDING_NAMES
from xmltools.gme.lts.codes import check_overrides
from xmltools.gme.lts.kinds import PLATFORM

MARKET = PLATFORM.market(finding_names=[FINDING_NAMES], check_settings=check_overrides)
