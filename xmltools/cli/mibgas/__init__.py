"""The commands for MIBGAS. This group takes the connection's options, and `session` holds them."""

from pathlib import Path
from typing import Any

import click

from xmltools.cli import credentials, usage
from xmltools.cli.mibgas import doctor, downloads, queries, sync, umm
from xmltools.cli.mibgas.session import Session
from xmltools.cli.usage import Heading
from xmltools.settings.section import ENVIRONMENTS


@click.group("mibgas", cls=usage.Group)
@usage.option(
    "--env",
    type=click.Choice(ENVIRONMENTS),
    envvar="XMLTOOLS_MIBGAS_ENV",
    help="Which MIBGAS system to connect to.",
)
@usage.option(
    "--url",
    envvar="XMLTOOLS_MIBGAS_URL",
    under=Heading.CONNECTION,
    help="Use this address for the system of --env. Without --env, connect to this address.",
)
@credentials.options
@usage.option(
    "--language",
    envvar="XMLTOOLS_LANGUAGE",
    metavar="es|en|pt",
    help="The language of MIBGAS's texts.",
)
@usage.option(
    "--wsdl",
    type=click.Path(path_type=Path, dir_okay=False),
    envvar="XMLTOOLS_WSDL",
    under=Heading.CONNECTION,
    help="The official WSDL, for the addresses, actions and wrapper names.",
)
@click.pass_context
def command(context: click.Context, /, env: str | None, url: str | None, **given: Any) -> None:
    """Query MIBGAS, download its files, and publish UMMs."""
    context.obj = Session(context, env, url, given)


for each in (doctor.command, sync.command, *downloads.COMMANDS, *queries.COMMANDS, umm.command):
    command.add_command(each)
