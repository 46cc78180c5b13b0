from typing import Any

import click

from xmltools.api.bulk import validate_all
from xmltools.api.options import expanded
from xmltools.cli import options
from xmltools.cli.console import ExitCode, emit, report, say
from xmltools.findings import failed
from xmltools.reports import REPORTS, tally


@click.command("validate")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--format", "form", type=click.Choice(["text", *REPORTS]), default="text")
@options.strict
@options.xsd
@click.option("--at", metavar="TIME", help="Now, for the rules. [default: each message's time]")
@options.timezone
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    envvar="XMLTOOLS_JOBS",
    metavar="N",
    help="Processes to use. [default: all cores, if there are many files]",
)
def command(
    paths: tuple[str, ...], form: str, strict: bool, at: str | None, jobs: int | None, **given: Any
) -> None:
    """Check files against their schema and rules.

    A PATH is a file, a folder, a wildcard, or - for standard input.
    """
    settings = options.load_settings(given)
    sources = expanded(options.sources(paths))
    results = list(validate_all(sources, settings, options.moment(at, settings), jobs))
    findings = [finding for _, found in results for finding in found]
    if form == "text":
        report(findings, err=False)
    else:
        emit(REPORTS[form](results, strict).encode())
    say(tally(results))
    if failed(findings, strict=strict):
        raise click.exceptions.Exit(ExitCode.INVALID)
