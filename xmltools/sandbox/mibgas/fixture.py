"""A pytest plugin. pytest loads it for every project, so it imports nothing until it is used."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from xmltools.sandbox.mibgas import Sandbox


@pytest.fixture
def mibgas_sandbox(tmp_path_factory: pytest.TempPathFactory) -> Iterator["Sandbox"]:
    """A running stand-in for MIBGAS, with a journal of its own. `client()` connects to it."""
    from xmltools.sandbox.mibgas import Sandbox

    with Sandbox(tmp_path_factory.mktemp("mibgas")) as sandbox:
        yield sandbox
