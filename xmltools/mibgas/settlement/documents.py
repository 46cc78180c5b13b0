"""Invoices and ACER's files as the pipeline sees them.

We read only a part of these formats. So each opener cuts the XML down to what our own small schema
declares, in one namespace for all versions, and the pipeline then treats it like any other reply.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from xmltools import periods
from xmltools.errors import refusal
from xmltools.files.rules import UNKNOWN_ROOT, UNSUPPORTED_VERSION
from xmltools.findings import Finding, Place, error, warning
from xmltools.mibgas.downloads.saving import submission_number
from xmltools.mibgas.messages.envelope import SIGNATURE
from xmltools.mibgas.settlement import kinds
from xmltools.mibgas.settlement.acer import RemitReceipt, RemitReport
from xmltools.mibgas.settlement.invoices import AlteredInvoices, Chain, Invoices, Signature
from xmltools.mibgas.settlement.rules import (
    INVALID_SIGNATURE,
    INVOICE_TWICE,
    RULES,
    UNTRUSTED_SIGNER,
    UNVERIFIED_SIGNATURE,
)
from xmltools.pipeline.dialects import dialect_of
from xmltools.pipeline.document_types import DocumentType, Edition, NotRead, Opener
from xmltools.pipeline.extracts import official_findings
from xmltools.pipeline.kinds import MessageKind
from xmltools.settings import Settings
from xmltools.wording import printable
from xmltools.xml.dialect.matching import Pair
from xmltools.xml.document import Document, Element, local_name
from xmltools.xml.model import Model

_FACTURAE = (
    "{http://www.facturae.gob.es/formato/Versiones/Facturaev3_2_2.xml}Facturae",
    "{http://www.facturae.es/Facturae/2014/v3.2.1/Facturae}Facturae",
    "{http://www.facturae.es/Facturae/2009/v3.2/Facturae}Facturae",
)
_VERSIONS = "3.2, 3.2.1 or 3.2.2"
_TABLE_1 = (
    "{http://www.acer.europa.eu/REMIT/REMITTable1_V2.xsd}REMITTable1",
    "{http://www.acer.europa.eu/REMIT/REMITTable1_V3.xsd}REMITTable1",
)
_RECEIPT = "{http://www.acer.europa.eu/REMIT/REMITReceiptSchema_V1.xsd}REMITReceipt"
_PARTICIPANT_CODES = dict.fromkeys(("lei", "bic", "eic", "gln"), "ace")
_VERDICT = ("status", "logicalRecordIdentifier", "errorCode", "errorDescription", "errorDetails")


def _invoice_edition(file: Invoices, path: str) -> Edition:
    """Identify a file by its parties and its numbers. A corrected one is signed later."""
    numbers = set()
    for invoice in file.invoices:
        year = (invoice.first_day or invoice.issued).year  # Numbers may start again each year.
        numbers.add((invoice.series, invoice.number, year))
    identity = file.seller, file.buyer, frozenset(numbers)
    version = int(file.signed.timestamp()) if file.signed else None
    parts = []
    if len(file.invoices) > 1:
        for invoice in file.invoices:
            contents = {"invoices": (invoice,), "count": 1, "batch_total": invoice.total}
            alone = file.model_copy(update=contents)
            parts.append((alone, _invoice_edition(alone, path)))
    return Edition(identity, version, file.invoices, INVOICE_TWICE, tuple(parts))


def _remit_edition(file: RemitReport | RemitReceipt, path: str) -> Edition:
    """Identify a file by its content. Of two copies, prefer one whose name tells its submission."""
    name = PurePath(path).name
    # Receipts for different submissions may say the same, so their own numbers count too.
    own_number = name.partition("_")[0]
    version = 0 if submission_number(name) is None else 1
    return Edition((own_number, file), version, file)


def _type(
    name: str, tag: str, model: type[Model], *rows: MessageKind, **details: Any
) -> DocumentType:
    namespace, _, root = tag[1:].partition("}")
    return DocumentType(
        name=f"mibgas/{name}",
        namespace=namespace,
        root=root,
        model=model,
        encoding="utf-8",
        zone=periods.MADRID,
        is_reply=lambda root: True,
        written_at=lambda message: None,
        rules=RULES.rules,
        kinds=rows,
        is_extract=True,
        listed_errors=frozenset({INVALID_SIGNATURE, UNTRUSTED_SIGNER}),
        **details,
    )


INVOICES = _type(
    "invoices",
    _FACTURAE[0],
    Invoices,
    kinds.INVOICES,
    kinds.INVOICE_LINES,
    variant="invoices",
    edition=_invoice_edition,
)
ALTERED = _type(
    "altered-invoices", _FACTURAE[0], AlteredInvoices, kinds.INVOICES, variant="altered"
)
REPORT = _type(
    "remit-report",
    _TABLE_1[0],
    RemitReport,
    kinds.REMIT_TRADES,
    kinds.REMIT_ORDERS,
    edition=_remit_edition,
)
RECEIPT = _type(
    "remit-receipt", _RECEIPT, RemitReceipt, kinds.REMIT_VERDICTS, edition=_remit_edition
)
DOCUMENT_TYPES = (INVOICES, ALTERED, REPORT, RECEIPT)


def _cut_down(
    document: Document, document_type: DocumentType, renamed: Mapping[str, str] | None = None
) -> None:
    """Keep only the elements that our model reads, and no attribute."""
    root = document.root
    their_namespace = str(root.tag).removesuffix(document_type.root)
    our_namespace = f"{{{document_type.namespace}}}"
    names = renamed or {}

    def cut(element: Element, pair: Pair) -> None:
        element.attrib.clear()
        if pair.member and pair.member.format:
            # Markup inside a value is left for the pipeline to judge: it may split a number.
            return
        for child in list(element):
            name = str(child.tag).removeprefix(their_namespace)
            known = pair.by_name.get(names.get(name, name))
            if known:
                child.tag = our_namespace + known.name
                cut(child, known)
            else:
                document.remove(child, None)

    root.tag = document_type.tag
    # The names come from the model, because a schema's outline is slow to load.
    cut(root, dialect_of(document_type, Settings()).root)


def _open_invoices(document: Document, settings: Settings) -> tuple[DocumentType, list[Finding]]:
    document.root = _facturae_in(document)
    place = Place(document.name, document.root_line)
    signing = _verify_signature(document, settings.invoice_ca)
    if signing.signature is Signature.INVALID:
        _cut_down(document, ALTERED)
        document.root.text = None
        document.root.set("signature", Signature.INVALID)
        message = f"{signing.fault}, so none of its values is read; download it again"
        return ALTERED, [error(INVALID_SIGNATURE, message, place)]

    findings = []
    if signing.signature is Signature.NOT_VERIFIED:
        message = f"{signing.fault}, so nothing shows that its values are those that were signed"
        findings.append(warning(UNVERIFIED_SIGNATURE, message, place))
    if settings.invoice_ca and signing.fault:
        message = f"{settings.invoice_ca} does not certify this file: {signing.fault}"
        findings.append(error(UNTRUSTED_SIGNER, message, place))
    findings += official_findings(document, settings)
    _cut_down(document, INVOICES)
    document.root.attrib.update({"signature": signing.signature, **signing.attributes})
    return INVOICES, findings


@dataclass(frozen=True)
class _Signing:
    """What an invoice's signature shows."""

    signature: Signature
    fault: str | None = None
    """Why the file cannot be trusted."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """The model's `signer`, `signed` and `chain`."""


