"""The command line. A command parses options and prints; the work is done in `api` or a client.

Each command has a module, imported when it runs. `options` has the shared options, `usage` lays
out the help, `credentials` asks for a certificate, and `console` and `progress` print. Errors
become exit codes here.
"""

import errno
import logging
import os
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from xmltools.cli import usage
from xmltools.cli.console import ExitCode, Notices, report, say, show_warning
from xmltools.errors import (
    CertificateWarning,
    Error,
    ExchangeError,
    InvalidMessage,
    MessageWarning,
    NetworkError,
    OutcomeUnknown,
)

# In the order of a working day, which `--help` keeps.
_COMMANDS = (
    "describe",
    "template",
    "build",
    "validate",
    "send",
    "pair",
    "resolve",
    "read",
    "reconcile",
    "position",
    "mibgas",
    "omie",
    "doctor",
    "sandbox",
)
# The first that fits counts. An exchange that is down for maintenance is both of the last two.
_EXIT_CODES = {
    OutcomeUnknown: ExitCode.OUTCOME_UNKNOWN,
    NetworkError: ExitCode.UNREACHABLE,
    ExchangeError: ExitCode.INVALID,
}


class _Commands(usage.Group):
    """Imports only the command that runs, and turns every failure into words and an exit code."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"xmltools.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _notices_shown(logging.DEBUG if ctx.params["debug"] else logging.INFO):
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except (Exception, KeyboardInterrupt) as failure:
            if ctx.params["debug"]:
                traceback.print_exc()
            ctx.exit(_explain(failure))


@contextmanager
def _notices_shown(level: int) -> Iterator[None]:
    log = logging.getLogger("xmltools")
    handler = Notices()
    with warnings.catch_warnings():
        warnings.simplefilter("always", MessageWarning)
        warnings.simplefilter("default", CertificateWarning)
        warnings.showwarning = show_warning
        log.setLevel(level)
        log.addHandler(handler)
        try:
            yield
        finally:
            log.removeHandler(handler)
            log.setLevel(logging.NOTSET)


def _is_closed_pipe(failure: BaseException) -> bool:
    if os.name == "nt" and isinstance(failure, OSError) and failure.errno == errno.EINVAL:
        return failure.filename is None  # Windows has no better word for it.
    return isinstance(failure, BrokenPipeError)


def _explain(failure: BaseException) -> ExitCode:
    """Tell the user what went wrong, and choose the exit code."""
    if isinstance(failure, InvalidMessage):
        report(failure.findings)
        return ExitCode.INVALID
    if isinstance(failure, KeyboardInterrupt):
        say("interrupted")
        return ExitCode.INTERRUPTED
    if _is_closed_pipe(failure):
        return ExitCode.CLOSED_PIPE
    if isinstance(failure, MemoryError):
        say("error: out of memory; use fewer or smaller files at a time")
        return ExitCode.USAGE
    if isinstance(failure, Error | OSError):
        with suppress(OSError):  # A log on a full disk must not change the exit code.
            say("\n".join([f"error: {failure}", *getattr(failure, "__notes__", ())]))
        for error_class, code in _EXIT_CODES.items():
            if isinstance(failure, error_class):
                return code
        return ExitCode.USAGE
    say(f"error: a bug in xmltools ({type(failure).__name__}); xmltools --debug shows where")
    return ExitCode.BUG


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@usage.option(
    "--config",
    type=click.Path(path_type=Path),
    envvar="XMLTOOLS_CONFIG",
    metavar="FILE",
    help="The settings file. [default: xmltools.toml, if it exists]",
)
@usage.option("--debug", is_flag=True, envvar="XMLTOOLS_DEBUG", help="Show tracebacks.")
@usage.option(
    "--trace",
    type=click.Path(path_type=Path, file_okay=False),
    envvar="XMLTOOLS_TRACE",
    metavar="DIR",
    help="Save every request to an exchange, and every reply, in this folder.",
)
@click.version_option(package_name="xmltools")
def cli(config: Path | None, debug: bool, trace: Path | None) -> None:
    """Build, validate and read the messages of Italian and Iberian energy markets.

    The markets are GME's MI-XBID (LTS) and MTE, MIBGAS, and OMIE's continuous intraday market.
    `xmltools COMMAND --help` explains a command.
    """
