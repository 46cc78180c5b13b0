"""A month from the sandbox, with the faults that a test can script."""

from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree

import xmltools
from tests.mibgas.settlement.specimens import xmlsec1

MARCH = date(2027, 3, 1), date(2027, 3, 31)
MONDAY, WEDNESDAY, SUNDAY = (date(2027, 3, day) for day in (29, 31, 28))


@pytest.fixture
def reconciled(run, sandbox, gas):
    """Syncs, and gives the exit code and messages of `reconcile` for the rest of March."""

    def reconciled(since=SUNDAY):
        sandbox.advance(timedelta(minutes=5))
        gas.sync("gas", since=since, remit=True)
        days = ["--from", since + timedelta(days=1), "--to", MARCH[1]]
        result = run("reconcile", "gas", *days, "--invoice-ca", sandbox.folder / "ca.pem")
        return result.exit_code, result.stderr

    return reconciled


def test_a_month_reconciles(run, sandbox, reconciled):
    terms = {"side": "buy", "price": "30.125", "quantity": 15}
    sandbox.settlement.add_trade(date(2027, 2, 28), "GMAES_2703", *MARCH, **terms)
    code, said = reconciled(since=date(2027, 2, 28))
    # 32 sessions, 5 weeks of each side, 31 reports and their receipts. The fee is not gas.
    assert (code, said.splitlines()[-1]) == (0, "105 checks of MIBGAS: 104 agrees, 1 not-checked")
    # Today's submission has no receipt yet.
    assert run("reconcile", "gas").exit_code == 4
    position = xmltools.position("gas", first=MONDAY, last=date(2027, 4, 4))
    invoices = xmltools.rows(
        sorted(Path("gas/billing").glob("F?G_20270405*.XML")), "mibgas-invoice"
    )
    purchases, sales = (row["net"] for row in invoices)
    assert abs(sum(row["eur"] for row in position.rows) - (sales - purchases)) <= Decimal("0.005")
    assert not position.in_doubt


def test_one_cent_is_found_and_a_corrective_invoice_settles_it(sandbox, reconciled):
    sandbox.settlement.misstate_invoice(WEDNESDAY, "sell")
    code, said = reconciled()
    assert code == 1
    assert "error invoice-differs: sales of 2027-03-29 to 2027-04-04" in said
    assert "a difference of 0.01 (registry account AGE1_REG)\n" in said
    name = sandbox.settlement.correct_invoice(WEDNESDAY, "sell")
    assert reconciled()[0] == 0
    (row,) = xmltools.rows(f"gas/billing/{name}.XML", "mibgas-invoice")
    assert (row["net"], row["corrects"]) == (Decimal("-0.01"), "202713")


def test_a_missing_annotation_and_a_rejected_record_are_named(sandbox, reconciled):
    trade = sandbox.settlement.omit_annotation(MONDAY)
    sandbox.settlement.reject_record(WEDNESDAY, 2, "R9", "Unknown delivery point")
    code, said = reconciled()
    assert (code, said.count(" error ")) == (1, 2)
    assert f"error missing-annotation: trade {trade} of 2027-03-29" in said
    assert "record 2 (order 12703310001 or trade 22703310001): R9 Unknown delivery point" in said


def test_a_republished_session_is_named_until_its_invoices_are_corrected(sandbox, reconciled):
    assert reconciled()[0] == 0
    sandbox.republish("Transactions_", MONDAY)
    code, said = reconciled()
    assert (code, "the trades are at version 2 and the annotations at 1" in said) == (4, True)
    sandbox.republish("Annotations_", MONDAY)
    code, said = reconciled()
    assert code == 1
    assert "session 2027-03-29 was published again, as version 2 on 2027-04-07" in said
    for side in ("buy", "sell"):
        sandbox.settlement.correct_invoice(MONDAY, side)
    code, said = reconciled()
    assert (code, said.count("unreported-trade")) == (4, 2)
    sandbox.advance(timedelta(days=2))
    assert reconciled()[0] == 0


