"""A test for each heading of the guide's chapter 6, as the real broker sees the client."""

import itertools
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

import xmltools
from tests.omie.support import PORTUGAL, SPAIN, catch_up, order, sent
from xmltools import omie
from xmltools.sandbox.omie import scenario

QUEUE = "TRADER1-broadcast-queue"
COLUMNS = {
    "connections": ("user", "ssl", "client_properties"),
    "queues": ("name", "durable", "exclusive", "auto_delete", "messages"),
    "consumers": ("queue_name", "ack_required", "prefetch_count"),
    "bindings": ("source_name", "destination_name", "routing_key"),
}


def listing(sandbox, what, *columns):
    """What `rabbitmqctl list_WHAT` says."""
    host = () if what == "connections" else ("-p", scenario.VIRTUAL_HOST)
    return json.loads(
        sandbox.broker.control(f"list_{what}", *host, "--formatter", "json", *columns)
    )


@pytest.fixture(scope="module")
def seen(_omie_running):
    """The broker's lists with a client at work. Each costs a second, so they are shared."""
    sandbox = _omie_running
    sandbox.reset()
    with sandbox.client(prefetch=40) as client, ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: client.place(order()), range(4)))
        for price in range(100):
            sandbox.rival("buy", 1, -price)
        catch_up(sandbox, client)
        lists = pool.map(lambda what: listing(sandbox, what, *COLUMNS[what]), COLUMNS)
        return dict(zip(COLUMNS, lists, strict=True)) | {"requests": sandbox.requests}


def ours(seen):
    return [each for each in seen["connections"] if each["user"] != "lts"]


def test_one_connection(seen):
    assert [(each["user"], each["ssl"]) for each in ours(seen)] == [("TRADER1", True)]


def test_a_second_process_is_refused_before_it_logs_in(omie_sandbox, client):
    logins = omie_sandbox.login.logins
    command = ["--config", omie_sandbox.config, "omie", "--env", "sandbox", "status"]
    done = subprocess.run([sys.executable, "-m", "xmltools", *command], capture_output=True)
    assert done.returncode == 2
    assert b"another xmltools on this machine is connected as TRADER1" in done.stderr
    with pytest.raises(xmltools.Busy, match="on this machine"), omie_sandbox.client():
        pass
    assert omie_sandbox.login.logins == logins


def test_a_client_that_does_not_share_our_lock_is_refused_by_the_broker(
    omie_sandbox, client, tmp_path
):
    settings = omie_sandbox.settings.replace(state=tmp_path)
    other = omie.Client("sandbox", omie_sandbox.identities["TRADER1"], settings=settings)
    with pytest.raises(xmltools.Busy, match="already connected from elsewhere"), other:
        pass
    assert client.ask("ServerStatus").server == "up"


def test_the_connection_is_named_after_the_certificate(seen):
    properties = {each[0]: each[-1] for each in ours(seen)[0]["client_properties"]}
    assert "TRADER1" in properties["connection_name"]


def test_messages_are_consumed_under_a_prefetch_limit(seen):
    (consumer,) = [each for each in seen["consumers"] if each["queue_name"] == QUEUE]
    assert (consumer["prefetch_count"], consumer["ack_required"]) == (40, True)
    assert [each["messages"] for each in seen["queues"] if each["name"] == QUEUE] == [0]


def test_one_queue_that_is_exclusive_and_deletes_itself(seen):
    (queue,) = [each for each in seen["queues"] if not each["name"].startswith("lts-")]
    flags = queue["durable"], queue["exclusive"], queue["auto_delete"]
    assert (queue["name"], *flags) == (QUEUE, False, True, True)
    bindings = (each for each in seen["bindings"] if each["destination_name"] == QUEUE)
    assert {(b["source_name"], b["routing_key"]) for b in bindings if b["source_name"]} == {
        ("omie.xbid.broadcastExchange", "omie.broadcast.ALL"),
        ("omie.xbid.broadcastExchange", f"omie.broadcast.{SPAIN}.*"),
        ("omie.xbid.broadcastExchange", f"omie.broadcast.{PORTUGAL}.*"),
        ("omie.xbid.broadcastAgentExchange.DEMO", "#"),
    }


