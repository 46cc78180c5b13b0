"""The process around the command line: its signals, its streams and its end."""

import atexit
import gc
import io
import os
import signal
import sys
from contextlib import suppress
from typing import TextIO

_INTERRUPTED = 130


def main() -> None:
    # Stopped by cron or systemd, a command still tidies up and says what it has done.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # On its way out Python would look for cycles in all that was imported, for a tenth of a run.
    atexit.register(gc.freeze)
    # Models hold no cycles, yet making many of them would set off one collection after another.
    gc.set_threshold(200_000)
    sys.stdout = _buffered(sys.stdout)
    sys.stderr = _buffered(sys.stderr)
    streams = [each for each in (sys.stdout, sys.stderr) if isinstance(each, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(errors="backslashreplace")
    try:
        _run()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    finally:
        for stream in streams:
            try:
                stream.flush()
            except OSError:
                # Python flushes once more, which would fail aloud and change the exit code.
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _buffered(stream: TextIO) -> TextIO:
    """Give a stream the buffer that PYTHONUNBUFFERED takes away. Each message is still flushed.

    Without a buffer, a write that fills the disk is cut short and raises nothing.
    """
    if not (isinstance(stream, io.TextIOWrapper) and isinstance(stream.buffer, io.RawIOBase)):
        return stream
    return open(stream.fileno(), "w", buffering=1, encoding=stream.encoding, closefd=False)


def _run() -> None:
    # Imported here, since Ctrl-C may well come before that is done.
    from xmltools.cli import cli
    from xmltools.cli.console import ExitCode, say

    try:
        cli(prog_name="xmltools", windows_expand_args=False)
    except OSError as failure:  # in writing the help, or in reporting another failure
        with suppress(OSError):
            say(f"error: {failure}")
        sys.exit(ExitCode.USAGE)


if __name__ == "__main__":
    main()
