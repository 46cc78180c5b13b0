"""The client: one connection, the live state, and orders."""

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

from pydantic import ValidationError

from xmltools.errors import UsageError, check_type
from xmltools.identity import Identity, given_identity
from xmltools.omie.connection import address
from xmltools.omie.connection.session import Session
from xmltools.omie.live.books import Book, ZoneBooks
from xmltools.omie.live.feed import Event, Feed
from xmltools.omie.live.own_orders import Fill
from xmltools.omie.messages.account import UserInfo
from xmltools.omie.messages.base import findings_of
from xmltools.omie.messages.catalog import INQUIRIES
from xmltools.omie.messages.codes import Basket
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.trading import submission
from xmltools.omie.trading.checks import is_zone
from xmltools.omie.trading.order import Order
from xmltools.omie.trading.outcomes import Outcome, Status
from xmltools.omie.trading.sheet import Sheet
from xmltools.omie.trading.trader import Desk, Reference
from xmltools.settings import Settings
from xmltools.settings.omie import OmieSettings
from xmltools.tables.sources import SheetSource
from xmltools.wording import choices, listed, quoted


class Client:
    """It connects when its `with` block starts, and may be used from any thread.

    `environment` is "sandbox", "preprod" or "production", as the `[omie]` table of `settings`
    describes it, or else the settings themselves. Any key of that table may be a keyword.
    """

    def __init__(
        self,
        environment: str | OmieSettings | Settings,
        identity: Identity,
        *,
        settings: Settings | None = None,
        **options: Any,
    ) -> None:
        self._settings = address.resolve(environment, settings, options)
        self._identity = given_identity(identity)
        self._opened: Session | None = None

    def __enter__(self) -> Self:
        self._identity.check_validity()
        session = Session(self._settings, self._identity)
        session.open()
        self._opened = session
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    @property
    def _session(self) -> Session:
        if self._opened is None:
            raise UsageError("the client is not connected; use it in a `with` block")
        return self._opened

    @property
    def _desk(self) -> Desk:
        return Desk(self._session, self._settings.limits)

    @property
    def user(self) -> UserInfo:
        return self._session.user

    @property
    def is_stale(self) -> bool:
        """From a lost connection or a gap, until all that is in use has been loaded again."""
        with self._session.lock:
            return self._session.is_stale

    def ask(self, message_type: str, /, **parameters: Any) -> Any:
        """Any inquiry. Parameters go by our names or OMIE's, and `agent` is ours by default."""
        if message_type not in INQUIRIES:
            advice = choices(message_type, INQUIRIES)
            raise UsageError(f"{quoted(message_type)} is not an inquiry; {advice}")
        model = INQUIRIES[message_type][0]
        if "agent" in model.model_fields and "agentID" not in parameters:
            parameters.setdefault("agent", self.user.agent)
        zone = parameters.get("zone")
        if isinstance(zone, str) and len(zone) == 2:
            parameters["zone"] = self._zones(zone)[0].zone
        try:
            request = model(**parameters)
        except ValidationError as invalid:
            problems = "; ".join(f"{f.place}: {f.message}" for f in findings_of(invalid))
            names = [field.serialization_alias for field in model.model_fields.values()]
            takes = listed(names or ["no parameters"], "and")
            raise UsageError(f"{message_type} takes {takes}; {problems}") from None
        return self._session.ask(message_type, request)

    def books(
        self, zone: str | None = None, contract_id: int | None = None, *, wait: bool = True
    ) -> list[Book]:
        """By zone and delivery. Without `wait` they come at once, stale or not."""
        check_type("contract_id", contract_id, int)
        zones = self._zones(zone)
        with self._session.fresh(*zones, wait=wait):
            books = [book for each in zones for book in each.books(contract_id)]
            if self._session.is_deaf:
                books = [replace(book, is_stale=True) for book in books]
        if wait and not books and contract_id is not None:
            raise UsageError(f"OMIE lists no contract {contract_id}")
        return sorted(books, key=_by_delivery)

    def _zones(self, name: str | None) -> list[ZoneBooks]:
        check_type("zone", name, str)
        zones = self._session.state.zones
        found = [zones[code] for code in zones if is_zone(name, code)]
        if name and not found:
            raise UsageError(f"{quoted(name)} is not one of your zones; {choices(name, zones)}")
        return found

    def orders(self, *, wait: bool = True) -> list[OrderInfo]:
        """The agent's active and hibernated orders, whichever of its users placed them."""
        return self._desk.open_orders(wait=wait)

    def trades(self, *, wait: bool = True) -> list[Fill]:
        """The agent's trades. A trade between two of its own orders comes once for each."""
        session = self._session
        with session.fresh(session.state.orders, session.state.trades, wait=wait) as state:
            unexplained = state.ledger.unexplained() if wait else []
        if unexplained:
            reports = [self.ask("MyTrades", zone=zone, contract_id=0) for zone in state.zones]
            with session.lock:
                state.ledger.explain(unexplained, (t for each in reports for t in each.trades))
        with session.lock:
            return state.ledger.fills()

    def watch(self) -> Feed:
        """Every broadcast from now on. Close the feed, or use it in a `with` block."""
        feed = Feed(self._settings.omie.max_backlog)
        with self._session.fresh(wait=False):
            self._session.inbox.feeds.append(feed)
        return feed

    def subscribe(self, callback: Callable[[Event], object]) -> Feed:
        """As `watch`, but a thread of its own hands each event to the callback."""
        feed = self.watch()
        threading.Thread(target=feed._drain_into, args=[callback], daemon=True).start()
        return feed

    def place(self, orders: Order | Iterable[Order], *, basket: str = "none") -> list[Outcome]:
        """Each order's outcome, in turn. After InvalidMessage or NetworkError, nothing was sent."""
        is_one = isinstance(orders, Order) or not isinstance(orders, Iterable)
        given: list[Any] = [orders] if is_one else list(orders)
        if not all(isinstance(order, Order) for order in given):
            raise UsageError("place takes omie.Order objects; submit takes sheets and mappings")
        return self._desk.place(given, _basket(basket))

    def submit(
        self,
        sheet: SheetSource,
        *,
        basket: str = "none",
        again: bool = False,
        dry_run: bool = False,
        strict: bool = False,
        values: Mapping[str, Any] | None = None,
        worksheet: str | None = None,
    ) -> submission.Submission:
        """As `place`, from a CSV or XLSX file or from mappings, and through the journal."""
        rows = Sheet(sheet, self._settings, values or {}, worksheet)
        options = {"again": again, "dry_run": dry_run, "strict": strict}
        return submission.submit(self._session, self._desk, rows, _basket(basket), **options)

    def modify(self, order: Reference, *, price: Any = None, quantity: Any = None) -> Outcome:
        """`quantity` is what the book is to show. All else stays as it is."""
        return self._desk.modify(order, price, quantity)

    def cancel(self, *orders: Reference) -> list[Outcome]:
        return self._desk.cancel(orders)

    def cancel_all(self) -> list[Outcome]:
        """Every open order of the agent, in every zone."""
        return self._desk.cancel_all()

    def activate(self, *orders: Reference) -> list[Outcome]:
        return self._desk.activate(orders)

    def activate_all(self) -> list[Outcome]:
        """Every hibernated order whose contract is trading."""
        asleep = [order for order in self.orders() if Status.of(order) is Status.HIBERNATED]
        trading = {
            (zone, book.contract.contract_id)
            for zone in {order.zone for order in asleep}
            for book in self.books(zone)
            if book.contract.state == "trading"
        }
        return self.activate(*(o for o in asleep if (o.zone, o.contract_id) in trading))


def _basket(name: str) -> Basket:
    try:
        return Basket(name)
    except ValueError:
        raise UsageError(f"basket must be {listed(Basket)}") from None


def _by_delivery(book: Book) -> tuple[str, float, int]:
    start = book.contract.delivery_start
    return book.contract.zone, start.timestamp() if start else 0, book.contract.contract_id
