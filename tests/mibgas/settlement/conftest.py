import os
import sqlite3
from datetime import UTC, datetime
from functools import partial

import pytest

import xmltools
from xmltools.api import options, reports


class _Unflushed(sqlite3.Connection):
    def execute(self, statement, *parameters):
        if statement.startswith("PRAGMA synchronous ="):
            statement = "PRAGMA synchronous = OFF"
        return super().execute(statement, *parameters)


@pytest.fixture(autouse=True, scope="module")
def without_disk_flushes():
    """A month is hundreds of downloads, and no test here is about a power cut."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)
        patch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=_Unflushed))
        yield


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
