"""Why a document fails its schema: every fault at once, in our own words.

libxml2 stops reading an element's children at the first surprise, so the tree is walked here
beside the schema's outline, and libxml2 is asked about one value at a time.
"""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from xmltools.findings import Problem
from xmltools.wording import choices, listed, nearest, quoted
from xmltools.xml.document import Element, local_name
from xmltools.xml.outline import Declaration, ValueType
from xmltools.xml.rules import (
    BAD_VALUE,
    MISPLACED_ELEMENT,
    MISPLACED_TEXT,
    MISSING_ATTRIBUTE,
    MISSING_ELEMENT,
    REPEATED_ELEMENT,
    SCHEMA,
    UNKNOWN_ATTRIBUTE,
    UNKNOWN_CODE,
    UNKNOWN_ELEMENT,
    VALUE_TOO_LONG,
)
from xmltools.xml.schema import Schema

SCHEMA_HINTS = tuple(
    f"{{http://www.w3.org/2001/XMLSchema-instance}}{name}"
    for name in ("schemaLocation", "noNamespaceSchemaLocation", "type")
)
_TOLERABLE = {
    "SCHEMAV_CVC_MAXLENGTH_VALID": VALUE_TOO_LONG,
    "SCHEMAV_CVC_ENUMERATION_VALID": UNKNOWN_CODE,
}


def diagnose(root: Element, schema: Schema, secrets: Set[str], most: int) -> list[Problem]:
    """List the faults of a tree. It stops soon after it has more than `most`."""
    walk = _Walk(secrets, most)
    walk.visit(root, schema.root)
    if all(problem.is_tolerable for problem in walk.problems):
        explained = set(_TOLERABLE) if walk.problems else set()
        if any(problem.rule == MISPLACED_ELEMENT for problem in walk.problems):
            explained.add("SCHEMAV_ELEMENT_CONTENT")
        walk.problems += _unexplained(root, schema, secrets, explained)
    return walk.problems


class _Walk:
    def __init__(self, secrets: Set[str], most: int) -> None:
        self.problems: list[Problem] = []
        self._secrets = secrets
        self._most = most
        self._violations = lru_cache(maxsize=65536)(ValueType.violations)
        self._structure = lru_cache(maxsize=1024)(_structure)

    def visit(self, element: Element, declaration: Declaration) -> None:
        content = declaration.content
        if content.attributes or element.attrib:
            self._attributes(element, declaration)
        if content.value and (element.text or declaration.default is None):
            self._value(element, None, element.text or "", declaration)
        if not content.children and not len(element):
            if content.value is None and element.text and not content.is_open:
                message = f"<{declaration.name}> must be empty, without even a line break"
                self.problems.append(Problem(element, None, message, rule=MISPLACED_TEXT))
            return
        children = list(element)
        tags = tuple(str(child.tag) for child in children)
        for rule, message, position, wanted in self._structure(declaration, tags, self._most):
            holder = element if position is None else children[position]
            is_tolerable = rule == MISPLACED_ELEMENT
            self.problems.append(
                Problem(holder, None, message, rule=rule, child=wanted, is_tolerable=is_tolerable)
            )
        if len(self.problems) > self._most:
            return
        if content.value is None and not content.is_open:
            message = f"<{declaration.name}> holds text between its elements"
            for holder, text in [(element, element.text), *((c, c.tail) for c in children)]:
                if text and text.strip(" \t\r\n"):
                    self.problems.append(Problem(holder, None, message, rule=MISPLACED_TEXT))
        for child, tag in zip(children, tags, strict=True):
            if (known := content.children.get(tag)) and len(self.problems) <= self._most:
                self.visit(child, known)

    def _attributes(self, element: Element, declaration: Declaration) -> None:
        known = declaration.content.attributes
        absent = {name: known[name] for name in known if name not in element.attrib}
        for name, text in element.items():
            if name in known:
                self._value(element, name, text, known[name])
            elif name not in SCHEMA_HINTS and not declaration.content.is_open:
                shown = local_name(name)
                message = f"<{declaration.name}> cannot have the attribute {shown}; "
                meant = nearest(shown, absent)
                message += f"did you mean {meant}?" if meant else "remove it"
                absent.pop(meant or "", None)
                self.problems.append(Problem(element, name, message, rule=UNKNOWN_ATTRIBUTE))
        for name, attribute in absent.items():
            if attribute.least:
                message = f"<{declaration.name}> lacks the attribute {attribute.name}"
                self.problems.append(Problem(element, name, message, rule=MISSING_ATTRIBUTE))

    def _value(
        self, element: Element, attribute: str | None, text: str, declaration: Declaration
    ) -> None:
        value_type = declaration.content.value
        if value_type is None:
            return
        violations = self._violations(value_type, text)
        if not violations:
            return
        subject = (
            f"{attribute} of <{local_name(element.tag)}>" if attribute else f"<{declaration.name}>"
        )
        found = quoted(text) if text else "empty"
        if declaration.name in self._secrets:
            found = "a secret (not shown)"
        is_tolerable = violations <= _TOLERABLE.keys()
        rule = _TOLERABLE[min(violations)] if is_tolerable else BAD_VALUE
        if rule == VALUE_TOO_LONG:
            found += f" ({len(text)} characters)"
        expected = value_type.allowed
        if "." in text and not self._violations(value_type, text.replace(".", ",")):
            expected += ", written with a decimal comma"
        elif text != text.strip() and not self._violations(value_type, text.strip()):
            expected += ", with no space around it"
        message = f"{subject} is {found}; expected {expected}"
        self.problems.append(
            Problem(
                element, attribute, message, rule=rule, expected=expected, is_tolerable=is_tolerable
            )
        )


