from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from xmltools.gme import mte
from xmltools.sandbox.gme import Sandbox

AT = datetime(2027, 4, 2, 10, tzinfo=UTC)


@pytest.fixture
def put(run, samples):
    """Copies a sample into the day's folder, with some of its text replaced."""

    def copied(sample, *changes, name=None):
        text = (samples / f"mte/{sample}.xml").read_text("utf-8")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        Path("day").mkdir(exist_ok=True)
        Path("day", f"{name or sample}.xml").write_text(text, "utf-8")

    copied("otc-offers")
    return copied


@pytest.fixture
def gme(run):
    """A sandbox in the folder `gme`, for an operator whose positive quantities are purchases."""
    Path("xmltools.toml").write_text('[mte]\npositive = "buy"\n')
    with Sandbox("gme", at=AT, watch=False) as sandbox:
        yield sandbox


@pytest.fixture
def offer(gme):
    """Sends one OTC offer, and gives the id of the last one accepted."""

    def sent(product, quantity, price="100", operator="OE1", otc_code="top-secret"):
        otc = mte.OtcOffer(
            operator=operator,
            expiry=AT + timedelta(days=1),
            product=product,
            price=Decimal(price),
            quantity=quantity,
            otc_code=otc_code,
            counterparty="OE2",
        )
        gme.submit(mte.request(operator, [otc], at=gme.now()))
        gme.advance(timedelta(minutes=1))
        return max(gme.otc_offers, default=None)

    return sent
