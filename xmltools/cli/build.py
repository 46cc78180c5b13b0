"""`xmltools build`: sheets to requests."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, get_args

import click

from xmltools import files
from xmltools.api import build
from xmltools.api.build import SheetResult
from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, emit, finding_data, report, say, shown
from xmltools.cli.usage import Heading
from xmltools.errors import Error, InvalidMessage, UsageError
from xmltools.findings import Finding, Place, Severity
from xmltools.gme import BasketWord
from xmltools.output.ci_reports import as_github, as_junit
from xmltools.pipeline.json_form import dumps
from xmltools.settings import Settings
from xmltools.sheets.rules import NOT_BUILT
from xmltools.wording import counted, listed

_FOR_JSON_TOO = {
    "kind",
    "sheet",
    "output",
    "form",
    "at",
    "timezone",
    "xsd",
    "strict",
    "dry_run",
    "force",
}
_TAKE_SEVERAL_PATHS = ("--against", "--changes-from")
_ARCHIVE = "<archive>"


class _Command(usage.Command):
    """Lets `--against` and `--changes-from` take several paths, which click cannot."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Read `KIND SHEET --against sent acks` as `KIND SHEET --against sent --against acks`."""
        with_value = set()
        for parameter in self.params:
            if isinstance(parameter, click.Option) and not parameter.is_flag:
                with_value.update(parameter.opts)
        spelled_out: list[str] = []
        last_option = ""
        argument_count = 0
        words = _with_archive(args)
        for word in words:
            if word.startswith("-") and word != "-":
                last_option = word.partition("=")[0]
                spelled_out.append(word)
                if word in with_value:
                    spelled_out += islice(words, 1)
            elif last_option in _TAKE_SEVERAL_PATHS and argument_count >= 2:
                spelled_out += [last_option, word]
            else:
                last_option = ""
                argument_count += 1
                spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)


def _with_archive(args: list[str]) -> Iterator[str]:
    """Give a `--changes-from` that has no path the value that means the archive in the settings."""
    for word, following in pairwise([*args, "--"]):
        is_bare = word == "--changes-from" and following.startswith("-")
        yield f"{word}={_ARCHIVE}" if is_bare else word


