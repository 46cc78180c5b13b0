"""The sandbox's `OrderList` is as short as the guide's example, so a new client knows little."""

from datetime import timedelta

import pytest

import xmltools
from tests.omie.support import catch_up, garble, next_event, order, placed, sent, unheard
from xmltools import omie


@pytest.fixture
def expiry(omie_sandbox):
    with omie_sandbox.market() as market:
        return market.contracts["10YES-REE------0", 1004].closes - timedelta(minutes=5)


def place(sandbox, **terms):
    with sandbox.client("TRADER2") as earlier:
        return earlier.place(order(client_order_id="mine", **terms))[0]


def test_a_new_price_keeps_what_the_list_leaves_out(omie_sandbox, expiry):
    first = place(omie_sandbox, expiry=expiry, notes="kept")
    with omie_sandbox.client() as client:
        assert client.ask("OrderList").orders[0].notes is None
        client.modify(first.order_id, price=41)
        client.modify("mine", price=42)
    last = placed(omie_sandbox)[-1]
    assert (last.price, last.expiry, last.notes, last.client_id) == (42, expiry, "kept", "mine")
    assert len(sent(omie_sandbox, "OrderInfo")) == 1


def test_nothing_is_modified_if_the_terms_cannot_be_asked_for(omie_sandbox):
    first = place(omie_sandbox)
    omie_sandbox.refuse("OrderInfo", 100)
    with omie_sandbox.client() as client, pytest.raises(xmltools.ExchangeError):
        client.modify(first.order_id, price=41)
    assert sent(omie_sandbox, "ModifyOrder") == []


def test_an_order_is_found_by_a_name_that_the_list_leaves_out(omie_sandbox):
    place(omie_sandbox)
    omie_sandbox.refuse("OrderInfo", 100)
    with omie_sandbox.client() as client:
        assert 'has not reported which order is "mine"' in client.cancel("mine")[0].reason
        assert client.cancel("mine")[0].status == "cancelled"


def test_a_reloaded_list_does_not_erase_what_a_broadcast_told(omie_sandbox, client):
    client.place(order(notes="kept"))
    omie_sandbox.broadcast("PrivateOrder", b"?", to="DEMO")
    catch_up(omie_sandbox, client)
    assert [(each.notes, each.state) for each in client.orders()] == [("kept", "active")]
    assert sent(omie_sandbox, "OrderInfo") == []


@pytest.mark.parametrize("includes_hidden", [False, True])
@pytest.mark.parametrize("traded", [0, 4, 83, 87, 94])
def test_a_new_price_never_changes_an_icebergs_total(omie_sandbox, client, includes_hidden, traded):
    with omie_sandbox.market() as market:
        market.qty_includes_hidden = includes_hidden
    (iceberg,) = client.place(order(price=49, quantity=10, hidden_quantity=85))
    assert iceberg.filled == 0
    if traded:
        omie_sandbox.rival("sell", traded, 49, 1005)
    catch_up(omie_sandbox, client)
    assert client.modify(iceberg, price=47).succeeded
    last = placed(omie_sandbox)[-1]
    assert (last.total, last.shown) == (95 - traded, min(10, 95 - traded))


@pytest.mark.parametrize("includes_hidden", [False, True])
@pytest.mark.parametrize("known_from", ["list", "broadcast", "broadcast before a trade"])
def test_an_iceberg_stays_one_although_the_list_leaves_out_its_parts(
    omie_sandbox, client, includes_hidden, known_from
):
    with omie_sandbox.market() as market:
        market.qty_includes_hidden = includes_hidden
    (iceberg,) = client.place(order(price=49, quantity=10, hidden_quantity=90, delta_price=-1))
    omie_sandbox.rival("sell", 3, 49, 1005)
    if known_from == "broadcast before a trade":
        unheard(omie_sandbox, lambda: omie_sandbox.rival("sell", 1, 49, 1005))
    else:
        omie_sandbox.rival("sell", 1, 49, 1005)
    omie_sandbox.broadcast("PrivateOrder", b"?", to="DEMO")
    catch_up(omie_sandbox, client)
    with omie_sandbox.client("TRADER2") as later:
        (later if known_from == "list" else client).modify(iceberg.order_id, price=47)
    last = placed(omie_sandbox)[-1]
    assert (last.price, last.shown, last.hidden, last.delta) == (47, 10, 86, -1)


