"""From the options to a client."""

from typing import TYPE_CHECKING, Any

import click

from xmltools import omie
from xmltools.cli import credentials
from xmltools.errors import UsageError
from xmltools.settings import Settings

if TYPE_CHECKING:
    from xmltools.omie.client import Client


def client(settings: Settings, *, take_over: bool = False) -> "Client":
    """A client that is not yet connected."""
    from xmltools.omie.connection.login import resolve

    given: dict[str, Any] = dict(click.get_current_context().obj)
    environment = given.pop("env", None) or (None if "url" in given else settings.omie.env)
    if environment is None and "url" not in given:
        raise UsageError("no exchange is a default; give --env, or --url with the other options")
    table = settings.omie
    if environment is None:
        # One environment's login must not meet another's broker.
        table = table.replace(env=None, host=None, port=5671, virtual_host=None)
    settings = settings.replace(omie=table.replace(**given))
    settings = resolve(environment or settings, settings)
    return omie.Client(settings, credentials.identity(settings.omie), take_over=take_over)


printed_format = click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv", "json"], case_sensitive=False),
    default="table",
    show_default=True,
)
