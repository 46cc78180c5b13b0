"""The commands that ask MIBGAS something and show the answer."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import click

from xmltools import catalog, files
from xmltools.cli import options
from xmltools.cli.console import ExitCode, emit, say, show_warning
from xmltools.cli.mibgas.session import Session, print_path
from xmltools.errors import MessageWarning, UsageError
from xmltools.pipeline.listing import Tables
from xmltools.settings import Settings
from xmltools.tables.columns import Table
from xmltools.xml.rules import BAD_VALUE, UNKNOWN_ELEMENT

_CODE = click.argument("code", type=click.IntRange(0, 9999))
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


@click.command()
@options.tabular()
@click.pass_obj
def whoami(session: Session, /, **output: Any) -> None:
    """Show the agent and the rights of the certificate."""
    _show(lambda: session.client.whoami(), **output)


@click.command()
@options.tabular()
@click.pass_obj
def languages(session: Session, /, **output: Any) -> None:
    """List the languages."""
    _show(lambda: session.client.languages(), **output)


@click.command()
@options.tabular()
@click.pass_obj
def queries(session: Session, /, **output: Any) -> None:
    """List the queries."""
    _show(lambda: session.client.queries(), **output)


@click.command()
@_CODE
@options.tabular()
@click.pass_obj
def describe(session: Session, /, code: int, **output: Any) -> None:
    """Show a query's parameters and columns."""
    _show(lambda: session.client.describe(code), **output)


@click.command("file-types")
@click.option("--mode", type=click.Choice(["manual", "automatic"]), default="manual")
@options.tabular()
@click.pass_obj
def file_types(session: Session, /, mode: Literal["manual", "automatic"], **output: Any) -> None:
    """List the types of results files."""
    _show(lambda: session.client.file_types(mode), **output)


@click.command()
@_CODE
@click.argument("values", nargs=-1, metavar="[NAME=VALUE...]")
@options.tabular(may_be_folder=True)
@click.pass_obj
def query(session: Session, /, code: int, values: tuple[str, ...], **output: Any) -> None:
    """Run a query. A day is written as 2027-04-03, today, yesterday or -7.

    An agent's code that is left out is your own. It exits 4 if it shows a table without a value
    that MIBGAS sent.

    A query that gives a file saves it under its own name, in the current folder or the one named
    with -o, unless -o names a file.
    """
    from xmltools.mibgas.messages.queries import QueryTable
    from xmltools.mibgas.soap.services import Attachment

    given: dict[str, Any] = options.pairs(values)
    session.client.describe(code)  # Its warnings say nothing about the answer.
    with warnings.catch_warnings(record=True) as caught:
        result = session.client.query(code, **given)
    for each in caught:
        show_warning(each.message)
    if isinstance(result, Attachment):
        _save(code, result.name, result.data, output)
        return
    _show(lambda: result, **output)
    if isinstance(result, QueryTable) and _lacks_a_value(caught):
        say("in doubt: a value that MIBGAS sent cannot be read, and is not in the rows")
        raise click.exceptions.Exit(ExitCode.OUTCOME_UNKNOWN)


def _save(code: int, name: str, data: bytes, output: dict[str, Any]) -> None:
    """Write or print the file that a query gave."""
    if output["form"]:
        raise UsageError(f"query {code} gives a file, so --format does not apply")
    typed = click.get_current_context().meta
    if typed.get("prints"):
        emit(data)
        return
    path: Path = output["output"] or Path()
    if path.is_dir() or not path.suffix or typed["is_folder"]:
        path /= files.safe_name(name or f"query-{code}")
    files.write_all({path: data}, force=output["force"])
    print_path(path)


def _lacks_a_value(caught: list[warnings.WarningMessage]) -> bool:
    ours = (each.message for each in caught if isinstance(each.message, MessageWarning))
    return any(finding.rule in _LEFT_OUT for message in ours for finding in message.findings)


COMMANDS = (whoami, languages, queries, describe, query, file_types)
