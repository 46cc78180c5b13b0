"""MWh and euros for each gas day."""

import zipfile
from datetime import UTC, datetime, time
from decimal import Decimal

import openpyxl
import pytest

import xmltools
from tests.mibgas.settlement.specimens import (
    MONDAY,
    day,
    edited,
    facturae,
    invoice,
    results,
    save,
    session,
    trade,
)
from xmltools.mibgas.products import area

pytestmark = pytest.mark.usefixtures("before_the_specimens")
MAY = trade(9, "B", 10, "30.50", 26, 56, product="GMAES_2705")


def position(**options):
    """Each row as a line of text, with its gas day counted from Monday."""
    found = xmltools.position("gas", **options)
    figures = ("bought_mwh", "sold_mwh", "net_mwh", "eur")
    lines = [
        f"{(row['gas_day'] - MONDAY).days} {row['area']} {row['portfolio']} "
        + " ".join(f"{row[name].normalize():f}" for name in figures)
        for row in found.rows
    ]
    return lines, [finding.rule for finding in found.findings], found.in_doubt


def test_by_gas_day_area_and_portfolio_with_sales_positive():
    session(
        0,
        trade(1, "S", 100, "30.10", 1),
        trade(2, "B", 40, "31", 1),
        trade(3, "B", 5, "29", 1, portfolio="SIDE"),
        trade(4, "S", 7, "-2", 1, product="GDAPT_Tu270406", amount=-14),
    )
    session(1, trade(5, "B", 10, "32", 1, product="GWDES_Tu270406"))
    assert position() == (
        ["1 ES MAIN 50 100 50 1450", "1 ES SIDE 5 0 -5 -145", "1 PT MAIN 0 7 7 -14"],
        [],
        False,
    )


def test_only_the_latest_version_counts():
    session(0, trade(1, "S", 100, "30", 1))
    session(0, trade(1, "S", 60, "30", 1), version=2)
    assert position()[0] == ["1 ES MAIN 0 60 60 1800"]


def test_an_annotation_gives_a_months_days():
    session(0, MAY)
    assert position() == ([f"{n} ES MAIN 10 0 -10 -305" for n in range(26, 57)], [], False)
    assert len(position(first=day(55), last=day(70))[0]) == 2


def test_the_days_add_up_to_the_rounded_amount():
    session(0, trade(1, "S", 1, "30.333", 4, 6, product="GWEES_2704-09_11", amount="91.00"))
    assert [row["eur"] for row in xmltools.position("gas").rows] == [
        *[Decimal("30.333")] * 2,
        Decimal("30.334"),
    ]


def test_a_trade_without_an_annotation_counts_if_its_code_tells_its_days(run):
    results("Transaction", 0, [trade(1, "B", 10, "30", 5, product="GWEES_2704-10_11")])
    assert position() == ([f"{n} ES MAIN 10 0 -10 -300" for n in (5, 6)], [], False)
    result = run("position", "gas")
    assert (result.exit_code, "1 trade counted without an annotation" in result.stderr) == (0, True)


def test_with_an_unknown_code_it_is_reported_and_the_result_is_in_doubt(run):
    known = trade(1, "S", 100, "30", 1)
    session(0, known, MAY, annotations=[known])
    assert position() == (["1 ES MAIN 0 100 100 3000"], ["trade-not-counted"], True)
    result = run("position", "gas")
    assert result.exit_code == 4
    assert "trade 9 of 2027-04-05: it has no annotation" in result.stderr
    assert "GMAES_2705; 10 MWh a day (buy) are left out" in result.stderr
    assert "warning unknown-gas-days" in run("read", "gas/Transactions_20270405.1.xml").stderr
    assert position(last=day(-1)) == ([], [], False)


def test_an_unknown_side_or_sign_is_never_counted():
    results("Transaction", 0, [trade(1, "X", 10, "30", 1)])
    path = results("Annotation", 1, [trade(2, "S", 10, "30", 2)])
    path.write_bytes(edited(path.read_bytes(), 'AmountSign v="1"', 'AmountSign v="0"'))
    lines, rules, in_doubt = position()
    assert (lines, rules.count("trade-not-counted"), in_doubt) == ([], 2, True)


