"""One job on many files: the same results with and without workers."""

import gc
import io
import os
import subprocess
import sys
from pathlib import Path

import click
import pytest

import xmltools
from xmltools import files
from xmltools.cli import progress
from xmltools.loader import bulk

NUMBERS = [str(number).encode() for number in range(12)]
SCRIPT = """
import os
from xmltools.api import bulk

print("started")
ids = bulk.each(os.readlink, ["/proc/self"] * 4, 2)
print(len(set(ids)), "processes")
"""


def test_the_results_keep_their_order():
    assert list(bulk.each(int, NUMBERS, 3)) == list(range(12))
    assert list(bulk.each(int, [])) == []


@pytest.mark.skipif(not Path("/proc/self").is_symlink(), reason="it tells processes apart by /proc")
def test_a_script_without_a_main_guard_gets_workers_and_runs_once(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(Path(files.__file__).parents[2])}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == ("started\n2 processes\n", "")


def test_an_exception_in_a_worker_is_raised_in_the_caller():
    with pytest.raises(ValueError, match="twelve"):
        list(bulk.each(int, [*NUMBERS, b"twelve"], 2))


def test_the_work_is_done_even_if_no_worker_can_take_it(monkeypatch, tmp_path):
    assert list(bulk.each(lambda source: int(source), NUMBERS, 2)) == list(range(12))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python-that-is-gone"))
    assert list(bulk.each(int, NUMBERS, 2)) == list(range(12))


def test_open_files_are_read_in_the_callers_process():
    opened = [io.BytesIO(number) for number in NUMBERS]
    assert [data for _, data in bulk.each(files.load, opened, 2)] == NUMBERS
    assert all(file.read() == b"" for file in opened)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_drawn_and_erased_on_a_terminal_only(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with click.Context(click.Command("any")):
        progress.show()
        list(bulk.each(len, [bytes(1_000_000)] * 2))
    drawn = capsys.readouterr().err.split("\r")
    half = "reading [##########          ] 50%"
    assert drawn[-3:] == ([half, " " * len(half), ""] if is_terminal else [""])
    assert bulk.progress.get() is None


@pytest.mark.parametrize("name", ["lts/offers.xml", "lts/ack-accepted.xml", "five-faults.xml"])
def test_checking_a_file_leaves_nothing_for_the_collector(samples, name):
    xmltools.validate(samples / name)
    gc.collect()
    gc.disable()
    try:
        xmltools.validate(samples / name)
        assert gc.collect() == 0
    finally:
        gc.enable()
