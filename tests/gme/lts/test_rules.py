"""Each rule of LTS with a message that breaks it, and the nearest one that does not."""

from datetime import UTC, date, datetime

import pytest

import xmltools
from tests.gme.rule_cases import (
    LIMITS,
    SOON,
    Case,
    check,
    check_all_rules_are_covered,
    each_of,
    judged,
    sample,
)
from tests.gme.specimens import (
    ACK,
    AT,
    DAY,
    OFFERS,
    OTC,
    edited,
    findings,
    offer,
    request,
    verdicts,
)
from xmltools import Code, Settings
from xmltools.gme import lts

hour, quarter = lts.Interval.hour, lts.Interval.quarter
SPRING, AUTUMN = date(2028, 3, 26), date(2027, 10, 31)
REGISTER = {"units": {"UP_0012": {"zone": "NORD", "direction": "injection", "max_mw": 40}}}


def change(operation="edit", offer_id=700101, **values):
    return lts.OfferManagement(offer_id=offer_id, operation=operation, **values)


def program(number=10, **changes):
    values = {"operator": "OE00001", "flow_date": DAY, "unit": "UP_0012", "quantity": 0}
    values |= {"interval": hour(number), "direction": "injection"}
    return lts.Program(**values | changes)


def warranty(flow_date):
    return lts.AwardWarranty(operator="OE00001", trading_date=DAY, flow_date=flow_date, amount=1)


def basket(*parts, execution="none"):
    offers = [part for part in parts if isinstance(part, lts.Offer)]
    changes = [part for part in parts if part not in offers]
    return lts.OffersBasket(execution=execution, offers=offers, changes=changes)


def iceberg(side="sell", hidden=10, step=0):
    return offer(side=side, hidden_quantity=hidden, delta_price=step)


