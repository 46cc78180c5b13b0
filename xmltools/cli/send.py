"""`xmltools send`: an outbox to GME, and the answers to the archive."""

from typing import Any

import click

from xmltools.api.dispatch import SentFile
from xmltools.api.send import send
from xmltools.cli import options
from xmltools.cli.console import ExitCode, person, report, say
from xmltools.wording import for_shell


@click.command("send")
@click.argument("paths", nargs=-1, metavar="[PATH...]")
@click.option("--to", metavar="FOLDER", help="The archive of requests and answers.")
@click.option("--inbox", metavar="FOLDER", help="Where the answers arrive, such as Downloads.")
@click.option("--via", metavar="COMMAND", help="Your uploader. It gets the file's path last.")
@click.option(
    "--wait",
    type=click.FloatRange(min=0),
    metavar="SECONDS",
    help="How long to wait for each answer. [default: 600]",
)
@click.option("--again", is_flag=True, help="Send a file that has gone out before.")
@click.option("--at", metavar="TIME", help="Validate and record as of this time. [default: now]")
@options.timezone
@options.xsd
def command(
    paths: tuple[str, ...], at: str | None, timezone: str | None, xsd: str | None, **given: Any
) -> None:
    """Send each GME request once, and keep its answer beside it.

    A PATH is an outbox or a file. It and the options default to [send] in the settings. Exits 4 if
    an outcome is unknown, else 1 if a row was rejected or a file set aside.
    """
    settings = options.load_settings({"timezone": timezone, "xsd": xsd})
    now = options.moment(at, settings)
    result = send(paths or None, at=now, ask=person(), on_file=_show, settings=settings, **given)
    if not result.files:
        say("nothing to send")
    for path in result.unanswered:
        say(
            f"{path} may be live; look at GME's screen, and run `xmltools resolve "
            f"{for_shell(str(path))}` with --answer FILE, --accepted, --rejected or --not-uploaded"
        )
    if result.in_doubt or result.failed:
        code = ExitCode.OUTCOME_UNKNOWN if result.in_doubt else ExitCode.INVALID
        raise click.exceptions.Exit(code)


def _show(file: SentFile) -> None:
    report(file.findings)
    say(f"{file.path}: {file.summary}")
