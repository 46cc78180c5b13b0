from datetime import UTC, datetime

import pytest

import xmltools
from xmltools.api import options, reports


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def before_the_specimens(monkeypatch):
    """Unless a test gives `at`, no day of the specimens is past, whenever the tests are run."""
    now = datetime(2027, 4, 1, tzinfo=UTC)
    monkeypatch.setattr(reports, "moment", lambda at: options.moment(at) or now)


@pytest.fixture
def check(run):
    """The exit code, and the rows of one check as text."""

    def check(name, *options):
        code = run("reconcile", "gas", *options).exit_code
        days = dict(zip(("first", "last"), options[1::2], strict=False))
        rows = xmltools.reconcile("gas", **days).rows
        return code, [
            f"{r['outcome']} {r['subject']}: {r['detail']}" for r in rows if r["check"] == name
        ]

    return check
