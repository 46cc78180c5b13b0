"""What a set of XSDs declares, read with lxml alone, to explain errors and describe fields.

libxml2 decides what is valid. A construct that is not outlined here is simply not explained.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from lxml import etree

from xmltools.wording import listed
from xmltools.xml.document import Element, local_name

XS = "{http://www.w3.org/2001/XMLSchema}"

_WHOLE_NUMBER = "a whole number"
_BUILT_IN = {
    "date": "a date that exists, written as 2027-04-03",
    "dateTime": "a date and time, written as 2027-04-03T09:30:00+02:00",
    "time": "a time of day, written as 09:30:00Z",
    "int": f"{_WHOLE_NUMBER} of at most 9 digits",
    "long": f"{_WHOLE_NUMBER} of at most 18 digits",
    "integer": _WHOLE_NUMBER,
    "decimal": "a number with a decimal point",
    "boolean": "true or false",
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
    members: tuple["ValueType", ...] = ()
    """The types of a union, of which a value must have one."""

    def facet(self, name: str) -> list[str]:
        for facets in reversed(self.restrictions):
            if values := [value for facet, value in facets if facet == name]:
                return values
        lists = [member.facet(name) for member in self.members]
        is_closed = name == "enumeration" and all(lists)
        return [code for codes in lists for code in codes] if is_closed else []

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
            return listed(code or "empty" for code in codes)
        if self.doc:
            return self.doc[0].lower() + self.doc[1:].partition(". ")[0].removesuffix(".")
        either = "; or ".join(member.allowed for member in self.members)
        parts = [either or _BUILT_IN.get(self.base, f"a value of type {self.base}")]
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
        found = {entry.type_name for entry in self._probe.error_log}
        by_member = [member.violations(text) for member in self.members]
        return found | by_member[0] if by_member and all(by_member) else found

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
    is_fixed: bool = False
    """Whether the default is its only value."""
    is_foreign: bool = False
    """Whether it is an element of another namespace, or an attribute of any."""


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


@dataclass(frozen=True)
class _Within:
    """What the groups around an element make of its occurrence."""

    is_optional: bool = False
    most: float = 1
    is_alternative: bool = False

    def entering(self, group: Element) -> "_Within":
        least, most = _occurrence(group)
        is_choice = group.tag == f"{XS}choice" and len(list(_parts(group))) > 1
        return _Within(
            self.is_optional or not least, self.most * most, self.is_alternative or is_choice
        )


class Outline:
    def __init__(self, schemas: Iterable[Element], namespace: str, *, own_docs: bool) -> None:
        self._namespace = namespace
        self._own_docs = own_docs
        self._globals = {
            (local_name(node.tag), self._namespace_of(node), node.get("name")): node
            for schema in schemas
            for node in schema
        }
        self._contents: dict[Element, Content] = {}
        self._substitutes: dict[Element | None, list[Element]] = {}
        for node in self._globals.values():
            if head := node.get("substitutionGroup"):
                self._substitutes.setdefault(self._find("element", head, node), []).append(node)

    def element(self, name: str) -> Declaration:
        return self._declaration(self._globals["element", self._namespace, name])

    @cached_property
    def names(self) -> set[str | None]:
        """Of all elements, at any depth."""
        return {e.get("name") for node in self._globals.values() for e in node.iter(f"{XS}element")}

    def _namespace_of(self, node: Element) -> str:
        """A file without a namespace takes that of the file that includes it."""
        return node.getroottree().getroot().get("targetNamespace", self._namespace)

    def _find(self, kind: str, reference: str, node: Element) -> Element | None:
        """The global definition that an attribute of the node refers to."""
        prefix, _, name = reference.rpartition(":")
        return self._globals.get((kind, node.nsmap.get(prefix or None) or self._namespace, name))

    def _declaration(self, node: Element, target: Element | None = None) -> Declaration:
        """`target` is the global element that stands in the place of the node."""
        least, most = _occurrence(node)
        reference, kind = node.get("ref", ""), local_name(node.tag)
        if target is None:
            target = self._find(kind, reference, node) if reference else node
        if target is None:
            name = reference.rpartition(":")[2]
            return Declaration(name, "", least, most, None, _anything(), is_foreign=True)
        form = node.get("form", node.getroottree().getroot().get("attributeFormDefault"))
        is_qualified = bool(reference) or form == "qualified"
        return Declaration(
            target.get("name", ""),
            _doc(target),
            least,
            most,
            target.get("default", target.get("fixed")),
            self._type_of(target, "type"),
            is_fixed="fixed" in target.attrib,
            is_foreign=is_qualified
            if kind == "attribute"
            else self._namespace_of(target) != self._namespace,
        )

    def _type_of(self, node: Element, key: str) -> Content:
        """The type that the attribute `key` names, or else the one defined inside the node."""
        if name := node.get(key):
            return self._named_type(name, node)
        return self._content(next(node.iterchildren(f"{XS}simpleType", f"{XS}complexType"), None))

    def _named_type(self, reference: str, node: Element) -> Content:
        prefix, _, name = reference.rpartition(":")
        if node.nsmap.get(prefix or None) == XS[1:-1]:
            is_any = name in ("anyType", "anySimpleType")
            return _anything() if is_any else Content(ValueType(name))
        definition = self._find("complexType", reference, node)
        if definition is None:
            definition = self._find("simpleType", reference, node)
        return self._content(definition)

    def _content(self, definition: Element | None) -> Content:
        if definition is None:
            return _anything()
        if definition not in self._contents:
            # Registered before it is filled, since a type may contain itself.
            content = self._contents[definition] = Content()
            if definition.tag == f"{XS}simpleType":
                content.value = self._value_type(definition)
            else:
                self._fill(content, definition, _Within())
        return self._contents[definition]

    def _value_type(self, node: Element) -> ValueType:
        if (union := node.find(f"{XS}union")) is not None:
            members = [self._named_type(n, union) for n in union.get("memberTypes", "").split()]
            members += map(self._content, _parts(union))
            return ValueType("string", members=tuple(m.value for m in members if m.value))
        restriction = node.find(f"{XS}restriction")
        base = None if restriction is None else self._type_of(restriction, "base").value
        if restriction is None or base is None:
            return ValueType("string")
        return self._restricted(base, restriction, node)

    def _restricted(self, base: ValueType, restriction: Element, node: Element) -> ValueType:
        facets = [
            (local_name(facet.tag), facet.get("value", ""))
            for facet in restriction
            if "value" in facet.attrib
        ]
        source = f"{Path(node.base or '').name}:{node.sourceline}"
        doc = _doc(node) if self._own_docs else ""
        return replace(base, restrictions=(*base.restrictions, facets), doc=doc, source=source)

    def _fill(self, content: Content, node: Element, within: _Within) -> None:
        if node.get("mixed") == "true":
            content.is_open, content.is_exact = True, False
        for part in (each for each in _parts(node) if "value" not in each.attrib):
            kind, is_once = local_name(part.tag), _occurrence(part) == (1, 1)
            is_group = kind in ("group", "attributeGroup")
            if kind in ("simpleContent", "complexContent"):
                self._fill(content, part, within)
            elif kind in ("extension", "restriction"):
                self._inherit(content, part)
                self._fill(content, part, within)
            elif kind == "attribute":
                attribute = self._declaration(part)
                content.attributes[attribute.name] = attribute
                if part.get("use") == "prohibited":
                    del content.attributes[attribute.name]
            elif kind == "element":
                content.slots.append(self._children(content, part, within))
            elif kind == "choice" and all(p.tag == f"{XS}element" for p in _parts(part)):
                content.is_exact &= is_once
                options = (self._children(content, p, within.entering(part)) for p in _parts(part))
                content.slots.append([each for option in options for each in option])
            elif is_group and (group := self._find(kind, part.get("ref", ""), part)) is not None:
                content.is_exact &= is_once
                self._fill(content, group, within.entering(part))
            elif kind in ("sequence", "choice", "all"):
                content.is_exact &= kind == "sequence" and is_once
                self._fill(content, part, within.entering(part))
            else:
                content.is_open, content.is_exact = True, False

    def _inherit(self, content: Content, derivation: Element) -> None:
        """A restriction states its elements again, so it inherits only value and attributes."""
        base = self._type_of(derivation, "base")
        content.attributes |= base.attributes
        if derivation.tag == f"{XS}restriction":
            content.value = base.value and self._restricted(base.value, derivation, derivation)
            return
        content.value, content.slots = base.value, list(base.slots)
        content.is_open, content.is_exact = base.is_open, base.is_exact
        content.children |= base.children

    def _children(self, content: Content, node: Element, within: _Within) -> list[Declaration]:
        """An element, with those of its substitution group."""
        targets = [self._find("element", node.get("ref", ""), node) if node.get("ref") else node]
        for each in targets:
            targets += self._substitutes.get(each, ()) if each is not None else ()
        targets = [each for each in targets if each is None or each.get("abstract") != "true"]
        children = [self._declaration(node, target) for target in targets]
        for child in children:
            child.is_alternative = within.is_alternative or len(children) > 1
            child.least *= not within.is_optional
            child.most *= within.most
            tag = f"{{{self._namespace}}}{child.name}"
            is_mixed = len(children) > 1 and child.most > 1
            content.is_exact &= not (tag in content.children or is_mixed or child.is_foreign)
            content.children[tag] = child
        return children


def _anything() -> Content:
    return Content(is_open=True, is_exact=False)


def _parts(node: Element) -> Iterator[Element]:
    return (part for part in node if part.tag != f"{XS}annotation")


def _occurrence(node: Element) -> tuple[int, float]:
    if node.tag == f"{XS}attribute":
        return int(node.get("use") == "required"), 1
    most = node.get("maxOccurs", "1")
    return int(node.get("minOccurs", "1")), math.inf if most == "unbounded" else int(most)


def _doc(node: Element) -> str:
    return " ".join(node.findtext(f"{XS}annotation/{XS}documentation", "").split())
