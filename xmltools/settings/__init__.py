"""The settings: what `xmltools.toml` holds, and what library calls take as `settings=`.

`Settings` has the top-level keys, and a `Section` for each table. Each table has a module here.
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
    user: str | None = None
    company: str | None = None
    xsd: Path | None = None
    """A folder of official schemas to validate against, in place of ours."""

    resolution: Literal["hour", "quarter"] | None = None
    decimal: Literal["comma", "point"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    times: Literal["start", "end"] | None = None
    timezone: str | None = None
    encoding: str | None = None
    hidden: Literal["include", "skip"] | None = None
    ignore: tuple[str, ...] = ()
    """Columns of a sheet that are the user's own, and are not to be read."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The column that each of the user's own headers means: `"Codice UP" = "unit"`."""
    positive: Literal["injection", "withdrawal"] | None = None
    """What a positive quantity means in a program that has no column for the direction."""
    locale: Literal["it", "es"] | None = None
    state: Path | None = None
    """The folder of the journals, in place of the user's state folder."""

    trace: Path | None = None
    """A folder in which to keep every request to an exchange, and every reply."""
    invoice_ca: Path | None = None
    """The certificates of the authorities whose signers of invoices are trusted."""
    against: tuple[Path, ...] = ()
    """The files and folders of sent messages that `build` compares a sheet with."""
    lts: LtsSettings = Field(default_factory=LtsSettings.model_construct)
    mibgas: MibgasSettings = Field(default_factory=MibgasSettings.model_construct)
    mte: MteSettings = Field(default_factory=MteSettings.model_construct)
    omie: OmieSettings = Field(default_factory=OmieSettings.model_construct)
    send: SendSettings = Field(default_factory=SendSettings.model_construct)
    units: dict[str, UnitSettings] = Field(default_factory=dict)
    """The register of units, by their codes."""
    limits: Limits = Field(default_factory=Limits.model_construct)
    sizes: Sizes = Field(default_factory=Sizes.model_construct)
    rules: dict[str, Literal["off", "warning", "error"]] = Field(default_factory=dict)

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
