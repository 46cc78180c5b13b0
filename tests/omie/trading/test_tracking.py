"""The ledger, and the outcomes read from it, in orders of events that a broker rarely shows."""

import itertools
import pickle
from datetime import timedelta

import pytest

from tests.omie.support import NOW, SPAIN, message, private
from xmltools import omie
from xmltools.omie.live.own_orders import Ledger
from xmltools.omie.messages.requests import ModifyOrder, NewOrderEntry, Request
from xmltools.omie.trading.tracking import Cancelling, Placing, Replacing

TERMS = {"agent": "A", "zone": SPAIN, "unit": "RETAIL1", "contract_id": 1005, "side": "buy"}
DELETED = {"action": "UDEL", "status": "IACT"}


@pytest.fixture
def ledger():
    return Ledger()


def note(ledger, *orders):
    return [ledger.note_order(message("PrivateOrder", **each)).order for each in orders][-1]


def load(listing, meanwhile=lambda: None, **content):
    listing.begin(Request())
    meanwhile()
    listing.load(Request(), message(listing.message_type, **content))


def trade(number, buyer, quantity=5, price=40, contract=1005):
    sides = {"buyOrderID": buyer, "sellOrderID": 999, "timestamp": NOW}
    return {"tradeID": number, "contractID": contract, "qty": quantity, "prc": price, **sides}


def placing(ledger, **terms):
    intent = Placing(NewOrderEntry(**TERMS, price=40, quantity=5, **terms), "mine")
    intent.since = ledger.mark
    return intent


def outcome(intent, ledger, *errors, is_alone=False):
    refusals = [message("ErrorResponse", **each) for each in errors]
    return intent.outcome(ledger, refusals, is_alone=is_alone)


def test_an_order_is_followed_across_its_ids_in_any_order_of_arrival():
    second = private(2, orderIDIni=1, orderIDOrig=1)
    third = private(3, orderIDIni=1, orderIDOrig=2)
    steps = [private(1), private(1, **DELETED), second, second | DELETED, third]
    for shuffled in itertools.permutations(steps):
        ledger = Ledger()
        note(ledger, *shuffled)
        assert [order.order_id for order in ledger.open_orders()] == [3]
        assert ledger.chain(1) is ledger.chain(2) is ledger.chain(3)


def test_a_list_closes_what_it_lacks_but_yields_to_newer_broadcasts(ledger):
    note(ledger, private(1), private(2))
    during = private(2, **DELETED), private(3)
    load(ledger.order_list, lambda: note(ledger, *during), orders={1005: [private(2), private(4)]})
    assert [order.order_id for order in ledger.open_orders()] == [3, 4]


def test_a_trade_is_ours_even_if_it_comes_before_its_order(ledger):
    update = message("TradeUpdate", contractID=1005, tradeList=[trade(7, 1), trade(8, 55)])
    ledger.note_trades(update)
    note(ledger, private(1))
    ledger.note_trades(update)
    assert [(fill.trade_id, fill.side) for fill in ledger.fills()] == [(7, "buy")]


def test_old_closed_orders_and_trades_are_forgotten(ledger):
    note(ledger, private(1, clientOrderID="old", **DELETED), private(2))
    load(ledger.trade_list, tradeList=[trade(7, 1)])
    ledger.forget(NOW + timedelta(seconds=1))
    assert (ledger.chain(1), ledger.named("old"), ledger.trades()) == (None, [], [])
    assert ledger.chain(2).is_open


def test_an_older_order_of_the_same_name_is_not_the_outcome(ledger):
    note(ledger, private(1, clientOrderID="mine"))
    intent = placing(ledger)
    note(ledger, private(2, clientOrderID="mine", orderIDIni=1))
    note(ledger, private(3, clientOrderID="mine", contractID=1006))
    assert outcome(intent, ledger) is None


def test_an_immediate_order_is_awaited_to_its_end(ledger):
    intent = placing(ledger, execution="ioc")
    note(ledger, private(clientOrderID="mine"))
    assert outcome(intent, ledger) is None
    note(ledger, private(clientOrderID="mine", action="SDEL", status="IACT", qty=2))
    assert (outcome(intent, ledger).status, outcome(intent, ledger).filled) == ("partly-filled", 3)


def test_a_deletion_with_nothing_left_is_not_taken_for_a_fill(ledger):
    intent = placing(ledger, execution="ioc")
    note(ledger, private(clientOrderID="mine", action="SDEL", status="IACT", qty=0))
    assert (outcome(intent, ledger).status, outcome(intent, ledger).filled) == ("cancelled", None)