CASES = [
    sample("error wrong-direction: a request is marked as a Resp", OFFERS, "Request", "Response"),
    Case(
        "error wrong-direction: a request holds a reply",
        [offer(), lts.FunctionalAcknowledgement(status="accepted", position=1)],
        offer(),
    ),
    sample("warning wrong-receiver: the request is addressed to GME,", OFFERS, "IDGME", "GME"),
    sample(
        "warning status-contradiction: the message says accepted, but of its 4 answers 3 accept",
        *(ACK, "PartiallyAccepted", "Accepted"),
    ),
    sample(
        "warning status-contradiction: the message says rej", ACK, "PartiallyAccepted", "Reject"
    ),
    sample("warning status-contradiction: the message says partly", ACK, '"Rejected', '"Accepted'),
    sample("warning status-contradiction", "lts/refusal.xml", "Rejected", "Accepted"),
    Case(
        "warning operator-not-sender: the operator is OE2, but OE00001 sends",
        *(offer(operator="OE2"), offer()),
    ),
    Case("warning operator-not-sender", program(operator="OE2"), program()),
    Case("error zero-quantity: an offer needs", offer(quantity=0), offer(quantity="0.001")),
    Case("error zero-quantity: an offer needs", basket(offer(quantity=0)), program(quantity=0)),
    Case("error zero-quantity: an offer cannot be edited", change(quantity=0), change(price=0)),
    Case(
        "error expiry-in-the-past: the offer expires at 2027-04-02 15:30+02:00",
        *(offer(expiry=AT), offer(expiry=SOON)),
    ),
    Case(
        "error quantity-limit: 50.001 MW is above your limit of 50 MW",
        *(iceberg(hidden="47.501"), iceberg(hidden="47.5"), LIMITS),
    ),
    Case("error price-limit: 500.001 is above", offer(price="500.001"), offer(price=500), LIMITS),
    Case("error price-limit: -101 is below", change(price=-101), change(quantity=1), LIMITS),
    Case(
        "error price-limit: the market's price may be above your limit of 500",
        *(offer(side="buy", price=None), offer(price=None), {"max_price": 500}),
    ),
    Case(
        'error unknown-code: "V" is not a code for Purpose; expected P (buy) or S (sell)',
        *(offer(side=Code("V")), offer(side="buy")),
    ),
    Case(
        'error unknown-code: "HH" is not a code for Interval',
        program(interval=lts.Interval(number=1, resolution=Code("HH"))),
        program(interval=quarter(1)),
    ),
    Case('error unknown-code: "Kill"', change(Code("Kill")), change("hide")),
    Case('error unknown-code: "All"', basket(offer(), execution=Code("All")), basket(offer())),
    Case(
        "error interval-out-of-day: 26 March 2028 has 23 hours, so interval 24 does not exist",
        *(offer(flow_date=SPRING, interval=hour(n)) for n in (24, 23)),
    ),
    Case(
        "error interval-out-of-day: 31 October 2027 has 100 quarters",
        *(program(flow_date=AUTUMN, interval=quarter(n)) for n in (101, 100)),
    ),
    Case("error interval-out-of-day", offer(interval=hour(0)), offer(interval=hour(1))),
    Case(
        "warning period-started: quarter 63 started at 2027-04-02 15:30+02:00",
        *(program(flow_date=AT.date(), interval=quarter(n)) for n in (63, 64)),
    ),
    Case(
        "warning near-delivery: quarter 66 may be closed",
        *(offer(flow_date=AT.date(), interval=quarter(n)) for n in (66, 67)),
    ),
    Case(
        "error gate-closed: quarter 67 closed at 2027-04-02 15:30+02:00",
        *(offer(flow_date=AT.date(), interval=quarter(n)) for n in (67, 68)),
        settings={"lts": {"offer_gate_minutes": 60}},
    ),
    Case(
        'warning crossing-offers: this buy at 98.4 in "NORD" crosses your own sell at 98.4',
        *([offer(), offer(side="buy", price=price)] for price in ("98.4", "98.39")),
    ),
    Case(
        'error unit-zone: "SUD" is not the zone in [units.UP_0012], NORD',
        *(offer(unit="UP_0012", zone=zone) for zone in ("SUD", "NORD")),
        settings=REGISTER,
    ),
    Case(
        "error unit-direction: is withdrawal, but [units.UP_0012] allows only injection",
        *(program(quantity=1, direction=each) for each in ("withdrawal", "injection")),
        settings=REGISTER,
    ),
    Case(
        "error unit-margin: 40.001 MW is above the max_mw of 40 in [units.UP_0012]",
        *(program(quantity=mw) for mw in ("40.001", 40)),
        settings=REGISTER,
    ),
    Case(
        "warning identical-offers: this offer is identical to an earlier one (transactions[0])",
        [offer(), basket(offer(price="98.40"))],
        [offer(), offer(side="buy", price=1), offer(interval=quarter(10))],
    ),
    Case(
        "error offer-changed-twice: offer 700101 is already changed (transactions[0])",
        *([change(price=1), basket(change("revoke", n))] for n in (700101, 700102)),
    ),
    Case("error empty-edit: this edit changes nothing", change(), change(hidden_quantity=0)),
    Case(
        "error values-without-edit: revoke takes no price",
        change("revoke", price=0),
        change("revoke"),
    ),
    Case(
        "error values-without-edit: hide takes no quantity",
        change("hide", quantity=1),
        change("hide"),
    ),
    Case("error empty-basket: this basket holds no offer", basket(), basket(change("revoke"))),
    Case(
        "warning linked-without-fok",
        *(basket(offer(execution=each), execution="linked") for each in (None, "fok")),
    ),
    Case("warning price-out-of-range: 9999.001 EUR", offer(price="9999.001"), offer(price=9999)),
    Case("warning price-out-of-range: -10000 EUR", change(price=-10000), change(price=-9999)),
    Case("warning gtd-without-expiry", offer(mode="gtd"), offer(mode="gtd", expiry=SOON)),
    Case("warning iceberg-delta-sign", iceberg("buy", step=1), iceberg("buy", step=-1)),
    Case("warning iceberg-delta-sign", iceberg("sell", step=-1), iceberg("sell", step=1)),
    Case("warning empty-iceberg: this iceberg hides nothing", iceberg(hidden=0), iceberg()),
    Case("warning unlikely-offer-id: -5 does not", change("revoke", -5), change("revoke", 1)),
    Case("warning unlikely-offer-id: 0 does not", offer(offer_id=0), offer(offer_id=7)),
    Case(
        "warning flow-before-trading: delivery on 2 April 2027 is before trading on 3 April 2027",
        *(warranty(AT.date()), warranty(DAY)),
    ),
    Case(
        'warning unknown-zone: "NRD" is not a known zone; did you mean NORD?',
        *(offer(zone="NRD"), offer(zone="XGRE")),
    ),
    Case(
        'error unknown-unit: "UP_012" is not one of your units; did you mean UP_0012?',
        *(offer(unit="UP_012"), [offer(), program()], {"units": ["UP_0012"]}),
    ),
    Case('warning lower-case-unit: "up_1" is sent', program(unit="up_1"), program(unit="UP_1")),
    Case(
        "error program-twice: UP_0012 already has a program",
        [*map(program, range(1, 25)), program(quantity=1)],
        [*map(program, range(1, 25)), program(unit="UP_2")],
    ),
    Case(
        "error both-directions: UP_0012 has a program in the other direction too",
        [*map(program, range(1, 25)), program(direction="withdrawal", quantity=0)],
        [*map(program, range(1, 25)), program(direction="withdrawal", unit="UP_2")],
    ),
    Case(
        "error clock-change: the clocks go back on 31 October 2027, so the day has 25 hours",
        *([program(n, flow_date=AUTUMN) for n in range(1, end + 1)] for end in (24, 25)),
        rules={"program-gap": "off"},
    ),
    Case(
        "warning program-gap: UP_0012 has no program on 3 April 2027 for hour 5 and 23 to 24",
        [program(number) for number in range(1, 23) if number != 5],
        [program(number, flow_date=AT.date()) for number in range(17, 25)],
    ),
]


