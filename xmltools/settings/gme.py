"""The tables `[lts]`, `[mte]` and `[send]`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from xmltools.settings.section import MarketSection, Section


class LtsSettings(MarketSection):
    """The table `[lts]`."""

    codes: dict[str, str] = Field(default_factory=dict)
    """The code to write for a meaning, where GME's differs from ours: `buy = "B"`."""
    pair_minutes: int | None = Field(default=None, ge=0, le=100_000)
    """The longest delay from building a request to its answer that `pair` considers."""
    references: bool | None = None
    """Whether `build` writes a MessageCode and MPNs. If not set, where `xsd` allows them."""
    offer_gate_minutes: int | None = Field(default=None, ge=0, le=1440)
    """How long before a period starts its trading closes."""
    program_gate_minutes: int | None = Field(default=None, ge=0, le=1440)
    """How long before a period starts its programs close."""


class MteSettings(MarketSection):
    """The table `[mte]`."""

    positive: Literal["buy", "sell"] | None = None
    """The side that a positive quantity stands for. The guide does not say."""
    decimal: Literal["point", "comma"] = "point"
    """The decimal mark of the prices we write."""
    offsets: bool = False
    """Whether every time is written with its offset, not as plain Rome time."""


class SendSettings(Section):
    """The table `[send]`."""

    outbox: Path | None = None
    """Where `build` writes, and `send` takes its files, unless they are told otherwise."""
    archive: Path | None = None
    """Where `send` keeps the requests and their answers."""
    inbox: Path | None = None
    """Where GME's answers arrive, such as a person's downloads."""
    via: tuple[str, ...] = Field(default=(), repr=False)
    """The uploader's command, word by word."""
    wait: float = Field(default=600, ge=0, le=86_400)
    """How long to wait for each answer, in seconds."""
    max_age_minutes: int = Field(default=60, ge=0, le=1_000_000)
    """Offers that were built longer ago go only if a person confirms them."""
