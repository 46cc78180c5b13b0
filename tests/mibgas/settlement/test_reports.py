"""ACER's reports against the trades, and its receipts against the reports."""

from datetime import date
from decimal import Decimal

import pytest

import xmltools
from tests.mibgas.settlement.specimens import (
    day,
    edited,
    receipt,
    rejection,
    report,
    save,
    session,
    trade,
)

pytestmark = pytest.mark.usefixtures("before_the_specimens")
SALE, PURCHASE = trade(1, "S", 100, "30.10", 1), trade(2, "B", 10, "31", 1)
LACKS = "in-doubt submission 4: its receipt has no result for"


def verdicts(*accepted, rejected=()):
    name = "logicalRecordIdentifier"
    items = [f"<{name}>{number}</{name}><status>Accepted</status>" for number in accepted]
    return "".join(f"<item>{each}</item>" for each in [*items, *map(rejection, rejected)])


def submit(number, *trades, answer=None):
    """A report with these trades, and a receipt that accepts them unless another is given."""
    records = ""
    for position, given in enumerate(trades, 1):
        terms = {"time": "2027-04-05T09:00:00Z", "unit": "MWh/d", "action": "N"} | given
        uti = f"<uniqueTransactionIdentifier>UTI{terms['id']}</uniqueTransactionIdentifier>"
        records += f"""<TradeReport><RecordSeqNumber>{position}</RecordSeqNumber>
          <idOfMarketParticipant><ace>A0000001X.ES</ace></idOfMarketParticipant>
          <buySellIndicator>{terms["side"]}</buySellIndicator>
          <contractInfo><contractId>{terms["product"]}</contractId></contractInfo>
          <transactionTime>{terms["time"]}</transactionTime>
          <uniqueTransactionIdentifier>{uti}</uniqueTransactionIdentifier>
          <priceDetails><price>{terms["price"]}</price>
            <priceCurrency>EUR</priceCurrency></priceDetails>
          <quantity><value>{terms["quantity"]}</value><unit>{terms["unit"]}</unit></quantity>
          <actionType>{terms["action"]}</actionType></TradeReport>"""
    namespace = "http://www.acer.europa.eu/REMIT/REMITTable1_V2.xsd"
    text = f'<REMITTable1 xmlns="{namespace}"><TradeList>{records}</TradeList></REMITTable1>'
    save(f"{number}_submission_a.xml", text.encode())
    answer = answer or verdicts(*range(1, len(trades) + 1))
    save(f"{number + 1}_receipt_for_{number}_b.xml", receipt(answer))


@pytest.mark.parametrize(
    ("reported", "code", "said"),
    [
        ([PURCHASE, SALE | {"price": "30.100"}], 0, "agrees session 2027-04-05: 2 trades reported"),
        ([PURCHASE, SALE | {"time": "2027-04-04T22:30:00Z"}], 0, "agrees"),
        ([PURCHASE], 4, "awaited trade 1 of 2027-04-05: it is in no report to ACER (sell 100 MWh"),
        (
            [SALE | {"price": "30.11"}, PURCHASE],
            1,
            "is 30.1, but record 1 (UTI UTI1) reports 30.11",
        ),
        ([PURCHASE, SALE | {"side": "B"}], 1, "trade 1 of 2027-04-05: its side is sell, but"),
        ([PURCHASE, SALE | {"quantity": 10}], 1, "its quantity is 100, but"),
        ([PURCHASE, SALE | {"unit": "MW"}], 4, "has no single quantity in MWh/d"),
        ([PURCHASE, SALE, SALE | {"id": 3}], 1, "a trade that the session does not have"),
        ([PURCHASE, SALE, SALE], 1, "a trade that the session does not have"),
    ],
)
def test_each_trade_is_reported_once_and_on_its_terms(check, reported, code, said):
    session(0, SALE, PURCHASE)
    submit(4, *reported)
    found, (line,) = check("reports")
    assert (found, said in line) == (code, True)


def test_one_record_does_not_serve_two_equal_trades(check):
    session(0, SALE, SALE | {"id": 3})
    submit(4, SALE)
    code, (line,) = check("reports")
    assert (code, line.startswith("awaited trade 3")) == (4, True)


def test_a_record_counts_only_for_its_own_session_and_product(check):
    session(0, SALE, PURCHASE)
    session(1)
    submit(4, SALE | {"time": "2027-04-06T09:00:00Z"}, PURCHASE | {"product": "GMAES"})
    code, lines = check("reports")
    assert (code, [line.split()[0] for line in lines]) == (1, ["awaited"] * 2 + ["disagrees"] * 2)


def test_a_reported_session_without_its_trades_is_awaited(check):
    session(1)
    submit(4, SALE)
    code, (line,) = check("reports")
    assert (code, line.startswith("awaited session 2027-04-05")) == (4, True)
    assert check("reports", "--from", day(2)) == (0, [])


@pytest.mark.parametrize(
    ("action", "outcome"), [("M", "agrees"), ("N", "agrees"), ("E", "awaited")]
)
def test_a_later_record_of_a_uti_replaces_the_first(check, action, outcome):
    session(0, SALE)
    submit(8, SALE | {"price": "3.01"})
    later = {} if action == "N" else {"time": "2027-04-09T09:00:00Z"}
    submit(10, SALE | later | {"action": action})
    (line,) = check("reports")[1]
    assert line.split()[0] == outcome


