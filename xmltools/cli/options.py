"""Options that several commands share, and the settings behind them."""

import sys
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from xmltools import files, periods
from xmltools.api.options import settings_from
from xmltools.cli import usage
from xmltools.cli.console import emit, report, say
from xmltools.cli.usage import Decorator, Heading
from xmltools.errors import UsageError
from xmltools.settings import Settings, typed_zone
from xmltools.tables.columns import Table

_DEFAULT_CONFIG = Path("xmltools.toml")


def setting(
    name: str,
    text: str,
    *choices: str,
    metavar: str | None = None,
    under: Heading = Heading.GENERAL,
) -> Decorator:
    """Make an option that may also come from a variable or from the settings file."""
    return usage.option(
        f"--{name}",
        type=click.Choice(choices, case_sensitive=False) if choices else str,
        envvar=f"XMLTOOLS_{name.upper().replace('-', '_')}",
        metavar=metavar,
        under=under,
        help=text,
    )


xsd = setting("xsd", "Use the official schemas in this folder.", metavar="DIR")
invoice_ca = setting(
    "invoice-ca",
    "Trust only invoices signed under this authority (PEM or DER).",
    metavar="FILE",
    under=Heading.MIBGAS,
)
timezone = setting(
    "timezone", "The time zone of times without an offset. [default: the market's]", metavar="ZONE"
)
locale = setting(
    "locale",
    "Write CSV for an Italian or Spanish Excel: semicolons, decimal commas, day first.",
    "it",
    "es",
    under=Heading.OUTPUT,
)
positive = setting(
    "positive",
    "What a positive quantity means, in a signed program.",
    "injection",
    "withdrawal",
    under=Heading.GME,
)
strict = usage.option(
    "--strict", is_flag=True, envvar="XMLTOOLS_STRICT", help="Fail on warnings too."
)
force = usage.option(
    "--force", is_flag=True, under=Heading.OUTPUT, help="Replace a file that exists."
)
into = usage.option(
    "--into",
    metavar="DATABASE",
    under=Heading.OUTPUT,
    help="Load the rows into a SQLite file, or a SQLAlchemy URL. If no file is written, --force "
    "then replaces stored rows that came from other files.",
)
kind = usage.option("--kind", metavar="KIND", help="Keep only the rows of this kind.")
table_format = usage.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv", "xlsx", "json"], case_sensitive=False),
    under=Heading.OUTPUT,
    help="The format of the rows. [default: table, or by the extension of -o]",
)


def combined(*decorators: Decorator) -> Decorator:
    """Make one decorator of several options, which `--help` lists in this order."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


value_formats = combined(
    setting("decimal", "The decimal mark of the input.", "comma", "point", under=Heading.SHEETS),
    setting(
        "date-order",
        "Whether the day or the month comes first.",
        "dmy",
        "mdy",
        under=Heading.SHEETS,
    ),
    timezone,
)
sheet = combined(
    usage.option(
        "--set",
        "values",
        multiple=True,
        metavar="COLUMN=VALUE",
        under=Heading.SHEETS,
        help="Give a column this value in every row. May be repeated.",
    ),
    value_formats,
    setting(
        "times",
        "Whether a time beside a date starts or ends its period.",
        "start",
        "end",
        under=Heading.SHEETS,
    ),
    setting(
        "encoding",
        "A CSV file's encoding, if it is not detected.",
        metavar="NAME",
        under=Heading.SHEETS,
    ),
    usage.option(
        "--sheet", "worksheet", metavar="NAME", under=Heading.SHEETS, help="The worksheet to read."
    ),
    setting("hidden", "What to do with hidden rows.", "include", "skip", under=Heading.SHEETS),
    usage.option(
        "--column",
        "columns",
        multiple=True,
        metavar="HEADER=COLUMN",
        under=Heading.SHEETS,
        help="Read a header of your own as this column. May be repeated.",
    ),
    usage.option(
        "--ignore",
        multiple=True,
        metavar="COLUMN",
        under=Heading.SHEETS,
        help="Skip a column of your own. May be repeated.",
    ),
)


def paths(text: str = "A file, a folder, a wildcard, or - for standard input.") -> Decorator:
    """Make the argument of a command that needs at least one PATH."""
    return usage.argument("paths", nargs=-1, required=True, metavar="PATH...", help=text)


def output(
    text: str, *, required: bool = False, keeps_dash: bool = False, may_be_folder: bool = False
) -> Decorator:
    """Make the option `-o`. Where printing is the default, `-o -` is the same as no `-o`."""

    def chosen(context: click.Context, option: click.Parameter, typed: str | None) -> Path | None:
        # A Path forgets the separator at its end.
        is_folder = typed is not None and files.ends_in_slash(typed)
        context.meta["is_folder"] = is_folder
        context.meta["prints"] = typed == "-"
        if is_folder and not may_be_folder:
            raise UsageError(f"{typed} is a folder; name a file to write")
        if typed is None or (typed == "-" and not required and not keeps_dash):
            return None
        return Path(typed)

    return usage.option(
        "-o",
        "--output",
        metavar="PATH",
        required=required,
        callback=chosen,
        under=Heading.OUTPUT,
        help=text,
    )


def refuse_folder() -> None:
    """Refuse `-o FOLDER/`, in a command that turns out to write one file."""
    if click.get_current_context().meta["is_folder"]:
        raise UsageError("-o names a folder; name a file to write")


def load_settings(given: dict[str, Any]) -> Settings:
    """Load the settings file, and put the command's options on top of it."""
    context = click.get_current_context()
    global_options = context.find_root().params
    config = global_options.get("config")
    if config is None and _DEFAULT_CONFIG.exists():
        config = _DEFAULT_CONFIG
    from_file = Settings.load(config) if config else None

    # These two options add to the file's values. The others replace them.
    ignore = tuple(given.get("ignore", ()))
    columns = pairs(given.get("columns", ()))
    if from_file:
        ignore = (*from_file.ignore, *ignore)
        columns = from_file.columns | columns
    keywords = {"settings": from_file, "trace": global_options.get("trace"), **given}
    keywords.update(ignore=ignore or None, columns=columns or None)
    settings = settings_from(keywords)

    context.meta["sizes"] = settings.sizes
    context.meta["config"] = config
    return settings


