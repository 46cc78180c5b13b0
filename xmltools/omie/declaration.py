"""OMIE, as the catalog sees it."""

from xmltools.omie.kinds import KINDS
from xmltools.omie.rules import RULES
from xmltools.pipeline.inquiries import later
from xmltools.pipeline.market import Market

MARKET = Market(
    "omie",
    kinds=KINDS,
    rulebooks=[RULES],
    from_trace=later("xmltools.omie.views", "from_trace"),
)
