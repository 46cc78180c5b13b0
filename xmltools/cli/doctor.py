from typing import Any

import click

from xmltools.api.doctor import doctor
from xmltools.cli import options
from xmltools.cli.console import ExitCode, emit
from xmltools.wording import printable


@click.command("doctor")
@click.argument("paths", nargs=-1, metavar="[PATH...]")
@options.xsd
def command(paths: tuple[str, ...], **given: Any) -> None:
    """Show the settings in force, and how an exchange differs from our reading of its guide.

    A PATH holds files that the exchange accepted or sent. Exits 1 if something cannot be met.
    """
    result = doctor(options.sources(paths), settings=options.load_settings(given))
    config = click.get_current_context().meta["config"] or "none; there is no xmltools.toml here"
    emit(f"settings: {printable(str(config))}\n{result.summary}".encode())
    if not result.can_be_met:
        raise click.exceptions.Exit(ExitCode.INVALID)
