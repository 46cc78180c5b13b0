"""An XML file, parsed safely, that can say on which line anything stands."""

import re
from functools import cached_property
from typing import Any, TypeAlias

from lxml import etree

from xmltools.errors import refusal
from xmltools.files.rules import DOCTYPE, EMPTY_FILE, MALFORMED_XML, NOT_XML
from xmltools.files.sources import too_large
from xmltools.settings.sizes import USUAL_SIZES, Sizes
from xmltools.wording import quoted
from xmltools.xml.encoding import to_utf8
from xmltools.xml.lines import NEWLINE, TAG, Lines

Element: TypeAlias = etree._Element

_CHUNK = 1 << 18
_PROLOG = re.compile(rb"(?:\s+|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_HTML = re.compile(rb"<(?:!doctype\s+html|html|head|body|h1|title)[\s>]", re.IGNORECASE)


def local_name(tag: object) -> str:
    return str(tag).rpartition("}")[2]


def parser(schema: etree.XMLSchema | None = None, *, is_terse: bool = False) -> etree.XMLParser:
    return etree.XMLParser(
        encoding="utf-8",
        schema=schema,
        resolve_entities="internal",
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_blank_text=is_terse,
        remove_pis=True,
    )


def conforms(root: Element, schema: etree.XMLSchema) -> bool:
    """Validating a tree takes time quadratic in its errors, so its text is parsed again."""
    return Document(etree.tostring(root, with_tail=False), "").conforms(schema)


class Document:
    """Raises InvalidMessage for bytes that are not well-formed XML without a DOCTYPE."""

    root: Element
    """The message. It may be set to an element of `tree` before `parse`."""

    def __init__(self, data: bytes, name: str, sizes: Sizes = USUAL_SIZES) -> None:
        self.name, self._sizes = name, sizes
        self.data = to_utf8(data, name)
        """The file in UTF-8, with the comments and instructions that the tree leaves out."""
        prolog = _PROLOG.match(self.data)
        self._start = start = prolog.end() if prolog else 0
        if not self.data or self.data.isspace():
            raise refusal(EMPTY_FILE, "is empty", self.name)
        if _HTML.match(self.data, start):
            page = "is an HTML page, not a message; a server or proxy may have sent it as an error"
            raise refusal(NOT_XML, page, self.name, self.root_line)
        # Refused before the parser sees it, so no entity is ever declared, expanded or fetched.
        if self.data[start : start + 9].upper() == b"<!DOCTYPE":
            doctype = "has a DOCTYPE, which no market message has; remove it"
            raise refusal(DOCTYPE, doctype, self.name, self.root_line)
        if self.data[start : start + 1] not in (b"<", b""):
            raise refusal(
                NOT_XML, "is not XML: it does not start with <", self.name, self.root_line
            )

    @property
    def size(self) -> int:
        return len(self.data)

    @property
    def root_line(self) -> int:
        return len(NEWLINE.findall(self.data, 0, self._start)) + 1

    def root_tag(self) -> str:
        """The root's name with its namespace, without parsing the rest."""
        if tag := TAG.match(self.data, self._start):
            try:
                return str(etree.fromstring(tag[0][:-1].rstrip(b"/") + b"/>", parser()).tag)
            except etree.XMLSyntaxError:
                pass
        return str(self._parse().tag)

    def ends_with(self, text: bytes) -> bool:
        """Whether the file ends with this text, white space aside."""
        return self.data[-len(text) - 8 :].rstrip().endswith(text)

    def parse(self, schema: etree.XMLSchema) -> bool:
        """Set `root`, and say whether the schema accepts it."""
        if hasattr(self, "root"):
            return schema.validate(self.root)
        # Dropping the indentation is faster, but takes with it a space before a comment or CDATA.
        is_terse = not (self._has(b"<!") or self._has(b"<?"))
        # Validating in the parser stays linear in the errors; validating a tree is quadratic.
        try:
            self.root = etree.fromstring(self.data, parser(schema, is_terse=is_terse))
        except etree.XMLSyntaxError:
            self.root = self._parse(is_terse=is_terse)
            return False
        return True

    def _has(self, markup: bytes) -> bool:
        # Its last byte alone is found forty times faster, and mostly is not there.
        first = self.data.find(markup[-1:], self._start)
        return first > 0 and self.data.find(markup, first - 1) >= 0

    def conforms(self, schema: etree.XMLSchema) -> bool:
        """The verdict of `parse` alone, which needs no room for the tree."""
        reader: Any = etree.XMLPullParser(
            ["start"], tag=self.root_tag(), schema=schema, encoding="utf-8", remove_blank_text=True
        )
        roots = []
        try:
            for start in range(0, len(self.data), _CHUNK):
                reader.feed(self.data[start : start + _CHUNK])
                roots += [element for _, element in reader.read_events()]
                for root in roots[:1]:
                    del root[:-1]
            reader.close()
        except etree.XMLSyntaxError:
            return False
        return True

    @cached_property
    def tree(self) -> Element:
        """The outermost element, not validated."""
        return self._parse()

    def _parse(self, *, is_terse: bool = False) -> Element:
        plain = parser(is_terse=is_terse)
        try:
            root = etree.fromstring(self.data, plain)
        except etree.XMLSyntaxError:
            errors = plain.error_log.filter_from_errors()
            if not errors or any(each.type_name == "ERR_NO_MEMORY" for each in errors):
                raise MemoryError from None
            first = errors[0]
            is_too_deep = "depth in document" in first.message
        else:
            if not (is_too_deep := bool(root.xpath(f"boolean({'/*' * (self._sizes.depth + 1)})"))):
                return root
        if is_too_deep:
            raise too_large(self._sizes, "depth", "is nested deeper than {} elements", self.name)
        cause = _syntax_cause(first.type_name, first.message)
        if first.type_name == "ERR_TAG_NOT_FINISHED" or not self.data.rstrip().endswith(b">"):
            if first.type_name != "ERR_DOCUMENT_END":
                cause = "the file ends in the middle of the message; it was cut short"
        elif (
            "XML or text declaration" in first.message or "XML declaration allowed" in first.message
        ):
            cause = f"{quoted('<?xml')} must be the very first thing in the file, and stand once"
        raise refusal(MALFORMED_XML, cause, self.name, first.line)

    def remove(self, element: Element, attribute: str | None, *, keep_text: bool = False) -> None:
        self._lines.remember(element)
        if attribute:
            del element.attrib[attribute]
        elif (parent := element.getparent()) is not None:
            inner = " ".join(str(text).strip() for text in element.itertext()) if keep_text else ""
            # lxml would take the text that follows an element along with it.
            text = (f" {inner} " if inner else "") + (element.tail or "")
            if (previous := element.getprevious()) is not None:
                previous.tail = (previous.tail or "") + text
            else:
                parent.text = (parent.text or "") + text
            parent.remove(element)

    def line(self, element: Element, attribute: str | None = None) -> int:
        return self._lines.of(element, attribute)

    @cached_property
    def _lines(self) -> Lines:
        known = self.root if hasattr(self, "root") else self.tree
        return Lines(self.data, known.getroottree().getroot())


def _syntax_cause(name: str, message: str) -> str:
    """libxml2's own words quote the text around the fault, which may be a secret."""
    if name == "ERR_TAG_NAME_MISMATCH" and (found := re.search(r"line (\d+) and (\S+)", message)):
        return f"</{found[2]}> does not close the element that opens on line {found[1]}"
    detail = name.rpartition("ERR_")[2].replace("_", " ").lower()
    return _SYNTAX_CAUSES.get(name, f"is not well-formed XML ({detail})")


_BARE_BRACKET = "a tag is broken, or text holds a < or &, which must be written &lt; or &amp;"
_BARE_AMPERSAND = "an & must be written as &amp;, and a special character as itself or &#number;"
_SYNTAX_CAUSES = {
    "ERR_UNDECLARED_ENTITY": _BARE_AMPERSAND,
    "ERR_ENTITYREF_SEMICOL_MISSING": _BARE_AMPERSAND,
    "ERR_NAME_REQUIRED": _BARE_BRACKET,
    "ERR_GT_REQUIRED": _BARE_BRACKET,
    "ERR_ATTRIBUTE_WITHOUT_VALUE": _BARE_BRACKET,
    "ERR_ATTRIBUTE_NOT_STARTED": "an attribute's value needs straight quotes around it",
    "ERR_ATTRIBUTE_REDEFINED": "an element has the same attribute twice",
    "NS_ERR_UNDEFINED_NAMESPACE": "a namespace prefix is used without being declared",
    "ERR_INVALID_CHAR": "holds a control character, which XML cannot carry",
    "ERR_DOCUMENT_END": "something follows the end of the message; a file holds one message",
    "ERR_DOCUMENT_EMPTY": "the file ends before its first element",
    "ERR_RESOURCE_LIMIT": "has a text of over 10 MB, or a name longer than any message's",
}