@each_of(CASES)
def test_a_rule_is_broken_by_one_message_and_kept_by_the_other(case):
    check(case)


def test_every_rule_has_a_case_and_a_description():
    check_all_rules_are_covered("lts", CASES)


def test_a_repeat_names_both_lines():
    assert findings(edited("lts/changes.xml", "700103", "700101")) == [
        "23 error offer-changed-twice: offer 700101 is already changed (line 14)"
    ]


def test_a_misspelt_value_does_not_make_an_edit_empty():
    edits = "<Qty>10</Qty>", "<Quantity>10</Quantity>", "<Price>0</Price>", ""
    assert verdicts(edited("lts/changes.xml", *edits)) == ["17 error unknown-element"]


@pytest.mark.parametrize(
    ("name", "edits", "verdict"),
    [
        (OFFERS, ["type=", "Type="], "32 error unknown-attribute"),
        (OTC, ["CodiceOTC", "CodiceOtc"], "16 error unknown-attribute"),
        (
            "lts/basket-edit.xml",
            ["<Offers>", "<Offerz>", "</Offers>", "</Offerz>"],
            "16 error unknown-element",
        ),
    ],
)
def test_a_misspelt_name_sets_off_no_rule(name, edits, verdict):
    assert verdicts(edited(name, *edits)) == [verdict]


def test_at_stands_in_for_the_time_of_the_message():
    assert verdicts(edited(OFFERS), at=datetime(2027, 4, 3, 7, 30, tzinfo=UTC)) == [
        "19 warning period-started",
        "32 warning near-delivery",
        "50 error expiry-in-the-past",
    ]


@pytest.mark.parametrize(
    ("level", "expected"),
    [("off", []), ("warning", ["22 warning zero-quantity"]), ("error", ["22 error zero-quantity"])],
)
def test_the_settings_set_a_rules_severity(level, expected):
    settings = Settings(rules={"zero-quantity": level})
    assert verdicts(edited(OFFERS, "12,5", "0"), settings=settings) == expected


def test_the_settings_cannot_lower_an_error_of_the_schema():
    settings = Settings(rules={"bad-value": "off"})
    assert verdicts(edited(OFFERS, "12,5", "12.5"), settings=settings) == ["22 error bad-value"]


def test_a_value_missing_from_the_first_offer_hides_no_unknown_code_in_the_next():
    data = xmltools.to_xml(request(offer(), offer(quantity=9)))
    data = data.replace(b"<Purpose>S</Purpose>", b"", 1).replace(b">S<", b">X<")
    assert [f.rule for f in xmltools.validate(data)] == ["missing-element", "unknown-code"]


def whole_day(interval, count, **changes):
    return [program(interval=interval(number), **changes) for number in range(1, count + 1)]


def test_a_quarter_within_an_hour_that_has_a_program_is_a_program_twice():
    hours = whole_day(hour, 24)
    assert judged([*hours, program(interval=quarter(70))]) == [
        "error program-twice: quarter 70 lies in hour 18, for which UP_0012 has a program too "
        "(transactions[17])"
    ]
    quarters = [program(interval=quarter(number)) for number in range(69, 73)]
    assert judged([*hours[:17], *quarters, *hours[18:]]) == []
    assert judged([*hours, program(interval=quarter(70), unit="UP_2")]) == []


def test_the_case_of_an_overlapping_program_gives_its_result(run, shared):
    sheet = shared / "cases/files/program-overlap.csv"
    result = run("build", "lts-program", sheet, "--operator=OE1", "--at=2027-10-28", "--dry-run")
    assert result.exit_code == 1
    assert ":26: error program-twice: interval: quarter 70 lies in hour 18" in result.stderr


def test_96_quarters_on_a_day_of_100_are_told_about_the_clock_change_once():
    units = [p for unit in "AB" for p in whole_day(quarter, 96, flow_date=AUTUMN, unit=unit)]
    assert [line for line in judged(units) if "program-gap" not in line] == [
        "error clock-change: the clocks go back on 31 October 2027, so the day has 100 quarters, "
        "but the programs end at 96; quarter 13 starts at 02:00 again, so all later values may be "
        "an hour early: add the repeated hour"
    ]
    assert quarter(13).start(AUTUMN) == datetime.fromisoformat("2027-10-31T02:00+01:00")
