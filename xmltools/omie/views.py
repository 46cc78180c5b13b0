"""Messages and events as JSON, for the commands `ask`, `watch` and `read`."""

import json
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import SecretStr

from xmltools import amounts
from xmltools.net.trace import TraceRecord
from xmltools.omie.live.feed import Event
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.wire import Codec
from xmltools.settings import Settings


def to_data(value: Any) -> Any:
    """Convert a value to what `json` can write, with our field names and decimals as text."""
    if isinstance(value, Message):
        fields = dict(value.__dict__)
        if value.unknown:
            fields["unknown"] = value.unknown
        return to_data(fields)
    if isinstance(value, Mapping):
        return {str(key): to_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [to_data(each) for each in value]
    if isinstance(value, SecretStr):
        return "***"
    if isinstance(value, Decimal):
        return amounts.plain(value)
    return value.isoformat() if isinstance(value, date) else value


def json_line(event: Event) -> str:
    """Write an event on one line."""
    content = {"message": event.message} if event.message else {"text": event.text}
    return json.dumps(to_data({"type": event.type, "received": event.received} | content))


def from_trace(record: TraceRecord, settings: Settings) -> Any:
    """Read a traced message as the client would with these settings."""
    codec = Codec(settings.omie.names, settings.omie.max_message_size)
    return to_data(codec.decode(record.name, record.body, request=record.direction == "request"))
