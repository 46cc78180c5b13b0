from datetime import date
from xml.etree import ElementTree

import pytest

import xmltools
from tests.gme.specimens import SAMPLES, edited
from xmltools.gme.mte import Product


def test_the_calendar_gives_fifteen_of_the_guides_sixteen_figures(shared):
    report = ElementTree.parse(shared / "examples" / "mte" / "session-closing.xml")
    stated = {e.get("Prodotto"): int(e.get("Ore")) for e in report.iterfind(".//{*}ReportsItems")}
    assert len(stated) == 16
    assert stated["BL-M-2009-11"] == 745
    assert {name: Product.parse(name).hours for name in stated} == stated | {"BL-M-2009-11": 720}


@pytest.mark.parametrize(
    ("name", "first", "last", "days", "hours"),
    [
        ("BL-W-2027-12", "2027-03-22", "2027-03-28", 7, 167),
        ("BL-W-2026-53", "2026-12-28", "2027-01-03", 7, 168),
        ("PL-W-2026-01", "2025-12-29", "2026-01-04", 5, 60),
        ("BL-M-2027-10", "2027-10-01", "2027-10-31", 31, 745),
        ("BL-M-2028-02", "2028-02-01", "2028-02-29", 29, 696),
        ("PL-M-2027-12", "2027-12-01", "2027-12-31", 23, 276),
        ("BL-Q-2027-01", "2027-01-01", "2027-03-31", 90, 2159),
        ("BL-Q-2027-04", "2027-10-01", "2027-12-31", 92, 2209),
        ("BL-Y-2028", "2028-01-01", "2028-12-31", 366, 8784),
        ("PL-Y-2028", "2028-01-01", "2028-12-31", 260, 3120),
    ],
)
def test_a_name_gives_its_delivery_days_and_hours(name, first, last, days, hours):
    product = Product.parse(name)
    assert (product.first_day, product.last_day) == tuple(map(date.fromisoformat, (first, last)))
    assert (len(product.days), product.hours, product.mwh(-3)) == (days, hours, -3 * hours)


@pytest.mark.parametrize(
    "name",
    [
        *("BL-W-2027-53", "BL-W-2027-00", "BL-M-2027-13", "BL-M-2027-00", "BL-Q-2027-05"),
        *("BL-M-2027-5", "BL-Y-2027-01", "bl-y-2028", "OP-Y-2028", "BL-Y-2028\n", ""),
        *(5, None, ["BL-Y-2028"], b"BL-Y-2028"),
    ],
)
def test_what_names_no_product_is_refused_with_the_forms_that_do(name):
    with pytest.raises(xmltools.UsageError, match=r"is not a product; .* BL-M-2027-05"):
        Product.parse(name)


@pytest.mark.parametrize("contracts", [1.1, 2.0, True, None, "1.5"])
def test_contracts_are_whole_numbers(contracts):
    with pytest.raises(xmltools.UsageError, match="contracts: expected a whole number"):
        Product.parse("BL-Y-2028").mwh(contracts)


@pytest.mark.parametrize(("name", "mwh"), [("match", 4 * 60), ("match-otc", 5 * 745)])
def test_a_match_gives_the_energy_of_what_was_matched(name, mwh):
    message = xmltools.read(SAMPLES / "mte" / f"{name}.xml")
    assert message.transactions[0].mwh == xmltools.rows(message)[0]["mwh"] == mwh


def test_a_match_without_a_product_has_no_energy():
    message = xmltools.read(edited("mte/match.xml", ' NomeProdotto="PL-W-2027-15"', ""))
    assert message.transactions[0].mwh is None
