"""Our errors for the failures of the network and of TLS, whichever library meets them."""

import re
import ssl
from ipaddress import ip_address

from xmltools import errors

_REFUSING_ALERT = re.compile(
    "ALERT_(.*CERTIFICATE.*|UNKNOWN_CA|ACCESS_DENIED|HANDSHAKE_FAILURE|DECRYPT_ERROR)"
)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def causes(failure: BaseException) -> list[BaseException]:
    """It and all that it wraps, outermost first. Each library wraps in a way of its own."""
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


def unreachable(what: str, failure: BaseException) -> errors.NetworkError:
    found = causes(failure)
    for cause in found:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return errors.UntrustedServer(
                f"{what} is not trusted: {cause.verify_message}; name its authority with --ca"
            )
        if isinstance(cause, ssl.SSLError) and (
            alert := _REFUSING_ALERT.search(str(getattr(cause, "reason", "")))
        ):
            reason = alert[1].replace("_", " ").lower()
            return errors.CertificateRefused(f"{what} refused your certificate ({reason})")
        if isinstance(cause, TimeoutError):
            return errors.Timeout(f"{what} did not answer in time; --timeout allows more")
        if isinstance(cause, ConnectionResetError):
            return errors.NetworkError(f"{what} broke off the connection")
    # An exception's own text may quote what the server sent.
    reason = getattr(found[-1], "strerror", None) or type(found[-1]).__name__
    by_proxy = " through the proxy" if any("Proxy" in type(each).__name__ for each in found) else ""
    return errors.NetworkError(f"{what} cannot be reached{by_proxy}: {reason}")
