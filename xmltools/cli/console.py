"""Data goes to standard output, and all else to standard error."""

import sys
from collections.abc import Iterable
from enum import IntEnum

import click

from xmltools.findings import Finding, printable


class ExitCode(IntEnum):
    FINE = 0
    INVALID = 1
    USAGE = 2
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


def emit(data: bytes) -> None:
    """The very bytes, whatever the console's encoding and line ends."""
    click.echo(data, nl=False)
