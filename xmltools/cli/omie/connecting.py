"""From the options to a client."""

from typing import TYPE_CHECKING, Any

import click

from xmltools import omie
from xmltools.cli import credentials, usage
from xmltools.cli.usage import Heading
from xmltools.errors import UsageError
from xmltools.settings import Settings

if TYPE_CHECKING:
    from xmltools.omie.client import Client


def client(settings: Settings, *, take_over: bool = False) -> "Client":
    """Make a client, not yet connected, from the command's options and the settings."""
    from xmltools.omie.connection.login import settings_for

    given: dict[str, Any] = dict(click.get_current_context().obj)
    environment = given.pop("env", None)
    table = settings.omie
    if environment is None and "url" in given:
        # Such an address may be a real exchange, and must not meet the broker of the settings.
        environment = "production"
        table = table.replace(env=environment, host=None, port=5671, virtual_host=None)
    environment = environment or table.env
    if environment is None:
        raise UsageError("there is no default system; give --env, or --url with the other options")
    # The address is checked first, so that nobody types a password in vain.
    settings = settings_for(environment, settings.replace(omie=table), given)
    identity = credentials.identity(settings.omie)
    return omie.Client(environment, identity, settings=settings, take_over=take_over)


printed_format = usage.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv", "json"], case_sensitive=False),
    default="table",
    show_default=True,
    under=Heading.OUTPUT,
    help="The format of the outcomes.",
)
