"""The base of every message model, and the marker that gives a field its place in XML."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from operator import attrgetter
from types import MappingProxyType, NoneType
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from xmltools.errors import InvalidMessage, UsageError
from xmltools.field_errors import field_errors
from xmltools.findings import Finding, Place, error
from xmltools.wording import choices, listed
from xmltools.xml.rules import BAD_VALUE, MISSING_VALUE, UNKNOWN_FIELD
from xmltools.xml.values import Format, Text, Token

Location: TypeAlias = tuple[str | int, ...]
"""The way from a message down to one of its parts: `("transactions", 3, "price")`."""


@dataclass(frozen=True)
class Xml:
    """A path from the model's element: `Qty`, `Iceberg/HiddenQty`, `@Status`, or `.` for its text.

    A leading `/` starts at the element that wraps a transaction, not at its body. A last step of
    `*` stands for any of several models, each under the name that its `_body` gives. `Name+`
    stands for each `Name` after the first, whose own values are plain fields of the model.
    """

    path: str
    absent: object = None
    """What a missing attribute means, for a field that callers must always state."""
    empty: object = None
    """What an empty element means: the schema's default."""
    is_borrowed: bool = False
    """Whether it is known only from a sister format, so an official schema may well lack it."""


class Unread(Exception):
    """Code asked for a value that the file or the sheet did not give, or gave wrongly.

    Such a value is left out of its model, so that the rules can still check the rest in the same
    run. The model never reaches a caller.
    """

    def __init__(self, field: str) -> None:
        super().__init__(field)
        self.field = field


