"""MIBGAS, as the catalog sees it."""

from xmltools.mibgas import documents
from xmltools.mibgas.rules import THREAD_RULES
from xmltools.mibgas.settlement import documents as settlement
from xmltools.mibgas.settlement.kinds import CHECKS, POSITION
from xmltools.mibgas.settlement.rules import MONTH_END_RULES, SIGNATURE_RULES
from xmltools.pipeline.inquiries import later
from xmltools.pipeline.market import Market

MARKET = Market(
    "mibgas",
    (*documents.DOCUMENT_TYPES, *settlement.DOCUMENT_TYPES),
    documents.OPENERS | settlement.OPENERS,
    kinds=(POSITION, CHECKS),
    rulebooks=[THREAD_RULES, SIGNATURE_RULES, MONTH_END_RULES],
    reconcile=later("xmltools.mibgas.settlement.reconciling", "reconcile"),
    position=later("xmltools.mibgas.settlement.positions", "position"),
    assumptions=later("xmltools.mibgas.assumptions", "assumptions"),
)
