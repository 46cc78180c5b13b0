"""Each rule of MTE with a message that breaks it, and the nearest one that does not."""

from tests.gme.rule_cases import (
    LIMITS,
    SOON,
    Case,
    check,
    check_all_rules_are_covered,
    each_of,
    sample,
)
from tests.gme.specimens import (
    AT,
    OTC,
    edited,
    otc_offer,
    verdicts,
)
from xmltools.gme import mte

CLOSING, DELIVERY = "mte/session-closing.xml", "mte/delivery.xml"
CASES = [
    sample("error undated-request: a request needs", OTC, ' MessageDate="2027-04-02"', ""),
    sample("error wrong-direction", OTC, "Request", "Response"),
    sample("warning wrong-receiver: the request is addressed to IDGME,", OTC, "IDGMEMTE", "IDGME"),
    sample("warning status-contradiction", "mte/ack.xml", "PartiallyAccepted", "Rejected"),
    Case("warning operator-not-sender", otc_offer(operator="OE3"), otc_offer()),
    Case("error zero-quantity", otc_offer(quantity=0), otc_offer(quantity=-1)),
    Case("error expiry-in-the-past", otc_offer(expiry=AT), otc_offer(expiry=SOON)),
    Case("error quantity-limit: 51 MW", otc_offer(quantity=-51), otc_offer(quantity=-50), LIMITS),
    Case("error price-limit: 501 is above", otc_offer(price=501), otc_offer(price=500), LIMITS),
    Case(
        'error unknown-product: "BL-Q-2028-05" is not a product',
        *(otc_offer(product=f"BL-Q-2028-0{n}") for n in (5, 4)),
    ),
    sample('warning unknown-product: "PL-D-2027-15"', "mte/match.xml", "PL-W", "PL-D"),
    sample("warning product-hours: BL-Y-2028 has 8784 hours, not 8760", CLOSING, "8784", "8760"),
    sample("warning product-hours: BL-M-2027-10 has 745 hours, not 744", CLOSING, "745", "744"),
    Case(
        "warning period-started: the delivery of BL-M-2027-04 started on 1 April 2027",
        *(otc_offer(product="BL-M-2027-04"), otc_offer(product="BL-W-2027-14")),
    ),
    Case("warning identical-offers", [otc_offer()] * 2, [otc_offer(), otc_offer(otc_code="b")]),
    Case(
        "warning incomplete-otc: this offer has no OTC code", otc_offer(otc_code=None), otc_offer()
    ),
    Case(
        "warning incomplete-otc: this offer has no counterp",
        otc_offer(counterparty=None),
        otc_offer(),
    ),
    Case(
        "warning own-counterparty: OE00001 is on both",
        otc_offer(counterparty="OE00001"),
        otc_offer(),
    ),
    sample("error transaction-code-twice", OTC, "OTC-0002", "OTC-0001"),
    Case(
        "warning interval-out-of-day: 30 October 2027 has 24 hours, so no hour 25",
        *(edited(DELIVERY, 'Ora="23"', f'Ora="{n}"') for n in (25, 0)),
    ),
]


@each_of(CASES)
def test_a_rule_is_broken_by_one_message_and_kept_by_the_other(case):
    check(case)


def test_every_rule_has_a_case_and_a_description():
    check_all_rules_are_covered("mte", CASES)


def test_an_empty_otc_element_is_told_what_it_lacks():
    data = edited(OTC, ' CodiceOTC="sample-code-1" OperatoreControparte="OE00002"', "")
    assert verdicts(data) == ["16 warning incomplete-otc"] * 2


def test_each_otc_offer_gets_a_code_of_its_own_unless_it_has_one():
    same = otc_offer()
    message = mte.request("OE00001", [same, same, otc_offer(transaction_code="MINE")])
    first, second, own = (part.transaction_code for part in message.transactions)
    assert (len(first), len({first, second, message.code}), own) == (32, 3, "MINE")
