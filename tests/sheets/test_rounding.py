"""`--round`."""

import shutil
from pathlib import Path

OFFERS = "date,zone,hour,side,quantity,price,unit\n2027-04-03,NORD,10,sell,{},{},UP_1\n"
FORECAST = "date,quarter,UP_1\n2027-04-03,1,1.0005\n2027-04-03,2,2.12345\n2027-04-03,3,-0.0004\n"
PROGRAM = {"kind": "lts-program", "positive": "injection"}


def test_quantities_are_rounded_half_up_and_the_move_is_told(build, written):
    assert written(FORECAST, "Qty", round=True, **PROGRAM) == ["1,001", "2,123", "0"]
    notes = build(FORECAST, round=True, **PROGRAM).notes
    assert "rounding 3 values moved the injection total by -0.0000875 MWh" in notes


def test_without_the_option_one_finding_names_it(refused):
    (finding,) = [each for each in refused(FORECAST, **PROGRAM) if " error " in each]
    assert finding.endswith("(and 2 more like it); --round rounds quantities half up")


def test_a_price_is_not_rounded_and_an_offer_does_not_become_nothing(refused):
    assert '"98.12345" is not allowed' in refused(OFFERS.format(1, "98.12345"), round=True)[0]
    assert "0.0004 rounds to 0" in refused(OFFERS.format("0.0004", 98), round=True)[0]


def test_the_official_schema_sets_the_decimals(written, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "xsd/lts", tmp_path / "lts")
    for path in folder.glob("*.xsd"):
        path.write_text(path.read_text("utf-8").replace("{1,3}", "{1,1}"), "utf-8")
    assert written(OFFERS.format("1.25", 98), "Qty", round=True, xsd=folder) == ["1,3"]


def test_a_forecast_that_rounds_to_the_same_sends_nothing(build, tmp_path):
    (tmp_path / "sent").mkdir()
    options = {"output": f"{tmp_path}/outbox/", "changes_from": tmp_path / "sent", **PROGRAM}
    assert build(FORECAST, round=True, **options).paths
    later = FORECAST.replace("2.12345", "2.12291").replace("-0.0004", "0.0001")
    assert not build(later, round=True, **options).documents
