"""When the network or TLS fails: which of our errors to raise, and how a read is retried."""

import logging
import re
import ssl
from collections.abc import Callable
from ipaddress import ip_address
from typing import TypeVar

from xmltools import errors
from xmltools.net.identity import ALLOW_WEAK

T = TypeVar("T")

_TUNNEL_FAILED = re.compile(r"Tunnel connection failed: (\d{3})")
_WEAK_SERVER_CERTIFICATE = (66, 67, 68)  # OpenSSL's codes for a short key or a weak digest.
_TLS_CAUSES = {
    "PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL": "offers only a TLS version older than 1.2",
    "WRONG_VERSION_NUMBER|RECORD_LAYER_FAILURE": "does not use TLS; check the address and port",
    "DH_KEY_TOO_SMALL|WRONG_SIGNATURE_TYPE": f"uses a weak key or signature; {ALLOW_WEAK}",
    "LEGACY_RENEGOTIATION": "lacks secure TLS renegotiation; only its operator can add that",
}
_REFUSING_ALERT = re.compile(
    "ALERT_(.*CERTIFICATE.*|UNKNOWN_CA|ACCESS_DENIED|HANDSHAKE_FAILURE|DECRYPT_ERROR)"
)

_log = logging.getLogger(__name__)


def is_loopback(host: str) -> bool:
    """Tell whether the name or address is this machine's own."""
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def causes(failure: BaseException) -> list[BaseException]:
    """List the exception and all that it wraps, outermost first."""
    found = [failure]
    # The list grows during the loop, so that wrapped exceptions are unwrapped in their turn.
    for outer in found:
        # Each library wraps in its own way.
        wrapped = [*outer.args, *getattr(outer, "exceptions", ())]
        wrapped += [getattr(outer, name, None) for name in ("reason", "exception", "__cause__")]
        for inner in wrapped:
            if isinstance(inner, BaseException) and inner not in found:
                found.append(inner)
    return found


def unreachable(what: str, failure: BaseException, proxy: str | None = None) -> errors.NetworkError:
    """Make our error for a failure to talk to the server `what`, with its cause and remedy."""
    found = causes(failure)
    is_proxy_at_fault = any("Proxy" in type(each).__name__ for each in found)
    for cause in found:
        tunnel = _TUNNEL_FAILED.match(str(cause))
        if tunnel:
            return _proxy_refusal(what, proxy, int(tunnel[1]))
        if isinstance(cause, ssl.SSLError) and not is_proxy_at_fault:
            tls_error = _tls_failure(what, cause)
            if tls_error is not None:
                return tls_error
        elif isinstance(cause, TimeoutError) and not is_proxy_at_fault:
            return errors.Timeout(f"{what} did not answer in time; increase --timeout")
        elif isinstance(cause, ConnectionResetError) or type(cause).__name__ == "IncompleteRead":
            return errors.NetworkError(f"{what} closed the connection")
    # An exception's own text may quote what the server sent.
    reason = getattr(found[-1], "strerror", None) or type(found[-1]).__name__
    if is_proxy_at_fault:
        return errors.ProxyError(f"{what} cannot be reached through the proxy {proxy}: {reason}")
    return errors.NetworkError(f"{what} cannot be reached: {reason}")


def _proxy_refusal(what: str, proxy: str | None, status: int) -> errors.NetworkError:
    if status == 407:
        return errors.ProxyRefused(
            f"the proxy {proxy} needs a login, or refused this one (HTTP 407); give it in "
            "HTTPS_PROXY or in the setting proxy, as http://USER:PASSWORD@HOST:PORT"
        )
    if status >= 500:
        return errors.ProxyError(f"the proxy {proxy} cannot reach {what} (HTTP {status})")
    return errors.ProxyRefused(
        f"the proxy {proxy} refuses to connect to {what} (HTTP {status}); "
        "ask its administrator to allow that address"
    )


def _tls_failure(what: str, cause: ssl.SSLError) -> errors.NetworkError | None:
    if isinstance(cause, ssl.SSLCertVerificationError):
        is_weak = cause.verify_code in _WEAK_SERVER_CERTIFICATE
        advice = (
            f"it is signed with SHA-1 or has a short key; {ALLOW_WEAK}"
            if is_weak
            else "name its authority with --ca"
        )
        return errors.UntrustedServer(f"{what} is not trusted: {cause.verify_message}; {advice}")
    reason = str(getattr(cause, "reason", ""))
    # The same alert refuses a list of ciphers and, later in the handshake, a certificate.
    is_about_ciphers = re.search("HANDSHAKE_FAILURE|INSUFFICIENT_SECURITY", reason)
    if is_about_ciphers and getattr(cause, "before_cipher", False):
        return errors.TlsMismatch(
            f"{what} has no cipher in common with us; "
            'ciphers = "DEFAULT" in the settings also offers the older ones'
        )
    if alert := _REFUSING_ALERT.search(reason):
        words = alert[1].replace("_", " ").lower()
        return errors.CertificateRefused(f"{what} refused your certificate ({words})")
    for pattern, text in _TLS_CAUSES.items():
        if re.search(pattern, reason):
            return errors.TlsMismatch(f"{what} {text}")
    return None


class Backoff:
    """Pauses, in seconds, that double from `first` up to `longest`."""

    def __init__(self, first: float = 1, longest: float = 60) -> None:
        self.first = first
        self.longest = longest
        self._next = first

    def next(self) -> float:
        """Give the pause to make before the next attempt."""
        pause = self._next
        self._next = min(2 * pause, self.longest)
        return pause

    def reset(self) -> None:
        """Start again from the first pause, after a success."""
        self._next = self.first


def retried(read: Callable[[], T], retries: int, sleep: Callable[[float], None]) -> T:
    """Call `read`, and again up to `retries` times while it fails with a `retryable` error."""
    backoff = Backoff()
    for _ in range(retries):
        try:
            return read()
        except errors.Error as failure:
            if not failure.retryable:
                raise
            pause = backoff.next()
            _log.info("%s; retrying in %g s", failure, pause)
        sleep(pause)
    return read()