def test_a_missing_session_is_named():
    for offset in (0, 3):
        session(offset, trade(offset, "S", 1, "30", offset))
    (finding,) = xmltools.position("gas").findings
    assert finding.message.startswith("session 2027-04-06 to 2027-04-07: no trades")
    assert position()[1:] == (["missing-session"], True)
    assert position(last=day(0))[1:] == ([], False)
    assert position(settings=xmltools.Settings(rules={"missing-session": "off"}))[1:] == ([], False)


def noon(offset):
    return datetime.combine(day(offset), time(12), UTC)


@pytest.mark.parametrize("command", [xmltools.position, xmltools.reconcile])
@pytest.mark.parametrize(
    ("options", "missing"),
    [
        ({"first": day(1), "last": day(1), "at": noon(9)}, []),
        ({"first": day(1), "last": day(4), "at": noon(9)}, ["2027-04-07 to 2027-04-09"]),
        ({"first": day(1), "last": day(4), "at": noon(3)}, ["2027-04-07"]),
        ({"first": day(1), "last": day(4), "at": noon(2)}, []),
        ({"first": day(7), "last": day(8), "at": noon(4)}, ["2027-04-07 to 2027-04-08"]),
        ({"first": day(3), "at": noon(9)}, ["2027-04-07 to 2027-04-08"]),
        ({"at": noon(9)}, ["2027-04-07"]),
        ({"at": noon(2)}, []),
        ({"first": day(0), "last": day(1)}, ["2027-04-04"]),
        ({"first": day(-4), "last": day(-3)}, ["2027-03-31 to 2027-04-02"]),
    ],
)
def test_days_whose_sessions_were_held_and_are_not_here_are_in_doubt(command, options, missing):
    for offset in (0, 1):
        session(offset, trade(offset, "S", 1, "30", offset + 1))
    found = command("gas", **options)
    named = [finding.message.partition(":")[0] for finding in found.findings]
    assert (named, found.in_doubt) == ([f"session {days}" for days in missing], bool(missing))


def test_days_that_are_still_traded_are_noted():
    for offset in (0, 1):
        session(offset, trade(offset, "S", 1, "30", offset + 1))
    assert "no session after 2027-04-06" in xmltools.position("gas", last=day(2)).summary
    assert "note" not in xmltools.position("gas", first=day(1), last=day(1)).summary


@pytest.mark.parametrize("command", ["position", "reconcile"])
def test_results_of_the_auctions_alone_are_in_doubt_until_their_next_version(run, command):
    session(0, trade(1, "S", 5, "30", 1, scope="AU"))
    result = run(command, "gas")
    assert (result.exit_code, "auctions-only: session 2027-04-05" in result.stderr) == (4, True)
    assert run(command, "gas", "--to", day(-1)).exit_code == 0
    session(0, trade(1, "S", 5, "30", 1), version=2)
    assert run(command, "gas").exit_code == 0


@pytest.mark.parametrize(("scope", "rules"), [("AU", ["auctions-only"]), ("CO", [])])
def test_without_any_trade_the_prices_tell_whether_a_session_is_whole(scope, rules):
    session(0)
    path = results("Price", 0, [])
    data = f'<PriceData><ContractId v="GMAES"/><MessageScope v="{scope}"/></PriceData></Message'
    path.write_bytes(edited(path.read_bytes(), "</Message", data))
    assert position() == ([], rules, bool(rules))


@pytest.mark.parametrize("known", [b"ContractTransactions", b"TransactionData"])
def test_trades_in_renamed_elements_are_refused(known):
    path = results("Transaction", 0, [trade(1, "S", 5, "30", 1)])
    path.write_bytes(path.read_bytes().replace(known, b"Deals"))
    with pytest.raises(xmltools.InvalidMessage, match="misnamed-data"):
        position()


@pytest.mark.parametrize("has_trades", [True, False])
def test_an_unknown_element_in_place_of_any_trade_is_not_taken_for_none(has_trades):
    path = results("Transaction", 0, [trade(1, "S", 5, "30", 1)] * has_trades)
    path.write_bytes(path.read_bytes().replace(b"</Message", b"<Deals>5 at 30</Deals></Message"))
    doubts = [] if has_trades else ["unread-results"]
    assert position()[1:] == (["unknown-element", *doubts], not has_trades)


