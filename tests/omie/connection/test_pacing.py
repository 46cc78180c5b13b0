from datetime import timedelta

import pytest

import xmltools
from tests.omie.support import NOW, PORTUGAL, SPAIN, Clock, message, order, sent, until
from xmltools.omie.connection.calls import Calls
from xmltools.omie.connection.pacing import Pacer, PacingFile, Slot

MARKET = Slot("MarketInfo", (SPAIN,))


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def pacer(clock):
    made = Pacer(clock, lambda: NOW)
    times = [("MarketInfo", "default", 2000), ("NewOrder", "Basket", 500)]
    rows = [{"messageId": m, "messagePayload": p, "minimumTime": t} for m, p, t in times]
    made.learn(message("MinimumTimeList", minimumTimeList=rows))
    return made


def test_a_minimum_time_holds_for_one_message_and_zone(pacer, clock):
    pacer.stamp(MARKET)
    clock.seconds += 0.5
    assert pacer.delay(MARKET) == 1.5
    assert pacer.delay(Slot("MarketInfo", (PORTUGAL,))) == 0
    assert pacer.delay(Slot("ContractInfo", (SPAIN,))) == 0


def test_a_basket_has_its_own_time_in_each_of_its_zones(pacer):
    pacer.stamp(Slot("NewOrder", (SPAIN,)))
    assert pacer.delay(Slot("NewOrder", (SPAIN,))) == 0
    assert pacer.delay(Slot("NewOrder", (PORTUGAL, SPAIN), is_basket=True)) == 0.5


@pytest.mark.parametrize("code", [109, 110])
def test_the_stated_time_is_measured_on_the_servers_clock(pacer, code):
    text = "You can try again at : 2020-01-01T15:00:03.500+02:00"
    stamp = "2020-01-01T13:00:00.000Z"
    pacer.refused(MARKET, message("ErrorResponse", errorCode=code, errorText=text, timestamp=stamp))
    assert pacer.delay(MARKET) == pytest.approx(3.501)


def test_without_a_stated_time_the_minimum_counts_and_is_learnt(pacer, clock):
    pacer.refused(MARKET, message("ErrorResponse", errorCode=109, minimumTime=5000))
    assert pacer.delay(MARKET) == 5
    clock.seconds += 9
    pacer.stamp(MARKET)
    assert pacer.delay(MARKET) == 5


def test_too_many_actions_back_off_in_every_zone_until_a_calm(pacer, clock):
    waits, refusal = [], message("ErrorResponse", errorCode=111)
    for calm in (0, 0, 0, 0, 0, 0, 0, 200, 0):
        pacer.refused(Slot("NewOrder", (SPAIN,)), refusal)
        pacer.refused(Slot("NewOrder", (SPAIN,)), refusal)
        waits.append(pacer.delay(Slot("NewOrder", (PORTUGAL,))))
        clock.seconds += waits[-1] + calm
    assert waits == [1, 2, 4, 8, 16, 32, 60, 60, 1]


def test_another_process_of_the_agent_keeps_the_pace(pacer, tmp_path):
    other = Pacer(lambda: 7.0, lambda: NOW + timedelta(seconds=0.5))
    pacer.file, other.file = PacingFile(tmp_path / "pace"), PacingFile(tmp_path / "pace")
    for junk in ("{", "[1]", '{"last": {"a": "b"}}', '{"last": 3}'):
        (tmp_path / "pace").write_text(junk)
        assert other.delay(MARKET) == 0
    pacer.stamp(MARKET)
    assert other.delay(MARKET) == pytest.approx(1.5)
    for kind, wait in (("NewOrder", 59.5), ("OrderList", 0), ("CancelOrder", 0)):
        text = f"Try again at : {(NOW + timedelta(minutes=1)).isoformat()}"
        pacer.refused(Slot(kind), message("ErrorResponse", errorCode=110, errorText=text))
        assert other.delay(Slot(kind)) == pytest.approx(wait, abs=0.01)


def test_two_certificates_of_one_agent_are_never_too_soon(omie_sandbox):
    omie_sandbox.minimum_times["ServerStatus", "default"] = 300
    with omie_sandbox.client() as first, omie_sandbox.client("TRADER2") as second:
        for client in (first, second) * 2:
            client.ask("ServerStatus")
    assert [request.refusal for request in sent(omie_sandbox, "ServerStatus")] == [None] * 4


def test_the_time_counts_from_the_answer(pacer, clock):
    calls = Calls(pacer, clock, timeout=60)
    call = calls.open(MARKET, "U")
    clock.seconds += 3
    assert not calls.may_send(MARKET)
    calls.answer(call, message("MarketInfo", contractList=[]))
    assert pacer.delay(MARKET) == 2


def test_an_answer_is_matched_by_any_of_its_three_ids(pacer, clock):
    calls = Calls(pacer, clock, timeout=60)
    first, second = calls.open(MARKET, "U"), calls.open(MARKET, "U")

    def error(**ids):
        return message("ErrorResponse", errorCode=100, **ids)

    both = error(clientCorrelationId=second.correlation_id, clientMessageId=first.message_id)
    assert calls.find(first.correlation_id, both) is first
    assert calls.find(None, both) is second
    assert calls.find(None, error(clientMessageId=second.message_id)) is second
    assert calls.find(None, error(clientCorrelationId="1")) is None


@pytest.mark.parametrize("kind", ["UserInfo", "OrderList"])
def test_no_bar_that_an_earlier_command_met_holds_up_the_stop(omie_sandbox, kind):
    with omie_sandbox.client() as client:
        client.place(order())
        omie_sandbox.refuse(kind, 110, seconds=3600)
        with pytest.raises(xmltools.ExchangeError, match="beyond the timeout"):
            client.ask(kind)
    with omie_sandbox.client() as client:
        assert [outcome.status for outcome in client.cancel_all()] == ["cancelled"]


@pytest.mark.parametrize("cause", ["error 109", "a new connection", "time"])
def test_minimum_times_are_loaded_again(omie_sandbox, monkeypatch, cause):
    omie_sandbox.minimum_times.clear()
    with omie_sandbox.client() as client:
        omie_sandbox.minimum_times["OpLimit", "default"] = 7000
        if cause == "error 109":
            omie_sandbox.refuse("ReprList", 109)
            client.ask("ReprList")
        elif cause == "time":
            monkeypatch.setattr("xmltools.omie.connection.session._CLEAN_UP_EVERY", 0.5)
        else:
            omie_sandbox.cut()
        until(lambda: client._session._pacer.minimum(Slot("OpLimit")) == 7)


def test_the_same_list_again_keeps_what_an_error_taught(pacer):
    pacer.refused(MARKET, message("ErrorResponse", errorCode=109, minimumTime=5000))
    pacer.learn(pacer._listed)
    assert pacer.minimum(MARKET) == 5
