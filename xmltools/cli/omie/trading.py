"""The commands that place or change orders."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from xmltools import amounts
from xmltools.cli import options
from xmltools.cli.console import ExitCode, emit, report, say
from xmltools.cli.omie import connecting
from xmltools.errors import InvalidMessage, UsageError
from xmltools.settings import Settings
from xmltools.wording import counted

if TYPE_CHECKING:
    from xmltools.omie.client import Client
    from xmltools.omie.trading.outcomes import Outcome

_every = click.option("--all", "is_all", is_flag=True, help="All of the agent's, in every zone.")
_orders = click.argument("orders", nargs=-1, metavar="[ORDER]...")


def _trade(
    act: Callable[["Client"], Sequence["Outcome"]], form: str, settings: Settings | None = None
) -> None:
    from xmltools.omie import views
    from xmltools.omie.trading.outcomes import OrdersUnknown
    from xmltools.pipeline.outputs import encode

    settings = settings or options.load_settings({})
    with connecting.client(settings) as client:
        try:
            outcomes = act(client)
        except OrdersUnknown as unknown:
            emit(encode([views.outcomes(unknown.outcomes)], form, settings))
            raise
        except InvalidMessage as invalid:
            report(invalid.findings)
            say("nothing was sent")
            raise click.exceptions.Exit(ExitCode.INVALID) from None
        except KeyboardInterrupt:
            say("a request may have left; look at `orders` and `trades` before you repeat it")
            raise
        emit(encode([views.outcomes(outcomes)], form, settings))
    failures = sum(not outcome.succeeded for outcome in outcomes)
    say(f"{counted(len(outcomes), 'order')}: {len(outcomes) - failures} done, {failures} not")
    if failures:
        raise click.exceptions.Exit(ExitCode.INVALID)


@click.command()
@click.argument("sheet")
@click.option(
    "--basket",
    type=click.Choice(["none", "valid", "linked"]),
    default="none",
    help="valid: all are placed or none. linked: all trade or none.",
)
@click.option("--dry-run", is_flag=True, help="Check, and ask what operating limit they need.")
@click.option("--again", is_flag=True, help="Send ids that the journal says were sent before.")
@options.strict
@options.setting("resolution", "The contracts' length, for delivery_start.", "hour", "quarter")
@options.sheet
@connecting.printed_format
def submit(sheet: str, dry_run: bool, form: str, **given: Any) -> None:
    """Place the orders of a CSV or XLSX sheet, and show what became of each.

    Its columns are client_order_id, unit, side, quantity, price, and contract_id or
    delivery_start. It may have zone, resolution, execution, expiry, hidden_quantity, delta_price
    and notes.
    """
    arguments = {name: given.pop(name) for name in ("basket", "again", "strict", "worksheet")}
    arguments["values"] = options.pairs(given.pop("values"))
    source, settings = options.one_file(sheet), options.load_settings(given)

    def send(client: "Client") -> Sequence["Outcome"]:
        submission = client.submit(source, **arguments)
        report(submission.findings)
        return submission.outcomes

    if not dry_run:
        _trade(send, form, settings)
        return
    from xmltools.omie import views
    from xmltools.pipeline.outputs import encode

    with connecting.client(settings) as client:
        plan = client.submit(source, dry_run=True, **arguments)
    assert plan.simulation is not None
    report(plan.findings)
    emit(encode([views.plan(plan)], form, settings))
    need = amounts.plain(plan.simulation.consumed)
    say(f"dry run: nothing was sent; the orders would take {need} EUR of the operating limit")


@click.command()
@click.argument("order")
@click.option("--price", metavar="P", help="In EUR/MWh, with a decimal point.")
@click.option("--quantity", metavar="Q", help="The MW that the book is to show.")
@connecting.printed_format
def modify(order: str, price: str | None, quantity: str | None, form: str) -> None:
    """Change an order's price or quantity. ORDER is its id or its client_order_id."""
    _trade(lambda client: [client.modify(order, price=price, quantity=quantity)], form)


def _check_choice(orders: tuple[str, ...], is_all: bool) -> None:
    if bool(orders) == is_all:
        raise UsageError("name the orders, or give --all, but not both")


@click.command()
@_orders
@_every
@connecting.printed_format
def cancel(orders: tuple[str, ...], is_all: bool, form: str) -> None:
    """Take orders out of the market. With --all it is the emergency stop."""
    _check_choice(orders, is_all)
    _trade(lambda client: client.cancel_all() if is_all else client.cancel(*orders), form)


@click.command()
@_orders
@_every
@connecting.printed_format
def activate(orders: tuple[str, ...], is_all: bool, form: str) -> None:
    """Put hibernated orders back in the market."""
    _check_choice(orders, is_all)
    _trade(lambda client: client.activate_all() if is_all else client.activate(*orders), form)


COMMANDS = (submit, modify, cancel, activate)
