"""The tables `[units.NAME]`: the register of the user's units."""

from decimal import Decimal
from typing import Literal

from pydantic import Field, field_validator

from xmltools.settings.section import Section


class UnitSettings(Section):
    """What is known of one unit. A key that is not set is not checked."""

    zone: str | None = Field(default=None, pattern=r"^\s*\S+\s*$")
    """GME's zone, such as NORD."""
    direction: Literal["injection", "withdrawal", "both"] | None = None
    max_mw: Decimal | None = Field(default=None, ge=0)
    """The greatest MW of a program or an offer, in either direction."""

    @field_validator("zone")
    @classmethod
    def _in_capitals(cls, zone: str | None) -> str | None:
        return zone and zone.strip().upper()
