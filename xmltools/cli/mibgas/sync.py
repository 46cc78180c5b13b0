"""The command `mibgas sync`."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xmltools import periods
from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, emit, say, stamp_lines
from xmltools.cli.days import DAY_HELP, DayType
from xmltools.cli.mibgas.session import Session, print_path, progress
from xmltools.cli.usage import Heading
from xmltools.errors import Error, UsageError
from xmltools.wording import counted, printable

if TYPE_CHECKING:
    from xmltools.mibgas.client import Client
    from xmltools.mibgas.downloads.status import SyncState


@usage.command("sync")
@options.output("The folder to save the files in.", required=True, may_be_folder=True)
@usage.option("--once", is_flag=True, help="Do one round and exit, as for cron.")
@usage.option(
    "--since",
    type=DayType(periods.MADRID),
    metavar="DAY",
    help=f"Also download everything from this day on. {DAY_HELP}",
)
@usage.option("--remit", is_flag=True, help="Also download the reports to ACER, and its receipts.")
@usage.option(
    "--status",
    is_flag=True,
    help="Only show the last success, the last error and the files still to download (owed).",
)
@usage.option(
    "--max-age",
    type=click.IntRange(1, 10**8),
    metavar="MINUTES",
    help="With --status, exit 3 if the last success is older. [default: 27 hours]",
)
@usage.option(
    "--format",
    "form",
    type=click.Choice(["text", "json"]),
    default="text",
    under=Heading.OUTPUT,
    help="With json, print the state and the new files as a line of JSON. [default: text]",
)
@click.pass_obj
def command(
    session: Session,
    output: Path,
    once: bool,
    since: date | None,
    remit: bool,
    status: bool,
    max_age: int | None,
    form: str,
) -> None:
    """Download results and billing documents as they are published, and print their paths.

    With --once or --status it exits 3 if the last round failed, or files are still to
    download. It exits 4 if it cannot ask for a file: its scope is unknown, or its type is not
    listed.
    """
    if status:
        code = _show_status(session, output, max_age, form)
    elif max_age:
        raise UsageError("--max-age needs --status")
    else:
        code = _run(session, output, since, form, once=once, remit=remit)
    if code is not ExitCode.FINE:
        raise click.exceptions.Exit(code)


def _exit_code(state: "SyncState") -> ExitCode:
    if state.has_failed:
        return ExitCode.UNREACHABLE
    return ExitCode.FINE if state.is_complete else ExitCode.OUTCOME_UNKNOWN


def _show_status(session: Session, folder: Path, max_age: int | None, form: str) -> ExitCode:
    from xmltools.mibgas.downloads.status import sync_status

    state = sync_status(folder, settings=session.settings)
    text = _as_json(state, []) if form == "json" else _as_text(state)
    emit(text.encode())
    is_stale = state.is_stale(timedelta(minutes=max_age)) if max_age else state.is_stale()
    if is_stale:
        say("warning: no round has succeeded within --max-age; is sync still running?")
        return ExitCode.UNREACHABLE
    return _exit_code(state)


def _run(
    session: Session, folder: Path, since: date | None, form: str, *, once: bool, remit: bool
) -> ExitCode:
    from xmltools.mibgas.downloads.status import sync_status

    if not once:
        stamp_lines(periods.MADRID)
    client = _client(session, folder)
    new: list[Path] = []
    said: set[str] = set()
    with progress(new.append if form == "json" else print_path) as step:
        try:
            rounds: Iterable[SyncState]
            if once:
                rounds = [client.sync(folder, since=since, remit=remit, progress=step)]
            else:
                rounds = client.sync_forever(folder, since=since, remit=remit, progress=step)
            for state in rounds:
                said = _report(state, said, is_quiet=not once)
                if form == "json" and (once or new):
                    emit(_as_json(state, new).encode())
                    new.clear()
        finally:
            # A round that failed may still have fetched files, and no later one will name them.
            if new:
                emit(_as_json(sync_status(folder, settings=session.settings), new).encode())
    return _exit_code(state)


def _client(session: Session, folder: Path) -> "Client":
    from xmltools.mibgas.downloads.sync import record_error

    try:
        return session.client
    except Error as failure:
        record_error(folder, failure)
        raise


def _report(state: "SyncState", said: set[str], *, is_quiet: bool) -> set[str]:
    """Show how a round ended. Give its warnings, so that the next round does not repeat them."""
    if state.early_by and not is_quiet:
        say(f"too early: MIBGAS allows the next poll in {math.ceil(state.early_by)} s")
    lines = [f"warning: {each.name} is owed: {each.error}" for each in state.owed if each.error]
    if state.last_error:
        lines.append(f"warning: the last round failed: {state.last_error}")
    say("\n".join(line for line in lines if line not in said))
    if state.new or not is_quiet:
        say(f"{counted(len(state.new), 'new file')}, {len(state.owed)} owed")
    return set(lines)


def _as_text(state: "SyncState") -> str:
    def shown(time: datetime | None) -> str:
        return periods.clock(time, periods.MADRID) if time else "never"

    lines = [f"last success: {shown(state.last_success)}", f"last poll: {shown(state.last_poll)}"]
    if state.last_error:
        lines.append(f"last error: {shown(state.last_error_time)}: {state.last_error}")
    lines.append(f"{counted(state.files, 'file')} fetched, {len(state.owed)} owed")
    for each in state.owed:
        cause = f" ({each.error})" if each.error else ""
        lines.append(f"owed: {each.name}{cause}")
    return "".join(f"{printable(line)}\n" for line in lines)


def _as_json(state: "SyncState", new: list[Path]) -> str:
    """Write the state on one line, so that a loop prints JSON lines."""
    values = asdict(state) | {"new": list(map(str, new))}
    return json.dumps(values, default=datetime.isoformat) + "\n"
