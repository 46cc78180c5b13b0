"""The short times that an operator types: `now`, `+6h`, `14:00` and `tomorrow 06:00`."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.findings import Finding, Place, error
from xmltools.mibgas.messages.umm import GasUmm, Status, Umm, Unavailability
from xmltools.mibgas.rules import DOUBTFUL_DAY
from xmltools.wording import quoted

_SPAN = re.compile(r"([+-])(?=.)(?:([0-9]{1,3})d)?(?:([0-9]{1,4})h)?(?:([0-9]{1,4})m(?:in)?)?")
_CLOCK = re.compile(r"(?:(yesterday|today|tomorrow) +)?([01]?[0-9]|2[0-3]):([0-5][0-9])")
_LOOKS_SHORT = re.compile(r"[+-]|now|yesterday|today|tomorrow|[0-9]{1,2}(?:[:.h][0-9]{0,2})?$")
_HALF_A_DAY = timedelta(hours=12)


def _text(value: object) -> str:
    return value.strip().lower() if isinstance(value, str) else ""


def read(name: str, value: object, now: datetime, zone: ZoneInfo) -> datetime | None:
    """Read a short time. Return None for any other value, which is then read as a cell."""
    text = _text(value)
    if text == "now":
        return now.astimezone(UTC)
    if span := _SPAN.fullmatch(text):
        days, hours, minutes = (int(part or 0) for part in span.groups()[1:])
        length = timedelta(days=days, hours=hours, minutes=minutes)
        # In UTC, six hours are six hours on the night when the clocks change too.
        return now.astimezone(UTC) + (length if span[1] == "+" else -length)
    if clock := _CLOCK.fullmatch(text):
        day = periods.parse_day(clock[1] or "today", zone, now)
        try:
            return periods.localize(datetime.combine(day, time(int(clock[2]), int(clock[3]))), zone)
        except UsageError as cause:
            raise UsageError(f"{name}: {cause}") from None
    if _LOOKS_SHORT.match(text):
        raise UsageError(
            f"{name}: {quoted(value)} is not a time; write now, +6h, -1h30m, 14:00, "
            '"tomorrow 06:00" or "2027-04-03 06:00"'
        )
    return None


def resolved(values: Mapping[str, object], now: datetime, zone: ZoneInfo) -> dict[str, object]:
    """Replace the short times among the values of columns with the instants that they mean."""
    instants = {name: read(name, values.get(name), now, zone) for name in ("start", "stop")}
    short = {name: instant for name, instant in instants.items() if instant}
    if short and "published" in values:
        # A repeat is recognised by reading its times again as of the earlier `published`.
        raise UsageError("with published=, give start and stop with their dates")
    return {**values, **short}


def doubtful_days(
    umm: Umm, typed: Mapping[str, object], now: datetime, zone: ZoneInfo
) -> Iterator[Finding]:
    """Refuse each clock time without a day that is as likely to mean yesterday or tomorrow."""
    for name in ("start", "stop"):
        clock = _CLOCK.fullmatch(_text(typed.get(name)))
        if clock is None or clock[1]:
            continue
        ahead = getattr(umm, name) - now
        is_unplanned = isinstance(umm, GasUmm) and umm.unavailability is Unavailability.UNPLANNED
        if name == "stop" and umm.status is Status.ACTIVE and ahead < timedelta():
            cause, other_day = "has passed, but the event is active", "tomorrow"
        elif name == "stop" and umm.status is Status.INACTIVE and ahead > timedelta():
            cause, other_day = "is still to come, but the event is over", "yesterday"
        elif name == "start" and is_unplanned and ahead > _HALF_A_DAY:
            cause, other_day = "is over 12 hours away, but the outage is unplanned", "yesterday"
        else:
            continue
        text = (
            f"{name}: {clock[0]} on {periods.spelled(now.astimezone(zone))} {cause}; "
            f'write {name}="{other_day} {clock[0]}" or {name}="today {clock[0]}"'
        )
        yield error(DOUBTFUL_DAY, text, Place(field=umm.thread))
