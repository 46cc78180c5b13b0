"""A copy of something at OMIE, which one inquiry loads and broadcasts keep up to date."""

from collections.abc import Callable, Iterable
from typing import Any

from xmltools.errors import Error
from xmltools.omie.messages.requests import Request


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
        self._is_loaded = False
        self._is_reply_outdated = True

    def inquiry(self) -> tuple[str, Request]:
        """Return the type and the request of the inquiry that refreshes it."""
        return self.message_type, Request()

    def begin(self, request: Request) -> None:
        """Note that the inquiry is about to be sent."""
        self._is_reply_outdated = False

    def load(self, request: Request, reply: Any) -> None:
        """Take the reply to the inquiry."""
        self._is_loaded = not self._is_reply_outdated


class DelegatingReplica(Replica):
    """A replica whose content another object holds."""

    def __init__(
        self,
        message_type: str,
        load: Callable[[Any], None],
        begin: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(message_type)
        self._load = load
        self._begin = begin

    def begin(self, request: Request) -> None:
        """Tell the holder too."""
        super().begin(request)
        self._begin()

    def load(self, request: Request, reply: Any) -> None:
        """Hand the reply to the holder."""
        self._load(reply)
        super().load(request, reply)


def invalidate(replicas: Iterable[Replica]) -> None:
    """Make each of them stale."""
    for replica in replicas:
        replica.invalidate()
