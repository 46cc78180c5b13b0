"""MTE, as the catalog sees it."""

from xmltools.gme.mte.kinds import DOCUMENT_TYPE
from xmltools.pipeline.market import Market

MARKET = Market("mte", [DOCUMENT_TYPE])
