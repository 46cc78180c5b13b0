"""The exceptions we raise. The class says whose fault it is."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from xmltools.findings import Finding, Place, error, failed, folded


class Error(Exception):
    """The base of every exception that xmltools raises."""

    retryable = False
    """Whether it is safe, and of any use, to try the same call again."""


class UsageError(Error, ValueError):
    """The caller asked for something that cannot be done: a wrong argument or setting."""


class OutputError(Error):
    """A file could not be written. Nothing was left behind."""


class _WithFindings(Exception):
    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        # One warning may repeat for every row of a large file.
        shown = folded(self.findings) if isinstance(self, Warning) else self.findings
        super().__init__("\n".join(map(str, shown)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.findings,)


class InvalidMessage(_WithFindings, Error, ValueError):
    """A message, file or sheet is wrong. `findings` holds everything that was found."""


class MessageWarning(_WithFindings, UserWarning):
    """A message was read or written, but its `findings` deserve a look."""


class CertificateError(UsageError):
    """The user's certificate cannot be read, lacks its key, or has expired."""


class WrongPassword(CertificateError):
    """The certificate needs a password, or another one."""


class CertificateWarning(UserWarning):
    """The user's certificate is about to expire."""


class Busy(UsageError):
    """Another process holds a folder, journal or connection that only one may use."""


class ExchangeError(Error):
    """The exchange answered, and the answer is a refusal or makes no sense."""

    def __init__(self, message: str, code: str | int | None = None) -> None:
        super().__init__(message)
        self.code = code
        """The exchange's own code for it, if it gave one."""


class NetworkError(Error):
    """The exchange could not be reached. Nothing was done that trying again would do twice."""

    retryable = True


class Timeout(NetworkError):
    """No answer came in time."""


class HttpError(NetworkError):
    """A server or proxy sent an error page or a redirect in place of an answer."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status
        # MIBGAS answers 404 when a reply takes too long (its guide, 3.6.1).
        self.retryable = status >= 500 or status in (200, 404, 408, 429)


class CertificateRefused(NetworkError):
    """The server does not accept the user's certificate."""

    retryable = False


class UntrustedServer(NetworkError):
    """The server's certificate is not from a trusted authority, or is for another name."""

    retryable = False


class TlsMismatch(NetworkError):
    """The server and we have no TLS version or cipher in common."""

    retryable = False


class ProxyError(NetworkError):
    """The proxy cannot be reached, or cannot reach the server."""


class ProxyRefused(ProxyError):
    """The proxy wants a login, or does not allow the address."""

    retryable = False


class OutcomeUnknown(Error):
    """Something was sent and no answer came. It may have arrived, so it is not sent again."""

    def __init__(self, message: str, references: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.references = tuple(references)
        """The ids to look up at the exchange."""


def raise_or_warn(
    findings: Sequence[Finding], *, strict: bool = False, stacklevel: int = 3
) -> None:
    """Raise for errors. Warnings are issued as Python warnings, so that none is lost."""
    if failed(findings, strict=strict):
        raise InvalidMessage(findings)
    if findings:
        warnings.warn(MessageWarning(findings), stacklevel=stacklevel)


def refusal(
    rule: str, message: str, path: str | None = None, line: int | None = None
) -> InvalidMessage:
    """For an error that stops the reading, and so is the only finding."""
    return InvalidMessage([error(rule, message, Place(path, line))])


def check_type(name: str, value: object, kind: type, advice: str = "") -> None:
    """Raise UsageError for an argument of another type. None passes, as one left out."""
    if value is not None and not isinstance(value, kind):
        found = f"{name} takes {kind.__name__}, not {type(value).__name__}"
        raise UsageError(f"{found}; {advice}" if advice else found)
