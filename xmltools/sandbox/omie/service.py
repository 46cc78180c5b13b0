"""The server's own connection to the broker."""

import gzip
import ssl
import threading
from collections.abc import Callable
from typing import Any

import pika

from xmltools.omie.connection import amqp
from xmltools.omie.messages import wire
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.broker import REQUEST_QUEUE, SERVER_USER
from xmltools.sandbox.omie.gateway import Received

_PACK_FROM = 4096


class Service:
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
        self._flushed = threading.Event()

    def serve(self, handle: Callable[[str, Any, bytes], None]) -> None:
        """`handle` takes the routing key, the properties and the body."""
        channel = self._channel

        def on_request(_: object, method: Any, properties: Any, body: bytes) -> None:
            try:
                if method.exchange:
                    handle(method.routing_key, properties, body)
                else:
                    self._flushed.set()
            finally:
                channel.basic_ack(method.delivery_tag)

        channel.queue_declare(REQUEST_QUEUE, exclusive=True)
        channel.queue_bind(REQUEST_QUEUE, amqp.REQUEST_EXCHANGE, "#")
        channel.basic_qos(prefetch_count=100)
        channel.basic_consume(REQUEST_QUEUE, on_request)

    def flush(self) -> None:
        """Wait until every request in the queue has been handled."""
        self._flushed.clear()
        self._channel.basic_publish("", REQUEST_QUEUE, b"")
        self._flushed.wait(60)

    def reply(self, request: Received, kind: str, content: object) -> None:
        if queue := request.properties.reply_to:
            self._publish("", queue, kind, content, request.properties.correlation_id)

    def notify(self, request: Received, kind: str, content: object) -> None:
        self._publish("", amqp.QUEUE.format(request.properties.user_id), kind, content)

    def broadcast(self, audience: str, kind: str, content: object) -> None:
        if audience == scenario.AGENT:
            self._publish(amqp.AGENT_EXCHANGE.format(audience), kind, kind, content)
        elif audience != scenario.RIVAL:
            key = "ALL" if audience == "ALL" else f"{audience}.{kind}"
            self._publish(amqp.BROADCAST_EXCHANGE, f"omie.broadcast.{key}", kind, content)

    def _publish(
        self, exchange: str, key: str, kind: str, content: object, correlation: str | None = None
    ) -> None:
        body = content if isinstance(content, bytes) else wire.encode(content).encode()
        is_packed = len(body) >= _PACK_FROM and not isinstance(content, bytes)
        properties = pika.BasicProperties(
            content_type="application/json",
            content_encoding="gzip" if is_packed else "UTF-8",
            type=kind,
            correlation_id=correlation,
        )
        body = gzip.compress(body, 1) if is_packed else body
        self._channel.basic_publish(exchange, key, body, properties)

    def close(self) -> None:
        self._connection.abort(timeout=5)
