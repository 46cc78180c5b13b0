"""`xmltools resolve`: settle a request whose outcome is not known."""

import click

from xmltools.api.resolve import Seen, resolve
from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, report, say
from xmltools.errors import UsageError
from xmltools.findings import failed

_FILE = click.Path(exists=True, dir_okay=False)


@usage.command("resolve")
@usage.argument("request", type=_FILE, help="The XML file of the request.")
@usage.option("--answer", type=_FILE, metavar="ACK", help="This file is its answer.")
@usage.option("--accepted", is_flag=True, help="GME's screen shows its rows as accepted.")
@usage.option("--rejected", is_flag=True, help="GME's screen shows them as rejected.")
@usage.option("--not-uploaded", is_flag=True, help="It never reached GME.")
@usage.option(
    "--except",
    "except_rows",
    type=int,
    multiple=True,
    metavar="ROW",
    help="This row, counted from 1, had the opposite outcome. May be repeated.",
)
@usage.option(
    "--uploaded-at",
    metavar="TIME",
    help="When it was uploaded. [default: when `send` took it, or else when it was built]",
)
@usage.option("--again", is_flag=True, help="Correct what was recorded, or add a second answer.")
@options.timezone
@options.xsd
def command(
    request: str,
    answer: str | None,
    accepted: bool,
    rejected: bool,
    not_uploaded: bool,
    except_rows: tuple[int, ...],
    uploaded_at: str | None,
    again: bool,
    timezone: str | None,
    xsd: str | None,
) -> None:
    """Record the outcome of a GME request that has no answer.

    The record also says who made it, and when.
    """
    flags: dict[Seen, bool] = {
        "accepted": accepted,
        "rejected": rejected,
        "not-uploaded": not_uploaded,
    }
    seen = [outcome for outcome, is_given in flags.items() if is_given]
    if len(seen) > 1:
        raise UsageError(f"--{seen[0]} and --{seen[1]} exclude each other")
    settings = options.load_settings({"timezone": timezone, "xsd": xsd})
    result = resolve(
        request,
        seen[0] if seen else None,
        answer=answer,
        except_rows=except_rows,
        uploaded_at=options.moment(uploaded_at, settings, "--uploaded-at"),
        again=again,
        settings=settings,
    )
    report(result.findings)
    say(f"{request}: {result.summary}")
    say("".join(f"wrote {path}\n" for path in (result.answer, result.record) if path))
    if failed(result.findings):
        raise click.exceptions.Exit(ExitCode.INVALID)
