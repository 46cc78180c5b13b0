"""`xmltools validate`."""

from typing import Any

import click

from xmltools.api.validate import validate_each
from xmltools.cli import options, progress
from xmltools.cli.console import ExitCode, emit, report, say, shown
from xmltools.loader.documents import find_documents
from xmltools.output.ci_reports import REPORTS
from xmltools.wording import counted


@click.command("validate")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--format", "form", type=click.Choice(["text", *REPORTS]), default="text")
@options.strict
@options.xsd
@options.invoice_ca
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
    bar = progress.show_for_files()
    found = find_documents(options.sources(paths), settings.sizes)
    results = []
    errors = warnings = 0
    for path, findings in validate_each(found, settings, options.moment(at, settings), jobs):
        errors += sum(finding.is_error for finding in findings)
        warnings += sum(not finding.is_error for finding in findings)
        # Text is printed as it comes, so that memory does not grow with the files.
        if form != "text":
            results.append((path, shown(findings)))
        elif findings:
            with bar.hidden():
                report(findings, err=False)
    if form != "text":
        emit(REPORTS[form](results, strict).encode())
    counts = counted(errors, "error"), counted(warnings, "warning")
    say(f"{counted(len(found.documents), 'file')} checked: {', '.join(counts)}")
    if errors or (strict and warnings):
        raise click.exceptions.Exit(ExitCode.INVALID)
