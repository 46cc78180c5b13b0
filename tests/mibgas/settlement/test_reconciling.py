"""The three checks, on files whose figures are easy to add up."""

from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.settlement.specimens import (
    day,
    edited,
    facturae,
    invoice,
    receipt,
    rejection,
    report,
    results,
    save,
    session,
    trade,
)

pytestmark = pytest.mark.usefixtures("before_the_specimens")
SALE, PURCHASE = trade(1, "S", 100, "30.10", 0), trade(2, "B", 10, "31", 0)
WEEK = "2027-04-05 to 2027-04-11"


@pytest.fixture
def check(run):
    """The exit code, and the rows of one check as text."""

    def check(name, *options):
        code = run("reconcile", "gas", *options).exit_code
        days = dict(zip(("first", "last"), options[1::2], strict=False))
        rows = xmltools.reconcile("gas", **days).rows
        return code, [
            f"{r['outcome']} {r['subject']}: {r['detail']}" for r in rows if r["check"] == name
        ]

    return check


@pytest.fixture
def week():
    """Sales of 3010.00 and purchases of 310.00, with every session that could add to them."""
    session(-1, SALE, PURCHASE)
    for offset in range(7):
        session(offset)


def bill(name, *invoices, **parties):
    return save(f"billing/{name}.xml", facturae(*invoices, **parties))


def test_sources_that_are_absent_are_not_checked(run):
    results("Transaction", 0, [SALE])
    found = xmltools.reconcile("gas")
    assert [(row["check"], row["outcome"]) for row in found.rows] == [
        (name, "not-checked") for name in ("trades", "invoices", "receipts")
    ]
    assert run("reconcile", "gas").exit_code == 0


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"price": "30.11"}, "its price is 30.1, but annotation A1 has 30.11"),
        ({"price": "30.11", "type": "O"}, "its price is 30.1, but annotation A1 has 30.11"),
        ({"quantity": 101}, "its quantity is 100, but annotation A1 has 101"),
        ({"portfolio": "SIDE"}, "its portfolio is MAIN, but annotation A1 has SIDE"),
        ({"side": "B"}, "its side is sell, but annotation A1 has buy"),
        ({"product": "GMAES"}, "its product is GDAES_Mo270405, but annotation A1 has GMAES"),
        (
            {"last": day(1)},
            "delivers on 2027-04-05, but it is annotated for 2027-04-05 to 2027-04-06",
        ),
    ],
)
def test_an_annotation_on_other_terms(check, change, said):
    session(-1, SALE, PURCHASE, annotations=[SALE | change, PURCHASE])
    code, (line,) = check("trades")
    assert (code, line.startswith("disagrees trade 1 of 2027-04-04"), said in line) == (
        1,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("trades", "annotations", "code", "said"),
    [
        ([SALE, PURCHASE], [PURCHASE, SALE], 0, "agrees session 2027-04-04: 2 trades"),
        ([SALE], [], 1, "it has no annotation (sell 100 MWh a day of GDAES_Mo270405 at 30.1)"),
        ([], [SALE], 1, "but is not among the trades"),
        ([SALE], [SALE, PURCHASE | {"type": "A"}], 0, "1 trade"),
        ([SALE], [SALE | {"amount": "3010.01"}], 4, "the amount is 3010.01, but 100 MWh at 30.1"),
        ([SALE], [SALE, SALE], 1, "its annotations overlap"),
        ([SALE, SALE], [SALE], 1, "it is listed 2 times"),
        (
            [SALE | {"product": "GMAES"}],
            [trade(1, "S", 100, "30.10", *days, product="GMAES") for days in ((0, 6), (7, 13))],
            0,
            "1 trade",
        ),
    ],
)
def test_each_trade_has_its_annotation(check, trades, annotations, code, said):
    session(-1, *trades, annotations=annotations)
    found, (line,) = check("trades")
    assert (found, said in line) == (code, True)


def test_an_annotation_that_contradicts_itself_is_in_doubt_without_any_trades(check):
    results("Annotation", -1, [SALE | {"amount": "3010.01"}])
    code, (_, line) = check("trades")
    assert (code, line.startswith("in-doubt trade 1")) == (4, True)


def test_annotations_that_are_still_to_come_are_awaited(check):
    session(-1, SALE)
    results("Transaction", -1, [SALE, PURCHASE], version=2)
    results("Transaction", 0, [PURCHASE])
    code, (behind, absent) = check("trades")
    assert code == 4
    assert behind.endswith("the trades are at version 2 and the annotations at 1")
    assert absent == "awaited session 2027-04-05: its file of annotations is not here"


