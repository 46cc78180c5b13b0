"""The line is cut after a request has reached OMIE, or the request is lost on the way."""

import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import pytest

import xmltools
from tests.omie.support import (
    catch_up,
    garble,
    hurry,
    next_event,
    order,
    placed,
    sent,
    until,
    with_rules,
)
from xmltools import omie
from xmltools.omie.trading import progress, tracking
from xmltools.sandbox.omie import management, matching

pytestmark = pytest.mark.usefixtures("quick_unknown")


def cut_at(sandbox, kind, *, arrives=True, stay_down=False, skip=0):
    def on_request(request):
        if request.type != kind or len(sent(sandbox, kind)) < skip:
            return True
        sandbox.on_request = None
        sandbox.cut(stay_down=stay_down)
        return arrives

    sandbox.on_request = on_request


def test_an_order_that_rests_is_found_in_the_list(omie_sandbox, client):
    cut_at(omie_sandbox, "NewOrder")
    (outcome,) = client.place(order())
    assert [outcome.order_id] == [each.order_id for each in placed(omie_sandbox)]
    assert (outcome.status, len(sent(omie_sandbox, "NewOrder"))) == ("active", 1)


def test_an_ioc_that_fills_while_the_link_is_down_is_unknown_with_its_trade(omie_sandbox, client):
    client.place(order(price=52, quantity=1))
    cut_at(omie_sandbox, "NewOrder")
    with pytest.raises(
        xmltools.OutcomeUnknown, match=r"might be trade \d+ \(4 MW at 52\)"
    ) as caught:
        client.place(order(client_order_id="lost", price=53, quantity=4, execution="ioc"))
    (trade,) = caught.value.trades
    assert (caught.value.references, caught.value.retryable) == (("lost",), False)
    assert client.ask("OrderInfo", order_id=trade.buy_order_id).client_order_id == "lost"
    assert len(sent(omie_sandbox, "NewOrder")) == 2


def test_absence_proves_nothing_and_later_requests_are_held_back(omie_sandbox, client):
    cut_at(omie_sandbox, "NewOrder", arrives=False, skip=1)
    with pytest.raises(omie.OrdersUnknown) as caught:
        client.place([order() for _ in range(210)])
    statuses = [outcome.status for outcome in caught.value.outcomes]
    assert statuses == ["active"] * 100 + ["unknown"] * 100 + ["not-sent"] * 10
    assert (caught.value.trades, len(placed(omie_sandbox))) == ((), 100)


def test_silence_on_a_good_line_is_unknown_too(omie_sandbox, client):
    client.place(order())
    omie_sandbox.on_request = lambda request: request.type != "NewOrder"
    hurry(client, 0.5)
    with pytest.raises(omie.OrdersUnknown, match="OMIE did not say"):
        client.place(order())


def test_a_line_that_stays_down_gives_unknown_and_then_plain_not_sent(omie_sandbox, client):
    client.place(order())
    cut_at(omie_sandbox, "NewOrder", stay_down=True)
    hurry(client, 0.5)
    with pytest.raises(omie.OrdersUnknown, match="could not be loaded"):
        client.place(order())
    until(lambda: client._session.is_offline)
    with pytest.raises(xmltools.NetworkError, match="the connection is lost"):
        client.place(order())
    until(lambda: len(placed(omie_sandbox)) == 2)


def test_a_lost_modification_activation_and_cancel_are_found_out(omie_sandbox, client):
    (outcome,) = client.place(order())
    cut_at(omie_sandbox, "ModifyOrder")
    assert client.modify(outcome, price=41).order.price == 41
    omie_sandbox.hibernate()
    catch_up(omie_sandbox, client)
    cut_at(omie_sandbox, "ActivateOrder")
    assert client.activate(outcome)[0].status == "active"
    cut_at(omie_sandbox, "CancelOrder")
    assert client.cancel(outcome)[0].status == "cancelled"
    assert len(placed(omie_sandbox)) == 3


def test_the_stop_cancels_again_what_a_new_list_shows_to_be_open(omie_sandbox, client):
    client.place(order())
    cut_at(omie_sandbox, "CancelOrder", arrives=False)
    assert [outcome.status for outcome in client.cancel_all()] == ["cancelled"]


