"""Languages, and who is calling."""

from enum import StrEnum
from typing import Annotated

from xmltools.mibgas.messages.basics import Day, Name, Text, v
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes


class Access(StrEnum):
    READ = "read"
    WRITE = "write"
    NONE = "none"


AccessCode = Annotated[
    Access | Code, Codes({Access.READ: "C", Access.WRITE: "A", Access.NONE: "S"})
]


class Language(Model):
    code: Annotated[Name, Xml("@v")]
    name: Annotated[Text | None, Xml("@descripcion")] = None


class Languages(Model):
    languages: Annotated[tuple[Language, ...], Xml("Idioma")] = ()


class LanguageChoice(Model):
    code: Annotated[Name, Xml("@v")]


class User(Model):
    agent: Annotated[Name, v("IdAgente/CodAgente")]
    agent_name: Annotated[Text, v("IdAgente/DesAgente")]
    role: Annotated[Name, v("IdAgente/PerfilAgente")]
    certificate: Annotated[Name, v("DatosCertificado/CodTarjeta", alias="CodCertificado")]
    registry_access: Annotated[AccessCode, v("DatosCertificado/PerfilCertificadoRyC")]
    trading_access: Annotated[AccessCode, v("DatosCertificado/PerfilCertificadoTrad")]
    given_name: Annotated[Text | None, v("DatosCertificado/DatosTitular/Nombre")] = None
    surnames: Annotated[Text | None, v("DatosCertificado/DatosTitular/Apellidos")] = None
    email: Annotated[Text | None, v("DatosCertificado/DatosTitular/EMail")] = None
    valid_from: Annotated[Day, v("DatosCertificado/Validez/FechaAlta")]
    valid_until: Annotated[Day | None, v("DatosCertificado/Validez/FechaBaja")] = None
