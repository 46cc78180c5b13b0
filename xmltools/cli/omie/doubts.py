"""Why a table from OMIE may be incomplete. Each reason makes the command exit with 4."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from xmltools.omie.rules import HISTORY_GAP, UNCONFIRMED_TRADE
from xmltools.periods import MADRID
from xmltools.wording import listed

if TYPE_CHECKING:
    from xmltools.omie.client import Client
    from xmltools.omie.live.books import Book
    from xmltools.omie.live.position import Position
    from xmltools.omie.live.trade_history import TradeHistory
    from xmltools.omie.live.trades import Fill

_OUT_OF_DATE = "OMIE's server is down or disconnected, so this may be out of date"


def about_books(books: Sequence["Book"], left_out: Sequence[str]) -> Iterator[str]:
    """Yield the doubts about books. `left_out` are the ids of the unreadable contracts."""
    if any(book.is_stale for book in books):
        yield _OUT_OF_DATE
    if any(book.own_orders is None for book in books):
        yield "your own orders are not all known, so none is marked"
    if left_out:
        yield f"contract {listed(left_out, 'and')} cannot be read, and is left out"


def about_orders(client: "Client") -> Iterator[str]:
    """Yield the doubts about the open orders."""
    if client.is_stale:
        yield _OUT_OF_DATE
    if ids := client.incomplete_orders():
        yield (
            f"the name, notes, expiry or size of order {listed(ids, 'and')} is not known for "
            "certain; `ask OrderInfo` shows all that OMIE says"
        )


def about_current_trades(client: "Client", fills: Sequence["Fill"]) -> Iterator[str]:
    """Yield the doubts about the trades that OMIE lists."""
    if client.is_stale:
        yield _OUT_OF_DATE
    yield from _about_fills(fills)


def about_history(history: "TradeHistory", rules: Mapping[str, str]) -> Iterator[str]:
    """Yield the doubts about the stored trades. OMIE cannot settle old ones, but `[rules]` can."""
    if rules.get(HISTORY_GAP) != "off":
        for start, end in history.gaps:
            span = f"{_in_madrid(start)} to {_in_madrid(end)}"
            yield f"nobody was listening from {span}, so trades may be missing (history-gap)"
    if history.unconfirmed and rules.get(UNCONFIRMED_TRADE) != "off":
        yield (
            f"trade {listed(history.unconfirmed, 'and')} may have been cancelled: OMIE has not "
            "reported it since its contract closed (unconfirmed-trade)"
        )
    yield from _about_fills(history.trades)


def about_units(position: "Position") -> Iterator[str]:
    """Yield the doubt that a position has beyond those of its history."""
    if ids := position.without_unit:
        yield f"the unit of trade {listed(ids, 'and')} is not known, so its row has none"


def _about_fills(fills: Sequence["Fill"]) -> Iterator[str]:
    if unknown := [fill.trade_id for fill in fills if fill.mwh is None]:
        ids = listed(unknown, "and")
        yield f"mwh and eur are blank for trade {ids}: its side or period is not known"


def _in_madrid(moment: datetime) -> str:
    return f"{moment.astimezone(MADRID):%Y-%m-%d %H:%M:%S%z}"
