"""The server's own connection to the broker."""

import gzip
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pika

from xmltools.omie.connection import amqp
from xmltools.omie.messages import wire
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.broker import REQUEST_QUEUES, SERVER_USER
from xmltools.sandbox.omie.gateway import Received

_PACK_FROM = 4096


class Service:
    """Consumes the requests, and publishes replies and broadcasts."""

    def __init__(self, port: int, context: ssl.SSLContext, password: str) -> None:
        parameters = pika.ConnectionParameters(
            "127.0.0.1",
            port,
            scenario.VIRTUAL_HOST,
            pika.PlainCredentials(SERVER_USER, password),
            ssl_options=pika.SSLOptions(context, "127.0.0.1"),
            stack_timeout=60,
            client_properties={"connection_name": "sandbox server"},
        )
        self._connection = amqp.Connection(parameters, timeout=65)
        self._channel = self._connection.channel()
        self._flushed = threading.Semaphore(0)
        self._consumers: dict[str, str] = {}
        self.codec = wire.Codec()

    def serve(self, handle: Callable[[str, Any, bytes], None]) -> None:
        """Read a queue for each routing key. `handle` takes the key, properties and body."""
        self._handle = handle
        self._channel.basic_qos(prefetch_count=100)
        for route, queue in REQUEST_QUEUES.items():
            self._channel.queue_declare(queue, exclusive=True)
            self._channel.queue_bind(queue, amqp.REQUEST_EXCHANGE, route)
            self._consumers[route] = self._channel.basic_consume(queue, self._on_request)

    def _on_request(self, _: object, method: Any, properties: Any, body: bytes) -> None:
        try:
            if method.exchange:
                self._handle(method.routing_key, properties, body)
            else:
                self._flushed.release()
        finally:
            self._channel.basic_ack(method.delivery_tag)

    @contextmanager
    def stalled(self, route: str, *, is_bound: bool) -> Iterator[None]:
        """Nobody reads the route's queue meanwhile. Unless it `is_bound`, nothing reaches it."""
        channel, queue = self._channel, REQUEST_QUEUES[route]
        channel.basic_cancel(self._consumers.pop(route))
        if not is_bound:
            channel.queue_unbind(queue, amqp.REQUEST_EXCHANGE, route)
        try:
            yield
        finally:
            channel.queue_bind(queue, amqp.REQUEST_EXCHANGE, route)
            self._consumers[route] = channel.basic_consume(queue, self._on_request)

    def flush(self) -> None:
        """Wait until every request in the queues that are being read has been handled."""
        for route in list(self._consumers):
            self._channel.basic_publish("", REQUEST_QUEUES[route], b"")
            self._flushed.acquire(timeout=60)

    def reply(self, request: Received, name: str, content: object) -> None:
        """Answer on the request's reply queue."""
        if queue := request.properties.reply_to:
            self._publish("", queue, name, content, request.properties.correlation_id)

    def notify(self, request: Received, name: str, content: object) -> None:
        """Send to the broadcast queue of the request's user alone."""
        self._publish("", amqp.QUEUE.format(request.properties.user_id), name, content)

    def broadcast(self, audience: str, name: str, content: object) -> None:
        """Send to a zone, to the agent or to ALL."""
        if audience == scenario.AGENT:
            self._publish(amqp.AGENT_EXCHANGE.format(audience), name, name, content)
        elif audience != scenario.RIVAL:
            key = "ALL" if audience == "ALL" else f"{audience}.{name}"
            self._publish(amqp.BROADCAST_EXCHANGE, f"omie.broadcast.{key}", name, content)

    def _publish(
        self, exchange: str, key: str, name: str, content: object, correlation: str | None = None
    ) -> None:
        body = content if isinstance(content, bytes) else self.codec.encode(content).encode()
        is_packed = len(body) >= _PACK_FROM and not isinstance(content, bytes)
        properties = pika.BasicProperties(
            content_type="application/json",
            content_encoding="gzip" if is_packed else "UTF-8",
            type=name,
            correlation_id=correlation,
        )
        body = gzip.compress(body, 1) if is_packed else body
        self._channel.basic_publish(exchange, key, body, properties)

    def close(self) -> None:
        """Disconnect."""
        self._connection.abort(timeout=5)
