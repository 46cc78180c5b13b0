"""The exceptions we raise. The class says whose fault it is."""

from collections.abc import Iterable
from typing import Any

from xmltools.findings import Finding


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
        super().__init__("\n".join(map(str, self.findings)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.findings,)


class InvalidMessage(_WithFindings, Error, ValueError):
    """A message, file or sheet is wrong. `findings` holds everything that was found."""


class MessageWarning(_WithFindings, UserWarning):
    """A message was read or written, but its `findings` deserve a look."""
