"""Our orders, and the outcomes read from them, in orders of events that a broker rarely shows."""

import itertools
import pickle
from datetime import timedelta

import pytest

from tests.omie.support import NOW, SPAIN, message, private
from xmltools import omie
from xmltools.omie.live.own_orders import OwnOrders
from xmltools.omie.messages.requests import ModifyOrder, NewOrderEntry, Request
from xmltools.omie.trading.tracking import Cancelling, Placing, Replacing

TERMS = {"agent": "A", "zone": SPAIN, "unit": "RETAIL1", "contract_id": 1005, "side": "buy"}
DELETED = {"action": "UDEL", "status": "IACT"}


@pytest.fixture
def own():
    return OwnOrders()


def note(own, *orders):
    return [own.note_order(message("PrivateOrder", **each)).order for each in orders][-1]


def load(listing, meanwhile=lambda: None, **content):
    listing.begin(Request())
    meanwhile()
    listing.load(Request(), message(listing.message_type, **content))


def trade(number, buyer, quantity=5, price=40, contract=1005):
    sides = {"buyOrderID": buyer, "sellOrderID": 999, "timestamp": NOW}
    return {"tradeID": number, "contractID": contract, "qty": quantity, "prc": price, **sides}


def placing(own, **terms):
    intent = Placing(NewOrderEntry(**TERMS, price=40, quantity=5, **terms), "mine")
    intent.since = own.sequence
    return intent


def outcome(intent, own, *errors, is_alone=False):
    refusals = [message("ErrorResponse", **each) for each in errors]
    return intent.outcome(own, refusals, is_alone=is_alone)


def test_an_order_is_followed_across_its_ids_in_any_order_of_arrival():
    second = private(2, orderIDIni=1, orderIDOrig=1)
    third = private(3, orderIDIni=1, orderIDOrig=2)
    steps = [private(1), private(1, **DELETED), second, second | DELETED, third]
    for shuffled in itertools.permutations(steps):
        own = OwnOrders()
        note(own, *shuffled)
        assert [order.order_id for order in own.open_orders()] == [3]
        assert own.chain(1) is own.chain(2) is own.chain(3)


def test_a_list_closes_what_it_lacks_but_yields_to_newer_broadcasts(own):
    note(own, private(1), private(2))
    during = private(2, **DELETED), private(3)
    load(own.order_list, lambda: note(own, *during), orders={1005: [private(2), private(4)]})
    assert [order.order_id for order in own.open_orders()] == [3, 4]


def test_a_trade_is_ours_even_if_it_comes_before_its_order(own):
    update = message("TradeUpdate", contractID=1005, tradeList=[trade(7, 1), trade(8, 55)])
    own.note_trades(update)
    note(own, private(1))
    own.note_trades(update)
    assert [(fill.trade_id, fill.side) for fill in own.fills()] == [(7, "buy")]


def test_old_closed_orders_and_trades_are_forgotten(own):
    note(own, private(1, clientOrderID="old", **DELETED), private(2))
    load(own.trade_list, tradeList=[trade(7, 1)])
    own.forget(NOW + timedelta(seconds=1))
    assert (own.chain(1), own.named("old"), own.trades()) == (None, [], [])
    assert own.chain(2).is_open


def test_an_older_order_of_the_same_name_is_not_the_outcome(own):
    note(own, private(1, clientOrderID="mine"))
    intent = placing(own)
    note(own, private(2, clientOrderID="mine", orderIDIni=1))
    note(own, private(3, clientOrderID="mine", contractID=1006))
    assert outcome(intent, own) is None


def test_an_immediate_order_is_awaited_to_its_end(own):
    intent = placing(own, execution="ioc")
    note(own, private(clientOrderID="mine"))
    assert outcome(intent, own) is None
    note(own, private(clientOrderID="mine", action="SDEL", status="IACT", qty=2))
    assert (outcome(intent, own).status, outcome(intent, own).filled) == ("partly-filled", 3)


def test_a_deletion_with_nothing_left_is_not_taken_for_a_fill(own):
    intent = placing(own, execution="ioc")
    note(own, private(clientOrderID="mine", action="SDEL", status="IACT", qty=0))
    assert (outcome(intent, own).status, outcome(intent, own).filled) == ("cancelled", None)