def _verify_signature(document: Document, authority: Path | None) -> _Signing:
    if next(document.tree.iter(SIGNATURE), None) is None:
        return _Signing(Signature.NONE, "it is not signed")
    if document.root.find(f".//{SIGNATURE}//{{*}}Invoice") is not None:
        return _Signing(Signature.INVALID, "an invoice was put inside the signature")

    from xmltools.mibgas.settlement import xades  # signxml is slow to import

    try:
        signer = xades.verify(document.data, document.root)
    except xades.BrokenSignature as cause:
        return _Signing(Signature.INVALID, str(cause))
    except xades.UnverifiedSignature as cause:
        return _Signing(Signature.NOT_VERIFIED, str(cause))

    attributes = {"signer": printable(signer.name), "chain": Chain.NOT_CHECKED}
    if signer.time:
        attributes["signed"] = signer.time.isoformat()
    fault = None
    if authority:
        distrust = signer.distrust(authority)
        attributes["chain"] = Chain.UNTRUSTED if distrust else Chain.TRUSTED
        if distrust:
            fault = f"it is signed by {signer.name} ({distrust})"
    return _Signing(Signature.VALID, fault, attributes)


def _facturae_in(document: Document) -> Element:
    """Find `<Facturae>`, which is the root unless the signature was put around it."""
    if document.tree.tag != SIGNATURE:
        return document.tree
    found = list(document.tree.iter("{*}Facturae"))
    if not found:
        message = "is an XML signature that holds no invoice; give the file that was signed"
        raise refusal(UNKNOWN_ROOT, message, document.name, document.root_line)
    if len(found) > 1 or found[0].tag not in _FACTURAE:
        message = f"is an XML signature that does not hold exactly one <Facturae> of {_VERSIONS}"
        raise refusal(UNSUPPORTED_VERSION, message, document.name, document.root_line)
    return found[0]


