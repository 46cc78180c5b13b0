"""A cache for the values that files repeat."""

from collections.abc import Callable
from typing import Any

_MEMO_SIZE = 50_000
"""Every cent in a band of 500 EUR."""


class Memo(dict[Any, Any]):
    """A function's results by argument. Files repeat their dates, codes and prices a great deal."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __missing__(self, key: Any) -> Any:
        if len(self) > _MEMO_SIZE:
            self.clear()
        value = self[key] = self._function(key)
        return value