def test_a_trade_that_its_sessions_annotations_lack_is_in_doubt():
    session(0, trade(1, "S", 5, "30", 1))
    results("Annotation", 0, [], version=2)
    assert position() == (["1 ES MAIN 0 5 5 150"], ["missing-annotation"], True)


def test_annotations_that_one_session_lacks_are_awaited():
    session(0, trade(1, "S", 5, "30", 1))
    results("Transaction", 1, [])
    assert position()[1:] == (["missing-session"], True)
    assert position(last=day(0))[1:] == ([], False)


def test_a_negative_quantity_without_an_annotation_is_in_doubt():
    results("Transaction", 0, [trade(1, "S", -5, "30", 1)])
    assert position()[1:] == (["negative-quantity"], True)


def test_a_wrong_gas_day_does_not_hide_a_trade_from_the_days_asked_for():
    session(0, MAY)
    path = results("Annotation", 0, [MAY])
    path.write_bytes(edited(path.read_bytes(), "2027-05-01", "2027-05-21"))
    assert position(first=day(26), last=day(27)) == ([], ["annotation-delivery"], True)


def test_a_doubt_about_an_annotations_sign_can_be_turned_off():
    session(0, trade(1, "S", 7, "-2", 1, amount=14))
    assert position()[1:] == (["annotation-sign"], True)
    assert position(settings=xmltools.Settings(rules={"annotation-sign": "off"}))[1:] == ([], False)


def test_an_annotation_wins_over_its_trade_and_the_difference_is_an_error(run):
    session(0, trade(1, "S", 100, "30", 1), annotations=[trade(1, "S", 90, "30", 1)])
    assert position()[:2] == (["1 ES MAIN 0 90 90 2700"], ["annotation-differs"])
    assert run("position", "gas").exit_code == 1


def test_an_annotation_that_contradicts_itself_is_in_doubt():
    session(0, trade(1, "S", 100, "30", 1, amount="3000.01"))
    assert position() == (["1 ES MAIN 0 100 100 3000.01"], ["annotation-amount"], True)


def test_both_sides_of_a_trade_with_oneself_count():
    session(0, trade(1, "S", 5, "30", 1), trade(1, "B", 5, "30", 1))
    assert position() == (["1 ES MAIN 5 5 0 0"], [], False)


def test_a_damaged_invoice_does_not_stop_the_position():
    session(0, trade(1, "S", 5, "30", 1))
    save("billing/FVG.xml", edited(facturae(invoice(1, "10")), ">EUR<", "><b/><", ">10<", ">x<"))
    assert position()[0] == ["1 ES MAIN 0 5 5 150"]


@pytest.mark.parametrize(
    ("product", "expected"),
    [("GDAPT_Tu270406", "PT"), ("GMES_M+2", "ES"), ("GBoMES", "ES"), ("GDATVB_2704", None)],
)
def test_a_products_area(product, expected):
    assert area(product) == expected


def test_an_unknown_area_stays_blank_with_a_warning():
    session(0, trade(1, "S", 5, "30", 1, product="GDATVB"))
    assert position() == (["1 None MAIN 0 5 5 150"], ["unknown-area"], False)


def test_the_workbook_has_totals_by_month_and_a_chart():
    session(0, trade(1, "S", 100, "30", 1), MAY)
    xmltools.position("gas").save("position.xlsx")
    book = openpyxl.load_workbook("position.xlsx")
    summary = [row[:7] for row in book.worksheets[0].values]
    assert ("2027-04", "ES", "MAIN", 0, 100, 100, 3000) in summary
    assert ("2027-05", "ES", "MAIN", 310, 0, -310, -9455) in summary
    with zipfile.ZipFile("position.xlsx") as parts:
        assert b"Net MWh by gas day" in parts.read("xl/charts/chart1.xml")


@pytest.mark.parametrize(
    ("second", "expected"),
    [("REG", [("REG", 111)]), ("OTHER", [(None, 1), ("OTHER", 10), ("REG", 100)])],
)
def test_a_trade_without_annotation_has_its_portfolios_account_if_there_is_one(second, expected):
    annotated = [trade(1, "S", 100, "30", 1), trade(2, "S", 10, "30", 1, account=second)]
    session(0, *annotated, trade(3, "S", 1, "30", 1), annotations=annotated)
    rows = xmltools.position("gas").rows
    assert [(row["registry_account"], row["net_mwh"]) for row in rows] == expected
