"""MIBGAS, as the catalog sees it."""

from xmltools.mibgas.documents import DOCUMENT_TYPES, OPENERS
from xmltools.mibgas.umm.finding_names import FINDING_NAMES
from xmltools.pipeline.market import Market

MARKET = Market("mibgas", DOCUMENT_TYPES, OPENERS, finding_names=[FINDING_NAMES])
