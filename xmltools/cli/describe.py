"""`xmltools describe`: the kinds of rows, and their columns."""

from typing import Any

import click

from xmltools.api.describe import describe
from xmltools.cli import options


@click.command("describe")
@click.argument("kind", required=False)
@click.option("--all", "all_kinds", is_flag=True, help="List the protocols' own kinds too.")
@options.xsd
def command(kind: str | None, all_kinds: bool, **given: Any) -> None:
    """List the kinds of rows, or the columns of one with their headers."""
    click.echo(describe(kind, all_kinds=all_kinds, settings=options.load_settings(given)), nl=False)
