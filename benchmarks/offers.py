"""The input of the GME benchmarks: random prices and quantities, so that few values repeat."""

import io
import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

import xlsxwriter  # type: ignore[import-untyped]

import xmltools
from xmltools.gme import lts
from xmltools.gme.lts.rules import ZONES
from xmltools.xml.schema import OWN_SCHEMAS

AT = datetime(2027, 4, 2, 13, 30, tzinfo=UTC)
SCHEMA = OWN_SCHEMAS / "lts" / "message.xsd"


def rows(count: int, seed: int = 1) -> list[dict[str, Any]]:
    chance = random.Random(seed)
    found = []
    for number in range(count):
        side = chance.choice(["buy", "sell"])
        # Every buy is below every sell, so that the offers do not cross and give no warning.
        cents = chance.randint(-5000, 17500) if side == "buy" else chance.randint(17501, 40000)
        found.append(
            {
                "flow_date": date(2027, 4, 3) + timedelta(days=number // 9600),
                "zone": chance.choice(ZONES),
                "unit": f"UP_{number // 96 % 100:04}",
                "qh": number % 96 + 1,
                "side": side,
                "quantity": Decimal(chance.randint(1, 5000)) / 10,
                "price": Decimal(cents) / 100,
            }
        )
    return found


def sheet(count: int) -> bytes:
    found = rows(count)
    lines: list[Any] = [found[0].keys(), *(row.values() for row in found)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def workbook(count: int) -> bytes:
    """The rows of `sheet`, with shared texts and date cells as Excel saves them."""
    found, file = rows(count), io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy"}) as book:
        worksheet = book.add_worksheet()
        for number, line in enumerate([found[0].keys(), *(row.values() for row in found)]):
            worksheet.write_row(number, 0, line)
    return file.getvalue()


def message(count: int, seed: int = 1) -> lts.Message:
    batch = xmltools.build("lts-offer", rows(count, seed), operator="OE00001", at=AT, strict=True)
    (made,) = batch.messages
    assert isinstance(made, lts.Message)
    return made
