"""The connection over time: it logs in, paces what is sent, and starts afresh after a loss."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from xmltools import database
from xmltools.errors import Error, ExchangeError, NetworkError, Timeout, UsageError
from xmltools.identity import Identity
from xmltools.omie.connection.amqp import Link
from xmltools.omie.connection.calls import Call, Calls
from xmltools.omie.connection.inbox import Delivery, Inbox
from xmltools.omie.connection.login import log_in
from xmltools.omie.connection.pacing import Board, Pacer, Slot
from xmltools.omie.connection.refreshing import Upkeep
from xmltools.omie.connection.signing import Signer
from xmltools.omie.live.books import ZoneBooks
from xmltools.omie.live.cache import Listing, Replica
from xmltools.omie.live.state import State, invalidate
from xmltools.omie.messages import wire
from xmltools.omie.messages.account import UserInfo
from xmltools.omie.messages.catalog import MANAGEMENT
from xmltools.omie.messages.codes import Health
from xmltools.omie.messages.requests import Request
from xmltools.sending.journal import journal_path
from xmltools.sending.retries import retried
from xmltools.settings import Settings

_log = logging.getLogger("xmltools")

_TICK = 0.05
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30
_MEMORY = timedelta(hours=48)
_TIDY_EVERY = 600


def now() -> datetime:
    return datetime.now(UTC)


class Session:
    """`lock` guards the state and the calls. pika's thread delivers; the keeper's does upkeep."""

    user: UserInfo

    def __init__(self, settings: Settings, identity: Identity) -> None:
        self.table = table = settings.omie
        self.journal = journal_path("omie", str(table.url), identity.holder, settings.state)
        self.lock = threading.Condition()
        self.state = State()
        self._pacer = Pacer(time.monotonic, now)
        self.calls = Calls(self._pacer, time.monotonic, table.timeout)
        self.inbox = Inbox(self.state, self.calls, table.max_message_size, now)
        self._upkeep = Upkeep(self.calls, time.monotonic)
        self._minimum_times = Listing("MinimumTimeList", self._pacer.learn)
        self._minimum_times.is_wanted = True
        self._identity, self._signer = identity, Signer(identity)
        self._context = identity.tls_context(table.ca)
        self._link: Link | None = None
        self._link_user = ""
        self._outage: Error | None = None
        self._was_stale = False
        self._closed, self._work = threading.Event(), threading.Event()
        self._resources = ExitStack()

    def open(self) -> None:
        refusal = (
            f"another xmltools on this machine is connected as {self._identity.name}, and OMIE "
            "allows one connection for each certificate; stop it, or use another certificate"
        )
        with ExitStack() as stack:
            stack.enter_context(database.locked(self.journal.with_suffix(".connection"), refusal))
            stack.callback(self._drop_link)
            retried(self._first_contact, self.table.retries)
            keeper = threading.Thread(target=self._keep, name="xmltools-omie", daemon=True)
            keeper.start()
            # A keeper that is still dialling closes its own link when it sees `_closed`.
            stack.callback(keeper.join, 5)
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._closed.set()
        self._work.set()
        self._resources.close()
        with self.lock:
            for feed in self.inbox.feeds:
                feed.close()

    def _first_contact(self) -> None:
        self._drop_link()
        link = self._connect()
        self._refresh(link)
        self.user = self._ask_once("UserInfo", Request())
        zones = [zone.code for zone in self.user.zones]
        link.follow(zones)
        with self.lock:
            self.state.zones = {zone: ZoneBooks(zone, self.table.max_backlog) for zone in zones}
            if self.user.server == Health.DOWN:
                self.state.doubt_server()

    def _connect(self) -> Link:
        login = log_in(self.table, self._context)
        link = Link(self.table, self._context, login, self._identity.name, self._deliver)
        try:
            link.follow(self.state.zones)
            with self.lock:
                self._check_not_closed()
                self._link, self._link_user, self._outage = link, login.user, None
                shared = journal_path("omie", str(self.table.url), login.agent, self.journal.parent)
                self._pacer.board = Board(shared.with_suffix(".pacing"))
        except BaseException:
            link.close()
            raise
        return link

    def _drop_link(self) -> None:
        with self.lock:
            link = self._link
            self._note_loss()
        if link:
            link.close()

    def _note_loss(self) -> None:
        self._link = None
        self.calls.lose_all()
        if self.state.is_server_down:
            self.state.doubt_server()
        invalidate(self.state.replicas)
        self._changed()

    def _deliver(self, delivery: Delivery) -> None:
        with self.lock:
            try:
                is_news = self.inbox.take(delivery)
            except Exception:  # pika would swallow it, and leave the state wrong in silence
                _log.exception("a fault in xmltools lost a message, so all is loaded again")
                invalidate(self.state.replicas)
                is_news = True
            if is_news:
                self._changed()
                if self.state.is_stale:
                    self._work.set()

    def _changed(self) -> None:
        self._upkeep.collect()
        if self.is_stale != self._was_stale and not self._closed.is_set():
            self._was_stale = not self._was_stale
            self.inbox.announce("Stale" if self._was_stale else "Live")
        self.lock.notify_all()

    @property
    def is_deaf(self) -> bool:
        """No broadcast can come, so nothing that we hold can be trusted."""
        return not (self._link and self._link.is_open) or self.state.is_server_down

    @property
    def is_stale(self) -> bool:
        return self.is_deaf or self.state.is_stale

    def _keep(self) -> None:
        pause, tidied = _FIRST_PAUSE, time.monotonic()
        connected = tidied
        while not self._closed.is_set():
            if (link := self._link) and link.is_open:
                link.acknowledge()
                self._refresh(link)
                self._work.wait(_TICK)
                self._work.clear()
            else:
                # A connection that keeps breaking at once must not become a flood of logins.
                if link and time.monotonic() - connected > _LONGEST_PAUSE:
                    pause = _FIRST_PAUSE
                self._reconnect(pause)
                pause, connected = min(2 * pause, _LONGEST_PAUSE), time.monotonic()
            if time.monotonic() - tidied > _TIDY_EVERY:
                tidied = time.monotonic()
                with self.lock:
                    self.state.forget(now() - _MEMORY)

    def _reconnect(self, pause: float) -> None:
        _log.warning("%s; logging in again in %g s", self._outage or "OMIE is cut off", pause)
        self._drop_link()
        if not self._closed.wait(pause):
            try:
                self._connect()
            except Error as failure:
                self._outage = failure
            else:
                _log.info("connected to OMIE again")

    def _refresh(self, link: Link) -> None:
        with self.lock:
            self._changed()
            due = self._upkeep.due([self._minimum_times, *self.state.replicas], self._link_user)
        for call, request in due:
            with suppress(Error):
                self._publish(link, call, wire.encode(request))

    def _publish(self, link: Link, call: Call, body: str) -> None:
        route = "management" if call.slot.type in MANAGEMENT else "inquiry"
        try:
            link.publish(route, call.slot.type, (call.correlation_id, call.message_id), body)
        except Error as failure:
            with self.lock:
                call.failure = failure
                self.calls.close(call)
            raise

    def wait(self, is_done: Callable[[], object], seconds: float) -> bool:
        """`is_done` is called under the lock."""
        deadline = time.monotonic() + seconds
        with self.lock:
            while not is_done():
                if self._closed.is_set() or time.monotonic() >= deadline:
                    return False
                self.lock.wait(_TICK)
        return True

    def send(self, message_type: str, request: Request) -> Call:
        """Waits for a connection and for the request's turn. If this raises, nothing left."""
        slot, body = Slot.of(message_type, request), wire.encode(request)
        if message_type in MANAGEMENT:
            body = self._signer.wrap(body)

        def is_turn() -> bool:
            self._pacer.check(slot, self.table.timeout)
            return bool(self._link and self._link.is_open) and self.calls.may_send(slot)

        with self.lock:
            self._check_not_closed()
            if (delay := self._pacer.delay(slot)) > 1:
                _log.info("OMIE allows the next %s in %.1f s", message_type, delay)
            if not self.wait(is_turn, self.table.timeout + _TICK) or not (link := self._link):
                raise self._silence(f"{message_type} did not get its turn")
            call = self.calls.open(slot, self._link_user)
        self._publish(link, call, body)
        return call

    def ask(self, message_type: str, request: Request) -> Any:
        return retried(lambda: self._ask_once(message_type, request), self.table.retries)

    def _ask_once(self, message_type: str, request: Request) -> Any:
        deadline = time.monotonic() + self.table.timeout
        while True:
            call = self._answered(self.send(message_type, request))
            if call.reply is not None:
                return call.reply
            if not call.was_too_soon or time.monotonic() > deadline:
                raise call.problem or self._silence(f"OMIE did not answer {message_type}")

    def _answered(self, call: Call) -> Call:
        with self.lock:
            link = self._link
            try:
                self.wait(
                    lambda: call.is_answered or not (link and link.is_open), self.table.timeout
                )
            finally:
                self.calls.close(call)
        return call

    @contextmanager
    def fresh(self, *replicas: Replica, wait: bool = True) -> Iterator[State]:
        """The state under the lock, once these parts of it are up to date."""
        with self.lock:
            self._check_not_closed()
            earlier = [replica.failure for replica in replicas]
            for replica in replicas:
                replica.is_wanted = True

            def is_fresh() -> bool:
                for replica, known in zip(replicas, earlier, strict=True):
                    if isinstance(replica.failure, ExchangeError) and replica.failure is not known:
                        raise replica.failure
                    if wait and replica.is_stale:
                        self._pacer.check(Slot.of(*replica.inquiry()), self.table.timeout)
                is_linked = bool(self._link and self._link.is_open)
                return is_linked and not any(replica.is_stale for replica in replicas)

            if not is_fresh():
                self._work.set()
                if wait and not self.wait(is_fresh, self.table.timeout):
                    late = [replica.message_type for replica in replicas if replica.is_stale]
                    raise self._silence(f"OMIE did not answer {', '.join(dict.fromkeys(late))}")
            yield self.state

    def _silence(self, text: str) -> Error:
        self._check_not_closed()
        if self._link and self._link.is_open:
            return Timeout(f"{text} within {self.table.timeout:g} s")
        return NetworkError(f"the connection is lost: {self._outage or 'OMIE is cut off'}")

    def _check_not_closed(self) -> None:
        if self._closed.is_set():
            raise UsageError("the client is closed")
