from pathlib import Path
from typing import Any

import click

from xmltools.api.position import position
from xmltools.cli import options, reports
from xmltools.cli.console import emit


@click.command("position")
@reports.shared_options
def command(form: str | None, output: Path | None, force: bool, **given: Any) -> None:
    """Show what is on offer, nominated, bought and sold.

    A PATH is a file, a folder or a wildcard of what was sent and received. Exits 1 if two sources
    disagree, else 4 if anything is in doubt.
    """
    form = options.chosen_format(form, output)
    result = position(**reports.arguments(given))
    result.save(output, form=form, force=force) if output else emit(result.to_bytes(form))
    reports.finish(result, output)
