"""`send` is killed at each of its steps, and run twice at once. Each file goes out once."""

import itertools
import multiprocessing
import subprocess
import sys
import time
from collections import Counter
from datetime import timedelta
from pathlib import Path

import pytest

import xmltools
from tests.api import sender
from tests.gme.lts.desk import NOON, lines, offer, reply, request
from xmltools.stores.database import locked

# A fork server imports the package once, and not again for each of some thirty kills.
if sys.platform == "win32":
    PROCESSES = multiprocessing.get_context("spawn")
else:
    PROCESSES = multiprocessing.get_context("forkserver")
    PROCESSES.set_forkserver_preload(
        ["xmltools.api.send", "xmltools.gme.lts.declaration", "xmltools.gme.lts.reports"]
    )


def fill_outbox(count):
    for number in range(1, count + 1):
        request(f"out/{number}.xml", 0, offer(number))
        reply(f"answers/{number}.xml", 11, "Offer", number)
    Path("uploads.log").touch()


def start_sender(archive="sent", **keywords):
    at = NOON + timedelta(minutes=10)
    process = PROCESSES.Process(target=sender.run, args=(archive, at), kwargs=keywords)
    process.start()
    return process


def exit_code(process):
    process.join()
    return process.exitcode


def uploads():
    return Counter(Path("uploads.log").read_text().split())


@pytest.mark.parametrize("is_other_disk", [False, True])
def test_after_a_kill_at_any_step_no_file_goes_twice_and_none_is_lost(
    tmp_path, monkeypatch, is_other_disk
):
    seen = set()
    for steps in itertools.count(1):
        (tmp_path / str(steps)).mkdir()
        monkeypatch.chdir(tmp_path / str(steps))
        fill_outbox(1)
        code = exit_code(start_sender(fatal_step=steps, is_other_disk=is_other_disk))
        assert code in (0, sender.KILLED)
        result = xmltools.send("out", "sent", via=sender.log_upload, at=NOON)
        assert uploads()["1.xml"] <= 1
        assert list(Path("out").iterdir()) == []
        (outcome,) = lines(xmltools.reconcile("sent"), "outcome")
        # It is either answered, or in sight as unknown.
        assert result.in_doubt is (outcome == "unanswered")
        assert uploads() or result.in_doubt
        seen.add((outcome, uploads()["1.xml"], len(result.files)))
        if code == 0:
            break
    assert seen == {
        ("accepted", 1, 1),
        ("unanswered", 0, 0),
        ("unanswered", 1, 0),
        ("accepted", 1, 0),
    }


@pytest.mark.parametrize("archives", [("sent", "sent"), ("sent/mine", "sent/yours")])
def test_two_runs_at_once_send_each_file_once(tmp_path, monkeypatch, archives):
    monkeypatch.chdir(tmp_path)
    fill_outbox(12)
    processes = [start_sender(archive, upload_seconds=0.05) for archive in archives]
    assert [exit_code(process) for process in processes] == [0, 0]
    assert uploads() == {f"{number}.xml": 1 for number in range(1, 13)}
    result = xmltools.reconcile("sent")
    assert (result.accepted, result.in_doubt, result.findings) == (12, False, ())


def test_a_run_that_cannot_get_the_archive_sends_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("xmltools.api.send._LEAST_LOCK_SECONDS", 0)
    fill_outbox(1)
    with locked(Path("sent/.send.lock"), ""), pytest.raises(xmltools.Busy, match="another `send`"):
        xmltools.send("out", "sent", via=sender.log_upload, wait=0, at=NOON)
    assert not uploads()


def test_the_answer_of_an_uploader_that_outlives_a_killed_send_is_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fill_outbox(1)
    Path("up.py").write_text(
        "import pathlib, time\n"
        "pathlib.Path('started').touch()\n"
        "while not pathlib.Path('killed').exists(): time.sleep(0.01)\n"
        "print(pathlib.Path('answers/1.xml').read_text(), flush=True)\n"
        "pathlib.Path('done').touch()\n"
    )
    command = [sys.executable, "-m", "xmltools", "send", "out", "--to", "sent"]
    process = subprocess.Popen([*command, "--via", f'"{sys.executable}" up.py', "--at", str(NOON)])
    wait_for("started")
    process.kill()
    process.wait()
    Path("killed").touch()
    wait_for("done")
    (file,) = xmltools.send("out", "sent", via=sender.log_upload, at=NOON).files
    assert (file.state, uploads()) == ("accepted", {})


def wait_for(name):
    deadline = time.monotonic() + 60
    while not Path(name).exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)
