"""What `reconcile` and `position` share: their options, and how they end."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from xmltools.api.results import Result
from xmltools.cli import options, progress, usage
from xmltools.cli.console import ExitCode, report, say
from xmltools.cli.days import DAY_HELP, DayType
from xmltools.cli.usage import Heading
from xmltools.periods import ROME

_DAY = DayType(ROME)
_FILE = click.Path(exists=True, dir_okay=False)
_OPTIONS = (
    usage.argument(
        "paths",
        nargs=-1,
        metavar="[PATH...]",
        help="What was sent and received. Each is a file, a folder or a wildcard.",
    ),
    options.kind,
    usage.option(
        "--from", "first", type=_DAY, metavar="DAY", help=f"The first day of delivery. {DAY_HELP}"
    ),
    usage.option("--to", "last", type=_DAY, metavar="DAY", help="The last day of delivery."),
    usage.option("--at", metavar="TIME", help="Report as of this time, and skip later files."),
    usage.option(
        "--pair",
        "pairs",
        type=(_FILE, _FILE),
        multiple=True,
        metavar="REQUEST ACK",
        under=Heading.GME,
        help="An LTS request and its acknowledgement, if the files do not show that they belong "
        "together. May be repeated.",
    ),
    usage.option(
        "--sides",
        type=_FILE,
        metavar="SHEET",
        under=Heading.GME,
        help="Buy or sell, for the MTE trades that were made on the screen. See `describe "
        "mte-sides`.",
    ),
    options.table_format,
    options.output("Write the rows to this file. A workbook opens on a summary."),
    options.into,
    options.locale,
    options.xsd,
    options.invoice_ca,
    options.force,
)


def shared_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Those of both commands."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def arguments(given: dict[str, Any]) -> dict[str, Any]:
    """The options, as the keywords of the Python call."""
    names = ("paths", "kind", "first", "last", "at", "pairs", "sides")
    typed = {name: given.pop(name) for name in names}
    settings = options.load_settings(given)
    progress.show_for_files()
    typed["sources"] = options.sources(typed.pop("paths"))
    return typed | {"at": options.moment(typed["at"], settings), "settings": settings}


def finish(result: Result, *written: Path | str | None, has_rejections: bool = False) -> None:
    """Print the findings and the summary, and exit with the code that they call for."""
    report(result.findings)
    say(result.summary + "".join(f"wrote {path}\n" for path in written if path))
    if result.in_doubt and not result.disagrees:
        raise click.exceptions.Exit(ExitCode.OUTCOME_UNKNOWN)
    if result.disagrees or has_rejections:
        raise click.exceptions.Exit(ExitCode.INVALID)
