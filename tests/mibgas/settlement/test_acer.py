"""Reading ACER's reports and receipts."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest
from lxml import etree

import xmltools
from tests.mibgas.settlement.specimens import edited, receipt, rejection, report

pytestmark = pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")
TERMS = "record participant side contract price quantity unit action"


def rows(data, kind, names):
    found = xmltools.rows(xmltools.read(data), kind)
    return [tuple(row[name] for name in names.split()) for row in found]


@pytest.mark.parametrize("version", [2, 3])
def test_orders_and_trades(version):
    data = report(version)
    assert xmltools.validate(data) == []
    assert rows(data, "remit-order", f"{TERMS} order_id") == [
        (1, "A0000001X.ES", "sell", "GDAES_Tu270406", None, 50, "MWh/d", "cancel", "007")
    ]
    assert rows(data, "remit-trade", f"{TERMS} uti time") == [
        (
            *(2, "00000000000000000042", "buy", "GMAES_2705", Decimal("31.125"), 120, "MWh/d"),
            *("new", "UTI9", datetime(2027, 4, 5, 10, tzinfo=UTC)),
        )
    ]


@pytest.mark.parametrize(
    ("prices", "price", "rules"), [((30, 30), 30, []), ((30, 31), None, ["terms-by-interval"])]
)
def test_a_price_by_interval_is_shown_only_if_there_is_one(prices, price, rules):
    intervals = "".join(
        f"<priceIntervalQuantityDetails><priceTimeIntervalQuantity><value>{each}</value>"
        "<currency>EUR</currency></priceTimeIntervalQuantity></priceIntervalQuantityDetails>"
        for each in prices
    )
    data = edited(report(), "<actionType>C", f"{intervals}<actionType>C")
    assert rows(data, "remit-order", "price quantity") == [(price, 50)]
    assert [finding.rule for finding in xmltools.validate(data)] == rules


def test_acers_own_examples(shared):
    """Against the same values picked by XPath."""
    trades = 0
    for path in (shared / "outside" / "remit").glob("EXAMPLE*.xml"):
        for sort, column, name in (("Trade", "uti", "Transaction"), ("Order", "order_id", "Order")):
            records = etree.parse(path).findall(f".//{{*}}{sort}Report")
            expected = [
                (
                    int(each.findtext("{*}RecordSeqNumber")),
                    each.findtext("{*}idOfMarketParticipant/*"),
                    {"B": "buy", "S": "sell"}[each.findtext("{*}buySellIndicator")],
                    each.findtext("{*}contractInfo//{*}contractId"),
                    each.findtext(f"*/{{*}}unique{name}Identifier"),
                )
                for each in records
            ]
            found = rows(
                path, f"remit-{sort.lower()}", f"record participant side contract {column}"
            )
            assert found == expected
            trades += len(found) * (sort == "Trade")
    assert trades == 17
    gas = shared / "outside" / "remit" / "EXAMPLE.0310.xml"
    assert (
        rows(gas, "remit-trade", "price quantity unit energy amount")
        == [
            (42, 10, "MW", 7440, 312480),
            (20, 20, "MW", 14880, 297600),
        ]
        * 2
    )


ACCEPTED = "<logicalRecordIdentifier>1</logicalRecordIdentifier><status>Accepted</status>"
GOOD, BAD = ("1", "accepted", None, None), ("2", "rejected", "R7", "Unknown zone: 21Y")
NESTED = rejection(2).replace("<errorCode>", "<e><errorCode>") + "</e>"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (ACCEPTED, [GOOD]),
        (f"<a><b>{ACCEPTED}</b><b>{rejection(2)}</b></a>", [GOOD, BAD]),
        (f'<b xmlns="">{ACCEPTED}</b><b>{NESTED}</b>', [GOOD, BAD]),
        (f"<status>Accepted</status><b>{rejection(2)}</b>", [(None, "accepted", None, None), BAD]),
        (
            f"<b>{rejection(2)}</b><errorCode>F1</errorCode><status>Rejected_Technical</status>",
            [BAD, (None, "rejected", "F1", None)],
        ),
    ],
)
def test_a_receipts_values_are_found_however_they_are_nested(content, expected):
    assert xmltools.validate(receipt(content)) == []
    assert rows(receipt(content), "remit-receipt", "record status code text") == expected


@pytest.mark.parametrize(
    ("content", "statuses", "said"),
    [
        ("", ["unknown"], "it found no status;"),
        ("<result>OK</result>", ["unknown"], "it found no status;"),
        (f'{ACCEPTED}<b state="Rejected_Content"/>', ["accepted", "unknown"], "beside an error"),
        ("<status> </status>", ["unknown"], "it found no status;"),
        ("<status>Pending</status>", ["unknown"], 'the status "Pending"'),
        (f"{ACCEPTED}<b><errorCode>R7</errorCode></b>", ["unknown"], "beside an error"),
        (ACCEPTED + rejection(2), ["unknown", "accepted", "rejected"], "no status for record 1; 2"),
    ],
)
def test_a_receipt_that_is_not_understood_says_so(content, statuses, said):
    (finding,) = xmltools.validate(receipt(content))
    assert (finding.rule, said in finding.message) == ("unknown-receipt", True)
    assert [status for (status,) in rows(receipt(content), "remit-receipt", "status")] == statuses
