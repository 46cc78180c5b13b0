import ipaddress
import os
import socket
import sqlite3
from functools import partial
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from tests import postgresql
from tests.keys import reused_keys
from xmltools.cli import cli

ROOT = Path(__file__).resolve().parent.parent
_ENVIRONMENT = dict(os.environ)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("installs") and os.environ.get("CI_FULL") != "1":
        pytest.skip("it installs packages; set CI_FULL=1")


@pytest.fixture(scope="session")
def installer_environment():
    """With the proxies that the other tests go without, since pip may need them."""
    return {
        name: text
        for name, text in _ENVIRONMENT.items()
        if not name.startswith(("GIT_", "XMLTOOLS_", "PYTHONPATH"))
    }


def _check_loopback(host):
    if host not in ("localhost", None) and not _is_loopback_address(host):
        pytest.fail(f"a test reached for {host}; only loopback is allowed")


def _is_loopback_address(host):
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@pytest.fixture(autouse=True, scope="session")
def loopback_only():
    connect, resolve = socket.socket.connect, socket.getaddrinfo

    def guarded_connect(self, address):
        if self.family in (socket.AF_INET, socket.AF_INET6):
            _check_loopback(address[0])
        return connect(self, address)

    def guarded_resolve(host, *arguments, **keywords):
        _check_loopback(host)
        return resolve(host, *arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", guarded_connect)
        patch.setattr(socket, "getaddrinfo", guarded_resolve)
        for name in list(os.environ):
            if name.startswith("XMLTOOLS_") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        yield


class _Unflushed(sqlite3.Connection):
    def execute(self, statement, *parameters):
        if statement.startswith("PRAGMA synchronous ="):
            statement = "PRAGMA synchronous = OFF"
        return super().execute(statement, *parameters)


@pytest.fixture(autouse=True, scope="session")
def without_disk_flushes():
    """They take a third of a download's time, and no test can cut the power."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)
        patch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=_Unflushed))
        yield


@pytest.fixture(autouse=True)
def private_state(tmp_path_factory, monkeypatch):
    """No test touches the journals of whoever runs it."""
    folder = tmp_path_factory.mktemp("state")
    monkeypatch.setenv("XDG_STATE_HOME", str(folder))
    monkeypatch.setattr("platformdirs.user_state_path", lambda name, **_: folder / name)


@pytest.fixture(scope="session")
def samples():
    return ROOT / "samples"


@pytest.fixture(scope="session")
def shared():
    """The guides' examples and sheets, which are not ours to ship."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the guides' examples are not beside the checkout")
    return folder


@pytest.fixture
def mibgas_sandbox(request):
    """The plugin's sandbox, started without generating keys."""
    with reused_keys():
        return request.getfixturevalue("mibgas_sandbox")


@pytest.fixture(scope="session")
def postgresql_server():
    """One private server for all the tests of a process."""
    programs = postgresql.installation()
    if programs is None:
        give_up = pytest.fail if os.environ.get("REQUIRE_POSTGRESQL") == "1" else pytest.skip
        give_up("PostgreSQL is not installed; tests/obtain-postgresql installs it")
    with postgresql.running(programs) as server:
        yield server


@pytest.fixture
def postgresql_url(postgresql_server):
    with postgresql_server.empty_database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path_factory):
    """What --into takes, as text: the path of no file yet, or the URL of an empty database."""
    if request.param == "sqlite":
        return str(tmp_path_factory.mktemp("database") / "desk.db")
    return request.getfixturevalue("postgresql_url")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command line, in an empty folder. The result has exit_code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, **keywords):
        result = CliRunner().invoke(cli, list(map(str, arguments)), **keywords)
        assert result.exit_code != 70, result.stderr
        assert result.exception is None or isinstance(result.exception, SystemExit)
        return result

    return invoke
