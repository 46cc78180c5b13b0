"""Real processes, killed at random lines, against a sandbox that drops connections."""

import json
import os
import random
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.mibgas.specimens import on_disk, services

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
KILLED = -9


@pytest.fixture
def attempt(mibgas_sandbox, tmp_path):
    with mibgas_sandbox.config.open("a") as config:
        config.write("retries = 0\n")
    command = [sys.executable, Path(__file__).with_name("killer.py")]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=tmp_path) as killer:

        def run(fatal, *arguments):
            arguments = ["--config", mibgas_sandbox.config, "mibgas", *arguments]
            print(json.dumps([fatal, list(map(str, arguments))]), file=killer.stdin, flush=True)
            return json.loads(killer.stdout.readline())

        yield run


def test_sync_ends_with_every_file_whole_and_once(mibgas_sandbox, attempt, tmp_path):
    sandbox, chance = mibgas_sandbox, random.Random(1)
    sandbox._market.period = 0
    since, documents, kills = date.today() - timedelta(days=8), {}, []
    arguments = ("sync", "--once", "--since", since, "-o", "in")
    unhit = {"write_all", "_poll", "settle", "send"}
    while len(kills) < 60 or unhit:
        assert len(kills) < 1000, f"no kill fell in {unhit}"
        if chance.random() < 0.6:
            name = f"DOC{len(documents)}"
            documents[f"{name}.PDF"] = chance.randbytes(chance.randint(0, 50_000))
            sandbox.publish_document(name, pdf=documents[f"{name}.PDF"])
        if chance.random() < 0.4:
            when = chance.choice(["before", "after", "midway"])
            sandbox.drop(when, service=chance.choice(["Nuevos", "Anexo", "Ejecucion"]))
        code, _, functions = attempt(chance.randint(1, 900), *arguments)
        assert code in (KILLED, 0, 3)
        kills += [functions] * (code == KILLED)
        unhit -= set(functions)
        for path in (tmp_path / "in").rglob("DOC*"):
            assert path.read_bytes() == documents[path.name]
    assert any(attempt(-1, *arguments)[0] == 0 for _ in range(30))
    with sandbox.client() as gas:
        gas.sync(tmp_path / "clean", since=since)
        gas.sync(tmp_path / "in")
    assert (
        on_disk(tmp_path / "in") == on_disk(tmp_path / "clean") == sorted(sandbox.published(since))
    )
    for path in (tmp_path / "in").glob("*/*"):
        assert path.read_bytes() == (tmp_path / "clean" / path.parent.name / path.name).read_bytes()


def test_each_umm_arrives_once_and_only_those_in_flight_need_resolving(
    mibgas_sandbox, attempt, tmp_path
):
    sandbox, chance = mibgas_sandbox, random.Random(2)
    kills, resolved, wanted, lines = 0, [], [], None
    with sandbox.client() as gas:
        while kills < 60 or len(set(resolved)) < 2:
            assert kills < 1000, "no kill fell on both sides of a message's arrival"
            wanted.append((chance.choice("ABC"), f"news {len(wanted)}"))
            row = "{},active,2027-04-05 06:00,{},Gas Ejemplo,A0000001X.ES".format(*wanted[-1])
            (tmp_path / "umm.csv").write_text(
                f"thread,status,start,remarks,participant,acer_code\n{row}"
            )
            if lines is None:
                code, lines, _ = attempt(-1, "umm", "submit", "umm.csv")
            for _ in range(100):
                if is_dropped := chance.random() < 0.2:
                    sandbox.drop(chance.choice(["before", "after", "midway"]), service="Umm")
                before = len(services(sandbox, "Umm"))
                code, _, functions = attempt(
                    chance.randint(1, lines * 5 // 4), "umm", "submit", "umm.csv"
                )
                sandbox._scripts.clear()
                kills += code == KILLED
                assert code in (KILLED, 0, 4)
                for sent in (each for each in gas.umm.history() if each.state == "unknown"):
                    was_cut = is_dropped and len(services(sandbox, "Umm")) > before
                    assert "deliver" in functions or was_cut
                    arrived = sent.umm.message_id in [umm.message_id for umm in sandbox.umms]
                    resolved.append(arrived)
                    gas.umm.resolve(sent.umm.thread, arrived=arrived)
                if code == 0:
                    break
        history = gas.umm.history()
    assert [(umm.thread, umm.remarks) for umm in sandbox.umms] == wanted
    for thread in "ABC":
        versions = [umm.version for umm in sandbox.umms if umm.thread == thread]
        assert versions == list(range(1, len(versions) + 1))
    # The sandbox rejects a repeated version, so a repeat would show here.
    assert "rejected" not in [sent.state for sent in history]
