"""The table `[mibgas]`."""

import os
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Literal

from pydantic import Field

from xmltools.settings.section import Connection, ConnectionOptions, EnvironmentName, Section


class Asset(Section):
    """Fills in what a gas UMM's row about this asset leaves blank.

    NAME is the row's `asset`. Case, accents and punctuation do not matter.

    ```toml
    [mibgas.assets."Almacén Norte"]
    eic = "21WEXAMPLE-NORTJ"
    direction = "exit"
    balancing_zone = "21YEXAMPLE-ZONEA"
    technical = 100
    unit = "GWh/d"
    ```
    """

    eic: str | None = None
    """The asset's EIC, for the column `asset_eic`."""
    direction: Literal["entry", "exit"] | None = None
    """Whether its capacity is for gas that enters the system or leaves it."""
    balancing_zone: str | None = None
    """The EIC of its balancing zone."""
    technical: Decimal | None = None
    """Its technical capacity. It is not used for a row in another unit than `unit`."""
    unit: str | None = None
    """The unit of its capacities, such as `GWh/d`."""


class Scope(Section):
    """The queries for a scope of billing documents.

    The guide names two scopes, `FACTSEM` and `REMIT`. A document of any other stays owed, and
    `sync` exits with 4, until you give its queries here or `subscribe` names only other scopes.
    NAME is the scope as the warning gives it.

    ```toml
    [mibgas.scopes.PENALTIES]
    list = 3214
    pdf = 3215
    xml = 3216
    ```
    """

    list: int
    """The code of the query that lists the documents."""
    pdf: int
    """The code of the query that gives a document as PDF."""
    xml: int
    """The code of the query that gives it as XML."""


class MibgasSettings(Connection):
    """How to reach MIBGAS, and what its UMMs and downloads need.

    ```toml
    [mibgas]
    env = "preprod"
    cert = "agent.p12"
    language = "en"
    participant = "Gas Ejemplo S.A."
    acer_code = "A0000001X.ES"
    ```
    """

    env: EnvironmentName | None = None
    """The environment to connect to. There is no default: give this or `url`."""
    url: str | None = None
    """Another address for `env`, as when the emergency system is in use. The environment keeps its
    journal and sync folders. It is not used if `--env` names another environment.
    """
    language: str | None = None
    """The language of MIBGAS's texts for the session: `es`, `en` or `pt`."""
    wsdl: Path | None = None
    """The official WSDL, for the paths, actions and wrapper names. The host stays that of the
    environment.
    """
    signature: Literal["soap-sec", "enveloped"] = "soap-sec"
    """Where a UMM's signature goes. `soap-sec` puts it in the SOAP header, over the body.
    `enveloped` puts it inside the payload, over the whole request. Both use inclusive C14N 1.0 and
    carry the certificate.
    """
    digest: Literal["sha256", "sha1"] = "sha256"
    """The hash of that signature."""

    participant: str | None = None
    """The market participant's name, for a UMM whose row gives none."""
    acer_code: str | None = None
    """Its ACER code, for a UMM whose row gives no code of the participant."""
    assets: dict[str, Asset] = Field(default_factory=dict)

    scopes: dict[str, Scope] = Field(default_factory=dict)
    subscribe: tuple[str, ...] = ()
    """The billing scopes that `sync` asks for, such as `["FACTSEM"]`. If not set, all."""
    not_published: tuple[str, ...] = ()
    """More error codes that only mean that a day has no such file. The guide's three always do."""
    parameters: dict[str, str] = Field(default_factory=dict)
    """Values for the parameters of the queries for files, billing documents and REMIT reports.

    They are usually filled in by their type and name. A value here wins, in every such query that
    has the parameter.

    ```toml
    [mibgas.parameters]
    Name = "value"
    ```
    """
    columns: dict[Literal["document", "pdf", "xml", "secmens", "secresp"], str] = Field(
        default_factory=dict
    )
    """MIBGAS's names for the columns of its billing and REMIT lists, if they are not recognised.

    In a billing list, `document` is the column with the document's name, and `pdf` and `xml` say
    whether it exists in that format. In the REMIT list, `secmens` has the number of a submission,
    and `secresp` that of its receipt. The error says which one to set.

    ```toml
    [mibgas.columns]
    document = "NombreDocumento"
    ```
    """


class MibgasOptions(ConnectionOptions, total=False):
    """The keys of `MibgasSettings`, as the client's keywords."""

    language: str | None
    wsdl: str | os.PathLike[str] | None
    signature: Literal["soap-sec", "enveloped"]
    digest: Literal["sha256", "sha1"]
    participant: str | None
    acer_code: str | None
    assets: Mapping[str, Asset | Mapping[str, object]]
    scopes: Mapping[str, Scope | Mapping[str, int]]
    subscribe: Sequence[str]
    not_published: Sequence[str]
    parameters: Mapping[str, str]
    columns: Mapping[str, str]
