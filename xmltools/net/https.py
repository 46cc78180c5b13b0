"""HTTPS with a client certificate, for MIBGAS's services and OMIE's login.

It differs from plain requests in four ways. It follows no redirect. It trusts only the authorities
of its TLS context. It never reads `.netrc`. And each request has a deadline for the whole reply.
"""

import io
import socket
import ssl
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter

from xmltools.errors import Timeout, UsageError
from xmltools.net.failures import is_loopback, unreachable
from xmltools.net.trace import Trace, TraceRecord
from xmltools.settings.section import Connection


def proxy_for(url: str, table: Connection) -> str | None:
    """Choose the proxy: that of the settings, or else the system's, which loopback never uses."""
    if table.proxy:
        return None if table.proxy == "none" else table.proxy
    if is_loopback(urlsplit(url).hostname or ""):
        return None
    return requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url))


def without_login(proxy: str) -> str:
    """Cut a proxy's address down to its host and port, which are safe to show."""
    return proxy.rpartition("@")[2].rpartition("//")[2].rstrip("/")


class HttpsSession:
    """Keeps a connection and its cookies. For one thread at a time."""

    def __init__(self, table: Connection, context: ssl.SSLContext, trace: Trace) -> None:
        self._table = table
        self._trace = trace
        self._adapter = _Adapter(context)
        self.tls = ""
        """The protocol and the cipher of the latest connection, if they are known."""
        self._session = _Session()
        self._session.trust_env = False
        self._session.mount("https://", self._adapter)

    def close(self) -> None:
        """Close the connection. The next request opens a new one."""
        self._session.close()

    def cookies(self) -> set[tuple[str, str | None]]:
        """Give the name and the value of each cookie that the server has set."""
        return {(cookie.name, cookie.value) for cookie in self._session.cookies}

    def send(
        self,
        method: str,
        url: str,
        headers: Mapping[str, str],
        body: bytes = b"",
        *,
        name: str,
        server: str,
        max_size: int,
        on_send: Callable[[], None] | None = None,
        is_secret: bool = False,
    ) -> TraceRecord:
        """Send once, and give the reply whatever its status. Both are traced under `name`.

        `server` is what errors call the other side. Reading stops soon after `max_size` bytes, so
        the caller must check the size. `on_send` is called once the connection is open, before the
        first byte of the body. `is_secret` says that a successful reply holds a password.
        """
        market = self._trace.market
        proxy = proxy_for(url, self._table)
        response = None
        received = io.BytesIO()
        try:
            data = _AnnouncedBody(body, on_send) if on_send else body
            request = self._session.prepare_request(
                requests.Request(method, url, headers, data=data)
            )
            sent = {key: str(text) for key, text in request.headers.items()}
            self._trace.add(TraceRecord(market, "request", name, body, sent, url))
            with self._deadline(server):
                response = self._session.send(
                    request,
                    timeout=min(self._table.timeout, self._table.request_deadline),
                    stream=True,
                    allow_redirects=False,
                    proxies={"https": proxy} if proxy else {},
                )
                with closing(response):
                    self._note_tls(response)
                    for chunk in response.iter_content(1 << 16):
                        received.write(chunk)
                        if received.tell() > max_size:
                            break
        except (requests.RequestException, urllib3.exceptions.HTTPError, ssl.SSLError) as failure:
            self.close()
            if isinstance(failure, ValueError) and proxy and response is None:
                raise UsageError(
                    f"{server} cannot be reached through {without_login(proxy)}; "
                    "give the proxy as http://HOST:PORT"
                ) from None
            shown_proxy = without_login(proxy) if proxy else None
            raise unreachable(server, failure, shown_proxy) from None
        finally:
            # A reply that was cut short is traced too.
            if response is not None:
                reply = TraceRecord(
                    market,
                    "reply",
                    name,
                    body=received.getvalue(),
                    headers=dict(response.headers),
                    address=url,
                    status=response.status_code,
                    is_secret=is_secret and response.status_code < 300,
                )
                self._trace.add(reply)
        return reply

    def _note_tls(self, response: requests.Response) -> None:
        secured = getattr(response.raw.connection, "sock", None)
        if isinstance(secured, ssl.SSLSocket):
            cipher = secured.cipher()
            if cipher is not None:
                self.tls = f"{secured.version()}, {cipher[0]}"

    @contextmanager
    def _deadline(self, server: str) -> Iterator[None]:
        """Cut a connection that is slow but alive. The timeout of requests is only for silence."""
        seconds = self._table.request_deadline
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self._adapter.cut()

        timer = threading.Timer(seconds, expire)
        timer.daemon = True
        timer.start()
        try:
            yield
        except (OSError, urllib3.exceptions.HTTPError):
            if not expired.is_set():
                raise
        finally:
            timer.cancel()
        # Checked after a success too: a reply without a length looks complete when it is cut.
        if expired.is_set():
            self.close()
            raise Timeout(
                f"{server} did not finish its answer within {seconds:g} s; "
                "increase the setting deadline"
            )


class _AnnouncedBody:
    """A body that says when its first byte is about to leave. Until then, nothing was sent."""

    def __init__(self, data: bytes, on_send: Callable[[], None]) -> None:
        self._data = data
        self._on_send = on_send

    def __len__(self) -> int:
        return len(self._data)

    def __iter__(self) -> Iterator[bytes]:
        self._on_send()
        yield self._data


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Find no target, or requests would read the whole body of a redirect."""


class _Adapter(HTTPAdapter):
    """Uses our TLS context unchanged, and lets another thread cut the connection."""

    def __init__(self, context: ssl.SSLContext) -> None:
        self._context = context
        self._socket: socket.socket | None = None
        super().__init__()

    def build_connection_pool_key_attributes(
        self, request: Any, verify: Any, cert: Any = None
    ) -> Any:
        host, _ = super().build_connection_pool_key_attributes(request, verify, cert)
        return host, {"ssl_context": self._context, "cert_reqs": "CERT_REQUIRED"}

    def cert_verify(self, conn: Any, url: Any, verify: Any, cert: Any) -> None:
        """Watch the pool's new sockets. The base method would add the public authorities."""
        is_watched = "ConnectionCls" in vars(conn)
        if is_watched:
            return
        base = conn.ConnectionCls
        watch = self._watch

        class WatchedConnection(base):  # type: ignore[misc, valid-type]
            def _new_conn(self) -> socket.socket:
                return watch(super()._new_conn())

        conn.ConnectionCls = WatchedConnection

    def _watch(self, opened: socket.socket) -> socket.socket:
        # A duplicate, because TLS takes the original's descriptor away.
        self._forget()
        self._socket = opened.dup()
        return opened

    def _forget(self) -> None:
        if self._socket:
            self._socket.close()

    def cut(self) -> None:
        with suppress(OSError):
            if self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        super().close()
        self._forget()
