"""A desk with 30 units works through the 25-hour day, with the command line alone.

What is expected is kept in whole numbers, and uses nothing of the product.
"""

import csv
import random
import sys
from collections import Counter
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from pathlib import Path

DAY = "2027-10-31"
MIDNIGHT = datetime(2027, 10, 30, 22, tzinfo=UTC)
QUARTERS = range(1, 101)
ZONES = ("NORD", "CSUD", "SICI")
UNITS = {f"U{'C' if n % 5 == 0 else 'P'}_{n:02}": ZONES[n % 3] for n in range(30)}
SETTINGS = """
operator = "OE00001"
[send]
outbox = "outbox"
archive = "sent"
[lts]
program_gate_minutes = 57
"""


def direction(unit):
    return "withdrawal" if unit.startswith("UC") else "injection"


def decimal(number, places):
    whole, rest = divmod(abs(number), 10**places)
    return f"{'-' if number < 0 else ''}{whole}.{rest:0{places}}"


def write(name, header, rows):
    Path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))


class Desk:
    """Makes the sheets, and keeps its own books: kW nominated and traded, and the money."""

    def __init__(self):
        self.random = random.Random(25)
        self.watts = {(unit, quarter): self.some_watts() for unit in UNITS for quarter in QUARTERS}
        self.nominated_kw = {}
        self.traded_kw = Counter()
        self.eur = Counter()
        self.fills = []

    def some_watts(self):
        # In steps of 50 W, so that many lie halfway between two kW.
        return 50 * self.random.randrange(800_000)

    def forecast(self, first_open):
        """Write the whole day. Some values change, in closed periods too."""
        for key in self.random.sample(sorted(self.watts), 40):
            self.watts[key] = self.some_watts()
        for (unit, quarter), watts in self.watts.items():
            if quarter >= first_open:
                self.nominated_kw[unit, quarter] = (watts + 500) // 1000
        rows = [
            [DAY, unit, direction(unit), *(decimal(self.watts[unit, q], 6) for q in QUARTERS)]
            for unit in UNITS
        ]
        write("forecast.csv", ["date", "unit", "direction", *(f"QH {q}" for q in QUARTERS)], rows)

    def trade(self, zone, quarters):
        kw = self.random.choice((1, -1)) * self.random.randrange(100, 90_000, 100)
        cents = self.random.randrange(-2_000, 30_000)
        for quarter in quarters:
            self.traded_kw[zone, quarter] += kw
            self.eur[zone, quarter] += Fraction(kw * cents, 1000 * 100 * 4)
        return ["sell" if kw > 0 else "buy", decimal(abs(kw), 3), decimal(cents, 2)]

    def auction(self):
        rows = [
            [DAY, zone, hour, *self.trade(zone, range(4 * hour - 3, 4 * hour + 1))]
            for zone in ZONES
            for hour in range(1, 26)
        ]
        write("auction.csv", ["date", "zone", "hour", "side", "quantity", "price"], rows)

    def export_fills(self, name, first_open):
        """Make six trades, and export the last ten, so that the exports overlap."""
        for unit in self.random.sample(sorted(UNITS), 6):
            quarter = self.random.choice(QUARTERS[first_open - 1 :])
            terms = self.trade(UNITS[unit], [quarter])
            self.fills.append(["XBID", len(self.fills) + 1, DAY, unit, quarter, *terms])
        header = ["market", "trade_id", "date", "unit", "quarter", "side", "quantity", "price"]
        write(name, header, self.fills[-10:])

    def balance(self):
        nominated = Counter()
        for (unit, quarter), kw in self.nominated_kw.items():
            nominated[UNITS[unit], quarter] += kw if direction(unit) == "injection" else -kw
        return {
            key: [
                *(Fraction(each, 1000) for each in (kw, self.traded_kw[key])),
                Fraction(kw - self.traded_kw[key], 1000),
                self.eur[key],
            ]
            for key, kw in nominated.items()
        }


def test_the_balance_of_the_long_day_is_that_of_the_desks_own_books(run):
    register = (
        f'[units.{unit}]\nzone = "{zone}"\ndirection = "{direction(unit)}"\nmax_mw = 40\n'
        for unit, zone in UNITS.items()
    )
    Path("xmltools.toml").write_text(SETTINGS + "".join(register))
    Path("sent").mkdir()

    def succeed(*arguments):
        result = run(*arguments)
        assert result.exit_code == 0, result.output
        return result

    desk = Desk()
    desk.auction()
    sheets = ["--trades", "auction.csv"]
    for hour in range(25):
        # An hour before each hour of delivery, whose gate is then three minutes away.
        now = MIDNIGHT + timedelta(hours=hour - 1)
        built, answered, asked = ((now + timedelta(minutes=n)).isoformat() for n in range(3))
        first_open = 4 * hour + 1

        desk.forecast(first_open)
        options = ("--changes-from", "--round", "--strict", "--at", built)
        succeed("build", "lts-program", "forecast.csv", *options)
        sandbox = f'"{sys.executable}" -m xmltools sandbox gme --dir gme --at {answered}'
        succeed("send", "--via", sandbox, "--strict", "--at", answered)

        desk.export_fills(f"fills-{hour}.csv", first_open)
        sheets += ["--trades", f"fills-{hour}.csv"]
        options = ("--kind", "lts-balance", "--format", "csv", "--at", asked)
        rows = csv.DictReader(succeed("position", "sent", *sheets, *options).stdout.splitlines())
        figures = ("nominated", "traded", "open", "eur")
        assert {
            (row["zone"], int(row["interval"])): [Fraction(row[name]) for name in figures]
            for row in rows
        } == desk.balance()
