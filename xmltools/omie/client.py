"""The client: one connection, the live state, and orders."""

import logging
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from typing import Literal, Self, TypeAlias, Unpack

from xmltools.errors import ExchangeError, UsageError, check_type
from xmltools.net.identity import Identity, given_identity
from xmltools.net.trace import Trace, TraceHook
from xmltools.omie.connection.lock import request_update
from xmltools.omie.connection.login import resolve
from xmltools.omie.connection.lookups import complete_orders
from xmltools.omie.connection.session import Session, lock_path, now
from xmltools.omie.inquiries import Inquiries
from xmltools.omie.live.books import Book, ZoneBooks
from xmltools.omie.live.feed import Event, Feed
from xmltools.omie.live.state import LiveState
from xmltools.omie.live.trade_history import TradeHistory, open_history
from xmltools.omie.live.trades import Fill
from xmltools.omie.messages.account import UserInfo
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.recording import Recorder
from xmltools.omie.trading import submission
from xmltools.omie.trading.emergency_stop import EmergencyStop
from xmltools.omie.trading.order import Amount, Changes, Expiry, Order
from xmltools.omie.trading.outcomes import Outcome, Status, Submission
from xmltools.omie.trading.sheet import Sheet
from xmltools.omie.trading.trader import Reference, Trader
from xmltools.periods import MADRID, parse_day
from xmltools.settings import Settings
from xmltools.settings.omie import OmieOptions, OmieSettings
from xmltools.sheets.sources import SheetSource
from xmltools.stores.journal import journal_path
from xmltools.wording import listed

BasketName: TypeAlias = Basket | Literal["none", "valid", "linked"]

_log = logging.getLogger(__name__)


