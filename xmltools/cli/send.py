"""`xmltools send`: an outbox to GME, and the answers to the archive."""

from typing import Any

import click

from xmltools.api.send import send
from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, emit, finding_data, person, report, say, shown
from xmltools.cli.usage import Heading
from xmltools.gme.outbox.sending import Dispatch, SentFile
from xmltools.pipeline.json_form import dumps
from xmltools.wording import for_shell


@usage.command("send")
@usage.argument("paths", nargs=-1, metavar="[PATH...]", help="An outbox, or a request file.")
@usage.option("--to", metavar="FOLDER", help="The archive of requests and answers.")
@usage.option("--inbox", metavar="FOLDER", help="Where the answers arrive, such as Downloads.")
@usage.option(
    "--via",
    metavar="COMMAND",
    help="Your upload command. The file's path is added as its last argument.",
)
@usage.option(
    "--wait",
    type=click.FloatRange(min=0),
    metavar="SECONDS",
    help="How long to wait for each answer. [default: 600]",
)
@usage.option("--again", is_flag=True, help="Send a file even if it was sent before.")
@usage.option("--at", metavar="TIME", help="Validate and record as of this time. [default: now]")
@options.strict
@usage.option(
    "--format",
    "form",
    type=click.Choice(["text", "json"], case_sensitive=False),
    default="text",
    under=Heading.OUTPUT,
    help="With json, also print the result as data. [default: text]",
)
@options.timezone
@options.xsd
def command(
    paths: tuple[str, ...],
    to: str | None,
    inbox: str | None,
    via: str | None,
    wait: float | None,
    again: bool,
    at: str | None,
    strict: bool,
    form: str,
    timezone: str | None,
    xsd: str | None,
) -> None:
    """Send each GME request once, and keep its answer beside it.

    PATH, --to, --inbox, --via and --wait default to [send] in the settings. Exits 4 if an outcome
    is unknown, else 1 if a row was rejected or a file was set aside.
    """
    settings = options.load_settings({"timezone": timezone, "xsd": xsd})
    result = send(
        paths or None,
        to,
        inbox=inbox,
        via=via,
        wait=wait,
        again=again,
        strict=strict,
        at=options.moment(at, settings),
        ask=person(),
        on_file=_show,
        settings=settings,
    )
    if form == "json":
        emit(dumps(_as_data(result)).encode())
    if not result.files:
        say("nothing to send")
    for path in result.unanswered:
        say(
            f"{path} may be live; look at GME's screen, and run `xmltools resolve "
            f"{for_shell(str(path))}` with --answer FILE, --accepted, --rejected or --not-uploaded"
        )
    if result.in_doubt:
        raise click.exceptions.Exit(ExitCode.OUTCOME_UNKNOWN)
    if result.failed:
        raise click.exceptions.Exit(ExitCode.INVALID)


def _as_data(result: Dispatch) -> dict[str, Any]:
    files = [
        {
            "file": str(file.path),
            "state": file.state,
            "summary": file.summary,
            "counts": file.counts,
            "answers": [str(path) for path in file.answers],
            "findings": [finding_data(finding) for finding in shown(file.findings)],
        }
        for file in result.files
    ]
    return {"files": files, "unanswered": [str(path) for path in result.unanswered]}


def _show(file: SentFile) -> None:
    report(file.findings)
    say(f"{file.path}: {file.summary}")
