"""Rewriting a tree from our form to the exchange's, and back, in place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from lxml import etree

from xmltools.findings import Problem, Severity
from xmltools.wording import choices
from xmltools.xml.dialect.matching import Naming, Pair, ambiguity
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


@dataclass
class _Writing:
    """What one conversion to their form takes and collects."""

    extras: Mapping[Element, Mapping[str, str]]
    problems: list[Problem] = field(default_factory=list)


@dataclass(eq=False)
class Dialect:
    """The exchange's form of one document type."""

    root: Pair
    """As `matching.match` gives it."""
    namespace: str
    official: Schema | None
    naming: Naming

    @cached_property
    def _prefix(self) -> str:
        return f"{{{self.namespace}}}"

    @cached_property
    def _pairs(self) -> list[Pair]:
        return list(self.root.walk())

    @cached_property
    def _ranks(self) -> dict[Pair, dict[str, int]]:
        """For each element whose children must be sorted, their places."""
        return {pair: ranks for pair in self._pairs if (ranks := _ranks(pair))}

    @cached_property
    def _by_our_name(self) -> dict[Pair, dict[str, Pair]]:
        return {pair: {c.ours: c for c in pair.children if c.ours} for pair in self._pairs}

    @cached_property
    def _with_constants(self) -> set[Pair | None]:
        return {pair.parent for pair in self._pairs if pair.is_constant}

    @cached_property
    def _differing(self) -> set[Pair]:
        """Most of a message is the same in both forms, and need not be visited."""
        return {above for pair in self._pairs if self._differs(pair) for above in pair.lineage()}

    def _differs(self, pair: Pair) -> bool:
        has_other_names = len(pair.by_name) > len(pair.children)
        return self._is_rewritten(pair) or has_other_names or bool(_their_default(pair))

    def _is_rewritten(self, pair: Pair) -> bool:
        is_renamed = pair.ours != pair.theirs or bool(pair.candidates)
        has_other_text = bool(pair.texts) or pair.has_v_as_text
        return is_renamed or has_other_text or pair in self._ranks

    @property
    def is_ours(self) -> bool:
        """Whether we write the same with and without it."""
        return not any(map(self._is_rewritten, self._pairs))

    @cached_property
    def extras(self) -> dict[type[Model], dict[str, Pair]]:
        """Each model's extra values, by their key."""
        found: dict[type[Model], dict[str, Pair]] = {}
        for pair in self._pairs:
            if pair.key:
                for model in pair.scope.models:
                    found.setdefault(model, {})[pair.key] = pair
        return found

    def declarations(self, model: type[Model], name: str) -> list[Declaration | None]:
        """List what the official schema has for a field, wherever its model may occur."""
        return [
            pair.official
            for pair in self._pairs
            if pair.member and pair.member.name == name and model in pair.scope.models
        ]

    def _parts(
        self, element: Element, by_name: Mapping[str, Pair]
    ) -> Iterator[tuple[Pair, Element, str | None]]:
        """Yield each known attribute and child: its pair, its element and an attribute's name."""
        for name in element.keys():  # noqa: SIM118 (an element's own iterator gives its children)
            if pair := by_name.get(f"@{name}"):
                yield pair, element, name
        for child in element[:]:
            if pair := by_name.get(str(child.tag).removeprefix(self._prefix)):
                yield pair, child, None

    def reorders(self, pair: Pair) -> bool:
        """Say whether the children that both forms have are in another order."""
        ranks = self._ranks.get(pair, {})
        places = [ranks[c.theirs] for c in pair.children if c.ours and c.theirs in ranks]
        return places != sorted(places)

    def respell(self, root: Element, *, as_theirs: bool) -> bool:
        """Bring every name that is known to one side's spelling. Say whether any changed."""

        def visit(pair: Pair, element: Element, attribute: str | None) -> bool:
            name = pair.theirs.lstrip("@") if as_theirs else pair.name
            if attribute:
                return _rename_attribute(element, attribute, name)
            is_changed = name != local_name(element.tag)
            if is_changed:
                element.tag = self._prefix + name
            if pair in self._differing:
                for part in self._parts(element, pair.by_name):
                    is_changed |= visit(*part)
            return is_changed

        return visit(self.root, root, None)

    def to_ours(self, root: Element) -> Converted:
        """Convert a tree to our form. Its problems, like the tree afterwards, use our names."""
        result = Converted()
        self._read(self.root, root, root, result)
        return result

    def _read(self, pair: Pair, element: Element, holder: Element, result: Converted) -> None:
        holder = element if pair.holds_model else holder
        if pair.has_v_as_text and element.text:
            element.attrib["v"] = element.text
            element.text = None
        if pair.key or pair.texts or pair.candidates or _their_default(pair):
            text = self._read_text(pair, element, element.text or "", holder, result)
            if pair.member:
                element.text = text
        ours: dict[str, str] = {}
        for part, child, attribute in self._parts(element, pair.by_name):
            if attribute:
                text = self._read_text(part, element, element.attrib.pop(attribute), holder, result)
                if part.ours:
                    ours[part.name] = text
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
                message = f"{pair.key} appears several times, and xmltools reads only one"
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
        """Convert a tree to their form, with `extras` by their model's element."""
        writing = _Writing(extras)
        self._write(self.root, root, {}, writing)
        return writing.problems

    def _write(
        self, pair: Pair, element: Element, pending: dict[str, str], writing: _Writing
    ) -> None:
        """Convert an element. `pending` are the extras of its model that have no place yet."""
        extras = writing.extras
        if pair.holds_model:
            pending = dict(extras.get(element, {}))
        self._add_extras(pair, element, pending)
        self._write_values(pair, element, pending, writing.problems)
        known = self._by_our_name[pair]
        for child in element[:]:
            name = local_name(child.tag)
            is_extra = child.tag == name
            part = pair.by_name[name] if is_extra else known[name]
            if part in self._differing or (extras and (part.holds_model or part.children)):
                self._write(part, child, pending, writing)
        if ranks := self._ranks.get(pair):
            element[:] = sorted(element, key=lambda c: ranks.get(local_name(c.tag), len(ranks)))
        element.tag = self._prefix + pair.theirs
        unplaced = pending if pair.holds_model else extras.get(element, {})
        for key in unplaced:
            writing.problems.append(self._unknown_extra(pair, element, key))

    def _unknown_extra(self, pair: Pair, element: Element, key: str) -> Problem:
        if self.official:
            advice = choices(key, [each.key for each in pair.walk() if each.key])
        else:
            advice = "give the official ones with --xsd"
        message = f"the schemas have no {key} here; {advice}"
        return Problem(element, None, message, rule=UNKNOWN_FIELD)

    def _add_extras(self, pair: Pair, element: Element, pending: Mapping[str, str]) -> None:
        """Add the elements that the values need. An extra's tag has no namespace yet."""
        if not pending and pair not in self._with_constants:
            return
        for part in pair.children:
            if part.is_attribute or part.models or part.is_repeated:
                continue
            is_needed = any(each.key in pending for each in part.walk() if each.scope is part.scope)
            if part.is_constant or (is_needed and not part.ours):
                etree.SubElement(element, part.theirs)
            elif is_needed and element.find(self._prefix + part.name) is None:
                etree.SubElement(element, self._prefix + part.name)

    def _write_values(
        self, pair: Pair, element: Element, pending: dict[str, str], problems: list[Problem]
    ) -> None:
        """Convert an element's own text and its attributes."""
        if pair.member or pair.key or pair.fixed:
            element.text = self._write_text(pair, element, None, pending, problems)
        elif pair.candidates:
            self._write_text(pair, element, None, pending, problems)  # Only for its problem.
        theirs = {}
        for part in pair.children:
            if not part.is_attribute:
                continue
            text = self._write_text(part, element, part.name, pending, problems)
            is_empty_code = text == "" and isinstance(part.texts, CodeTexts)
            if text is not None and not is_empty_code:
                theirs[part.theirs[1:]] = text
        if pair.has_v_as_text:
            element.text = theirs.pop("v", None)
        element.attrib.clear()
        element.attrib.update(theirs)

    def _write_text(
        self,
        pair: Pair,
        element: Element,
        attribute: str | None,
        pending: dict[str, str],
        problems: list[Problem],
    ) -> str | None:
        """Give their text for a value, or None for an attribute that is left out."""
        text: str | None = element.get(attribute) if attribute else element.text or ""
        if not pair.ours:
            text = pending.pop(pair.key, None) if pair.key else pair.fixed or ""
        spot = (element, attribute if pair.ours else None)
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
        """Give a problem of their tree our names, to find its field by, and add the way out."""
        element = problem.subject
        is_unknown = problem.rule == UNKNOWN_ELEMENT
        pair = self._pair_at(element.getparent() if is_unknown else element)
        if pair is None:
            return problem
        name = f"@{problem.field}" if problem.field else problem.child
        part = pair.by_name.get(name or "")
        subject = part if name else pair
        is_missing = problem.rule.startswith("missing")
        if is_reply:
            if subject and _is_dispensable(subject, is_missing):
                problem = replace(problem, severity=Severity.WARNING)
        elif is_missing and part and not part.ours:
            key = next((each.key for each in part.walk() if each.key), None)
            if key:
                problem = problem.adding(f"; give {key} in a column, with --set or in extra=")
        elif problem.rule == UNKNOWN_CODE and subject:
            problem = _with_advice_on_codes(problem, subject)
        unknown = self._our_part(pair, problem)
        if unknown and not unknown.official and not unknown.candidates:
            line = f'{unknown.name} = "ITS NAME"'
            problem = problem.adding(f" (if the schema has it, {self.naming.advice(line)})")
        if not (part and part.ours):
            return problem
        if problem.field:
            return replace(problem, field=part.name)
        return replace(problem, child=part.name)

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
        pair = self.root
        for name in names[names.index(self.root.theirs) + 1 :]:
            if name not in pair.by_name:
                return None
            pair = pair.by_name[name]
        return pair


