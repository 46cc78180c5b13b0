"""`xmltools sandbox`: run a local stand-in for an exchange."""

import signal
import threading
from pathlib import Path

import click
from click.core import ParameterSource

from xmltools.cli import options, usage
from xmltools.cli.console import emit, say
from xmltools.cli.usage import Heading
from xmltools.errors import UsageError

_GME_ONLY = ("once", "at", "reject", "name_answers")
_NOT_FOR = {"gme": (), "mibgas": _GME_ONLY, "omie": (*_GME_ONLY, "xsd")}


@usage.command("sandbox")
@usage.argument(
    "market",
    type=click.Choice(list(_NOT_FOR)),
    help="The exchange to simulate: gme, mibgas or omie.",
)
@usage.argument(
    "request",
    required=False,
    type=click.Path(exists=True, dir_okay=False),
    help="For gme only: answer this file, print the answer and stop, as an uploader for "
    "`send --via`.",
)
@usage.option(
    "--dir",
    "folder",
    type=click.Path(path_type=Path, file_okay=False),
    required=True,
    help="The sandbox's folder. For GME it has upload/ and download/. For the others it has "
    "the certificates and the xmltools.toml that a client needs.",
)
@options.setting("xsd", "Use the official schemas in this folder. Not for omie.", metavar="DIR")
@usage.option(
    "--once", is_flag=True, under=Heading.GME, help="Answer the files that are there, and stop."
)
@usage.option("--at", metavar="TIME", under=Heading.GME, help="Stop the clock at this time.")
@usage.option(
    "--reject",
    type=click.IntRange(min=1),
    multiple=True,
    metavar="POSITION",
    under=Heading.GME,
    help="Reject this transaction of the next request, counted from 1. May be repeated.",
)
@usage.option(
    "--name-answers/--no-name-answers",
    default=True,
    under=Heading.GME,
    help="Name the answer to X.xml X.ack.xml, or give it an unrelated name. [default: X.ack.xml]",
)
def command(
    market: str,
    request: str | None,
    folder: Path,
    xsd: str | None,
    once: bool,
    at: str | None,
    reject: tuple[int, ...],
    name_answers: bool,
) -> None:
    """Simulate GME, MIBGAS or OMIE on this computer, until you stop it."""
    for name in _NOT_FOR[market]:
        if click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise UsageError(f"the {market} sandbox takes no --{name.replace('_', '-')}")
    if market == "gme":
        _run_gme(folder, xsd, once, at, reject, name_answers, request)
    elif request:
        raise UsageError(f"the {market} sandbox takes no file")
    elif market == "mibgas":
        _run_mibgas(folder, xsd)
    else:
        _run_omie(folder)


def _run_mibgas(folder: Path, xsd: str | None) -> None:
    # Each sandbox is imported when it is asked for, since its libraries are slow to load.
    from xmltools.sandbox.mibgas import Sandbox

    stopped = _stop_signal()
    with Sandbox(folder, xsd=xsd or None) as sandbox:
        _say_ready(sandbox.config, "mibgas --env sandbox queries")
        _wait(stopped)


def _run_omie(folder: Path) -> None:
    from xmltools.sandbox.omie import Sandbox

    stopped = _stop_signal()
    with Sandbox(folder) as sandbox:
        _say_ready(sandbox.config, "omie --env sandbox status")
        _wait(stopped)


def _say_ready(config: Path, first_command: str) -> None:
    say(f"ready; in another terminal, try: xmltools --config {config} {first_command}")


def _run_gme(
    folder: Path,
    xsd: str | None,
    once: bool,
    at: str | None,
    reject: tuple[int, ...],
    name_answers: bool,
    request: str | None,
) -> None:
    from xmltools.sandbox.gme import Sandbox

    settings = options.load_settings({"xsd": xsd})
    sandbox = Sandbox(
        folder,
        at=options.moment(at, settings),
        watch=not (once or request),
        name_answers=name_answers,
        settings=settings,
    )
    if reject:
        sandbox.reject(*reject)
    with sandbox:
        if request:
            emit(sandbox.uploader(request) or b"")
        elif once:
            sandbox.answer()
            if sandbox.requests:
                say(f"answered in {sandbox.download}")
            else:
                say(f"no new file in {sandbox.upload}")
        else:
            stopped = _stop_signal()
            say(f"ready; put requests in {sandbox.upload}, and find answers in {sandbox.download}")
            _wait(stopped)


def _stop_signal() -> threading.Event:
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    return stopped


def _wait(stopped: threading.Event) -> None:
    # Windows does not interrupt a wait without a timeout.
    while not stopped.wait(0.5):
        pass