def test_in_a_run_with_cuts_none_is_placed_twice_and_no_outcome_is_wrong(omie_sandbox):
    chance, outcomes = random.Random(5), []
    omie_sandbox.rival("sell", 900, 51, 1005)
    for arrives in (True, False, True):
        # A new client, because one that keeps losing its line waits longer each time.
        with omie_sandbox.client() as client:
            cut = chance.randrange(6)
            for turn in range(6):
                if turn == cut:
                    cut_at(omie_sandbox, "NewOrder", arrives=arrives)
                kinds = [{}, {"price": 51}, {"price": 51, "execution": "ioc"}, {"execution": "fok"}]
                try:
                    outcomes += client.place([order(**kind) for kind in chance.sample(kinds, 3)])
                except omie.OrdersUnknown as unknown:
                    outcomes += unknown.outcomes
    assert set(Counter(each.client_id for each in placed(omie_sandbox)).values()) == {1}
    truth = {each.client_id: each for each in placed(omie_sandbox)}
    assert (len(outcomes), len(truth)) == (54, 51)
    assert {outcome.status for outcome in outcomes} == {"active", "filled", "cancelled", "unknown"}
    for outcome in outcomes:
        real = truth.get(outcome.client_order_id)
        if outcome.status != "unknown":
            expected = {"UADD": "active", "FEXE": "filled", "SDEL": "cancelled"}[real.action]
            assert (outcome.status, outcome.order_id) == (expected, real.order_id)
        elif real and real.action == "FEXE":
            assert real.order_id in [trade.buy_order_id for trade in outcome.possible_trades]


def overtaken(sandbox, client, monkeypatch, kind, **terms):
    """A colleague's modification wins the race, and the client judges before the refusal comes."""
    (mine,) = client.place(order())
    judge, verdicts = tracking.Intent.outcome, []

    def spy(*arguments, **keys):
        verdicts.append(judge(*arguments, **keys))
        return verdicts[-1]

    monkeypatch.setattr(tracking.Intent, "outcome", spy)
    monkeypatch.setattr(progress, "HOLD", 30)

    def on_request(request):
        if request.type == kind:
            sandbox.on_request = None
            with sandbox.market() as market:
                announce, old = market.announce, market.orders[mine.order_id]

                def pausing(to, message_type, content):
                    announce(to, message_type, content)
                    if content.get("action") == ("UDEL" if kind == "CancelOrder" else "UMOD"):
                        until(lambda: any(verdicts))

                market.announce = pausing
                market.modify(old, replace(old, order_id=old.order_id + 50, **terms))
                market.announce = announce

    sandbox.on_request = on_request
    return mine


def test_the_deletion_in_a_colleagues_modification_is_not_our_cancel(
    omie_sandbox, client, monkeypatch
):
    (outcome,) = client.cancel(overtaken(omie_sandbox, client, monkeypatch, "CancelOrder"))
    assert (outcome.status, outcome.succeeded, len(client.orders())) == ("rejected", False, 1)


def test_a_colleagues_modification_is_not_taken_for_ours(omie_sandbox, client, monkeypatch):
    smaller = {"total": Decimal(2), "shown": Decimal(2)}
    mine = overtaken(omie_sandbox, client, monkeypatch, "ModifyOrder", **smaller)
    assert client.modify(mine, quantity=4).status == "rejected"


def test_the_stop_outlasts_an_action_ratio_that_refuses_order_by_order(
    omie_sandbox, client, monkeypatch
):
    client.place([order(), order()])
    change, refusals = management._change, [management.refused(omie.ErrorCode.TOO_MANY_ACTIONS)]

    def refuse_once(*arguments):
        if refusals:
            raise refusals.pop()
        change(*arguments)

    monkeypatch.setattr(management, "_change", refuse_once)
    assert [outcome.status for outcome in client.cancel_all()] == ["cancelled"] * 2


def cut_after(sandbox, client, market, action):
    """The line drops once the client has heard of this action, and of nothing after it."""
    announce, feed = market.announce, client.watch()

    def cutting(to, message_type, content):
        announce(to, message_type, content)
        if content.get("action") == action:
            market.announce = lambda *_: None
            while next_event(feed, "PrivateOrder").message.action.codes[0] != action:
                pass
            sandbox.cut()

    market.announce = cutting


