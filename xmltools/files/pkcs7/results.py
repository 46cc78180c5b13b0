"""What comes of opening a signed file."""

from enum import IntEnum

DAMAGED = "is a signed file that is damaged or truncated"


class Verdict(IntEnum):
    """Whether the content is what was signed. A higher verdict is worse."""

    INTACT = 0
    NOT_VERIFIED = 1
    ALTERED = 2


class Unreadable(Exception):
    """The text says what the file is, to follow its name."""


class NoContent(Unreadable):
    """The signature is for a document that lies in another file."""
