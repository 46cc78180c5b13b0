import subprocess
import sys
import time
from pathlib import Path

import pytest

import xmltools
from xmltools.sandbox.omie import Sandbox, broker


def processes():
    """Each live process with its parent."""
    table = subprocess.run(["ps", "-A", "-o", "pid=,ppid=,stat="], capture_output=True, check=True)
    rows = (line.split() for line in table.stdout.splitlines())
    return {int(pid): int(parent) for pid, parent, state in rows if not state.startswith(b"Z")}


def descendants(pid, table):
    children = {child for child, parent in table.items() if parent == pid}
    return children.union(*(descendants(child, table) for child in children))


def wait_for(condition):
    deadline = time.monotonic() + 150
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.usefixtures("_rabbitmq_installed")
def test_the_command_serves_until_stopped_and_leaves_nothing_behind(run, tmp_path, monkeypatch):
    folder, scratch = tmp_path / "my sandbox", tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    command = [sys.executable, "-m", "xmltools", "sandbox", "omie", "--dir", folder.name]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as sandbox:
        try:
            assert sandbox.stderr.readline().startswith(b"ready")
            result = run("--config", folder / "xmltools.toml", "omie", "--env", "sandbox", "status")
            assert "TRADER1" in result.stdout
            with pytest.raises(xmltools.Busy, match="another sandbox"), Sandbox(folder):
                pass
            started = descendants(sandbox.pid, processes())
        finally:
            sandbox.terminate()
        assert (sandbox.stderr.read(), sandbox.wait()) == (b"", 0)
    assert len(started) >= 4
    wait_for(lambda: not started & processes().keys())
    assert (list(scratch.iterdir()), (folder / "xmltools.toml").exists()) == ([], False)


@pytest.mark.usefixtures("_rabbitmq_installed")
def test_settings_of_the_users_own_are_not_replaced(tmp_path):
    (tmp_path / "xmltools.toml").write_text("operator = 'mine'")
    with pytest.raises(xmltools.UsageError, match="name another folder"), Sandbox(tmp_path):
        pass
    assert (tmp_path / "xmltools.toml").read_text() == "operator = 'mine'"


def test_without_rabbitmq_it_says_how_to_install_it(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "is_file", lambda _: False)
        with pytest.raises(broker.NoRabbitMq, match="apt-get install rabbitmq-server"):
            Sandbox(tmp_path / "new").__enter__()
    assert not (tmp_path / "new").exists()
