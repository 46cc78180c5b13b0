"""Each expected figure is the calendar's hours times the contracts, worked out in the test."""

import csv
import io
import zipfile
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

ENERGY = "month load bought_mwh sold_mwh unsided_mwh net_mwh"


@pytest.fixture
def position(run):
    def shown(names, *options, folder="gme"):
        result = run("position", folder, "--format", "csv", *options)
        rows = csv.DictReader(result.stdout.splitlines())
        return result, [" ".join(row[name] or "-" for name in names.split()) for row in rows]

    return shown


def test_a_quarter_is_spread_over_its_months_and_netted_with_a_month(gme, offer, position):
    gme.match(offer("BL-M-2027-10", 5, "104.25"))
    gme.match(offer("BL-Q-2027-04", -3, "110.5"))
    gme.match(offer("PL-M-2027-10", -2, "125"))
    offer("BL-M-2027-11", 4)
    result, rows = position(f"{ENERGY} eur state")
    assert rows == [
        # October has 745 hours: 2235 * 110.5 - 3725 * 104.25. It has 21 weekdays.
        "2027-10 base 3725 2235 0 -1490 -141363.75 accepted",
        "2027-10 peak 0 504 0 504 63000 accepted",
        "2027-11 base 0 2160 0 2160 238680 accepted",
        "2027-12 base 0 2232 0 2232 246636 accepted",
    ]
    assert result.exit_code == 0
    assert result.stderr == "MTE: 3725 MWh bought, 7131 sold, 0 with no known side\n"


@pytest.mark.parametrize(
    ("product", "months"),
    [
        ("BL-W-2027-52", ["2027-12 120", "2028-01 48"]),
        ("PL-W-2027-39", ["2027-09 48", "2027-10 12"]),
        ("PL-W-2027-52", ["2027-12 60"]),
        ("BL-Q-2028-01", ["2028-01 744", "2028-02 696", "2028-03 743"]),
    ],
)
def test_a_product_gives_each_month_its_own_hours(gme, offer, position, product, months):
    gme.match(offer(product, 1))
    assert position("month bought_mwh")[1] == months


def test_a_year_has_twelve_months_and_only_matched_contracts_count(gme, offer, position):
    year = offer("BL-Y-2028", 5)
    gme.match(year, 1)
    gme.match(year, 2)
    rows = position("bought_mwh")[1]
    assert (len(rows), sum(map(int, rows))) == (12, 3 * 8784)


def test_a_month_is_marked_at_the_latest_price_of_its_shortest_product(gme, offer, position):
    gme.match(offer("BL-Q-2027-04", -1, "110"))
    gme.match(offer("BL-M-2028-02", 1, "90"))
    gme.match(offer("PL-M-2027-10", 1))
    gme.close_session({"BL-M-2027-10": Decimal(1), "BL-W-2027-45": Decimal(2)})
    gme.close_session({"BL-M-2027-10": Decimal(100), "BL-Y-2027": Decimal(3)})
    gme.close_session({"BL-Q-2027-04": Decimal("112.5"), "BL-Y-2028": Decimal(91)})
    assert position("month load mark_product control_price mark_eur")[1] == [
        "2027-10 base BL-M-2027-10 100 7450",
        "2027-10 peak - - -",
        "2027-11 base BL-Q-2027-04 112.5 -1800",
        "2027-12 base BL-Q-2027-04 112.5 -1860",
        "2028-02 base BL-Y-2028 91 696",
    ]


def test_a_closing_report_counts_before_its_opening_and_not_the_next_one(put, position):
    put("match-otc", ("BL-M-2027-10", "BL-Y-2028"), ("OTC-0001", "SCREEN"))
    put("session-closing")
    text = Path("day/session-closing.xml").read_text()
    start, end = text.index("<MTEReport>"), text.rindex("</MTEReportOTC>") + 15
    for session, day, expected in (("64", "02", "101.3"), ("65", "05", "77")):
        opening = (
            "<MTESessionePred><TRSessionPred><MTEReportPredisposizioneBook "
            f'IdSessioneMercato="{session}" DataSessione="2027-04-{day}" '
            'OraApertura="2027-04-02T09:00:00" OraChiusura="2027-04-02T17:30:00">'
            '<BookItems NomeProdotto="BL-Y-2028" DataInizioTrading="2027-01-01T00:00:00" '
            'DataFineTrading="2027-12-27T00:00:00" ControlPrice="77"/>'
            "</MTEReportPredisposizioneBook></TRSessionPred></MTESessionePred>"
        )
        Path("day/z.xml").write_text(text[:start] + opening + text[end:])
        rows = position("control_price", "--from", "2028-12-01", folder="day")[1]
        assert rows == [expected]


