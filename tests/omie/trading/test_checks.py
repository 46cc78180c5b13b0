from datetime import datetime, timedelta
from decimal import Decimal

import pytest

import xmltools
from tests.omie.support import NOW, PORTUGAL, SPAIN, message, order
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.requests import AboutZone
from xmltools.omie.trading import checks
from xmltools.sandbox.omie.market import Market
from xmltools.sandbox.omie.replies import answer
from xmltools.settings import Limits, Settings


def asked(kind, now=NOW):
    content = answer(Market(print, lambda: now), {}, "TRADER1", kind, AboutZone(zone=SPAIN))
    return message(kind, **({"limits": content} if isinstance(content, list) else content))


MARKET, USER, (AGENT,) = asked("MarketInfo"), asked("UserInfo"), asked("AgentOrderLimits").limits
CONTRACT = MARKET.contracts[4]


def problems(changes, contract=CONTRACT, **limits):
    settings = Settings(limits=Limits(**limits))
    bounds = checks.Bounds(contract, MARKET.products[0], AGENT, settings, NOW)
    return [
        (problem.field, problem.rule) for problem in checks.check_order(order(**changes), bounds)
    ]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"price": "-9999", "quantity": "0.1"}, []),
        ({"price": 0, "quantity": 400, "expiry": CONTRACT.trading_end}, []),
        ({"price": "40.005"}, [("price", "off-tick")]),
        ({"price": "40." + "0" * 35 + "1"}, [("price", "off-tick")]),
        ({"quantity": "5.25"}, [("quantity", "off-tick")]),
        ({"quantity": 0}, [("quantity", "out-of-range")]),
        ({"quantity": -5}, [("quantity", "out-of-range")]),
        ({"price": 10_000}, [("price", "out-of-range")]),
        ({"hidden_quantity": "395.1"}, [("quantity", "agent-limit")]),
        ({"hidden_quantity": 0}, [("hidden_quantity", "bad-iceberg")]),
        ({"hidden_quantity": 5, "execution": "ioc"}, [("execution", "bad-iceberg")]),
        ({"hidden_quantity": 5, "delta_price": 1}, [("delta_price", "iceberg-delta")]),
        ({"delta_price": -1}, [("delta_price", "bad-iceberg")]),
        ({"expiry": NOW}, [("expiry", "bad-expiry")]),
        ({"expiry": NOW + timedelta(minutes=7)}, [("expiry", "bad-expiry")]),
        ({"expiry": NOW + timedelta(days=1)}, [("expiry", "bad-expiry")]),
        ({"expiry": NOW + timedelta(minutes=5), "execution": "fok"}, [("expiry", "bad-expiry")]),
    ],
)
def test_an_order_is_held_against_its_product_and_the_agent(changes, expected):
    assert problems(changes) == expected


def test_the_users_own_limits_apply():
    found = problems({"hidden_quantity": 1}, max_quantity=5, min_price=41, units=["SOLAR1"])
    assert [rule for _, rule in found] == ["quantity-limit", "price-limit", "unknown-unit"]
    assert problems({}, max_price=39) == [("price", "price-limit")]


def test_the_contract_must_be_trading():
    closed = CONTRACT.model_copy(update={"state": "finished"})
    assert problems({}, closed) == [("contract_id", "contract-not-trading")]


@pytest.mark.parametrize(
    ("side", "price", "is_refused"),
    [("buy", 60, 0), ("buy", "60.01", 1), ("buy", -500, 0), ("sell", 40, 0), ("sell", "39.99", 1)],
)
def test_the_price_band_guards_the_direction_that_costs_money(side, price, is_refused):
    found = checks.check_price_band(order(side=side, price=price), Decimal(10), Decimal(50))
    assert len(list(found)) == is_refused


def test_the_unit_names_the_zone():
    assert checks.find_zone(order(unit="HYDRO1"), USER) == PORTUGAL
    assert checks.find_zone(order(zone=PORTUGAL), USER).rule == "wrong-zone"
    assert "did you mean SOLAR1?" in checks.find_zone(order(unit="SOLAR"), USER).message


def test_a_start_needs_its_resolution_and_must_agree_with_an_id():
    def find(**changes):
        terms = {"contract_id": None, "delivery_start": CONTRACT.delivery_start} | changes
        return checks.find_contract(order(**terms), MARKET.contracts)

    assert find(resolution="quarter") == find(contract_id=1005) == CONTRACT
    assert find().rule == "missing-resolution"
    assert find(resolution="hour").rule == find(contract_id=7).rule == "unknown-contract"
    assert find(contract_id=1006).rule == "conflicting-cells"


def test_the_two_quarters_of_one_name_in_autumn_are_told_apart():
    contracts = asked("MarketInfo", datetime.fromisoformat("2027-10-30T20:00Z")).contracts
    starts = (f"2027-10-31T02:15+0{offset}:00" for offset in (2, 1))
    first, second = (
        checks.find_contract(
            order(contract_id=None, delivery_start=s, resolution="quarter"), contracts
        )
        for s in starts
    )
    assert (first.name, first.contract_id + 4) == (second.name, second.contract_id)


def test_a_basket_is_whole_and_its_ids_differ():
    def rules(orders, basket):
        return [problem.rule for problem in checks.check_basket(orders, basket)]

    many = [order() for _ in range(101)]
    assert (rules(many, Basket.NONE), rules(many, Basket.VALID)) == ([], ["basket-too-large"])
    assert rules(many[:1], Basket.LINKED) == ["linked-not-fok"]
    assert rules(many[:1] * 2, Basket.NONE) == ["duplicate-id"]


@pytest.mark.parametrize(
    "changes",
    [{"price": 40.1}, {"side": "B"}, {"expiry": datetime(2027, 1, 1)}, {"prize": 1}, {"unit": " "}],
)
def test_a_wrong_value_in_an_order_names_its_field(changes):
    with pytest.raises(xmltools.InvalidMessage, match=f"^{next(iter(changes))}: error"):
        order(**changes)


@pytest.mark.parametrize("changes", [{"price": 50.5}, {"prise": 50}, {"side": "both"}])
def test_a_copy_of_an_order_is_checked_like_a_new_one(changes):
    with pytest.raises(xmltools.InvalidMessage, match=f"^{next(iter(changes))}: error"):
        order().model_copy(update=changes)
    assert order().model_copy(update={"price": "50.5"}).price == Decimal("50.5")
