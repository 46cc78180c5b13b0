import csv
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import xmltools

NAMES = ("net_mwh", "due_mwh", "delivered_mwh", "short_hours", "state")


@pytest.fixture
def traded(gme, offer):
    """On a weekday 180 MWh are sold and 120 bought, so the net has both signs in a week."""
    gme.match(offer("BL-Q-2027-04", 5))
    gme.match(offer("PL-M-2027-10", -15))


@pytest.fixture
def check(run):
    def checked(*options, folder="gme"):
        result = run(
            "reconcile", folder, "--kind", "mte-delivery-check", "--format", "csv", *options
        )
        rows = csv.DictReader(result.stdout.splitlines())
        return result, {
            row["flow_date"][5:]: " ".join(row[n] or "-" for n in NAMES) for row in rows
        }

    return checked


def rewrite(path, pattern, new, count=0):
    text, done = re.subn(pattern, new, path.read_text("utf-8"), count=count, flags=re.DOTALL)
    assert done
    path.write_text(text, "utf-8")


def test_a_delivery_agrees_day_by_day_whichever_side_is_positive(gme, traded, check):
    gme.deliver("2027-10")
    result, days = check()
    assert (result.exit_code, len(days)) == (0, 31)
    assert [days[day] for day in ("10-01", "10-02", "10-31")] == [
        "60 -60 -60 0 agrees",
        "-120 120 120 0 agrees",
        "-125 125 125 0 agrees",
    ]
    assert "31 days of MTE delivery: 31 agree, 0 differ, 0 in doubt" in result.stderr
    Path("xmltools.toml").write_text('[mte]\npositive = "sell"\n')
    result, days = check()
    assert (result.exit_code, days["10-01"]) == (0, "-60 -60 -60 0 agrees")


def test_beside_offers_the_rows_stay_those_of_the_offers(run, gme, traded):
    gme.deliver("2027-10")
    assert len(run("reconcile", "gme", "--format", "csv").stdout.splitlines()) == 1 + 2


def test_every_hour_that_is_not_delivered_in_full_is_reported(gme, traded, check):
    gme.deliver("2027-10", {(date(2027, 10, 1), 9): Decimal("-2.5"), (date(2027, 10, 31), 24): 0})
    assert [(f.rule, f.message) for f in xmltools.reconcile("gme").findings] == [
        ("not-delivered", "1 October 2027, hour 9: -2.5 MW of -10 were delivered"),
        ("not-delivered", "31 October 2027, hour 24: 0 MW of 5 were delivered"),
    ]
    result, days = check()
    assert (result.exit_code, days["10-31"]) == (1, "-125 125 120 1 differs")
    assert check("--from", "2027-10-02", "--to", "2027-10-30")[0].exit_code == 0


def test_a_match_that_the_files_lack_shows_on_each_of_its_days(gme, offer, traded, check):
    gme.match(offer("PL-W-2027-41", 1)).unlink()
    gme.deliver("2027-10")
    result, days = check()
    different = [day for day, row in days.items() if row.endswith("differs")]
    assert (result.exit_code, different) == (1, [f"10-{day}" for day in range(11, 16)])
    assert "11 October 2027: -48 MWh are due, but the matches give 60 MWh sold;" in result.stderr


def test_a_traded_day_that_the_notice_omits_is_an_error(gme, traded, check):
    rewrite(gme.deliver("2027-10"), '<Consegna Data="2027-10-02">.*?</Consegna>', "")
    result, days = check()
    assert (result.exit_code, days["10-02"]) == (1, "-120 0 0 0 differs")


def test_one_day_with_the_other_sign_is_an_error(gme, traded, check):
    day = '<Consegna Data="2027-10-02">.*?</Consegna>'
    rewrite(gme.deliver("2027-10"), day, lambda m: m[0].replace('"5">5<', '"-5">-5<'))
    result, days = check()
    assert days["10-02"] == "-120 -120 -120 0 differs"
    assert result.stderr.count("delivery-differs") == 1
    assert "the other sign" in result.stderr


def test_a_notice_that_says_not_delivered_is_an_error_whatever_its_hours(gme, traded, check):
    rewrite(gme.deliver("2027-10"), '"Consegnato"', '"NonConsegnato"')
    result, _ = check()
    assert result.exit_code == 1
    assert "the delivery of 2027-10 is not delivered, though no hour is short" in result.stderr


def test_a_trade_without_a_side_leaves_its_days_in_doubt(gme, traded, check):
    gme.match_on_screen("BL-W-2027-41", -1, Decimal(90))
    gme.deliver("2027-10")
    result, days = check()
    assert (result.exit_code, days["10-16"]) == (4, "-120 96 96 0 in-doubt")
    for side, code in (("sell", 0), ("buy", 1)):
        Path("sides.csv").write_text(f"offer_id,side\n5005,{side}\n")
        assert check("--sides", "sides.csv")[0].exit_code == code


