"""The commands for MIBGAS. This group takes the connection's options, and `session` holds them."""

from pathlib import Path
from typing import Any

import click

from xmltools.cli import credentials
from xmltools.cli.mibgas import doctor, downloads, queries, sync, umm
from xmltools.cli.mibgas.session import Session
from xmltools.settings.section import ENVIRONMENTS


@click.group("mibgas")
@click.option(
    "--env",
    type=click.Choice(ENVIRONMENTS),
    envvar="XMLTOOLS_MIBGAS_ENV",
    help="Which system to talk to.",
)
@click.option(
    "--url",
    envvar="XMLTOOLS_MIBGAS_URL",
    help="Another address: of that system, or without --env of any.",
)
@credentials.options
@click.option("--language", envvar="XMLTOOLS_LANGUAGE", metavar="es|en|pt", help="Of its texts.")
@click.option(
    "--wsdl",
    type=click.Path(path_type=Path, dir_okay=False),
    envvar="XMLTOOLS_WSDL",
    help="The official WSDL, for the addresses, actions and wrapper names.",
)
@click.pass_context
def command(context: click.Context, /, env: str | None, url: str | None, **given: Any) -> None:
    """Query MIBGAS, download its files, and publish UMMs."""
    context.obj = Session(context, env, url, given)


for each in (doctor.command, *queries.COMMANDS, *downloads.COMMANDS, sync.command, umm.command):
    command.add_command(each)
