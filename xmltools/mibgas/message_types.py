"""MIBGAS as the pipeline sees it: a type for each root, found with or without a SOAP envelope."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from xmltools import periods
from xmltools.errors import InvalidMessage, refusal
from xmltools.files.rules import MISSING_NAMESPACE, UNKNOWN_ROOT, WRONG_NAMESPACE
from xmltools.findings import Finding, Place, Severity
from xmltools.mibgas import kinds, umm_sheets
from xmltools.mibgas.messages import account, basics, files, queries, results, umm
from xmltools.mibgas.messages import envelope as soap
from xmltools.mibgas.messages.basics import NAMESPACE, Response
from xmltools.mibgas.rules import RULES
from xmltools.pipeline.dialects import our_name
from xmltools.pipeline.document_types import DocumentType, Edition, Opener
from xmltools.pipeline.kinds import MessageKind
from xmltools.settings import Settings, given_settings
from xmltools.xml.document import Document, Element, local_name
from xmltools.xml.model import Model
from xmltools.xml.schema import NoSchema, Schema, only_schema, schemas_for

_UMMS = "REMITUrgentMarketMessages"
_RECEIPT = f"Respuesta{_UMMS}"
_LANGUAGE = "SeleccionIdioma"
_GAS_ONLY = {"capacity", "unavailabilityType", "unavailabilityReason", "eventType", "affectedAsset"}
_ERROR_CODES = ("CodigoRespuesta", "CodError")
_ERROR_TEXTS = ("TextoRespuesta", "MensError")
_PREFIX = f"{{{NAMESPACE}}}"
LIKELY_NAMES = ({"ACE": "ace", "EIC": "eic"}, {"Secmens": "SecMens"})
"""Names that we send, as OMIE's electricity service spells them. Each group changes together."""
# By root: the names seen in the guide's tables or in OMIE's electricity service, each with ours.
_SPELLINGS = {
    _UMMS: {"ace": "ACE", "eic": "EIC", "installedCapacity": "technicalCapacity"},
    "MensajeServicioDescargaREMIT": {"SecMens": "Secmens"},
    "RespuestaDatosUsuario": {
        "IdAgent": "IdAgente",
        "CodAgent": "CodAgente",
        "DesAgent": "DesAgente",
        "DatosTarjeta": "DatosCertificado",
        "CodCertificado": "CodTarjeta",
    },
}


class _UmmType(DocumentType):
    """The two sorts of UMM share their root, so what a schema declares tells whose it is."""

    def schema(self, settings: Settings) -> Schema:
        if settings.xsd is None:
            return self.own_schema
        found = _official_schemas(self, settings.xsd, settings)
        wants_gas = self is GAS_UMMS
        found = [each for each in found if _is_for_gas(each, settings) == wants_gas]
        if not found:
            raise NoSchema(f"no schema in {settings.xsd} is for {self.variant} UMMs")
        return only_schema(found)


class _ReceiptType(DocumentType):
    """The official set declares it twice, once for each sort of UMM. It does not name its sort."""

    def schema(self, settings: Settings) -> Schema:
        if settings.xsd is None:
            return self.own_schema
        found = _official_schemas(self, settings.xsd, settings)
        for_gas = [each for each in found if "other" not in each.path.name.lower()]
        return for_gas[0] if for_gas else found[0]


def _official_schemas(wanted: DocumentType, folder: Path, settings: Settings) -> Sequence[Schema]:
    root = wanted.names(settings).get(wanted.root) or wanted.root
    return schemas_for(folder.absolute(), _PREFIX + root)


def _is_for_gas(schema: Schema, settings: Settings) -> bool:
    """Judge by most of the names, since a later version may move one to the other sort."""
    names = {our_name(name, "mibgas", settings) for name in schema.outline.names}
    return len(names & _GAS_ONLY) > len(_GAS_ONLY) / 2


def _edition(message: results.Results, path: str) -> Edition:
    which = type(message), message.message_id, message.trading_day, message.receiver
    return Edition(which, message.version, message)


def _type(
    name: str,
    root: str,
    model: type[Model],
    *rows: MessageKind,
    sort: type[DocumentType] = DocumentType,
    **details: Any,
) -> DocumentType:
    is_reply = rows[0] not in (kinds.REQUEST, umm_sheets.GAS, umm_sheets.OTHER)
    return sort(
        name=f"mibgas/{name}",
        namespace=NAMESPACE,
        root=root,
        model=model,
        encoding="utf-8",
        zone=periods.MADRID,
        is_reply=lambda root: is_reply,
        written_at=lambda message: None,
        rules=RULES.rules,
        spellings=_SPELLINGS.get(root, {}),
        kinds=rows,
        edition=_edition if issubclass(model, results.Results) else None,
        **details,
    )


