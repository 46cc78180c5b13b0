"""Rewriting a tree from our form to the exchange's, and back, in place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from lxml import etree

from xmltools.findings import Problem, Severity
from xmltools.wording import choices
from xmltools.xml.dialect.matching import Naming, Pair, ambiguity, match
from xmltools.xml.dialect.texts import CodeTexts, Unsettled
from xmltools.xml.document import Element, local_name
from xmltools.xml.model import Model
from xmltools.xml.outline import Declaration
from xmltools.xml.rules import (
    AMBIGUOUS_CODE,
    AMBIGUOUS_NAME,
    BAD_VALUE,
    REPEATED_ELEMENT,
    UNKNOWN_ATTRIBUTE,
    UNKNOWN_CODE,
    UNKNOWN_ELEMENT,
    UNKNOWN_FIELD,
)
from xmltools.xml.schema import Schema

TAKEN = "{urn:xmltools}extra"
"""The tag of an element whose extra values have been read, which hides it from the binder."""


@dataclass
class Converted:
    problems: list[Problem] = field(default_factory=list)
    extras: dict[Element, dict[str, str]] = field(default_factory=dict)
    """By the element of the model that they belong to."""


class Dialect:
    """The exchange's form of one document type."""

    def __init__(
        self, model: type[Model], own: Schema, official: Schema | None, naming: Naming
    ) -> None:
        self.naming, self.official = naming, official
        self.root = match(model, own, official, naming)
        self._prefix = f"{{{own.namespace}}}"
        self._pairs = list(self.root.walk())
        self._ranks = {pair: ranks for pair in self._pairs if (ranks := _ranks(pair))}
        self._by_our_name = {p: {c.ours: c for c in p.children if c.ours} for p in self._pairs}
        self._with_constants = {pair.parent for pair in self._pairs if pair.is_constant}
        # Most of a message is the same in both forms, and need not be visited.
        self._differing = {
            above for pair in self._pairs if self._differs(pair) for above in pair.lineage()
        }

    def _differs(self, pair: Pair) -> bool:
        has_other_names = len(pair.by_name) > len(pair.children)
        is_renamed = pair.ours != pair.theirs or has_other_names or bool(pair.candidates)
        has_other_text = bool(pair.texts or pair.has_v_as_text or _their_default(pair))
        return is_renamed or has_other_text or pair in self._ranks

    @property
    def is_ours(self) -> bool:
        """Whether we write the same with and without it."""
        return all(
            p.ours == p.theirs
            and not (p.texts or p.candidates or p.has_v_as_text or p in self._ranks)
            for p in self._pairs
        )

    @cached_property
    def extras(self) -> dict[type[Model], dict[str, Pair]]:
        """Each model's extra values, by their key."""
        found: dict[type[Model], dict[str, Pair]] = {}
        for pair in self._pairs:
            for model in pair.scope.models if pair.key else ():
                found.setdefault(model, {})[str(pair.key)] = pair
        return found

    def declarations(self, model: type[Model], name: str) -> list[Declaration | None]:
        """What the official schema has for a field, wherever its model may stand."""
        return [
            pair.official
            for pair in self._pairs
            if pair.member and pair.member.name == name and model in pair.scope.models
        ]

    def _parts(
        self, element: Element, by_name: Mapping[str, Pair] | Mapping[str | None, Pair]
    ) -> Iterator[tuple[Pair, Element, str | None]]:
        """Each attribute and child that is known: its pair, its element and an attribute's name."""
        for name in element.keys():  # noqa: SIM118 (an element's own iterator gives its children)
            if pair := by_name.get(f"@{name}"):
                yield pair, element, name
        for child in element[:]:
            if pair := by_name.get(str(child.tag).removeprefix(self._prefix)):
                yield pair, child, None

    def reorders(self, pair: Pair) -> bool:
        """Whether the children that both forms have stand in another order."""
        ranks = self._ranks.get(pair, {})
        places = [ranks[c.theirs] for c in pair.children if c.ours and c.theirs in ranks]
        return places != sorted(places)

    def respell(self, root: Element, *, as_theirs: bool) -> bool:
        """Bring every name that is known to one side's spelling. Says whether any changed."""

        def visit(pair: Pair, element: Element, attribute: str | None) -> bool:
            name = (pair.theirs if as_theirs else pair.ours or pair.theirs).lstrip("@")
            is_changed = name != (attribute or local_name(element.tag))
            if is_changed and attribute:
                # Two spellings that disagree are left for the schema to refuse.
                if element.get(name, text := element.attrib[attribute]) != text:
                    return False
                element.set(name, element.attrib.pop(attribute))
            elif is_changed:
                element.tag = self._prefix + name
            if attribute or pair not in self._differing:
                return is_changed
            return any([is_changed, *(visit(*part) for part in self._parts(element, pair.by_name))])

        return visit(self.root, root, None)

    def to_ours(self, root: Element) -> Converted:
        """Its problems, like the tree afterwards, speak of our names."""
        result = Converted()
        self._read(self.root, root, root, result)
        return result

    def _read(self, pair: Pair, element: Element, holder: Element, result: Converted) -> None:
        holder = element if pair.holds_model else holder
        if pair.has_v_as_text and element.text:
            element.attrib["v"], element.text = element.text, None
        if pair.key or pair.texts or pair.candidates or _their_default(pair):
            text = self._read_text(pair, element, element.text or "", holder, result)
            element.text = text if pair.member else element.text
        ours: dict[str, str] = {}
        for part, child, attribute in self._parts(element, pair.by_name):
            if attribute:
                text = self._read_text(part, element, element.attrib.pop(attribute), holder, result)
                ours |= {part.name: text} if part.ours else {}
            elif part in self._differing or local_name(child.tag) != part.ours:
                self._read(part, child, holder, result)
        for part in pair.children:
            if part.is_attribute and part.name not in ours and (default := _their_default(part)):
                ours[part.name] = part.texts.read(default) if part.texts else default
        for name, text in ours.items():
            element.set(name, text)
        element.tag = self._prefix + pair.ours if pair.ours else TAKEN

    def _read_text(
        self, pair: Pair, element: Element, text: str, holder: Element, result: Converted
    ) -> str:
        if pair.candidates and not pair.ours:
            message = ambiguity(pair, self.naming)
            # Taken for an extra, a price would be missing from every result.
            is_data = any(each.own and each.own.holds_data() for each in pair.candidates)
            problem = Problem(element, None, message, rule=AMBIGUOUS_NAME, is_tolerable=not is_data)
            result.problems.append(problem)
        if pair.key:
            extras = result.extras.setdefault(holder, {})
            if pair.key in extras:
                message = f"{pair.key} stands several times, and xmltools reads only one"
                problem = Problem(element, None, message, rule=REPEATED_ELEMENT)
                result.problems.append(replace(problem, is_tolerable=True))
            extras.setdefault(pair.key, pair.texts.read(text) if pair.texts else text)
        if not (text or pair.is_attribute):
            text = _their_default(pair) or ""
        try:
            return pair.texts.read(text) if pair.texts else text
        except Unsettled as cause:
            attribute = pair.name if pair.is_attribute else None
            message = f"{pair.theirs.lstrip('@')}: {cause}"
            result.problems.append(Problem(element, attribute, message, rule=BAD_VALUE))
            return text

    def to_theirs(
        self, root: Element, extras: Mapping[Element, Mapping[str, str]]
    ) -> list[Problem]:
        """`extras` are by the element of their model. Problems speak of our names."""
        problems: list[Problem] = []
        self._write(self.root, root, {}, extras, problems)
        return problems

    def _write(
        self,
        pair: Pair,
        element: Element,
        pending: dict[str, str],
        extras: Mapping[Element, Mapping[str, str]],
        problems: list[Problem],
    ) -> None:
        if pair.holds_model:
            pending = dict(extras.get(element, {}))
        self._add_extras(pair, element, pending)
        has_value = pair.member or pair.key or pair.fixed
        if has_value or pair.candidates:
            text = self._write_text(pair, element, None, pending, problems)
            element.text = text if has_value else element.text
        theirs = {}
        for part in (each for each in pair.children if each.is_attribute):
            if text := self._write_text(part, element, part.name, pending, problems):
                theirs[part.theirs[1:]] = text
            elif text is not None and not isinstance(part.texts, CodeTexts):
                theirs[part.theirs[1:]] = ""
        if pair.has_v_as_text:
            element.text = theirs.pop("v", None)
        element.attrib.clear()
        element.attrib.update(theirs)
        known = self._by_our_name[pair]
        for child in element[:]:
            name = local_name(child.tag)
            part = pair.by_name[name] if child.tag == name else known[name]
            if part in self._differing or (extras and (part.holds_model or part.children)):
                self._write(part, child, pending, extras, problems)
        if ranks := self._ranks.get(pair):
            element[:] = sorted(element, key=lambda c: ranks.get(local_name(c.tag), len(ranks)))
        element.tag = self._prefix + pair.theirs
        for key in pending if pair.holds_model else extras.get(element, ()):
            known_keys = [each.key for each in self._pairs if each.key and pair in each.lineage()]
            advice = (
                choices(key, known_keys) if self.official else "give the official ones with --xsd"
            )
            message = f"the schemas have no {key} here; {advice}"
            problems.append(Problem(element, None, message, rule=UNKNOWN_FIELD))

    def _add_extras(self, pair: Pair, element: Element, pending: Mapping[str, str]) -> None:
        """The elements that the values need. An extra's tag has no namespace yet."""
        for part in pair.children if pending or pair in self._with_constants else ():
            if part.is_attribute or part.models or part.is_repeated:
                continue
            is_needed = any(each.key in pending for each in part.walk() if each.scope is part.scope)
            if part.is_constant or (is_needed and not part.ours):
                etree.SubElement(element, part.theirs)
            elif is_needed and element.find(self._prefix + part.name) is None:
                etree.SubElement(element, self._prefix + part.name)

    def _write_text(
        self,
        pair: Pair,
        element: Element,
        attribute: str | None,
        pending: dict[str, str],
        problems: list[Problem],
    ) -> str | None:
        """None for an attribute that is left out."""
        text: str | None = element.get(attribute) if attribute else element.text or ""
        if not pair.ours:
            text = pending.pop(pair.key, None) if pair.key else pair.fixed or ""
        spot = element, attribute if pair.ours else None
        if pair.candidates and text is not None:
            problems.append(Problem(*spot, ambiguity(pair, self.naming), rule=AMBIGUOUS_NAME))
        if pair.texts and (text or isinstance(pair.texts, CodeTexts)):
            try:
                text = pair.texts.write(text or "") or text
            except Unsettled as cause:
                problems.append(Problem(*spot, str(cause), rule=AMBIGUOUS_CODE))
        if text is None and (default := _their_default(pair)):
            message = f"without {pair.name} the schema means {default}, and we know no other code"
            problems.append(Problem(*spot, message, rule=UNKNOWN_CODE))
        return text

    def explained(self, problem: Problem, *, is_reply: bool = False) -> Problem:
        """A problem of their tree, with our names to find its field by, and with the way out."""
        element = problem.subject
        is_unknown = problem.rule == UNKNOWN_ELEMENT
        pair = self._pair_at(element.getparent() if is_unknown else element)
        if pair is None:
            return problem
        name = f"@{problem.field}" if problem.field else problem.child
        part = pair.by_name.get(name or "")
        subject, is_missing = part if name else pair, problem.rule.startswith("missing")
        if is_reply:
            # No job needs an extra, or a value that our own schema does without.
            is_optional = subject and subject.own and not subject.own.least
            if subject and (not subject.ours or (is_missing and is_optional)):
                problem = replace(problem, severity=Severity.WARNING)
        elif is_missing and part and not part.ours:
            for key in [each.key for each in part.walk() if each.key][:1]:
                problem = problem.adding(f"; give {key} in a column, with --set or in extra=")
        codes = subject and subject.texts
        if problem.rule == UNKNOWN_CODE and isinstance(codes, CodeTexts) and not is_reply:
            way_out = f"; say what they mean under {codes.setting}"
            if codes.setting and codes.spare:
                problem = replace(problem.adding(way_out), expected=f"{problem.expected}{way_out}")
        unknown = self._our_part(pair, problem)
        if unknown and not unknown.official and not unknown.candidates:
            line = f'{unknown.name} = "ITS NAME"'
            problem = problem.adding(f" (if the schema has it, {self.naming.advice(line)})")
        if part and part.ours:
            return replace(problem, **{"field" if problem.field else "child": part.name})  # type: ignore[arg-type]
        return problem

    def _our_part(self, parent: Pair, problem: Problem) -> Pair | None:
        if problem.rule == UNKNOWN_ELEMENT:
            return parent.by_name.get(local_name(problem.subject.tag))
        is_unknown = problem.rule == UNKNOWN_ATTRIBUTE
        return parent.by_name.get(f"@{problem.field}") if is_unknown else None

    def _pair_at(self, element: Element | None) -> Pair | None:
        path = [] if element is None else [element, *element.iterancestors()]
        names = [local_name(each.tag) for each in reversed(path)]
        if self.root.theirs not in names:
            return None
        pair: Pair | None = self.root
        for name in names[names.index(self.root.theirs) + 1 :]:
            pair = pair and pair.by_name.get(name)
        return pair


def _ranks(pair: Pair) -> dict[str, int]:
    """The place of each child in their order, or nothing if ours is the same."""
    if pair.official is None or pair.keeps_order:
        return {}
    # The elements of a choice share a place, so that they stay in the order in which they came.
    ranks: dict[str, int] = {}
    for place, slot in enumerate(pair.official.content.slots):
        ranks = {each.name: place for each in slot} | ranks
    places = [ranks[c.theirs] for c in pair.children if c.official and not c.is_attribute]
    has_extras = any(not each.ours and not each.is_attribute for each in pair.children)
    return {} if places == sorted(places) and not has_extras else ranks


def _their_default(pair: Pair) -> str | None:
    """What their schema means by no value, where our model gives that a meaning of its own."""
    xml = pair.member and pair.member.xml
    if not (xml and (xml.absent or xml.empty) and pair.official and pair.official.default):
        return None
    is_same = pair.own and pair.own.default == pair.official.default
    return None if is_same else pair.official.default