def test_nothing_is_modified_on_an_answer_that_is_older_than_the_list(omie_sandbox, monkeypatch):
    first = place(omie_sandbox, notes="kept")

    def age(request):
        if request.type == "OrderInfo":
            garble(monkeypatch, first, revisionNumberXBID=0)

    omie_sandbox.on_request = age
    with omie_sandbox.client() as client, pytest.raises(xmltools.InvalidMessage, match="all the"):
        client.modify(first.order_id, price=41)
    assert sent(omie_sandbox, "ModifyOrder") == []


def test_what_trades_during_the_checks_is_not_offered_again(omie_sandbox):
    first = place(omie_sandbox, price=49)

    def trade(request):
        if request.type == "ContractRefPrice":
            omie_sandbox.rival("sell", 2, 49, 1005)
            next_event(feed, "PrivateOrder")

    omie_sandbox.on_request = trade
    with omie_sandbox.client() as client, client.watch() as feed:
        outcome = client.modify(first, price=47)
    assert (outcome.status, outcome.order.remaining) == ("not-sent", 3)
    assert sent(omie_sandbox, "ModifyOrder") == []


def test_an_activation_is_judged_on_the_whole_order(omie_sandbox):
    first = place(omie_sandbox, quantity=5, hidden_quantity=20)
    omie_sandbox.hibernate()
    with omie_sandbox.client("TRADER2") as earlier:
        assert earlier.modify(first, price=41).status == "hibernated"
    last, identity = placed(omie_sandbox)[-1].order_id, omie_sandbox.identities["TRADER1"]
    limited = omie_sandbox.settings.replace(limits={"max_quantity": 9})
    refused = pytest.raises(xmltools.InvalidMessage, match="quantity-limit")
    with omie.Client("sandbox", identity, settings=limited) as client, refused:
        client.activate(last)
    omie_sandbox.refuse("OrderInfo", 100)
    with omie_sandbox.client() as client:
        assert "could not be checked" in client.activate(last)[0].reason
        assert client.activate(last)[0].status == "active"


@pytest.mark.parametrize(("hidden", "expected"), [(89, (10, 85)), (2, (8, 0)), (0, (6, 0))])
def test_a_new_hidden_part_comes_on_top_of_what_the_book_shows(
    omie_sandbox, client, hidden, expected
):
    (iceberg,) = client.place(order(price=49, quantity=10, hidden_quantity=90))
    omie_sandbox.rival("sell", 4, 49, 1005)
    catch_up(omie_sandbox, client)
    client.modify(iceberg, hidden_quantity=hidden)
    last = placed(omie_sandbox)[-1]
    assert (last.shown, last.hidden) == expected


def test_a_total_that_nothing_settles_must_be_given(omie_sandbox, monkeypatch):
    first = place(omie_sandbox, quantity=10, hidden_quantity=5)
    garble(monkeypatch, first, initialQty=None)
    with omie_sandbox.client() as client:
        with pytest.raises(xmltools.InvalidMessage, match="has 15 or 10 MW left; give both"):
            client.modify(first, price=41)
        assert client.modify(first, quantity=10, hidden_quantity=2).order.initial_quantity == 12


def test_the_expiry_the_notes_and_an_icebergs_parts_can_change(omie_sandbox, client, expiry):
    def after(**changes):
        assert client.modify("mine", **changes).succeeded
        last = placed(omie_sandbox)[-1]
        return last.shown, last.hidden, last.delta, last.notes, last.expiry == expiry

    client.place(order(client_order_id="mine", notes="old"))
    assert after(expiry=expiry) == (5, 0, None, "old", True)
    assert after(hidden_quantity=20, notes="new") == (5, 20, 0, "new", True)
    assert after(delta_price="-0.5", quantity=4) == (4, 20, -0.5, "new", True)
    assert after(expiry="none", notes="") == (4, 20, -0.5, "", False)
    assert after(hidden_quantity=0) == (4, 0, None, "", False)
    with pytest.raises(xmltools.InvalidMessage, match="not a multiple of 5 minutes"):
        client.modify("mine", expiry=expiry - timedelta(minutes=1))