GAS_UMMS = _type("umm-gas", _UMMS, umm.GasUmms, umm_sheets.GAS, sort=_UmmType, variant="gas")
OTHER_UMMS = _type(
    "umm-other", _UMMS, umm.OtherUmms, umm_sheets.OTHER, sort=_UmmType, variant="other"
)
DOCUMENT_TYPES = (
    _type("prices", "MessagePricesMIBGAS", results.Prices, kinds.PRICES),
    _type("transactions", "MessageTransactionsMIBGAS", results.Transactions, kinds.TRANSACTIONS),
    _type("annotations", "MessageAnnotationsMIBGAS", results.Annotations, kinds.ANNOTATIONS),
    _type("directory", "RespuestaDirectorioConsultas", queries.Directory, kinds.DIRECTORY),
    _type(
        "configuration",
        "RespuestaConfiguracionConsulta",
        queries.Configuration,
        kinds.CONFIGURATION,
    ),
    _type(
        "table",
        "RespuestaEjecucionConsultaEncolumnada",
        queries.QueryTable,
        kinds.TABLE,
        kinds.ERROR,
    ),
    _type(
        "attachment",
        "RespuestaEjecucionConsultaAnexo",
        queries.AttachmentReply,
        kinds.ATTACHMENT,
        kinds.ERROR,
    ),
    _type("file-types", "RespuestaTiposFicheros", files.FileTypes, kinds.FILE_TYPES),
    _type("new-files", "RespuestaFicherosNuevos", files.NewFiles, kinds.NEW_FILES),
    _type(
        "billing-files", "RespuestaFicherosNuevosFact", files.NewBillingFiles, kinds.BILLING_FILES
    ),
    _type("remit", "RespuestaDescargaREMIT", files.RemitReply, kinds.REMIT),
    _type("languages", "RespuestaListadoIdiomas", account.Languages, kinds.LANGUAGES),
    _type("user", "RespuestaDatosUsuario", account.User, kinds.USER),
    _type("error", "MensajeErrores", basics.ErrorMessage, kinds.ERROR),
    _type("configuration-request", "CodConsulta", queries.ConfigurationRequest, kinds.REQUEST),
    _type("query-request", "MensajeEjecucionConsulta", queries.QueryRequest, kinds.REQUEST),
    _type("file-types-request", "TipoDescarga", files.FileTypesRequest, kinds.REQUEST),
    _type("new-files-request", "MensajeFicherosNuevos", files.NewFilesRequest, kinds.REQUEST),
    _type(
        "billing-files-request",
        "MensajeFicherosNuevosFact",
        files.NewBillingFilesRequest,
        kinds.REQUEST,
    ),
    _type("remit-request", "MensajeServicioDescargaREMIT", files.RemitRequest, kinds.REQUEST),
    _type("language", _LANGUAGE, account.LanguageChoice, kinds.REQUEST),
    _type("time", "FechaHora", basics.Timestamp, kinds.REQUEST),
    GAS_UMMS,
    OTHER_UMMS,
    _type("umm-receipt", _RECEIPT, umm.Receipt, kinds.RECEIPT, sort=_ReceiptType),
)
BY_MODEL = {each.model: each for each in DOCUMENT_TYPES}
BY_ROOT = {each.root: each for each in DOCUMENT_TYPES}


def settings_for(settings: Settings, document_type: DocumentType) -> Settings:
    """Drop `xsd` from the settings if that folder lacks this type: it may hold only GME's."""
    try:
        document_type.schema(settings)
    except NoSchema:
        return settings.replace(xsd=None)
    return settings


def name_of(element: Element, settings: Settings) -> str:
    """Give our name for an element that may still have the exchange's spelling."""
    return our_name(local_name(element.tag), "mibgas", settings)


def payload(document: Document, settings: Settings | None = None) -> Element | None:
    """Find the message: the root, or what a SOAP body holds, with or without wrappers."""
    found = soap.body(document.tree) if document.tree.tag == soap.ENVELOPE else document.tree
    while found is not None:
        name = name_of(found, given_settings(settings))
        # The language service's wrapper has the name of its payload.
        is_wrapper = name == _LANGUAGE and len(found) > 0
        if found.tag == soap.FAULT or (name in BY_ROOT and not is_wrapper):
            return found
        found = next(iter(found), None)
    return None


