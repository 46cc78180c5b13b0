"""The open position, and what trades leave of the offers."""

import io
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from openpyxl import Workbook, load_workbook

import xmltools
from tests.gme.lts.desk import (
    DAY,
    EVENING,
    NOON,
    change,
    exchange,
    offer,
    program,
    reply,
    request,
    rules,
)

UNITS = '[units.UP_A]\nzone = "SUD"\n[units.UC_B]\nzone = "SUD"\n[units.UP_N]\nzone = "NORD"\n'
HEADER = "zone,quarter,side,quantity,price"
WITH_IDS = f"{HEADER},market,trade_id"
FILLS = f"{HEADER},offer_id"


@pytest.fixture(autouse=True)
def register(empty_folder):
    Path("xmltools.toml").write_text(UNITS)


def sheet(name, header, *rows):
    Path(name).write_text("\n".join([f"flow_date,{header}", *(f"{DAY},{row}" for row in rows)]))
    return name


def ask(*trades, kind="lts-balance", **more):
    settings = xmltools.Settings.load("xmltools.toml")
    return xmltools.position(".", trades=list(trades), kind=kind, settings=settings, **more)


def shown(result, names="zone interval nominated traded open eur state"):
    def text(value):
        if isinstance(value, Decimal):
            return f"{value.normalize():f}"
        return "-" if value is None else str(value)

    return [" ".join(text(row[name]) for name in names.split()) for row in result.rows]


def standing(*trades, at=EVENING):
    result = ask(*trades, kind="lts-standing", at=at)
    return shown(result, "offer_id quantity hidden_quantity state"), result


def errors(*trades):
    with pytest.raises(xmltools.InvalidMessage) as raised:
        ask(*trades)
    return [str(finding) for finding in raised.value.findings]


def test_hours_are_spread_over_quarters_and_each_zone_has_its_own_sum():
    withdrawal = program(2, 3, "UC_B", direction="W")
    exchange("a", 0, (program("h1", 10), "A"), (withdrawal, "A"), (program(1, 2, "UP_N"), "A"))
    auction = sheet("auction.csv", "zone,hour,side,quantity,price", "SUD,1,sell,8,100.01")
    screen = sheet("screen.csv", HEADER, "SUD,2,buy,1,-20", "SUD,5,buy,0.1,90", "SUD,6,buy,0,90")
    result = ask(auction, screen)
    assert shown(result) == [
        "NORD 1 2 0 2 0 accepted",
        "SUD 1 10 8 2 200.02 accepted",
        "SUD 2 7 7 0 205.02 accepted",
        "SUD 3 10 8 2 200.02 accepted",
        "SUD 4 10 8 2 200.02 accepted",
        "SUD 5 0 -0.1 0.1 -2.25 accepted",
    ]
    assert "6 quarters by zone: 5 open (2.025 MWh long, 0 MWh short)" in result.summary
    assert not result.in_doubt


def test_a_trade_counts_once_by_its_market_and_id():
    first = sheet("a.csv", WITH_IDS, "SUD,1,sell,5,90,MI-A1,007", "SUD,1,sell,5,90,MI-A1,8")
    second = sheet("b.csv", WITH_IDS, "SUD,1,sell,5.0,90,mi a1,7", "SUD,1,sell,5,90,XBID,7")
    result = ask(first, second)
    assert shown(result, "traded state") == ["15 accepted"]
    assert "1 repeated trade counted once" in result.summary


@pytest.mark.parametrize(
    ("row", "what"),
    [("SUD,1,sell,6,90", "quantity"), ("SUD,2,sell,5,90", "period"), ("SUD,1,buy,5,90", "side")],
)
def test_two_different_trades_with_one_id_are_an_error(row, what):
    first = sheet("a.csv", WITH_IDS, "SUD,1,sell,5,90,XBID,7")
    (error,) = errors(first, sheet("b.csv", WITH_IDS, f"{row},XBID,7"))
    assert error.startswith("b.csv:2: error conflicting-trades: the trade 7 is also at a.csv:2")
    assert f"another {what};" in error


