"""Finding out which files there are, and fetching what was reported to ACER."""

from enum import StrEnum
from typing import Annotated

from xmltools.mibgas.messages.basics import Day, Flag, Instant, Integer, Name, Response, Text, v
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes


class DownloadMode(StrEnum):
    AUTOMATIC = "automatic"
    MANUAL = "manual"


class RemitPart(StrEnum):
    SUBMISSION = "submission"
    RECEIPT = "receipt"


ModeCode = Annotated[
    DownloadMode | Code, Codes({DownloadMode.AUTOMATIC: "A", DownloadMode.MANUAL: "M"})
]
PartCode = Annotated[RemitPart | Code, Codes({RemitPart.SUBMISSION: "E", RemitPart.RECEIPT: "R"})]


class FileTypesRequest(Model):
    mode: Annotated[ModeCode, Xml("@v")]


class FileType(Model):
    description: Annotated[Text, v("IdTipoFichero/Descripcion")]
    pattern: Annotated[Name, v("IdTipoFichero/Patron")]
    rest_of_name: Annotated[Name, v("IdTipoFichero/RestoNombre")]
    query: Annotated[Integer, v("IdConsulta/CodConsulta")]
    query_type: Annotated[Name, v("IdConsulta/TipoConsulta")]
    parameters: Annotated[tuple[Name, ...], v("IdConsulta/ParametrosConsulta/Parametro")] = ()
    modes: Annotated[tuple[ModeCode, ...], v("Restricciones/TipoDescarga")] = ()
    max_files: Annotated[Integer | None, v("Restricciones/MaxNumFicheros")] = None


class FileTypes(Model):
    period_unit: Annotated[Name | None, Xml("PeriodoRefresco/@unidadPeriodo")] = None
    period: Annotated[Integer, v("PeriodoRefresco")]
    types: Annotated[tuple[FileType, ...], Xml("TipoFichero")] = ()


class NewFilesRequest(Model):
    cursor: Annotated[Integer, v("UltimoSecuencial")]
    patterns: Annotated[tuple[Name, ...], v("Patron")] = ()


class NewFile(Model):
    name: Annotated[Name, v("IdFichero/Nombre")]
    published: Annotated[Instant, v("IdFichero/Fecha")]
    pattern: Annotated[Name, v("IdFichero/Patron")]
    trading_day: Annotated[Day, Xml("Parametros/@parametroFechasesion")]
    version: Annotated[Integer | None, Xml("Parametros/@parametroNversion")] = None


class _Announcement(Model):
    cursor_time: Annotated[Instant | None, Xml("NuevoSecuencial/@fecha")] = None
    cursor: Annotated[Integer, v("NuevoSecuencial")]


class NewFiles(_Announcement):
    files: Annotated[tuple[NewFile, ...], Xml("Fichero")] = ()


class NewBillingFilesRequest(Model):
    cursor: Annotated[Integer, v("UltimoSecuencial")]
    scopes: Annotated[tuple[Name, ...], v("AmbitoDocumento")] = ()


class BillingFile(Model):
    name: Annotated[Name, v("Nombre")]
    scope: Annotated[Name, v("AmbitoDocumento")]
    issuer: Annotated[Name | None, v("CdEmisor")] = None
    recipient: Annotated[Name | None, v("CdReceptor")] = None
    consolidator: Annotated[Name | None, v("CdConsolidador")] = None
    document_type: Annotated[Name | None, v("TipoDocumento")] = None
    has_pdf: Annotated[Flag, v("IndPDF")]
    has_xml: Annotated[Flag, v("IndXML")]
    published: Annotated[Instant, v("FechaValidez")]


class NewBillingFiles(_Announcement):
    files: Annotated[tuple[BillingFile, ...], Xml("FicheroFact")] = ()


class RemitRequest(Model):
    agent: Annotated[Name, v("CdAgente")]
    part: Annotated[PartCode, v("TipoSolicitud")]
    number: Annotated[Integer, v("Secmens")]


class RemitReply(Model):
    code: Annotated[Name, v("CodError")]
    text: Annotated[Text | None, v("MensError")] = None
    acer_id: Annotated[Name | None, v("IdMensaje")] = None

    @property
    def responses(self) -> tuple[Response, ...]:
        return (Response(code=self.code, texts=(self.text or "",)),)
