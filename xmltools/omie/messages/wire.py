"""Messages to and from JSON bytes, with no float on the way."""

import gzip
import io
import json
import logging
import zlib
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from types import MappingProxyType
from typing import Any, TypeVar

from pydantic import ValidationError

from xmltools import amounts
from xmltools.errors import InvalidMessage, UsageError, refusal
from xmltools.files.rules import BAD_JSON, TOO_LARGE
from xmltools.omie.messages import dialect
from xmltools.omie.messages.base import Message, findings_of
from xmltools.omie.messages.catalog import RECEIVED, REQUESTS
from xmltools.omie.messages.codes import Coded
from xmltools.omie.messages.market import ContractInfo
from xmltools.omie.messages.orders import OrderList
from xmltools.omie.messages.requests import Request
from xmltools.omie.messages.service import ErrorResponse
from xmltools.omie.rules import BAD_GZIP, UNKNOWN_MESSAGE
from xmltools.settings.omie import MAX_MESSAGE_SIZE
from xmltools.wording import choices, quoted

M = TypeVar("M", bound=Message)

_MAX_DEPTH = 100

_log = logging.getLogger(__name__)


class Codec:
    """Reads and writes messages. `names` has OMIE's name for each JSON key that differs."""

    def __init__(
        self, names: Mapping[str, str] | None = None, max_size: int = MAX_MESSAGE_SIZE
    ) -> None:
        self.names, self.max_size = dict(names or {}), max_size
        self._reported: set[tuple[str, str]] = set()
        if self.names:
            dialect.check_names(self.names)

    def encode(self, value: object) -> str:
        """A message, or plain data, as JSON with OMIE's names."""
        return encode(value, self.names)

    def decode(self, message_type: str, body: bytes, *, request: bool = False) -> Message:
        """As the function `decode`."""
        models: Mapping[str, type[Message]] = REQUESTS if request else RECEIVED
        if message_type not in models:
            text = f"{quoted(message_type)} is not a message; {choices(str(message_type), models)}"
            raise refusal(UNKNOWN_MESSAGE, text)
        model, data = models[message_type], parse(message_type, body, self.max_size)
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
        """A model from data with our names. A dispensable value that is unreadable is set aside."""
        moved: set[str] = set()
        while True:
            try:
                message = model.model_validate(data, by_name=False)
                break
            except ValidationError as invalid:
                is_strict = issubclass(model, Request)
                if is_strict or not (more := dialect.set_aside(model, data, invalid)) - moved:
                    raise InvalidMessage(findings_of(invalid, label)[:20]) from None
                moved |= more
        for name in sorted(moved):
            if (label, name) not in self._reported:
                self._reported.add((label, name))
                _log.warning("in %s, %s cannot be read, and is set aside", label, name)
        return message

    def _theirs(self, key: str) -> str:
        return self.names.get(key, key)

    def _in_shape(self, model: type[Message], data: Any) -> Any:
        """The guide leaves open whether a lone contract, or an empty list, has its wrapper."""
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


def decode(
    message_type: str,
    body: bytes,
    *,
    request: bool = False,
    max_size: int = MAX_MESSAGE_SIZE,
    names: Mapping[str, str] | None = None,
) -> Message:
    """A reply or broadcast, or else a `request`, from its AMQP type and its JSON, plain or gzip.

    A refusal comes back as an `ErrorResponse`, whatever the type. `names` is as `[omie.names]`.
    Raises InvalidMessage.
    """
    return Codec(names, max_size).decode(message_type, body, request=request)


def parse(name: str, body: bytes, max_size: int = MAX_MESSAGE_SIZE) -> Any:
    """JSON with a Decimal for each fraction."""
    text = unpacked(name, body, max_size)
    try:
        data = _DECODER.decode(text.decode().removeprefix("\ufeff"))
        if text.count(b"[") + text.count(b"{") > _MAX_DEPTH:
            _check_depth(data)
        return data
    except json.JSONDecodeError as cause:
        problem = f"is not JSON: {cause.msg.lower()}, at character {cause.pos + 1}"
    except UnicodeError:
        problem = "is not UTF-8"
    except RecursionError:
        problem = "is nested more deeply than any message"
    except ValueError as cause:
        problem = str(cause).partition(";")[0]
    raise refusal(BAD_JSON, problem, name)


def _check_depth(data: Any) -> None:
    """An unknown field is kept, so whoever prints it must not run out of stack."""
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(_MAX_DEPTH):
        contents = (each.values() if isinstance(each, dict) else each for each in level)
        level = [part for parts in contents for part in parts if isinstance(part, dict | list)]
    if level:
        raise RecursionError


def unpacked(name: str, body: bytes, max_size: int) -> bytes:
    """The body without its gzip, if it has one."""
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


def encode(value: Any, names: Mapping[str, str] = MappingProxyType({})) -> str:
    """A message under its JSON names, or plain data. What is None is left out."""
    if isinstance(value, Message):
        fields = type(value).model_fields.items()
        value = {field.serialization_alias: getattr(value, name) for name, field in fields}
    if isinstance(value, Mapping):
        given = ((names.get(k, str(k)), v) for k, v in value.items() if v is not None)
        pairs = (f"{json.dumps(key)}:{encode(each, names)}" for key, each in given)
        return f"{{{','.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{','.join(encode(each, names) for each in value)}]"
    if isinstance(value, Decimal):
        return amounts.plain(value)
    if isinstance(value, datetime):
        value = value.isoformat(timespec="milliseconds")
    return json.dumps(value.codes[0] if isinstance(value, Coded) else value)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(result := dict(pairs)) < len(pairs):
        raise ValueError("has a field twice in one object")
    return result


def _fraction(text: str) -> Decimal:
    # Short and without an exponent, it cannot be beyond any limit.
    is_plain = len(text) <= amounts.MAX_DIGITS and "e" not in text and "E" not in text
    return Decimal(text) if is_plain else amounts.exact(text)


_DECODER = json.JSONDecoder(
    parse_float=_fraction, parse_constant=amounts.exact, object_pairs_hook=_without_repeats
)