@pytest.mark.parametrize(
    ("one", "other"), [(",", ","), ("XBID,7", ","), ("XBID,7", ",7"), ("XBID,7", "MI-XBID,7")]
)
def test_identical_trades_of_two_sheets_that_no_id_tells_apart_are_in_doubt(one, other):
    first = sheet("a.csv", WITH_IDS, f"SUD,1,sell,5,90,{one}", "SUD,2,sell,5,90,,")
    result = ask(first, sheet("b.csv", WITH_IDS, f"SUD,1,sell,5,90,{other}"))
    assert shown(result) == ["SUD 1 0 - - - in-doubt", "SUD 2 0 5 -5 112.5 accepted"]
    assert (rules(result), result.in_doubt) == ([("doubtful-trade", "b.csv")], True)


def test_one_id_with_other_terms_is_in_doubt_if_one_sheet_names_no_market():
    first = sheet("a.csv", WITH_IDS, "SUD,1,sell,5,90,XBID,7")
    second = sheet("b.csv", WITH_IDS, "SUD,1,sell,6,90,,7")
    assert shown(ask(first, second), "traded state") == ["- in-doubt"]


def test_an_hour_may_be_the_same_trade_as_its_quarters_in_another_sheet():
    hourly = sheet("a.csv", "zone,hour,side,quantity,price", "SUD,1,sell,5,90")
    quarters = sheet("b.csv", HEADER, *(f"SUD,{n},sell,5,90" for n in range(1, 5)))
    assert shown(ask(hourly, quarters), "state") == ["in-doubt"] * 4


def test_identical_trades_count_twice_in_one_sheet_or_for_two_units():
    header = f"{HEADER},unit"
    first = sheet("a.csv", header, *["SUD,1,sell,5,90,UP_A"] * 2)
    second = sheet("b.csv", header, ",1,sell,5,90,UC_B")
    assert shown(ask(first, second), "zone traded state") == ["SUD 15 accepted"]


def test_a_unit_without_a_zone_puts_every_zone_in_doubt_unless_it_nominates_nothing():
    exchange("a", 0, *((program(n, mw, "UP_X"), "A") for n, mw in [(1, 4), (2, 0)]))
    result = ask(sheet("t.csv", HEADER, "SUD,1,sell,4,90", "SUD,2,sell,4,90"))
    assert shown(result) == [
        "- 1 - - - - in-doubt",
        "SUD 1 - 4 - 90 in-doubt",
        "SUD 2 0 4 -4 90 accepted",
    ]
    assert result.in_doubt
    assert "give [units.UP_X] a zone" in result.summary


def test_a_nomination_in_doubt_is_never_summed(run):
    exchange("a", 0, (program(1, 4), "A"), (program(1, 2, "UP_N"), "A"))
    request("b.xml", 9, program(1, 3, "UC_B"))
    trades = sheet("t.csv", HEADER, "SUD,1,sell,4,90")
    assert shown(ask(trades)) == ["NORD 1 2 0 2 0 accepted", "SUD 1 - 4 - 90 in-doubt"]
    result = run("position", ".", "--trades", trades, "--kind", "lts-balance")
    assert (result.exit_code, "b.xml has no answer" in result.stderr) == (4, True)


def test_a_colleagues_program_may_be_for_a_quarter_that_has_only_trades():
    reply("theirs.xml", 0, "Program", "A")
    assert shown(ask(sheet("t.csv", HEADER, "SUD,1,sell,4,90"))) == ["SUD 1 - 4 - 90 in-doubt"]


def test_a_request_that_is_gone_from_the_archive_puts_the_balance_in_doubt(run):
    request("a.xml", 0, program(1, 4))
    assert run("resolve", "a.xml", "--accepted").exit_code == 0
    trades = sheet("t.csv", HEADER, "SUD,1,sell,4,90")
    assert shown(ask(trades), "nominated state") == ["4 accepted"]
    Path("a.xml").unlink()
    assert shown(ask(trades), "nominated state") == ["- in-doubt"]


