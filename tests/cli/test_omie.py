import csv
import errno
import io
import json
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from tests.omie.support import (
    garble,
    hurry_recorder,
    order,
    placed,
    shorten_last_wait,
    shorten_waits,
)
from tests.output.database.stored import lines
from xmltools.omie.live.trade_history import open_history
from xmltools.periods import MADRID
from xmltools.sandbox.omie import matching
from xmltools.stores.journal import Journal


@pytest.fixture
def omie_sandbox(omie_sandbox, monkeypatch):
    shorten_waits(omie_sandbox, monkeypatch)
    return omie_sandbox


@pytest.fixture
def omie(run, omie_sandbox):
    def invoke(*arguments, **keywords):
        return run(
            "--config", omie_sandbox.config, "omie", "--env", "sandbox", *arguments, **keywords
        )

    return invoke


@pytest.fixture
def sheet(samples):
    return samples / "omie" / "orders.csv"


def rows(result, *names):
    return [
        tuple(row[name] for name in names) for row in csv.DictReader(io.StringIO(result.stdout))
    ]


def test_a_sheet_is_placed_listed_and_cancelled(omie, sheet, tmp_path):
    assert rows(omie("submit", sheet, "--format", "csv"), "status", "filled", "remaining") == [
        ("active", "0", "5"),
        ("partly-filled", "10", ""),
        ("active", "0", "10"),
        ("filled", "4", ""),
    ]
    again = omie("submit", sheet)
    assert (again.exit_code, again.stdout) == (1, "")
    assert "orders.csv:2: error already-sent" in again.stderr
    assert rows(omie("orders", "--format", "csv"), "price") == [("55.25",), ("45",)]
    assert omie("trades", "-o", "trades.json").exit_code == 0
    trades = json.loads((tmp_path / "trades.json").read_bytes())
    assert [(each["side"], each["price"]) for each in trades] == [("sell", "48"), ("buy", "52")]
    partly = omie("cancel", "solar-1", "nobody", "--format", "csv")
    assert (partly.exit_code, rows(partly, "status")) == (1, [("cancelled",), ("not-sent",)])
    assert omie("cancel", "--all").stderr == "1 order: 1 done, 0 not\n"


def test_hibernated_orders_are_activated(omie, omie_sandbox, sheet):
    omie("submit", "-", input=sheet.read_bytes())
    omie_sandbox.hibernate()
    assert rows(omie("activate", "--all", "--format", "csv"), "status") == [("active",)] * 2


def test_a_rejection_exits_with_1_and_an_unknown_outcome_with_4(
    omie, omie_sandbox, sheet, monkeypatch
):
    omie_sandbox.refuse("NewOrder", 112)
    refused = omie("submit", sheet)
    assert (refused.exit_code, refused.stdout.count("112 MARKET_HALTED")) == (1, 4)
    shorten_last_wait(monkeypatch)
    omie_sandbox.on_request = lambda request: (
        (request.type == "NewOrder" and omie_sandbox.cut()) or None
    )
    lost = omie("submit", sheet, "--again", "--format", "csv")
    assert lost.exit_code == 4
    assert rows(lost, "status", "possible_trades") == [
        ("active", ""),
        ("unknown", "70001"),
        ("active", ""),
        ("unknown", "70002"),
    ]
    assert "solar-2: the connection was lost; it might be trade 70001" in lost.stderr


def test_the_users_limits_apply(run, omie_sandbox, sheet, tmp_path):
    limited = omie_sandbox.folder / "limited.toml"
    limited.write_text(f"{omie_sandbox.config.read_text()}[limits]\nmax_quantity = 9\n")
    result = run("--config", limited, "omie", "--env", "sandbox", "submit", sheet)
    assert (result.exit_code, result.stderr.count("quantity-limit")) == (1, 2)
    assert placed(omie_sandbox) == []


def test_connection_options_need_no_settings(run, omie_sandbox):
    table = omie_sandbox.settings.omie
    names = ("url", "host", "port", "virtual_host", "app_id", "cert", "ca")
    options = [f"--{name.replace('_', '-')}={getattr(table, name)}" for name in names]
    result = run("omie", *options, "ask", "OpLimit")
    assert json.loads(result.stdout)["limit"] == "1000000"


def test_an_unreachable_broker_exits_with_3(run, omie_sandbox):
    impatient = omie_sandbox.folder / "impatient.toml"
    impatient.write_text(f"{omie_sandbox.config.read_text()}retries = 0\n")
    omie_sandbox.cut(stay_down=True)
    result = run("--config", impatient, "omie", "--env", "sandbox", "status")
    assert (result.exit_code, "the broker at 127.0.0.1" in result.stderr) == (3, True)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("status", "there is no default system"),
        ("--env sandbox status", "give the xmltools.toml that"),
        ("--url https://127.0.0.1/ status", "lacks host, virtual_host and app_id"),
        ("--env sandbox cancel", "name the orders, or give --all"),
        ("--env sandbox cancel 7 --all", "not both"),
        ("--env sandbox submit none.csv", "no file matches none.csv"),
        ("--env sandbox ask OpLimit agentID", "expected NAME=VALUE"),
    ],
)
def test_wrong_usage_exits_with_2(run, arguments, expected):
    result = run("omie", *arguments.split())
    assert (result.exit_code, expected in result.stderr) == (2, True), result.stderr


