"""The client: one connection, the live state, and orders."""

import logging
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from typing import Literal, Self, TypeAlias, Unpack, overload

from pydantic import ValidationError

from xmltools.errors import ExchangeError, UsageError, check_type
from xmltools.net.identity import Identity, given_identity
from xmltools.net.trace import Trace, TraceHook
from xmltools.omie.connection.lock import request_update
from xmltools.omie.connection.login import settings_for
from xmltools.omie.connection.lookups import complete_orders
from xmltools.omie.connection.session import Session, lock_path, now
from xmltools.omie.live.books import Book, ZoneBooks
from xmltools.omie.live.feed import Event, Feed
from xmltools.omie.live.position import Position
from xmltools.omie.live.state import LiveState
from xmltools.omie.live.trade_history import TradeHistory, open_history
from xmltools.omie.live.trades import Fill
from xmltools.omie.messages import account, market, positions, service
from xmltools.omie.messages.account import UserInfo
from xmltools.omie.messages.amqp_types import INQUIRIES
from xmltools.omie.messages.base import Message, findings_of
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.orders import OrderInfo, OrderList, TradeList
from xmltools.omie.recording import Recorder
from xmltools.omie.trading import submission
from xmltools.omie.trading.checks import is_zone
from xmltools.omie.trading.emergency_stop import EmergencyStop
from xmltools.omie.trading.order import Amount, Changes, Expiry, Order
from xmltools.omie.trading.outcomes import Outcome, Status, Submission
from xmltools.omie.trading.sheet import read_orders
from xmltools.omie.trading.trader import Reference, Trader
from xmltools.periods import MADRID, parse_day
from xmltools.settings import Settings
from xmltools.settings.omie import OmieOptions
from xmltools.sheets.sources import SheetSource
from xmltools.stores.journal import journal_path
from xmltools.wording import choices, listed, quoted

BasketName: TypeAlias = Basket | Literal["none", "valid", "linked"]

_log = logging.getLogger(__name__)


