"""What every message is made of: exact numbers, instants with a zone, and codes."""

import re
from datetime import datetime
from decimal import Decimal
from enum import IntEnum
from functools import lru_cache
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
)

from xmltools import amounts, periods
from xmltools.field_errors import field_errors
from xmltools.findings import Finding, Place, error
from xmltools.wording import quoted
from xmltools.xml.rules import BAD_VALUE

T = TypeVar("T")

UNREAD = "unread "
"""In `Message.unknown`, it comes before the name of a value that could not be read."""
DISPENSABLE: dict[str, Any] = {"is_dispensable": True}

_WHOLE = re.compile(r"\s*-?[0-9]{1,30}\s*")


class Message(BaseModel):
    """The base of every message to or from OMIE. It is frozen."""

    model_config = ConfigDict(frozen=True, extra="allow", validate_by_name=True)

    list_name: ClassVar[str | None] = None
    """In a message that is one list: its JSON name. The list may then come bare, or not at all."""
    tolerant_lists: ClassVar[tuple[str, ...]] = ()
    """The JSON names of the lists in which one unreadable item does not spoil the others."""

    @property
    def unknown(self) -> dict[str, Any]:
        """As they came: the fields that the guide does not list, and each `unread NAME`."""
        return dict(self.__pydantic_extra__ or {})

    def __eq__(self, other: object) -> bool:
        """By value alone. Some versions of pydantic also ask which fields were left to default."""
        if not isinstance(other, Message) or type(other) is not type(self):
            return NotImplemented
        return (self.__dict__, self.unknown) == (other.__dict__, other.unknown)

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))

    @model_serializer(mode="wrap")
    def _dump(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """An unknown field may have the name of one of ours, which then takes its JSON name."""
        data: dict[str, Any] = dump(self)
        fields = type(self).model_fields
        for name in self.unknown.keys() & fields.keys():
            data.setdefault(str(fields[name].serialization_alias), self.__dict__[name])
        return data


def unread(message: Message) -> list[str]:
    """List the JSON names of the message's values that could not be read."""
    return [key.removeprefix(UNREAD) for key in message.unknown if key.startswith(UNREAD)]


def unread_items(message: Message, name: str) -> list[dict[str, Any]]:
    """List the unreadable items of one of its `tolerant_lists`. A non-object gives `{}`."""
    items = message.unknown.get(f"{UNREAD}{name}", ())
    return [dict(each) if isinstance(each, dict) else {} for each in items]


def named(*spellings: str, default: Any = ..., **more: Any) -> Any:
    """Declare a field by its JSON name. Every spelling is read, and the first is written."""
    return Field(
        default, validation_alias=AliasChoices(*spellings), serialization_alias=spellings[0], **more
    )


def optional(*spellings: str, default: Any = None) -> Any:
    """Declare a field that may be absent, and that is set aside if it cannot be read."""
    return named(*spellings, default=default, json_schema_extra=DISPENSABLE)


def exact_or_absent(*spellings: str) -> Any:
    """Declare a field whose absence has a meaning, so an unreadable value is an error."""
    return named(*spellings, default=None)


def findings_of(invalid: ValidationError, message: str | None = None) -> list[Finding]:
    """Give a finding for each wrong field. `message` is the AMQP type, which goes in its place."""
    return [
        error(BAD_VALUE, each.text, Place(message, field=each.field or None))
        for each in field_errors(invalid)
    ]


def _whole(value: Any) -> int | None:
    if type(value) is int or value is None:
        return value
    if value == "":
        return None
    is_text = isinstance(value, str) and _WHOLE.fullmatch(value)
    if (
        is_text
        or isinstance(value, IntEnum)
        or (isinstance(value, Decimal) and value == value.to_integral_value())
    ):
        return int(value)
    raise ValueError(f"{quoted(value)} is not a whole number")


def _number(value: Any) -> Decimal | None:
    if type(value) is Decimal and abs(value.adjusted()) <= amounts.MAX_DIGITS:
        return value
    return None if value is None or value == "" else amounts.exact(value)


def _instant(value: Any) -> datetime | None:
    return _cached_instant(value) if type(value) is str else _read_instant(value)


def _read_instant(value: Any) -> datetime | None:
    if value is None or value == "":
        return None
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError(f"{quoted(value)} is not a time such as 2027-04-02T15:30+02:00") from None
    return periods.aware(moment)


# Each broadcast repeats its contract's four times.
_cached_instant = lru_cache(maxsize=2048)(_read_instant)


def _text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _code(value: Any) -> Any:
    return value.strip() or None if isinstance(value, str) else _text(value)


Whole = Annotated[int, BeforeValidator(_whole)]
Number = Annotated[Decimal, BeforeValidator(_number)]
Instant = Annotated[datetime, BeforeValidator(_instant)]
Code = Annotated[str, BeforeValidator(_code)]
"""An identifier, which OMIE may pad with spaces."""
# OMIE leaves a value out in three ways: no field, null, or empty text.
MaybeWhole = Annotated[int | None, BeforeValidator(_whole)]
MaybeNumber = Annotated[Decimal | None, BeforeValidator(_number)]
MaybeInstant = Annotated[datetime | None, BeforeValidator(_instant)]
MaybeCode = Annotated[str | None, BeforeValidator(_code)]
MaybeText = Annotated[str | None, BeforeValidator(_text)]
Many = Annotated[tuple[T, ...], BeforeValidator(lambda items: () if items is None else items)]