def test_a_delivery_that_no_side_could_explain_is_an_error(gme, check):
    gme.match_on_screen("BL-M-2027-10", 1, Decimal(90), operator="OE1")
    gme.match_on_screen("BL-W-2027-41", 1, Decimal(90)).unlink()
    gme.deliver("2027-10")
    assert check()[1]["10-16"] == "0 48 48 0 differs"


def test_a_later_notice_replaces_an_earlier_one(gme, traded, check):
    gme.deliver("2027-10", {(date(2027, 10, 1), 9): 0})
    gme.deliver("2027-10")
    result, _ = check()
    assert result.exit_code == 0
    assert re.search(r"note: \S+ replaces \S+, the delivery of 2027-10", result.stderr)


def test_two_different_notices_of_the_same_time_conflict(put, check):
    put("delivery")
    put("delivery", (">3<", ">4<"), name="other")
    result, days = check(folder="day")
    assert (result.exit_code, days) == (1, {})
    assert "gives another delivery of 2027-10, and neither is later" in result.stderr


def test_a_trade_after_the_notice_is_not_expected_in_it(gme, offer, traded, check):
    gme.deliver("2027-10")
    gme.match(offer("BL-W-2027-41", 1))
    result, _ = check()
    assert result.exit_code == 0
    assert "is checked without 1 trade matched after it" in result.stderr


def test_a_notice_alone_gives_its_short_hours_and_no_position(run, samples, check):
    result, days = check(folder=samples / "mte/delivery.xml")
    assert days == {"10-30": "- 10 10 0 in-doubt", "10-31": "- 10 8 1 differs"}
    assert "hour 25: 3 MW of 5 were delivered (SAMPLE_2: Account limit reached.)" in result.stderr
    assert "cannot be checked" in result.stderr


def test_the_guides_delivery_agrees_with_one_peak_contract(put, shared, check):
    text = (shared / "examples/mte/delivery.xml").read_text("utf-8")
    Path("day/delivery.xml").write_text(re.sub(">XXXXX<", ">OE00001<", text), "utf-8")
    changes = ("2027-04-02", "2009-09-01"), ("PL-W-2027-15", "PL-M-2009-10"), ('a="4"', 'a="1"')
    put("match", *changes)
    Path("sides.csv").write_text("offer_id,side\n05133,buy\n")
    Path("xmltools.toml").write_text('[mte]\npositive = "sell"\n')
    result, days = check("--sides", "sides.csv", "--to", "2009-10-05", folder="day")
    assert days == dict.fromkeys(["10-01", "10-02", "10-05"], "-12 -12 -12 0 agrees")
    assert result.exit_code == 0


def test_a_month_with_the_other_sign_than_the_others_is_an_error(gme, offer, check):
    gme.match(offer("BL-Q-2027-04", 5))
    gme.deliver("2027-10")
    rewrite(gme.deliver("2027-11"), '"5">5<', '"-5">-5<')
    for options in ((), ("--from", "2027-11-01")):
        result, days = check(*options)
        assert (result.exit_code, days["11-01"]) == (1, "-120 -120 -120 0 differs")
    assert check("--to", "2027-10-31")[0].exit_code == 0


@pytest.mark.parametrize("command", ["reconcile", "position"])
@pytest.mark.parametrize(
    ("side", "settings", "code"),
    [
        ("buy", '[mte]\npositive = "buy"', 0),
        ("sell", '[mte]\npositive = "buy"', 4),
        ("buy", "", 4),
        ("sell", '[rules]\ndelivery-sign = "off"', 0),
    ],
)
def test_sides_that_may_be_reversed_are_in_doubt(run, gme, command, side, settings, code):
    gme.match_on_screen("BL-M-2027-10", 1, Decimal(90), operator="OE1")
    gme.deliver("2027-10")
    (offer_id,) = (row["offer_id"] for row in matches())
    Path("sides.csv").write_text(f"offer_id,side\n{offer_id},{side}\n")
    Path("xmltools.toml").write_text(settings)
    result = run(command, "gme", "--sides", "sides.csv")
    assert (result.exit_code, "delivery-sign" in result.stderr) == (code, bool(code))


def matches():
    messages = map(xmltools.read, Path("gme").rglob("*.xml"))
    return [row for each in messages for row in xmltools.rows(each) if "match_id" in row]


def test_a_position_that_lacks_a_delivered_match_is_in_doubt(run, gme, offer, traded):
    match = gme.match(offer("PL-W-2027-41", 1))
    gme.deliver("2027-10")
    command = ("position", "gme", "--at", "2027-04-02T20:00")
    assert run(*command).exit_code == 0
    match.unlink()
    result = run(*command)
    assert (result.exit_code, "due on 5 days of 2027-10" in result.stderr) == (4, True)
    assert run(*command, "--from", "2027-10-16").exit_code == 0