def _rename_attribute(element: Element, old: str, new: str) -> bool:
    """Say whether it was renamed. Two spellings that disagree are left for the schema to refuse."""
    text = element.attrib[old]
    if old == new or element.get(new, text) != text:
        return False
    del element.attrib[old]
    element.set(new, text)
    return True


def _is_dispensable(pair: Pair, is_missing: bool) -> bool:
    """Say whether no job needs it: it is an extra, or is absent and optional in our schema."""
    is_optional = pair.own is not None and not pair.own.least
    return not pair.ours or (is_missing and is_optional)


def _with_advice_on_codes(problem: Problem, pair: Pair) -> Problem:
    codes = pair.texts
    if not (isinstance(codes, CodeTexts) and codes.setting and codes.spare):
        return problem
    way_out = f"; say what they mean under {codes.setting}"
    return replace(problem.adding(way_out), expected=f"{problem.expected}{way_out}")


def _ranks(pair: Pair) -> dict[str, int]:
    """Give the place of each child in their order, or nothing if ours is the same."""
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
    """Give what their schema means by no value, where our model has its own meaning for that."""
    if pair.member is None or pair.official is None or not pair.official.default:
        return None
    if not (pair.member.xml.absent or pair.member.xml.empty):
        return None
    if pair.own and pair.own.default == pair.official.default:
        return None
    return pair.official.default