class Client:
    """A connection to OMIE, which opens with its `with` block. Any thread may use it.

    `environment` is "sandbox", "preprod" or "production", as the `[omie]` table of `settings`
    describes it. Any key of that table may be a keyword.
    `on_trace` is given each message. With `take_over`, another xmltools on this machine that
    holds the certificate is disconnected.
    """

    def __init__(
        self,
        environment: str,
        identity: Identity,
        *,
        settings: Settings | None = None,
        on_trace: TraceHook | None = None,
        take_over: bool = False,
        **options: Unpack[OmieOptions],
    ) -> None:
        settings = settings_for(environment, settings, options)
        self._settings = settings
        self._identity = given_identity(identity)
        self._take_over = take_over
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
        self._recorder.start()
        self._resources.callback(self._recorder.close)
        self._opened = session
        self._is_connected = True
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
        """True after a lost connection or a gap, until all that is in use is loaded again."""
        return self._session.is_stale

    @overload
    def ask(self, name: Literal["UserInfo"], /, **_: object) -> UserInfo: ...
    @overload
    def ask(self, name: Literal["MarketInfo"], /, **_: object) -> market.MarketInfo: ...
    @overload
    def ask(self, name: Literal["ContractInfo"], /, **_: object) -> market.ContractInfo: ...
    @overload
    def ask(self, name: Literal["OrderInfo"], /, **_: object) -> OrderInfo: ...
    @overload
    def ask(self, name: Literal["OrderList"], /, **_: object) -> OrderList: ...
    @overload
    def ask(self, name: Literal["TradeList"], /, **_: object) -> TradeList: ...
    @overload
    def ask(
        self, name: Literal["AgentOrderLimits"], /, **_: object
    ) -> account.AgentOrderLimits: ...
    @overload
    def ask(self, name: Literal["ServerStatus"], /, **_: object) -> service.ServerStatus: ...
    @overload
    def ask(self, name: Literal["OpLimitSimul"], /, **_: object) -> account.OpLimitSimul: ...
    @overload
    def ask(self, name: Literal["ReprList"], /, **_: object) -> account.ReprList: ...
    @overload
    def ask(self, name: Literal["OpLimit"], /, **_: object) -> account.OpLimit: ...
    @overload
    def ask(self, name: Literal["OpLimitDetails"], /, **_: object) -> account.OpLimitDetails: ...
    @overload
    def ask(self, name: Literal["ContractRefPrice"], /, **_: object) -> market.ContractRefPrice: ...
    @overload
    def ask(self, name: Literal["ActiveMsgList"], /, **_: object) -> service.ActiveMsgList: ...
    @overload
    def ask(self, name: Literal["MyOrders"], /, **_: object) -> positions.MyOrders: ...
    @overload
    def ask(self, name: Literal["MyTrades"], /, **_: object) -> positions.MyTrades: ...
    @overload
    def ask(self, name: Literal["MyUnits"], /, **_: object) -> positions.MyUnits: ...
    @overload
    def ask(self, name: Literal["MinimumTimeList"], /, **_: object) -> service.MinimumTimeList: ...
    @overload
    def ask(self, name: str, /, **_: object) -> Message: ...

    def ask(self, message_type: str, /, **parameters: object) -> Message:
        """Send any inquiry. Parameters have our names or OMIE's; `agent` is ours by default."""
        if message_type not in INQUIRIES:
            advice = choices(message_type, INQUIRIES)
            raise UsageError(f"{quoted(message_type)} is not an inquiry; {advice}")
        model, reply = INQUIRIES[message_type]
        if "agent" in model.model_fields and "agentID" not in parameters:
            parameters.setdefault("agent", self._session.user.agent)
        zone = parameters.get("zone")
        if isinstance(zone, str) and len(zone) == 2:
            parameters["zone"] = self._zones(zone)[0]
        try:
            request = model.model_validate(parameters)
        except ValidationError as invalid:
            problems = "; ".join(f"{f.place}: {f.message}" for f in findings_of(invalid))
            names = [field.serialization_alias for field in model.model_fields.values()]
            takes = listed(names or ["no parameters"], "and")
            raise UsageError(f"{message_type} takes {takes}; {problems}") from None
        return self._session.ask(reply, request)

    def _zones(self, name: str | None) -> list[str]:
        """List the user's zones that have this name, or all of them."""
        zones = [zone.code for zone in self._session.user.zones]
        found = [code for code in zones if is_zone(name, code)]
        if name and not found:
            raise UsageError(f"{quoted(name)} is not one of your zones; {choices(name, zones)}")
        return found

    def books(
        self, zone: str | None = None, contract_id: int | None = None, *, wait: bool = True
    ) -> list[Book]:
        """List the books by zone and delivery. Without `wait` they come at once, stale or not."""
        check_type("zone", zone, str)
        check_type("contract_id", contract_id, int)
        session = self._session
        zones = [session.state.zones[code] for code in self._zones(zone)]
        orders = session.state.orders
        try:
            session.load(orders, wait=wait and orders.failure is None)
        except ExchangeError as failure:
            _log.warning("your own orders are not marked in the books: %s", failure)

        def collect(state: LiveState) -> list[Book]:
            own = state.own.by_contract()
            books = []
            for zone_books in zones:
                for book in zone_books.books(contract_id):
                    key = (book.contract.zone, book.contract.contract_id)
                    own_orders = None if own is None else own.get(key, ())
                    is_stale = book.is_stale or session.is_offline
                    books.append(replace(book, is_stale=is_stale, own_orders=own_orders))
            return books

        books = session.use_state(collect, *zones, wait=wait)
        if wait:
            _report_missing(zones, contract_id, is_found=bool(books))
        return sorted(books, key=_by_delivery)

    def unreadable_contracts(self, zone: str | None = None) -> list[str]:
        """List the ids of the contracts that `books` has left out because they are unreadable."""
        zones = self._zones(zone)
        return self._session.use_state(
            lambda state: sorted({key for each in zones for key in state.zones[each].unreadable})
        )

    def orders(self, *, wait: bool = True) -> list[OrderInfo]:
        """List the agent's active and hibernated orders, whichever of its users placed them."""
        session = self._session
        session.load(session.state.orders, wait=wait)
        if wait:
            complete_orders(session)
        orders, unreadable = session.use_state(
            lambda state: (state.own.open_orders(), state.own.unreadable)
        )
        if unreadable and wait:
            ids = listed((order.order_id for order in unreadable), "and")
            advice = "`ask OrderList` shows all that came, and `cancel` still works"
            raise ExchangeError(
                f"OMIE's list has the open order {ids} in an unreadable form; {advice}"
            )
        return orders

    def incomplete_orders(self) -> list[int]:
        """List the ids of the open orders whose name, notes, expiry or size is not certain."""
        return self._session.use_state(lambda state: state.own.incomplete())

    def trades(self, *, wait: bool = True) -> list[Fill]:
        """List the agent's trades. A trade between two of its own orders comes once for each."""
        session = self._session
        session.load(session.state.orders, session.state.trades, wait=wait)
        if wait:
            return self._recorder.trades()
        return session.use_state(lambda state: state.own.fills())

    def trade_history(self, first: date | str, last: date | str | None = None) -> TradeHistory:
        """Read the stored trades of these delivery days, and the spans when no client listened.

        It needs no connection. Inside the `with` block, it asks OMIE first. Outside, it has the
        program that holds the certificate do so, if there is one. Look at `is_complete`.
        """
        first = parse_day(first, MADRID)
        if last is not None:
            last = parse_day(last, MADRID)
            if last < first:
                raise UsageError(f"the last day, {last}, is before the first, {first}")
        moment = now()
        if self._is_connected:
            is_current = self._recorder.update()
        else:
            is_current = request_update(lock_path(self._settings, self._identity))
        with open_history(self._history, self._identity.holder) as history:
            return replace(history.of_days(first, last, moment), is_current=is_current)

    def position(self, first: date | str = "today", last: date | str | None = None) -> Position:
        """Sum the trades of `trade_history` for each unit and quarter. Look at `is_complete`."""
        return Position(self.trade_history(first, last))

    def watch(self) -> Feed:
        """Open a feed of every later broadcast. Close it, or use it in a `with` block."""
        return self._session.watch()

    def subscribe(self, callback: Callable[[Event], object]) -> Feed:
        """Open a feed, and pass each of its events to the callback on a thread of its own."""
        feed = self.watch()
        threading.Thread(target=feed._drain_into, args=[callback], daemon=True).start()
        return feed

    def place(
        self, orders: Order | Iterable[Order], *, basket: BasketName = "none"
    ) -> list[Outcome]:
        """Place the orders, and return the outcome of each.

        After any error but OrdersUnknown, nothing was sent.
        """
        if isinstance(orders, Order) or not isinstance(orders, Iterable):
            given = [orders]
        else:
            given = list(orders)
        if not all(isinstance(order, Order) for order in given):
            raise UsageError("place takes omie.Order objects; submit takes sheets and mappings")
        return self._trader.place(given, _basket(basket))

    def submit(
        self,
        sheet: SheetSource,
        *,
        basket: BasketName = "none",
        again: bool = False,
        resume: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        values: Mapping[str, object] | None = None,
        worksheet: str | None = None,
    ) -> Submission:
        """Place the orders of a file, a data frame or mappings, through the journal.

        With `resume`, only the rows that were not sent before are placed.
        """
        if again and resume:
            raise UsageError("--resume skips what was sent and --again repeats it; give only one")
        rows = read_orders(sheet, self._settings, values or {}, worksheet)
        return submission.submit(
            self._trader,
            rows,
            _basket(basket),
            again=again,
            resume=resume,
            dry_run=dry_run,
            strict=strict,
        )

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
        changes = Changes(
            price=_unless_blank(price),
            quantity=_unless_blank(quantity),
            hidden_quantity=_unless_blank(hidden_quantity),
            delta_price=_unless_blank(delta_price),
            expiry=expiry,
            notes=notes,
        )
        if changes == Changes():
            raise UsageError(f"give at least one of {listed(vars(changes))}")
        return self._trader.modify(order, changes)

    def cancel(self, *orders: Reference) -> list[Outcome]:
        """Take the orders out of the market. A wrong id does not hold back the others."""
        return self._trader.cancel(orders)

    def cancel_all(self) -> list[Outcome]:
        """Cancel every open order of the agent, in every zone. Retry until the timeout."""
        return EmergencyStop(self._trader).run()

    def activate(self, *orders: Reference) -> list[Outcome]:
        """Put hibernated orders back in the market."""
        return self._trader.activate(orders)

    def activate_all(self) -> list[Outcome]:
        """Activate every hibernated order whose contract is trading."""
        hibernated = [order for order in self.orders() if Status.of(order) is Status.HIBERNATED]
        states = {
            (zone, book.contract.contract_id): book.contract.state
            for zone in {order.zone for order in hibernated}
            for book in self.books(zone)
        }
        trading = []
        left = []
        for order in hibernated:
            state = states.get((order.zone, order.contract_id))
            if state == "trading":
                trading.append(order)
            elif state is None and self.unreadable_contracts(order.zone):
                reason = "its contract cannot be read, so it is still hibernated"
                name = order.client_order_id
                left.append(Outcome(Status.NOT_SENT, False, name, order, reason=reason))
        return [*self.activate(*trading), *left]


def _unless_blank(amount: Amount | None) -> Amount | None:
    return None if amount == "" else amount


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
