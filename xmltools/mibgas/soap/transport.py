"""HTTPS with a client certificate: no redirects, only the named authority, and a size limit."""

import re
import ssl
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
import zeep
from requests.adapters import HTTPAdapter

from xmltools.identity import Identity
from xmltools.mibgas.soap.environments import host_of, is_loopback
from xmltools.mibgas.soap.faults import BadReply
from xmltools.sending.network import unreachable
from xmltools.settings import Settings
from xmltools.settings.sizes import passed


@dataclass(frozen=True)
class HttpReply:
    status: int
    content_type: str
    body: bytearray


class Outgoing:
    """A request's body that says when its first byte is due. Until then, nothing was sent."""

    def __init__(self, data: bytes, on_send: Callable[[], None]) -> None:
        self._data, self._on_send = data, on_send

    def __len__(self) -> int:
        return len(self._data)

    def __iter__(self) -> Iterator[bytes]:
        self._on_send()
        yield self._data


class _Adapter(HTTPAdapter):
    """requests would add the public authorities, or those of a variable, to our context."""

    def __init__(self, context: ssl.SSLContext) -> None:
        self._context = context
        super().__init__()

    def build_connection_pool_key_attributes(
        self, request: Any, verify: Any, cert: Any = None
    ) -> Any:
        host, _ = super().build_connection_pool_key_attributes(request, verify, cert)
        return host, {"ssl_context": self._context, "cert_reqs": "CERT_REQUIRED"}

    def cert_verify(self, conn: Any, url: Any, verify: Any, cert: Any) -> None:
        pass


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        return None


class LocalFiles(zeep.Transport):
    """For reading a WSDL: what it imports from an address is looked for beside it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def load(self, url: str) -> bytes:
        is_remote = urlsplit(url).scheme in ("http", "https")
        return (self._folder / re.split("[/=]", url)[-1] if is_remote else Path(url)).read_bytes()

    def __del__(self) -> None:
        pass


class Transport(zeep.Transport):
    def __init__(self, url: str, identity: Identity, settings: Settings) -> None:
        session = _Session()
        super().__init__(operation_timeout=settings.mibgas.timeout, session=session)  # type: ignore[no-untyped-call]
        session.mount("https://", _Adapter(identity.tls_context(settings.mibgas.ca)))
        session.trust_env = not is_loopback(url)  # No proxy can reach this machine's loopback.
        self._sizes = settings.sizes

    def post(self, address: str, message: bytes | Outgoing, headers: dict[str, str]) -> HttpReply:
        body, host = bytearray(), host_of(address)
        try:
            with self.session.post(
                address, data=message, headers=headers, timeout=self.operation_timeout, stream=True
            ) as response:
                for chunk in response.iter_content(1 << 16):
                    body += chunk
                    if len(body) > self._sizes.reply_mb << 20:
                        raise BadReply(
                            passed(self._sizes, "reply_mb", "the reply is larger than {}")
                        )
        except (requests.RequestException, ssl.SSLError) as failure:
            raise unreachable(host, failure) from None
        return HttpReply(response.status_code, response.headers.get("Content-Type", ""), body)
