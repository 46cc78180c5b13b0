"""The commands that change nothing."""

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from xmltools.cli import options
from xmltools.cli.console import emit, say
from xmltools.cli.omie import connecting
from xmltools.settings import Settings

if TYPE_CHECKING:
    from xmltools.omie.client import Client
    from xmltools.tables.columns import Table


def _show(fetch: Callable[["Client"], "Table"], **given: Any) -> None:
    def connected(settings: Settings) -> "Table":
        with connecting.client(settings) as client:
            return fetch(client)

    options.show_table(connected, **given)


@click.command()
@options.tabular()
def status(**given: Any) -> None:
    """Show the server's state and time, and who you are to it."""
    from xmltools.omie import views

    _show(lambda client: views.status(client.user, client.ask("ServerStatus")), **given)


@click.command()
@click.option("--zone", help="An EIC code, or ES or PT. [default: all of yours]")
@click.option("--contract", type=int, metavar="ID", help="Show every order in this book.")
@options.tabular()
def book(zone: str | None, contract: int | None, **given: Any) -> None:
    """Show each contract's best prices, or one contract's whole book."""
    from xmltools.omie import views

    def fetch(client: "Client") -> "Table":
        books = client.books(zone, contract)
        if any(each.is_stale for each in books):
            say("OMIE's server is down or cut off, so these prices may be out of date")
        return views.tops(books) if contract is None else views.depth(books)

    _show(fetch, **given)


@click.command()
@options.tabular()
def orders(**given: Any) -> None:
    """Show the agent's active and hibernated orders."""
    from xmltools.omie import views

    _show(lambda client: views.orders(client.orders()), **given)


@click.command()
@options.tabular()
def trades(**given: Any) -> None:
    """Show the agent's trades in the open contracts and the last four closed ones."""
    from xmltools.omie import views

    _show(lambda client: views.trades(client.trades()), **given)


@click.command()
@click.argument("message_type", metavar="TYPE")
@click.argument("parameters", nargs=-1, metavar="[NAME=VALUE]...")
def ask(message_type: str, parameters: tuple[str, ...]) -> None:
    """Send any inquiry, such as `OrderInfo orderID=7`, and print the answer as JSON.

    A list is given as JSON: `data=[{...}]`.
    """
    from xmltools.omie import views
    from xmltools.omie.messages import wire
    from xmltools.pipeline.json_form import dumps

    values = {
        name: wire.parse(name, text.encode(errors="replace")) if text.startswith("[") else text
        for name, text in options.pairs(parameters).items()
    }
    with connecting.client(options.load_settings({})) as client:
        emit(dumps(views.to_data(client.ask(message_type, **values))).encode())


@click.command()
@click.option("--count", type=click.IntRange(min=1), metavar="N", help="Stop after N lines.")
def watch(count: int | None) -> None:
    """Print each broadcast as a line of JSON, until stopped."""
    from xmltools.omie import views

    with connecting.client(options.load_settings({})) as client, client.watch() as feed:
        say(f"watching as {client.user.certificate}")
        for event in itertools.islice(feed, count):
            emit(f"{views.json_line(event)}\n".encode())


COMMANDS = (status, ask, book, watch, orders, trades)
