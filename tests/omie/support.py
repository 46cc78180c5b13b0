import time
from datetime import UTC, datetime
from decimal import Decimal

from pika.adapters import thread_safe_connection

from xmltools import omie
from xmltools.omie import recording
from xmltools.omie.connection import calls, lock, session
from xmltools.omie.messages import wire
from xmltools.omie.trading import sending
from xmltools.sandbox.omie import matching, scenario

SPAIN, PORTUGAL = scenario.SPAIN, scenario.PORTUGAL
NOW = datetime(2027, 4, 2, 10, 0, tzinfo=UTC)


class Clock:
    def __init__(self):
        self.seconds = 1000.0

    def __call__(self):
        return self.seconds


def until(condition):
    deadline = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return result


def next_event(feed, kind):
    while True:
        event = feed.get(30)
        assert event, f"no {kind} came"
        if event.type == kind:
            return event


def catch_up(sandbox, client):
    """Broadcasts keep their order, so after this one the client has all the earlier ones."""
    with client.watch() as feed:
        sandbox.broadcast("ActiveMsg", {"text": "mark"})
        next_event(feed, "ActiveMsg")


def order(**changes):
    terms = {"unit": "RETAIL1", "side": "buy", "quantity": 5, "price": 40, "contract_id": 1005}
    return omie.Order(**terms | changes)


def message(kind, **fields):
    return omie.decode(kind, wire.encode(fields).encode())


def private(order_id=1, **changes):
    fields = {
        "zone": SPAIN,
        "orderID": order_id,
        "orderIDIni": order_id,
        "ordrIdXBID": 900 + order_id,
        "revisionNumberXBID": 1,
        "contractID": 1005,
        "unit": "RETAIL1",
        "type": "C",
        "action": "UADD",
        "status": "ACTI",
        "prc": Decimal(40),
        "initialQty": 5,
        "qty": 5,
        "timestamp": NOW,
    }
    return fields | changes


def sent(sandbox, kind):
    return [request for request in sandbox.requests if request.type == kind]


def unheard(sandbox, act):
    """The market moves, and no broadcast says so."""
    with sandbox.market() as market:
        announce, market.announce = market.announce, lambda *_: None
        act()
        market.announce = announce


def placed(sandbox):
    with sandbox.market() as market:
        return market.own_orders()


def hurry(client, seconds):
    """A short timeout from the start could fail the login on a busy machine."""
    session = client._session
    session.table = session._link._table = session.table.replace(timeout=seconds)
    session._calls._timeout = seconds


def shorten_waits(sandbox, monkeypatch):
    """Poll more often, and cut the minimum times that a second command would wait for."""
    monkeypatch.setattr(session, "_TICK", 0.01)
    monkeypatch.setattr(calls, "_PAUSE", 0.02)
    monkeypatch.setattr(lock, "_POLL", 0.02)
    # pika sleeps this long in every close.
    monkeypatch.setattr(thread_safe_connection, "_LIVENESS_POLL_INTERVAL", 0.005, raising=False)
    for message_type in ("UserInfo", "MarketInfo", "OrderList", "TradeList"):
        sandbox.minimum_times[message_type, "default"] //= 10


def shorten_last_wait(monkeypatch):
    """An outcome is unknown at once, and not only after its request has expired."""
    monkeypatch.setattr(sending, "_last_chance", lambda call: time.monotonic() + 0.1)


def hurry_recorder(monkeypatch):
    """A client saves, retries and answers other processes within a tenth of a second."""
    monkeypatch.setattr(recording, "_INTERVAL", 0.1)
    monkeypatch.setattr(recording, "_FIRST_RETRY", 0.1)


def garble(monkeypatch, outcome, **values):
    """Every message about the order has these values."""
    private = matching.Order.private
    monkeypatch.setattr(
        matching.Order,
        "private",
        lambda each: private(each) | (values if each.order_id == outcome.order_id else {}),
    )


def with_rules(sandbox, rules, **more):
    settings = sandbox.settings.replace(rules=rules, **more)
    return omie.Client("sandbox", sandbox.identities["TRADER1"], settings=settings)
