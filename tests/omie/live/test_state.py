import gzip
import threading
from contextlib import suppress

import pytest
from pika.heartbeat import HeartbeatChecker

import xmltools
from tests.omie.support import (
    NOW,
    PORTUGAL,
    SPAIN,
    catch_up,
    hurry,
    next_event,
    order,
    sent,
    unheard,
    until,
)
from xmltools.omie.messages import amqp_types
from xmltools.omie.messages.base import Message
from xmltools.sandbox.omie import broker, matching


def best_bid(client):
    return client.books("ES", 1005)[0].bids[0].price


def unknown_fields(value):
    if isinstance(value, Message):
        return [*value.unknown, *unknown_fields(value.__dict__)]
    parts = value.values() if isinstance(value, dict) else value if type(value) is tuple else ()
    return [name for part in parts for name in unknown_fields(part)]


def test_all_eighteen_inquiries_are_answered_with_the_guides_fields(client):
    _, resting = client.place([order(price=52), order(hidden_quantity=5)])
    known = {"zone": SPAIN, "contract_id": 1005, "unit": "RETAIL1", "order_id": resting.order_id}
    known |= {"name": "b", "basket": "none", "orders": []}
    for kind, (request, reply) in amqp_types.INQUIRIES.items():
        if kind != "MinimumTimeList":  # Asked on connecting, and not allowed again so soon.
            found = client.ask(
                kind, **{k: v for k, v in known.items() if k in request.model_fields}
            )
            assert (type(found), unknown_fields(found)) == (reply, [])
    assert client.ask("MyUnits", zone=SPAIN, unit="RETAIL1").contracts[4].bought == 5
    with pytest.raises(xmltools.ExchangeError, match="533 NO_SUCH_ORDER") as caught:
        client.ask("OrderInfo", orderID="7")
    assert caught.value.code == 533


def test_a_gap_refreshes_that_book_alone(omie_sandbox, client):
    client.books()
    unheard(omie_sandbox, lambda: omie_sandbox.rival("buy", 1, 50, 1005))
    with client.watch() as feed:
        omie_sandbox.rival("buy", 1, 49, 1005)
        next_event(feed, "Stale")
        next_event(feed, "Live")
    assert best_bid(client) == 50
    assert [len(sent(omie_sandbox, kind)) for kind in ("MarketInfo", "ContractInfo")] == [2, 1]


def test_an_unreadable_contract_is_named_and_spoils_no_other(omie_sandbox, monkeypatch, caplog):
    public, odd = matching.Contract.public, {1006: {"buyOrdrList": [{"prc": "48,5"}]}}
    odd[1005] = {"tradeList": [{"tradeID": "first"}]}

    def garbled(contract, changed=None):
        changes = odd.get(contract.contract_id, {}) if changed is None else {}
        return public(contract, changed) | changes

    monkeypatch.setattr(matching.Contract, "public", garbled)
    with omie_sandbox.client() as client:
        assert client.place(order())[0].succeeded
        omie_sandbox.rival("buy", 1, 49, 1006)
        catch_up(omie_sandbox, client)
        assert 1006 not in [book.contract.contract_id for book in client.books("ES")]
        assert f"contract 1006 of {SPAIN} came in an unreadable form" in caplog.text
        for act in (
            lambda: client.books("ES", 1006),
            lambda: client.place(order(contract_id=1006)),
        ):
            with pytest.raises(xmltools.Error, match=r"1006 .* unreadable"):
                act()
        assert [len(sent(omie_sandbox, kind)) for kind in ("MarketInfo", "ContractInfo")] == [1, 0]
        odd.clear()
        client._session.use_state(lambda state: state.forget(NOW.replace(year=2000)))
        assert client.books("ES", 1006)[0].bids[0].price == 49


def test_a_refused_refresh_of_one_book_falls_back_on_the_zone(omie_sandbox, client):
    client.books("ES")
    omie_sandbox.refuse("ContractInfo", 100)
    unheard(omie_sandbox, lambda: omie_sandbox.rival("buy", 1, 50, 1005))
    omie_sandbox.rival("buy", 1, 49, 1005)
    catch_up(omie_sandbox, client)
    assert best_bid(client) == 50


@pytest.mark.parametrize(
    "notices",
    [
        [{"type": "REFRESH_REQUEST"}],
        [{"type": "SERVER_STATUS", "status": status} for status in ("NOOK", "OK")],
    ],
)
def test_the_server_can_ask_for_a_refresh(omie_sandbox, client, notices):
    client.books("ES")
    unheard(omie_sandbox, lambda: omie_sandbox.rival("buy", 1, 50, 1005))
    for notice in notices:
        omie_sandbox.broadcast("ServerNotification", notice)
    catch_up(omie_sandbox, client)
    assert best_bid(client) == 50


