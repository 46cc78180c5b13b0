"""OMIE, as the catalog sees it."""

from xmltools.omie.finding_names import FINDING_NAMES
from xmltools.omie.kinds import KINDS
from xmltools.pipeline.inquiries import later
from xmltools.pipeline.market import Market

MARKET = Market(
    "omie",
    kinds=KINDS,
    finding_names=[FINDING_NAMES],
    from_trace=later("xmltools.omie.views", "from_trace"),
)
