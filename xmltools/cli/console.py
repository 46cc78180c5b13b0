"""Data goes to standard output, and all else to standard error."""

import logging
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from datetime import datetime, tzinfo
from enum import IntEnum
from itertools import groupby
from operator import attrgetter
from typing import Any

import click

from xmltools.errors import MessageWarning, OutputError
from xmltools.files.rules import MORE_FINDINGS
from xmltools.findings import Finding, Place, folded
from xmltools.settings.sizes import USUAL_SIZES, passed
from xmltools.wording import counted, printable

_LOG_ZONE = "zone of log"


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
    """Print on standard error, without the characters that could control a terminal."""
    context = click.get_current_context(silent=True)
    zone = context.meta.get(_LOG_ZONE) if context else None
    stamp = f"{datetime.now(zone).isoformat(' ', 'seconds')} " if zone else ""
    for line in text.splitlines():
        click.echo(stamp + printable(line), err=True)


def person() -> Callable[[str, Sequence[str]], int | None] | None:
    """Give the way to ask whoever is at the terminal. None if nobody is."""
    if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        return _ask
    return None


def _ask(question: str, choices: Sequence[str]) -> int | None:
    say(question)
    if len(choices) == 1:
        return 0 if click.confirm(f"{printable(choices[0])}?", err=True) else None
    for number, choice in enumerate(choices, 1):
        say(f"  {number}. {choice}")
    allowed = click.IntRange(0, len(choices))
    chosen: int = click.prompt("number, or 0 for none", 0, type=allowed, err=True)
    return None if chosen == 0 else chosen - 1


def stamp_lines(zone: tzinfo) -> None:
    """Start each later line on standard error with the time, as a log's lines do."""
    click.get_current_context().meta[_LOG_ZONE] = zone


def shown(findings: Iterable[Finding]) -> list[Finding]:
    """Keep at most so many for each file, preferring errors, and add one that counts the rest."""
    context = click.get_current_context(silent=True)
    sizes = context.meta.get("sizes", USUAL_SIZES) if context else USUAL_SIZES
    result: list[Finding] = []
    for path, group in groupby(findings, attrgetter("path")):
        found = list(group)
        errors_first = sorted(range(len(found)), key=lambda index: not found[index].is_error)
        kept_indexes = sorted(errors_first[: sizes.findings])
        result += [found[index] for index in kept_indexes]
        rest = [found[index] for index in errors_first[sizes.findings :]]
        if rest:
            errors = sum(finding.is_error for finding in rest)
            counts = f"{counted(errors, 'error')} and {counted(len(rest) - errors, 'warning')}"
            text = passed(sizes, "findings", f"{counts} follow the {{}} findings that are shown")
            result.append(Finding(rest[0].severity, MORE_FINDINGS, text, Place(path)))
    return result


def finding_data(finding: Finding) -> dict[str, Any]:
    """Give a finding as it is in a command's JSON."""
    return {
        **asdict(finding.place),
        "severity": finding.severity,
        "rule": finding.rule,
        "message": finding.message,
    }


def report(findings: Iterable[Finding], *, err: bool = True) -> None:
    """Print findings. A terminal gets colour, and repeats folded.

    Repeated warnings are also folded on a standard error that is not a terminal.
    """
    stream = sys.stderr if err else sys.stdout
    is_terminal = stream.isatty()
    if is_terminal or err:
        findings = folded(findings, errors=is_terminal)
    lines = [_in_colour(each) if is_terminal else str(each) for each in shown(findings)]
    click.echo("".join(f"{line}\n" for line in lines), nl=False, err=err)


def _in_colour(finding: Finding) -> str:
    label = f"{finding.severity} {finding.rule}:"
    colour = "red" if finding.is_error else "yellow"
    return str(finding).replace(label, click.style(label, fg=colour, bold=True), 1)


class Notices(logging.Handler):
    """Prints what the library logs, such as a retry, as notes for the user."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "note" if record.levelno <= logging.INFO else "warning"
        say(f"{getattr(record, 'label', label)}: {record.getMessage()}")


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning in our own form. It takes the place of `warnings.showwarning`."""
    if isinstance(message, MessageWarning):
        report(message.findings)
    else:
        say(f"warning: {message}")


def emit(data: bytes) -> None:
    """Write exactly these bytes to standard output, whatever its encoding and line ends."""
    if sys.stdout is None:  # click would drop the data in silence.
        raise OutputError("standard output is closed")
    click.echo(data, nl=False)