def test_days_and_time_narrow_the_trades_as_they_do_the_files():
    exchange("a", 0, (program(1, 4), "A"), (program(1, 9, day="2027-06-06"), "A"))
    exchange("b", 60, (program(1, 6), "A"))
    rows = ["SUD,1,sell,1,90,2027-06-04 14:10", "SUD,1,sell,2,90,2027-06-04 14:40"]
    trades = sheet("t.csv", f"{HEADER},traded_at", *rows)
    early = ask(trades, last=date(2027, 6, 5), at=NOON + timedelta(minutes=30))
    assert shown(early, "nominated traded") == ["4 1"]
    assert "1 trade made after --at left out" in early.summary
    next_day = ask(trades, first=date(2027, 6, 6))
    assert shown(next_day, "nominated traded") == ["9 0"]
    assert "the sheets have no trade for 6 June 2027" in next_day.summary


def test_an_export_without_rows_leaves_everything_open():
    exchange("a", 0, (program(1, 4), "A"))
    assert shown(ask(sheet("t.csv", HEADER))) == ["SUD 1 4 0 4 0 accepted"]


def test_the_balance_needs_trades_and_a_folder(run):
    result = run("position", "--trades", sheet("t.csv", HEADER, "SUD,1,sell,4,90"))
    assert (result.exit_code, "name the folder" in result.stderr) == (2, True)
    exchange("a", 0, (program(1, 4), "A"))
    result = run("position", ".", "--kind", "lts-balance")
    assert (result.exit_code, "give --trades SHEET" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("SUD,97,sell,1,90,", "5 June 2027 has 96 quarters"),
        ("SUD,1,sell,-1,90,", "-1 is negative"),
        ("NROD,1,sell,1,90,", "did you mean NORD?"),
        ("NORD,1,sell,1,90,UP_A", "the settings put UP_A in SUD"),
        (",1,sell,1,90,UP_X", "give [units.UP_X] a zone"),
        (",1,sell,1,90,", "zone: is blank"),
        ("SUD,1,A,1,90,", "acquisto or ask"),
        ("SUD,1,sell,1,,", "price: is blank"),
        ("SUD,1,sell,1,market,", "price: "),
    ],
)
def test_a_row_that_cannot_be_right_is_refused(row, cause):
    (error,) = errors(sheet("t.csv", f"{HEADER},unit", row))
    assert error.startswith("t.csv:2: error")
    assert cause in error


def test_trades_may_be_frames_rows_or_streams():
    row = {"date": DAY, "zone": "SUD", "quarter": 1, "side": "sell", "MW": 1.1, "price": 90}
    stream = io.BytesIO(Path(sheet("t.csv", HEADER, "SUD,1,sell,1.1,90")).read_bytes())
    for trades in (pd.DataFrame([row]), pl.DataFrame([row]), [row], [[row]], stream, "t.csv"):
        result = xmltools.position(".", trades=trades, kind="lts-balance")
        assert shown(result, "traded eur") == ["1.1 24.75"]


def test_a_trade_reduces_the_offer_that_it_names_and_the_last_one_ends_it():
    iceberg = offer(3).replace(
        "</Price>", "</Price><Iceberg><HiddenQty>10</HiddenQty><DeltaPrice>0</DeltaPrice></Iceberg>"
    )
    exchange("a", 0, (offer(1), 1), (offer(2), 2), (iceberg, 3), (offer("h1"), 4))
    rows = ["SUD,1,sell,1.5,90,1", "SUD,2,sell,2,90,2", "SUD,2,sell,3,91,2", "SUD,3,sell,7,90,3"]
    rows += [f"SUD,{quarter},sell,1,90,4" for quarter in range(1, 5)]
    left, result = standing(sheet("t.csv", FILLS, *rows))
    assert left == ["1 3.5 - accepted", "3 5 3 accepted", "4 4 - accepted"]
    assert "no longer in the book: 1 traded" in result.summary
    assert "may have traded" not in result.summary


def test_an_offers_id_is_found_in_a_frame_that_made_it_a_float():
    exchange("a", 0, (offer(1), 700001))
    sheet("t.csv", FILLS, "SUD,1,sell,2,90,700001", "SUD,2,sell,1,90,")
    assert standing(pd.read_csv("t.csv"))[0] == ["700001 3 - accepted"]


