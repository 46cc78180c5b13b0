"""Messages to and from JSON bytes, with no float on the way."""

import gzip
import io
import logging
import zlib
from collections.abc import Mapping
from datetime import datetime
from types import MappingProxyType
from typing import Any, TypeVar

from pydantic import ValidationError

from xmltools import strict_json
from xmltools.errors import InvalidMessage, UsageError, refusal
from xmltools.files.rules import BAD_JSON, TOO_LARGE
from xmltools.omie.messages import dialect
from xmltools.omie.messages.amqp_types import RECEIVED, REQUESTS
from xmltools.omie.messages.base import Message, findings_of
from xmltools.omie.messages.codes import Coded
from xmltools.omie.messages.market import ContractInfo
from xmltools.omie.messages.orders import OrderList
from xmltools.omie.messages.requests import Request
from xmltools.omie.messages.service import ErrorResponse
from xmltools.omie.rules import BAD_GZIP, UNKNOWN_MESSAGE
from xmltools.settings.omie import MAX_MESSAGE_SIZE
from xmltools.wording import choices, quoted

M = TypeVar("M", bound=Message)

_MOST_FINDINGS = 20

_log = logging.getLogger(__name__)


class Codec:
    """Reads and writes messages. `names` has OMIE's name for each JSON key that differs."""

    def __init__(
        self, names: Mapping[str, str] | None = None, max_size: int = MAX_MESSAGE_SIZE
    ) -> None:
        self.names = dict(names or {})
        self.max_size = max_size
        self._reported: set[tuple[str, str]] = set()
        if self.names:
            dialect.check_names(self.names)

    def encode(self, value: object) -> str:
        """Write a message, or plain data, as JSON with OMIE's names."""
        return encode(value, self.names)

    def decode(self, message_type: str, body: bytes, *, request: bool = False) -> Message:
        """Read a reply or broadcast, or else a `request`. Raises InvalidMessage."""
        models: Mapping[str, type[Message]] = REQUESTS if request else RECEIVED
        if message_type not in models:
            text = f"{quoted(message_type)} is not a message; {choices(str(message_type), models)}"
            raise refusal(UNKNOWN_MESSAGE, text)
        model = models[message_type]
        data = parse(message_type, body, self.max_size)
        if not request and isinstance(data, dict) and data.get(self._theirs("errorCode")):
            model = ErrorResponse
        data = self._in_shape(model, data)
        if self.names:
            try:
                data = dialect.with_our_names(model, data, self.names)
            except ValueError as cause:
                raise refusal(BAD_JSON, str(cause), message_type) from None
        return self.validate(model, data, message_type)

    def validate(self, model: type[M], data: Any, label: str) -> M:
        """Make a model of data with our names, and set aside what is unreadable but dispensable."""
        set_aside: set[str] = set()
        while True:
            try:
                message = model.model_validate(data, by_name=False)
                break
            except ValidationError as invalid:
                is_strict = issubclass(model, Request)
                more = set() if is_strict else dialect.set_aside(model, data, invalid)
                if more <= set_aside:
                    raise InvalidMessage(findings_of(invalid, label)[:_MOST_FINDINGS]) from None
                set_aside |= more
        for name in sorted(set_aside):
            if (label, name) not in self._reported:
                self._reported.add((label, name))
                _log.warning("in %s, %s cannot be read, and is skipped", label, name)
        return message

    def _theirs(self, key: str) -> str:
        return self.names.get(key, key)

    def _in_shape(self, model: type[Message], data: Any) -> Any:
        """Wrap a lone contract or a bare list. The guide leaves open whether OMIE does."""
        theirs = self._theirs
        if model.list_name and (isinstance(data, list) or data == {}):
            return {theirs(model.list_name): data or []}
        if model is OrderList and data in ({}, {theirs("orders"): []}, {theirs("orders"): None}):
            return {theirs("orders"): {}}
        if (
            isinstance(data, dict)
            and theirs("contractID") in data
            and issubclass(model, ContractInfo)
        ):
            return {theirs("contractList"): [data]}
        return data


def decode(message_type: str, body: bytes) -> Message:
    """Read a reply or broadcast from its AMQP type and its JSON, plain or gzip.

    A refusal comes back as an `ErrorResponse`, whatever the type. Raises InvalidMessage.
    """
    return Codec().decode(message_type, body)


def parse(name: str, body: bytes, max_size: int = MAX_MESSAGE_SIZE) -> Any:
    """Read a body as plain data. Raises InvalidMessage, with `name` as the place."""
    try:
        return strict_json.loads(unpacked(name, body, max_size))
    except strict_json.BadJson as cause:
        where = f", at character {cause.position}" if cause.position else ""
        raise refusal(BAD_JSON, f"{cause}{where}", name) from None


def unpacked(name: str, body: bytes, max_size: int) -> bytes:
    """Give the body without its gzip, if it has one."""
    if not isinstance(body, bytes):
        raise UsageError(f"a message's body is bytes, not {type(body).__name__}")
    if body.startswith(b"\x1f\x8b") and len(body) <= max_size:
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
                body = file.read(max_size + 1)
        except (OSError, EOFError, zlib.error):
            raise refusal(BAD_GZIP, "is a damaged gzip body", name) from None
    if len(body) > max_size:
        text = f"is larger than {max_size:,} bytes; max_message_size in [omie] raises the limit"
        raise refusal(TOO_LARGE, text, name)
    return body


def encode(value: object, names: Mapping[str, str] = MappingProxyType({})) -> str:
    """Write a message under its JSON names, or plain data. What is None is left out."""
    return strict_json.dumps_with_numbers(_to_data(value, names))


def _to_data(value: object, names: Mapping[str, str]) -> object:
    if isinstance(value, Message):
        fields = type(value).model_fields.items()
        value = {field.serialization_alias: getattr(value, name) for name, field in fields}
    if isinstance(value, Mapping):
        return {
            names.get(key, str(key)): _to_data(item, names)
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, list | tuple):
        return [_to_data(item, names) for item in value]
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    return value.codes[0] if isinstance(value, Coded) else value
