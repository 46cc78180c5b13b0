import json
import math
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xmltools import periods
from xmltools.cli import options
from xmltools.cli.console import ExitCode, emit, say
from xmltools.cli.mibgas.session import DAY, Session, print_path, progress
from xmltools.wording import counted, printable

if TYPE_CHECKING:
    from xmltools.mibgas.downloads.sync import SyncState


@click.command("sync")
@options.output("The folder.", required=True, may_be_folder=True)
@click.option("--once", is_flag=True, help="Do one round and exit, as for cron.")
@click.option("--since", type=DAY, metavar="DAY", help="Also fetch all from this day on.")
@click.option("--status", is_flag=True, help="Only show the last success and all that is owed.")
@click.option("--format", "form", type=click.Choice(["text", "json"]), default="text")
@click.pass_obj
def command(
    session: Session, output: Path, once: bool, since: datetime | None, status: bool, form: str
) -> None:
    """Fetch results and billing documents as they are published, and print their paths.

    With --once or --status it exits 3 while files that it could fetch are owed.
    """
    from xmltools.mibgas.downloads.sync import sync_status

    day = since.date() if since else None
    new: list[Path] = []
    if status:
        state = sync_status(output, settings=session.settings)
        emit((_as_json(state, []) if form == "json" else _as_text(state)).encode())
    else:
        with progress(new.append if form == "json" else print_path) as step:
            try:
                client = session.client
                rounds = (
                    [client.sync(output, since=day, progress=step)]
                    if once
                    else client.sync_forever(output, since=day, progress=step)
                )
                before: set[str] = set()
                for state in rounds:
                    _report(state, before, is_quiet=not once)
                    if form == "json" and (once or new):
                        emit(_as_json(state, new).encode())
                        new.clear()
            finally:
                # A round that failed may still have fetched files, and no later one will name them.
                if new:
                    emit(_as_json(sync_status(output, settings=session.settings), new).encode())
    if any(each.can_be_fetched for each in state.owed):
        raise click.exceptions.Exit(ExitCode.UNREACHABLE)


def _report(state: "SyncState", before: set[str], *, is_quiet: bool) -> None:
    """A loop says each thing once, not in every round."""
    if state.early_by and not is_quiet:
        say(f"too early: MIBGAS allows the next poll in {math.ceil(state.early_by)} s")
    lines = [f"warning: {each.name} is owed: {each.error}" for each in state.owed if each.error]
    say("\n".join(line for line in lines if line not in before))
    before.clear()
    before.update(lines)
    if state.new or not is_quiet:
        say(f"{counted(len(state.new), 'new file')}, {len(state.owed)} owed")


def _as_text(state: "SyncState") -> str:
    def shown(time: datetime | None) -> str:
        return periods.clock(time, periods.MADRID) if time else "never"

    lines = [
        f"last success: {shown(state.last_success)}",
        f"last poll: {shown(state.last_poll)}",
        f"{counted(state.files, 'file')} fetched, {len(state.owed)} owed",
        *(f"owed: {each.name}" + (f" ({each.error})" if each.error else "") for each in state.owed),
    ]
    return "".join(f"{printable(line)}\n" for line in lines)


def _as_json(state: "SyncState", new: list[Path]) -> str:
    """One line, so that a loop prints JSON lines."""
    values = asdict(state) | {"new": list(map(str, new))}
    return json.dumps(values, default=datetime.isoformat) + "\n"
