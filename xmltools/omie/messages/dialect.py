"""JSON that differs from the guide: keys with other names, and values that cannot be read."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import AliasChoices, ValidationError

from xmltools.errors import UsageError
from xmltools.omie.messages.account import LoginRefusal
from xmltools.omie.messages.base import DISPENSABLE, UNREAD, Message
from xmltools.omie.messages.catalog import RECEIVED, REQUESTS
from xmltools.wording import choices, listed, quoted


class _Field(NamedTuple):
    name: str
    inner: type[Message] | None
    is_map: bool
    is_dispensable: bool


@cache
def _fields(model: type[Message]) -> dict[str, _Field]:
    """By each of their JSON names."""
    found: dict[str, _Field] = {}
    for name, field in model.model_fields.items():
        assert isinstance(field.validation_alias, AliasChoices)
        inner, is_map = _model_in(field.annotation), get_origin(field.annotation) is dict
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
    for ours in sorted(names.keys() - known):
        raise UsageError(f"[omie.names]: no message has {quoted(ours)}; {choices(ours, known)}")
    for fields in map(_fields, models):
        first: dict[str, str] = {}
        for key, field in fields.items():
            other = first.setdefault(theirs := names.get(key, key), key)
            if fields[other].name != field.name:
                both = listed(sorted((other, key)), "and")
                raise UsageError(f"[omie.names]: {both} cannot both be {quoted(theirs)}")


def with_our_names(model: type[Message], data: Any, names: Mapping[str, str]) -> Any:
    """A key is renamed only in the messages that have it, since others may use the same word."""
    if isinstance(data, list):
        return [with_our_names(model, each, names) for each in data]
    if not isinstance(data, dict):
        return data
    fields, result = _fields(model), {}
    ours = {theirs: key for key, theirs in names.items() if key in fields}
    for theirs, value in data.items():
        if (key := ours.get(theirs, str(theirs))) in result:
            raise ValueError(f"has both {key} and {names[key]}, which [omie.names] makes one")
        if (field := fields.get(key)) and field.inner:
            if field.is_map and isinstance(value, dict):
                value = {k: with_our_names(field.inner, each, names) for k, each in value.items()}
            else:
                value = with_our_names(field.inner, value, names)
        result[key] = value
    return result


def set_aside(model: type[Message], data: Any, invalid: ValidationError) -> set[str]:
    """Move what is unreadable but dispensable to keys that start with `unread`. Gives its names.

    That is an optional value, or else a whole item of the message's `tolerant_lists`.
    """
    values, items = [], {}
    for problem in invalid.errors(include_url=False, include_input=False):
        steps = list(_steps(model, data, problem["loc"]))
        if dispensable := [step for step in steps if step[2] and step[2].is_dispensable]:
            values.append(dispensable[-1])
        elif steps and (name := steps[0][1]) in model.tolerant_lists:
            for parent, index, _ in [each for each in steps if isinstance(each[0], list)][:1]:
                items[index, id(parent), name] = parent
    for parent, key, _ in values:
        if key in parent:
            parent[f"{UNREAD}{key}"] = parent.pop(key)
    for (index, _, name), parent in sorted(items.items(), reverse=True):
        data.setdefault(f"{UNREAD}{name}", []).append(parent.pop(index))
    return {key for _, key, _ in values} | {f"an item of {name}" for _, _, name in items}


def _steps(
    model: type[Message], node: Any, location: Iterable[Any]
) -> Iterator[tuple[Any, Any, _Field | None]]:
    """The way to a value: each list or dict, the key in it, and the field if the key names one."""
    field = None
    for key in location:
        is_object = isinstance(node, dict) and not (field and field.is_map)
        field = _fields(model).get(key) if is_object else None
        if not isinstance(node, list) and not (isinstance(node, dict) and key in node):
            return
        yield node, key, field
        if field and not field.inner:
            return
        model, node = (field and field.inner) or model, node[key]
