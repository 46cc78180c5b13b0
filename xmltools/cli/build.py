from pathlib import Path
from typing import Any, get_args

import click

from xmltools import files
from xmltools.api import sheets
from xmltools.api.messages import build_json
from xmltools.cli import options
from xmltools.cli.console import ExitCode, emit, report, say
from xmltools.errors import InvalidMessage, UsageError
from xmltools.gme import BasketWord
from xmltools.wording import counted

_FOR_JSON_TOO = {"kind", "sheet", "output", "at", "timezone", "xsd", "strict", "dry_run", "force"}


@click.command("build")
@click.argument("kind")
@click.argument("sheet")
@options.output(
    "The file, - for standard output, or with --max-per-file a folder.",
    keeps_dash=True,
    may_be_folder=True,
)
@options.setting("operator", "Who sends. [default: the rows' one operator]", metavar="CODE")
@options.setting("user", "The sender's user code.", metavar="CODE")
@options.setting("company", "The sender's company name.", metavar="NAME")
@options.setting("resolution", "What the intervals count.", "hour", "quarter")
@options.positive
@click.option(
    "--basket", type=click.Choice(get_args(BasketWord)), help="Put all rows in one basket."
)
@click.option(
    "--max-per-file", type=click.IntRange(min=1), metavar="N", help="Split into files of N rows."
)
@click.option(
    "--at", metavar="TIME", help="The message's time; for json, only the rules'. [default: now]"
)
@options.strict
@click.option("--dry-run", is_flag=True, help="Check and summarise, but write nothing.")
@click.option(
    "--against", multiple=True, metavar="PATH", help="Report rows that are in these sent files."
)
@options.sheet
@options.xsd
@options.force
def command(kind: str, sheet: str, output: Path | None, dry_run: bool, **given: Any) -> None:
    """Turn a CSV or XLSX sheet into a request.

    `xmltools describe` lists the kinds. With the KIND json, SHEET is any message as
    `read --format json` prints it.
    """
    if output is None and not dry_run:
        raise UsageError("name the file to write with -o, or give --dry-run")
    if not given["max_per_file"]:
        options.refuse_folder()
    is_printed = str(output) == "-" and not dry_run
    if is_printed and given["max_per_file"]:
        raise UsageError("several files cannot be printed; name a folder with -o")
    source = options.one_file(sheet)
    names = ("basket", "max_per_file", "worksheet", "against", "strict", "force")
    arguments = {name: given.pop(name) for name in names}
    at, values = given.pop("at"), given.pop("values")
    settings = options.load_settings(given)
    arguments |= {"at": options.moment(at, settings), "settings": settings}
    target = None if dry_run or is_printed else output
    paths: tuple[Path, ...]
    try:
        if kind == "json":
            data, paths = _from_json(source, target, arguments), (target,) if target else ()
        else:
            batch = sheets.build(kind, source, target, values=options.pairs(values), **arguments)
            report(batch.findings)
            say(batch.summary)
            data, paths = batch.documents[0], batch.paths
            if dry_run and output and str(output) != "-":
                is_split, force = bool(arguments["max_per_file"]), arguments["force"]
                sheets.output_paths(batch, kind, source, output, is_split=is_split, force=force)
    except InvalidMessage as invalid:
        report(invalid.findings)
        errors = sum(finding.is_error for finding in invalid.findings)
        cause = counted(errors, "error") if errors else "warnings, under --strict"
        say(f"nothing was written: {cause}")
        raise click.exceptions.Exit(ExitCode.INVALID) from None
    if is_printed:
        emit(data)
    say("dry run: nothing was written" if dry_run else "".join(f"wrote {p}\n" for p in paths))


def _from_json(source: files.Source, target: Path | None, arguments: dict[str, Any]) -> bytes:
    context = click.get_current_context()
    for parameter in context.command.params:
        source_of = context.get_parameter_source(parameter.name or "")
        if (
            source_of is click.core.ParameterSource.COMMANDLINE
            and parameter.name not in _FOR_JSON_TOO
        ):
            raise UsageError(f"{parameter.opts[0]} applies to sheets; JSON holds the whole message")
    wanted = {name: arguments[name] for name in ("settings", "at", "strict", "force")}
    data, findings = build_json(source, target, **wanted)
    report(findings)
    return data