def stated_errors(within: Element, settings: Settings) -> Iterator[tuple[Element, Response]]:
    """Find the error codes anywhere in an element. Ignoring one would make a result look empty."""
    tags = [f"{{*}}{name}" for name in _ERROR_CODES]
    if settings.xsd or settings.mibgas.names:
        for tag in {element.tag for element in within.iter()}:
            if our_name(local_name(tag), "mibgas", settings) in _ERROR_CODES:
                tags.append(str(tag))
    for element in within.iter(*tags):
        holder = next(element.iterancestors(), element)
        texts = [_value(each) for each in holder if name_of(each, settings) in _ERROR_TEXTS]
        response = Response(code=_value(element), texts=tuple(texts))
        if response.is_error:
            yield element, response


def _value(element: Element) -> str:
    return element.get("v", element.text or "")


def open_document(document: Document, settings: Settings) -> tuple[DocumentType, list[Finding]]:
    """Find the message and its type, and put it in MIBGAS's namespace."""
    root = payload(document, settings)
    if root is None:
        message = "is a SOAP envelope that holds no message of MIBGAS"
        raise refusal(UNKNOWN_ROOT, message, document.name, document.root_line)
    document.root = root
    for signature in root.findall(soap.SIGNATURE):
        document.remove(signature, None)
    if root.tag == soap.FAULT:
        _recast_fault(document, root)
    name = name_of(root, settings)
    findings = _errors_beside(document, root, settings)
    if not str(root.tag).startswith(_PREFIX):
        findings.append(_namespace_finding(document, root, name))
        if _has_namespace(root):
            raise InvalidMessage(findings)
    for element in list(root.iter("{}*")):
        element.tag = f"{_PREFIX}{element.tag!s}"
    if name == _LANGUAGE and root.text and "v" not in root.attrib and not settings.xsd:
        # OMIE's electricity service answers with the language as text.
        root.set("v", root.text.strip())
        root.text = None
    if name != _UMMS:
        return BY_ROOT[name], findings
    is_gas = any(name_of(element, settings) in _GAS_ONLY for element in root.iter())
    document_type = GAS_UMMS if is_gas else OTHER_UMMS
    return document_type, findings


def _errors_beside(document: Document, root: Element, settings: Settings) -> list[Finding]:
    # The result beside an error may be empty or cut short. A receipt has its own verdicts.
    is_result = name_of(root, settings) not in (_RECEIPT, "MensajeErrores")
    severity = Severity.ERROR if is_result else Severity.WARNING
    findings = []
    for sibling in (*root.itersiblings(), *root.itersiblings(preceding=True)):
        for element, response in stated_errors(sibling, settings):
            message = f"MIBGAS answered {response.code}: {response.text}"
            place = Place(document.name, document.line(element))
            findings.append(Finding(severity, "error-reply", message, place))
    return findings


def _has_namespace(element: Element) -> bool:
    return element.tag != local_name(element.tag)


def _namespace_finding(document: Document, root: Element, name: str) -> Finding:
    message = f'<{local_name(root.tag)}> lacks xmlns="{NAMESPACE}"'
    place = Place(document.name, document.line(root))
    # The guide's examples lack the namespace, so only a UMM, which we send, must have it.
    if name == _UMMS or _has_namespace(root):
        return Finding(Severity.ERROR, WRONG_NAMESPACE, message, place)
    return Finding(Severity.WARNING, MISSING_NAMESPACE, message, place)


def _recast_fault(document: Document, fault: Element) -> None:
    """Turn it into a `MensajeErrores` in place, so that findings keep their lines."""
    code, text = soap.fault_parts(fault)
    for part in list(fault):
        document.remove(part, None)
    fault.clear()
    fault.tag = f"{_PREFIX}MensajeErrores"
    fault.append(fault.makeelement(f"{_PREFIX}CodigoRespuesta", {"v": code}))
    fault.append(fault.makeelement(f"{_PREFIX}TextoRespuesta"))
    fault[1].text = text


OPENERS: dict[str, Opener] = dict.fromkeys(
    [soap.ENVELOPE, _PREFIX + _UMMS, *BY_ROOT], open_document
)
