"""The pytest fixture `gme_sandbox`. The sandbox itself is imported only when a test asks for it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from xmltools.sandbox.gme import Sandbox


@pytest.fixture
def gme_sandbox(tmp_path_factory: pytest.TempPathFactory) -> Iterator["Sandbox"]:
    """A running stand-in for GME. It answers the files in `upload` with files in `download`."""
    from xmltools.sandbox.gme import Sandbox

    with Sandbox(tmp_path_factory.mktemp("gme")) as sandbox:
        yield sandbox
