"""The tables of the client's results. Their times are in UTC."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from xmltools import amounts
from xmltools.omie.live.books import Book
from xmltools.omie.live.position import Position
from xmltools.omie.live.trades import Fill
from xmltools.omie.messages.account import UserInfo
from xmltools.omie.messages.orders import OrderInfo, has_two_sizes, visible_part
from xmltools.omie.messages.service import ServerStatus
from xmltools.omie.trading import sheet
from xmltools.omie.trading.outcomes import Outcome, Status, Submission
from xmltools.tables.columns import CellType, Column, Kind, ObjectKind, Table

Row = Mapping[str, Any]

_DOCS = {
    CellType.INTEGER: {
        "contract_id": "OMIE's number for the delivery period.",
        "order_id": "OMIE's id, which changes with each modification or activation.",
        "initial_id": "The order's first id.",
        "xbid_id": "The order's id in the book.",
        "trade_id": "OMIE's id for the trade.",
    },
    CellType.NUMBER: {
        "quantity": "In MW. For an order, what the book shows.",
        "hidden_quantity": "An iceberg's part on top of quantity, in MW.",
        "price": "In EUR/MWh.",
        "delta_price": "What each new slice of an iceberg adds to the price.",
        "filled": "The MW traded since it was placed or last modified, if that is known.",
        "remaining": "The MW that are still on offer, hidden or not.",
        "bid": "The best buy price.",
        "ask": "The best sell price.",
        "bid_quantity": "The MW at the best buy price.",
        "ask_quantity": "The MW at the best sell price.",
        "own_bid_quantity": "How much of bid_quantity is the agent's.",
        "own_ask_quantity": "How much of ask_quantity is the agent's.",
        "last_price": "The price of the last trade.",
        "mwh": "Positive for a sale, negative for a purchase, and 0 if it was cancelled.",
        "eur": "mwh times price, before tax and not rounded.",
    },
    CellType.INSTANT: {
        "time": "By OMIE's clock.",
        "delivery_start": "The start of the contract's period.",
        "delivery_end": "The end of the contract's period.",
        "expiry": "When the order leaves the market.",
        "cancelled": "When OMIE cancelled the trade.",
    },
    CellType.TEXT: {
        "zone": "The zone's EIC code.",
        "name": "The contract's period, in Madrid time.",
        "state": "Whether the contract is trading.",
        "side": "buy or sell.",
        "unit": "The bidding unit.",
        "units": "The agent's units in the zone.",
        "client_order_id": "Your name for the order.",
        "status": "What happened to the order.",
        "execution": "ioc or fok.",
        "user": "The certificate that placed the order.",
        "notes": "A text of your own.",
        "reason": "Why it was not done, or is not known.",
        "possible_trades": "The trades that might be an unknown order's.",
        "own": "yes for the agent's order, and blank if that is not known.",
        "server": "up or down.",
        "agent": "The agent's code.",
        "certificate": "The certificate's code.",
        "may_trade": "no if the certificate is read-only.",
    },
}
_COLUMNS = {n: Column(n, cell, doc) for cell, docs in _DOCS.items() for n, doc in docs.items()}


def _columns(names: str) -> tuple[Column, ...]:
    return tuple(_COLUMNS[name] for name in names.split())


def _in_utc(row: Row) -> Row:
    return {k: v.astimezone(UTC) if isinstance(v, datetime) else v for k, v in row.items()}


def _kind(
    name: str,
    doc: str,
    names: str,
    *,
    command: str,
    model: type,
    rows: Callable[[Any], Iterable[Row]],
    key: tuple[str, ...] = (),
    version: Callable[[Row], int] | None = None,
) -> ObjectKind:
    return ObjectKind(
        name,
        doc,
        _columns(names),
        key,
        command=f"omie {command}",
        model=model,
        rows=lambda each: map(_in_utc, rows(each)),
        version=version,
    )


def _how_much_is_known(trade: Row) -> int:
    """Rank the reports of a trade: its details come bit by bit, and a cancellation is final."""
    return (100 if trade["cancelled"] else 0) + sum(value is not None for value in trade.values())


def _best_prices(book: Book) -> Iterator[Row]:
    row = dict(vars(book.contract))
    own_ids = {order.xbid_id for order in book.own_orders or ()}
    for name, entries in (("bid", book.bids), ("ask", book.asks)):
        if not entries:
            continue
        best_price = entries[0].price
        level = [entry for entry in entries if entry.price == best_price]
        row[name] = best_price
        row[f"{name}_quantity"] = amounts.total(entry.quantity for entry in level)
        if book.own_orders is not None:
            own = (entry.quantity for entry in level if entry.xbid_id in own_ids)
            row[f"own_{name}_quantity"] = amounts.total(own)
    yield row


def _entries(book: Book) -> Iterator[Row]:
    own_ids = {order.xbid_id: order.order_id for order in book.own_orders or ()}
    for side, entries in (("sell", book.asks[::-1]), ("buy", book.bids)):
        for entry in entries:
            row = vars(book.contract) | vars(entry) | {"side": side}
            if book.own_orders is not None:
                order_id = own_ids.get(entry.xbid_id)
                row |= {"own": "yes" if order_id else "no", "order_id": order_id}
            yield row


def _order(order: OrderInfo) -> Iterator[Row]:
    shown = visible_part(order, order.remaining)
    yield vars(order) | {"status": Status.of(order), "filled": order.filled, "quantity": shown}


def _fill(fill: Fill) -> Iterator[Row]:
    yield vars(fill) | {"mwh": fill.mwh, "eur": fill.eur}


def _outcome(outcome: Outcome) -> Iterator[Row]:
    order = outcome.order
    is_open = outcome.status in (Status.ACTIVE, Status.HIBERNATED)
    yield {
        **(vars(order) if order else {}),
        **vars(outcome),
        "remaining": order.remaining if order and is_open and not has_two_sizes(order) else None,
        "possible_trades": " ".join(str(t.trade_id) for t in outcome.possible_trades) or None,
    }


def _plan(submission: Submission) -> Iterator[Row]:
    for order, contract in zip(submission.orders, submission.contracts, strict=True):
        yield vars(order) | vars(contract)


BOOKS = _kind(
    "omie-books",
    "The best prices of each OMIE contract.",
    "zone contract_id name delivery_start state bid_quantity bid ask ask_quantity last_price "
    "own_bid_quantity own_ask_quantity",
    command="book",
    model=Book,
    rows=_best_prices,
)
BOOK = _kind(
    "omie-book",
    "Every order in an OMIE contract's book.",
    "zone contract_id side quantity price time xbid_id own order_id",
    command="book --contract",
    model=Book,
    rows=_entries,
)
ORDERS = _kind(
    "omie-orders",
    "The agent's open orders at OMIE.",
    "order_id client_order_id status zone contract_id unit side quantity hidden_quantity price "
    "filled expiry user initial_id notes xbid_id",
    command="orders",
    model=OrderInfo,
    rows=_order,
)
TRADES = _kind(
    "omie-trades",
    "The agent's trades at OMIE.",
    "trade_id time contract_id unit side quantity price order_id client_order_id cancelled "
    "delivery_start delivery_end zone mwh eur",
    command="trades",
    model=Fill,
    rows=_fill,
    key=("trade_id", "side"),
    version=_how_much_is_known,
)
POSITION = ObjectKind(
    "omie-position",
    "What each unit has bought and sold at OMIE, for each quarter-hour.",
    (
        Column("delivery_start", CellType.INSTANT, "The start of the quarter."),
        _COLUMNS["unit"],
        Column("bought_mwh", CellType.NUMBER, "The energy of the purchases."),
        Column("sold_mwh", CellType.NUMBER, "The energy of the sales."),
        Column("net_mwh", CellType.NUMBER, "Sold less bought."),
        Column("eur", CellType.NUMBER, "Sales minus purchases, before tax."),
    ),
    command="omie position",
    model=Position,
    rows=lambda position: map(vars, position.quarters),
)
OUTCOMES = _kind(
    "omie-outcomes",
    "What happened to each order of a request to OMIE.",
    "client_order_id order_id status contract_id side price filled remaining reason "
    "possible_trades",
    command="submit",
    model=Outcome,
    rows=_outcome,
)
PLAN = _kind(
    "omie-plan",
    "The orders of a sheet for OMIE, each with its contract.",
    "client_order_id unit side quantity hidden_quantity price delta_price execution expiry "
    "zone contract_id name delivery_start notes",
    command="submit --dry-run",
    model=Submission,
    rows=_plan,
)
STATUS = Kind(
    "omie-status",
    "OMIE's server and the user, for each zone.",
    _columns("server time agent certificate may_trade zone units"),
    command="omie status",
)
KINDS = (sheet.KIND, BOOKS, BOOK, ORDERS, TRADES, POSITION, OUTCOMES, PLAN, STATUS)


def status_table(user: UserInfo, server: ServerStatus) -> Table:
    """Make a row for each of the user's zones, or one row if there is none."""
    may_trade = "no" if user.profile == "C" else "yes"
    common = _in_utc(vars(user) | vars(server) | {"may_trade": may_trade})
    rows: list[Row] = []
    for zone in user.zones:
        units = " ".join(unit.code for unit in zone.units)
        rows.append({**common, "zone": zone.code, "units": units})
    return STATUS.table(rows or [common])