@click.command("build", cls=_Command)
@usage.argument(
    "kind",
    help="The kind of rows, such as lts-offer; `xmltools describe` lists the kinds. With "
    "json, each SHEET is a message as `read --format json` prints it.",
)
@usage.argument(
    "sheet",
    nargs=-1,
    required=True,
    metavar="SHEET...",
    help="A CSV or XLSX file, a folder, a wildcard, or - for standard input.",
)
@options.output(
    "The file, or - for standard output. For several sheets or --max-per-file, a folder. FOLDER/ "
    "is an outbox, where each file gets a new name. [default: [send] outbox]",
    keeps_dash=True,
    may_be_folder=True,
)
@options.setting(
    "operator", "The sender. [default: the operator of the rows]", metavar="CODE", under=Heading.GME
)
@options.setting("user", "The sender's user code.", metavar="CODE", under=Heading.GME)
@options.setting("company", "The sender's company name.", metavar="NAME", under=Heading.GME)
@options.setting(
    "resolution",
    "Whether the intervals are hours or quarters.",
    "hour",
    "quarter",
    under=Heading.GME,
)
@options.positive
@usage.option(
    "--basket",
    type=click.Choice(get_args(BasketWord)),
    under=Heading.GME,
    help="Put all rows in one basket, with this execution.",
)
@usage.option(
    "--max-per-file",
    type=click.IntRange(min=1),
    metavar="N",
    under=Heading.OUTPUT,
    help="Split into files of N rows.",
)
@usage.option(
    "--at",
    metavar="TIME",
    help="The time of the message, also for the rules. With json, only for the rules. "
    "[default: now]",
)
@options.strict
@usage.option("--dry-run", is_flag=True, help="Check and summarise, but write nothing.")
@usage.option(
    "--against",
    multiple=True,
    metavar="PATH...",
    under=Heading.GME,
    help="Compare with these sent files: refuse offers that were already sent, and warn of "
    "other repeated rows. [default: for offers, [send] archive]",
)
@usage.option(
    "--changes-from",
    multiple=True,
    metavar="PATH...",
    under=Heading.GME,
    help="Write only the programs that differ from these sent files and their answers. Without "
    "a PATH, from [send] archive.",
)
@usage.option(
    "--round",
    is_flag=True,
    under=Heading.GME,
    help="Round quantities half up to the schema's decimals.",
)
@usage.option(
    "--again",
    is_flag=True,
    under=Heading.GME,
    help="Build offers even if they may have been sent or replaced.",
)
@usage.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "github", "junit"], case_sensitive=False),
    default="text",
    under=Heading.OUTPUT,
    help="How to report the result. [default: text]",
)
@options.sheet
@options.xsd
@options.force
def command(
    kind: str, sheet: tuple[str, ...], output: Path | None, form: str, **given: Any
) -> None:
    """Turn CSV or XLSX sheets into XML: requests for GME, or UMMs for MIBGAS."""
    is_several = len(sheet) > 1 or files.names_several(sheet[0])
    dry_run = given["dry_run"]
    is_printed = str(output) == "-" and not dry_run
    if is_printed and (is_several or given["max_per_file"]):
        raise UsageError("several files cannot be printed; name a folder with -o")
    if is_printed and form != "text":
        raise UsageError(f"--format {form} prints the result; name the file to write with -o")
    if kind == build.JSON:
        _refuse_sheet_options()
    arguments = _arguments(given)
    settings = arguments["settings"]
    target = _target(output, settings)
    if output is None and target is None and not dry_run:
        raise UsageError("name the file to write with -o, or give --dry-run")
    if is_several:
        results = build.build_each(kind, sheet, target, **arguments)
    else:
        results = [_build_one(kind, sheet[0], target, arguments, form)]
    if form == "json":
        emit(dumps(_as_data(results, settings, dry_run)).encode())
    elif form != "text":
        _print_for_ci(results, form, arguments["strict"], dry_run)
    elif is_several:
        _print_several(results, settings, dry_run)
    else:
        _print_one(results[0], settings, dry_run)
    if is_printed and results[0].batch:
        emit(b"".join(results[0].batch.documents))
    errors = [result.error for result in results if result.error]
    if errors:
        is_content = all(isinstance(error, InvalidMessage) for error in errors)
        raise click.exceptions.Exit(ExitCode.INVALID if is_content else ExitCode.USAGE)


def _build_one(
    kind: str, sheet: str, target: Path | str | None, arguments: dict[str, Any], form: str
) -> SheetResult:
    source = options.one_file(sheet)
    try:
        return SheetResult(Path(sheet), build.build(kind, source, target, **arguments))
    except Error as error:
        # In text, an error that has no findings is shown as by any other command.
        if form == "text" and not isinstance(error, InvalidMessage):
            raise
        return SheetResult(Path(sheet), error=error)


def _target(output: Path | None, settings: Settings) -> Path | str | None:
    """Give `build` its output. An outbox ends in a slash."""
    if output is None:
        return f"{settings.send.outbox}/" if settings.send.outbox else None
    if click.get_current_context().meta["is_folder"]:
        return f"{output}/"
    return None if str(output) == "-" else output


def _refuse_sheet_options() -> None:
    context = click.get_current_context()
    for parameter in context.command.params:
        source = context.get_parameter_source(parameter.name or "")
        if source is click.core.ParameterSource.COMMANDLINE and parameter.name not in _FOR_JSON_TOO:
            raise UsageError(f"{parameter.opts[0]} applies to sheets; JSON holds the whole message")


def _arguments(given: dict[str, Any]) -> dict[str, Any]:
    """Take the keywords of `build` out of `given`. The options that are left are settings."""
    names = ("basket", "max_per_file", "worksheet", "strict", "force", "dry_run", "again", "round")
    arguments = {name: given.pop(name) for name in names}
    arguments["against"] = given.pop("against") or None
    changes_from = given.pop("changes_from") or None
    arguments["changes_from"] = True if changes_from == (_ARCHIVE,) else changes_from
    arguments["values"] = options.pairs(given.pop("values"))
    at = given.pop("at")
    arguments["settings"] = options.load_settings(given)
    arguments["at"] = options.moment(at, arguments["settings"])
    return arguments


