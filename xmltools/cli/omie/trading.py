"""The commands that place or change orders."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

import click

from xmltools import amounts, periods
from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, emit, report, say
from xmltools.cli.omie import connecting
from xmltools.cli.usage import Heading
from xmltools.errors import InvalidMessage, OutcomeUnknown, UsageError
from xmltools.settings import Settings, typed_zone
from xmltools.wording import counted, quoted

if TYPE_CHECKING:
    from xmltools.omie.client import Client
    from xmltools.omie.trading.order import Expiry
    from xmltools.omie.trading.outcomes import Outcome, Submission
    from xmltools.sheets.sources import SheetSource

_every = usage.option(
    "--all", "is_all", is_flag=True, help="All of the agent's orders, in every zone."
)
_orders = usage.argument(
    "orders", nargs=-1, metavar="[ORDER]...", help="An order's id, or its client_order_id."
)


def _trade(
    act: Callable[["Client"], Sequence["Outcome"]],
    form: str,
    settings: Settings,
    *,
    take_over: bool = False,
) -> bool:
    """Act and print the outcomes. Return True if all was done as asked."""
    from xmltools.omie.trading.outcomes import OrdersUnknown

    with connecting.client(settings, take_over=take_over) as client:
        try:
            outcomes = act(client)
        except OrdersUnknown as unknown:
            _print(unknown.outcomes, form, settings)
            raise
        except InvalidMessage as invalid:
            report(invalid.findings)
            say("nothing was sent")
            raise click.exceptions.Exit(ExitCode.INVALID) from None
        except KeyboardInterrupt:
            say("a request may have been sent; look at `orders` and `trades` before you repeat it")
            raise
        if not _print(outcomes, form, settings):
            raise click.exceptions.Exit(ExitCode.OUTCOME_UNKNOWN)
    failures = sum(not outcome.succeeded for outcome in outcomes)
    say(f"{counted(len(outcomes), 'order')}: {len(outcomes) - failures} done, {failures} not")
    return not failures


def _print(outcomes: Sequence["Outcome"], form: str, settings: Settings) -> bool:
    """Print the outcomes, and return False if they could only go to standard error.

    The orders have left, so a full disk must not make the command look as if it had not run.
    """
    from xmltools.omie.kinds import OUTCOMES
    from xmltools.output.formats import encode

    data = encode([OUTCOMES.table_of(outcomes)], form, settings)
    try:
        emit(data)
    except OSError as cause:
        say(f"error: the requests were sent, but the outcomes cannot be written: {cause.strerror}")
        say(data.decode(errors="replace"))
        return False
    return True


def _change(
    act: Callable[["Client"], Sequence["Outcome"]], form: str, *, take_over: bool = False
) -> None:
    if not _trade(act, form, options.load_settings({}), take_over=take_over):
        raise click.exceptions.Exit(ExitCode.INVALID)


@usage.command()
@usage.argument("sheet", help="A CSV or XLSX file, or - for standard input.")
@usage.option(
    "--basket",
    type=click.Choice(["none", "valid", "linked"]),
    default="none",
    help="Send the orders as one basket. valid: all are placed or none. linked: all trade or"
    " none. [default: none]",
)
@usage.option(
    "--dry-run",
    is_flag=True,
    help="Check the orders and show how much operating limit they need, but place nothing.",
)
@usage.option("--resume", is_flag=True, help="Send only the rows that were not sent before.")
@usage.option("--again", is_flag=True, help="Send every row, even one that has traded already.")
@options.strict
@options.setting(
    "resolution",
    "The contracts' length, for delivery_start.",
    "hour",
    "quarter",
    under=Heading.SHEETS,
)
@options.sheet
@connecting.printed_format
def submit(sheet: str, dry_run: bool, form: str, **given: Any) -> None:
    """Place the orders of a CSV or XLSX sheet, and show the outcome of each.

    Its columns are client_order_id, unit, side, quantity, price, and contract_id or
    delivery_start. It may have zone, resolution, execution, expiry, hidden_quantity, delta_price
    and notes.
    """
    names = ("basket", "again", "resume", "strict", "worksheet")
    arguments = {name: given.pop(name) for name in names}
    arguments["values"] = options.pairs(given.pop("values"))
    source = options.one_file(sheet)
    settings = options.load_settings(given)
    if dry_run:
        _show_plan(source, arguments, form, settings)
        return
    submissions: list[Submission] = []

    def send(client: "Client") -> Sequence["Outcome"]:
        submission = client.submit(source, **arguments)
        _report(submission)
        submissions.append(submission)
        return submission.outcomes

    is_done = _trade(send, form, settings)
    (submission,) = submissions
    if submission.journal_failure:
        raise OutcomeUnknown("the orders were sent as shown, but the journal could not record it")
    if submission.rejected_before or not is_done:
        raise click.exceptions.Exit(ExitCode.INVALID)


def _report(submission: "Submission") -> None:
    report(submission.findings)
    if submission.skipped:
        rejected = len(submission.rejected_before)
        of_them = f", of which OMIE rejected {rejected}" if rejected else ""
        say(f"note: skipped {counted(len(submission.skipped), 'row')} sent before{of_them}")


def _show_plan(
    source: "SheetSource", arguments: dict[str, Any], form: str, settings: Settings
) -> None:
    from xmltools.omie.kinds import PLAN
    from xmltools.output.formats import encode

    with connecting.client(settings) as client:
        plan = client.submit(source, dry_run=True, **arguments)
    _report(plan)
    emit(encode([PLAN.table_of([plan])], form, settings))
    need = amounts.plain(plan.simulation.consumed) if plan.simulation else "0"
    say(f"dry run: nothing was sent; the orders would take {need} EUR of the operating limit")


@usage.command()
@usage.argument("order", help="The order's id, or its client_order_id.")
@usage.option("--price", metavar="P", help="The new price in EUR/MWh, with a decimal point.")
@usage.option("--quantity", metavar="Q", help="The MW to show in the book.")
@usage.option(
    "--hidden-quantity",
    metavar="Q",
    help="An iceberg's hidden MW, in addition to --quantity. 0 for none.",
)
@usage.option("--delta-price", metavar="P", help="What each new slice adds to the price.")
@usage.option(
    "--expiry",
    metavar="TIME",
    help="When the order expires, in Madrid time unless it has an offset. Or none.",
)
@usage.option("--notes", metavar="TEXT", help="A text of your own.")
@connecting.printed_format
def modify(order: str, expiry: str | None, form: str, **terms: str | None) -> None:
    """Change the given terms of an order."""
    until = _expiry(expiry)
    _change(lambda client: [client.modify(order, expiry=until, **terms)], form)


def _expiry(text: str | None) -> "Expiry | None":
    if text is None:
        return None
    if text.lower() == "none":
        return "none"
    try:
        value = datetime.fromisoformat(text)
    except ValueError:
        raise UsageError(
            f"--expiry {quoted(text)} is not a time such as 2027-04-02T15:30"
        ) from None
    zone = typed_zone(options.load_settings({}), periods.MADRID)
    return value if value.tzinfo else periods.localize(value, zone)


def _check_choice(orders: tuple[str, ...], is_all: bool) -> None:
    if bool(orders) == is_all:
        raise UsageError("name the orders, or give --all, but not both")


@usage.command()
@_orders
@_every
@usage.option(
    "--take-over", is_flag=True, help="Disconnect another xmltools that is using the certificate."
)
@connecting.printed_format
def cancel(orders: tuple[str, ...], is_all: bool, take_over: bool, form: str) -> None:
    """Take orders out of the market. With --all it is the emergency stop."""
    _check_choice(orders, is_all)
    _change(
        lambda client: client.cancel_all() if is_all else client.cancel(*orders),
        form,
        take_over=take_over,
    )


@usage.command()
@_orders
@_every
@connecting.printed_format
def activate(orders: tuple[str, ...], is_all: bool, form: str) -> None:
    """Put hibernated orders back in the market."""
    _check_choice(orders, is_all)
    _change(lambda client: client.activate_all() if is_all else client.activate(*orders), form)


COMMANDS = (submit, modify, cancel, activate)
