"""On which line an element stands.

libxml2's own numbers name the end of a start tag, and go wrong past line 65,535. So the n-th
element of the tree is matched with the n-th start tag of the text.
"""

import re
from array import array
from bisect import bisect_right
from itertools import count

from lxml.etree import _Element as Element

TAG = re.compile(rb"""<(?:"[^"]*"|'[^']*'|[^"'>]+)*+>""")
NEWLINE = re.compile(rb"\r\n?|\n")
_ATTRIBUTE = re.compile(rb"""([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')""")
_MARKUP = re.compile(rb"<(?:!--.*?-->|!\[CDATA\[.*?]]>|\?.*?\?>|([^/]))", re.DOTALL)
_SMALL_BRANCH = 100


class Lines:
    """To spare memory, an element in a small branch of the root is counted only when needed."""

    def __init__(self, data: bytes, root: Element) -> None:
        self._data = data
        self._tags = array("q", (m.start() for m in _MARKUP.finditer(data) if m.lastindex))
        self._starts = array("q", (m.end() for m in NEWLINE.finditer(data)))
        self._numbers, number = {root: 0}, 1
        self._whole: set[Element] = set()
        for branch in root:
            self._numbers[branch] = number
            size = sum(1 for _ in branch.iter())
            if size > _SMALL_BRANCH:
                self.remember(branch)
            number += size

    def _branch(self, element: Element) -> Element:
        *_, branch, _ = element, element, *element.iterancestors()
        return branch

    def remember(self, element: Element) -> None:
        """Number all around an element now, since the tree is about to change there."""
        branch = self._branch(element)
        if branch not in self._whole and branch.getparent() is not None:
            self._whole.add(branch)
            self._numbers.update(zip(branch.iter(), count(self._numbers[branch])))

    def of(self, element: Element, attribute: str | None) -> int:
        number = self._numbers.get(element)
        if number is None:
            branch = self._branch(element)
            position = 0 if branch in self._whole else list(branch.iter()).index(element)
            number = self._numbers[branch] + position
        offset = self._tags[number]
        if attribute and (tag := TAG.match(self._data, offset)):
            local = attribute.rpartition("}")[2].lower()  # A dialect may have changed its case.
            for found in _ATTRIBUTE.finditer(self._data, offset, tag.end()):
                if found[1].decode().rpartition(":")[2].lower() == local:
                    offset = found.start()
        return bisect_right(self._starts, offset) + 1