@pytest.mark.parametrize("row", ["SUD,1,sell,6", "SUD,1,buy,1", "SUD,2,sell,1", "NORD,1,sell,1"])
def test_a_trade_that_does_not_fit_its_offer_puts_it_in_doubt(row):
    exchange("a", 0, (offer(1), 1))
    left, result = standing(sheet("t.csv", FILLS, f"{row},90,1"))
    assert (left, rules(result)) == (["1 5 - in-doubt"], [("doubtful-fill", "a.xml")])


def test_only_the_trades_after_an_edit_reduce_its_quantity():
    exchange("a", 0, (offer(1), 1))
    exchange("b", 30, (change(1, "Edit", Qty=8), 1))
    assert standing(sheet("t.csv", FILLS, "SUD,1,sell,2,90,1"))[0] == ["1 8 - in-doubt"]
    rows = ["SUD,1,sell,2,90,1,2027-06-04 14:10", "SUD,1,sell,1,90,1,2027-06-04 14:40"]
    assert standing(sheet("t.csv", f"{FILLS},traded_at", *rows))[0] == ["1 7 - accepted"]


def test_an_offer_ends_at_its_gate_only_if_the_settings_give_one():
    exchange("a", 0, (offer(1), 1), (offer(2), 2))
    assert len(standing()[0]) == 2
    Path("xmltools.toml").write_text("[lts]\noffer_gate_minutes = 60\n")
    assert len(standing(at=EVENING - timedelta(seconds=1))[0]) == 2
    left, result = standing()
    assert left == ["2 5 - accepted"]
    assert "1 past the gate" in result.summary


def test_the_workbook_names_each_problem_and_charts_what_is_open(run):
    long_day = "2027-10-31"
    exchange("a", 0, (program("h1", 10), "A"), (program("h4", 2, day=long_day), "A"))
    exchange("b", 9, (program(7, 1, "UP_N"), "R"), (program(8, 1, "UP_N"), "R"))
    trades = sheet("t.csv", HEADER, "SUD,1,sell,12,90", "SUD,2,sell,4,90")
    assert run("position", ".", "--trades", trades, "-o", "p.xlsx").exit_code == 0
    book = load_workbook("p.xlsx")

    def values(name):
        rows = book[name].iter_rows(values_only=True)
        return [[value for value in row if value not in (None, "")] for row in rows]

    day = datetime(2027, 6, 5)
    for line in (
        ["UP_N, 5 June 2027, quarters 7 to 8 (01:30-02:00): the program of b.xml was rejected, "
         "and not sent again."],
        ["SUD, 5 June 2027, quarter 1 (00:00-00:15): 2 MW short."],
        ["SUD, 5 June 2027, quarters 2 to 4 (00:15-01:00): 6 to 10 MW long."],
        [day, "SUD", 10, 4, 6.5, 0.5, 360, 0],
    ):  # fmt: skip
        assert line in values("summary")
    assert values("open")[-1] == [day, "(total)", 6, -2, 6, 10, 10]
    assert values("nominations 25h")[1:3] == [["4"], ["flow_date", "unit", "day_mwh", "02:00*"]]
    assert values("chart data")[:3] == [["time", "SUD"], ["00:00", -2], ["00:15", 6]]


