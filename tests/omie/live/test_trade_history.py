import shutil
import time
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.omie.support import SPAIN, catch_up, hurry_recorder, message, order, sent, until
from xmltools import omie
from xmltools.omie.live.own_orders import OwnOrders
from xmltools.omie.live.state import LiveState
from xmltools.omie.live.trade_history import open_history
from xmltools.omie.live.trades import Closings
from xmltools.sandbox.omie import replies

at = datetime.fromisoformat
DAY, LATER = date(2027, 10, 31), at("2027-11-05T00:00Z")
SALE = omie.Fill(
    *(41, 310, at("2027-10-31T09:00:07.25Z"), Decimal("2.5"), Decimal("61.41")),
    *(omie.Side.SELL, "WIND7", 7001, "w-1", None, SPAIN),
    *(at("2027-10-31T23:45+01:00"), at("2027-11-01T00:00+01:00")),
)
SPAN = at("2027-10-31T08:00Z"), at("2027-10-31T12:00Z")


@pytest.fixture
def history(tmp_path):
    with open_history(tmp_path / "trades.sqlite", "CN=A", "BRISA") as opened:
        yield opened


def test_a_sale_is_positive_and_nothing_is_rounded_or_made_up():
    assert (SALE.mwh, SALE.eur) == (Decimal("0.625"), Decimal("38.38125"))
    hour = replace(SALE, side=omie.Side.BUY, delivery_start=at("2027-10-31T22:00Z"))
    assert (hour.mwh, hour.eur) == (Decimal("-2.5"), Decimal("-153.525"))
    assert (replace(SALE, side=None).eur, replace(SALE, delivery_end=None).mwh) == (None, None)
    assert replace(SALE, cancelled=LATER).eur == 0


def test_a_trade_belongs_to_its_day_of_delivery_in_madrid(history):
    following = replace(SALE, trade_id=42, delivery_start=SALE.delivery_end)
    history.save([following, SALE], {}, [])
    assert history.of_days(DAY, DAY, LATER).trades == (SALE,)
    assert history.of_days(DAY + timedelta(days=1), None, LATER).trades == (following,)


def test_a_client_that_knows_less_erases_nothing_and_adds_no_second_row(history):
    bare = omie.Fill(41, 310, SALE.time, SALE.quantity, SALE.price)
    history.save([bare], {}, [])
    assert history.of_days(DAY, DAY, LATER).trades == (bare,)
    history.save([SALE, bare, replace(SALE, client_order_id=None)], {}, [])
    assert history.of_days(DAY, DAY, LATER).trades == (SALE,)


def test_the_gaps_run_from_the_opening_of_trading_to_the_end_of_the_day(history):
    history.save([], {}, [SPAN, (at("2027-10-31T09:00Z"), at("2027-10-31T10:00Z"))])
    assert history.of_days(DAY, DAY, LATER).gaps == (
        (at("2027-10-30T15:00+02:00"), SPAN[0]),
        (SPAN[1], at("2027-11-01T00:00+01:00")),
    )
    assert len(history.of_days(DAY, None, SPAN[1]).gaps) == 1


def test_a_history_of_the_first_format_opens_whole(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data/trades-format-1.sqlite", tmp_path)
    with open_history(Path(path), "CN=A") as history:
        found = history.of_days(DAY, DAY, LATER)
        assert (found.trades, found.gaps[1][0], history.name_of(7002)) == ((SALE,), SPAN[1], "w-2")
    with open_history(Path(path), "CN=another agent's") as history:
        assert history.of_days(DAY, DAY, LATER).trades == ()


def test_a_history_of_the_first_format_is_migrated_and_confirms_nothing(tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "data/trades-format-1.sqlite", tmp_path))
    with open_history(path, "CN=A") as history:
        before, agent = history.of_days(DAY, DAY, LATER), history._agent
    with open_history(path, "CN=A", agent) as history:
        assert (history.of_days(DAY, DAY, LATER), before.unconfirmed) == (before, (41,))
        history.save([], {}, [], confirmed=[41])
    with open_history(path, "CN=A") as history:
        assert history.of_days(DAY, DAY, LATER) == replace(before, unconfirmed=())


