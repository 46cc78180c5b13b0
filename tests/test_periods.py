from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xmltools import UsageError, periods
from xmltools.gme.lts import Interval
from xmltools.periods import ROME, Resolution

SPRING, AUTUMN = date(2026, 3, 29), date(2026, 10, 25)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@given(
    st.datetimes(datetime(2020, 1, 1), datetime(2036, 1, 1), timezones=st.just(UTC)),
    st.sampled_from([UTC, ROME, timezone(timedelta(hours=-9, minutes=-30))]),
    st.sampled_from(Resolution),
)
def test_any_instant_lies_in_one_interval_which_leads_back_to_it(instant, zone, resolution):
    day, interval = Interval.containing(instant.astimezone(zone), resolution)
    start, end = interval.start(day), interval.end(day)
    assert start <= instant < end == start + resolution.length
    assert Interval.containing(start, resolution) == (day, interval)
    assert Interval.containing(end, resolution) != (day, interval)


@pytest.mark.parametrize(
    ("resolution", "per_hour"), [(Resolution.HOUR, 1), (Resolution.QUARTER, 4)]
)
def test_the_intervals_of_2020_to_2035_follow_each_other_without_gap(resolution, per_hour):
    """The European rule is spelled out here, so that the time zone data is checked too."""
    day, start = date(2020, 1, 1), utc("2019-12-31 23:00")
    while day.year <= 2035:
        is_last_sunday = day.weekday() == 6 and day.day >= 25
        count = per_hour * ({3: 23, 10: 25}.get(day.month, 24) if is_last_sunday else 24)
        assert periods.intervals_in(day, resolution) == count
        for number in range(1, count + 1) if is_last_sunday else (1, count):
            instant = start + (number - 1) * resolution.length
            assert periods.interval_start(day, number, resolution) == instant
            last = instant + resolution.length - timedelta(microseconds=1)
            assert periods.interval_at(instant, resolution) == (day, number)
            assert periods.interval_at(last, resolution) == (day, number)
        day, start = day + timedelta(days=1), start + count * resolution.length


@pytest.mark.parametrize(
    ("day", "interval", "clock"),
    [
        (SPRING, Interval.hour(2), "2026-03-29 01:00+01:00"),
        (SPRING, Interval.hour(3), "2026-03-29 03:00+02:00"),
        (SPRING, Interval.quarter(92), "2026-03-29 23:45+02:00"),
        (AUTUMN, Interval.hour(3), "2026-10-25 02:00+02:00"),
        (AUTUMN, Interval.hour(4), "2026-10-25 02:00+01:00"),
        (AUTUMN, Interval.quarter(13), "2026-10-25 02:00+01:00"),
        (AUTUMN, Interval.quarter(100), "2026-10-25 23:45+01:00"),
    ],
)
def test_intervals_count_elapsed_time_from_midnight_in_rome(day, interval, clock):
    assert periods.clock(interval.start(day)) == clock


@pytest.mark.parametrize(
    ("day", "interval", "message"),
    [
        (SPRING, Interval.hour(24), "29 March 2026 has 23 hours, so interval 24 does not exist"),
        (SPRING, Interval.quarter(93), "has 92 quarters"),
        (AUTUMN, Interval.hour(26), "has 25 hours"),
        (AUTUMN, Interval.quarter(101), "has 100 quarters"),
        (date(2026, 6, 1), Interval.quarter(97), "has 96 quarters"),
        (date(2026, 6, 1), Interval.hour(0), "has 24 hours, so interval 0"),
        (date.max, Interval.hour(1), "the year 9999 is outside"),
    ],
)
def test_an_interval_outside_its_day_is_refused(day, interval, message):
    with pytest.raises(UsageError, match=message):
        interval.start(day)


def test_the_fold_of_a_rome_time_picks_the_hour():
    times = [datetime(2026, 10, 25, 2, 30, tzinfo=ROME, fold=fold) for fold in (0, 1)]
    assert [periods.interval_at(each, Resolution.HOUR)[1] for each in times] == [3, 4]


@pytest.mark.parametrize(
    ("naive", "message"),
    [
        (datetime(2026, 3, 29, 2, 30), "02:30 does not exist on 29 March 2026"),
        (datetime(2026, 10, 25, 2, 30), r"occurs twice .* 02:30\+02:00 or 2026-10-25 02:30\+01:00"),
    ],
)
def test_a_clock_time_that_is_not_one_instant_is_refused(naive, message):
    with pytest.raises(UsageError, match=message):
        periods.localize(naive)


def test_any_other_clock_time_is_the_markets():
    assert periods.localize(datetime(2026, 7, 1, 12)) == utc("2026-07-01 10:00")
