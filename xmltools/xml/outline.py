"""What a set of XSDs declares, read with lxml alone, to explain errors and describe fields.

libxml2 decides what is valid. A construct that is not outlined here is simply not explained.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from pathlib import Path

from lxml import etree

from xmltools.wording import listed
from xmltools.xml.document import Element, local_name

XS = "{http://www.w3.org/2001/XMLSchema}"

_GROUPS = (f"{XS}sequence", f"{XS}choice", f"{XS}all")
_WHOLE_NUMBER = "a whole number"
_BUILT_IN = {
    "date": "a date that exists, written as 2027-04-03",
    "dateTime": "a date and time, written as 2027-04-03T09:30:00+02:00",
    "time": "a time of day, written as 09:30:00Z",
    "int": f"{_WHOLE_NUMBER} of at most 9 digits",
    "long": f"{_WHOLE_NUMBER} of at most 18 digits",
    "integer": _WHOLE_NUMBER,
    "decimal": "a number with a decimal point",
    "string": "text",
    "token": "text",
}
_FACETS = {
    "length": "exactly {} characters",
    "minLength": "a length of at least {}",
    "maxLength": "at most {} characters",
    "minInclusive": "at least {}",
    "maxInclusive": "at most {}",
    "minExclusive": "above {}",
    "maxExclusive": "below {}",
    "fractionDigits": "at most {} decimals",
    "totalDigits": "at most {} digits",
}


@dataclass(eq=False)
class ValueType:
    base: str
    """The built-in type that it is derived from."""
    restrictions: tuple[list[tuple[str, str]], ...] = ()
    """The facets of each step of the derivation, nearest the base first."""
    doc: str = ""
    source: str = ""

    def facet(self, name: str) -> list[str]:
        for facets in reversed(self.restrictions):
            if values := [value for facet, value in facets if facet == name]:
                return values
        return []

    @property
    def facets(self) -> set[tuple[str, str]]:
        return {facet for step in self.restrictions for facet in step}

    @property
    def is_free_text(self) -> bool:
        """Whether it takes words, unlike a number, a date or a code from a list."""
        return not self.violations("a b")

    @property
    def allowed(self) -> str:
        if codes := self.facet("enumeration"):
            return listed(codes)
        if self.doc:
            return self.doc[0].lower() + self.doc[1:].partition(". ")[0].removesuffix(".")
        parts = [_BUILT_IN.get(self.base, f"a value of type {self.base}")]
        parts += [
            text.format(bound) for name, text in _FACETS.items() for bound in self.facet(name)
        ]
        if self.facet("pattern"):
            parts.append(f"in the form set at {self.source}")
        return ", ".join(parts)

    def violations(self, text: str) -> set[str]:
        """libxml2's names for what is wrong with one value."""
        holder = etree.Element("value")
        holder.text = text
        self._probe.validate(holder)
        return {entry.type_name for entry in self._probe.error_log}

    @cached_property
    def _probe(self) -> etree.XMLSchema:
        schema = etree.Element(f"{XS}schema", nsmap={"xs": XS[1:-1]})
        parent = etree.SubElement(schema, f"{XS}element", name="value")
        for facets in reversed(self.restrictions or ([],)):
            simple = etree.Element(f"{XS}simpleType")
            parent.insert(0, simple)
            parent = etree.SubElement(simple, f"{XS}restriction")
            for name, value in facets:
                etree.SubElement(parent, XS + name, value=value)
        parent.set("base", f"xs:{self.base}")
        return etree.XMLSchema(schema)


@dataclass(eq=False)
class Declaration:
    """An element or an attribute."""

    name: str
    doc: str
    least: int
    most: float
    default: str | None
    content: "Content"
    is_alternative: bool = False
    """Whether it is one of the elements of a choice."""


@dataclass(eq=False)
class Content:
    value: ValueType | None = None
    attributes: dict[str, Declaration] = field(default_factory=dict)
    children: dict[str, Declaration] = field(default_factory=dict)
    slots: list[list[Declaration]] = field(default_factory=list)
    """In order. Each holds one element, or the alternatives of a choice."""
    is_exact: bool = True
    """Whether the slots say all about order and occurrence."""
    is_open: bool = False
    """Whether more may occur than `attributes` and `children` name."""


