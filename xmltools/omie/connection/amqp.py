"""One AMQP connection, with one channel and one queue. The only module that knows pika."""

import logging
import math
import ssl
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import pika
from pika import exceptions
from pika.adapters import thread_safe_connection

from xmltools.errors import Busy, CertificateRefused, Error, ExchangeError, NetworkError
from xmltools.net.failures import causes, unreachable
from xmltools.net.trace import Trace
from xmltools.omie.connection.calls import Call
from xmltools.omie.connection.routing import Delivery, Direction
from xmltools.omie.messages.account import Login
from xmltools.omie.messages.amqp_types import MANAGEMENT
from xmltools.settings.omie import OmieSettings
from xmltools.wording import printable

REQUEST_EXCHANGE = "omie.xbid.requestExchange"
BROADCAST_EXCHANGE = "omie.xbid.broadcastExchange"
AGENT_EXCHANGE = "omie.xbid.broadcastAgentExchange.{}"
QUEUE = "{}-broadcast-queue"
_REPLY_TO = "amq.rabbitmq.reply-to"
_RESOURCE_LOCKED = 405

_log = logging.getLogger(__name__)


class Connection(thread_safe_connection.Connection):
    """pika 1.5 leaves its loop's sockets open after each connection, and has no call for it."""

    def _clean_up_after_ioloop(self, contain: bool) -> None:
        try:
            super()._clean_up_after_ioloop(contain)
        finally:
            self._connection.ioloop.close()


