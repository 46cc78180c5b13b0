import base64
import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from shutil import copy

import pytest

import xmltools
from tests.omie.support import sent, shorten_last_wait

TERMS = {"unit": "RETAIL1", "side": "buy", "quantity": "0.1", "price": 40, "contract_id": 1005}


def row(name, **changes):
    return {"client_order_id": name, **TERMS, **changes}


def names_in(request):
    (signed,) = json.loads(request.body).values()
    payload = signed.split(".")[1]
    content = base64.urlsafe_b64decode(payload + "==").decode()
    return re.findall(r'"clientOrderI[dD]":"(.*?)"', content)


def arrivals(sandbox):
    return Counter(name for request in sent(sandbox, "NewOrder") for name in names_in(request))


def refusal(client, rows, **options):
    with pytest.raises(xmltools.InvalidMessage) as caught:
        client.submit(rows, **options)
    return [finding.rule for finding in caught.value.findings], str(caught.value)


def test_a_filled_row_is_skipped_and_no_hint_would_repeat_it(omie_sandbox, client):
    rows = [row("filled", price=52), row("new")]
    client.submit(rows[:1])
    _, text = refusal(client, rows)
    assert ("--resume" in text, "--again" in text, "new id" in text) == (True, False, False)
    assert len(client.submit(rows, resume=True, dry_run=True).orders) == 1
    assert client.submit(rows, resume=True).skipped == ("filled",)
    assert client.submit(rows, resume=True).outcomes == ()
    assert arrivals(omie_sandbox) == {"filled": 1, "new": 1}


def test_a_changed_row_stops_the_sheet_but_another_spelling_does_not(omie_sandbox, client):
    contract = client.books("ES", 1005)[0].contract
    iceberg = {"quantity": 1, "hidden_quantity": 2, "expiry": contract.trading_end, "notes": "ñ"}
    client.submit([row("a", **iceberg)])
    by_start = {"contract_id": None, "resolution": "quarter"}
    for change in (
        {"price": 41},
        {"contract_id": 1006},
        {"hidden_quantity": 3},
        {"zone": "PT"},
        by_start | {"delivery_start": contract.delivery_end},
    ):
        rules, text = refusal(client, [row("a", **iceberg | change), row("b")], resume=True)
        assert (rules, "new id" in text) == (["changed-row"], False)
    same = iceberg | by_start | {"delivery_start": contract.delivery_start, "price": "40.00"}
    assert client.submit([row("a", **same)], resume=True).skipped == ("a",)
    assert "duplicate-id" in refusal(client, [row("a", **iceberg)] * 2, resume=True)[0]
    rows = [row("a", **iceberg), row("b")]
    assert refusal(client, rows, resume=True, basket="valid")[0] == ["split-basket"]
    assert arrivals(omie_sandbox) == {"a": 1}


def test_a_rejected_row_is_not_repeated_and_fails_the_command(omie_sandbox, run, tmp_path):
    sheet = write(tmp_path, [row("a")])
    command = "--config", omie_sandbox.config, "omie", "submit", sheet
    omie_sandbox.refuse("NewOrder", 519)
    assert run(*command).exit_code == 1
    write(tmp_path, [row("a"), row("b")])
    result = run(*command, "--resume")
    assert (result.exit_code, "rejected-row" in result.stderr) == (1, True)
    assert arrivals(omie_sandbox) == {"a": 1, "b": 1}


def write(folder, rows):
    lines = [rows[0].keys(), *(each.values() for each in rows)]
    (folder / "a.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return folder / "a.csv"


@pytest.mark.parametrize("accident", ["kill", "cut"])
def test_only_the_request_in_flight_is_unknown(omie_sandbox, tmp_path, monkeypatch, accident):
    shorten_last_wait(monkeypatch)
    rows = [row(f"r{number}") for number in range(203)]

    def lose_the_second(request):
        if request.type != "NewOrder" or "r100" not in names_in(request):
            return True
        process.kill() if accident == "kill" else omie_sandbox.cut()
        return False

    omie_sandbox.on_request = lose_the_second
    if accident == "kill":
        command = "--config", omie_sandbox.config, "omie", "submit", write(tmp_path, rows)
        process = subprocess.Popen([sys.executable, "-m", "xmltools", *command])
        assert process.wait(60) != 0
    else:
        with omie_sandbox.client() as client, pytest.raises(xmltools.OutcomeUnknown):
            client.submit(rows)
    with omie_sandbox.client() as client:
        assert refusal(client, rows, resume=True)[0] == ["unknown-row"] * 100
        result = client.submit(rows[:100] + rows[200:], resume=True)
    assert [each.client_order_id for each in result.outcomes] == ["r200", "r201", "r202"]
    assert set(arrivals(omie_sandbox).values()) == {1}


@pytest.mark.parametrize("name", ["journal-format-1.sqlite", "journal-format-2.sqlite"])
def test_a_journal_of_each_format_is_resumed(omie_sandbox, client, samples, name):
    copy(Path(__file__).parents[1] / "data" / name, client._session.journal)
    result = client.submit(samples / "omie" / "orders.csv", resume=True)
    assert (len(result.skipped), arrivals(omie_sandbox)) == (4, {})


def test_a_journal_without_any_of_the_rows_resumes_nothing(omie_sandbox, client):
    assert refusal(client, [row("a colleague's")], resume=True)[0] == ["nothing-to-resume"]
    assert arrivals(omie_sandbox) == {}
