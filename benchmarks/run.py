"""Our speed as a multiple of lxml's own parse and validate, on the same bytes in the same run."""

import gc
import platform
import random
import sys
import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from lxml import etree

import xmltools
from xmltools.gme import lts
from xmltools.gme.lts.rules import ZONES
from xmltools.xml.schema import OWN_SCHEMAS

OFFERS = 20_000
ROUNDS = 9
TARGETS = {"read": 4, "write": 6}
AT = datetime(2027, 4, 2, 13, 30, tzinfo=UTC)


def message() -> lts.Message:
    """Offers with random prices and quantities, so that few values repeat."""
    chance = random.Random(1)
    offers = (
        lts.Offer(
            operator="OE00001",
            flow_date=date(2027, 4, 3) + timedelta(days=number // 9600),
            zone=chance.choice(ZONES),
            unit=f"UP_{number // 96 % 100:04}",
            interval=lts.Interval.quarter(number % 96 + 1),
            side=chance.choice(list(lts.Side)),
            quantity=Decimal(chance.randint(1, 5000)) / 10,
            price=Decimal(chance.randint(-5000, 40000)) / 100,
        )
        for number in range(OFFERS)
    )
    return lts.request("OE00001", offers, at=AT)


def best_times(jobs: dict[str, Callable[[int], object]]) -> dict[str, float]:
    """The jobs take turns, so that a busy moment hits them all."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for turn in range(ROUNDS):
        for name, job in jobs.items():
            gc.collect()
            start = time.perf_counter()
            job(turn)
            times[name].append(time.perf_counter() - start)
    return {name: min(seconds) for name, seconds in times.items()}


def main() -> int:
    offers = message()
    data = xmltools.to_xml(offers)
    if xmltools.read(data) != offers:
        raise SystemExit("the message did not survive writing and reading")
    schema = etree.XMLSchema(file=str(OWN_SCHEMAS / "lts" / "message.xsd"))
    # New settings get new plans, so that no round gains from the values an earlier one met.
    times = best_times(
        {
            "lxml": lambda turn: schema.assertValid(etree.fromstring(data)),
            "read": lambda turn: xmltools.read(data, user=f"READ{turn}"),
            "write": lambda turn: xmltools.to_xml(offers, user=f"WRITE{turn}"),
        }
    )
    print(f"{OFFERS:,} offers, {len(data) / 1e6:.1f} MB, best of {ROUNDS}")
    print(f"Python {platform.python_version()}, lxml {etree.__version__}, {platform.machine()}")
    print(f"lxml parse and validate  {times['lxml']:.3f} s")
    ratios = {name: times[name] / times["lxml"] for name in TARGETS}
    for name, target in TARGETS.items():
        print(f"{name:24} {times[name]:.3f} s  {ratios[name]:.1f} times lxml (target {target})")
    return int(any(ratios[name] > target for name, target in TARGETS.items()))


if __name__ == "__main__":
    sys.exit(main())
