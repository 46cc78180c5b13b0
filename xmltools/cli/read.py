from pathlib import Path
from typing import Any

import click

from xmltools import files
from xmltools.api.read import gather
from xmltools.cli import options, progress, usage
from xmltools.cli.console import ExitCode, emit, report, say
from xmltools.errors import UsageError
from xmltools.findings import failed


@usage.command("read")
@options.paths()
@options.table_format
@options.output("Write to this file, if every input can be read.")
@options.into
@options.kind
@usage.option(
    "--all-versions",
    is_flag=True,
    help="Keep every copy of a file, and every version of a MIBGAS file.",
)
@options.locale
@options.xsd
@options.invoice_ca
@options.force
def command(
    paths: tuple[str, ...],
    form: str | None,
    output: Path | None,
    into: str | None,
    kind: str | None,
    all_versions: bool,
    force: bool,
    **given: Any,
) -> None:
    """Show GME and MIBGAS files as rows or as JSON.

    JSON has whole messages, or with --kind the flat rows of that kind.
    """
    settings = options.load_settings(given)
    progress.show_for_files()
    if into is not None:
        if all_versions:
            raise UsageError("a database holds the latest versions; leave out --all-versions")
        options.check_into(into, form, output)
        options.load_into(into, options.sources(paths), kind=kind, force=force, settings=settings)
        return
    result = gather(
        options.sources(paths), options.chosen_format(form, output), kind, settings, all_versions
    )
    report(result.findings)
    say("".join(f"note: {note}\n" for note in result.notes))
    if output is None:
        emit(result.data)
    elif failed(result.findings):
        say(f"{output} was not written")
    else:
        files.write_all({output: result.data}, force=force)
        say(f"wrote {output}")
    if failed(result.findings):
        raise click.exceptions.Exit(ExitCode.INVALID)
