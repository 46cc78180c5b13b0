"""Finding out which files there are, and fetching what was reported to ACER."""

from enum import StrEnum
from typing import Annotated

from xmltools.mibgas.messages.basics import (
    Day,
    Flag,
    Integer,
    Name,
    OptionalInstant,
    OptionalInteger,
    OptionalPeriod,
    Response,
    Text,
    v,
)
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes


class DownloadMode(StrEnum):
    """Whether a type of file is polled for, or asked for by date."""

    AUTOMATIC = "automatic"
    MANUAL = "manual"


class RemitPart(StrEnum):
    """What MIBGAS sent to ACER, or what ACER answered."""

    SUBMISSION = "submission"
    RECEIPT = "receipt"


ModeCode = Annotated[
    DownloadMode | Code, Codes({DownloadMode.AUTOMATIC: "A", DownloadMode.MANUAL: "M"})
]
PartCode = Annotated[RemitPart | Code, Codes({RemitPart.SUBMISSION: "E", RemitPart.RECEIPT: "R"})]


class FileTypesRequest(Model):
    """Asks for the types of results files."""

    mode: Annotated[ModeCode, Xml("@v")]


class FileType(Model):
    """A type of results file, and the query that gives it."""

    description: Annotated[Text | None, v("IdTipoFichero/Descripcion")] = None
    pattern: Annotated[Name, v("IdTipoFichero/Patron")]
    rest_of_name: Annotated[Name, v("IdTipoFichero/RestoNombre")]
    query: Annotated[Integer, v("IdConsulta/CodConsulta")]
    query_type: Annotated[Name, v("IdConsulta/TipoConsulta")]
    parameters: Annotated[tuple[Name, ...], v("IdConsulta/ParametrosConsulta/Parametro")] = ()
    modes: Annotated[tuple[ModeCode, ...], v("Restricciones/TipoDescarga")] = ()
    max_files: Annotated[OptionalInteger, v("Restricciones/MaxNumFicheros")] = None


class FileTypes(Model):
    """The types of results files, and how often to poll for new ones."""

    period_unit: Annotated[Name | None, Xml("PeriodoRefresco/@unidadPeriodo")] = None
    period: Annotated[OptionalPeriod, v("PeriodoRefresco")] = None
    types: Annotated[tuple[FileType, ...], Xml("TipoFichero")] = ()

    @property
    def seconds(self) -> int | None:
        """The least time between two polls. None if it is not stated, or not in seconds."""
        return self.period if self.period_unit in (None, "s") else None


class NewFilesRequest(Model):
    """Asks for the results files published after a cursor."""

    cursor: Annotated[Integer, v("UltimoSecuencial")]
    patterns: Annotated[tuple[Name, ...], v("Patron")] = ()


class NewFile(Model):
    """A results file that was published."""

    name: Annotated[Name, v("IdFichero/Nombre")]
    published: Annotated[OptionalInstant, v("IdFichero/Fecha")] = None
    pattern: Annotated[Name, v("IdFichero/Patron")]
    trading_day: Annotated[Day, Xml("Parametros/@parametroFechasesion")]
    version: Annotated[OptionalInteger, Xml("Parametros/@parametroNversion")] = None


class _Announcement(Model):
    cursor_time: Annotated[OptionalInstant, Xml("NuevoSecuencial/@fecha")] = None
    cursor: Annotated[OptionalInteger, v("NuevoSecuencial")] = None


class NewFiles(_Announcement):
    """The results files published after a cursor, and the cursor for the next poll."""

    files: Annotated[tuple[NewFile, ...], Xml("Fichero")] = ()


class NewBillingFilesRequest(Model):
    """Asks for the billing documents published after a cursor."""

    cursor: Annotated[Integer | None, v("UltimoSecuencial")] = None
    """None the first time."""
    scopes: Annotated[tuple[Name, ...], v("AmbitoDocumento")] = ()


class BillingFile(Model):
    """A billing document that was published. A flag is None if it is not stated."""

    name: Annotated[Name, v("Nombre")]
    scope: Annotated[Name, v("AmbitoDocumento")]
    issuer: Annotated[Name | None, v("CdEmisor")] = None
    recipient: Annotated[Name | None, v("CdReceptor")] = None
    consolidator: Annotated[Name | None, v("CdConsolidador")] = None
    document_type: Annotated[Name | None, v("TipoDocumento")] = None
    has_pdf: Annotated[Flag | None, v("IndPDF")] = None
    has_xml: Annotated[Flag | None, v("IndXML")] = None
    published: Annotated[OptionalInstant, v("FechaValidez")] = None


class NewBillingFiles(_Announcement):
    """The billing documents published after a cursor, and the cursor for the next poll."""

    files: Annotated[tuple[BillingFile, ...], Xml("FicheroFact")] = ()


class RemitRequest(Model):
    """Asks for one file that was exchanged with ACER."""

    agent: Annotated[Name, v("CdAgente")]
    part: Annotated[PartCode, v("TipoSolicitud")]
    number: Annotated[Integer, v("Secmens")]


class RemitReply(Model):
    """What comes with a file that was exchanged with ACER."""

    code: Annotated[Name | None, v("CodError")] = None
    text: Annotated[Text | None, v("MensError")] = None
    acer_id: Annotated[Name | None, v("IdMensaje")] = None

    @property
    def responses(self) -> tuple[Response, ...]:
        """The outcome in the form that the other replies give it."""
        return (Response(code=self.code, texts=(self.text or "",)),) if self.code else ()
