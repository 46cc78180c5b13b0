"""`xmltools template`: an empty sheet to fill in."""

from pathlib import Path
from typing import Any

from xmltools.api.describe import template
from xmltools.cli import options, usage
from xmltools.cli.console import say
from xmltools.cli.usage import Heading


@usage.command("template")
@usage.argument(
    "kind", help="The kind of rows, such as lts-offer. `xmltools describe` lists the kinds."
)
@options.output("The .xlsx or .csv file to write.", required=True)
@options.setting(
    "locale",
    "Write the headers, and the CSV format, for Italy or Spain.",
    "it",
    "es",
    under=Heading.OUTPUT,
)
@options.xsd
@options.force
def command(kind: str, output: Path, force: bool, **given: Any) -> None:
    """Write an empty sheet to fill in."""
    template(kind, output, force=force, settings=options.load_settings(given))
    say(f"wrote {output}")