def _print_one(result: SheetResult, settings: Settings, dry_run: bool) -> None:
    _print_findings_and_totals(result)
    say(_settings_note(settings))
    say(_closing_line(result, dry_run))


def _print_several(results: Sequence[SheetResult], settings: Settings, dry_run: bool) -> None:
    for result in results:
        say(f"{result.sheet}:")
        _print_findings_and_totals(result)
        say(_closing_line(result, dry_run) + "\n\n")
    say(_settings_note(settings))
    failed = [str(result.sheet) for result in results if result.error]
    counts = f"{len(results) - len(failed)} passed, {len(failed)} failed"
    names = f" ({listed(failed, 'and')})" if failed else ""
    say(f"{counted(len(results), 'sheet')}: {counts}{names}")


def _print_for_ci(results: Sequence[SheetResult], form: str, strict: bool, dry_run: bool) -> None:
    checked = []
    for result in results:
        findings = shown(result.findings)
        # A sheet that could not be checked must not look like one that passed.
        if result.error and not findings:
            place = Place(str(result.sheet))
            findings = [Finding(Severity.ERROR, NOT_BUILT, str(result.error), place)]
        checked.append((str(result.sheet), findings))
        say(f"{result.sheet}: {_closing_line(result, dry_run)}")
    text = as_junit(checked, strict, "build") if form == "junit" else as_github(checked, strict)
    emit(text.encode())


def _print_findings_and_totals(result: SheetResult) -> None:
    report(result.findings)
    if result.batch:
        say(result.batch.summary)


def _settings_note(settings: Settings) -> str:
    config = click.get_current_context().meta["config"]
    if config is None:
        return "note: no settings file, so no limits apply"
    limits = settings.limits.model_dump(exclude_none=True)
    which = f"the limits {listed(limits, 'and')}" if limits else "no limits"
    register = (
        f", and a register of {counted(len(settings.units), 'unit')}" if settings.units else ""
    )
    return f"note: settings from {config}, with {which}{register}"


def _closing_line(result: SheetResult, dry_run: bool) -> str:
    if result.batch is None:
        prefix = "" if isinstance(result.error, InvalidMessage) else "error: "
        return prefix + _failure(result)
    if not result.batch.documents:
        return "nothing to send, so nothing was written"
    if dry_run:
        return "dry run: nothing was written"
    return "\n".join(f"wrote {path}" for path in result.batch.paths)


def _failure(result: SheetResult) -> str:
    if not isinstance(result.error, InvalidMessage):
        return str(result.error)
    errors = sum(finding.is_error for finding in result.findings)
    cause = counted(errors, "error") if errors else "warnings, under --strict"
    return f"nothing was written: {cause}"


def _as_data(results: Sequence[SheetResult], settings: Settings, dry_run: bool) -> dict[str, Any]:
    config = click.get_current_context().meta["config"]
    return {
        "settings": str(config) if config else None,
        "limits": settings.limits.model_dump(exclude_none=True),
        "sheets": [_sheet_data(result, dry_run) for result in results],
    }


def _sheet_data(result: SheetResult, dry_run: bool) -> dict[str, Any]:
    batch = result.batch
    return {
        "sheet": str(result.sheet),
        "result": _result_word(result, dry_run),
        "error": _failure(result) if result.error else None,
        "files": [str(path) for path in batch.paths] if batch else [],
        "findings": [finding_data(finding) for finding in shown(result.findings)],
        "totals": batch.totals if batch else [],
        "counts": dict(batch.counts) if batch else {},
        "notes": batch.notes if batch else [],
    }


def _result_word(result: SheetResult, dry_run: bool) -> str:
    if result.batch is None:
        return "failed"
    if not result.batch.documents:
        return "nothing-to-send"
    return "checked" if dry_run else "written"
