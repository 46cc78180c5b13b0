"""`build json`, which is as strict as any other way to a file."""

from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import offer, request

GOOD = xmltools.to_json(request(offer()))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"98.4"', '"98.4001"', ':transactions[0].price: error bad-value: <Price> is "98,4001"'),
        ('"98.4"', '"98,4"', ':transactions[0].price: error bad-value: "98,4" is not a number'),
        ('"98.4"', "NaN", ":transactions[0].price: error bad-value"),
        ('"98.4"', "1e999", ":transactions[0].price: error bad-value"),
        ('"2.5"', '"0"', ":transactions[0].quantity: error zero-quantity"),
        ('"number": 10', '"number": 25', ":transactions[0].interval: error interval-out-of-day"),
        ('"price": "98.4",', "", ":transactions[0].price: error missing-value: Offer needs price"),
        ('"unit"', '"units"', ":transactions[0].units: error unknown-field: Offer has no such"),
        ('"sell"', '"S"', ':transactions[0].side: error bad-value: expected buy or sell, not "S"'),
        ('"offer"', '"bid"', ':transactions[0]: error bad-value: "type" must be warranty, offer'),
        ('"notes": null', '"notes": "a\\u0000"', ":transactions[0].notes: error bad-value"),
        ('"zone"', '"price": "1", "zone"', ': error bad-json: "price" appears twice'),
        ('"format": 1', '"format": 2', ': error bad-json: has "format": 2'),
        ('"format": 1', '"format": "1"', ': error bad-json: has "format": "1", but'),
        ('"lts"', '"mgp"', ': error bad-json: "market" must be lts'),
        ('"lts",', '"lts"', ":4: error bad-json: is not JSON"),
        pytest.param(GOOD, f"[{GOOD},{GOOD}]", ": error bad-json: must hold one", id="two"),
        pytest.param(GOOD, "", ":1: error bad-json: is not JSON", id="empty"),
    ],
)
def test_a_fault_is_named_by_its_path_and_leaves_no_file(run, old, new, expected):
    Path("m.json").write_text(GOOD.replace(old, new, 1))
    result = run("build", "json", "m.json", "-o", "out/m.xml")
    assert f"m.json{expected}" in result.stderr
    assert (result.exit_code, [path.name for path in Path().iterdir()]) == (1, ["m.json"])


def test_a_failed_build_keeps_the_file_that_it_was_to_replace(run):
    Path("m.xml").write_text("earlier")
    result = run("build", "json", "-", "-o", "m.xml", "--force", input=GOOD.replace("2.5", "0"))
    assert (result.exit_code, Path("m.xml").read_text()) == (1, "earlier")


def test_a_json_number_is_read_exactly():
    message = xmltools.from_json(GOOD.replace('"98.4"', "12345678901234567.001"))
    assert message.transactions[0].price == Decimal("12345678901234567.001")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it_gives_the_same_message(encoding):
    message = request(offer(notes="più €"))
    data = xmltools.to_json(message).replace("\n", "\r\n").encode(encoding)
    assert xmltools.from_json(data) == message