def test_after_a_loss_all_is_stale_until_a_new_login_has_rebuilt_it(omie_sandbox, client):
    client.place([order(price=49, client_order_id="taken"), order(client_order_id="stays")])
    logins = omie_sandbox.login.logins
    with client.watch() as feed:
        omie_sandbox.cut(stay_down=True)
        next_event(feed, "Stale")
        omie_sandbox.rival("sell", 5, 49, 1005)
        assert client.is_stale
        assert all(book.is_stale for book in client.books("ES", wait=False))
        omie_sandbox.restore()
        next_event(feed, "Live")
    assert omie_sandbox.login.logins > logins
    assert (client.is_stale, best_bid(client)) == (False, 48)
    assert [each.client_order_id for each in client.orders()] == ["stays"]
    assert [(t.client_order_id, t.side, t.price) for t in client.trades()] == [("taken", "buy", 49)]


def test_a_line_that_falls_silent_is_noticed_by_its_heartbeat(omie_sandbox, monkeypatch):
    dead = set()

    def pump(source, target):
        """A dead line passes on nothing, not even that one of its ends has closed."""
        with suppress(OSError):
            while data := source.recv(2**16):
                if source not in dead:
                    target.sendall(data)
        if source not in dead:
            broker._shut(source, target)

    monkeypatch.setattr(broker, "_pump", pump)
    # pika looks for silence only every `heartbeat` + 5 seconds. The sandbox's own connections
    # keep that interval: they are quiet for longer than ours, and would be cut.
    interval = property(
        lambda self: 2 if self._timeout == 1 else self._timeout + 5, lambda *_: None
    )
    monkeypatch.setattr(HeartbeatChecker, "_check_interval", interval, raising=False)
    with omie_sandbox.client(heartbeat=1) as client:
        assert best_bid(client) == 48
        with client.watch() as feed:
            dead.update(omie_sandbox._relay.ends)
            omie_sandbox.rival("buy", 1, 50, 1005)
            next_event(feed, "Stale")
            next_event(feed, "Live")
        assert best_bid(client) == 50


def test_a_broker_that_trickles_holds_no_call_beyond_the_timeout(omie_sandbox, monkeypatch):
    is_slow, is_over = threading.Event(), threading.Event()

    def pump(source, target):
        with suppress(OSError):
            while data := source.recv(2**16):
                while data and is_slow.is_set() and not is_over.wait(0.1):
                    target.sendall(data[:1])
                    data = data[1:]
                target.sendall(data)
        broker._shut(source, target)

    monkeypatch.setattr(broker, "_pump", pump)
    with omie_sandbox.client(retries=0) as client:
        hurry(client, 0.3)
        is_slow.set()
        with pytest.raises(xmltools.Timeout, match="did not answer OpLimit"):
            client.ask("OpLimit")
        is_over.set()


def test_a_channel_that_the_broker_closes_is_a_loss_too(omie_sandbox, client):
    link = client._session._link
    link._login = link._login.model_copy(update={"user": "TRADER2"})
    logins = omie_sandbox.login.logins
    assert client.ask("ServerStatus").server == "up"
    assert omie_sandbox.login.logins == logins + 1


def test_a_colleagues_orders_and_earlier_trades_are_the_agents(omie_sandbox):
    with omie_sandbox.client("TRADER2") as colleague:
        colleague.place(order(unit="SOLAR1", side="sell", price=48))
        with omie_sandbox.client() as client:
            assert client.orders() == []
            colleague.place(order())
            assert until(client.orders)[0].user == "TRADER2"
            for _ in range(2):
                assert [(t.side, t.unit) for t in client.trades()] == [("sell", "SOLAR1")]
    assert len(sent(omie_sandbox, "MyTrades")) == 2


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("PublicContract", b'{"contractList": [', "is not JSON"),
        ("PublicContract", b'{"contractID": 1005}', "zone: error bad-value: is missing"),
        ("PublicContract", gzip.compress(b" " * 300_000), "larger than 200,000 bytes"),
        ("PublicBook", b'{"contractID": 1005}', "not a known broadcast"),
    ],
    ids=["malformed", "incomplete", "oversized", "unknown"],
)
def test_a_bad_broadcast_is_reported_and_the_book_refreshed(
    omie_sandbox, caplog, kind, body, expected
):
    with omie_sandbox.client(max_message_size=200_000) as client, client.watch() as feed:
        client.books("ES")
        logins = omie_sandbox.login.logins
        unheard(omie_sandbox, lambda: omie_sandbox.rival("buy", 1, 50, 1005))
        omie_sandbox.broadcast(kind, body, to=SPAIN)
        assert expected in next_event(feed, "Skipped").text
        assert best_bid(client) == 50
    assert expected in caplog.text
    assert omie_sandbox.login.logins == logins


