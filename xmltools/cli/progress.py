"""A bar on the terminal that shows how far a long job has come."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

import click

from xmltools.files import parallel

if TYPE_CHECKING:
    import rich.progress

_QUIET_SECONDS = 1.0


class Bar:
    """It appears only if standard error is a terminal and the job takes a while."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._started_at = time.monotonic()
        self._display: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._erase()

    def update(self, done: int, total: int) -> None:
        """Show that `done` of `total` steps are done. The last step erases the bar."""
        if done >= total:
            self._erase()
        elif self._display:
            self._display.update(self._display.task_ids[0], completed=done, total=total)
        elif time.monotonic() - self._started_at >= _QUIET_SECONDS and _is_terminal():
            self._draw(done, total)

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Let the caller print a line of its own."""
        if self._display:
            self._display.stop()
        yield
        if self._display:
            self._display.start()

    def _draw(self, done: int, total: int) -> None:
        import rich.console  # slow to import
        import rich.progress

        # Standard output is left alone, since a pipe must get its lines.
        console = rich.console.Console(stderr=True)
        display = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
        display.add_task(self._label, completed=done, total=total)
        display.start()
        self._display = display

    def _erase(self) -> None:
        if self._display:
            self._display.stop()
            self._display = None


def show_for_files() -> Bar:
    """Show how many files are read, for the rest of this command."""
    context = click.get_current_context()
    bar = context.with_resource(Bar("reading"))
    token = parallel.on_progress.set(bar.update)
    context.call_on_close(lambda: parallel.on_progress.reset(token))
    return bar


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