def test_sales_and_purchases_are_compared_apart_and_before_tax(check, week):
    bill("FVG_1", invoice(1, "3010.00"))
    assert check("invoices") == (
        0,
        [
            f"not-checked purchases of {WEEK}: no invoice is here",
            f"agrees sales of {WEEK}: invoice 1",
        ],
    )
    bill("FCG_1", invoice(2, "310.01"))
    code, (line, _) = check("invoices")
    assert code == 1
    assert line.endswith(
        "310.01 EUR in invoice 2, but 310.00 in the annotations, a difference of 0.01"
    )
    (row,) = (row for row in xmltools.reconcile("gas").rows if row["outcome"] == "disagrees")
    assert (row["expected"], row["found"]) == (310, Decimal("310.01"))


@pytest.mark.parametrize(("net", "code"), [("3010.12", 1), ("3010.13", 0), ("3010.14", 1)])
def test_half_a_cent_in_the_annotations_hides_no_cent_in_the_invoice(check, week, net, code):
    session(0, trade(3, "S", 1, "0.125", 6, 7, product="GMAES"))
    bill("FVG_1", invoice(1, net))
    assert check("invoices")[0] == code


def test_a_month_is_invoiced_week_by_week(check, week):
    session(-2, trade(3, "S", 10, "20", 5, 8, product="GMAES"))
    bill("FVG_1", invoice(1, "3410.00"), invoice(2, "400.00", week=1))
    assert [line.split()[0] for line in check("invoices")[1]] == ["not-checked", "agrees", "agrees"]


@pytest.mark.parametrize(
    ("correction", "code", "outcome"),
    [
        (invoice(2, "10.00", corrects=1), 0, "agrees"),
        (invoice(2, "10.00", corrects=1, week=None), 0, "agrees"),
        (invoice(2, "9.99", corrects=1), 1, "disagrees"),
        (invoice(2, "3010.00", corrects=1), 1, "disagrees"),
        (invoice(2, "3010.00", corrects=1, method="01"), 4, "in-doubt"),
    ],
)
def test_corrections_are_applied(check, week, correction, code, outcome):
    bill("FVG_1", invoice(1, "3000.00"))
    bill("correction", correction)
    found, (_, line) = check("invoices")
    assert (found, line.split()[0], "invoices 1 and 2" in line) == (code, outcome, True)


def test_a_correction_for_one_gas_day_joins_its_invoice(check, week):
    bill("FVG_1", invoice(1, "3000.00"))
    correction = facturae(invoice(2, "10.00", corrects=1))
    save("FVG_2.xml", edited(correction, f"<EndDate>{day(6)}", f"<EndDate>{day(0)}"))
    code, (_, line) = check("invoices")
    assert (code, line) == (0, f"agrees sales of {WEEK}: invoices 2 and 1")


def test_a_correction_does_not_join_another_weeks_invoice_of_that_number(check, week):
    bill("FVG_1", invoice(1, "3010.00"))
    bill("FVG_2", invoice(2, "10.00", corrects=1, week=52))
    assert f"agrees sales of {WEEK}: invoice 1" in check("invoices")[1]


def test_a_correction_without_its_invoice_is_not_checked(check, week):
    bill("FVG_2", invoice(2, "10.00", corrects=1))
    code, (_, line) = check("invoices")
    assert (code, line.startswith("not-checked sales")) == (0, True)


def test_a_copy_counts_once_and_another_invoice_of_that_number_is_an_error(check, week):
    bill("FVG_1", invoice(1, "3010.00"))
    bill("FVG_1~copy", invoice(1, "3010.00"))
    assert check("invoices")[0] == 0
    bill("FVG_1~copy", invoice(1, "3011.00"))
    code, (line, *_) = check("invoices")
    assert (code, line.startswith("disagrees invoice 1: it differs from the one in")) == (1, True)


@pytest.mark.parametrize(
    ("name", "weeks", "parties", "expected"),
    [
        ("FCG_202714_V_1", None, {}, "agrees purchases"),
        ("scan", 0, {"seller": "MIBGAS, S.A.", "buyer": "Gas Norte"}, "agrees purchases"),
        ("scan", 0, {"buyer": "Clearing house"}, "not-checked invoice 1"),
        ("fcg_scan", 0, {"buyer": "Clearing house"}, "agrees purchases"),
        ("FSR_1", None, {}, "not-checked invoice 1"),
    ],
)
def test_which_week_and_side_an_invoice_is_for(check, week, name, weeks, parties, expected):
    bill(name, invoice(1, "310.00", week=weeks), **parties)
    code, (line, *_) = check("invoices")
    assert (code, line.startswith(expected)) == (0, True)