def test_a_fault_of_ours_is_logged_and_leaves_no_wrong_book(
    omie_sandbox, client, monkeypatch, caplog
):
    client.books("ES")
    with monkeypatch.context() as patch:
        patch.setattr("xmltools.omie.live.books.ZoneBooks.apply", None)
        omie_sandbox.rival("buy", 1, 50, 1005)
        catch_up(omie_sandbox, client)
    assert (best_bid(client), "a bug in xmltools" in caplog.text) == (50, True)


def test_an_unknown_notice_that_names_no_contract_refreshes_nothing(omie_sandbox, client):
    client.books("ES")
    omie_sandbox.broadcast("Greeting", {"text": "hello"}, to=SPAIN)
    catch_up(omie_sandbox, client)
    assert best_bid(client) == 48
    assert len(sent(omie_sandbox, "MarketInfo")) == 1


def test_a_bad_private_order_reloads_the_orders(omie_sandbox, client):
    client.place(order())
    unheard(omie_sandbox, omie_sandbox.hibernate)
    omie_sandbox.broadcast("PrivateOrder", b"?", to="DEMO")
    catch_up(omie_sandbox, client)
    assert [each.state for each in client.orders()] == ["hibernated"]


def test_an_answer_that_cannot_be_read_is_an_error_and_the_client_lives_on(omie_sandbox):
    with omie_sandbox.client(max_message_size=5000) as client:
        with pytest.raises(xmltools.ExchangeError, match="cannot be read: MarketInfo: error too-l"):
            client.books("ES")
        assert client.ask("ServerStatus").server == "up"


def test_a_stuck_callback_holds_up_nothing_and_is_told_what_it_missed(omie_sandbox):
    release, events = threading.Event(), []
    with omie_sandbox.client(max_backlog=20, prefetch=8) as client:
        client.books("ES")
        logins = omie_sandbox.login.logins
        client.subscribe(lambda event: (events.append(event), release.wait(60)))
        omie_sandbox.rival("buy", 1, 1, 1005)
        until(lambda: events)
        for _ in range(200):
            omie_sandbox.rival("buy", 1, 1, 1005)
        until(lambda: len(client.books("ES", 1005)[0].bids) == 202)
        release.set()
        until(lambda: len(events) == 22)
    assert events[1].text.startswith("180 events dropped")
    assert omie_sandbox.login.logins == logins


def test_a_failing_callback_gets_the_next_event_and_may_call_the_client(
    omie_sandbox, client, caplog
):
    answers = []

    def callback(event):
        answers.append(client.ask("ServerStatus"))
        raise KeyError("mine")

    client.subscribe(callback)
    for _ in range(2):
        omie_sandbox.broadcast("ActiveMsg", {"text": "hello"})
    until(lambda: len(answers) == 2)
    assert "your callback failed on ActiveMsg" in caplog.text


def test_books_are_stale_while_the_server_is_down(omie_sandbox, client):
    client.books("ES")
    for status, is_stale in (("NOK", True), ("OK", False)):
        omie_sandbox.broadcast("ServerNotification", {"type": "SERVER_STATUS", "status": status})
        catch_up(omie_sandbox, client)
        assert (client.books("ES", 1005)[0].is_stale, client.is_stale) == (is_stale, is_stale)


def test_a_server_that_was_down_before_we_came_is_loaded_again(omie_sandbox):
    with omie_sandbox.market() as market:
        market.is_halted = True
    with omie_sandbox.client() as client:
        assert client.books("ES", 1005)[0].is_stale
        unheard(omie_sandbox, lambda: omie_sandbox.rival("buy", 1, 50, 1005))
        omie_sandbox.broadcast("ServerNotification", {"type": "SERVER_STATUS", "status": "OK"})
        catch_up(omie_sandbox, client)
        assert best_bid(client) == 50


def test_the_return_of_the_server_is_not_missed_during_an_outage(omie_sandbox, client):
    omie_sandbox.broadcast("ServerNotification", {"type": "SERVER_STATUS", "status": "NOK"})
    until(lambda: client.is_stale)
    omie_sandbox.cut()
    until(lambda: not client.is_stale)


def test_an_inquiry_takes_a_zone_by_its_two_letters(client):
    assert client.ask("ContractInfo", zone="PT", contract_id=1005).contracts[0].zone == PORTUGAL
