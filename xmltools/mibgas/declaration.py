"""MIBGAS, as the catalog sees it."""

from xmltools.mibgas import documents
from xmltools.mibgas.settlement import documents as settlement
from xmltools.mibgas.settlement import finding_names as of_settlement
from xmltools.mibgas.settlement.kinds import CHECKS, POSITION
from xmltools.mibgas.umm import finding_names as of_umms
from xmltools.pipeline.inquiries import later
from xmltools.pipeline.market import Market

MARKET = Market(
    "mibgas",
    (*documents.DOCUMENT_TYPES, *settlement.DOCUMENT_TYPES),
    documents.OPENERS | settlement.OPENERS,
    kinds=(POSITION, CHECKS),
    finding_names=[of_umms.FINDING_NAMES, of_settlement.FINDING_NAMES],
    reconcile=later("xmltools.mibgas.settlement.reconciling", "reconcile"),
    position=later("xmltools.mibgas.settlement.positions", "position"),
    assumptions=later("xmltools.mibgas.assumptions", "assumptions"),
)