def test_an_error_that_names_no_order_rejects_all_only_if_it_is_about_all(ledger):
    intent = placing(ledger)
    assert outcome(intent, ledger, {"errorCode": 107}).status == "rejected"
    assert outcome(intent, ledger, {"errorCode": 519}) is None
    assert outcome(intent, ledger, {"errorCode": 519}, is_alone=True).status == "rejected"
    assert outcome(intent, ledger, {"errorCode": 100, "clientOrderID": "other"}) is None


def test_the_deletion_that_begins_a_modification_settles_nothing(ledger):
    ids = {"order_id": 1, "xbid_id": 901, "revision": 1}
    intent = Replacing(ModifyOrder(**TERMS, **ids, price=41, quantity=5), note(ledger, private(1)))
    note(ledger, private(1, **DELETED))
    assert outcome(intent, ledger) is None
    note(ledger, private(2, orderIDIni=1, prc=41))
    assert outcome(intent, ledger).order_id == 2


@pytest.mark.parametrize(
    ("trades", "expected"),
    [
        ([], ("cancelled", 0, True)),
        ([trade(7, 1, 2)], ("cancelled", 2, True)),
        ([trade(7, 1, 2), trade(8, 1, 3)], ("filled", 5, False)),
        ([trade(7, 2)], None),
    ],
)
def test_an_order_that_left_the_list_is_judged_by_its_trades(ledger, trades, expected):
    intent = Cancelling(Request(), note(ledger, private(1)))
    load(ledger.order_list, orders={})
    assert outcome(intent, ledger) is None
    load(ledger.trade_list, tradeList=trades)
    found = outcome(intent, ledger)
    assert (found and (found.status, found.filled, found.succeeded)) == expected


def test_only_trades_that_fit_might_be_the_lost_order(ledger):
    note(ledger, private(1))
    load(ledger.trade_list, tradeList=[trade(1, 50)])
    intent = placing(ledger)
    unfit = [trade(2, 1), trade(3, 51, price=41), trade(4, 52, 6), trade(5, 53, contract=1006)]
    load(ledger.trade_list, tradeList=[trade(1, 50), *unfit, trade(6, 54, 2, 39)])
    error = pickle.loads(pickle.dumps(omie.OrdersUnknown([intent.unknown(ledger, "lost")])))
    assert ([each.trade_id for each in error.trades], error.references) == ([6], ("mine",))
    assert "mine: lost; it might be trade 6 (2 MW at 39)" in str(error)


@pytest.mark.parametrize("action", ["SDEL", "PEXE", "UADD"])
@pytest.mark.parametrize(
    ("traded", "expected"), [([3], ("partly-filled", 3)), ([3, 2], ("filled", 5))]
)
def test_an_ioc_that_ends_with_nothing_left_is_judged_by_its_trades(
    ledger, action, traded, expected
):
    load(ledger.trade_list, tradeList=[])
    intent = placing(ledger, execution="ioc")
    end = {"action": action, "status": "IACT", "qty": 0, "execCondition": "IOC"}
    note(ledger, private(clientOrderID="mine", **end))
    assert outcome(intent, ledger).filled is None
    assert intent.is_in_doubt(outcome(intent, ledger))
    trades = [trade(number, 1, quantity) for number, quantity in enumerate(traded)]
    ledger.note_trades(message("TradeUpdate", contractID=1005, tradeList=trades))
    assert (outcome(intent, ledger).status, outcome(intent, ledger).filled) == expected


@pytest.mark.parametrize(
    ("action", "left", "expected"),
    [
        ("FEXE", 0, ("filled", 5)),
        ("SDEL", 2, ("partly-filled", 3)),
        ("UADD", 0, ("rejected", None)),
    ],
)
def test_an_error_on_an_order_neither_hides_nor_invents_a_trade(ledger, action, left, expected):
    intent = placing(ledger)
    note(ledger, private(clientOrderID="mine", action=action, status="IACT", qty=left, cdError="9"))
    assert (outcome(intent, ledger).status, outcome(intent, ledger).filled) == expected


def test_a_slice_with_a_new_xbid_id_is_newer_although_its_revision_starts_again():
    first = private(qty=1, hiddenQty=3, revisionNumberXBID=2, action="PEXE")
    second = private(qty=2, hiddenQty=1, ordrIdXBID=950, action="IADD")
    for steps in itertools.permutations([first, second]):
        assert note(Ledger(), *steps).xbid_id == 950
