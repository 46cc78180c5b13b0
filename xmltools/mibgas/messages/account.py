"""Languages, and who is calling."""

from enum import StrEnum
from typing import Annotated

from xmltools.mibgas.messages.basics import (
    Name,
    OptionalDay,
    Text,
    v,
)
from xmltools.xml.model import Model, Xml
from xmltools.xml.values import Code, Codes


class Access(StrEnum):
    """What a certificate may do on a platform."""

    READ = "read"
    WRITE = "write"
    NONE = "none"


AccessCode = Annotated[
    Access | Code, Codes({Access.READ: "C", Access.WRITE: "A", Access.NONE: "S"})
]


class Language(Model):
    """A language of the services' texts."""

    code: Annotated[Name | None, Xml("@v")] = None
    name: Annotated[Text | None, Xml("@descripcion")] = None


class Languages(Model):
    """The languages to choose from."""

    languages: Annotated[tuple[Language, ...], Xml("Idioma")] = ()


class LanguageChoice(Model):
    """The language for the rest of a session."""

    code: Annotated[Name, Xml("@v")]


class User(Model):
    """The agent that is calling, and the rights of its certificate."""

    agent: Annotated[Name, v("IdAgente/CodAgente")]
    agent_name: Annotated[Text | None, v("IdAgente/DesAgente")] = None
    role: Annotated[Name | None, v("IdAgente/PerfilAgente")] = None
    certificate: Annotated[Name | None, v("DatosCertificado/CodTarjeta")] = None
    registry_access: Annotated[AccessCode | None, v("DatosCertificado/PerfilCertificadoRyC")] = None
    trading_access: Annotated[AccessCode | None, v("DatosCertificado/PerfilCertificadoTrad")] = None
    given_name: Annotated[Text | None, v("DatosCertificado/DatosTitular/Nombre")] = None
    surnames: Annotated[Text | None, v("DatosCertificado/DatosTitular/Apellidos")] = None
    email: Annotated[Text | None, v("DatosCertificado/DatosTitular/EMail")] = None
    valid_from: Annotated[OptionalDay, v("DatosCertificado/Validez/FechaAlta")] = None
    valid_until: Annotated[OptionalDay, v("DatosCertificado/Validez/FechaBaja")] = None
