"""Data goes to standard output, and all else to standard error."""

import logging
import sys
from collections.abc import Iterable
from enum import IntEnum

import click

from xmltools.errors import MessageWarning
from xmltools.findings import Finding, printable


class ExitCode(IntEnum):
    FINE = 0
    INVALID = 1
    USAGE = 2
    UNREACHABLE = 3
    OUTCOME_UNKNOWN = 4
    BUG = 70
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def say(text: str) -> None:
    for line in text.splitlines():
        click.echo(printable(line), err=True)


def report(findings: Iterable[Finding], *, err: bool = True) -> None:
    """In colour on a terminal."""
    is_terminal = (sys.stderr if err else sys.stdout).isatty()
    lines = []
    for finding in findings:
        line, label = str(finding), f"{finding.severity} {finding.rule}:"
        if is_terminal:
            colour = "red" if finding.is_error else "yellow"
            line = line.replace(label, click.style(label, fg=colour, bold=True), 1)
        lines.append(f"{line}\n")
    click.echo("".join(lines), nl=False, err=err)


class Notices(logging.Handler):
    """What the library logs, such as a retry, as notes for the user."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"{'note' if record.levelno <= logging.INFO else 'warning'}: {record.getMessage()}")


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if isinstance(message, MessageWarning):
        report(message.findings)
    else:
        say(f"warning: {message}")


def emit(data: bytes) -> None:
    """The very bytes, whatever the console's encoding and line ends."""
    click.echo(data, nl=False)
