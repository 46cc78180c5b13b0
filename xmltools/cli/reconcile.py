from pathlib import Path
from typing import Any

import click

from xmltools.api.reconciling import reconcile
from xmltools.cli import options
from xmltools.cli.console import ExitCode, emit, report, say

_FILE = click.Path(exists=True, dir_okay=False)


@click.command("reconcile")
@click.argument("paths", nargs=-1, metavar="[PATH...]")
@click.option(
    "--pair",
    "pairs",
    type=(_FILE, _FILE),
    multiple=True,
    metavar="REQUEST ACK",
    help="An LTS request and its acknowledgement.",
)
@options.table_format
@options.output("Write the rows to this file.")
@click.option("--rejected", metavar="SHEET", help="Write the rejected rows, to correct and build.")
@click.option("--accepted", metavar="SHEET", help="Write the offer ids, to build an lts-change.")
@options.kind
@options.locale
@options.xsd
@options.force
def command(
    paths: tuple[str, ...],
    pairs: tuple[tuple[str, str], ...],
    form: str | None,
    output: Path | None,
    rejected: str | None,
    accepted: str | None,
    kind: str | None,
    force: bool,
    **given: Any,
) -> None:
    """Show what became of each row that was sent.

    MTE files and folders are joined by their references. LTS files need --pair. Exits 4 if any
    row is unanswered, else 1 if any was rejected.
    """
    form = options.chosen_format(form, output)
    settings = options.load_settings(given)
    result = reconcile(options.sources(paths), pairs=pairs, kind=kind, settings=settings)
    printed = b"" if output else result._encoded(form)
    result._save(output, form, rejected, accepted, force)
    emit(printed)
    report(result.findings)
    say(result.summary + "".join(f"wrote {p}\n" for p in (output, rejected, accepted) if p))
    if result.unanswered or result.rejected:
        raise click.exceptions.Exit(
            ExitCode.OUTCOME_UNKNOWN if result.unanswered else ExitCode.INVALID
        )
