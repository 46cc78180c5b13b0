"""An XML file, parsed safely, that can say on which line anything is."""

from contextlib import suppress
from functools import cached_property
from typing import Any, TypeAlias

from lxml import etree

from xmltools.errors import InvalidMessage
from xmltools.files.sources import too_large
from xmltools.settings.sizes import USUAL_SIZES, Sizes
from xmltools.xml import malformed
from xmltools.xml.lines import Lines, Markup

Element: TypeAlias = etree._Element

_CHUNK = 1 << 18


def local_name(tag: object) -> str:
    return str(tag).rpartition("}")[2]


def parser(schema: etree.XMLSchema | None = None, *, is_terse: bool = False) -> etree.XMLParser:
    return etree.XMLParser(
        schema=schema,
        resolve_entities="internal",
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_blank_text=is_terse,
        remove_pis=True,
    )


def conforms(root: Element, schema: etree.XMLSchema) -> bool:
    """Validate a tree by parsing its text again, which stays linear in the number of errors."""
    return Document(etree.tostring(root, with_tail=False), "").conforms(schema)


class Document:
    """Its methods raise InvalidMessage for bytes that are not well-formed XML without a DOCTYPE."""

    root: Element
    """The message. It may be set to an element of `tree` before `parse`."""

    def __init__(self, data: bytes, name: str, sizes: Sizes = USUAL_SIZES) -> None:
        self.data = data
        """The file as it is, with the comments and instructions that the tree leaves out."""
        self.name = name
        self._sizes = sizes

    @property
    def size(self) -> int:
        return len(self.data)

    @property
    def root_line(self) -> int:
        return self._markup.root_line

    def root_tag(self) -> str:
        """Give the root's name with its namespace, without parsing the rest."""
        if start_tag := self._markup.root_start_tag:
            empty_root = start_tag[:-1].rstrip(b"/") + b"/>"
            with suppress(etree.XMLSyntaxError):
                return str(etree.fromstring(empty_root, parser()).tag)
        return str(self._parse().tag)

    def ends_with(self, text: bytes) -> bool:
        """Say whether the file ends with this text, white space aside."""
        return self._markup.data[-len(text) - 8 :].rstrip().endswith(text)

    def parse(self, schema: etree.XMLSchema) -> bool:
        """Set `root`, and say whether the schema accepts it."""
        if hasattr(self, "root"):
            return schema.validate(self.root)
        # Dropping the indentation is faster, but takes with it a space before a comment or CDATA.
        is_terse = not (self._markup.contains(b"<!") or self._markup.contains(b"<?"))
        # Validating in the parser stays linear in the errors; validating a tree is quadratic.
        try:
            self.root = etree.fromstring(self.data, parser(schema, is_terse=is_terse))
        except etree.XMLSyntaxError:
            self.root = self._parse(is_terse=is_terse)
            return False
        self._check_doctype(self.root)
        return True

    def conforms(self, schema: etree.XMLSchema) -> bool:
        """Give the verdict of `parse` alone, which needs no room for the tree."""
        reader: Any = etree.XMLPullParser(
            ["start"], tag=self.root_tag(), schema=schema, remove_blank_text=True
        )
        root = None
        try:
            for start in range(0, len(self.data), _CHUNK):
                reader.feed(self.data[start : start + _CHUNK])
                for _, element in reader.read_events():
                    if root is None:
                        root = element
                if root is not None:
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
        markup = self._markup
        reader = parser(is_terse=is_terse)
        root = None
        with suppress(etree.XMLSyntaxError):  # As a context, it would quote the file's text.
            root = etree.fromstring(self.data, reader)
        if root is None:
            raise self._refusal(reader, markup)
        self._check_doctype(root)
        one_too_deep = "/*" * (self._sizes.depth + 1)
        if root.xpath(f"boolean({one_too_deep})"):
            raise self._too_deep()
        return root

    def _refusal(self, reader: etree.XMLParser, markup: Markup) -> Exception:
        """Explain why a parser failed."""
        errors = reader.error_log.filter_from_errors()
        if not errors or any(each.type_name == "ERR_NO_MEMORY" for each in errors):
            return MemoryError()
        if "depth in document" in errors[0].message:
            return self._too_deep()
        finding = malformed.syntax_error(errors[0], self.data, markup, self.name)
        return InvalidMessage([finding])

    def _check_doctype(self, root: Element) -> None:
        """Refuse a DOCTYPE that an encoding such as UTF-7 hid from `_markup`."""
        if root.getroottree().docinfo.doctype:
            raise InvalidMessage([malformed.doctype(self._markup, self.name)])

    def _too_deep(self) -> InvalidMessage:
        return too_large(self._sizes, "depth", "is nested deeper than {} elements", self.name)

    def remove(self, element: Element, attribute: str | None, *, keep_text: bool = False) -> None:
        """Remove an element, or one of its attributes. All others keep their line numbers."""
        self._lines.remember(element)
        if attribute:
            del element.attrib[attribute]
            return
        parent = element.getparent()
        if parent is None:
            return
        # lxml would take the text that follows an element along with it.
        kept = element.tail or ""
        if keep_text and (inner := " ".join(str(text).strip() for text in element.itertext())):
            kept = f" {inner} {kept}"
        previous = element.getprevious()
        if previous is None:
            parent.text = (parent.text or "") + kept
        else:
            previous.tail = (previous.tail or "") + kept
        self._lines.forget_inside(element)
        parent.remove(element)

    def line(self, element: Element, attribute: str | None = None) -> int:
        return self._lines.of(element, attribute)

    @cached_property
    def _markup(self) -> Markup:
        """Every parse asks for it first, so a DOCTYPE's entities never reach the parser."""
        markup = Markup.of(self.data)
        if finding := malformed.bad_start(self.data, markup, self.name):
            raise InvalidMessage([finding])
        return markup

    @cached_property
    def _lines(self) -> Lines:
        known = self.root if hasattr(self, "root") else self.tree
        return Lines.index(self._markup, known.getroottree().getroot())