CLEAN = (
    "market,trade_id,flow_date,zone,hour,side,quantity,price\n"
    "MGP,41,2027-06-25,SUD,1,sell,19,92.15\n"
    "XBID,42,2027-06-25,SUD,1,buy,1.5,90.4\n"
)
SAVED = {
    "windows": (CLEAN.replace("\n", "\r\n").encode("utf-8-sig"), ""),
    "unicode text": (CLEAN.replace(",", "\t").encode("utf-16"), ""),
    "title and blank rows": (f"Trades of the day\n\n{CLEAN},,,,,,,\n\n".encode(), ""),
    "padded and upper case": (CLEAN.upper().replace(",", " , ").encode(), ""),
    "italian": (
        "Mercato;ID abbinamento;Data;Zona;Ora;Tipo;Quantità (MW);Prezzo (€/MWh)\n"
        "MGP;41;25/06/2027;Sud;1;V;19,000;92,15\nXBID;42;25/06/2027;Sud;1;A;1,500;90,40\n".encode(
            "cp1252"
        ),
        "",
    ),
    "spanish": (
        "Mercado;ID casación;Fecha;Zona;Hora;Compra/venta;Cantidad;Precio\n"
        "MGP;41;25/06/2027;SUD;1;Venta;19;92,15\nXBID;42;25/06/2027;SUD;1;Compra;1,5;90,4\n".encode(),
        "",
    ),
    "a vendor's": (
        b"Ref,Start,B/S,MW,Price,Trader\n"
        b"41,2027-06-24T22:00Z,Sell,19,92.15,x\n42,2027-06-24T22:00Z,Buy,1.5,90.4,y\n",
        "--column Ref=trade_id --column B/S=side --ignore Trader --set zone=SUD --resolution hour",
    ),
}


def workbook():
    book, data = Workbook(), io.BytesIO()
    book.active.append(CLEAN.splitlines()[0].split(","))
    book.active.append(["MGP", 41, datetime(2027, 6, 25), "SUD", 1, "sell", 19, 92.15])
    book.active.append(["XBID", 42, datetime(2027, 6, 25), "SUD", 1, "buy", 1.5, 90.4])
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("name", [*SAVED, "workbook"])
def test_a_sheet_as_people_save_it_gives_the_clean_result(run, name):
    data, options = SAVED.get(name) or (workbook(), "")
    Path("trades").write_bytes(data)
    result = run("position", ".", "--trades", "trades", "--format", "csv", *options.split())
    assert result.exit_code == 0, result.stderr
    assert [line.split(",")[:8] for line in result.stdout.splitlines()[1:]] == [
        ["2027-06-25", "SUD", str(quarter), "0", "17.5", "-17.5", "403.8125", "accepted"]
        for quarter in range(1, 5)
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("quantity", "quantity (MWh)", "wrong-unit"),
        ("hour", "period", "whether the periods are hours or quarters"),
        ("2027-06-25", "05/06/2027", "--date-order"),
        ("trade_id", "ID", "--column HEADER=COLUMN"),
    ],
)
def test_a_sheet_that_could_be_read_two_ways_is_refused_with_the_cause(run, old, new, cause):
    Path("t.csv").write_text(CLEAN.replace(old, new))
    result = run("position", ".", "--trades", "t.csv")
    assert (result.exit_code, result.stdout, cause in result.stderr) == (1, "", True)


@pytest.mark.parametrize("ids", [("7", "7"), ("7", ""), ("", "")])
def test_a_trade_is_not_doubled_by_another_name_for_its_market(ids):
    screen = sheet("screen.csv", WITH_IDS, f"SUD,1,sell,2.5,90,XBID,{ids[0]}")
    vendor = sheet("vendor.csv", WITH_IDS, f"SUD,1,sell,2.5,90,Continuo,{ids[1]}")
    assert shown(ask(screen, vendor), "traded state") == ["- in-doubt"]


def test_an_id_that_pandas_wrote_as_a_float_is_the_same_id():
    screen = sheet("screen.csv", WITH_IDS, "SUD,1,sell,2.5,90,XBID,2")
    frame = sheet("frame.csv", WITH_IDS, "SUD,1,sell,2.5,90,XBID,2.0")
    assert shown(ask(screen, frame), "traded state") == ["2.5 accepted"]


@pytest.mark.parametrize("hours", [24, 25])
def test_a_whole_day_of_trades_needs_the_repeated_hour(hours):
    rows = [f"2027-10-31,SUD,{hour},sell,1,90" for hour in range(1, hours + 1)]
    Path("day.csv").write_text("\n".join(["flow_date,zone,hour,side,quantity,price", *rows]))
    if hours == 24:
        assert "error clock-change" in errors("day.csv")[0]
    else:
        assert len(ask("day.csv").rows) == 100
