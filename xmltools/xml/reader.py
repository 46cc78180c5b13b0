"""The binder, from XML to models.

For each model, `_plan` puts together one function that reads it, out of fillers: functions that
each take the values from one element. That is done once, so reading looks up nothing by layout.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

from xmltools.cache import Memo
from xmltools.findings import Problem
from xmltools.settings import Settings
from xmltools.xml.binding import UNREAD, Binding, prefix_of
from xmltools.xml.document import Element, local_name
from xmltools.xml.layout import Node, layout
from xmltools.xml.model import Member, Model, maker, members
from xmltools.xml.rules import BAD_VALUE
from xmltools.xml.values import UncertainValue

_SHARED_VALUES = 20_000
_MANY = 100
_Step: TypeAlias = tuple[str | None, Any]
"""For a child: the field that its text is and the parser, or None and the function to fill with."""
_IGNORED: _Step = None, lambda *_: None


def read_tree(
    root: Element, model: type[Model], settings: Settings, *, is_valid: bool = False
) -> Binding:
    """Make a message of a tree. `is_valid` says that our own schema has accepted the tree."""
    has_regular_rows = is_valid and len(root) > _MANY
    state = _State(root, shapes={} if has_regular_rows else None)
    prefix = prefix_of(root)
    message = _plan(model, prefix, settings)(root, state)
    return Binding(message, prefix, state.made, state.problems)


@dataclass(slots=True)
class _State:
    """What the fillers collect and share while they read one tree."""

    root: Element
    shapes: dict[Node, list[_Step]] | None
    """The result of `shape` for each type of element. None if it is not worth it, or not safe."""
    made: list[Any] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def shape(self, first: Element, steps: Mapping[Any, _Step]) -> list[_Step]:
        """Give the steps for every element of this type that has as many children, or none.

        Asking lxml for each child's name takes a third of the time of reading. It is not needed if
        the children occur once each, in the schema's order, and no other of them is in the file.
        """
        tags = [child.tag for child in first]
        others = steps.keys() - tags
        is_alone = not others or next(self.root.iter(*others), None) is None
        return [steps[tag] for tag in tags] if is_alone and set(tags) <= steps.keys() else []

    def refuse(self, cause: ValueError, element: Element, attribute: str | None) -> object:
        """Note a text that is wrong or uncertain, and give the value to use in its place."""
        name = local_name(element.tag)
        message = f"{attribute} of <{name}>: {cause}" if attribute else f"<{name}>: {cause}"
        if isinstance(cause, UncertainValue):
            problem = Problem(
                element,
                attribute,
                message,
                rule=cause.rule,
                severity=cause.severity,
                is_tolerable=True,
            )
            self.problems.append(problem)
            return cause.value
        self.problems.append(Problem(element, attribute, message, rule=BAD_VALUE))
        return UNREAD


_Read: TypeAlias = Callable[..., Any]
_Fill: TypeAlias = Callable[[Element, dict[str, Any], _State], None]


@lru_cache(maxsize=256)
def _plan(model: type[Model], prefix: str, settings: Settings, wrapped: bool = False) -> _Read:
    if model._is_value:
        return _value_plan(model, prefix, settings)
    plan = layout(model, wrapped=wrapped)
    blank = {name: _when_absent(member) for name, member in members(model).items()}
    repeated = [name for name, member in members(model).items() if member.is_repeated]
    outer = plan.root
    if wrapped:
        # The caller has found the body already, and looking again would cost a tenth more.
        (inner,) = outer.children.values()
        fill_body = _filler(inner, prefix, settings)
        outer = Node(outer.attributes)
    fill = _filler(outer, prefix, settings)
    make = maker(model)

    def read(element: Element, state: _State, body: Element | None = None) -> Any:
        values = blank.copy()
        for name in repeated:
            values[name] = []
        # A wrapper holds only attributes, and mostly has none.
        if not wrapped or element.keys():
            fill(element, values, state)
        if body is not None:
            fill_body(body, values, state)
        for name in repeated:
            values[name] = tuple(values[name])
        made = make(values)
        state.made += made, element, plan
        return made

    return read


def _value_plan(model: type[Model], prefix: str, settings: Settings) -> _Read:
    """Plan a small value such as an interval, of which equal ones are made only once."""
    blank = {name: _when_absent(member) for name, member in members(model).items()}
    fill = _filler(layout(model).root, prefix, settings)
    make = maker(model)
    shared: dict[object, Model] = {}

    def read(element: Element, state: _State) -> object:
        key = (element.text, *element.items())
        made = shared.get(key)
        if made is not None:
            return made
        values = blank.copy()
        problems_before = len(state.problems)
        fill(element, values, state)
        for value in values.values():
            if value is UNREAD:
                return UNREAD
        made = make(values)
        if len(shared) > _SHARED_VALUES:
            shared.clear()
        if len(state.problems) == problems_before:
            shared[key] = made
        return made

    return read


def _when_absent(member: Member) -> Any:
    if member.xml.absent is not None:
        return member.xml.absent
    return None if member.is_nullable else UNREAD


def _parsed(member: Member, settings: Settings) -> Memo:
    assert member.format is not None
    parse = member.format.under(settings).parse
    empty = member.xml.empty
    return Memo((lambda text: parse(text) if text else empty) if empty else parse)


def _filler(node: Node, prefix: str, settings: Settings) -> _Fill:
    if node.content and node.content.is_choice:
        return _choice_filler(node.content, prefix, settings)
    if node.content and node.content.models:
        return _nested_filler(node.content, prefix, settings)
    if node.listed:
        return _list_filler(node.listed, next(iter(node.attributes), None), settings)
    if (options := node.children.get("*")) and options.content:
        return _options_filler(options.content, prefix, settings)
    attributes = {
        name: (member.name, _parsed(member, settings)) for name, member in node.attributes.items()
    }
    content = (node.content.name, _parsed(node.content, settings)) if node.content else None
    steps: dict[Any, _Step] = {}
    for tag, child in node.children.items():
        if child.leaf:
            steps[prefix + tag] = child.leaf.name, _parsed(child.leaf, settings)
        elif tag.endswith("+"):
            first = prefix + tag[:-1]
            steps[first] = None, _first_or_later(steps[first][1], _filler(child, prefix, settings))
        else:
            steps[prefix + tag] = None, _filler(child, prefix, settings)
    find = steps.get
    has_shape = not any(
        child.listed or (child.content and child.content.is_repeated)
        for child in node.children.values()
    )

    def fill(element: Element, values: dict[str, Any], state: _State) -> None:
        if attributes:
            for attribute, text in element.items():
                if attribute in attributes:
                    field, parsed = attributes[attribute]
                    try:
                        values[field] = parsed[text]
                    except ValueError as cause:
                        values[field] = state.refuse(cause, element, attribute)
        if content:
            field, parsed = content
            try:
                values[field] = parsed[element.text or ""]
            except ValueError as cause:
                values[field] = state.refuse(cause, element, None)
        if not steps:
            return
        # A slice is made in half the time that lxml's iterator takes.
        children = element[:]
        if not children:
            return
        shape = None
        if has_shape and state.shapes is not None:
            shape = state.shapes.get(node)
            if shape is None:
                shape = state.shapes[node] = state.shape(element, steps)
        if shape is None or len(shape) != len(children):
            shape = [find(child.tag, _IGNORED) for child in children]
        for child, (name, step) in zip(children, shape):  # noqa: B905 (the check costs time)
            if name is None:
                step(child, values, state)
            else:
                try:
                    values[name] = step[child.text or ""]
                except ValueError as cause:
                    values[name] = state.refuse(cause, child, None)

    return fill


def _first_or_later(first: _Fill, later: _Fill) -> _Fill:
    def fill(element: Element, values: dict[str, Any], state: _State) -> None:
        is_first = next(element.itersiblings(str(element.tag), preceding=True), None) is None
        (first if is_first else later)(element, values, state)

    return fill


def _list_filler(member: Member, attribute: str | None, settings: Settings) -> _Fill:
    parsed = _parsed(member, settings)

    def fill(element: Element, values: dict[str, Any], state: _State) -> None:
        try:
            values[member.name].append(
                parsed[(element.get(attribute) if attribute else element.text) or ""]
            )
        except ValueError as cause:
            if (value := state.refuse(cause, element, attribute)) is not UNREAD:
                values[member.name].append(value)

    return fill


def _options_filler(member: Member, prefix: str, settings: Settings) -> _Fill:
    plans: Any = {prefix + model._body: _plan(model, prefix, settings) for model in member.models}
    name = member.name
    find = plans.get

    def fill(element: Element, values: dict[str, Any], state: _State) -> None:
        add = values[name].append
        for child in element[:]:
            if (read := find(child.tag)) and (made := read(child, state)) is not UNREAD:
                add(made)

    return fill


def _several(model: type[Model], prefix: str, settings: Settings) -> _Read:
    """Read every body in a wrapper, and give each the wrapper's attributes."""
    path = "/".join(prefix + step for step in model._body.split("/"))
    read = _plan(model, prefix, settings)
    fill_outer = _filler(Node(layout(model, wrapped=True).root.attributes), prefix, settings)

    def read_all(wrapper: Element, state: _State) -> list[Model]:
        outer: dict[str, Any] = {}
        fill_outer(wrapper, outer, state)
        found = [read(body, state) for body in wrapper.iterfind(path)]
        for made in found:
            made.__dict__.update(outer)
        return found

    return read_all


def _choice_filler(member: Member, prefix: str, settings: Settings) -> _Fill:
    """Fill from a wrapper, such as `Transaction`, that holds one of several models."""
    name = member.name
    single = {}
    several = {}
    for model in member.models:
        tag = prefix + model._body.partition("/")[0]
        if model._repeats:
            several[tag] = _several(model, prefix, settings)
        else:
            single[tag] = model

    def plan(tag: str) -> _Read | None:
        return _plan(single[tag], prefix, settings, True) if tag in single else None

    plans = Memo(plan)

    def fill(element: Element, values: dict[str, Any], state: _State) -> None:
        for body in element[:]:
            if read := plans[body.tag]:
                values[name].append(read(element, state, body))
                return
            if read_all := several.get(str(body.tag)):
                values[name] += read_all(element, state)
                return

    return fill


def _nested_filler(member: Member, prefix: str, settings: Settings) -> _Fill:
    name = member.name
    is_repeated = member.is_repeated
    read = _plan(member.models[0], prefix, settings)

    def fill(element: Element, values: dict[str, Any], state: _State) -> None:
        if is_repeated:
            values[name].append(read(element, state))
        else:
            values[name] = read(element, state)

    return fill