def _open_report(document: Document, settings: Settings) -> tuple[DocumentType, list[Finding]]:
    document.root = document.tree
    findings = official_findings(document, settings)
    _cut_down(document, REPORT, _PARTICIPANT_CODES)
    return REPORT, findings


def _open_receipt(document: Document, settings: Settings) -> tuple[DocumentType, list[Finding]]:
    """Make each verdict out of one of the file's own elements, so that findings keep its line."""
    root = document.root = document.tree
    findings = official_findings(document, settings)
    verdicts = _verdicts(root)
    for child in list(root):
        document.remove(child, None)
    root.clear()
    for element, values in verdicts.items():
        element.clear()
        element.tag = f"{{{RECEIPT.namespace}}}verdict"
        element.attrib.update({name: "; ".join(texts) for name, texts in values.items()})
        root.append(element)
    return RECEIPT, findings


def _verdicts(root: Element) -> dict[Element, dict[str, list[str]]]:
    """Group a receipt's values. The nesting is not known, so each goes to the nearest status.

    Values that could belong to several, or to none, make a verdict without a status.
    """
    statuses_below: dict[Element, list[Element]] = defaultdict(list)
    own_statuses: dict[Element | None, list[Element]] = defaultdict(list)
    for status in root.iter("{*}status"):
        own_statuses[status.getparent()].append(status)
        for ancestor in status.iterancestors():
            statuses_below[ancestor].append(status)

    def nearest_statuses(element: Element) -> list[Element]:
        for ancestor in element.iterancestors():
            if ancestor in statuses_below:
                return own_statuses[ancestor] or statuses_below[ancestor]
        return []

    verdicts: dict[Element, dict[str, list[str]]] = {}
    without_status: dict[Element | None, Element] = {}
    for element in root.iter(*(f"{{*}}{name}" for name in _VERDICT)):
        name = local_name(element.tag)
        nearest = [element] if name == "status" else nearest_statuses(element)
        if len(nearest) == 1:
            owner = nearest[0]
        else:
            owner = without_status.setdefault(element.getparent(), element)
        values = verdicts.setdefault(owner, {})
        words = "".join(map(str, element.itertext())).split()
        if words:
            values.setdefault(name, []).append(" ".join(words))
    # A rejection under a name that we do not know must not hide behind an accepted status.
    for element in root.iterdescendants():
        if local_name(element.tag) in _VERDICT:
            continue
        texts = [element.text or "", *element.values()]
        rejections = [text for text in texts if text.strip().startswith("Rejected")]
        if rejections:
            verdicts[element] = {"errorDescription": rejections}
    return verdicts


def _old_facturae(version: str) -> NotRead:
    message = f"is an invoice in Facturae {version}, and xmltools reads only {_VERSIONS}"
    return NotRead(UNSUPPORTED_VERSION, f"{message}; ask its issuer for one of those")


OPENERS: dict[str, Opener] = {
    **dict.fromkeys((*_FACTURAE, SIGNATURE), _open_invoices),
    **dict.fromkeys(_TABLE_1, _open_report),
    _RECEIPT: _open_receipt,
    "{http://www.facturae.es/Facturae/2007/v3.0/Facturae}Facturae": _old_facturae("3.0"),
    "{http://www.facturae.es/Facturae/2007/v3.1/Facturae}Facturae": _old_facturae("3.1"),
    "{http://www.acer.europa.eu/REMIT/REMITTable1_V1.xsd}REMITTable1": NotRead(
        UNSUPPORTED_VERSION, "is version 1 of REMIT's Table 1, and xmltools reads only 2 and 3"
    ),
    # It has no rows of ours, so in a folder it is left out like any other XML.
    "{http://www.acer.europa.eu/REMIT/REMITTable2_V1.xsd}REMITTable2": NotRead(
        UNKNOWN_ROOT,
        "is REMIT's Table 2, for non-standard contracts, and xmltools reads only Table 1",
    ),
}
