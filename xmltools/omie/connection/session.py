"""The connection over time: it logs in, sends each request in its turn, and reconnects.

One lock guards the state and the calls, and only this module takes it. pika's thread delivers the
messages, a worker thread refreshes and reconnects, and the user's threads send and wait.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeVar

from xmltools.errors import Busy, Error, ExchangeError, NetworkError, Timeout, UsageError
from xmltools.net.failures import Backoff, retried
from xmltools.net.identity import Identity
from xmltools.net.trace import Trace
from xmltools.omie.connection.amqp import Link
from xmltools.omie.connection.calls import Call, Calls, Refresher, Signer
from xmltools.omie.connection.lock import certificate_lock, holder_of
from xmltools.omie.connection.login import log_in
from xmltools.omie.connection.pacing import Pacer, PacingFile, Slot
from xmltools.omie.connection.routing import Delivery, Router
from xmltools.omie.live.books import ZoneBooks
from xmltools.omie.live.feed import Feed
from xmltools.omie.live.replicas import Replica, invalidate
from xmltools.omie.live.state import LiveState
from xmltools.omie.messages.account import UserInfo
from xmltools.omie.messages.amqp_types import MANAGEMENT
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.codes import ErrorCode
from xmltools.omie.messages.positions import MyTrades
from xmltools.omie.messages.requests import Request
from xmltools.omie.messages.wire import Codec
from xmltools.settings import Settings
from xmltools.stores.journal import journal_path
from xmltools.stores.state_folder import keep_private

T = TypeVar("T")
M = TypeVar("M", bound=Message)

_log = logging.getLogger(__name__)

_TICK = 0.05
_RETENTION = timedelta(hours=48)
_CLEAN_UP_EVERY = 600
_SERVER_DOWN = "OMIE says that its server is down"


def now() -> datetime:
    """Return the time of day, in UTC."""
    return datetime.now(UTC)


def lock_path(settings: Settings, identity: Identity) -> Path:
    """Return the file that the certificate's one connection locks."""
    journal = journal_path("omie", str(settings.omie.url), identity.holder, settings.state)
    return journal.with_suffix(".connection")


