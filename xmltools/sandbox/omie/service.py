"""The server's side of the network: the HTTPS login, and its own connections to the broker."""

import base64
import gzip
import secrets
import ssl
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import pika
from pika.exceptions import ConnectionClosedByBroker, ConnectionWrongStateError

from xmltools.omie.connection import amqp
from xmltools.omie.messages import wire
from xmltools.sandbox.https import Answer, Incoming, Server
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.broker import REQUEST_QUEUES, SERVER_USER
from xmltools.sandbox.omie.gateway import Received

LOGIN_PATH = "/login/"
_PACK_FROM = 4096
"""A message of so many bytes is sent with gzip."""


class LoginService(Server):
    """`logins` counts those that succeeded."""

    def __init__(self, ca: Path, server: Path, passwords: Mapping[str, str]) -> None:
        self.passwords = passwords
        self.logins = 0
        self.codec = wire.Codec()
        super().__init__(0, server, ca, self._log_in)

    def _log_in(self, incoming: Incoming) -> Answer:
        app_id = base64.urlsafe_b64encode(scenario.APP_ID.encode()).decode().rstrip("=")
        if incoming.path != LOGIN_PATH + app_id:
            return self._refusal("The application id is not known")
        name = incoming.name
        if name not in scenario.USERS:
            return self._refusal("The certificate is not known")
        self.logins += 1
        password = self.passwords[name]
        return self._json(
            200, {"agentID": scenario.AGENT, "userRabbit": name, "passwordRabbit": password}
        )

    def _refusal(self, reason: str) -> Answer:
        content = {"status": "FORBIDDEN", "message": "Access denied", "errors": [reason]}
        return self._json(403, content)

    def _json(self, status: int, content: object) -> Answer:
        body = self.codec.encode(content).encode()
        return Answer(status, body, {"Content-Type": "application/json"})


class _Publisher:
    """Has a connection of its own, and opens another when the broker closes it.

    RabbitMQ does that if a message meets a client's queue just as the queue is being deleted.
    """

    def __init__(self, parameters: pika.ConnectionParameters) -> None:
        self._parameters = parameters
        self._lock = threading.Lock()
        self._is_closed = False

    def connect(self) -> None:
        self.connection = amqp.Connection(self._parameters, timeout=65)
        self._channel = self.connection.channel()

    def publish(self, exchange: str, key: str, body: bytes, properties: Any = None) -> None:
        with self._lock:
            try:
                self._channel.basic_publish(exchange, key, body, properties)
            except (ConnectionClosedByBroker, ConnectionWrongStateError):
                if self._is_closed:
                    raise
                self.connection.abort(timeout=5)
                self.connect()
                self._channel.basic_publish(exchange, key, body, properties)

    def close(self) -> None:
        self._is_closed = True
        self.connection.abort(timeout=5)


class Service:
    """Consumes the requests, and publishes replies and broadcasts."""

    def __init__(self, port: int, context: ssl.SSLContext, password: str) -> None:
        self._parameters = pika.ConnectionParameters(
            "127.0.0.1",
            port,
            scenario.VIRTUAL_HOST,
            pika.PlainCredentials(SERVER_USER, password),
            ssl_options=pika.SSLOptions(context, "127.0.0.1"),
            stack_timeout=60,
            client_properties={"connection_name": "sandbox server"},
        )
        self._publisher = _Publisher(self._parameters)
        self._marks: SimpleQueue[bytes] = SimpleQueue()
        self._consumers: dict[str, str] = {}
        self.codec = wire.Codec()

    def connect(self) -> None:
        """Open one connection for the requests, and one for all that is published."""
        self._connection = amqp.Connection(self._parameters, timeout=65)
        self._channel = self._connection.channel()
        self._publisher.connect()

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
                self._marks.put(body)
        finally:
            self._channel.basic_ack(method.delivery_tag)

    @contextmanager
    def stalled(self, route: str, *, is_bound: bool) -> Iterator[None]:
        """Nobody reads the route's queue meanwhile. Unless it `is_bound`, nothing reaches it."""
        channel = self._channel
        queue = REQUEST_QUEUES[route]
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
            mark = secrets.token_bytes()
            deadline = time.monotonic() + 60
            # It is sent again each second, since it is lost if the publisher is cut off.
            while time.monotonic() < deadline:
                self._publisher.publish("", REQUEST_QUEUES[route], mark)
                with suppress(Empty):
                    while self._marks.get(timeout=1) != mark:
                        pass
                    break

    def reply(self, request: Received, name: str, content: object) -> None:
        """Answer on the request's reply queue."""
        queue = request.properties.reply_to
        if queue:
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
        self._publisher.publish(exchange, key, body, properties)

    def close(self) -> None:
        """Disconnect."""
        self._connection.abort(timeout=5)
        self._publisher.close()
