import pytest


@pytest.fixture
def client(omie_sandbox):
    with omie_sandbox.client() as connected:
        yield connected