class Outline:
    def __init__(self, schemas: Iterable[Element], namespace: str, *, own_docs: bool) -> None:
        self._namespace = f"{{{namespace}}}"
        self._own_docs = own_docs
        self._globals = {
            (local_name(node.tag), node.get("name")): node for schema in schemas for node in schema
        }
        self._contents: dict[Element, Content] = {}

    def element(self, name: str) -> Declaration:
        return self._declaration(self._globals["element", name])

    @cached_property
    def names(self) -> set[str | None]:
        """Of all elements, at any depth."""
        return {e.get("name") for node in self._globals.values() for e in node.iter(f"{XS}element")}

    def _declaration(self, node: Element) -> Declaration:
        least, most = _occurrence(node)
        if reference := node.get("ref"):
            if (target := self._referred(node)) is None:
                return Declaration(_unprefixed(reference), "", least, most, None, _anything())
            node = target
        default = node.get("default", node.get("fixed"))
        content = self._type_of(node, "type")
        return Declaration(node.get("name", ""), _doc(node), least, most, default, content)

    def _referred(self, node: Element) -> Element | None:
        return self._globals.get((local_name(node.tag), _unprefixed(node.get("ref", ""))))

    def _type_of(self, node: Element, key: str) -> Content:
        """The type that the attribute `key` names, or else the one defined inside the node."""
        name = node.get(key)
        if name is None:
            definition = next(node.iterchildren(f"{XS}simpleType", f"{XS}complexType"), None)
        else:
            prefix, _, name = name.rpartition(":")
            if node.nsmap.get(prefix or None) == XS[1:-1]:
                return _anything() if name.startswith("any") else Content(ValueType(name))
            definition = self._globals.get(("complexType", name))
            if definition is None:
                definition = self._globals.get(("simpleType", name))
        if definition is None:
            return _anything()
        if definition not in self._contents:
            # Registered before it is filled, since a type may contain itself.
            content = self._contents[definition] = Content()
            if definition.tag == f"{XS}simpleType":
                content.value = self._value_type(definition)
            else:
                self._fill(content, definition)
        return self._contents[definition]

    def _value_type(self, node: Element) -> ValueType:
        restriction = node.find(f"{XS}restriction")
        base = None if restriction is None else self._type_of(restriction, "base").value
        if restriction is None or base is None:
            return ValueType("string")
        facets = [
            (local_name(facet.tag), facet.get("value", ""))
            for facet in restriction
            if "value" in facet.attrib
        ]
        source = f"{Path(node.base or '').name}:{node.sourceline}"
        doc = _doc(node) if self._own_docs else ""
        return ValueType(base.base, (*base.restrictions, facets), doc, source)

    def _fill(self, content: Content, node: Element) -> None:
        if node.get("mixed") == "true":
            content.is_open, content.is_exact = True, False
        for part in _parts(node):
            kind = local_name(part.tag)
            if kind in ("simpleContent", "complexContent"):
                self._fill(content, part)
            elif kind == "extension":
                base = self._type_of(part, "base")
                content.value, content.slots = base.value, list(base.slots)
                content.is_open, content.is_exact = base.is_open, base.is_exact
                content.attributes |= base.attributes
                content.children |= base.children
                self._fill(content, part)
            elif kind == "attribute":
                attribute = self._declaration(part)
                content.attributes[attribute.name] = attribute
            elif kind == "element":
                content.slots.append([self._child(content, part)])
            elif kind == "choice" and all(p.tag == f"{XS}element" for p in _parts(part)):
                content.is_exact &= _occurrence(part) == (1, 1)
                content.slots.append([self._child(content, option) for option in _parts(part)])
            elif (
                kind in ("group", "attributeGroup") and (group := self._referred(part)) is not None
            ):
                content.is_exact &= kind != "group" or _occurrence(part) == (1, 1)
                self._fill(content, group)
            elif kind in ("sequence", "choice", "all"):
                content.is_exact &= kind == "sequence" and _occurrence(part) == (1, 1)
                self._fill(content, part)
            else:
                content.is_open, content.is_exact = True, False

    def _child(self, content: Content, node: Element) -> Declaration:
        child = self._declaration(node)
        groups = list(takewhile(lambda each: each.tag in _GROUPS, node.iterancestors()))
        child.is_alternative = any(each.tag == f"{XS}choice" for each in groups)
        if any(each.get("minOccurs") == "0" for each in groups):
            child.least = 0
        content.is_exact &= self._namespace + child.name not in content.children
        content.children[self._namespace + child.name] = child
        return child


def _anything() -> Content:
    return Content(is_open=True, is_exact=False)


def _parts(node: Element) -> Iterator[Element]:
    return (part for part in node if part.tag != f"{XS}annotation")


def _unprefixed(name: str) -> str:
    return name.rpartition(":")[2]


def _occurrence(node: Element) -> tuple[int, float]:
    if node.tag == f"{XS}attribute":
        return int(node.get("use") == "required"), 1
    most = node.get("maxOccurs", "1")
    return int(node.get("minOccurs", "1")), math.inf if most == "unbounded" else int(most)


def _doc(node: Element) -> str:
    return " ".join(node.findtext(f"{XS}annotation/{XS}documentation", "").split())
