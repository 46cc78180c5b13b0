"""The type of every option that takes a day."""

from datetime import date, tzinfo

import click

from xmltools.errors import UsageError
from xmltools.periods import parse_day

DAY_HELP = "As 2027-04-03, today, yesterday or -7."


class DayType(click.ParamType):  # type: ignore[type-arg]  # Older versions of click take none.
    """Gives a date. Relative days are counted in the market's zone."""

    name = "day"

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone

    def convert(
        self, value: date | str, param: click.Parameter | None, ctx: click.Context | None
    ) -> date:
        """Read the day that an option's text names."""
        try:
            return parse_day(value, self._zone)
        except UsageError as cause:
            self.fail(str(cause), param, ctx)