@pytest.mark.parametrize(
    ("weeks", "currency", "said"), [(0, "USD", "is in USD"), (None, "EUR", "states no period")]
)
def test_a_gas_invoice_that_cannot_be_compared_is_in_doubt(check, week, weeks, currency, said):
    save("FVG_1.xml", edited(facturae(invoice(1, "3010.00", week=weeks)), "EUR", currency))
    code, (line, *_) = check("invoices", "--from", day(0), "--to", day(6))
    assert (code, line.startswith("in-doubt invoice 1"), said in line) == (4, True, True)


def test_totals_that_do_not_add_up_disagree(check, week):
    save("FVG_1.xml", edited(facturae(invoice(1, "3010.00")), "<Quantity>2", "<Quantity>3"))
    code, (line, *_) = check("invoices")
    assert (code, "3 at 1505.00 make 4515.00" in line) == (1, True)


@pytest.mark.parametrize(
    ("absent", "net", "code", "outcome"),
    [
        ("0404", "3010.01", 4, "in-doubt"),
        ("0411", "3010.01", 4, "in-doubt"),
        ("0407", "3020", 4, "in-doubt"),
        ("0411", "3000", 1, "disagrees"),
    ],
)
def test_absent_sessions_can_explain_only_a_higher_invoice(check, week, absent, net, code, outcome):
    for path in Path("gas").glob(f"*_2027{absent}.*"):
        path.unlink()
    bill("FVG_1", invoice(1, net))
    found, (*_, line) = check("invoices")
    assert (found, line.split()[0]) == (code, outcome)


def test_an_invoice_of_a_week_without_any_session_is_noted_with_both_figures():
    session(7)
    bill("FVG_1", invoice(1, "3010.01"))
    result = xmltools.reconcile("gas")
    summary = result.summary
    assert not (result.in_doubt or result.disagrees)
    assert f"sales of {WEEK} not checked: 3010.01 EUR in invoice 1, but 0.00 in" in summary
    assert "1 invoice file without a signature" in summary


def test_other_days_are_left_out(check, week):
    bill("FVG_1", invoice(1, "1.00"))
    save("1_submission_a.xml", report())
    assert check("invoices", "--from", day(6))[0] == 1
    assert check("invoices", "--from", day(7)) == (0, [])


@pytest.mark.parametrize(
    ("name", "content", "code", "expected"),
    [
        ("9_receipt_for_4_b", "<status>Accepted</status>", 0, "agrees submission 4: 2 records"),
        ("9_receipt_for_5_b", "<status>Accepted</status>", 4, "awaited submission 4"),
        ("9_receipt_b", "<status>Accepted</status>", 4, "awaited submission 4"),
        ("9_receipt_for_4_b", "<ok/>", 4, "in-doubt submission 4: xmltools does not understand"),
        (
            "9_receipt_for_4_b",
            rejection(2),
            1,
            "disagrees submission 4: ACER rejected record 2 (trade UTI9): R7 Unknown zone: 21Y",
        ),
        ("receipt", rejection(2), 1, "awaited submission 4"),
    ],
)
def test_each_submission_has_its_receipt(check, name, content, code, expected):
    save("remit/4_submission_a.xml", report())
    save(f"remit/{name}.xml", receipt(content))
    found, (line, *_) = check("receipts")
    assert (found, line.startswith(expected)) == (code, True)


def test_a_receipt_that_is_also_kept_under_its_old_name_counts_once(check):
    save("4_submission_a.xml", report())
    for name in ("9_receipt_b.xml", "9_receipt_for_4_b.xml"):
        save(name, receipt(rejection(1)))
    (line,) = check("receipts")[1]
    assert "record 1 (order 007)" in line


def test_the_first_releases_receipts_are_all_listed_and_pair_once_fetched_again(check):
    for number in (4, 6):
        save(f"{number}_submission_a.xml", edited(report(), "UTI9", f"UTI{number}"))
        save(f"{number + 1}_receipt_b.xml", receipt(rejection(2)))
    code, lines = check("receipts")
    assert (code, [line.split()[0] for line in lines]) == (1, ["awaited"] * 2 + ["disagrees"] * 2)
    assert "whose names do not tell their submission; run `mibgas remit`" in lines[0]
    save("5_receipt_for_4_b.xml", receipt(rejection(2)))
    assert [line.partition(":")[0] for line in check("receipts")[1]] == [
        "disagrees submission 4",
        "awaited submission 6",
        "disagrees 7_receipt_b.xml",
    ]
