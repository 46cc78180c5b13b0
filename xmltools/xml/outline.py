"""What a set of XSDs declares, in the form that explains errors and describes fields.

libxml2 decides what is valid. A construct that is not outlined here is simply not explained.
"""

from dataclasses import dataclass, field
from functools import cached_property

from lxml import etree

from xmltools.wording import listed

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
        """Give the values of a facet, from the last step that sets it."""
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
        """Give libxml2's names for what is wrong with one value."""
        holder = etree.Element("value")
        holder.text = text
        self._probe.validate(holder)
        found = {entry.type_name for entry in self._probe.error_log}
        by_member = [member.violations(text) for member in self.members]
        return found.union(*by_member) if all(by_member) else found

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
    """Whether it is an element outside the root's namespace, or an attribute in any namespace."""

    def holds_data(self, depth: int = 3) -> bool:
        """Say whether it is a record, or has a number, a date or a code, unlike a description."""
        content = self.content
        if content.value and not content.value.is_free_text:
            return True
        if depth == 0:
            return False
        parts = [*content.attributes.values(), *content.children.values()]
        is_record = self.most > 1 and len(parts) > 1
        return is_record or any(part.holds_data(depth - 1) for part in parts)


@dataclass(eq=False)
class Content:
    value: ValueType | None = None
    attributes: dict[str, Declaration] = field(default_factory=dict)
    children: dict[str, Declaration] = field(default_factory=dict)
    """Both are by the name that lxml gives, which has the namespace if there is one."""
    slots: list[list[Declaration]] = field(default_factory=list)
    """In order. Each holds one element, or the alternatives of a choice."""
    is_exact: bool = True
    """Whether the slots say all about order and occurrence."""
    is_open: bool = False
    """Whether more may occur than `attributes` and `children` name."""


@dataclass(frozen=True)
class Outline:
    root: Declaration
    names: frozenset[str]
    """Of the root, and of all elements that may occur below it."""
