"""The commands that ask MIBGAS something and show the answer."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from xmltools import catalog, files, periods
from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, emit, say, show_warning
from xmltools.cli.days import DayType
from xmltools.cli.mibgas.session import Session, print_path, progress
from xmltools.errors import MessageWarning, UsageError
from xmltools.pipeline.listing import Tables
from xmltools.settings import Settings
from xmltools.tables.columns import Table
from xmltools.xml.rules import BAD_VALUE, UNKNOWN_ELEMENT

if TYPE_CHECKING:
    from xmltools.mibgas.downloads.query_range import QueryRange

_DAY = DayType(periods.MADRID)
_CODE = usage.argument(
    "code", type=click.IntRange(0, 9999), help="The query's number. `queries` lists them."
)
_LEFT_OUT = (BAD_VALUE, UNKNOWN_ELEMENT)
"""The warnings that say that a value of a reply is not in its rows."""


def _show(fetch: Callable[[], Any], **given: Any) -> None:
    def table(settings: Settings) -> Table:
        message = fetch()
        document_type = catalog.type_of(message)
        tables = Tables(settings)
        tables.add(message, document_type)
        found = tables.table(document_type.kinds[0])
        if not found.rows:
            say("no rows")
        return found

    options.show_table(table, **given)


@usage.command()
@options.tabular()
@click.pass_obj
def whoami(session: Session, /, **output: Any) -> None:
    """Show the agent and the rights of the certificate."""
    _show(lambda: session.client.whoami(), **output)


@usage.command()
@options.tabular()
@click.pass_obj
def languages(session: Session, /, **output: Any) -> None:
    """List the languages that MIBGAS offers."""
    _show(lambda: session.client.languages(), **output)


@usage.command()
@options.tabular()
@click.pass_obj
def queries(session: Session, /, **output: Any) -> None:
    """List the queries that MIBGAS offers."""
    _show(lambda: session.client.queries(), **output)


@usage.command()
@_CODE
@options.tabular()
@click.pass_obj
def describe(session: Session, /, code: int, **output: Any) -> None:
    """Show a query's parameters and columns."""
    _show(lambda: session.client.describe(code), **output)


@usage.command("file-types")
@usage.option(
    "--mode",
    type=click.Choice(["manual", "automatic"]),
    default="manual",
    help="List the types for manual or for automatic download. [default: manual]",
)
@options.tabular()
@click.pass_obj
def file_types(session: Session, /, mode: Literal["manual", "automatic"], **output: Any) -> None:
    """List the types of results files."""
    _show(lambda: session.client.file_types(mode), **output)


@usage.command()
@_CODE
@usage.argument(
    "values",
    nargs=-1,
    metavar="[NAME=VALUE...]",
    help="A parameter of the query. `describe CODE` lists them. A day is written as "
    "2027-04-03, today, yesterday or -7.",
)
@usage.option(
    "--from", "first", type=_DAY, metavar="DAY", help="Run it for each day from this one."
)
@usage.option(
    "--to", "last", type=_DAY, metavar="DAY", help="The last day. [default: the day of --from]"
)
@usage.option(
    "--over",
    multiple=True,
    metavar="NAME",
    help="The date parameter that gets the days, if the query has several. Give it twice for"
    " a range: the start, then the end.",
)
@options.tabular(
    "Write to this file, or for a query that gives files to this folder.", may_be_folder=True
)
@click.pass_obj
def query(
    session: Session,
    /,
    code: int,
    values: tuple[str, ...],
    first: date | None,
    last: date | None,
    over: tuple[str, ...],
    **output: Any,
) -> None:
    """Run a query.

    The agent's code defaults to your own. Exits 4 if a value that MIBGAS sent cannot be read, and
    so is missing from the table.

    With --from it runs for each day, or once if it takes a range. If a day fails, nothing is shown.

    A query that gives a file saves it under its own name, in the current folder or the one named
    with -o, unless -o names a file.
    """
    from xmltools.mibgas.messages.queries import QueryTable
    from xmltools.mibgas.soap.services import Attachment

    given: dict[str, Any] = options.pairs(values)
    if first:
        _query_range(session, code, (first, last or first), over, given, output)
        return
    if last or over:
        raise UsageError("--to and --over need --from")
    session.client.describe(code)  # Its warnings say nothing about the answer.
    with _shown_warnings() as caught:
        result = session.client.query(code, **given)
    if isinstance(result, Attachment):
        _save(code, result.name, result.data, output)
        return
    _show(lambda: result, **output)
    if isinstance(result, QueryTable):
        _exit_if_a_value_lacks(caught)


