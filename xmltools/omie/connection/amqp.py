"""One AMQP connection, with one channel and one queue. The only module that knows pika."""

import ssl
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pika
from pika import exceptions
from pika.adapters import thread_safe_connection

from xmltools.errors import Busy, CertificateRefused, Error, ExchangeError, NetworkError
from xmltools.omie.connection.inbox import Delivery
from xmltools.omie.messages.account import Login
from xmltools.sending.network import causes, unreachable
from xmltools.settings.omie import OmieSettings
from xmltools.wording import printable

REQUEST_EXCHANGE = "omie.xbid.requestExchange"
BROADCAST_EXCHANGE = "omie.xbid.broadcastExchange"
AGENT_EXCHANGE = "omie.xbid.broadcastAgentExchange.{}"
QUEUE = "{}-broadcast-queue"
_REPLY_TO = "amq.rabbitmq.reply-to"
_RESOURCE_LOCKED = 405


class Connection(thread_safe_connection.Connection):
    """pika 1.5 leaves its loop's sockets open after each connection, and has no call for it."""

    def _clean_up_after_ioloop(self, contain: bool) -> None:
        try:
            super()._clean_up_after_ioloop(contain)
        finally:
            self._connection.ioloop.close()


class Link:
    """`deliver` is called on one thread, in the order of arrival."""

    def __init__(
        self,
        table: OmieSettings,
        context: ssl.SSLContext,
        login: Login,
        name: str,
        deliver: Callable[[Delivery], None],
    ) -> None:
        self._table, self._login, self._deliver = table, login, deliver
        self._queue = QUEUE.format(login.user)
        self._acks = threading.Lock()
        self._handled = self._acknowledged = 0
        self._is_cancelled = False
        with self._translated():
            self._connection = Connection(
                self._parameters(context, name),
                # pika's own limit comes first, and closes its socket.
                timeout=table.timeout + 5,
                work_queue_maxsize=table.prefetch + 1000,
            )
        try:
            with self._translated():
                self._consume()
        except BaseException:
            self.close()
            raise

    def _parameters(self, context: ssl.SSLContext, name: str) -> pika.ConnectionParameters:
        table, login = self._table, self._login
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
        channel = self._channel = self._connection.channel()
        channel.queue_declare(self._queue, durable=False, exclusive=True, auto_delete=True)
        channel.queue_bind(self._queue, BROADCAST_EXCHANGE, "omie.broadcast.ALL")
        channel.queue_bind(self._queue, AGENT_EXCHANGE.format(self._login.agent), "#")
        channel.basic_qos(prefetch_count=self._table.prefetch)
        channel.add_on_cancel_callback(self._on_cancel)
        channel.basic_consume(self._queue, self._on_broadcast)
        # Direct reply-to works only without acknowledgements, on the channel that publishes.
        channel.basic_consume(_REPLY_TO, self._on_reply, auto_ack=True)

    def follow(self, zones: Iterable[str]) -> None:
        with self._translated():
            for zone in zones:
                self._channel.queue_bind(
                    self._queue, BROADCAST_EXCHANGE, f"omie.broadcast.{zone}.*"
                )

    @property
    def is_open(self) -> bool:
        """The broker may close the channel or end the consumer, and leave the connection up."""
        return self._channel.is_open and not self._is_cancelled

    def publish(self, route: str, message_type: str, ids: tuple[str, str], body: str) -> None:
        """`ids` are the correlation id and the message id. If this raises, nothing left."""
        properties = pika.BasicProperties(
            content_type="application/json",
            content_encoding="UTF-8",
            type=message_type,
            user_id=self._login.user,
            app_id=self._table.app_id,
            reply_to=_REPLY_TO,
            correlation_id=ids[0],
            message_id=ids[1],
        )
        # On a closed channel pika drops the message, and only logs that.
        if not self.is_open:
            raise NetworkError("the connection to OMIE is lost")
        with self._translated():
            self._channel.basic_publish(REQUEST_EXCHANGE, route, body.encode(), properties)

    def acknowledge(self) -> None:
        """All that was handled, at once: one frame for each would halve the rate."""
        with self._acks, suppress(Error), self._translated():
            if (handled := self._handled) > self._acknowledged:
                self._acknowledged = handled
                self._channel.basic_ack(handled, multiple=True)

    def close(self) -> None:
        self._connection.abort(timeout=5)

    def _on_cancel(self, _: object) -> None:
        self._is_cancelled = True

    def _on_reply(self, _: object, method: Any, properties: Any, body: bytes) -> None:
        self._deliver(_delivery(True, method, properties, body))

    def _on_broadcast(self, _: object, method: Any, properties: Any, body: bytes) -> None:
        try:
            self._deliver(_delivery(False, method, properties, body))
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
                        "allows one connection for each certificate; close the other one"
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
    """pika gives these names to any break in the handshake, even one in the network."""
    if "ConnectionClosedByBroker" in str(cause):
        return ExchangeError(text)
    return NetworkError("the connection to OMIE broke while it was being opened")


def _delivery(is_reply: bool, method: Any, properties: Any, body: bytes) -> Delivery:
    # pika gives bytes for a property that is not UTF-8.
    kind, key = str(properties.type or ""), str(method.routing_key)
    return Delivery(is_reply, kind, properties.correlation_id, key, body)
