from datetime import UTC, date, datetime

import pytest

from xmltools import UsageError
from xmltools.periods import MADRID, parse_day

# Already 1 March in Madrid.
NOW = datetime(2028, 2, 29, 23, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("given", "day"),
    [
        ("today", date(2028, 3, 1)),
        ("Yesterday", date(2028, 2, 29)),
        ("tomorrow", date(2028, 3, 2)),
        ("-7", date(2028, 2, 23)),
        ("+2", date(2028, 3, 3)),
        ("2027-04-03", date(2027, 4, 3)),
        ("2027-4-3", date(2027, 4, 3)),
        (date(2027, 4, 3), date(2027, 4, 3)),
    ],
)
def test_days_are_counted_in_the_zone_of_the_market(given, day):
    assert parse_day(given, MADRID, NOW) == day


@pytest.mark.parametrize(
    "given", ["7", "", "03/04/2027", "2027-02-30", "-99999", "0027-04-03", NOW, -7, None]
)
def test_anything_else_is_refused(given):
    with pytest.raises(UsageError, match="is not a day"):
        parse_day(given, MADRID, NOW)