def _query_range(
    session: Session,
    code: int,
    ends: tuple[date, date],
    over: tuple[str, ...],
    given: dict[str, Any],
    output: dict[str, Any],
) -> None:
    from xmltools.mibgas.settlement.checks import format_days
    from xmltools.mibgas.soap import parameters

    configuration = session.client.describe(code)
    # An unknown name, such as `over`, is refused before it can be taken for a keyword.
    parameters.request_for(configuration, given)
    caught: list[warnings.WarningMessage] = []

    def fetch() -> "QueryRange":
        with _shown_warnings() as own, progress() as step:
            result = session.client.query_range(code, *ends, over=over, progress=step, **given)
        caught.extend(own)
        for first, last in _unbroken(result.without_data):
            say(f"note: no data for {format_days(first, last)}")
        return result

    if parameters.is_table(configuration.type) or parameters.is_results(configuration.type):
        options.show_table(lambda settings: fetch().table, **output)
        _exit_if_a_value_lacks(caught)
        return
    folder: Path = output["output"] or Path()
    if output["form"] or click.get_current_context().meta["prints"] or not _is_folder(folder):
        raise UsageError(f"query {code} gives files, so -o takes a folder, and no --format applies")
    # The server may give each day's file the same name.
    contents = {
        folder / files.safe_name(f"{day}_{file.name or f'query-{code}'}"): file.data
        for day, file in fetch().files.items()
    }
    files.write_all(contents, force=output["force"])
    for path in contents:
        print_path(path)


def _unbroken(days: list[date]) -> list[tuple[date, date]]:
    """Give the first and the last of each run of days that follow each other."""
    runs: list[tuple[date, date]] = []
    for day in days:
        follows = runs and (day - runs[-1][1]).days == 1
        first = runs.pop()[0] if follows else day
        runs.append((first, day))
    return runs


def _save(code: int, name: str, data: bytes, output: dict[str, Any]) -> None:
    """Write or print the file that a query gave."""
    if output["form"]:
        raise UsageError(f"query {code} gives a file, so --format does not apply")
    if click.get_current_context().meta.get("prints"):
        emit(data)
        return
    path: Path = output["output"] or Path()
    if _is_folder(path):
        path /= files.safe_name(name or f"query-{code}")
    files.write_all({path: data}, force=output["force"])
    print_path(path)


def _is_folder(output: Path) -> bool:
    return output.is_dir() or not output.suffix or click.get_current_context().meta["is_folder"]


@contextmanager
def _shown_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the warnings of a block, and print them after it."""
    with warnings.catch_warnings(record=True) as caught:
        yield caught
    for each in caught:
        show_warning(each.message)


def _exit_if_a_value_lacks(caught: list[warnings.WarningMessage]) -> None:
    ours = (each.message for each in caught if isinstance(each.message, MessageWarning))
    if any(finding.rule in _LEFT_OUT for message in ours for finding in message.findings):
        say("in doubt: a value that MIBGAS sent cannot be read, and is not in the rows")
        raise click.exceptions.Exit(ExitCode.OUTCOME_UNKNOWN)


COMMANDS = (file_types, queries, describe, query, whoami, languages)
