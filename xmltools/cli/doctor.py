from typing import Any

import click

from xmltools.api.doctor import doctor
from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, emit
from xmltools.wording import printable


@usage.command("doctor")
@usage.argument(
    "paths",
    nargs=-1,
    metavar="[PATH...]",
    help="Files that the exchange accepted or sent. Each is a file, a folder or a wildcard.",
)
@options.xsd
def command(paths: tuple[str, ...], **given: Any) -> None:
    """Show the active settings, and how an exchange's files and schemas differ from ours.

    Exits 1 if xmltools cannot adapt to a difference.
    """
    result = doctor(options.sources(paths), settings=options.load_settings(given))
    config = click.get_current_context().meta["config"] or "none; there is no xmltools.toml here"
    emit(f"settings: {printable(str(config))}\n{result.summary}".encode())
    if not result.can_be_met:
        raise click.exceptions.Exit(ExitCode.INVALID)
