"""The checks, on files whose figures are easy to add up."""

from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

import xmltools
from tests.mibgas.settlement.specimens import (
    day,
    edited,
    facturae,
    invoice,
    report,
    results,
    save,
    session,
    signed_at,
    trade,
)
from xmltools.mibgas.settlement.invoice_checks import check_invoices
from xmltools.mibgas.settlement.invoices import Signature
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.sandbox.certificates import Authority

pytestmark = pytest.mark.usefixtures("before_the_specimens")
SALE, PURCHASE = trade(1, "S", 100, "30.10", 0), trade(2, "B", 10, "31", 0)
WEEK = "2027-04-05 to 2027-04-11"


@pytest.fixture
def week():
    """Sales of 3010.00 and purchases of 310.00, with every session that could add to them."""
    session(-1, SALE, PURCHASE)
    for offset in range(7):
        session(offset)


@pytest.fixture
def sales(week):
    """The same week without its purchase."""
    session(-1, SALE)


def bill(name, *invoices, **parties):
    return save(f"billing/{name}.xml", signed_at(facturae(*invoices, **parties)))


def test_sources_that_are_absent_are_not_checked(run):
    results("Transaction", 0, [SALE])
    found = xmltools.reconcile("gas")
    assert [(row["check"], row["outcome"]) for row in found.rows] == [
        (name, "not-checked") for name in ("trades", "invoices", "reports", "receipts")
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


def test_a_difference_from_an_annotation_can_be_lowered():
    session(-1, SALE, annotations=[SALE | {"portfolio": "SIDE"}])
    settings = xmltools.Settings(rules={"annotation-differs": "warning"})
    found = xmltools.reconcile("gas", settings=settings)
    assert (len(found.findings), found.disagrees) == (1, False)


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
        4,
        [
            f"awaited purchases of {WEEK}: no invoice is here; "
            "fetch it with `mibgas billing` once it is issued",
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
def test_half_a_cent_in_the_annotations_hides_no_cent_in_the_invoice(check, sales, net, code):
    session(0, trade(3, "S", 1, "0.125", 6, 7, product="GMAES"))
    bill("FVG_1", invoice(1, net))
    assert check("invoices", "--to", day(6))[0] == code


def test_a_month_is_invoiced_week_by_week(check, week):
    session(-2, trade(3, "S", 10, "20", 5, 8, product="GMAES"))
    bill("FVG_1", invoice(1, "3410.00"), invoice(2, "400.00", week=1))
    assert [line.split()[0] for line in check("invoices")[1]] == ["awaited", "agrees", "agrees"]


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
def test_corrections_are_applied(check, sales, correction, code, outcome):
    bill("FVG_1", invoice(1, "3000.00"))
    bill("correction", correction)
    found, (line,) = check("invoices")
    assert (found, line.split()[0], "invoices 1 and 2" in line) == (code, outcome, True)


def test_a_correction_for_one_gas_day_joins_its_invoice(check, sales):
    bill("FVG_1", invoice(1, "3000.00"))
    correction = facturae(invoice(2, "10.00", corrects=1))
    save("FVG_2.xml", signed_at(edited(correction, f"<EndDate>{day(6)}", f"<EndDate>{day(0)}")))
    code, (line,) = check("invoices")
    assert (code, line) == (0, f"agrees sales of {WEEK}: invoices 2 and 1")


def test_a_correction_does_not_join_another_weeks_invoice_of_that_number(check, week):
    bill("FVG_1", invoice(1, "3010.00"))
    bill("FVG_2", invoice(2, "10.00", corrects=1, week=52))
    assert f"agrees sales of {WEEK}: invoice 1" in check("invoices")[1]


def test_a_correction_without_its_invoice_awaits_it(check, sales):
    bill("FVG_2", invoice(2, "10.00", corrects=1))
    code, (line,) = check("invoices")
    assert (code, line.startswith("awaited sales"), "is corrected by" in line) == (4, True, True)


def test_a_copy_counts_once_and_another_invoice_of_that_number_is_an_error(check, sales):
    bill("FVG_1", invoice(1, "3010.00"))
    bill("FVG_1~copy", invoice(1, "3010.00"))
    assert check("invoices")[0] == 0
    bill("FVG_1~copy", invoice(1, "3011.00"))
    code, (line, _) = check("invoices")
    assert (code, line.startswith("disagrees FVG_1~copy.xml: is the same file as")) == (1, True)
    bill("FVG_1~copy", invoice(1, "3011.00"), invoice(2, "0.00"))
    code, (line, _) = check("invoices")
    assert (code, line.startswith("disagrees FVG_1~copy.xml: is the same file as")) == (1, True)
    bill("FVG_1~copy", invoice(1, "3011.00"), buyer="Gas Sur")
    code, (line, _) = check("invoices")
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
    bill("FVG_2", invoice(2, "3010.00"))
    code, (line, *_) = check("invoices")
    assert (code, line.startswith(expected)) == (0 if "agrees" in expected else 4, True)


@pytest.mark.parametrize(
    ("weeks", "currency", "said"), [(0, "USD", "is in USD"), (None, "EUR", "states no period")]
)
def test_a_gas_invoice_that_cannot_be_compared_is_in_doubt(check, week, weeks, currency, said):
    save("FVG_1.xml", edited(facturae(invoice(1, "3010.00", week=weeks)), "EUR", currency))
    code, (line, *_) = check("invoices", "--from", day(0), "--to", day(6))
    assert (code, line.startswith("in-doubt invoice 1"), said in line) == (4, True, True)


def test_totals_that_do_not_add_up_disagree(check, week):
    save("FVG_1.xml", signed_at(edited(facturae(invoice(1, "3010.00")), ">2</Q", ">3</Q")))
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


def test_an_invoice_of_a_week_without_any_session_is_in_doubt(check):
    session(7)
    bill("FVG_1", invoice(1, "3010.01"))
    code, (line,) = check("invoices")
    assert code == 4
    assert line.startswith(f"in-doubt sales of {WEEK}: 3010.01 EUR in invoice 1, but 0.00 in")


def test_an_invoice_is_due_for_a_trade_though_no_annotation_is_here(check):
    results("Transaction", -1, [SALE, PURCHASE])
    bill("FVG_1", invoice(1, "3010.00"))
    code, lines = check("invoices")
    assert (code, [line.split()[0] for line in lines]) == (4, ["awaited", "not-checked"])


def test_without_any_invoice_none_is_awaited(check, week):
    assert check("invoices") == (0, ["not-checked all weeks: no invoice is here"])


def test_an_unsigned_invoice_is_in_doubt_unless_it_is_an_error(run, check, sales):
    save("FVG_1.xml", facturae(invoice(1, "3010.00")))
    code, (line, _) = check("invoices")
    assert (code, line.startswith("in-doubt FVG_1.xml: it is not signed")) == (4, True)
    assert check("invoices", "--from", day(7), "--to", day(7)) == (0, [])
    Path("ca.pem").write_bytes(Authority().root.certificate.public_bytes(Encoding.PEM))
    found = xmltools.reconcile("gas", invoice_ca="ca.pem")
    assert ([each.rule for each in found.findings], found.in_doubt) == (["untrusted-signer"], False)


@pytest.mark.parametrize("state", [each for each in Signature if each is not Signature.VALID])
def test_every_state_of_a_signature_but_valid_is_in_doubt(state):
    message = xmltools.read(facturae(invoice(1, "3010.00"))).model_copy(update={"signature": state})
    inquiry = Inquiry(xmltools.Settings(), datetime.now(UTC), [Checked("FVG.xml", [], message)])
    assert next(check_invoices(inquiry, {})).outcome == "in-doubt"


EARLIER, LATER = "2027-04-13T10:00:00Z", "2027-04-14T09:00:00+02:00"


@pytest.mark.parametrize(
    ("first", "corrected", "code"),
    [
        (("FVG_1", EARLIER), ("FVG_1~0a1b2c3d", LATER), 0),
        (("FVG_1~0a1b2c3d", EARLIER), ("FVG_1", LATER), 0),
        (("FVG_1~ffffffff", EARLIER), ("FVG_1~00000000", LATER), 0),
        (("FVG_1", EARLIER), ("FVG_1~0a1b2c3d", EARLIER), 0),
        (("FVG_1", None), ("FVG_1~0a1b2c3d", LATER), 0),
        (("FVG_1", EARLIER), ("FVG_1~0a1b2c3d", None), 4),
    ],
)
def test_of_a_corrected_file_the_later_counts(run, check, sales, first, corrected, code):
    for (name, time), net in ((first, "3000.00"), (corrected, "3010.00")):
        data = facturae(invoice(1, net))
        save(f"billing/{name}.xml", signed_at(data, time) if time else data)
    found, (*_, line) = check("invoices")
    assert (found, line) == (code, f"agrees sales of {WEEK}: invoice 1")
    assert [row["net"] for row in xmltools.rows("gas/billing", "mibgas-invoice")] == [3010]
    assert len(xmltools.rows("gas/billing", "mibgas-invoice", all_versions=True)) == 2


def test_read_refuses_two_files_of_one_invoice_whose_order_is_unknown():
    save("a.xml", facturae(invoice(1, "3000.00")))
    bill("b", invoice(1, "3010.00"))
    with pytest.raises(xmltools.InvalidMessage, match="nothing shows which is the later"):
        xmltools.rows("gas", "mibgas-invoice")
    lowered = xmltools.Settings(rules={"invoice-twice": "off"})
    assert len(xmltools.rows("gas", "mibgas-invoice", settings=lowered)) == 2


def test_a_later_invoice_to_another_buyer_replaces_nothing():
    save("a.xml", signed_at(facturae(invoice(1, "3000.00")), EARLIER))
    save("b.xml", signed_at(facturae(invoice(1, "3010.00"), buyer="Gas Sur"), LATER))
    assert [row["net"] for row in xmltools.rows("gas", "mibgas-invoice")] == [3000, 3010]


def test_an_unsigned_copy_of_a_signed_invoice_is_left_out(check, sales):
    save("FVG_1.xml", facturae(invoice(1, "3010.00")))
    bill("FVG_1", invoice(1, "3010.00"))
    assert check("invoices") == (0, [f"agrees sales of {WEEK}: invoice 1"])


@pytest.mark.parametrize(("tax", "code"), [("632.10", 0), ("632.11", 1), ("0.00", 1)])
def test_the_tax_is_compared(check, sales, tax, code):
    bill("FVG_1", invoice(1, "3010.00", tax=tax))
    found, (line,) = check("invoices")
    said = f"{tax} EUR of tax in invoice 1, but 632.10 in the annotations"
    assert (found, said in line) == (code, bool(code))


@pytest.mark.parametrize(("tax", "code"), [("632.12", 0), ("632.10", 0), ("632.13", 1)])
def test_the_tax_may_differ_by_what_the_annotations_rounded(check, sales, tax, code):
    session(0, *(trade(number, "S", 1, "0.03", 1) for number in (3, 4, 5, 6)))
    bill("FVG_1", invoice(1, "3010.12", tax=Decimal(tax) + Decimal("0.04")))
    assert check("invoices")[0] == code


@pytest.fixture
def accounts(sales):
    """Sales of 3010.00 for one registry account, and of 200.00 for another."""
    session(0, trade(3, "S", 10, "20", 1, account="OTHER"))


@pytest.mark.parametrize(
    ("invoices", "code", "said"),
    [
        ([invoice(1, "200.00"), invoice(2, "3010.00")], 0, "invoices 1 and 2"),
        ([invoice(1, "200.00"), invoice(2, "3010.00"), invoice(3, "0.00")], 0, "1, 2 and 3"),
        ([invoice(1, "300.00"), invoice(2, "2910.00")], 1, "no registry account fits 300.00"),
        ([invoice(1, "3210.00")], 1, "the annotations have 3010.00 for REG and 200.00 for OTHER"),
        ([invoice(1, "3010.00")], 4, "no invoice for the 200.00 EUR of account OTHER"),
        ([invoice(1, "3010.00"), invoice(2, "201.00")], 1, "a difference of 1.00"),
        (
            [invoice(1, "3010.00", tax="632.00"), invoice(2, "200.00", tax="42.10")],
            1,
            "42.10 EUR of tax in invoice 2, but 42.00",
        ),
        (
            [
                invoice(4, "-40.00", corrects=3),
                *(invoice(1, "300.00"), invoice(2, "3010.00"), invoice(3, "-60.00", corrects=1)),
            ],
            0,
            "invoices 4, 1, 2 and 3",
        ),
        (
            [invoice(1, "300.00"), invoice(2, "3010.00"), invoice(3, "-100.00", corrects=2)],
            1,
            "2910.00 EUR in invoices 2 and 3",
        ),
    ],
)
def test_each_invoice_fits_one_registry_account(check, accounts, invoices, code, said):
    bill("FVG_1", *invoices)
    found, (line, *_) = check("invoices")
    assert (found, said in line) == (code, True)


@pytest.mark.parametrize(
    ("rule", "invoices"),
    [
        ("account-differs", [invoice(1, "3210.00")]),
        ("tax-differs", [invoice(1, "3010.00"), invoice(2, "200.00", tax=0)]),
        ("invoice-differs", [invoice(1, "3010.00"), invoice(2, "201.00")]),
    ],
)
def test_an_error_about_invoices_can_be_lowered(accounts, rule, invoices):
    bill("FVG_1", *invoices)
    found = xmltools.reconcile("gas", settings=xmltools.Settings(rules={rule: "warning"}))
    assert ([each.rule for each in found.findings], found.disagrees) == ([rule], False)


@pytest.mark.parametrize(
    ("invoices", "account"),
    [
        ([invoice(1, "3010.00"), invoice(2, "200.00")], "OTHER, REG"),
        ([invoice(1, "3010.00")], "OTHER"),
        ([invoice(1, "3010.00"), invoice(2, "201.00")], "OTHER"),
        ([invoice(1, "3010.00", tax=0), invoice(2, "200.00")], "REG"),
        ([invoice(1, "3210.00")], "OTHER, REG"),
    ],
)
def test_a_weeks_row_names_the_registry_accounts_that_it_is_about(accounts, invoices, account):
    bill("FVG_1", *invoices)
    found = xmltools.reconcile("gas")
    (row,) = (row for row in found.rows if row["check"] == "invoices")
    assert row["registry_account"] == account
    assert all(each.message.endswith(f"(registry account {account})") for each in found.findings)


def test_the_printed_table_lists_what_needs_attention_and_files_have_all_rows(run, accounts):
    bill("FVG_1", invoice(1, "3010.00"), invoice(2, "201.00"))
    found = xmltools.reconcile("gas")
    agreeing = [row for row in found.rows if row["outcome"] == "agrees"]
    assert agreeing and found.attention == [row for row in found.rows if row not in agreeing]

    printed = run("reconcile", "gas")
    _, *lines, count = printed.stdout.splitlines()
    assert (printed.exit_code, len(lines)) == (1, len(found.attention))
    assert "a difference of 1.00" in lines[0] and lines[0].endswith("OTHER")
    assert count == f"{len(agreeing)} other rows need no attention (--all lists all)"

    assert run("reconcile", "gas", "-o", "all.txt").exit_code == 1
    for text in (
        run("reconcile", "gas", "--all").stdout,
        run("reconcile", "gas", "--format", "csv").stdout,
        Path("all.txt").read_text(),
    ):
        assert len(text.splitlines()) == 1 + len(found.rows)


def test_other_days_are_left_out(check, week):
    bill("FVG_1", invoice(1, "1.00"))
    save("1_submission_a.xml", report())
    assert check("invoices", "--from", day(6))[0] == 1
    assert check("invoices", "--from", day(7)) == (0, [])
