"""The tables `[lts]` and `[mte]`."""

from typing import Literal

from pydantic import Field

from xmltools.settings.section import MarketSection


class LtsSettings(MarketSection):
    """The table `[lts]`."""

    codes: dict[str, str] = Field(default_factory=dict)
    """The code to write for a meaning, where GME's differs from ours: `buy = "B"`."""
    pair_minutes: int | None = Field(default=None, ge=0, le=100_000)
    """The longest delay from building a request to its answer that `pair` considers."""
    references: bool | None = None
    """Whether `build` writes a MessageCode and MPNs. If not set, where `xsd` allows them."""


class MteSettings(MarketSection):
    """The table `[mte]`."""

    positive: Literal["buy", "sell"] | None = None
    """The side that a positive quantity stands for. The guide does not say."""
    decimal: Literal["point", "comma"] = "point"
    """The decimal mark of the prices we write."""
    offsets: bool = False
    """Whether every time is written with its offset, not as plain Rome time."""
