"""The commands that change nothing."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, emit, say
from xmltools.cli.days import DAY_HELP, DayType
from xmltools.cli.omie import connecting, doubts
from xmltools.errors import Busy, ExchangeError, NetworkError, UsageError
from xmltools.periods import MADRID
from xmltools.settings import Settings

if TYPE_CHECKING:
    from xmltools.omie.client import Client
    from xmltools.omie.live.trade_history import TradeHistory
    from xmltools.omie.live.trades import Fill
    from xmltools.tables.columns import Table

_FIRST_HELP = f"The first delivery day. {DAY_HELP}"

Shown: TypeAlias = tuple["Table", Iterable[str]]
"""A table, and the reasons why it may be incomplete."""


def _show(fetch: Callable[[Settings], Shown], **given: Any) -> None:
    """Write the table. If it may be incomplete, say why and exit with 4."""
    reasons: list[str] = []

    def table_only(settings: Settings) -> "Table":
        table, found = fetch(settings)
        reasons.extend(found)
        return table

    options.show_table(table_only, **given)
    _finish(reasons)


def _finish(reasons: list[str]) -> None:
    for reason in reasons:
        say(f"in doubt: {reason}")
    if reasons:
        raise click.exceptions.Exit(ExitCode.OUTCOME_UNKNOWN)


@usage.command()
@options.tabular()
def status(**given: Any) -> None:
    """Show the server's state and time, and your user."""
    from xmltools.omie.kinds import status_table

    def fetch(settings: Settings) -> Shown:
        with connecting.client(settings) as client:
            return status_table(client.user, client.ask("ServerStatus")), []

    _show(fetch, **given)


@usage.command()
@usage.option("--zone", help="An EIC code, or ES or PT. [default: all of yours]")
@usage.option("--contract", type=int, metavar="ID", help="Show every order in this book.")
@options.tabular()
def book(zone: str | None, contract: int | None, **given: Any) -> None:
    """Show each contract's best prices, or one contract's whole book, with your orders marked."""
    from xmltools.omie.kinds import BOOK, BOOKS

    def fetch(settings: Settings) -> Shown:
        with connecting.client(settings) as client:
            books = client.books(zone, contract)
            if contract is not None:
                return BOOK.table_of(books), doubts.about_books(books, [])
            left_out = client.unreadable_contracts(zone)
            return BOOKS.table_of(books), doubts.about_books(books, left_out)

    _show(fetch, **given)


@usage.command()
@options.tabular()
def orders(**given: Any) -> None:
    """Show the agent's active and hibernated orders."""
    from xmltools.omie.kinds import ORDERS

    def fetch(settings: Settings) -> Shown:
        with connecting.client(settings) as client:
            return ORDERS.table_of(client.orders()), list(doubts.about_orders(client))

    _show(fetch, **given)


@usage.command()
@usage.option("--from", "first", type=DayType(MADRID), help=_FIRST_HELP)
@usage.option("--to", "last", type=DayType(MADRID), help="The last delivery day.")
@options.tabular()
@options.into
def trades(first: date | None, last: date | None, into: str | None, **given: Any) -> None:
    """Show the agent's trades in the open contracts and the last four closed ones.

    With --from, show all that any command or program on this machine has seen, and exit with 4
    if any may be missing or cancelled.
    """
    from xmltools.omie.kinds import TRADES

    if last and not first:
        raise UsageError("--to needs --from")

    options.check_into(into, given["form"], given["output"])

    def ask(settings: Settings) -> tuple[Sequence["Fill"], list[str]]:
        client = connecting.client(settings)
        if first:
            history, reasons = _history(client, first, last, settings)
            return history.trades, reasons
        with client:
            fills = client.trades()
            return fills, list(doubts.about_current_trades(client, fills))

    def fetch(settings: Settings) -> Shown:
        fills, reasons = ask(settings)
        return TRADES.table_of(fills), reasons

    if into:
        fills, reasons = ask(options.load_settings({}))
        options.load_into(into, fills, kind=TRADES.name)
        _finish(reasons)
    else:
        _show(fetch, **given)


@usage.command()
@usage.option(
    "--from", "first", type=DayType(MADRID), default="today", show_default=True, help=_FIRST_HELP
)
@usage.option("--to", "last", type=DayType(MADRID), help="The last delivery day.")
@options.tabular()
def position(first: date, last: date | None, **given: Any) -> None:
    """Show the MWh and euros of each unit and quarter, from the saved trades.

    Exit with 4 if any trade may be missing or cancelled.
    """
    from xmltools.omie.kinds import POSITION
    from xmltools.omie.live.position import Position

    def fetch(settings: Settings) -> Shown:
        history, reasons = _history(connecting.client(settings), first, last, settings)
        sums = Position(history)
        return POSITION.table_of([sums]), [*reasons, *doubts.about_units(sums)]

    _show(fetch, **given)


def _history(
    client: "Client", first: date, last: date | None, settings: Settings
) -> tuple["TradeHistory", list[str]]:
    cause = "its server is down, or its answer could not be saved"
    try:
        with client:
            history = client.trade_history(first, last)
    except (Busy, ExchangeError, NetworkError) as failure:
        history, cause = client.trade_history(first, last), str(failure)
    reasons = list(doubts.about_history(history, settings.rules))
    if not history.is_current:
        reasons.append(f"only the stored trades are shown, since OMIE could not be asked: {cause}")
    return history, reasons


@usage.command()
@usage.argument("message_type", metavar="TYPE", help="The type of inquiry, such as OrderInfo.")
@usage.argument(
    "parameters",
    nargs=-1,
    metavar="[NAME=VALUE]...",
    help="A parameter, such as orderID=7. A list is given as JSON: `data=[{...}]`.",
)
def ask(message_type: str, parameters: tuple[str, ...]) -> None:
    """Send any inquiry, and print the answer as JSON."""
    from xmltools.omie import views
    from xmltools.omie.messages import wire
    from xmltools.pipeline.json_form import dumps

    values = {
        name: wire.parse(name, text.encode(errors="replace")) if text.startswith("[") else text
        for name, text in options.pairs(parameters).items()
    }
    with connecting.client(options.load_settings({})) as client:
        emit(dumps(views.to_data(client.ask(message_type, **values))).encode())


@usage.command()
@usage.option("--count", type=click.IntRange(min=1), metavar="N", help="Stop after N lines.")
def watch(count: int | None) -> None:
    """Print each broadcast as a line of JSON, until stopped. It also saves your trades."""
    from xmltools.omie import views

    with connecting.client(options.load_settings({})) as client:
        # From now on the trades are loaded again after any gap, so the history has them all.
        is_live = not client.is_stale
        client.trades(wait=False)
        if is_live:
            with suppress(ExchangeError, NetworkError):
                client.trades()
        feed = client.watch()
        say(f"watching as {client.user.certificate}")
        for event in itertools.islice(feed, count):
            emit(f"{views.json_line(event)}\n".encode())


COMMANDS = (status, book, watch, orders, trades, position, ask)
