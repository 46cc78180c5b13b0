"""JSON that differs from the guide: keys with other names, and values that cannot be read."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import AliasChoices, ValidationError

from xmltools.errors import UsageError
from xmltools.omie.messages.account import LoginRefusal
from xmltools.omie.messages.amqp_types import RECEIVED, REQUESTS
from xmltools.omie.messages.base import DISPENSABLE, UNREAD, Message
from xmltools.wording import choices, listed, quoted


class _Field(NamedTuple):
    name: str
    inner: type[Message] | None
    is_map: bool
    is_dispensable: bool


@cache
def _fields(model: type[Message]) -> dict[str, _Field]:
    """Give a model's fields, by each of their JSON names."""
    found: dict[str, _Field] = {}
    for name, field in model.model_fields.items():
        assert isinstance(field.validation_alias, AliasChoices)
        inner = _model_in(field.annotation)
        is_map = get_origin(field.annotation) is dict
        entry = _Field(name, inner, is_map, field.json_schema_extra == DISPENSABLE)
        found |= dict.fromkeys(map(str, field.validation_alias.choices), entry)
    return found


def _model_in(annotation: object) -> type[Message] | None:
    if type(annotation) is type(Message) and issubclass(annotation, Message):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _with_parts(models: Iterable[type[Message]]) -> Iterator[type[Message]]:
    for model in models:
        yield model
        yield from _with_parts(each.inner for each in _fields(model).values() if each.inner)


def check_names(names: Mapping[str, str]) -> None:
    """Refuse a key that no message has, and one name for two fields of a message."""
    models = set(_with_parts([*RECEIVED.values(), *REQUESTS.values(), LoginRefusal]))
    known = {"jws", *(key for model in models for key in _fields(model))}
    if unknown := names.keys() - known:
        ours = min(unknown)
        raise UsageError(f"[omie.names]: no message has {quoted(ours)}; {choices(ours, known)}")
    for fields in map(_fields, models):
        first: dict[str, str] = {}
        for key, field in fields.items():
            theirs = names.get(key, key)
            other = first.setdefault(theirs, key)
            if fields[other].name != field.name:
                both = listed(sorted((other, key)), "and")
                raise UsageError(f"[omie.names]: {both} cannot both be {quoted(theirs)}")


def with_our_names(model: type[Message], data: Any, names: Mapping[str, str]) -> Any:
    """Rename keys, each only in the messages that have it, since others may use the same word."""
    if isinstance(data, list):
        return [with_our_names(model, each, names) for each in data]
    if not isinstance(data, dict):
        return data
    fields = _fields(model)
    result = {}
    ours = {theirs: key for key, theirs in names.items() if key in fields}
    for theirs, value in data.items():
        key = ours.get(theirs, str(theirs))
        if key in result:
            raise ValueError(f"has both {key} and {names[key]}, which [omie.names] makes one")
        field = fields.get(key)
        if field and field.inner:
            if field.is_map and isinstance(value, dict):
                value = {k: with_our_names(field.inner, each, names) for k, each in value.items()}
            else:
                value = with_our_names(field.inner, value, names)
        result[key] = value
    return result


class _Step(NamedTuple):
    """One step on the way to a value."""

    parent: Any
    """A list or a dict."""
    key: Any
    field: _Field | None
    """The field that the key names, if it names one."""


def set_aside(model: type[Message], data: Any, invalid: ValidationError) -> set[str]:
    """Move what is unreadable but dispensable to keys that start with `unread`. Give its names.

    That is an optional value, or else a whole item of the message's `tolerant_lists`.
    """
    values = []
    items = {}
    for problem in invalid.errors(include_url=False, include_input=False):
        steps = list(_steps(model, data, problem["loc"]))
        dispensable = [step for step in steps if step.field and step.field.is_dispensable]
        in_lists = [step for step in steps if isinstance(step.parent, list)]
        if dispensable:
            values.append(dispensable[-1])
        elif in_lists and steps[0].key in model.tolerant_lists:
            item = in_lists[0]
            items[item.key, id(item.parent), steps[0].key] = item.parent
    for parent, key, _ in values:
        if key in parent:
            parent[f"{UNREAD}{key}"] = parent.pop(key)
    # From the end, so that taking out one item does not move the others.
    for (index, _, name), parent in sorted(items.items(), reverse=True):
        data.setdefault(f"{UNREAD}{name}", []).append(parent.pop(index))
    return {step.key for step in values} | {f"an item of {name}" for _, _, name in items}


def _steps(model: type[Message], node: Any, location: Iterable[Any]) -> Iterator[_Step]:
    """Follow one of pydantic's locations through the data, as far as it exists."""
    field = None
    for key in location:
        is_object = isinstance(node, dict) and not (field and field.is_map)
        field = _fields(model).get(key) if is_object else None
        if not isinstance(node, list) and not (isinstance(node, dict) and key in node):
            return
        yield _Step(node, key, field)
        if field:
            if field.inner is None:
                return
            model = field.inner
        node = node[key]
