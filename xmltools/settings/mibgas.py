"""The table `[mibgas]`."""

import os
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Literal

from pydantic import Field

from xmltools.settings.section import Connection, ConnectionOptions, Section


class Asset(Section):
    """What a gas UMM about this asset says unless its row does."""

    eic: str | None = None
    direction: Literal["entry", "exit"] | None = None
    balancing_zone: str | None = None
    technical: Decimal | None = None
    unit: str | None = None


class Scope(Section):
    """The queries for one scope of billing documents."""

    list: int
    pdf: int
    xml: int


class MibgasSettings(Connection):
    """How to reach MIBGAS, and what its UMMs and downloads need."""

    language: str | None = None
    wsdl: Path | None = None
    """The official WSDL, for the addresses, actions and wrapper names."""
    signature: Literal["soap-sec", "enveloped"] = "soap-sec"
    digest: Literal["sha256", "sha1"] = "sha256"

    participant: str | None = None
    acer_code: str | None = None
    assets: dict[str, Asset] = Field(default_factory=dict)

    scopes: dict[str, Scope] = Field(default_factory=dict)
    subscribe: tuple[str, ...] = ()
    """The scopes that `sync` asks for. With none named, it asks for all."""
    not_published: tuple[str, ...] = ()
    """Error codes, beside the guide's, that only mean that a day has no such file."""
    parameters: dict[str, str] = Field(default_factory=dict)
    """Values for the parameters that `billing` and `remit` cannot fill in themselves."""
    columns: dict[Literal["document", "pdf", "xml", "secmens", "secresp"], str] = Field(
        default_factory=dict
    )
    """The names of the columns that they read, where those are not recognised."""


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
