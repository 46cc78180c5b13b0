"""The binder, from XML to models."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

from lxml import etree

from xmltools.cache import Memo
from xmltools.findings import Problem
from xmltools.settings import Settings
from xmltools.xml.document import Element, local_name
from xmltools.xml.layout import Layout, Node, layout
from xmltools.xml.model import Member, Model, maker, mark_unread, members
from xmltools.xml.rules import BAD_VALUE, UNKNOWN_ELEMENT
from xmltools.xml.values import UncertainValue

_UNREAD = object()
_SHARED_VALUES = 20_000
_MANY = 100
_Step: TypeAlias = tuple[str | None, Any]
"""For a child: the field that its text is and the parser, or None and the function to fill with."""
_IGNORED: _Step = None, lambda *_: None


class Reading:
    """A message as models, with the way between each part and its element."""

    def __init__(
        self, root: Element, model: type[Model], settings: Settings, *, is_valid: bool = False
    ) -> None:
        """`is_valid` says that our own schema has accepted the tree."""
        self.problems: list[Problem] = []
        self.made: list[Any] = []
        """Each model, its element and its layout in turn. Tuples would keep the collector busy."""
        self.shapes: dict[Node, list[_Step]] | None = (
            {} if is_valid and root[_MANY : _MANY + 1] else None
        )
        self._root, self._prefix = root, f"{{{etree.QName(root).namespace}}}"
        self.message = _plan(model, self._prefix, settings)(root, self)

    @cached_property
    def parts(self) -> dict[int, tuple[Model, Element, Layout]]:
        """By the id of the model."""
        each = iter(self.made)
        return {id(part[0]): part for part in zip(each, each, each, strict=True)}

    def shape(self, first: Element, steps: Mapping[Any, _Step]) -> list[_Step]:
        """The steps for every element of this type that has as many children, or none.

        Asking lxml for each child's name takes a third of the time of reading. It is not needed if
        the children stand once each, in the schema's order, and no other of them is in the file.
        """
        tags = [child.tag for child in first]
        others = steps.keys() - tags
        is_alone = not others or next(self._root.iter(*others), None) is None
        return [steps[tag] for tag in tags] if is_alone and set(tags) <= steps.keys() else []

    def refuse(self, cause: ValueError, element: Element, attribute: str | None) -> object:
        """Note a text that is wrong or uncertain, and give what stands in for it."""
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
        return _UNREAD

    def drop_unread(self) -> list[tuple[Model, str]]:
        """Take out of the models every value that was absent or unreadable, and say which."""
        dropped = [
            (model, name)
            for model, _, _ in self.parts.values()
            for name, value in model.__dict__.items()
            if value is _UNREAD
        ]
        for model, name in dropped:
            mark_unread(model, name)
        return dropped

    def spot(self, model: Model, field: str | None) -> tuple[Element, str | None]:
        """The element and attribute of a field, or the nearest element that exists."""
        _, element, plan = self.parts[id(model)]
        for step in plan.paths.get(field or "", plan.body):
            if step.startswith("@"):
                return element, step[1:]
            child = element.find(self._prefix + step)
            if child is None:
                break
            element = child
        return element, None

    def owner(self, problem: Problem) -> tuple[Model, str | None]:
        """The model, and if possible the field, that a problem is about."""
        element = problem.subject
        steps = [f"@{problem.field}"] if problem.field else []
        if problem.child:
            steps = [problem.child]
            if problem.rule == UNKNOWN_ELEMENT:
                element = next(element.iterancestors(), element)
        while element not in self._by_element:
            steps.insert(0, local_name(element.tag))
            if (parent := element.getparent()) is None:  # It has been set aside.
                return self.message, None
            element = parent
        model, plan = self._by_element[element]
        for name, path in plan.paths.items():
            member = members(type(model))[name]
            is_value = member.models and member.models[0]._is_value
            if path == tuple(steps[: len(path)] if is_value else steps):
                return model, name
        return model, None

    @cached_property
    def _by_element(self) -> dict[Element, tuple[Model, Layout]]:
        return {element: (model, plan) for model, element, plan in self.parts.values()}


_Read: TypeAlias = Callable[..., Any]
_Fill: TypeAlias = Callable[[Element, dict[str, Any], Reading], None]


@lru_cache(maxsize=256)
def _plan(model: type[Model], prefix: str, settings: Settings, wrapped: bool = False) -> _Read:
    plan = layout(model, wrapped=wrapped)
    blank = {name: _when_absent(member) for name, member in members(model).items()}
    repeated = [name for name, member in members(model).items() if member.is_repeated]
    outer = plan.root
    if wrapped:
        # The caller has found the body already, and looking again would cost a tenth more.
        (inner,) = outer.children.values()
        outer, fill_body = Node(outer.attributes), _filler(inner, prefix, settings)
    fill, make = _filler(outer, prefix, settings), maker(model)

    def read(element: Element, reading: Reading, body: Element | None = None) -> Any:
        values = blank.copy()
        for name in repeated:
            values[name] = []
        # A wrapper holds only attributes, and mostly has none.
        if not wrapped or element.keys():
            fill(element, values, reading)
        if body is not None:
            fill_body(body, values, reading)
        for name in repeated:
            values[name] = tuple(values[name])
        made = make(values)
        reading.made += made, element, plan
        return made

    shared: dict[object, Model] = {}

    def read_value(element: Element, reading: Reading) -> object:
        key = (element.text, *element.keys(), *element.values())
        if (made := shared.get(key)) is None:
            values, known = blank.copy(), len(reading.problems)
            fill(element, values, reading)
            for value in values.values():
                if value is _UNREAD:
                    return _UNREAD
            made = make(values)
            if len(shared) > _SHARED_VALUES:
                shared.clear()
            if len(reading.problems) == known:
                shared[key] = made
        return made

    return read_value if model._is_value else read


def _when_absent(member: Member) -> Any:
    if member.xml.absent is not None:
        return member.xml.absent
    return None if member.is_nullable else _UNREAD


def _parsed(member: Member, settings: Settings) -> Memo:
    assert member.format is not None
    parse, empty = member.format.under(settings).parse, member.xml.empty
    return Memo((lambda text: parse(text) if text else empty) if empty else parse)


def _filler(node: Node, prefix: str, settings: Settings) -> _Fill:
    if node.content and node.content.models:
        return _nested_filler(node.content, prefix, settings)
    if node.listed:
        return _list_filler(node.listed, next(iter(node.attributes), None), settings)
    if (options := node.children.get("*")) and options.content:
        return _options_filler(options.content, prefix, settings)
    texts: list[tuple[str | None, Member, Memo]] = [
        (name, member, _parsed(member, settings)) for name, member in node.attributes.items()
    ]
    if node.content:
        texts.append((None, node.content, _parsed(node.content, settings)))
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

    def fill(element: Element, values: dict[str, Any], reading: Reading) -> None:
        for attribute, member, parsed in texts:
            try:
                text = element.get(attribute) if attribute else element.text or ""
                if text is not None:
                    values[member.name] = parsed[text]
            except ValueError as cause:
                values[member.name] = reading.refuse(cause, element, attribute)
        if not steps:
            return
        # A slice is made in half the time that lxml's iterator takes.
        children, shape = element[:], None
        if (
            has_shape
            and (shapes := reading.shapes) is not None
            and (shape := shapes.get(node)) is None
        ):
            shape = shapes[node] = reading.shape(element, steps)
        if shape is None or len(shape) != len(children):
            shape = [find(child.tag, _IGNORED) for child in children]
        for child, (name, step) in zip(children, shape):  # noqa: B905 (the check costs time)
            if name is None:
                step(child, values, reading)
            else:
                try:
                    values[name] = step[child.text or ""]
                except ValueError as cause:
                    values[name] = reading.refuse(cause, child, None)

    return fill


def _first_or_later(first: _Fill, later: _Fill) -> _Fill:
    def fill(element: Element, values: dict[str, Any], reading: Reading) -> None:
        is_first = next(element.itersiblings(str(element.tag), preceding=True), None) is None
        (first if is_first else later)(element, values, reading)

    return fill


def _list_filler(member: Member, attribute: str | None, settings: Settings) -> _Fill:
    parsed = _parsed(member, settings)

    def fill(element: Element, values: dict[str, Any], reading: Reading) -> None:
        try:
            values[member.name].append(
                parsed[(element.get(attribute) if attribute else element.text) or ""]
            )
        except ValueError as cause:
            if (value := reading.refuse(cause, element, attribute)) is not _UNREAD:
                values[member.name].append(value)

    return fill


def _options_filler(member: Member, prefix: str, settings: Settings) -> _Fill:
    plans: Any = {prefix + model._body: _plan(model, prefix, settings) for model in member.models}
    name, find = member.name, plans.get

    def fill(element: Element, values: dict[str, Any], reading: Reading) -> None:
        add = values[name].append
        for child in element[:]:
            if (read := find(child.tag)) and (made := read(child, reading)) is not _UNREAD:
                add(made)

    return fill


def _several(model: type[Model], prefix: str, settings: Settings) -> _Read:
    """Reads every body in a wrapper, and gives each the wrapper's attributes."""
    path = "/".join(prefix + step for step in model._body.split("/"))
    read = _plan(model, prefix, settings)
    fill_outer = _filler(Node(layout(model, wrapped=True).root.attributes), prefix, settings)

    def read_all(wrapper: Element, reading: Reading) -> list[Model]:
        outer: dict[str, Any] = {}
        fill_outer(wrapper, outer, reading)
        found = [read(body, reading) for body in wrapper.iterfind(path)]
        for made in found:
            made.__dict__.update(outer)
        return found

    return read_all


def _nested_filler(member: Member, prefix: str, settings: Settings) -> _Fill:
    name, is_repeated = member.name, member.is_repeated
    if member.is_choice:
        by_tag = {prefix + model._body.partition("/")[0]: model for model in member.models}
        several = {tag: _several(m, prefix, settings) for tag, m in by_tag.items() if m._repeats}
        by_tag = {tag: model for tag, model in by_tag.items() if tag not in several}
        plans = Memo(lambda tag: tag in by_tag and _plan(by_tag[tag], prefix, settings, True))

        def fill_choice(element: Element, values: dict[str, Any], reading: Reading) -> None:
            for body in element[:]:
                if read := plans[body.tag]:
                    values[name].append(read(element, reading, body))
                    return
                if read_all := several.get(str(body.tag)):
                    values[name] += read_all(element, reading)
                    return

        return fill_choice
    read = _plan(member.models[0], prefix, settings)

    def fill(element: Element, values: dict[str, Any], reading: Reading) -> None:
        if is_repeated:
            values[name].append(read(element, reading))
        else:
            values[name] = read(element, reading)

    return fill
