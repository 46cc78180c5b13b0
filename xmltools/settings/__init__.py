"""The settings: what `xmltools.toml` holds, and what library calls take as `settings=`.

`Settings` has the top-level keys, and a `Section` for each table. Each table has a module here.
The docstrings of the keys and tables are written for users: `make docs` puts them in settings.md.
"""

import os
import tomllib
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self, Unpack
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from xmltools.errors import UsageError, check_type
from xmltools.settings.gme import LtsSettings, MteSettings, SendSettings
from xmltools.settings.keywords import SettingsKeywords
from xmltools.settings.limits import Limits as Limits
from xmltools.settings.mibgas import MibgasSettings
from xmltools.settings.omie import OmieSettings
from xmltools.settings.section import Section
from xmltools.settings.sizes import Sizes
from xmltools.settings.units import UnitSettings


class Settings(Section):
    """The keys of `xmltools.toml`. A section may be given as a dict."""

    operator: str | None = None
    """Your operator code at GME, as the sender of requests. If not set, it is the one operator that
    the rows name.
    """
    user: str | None = None
    """The sender's user code, in the header of a request to GME."""
    company: str | None = None
    """The sender's company name, in the header of a request to GME."""
    xsd: Path | None = None
    """A folder of official schemas. They then decide what is valid, and the form of what is
    written, read and signed. File names and subfolders are free.
    """

    resolution: Literal["hour", "quarter"] | None = None
    """What a sheet's intervals count. Needed unless a header or a column says it."""
    decimal: Literal["comma", "point"] | None = None
    """The decimal mark of a sheet. Needed where its numbers do not show it, as in `1.250`."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first in a sheet's dates. Needed where nothing shows it,
    as in `03/04/2027`.
    """
    times: Literal["start", "end"] | None = None
    """Whether a clock time beside a date starts or ends its period. Needed unless the header or the
    times show it.
    """
    timezone: str | None = None
    """The zone of times that have no offset, in sheets and in options, such as `Europe/Rome` or
    `UTC`. Printed tables show their times in it too. If not set, it is Rome for GME, and Madrid for
    MIBGAS and OMIE.
    """
    encoding: str | None = None
    """The encoding of CSV sheets, such as `cp850`. Not needed for UTF-8, Windows-1252, or UTF-16
    with its byte order mark.
    """
    hidden: Literal["include", "skip"] | None = None
    """What to do with a workbook's hidden or filtered rows. If not set, they are an error."""
    ignore: tuple[str, ...] = ()
    """Your own columns of a sheet, which are not read. Name each by its header, or by its letter if
    it has none. `--ignore` adds to these.
    """
    columns: dict[str, str] = Field(default_factory=dict)
    """Says which column each of your own headers means. `--column` adds to these, and wins.

    The right side is any header that `xmltools describe KIND` lists. Case, accents and punctuation
    do not matter. An entry whose header is not in the sheet does nothing.

    Renaming converts nothing: `PotenzaKW` is still refused as a quantity in MW, and `Ora UTC` as an
    hour, and `utc_start` is read as UTC. Beside a quantity or a price, words in brackets are read
    as its unit, unless the entry has them too.

    ```toml
    [columns]
    "Codice UP" = "unit"
    "Ora gioco" = "hour"
    "Potenza (netta)" = "quantity"
    "Centrale Nord" = "UP_NORD_1"  # in a program with a column for each unit
    ```
    """
    positive: Literal["injection", "withdrawal"] | None = None
    """What a positive quantity means in a program that has no column for the direction. Such a
    program needs it to have signed quantities.
    """
    locale: Literal["it", "es"] | None = None
    """Write CSV for an Italian or Spanish Excel: semicolons, decimal commas and the day first. A
    template also gets its headers in that language.
    """
    state: Path | None = None
    """The folder of the journals and of OMIE's trade history. If not set, it is your own state
    folder (`~/.local/state/xmltools` on Linux), which is closed to other users. A folder that you
    choose follows your umask and keeps its permissions, so colleagues can share it.
    """

    trace: Path | None = None
    """A folder that keeps every request to MIBGAS and OMIE, and every reply, with passwords and
    cookies masked. The files hold your trades, and nothing deletes them.
    """
    invoice_ca: Path | None = None
    """The certificates (PEM or DER) of the authorities that you trust for MIBGAS's invoices. An
    invoice is then an error unless its signature is verified, and its signer had a certificate from
    one of them when signing. Revocation is not checked.
    """
    against: tuple[Path, ...] = ()
    """The files, folders or wildcards of sent requests and their answers. Every `build` compares
    its sheet with them, and refuses offers that were already sent. `--against` replaces these.
    """
    lts: LtsSettings = Field(default_factory=LtsSettings.model_construct)
    mibgas: MibgasSettings = Field(default_factory=MibgasSettings.model_construct)
    mte: MteSettings = Field(default_factory=MteSettings.model_construct)
    omie: OmieSettings = Field(default_factory=OmieSettings.model_construct)
    send: SendSettings = Field(default_factory=SendSettings.model_construct)
    units: dict[str, UnitSettings] = Field(default_factory=dict)
    limits: Limits = Field(default_factory=Limits.model_construct)
    sizes: Sizes = Field(default_factory=Sizes.model_construct)
    rules: dict[str, Literal["off", "warning", "error"]] = Field(default_factory=dict)
    """Sets the severity of a finding, by its name in [the rules](rules.md). That page says which
    errors can be lowered. An unknown name is an error.

    ```toml
    [rules]
    identical-offers = "error"
    period-started = "off"
    ```
    """

    if TYPE_CHECKING:
        # A type checker would take the fields' types, which are narrower than what is accepted.
        def __init__(self, /, **values: Unpack[SettingsKeywords]) -> None: ...

        def replace(self, **changes: Unpack[SettingsKeywords]) -> Self: ...  # type: ignore[override]

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str | None) -> str | None:
        try:
            return ZoneInfo(name).key if name else name
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone such as Europe/Rome or UTC') from None

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "ascii")
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not an encoding such as utf-8 or cp850') from None
        return name

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML file. A path in it counts from the file's own folder."""
        if not isinstance(path, str | os.PathLike):
            raise UsageError(f"expected the path of a file, not {type(path).__name__}")
        path = Path(path)
        try:
            data = path.read_bytes()
            # Windows editors and PowerShell start a file with a byte-order mark.
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            return cls(**cls._rebased(tomllib.loads(text, parse_float=Decimal), path.parent))
        except OSError as cause:
            raise UsageError(f"cannot read {path}: {cause.strerror}") from None
        except UnicodeError:
            raise UsageError(f"{path} is not UTF-8; save it as UTF-8") from None
        except (ValueError, RuntimeError) as cause:  # nested without end, or an unknown ~user
            raise UsageError(f"{path}: {cause}") from None

    @cached_property
    def _fingerprint(self) -> int:
        return hash(repr(self))

    def __hash__(self) -> int:
        return self._fingerprint


@cache
def _defaults() -> Settings:
    return Settings.model_construct()


def given_settings(settings: Settings | None) -> Settings:
    """Check a caller's `settings=` argument, or else give the defaults."""
    check_type("settings", settings, Settings, "Settings.load() reads a file")
    return settings or _defaults()


def typed_zone(settings: Settings, market_zone: ZoneInfo) -> ZoneInfo:
    """Give the zone of a time that the user typed without an offset."""
    return ZoneInfo(settings.timezone) if settings.timezone else market_zone
