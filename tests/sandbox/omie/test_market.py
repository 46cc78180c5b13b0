"""The sandbox's market and its checks, without a broker."""

import json
from datetime import timedelta
from types import SimpleNamespace

import pytest

from tests.omie.support import NOW, SPAIN
from xmltools.omie.connection.calls import Signer
from xmltools.omie.messages import wire
from xmltools.omie.messages.requests import NewOrderEntry
from xmltools.sandbox.certificates import Authority
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.gateway import Gateway, Received
from xmltools.sandbox.omie.market import Market

WHERE = {"agentID": scenario.AGENT, "zone": SPAIN, "unit": "RETAIL1", "contractID": 1001}
ENTRY = WHERE | {"type": "C", "prc": 40, "qty": 5}


@pytest.fixture(scope="module")
def identities():
    authority = Authority()
    return {name: authority.issue(name) for name in ("TRADER1", "VIEWER1")}


class Caller:
    def __init__(self, identities):
        self.now, self.answers, self.identities = NOW, [], identities
        self.market = Market(lambda *_: None, lambda: self.now)
        self.gateway = Gateway(self.market, identities, self._hear, self._hear)

    def _hear(self, request, kind, content):
        self.answers.append(content)

    def send(self, kind, content=None, *, signer=None, route=None, body=None, **changes):
        """It gives the error codes that came."""
        text, is_order = wire.encode(content or {}), str(kind).endswith("Order")
        properties = {
            "type": kind,
            "user_id": "TRADER1",
            "app_id": scenario.APP_ID,
            "reply_to": "q",
        }
        properties |= {"content_type": "application/json", "message_id": "m", "correlation_id": "c"}
        if is_order:
            text = json.dumps({"jws": Signer(self.identities[signer or "TRADER1"]).sign(text)})
        route = route or ("management" if is_order else "inquiry")
        self.answers.clear()
        found = SimpleNamespace(**properties | changes)
        self.gateway.handle(Received(self.now, route, found, body or text.encode()))
        return [each["errorCode"] for each in self.answers if "errorCode" in each]

    def place(self, **changes):
        return self.send("NewOrder", {"complexCondition": "None", "orders": [ENTRY | changes]})

    def rest(self, **changes):
        order = self.market.draft(NewOrderEntry(**ENTRY | changes), "TRADER1")
        self.market.add(order)
        return order


@pytest.fixture
def caller(identities):
    return Caller(identities)


def test_the_best_price_trades_first_then_the_oldest_and_a_new_slice_goes_last(caller):
    iceberg, second = caller.rest(qty=2, tQty=4, ppd=0), caller.rest(qty=1)
    best = caller.rest(prc=41, qty=1)
    caller.rest(type="V", prc=39, qty=5)
    trades = [(t.buy, t.quantity, t.price) for t in caller.market.contract_of(best).trades]
    assert trades == [(best, 1, 41), (iceberg, 2, 40), (second, 1, 40), (iceberg, 1, 40)]


def test_time_closes_a_contract_with_its_orders_and_lists_a_new_one(caller):
    order = caller.rest()
    caller.now = caller.market.contract_of(order).closes
    caller.market.advance()
    assert (order.action, caller.place(), caller.place(contractID=1097)) == ("SDEL", [522], [])


def test_a_filled_order_is_not_listed_and_reports_lack_its_name(caller):
    caller.place(clientOrderID="mine")
    caller.rest(type="V")
    caller.send("OrderList")
    assert caller.answers == [{"orders": {}}]
    for kind in ("MyOrders", "MyTrades"):
        caller.send(kind, {"zone": SPAIN, "agentID": scenario.AGENT, "contractID": 0})
        assert len(caller.answers[0]["detailsData"]) == 2
        assert "mine" not in wire.encode(caller.answers)


@pytest.mark.parametrize(
    ("kind", "changes", "code"),
    [
        ("UserInfo", {"user_id": None}, 101),
        (None, {}, 102),
        ("UserInfo", {"content_type": None}, 103),
        ("UserInfo", {"route": "management"}, 104),
        ("UserInfo_", {}, 105),
        ("MarketInfo", {}, 106),
        ("NewOrder", {"signer": "VIEWER1"}, 107),
        ("NewOrder", {"body": b'{"orders": []}'}, 107),
        ("UserInfo", {"app_id": "other"}, 108),
        ("UserInfo", {"reply_to": None}, 113),
    ],
)
def test_a_faulty_request_gets_the_guides_code(caller, kind, changes, code):
    assert caller.send(kind, **changes) == [code]


def test_a_payload_changed_after_signing_is_refused(caller, identities):
    first, second = (Signer(identities["TRADER1"]).sign(text) for text in "12")
    forged = f"{first.rpartition('.')[0]}.{second.rpartition('.')[2]}"
    assert caller.send("NewOrder", body=json.dumps({"jws": forged}).encode()) == [107]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"contractID": 5}, 508),
        ({"unit": "HYDRO1"}, 515),
        ({"prc": "1.001"}, 518),
        ({"tQty": 1, "ppd": 0}, 507),
        ({"validity": NOW}, 1070),
        ({"validity": NOW + timedelta(days=2)}, 1074),
        ({"validity": NOW + timedelta(minutes=1)}, 1075),
    ],
)
def test_a_faulty_order_gets_the_guides_code(caller, changes, code):
    assert caller.place(**changes) == [code]


def test_a_cancel_needs_the_last_revision_of_an_open_order(caller):
    order = caller.rest()

    def cancel(revision):
        ids = {"orderId": order.order_id, "ordrIdXBID": order.xbid_id}
        return caller.send(
            "CancelOrder", {"orders": [WHERE | ids | {"revisionNumberXBID": revision}]}
        )

    assert [cancel(7), cancel(1), cancel(2)] == [[524], [], [534]]


def test_a_request_within_its_minimum_time_is_told_when_to_come_back(caller):
    assert [caller.send("OrderList"), caller.send("OrderList")] == [[], [109]]
    assert caller.answers[0]["errorText"].endswith("2027-04-02T10:00:00.100+00:00")
    caller.now += timedelta(milliseconds=100)
    assert caller.send("OrderList") == []