def test_an_error_that_names_no_order_rejects_all_only_if_it_is_about_all(own):
    intent = placing(own)
    assert outcome(intent, own, {"errorCode": 107}).status == "rejected"
    assert outcome(intent, own, {"errorCode": 519}) is None
    assert outcome(intent, own, {"errorCode": 519}, is_alone=True).status == "rejected"
    assert outcome(intent, own, {"errorCode": 100, "clientOrderID": "other"}) is None


def test_the_deletion_that_begins_a_modification_settles_nothing(own):
    ids = {"order_id": 1, "xbid_id": 901, "revision": 1}
    intent = Replacing(ModifyOrder(**TERMS, **ids, price=41, quantity=5), note(own, private(1)))
    note(own, private(1, **DELETED))
    assert outcome(intent, own) is None
    note(own, private(2, orderIDIni=1, prc=41))
    assert outcome(intent, own).order_id == 2


@pytest.mark.parametrize(
    ("trades", "expected"),
    [
        ([], ("cancelled", 0, True)),
        ([trade(7, 1, 2)], ("cancelled", 2, True)),
        ([trade(7, 1, 2), trade(8, 1, 3)], ("filled", 5, False)),
        ([trade(7, 2)], None),
    ],
)
def test_an_order_that_left_the_list_is_judged_by_its_trades(own, trades, expected):
    intent = Cancelling(Request(), note(own, private(1)))
    load(own.order_list, orders={})
    assert outcome(intent, own) is None
    load(own.trade_list, tradeList=trades)
    found = outcome(intent, own)
    assert (found and (found.status, found.filled, found.succeeded)) == expected


def test_only_trades_that_fit_might_be_the_lost_order(own):
    note(own, private(1))
    load(own.trade_list, tradeList=[trade(1, 50)])
    intent = placing(own)
    unfit = [trade(2, 1), trade(3, 51, price=41), trade(4, 52, 6), trade(5, 53, contract=1006)]
    load(own.trade_list, tradeList=[trade(1, 50), *unfit, trade(6, 54, 2, 39)])
    error = pickle.loads(pickle.dumps(omie.OrdersUnknown([intent.unknown(own, "lost")])))
    assert ([each.trade_id for each in error.trades], error.references) == ([6], ("mine",))
    assert "mine: lost; it might be trade 6 (2 MW at 39)" in str(error)


@pytest.mark.parametrize("action", ["SDEL", "PEXE", "UADD"])
@pytest.mark.parametrize(
    ("traded", "expected"), [([3], ("partly-filled", 3)), ([3, 2], ("filled", 5))]
)
def test_an_ioc_that_ends_with_nothing_left_is_judged_by_its_trades(own, action, traded, expected):
    load(own.trade_list, tradeList=[])
    intent = placing(own, execution="ioc")
    end = {"action": action, "status": "IACT", "qty": 0, "execCondition": "IOC"}
    note(own, private(clientOrderID="mine", **end))
    assert outcome(intent, own).filled is None
    assert intent.is_in_doubt(outcome(intent, own))
    trades = [trade(number, 1, quantity) for number, quantity in enumerate(traded)]
    own.note_trades(message("TradeUpdate", contractID=1005, tradeList=trades))
    assert (outcome(intent, own).status, outcome(intent, own).filled) == expected


@pytest.mark.parametrize(
    ("action", "left", "expected"),
    [
        ("FEXE", 0, ("filled", 5)),
        ("SDEL", 2, ("partly-filled", 3)),
        ("UADD", 0, ("rejected", None)),
    ],
)
def test_an_error_on_an_order_neither_hides_nor_invents_a_trade(own, action, left, expected):
    intent = placing(own)
    note(own, private(clientOrderID="mine", action=action, status="IACT", qty=left, cdError="9"))
    assert (outcome(intent, own).status, outcome(intent, own).filled) == expected


def test_a_slice_with_a_new_xbid_id_is_newer_although_its_revision_starts_again():
    first = private(qty=1, hiddenQty=3, revisionNumberXBID=2, action="PEXE")
    second = private(qty=2, hiddenQty=1, ordrIdXBID=950, action="IADD")
    for steps in itertools.permutations([first, second]):
        assert note(OwnOrders(), *steps).xbid_id == 950
