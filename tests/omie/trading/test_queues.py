"""A request that waits in OMIE's queue, finds no queue, or meets a broker that is blocked."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import xmltools
from tests.omie.support import SPAIN, catch_up, hurry, order, placed, sent, until
from xmltools import omie
from xmltools.omie.connection.amqp import Link
from xmltools.omie.trading import sending
from xmltools.stores.journal import open_journal

ROW = {"client_order_id": "a", "unit": "RETAIL1", "side": "buy", "quantity": 5, "price": 52}
ROWS = [ROW | {"contract_id": 1005, "execution": "ioc"}]


def states(client):
    with open_journal(client._session.journal, read_only=True) as journal:
        return [entry.state for entry in journal.entries()]


def test_an_order_that_we_gave_up_on_does_not_trade_later(omie_sandbox, client, monkeypatch):
    monkeypatch.setattr(sending, "_PROCESSING", 1)
    client.place(order())
    with omie_sandbox.stalled("management"):
        hurry(client, 0.3)
        with pytest.raises(omie.OrdersUnknown, match="may still be on its way"):
            client.submit(ROWS)
    omie_sandbox.flush()
    assert (len(sent(omie_sandbox, "NewOrder")), len(placed(omie_sandbox))) == (1, 1)


@pytest.mark.parametrize(("keys", "expected"), [({}, "10000"), ({"expiration": 0}, None)])
def test_orders_expire_as_the_setting_says_and_cancels_never(omie_sandbox, keys, expected):
    with omie_sandbox.client(**keys) as client:
        client.cancel(client.modify(client.place(order())[0], price=41))
    found = {
        r.type: r.properties.expiration for r in omie_sandbox.requests if r.properties.expiration
    }
    assert found == (dict.fromkeys(("NewOrder", "ModifyOrder"), expected) if expected else {})


def test_after_a_cut_an_order_that_is_still_in_the_queue_is_awaited(omie_sandbox, monkeypatch):
    publish, published, last_chance, chances = Link.publish, [], sending._last_chance, []

    def note_request(link, call, body):
        publish(link, call, body)
        published.append(call.slot.type)

    def note_chance(call):
        chances.append((last_chance(call), call.expires))
        return chances[-1][0]

    monkeypatch.setattr(Link, "publish", note_request)
    monkeypatch.setattr(sending, "_last_chance", note_chance)
    with omie_sandbox.client(expiration=50) as client, ThreadPoolExecutor() as pool:
        with omie_sandbox.stalled("management"):
            result = pool.submit(client.submit, ROWS)
            until(lambda: "NewOrder" in published)
            client.ask("ServerStatus")  # It follows the order, so the broker has queued that.
            omie_sandbox.cut()
            ((chance, expires),) = until(lambda: chances)
        assert [outcome.status for outcome in result.result().outcomes] == ["filled"]
    assert chance > expires


def test_a_request_that_the_broker_returns_was_not_sent(omie_sandbox, client):
    with omie_sandbox.stalled("management", has_queue=False):
        (outcome,) = client.submit(ROWS).outcomes
    assert (outcome.status, "no queue for management" in outcome.reason) == ("not-sent", True)
    assert client.submit(ROWS).outcomes[0].status == "filled"
    assert states(client) == ["not-sent", "accepted"]


def test_nothing_but_a_cancel_is_sent_while_the_server_is_down(omie_sandbox, client):
    (mine,) = client.place(order())
    omie_sandbox.broadcast("ServerNotification", {"type": "SERVER_STATUS", "status": "NOK"})
    catch_up(omie_sandbox, client)
    for act in (lambda: client.submit(ROWS), lambda: client.modify(mine, price=41)):
        with pytest.raises(xmltools.ExchangeError, match="server is down, so nothing was sent"):
            act()
    assert client.cancel_all()[0].succeeded
    assert (len(sent(omie_sandbox, "NewOrder")), sent(omie_sandbox, "ModifyOrder")) == (1, [])


def test_a_blocked_broker_is_named_and_gets_no_order(omie_sandbox, client, caplog):
    client.place(order())
    with omie_sandbox.blocked():
        client._session.invalidate(client._session.state.zones[SPAIN])
        client.books("PT", wait=False)
        until(lambda: "is blocked" in caplog.text)
        hurry(client, 0.5)
        with pytest.raises(xmltools.NetworkError, match=r"broker is blocked.*memory"):
            client.place(order())
    omie_sandbox.flush()
    assert len(placed(omie_sandbox)) == 1


@pytest.mark.usefixtures("quick_unknown")
def test_a_generic_error_does_not_prove_that_nothing_was_placed(omie_sandbox, client):
    omie_sandbox.refuse("NewOrder", 100)
    with pytest.raises(omie.OrdersUnknown, match="got the error 100"):
        client.submit(ROWS)
    assert states(client) == ["unknown"]