def test_a_history_of_the_second_format_opens_whole(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data/trades-format-2.sqlite", tmp_path)
    with open_history(Path(path), "CN=A") as history:
        found, name = history.of_days(DAY, DAY, LATER), history.name_of(7002)
    assert (found.trades, found.unconfirmed, name) == ((SALE,), (), "w-2")
    assert found.gaps[0] == (at("2027-10-30T18:00Z"), SPAN[0])


@pytest.mark.parametrize(
    ("since", "is_listed", "has_gap"),
    [("23:00", True, False), ("23:01", True, True), ("18:00", False, True)],
)
def test_a_list_from_before_the_first_close_fills_the_gap(history, since, is_listed, has_gap):
    start = at(f"2027-10-30T{since}+02:00")
    history.save([], {}, [(start, LATER)], listed_from=start if is_listed else None)
    expected = [(at("2027-10-30T15:00+02:00"), start)] if has_gap else []
    assert list(history.of_days(DAY, DAY, LATER).gaps) == expected


def test_a_delivered_trade_is_in_doubt_until_it_is_confirmed_or_cancelled(history):
    others = [replace(SALE, trade_id=42), replace(SALE, trade_id=43, cancelled=LATER)]
    history.save([SALE, *others], {}, [(at("2027-10-01T00:00Z"), LATER)], confirmed=[42])
    assert history.of_days(DAY, DAY, SALE.time).unconfirmed == ()
    found = replace(history.of_days(DAY, DAY, LATER), is_current=True)
    assert (found.unconfirmed, found.is_complete) == ((41,), False)
    assert replace(found, unconfirmed=()).is_complete


def after_delivery(client):
    today = date.today()
    with open_history(client._history, client._identity.holder) as history:
        later = datetime.now(UTC) + timedelta(days=2)
        found = history.of_days(today - timedelta(days=2), None, later)
    return [fill.eur for fill in found.trades], len(found.unconfirmed)


@pytest.mark.parametrize("is_refused_once", [False, True])
def test_a_running_program_asks_again_when_the_contract_closes(
    omie_sandbox, monkeypatch, is_refused_once
):
    hurry_recorder(monkeypatch)
    with omie_sandbox.client() as client:
        client.place([order(price=52, quantity=n) for n in (1, 2)])
        omie_sandbox.cancel_trade(client.trades()[0].trade_id)
        assert after_delivery(client) == ([-13, -26], 2)
        if is_refused_once:
            omie_sandbox.refuse("MyTrades", 100)
        with omie_sandbox.market() as market:
            market.set_state(market.contracts[SPAIN, 1005], "FIN")
        until(lambda: after_delivery(client) == ([0, -26], 0))
        client.trades()
    assert len(sent(omie_sandbox, "MyTrades")) == 2 + is_refused_once


def test_a_later_command_confirms_a_trade_that_is_still_listed(omie_sandbox):
    with omie_sandbox.client() as client:
        client.place(order(price=52))
    with omie_sandbox.market() as market:
        market.set_state(market.contracts[SPAIN, 1005], "FIN")
    assert after_delivery(client) == ([-65], 1)
    with omie_sandbox.client() as client:
        client.trades()
    assert after_delivery(client) == ([-65], 0)


def test_a_contract_closes_by_the_clock_even_if_its_broadcast_is_lost():
    closings, trade = Closings(), omie.Trade(trade_id=1, contract_id=7, quantity=1, price=1)
    terms = {"contractID": 7, "zone": SPAIN, "orderBookRevisionNo": 1, "contractRevisionNo": 1}
    info = message("ContractInfo", **terms, state="TRADING", tradingPhaseEnd=SPAN[1])
    closings.note_contract(info.contracts[0], SPAN[0])
    closings.note_report([1], SPAN[0])
    assert [closings.is_report_due([trade], now) for now in SPAN] == [False, True]
    assert not closings.is_confirmed(trade)
    closings.note_report([1], SPAN[1])
    assert closings.is_confirmed(trade)


def test_a_process_that_was_suspended_was_not_listening():
    times = [SPAN[0]]
    state = LiveState(lambda: times[-1])
    state.note_connection(is_up=True)
    times.append(SPAN[0] + timedelta(seconds=1))
    state.note_running()
    times.append(SPAN[1])
    assert (state.listening_since, state.listening_until) == (SPAN[0], times[1])
    state.note_running()
    assert state.listening_since == SPAN[1]


def close_contracts(sandbox):
    with sandbox.market() as market:
        for contract in market.contracts.values():
            if contract.contract_id < 1020:
                contract.state = "FIN"


def summary(fills):
    return [(f.client_order_id, f.side, f.zone, f.mwh, f.eur) for f in fills]


def test_trades_outlive_omies_list_with_the_name_from_the_journal(omie_sandbox):
    row = {"client_order_id": "a", "unit": "RETAIL1", "side": "buy", "quantity": 5, "price": 49}
    with omie_sandbox.client() as client:
        client.submit([row | {"contract_id": 1005}])
    client._history.unlink()
    omie_sandbox.rival("sell", 5, 49, 1005)
    expected = [("a", "buy", SPAIN, Decimal("-1.25"), Decimal("-61.25"))]
    with omie_sandbox.client() as client:
        assert summary(client.trades()) == expected
    close_contracts(omie_sandbox)
    with omie_sandbox.client("TRADER2") as colleague:
        assert colleague.trades() == []
        history = colleague.trade_history("yesterday")
    assert (summary(history.trades), len(history.gaps)) == (expected, 1)


def test_a_program_that_never_asks_for_trades_keeps_them_while_it_runs(omie_sandbox, monkeypatch):
    hurry_recorder(monkeypatch)
    with omie_sandbox.client() as client:
        client.modify(client.place(order(client_order_id="b"))[0], price=49)
    omie_sandbox.rival("sell", 5, 49, 1005)
    with omie_sandbox.client() as client:
        client.place(order(client_order_id="c", price=52, quantity=1))
        offline = omie_sandbox.client()
        expected = [("b", "buy", SPAIN, -1.25, -61.25), ("c", "buy", SPAIN, -0.25, -13)]
        until(lambda: summary(offline.trade_history("yesterday").trades) == expected)


def test_the_trades_of_a_report_are_kept_unless_they_are_another_agents(omie_sandbox, monkeypatch):
    with omie_sandbox.client() as client:
        client.place(order(price=52))
    client._history.unlink()
    monkeypatch.setattr("xmltools.omie.recording._LAST_LOOKUPS", 30)
    answer = replies.answer
    monkeypatch.setattr(
        replies,
        "answer",
        lambda *given: answer(*given[:-1], given[-1].model_copy(update={"agent": "DEMO"})),
    )
    for agent, expected in (("REPRESENTED", []), ("DEMO", [(None, "buy", SPAIN, -1.25, -65)])):
        with omie_sandbox.client() as client:
            assert len(client.ask("MyTrades", zone="ES", contract_id=0, agent=agent).trades) == 1
        assert summary(client.trade_history("yesterday").trades) == expected


def test_a_report_tells_both_sides_of_a_trade_and_that_it_was_cancelled():
    own, terms = OwnOrders(), {"tradeID": 9, "contractID": 1005, "qty": 2, "prc": 50}
    for more in ({"type": "V", "orderID": 2}, {"type": "C", "orderID": 1, "cancelTime": LATER}):
        own.note_details(message("MyTrades", detailsData=[terms | more]).trades)
    found = [(fill.side, fill.order_id, fill.cancelled) for fill in own.fills()]
    assert found == [("buy", 1, LATER), ("sell", 2, None)]


def test_a_filled_order_that_no_journal_has_keeps_its_name(omie_sandbox):
    with omie_sandbox.client() as client:
        client.place(order(client_order_id="d", price=52))
    with omie_sandbox.client() as client:
        assert [fill.client_order_id for fill in client.trades()] == ["d"]


def test_nobody_is_listening_while_the_server_is_down():
    times = [SPAN[0]]
    state = LiveState(lambda: times[-1])
    state.note_connection(is_up=True)
    state.apply(message("ServerNotification", type="SERVER_STATUS", status="NOK"))
    assert state.listening_since is None
    times.append(SPAN[1])
    state.apply(message("ServerNotification", type="SERVER_STATUS", status="OK"))
    assert state.listening_since == SPAN[1]


@pytest.mark.parametrize("asks", [True, False])
def test_a_trade_that_is_announced_after_its_outcome_is_awaited(omie_sandbox, monkeypatch, asks):
    monkeypatch.setattr("xmltools.omie.recording.HOLD", 30)
    with omie_sandbox.market() as market:
        announce = market.announce

        def slowly(to, message_type, content):
            time.sleep(0.3 * (message_type == "TradeUpdate"))
            announce(to, message_type, content)

        market.announce = slowly
    with omie_sandbox.client() as client:
        client.place(order(price=52))
        assert not asks or len(client.trades()) == 1
    assert [fill.eur for fill in client.trade_history("yesterday").trades] == [-65]


def test_a_damaged_history_is_refused_and_stops_no_order(omie_sandbox, caplog):
    with omie_sandbox.client() as client:
        pass
    client._history.write_bytes(b"")
    with omie_sandbox.client() as client:
        assert client.place(order(price=52))[0].status == "filled"
        assert len(client.trades()) == 1
    assert caplog.text.count("the trades are not being saved") == 1
    with pytest.raises(xmltools.OutputError, match=r"trade history .* is damaged"):
        client.trade_history("today")


def test_the_clients_results_are_rows(omie_sandbox, client):
    outcomes = client.place([order(price=52, quantity=2), order(price=48, quantity=3)])
    catch_up(omie_sandbox, client)
    assert [row["status"] for row in xmltools.rows(outcomes)] == ["filled", "active"]
    (trade,), (mine,) = xmltools.rows(client.trades()), xmltools.rows(client.orders())
    assert (trade["mwh"], trade["eur"], trade["zone"]) == (-0.5, -26, SPAIN)
    assert trade["delivery_end"] - trade["delivery_start"] == timedelta(minutes=15)
    books = client.books("ES", 1005)
    (top,) = xmltools.rows(books)
    assert (top["bid_quantity"], top["own_bid_quantity"], top["own_ask_quantity"]) == (13, 3, 0)
    depth = xmltools.rows(books, kind="omie-book")
    assert [row["own"] for row in depth] == ["no", "no", "yes"]
    assert (depth[2]["xbid_id"], depth[2]["order_id"]) == (mine["xbid_id"], mine["order_id"])
    assert sent(omie_sandbox, "MyTrades") == []