def test_ask_sends_inquiries_only(omie):
    result = omie("ask", "CancelOrder")
    assert (result.exit_code, "is not an inquiry" in result.stderr) == (2, True)


def test_watch_prints_json_lines_until_it_is_interrupted(omie_sandbox):
    command = ["--config", omie_sandbox.config, "omie", "--env", "sandbox", "watch"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A shell starts a background job with this signal ignored, and children inherit that.
    unignore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(
        [sys.executable, "-m", "xmltools", *command], **pipes, **unignore
    ) as watch:
        try:
            assert watch.stderr.readline() == b"watching as TRADER1\n"
            omie_sandbox.rival("buy", "0.1", "52.00")
            trade, contract = (json.loads(watch.stdout.readline()) for _ in range(2))
        finally:
            watch.send_signal(signal.SIGINT)
        assert (watch.stderr.read(), watch.wait()) == (b"interrupted\n", 130)
    assert (trade["type"], trade["message"]["trades"][0]["quantity"]) == ("TradeUpdate", "0.1")
    assert contract["message"]["contracts"][0]["asks"][0]["quantity"] == "9.9"


@pytest.mark.parametrize("keep", [0, -100])
def test_a_damaged_journal_stops_submit_but_not_the_stop(omie, omie_sandbox, sheet, keep):
    assert "a new journal was started" in omie("submit", sheet).stderr
    (journal,) = omie_sandbox.folder.glob("state/omie-127*.sqlite")
    journal.write_bytes(journal.read_bytes()[:keep])
    refused = omie("submit", sheet, "--again")
    assert (refused.exit_code, "is damaged" in refused.stderr) == (2, True)
    assert len(placed(omie_sandbox)) == 4
    assert omie("cancel", "solar-1").exit_code == omie("trades").exit_code == 0
    assert omie("cancel", "--all").stderr.endswith("1 order: 1 done, 0 not\n")


def test_a_full_disk_after_the_orders_left_shows_them_and_exits_with_4(omie, sheet, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "settle", fail)
        result = omie("submit", sheet, "--format", "csv")
    assert (result.exit_code, rows(result, "status")[0]) == (4, ("active",))
    monkeypatch.setattr("xmltools.cli.omie.trading.emit", fail)
    result = omie("modify", "solar-1", "--price", "54")
    assert (result.exit_code, "solar-1" in result.stderr) == (4, True)


def test_modify_takes_an_expiry_in_madrid_time_and_the_other_terms(omie, omie_sandbox, sheet):
    omie("submit", sheet)
    expiry = placed(omie_sandbox)[0].expiry.astimezone(MADRID) - timedelta(minutes=5)
    # The hour that autumn repeats needs its offset.
    text = expiry.isoformat() if expiry.hour == 2 else f"{expiry:%Y-%m-%dT%H:%M}"
    terms = "--expiry", text, "--notes", "later", "--hidden-quantity", "7", "--delta-price", "0.1"
    assert omie("modify", "solar-1", *terms).exit_code == 0
    last = placed(omie_sandbox)[-1]
    assert (last.expiry.timestamp(), last.notes, last.hidden) == (expiry.timestamp(), "later", 7)
    assert omie("modify", "solar-1", "--expiry", "soon").exit_code == 2


def listened_until_now(sandbox):
    now = datetime.now(UTC)
    with open_history(sandbox.client()._history, "CN=earlier", "DEMO") as history:
        history.save([], {}, [(now - timedelta(days=4), now)])


def test_stored_trades_are_shown_with_exit_4_after_a_gap(omie, sheet):
    omie("submit", sheet)
    result = omie("trades", "--from", "yesterday", "--format", "csv")
    expected = [("solar-2", "2.5", "120"), ("hydro-1", "-1", "-52")]
    assert (result.exit_code, rows(result, "client_order_id", "mwh", "eur")) == (4, expected)
    assert result.stderr.startswith("in doubt: nobody was listening from")
    assert rows(omie("trades", "--from", "-7", "--to", "-3", "--format", "csv"), "eur") == []


def test_rules_settle_a_gap_that_the_user_has_checked(run, omie, omie_sandbox, sheet):
    omie("submit", sheet)
    rules = '[rules]\nhistory-gap = "off"\nunconfirmed-trade = "off"\n'
    checked = omie_sandbox.folder / "checked.toml"
    checked.write_text(omie_sandbox.config.read_text() + rules)
    result = run("--config", checked, "omie", "--env", "sandbox", "trades", "--from", "yesterday")
    assert result.exit_code == 0


def test_a_day_whose_contracts_are_all_listed_has_no_gap(omie, omie_sandbox):
    omie_sandbox.rival("sell", 4, 40, 1096)
    with omie_sandbox.client() as client:
        client.place(order(quantity=4, contract_id=1096))
        day = client.trades()[0].delivery_start.astimezone(MADRID).date()
    client._history.unlink()
    result = omie("trades", "--from", day.isoformat(), "--format", "csv")
    assert (result.exit_code, result.stderr, rows(result, "eur")) == (0, "", [("-40",)])


def test_a_running_program_leaves_no_gap_and_asks_omie_for_us(
    omie, omie_sandbox, sheet, monkeypatch
):
    hurry_recorder(monkeypatch)
    listened_until_now(omie_sandbox)
    omie("submit", sheet)
    with omie_sandbox.client() as watching:
        omie_sandbox.cancel_trade(watching.trades()[0].trade_id)
        result = omie("trades", "--from", "yesterday", "--format", "csv")
    assert (result.exit_code, result.stderr, rows(result, "eur")) == (0, "", [("0",), ("-52",)])


def test_a_running_program_that_gets_no_answer_leaves_a_doubt(omie, omie_sandbox, monkeypatch):
    monkeypatch.setattr("xmltools.omie.connection.lock._UPDATE_TIMEOUT", 0.5)
    hurry_recorder(monkeypatch)
    listened_until_now(omie_sandbox)
    with omie_sandbox.client():
        omie_sandbox.refuse("MyTrades", 100)
        result = omie("trades", "--from", "yesterday")
    assert (result.exit_code, "OMIE could not be asked" in result.stderr) == (4, True)
    assert list(omie_sandbox.folder.glob("state/*.update")) == []


def test_without_omie_even_a_past_day_is_in_doubt(run, omie, omie_sandbox):
    listened_until_now(omie_sandbox)
    days = "trades", "--from", "yesterday", "--to", "yesterday"
    assert omie(*days).exit_code == 0
    impatient = omie_sandbox.folder / "impatient.toml"
    impatient.write_text(f"{omie_sandbox.config.read_text()}retries = 0\n")
    omie_sandbox.cut(stay_down=True)
    result = run("--config", impatient, "omie", "--env", "sandbox", *days)
    assert (result.exit_code, "nobody" in result.stderr) == (4, False)
    assert "OMIE could not be asked" in result.stderr


def test_a_trade_without_its_period_is_in_doubt(omie, omie_sandbox, sheet):
    omie("submit", sheet)
    assert omie("trades").exit_code == 0
    omie_sandbox.refuse("ContractInfo", 100)
    result = omie("trades", "--format", "csv")
    assert (result.exit_code, rows(result, "eur")) == (4, [("",), ("-52",)])


@pytest.mark.parametrize("command", ["book", "orders", "trades"])
def test_a_table_is_in_doubt_while_the_server_is_down(omie, omie_sandbox, command):
    assert omie(command).exit_code == 0
    with omie_sandbox.market() as market:
        market.is_halted = True
    result = omie(command)
    assert (result.exit_code, "may be out of date" in result.stderr) == (4, True)


def test_a_book_without_our_own_orders_is_in_doubt(omie, omie_sandbox, monkeypatch):
    with omie_sandbox.client() as client:
        garble(monkeypatch, client.place(order())[0], prc="x")
    result = omie("book", "--contract", "1005")
    assert (result.exit_code, "none is marked" in result.stderr) == (4, True)


def test_an_unreadable_contract_is_not_skipped_with_exit_0(omie, omie_sandbox, sheet, monkeypatch):
    omie("submit", sheet)
    omie_sandbox.hibernate()
    public = matching.Contract.public

    def garbled(contract, changed=None):
        odd = {"orderBookRevisionNo": "x"} if contract.contract_id == 1005 else {}
        return public(contract, changed) | odd

    monkeypatch.setattr(matching.Contract, "public", garbled)
    result = omie("book")
    assert (result.exit_code, "contract 1005 cannot be read" in result.stderr) == (4, True)
    assert omie("book", "--contract", "1006").exit_code == 0
    result = omie("activate", "--all", "--format", "csv")
    assert (result.exit_code, rows(result, "status")) == (1, [("active",), ("not-sent",)])


@pytest.mark.parametrize(
    "values",
    [None, {"validityDate": "soon"}, {"action": "PEXE", "qty": 2, "hiddenQty": 1, "displayQty": 3}],
)
def test_an_order_whose_terms_are_not_certain_is_in_doubt(omie, omie_sandbox, monkeypatch, values):
    with omie_sandbox.client() as client:
        (outcome,) = client.place(order())
    assert omie("orders").exit_code == 0
    if values:
        garble(monkeypatch, outcome, **values)
    else:
        omie_sandbox.refuse("OrderInfo", 100)
    result = omie("orders", "--format", "csv")
    assert (result.exit_code, rows(result, "price")) == (4, [("40",)])
    assert f"of order {outcome.order_id} is not known for certain" in result.stderr


def test_trades_go_into_a_database_once_and_keep_their_exit_code(omie, sheet, database):
    assert omie("trades", "--into", database).exit_code == 0
    assert lines(database, "omie_trades", "side") == []
    omie("submit", sheet)
    assert omie("trades", "--into", database).exit_code == 0
    again = omie("trades", "--from", "yesterday", "--into", database)
    assert (again.exit_code, again.stdout) == (4, "")
    assert lines(database, "omie_trades", "side mwh eur") == ["buy -1 -52", "sell 2.5 120"]
