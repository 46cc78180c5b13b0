"""`xmltools describe`: the kinds of rows, and their columns."""

from typing import Any

import click

from xmltools.api.describe import describe
from xmltools.cli import options, usage


@usage.command("describe")
@usage.argument(
    "kind", required=False, help="The kind whose columns and headers to show, such as lts-offer."
)
@usage.option("--all", "all_kinds", is_flag=True, help="Also list the kinds of protocol messages.")
@options.xsd
def command(kind: str | None, all_kinds: bool, **given: Any) -> None:
    """List the kinds of rows, or the columns of one kind."""
    click.echo(describe(kind, all_kinds=all_kinds, settings=options.load_settings(given)), nl=False)
