"""On which line an element stands.

libxml2's own numbers name the end of a start tag, and go wrong past line 65,535. So the n-th
element of the tree is matched with the n-th start tag of the text.
"""

import codecs
import re
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Self

from lxml.etree import _Element as Element

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_PROLOG = re.compile(rb"(?:\s+|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_TAG = re.compile(rb"""<(?:"[^"]*"|'[^']*'|[^"'>]+)*+>""")
_NEWLINE = re.compile(rb"\r\n?|\n")
_ATTRIBUTE = re.compile(rb"""([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')""")
# Its group matches for a start tag only.
_OPENING = re.compile(rb"<(?:!--.*?-->|!\[CDATA\[.*?]]>|\?.*?\?>|([^/]))", re.DOTALL)
_SMALL_BRANCH = 100


@dataclass(frozen=True)
class Markup:
    """A file's bytes, for searching its brackets and line ends. No value is read from them."""

    data: bytes
    root_offset: int

    @classmethod
    def of(cls, data: bytes) -> Self:
        """Drop the zero bytes, without which the markup of UTF-16 is ASCII too."""
        data = data.replace(b"\0", b"")
        for mark in _MARKS:
            data = data.removeprefix(mark)
        prolog = _PROLOG.match(data)
        return cls(data, prolog.end() if prolog else 0)

    @property
    def root_line(self) -> int:
        return len(_NEWLINE.findall(self.data, 0, self.root_offset)) + 1

    @property
    def root_start_tag(self) -> bytes | None:
        found = _TAG.match(self.data, self.root_offset)
        return found[0] if found else None

    def contains(self, opening: bytes) -> bool:
        """Say whether two bytes such as `<!` occur after the start of the root."""
        # The second byte alone is found forty times faster, and mostly is not there.
        first = self.data.find(opening[-1:], self.root_offset)
        return first > 0 and self.data.find(opening, first - 1) >= 0


@dataclass
class Lines:
    """To spare memory, an element in a small branch of the root is numbered only when needed."""

    _data: bytes
    _tag_offsets: Sequence[int]
    _line_offsets: Sequence[int]
    _numbers: dict[Element, int]
    """Each element's position among the start tags."""
    _numbered_branches: set[Element] = field(default_factory=set)

    @classmethod
    def index(cls, markup: Markup, root: Element) -> Self:
        """Find every start tag and every line."""
        data = markup.data
        tags = array("q", (each.start() for each in _OPENING.finditer(data) if each.lastindex))
        starts = array("q", (each.end() for each in _NEWLINE.finditer(data)))
        lines = cls(data, tags, starts, {root: 0})
        number = 1
        for branch in root:
            lines._numbers[branch] = number
            size = sum(1 for _ in branch.iter())
            if size > _SMALL_BRANCH:
                lines.remember(branch)
            number += size
        return lines

    def remember(self, element: Element) -> None:
        """Number the whole branch of an element, since the tree is about to change there."""
        branch = _branch_of(element)
        if branch not in self._numbered_branches and branch.getparent() is not None:
            self._numbered_branches.add(branch)
            self._numbers.update(zip(branch.iter(), count(self._numbers[branch])))

    def forget_inside(self, element: Element) -> None:
        """Let go of what a removed element holds. lxml would take quadratic time to free it."""
        for inner in element.iterdescendants():
            self._numbers.pop(inner, None)

    def of(self, element: Element, attribute: str | None) -> int:
        """Give the line of an element's start tag, or of one of its attributes."""
        number = self._number(element)
        if number >= len(self._tag_offsets):  # An encoding such as UTF-7 hides its brackets.
            return element.sourceline or 1
        offset = self._tag_offsets[number]
        if attribute and (tag := _TAG.match(self._data, offset)):
            local = attribute.rpartition("}")[2].lower()  # A dialect may have changed its case.
            for found in _ATTRIBUTE.finditer(self._data, offset, tag.end()):
                if found[1].decode(errors="replace").rpartition(":")[2].lower() == local:
                    offset = found.start()
        return bisect_right(self._line_offsets, offset) + 1

    def _number(self, element: Element) -> int:
        if element in self._numbers:
            return self._numbers[element]
        branch = _branch_of(element)
        if branch in self._numbered_branches:  # The element was added since.
            return self._numbers[branch]
        return self._numbers[branch] + list(branch.iter()).index(element)


def _branch_of(element: Element) -> Element:
    """Find the child of the root that holds an element. For the root, that is the root."""
    lineage = [element, *element.iterancestors()]
    return lineage[-2] if len(lineage) > 1 else element
