"""`xmltools omie`: the commands in `queries` and `trading`, with a client from `connecting`.

`doubts` says when a table may be incomplete. The client is imported when a command runs, so that
`--help` stays quick.
"""

from typing import Any

import click

from xmltools.cli import credentials, usage
from xmltools.cli.omie import queries, trading
from xmltools.cli.usage import Decorator, Heading
from xmltools.settings.section import ENVIRONMENTS


def _address(
    name: str, text: str, value_type: Any = str, under: Heading = Heading.CONNECTION
) -> Decorator:
    variable = f"XMLTOOLS_OMIE_{name.upper().replace('-', '_')}"
    return usage.option(f"--{name}", type=value_type, envvar=variable, under=under, help=text)


@click.group("omie", cls=usage.Group, commands=[*queries.COMMANDS, *trading.COMMANDS])
@_address(
    "env",
    "Which OMIE system to connect to. It must match env in the [omie] settings.",
    click.Choice(ENVIRONMENTS),
    Heading.GENERAL,
)
@_address("url", "The login address, up to the application id.")
@_address("host", "The broker's host name.")
@_address("port", "The broker's port. [default: 5671]", click.IntRange(1, 65535))
@_address("virtual-host", "The broker's virtual host.")
@_address("app-id", "The application id that OMIE gave you.")
@credentials.options
@click.pass_context
def command(context: click.Context, /, **given: Any) -> None:
    """Watch and trade OMIE's continuous intraday market."""
    context.obj = {name: value for name, value in given.items() if value is not None}
