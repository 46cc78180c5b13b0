"""MIBGAS, as the catalog sees it."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from xmltools.mibgas import message_types
from xmltools.mibgas.rules import THREAD_RULES
from xmltools.mibgas.settlement import documents as settlement
from xmltools.mibgas.settlement.kinds import CHECKS, POSITION
from xmltools.mibgas.settlement.rules import MONTH_END_RULES, SIGNATURE_RULES
from xmltools.pipeline.document_types import DocumentType, Opener
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.pipeline.market import Market
from xmltools.settings import Settings
from xmltools.xml.dialect.remarks import Remark
from xmltools.xml.document import Element
from xmltools.xml.model import Model


class Mibgas(Market[Model]):
    name = "mibgas"
    document_types = (*message_types.DOCUMENT_TYPES, *settlement.DOCUMENT_TYPES)
    kinds = (POSITION, CHECKS)
    rulebooks = (THREAD_RULES, SIGNATURE_RULES, MONTH_END_RULES)

    @cached_property
    def roots(self) -> Mapping[str, DocumentType | Opener]:
        return {**super().roots, **message_types.OPENERS, **settlement.OPENERS}

    def reconcile(self, inquiry: Inquiry[Model]) -> Report:
        from xmltools.mibgas.settlement.reconciling import reconcile

        return reconcile(inquiry)

    def position(self, inquiry: Inquiry[Model]) -> Report:
        from xmltools.mibgas.settlement.positions import position

        return position(inquiry)

    def assumptions(self, message: Model, root: Element, settings: Settings) -> Iterable[Remark]:
        from xmltools.mibgas.assumptions import assumptions

        return assumptions(message, root, settings)


MARKET = Mibgas()
