"""Our errors for the failures of the network and of TLS, whichever library meets them."""

import re
import ssl
from ipaddress import ip_address

from xmltools import errors
from xmltools.net.identity import ALLOW_WEAK

_TUNNEL_FAILED = re.compile(r"Tunnel connection failed: (\d{3})")
_WEAK_SERVER_CERTIFICATE = (66, 67, 68)  # OpenSSL's codes for a short key or a weak digest.
_TLS_CAUSES = {
    "PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL": "offers only a TLS version older than 1.2",
    "WRONG_VERSION_NUMBER|RECORD_LAYER_FAILURE": "does not speak TLS; check the address and port",
    "DH_KEY_TOO_SMALL|WRONG_SIGNATURE_TYPE": f"uses a weak key or signature; {ALLOW_WEAK}",
    "LEGACY_RENEGOTIATION": "lacks secure TLS renegotiation; only its operator can add that",
}
_REFUSING_ALERT = re.compile(
    "ALERT_(.*CERTIFICATE.*|UNKNOWN_CA|ACCESS_DENIED|HANDSHAKE_FAILURE|DECRYPT_ERROR)"
)


def is_loopback(host: str) -> bool:
    """Whether the name or address is this machine's own."""
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def causes(failure: BaseException) -> list[BaseException]:
    """The exception and all that it wraps, outermost first. Each library wraps differently."""
    found = [failure]
    for each in found:
        inner = [*each.args, *getattr(each, "exceptions", ())]
        inner += (getattr(each, name, None) for name in ("reason", "exception", "__cause__"))
        found += [
            e
            for e in dict.fromkeys(e for e in inner if isinstance(e, BaseException))
            if e not in found
        ]
    return found


def unreachable(what: str, failure: BaseException, proxy: str | None = None) -> errors.NetworkError:
    """Our error for a failure to talk to the server `what`. It names the cause and the remedy."""
    found = causes(failure)
    is_proxy_at_fault = any("Proxy" in type(each).__name__ for each in found)
    for cause in found:
        if tunnel := _TUNNEL_FAILED.match(str(cause)):
            return _proxy_refusal(what, proxy, int(tunnel[1]))
        if isinstance(cause, ssl.SSLError) and not is_proxy_at_fault:
            if known := _tls_failure(what, cause):
                return known
        elif isinstance(cause, TimeoutError) and not is_proxy_at_fault:
            return errors.Timeout(f"{what} did not answer in time; --timeout allows more")
        elif isinstance(cause, ConnectionResetError) or type(cause).__name__ == "IncompleteRead":
            return errors.NetworkError(f"{what} broke off the connection")
    # An exception's own text may quote what the server sent.
    reason = getattr(found[-1], "strerror", None) or type(found[-1]).__name__
    if is_proxy_at_fault:
        return errors.ProxyError(f"{what} cannot be reached through the proxy {proxy}: {reason}")
    return errors.NetworkError(f"{what} cannot be reached: {reason}")


def _proxy_refusal(what: str, proxy: str | None, status: int) -> errors.NetworkError:
    if status == 407:
        return errors.ProxyRefused(
            f"the proxy {proxy} wants a login, or another one (HTTP 407); give it in HTTPS_PROXY "
            "or in the setting proxy, as http://USER:PASSWORD@HOST:PORT"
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