@pytest.mark.parametrize("price", [41, 52])
def test_a_deletion_before_a_cut_does_not_prove_our_cancel(omie_sandbox, client, price):
    (mine,) = client.place(order())

    def overtake(request):
        omie_sandbox.on_request = None
        with omie_sandbox.market() as market:
            cut_after(omie_sandbox, client, market, "UDEL")
            old = market.orders[mine.order_id]
            market.modify(old, replace(old, order_id=old.order_id + 50, price=Decimal(price)))
        return False

    omie_sandbox.on_request = overtake
    with pytest.raises(omie.OrdersUnknown) as caught:
        client.cancel(mine)
    assert (len(client.orders()), len(caught.value.trades)) == ((1, 0) if price == 41 else (0, 1))


def test_an_ioc_whose_trades_are_lost_is_not_called_cancelled(omie_sandbox, client, monkeypatch):
    private = matching.Order.private
    monkeypatch.setattr(
        matching.Order, "private", lambda o: private(o) | ({"qty": 0} if o.execution else {})
    )
    client.place(order())
    with omie_sandbox.market() as market:
        cut_after(omie_sandbox, client, market, "SDEL")
    (outcome,) = client.place(order(quantity=14, price=52, execution="ioc"))
    assert (outcome.status, outcome.filled) == ("partly-filled", 10)


def test_a_colleagues_modification_during_a_cut_is_not_taken_for_ours(omie_sandbox, client):
    (mine,) = client.place(order())

    def overtake(request):
        omie_sandbox.on_request = None
        omie_sandbox.cut()
        with omie_sandbox.market() as market:
            old, size = market.orders[mine.order_id], Decimal(2)
            market.modify(old, replace(old, order_id=old.order_id + 50, total=size, shown=size))
        return False

    omie_sandbox.on_request = overtake
    with pytest.raises(omie.OrdersUnknown):
        client.modify(mine, quantity=8)


def test_the_stop_reports_an_order_that_filled_after_its_cancel_was_refused(omie_sandbox, client):
    client.place(order(price=49))

    def trade_ahead(request):
        if request.type == "CancelOrder":
            omie_sandbox.rival("sell", 1, 49, 1005)
        elif request.type == "OrderList" and sent(omie_sandbox, "CancelOrder"):
            omie_sandbox.on_request = None
            omie_sandbox.rival("sell", 4, 49, 1005)

    omie_sandbox.on_request = trade_ahead
    (outcome,) = client.cancel_all()
    assert (outcome.status, outcome.filled, outcome.succeeded) == ("filled", 5, False)


def test_the_stop_works_although_one_orders_expiry_cannot_be_read(omie_sandbox, monkeypatch):
    with omie_sandbox.client() as client:
        first, _ = client.place([order(), order()])
    garble(monkeypatch, first, validityDate="tomorrow")
    with omie_sandbox.client() as client:
        with pytest.raises(xmltools.InvalidMessage, match="cannot be read"):
            client.modify(first, price=41)
        assert [outcome.status for outcome in client.cancel_all()] == ["cancelled"] * 2


def test_a_certificate_that_may_only_look_is_told_so_at_once(omie_sandbox, client):
    client.place([order(), order()])
    with omie_sandbox.client("VIEWER1") as viewer:
        assert [outcome.error.code for outcome in viewer.cancel_all()] == [509] * 2
    assert len(sent(omie_sandbox, "CancelOrder")) == 1


def test_a_trade_between_two_own_orders_is_listed_twice_by_a_later_client(omie_sandbox):
    with with_rules(omie_sandbox, {"self-trade": "off"}) as client:
        client.place(order(unit="SOLAR1", side="sell", price=50, contract_id=1020))
        client.place(order(quantity=2, price=50, contract_id=1020))
    with omie_sandbox.client() as client:
        fills = [(fill.unit, fill.side, fill.quantity) for fill in client.trades()]
    assert fills == [("RETAIL1", "buy", 2), ("SOLAR1", "sell", 2)]