def test_two_prices_for_the_same_time_leave_the_mark_blank(put, position):
    put("match-otc")
    put("session-closing")
    assert position("control_price", "--to", "2027-10-31", folder="day")[1] == ["104"]
    put("session-closing", ('ControlPrice="104"', 'ControlPrice="105"'), name="other")
    result, rows = position("control_price", "--to", "2027-10-31", folder="day")
    assert rows == ["-"]
    assert "another control price for the same time" in result.stderr


def test_a_screen_trade_is_never_netted_until_the_user_gives_its_side(gme, offer, position):
    gme.match(offer("BL-M-2027-11", 2))
    gme.match_on_screen("BL-M-2027-11", -1, Decimal(120))
    result, rows = position(f"{ENERGY} eur state")
    assert (result.exit_code, rows) == (4, ["2027-11 base 1440 0 720 -1440 -144000 in-doubt"])
    assert "no file shows the side of 1 offer (5003); give --sides" in result.stderr
    Path("sides.csv").write_text("id offerta;tipo\n05003;vendita\n")
    result, rows = position(f"{ENERGY} eur state", "--sides", "sides.csv")
    assert (result.exit_code, rows) == (0, ["2027-11 base 1440 720 0 -720 -57600 accepted"])


def test_own_offers_have_no_side_until_the_sign_is_stated(gme, offer, position):
    gme.match(offer("BL-M-2027-11", -2))
    Path("xmltools.toml").unlink()
    result, rows = position(ENERGY)
    assert (result.exit_code, rows) == (4, ["2027-11 base 0 0 1440 0"])
    assert "[mte] positive" in result.stderr
    Path("xmltools.toml").write_text('[mte]\npositive = "sell"\n')
    assert position(ENERGY)[1] == ["2027-11 base 1440 0 0 -1440"]


@pytest.mark.parametrize(("quantity", "expected"), [("4", "0 0 240"), ("-4", "0 240 0")])
def test_only_a_negative_quantity_gives_a_match_a_side(put, position, quantity, expected):
    Path("xmltools.toml").write_text('[mte]\npositive = "buy"\n')
    put("match", ('Abbinata="4"', f'Abbinata="{quantity}"'))
    assert position("bought_mwh sold_mwh unsided_mwh", folder="day")[1][0] == expected


def test_the_rows_of_matches_with_a_side_added_are_a_sheet_of_sides(run, gme, position):
    gme.match_on_screen("PL-M-2027-11", 1, Decimal(120), operator="OE1")
    header, row = run("read", "gme", "--format", "csv").stdout.splitlines()
    Path("sides.csv").write_text(f"{header},side\n{row},buy\n")
    assert position(ENERGY, "--sides", "sides.csv")[1] == ["2027-11 peak 264 0 0 -264"]


@pytest.mark.parametrize(
    ("sheet", "finding"),
    [
        ("offer_id,side\n5001,sell", ":2: error wrong-side: side: is sell, but the files or an"),
        ("offer_id,match_id,side\n5003,,buy\n,5004,sell", ":3: error wrong-side: side: is sell"),
        ("offer_id,side\n5003,long", ":2: error bad-cell"),
        ("offer_id,side\n5003,A", ":2: error ambiguous-cell"),
        ("offer_id,side\n5003,", ":2: error blank-cell"),
        ("offer_id,match_id\n5003,5004", ":1: error missing-column"),
    ],
)
def test_a_wrong_sheet_of_sides_gives_no_position(gme, offer, position, sheet, finding):
    gme.match(offer("BL-M-2027-11", 2))
    gme.match_on_screen("BL-M-2027-11", 1, Decimal(120))
    Path("sides.csv").write_text(sheet)
    result, rows = position(ENERGY, "--sides", "sides.csv")
    assert (result.exit_code, rows) == (1, [])
    assert f"sides.csv{finding}" in result.stderr


