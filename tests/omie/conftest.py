import pytest

from tests.omie.support import shorten_last_wait, shorten_waits


@pytest.fixture
def omie_sandbox(omie_sandbox, monkeypatch):
    shorten_waits(omie_sandbox, monkeypatch)
    return omie_sandbox


@pytest.fixture
def client(omie_sandbox):
    with omie_sandbox.client() as connected:
        yield connected


@pytest.fixture
def quick_unknown(monkeypatch):
    shorten_last_wait(monkeypatch)
