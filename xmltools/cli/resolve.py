"""`xmltools resolve`: settle a request whose outcome is not known."""

from typing import Any

import click

from xmltools.api.resolve import resolve
from xmltools.cli import options
from xmltools.cli.console import ExitCode, report, say
from xmltools.errors import UsageError
from xmltools.findings import failed

_FILE = click.Path(exists=True, dir_okay=False)
_OUTCOMES = ("accepted", "rejected", "not_uploaded")


@click.command("resolve")
@click.argument("request", type=_FILE)
@click.option("--answer", type=_FILE, metavar="ACK", help="This file is its answer.")
@click.option("--accepted", is_flag=True, help="GME's screen shows its rows as accepted.")
@click.option("--rejected", is_flag=True, help="GME's screen shows them as rejected.")
@click.option("--not-uploaded", is_flag=True, help="It never reached GME.")
@click.option(
    "--except",
    "except_rows",
    type=int,
    multiple=True,
    metavar="ROW",
    help="This row, counted from 1, had the opposite outcome.",
)
@click.option(
    "--uploaded-at", metavar="TIME", help="When it went up. [default: when handed over, or built]"
)
@click.option("--again", is_flag=True, help="Correct what was recorded, or add a second answer.")
@options.timezone
@options.xsd
def command(request: str, timezone: str | None, xsd: str | None, **given: Any) -> None:
    """Record what became of a GME request, with who says so and when."""
    seen: list[Any] = [name.replace("_", "-") for name in _OUTCOMES if given.pop(name)]
    if len(seen) > 1:
        raise UsageError(f"--{seen[0]} and --{seen[1]} exclude each other")
    settings = options.load_settings({"timezone": timezone, "xsd": xsd})
    given["uploaded_at"] = options.moment(given["uploaded_at"], settings, "--uploaded-at")
    result = resolve(request, *seen, settings=settings, **given)
    report(result.findings)
    say(f"{request}: {result.summary}")
    say("".join(f"wrote {path}\n" for path in (result.answer, result.record) if path))
    if failed(result.findings):
        raise click.exceptions.Exit(ExitCode.INVALID)
