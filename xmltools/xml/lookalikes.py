"""Whether an unknown element or attribute may be one that we read, under another name.

A new value can be set aside. A renamed one cannot: rows or figures would go missing from a result.
"""

from xmltools.wording import nearest
from xmltools.xml.document import Element, local_name
from xmltools.xml.outline import Content, Declaration

_CLOSE = 0.8
_DEEPEST = 3


def holds_data(declaration: Declaration, depth: int = _DEEPEST) -> bool:
    """Whether it is a record, or has a number, a date or a listed code, unlike a description."""
    content = declaration.content
    if content.value and not content.value.is_free_text:
        return True
    parts = [*content.attributes.values(), *content.children.values()] if depth else []
    is_record = declaration.most > 1 and len(parts) > 1
    return is_record or any(holds_data(part, depth - 1) for part in parts)


def meant_attribute(name: str, element: Element, content: Content) -> str | None:
    """A required one is left out, since its absence is an error already."""
    absent = {
        known.name: known
        for key, known in content.attributes.items()
        if not known.least and key not in element.attrib
    }
    meant = nearest(local_name(name), absent, _CLOSE)
    return meant if meant and holds_data(absent[meant]) else None


def meant_element(unknown: Element, content: Content, present: set[str]) -> str | None:
    """By its name, by what it wraps, or by its parts. `present` are the tags beside it."""
    possible = {
        known.name: known
        for tag, known in content.children.items()
        if known.most > 1 or (tag not in present and (known.is_alternative or not known.least))
    }
    inside = {local_name(each.tag) for each in unknown.iterdescendants()}
    parts = {*map(local_name, unknown.attrib), *(local_name(each.tag) for each in unknown)}
    near = nearest(local_name(unknown.tag), possible, _CLOSE)
    for name, known in possible.items():
        if (name == near or name in inside or _has_parts(known, parts)) and holds_data(known):
            return name
    return None


def _has_parts(declaration: Declaration, names: set[str]) -> bool:
    content = declaration.content
    known = {each.name for each in (*content.attributes.values(), *content.children.values())}
    shared = len(names & known)
    return shared > 1 and shared > len(names) / 2
