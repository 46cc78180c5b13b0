import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.omie.support import order, placed

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGSTOP")

STOP = "cancel", "--all", "--take-over"


@pytest.fixture(autouse=True)
def _short_wait_for_the_lock(monkeypatch):
    """A suspended holder never frees it."""
    monkeypatch.setattr("xmltools.omie.connection.lock._TAKE_OVER_TIMEOUT", 0.2)


def arguments(sandbox, setting):
    config = sandbox.folder / f"{setting.split()[0]}.toml"
    config.write_text(f"{sandbox.config.read_text()}{setting}\n")
    return "--config", str(config), "omie", "--env", "sandbox"


@contextmanager
def started(*command):
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-m", "xmltools", *command], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def suspended_holder(sandbox, heartbeat):
    with sandbox.client() as client:
        client.place(order())
    with started(*arguments(sandbox, f"heartbeat = {heartbeat}"), "watch") as watch:
        assert watch.stderr.readline() == "watching as TRADER1\n"
        watch.send_signal(signal.SIGSTOP)
        yield watch


def test_the_stop_gets_through_and_the_holder_does_not_come_back(omie_sandbox, run):
    with suspended_holder(omie_sandbox, heartbeat=1) as watch:
        result = run(*arguments(omie_sandbox, "timeout = 60"), *STOP)
        assert (result.exit_code, placed(omie_sandbox)[0].status) == (0, "IACT")
        assert f"process {watch.pid} on " in result.stderr
        watch.send_signal(signal.SIGCONT)
        assert "took over the connection" in watch.stderr.read()
        assert watch.wait() == 2


def test_the_process_is_named_first_and_ending_it_lets_the_stop_through(omie_sandbox):
    with (
        suspended_holder(omie_sandbox, heartbeat=600) as watch,
        started(*arguments(omie_sandbox, "timeout = 60"), *STOP) as stop,
    ):
        assert stop.stderr.readline().startswith(f"warning: process {watch.pid} on ")
        assert placed(omie_sandbox)[0].status == "ACTI"
        watch.kill()
        assert (stop.wait(), placed(omie_sandbox)[0].status) == (0, "IACT")


def test_a_holder_that_outlasts_the_timeout_is_named_in_the_error(omie_sandbox, run):
    with suspended_holder(omie_sandbox, heartbeat=600) as watch:
        result = run(*arguments(omie_sandbox, "timeout = 3"), *STOP)
    assert result.exit_code == 2
    assert f"nothing was sent: process {watch.pid} on " in result.stderr.splitlines()[-1]


def test_a_suspended_watch_vouches_for_no_trades(omie_sandbox, run, monkeypatch):
    monkeypatch.setattr("xmltools.omie.connection.lock._UPDATE_TIMEOUT", 0.2)
    with suspended_holder(omie_sandbox, heartbeat=600) as watch:
        result = run(*arguments(omie_sandbox, "timeout = 60"), "trades", "--from", "tomorrow")
    assert (result.exit_code, f"stop process {watch.pid} on " in result.stderr) == (4, True)
