import pytest

from tests.omie.support import shorten_last_wait


@pytest.fixture
def client(omie_sandbox):
    with omie_sandbox.client() as connected:
        yield connected


@pytest.fixture
def quick_unknown(monkeypatch):
    shorten_last_wait(monkeypatch)
