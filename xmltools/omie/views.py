"""Messages as plain data, and the client's results as tables."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from xmltools import amounts
from xmltools.omie.live.books import Book
from xmltools.omie.live.feed import Event
from xmltools.omie.live.own_orders import Fill
from xmltools.omie.messages.account import UserInfo
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.messages.service import ServerStatus
from xmltools.omie.trading.outcomes import Outcome, Status
from xmltools.omie.trading.submission import Submission
from xmltools.tables.columns import CellType, Column, Table


def to_data(value: Any) -> Any:
    """What `json` can write: our field names, and decimals as text."""
    if isinstance(value, Message):
        value = value.__dict__ | ({"unknown": value.unknown} if value.unknown else {})
    if isinstance(value, Mapping):
        return {str(key): to_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(to_data, value))
    if isinstance(value, Decimal):
        return amounts.plain(value)
    return value.isoformat() if isinstance(value, date) else value


def json_line(event: Event) -> str:
    content = {"message": event.message} if event.message else {"text": event.text}
    return json.dumps(to_data({"type": event.type, "received": event.received} | content))


def _table(name: str, names: str, rows: Iterable[Mapping[str, Any]]) -> Table:
    keys = names.split()
    cells = [{key: _in_utc(row.get(key)) for key in keys} for row in rows]
    kinds = {Decimal: CellType.NUMBER, int: CellType.INTEGER, datetime: CellType.INSTANT}
    columns = []
    for key in keys:
        first = next((row[key] for row in cells if row[key] is not None), None)
        columns.append(Column(key, kinds.get(type(first), CellType.TEXT)))
    return Table(name, columns, cells)


def _in_utc(value: Any) -> Any:
    return value.astimezone(UTC) if isinstance(value, datetime) else value


def status(user: UserInfo, server: ServerStatus) -> Table:
    who = {
        "server": server.server,
        "time": server.time,
        "agent": user.agent,
        "certificate": user.certificate,
        "may_trade": "no" if user.profile == "C" else "yes",
    }
    zones = [{"zone": z.code, "units": " ".join(u.code for u in z.units)} for z in user.zones]
    return _table("omie-status", f"{' '.join(who)} zone units", (who | z for z in zones or [{}]))


def tops(books: Iterable[Book]) -> Table:
    def row(book: Book) -> dict[str, Any]:
        cells = dict(book.contract.__dict__)
        for name, entries in (("bid", book.bids), ("ask", book.asks)):
            if entries:
                best = cells[name] = entries[0].price
                level = (entry.quantity for entry in entries if entry.price == best)
                cells[f"{name}_quantity"] = amounts.total(level)
        return cells

    names = "zone contract_id name delivery_start state bid_quantity bid ask ask_quantity"
    return _table("omie-books", f"{names} last_price", map(row, books))


def depth(books: Iterable[Book]) -> Table:
    rows = (
        book.contract.__dict__ | entry.__dict__ | {"side": side}
        for book in books
        for side, entries in (("sell", book.asks[::-1]), ("buy", book.bids))
        for entry in entries
    )
    return _table("omie-book", "zone contract_id side quantity price time xbid_id", rows)


def orders(found: Iterable[OrderInfo]) -> Table:
    names = (
        "order_id client_order_id status zone contract_id unit side quantity hidden_quantity price "
        "filled expiry user initial_id notes"
    )
    rows = (o.__dict__ | {"status": Status.of(o), "filled": o.filled} for o in found)
    return _table("omie-orders", names, rows)


def trades(fills: Iterable[Fill]) -> Table:
    names = "trade_id time contract_id unit side quantity price order_id client_order_id cancelled"
    return _table("omie-trades", names, map(vars, fills))


def outcomes(found: Sequence[Outcome]) -> Table:
    def row(outcome: Outcome) -> dict[str, Any]:
        order = outcome.order
        cells = (order.__dict__ if order else {}) | vars(outcome)
        is_open = order and outcome.status in (Status.ACTIVE, Status.HIBERNATED)
        return cells | {
            "remaining": order.remaining if order and is_open else None,
            "possible_trades": " ".join(str(t.trade_id) for t in outcome.possible_trades) or None,
        }

    names = "client_order_id order_id status contract_id side price filled remaining reason"
    return _table("omie-outcomes", f"{names} possible_trades", map(row, found))


def plan(submission: Submission) -> Table:
    names = (
        "client_order_id unit side quantity hidden_quantity price delta_price execution expiry "
        "zone contract_id name delivery_start notes"
    )
    pairs = zip(submission.orders, submission.contracts, strict=True)
    return _table("omie-plan", names, (o.__dict__ | c.__dict__ for o, c in pairs))
