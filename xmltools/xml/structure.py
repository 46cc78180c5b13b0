"""The outline of a schema, from the components that xmlschema builds.

xmlschema takes longer to import than a small file takes to validate. So this module is imported
only when an outline is needed.
"""

import math
from dataclasses import dataclass, replace
from io import BytesIO
from typing import Any
from urllib.request import BaseHandler, OpenerDirector, Request, UnknownHandler

import xmlschema
from xmlschema.validators import XsdAttribute, XsdElement, XsdGroup, XsdSimpleType, XsdUnion

from xmltools.errors import UsageError
from xmltools.xml.document import local_name
from xmltools.xml.outline import XS, Content, Declaration, Outline, ValueType
from xmltools.xml.schema_files import SOURCE, SchemaFile, SchemaFiles


def outline_of(files: SchemaFiles, entry: SchemaFile, root_tag: str, *, own_docs: bool) -> Outline:
    """Outline a root element. With `own_docs`, a type's documentation states its values."""
    # This opener knows no scheme but ours, so it can reach neither the network nor the disk.
    opener = OpenerDirector()
    opener.add_handler(_FromMemory(files))
    opener.add_handler(UnknownHandler())
    try:
        # libxml2 has accepted the schema, and xmlschema would be stricter.
        schema = xmlschema.XMLSchema(
            entry.url, validation="skip", opener=opener, use_fallback=False, defuse="never"
        )
    except xmlschema.XMLSchemaException as cause:
        raise UsageError(f"{entry.path} is not a usable schema: {cause}") from None
    builder = _Builder(entry.namespace, own_docs)
    root = builder.element(schema.maps.elements[root_tag], _Occurrence())
    return Outline(root, frozenset(builder.names))


class _FromMemory(BaseHandler):
    def __init__(self, files: SchemaFiles) -> None:
        self._files = files

    def xsd_open(self, request: Request) -> BytesIO:
        return BytesIO(self._files.data(request.full_url))


@dataclass(frozen=True)
class _Occurrence:
    """How often a particle may occur, given the groups around it."""

    least: int = 1
    most: float = 1
    is_alternative: bool = False

    def times(self, particle: XsdElement | XsdGroup) -> "_Occurrence":
        most = math.inf if particle.max_occurs is None else particle.max_occurs
        return replace(self, least=self.least * particle.min_occurs, most=self.most * most)


class _Builder:
    def __init__(self, namespace: str, own_docs: bool) -> None:
        self.names: set[str] = set()
        self._prefix = f"{{{namespace}}}"
        self._own_docs = own_docs
        self._contents: dict[Any, Content] = {}

    def element(self, element: XsdElement, occurrence: _Occurrence) -> Declaration:
        self.names.add(element.local_name)
        return Declaration(
            element.local_name,
            _doc(element if element.ref is None else element.ref),
            occurrence.least,
            occurrence.most,
            element.value_constraint,
            self._content(element.type),
            is_alternative=occurrence.is_alternative,
            is_fixed=element.fixed is not None,
            is_foreign=not element.name.startswith(self._prefix),
        )

    def _attribute(self, attribute: XsdAttribute) -> Declaration:
        return Declaration(
            attribute.local_name,
            _doc(attribute if attribute.ref is None else attribute.ref),
            int(attribute.use == "required"),
            1,
            attribute.value_constraint,
            self._content(attribute.type),
            is_fixed=attribute.fixed is not None,
            is_foreign=attribute.name != attribute.local_name,
        )

    def _content(self, xsd_type: Any) -> Content:
        if xsd_type in self._contents:
            return self._contents[xsd_type]
        # Registered before it is filled, since a type may contain itself.
        content = self._contents[xsd_type] = Content()
        if xsd_type.name in (f"{XS}anyType", f"{XS}anySimpleType"):
            _open(content)
        elif isinstance(xsd_type, XsdSimpleType):
            content.value = self._value_type(xsd_type)
        else:
            self._fill(content, xsd_type)
        return content

    def _fill(self, content: Content, complex_type: Any) -> None:
        for name, attribute in complex_type.attributes.items():
            if not isinstance(attribute, XsdAttribute):
                if attribute.namespace or attribute.not_namespace:  # A restriction may empty it.
                    _open(content)
            elif attribute.use != "prohibited":
                content.attributes[name] = self._attribute(attribute)
        if isinstance(complex_type.content, XsdSimpleType):
            content.value = self._value_type(complex_type.content)
            return
        if complex_type.mixed:
            _open(content)
        self._add_group(content, complex_type.content, _Occurrence())

    def _add_group(self, content: Content, group: XsdGroup, around: _Occurrence) -> None:
        particles = [each for each in group if each.max_occurs != 0]
        occurrence = around.times(group)
        is_choice = group.model == "choice" and len(particles) > 1
        if is_choice:
            occurrence = replace(occurrence, is_alternative=True)
        if (group.min_occurs, group.max_occurs) != (1, 1) or group.model == "all":
            content.is_exact = False
        elements = [each for each in particles if isinstance(each, XsdElement)]
        if is_choice and len(elements) == len(particles):
            options = [self._add_element(content, each, occurrence) for each in elements]
            content.slots.append([each for option in options for each in option])
            return
        content.is_exact &= not is_choice
        for particle in particles:
            if isinstance(particle, XsdElement):
                content.slots.append(self._add_element(content, particle, occurrence))
            elif isinstance(particle, XsdGroup):
                self._add_group(content, particle, occurrence)
            else:
                _open(content)

    def _add_element(
        self, content: Content, particle: XsdElement, around: _Occurrence
    ) -> list[Declaration]:
        """Add the element, with those of its substitution group."""
        options = [particle, *sorted(particle.iter_substitutes(), key=lambda each: each.name)]
        options = [each for each in options if not each.abstract]
        occurrence = around.times(particle)
        if len(options) > 1:
            occurrence = replace(occurrence, is_alternative=True)
            content.is_exact &= occurrence.most == 1
        children = []
        for option in options:
            content.is_exact &= option.name not in content.children
            child = content.children[option.name] = self.element(option, occurrence)
            children.append(child)
        return children

    def _value_type(self, simple: Any) -> ValueType:
        if not isinstance(simple, XsdSimpleType):  # The base of a type with simple content.
            return self._content(simple).value or ValueType("string")
        if simple.name and simple.name.startswith(XS) and simple.local_name != "anySimpleType":
            return ValueType(local_name(simple.name))
        if isinstance(simple, XsdUnion):
            return ValueType("string", members=tuple(map(self._value_type, simple.member_types)))
        if simple.is_list() or simple.base_type is None:
            return ValueType("string")
        base = self._value_type(simple.base_type)
        restriction = next(simple.elem.iter(f"{XS}restriction"))
        # As they are written, since libxml2 is asked about each value.
        facets = [
            (local_name(f.tag), f.attrib["value"]) for f in restriction if "value" in f.attrib
        ]
        return replace(
            base,
            restrictions=(*base.restrictions, facets),
            doc=_doc(simple) if self._own_docs else "",
            source=restriction.get(SOURCE, ""),
        )


def _open(content: Content) -> None:
    content.is_open, content.is_exact = True, False


def _doc(component: Any) -> str:
    texts = component.annotation.documentation if component.annotation is not None else []
    return " ".join((texts[0].text or "").split()) if texts else ""
