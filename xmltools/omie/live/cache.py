"""A copy of something at OMIE, which one inquiry loads and broadcasts keep up to date."""

from collections.abc import Callable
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
        """Why the last inquiry did not help."""
        self._is_loaded = False
        self._is_spoiled = False

    @property
    def is_stale(self) -> bool:
        return not self._is_loaded

    def invalidate(self) -> None:
        """An answer that is already on its way may be too old as well."""
        self._is_loaded, self._is_spoiled = False, True

    def inquiry(self) -> Inquiry:
        """What to ask while it is stale."""
        return self.message_type, Request()

    def begin(self, request: Request) -> None:
        self._is_spoiled = False

    def load(self, request: Request, reply: Any) -> None:
        self._is_loaded = not self._is_spoiled


class Listing(Replica):
    """A replica whose content someone else holds."""

    def __init__(
        self,
        message_type: str,
        load: Callable[[Any], None],
        begin: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(message_type)
        self._load, self._begin = load, begin

    def begin(self, request: Request) -> None:
        super().begin(request)
        self._begin()

    def load(self, request: Request, reply: Any) -> None:
        self._load(reply)
        super().load(request, reply)
