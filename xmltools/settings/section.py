"""The base of every table in the settings, and the keys that the exchanges' tables share."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from xmltools.errors import UsageError
from xmltools.field_errors import field_errors
from xmltools.wording import choices

EnvironmentName = Literal["sandbox", "preprod", "production"]
ENVIRONMENTS: tuple[str, ...] = get_args(EnvironmentName)


class Section(BaseModel):
    """A frozen table of settings. A wrong or unknown key raises UsageError."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as invalid:
            problems = list(_problems(invalid, type(self)))
        else:
            return
        raise BadSettings(problems)

    def replace(self, **changes: Any) -> Self:
        """Make a copy with other values, which are checked."""
        values = {key: getattr(self, key) for key in type(self).model_fields}
        return type(self)(**(values | changes))

    @classmethod
    def _rebased(cls, values: dict[str, Any], folder: Path) -> dict[str, Any]:
        """Make every relative path in the values start at the folder."""
        result = dict(values)
        for key in values.keys() & cls.model_fields.keys():
            value = values[key]
            annotation = cls.model_fields[key].annotation
            if Path in get_args(annotation):
                result[key] = _in_folder(value, folder)
            elif isinstance(value, dict) and hasattr(annotation, "_rebased"):
                result[key] = annotation._rebased(value, folder)  # type: ignore[union-attr]
        return result


def _in_folder(value: object, folder: Path) -> object:
    """Rebase a path, or a list of them. Any other value is left for pydantic to refuse."""
    if isinstance(value, list):
        return [_in_folder(each, folder) for each in value]
    return folder / Path(value).expanduser() if isinstance(value, str) else value


class BadSettings(UsageError):
    """`problems` has each wrong key, with what is wrong about it."""

    def __init__(self, problems: list[tuple[str, str]]) -> None:
        self.problems = problems
        super().__init__("; ".join(f"{key}: {text}" if key else text for key, text in problems))


def _problems(invalid: ValidationError, section: type[Section]) -> Iterator[tuple[str, str]]:
    for each in field_errors(invalid):
        if isinstance(each.cause, BadSettings):
            for key, text in each.cause.problems:
                yield f"{each.field}.{key}".strip("."), text
        elif each.is_unknown:
            advice = choices(each.field, section.model_fields)
            yield each.field, f"there is no such setting; {advice}"
        else:
            yield each.field, each.text


class MarketSection(Section):
    """What the table of every market has."""

    names: dict[str, str] = Field(default_factory=dict)
    """The exchange's name for an element, attribute or JSON key, where it differs from ours.

    MARKET is `lts`, `mte`, `mibgas` or `omie`. Our name is on the left. It applies to what is
    written and what is read, with or without official schemas.

    ```toml
    [lts.names]
    Price = "Prezzo"
    "Iceberg/HiddenQty" = "Reserve"  # only inside Iceberg
    ExternalNotes = ""               # no name in the schemas means this

    [mibgas.names]
    ACE = "ace"
    EIC = "eic"

    [omie.names]                     # keys of the JSON, in every message
    orderId = "orderID"
    ```
    """


class ConnectionOptions(TypedDict, total=False):
    """The keys of `Connection`, as a client's keywords."""

    names: Mapping[str, str]
    env: EnvironmentName | None
    url: str | None
    cert: str | os.PathLike[str] | None
    key: str | os.PathLike[str] | None
    ca: str | os.PathLike[str] | None
    timeout: float
    deadline: float | None
    proxy: str | None
    ciphers: str | None
    retries: int


class Connection(MarketSection):
    """How to reach an exchange."""

    env: EnvironmentName | None = None
    url: str | None = None
    cert: Path | None = None
    """Your certificate with its key, in PKCS#12 or PEM. Its password comes from the variable
    `XMLTOOLS_CERT_PASSWORD`, or from a prompt.
    """
    key: Path | None = None
    """The PEM key, if it has a file of its own."""
    ca: Path | None = None
    """Trust this authority alone for the server's certificate."""
    timeout: float = Field(default=60, gt=0, le=86_400)
    """The seconds of silence after which to stop waiting for an answer."""
    deadline: float | None = Field(default=None, gt=0, le=864_000)
    """The seconds that a whole HTTPS request, such as a login, may take. If not set, ten times
    `timeout`.
    """
    proxy: str | None = Field(default=None, repr=False)
    """The proxy for HTTPS, as `http://HOST:PORT` or `http://USER:PASSWORD@HOST:PORT`, or `none`. It
    applies to a sandbox too. If not set, the system's (`HTTPS_PROXY`) is used, except for this
    machine's own addresses.
    """
    ciphers: str | None = None
    """An OpenSSL cipher list for TLS 1.2. `DEFAULT` adds older ciphers, if a server needs them."""
    retries: int = Field(default=5, ge=0)
    """How often connecting or reading is tried again, after pauses of 1, 2, 4 and up to 60 seconds.
    It does not apply to orders or UMMs.
    """

    @property
    def request_deadline(self) -> float:
        """`deadline`, or its default."""
        return self.deadline or 10 * self.timeout

    @field_validator("proxy")
    @classmethod
    def _is_a_proxy(cls, proxy: str | None) -> str | None:
        if proxy and not re.fullmatch(r"none|https?://([^/\s]*@)?[^/@\s]+/?", proxy):
            raise ValueError('should be an address such as http://proxy.example:8080, or "none"')
        return proxy

    @field_validator("url")
    @classmethod
    def _holds_no_password(cls, url: str | None) -> str | None:
        if url and re.match(r"[^/]*//[^/]*@", url):
            raise ValueError("should be an address without a login")
        return url