class _Flaw(NamedTuple):
    """A fault in the sequence of an element's children."""

    rule: str
    message: str
    position: int | None
    """Of the child at fault."""
    wanted: str | None = None
    """The name of the child that should be there."""


def _structure(parent: Declaration, tags: Sequence[str], most: int) -> list[_Flaw]:
    content = parent.content
    known = {n: content.children[tag] for n, tag in enumerate(tags) if tag in content.children}
    present = {child.name for child in known.values()}
    names = [child.name for child in content.children.values()]
    flaws: list[_Flaw] = []
    misspelt: set[str | None] = set()
    for position, tag in enumerate(tags):
        if position not in known and not content.is_open:
            name = local_name(tag)
            meant = name if name in names else nearest(name, sorted(set(names) - present))
            if name in content.children:
                advice = "the schema has it in no namespace"
            elif name in names:
                advice = "it is not in the message's namespace"
            else:
                advice = choices(name, [meant] if meant else names)
            message = f"<{parent.name}> cannot hold <{name}>; {advice}"
            flaws.append(_Flaw(UNKNOWN_ELEMENT, message, position, meant))
            misspelt.add(meant)
            if len(flaws) > most:
                return flaws
    if not content.is_exact:
        return flaws
    for slot in content.slots:
        wanted = [option.name for option in slot]
        is_required = all(option.least for option in slot)
        # An unknown element in the place of a choice has been told the alternatives already.
        is_reported = not misspelt.isdisjoint(wanted) or (misspelt and len(content.slots) == 1)
        if is_required and present.isdisjoint(wanted) and not is_reported:
            message = f"<{parent.name}> lacks {listed(f'<{name}>' for name in wanted)}"
            flaws.append(_Flaw(MISSING_ELEMENT, message, None, wanted[0]))
    return [*flaws, *islice(_misplaced(parent, known), most + 1)]


def _misplaced(parent: Declaration, children: Mapping[int, Declaration]) -> Iterator[_Flaw]:
    slots = parent.content.slots
    rank = {option: number for number, slot in enumerate(slots) for option in slot}
    chosen: dict[int, Declaration] = {}
    seen: Counter[Declaration] = Counter()
    kept = []
    for position, child in children.items():
        seen[child] += 1
        first = chosen.setdefault(rank[child], child)
        if first is not child:
            message = f"<{parent.name}> cannot hold <{child.name}> beside <{first.name}>"
            yield _Flaw(REPEATED_ELEMENT, message, position)
        elif seen[child] > child.most:
            message = f"<{parent.name}> can hold only {child.most} <{child.name}>"
            yield _Flaw(REPEATED_ELEMENT, message, position)
        else:
            kept.append(position)
    in_order = _longest_ascent([rank[children[position]] for position in kept])
    order = ", ".join(chosen[number].name for number in sorted(chosen))
    for index, position in enumerate(kept):
        if index not in in_order:
            message = f"<{children[position].name}> is out of place; <{parent.name}> needs {order}"
            yield _Flaw(MISPLACED_ELEMENT, message, position)


def _longest_ascent(ranks: Sequence[int]) -> set[int]:
    """Find the most positions that are in order, so that one moved element earns one finding."""
    ends: list[int] = []
    before: list[int | None] = []
    for position, rank in enumerate(ranks):
        length = bisect_right(ends, rank, key=ranks.__getitem__)
        before.append(ends[length - 1] if length else None)
        ends[length : length + 1] = [position]
    ascent = set()
    current = ends[-1] if ends else None
    while current is not None:
        ascent.add(current)
        current = before[current]
    return ascent


def _unexplained(
    root: Element, schema: Schema, secrets: Set[str], explained: Set[str]
) -> Iterator[Problem]:
    """Yield libxml2's own report, for a schema that says more than its outline holds."""
    schema.validator.validate(root)
    for entry in schema.validator.error_log:
        if entry.type_name in explained:
            continue
        message = re.sub(r"the pattern '.*'", "the form that the schema sets", entry.message)
        message = re.sub(r"\{[^{}\s]*:[^{}\s]*\}", "", message).strip()
        if secret := next((name for name in secrets if f"'{name}'" in message), None):
            message = f"the schema does not accept {secret}, which is a secret and not shown"
        prefixes = {prefix: uri for prefix, uri in root.nsmap.items() if prefix}
        is_usable = all(p in prefixes for p in re.findall(r"([^/]+):", entry.path or ""))
        found = root.xpath(entry.path, namespaces=prefixes) if entry.path and is_usable else []
        yield Problem(found[0] if found else root, None, message, rule=SCHEMA)