class Link:
    """A connection to the broker. `deliver` is called on one thread, in the order of arrival."""

    def __init__(
        self, table: OmieSettings, login: Login, deliver: Callable[[Delivery], None], trace: Trace
    ) -> None:
        self.blocked: NetworkError | None = None
        """Set while the broker lacks memory or disk, and has stopped reading from us."""
        self._table = table
        self._login = login
        self._deliver = deliver
        self._trace = trace
        self._queue = QUEUE.format(login.user)
        self._acks = threading.Lock()
        self._handled = 0
        self._acknowledged = 0
        self._is_cancelled = False

    def open(self, context: ssl.SSLContext, name: str) -> None:
        """Connect under the certificate's name, and start to receive."""
        with self._translated():
            self._connection = Connection(
                self._parameters(context, name),
                # pika's own limit comes first, and closes its socket.
                timeout=self._table.timeout + 5,
                work_queue_maxsize=self._table.prefetch + 1000,
            )
        try:
            with self._translated():
                self._consume()
        except BaseException:
            self.close()
            raise

    def _parameters(self, context: ssl.SSLContext, name: str) -> pika.ConnectionParameters:
        table = self._table
        login = self._login
        return pika.ConnectionParameters(
            host=str(table.host),
            port=table.port,
            virtual_host=str(table.virtual_host),
            credentials=pika.PlainCredentials(login.user, login.password.get_secret_value()),
            ssl_options=pika.SSLOptions(context, table.host),
            heartbeat=table.heartbeat,
            socket_timeout=table.timeout,
            stack_timeout=table.timeout,
            blocked_connection_timeout=table.timeout,
            client_properties={"connection_name": f"{name} ({login.user}, xmltools)"},
        )

    def _consume(self) -> None:
        self._connection.add_on_connection_blocked_callback(self._on_blocked)
        self._connection.add_on_connection_unblocked_callback(self._on_unblocked)
        channel = self._channel = self._connection.channel()
        channel.add_on_return_callback(partial(self._receive, "request"))
        channel.queue_declare(self._queue, durable=False, exclusive=True, auto_delete=True)
        channel.queue_bind(self._queue, BROADCAST_EXCHANGE, "omie.broadcast.ALL")
        channel.queue_bind(self._queue, AGENT_EXCHANGE.format(self._login.agent), "#")
        channel.basic_qos(prefetch_count=self._table.prefetch)
        channel.add_on_cancel_callback(self._on_cancel)
        channel.basic_consume(self._queue, self._on_broadcast)
        # Direct reply-to works only without acknowledgements, on the channel that publishes.
        channel.basic_consume(_REPLY_TO, partial(self._receive, "reply"), auto_ack=True)

    def follow(self, zones: Iterable[str]) -> None:
        """Receive the broadcasts of these zones."""
        with self._translated():
            for zone in zones:
                self._channel.queue_bind(
                    self._queue, BROADCAST_EXCHANGE, f"omie.broadcast.{zone}.*"
                )

    @property
    def is_open(self) -> bool:
        """Whether we still receive. The broker may end the channel or the consumer alone."""
        return self._channel.is_open and not self._is_cancelled

    def publish(self, call: Call, body: str) -> None:
        """Send the call's request. If this raises, nothing left."""
        message_type = call.slot.type
        table = self._table
        # An order that waits in OMIE's queue must not trade after we have given up on it.
        # A late cancel is still wanted, and a late inquiry does no harm.
        if message_type in MANAGEMENT and message_type != "CancelOrder" and table.expiration:
            lifetime = min(table.expiration, table.timeout)
            expiration = str(math.ceil(lifetime * 1000))
            call.expires = time.monotonic() + lifetime
        else:
            expiration = None
        properties = pika.BasicProperties(
            content_type="application/json",
            content_encoding="UTF-8",
            type=message_type,
            user_id=self._login.user,
            app_id=table.app_id,
            reply_to=_REPLY_TO,
            correlation_id=call.correlation_id,
            message_id=call.message_id,
            expiration=expiration,
        )
        route = "management" if message_type in MANAGEMENT else "inquiry"
        data = body.encode()
        if self.blocked:
            raise NetworkError(str(self.blocked))
        # On a closed channel pika drops the message, and only logs that.
        if not self.is_open:
            raise NetworkError("the connection to OMIE is lost")
        if self._trace.is_on:
            self._trace.add(Delivery("request", message_type, route, properties, data).record())
        # pika raises OSError after it has queued the message, so that one may have left.
        with self._translated(), suppress(OSError):
            self._channel.basic_publish(REQUEST_EXCHANGE, route, data, properties, mandatory=True)

    def acknowledge(self) -> None:
        """Acknowledge all that was handled at once: one frame for each would halve the rate."""
        with self._acks, suppress(Error), self._translated():
            handled = self._handled
            if handled > self._acknowledged:
                self._acknowledged = handled
                self._channel.basic_ack(handled, multiple=True)

    def close(self) -> None:
        """Disconnect. It never raises."""
        self._connection.abort(timeout=5)

    def _on_cancel(self, _: object) -> None:
        self._is_cancelled = True

    def _on_blocked(self, _: object, frame: Any) -> None:
        reason = printable(str(frame.method.reason))
        self.blocked = NetworkError(f"OMIE's broker is blocked, and takes no requests: {reason}")
        _log.warning("%s", self.blocked)

    def _on_unblocked(self, *_: object) -> None:
        self.blocked = None

    def _receive(
        self, direction: Direction, _: object, method: Any, properties: Any, body: bytes
    ) -> None:
        # pika gives bytes for a property that is not UTF-8.
        name = str(properties.type or "")
        delivery = Delivery(direction, name, str(method.routing_key), properties, body)
        if self._trace.is_on and direction != "request":
            self._trace.add(delivery.record())
        self._deliver(delivery)

    def _on_broadcast(self, _: object, method: Any, properties: Any, body: bytes) -> None:
        try:
            self._receive("broadcast", _, method, properties, body)
        finally:
            self._handled = method.delivery_tag
            if (self._handled - self._acknowledged) * 4 >= self._table.prefetch:
                self.acknowledge()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except Exception as cause:  # pika raises from several families, and bare Exception too
            raise self._explained(cause) from None

    def _explained(self, failure: BaseException) -> Error:
        broker = f"the broker at {self._table.host}:{self._table.port}"
        for cause in causes(failure):
            if isinstance(cause, exceptions.ChannelClosedByBroker):
                if cause.reply_code == _RESOURCE_LOCKED:
                    return Busy(
                        f"{self._login.user} is already connected from elsewhere, and OMIE "
                        "allows one connection for each certificate; close the other one, which "
                        "--take-over cannot reach"
                    )
                text = printable(cause.reply_text)
                return ExchangeError(f"{broker} refused: {text}", cause.reply_code)
            if isinstance(cause, exceptions.ProbableAuthenticationError):
                return _denied(cause, f"{broker} refused the credentials that the login gave")
            if isinstance(cause, exceptions.ProbableAccessDeniedError):
                host = self._table.virtual_host
                return _denied(cause, f"{broker} refused the virtual host {host}")
            if isinstance(cause, exceptions.IncompatibleProtocolError) and "ALERT" in str(cause):
                return CertificateRefused(f"{broker} refused your certificate")
        return unreachable(broker, failure)


def _denied(cause: BaseException, text: str) -> Error:
    # pika raises these errors for any break in the handshake, even one in the network.
    if "ConnectionClosedByBroker" in str(cause):
        return ExchangeError(text)
    return NetworkError("the connection to OMIE broke while it was being opened")
