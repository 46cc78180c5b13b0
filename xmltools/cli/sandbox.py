import signal
import threading
from importlib import import_module
from pathlib import Path

import click

from xmltools.cli.console import say


@click.command("sandbox")
@click.argument("market", type=click.Choice(["mibgas", "omie"]))
@click.option(
    "--dir",
    "folder",
    type=click.Path(path_type=Path, file_okay=False),
    required=True,
    help="For its certificates, and the xmltools.toml that leads a client to it.",
)
def command(market: str, folder: Path) -> None:
    """Run a local stand-in for an exchange, until it is stopped."""
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    with import_module(f"xmltools.sandbox.{market}").Sandbox(folder) as sandbox:
        first = f"{market} --env sandbox {'queries' if market == 'mibgas' else 'status'}"
        say(f"ready; in another terminal, try: xmltools --config {sandbox.config} {first}")
        # Windows does not interrupt a wait without a timeout.
        while not stopped.wait(0.5):
            pass
