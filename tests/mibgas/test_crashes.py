"""Real processes, killed at each step, against a sandbox that drops connections."""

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
KILLED, AS_IT_RETURNS = -9, 0


@pytest.fixture
def attempt(mibgas_sandbox, tmp_path):
    with mibgas_sandbox.config.open("a") as config:
        config.write("retries = 0\n")
    command = [sys.executable, Path(__file__).with_name("killer.py")]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=tmp_path) as killer:

        def run(arguments, function=None, lines=None):
            arguments = list(map(str, ["--config", mibgas_sandbox.config, "mibgas", *arguments]))
            print(json.dumps([function, lines, arguments]), file=killer.stdin, flush=True)
            return int(killer.stdout.readline())

        yield run


def test_sync_ends_with_every_file_whole_and_once(mibgas_sandbox, attempt, tmp_path):
    sandbox, chance = mibgas_sandbox, random.Random(1)
    sandbox._market.period = 0
    since, documents = date.today() - timedelta(days=3), {}
    arguments = ("sync", "--once", "--since", since, "-o", "in")
    points = [("_create", 5), ("_create", AS_IT_RETURNS), ("start", 20), ("_poll", 10)]
    for function in ("announce", "write_all", "settle", "_search", "_search_billing"):
        points += [(function, chance.randint(n + 1, n + 20)) for n in (0, 20, 40)]
        points.append((function, AS_IT_RETURNS))
    for number, point in enumerate(points):
        documents[f"DOC{number}.PDF"] = data = chance.randbytes(chance.randint(0, 50_000))
        sandbox.publish_document(f"DOC{number}", pdf=data)
        if chance.random() < 0.4:
            sandbox.drop(chance.choice(["before", "after", "midway"]), service="Anexo")
        if point[0].startswith("_search"):  # One more day is owed, so there is one to search.
            arguments = (*arguments, "--since", since := since - timedelta(days=1))
        assert attempt(arguments, *point) == KILLED, point
        sandbox._scripts.clear()
        for path in (tmp_path / "in").rglob("DOC*"):
            assert path.read_bytes() == documents[path.name]
    assert attempt(arguments) == 0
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
    sandbox, arguments, wanted = mibgas_sandbox, ("umm", "submit", "umm.csv"), []
    # Where it is killed, the state that this leaves in the journal, and whether the UMM arrived.
    points = [
        ("_create", AS_IT_RETURNS, None, False),
        ("send_once", 1, None, False),
        ("record", 12, None, False),
        ("record", AS_IT_RETURNS, "unknown", False),
        ("verdicts", 1, "unknown", True),
        ("settle", 10, "unknown", True),
        ("settle", AS_IT_RETURNS, "accepted", True),
    ]
    with sandbox.client() as gas:
        for number, (*point, state, has_arrived) in enumerate(points):
            wanted.append(remarks := f"news {number}")
            (tmp_path / "umm.csv").write_text(
                "thread,status,start,remarks,participant,acer_code\n"
                f"A,active,2027-04-05 06:00,{remarks},Gas Ejemplo,A0000001X.ES"
            )
            assert attempt(arguments, *point) == KILLED, point
            states = [sent.state for sent in gas.umm.history() if sent.umm.remarks == remarks]
            assert (states, len(sandbox.umms)) == ([state] * bool(state), number + has_arrived)
            if state == "unknown":
                assert attempt(arguments) == 4
                gas.umm.resolve("A", arrived=has_arrived)
            gas.umm.submit(tmp_path / "umm.csv")
    assert [(umm.version, umm.remarks) for umm in sandbox.umms] == list(enumerate(wanted, 1))
    assert len(services(sandbox, "Umm")) == len(wanted)
