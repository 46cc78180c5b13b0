"""The commands that change nothing."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Any

import click

from xmltools.cli import options
from xmltools.cli.console import emit, say
from xmltools.cli.days import DAY_HELP, DayType
from xmltools.cli.omie import connecting
from xmltools.errors import Busy, ExchangeError, NetworkError, UsageError
from xmltools.periods import MADRID
from xmltools.settings import Settings
from xmltools.wording import listed

if TYPE_CHECKING:
    from xmltools.omie.client import Client
    from xmltools.omie.live.fills import Fill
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
    from xmltools.omie.kinds import status_table

    _show(lambda client: status_table(client.user, client.ask("ServerStatus")), **given)


@click.command()
@click.option("--zone", help="An EIC code, or ES or PT. [default: all of yours]")
@click.option("--contract", type=int, metavar="ID", help="Show every order in this book.")
@options.tabular()
def book(zone: str | None, contract: int | None, **given: Any) -> None:
    """Show each contract's best prices, or one contract's whole book, with your orders marked."""
    from xmltools.omie.kinds import BOOK, BOOKS

    def fetch(client: "Client") -> "Table":
        books = client.books(zone, contract)
        if any(each.is_stale for each in books):
            say("OMIE's server is down or cut off, so these prices may be out of date")
        return (BOOKS if contract is None else BOOK).table_of(books)

    _show(fetch, **given)


@click.command()
@options.tabular()
def orders(**given: Any) -> None:
    """Show the agent's active and hibernated orders."""
    from xmltools.omie.kinds import ORDERS

    _show(lambda client: ORDERS.table_of(client.orders()), **given)


@click.command()
@click.option("--from", "first", type=DayType(MADRID), help=f"The first delivery day. {DAY_HELP}")
@click.option("--to", "last", type=DayType(MADRID), help="The last delivery day.")
@options.tabular()
def trades(first: date | None, last: date | None, **given: Any) -> None:
    """Show the agent's trades in the open contracts and the last four closed ones.

    With --from, show all that any command or program on this machine has seen, and say when
    none was listening.
    """
    from xmltools.omie.kinds import TRADES

    if last and not first:
        raise UsageError("--to needs --from")

    def fetch(settings: Settings) -> "Table":
        client = connecting.client(settings)
        if first:
            fills = _stored_trades(client, first, last)
        else:
            with client:
                fills = client.trades()
        if unknown := [fill.trade_id for fill in fills if fill.mwh is None]:
            ids = listed(unknown, "and")
            say(f"warning: mwh and eur are blank for trade {ids}: its side or period is not known")
        return TRADES.table_of(fills)

    options.show_table(fetch, **given)


def _stored_trades(client: "Client", first: date, last: date | None) -> Sequence["Fill"]:
    try:
        with client:
            history = client.trade_history(first, last)
    except (Busy, ExchangeError, NetworkError) as failure:
        say(f"warning: only the stored trades are shown, since OMIE was not asked: {failure}")
        history = client.trade_history(first, last)
    for start, end in history.gaps:
        span = " to ".join(
            f"{each.astimezone(MADRID):%Y-%m-%d %H:%M:%S%z}" for each in (start, end)
        )
        say(f"warning: nobody was listening from {span}, so trades may be missing")
    return history.trades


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
    """Print each broadcast as a line of JSON, until stopped. It keeps your trades too."""
    from xmltools.omie import views

    with connecting.client(options.load_settings({})) as client:
        if not client.is_stale:
            # From now on the trades are loaded again after any gap, so the history has them all.
            with suppress(ExchangeError, NetworkError):
                client.trades()
        feed = client.watch()
        say(f"watching as {client.user.certificate}")
        for event in itertools.islice(feed, count):
            emit(f"{views.json_line(event)}\n".encode())


COMMANDS = (status, ask, book, watch, orders, trades)
