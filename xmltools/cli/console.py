"""Data goes to standard output, and all else to standard error."""

import logging
import sys
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, tzinfo
from enum import IntEnum
from itertools import groupby
from operator import attrgetter

import click

from xmltools.errors import MessageWarning, OutputError
from xmltools.files.rules import MORE_FINDINGS
from xmltools.findings import Finding, Place, folded
from xmltools.settings.sizes import USUAL_SIZES, passed
from xmltools.wording import counted, printable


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
    context = click.get_current_context(silent=True)
    zone = context and context.meta.get("zone of log")
    stamp = f"{datetime.now(zone).isoformat(' ', 'seconds')} " if zone else ""
    for line in text.splitlines():
        click.echo(stamp + printable(line), err=True)


def person() -> Callable[[str, Sequence[str]], int | None] | None:
    """Give the way to ask whoever is at the terminal. None if nobody is."""
    return _ask if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() else None


def _ask(question: str, choices: Sequence[str]) -> int | None:
    say(question)
    if len(choices) == 1:
        return 0 if click.confirm(f"{printable(choices[0])}?", err=True) else None
    say("".join(f"  {number}. {choice}\n" for number, choice in enumerate(choices, 1)))
    kind = click.IntRange(0, len(choices))
    number: int = click.prompt("number, or 0 for none", 0, type=kind, err=True)
    return number - 1 if number else None


def stamp_lines(zone: tzinfo) -> None:
    """From now on each line on standard error starts with the time, as a log's lines do."""
    click.get_current_context().meta["zone of log"] = zone


def shown(findings: Iterable[Finding]) -> list[Finding]:
    """At most so many for each file, errors before warnings, and then one that counts the rest."""
    context = click.get_current_context(silent=True)
    sizes = context.meta.get("sizes", USUAL_SIZES) if context else USUAL_SIZES
    result: list[Finding] = []
    for path, group in groupby(findings, attrgetter("path")):
        found = list(group)
        ranked = sorted(range(len(found)), key=lambda n: not found[n].is_error)
        result += (found[n] for n in sorted(ranked[: sizes.findings]))
        if rest := [found[n] for n in ranked[sizes.findings :]]:
            errors = sum(finding.is_error for finding in rest)
            counts = f"{counted(errors, 'error')} and {counted(len(rest) - errors, 'warning')}"
            text = passed(sizes, "findings", f"{counts} follow the {{}} findings that are shown")
            result.append(Finding(rest[0].severity, MORE_FINDINGS, text, Place(path)))
    return result


def report(findings: Iterable[Finding], *, err: bool = True) -> None:
    """A terminal gets colour, and repeats folded. On standard error, warnings always are."""
    is_terminal = (sys.stderr if err else sys.stdout).isatty()
    lines = []
    for finding in shown(folded(findings, errors=is_terminal) if is_terminal or err else findings):
        line, label = str(finding), f"{finding.severity} {finding.rule}:"
        if is_terminal:
            colour = "red" if finding.is_error else "yellow"
            line = line.replace(label, click.style(label, fg=colour, bold=True), 1)
        lines.append(f"{line}\n")
    click.echo("".join(lines), nl=False, err=err)


class Notices(logging.Handler):
    """What the library logs, such as a retry, as notes for the user."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "note" if record.levelno <= logging.INFO else "warning"
        say(f"{getattr(record, 'label', label)}: {record.getMessage()}")


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if isinstance(message, MessageWarning):
        report(message.findings)
    else:
        say(f"warning: {message}")


def emit(data: bytes) -> None:
    """The very bytes, whatever the console's encoding and line ends."""
    if sys.stdout is None:  # click would drop the data in silence.
        raise OutputError("standard output is closed")
    click.echo(data, nl=False)