def test_no_queue_is_left_behind(omie_sandbox):
    with omie_sandbox.client():
        pass
    assert {each["name"] for each in listing(omie_sandbox, "queues", "name")} == {
        "lts-inquiry",
        "lts-management",
    }


def test_direct_reply_to_and_the_required_properties(seen):
    assert {"UserInfo", "NewOrder"} <= {request.type for request in seen["requests"]}
    for request in seen["requests"]:
        properties = request.properties
        assert properties.reply_to.startswith("amq.rabbitmq.reply-to.")
        assert (properties.content_type, properties.user_id) == ("application/json", "TRADER1")
        assert properties.app_id == "XMLTOOLS-SANDBOX"
        assert properties.correlation_id in properties.message_id
        assert request.routing_key == ("management" if request.type == "NewOrder" else "inquiry")


def gaps(requests):
    return [later.time - earlier.time for earlier, later in itertools.pairwise(requests)]


def test_minimum_times_hold_across_threads_and_from_one_client_to_the_next(omie_sandbox):
    omie_sandbox.minimum_times["ServerStatus", "default"] = 150
    for _ in range(2):
        with omie_sandbox.client() as client, ThreadPoolExecutor() as pool:
            list(pool.map(client.ask, ["ServerStatus"] * 3))
    asked = sent(omie_sandbox, "ServerStatus")
    assert len(asked) == 6
    assert min(gaps(asked)) >= timedelta(milliseconds=150)
    assert not any(request.refusal for request in omie_sandbox.requests)


@pytest.mark.parametrize("code", [109, 110])
def test_a_refused_inquiry_waits_until_the_stated_time(omie_sandbox, client, code):
    omie_sandbox.on_request = lambda request: (
        len(sent(omie_sandbox, "ReprList")) or omie_sandbox.refuse("ReprList", code, 0.3)
    )
    assert client.ask("ReprList").agents
    (gap,) = gaps(sent(omie_sandbox, "ReprList"))
    assert gap >= timedelta(seconds=0.3)


def test_a_stated_time_beyond_the_timeout_is_an_error_and_no_retry(omie_sandbox, client):
    omie_sandbox.refuse("ReprList", 110, 3600)
    with pytest.raises(xmltools.ExchangeError, match=r"the next ReprList in 3\d\d\d s"):
        client.ask("ReprList")
    assert len(sent(omie_sandbox, "ReprList")) == 1
    omie_sandbox.refuse("OrderList", 110, 3600)
    with pytest.raises(xmltools.ExchangeError, match="the next OrderList in"):
        client.orders()


def test_too_many_actions_back_off_and_the_order_is_placed_once(omie_sandbox, client):
    omie_sandbox.refuse("NewOrder", 111)
    assert [outcome.status for outcome in client.place(order())] == ["active"]
    (gap,) = gaps(sent(omie_sandbox, "NewOrder"))
    assert gap >= timedelta(seconds=1)
    assert len(client.orders()) == 1


def test_a_colleagues_recent_list_of_times_does_not_hold_up_the_start(omie_sandbox):
    omie_sandbox.minimum_times["MinimumTimeList", "default"] = 600_000
    with omie_sandbox.client("TRADER2"):
        pass
    shutil.rmtree(omie_sandbox.folder / "state")  # as if it had been on another machine
    with omie_sandbox.client() as client:
        assert client.cancel_all() == []
    assert [request.refusal for request in sent(omie_sandbox, "MinimumTimeList")] == [None, 109]


def test_nothing_is_asked_that_the_broadcasts_tell(omie_sandbox, client):
    client.place(order())
    client.books()
    before = len(omie_sandbox.requests)
    for _ in range(5):
        client.place(order())
    omie_sandbox.rival("sell", 40, 39, 1005)
    catch_up(omie_sandbox, client)
    assert sum(trade.quantity for trade in client.trades()) == 30
    assert client.books("ES", 1005)[0].contract.total_quantity == 40
    assert (client.orders(), client.is_stale) == ([], False)
    later = {request.type for request in omie_sandbox.requests[before:]}
    assert later == {"NewOrder"}
