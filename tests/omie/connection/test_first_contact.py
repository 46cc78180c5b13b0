"""What a user has on the first day, when OMIE differs from the guide."""

import json
from pathlib import Path

import pytest

import xmltools
from tests.omie.support import next_event, order, sent
from xmltools import omie
from xmltools.net.trace import TraceRecord
from xmltools.sandbox.omie import replies
from xmltools.settings.omie import OmieOptions, OmieSettings

NAMES = {"prc": "price", "orderId": "orderID", "userRabbit": "login", "jws": "JWS", "zone": "area"}


def test_other_names_work_from_the_login_to_a_cancel(omie_sandbox):
    omie_sandbox.rename(NAMES)
    with pytest.raises(xmltools.HttpError, match="no credentials"), omie_sandbox.client(retries=0):
        pass
    with omie_sandbox.client(names=NAMES) as client:
        assert client.books("ES", 1005)[0].bids[0].price == 48
        (outcome,) = client.cancel(*client.place(order()))
    assert (outcome.status, outcome.order.price) == ("cancelled", 40)
    assert list(json.loads(sent(omie_sandbox, "MarketInfo")[0].body)) == ["area"]
    assert list(json.loads(sent(omie_sandbox, "NewOrder")[0].body)) == ["JWS"]


def test_a_trace_has_every_message_in_order_and_no_password(omie_sandbox, tmp_path):
    settings, seen = omie_sandbox.settings.replace(trace=tmp_path), []
    identity = omie_sandbox.identities["TRADER1"]
    with omie.Client("sandbox", identity, settings=settings, on_trace=seen.append) as client:
        client.place(order())
    kept = [TraceRecord.load(p) for p in sorted(tmp_path.iterdir()) if p.suffix != ".head"]
    steps = [(record.direction, record.name) for record in kept]
    assert steps[:2] == [("request", "Login"), ("reply", "Login")]
    request = steps.index(("request", "NewOrder"))
    assert request < steps.index(("broadcast", "PrivateOrder"))
    assert kept[request].body == sent(omie_sandbox, "NewOrder")[0].body
    assert (kept[request].address, kept[request].header("expiration")) == ("management", "10000")
    assert omie.decode("MarketInfo", kept[steps.index(("reply", "MarketInfo"))].body).contracts
    assert sorted(steps) == sorted((record.direction, record.name) for record in seen)
    everything = b"".join([*(p.read_bytes() for p in tmp_path.iterdir()), *(r.body for r in seen)])
    assert omie_sandbox.passwords["TRADER1"].encode() not in everything


@pytest.fixture
def odd_limits(monkeypatch):
    monkeypatch.setitem(replies._ORDER_LIMITS, "maxQty", "plenty")


@pytest.mark.usefixtures("odd_limits")
def test_an_unreadable_reply_is_kept_and_the_error_gives_its_path(omie_sandbox, client, caplog):
    with pytest.raises(xmltools.ExchangeError, match="price_band = false") as caught:
        client.place(order())
    kept = min(omie_sandbox.folder.glob("state/unreadable/*.json"))
    assert (str(kept) in str(caught.value), b"plenty" in kept.read_bytes()) == (True, True)
    assert caplog.records[0].name == "xmltools.omie.connection.routing"


@pytest.mark.usefixtures("odd_limits")
def test_without_the_price_band_unreadable_limits_are_a_warning(omie_sandbox):
    with omie_sandbox.client(price_band=False) as client:
        for _ in range(2):
            with pytest.warns(xmltools.MessageWarning, match="no-agent-limits"):
                assert client.place(order())[0].succeeded
        assert not client.is_stale
    assert len(sent(omie_sandbox, "AgentOrderLimits")) == 1


def test_a_flood_of_unreadable_broadcasts_is_not_all_kept(omie_sandbox, client):
    with client.watch() as feed:
        for _ in range(12):
            omie_sandbox.broadcast("Greeting", {"text": "hello"})
        texts = [next_event(feed, "Skipped").text for _ in range(12)]
    assert ["it is kept in" in text for text in texts] == [True] * 10 + [False] * 2


def test_without_the_price_band_no_reference_price_is_asked_for(omie_sandbox, client):
    with pytest.raises(xmltools.InvalidMessage, match="agent-limit"):
        client.place(order(price=300))
    with omie_sandbox.client("TRADER2", price_band=False) as free:
        assert free.place(order(price=300))[0].succeeded
    assert len(sent(omie_sandbox, "ContractRefPrice")) == 1


def test_the_keywords_are_the_keys_of_the_table():
    assert OmieOptions.__annotations__.keys() == OmieSettings.model_fields.keys()


def test_read_takes_a_traced_reply_by_the_names_in_the_settings(omie_sandbox, run):
    omie_sandbox.rename({"prc": "price"})
    identity, table = omie_sandbox.identities["TRADER1"], omie_sandbox.settings.omie
    settings = omie_sandbox.settings.replace(trace="t", omie=table.replace(names={"prc": "price"}))
    with omie.Client("sandbox", identity, settings=settings) as client:
        client.ask("ContractInfo", zone="ES", contractID=1005)
    path = next(p for p in Path("t").glob("*ContractInfo-reply.*") if p.suffix != ".head")
    refused = run("read", path)
    assert (refused.exit_code, "prc" in refused.stderr) == (1, True)
    Path("xmltools.toml").write_text('[omie.names]\nprc = "price"')
    assert json.loads(run("read", path).stdout)["contracts"][0]["bids"][0]["price"] == "48"
    assert "JSON only" in run("read", path, "--format", "csv").stderr
    replies = [p for p in Path("t").glob("*-reply.*") if p.suffix != ".head"]
    assert {run("read", p).exit_code for p in replies} == {0}