def test_a_rejected_record_is_settled_once_it_is_reported_again(sandbox, reconciled):
    sandbox.settlement.reject_record(WEDNESDAY, 2)
    assert reconciled()[0] == 1
    sandbox.settlement.report_again(WEDNESDAY, 2)
    sandbox.advance(timedelta(days=1))
    assert reconciled()[0] == 1
    sandbox.advance(timedelta(days=1))
    assert reconciled()[0] == 0


def test_an_altered_invoice_fails_the_month(reconciled):
    reconciled()
    path = Path("gas/billing/FVG_20270405_AGE1.XML")
    path.write_bytes(path.read_bytes().replace(b"Madrid", b"Madrit"))
    code, said = reconciled()
    assert (code, "FVG_20270405_AGE1.XML:2: error invalid-signature" in said) == (1, True)
    rows = xmltools.reconcile("gas").rows
    assert [row["subject"] for row in rows if row["outcome"] == "disagrees"] == [path.name]


@pytest.fixture
def downloads(sandbox, gas):
    """Weekly invoices, the fee, a corrective invoice, and a report with a monthly product."""
    may = date(2027, 5, 1), date(2027, 5, 31)
    sandbox.settlement.add_trade(WEDNESDAY, "GMAES_2705", *may, side="sell", price=30, quantity=5)
    sandbox.settlement.correct_invoice(MONDAY, "buy")
    gas.billing("2027-04-01", "2027-04-07", "billing")
    gas.remit("2027-04-01", "2027-04-01", "remit")
    invoices = sorted(Path("billing").glob("*.XML"))
    assert len(invoices) == 4
    return invoices, next(Path("remit").glob("*submission*"))


def test_its_invoices_and_reports_pass_the_official_schemas(shared, downloads):
    invoices, report = downloads
    folder = shared / "outside"
    facturae = etree.parse(folder / "facturae" / "Facturaev3_2_2.xsd")
    facturae.find("{*}import").set("schemaLocation", "xmldsig-core-schema.xsd")
    schema = etree.XMLSchema(facturae)
    for path in invoices:
        schema.assertValid(etree.parse(path))
    etree.XMLSchema(file=folder / "remit" / "Table1_V2.xsd").assertValid(etree.parse(report))
    as_version_3 = report.read_bytes().replace(b"Table1_V2", b"Table1_V3")
    etree.XMLSchema(file=folder / "remit" / "REMITTable1_V3.xsd").assertValid(
        etree.XML(as_version_3)
    )


def test_xmlsec1_verifies_its_invoices_and_not_one_changed_letter(sandbox, downloads):
    def verifies(path):
        return xmlsec1("--verify", "--trusted-pem", sandbox.folder / "ca.pem", path).returncode == 0

    invoices, _ = downloads
    assert [(verifies(path), xmltools.validate(path)) for path in invoices] == [(True, [])] * 4
    invoices[0].write_bytes(invoices[0].read_bytes().replace(b"Madrid", b"Madrit"))
    assert not verifies(invoices[0])


def test_a_script_that_cannot_work_is_refused(sandbox, gas):
    gas.billing("2027-04-05", "2027-04-05", "billing")
    scripts = sandbox.settlement
    for call, message in (
        (lambda: scripts.misstate_invoice(MONDAY, "sale"), "buy or sell"),
        (lambda: scripts.misstate_invoice(SUNDAY, "sell", 0.01), "float"),
        (lambda: scripts.misstate_invoice(MONDAY, "sell"), "fetched already"),
        (lambda: scripts.reject_record(MONDAY, 5), "records 1 to 4"),
        (lambda: scripts.report_again(date(2027, 4, 7)), "not reported until 2027-04-08"),
        (lambda: scripts.correct_invoice(date(2027, 4, 6), "buy"), "until 2027-04-12"),
    ):
        with pytest.raises(xmltools.UsageError, match=message):
            call()
