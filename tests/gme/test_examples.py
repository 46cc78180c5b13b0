"""The messages that GME printed in its guides, and our own samples."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import MESSAGES, OFFERS, SAMPLES, content, edited, verdicts
from xmltools import catalog
from xmltools.xml.model import members

# Some values of each example's last row, as they stand in the file.
KEY_VALUES = {
    "lts/ack-accepted": {"status": "accepted", "position": 1, "offer_id": 1657},
    "lts/ack-rejected": {
        "status": "rejected",
        "offer_id": None,
        "ref_id": 1646,
        "reason": "OF13.1",
        "answered_at": datetime(2020, 12, 17, 10, 40, 10, 342164, UTC),
    },
    "lts/award-warranty": {"amount": 1000, "flow_date": date(2020, 12, 17)},
    "lts/basket-discover": {"offer_id": 1129295, "operation": "discover", "basket": "B1"},
    "lts/basket-edit": {"offer_id": 1094814, "operation": "edit", "quantity": 27, "price": 36},
    "lts/basket-submit": {
        "interval": 1,
        "basket_execution": "none",
        "delivery_start": datetime(2020, 12, 20, 23, tzinfo=UTC),
    },
    "lts/offer-revoke": {"offer_id": 1647, "operation": "revoke", "quantity": None},
    "lts/offer": {
        "zone": "CNOR",
        "side": "sell",
        "resolution": "hour",
        "mode": "non",
        "expiry": datetime(2020, 12, 17, 23, tzinfo=UTC),
        "delivery_start": datetime(2020, 12, 17, 14, tzinfo=UTC),
    },
    "lts/program": {"interval": 24, "direction": "injection", "operation": "submit", "quantity": 1},
    "mte/ack-accepted": {"status": "accepted", "offer_id": "123", "session": "17"},
    "mte/ack-rejected": {"status": "rejected", "offer_id": "1238", "reason": "MTE_ERR203"},
    "mte/delivery": {"period": "2009-10", "hour": 19, "due": -1, "status": "delivered"},
    "mte/match-otc": {
        "operator": "OEXXXXXX",
        "mwh": 8 * 168,
        "mnemonic": "000000000080929112616BLW0841",
        "first_day": date(2008, 10, 6),
    },
    "mte/match": {"price": 100, "matched_quantity": 10, "mwh": 10 * 60, "counterparty": None},
    "mte/operator-status": {"status": "suspended", "session": 14},
    "mte/otc-offer": {
        "product": "BL-M-2009-10",
        "price": 50,
        "quantity": 1,
        "expiry": datetime(2009, 9, 17, 21, tzinfo=UTC),
    },
    "mte/session-closing": {
        "book": "otc",
        "hours": 3132,
        "closes": datetime(2009, 9, 17, 21, 0, 2, 297000, UTC),
    },
    "mte/session-opening": {"product": "PL-Y-2010", "closing_price_percent": 25, "session": 6},
}
QUIRKS = {
    "lts/basket-submit": ["35 warning period-started"],
    "mte/ack-accepted": ["4 warning value-too-long"],
    "mte/otc-offer": ["17 warning operator-not-sender"],
    "mte/session-closing": ["18 warning product-hours", "43 warning product-hours"],
}


def through_json(run, path):
    shown = run("read", path, "--format", "json")
    assert shown.exit_code == 0, shown.stderr
    Path("message.json").write_bytes(shown.stdout_bytes)
    built = run("build", "json", "message.json", "-o", "again.xml")
    assert built.exit_code == 0, built.stderr
    return Path("again.xml").read_bytes()


def test_all_eighteen_examples_are_covered(shared):
    paths = [path for m in ("lts", "mte") for path in (shared / "examples" / m).glob("*.xml")]
    assert {f"{path.parent.name}/{path.stem}" for path in paths} == set(KEY_VALUES)
    assert len(paths) == 18


@pytest.mark.parametrize("name", KEY_VALUES)
def test_an_example_has_no_error_and_only_its_known_quirks(shared, name):
    assert verdicts(shared / "examples" / f"{name}.xml") == QUIRKS.get(name, [])


@pytest.mark.parametrize("name", KEY_VALUES)
def test_an_example_comes_back_from_json_with_the_same_content(run, shared, name):
    path = shared / "examples" / f"{name}.xml"
    assert content(through_json(run, path)) == content(path.read_bytes())


@pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")
@pytest.mark.parametrize(("name", "expected"), KEY_VALUES.items(), ids=KEY_VALUES)
def test_an_example_is_read_with_the_values_that_it_shows(shared, name, expected):
    row = xmltools.rows(xmltools.read(shared / "examples" / f"{name}.xml"))[-1]
    assert {column: row[column] for column in expected} == expected


@pytest.mark.parametrize("name", MESSAGES)
def test_a_sample_is_clean_and_comes_back_from_json(run, name):
    assert verdicts(SAMPLES / name) == []
    assert content(through_json(run, SAMPLES / name)) == content(edited(name))


@pytest.mark.parametrize("market", ["lts", "mte"])
def test_every_type_of_transaction_has_a_sample(market):
    messages = [xmltools.read(SAMPLES / name) for name in MESSAGES if name.startswith(market)]
    expected = members(catalog.BY_NAME[market].model)["transactions"].models
    assert {type(part) for message in messages for part in message.transactions} == set(expected)


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("98,4", "98,400", True),
        (">NORD<", "> NORD <", True),
        ("00.0000000Z", "00.0000009Z", True),
        ("00.0000000Z", "00.0000010Z", False),
        ("98,4", "98,401", False),
        (' type="QH"', "", False),
        ("<Execution>Normal</Execution>", "", False),
        ("UP_0012", "UP_012", False),
    ],
)
def test_the_comparison_overlooks_spelling_and_nothing_else(old, new, is_same):
    assert (content(edited(OFFERS, old, new)) == content(edited(OFFERS))) is is_same


def test_offers_are_read_with_their_icebergs_notes_and_missing_prices():
    plain, quarter, iceberg, market = xmltools.read(SAMPLES / OFFERS).transactions
    assert (plain.quantity, plain.price) == (Decimal("12.5"), Decimal("98.4"))
    assert (quarter.side, quarter.price) == ("buy", Decimal("-0.01"))
    assert quarter.notes == "più di 5 € & oltre"
    assert quarter.interval.start(quarter.flow_date) == datetime(2027, 4, 3, 8, tzinfo=UTC)
    assert (iceberg.hidden_quantity, iceberg.delta_price) == (20, Decimal("0.25"))
    assert (market.price, market.execution) == (None, "ioc")


def test_the_json_form_has_meanings_and_decimals_as_strings():
    data = json.loads(xmltools.to_json(xmltools.read(SAMPLES / OFFERS)))
    second = data["transactions"][1]
    assert (data["format"], data["market"], second["type"]) == (1, "lts", "offer")
    assert (second["side"], second["quantity"], second["price"]) == ("buy", "2", "-0.01")
    assert second["interval"] == {"number": 41, "resolution": "quarter"}
