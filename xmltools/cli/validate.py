"""`xmltools validate`."""

from typing import Any

import click

from xmltools.api.validate import validate_each
from xmltools.cli import options, progress, usage
from xmltools.cli.console import ExitCode, emit, report, say, shown
from xmltools.cli.usage import Heading
from xmltools.loader.documents import find_documents
from xmltools.output.ci_reports import REPORTS
from xmltools.wording import counted


@usage.command("validate")
@options.paths()
@usage.option(
    "--format",
    "form",
    type=click.Choice(["text", *REPORTS]),
    default="text",
    under=Heading.OUTPUT,
    help="How to report the findings. [default: text]",
)
@options.strict
@options.xsd
@options.invoice_ca
@usage.option(
    "--at", metavar="TIME", help="Check the rules as of this time. [default: each message's time]"
)
@options.timezone
@usage.option(
    "--jobs",
    type=click.IntRange(min=1),
    envvar="XMLTOOLS_JOBS",
    metavar="N",
    help="Processes to use. [default: all cores, if there are many files]",
)
def command(
    paths: tuple[str, ...], form: str, strict: bool, at: str | None, jobs: int | None, **given: Any
) -> None:
    """Check GME and MIBGAS files against their schema and rules."""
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
