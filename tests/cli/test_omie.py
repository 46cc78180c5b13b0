import csv
import io
import json
import signal
import subprocess
import sys

import pytest

from tests.omie.support import placed, shorten_last_wait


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
        ("status", "no exchange is a default"),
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
    heed = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen([sys.executable, "-m", "xmltools", *command], **pipes, **heed) as watch:
        try:
            assert watch.stderr.readline() == b"watching as TRADER1\n"
            omie_sandbox.rival("buy", "0.1", "52.00")
            trade, contract = (json.loads(watch.stdout.readline()) for _ in range(2))
        finally:
            watch.send_signal(signal.SIGINT)
        assert (watch.stderr.read(), watch.wait()) == (b"interrupted\n", 130)
    assert (trade["type"], trade["message"]["trades"][0]["quantity"]) == ("TradeUpdate", "0.1")
    assert contract["message"]["contracts"][0]["asks"][0]["quantity"] == "9.9"
