from datetime import UTC, datetime

import pytest

from xmltools.api import history, options


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def before_the_specimens(monkeypatch):
    """Unless a test gives `at`, no day of the specimens is past, whenever the tests are run."""
    now = datetime(2027, 4, 1, tzinfo=UTC)
    monkeypatch.setattr(history, "moment", lambda at: options.moment(at) or now)
