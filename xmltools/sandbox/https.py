"""An HTTPS server on loopback that demands a client certificate."""

import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any

from cryptography import x509

XML = "text/xml; charset=utf-8"
_STOP_TIMEOUT = 2


@dataclass
class Answer:
    """An HTTP reply."""

    status: int
    body: bytes
    headers: dict[str, str] = field(default_factory=lambda: {"Content-Type": XML})
    pause: float = 0
    """The seconds to wait after each byte."""


@dataclass(frozen=True)
class Incoming:
    """An HTTP request, with the caller's certificate."""

    path: str
    body: bytes
    headers: Message
    certificate: x509.Certificate

    @property
    def name(self) -> str:
        """The common name in the caller's certificate."""
        names = self.certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        return str(names[0].value)


@dataclass(frozen=True)
class Hangup:
    """Close the connection, after half of this answer if there is one."""

    partial: Answer | None = None


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "Server"

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "0")
        body = self.rfile.read(int(length)) if length.isdecimal() else b""
        if not length.isdecimal() or len(body) < int(length):
            self.close_connection = True
            return
        certificate = x509.load_der_x509_certificate(self.connection.getpeercert(binary_form=True))
        result = self.server.handle(Incoming(self.path, body, self.headers, certificate))
        if isinstance(result, Answer):
            self._send(result, result.body)
            return
        self.close_connection = True
        if result.partial is not None:
            half = len(result.partial.body) // 2
            self._send(result.partial, result.partial.body[:half])

    def _send(self, answer: Answer, body: bytes) -> None:
        headers = {"Date": self.date_time_string(), "Content-Length": str(len(answer.body))}
        phrase, _ = self.responses.get(answer.status, ("", ""))
        lines = [f"HTTP/1.1 {answer.status} {phrase}"]
        lines += [f"{name}: {value}" for name, value in (headers | answer.headers).items()]
        head = "\r\n".join([*lines, "", ""]).encode("latin-1")
        if answer.pause:
            for byte in head + body:
                self.wfile.write(bytes([byte]))
                time.sleep(answer.pause)
        else:
            self.wfile.writelines([head, body])

    do_GET = do_POST  # noqa: N815

    def log_message(self, format: str, *args: Any) -> None:  # noqa: A002
        pass


class Server(ThreadingTCPServer):
    """Serves from its own threads, between `start` and `stop`."""

    allow_reuse_address = hasattr(socket, "AF_UNIX")  # On Windows it would share a port in use.
    daemon_threads = True

    def __init__(
        self, port: int, certificate: Path, ca: Path, handle: Callable[[Incoming], Answer | Hangup]
    ) -> None:
        super().__init__(("127.0.0.1", port), _Handler, bind_and_activate=False)
        self.handle = handle
        self._certificate = certificate
        self._ca = ca
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._open: set[socket.socket] = set()
        self._ended = threading.Condition()

    def start(self) -> None:
        """Load the certificates, open the port, and start serving."""
        try:
            self._context.load_cert_chain(self._certificate)
            self._context.load_verify_locations(self._ca)
            self._context.verify_mode = ssl.CERT_REQUIRED
            self.server_bind()
            self.server_activate()
        except OSError:
            self.server_close()
            raise
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def process_request(self, request: Any, client_address: Any) -> None:
        self._open.add(request)
        super().process_request(request, client_address)

    def finish_request(self, request: Any, client_address: Any) -> None:
        with suppress(OSError):
            try:
                with self._context.wrap_socket(request.dup(), server_side=True) as secured:
                    _Handler(secured, client_address, self)
            except ssl.SSLError:
                # Closing with unread bytes would reset the connection, and lose the alert.
                request.shutdown(socket.SHUT_WR)
                while request.recv(1 << 16):
                    pass

    def shutdown_request(self, request: Any) -> None:
        super().shutdown_request(request)
        with self._ended:
            self._open.discard(request)
            self._ended.notify()

    def stop(self) -> None:
        """Close the port and every open connection."""
        self.shutdown()
        for connection in list(self._open):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self.server_close()
        # On Windows, a thread that waits for a client's next request may sleep through that.
        with self._ended:
            self._ended.wait_for(lambda: not self._open, _STOP_TIMEOUT)