def test_a_side_must_fit_exactly_one_offer(put, position):
    put("match")
    put("match", ('"880"', '"881"'), ("PL-W-2027-15", "PL-W-2027-16"), name="same-id")
    Path("sides.csv").write_text("offer_id,side\n5133,buy\n9,sell\n")
    errors = position(ENERGY, "--sides", "sides.csv", folder="day")[0].stderr
    assert "sides.csv:2: error wrong-side: side: this row fits several offers" in errors
    assert "sides.csv:3: warning wrong-side: this row fits no match" in errors


def test_an_unanswered_offer_puts_its_months_in_doubt(gme, offer, position):
    gme.match(offer("BL-M-2027-10", 1))
    gme.drop()
    offer("BL-M-2027-11", 1)
    result, rows = position("month bought_mwh state")
    assert (result.exit_code, rows) == (4, ["2027-10 745 accepted", "2027-11 0 in-doubt"])


def test_a_match_counts_on_its_own_terms_and_the_difference_is_an_error(gme, offer, position):
    gme.match(offer("BL-M-2027-11", 1, "100"), price=Decimal(101))
    result, rows = position("eur")
    assert (result.exit_code, rows) == (1, ["-72720"])
    assert "error other-terms" in result.stderr


def test_a_missing_price_is_blank_and_a_missing_product_is_reported(put, position):
    Path("day/otc-offers.xml").unlink()
    Path("sides.csv").write_text("offer_id,side\n5133,buy\n")
    put("match", (' Prezzo="117.5"', ""))
    put("match-otc", (' NomeProdotto="BL-M-2027-10"', ""))
    result, rows = position("month bought_mwh eur state", "--sides", "sides.csv", folder="day")
    assert (result.exit_code, rows) == (4, ["2027-04 240 - in-doubt"])
    assert "the match 880 of the offer 05133 has no price" in result.stderr
    assert "the match 871 of the offer 05120 names no product" in result.stderr


def test_a_repeated_match_counts_once(put, position):
    put("match-otc")
    put("match-otc", ("10:48:12", "10:59:00"), name="told-again")
    assert position("month unsided_mwh", folder="day")[1][0] == "2027-10 3725"


def test_two_operators_are_not_netted(gme, offer, position):
    gme.match(offer("BL-M-2027-11", 1, operator="OE1"))
    gme.match(offer("BL-M-2027-11", -1, operator="OE3"))
    assert position("operator net_mwh")[1] == ["OE1 -720", "OE3 720"]


def test_from_and_to_count_only_their_days(gme, offer, position):
    gme.match(offer("BL-Q-2027-04", 1))
    rows = position("month bought_mwh", "--from", "2027-10-31", "--to", "2027-11-30")[1]
    assert rows == ["2027-10 25", "2027-11 720"]


@pytest.mark.parametrize("command", ["position", "reconcile"])
def test_the_summary_has_no_otc_code(run, gme, offer, command):
    gme.match(offer("BL-M-2027-10", 1), price=Decimal(7))
    gme.reject()
    offer("BL-M-2027-11", 1)
    run(command, "gme", "-o", "out.xlsx")
    text = str(list(openpyxl.load_workbook("out.xlsx").worksheets[0].values))
    assert "other-terms" in text
    assert "top-secret" not in text


def test_the_workbook_has_totals_by_year_and_a_chart_of_every_month(run, gme, offer):
    gme.match(offer("BL-M-2027-10", -1))
    gme.match(offer("BL-M-2027-12", -1))
    gme.close_session({"BL-M-2027-10": Decimal(90)})
    run("position", "gme", "-o", "out.xlsx")
    data = io.BytesIO(Path("out.xlsx").read_bytes())
    rows = [
        [c for c in row if c is not None] for s in openpyxl.load_workbook(data) for row in s.values
    ]
    # December has no control price, so the year has no mark.
    assert ["OE1", "2027", "base", 0, 1489, 0, 1489, 148900] in rows
    assert ["2027-11", 0, 0] in rows
    assert b"barChart" in zipfile.ZipFile(data).read("xl/charts/chart1.xml")
