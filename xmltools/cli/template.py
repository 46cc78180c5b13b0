"""`xmltools template`: an empty sheet to fill in."""

from pathlib import Path
from typing import Any

import click

from xmltools.api.describe import template
from xmltools.cli import options
from xmltools.cli.console import say


@click.command("template")
@click.argument("kind")
@options.output("The .xlsx or .csv file to write.", required=True)
@options.locale
@options.xsd
@options.force
def command(kind: str, output: Path, force: bool, **given: Any) -> None:
    """Write an empty sheet to fill in. `xmltools describe` lists the kinds, and their columns."""
    template(kind, output, force=force, settings=options.load_settings(given))
    say(f"wrote {output}")
