"""The order books of one zone, kept by the revision rules of the guide's section 5.5.1."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from xmltools.omie.live.replicas import Replica
from xmltools.omie.messages.base import unread_items
from xmltools.omie.messages.market import BookEntry, Contract, Product
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.messages.requests import AboutContract, AboutZone, Request
from xmltools.wording import listed, printable

FEW_CONTRACTS = 3
"""To ask about more contracts than this, one `MarketInfo` costs OMIE less."""
_NO_LISTS = {"bids": (), "asks": (), "trades": ()}


@dataclass(frozen=True)
class Book:
    """A contract's book at one moment, best price first."""

    contract: Contract
    bids: tuple[BookEntry, ...]
    asks: tuple[BookEntry, ...]
    is_stale: bool
    own_orders: tuple[OrderInfo, ...] | None = None
    """The agent's open orders in it, which `xbid_id` ties to the entries. None if not known."""


class _LiveBook:
    def __init__(self, snapshot: Contract) -> None:
        self.facts: dict[str, Any] = dict(snapshot.__dict__)
        self.bids: dict[int, BookEntry] = {}
        self.asks: dict[int, BookEntry] = {}
        self._take(snapshot)

    def apply(self, update: Contract, *, is_replay: bool) -> bool:
        """Apply the update. Return False if it shows that the book can no longer be trusted."""
        step: int = update.book_revision - self.facts["book_revision"]
        contract_step = update.revision - self.facts["revision"]
        if contract_step < 0:
            # A lower book revision is a late message or a restarted count, and we cannot tell.
            return step == 0 or (is_replay and step < 0)
        if step in (0, 1):
            self._take(update)
            return True
        # What was held back during a refresh may well be older than the snapshot.
        return is_replay and step < 0 and contract_step == 0

    def _take(self, update: Contract) -> None:
        self._latest = update
        self.facts.update({k: v for k, v in update.__dict__.items() if v is not None})
        for side, entries in ((self.bids, update.bids), (self.asks, update.asks)):
            for entry in entries:
                if entry.quantity:
                    side[entry.xbid_id] = entry
                else:
                    side.pop(entry.xbid_id, None)

    @property
    def contract(self) -> Contract:
        return self._latest.model_copy(update=self.facts | _NO_LISTS)


class ZoneBooks(Replica):
    """One zone's books. The broadcasts for a stale one are replayed over its next snapshot.

    The guide stops consuming instead, but that would delete an auto-delete queue.
    """

    def __init__(self, zone: str, max_held: int) -> None:
        super().__init__("MarketInfo")
        self.zone = zone
        self.products: dict[str, Product] = {}
        self.reference_prices: dict[int, Decimal | None] = {}
        self.unreadable: list[str] = []
        """The ids of the contracts that the last snapshot had in an unreadable form."""
        self._books: dict[int, _LiveBook] = {}
        self._gaps: set[int] = set()
        self._held: dict[int, list[Contract]] = {}
        self._held_count = 0
        self._max_held = max_held

    @property
    def is_stale(self) -> bool:
        """Whether any of its books is."""
        return not self._is_loaded or bool(self._gaps)

    def apply(self, update: Contract, *, is_replay: bool = False) -> None:
        """Update a book, or hold the update if the book is stale or this one shows a gap."""
        key = update.contract_id
        if self._is_loaded and key not in self._gaps:
            book = self._books.get(key)
            if not book and str(key) in self.unreadable:
                # Asking again at each of its broadcasts would be polling.
                return
            if book and book.apply(update, is_replay=is_replay):
                return
            self._gaps.add(key)
        if self._held_count >= self._max_held:
            self._release(list(self._held))
            self.invalidate()
        if self.is_wanted:
            self._held.setdefault(key, []).append(update)
            self._held_count += 1

    def inquiry(self) -> tuple[str, Request]:
        """Ask for a few stale books one by one, and otherwise for the whole zone."""
        if self._is_loaded and 0 < len(self._gaps) <= FEW_CONTRACTS:
            return "ContractInfo", AboutContract(zone=self.zone, contract_id=min(self._gaps))
        return "MarketInfo", AboutZone(zone=self.zone)

    def begin(self, request: Request) -> None:
        """Drop the broadcasts that the reply will include."""
        if isinstance(request, AboutContract):
            self._release([request.contract_id])
        else:
            self._release(list(self._held))
            self._is_loaded = False
            super().begin(request)

    def load(self, request: Request, reply: Any) -> None:
        """Take the snapshot, and replay the broadcasts that came meanwhile."""
        books = {each.contract_id: _LiveBook(each) for each in reply.contracts}
        if isinstance(request, AboutContract):
            book = books.get(request.contract_id)
            if book is None or book.facts["product"] not in (*self.products, None):
                self.invalidate()
                return
            self._books[request.contract_id] = book
            self._gaps.discard(request.contract_id)
        else:
            self.products = {product.code: product for product in reply.products}
            self._books = books
            items = unread_items(reply, "contractList")
            self.unreadable = sorted(str(each.get("contractID", "?")).strip() for each in items)
            self._gaps.clear()
            self.reference_prices.clear()
            super().load(request, reply)
        without_gap = [key for key in self._held if key not in self._gaps]
        for update in self._release(without_gap):
            self.apply(update, is_replay=True)

    def _release(self, keys: Iterable[int]) -> list[Contract]:
        updates = [update for key in keys for update in self._held.pop(key, ())]
        self._held_count -= len(updates)
        return updates

    @property
    def problem(self) -> str | None:
        """The words that say which contracts are left out."""
        if not self.unreadable:
            return None
        ids = listed(self.unreadable, "and")
        advice = "`ask MarketInfo` shows all that came"
        return f"contract {printable(ids)} of {self.zone} came in an unreadable form; {advice}"

    def forget(self, before: datetime) -> None:
        """Drop the contracts that were delivered before that time, and retry unreadable ones."""
        if self.unreadable:
            self.invalidate()
        for key, book in list(self._books.items()):
            end = book.facts["delivery_end"]
            if end and end < before:
                del self._books[key]
                self.reference_prices.pop(key, None)

    def contracts(self) -> list[Contract]:
        """List each contract, without its book."""
        return [book.contract for book in self._books.values()]

    def books(self, contract_id: int | None = None) -> list[Book]:
        """List all books, or that of one contract."""
        return [
            Book(
                book.contract,
                _ranked(book.bids.values(), best_is_high=True),
                _ranked(book.asks.values(), best_is_high=False),
                not self._is_loaded or key in self._gaps,
            )
            for key, book in self._books.items()
            if contract_id in (None, key)
        ]


def _ranked(entries: Iterable[BookEntry], *, best_is_high: bool) -> tuple[BookEntry, ...]:
    by_time = sorted(entries, key=lambda e: (e.time.timestamp() if e.time else 0, e.xbid_id))
    return tuple(sorted(by_time, key=lambda entry: entry.price, reverse=best_is_high))
