"""MTE, as the catalog sees it."""

from xmltools.gme.mte.kinds import PLATFORM

MARKET = PLATFORM.market()