def pairs(assignments: Iterable[str]) -> dict[str, str]:
    """Read the values of an option that is given as NAME=VALUE."""
    values: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals or name in values:
            raise UsageError(f"expected NAME=VALUE, once for each name; check {name}")
        values[name] = value
    return values


def sources(paths: Iterable[str]) -> list[files.Source]:
    """Give each path once, and standard input for `-`."""
    paths = dict.fromkeys(paths)
    if "-" in paths and sys.stdin is None:
        raise UsageError("standard input is closed")
    return [sys.stdin.buffer if path == "-" else path for path in paths]


def tabular(text: str = "Write to this file.", *, may_be_folder: bool = False) -> Decorator:
    """Add `--format`, `-o`, `--locale` and `--force`, which `show_table` takes."""
    target = output(text, may_be_folder=may_be_folder)
    return combined(table_format, target, locale, force)


def show_table(
    fetch: Callable[[Settings], Table],
    form: str | None,
    output: Path | None,
    force: bool,
    **given: Any,
) -> None:
    """Print or write a table. The output is checked first, so that no exchange is asked in vain."""
    from xmltools.output.formats import encode

    refuse_folder()
    settings = load_settings(given)
    form = chosen_format(form, output)
    if output:
        files.check_free(output, force=force)
    data = encode([fetch(settings)], form, settings)
    if output:
        files.write_all({output: data}, force=force)
    else:
        emit(data)


def check_into(into: str | None, form: str | None, output: Path | None) -> None:
    """Refuse a wrong `--into` before any work is done."""
    if into is None:
        return
    from xmltools.output.database.connecting import database_url, engine_for

    if form or output:
        raise UsageError("--into takes the place of -o and --format; give only one")
    engine_for(database_url(into))


def load_into(into: str, what: Any, **keywords: Any) -> None:
    """Load rows into a database, and say what changed."""
    from xmltools.api.load import load  # SQLAlchemy is slow to import

    loaded = load(what, into, **keywords)
    report(loaded.findings)
    say(loaded.summary)


def one_file(path: str) -> files.Source:
    """Give a file that must exist, or for `-` standard input."""
    if path != "-" and not Path(path).exists():
        raise UsageError(f"no file matches {path}")
    return sources([path])[0]


def moment(text: str | None, settings: Settings, option: str = "--at") -> datetime | None:
    """Read the value of an option that takes a time."""
    if text is None:
        return None
    try:
        value = datetime.fromisoformat(text)
    except ValueError:
        raise UsageError(f'{option} "{text}" is not a time such as 2027-04-02T15:30') from None
    if value.tzinfo:
        return periods.aware(value)
    return periods.localize(value, typed_zone(settings, periods.ROME))


def chosen_format(form: str | None, path: Path | None) -> str:
    """Take the format from `--format`, or else from the output's name."""
    suffix = path.suffix.lower().removeprefix(".") if path else ""
    by_name = suffix if suffix in ("csv", "xlsx", "json") else None
    if form and by_name and form != by_name:
        raise UsageError(f"--format {form} does not match the name {path}")
    if path and not (form or by_name or suffix == "txt"):
        raise UsageError(f"{path} must end in .csv, .xlsx, .json or .txt, unless --format is given")
    if form == "xlsx" and path is None:
        raise UsageError("a workbook cannot be printed; name a file with -o")
    return form or by_name or "table"
