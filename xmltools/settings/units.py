"""The tables `[units.NAME]`: the register of the user's units."""

from decimal import Decimal
from typing import Literal

from pydantic import Field, field_validator

from xmltools.settings.section import Section


class UnitSettings(Section):
    """The register of your units: a table for each, named by its code.

    `build`, `validate` and `send` refuse what contradicts the register. `read` does not apply it. A
    key that is not set is not checked. Nor is a unit that is not listed: to refuse those, set
    `units` in `[limits]`.

    A sheet may leave out `zone` or `direction`, or leave a cell blank, where the register gives the
    unit just one. A program may have a column for each of these units.

    ```toml
    [units.UP_0012]
    zone = "NORD"
    direction = "injection"
    max_mw = 40
    ```
    """

    zone: str | None = Field(default=None, pattern=r"^\s*\S+\s*$")
    """GME's zone, such as `NORD`. An offer in another zone is refused (`unit-zone`)."""
    direction: Literal["injection", "withdrawal", "both"] | None = None
    """A program other than 0 in the other direction is refused (`unit-direction`). An offer may
    have either side. A zero in a signed program takes this direction.
    """
    max_mw: Decimal | None = Field(default=None, ge=0)
    """The greatest MW of a program, an offer or an OMIE order, in either direction and with any
    hidden quantity (`unit-margin`, or `quantity-limit` at OMIE). An edit is checked too, if its
    offer is in `--against` or the archive. Offers are not added up.
    """

    @field_validator("zone")
    @classmethod
    def _in_capitals(cls, zone: str | None) -> str | None:
        return zone and zone.strip().upper()
