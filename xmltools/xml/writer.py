"""The binder, from models to XML.

For each model, `_plan` puts together one function that gives its text. Joining texts takes
less time and memory than building a tree.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

from lxml import etree

from xmltools.cache import Memo
from xmltools.settings import Settings
from xmltools.xml.document import Element
from xmltools.xml.layout import Node, layout
from xmltools.xml.model import Member, Model

_CONTROLS = {code: f"&#{code};" for code in range(0x7F, 0xA0)}
_ESCAPES = (
    str.maketrans(
        {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
        # A parser would turn these into spaces or line feeds.
        | {"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
    )
    | _CONTROLS
)

_Write: TypeAlias = Callable[[dict[str, Any]], str]


def serialize(message: Model, tag: str, namespace: str, encoding: str, settings: Settings) -> bytes:
    """Write a message as a document, which is not validated yet."""
    start = f'<?xml version="1.0" encoding="{encoding}"?>\n<{tag} xmlns="{namespace}"'
    # In one expression, so that no more than two copies of a long text are ever held.
    text = _plan(type(message), tag, 0, settings)(message.__dict__).replace(f"<{tag}", start, 1)
    return text.encode(encoding, "xmlcharrefreplace")


def serialize_tree(root: Element, encoding: str) -> bytes:
    """Write a tree in the same form, once a dialect has changed it."""
    etree.indent(root)
    text = etree.tostring(root, encoding=str).translate(_CONTROLS)
    document = f'<?xml version="1.0" encoding="{encoding}"?>\n{text}\n'
    return document.encode(encoding, "xmlcharrefreplace")


@lru_cache(maxsize=256)
def _plan(
    model: type[Model], tag: str, depth: int, settings: Settings, wrapped: bool = False
) -> _Write:
    return _element(layout(model, wrapped=wrapped).root, tag, depth, settings, is_required=True)


def _renderer(member: Member, settings: Settings, before: str, after: str) -> Callable[[Any], str]:
    assert member.format is not None
    render = member.format.under(settings).render

    def rendered(value: Any) -> str:
        text = None if value is None else render(value)
        return "" if text is None else f"{before}{text.translate(_ESCAPES)}{after}"

    return rendered


def _element(node: Node, tag: str, depth: int, settings: Settings, is_required: bool) -> _Write:
    indent = "  " * depth
    attributes = [
        (member.name, _renderer(member, settings, f' {name}="', '"'))
        for name, member in node.attributes.items()
    ]
    content = node.content
    render_text = _renderer(content, settings, "", "") if content else str
    children = [
        _child(child, name.removesuffix("+"), depth + 1, settings)
        for name, child in node.children.items()
    ]

    def write(values: dict[str, Any]) -> str:
        get = values.get
        head = "".join([render(get(name)) for name, render in attributes]) if attributes else ""
        if content:
            return f"{indent}<{tag}{head}>{render_text(get(content.name))}</{tag}>\n"
        # A plain value has a name, and a cache of its whole element. Any other part is a function.
        inner = "".join([part[get(name)] if name else part(values) for name, part in children])
        if inner:
            return f"{indent}<{tag}{head}>\n{inner}{indent}</{tag}>\n"
        return f"{indent}<{tag}{head}/>\n" if head or is_required else ""

    if is_required or content or not all(child.leaf for child in node.children.values()):
        return write
    names = [name for name, _ in attributes + children]

    def write_if_given(values: dict[str, Any]) -> str:
        for name in names:
            if values.get(name) is not None:
                return write(values)
        return ""

    return write_if_given


def _child(node: Node, tag: str, depth: int, settings: Settings) -> tuple[str, Any]:
    """Give a leaf's field and its texts by value, or else no name and a function of all values."""
    if leaf := node.leaf:
        return leaf.name, Memo(_renderer(leaf, settings, f"{'  ' * depth}<{tag}>", f"</{tag}>\n"))
    if listed := node.listed:
        one = _element(node, tag, depth, settings, is_required=True)
        return "", lambda values: "".join(
            one({listed.name: v}) for v in values.get(listed.name, ())
        )
    member = node.content
    if member is None or not member.models:
        return "", _element(node, tag, depth, settings, node.is_required)
    return "", _models(member, tag, depth, settings)


def _models(member: Member, tag: str, depth: int, settings: Settings) -> _Write:
    def plan(model: type[Model]) -> _Write:
        name = model._body if tag == "*" else tag
        return _plan(model, name, depth, settings, member.is_wrapped)

    plans = Memo(plan)
    shared = Memo(lambda items: plans[member.models[0]](dict(items)))

    def write(values: dict[str, Any]) -> Any:
        value = values.get(member.name)
        if value is None:
            return ""
        if member.is_repeated:
            return "".join([plans[type(item)](item.__dict__) for item in value])
        if value._is_value:
            return shared[tuple(value.__dict__.items())]
        return plans[type(value)](value.__dict__)

    return write