class Model(BaseModel):
    """Frozen. A wrong value raises InvalidMessage, with a finding for each."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, hide_input_in_errors=True
    )

    _body: ClassVar[str] = ""
    """The model's path inside its wrapper, when it is one of several that may be there."""
    _repeats: ClassVar[bool] = False
    """Whether one wrapper may hold several. Each is written back in a wrapper of its own."""
    _json_type: ClassVar[str] = ""
    _is_value: ClassVar[bool] = False
    """Whether it is a small value that messages may share, like a date."""

    if TYPE_CHECKING:
        extra: Mapping[str, str] = {}

    # Hidden from type checkers, which then derive each model's signature from its fields.
    else:

        def __init__(self, /, **values: Any) -> None:
            extra = values.pop("extra", None)
            try:
                super().__init__(**values)
            except ValidationError as invalid:
                findings = list(_findings(invalid, type(self)))
            else:
                if extra:
                    set_extra(self, _accepted(extra))
                return
            # Raised out here, since pydantic's exception would carry secrets along as context.
            raise InvalidMessage(findings)

        @property
        def extra(self) -> Mapping[str, str]:
            """The values that only the official schemas have, by their XML name."""
            return MappingProxyType(self.__pydantic_extra__ or {})

        def model_dump(self, **options: Any) -> dict[str, Any]:
            """The fields as plain dicts, from which `model_validate` makes the model again."""
            _build_serializers(type(self))
            return _with_types(self, super().model_dump(**options))

        def model_dump_json(self, **options: Any) -> str:
            """pydantic's own JSON. `xmltools.to_json` gives the form that can be read back."""
            _build_serializers(type(self))
            return super().model_dump_json(**options)

        def __getattr__(self, name: str) -> Any:
            if name in type(self).__pydantic_fields__:
                raise Unread(name)
            return super().__getattr__(name)

        def __setattr__(self, name: str, value: object) -> None:
            raise UsageError(f"a model is frozen; use model_copy(update={{{name!r}: ...}})")

        @classmethod
        def model_validate(cls, obj: Any, **_: Any) -> Self:
            """A model from a mapping of its fields, checked as by the constructor."""
            if not isinstance(obj, cls | Mapping):
                raise UsageError(f"expected a mapping of fields, not {type(obj).__name__}")
            return obj if isinstance(obj, cls) else cls(**obj)

    def __eq__(self, other: object) -> bool:
        """By value alone. Some versions of pydantic also ask which fields were left to default."""
        return (
            type(other) is type(self)
            and other.__dict__ == self.__dict__
            and other.__pydantic_extra__ == self.__pydantic_extra__
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Faster than pydantic's own, since workers send many models to their parent."""
        return _unpickled, (type(self), self.__dict__, self.__pydantic_extra__)

    def __hash__(self) -> int:
        return hash(frozenset(self.__dict__.items()))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with other values, which are checked as in a new model."""
        return type(self)(**{**self.__dict__, "extra": self.extra, **(update or {})})


def _unpickled(model: type[Model], values: dict[str, Any], extra: dict[str, str] | None) -> Model:
    made = _makers(model)(values)
    if extra:
        set_extra(made, extra)
    return made


def set_extra(model: Model, extra: Mapping[str, str]) -> None:
    """Give a model that is still being made its extra values. `__dict__` holds the fields only."""
    object.__setattr__(model, "__pydantic_extra__", dict(extra) or None)


def _accepted(extra: object) -> dict[str, str]:
    def refused(message: object, name: str = "") -> InvalidMessage:
        return InvalidMessage([error(BAD_VALUE, str(message), Place(field=f"extra{name}"))])

    if not isinstance(extra, Mapping):
        raise refused(f"expected a mapping of XML names to texts, not {type(extra).__name__}")
    texts = {}
    for name, value in extra.items():
        try:
            texts[Token().accept(name)] = Text().accept(value)
        except ValueError as cause:
            raise refused(cause, f".{name}") from None
    return texts


@cache
def _build_serializers(model: type[Model]) -> None:
    """Prepare dumping. pydantic 2.11 cannot dump the parts of a model that it never validated."""
    model.model_rebuild()
    for field in model.model_fields.values():
        for part in _models_in(field.annotation):
            _build_serializers(part)


def _with_types(model: Model, dumped: dict[str, Any]) -> dict[str, Any]:
    """Add what pydantic does not know of: which model each of a choice is, and the extras."""
    for name, value in model.__dict__.items():
        plain = dumped.get(name)
        if plain is None:
            continue
        parts = zip(value, plain, strict=False) if isinstance(value, tuple) else [(value, plain)]
        for part, fields in parts:
            if isinstance(part, Model):
                _with_types(part, fields)
                if members(type(model))[name].is_choice:
                    fields["type"] = part._json_type
    if model.extra:
        dumped["extra"] = dict(model.extra)
    return dumped


def _findings(invalid: ValidationError, model: type[Model]) -> Iterator[Finding]:
    for each in field_errors(invalid):
        place = Place(field=each.field)
        if isinstance(each.cause, InvalidMessage):
            for inner in each.cause.findings:
                yield replace(inner, place=Place(field=f"{each.field}.{inner.place.field}"))
        elif each.is_missing:
            yield error(MISSING_VALUE, f"{model.__name__} needs {each.field}", place)
        elif each.is_unknown:
            advice = choices(each.field, model.model_fields)
            yield error(UNKNOWN_FIELD, f"{model.__name__} has no such field; {advice}", place)
        else:
            yield error(BAD_VALUE, each.text, place)


class OneOf(Format):
    """Any of several models. In JSON, `type` says which."""

    def __init__(self, union: Any) -> None:
        self._models = get_args(union)

    def accept(self, value: Any) -> Any:
        if isinstance(value, self._models):
            return value
        if not isinstance(value, dict):
            names = listed(model.__name__ for model in self._models)
            raise ValueError(f"expected {names}, not {type(value).__name__}")
        for model in self._models:
            if value.get("type") == model._json_type:
                return model(**{name: item for name, item in value.items() if name != "type"})
        raise ValueError(f'"type" must be {listed(model._json_type for model in self._models)}')


@dataclass(frozen=True)
class Member:
    """One field of a model, as the binder sees it."""

    name: str
    xml: Xml
    format: Format | None
    models: tuple[type[Model], ...]
    is_repeated: bool
    is_nullable: bool
    is_required: bool
    default: object

    @property
    def is_choice(self) -> bool:
        return len(self.models) > 1

    @property
    def holds_values(self) -> bool:
        """Whether its models are small values that messages may share."""
        return bool(self.models) and self.models[0]._is_value

    @property
    def is_wrapped(self) -> bool:
        """Whether each of its models is inside an element that they all share."""
        return self.is_choice and not self.xml.path.endswith("*")


@cache
def members(model: type[Model]) -> dict[str, Member]:
    """Describe each field of a model, by its name."""
    found = {}
    for name, field in model.model_fields.items():
        parts = [*field.metadata, *_flattened(field.annotation)]
        found[name] = Member(
            name=name,
            xml=next(part for part in parts if isinstance(part, Xml)),
            format=next((part for part in parts if isinstance(part, Format)), None),
            models=_models_in(field.annotation),
            is_repeated=get_origin(field.annotation) is tuple,
            is_nullable=NoneType in parts,
            is_required=field.is_required(),
            default=field.default,
        )
    return found


def _models_in(annotation: object) -> tuple[type[Model], ...]:
    parts = _flattened(annotation)
    return tuple(part for part in parts if type(part) is type(Model) and issubclass(part, Model))


def _flattened(annotation: object) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _flattened(argument)


_extra_of = attrgetter("__pydantic_extra__")
M = TypeVar("M", bound=Model)


@cache
def _makers(model: type[Model]) -> Callable[[dict[str, Any]], Model]:
    return maker(model)


def maker(model: type[M]) -> Callable[[dict[str, Any]], M]:
    """Give a function that makes a model of values known to be right, at a tenth of the cost.

    A value that could not be read is left out of the dict. Asking for it raises Unread.
    """
    slots = vars(BaseModel)
    set_values = slots["__dict__"].__set__
    set_given = slots["__pydantic_fields_set__"].__set__
    clear_extra = slots["__pydantic_extra__"].__set__
    set_private = slots["__pydantic_private__"].__set__
    new = object.__new__
    names = set(model.model_fields)

    def make(values: dict[str, Any]) -> M:
        made = new(model)
        set_values(made, values)
        set_given(made, names)
        clear_extra(made, None)
        set_private(made, None)
        return made

    return make


@cache
def nested_members(model: type[Model]) -> list[Member]:
    """List the fields that hold parts of the message, not small values."""
    return [each for each in members(model).values() if each.models and not each.holds_values]


def inventory(message: Model) -> dict[type[Model], list[Any]]:
    """List every part of a message by its class, in the order of the document."""
    found: dict[type[Model], list[Any]] = defaultdict(list)
    _gather((message,), found)
    return found


def _gather(models: tuple[Model, ...], found: dict[type[Model], list[Any]]) -> None:
    """Add models and their parts. An inner function would keep the message alive in a cycle."""
    for model in models:
        found[type(model)].append(model)
        for member in nested_members(type(model)):
            if value := model.__dict__.get(member.name):
                _gather(value if member.is_repeated else (value,), found)


def has_extras(parts: Mapping[type[Model], Sequence[Any]]) -> bool:
    """Say whether any part in an inventory has an extra value."""
    return any(any(map(_extra_of, found)) for found in parts.values())


def walk(model: Model, location: Location = ()) -> Iterator[tuple[Location, Model]]:
    """Yield a model and all its parts, each with the way to it."""
    yield location, model
    for member in nested_members(type(model)):
        value = model.__dict__.get(member.name)
        if member.is_repeated:
            for position, item in enumerate(value or ()):
                yield from walk(item, (*location, member.name, position))
        elif value is not None:
            yield from walk(value, (*location, member.name))


def mark_unread(model: Model, *fields: str | None) -> None:
    """Take refused values out of a model. This is the only way in which a model ever changes."""
    for field in fields:
        model.__dict__.pop(field or "", None)


def is_whole(model: Model) -> bool:
    """Say whether every value of the model, and of all that it holds, could be read."""
    values = model.__dict__
    fields = members(type(model))
    if len(values) < len(fields):
        return False
    for member in fields.values():
        value = values[member.name] if member.models else None
        if value and not all(map(is_whole, value if member.is_repeated else (value,))):
            return False
    return True
