from pathlib import Path
from typing import Any

import click

from xmltools.api.position import position
from xmltools.cli import options, reports, usage
from xmltools.cli.console import emit
from xmltools.cli.usage import Heading


@usage.command("position")
@reports.shared_options
@usage.option(
    "--trades",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True),
    metavar="SHEET",
    under=Heading.GME,
    help="Trades in GME's spot markets, for the open position. May be repeated.",
)
@options.sheet
@options.setting(
    "resolution",
    "Whether the intervals of --trades are hours or quarters.",
    "hour",
    "quarter",
    under=Heading.GME,
)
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
    """Show what is on offer, nominated, bought, sold and open, at GME or MIBGAS.

    The options for sheets apply to --trades. Exits 1 if two sources disagree, else 4 if anything
    is in doubt.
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
        options.load_into(into, result, force=force)
    elif output:
        result.save(output, form=form, force=force)
    else:
        emit(result.to_bytes(form))
    reports.finish(result, output)
