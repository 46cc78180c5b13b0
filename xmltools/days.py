"""A day as the user gives it: a date, or one counted from today, which suits a scheduled job."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo

from xmltools.errors import UsageError
from xmltools.periods import check_year
from xmltools.wording import quoted

_WORDS = {"yesterday": "-1", "today": "+0", "tomorrow": "+1"}


def parse_day(value: date | str, zone: tzinfo, now: datetime | None = None) -> date:
    """A date, `2027-04-03`, `today`, `yesterday`, `tomorrow`, or so many days as `-7` or `+2`.

    Today is the calendar day in the market's `zone`, whatever zone the machine is in.
    """
    if isinstance(value, date) and not isinstance(value, datetime):
        check_year(value)
        return value
    text = value.strip().lower() if isinstance(value, str) else ""
    text = _WORDS.get(text, text)
    if re.fullmatch(r"[+-][0-9]{1,4}", text):
        return (now or datetime.now(UTC)).astimezone(zone).date() + timedelta(days=int(text))
    if re.fullmatch(r"[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}", text):
        try:
            return parse_day(date(*map(int, text.split("-"))), zone)
        except ValueError as cause:
            raise UsageError(f"{quoted(value)} is not a day: {cause}") from None
    raise UsageError(
        f"{quoted(value)} is not a day; give a date such as 2027-04-03, or today, yesterday or -7"
    )
