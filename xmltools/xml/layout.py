"""The tree of XML names that a model's fields make, worked out once for each class."""

from dataclasses import dataclass, field
from functools import cache

from xmltools.xml.model import Member, Model, members


@dataclass(eq=False)
class Node:
    attributes: dict[str, Member] = field(default_factory=dict)
    children: dict[str, "Node"] = field(default_factory=dict)
    content: Member | None = None
    """The field that holds this element's text, or the model that this element is."""
    is_required: bool = False

    @property
    def leaf(self) -> Member | None:
        """The field, if the element is nothing but its text."""
        if self.content is None or self.content.models or self.attributes or self.listed:
            return None
        return self.content

    @property
    def listed(self) -> Member | None:
        """The field, if the element occurs once for each of its plain values."""
        fields = (self.content, *self.attributes.values())
        return next((f for f in fields if f and f.is_repeated and not f.models), None)


@dataclass(eq=False)
class Layout:
    root: Node = field(default_factory=Node)
    paths: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Each field's steps from the root. The last may be an `@attribute`."""
    body: tuple[str, ...] = ()


@cache
def layout(model: type[Model], *, wrapped: bool = False) -> Layout:
    """Lay out a model. `wrapped` starts at the element around its body, such as `Transaction`."""
    result = Layout(body=tuple(model._body.split("/")) if wrapped else ())
    for member in members(model).values():
        own = tuple(step for step in member.xml.path.split("/") if step not in ("", "."))
        steps = own if member.xml.path.startswith("/") else result.body + own
        result.paths[member.name] = steps
        node = result.root
        for depth, step in enumerate(steps):
            if step.startswith("@"):
                node.attributes[step[1:]] = member
                break
            node = node.children.setdefault(step, Node())
            node.is_required |= member.is_required or depth < len(result.body)
        else:
            node.content = member
    return result
