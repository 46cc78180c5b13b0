"""The pytest fixture `omie_sandbox`. Every pytest run imports this, so it loads nothing heavy."""

import os
import shutil
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from xmltools.sandbox.omie.sandbox import Sandbox


@pytest.fixture(scope="session")
def _rabbitmq_installed() -> None:
    from xmltools.sandbox.omie.broker import NoRabbitMq, installation

    try:
        installation()
    except NoRabbitMq as missing:
        if os.environ.get("REQUIRE_RABBITMQ") == "1":
            pytest.fail(str(missing))
        pytest.skip(str(missing))


@pytest.fixture(scope="session")
def _omie_running(
    _rabbitmq_installed: None, tmp_path_factory: pytest.TempPathFactory
) -> Iterator["Sandbox"]:
    from xmltools.sandbox.omie.sandbox import Sandbox

    with Sandbox(tmp_path_factory.mktemp("omie")) as sandbox:
        yield sandbox


@pytest.fixture
def omie_sandbox(_omie_running: "Sandbox") -> "Sandbox":
    """A new market and empty journals. One broker serves all the tests of a process."""
    _omie_running.reset()
    shutil.rmtree(_omie_running.folder / "state", ignore_errors=True)
    return _omie_running
