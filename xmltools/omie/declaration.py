"""OMIE, as the catalog sees it."""

from xmltools.omie.kinds import KINDS
from xmltools.omie.rules import RULES
from xmltools.pipeline.market import Market


class Omie(Market[None]):
    """It has no XML files. Its rows come from the client."""

    name = "omie"
    kinds = KINDS
    rulebooks = (RULES,)


MARKET = Omie()
