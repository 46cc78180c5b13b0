"""What a rule's check knows, beside the parts of the message that it is given."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from xmltools.settings import Settings
from xmltools.xml.model import Model


@dataclass(frozen=True)
class Context:
    message: Any
    now: datetime | None
    settings: Settings
    is_partial: bool = False
    """Whether the file says that it is partial, so that gaps are expected."""
    is_enumerated: Callable[[type[Model], str], bool] = lambda model, field: False
    """Whether the official schemas list the codes of a field."""
