"""The bar that shows how far a long job has come."""

import sys

import click
import pytest

from xmltools.cli import progress
from xmltools.files import parallel


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_drawn_and_erased_on_a_terminal_only(capsys, monkeypatch, is_terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with click.Context(click.Command("any")):
        progress.show_for_files()
        list(parallel.run_all(len, ["a", "b"], [1_000_000] * 2))
    drawn = capsys.readouterr().err
    if is_terminal:
        assert "reading" in drawn
        assert "50%" in drawn
        assert drawn.endswith("\x1b[2K")  # erases the line
    else:
        assert drawn == ""
    assert parallel.on_progress.get() is None


def test_a_short_job_shows_no_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.Bar("reading") as bar:
        bar.update(1, 2)
    assert capsys.readouterr().err == ""
