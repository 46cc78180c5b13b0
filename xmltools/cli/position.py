from pathlib import Path
from typing import Any

import click

from xmltools.api.position import position
from xmltools.cli import options, reports
from xmltools.cli.console import emit


@click.command("position")
@reports.shared_options
@click.option(
    "--trades",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True),
    metavar="SHEET",
    help="Trades in GME's spot markets, for the open position. May be repeated.",
)
@options.sheet
@options.setting("resolution", "What the intervals of the trades count.", "hour", "quarter")
def command(
    form: str | None,
    output: Path | None,
    into: str | None,
    force: bool,
    trades: tuple[str, ...],
    values: tuple[str, ...],
    worksheet: str | None,
    **given: Any,
) -> None:
    """Show what is on offer, nominated, bought, sold and open.

    A PATH is a file, a folder or a wildcard of what was sent and received. Exits 1 if two sources
    disagree, else 4 if anything is in doubt.
    """
    options.check_into(into, form, output)
    form = options.chosen_format(form, output)
    result = position(
        trades=options.sources(trades) or None,
        values=options.pairs(values),
        worksheet=worksheet,
        **reports.arguments(given),
    )
    if into:
        options.load_into(into, result)
    elif output:
        result.save(output, form=form, force=force)
    else:
        emit(result.to_bytes(form))
    reports.finish(result, output)
