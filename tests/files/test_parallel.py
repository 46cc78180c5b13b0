"""One job on many files: the same results with and without workers."""

import multiprocessing
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from xmltools.files import parallel

NUMBERS = [str(number) for number in range(12)]
SCRIPT = """
import os, time
from xmltools.files import parallel

def process_id(seconds):
    time.sleep(seconds)
    return os.getpid()

print("started", flush=True)
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it signals a group of processes")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_all(job, items, processes=None):
    return list(parallel.run_all(job, items, [1_000_000] * len(items), processes))


def start(text):
    Path("script.py").write_text(SCRIPT + text)
    environment = os.environ | {"PYTHONPATH": str(Path(parallel.__file__).parents[2])}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "script.py"]
    return subprocess.Popen(command, text=True, env=environment, start_new_session=True, **pipes)


def test_the_results_keep_their_order():
    assert run_all(int, NUMBERS, 3) == list(range(12))
    assert run_all(int, []) == []


def test_a_script_without_a_main_guard_gets_a_worker_and_runs_once():
    with start("print(len(set(parallel.run_all(process_id, [0.02] * 40, [1e6] * 40, 2))))") as run:
        assert run.communicate() == ("started\n2\n", "")


@linux_only
@pytest.mark.parametrize("is_interrupt", [True, False])
def test_no_worker_outlives_its_caller(is_interrupt):
    text = "for _ in parallel.run_all(process_id, [0.05] * 2000, [1e6] * 2000, 2):\n"
    with start(text + "    print('working', flush=True)") as run:
        assert [run.stdout.readline(), run.stdout.readline()] == ["started\n", "working\n"]
        if is_interrupt:
            os.killpg(run.pid, signal.SIGINT)
        else:
            run.kill()
        # The pipes close only when every process that holds them has ended.
        _, errors = run.communicate(timeout=20)
    assert errors.count("KeyboardInterrupt") == is_interrupt


@pytest.mark.parametrize("place", [0, 12])
def test_an_exception_in_the_job_is_raised_in_the_caller(place):
    with pytest.raises(ValueError, match="twelve"):
        run_all(int, [*NUMBERS[:place], "twelve", *NUMBERS[place:]], 2)


@pytest.mark.parametrize("where", ["frozen", "embedded", "daemon"])
def test_a_program_that_may_start_no_worker_does_the_work_itself(monkeypatch, where):
    if where == "frozen":
        monkeypatch.setattr(sys, "frozen", True, raising=False)
    elif where == "embedded":
        monkeypatch.setattr(sys, "executable", "/opt/desk/trading-app")
    else:
        monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert set(run_all(lambda _: os.getpid(), NUMBERS, 2)) == {os.getpid()}
