"""`xmltools build`: sheets to requests."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, get_args

import click

from xmltools import files
from xmltools.api import build
from xmltools.api.build import SheetResult
from xmltools.cli import options
from xmltools.cli.console import ExitCode, emit, report, say, shown
from xmltools.errors import Error, InvalidMessage, UsageError
from xmltools.gme import BasketWord
from xmltools.pipeline.json_form import dumps
from xmltools.settings import Settings
from xmltools.wording import counted, listed

_FOR_JSON_TOO = {"kind", "sheet", "output", "form", "at", "timezone", "xsd"}
_FOR_JSON_TOO |= {"strict", "dry_run", "force"}
_ARCHIVE = "<archive>"


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """In `SHEET --changes-from sent acks`, acks belongs to the option and is no sheet."""
        with_value = {
            name
            for each in self.params
            if isinstance(each, click.Option) and not each.is_flag
            for name in each.opts
        }
        spelled_out: list[str] = []
        option, arguments, words = "", 0, iter(_with_archive(args))
        for word in words:
            if word.startswith("-") and word != "-":
                option = word.partition("=")[0]
                spelled_out += [word, *islice(words, word in with_value)]
            elif option in ("--against", "--changes-from") and arguments >= 2:
                spelled_out += [option, word]
            else:
                option, arguments = "", arguments + 1
                spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)


def _with_archive(args: list[str]) -> Iterator[str]:
    """`--changes-from` without a path stands for the archive in the settings."""
    for word, following in pairwise([*args, "--"]):
        is_bare = word == "--changes-from" and following.startswith("-")
        yield f"{word}={_ARCHIVE}" if is_bare else word


@click.command("build", cls=_Command)
@click.argument("kind")
@click.argument("sheet", nargs=-1, required=True, metavar="SHEET...")
@options.output(
    "The file, or - for standard output. For several sheets or --max-per-file, a folder. FOLDER/ "
    "is an outbox, where each file gets a new name. [default: [send] outbox]",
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
    "--against",
    multiple=True,
    metavar="PATH...",
    help="Refuse offers that these files have already sent, and warn of other such rows.",
)
@click.option(
    "--changes-from",
    multiple=True,
    metavar="PATH...",
    help="Write only the programs that differ from these sent files and their answers. Without "
    "a PATH, from [send] archive.",
)
@click.option("--again", is_flag=True, help="Build offers that may have been sent or replaced.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json"], case_sensitive=False),
    default="text",
    help="How to report the result. [default: text]",
)
@options.sheet
@options.xsd
@options.force
def command(
    kind: str, sheet: tuple[str, ...], output: Path | None, form: str, **given: Any
) -> None:
    """Turn CSV or XLSX sheets into requests.

    A SHEET is a file, a folder or a wildcard. `xmltools describe` lists the kinds. With the KIND
    json, a SHEET is any message as `read --format json` prints it.
    """
    is_several = len(sheet) > 1 or files.names_several(sheet[0])
    is_split, dry_run = bool(given["max_per_file"]), given["dry_run"]
    is_printed = str(output) == "-" and not dry_run
    if is_printed and (is_several or is_split):
        raise UsageError("several files cannot be printed; name a folder with -o")
    if is_printed and form == "json":
        raise UsageError("--format json prints the result; name the file to write with -o")
    if kind == build.JSON:
        _refuse_sheet_options()
    arguments = _arguments(given)
    target = _target(output, arguments["settings"])
    if output is None and target is None and not dry_run:
        raise UsageError("name the file to write with -o, or give --dry-run")
    if is_several:
        results = build.build_each(kind, sheet, target, **arguments)
    else:
        source = options.one_file(sheet[0])
        try:
            results = [SheetResult(Path(sheet[0]), build.build(kind, source, target, **arguments))]
        except Error as error:
            if form == "text" and not isinstance(error, InvalidMessage):
                raise
            results = [SheetResult(Path(sheet[0]), error=error)]
    if form == "json":
        emit(dumps(_as_data(results, arguments["settings"], dry_run)).encode())
    else:
        _print(results, arguments["settings"], dry_run, is_several)
    if is_printed and results[0].batch:
        emit(b"".join(results[0].batch.documents))
    if errors := [result.error for result in results if result.error]:
        is_content = all(isinstance(error, InvalidMessage) for error in errors)
        raise click.exceptions.Exit(ExitCode.INVALID if is_content else ExitCode.USAGE)


def _target(output: Path | None, settings: Settings) -> Path | str | None:
    """Give `build` its output. An outbox ends in a slash."""
    if output is None:
        return settings.send.outbox and f"{settings.send.outbox}/"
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
    """The keywords of `build`. The options that are left in `given` are settings."""
    names = ("basket", "max_per_file", "worksheet", "strict", "force", "dry_run", "again")
    arguments = {name: given.pop(name) for name in names}
    arguments |= {name: given.pop(name) or None for name in ("against", "changes_from")}
    if arguments["changes_from"] == (_ARCHIVE,):
        arguments["changes_from"] = True
    at, values = given.pop("at"), options.pairs(given.pop("values"))
    settings = options.load_settings(given)
    return arguments | {"values": values, "at": options.moment(at, settings), "settings": settings}


def _print(
    results: Sequence[SheetResult], settings: Settings, dry_run: bool, is_several: bool
) -> None:
    for result in results:
        if is_several:
            say(f"{result.sheet}:")
        report(result.findings)
        if result.batch:
            say(result.batch.summary)
        if not is_several:
            say(_settings_note(settings))
        say(_last_words(result, dry_run) + ("\n\n" if is_several else ""))
    if is_several:
        say(_settings_note(settings))
        failed = [str(result.sheet) for result in results if result.error]
        counts = f"{len(results) - len(failed)} passed, {len(failed)} failed"
        names = f" ({listed(failed, 'and')})" if failed else ""
        say(f"{counted(len(results), 'sheet')}: {counts}{names}")


def _settings_note(settings: Settings) -> str:
    config = click.get_current_context().meta["config"]
    if config is None:
        return "note: no settings file, so no limits apply"
    limits = settings.limits.model_dump(exclude_none=True)
    which = f"the limits {listed(limits, 'and')}" if limits else "no limits"
    return f"note: settings from {config}, with {which}"


def _last_words(result: SheetResult, dry_run: bool) -> str:
    if result.batch is None:
        if not isinstance(result.error, InvalidMessage):
            return f"error: {result.error}"
        errors = sum(finding.is_error for finding in result.findings)
        cause = counted(errors, "error") if errors else "warnings, under --strict"
        return f"nothing was written: {cause}"
    if not result.batch.documents:
        return "nothing to send, so nothing was written"
    if dry_run:
        return "dry run: nothing was written"
    return "\n".join(f"wrote {path}" for path in result.batch.paths)


def _as_data(results: Sequence[SheetResult], settings: Settings, dry_run: bool) -> dict[str, Any]:
    config = click.get_current_context().meta["config"]
    return {
        "settings": config and str(config),
        "limits": settings.limits.model_dump(exclude_none=True),
        "sheets": [_sheet_data(result, dry_run) for result in results],
    }


def _sheet_data(result: SheetResult, dry_run: bool) -> dict[str, Any]:
    batch = result.batch
    done = "checked" if dry_run else "written"
    return {
        "sheet": str(result.sheet),
        "result": "failed" if batch is None else done if batch.documents else "nothing-to-send",
        "error": _last_words(result, dry_run).removeprefix("error: ") if result.error else None,
        "files": [str(path) for path in batch.paths] if batch else [],
        "findings": [
            {key: getattr(each.place, key) for key in ("path", "line", "sheet", "cell", "field")}
            | {key: getattr(each, key) for key in ("severity", "rule", "message")}
            for each in shown(result.findings)
        ],
        "totals": batch.totals if batch else [],
        "notes": batch.notes if batch else [],
    }