def test_a_difference_shows_both_figures_and_can_be_lowered():
    session(0, SALE)
    submit(4, SALE | {"price": "30.11"})
    found = xmltools.reconcile("gas", settings=xmltools.Settings(rules={"report-differs": "off"}))
    (row,) = (row for row in found.rows if row["check"] == "reports")
    assert (row["expected"], row["found"]) == (Decimal("30.1"), Decimal("30.11"))
    assert not found.disagrees


def test_acers_own_example_is_not_taken_for_the_sessions_trades(check, shared):
    session(0, SALE)
    save("4_submission_a.xml", (shared / "outside/remit/EXAMPLE.0305.xml").read_bytes())
    code, lines = check("reports")
    assert (code, {line.split()[0] for line in lines}) == (4, {"awaited"})


REJECTED = verdicts(2, rejected=[1])


@pytest.mark.parametrize(
    ("answer", "number", "again", "code"),
    [
        (REJECTED, 10, [SALE], 0),
        (REJECTED, 10, [PURCHASE], 1),
        (REJECTED, 2, [SALE], 1),
        (verdicts(2), 10, [SALE], 0),
        ("<status>Rejected_Technical</status>", 10, [SALE, PURCHASE], 0),
        ("<status>Rejected_Technical</status>", 10, [SALE], 1),
    ],
)
def test_a_later_acceptance_of_the_same_uti_settles_a_fault(check, answer, number, again, code):
    session(0, SALE, PURCHASE)
    submit(4, SALE, PURCHASE, answer=answer)
    submit(number, *again)
    assert check("receipts")[0] == code


def test_a_second_report_settles_nothing_until_it_is_accepted(check):
    submit(4, SALE, PURCHASE, answer=REJECTED)
    submit(6, SALE, answer="<status>Accepted</status>")
    code, lines = check("receipts")
    assert (code, [line.split()[0] for line in lines]) == (1, ["disagrees", "in-doubt"])


@pytest.mark.parametrize(
    ("answer", "code"), [(verdicts(1, 1), 0), (verdicts(1), 4), (verdicts(1, rejected=[1]), 1)]
)
def test_an_order_and_a_trade_of_one_number_each_need_a_verdict(check, answer, code):
    save("4_submission_a.xml", edited(report(), "Number>2", "Number>1"))
    save("5_receipt_for_4_b.xml", receipt(answer))
    found, (line,) = check("receipts")
    assert (found, "record 1 (order 007 or trade UTI9)" in line) == (code, bool(code))


def test_a_receipts_submission_is_awaited_among_others(check):
    save("7_receipt_for_6_b.xml", receipt(verdicts(1)))
    assert check("receipts")[0] == 0
    submit(4, SALE)
    code, (_, line) = check("receipts")
    assert (code, line.startswith("awaited 7_receipt_for_6_b.xml")) == (4, True)


@pytest.mark.parametrize(("last", "is_awaited"), [(date(2027, 4, 4), False), (None, True)])
def test_an_absent_submission_does_not_concern_the_days_before_its_neighbour(
    check, last, is_awaited
):
    save("7_receipt_for_6_b.xml", receipt(verdicts(1)))
    submit(4, SALE)
    rules = [each.rule for each in xmltools.reconcile("gas", last=last).findings]
    assert ("missing-submission" in rules) is is_awaited


@pytest.mark.parametrize(
    ("name", "content", "code", "expected"),
    [
        ("9_receipt_for_4_b", verdicts(1, 2), 0, "agrees submission 4: 2 records"),
        ("9_receipt_for_5_b", verdicts(1, 2), 4, "awaited submission 4"),
        ("9_receipt_b", verdicts(1, 2), 4, "awaited submission 4"),
        ("9_receipt_for_4_b", verdicts("01", "002"), 0, "agrees submission 4"),
        ("9_receipt_for_4_b", "<status>Accepted</status>", 4, f"{LACKS} record 1 (order 007) and"),
        ("9_receipt_for_4_b", verdicts(1), 4, f"{LACKS} record 2 (trade UTI9)"),
        (
            "9_receipt_for_4_b",
            verdicts(1, 2, 3),
            4,
            "in-doubt submission 4: its receipt has a result for",
        ),
        ("9_receipt_for_4_b", "<ok/>", 4, "in-doubt submission 4: xmltools does not understand"),
        (
            "9_receipt_for_4_b",
            verdicts(1, rejected=[2]),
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
        save(name, receipt(verdicts(2, rejected=[1])))
    (line,) = check("receipts")[1]
    assert "record 1 (order 007)" in line
    assert len(xmltools.rows("gas", "remit-receipt")) == 2


def test_the_first_releases_receipts_are_all_listed_and_pair_once_fetched_again(check):
    for number in (4, 6):
        save(f"{number}_submission_a.xml", edited(report(), "UTI9", f"UTI{number}"))
        save(f"{number + 1}_receipt_b.xml", receipt(verdicts(1, rejected=[2])))
    code, lines = check("receipts")
    assert (code, [line.split()[0] for line in lines]) == (1, ["awaited"] * 2 + ["disagrees"] * 2)
    assert "whose names do not show their submission; run `mibgas remit`" in lines[0]
    save("5_receipt_for_4_b.xml", receipt(verdicts(1, rejected=[2])))
    assert [line.partition(":")[0] for line in check("receipts")[1]] == [
        "disagrees submission 4",
        "awaited submission 6",
        "disagrees 7_receipt_b.xml",
    ]
