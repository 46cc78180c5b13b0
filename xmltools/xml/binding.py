"""Which element is which part of a message, so that a problem found in one is placed in the other.

`reader` makes a binding along with the models. `bind_written` makes one for models that we wrote.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from lxml import etree

from xmltools.findings import Problem
from xmltools.xml.document import Element, local_name
from xmltools.xml.layout import Layout, layout
from xmltools.xml.model import Model, mark_unread, members, nested_members
from xmltools.xml.rules import UNKNOWN_ELEMENT

UNREAD = object()
"""Takes the place of a value that is absent or unreadable, until `drop_unread`."""

Part: TypeAlias = tuple[Model, Element, Layout]


@dataclass(eq=False)
class Binding:
    """A message as models, with the way between each part and its element."""

    message: Model
    prefix: str
    """The message's namespace, as lxml puts it before a name."""
    flat_parts: list[Any]
    """Each model, its element and its layout in turn. Tuples would keep the collector busy."""
    problems: list[Problem] = field(default_factory=list)
    """The texts that could not be read, or are uncertain."""

    def each_part(self) -> Iterator[Part]:
        flat = self.flat_parts
        return zip(flat[::3], flat[1::3], flat[2::3], strict=True)

    @cached_property
    def parts(self) -> dict[int, Part]:
        """By the id of the model."""
        return {id(part[0]): part for part in self.each_part()}

    @cached_property
    def _by_element(self) -> dict[Element, tuple[Model, Layout]]:
        return {element: (model, plan) for model, element, plan in self.each_part()}

    def drop_unread(self) -> list[tuple[Model, str]]:
        """Take out of the models every value that was absent or unreadable, and say which."""
        dropped = [
            (model, name)
            for model, _, _ in self.each_part()
            for name, value in model.__dict__.items()
            if value is UNREAD
        ]
        for model, name in dropped:
            mark_unread(model, name)
        return dropped

    def spot(self, model: Model, field: str | None) -> tuple[Element, str | None]:
        """Find the element and attribute of a field, or the nearest element that exists."""
        _, element, plan = self.parts[id(model)]
        for step in plan.paths.get(field or "", plan.body):
            if step.startswith("@"):
                return element, step[1:]
            child = element.find(self.prefix + step)
            if child is None:
                break
            element = child
        return element, None

    def owner(self, problem: Problem) -> tuple[Model, str | None]:
        """Find the model, and if possible the field, that a problem in the tree is about."""
        element = problem.subject
        steps = [f"@{problem.field}"] if problem.field else []
        if problem.child:
            steps = [problem.child]
            if problem.rule == UNKNOWN_ELEMENT:
                element = next(element.iterancestors(), element)
        while element not in self._by_element:
            steps.insert(0, local_name(element.tag))
            element = element.getparent()
            if element is None:  # It has been set aside.
                return self.message, None
        model, plan = self._by_element[element]
        for name, path in plan.paths.items():
            is_value = members(type(model))[name].holds_values
            if path == tuple(steps[: len(path)] if is_value else steps):
                return model, name
        return model, None


def prefix_of(root: Element) -> str:
    return f"{{{etree.QName(root).namespace}}}"


def bind_written(message: Model, root: Element) -> Binding:
    """Pair a message with the tree of what `writer` made of it."""
    prefix = prefix_of(root)
    parts = _written_parts(message, root, layout(type(message)), prefix)
    return Binding(message, prefix, [item for part in parts for item in part])


def _written_parts(model: Model, element: Element, plan: Layout, prefix: str) -> Iterator[Part]:
    yield model, element, plan
    for member in nested_members(type(model)):
        value = model.__dict__.get(member.name)
        if not value:
            continue
        items: tuple[Model, ...] = value if member.is_repeated else (value,)
        path = "/".join(prefix + step.removesuffix("+") for step in plan.paths[member.name])
        # Counted from the end, since `Name+` leaves the first to the model's own fields.
        children = element.findall(path)[-len(items) :]
        for item, child in zip(items, children, strict=True):
            inner = layout(type(item), wrapped=member.is_wrapped)
            yield from _written_parts(item, child, inner, prefix)