class Session:
    """Any thread may use it. Outside `use_state` and `wait`, use `state` only to name replicas."""

    user: UserInfo

    def __init__(self, settings: Settings, identity: Identity, trace: Trace) -> None:
        table = settings.omie
        self.table = table
        self.journal = journal_path("omie", str(table.url), identity.holder, settings.state)
        self.lock_path = lock_path(settings, identity)
        self.state = LiveState(now)
        self._lock = threading.Condition()
        self._codec = Codec(table.names, table.max_message_size)
        self._trace = trace
        self._pacer = Pacer(time.monotonic, now)
        self._calls = Calls(self._pacer, time.monotonic, table.timeout)
        self._router = Router(self.state, self._calls, self._codec, trace, now)
        self._refresher = Refresher(self._calls, time.monotonic)
        self._identity = identity
        self._signer = Signer(identity)
        self._link: Link | None = None
        self._link_user = ""
        self._outage: Error | None = None
        self._end: Error | None = None
        """What a call raises once the session is closed."""
        self._was_stale = False
        self._closed = threading.Event()
        self._work = threading.Event()
        """Wakes the worker before its next tick."""
        self._resources = ExitStack()

    def open(self, *, take_over: bool = False) -> None:
        """Connect, and learn who the user is. `take_over` disconnects the certificate's holder."""
        self._context = self._identity.tls_context(self.table.ca, self.table.ciphers)
        path = self.lock_path
        keep_private(path.parent)
        with ExitStack() as stack:
            has_lock = stack.enter_context(
                certificate_lock(path, self._identity.name, self._stop, take_over=take_over)
            )
            stack.callback(self._drop_link)
            if has_lock:
                retried(self._first_contact, self.table.retries, self.pause)
            else:
                self._wait_for_holder(holder_of(path) or "the other xmltools on this machine")
            worker = threading.Thread(target=self._run, name="xmltools-omie", daemon=True)
            worker.start()
            # A worker that is still connecting closes its own link when it sees `_closed`.
            stack.callback(worker.join, 5)
            self._resources = stack.pop_all()

    def _wait_for_holder(self, holder: str) -> None:
        """Connect once the broker has dropped a suspended holder for its missing heartbeats."""
        problem = f"{holder} holds the certificate and does not answer, so it may be suspended"
        _log.warning("%s; end that process, or wait here until OMIE drops it", problem)
        backoff = Backoff(first=0.5, longest=4)
        deadline = time.monotonic() + self.table.timeout
        while time.monotonic() < deadline:
            with suppress(Busy):
                retried(self._first_contact, self.table.retries, self.pause)
                return
            self._check_not_closed()
            self.pause(backoff.next())
        raise Busy(f"nothing was sent: {problem}; end that process, and try again")

    def close(self) -> None:
        """Disconnect, and end every wait and every feed."""
        self._stop(None)
        self._resources.close()

    def _stop(self, reason: Error | None) -> None:
        with self._lock:
            self._end = self._end or reason or UsageError("the client is closed")
            self._closed.set()
            self._work.set()
        self._drop_link()
        with self._lock:
            self._router.close_feeds(reason)

    def _first_contact(self) -> None:
        self._drop_link()
        link = self._connect()
        self._refresh(link)
        self.user = self.ask(UserInfo, Request(), retries=0)
        zones = [zone.code for zone in self.user.zones]
        link.follow(zones)
        with self._lock:
            self.state.zones = {zone: ZoneBooks(zone, self.table.max_backlog) for zone in zones}
            # The notice of its return may have overtaken that reply.
            self.state.server.is_wanted = self.state.is_server_down

    def _connect(self) -> Link:
        self._check_not_closed()
        login = log_in(self.table, self._context, self._trace)
        link = Link(self.table, login, self._deliver, self._trace)
        link.open(self._context, self._identity.name)
        try:
            link.follow(self.state.zones)
            with self._lock:
                self._check_not_closed()
                self._link = link
                self._link_user = login.user
                self._outage = None
                shared = journal_path("omie", str(self.table.url), login.agent, self.journal.parent)
                self._pacer.file = PacingFile(shared.with_suffix(".pacing"))
                self.state.note_connection(is_up=True)
        except BaseException:
            link.close()
            raise
        return link

    def _drop_link(self) -> None:
        with self._lock:
            link = self._link
            self._link = None
            blocked = link.blocked if link else None
            self._outage = blocked or self._outage
            self._calls.fail_all(self._end or blocked)
            self.state.note_connection(is_up=False)
            self._changed()
        if link:
            link.close()

    def _deliver(self, delivery: Delivery) -> None:
        with self._lock:
            try:
                is_news = self._router.take(delivery)
            except Exception:  # pika would swallow it, and the state would be wrong unnoticed
                _log.exception("a bug in xmltools lost a message, so all is loaded again")
                invalidate(self.state.replicas)
                is_news = True
            if is_news:
                self._changed()
                if self.state.is_stale:
                    self._work.set()

    def _changed(self) -> None:
        self._refresher.collect()
        if self.is_stale != self._was_stale and not self._closed.is_set():
            self._was_stale = not self._was_stale
            self._router.announce("Stale" if self._was_stale else "Live")
        self._lock.notify_all()

    def _run(self) -> None:
        backoff = Backoff(first=0.25, longest=30)
        connected = cleaned = time.monotonic()
        while not self._closed.is_set():
            link = self._open_link
            if link:
                link.acknowledge()
                self._refresh(link)
                self._work.wait(_TICK)
                self._work.clear()
            else:
                # A connection that keeps breaking at once must not become a flood of logins.
                if self._link and time.monotonic() - connected > backoff.longest:
                    backoff.reset()
                self._reconnect(backoff.next())
                connected = time.monotonic()
            if time.monotonic() - cleaned > _CLEAN_UP_EVERY:
                cleaned = time.monotonic()
                with self._lock:
                    self.state.forget(now() - _RETENTION)
                    # No broadcast tells when OMIE shortens one.
                    self._pacer.times.invalidate()

    def _reconnect(self, pause: float) -> None:
        self._drop_link()
        if not self._closed.is_set():
            _log.warning("%s; logging in again in %g s", self._outage or "OMIE is cut off", pause)
        if not self._closed.wait(pause):
            try:
                self._connect()
            except Error as failure:
                self._outage = failure
            else:
                _log.info("connected to OMIE again")
                self.invalidate(self._pacer.times)

    def _refresh(self, link: Link) -> None:
        with self._lock:
            self.state.note_running()
            self._changed()
            replicas = [self._pacer.times, *self.state.replicas]
            due = self._refresher.start_due(replicas, self._link_user)
        for call, request in due:
            with suppress(Error):
                self._publish(link, call, self._codec.encode(request))

    def _publish(self, link: Link, call: Call, body: str) -> None:
        try:
            link.publish(call, body)
        except Error as failure:
            with self._lock:
                call.failure = failure
                self._calls.close(call)
            raise

    @property
    def _open_link(self) -> Link | None:
        link = self._link
        return link if link and link.is_open else None

    @property
    def is_offline(self) -> bool:
        """Whether no broadcast can come, because the connection or OMIE's server is down."""
        return not self._open_link or self.state.is_server_down or self._closed.is_set()

    @property
    def is_stale(self) -> bool:
        """Whether it is offline, or any replica in use is stale."""
        with self._lock:
            return self.is_offline or self.state.is_stale

    @property
    def obstacle(self) -> str | None:
        """Why OMIE cannot answer now, if we know."""
        link = self._link
        blocked = link.blocked if link else None
        failure = self._end or blocked or self._outage
        if failure:
            return str(failure)
        return _SERVER_DOWN if self.state.is_server_down else None

    def send(self, message_type: str, request: Request) -> Call:
        """Send when connected and allowed; call `finish` later. If this raises, nothing left."""
        slot = Slot.of(message_type, request)
        body = self._codec.encode(request)
        if message_type in MANAGEMENT:
            body = self._codec.encode({"jws": self._signer.sign(body)})

        def is_turn() -> bool:
            self._pacer.check(slot, self.table.timeout)
            return bool(self._open_link) and self._calls.may_send(slot)

        with self._lock:
            self._check_not_closed()
            delay = self._pacer.delay(slot)
            if delay > 1:
                _log.info("OMIE allows the next %s in %.1f s", message_type, delay)
            has_turn = self.wait(is_turn, self.table.timeout + _TICK)
            link = self._link
            if not has_turn or link is None:
                raise self._timeout(f"{message_type} timed out in the queue")
            if message_type in MANAGEMENT and message_type != "CancelOrder":
                self.check_server()
            call = self._calls.open(slot, self._link_user)
        self._publish(link, call, body)
        return call

    def finish(self, call: Call) -> None:
        """Stop matching answers to the call."""
        with self._lock:
            self._calls.close(call)

    def ask(self, reply: type[M], request: Request, *, retries: int | None = None) -> M:
        """Send the inquiry that has the reply's name. It is retried after a network failure."""
        retries = self.table.retries if retries is None else retries
        asked = now()
        answer = retried(lambda: self._ask_once(reply.__name__, request), retries, self.pause)
        # Only the request tells whose trades they are: an agent may represent others.
        if isinstance(answer, MyTrades) and getattr(request, "agent", None) == self.user.agent:
            with self._lock:
                self.state.own.note_details(answer.trades)
                self.state.closings.note_report((each.trade_id for each in answer.trades), asked)
        assert isinstance(answer, reply)
        return answer

    def _ask_once(self, message_type: str, request: Request) -> Message:
        deadline = time.monotonic() + self.table.timeout
        while True:
            call = self._wait_for_answer(self.send(message_type, request))
            if call.reply is not None:
                return call.reply
            if not call.was_too_soon or time.monotonic() > deadline:
                self._check_not_closed()
                raise call.problem or self._timeout(f"OMIE did not answer {message_type}")

    def _wait_for_answer(self, call: Call) -> Call:
        try:
            self.wait(lambda: call.is_answered or not self._open_link, self.table.timeout)
        finally:
            self.finish(call)
        return call

    def check_server(self) -> None:
        """Raise if OMIE says that it is down: an order would wait in its queue, and trade later."""
        self.wait(lambda: not self.state.server.needs_refresh, self.table.timeout)
        if self.state.is_server_down:
            text = f"{_SERVER_DOWN}, so nothing was sent; only a cancel is sent meanwhile"
            raise ExchangeError(text, ErrorCode.MARKET_HALTED)

    def wait(self, is_done: Callable[[], object], seconds: float) -> bool:
        """Wait until `is_done` is true. Return False after the timeout, or once closed.

        `is_done` is called under the lock at each change, so it may use `state`.
        """
        deadline = time.monotonic() + seconds
        with self._lock:
            while not is_done():
                if self._closed.is_set() or time.monotonic() >= deadline:
                    return False
                self._lock.wait(_TICK)
        return True

    def pause(self, seconds: float) -> None:
        """Sleep, but no longer than the session is open."""
        self._closed.wait(seconds)

    def use_state(self, use: Callable[[LiveState], T], *replicas: Replica, wait: bool = True) -> T:
        """Call `use` once the replicas are fresh. Nothing else changes the state meanwhile."""
        with self._lock:
            if replicas:
                self.load(*replicas, wait=wait)
            return use(self.state)

    def load(self, *replicas: Replica, wait: bool = True) -> None:
        """Keep these replicas fresh from now on, and wait until they are."""
        with self._lock:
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
                return bool(self._open_link) and not any(replica.is_stale for replica in replicas)

            if not is_fresh():
                self._work.set()
                if wait and not self.wait(is_fresh, self.table.timeout):
                    late = [replica.message_type for replica in replicas if replica.is_stale]
                    raise self._timeout(f"OMIE did not answer {', '.join(dict.fromkeys(late))}")

    def invalidate(self, *replicas: Replica) -> None:
        """Have these replicas loaded again."""
        with self._lock:
            invalidate(replicas)

    def watch(self) -> Feed:
        """Open a feed of every later event."""
        with self._lock:
            self._check_not_closed()
            return self._router.new_feed(self.table.max_backlog)

    def _timeout(self, text: str) -> Error:
        self._check_not_closed()
        if not self._open_link:
            return NetworkError(f"the connection is lost: {self.obstacle or 'OMIE is cut off'}")
        obstacle = self.obstacle
        cause = f": {obstacle}" if obstacle else ""
        return Timeout(f"{text} within {self.table.timeout:g} s{cause}")

    def _check_not_closed(self) -> None:
        if self._end:
            raise type(self._end)(str(self._end))
