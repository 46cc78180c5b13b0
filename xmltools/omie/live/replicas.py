"""A copy of something at OMIE, which one inquiry loads and broadcasts keep up to date."""

from collections.abc import Callable, Iterable
from typing import Any

from xmltools.errors import Error
from xmltools.omie.messages.requests import Request

Inquiry = tuple[str, Request]


class Replica:
    """Nothing is loaded until it `is_wanted`, so that a short command asks for little."""

    def __init__(self, message_type: str) -> None:
        self.message_type = message_type
        self.is_wanted = False
        self.failure: Error | None = None
        """Why the last inquiry failed."""
        self._is_loaded = False
        self._is_reply_outdated = False

    @property
    def is_stale(self) -> bool:
        """Whether it was never loaded, or may have missed a change."""
        return not self._is_loaded

    @property
    def needs_refresh(self) -> bool:
        """Whether it is stale and in use."""
        return self.is_wanted and self.is_stale

    def invalidate(self) -> None:
        """Make it stale. A reply that is already on its way may be too old as well."""
        self._is_loaded, self._is_reply_outdated = False, True

    def inquiry(self) -> Inquiry:
        """What to ask while it is stale."""
        return self.message_type, Request()

    def begin(self, request: Request) -> None:
        """The inquiry is about to be sent."""
        self._is_reply_outdated = False

    def load(self, request: Request, reply: Any) -> None:
        """Take the reply to the inquiry."""
        self._is_loaded = not self._is_reply_outdated


class Listing(Replica):
    """A replica whose content another object holds."""

    def __init__(
        self,
        message_type: str,
        load: Callable[[Any], None],
        begin: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(message_type)
        self._load, self._begin = load, begin

    def begin(self, request: Request) -> None:
        """Also tells the holder."""
        super().begin(request)
        self._begin()

    def load(self, request: Request, reply: Any) -> None:
        """Hands the reply to the holder."""
        self._load(reply)
        super().load(request, reply)


def invalidate(replicas: Iterable[Replica]) -> None:
    """Make each of them stale."""
    for replica in replicas:
        replica.invalidate()