class Client(Inquiries):
    """It connects when its `with` block starts, and may be used from any thread.

    `environment` is "sandbox", "preprod" or "production", as the `[omie]` table of `settings`
    describes it, or else the settings themselves. Any key of that table may be a keyword.
    `on_trace` is given each message. With `take_over`, another xmltools on this machine that
    holds the certificate is disconnected.
    """

    def __init__(
        self,
        environment: str | OmieSettings | Settings,
        identity: Identity,
        *,
        settings: Settings | None = None,
        on_trace: TraceHook | None = None,
        take_over: bool = False,
        **options: Unpack[OmieOptions],
    ) -> None:
        self._settings = settings = resolve(environment, settings, options)
        self._identity, self._take_over = given_identity(identity), take_over
        self._trace = Trace("omie", settings, on_trace)
        self._history = journal_path("omie-trades", str(settings.omie.url), "", settings.state)
        self._opened: Session | None = None
        self._is_connected = False

    def __enter__(self) -> Self:
        self._identity.check_validity()
        session = Session(self._settings, self._identity, self._trace)
        session.open(take_over=self._take_over)
        self._resources = ExitStack()
        self._resources.callback(session.close)
        self._recorder = Recorder(session, self._history, self._identity.holder)
        self._resources.callback(self._recorder.close)
        self._opened, self._is_connected = session, True
        return self

    def __exit__(self, *_: object) -> None:
        self._is_connected = False
        self._resources.close()

    @property
    def _session(self) -> Session:
        if self._opened is None:
            raise UsageError("the client is not connected; use it in a `with` block")
        return self._opened

    @property
    def _trader(self) -> Trader:
        return Trader(self._session, self._settings)

    @property
    def user(self) -> UserInfo:
        """The certificate, its agent, and the agent's zones and units."""
        return self._session.user

    @property
    def is_stale(self) -> bool:
        """From a lost connection or a gap, until all that is in use has been loaded again."""
        return self._session.is_stale

    def books(
        self, zone: str | None = None, contract_id: int | None = None, *, wait: bool = True
    ) -> list[Book]:
        """By zone and delivery. Without `wait` they come at once, stale or not."""
        check_type("zone", zone, str)
        check_type("contract_id", contract_id, int)
        session = self._session
        zones, orders = [session.state.zones[z] for z in self._zones(zone)], session.state.orders
        try:
            session.load(orders, wait=wait and orders.failure is None)
        except ExchangeError as failure:
            _log.warning("your own orders are not marked in the books: %s", failure)

        def collect(state: LiveState) -> list[Book]:
            books = (book for each in zones for book in each.books(contract_id))
            own = state.own.by_contract()
            return [
                replace(
                    b,
                    is_stale=b.is_stale or session.is_offline,
                    own_orders=None
                    if own is None
                    else own.get((b.contract.zone, b.contract.contract_id), ()),
                )
                for b in books
            ]

        books = session.use_state(collect, *zones, wait=wait)
        if wait:
            _report_missing(zones, contract_id, is_found=bool(books))
        return sorted(books, key=_by_delivery)

    def unreadable_contracts(self, zone: str | None = None) -> list[str]:
        """The ids of the contracts that `books` has left out, because they cannot be read."""
        zones = self._zones(zone)
        return self._session.use_state(
            lambda state: sorted({key for each in zones for key in state.zones[each].unreadable})
        )

    def orders(self, *, wait: bool = True) -> list[OrderInfo]:
        """The agent's active and hibernated orders, whichever of its users placed them."""
        session = self._session
        session.load(session.state.orders, wait=wait)
        if wait:
            complete_orders(session)
        orders, unreadable = session.use_state(lambda s: (s.own.open_orders(), s.own.unreadable))
        if unreadable and wait:
            ids = listed((order.order_id for order in unreadable), "and")
            advice = "`ask OrderList` shows all that came, and `cancel` still works"
            raise ExchangeError(
                f"OMIE's list has the open order {ids} in an unreadable form; {advice}"
            )
        return orders

    def incomplete_orders(self) -> list[int]:
        """The ids of the open orders whose name, notes, expiry or size is not known for certain."""
        return self._session.use_state(lambda state: state.own.incomplete())

    def trades(self, *, wait: bool = True) -> list[Fill]:
        """The agent's trades. A trade between two of its own orders comes once for each."""
        session = self._session
        session.load(session.state.orders, session.state.trades, wait=wait)
        return self._recorder.trades() if wait else session.use_state(lambda s: s.own.fills())

    def trade_history(self, first: date | str, last: date | str | None = None) -> TradeHistory:
        """The trades that any client has seen for these delivery days, and when none listened.

        It needs no connection. Inside the `with` block, it asks OMIE first. Outside, it has the
        program that holds the certificate do so, if there is one. Look at `is_complete`.
        """
        first, last = parse_day(first, MADRID), None if last is None else parse_day(last, MADRID)
        if last and last < first:
            raise UsageError(f"the last day, {last}, is before the first, {first}")
        moment = now()
        if self._is_connected:
            is_current = self._recorder.update()
        else:
            is_current = request_update(lock_path(self._settings, self._identity))
        with open_history(self._history, self._identity.holder) as history:
            return replace(history.of_days(first, last, moment), is_current=is_current)

    def watch(self) -> Feed:
        """Every broadcast from now on. Close the feed, or use it in a `with` block."""
        return self._session.watch()

    def subscribe(self, callback: Callable[[Event], object]) -> Feed:
        """As `watch`, but a thread of its own hands each event to the callback."""
        feed = self.watch()
        threading.Thread(target=feed._drain_into, args=[callback], daemon=True).start()
        return feed

    def place(
        self, orders: Order | Iterable[Order], *, basket: BasketName = "none"
    ) -> list[Outcome]:
        """Each order's outcome, in turn. After any error but OrdersUnknown, nothing was sent."""
        given = (
            [orders]
            if isinstance(orders, Order) or not isinstance(orders, Iterable)
            else list(orders)
        )
        if not all(isinstance(order, Order) for order in given):
            raise UsageError("place takes omie.Order objects; submit takes sheets and mappings")
        return self._trader.place(given, _basket(basket))

    def submit(
        self,
        sheet: SheetSource,
        *,
        basket: BasketName = "none",
        again: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        values: Mapping[str, object] | None = None,
        worksheet: str | None = None,
    ) -> Submission:
        """As `place`, from a file, a data frame or mappings, and through the journal."""
        rows = Sheet(sheet, self._settings, values or {}, worksheet)
        options = {"again": again, "dry_run": dry_run, "strict": strict}
        return submission.submit(self._trader, rows, _basket(basket), **options)

    def modify(
        self,
        order: Reference,
        *,
        price: Amount | None = None,
        quantity: Amount | None = None,
        hidden_quantity: Amount | None = None,
        delta_price: Amount | None = None,
        expiry: Expiry | None = None,
        notes: str | None = None,
    ) -> Outcome:
        """Change the given terms and keep the others. `quantity` is what the book is to show.

        `hidden_quantity=0`, `expiry="none"` and `notes=""` remove those terms.
        """
        numbers = (n if n != "" else None for n in (price, quantity, hidden_quantity, delta_price))
        names = ("price", "quantity", "hidden_quantity", "delta_price")
        changes = Changes(**dict(zip(names, numbers, strict=True)), expiry=expiry, notes=notes)
        if changes == Changes():
            raise UsageError(f"give at least one of {listed(vars(changes))}")
        return self._trader.modify(order, changes)

    def cancel(self, *orders: Reference) -> list[Outcome]:
        """Take the orders out of the market. A wrong id does not hold back the others."""
        return self._trader.cancel(orders)

    def cancel_all(self) -> list[Outcome]:
        """Every open order of the agent, in every zone. It keeps trying until the timeout."""
        return EmergencyStop(self._trader).run()

    def activate(self, *orders: Reference) -> list[Outcome]:
        """Put hibernated orders back in the market."""
        return self._trader.activate(orders)

    def activate_all(self) -> list[Outcome]:
        """Every hibernated order whose contract is trading."""
        hibernated = [order for order in self.orders() if Status.of(order) is Status.HIBERNATED]
        states = {
            (zone, book.contract.contract_id): book.contract.state
            for zone in {order.zone for order in hibernated}
            for book in self.books(zone)
        }
        trading, left = [], []
        for order in hibernated:
            state = states.get((order.zone, order.contract_id))
            if state == "trading":
                trading.append(order)
            elif state is None and self.unreadable_contracts(order.zone):
                reason = "its contract cannot be read, so it is still hibernated"
                name = order.client_order_id
                left.append(Outcome(Status.NOT_SENT, False, name, order, reason=reason))
        return [*self.activate(*trading), *left]


def _basket(name: str) -> Basket:
    try:
        return Basket(name)
    except ValueError:
        raise UsageError(f"basket must be {listed(Basket)}") from None


def _report_missing(zones: list[ZoneBooks], contract_id: int | None, *, is_found: bool) -> None:
    for books in zones:
        if books.problem and (contract_id is None or str(contract_id) in books.unreadable):
            if not is_found:
                raise ExchangeError(books.problem)
            _log.warning("%s", books.problem)
    if not is_found and contract_id is not None:
        raise UsageError(f"OMIE lists no contract {contract_id}")


def _by_delivery(book: Book) -> tuple[str, float, int]:
    start = book.contract.delivery_start
    return book.contract.zone, start.timestamp() if start else 0, book.contract.contract_id
