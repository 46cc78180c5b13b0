"""A line on the terminal that shows how far the work on many files has come."""

import sys
import time

import click

from xmltools.loader import bulk

_QUIET_SECONDS = 1.0
_WIDTH = 20


def show() -> None:
    """For the rest of this command, if standard error is a terminal and the work takes a while."""
    if not (sys.stderr and sys.stderr.isatty()):
        return
    start, line = time.monotonic(), ""

    def draw(share: float | None) -> None:
        nonlocal line
        if line:
            click.echo(f"\r{' ' * len(line)}\r", nl=False, err=True)
            line = ""
        if share is not None and time.monotonic() - start >= _QUIET_SECONDS:
            line = f"reading [{'#' * int(share * _WIDTH):{_WIDTH}}] {share:.0%}"
            click.echo(line, nl=False, err=True)

    token = bulk.progress.set(draw)
    click.get_current_context().call_on_close(lambda: bulk.progress.reset(token))
