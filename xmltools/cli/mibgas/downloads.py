"""The commands that download a range of days."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xmltools import periods
from xmltools.cli import options, usage
from xmltools.cli.console import say
from xmltools.cli.days import DAY_HELP, DayType
from xmltools.cli.mibgas.session import Session, progress
from xmltools.wording import counted

if TYPE_CHECKING:
    from xmltools.mibgas.downloads.day_range import Downloads

_refresh = usage.option(
    "--refresh/--no-refresh",
    default=True,
    help="Look for later versions of the files that you have, or skip them. [default: look]",
)
_DAY = DayType(periods.MADRID)
_for_days = options.combined(
    usage.option(
        "--from",
        "first",
        type=_DAY,
        required=True,
        metavar="DAY",
        help=f"The first day. {DAY_HELP}",
    ),
    usage.option(
        "--to", "last", type=_DAY, metavar="DAY", help="The last day. [default: the day of --from]"
    ),
    options.output("The folder to save the files in.", required=True, may_be_folder=True),
    click.pass_obj,
)


def _run(
    fetch: Callable[..., "Downloads"],
    first: date,
    last: date | None,
    output: Path,
    **more: Any,
) -> None:
    with progress() as step:
        result = fetch(first=first, last=last or first, folder=output, progress=step, **more)
    for label in result.not_published:
        say(f"note: not published: {label}")
    for label in result.without_receipt:
        say(f"note: no receipt yet: {label}")
    say(f"{counted(len(result.new), 'new file')}, {len(result.present)} there already")


@usage.command()
@usage.argument(
    "pattern", help="The type of file, such as Prices, or all. `file-types` lists the types."
)
@_refresh
@_for_days
def download(session: Session, **given: Any) -> None:
    """Download the results files of a range of days."""
    _run(session.client.download, **given)


@usage.command()
@usage.option(
    "--scope",
    "scopes",
    multiple=True,
    metavar="SCOPE",
    help="FACTSEM, REMIT or a list's code. May be repeated. [default: all]",
)
@usage.option("--only", type=click.Choice(["pdf", "xml"]), help="Download only this format.")
@_refresh
@_for_days
def billing(session: Session, only: str | None, **given: Any) -> None:
    """Download the billing documents that were published in a range of days."""
    _run(session.client.billing, formats=[only] if only else ["pdf", "xml"], **given)


@usage.command()
@_for_days
def remit(session: Session, **given: Any) -> None:
    """Download what was reported to ACER in a range of days, and ACER's receipts."""
    _run(session.client.remit, **given)


COMMANDS = (download, billing, remit)
