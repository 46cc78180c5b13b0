from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xmltools.cli import options
from xmltools.cli.console import say
from xmltools.cli.mibgas.session import DAY, Session, progress
from xmltools.wording import counted

if TYPE_CHECKING:
    from xmltools.mibgas.downloads.ranges import Downloads


def _for_days(command: Callable[..., Any]) -> Callable[..., Any]:
    first = click.option(
        "--from", "first", type=DAY, required=True, metavar="DAY", help="As 2027-04-03."
    )
    last = click.option("--to", "last", type=DAY, metavar="DAY", help="[default: the same day]")
    return first(
        last(
            options.output("The folder.", required=True, may_be_folder=True)(
                click.pass_obj(command)
            )
        )
    )


def _run(
    fetch: Callable[..., "Downloads"],
    first: datetime,
    last: datetime | None,
    output: Path,
    **more: Any,
) -> None:
    with progress() as step:
        result = fetch(
            first=first.date(), last=(last or first).date(), folder=output, progress=step, **more
        )
    say("".join(f"note: not published: {label}\n" for label in result.not_published))
    say(f"{counted(len(result.new), 'new file')}, {len(result.present)} there already")


@click.command()
@click.argument("pattern")
@click.option("--refresh", is_flag=True, help="Also look for later versions of the files you have.")
@_for_days
def download(session: Session, **given: Any) -> None:
    """Fetch each session's file of one type, such as Prices, or of all types with `all`."""
    _run(session.client.download, **given)


@click.command()
@click.option(
    "--scope",
    "scopes",
    multiple=True,
    metavar="SCOPE",
    help="FACTSEM, REMIT or a list's code. [default: all]",
)
@click.option("--only", type=click.Choice(["pdf", "xml"]), help="Fetch one format.")
@_for_days
def billing(session: Session, only: str | None, **given: Any) -> None:
    """Fetch the billing documents that were published on those days."""
    _run(session.client.billing, formats=[only] if only else ["pdf", "xml"], **given)


@click.command()
@_for_days
def remit(session: Session, **given: Any) -> None:
    """Fetch what was reported to ACER on those days, and ACER's receipts."""
    _run(session.client.remit, **given)


COMMANDS = (download, billing, remit)
