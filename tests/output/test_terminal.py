from datetime import UTC, datetime
from decimal import Decimal

from xmltools import Settings
from xmltools.output.formats import encode
from xmltools.tables.columns import CellType, Column, Table

COLUMNS = [Column("start", CellType.INSTANT), *(Column(n, CellType.NUMBER) for n in ("mw", "eur"))]
ROWS = [
    {"start": datetime(2027, 10, 31, hour, tzinfo=UTC), "mw": Decimal(n), "eur": Decimal(n)}
    for hour, n in enumerate(("2.345", "-0.004", "1200"))
]


def shown(form, **settings):
    return encode([Table("t", COLUMNS, ROWS)], form, Settings(**settings)).decode()


def test_a_terminal_has_local_times_and_cents_and_tells_the_repeated_hour_apart():
    assert shown("table").splitlines()[1:] == [
        "2027-10-31 02:00+02:00   2.345     2.35",
        "2027-10-31 02:00+01:00  -0.004     0.00",
        "2027-10-31 03:00+01:00    1200  1200.00",
    ]
    assert "2027-10-31 01:00+01:00" in shown("table", timezone="Europe/Lisbon")


def test_csv_and_json_stay_exact():
    assert "2027-10-31T00:00:00Z,2.345,2.345" in shown("csv", timezone="Europe/Lisbon")
    assert shown("json").count("2.345") == 2
