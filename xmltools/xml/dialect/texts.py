"""The codes and numbers of one field, as an official schema wants them written."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Self

from xmltools.cache import Memo
from xmltools.wording import listed, quoted
from xmltools.xml import values
from xmltools.xml.outline import Declaration, ValueType
from xmltools.xml.values import XML_SPACE

_MOST_DECIMALS = 9
_OTHER_MARK = {",": ".", ".": ","}
_THOUSANDS = re.compile(r"(?<=[0-9])(?=(?:[0-9]{3})+$)")
_WRONG_FORM = {"SCHEMAV_CVC_PATTERN_VALID", "SCHEMAV_CVC_DATATYPE_VALID_1_2_1"}


class Unsettled(ValueError):
    """The schema leaves two ways to write or read a value."""


@dataclass(eq=False)
class CodeTexts:
    """How a field's codes differ. The empty text means an attribute that is left out."""

    codes: values.Codes
    allowed: list[str]
    """The codes of the schema."""
    setting: str | None
    """The table in which the user can state a meaning's code, if there is one."""
    changed: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For a meaning, our code and theirs."""
    unsettled: dict[str, list[str]] = field(default_factory=dict)
    """For a meaning, their several codes that may have it."""
    lacking: dict[str, str] = field(default_factory=dict)
    """Our code for each meaning that the schema has no known code for."""

    @classmethod
    def match(
        cls, codes: values.Codes, allowed: list[str], chosen: Collection[str], setting: str | None
    ) -> Self:
        """Find their code for each meaning. `chosen` are those that the user has stated."""
        texts = cls(codes, allowed, setting)
        for meaning, ours in codes.written.items():
            found = texts._codes_for(meaning)
            if ours in found and (meaning in chosen or setting is None):
                continue
            if meaning in chosen or not found:
                if ours:
                    texts.lacking[meaning] = ours
            elif len(found) > 1 and setting:
                texts.unsettled[meaning] = found
            elif found[0] != ours:
                texts.changed[meaning] = ours, found[0]
        return texts

    def _codes_for(self, meaning: str) -> list[str]:
        """List their codes that we know for a meaning, or else those that differ only in case."""
        known = {code for code, each in self.codes.read.items() if each is meaning}
        if exact := [code for code in self.allowed if code in known]:
            return exact
        folded = {code.casefold() for code in known}
        unknown = [code for code in self.allowed if code not in self.codes.read]
        return [code for code in unknown if code.casefold() in folded]

    @property
    def spare(self) -> list[str]:
        """Their codes whose meaning we do not know."""
        known = self.codes.read.keys() | self._ours.keys()
        return [code for code in self.allowed if code not in known]

    @cached_property
    def _meanings(self) -> dict[str, str]:
        return {code: str(meaning) for meaning, code in self.codes.written.items()}

    @cached_property
    def _ours(self) -> dict[str, str]:
        return {theirs: ours for ours, theirs in self.changed.values()}

    def write(self, text: str) -> str:
        meaning = self._meanings.get(text, "")
        if found := self.unsettled.get(meaning):
            raise Unsettled(
                f"the schema allows {listed(found, 'and')}, and each could mean {meaning}; "
                f"choose one under {self.setting}, as in {meaning} = {quoted(found[0])}"
            )
        return self.changed[meaning][1] if meaning in self.changed else text

    def read(self, text: str) -> str:
        return self._ours.get(text.strip(XML_SPACE), text)


class NumberTexts:
    """A number gets the mark, zeros and groups that the schema demands. None is rounded."""

    def __init__(self, our_mark: str | None, official: ValueType) -> None:
        """A whole number has no mark."""
        self.our_mark = our_mark
        self._official = official
        self.write = Memo(self._written).__getitem__

    @cached_property
    def group(self) -> str | None:
        """The mark between thousands."""
        groups = [mark for mark in ",." if self._groups_thousands(mark)]
        return groups[0] if len(groups) == 1 else None

    @cached_property
    def unclear(self) -> str | None:
        """A mark of which the schema does not show whether it groups thousands."""
        return next((mark for mark in ",." if self._is_unclear(mark)), None)

    @cached_property
    def needs_zeros(self) -> bool:
        return bool(self._zeros("1", self.mark))

    @cached_property
    def needs_groups(self) -> bool:
        return bool(self.group) and not self._takes("1000", self.mark)

    def _groups_thousands(self, mark: str) -> bool:
        """Say whether it may occur twice or before the other mark, ahead of three digits only."""
        other = _OTHER_MARK[mark]

        def may_group(digits: str) -> bool:
            occurs_twice = self._takes(f"1{mark}{digits}{mark}{digits}", other)
            return occurs_twice or self._takes(f"1{mark}{digits}{other}0", other)

        return may_group("000") and not may_group("0")

    def _is_unclear(self, mark: str) -> bool:
        """Say whether it is unclear: 1 and 1.500 are allowed, but not 1.5 or 1500."""
        allowed = ("1", f"1{mark}000")
        refused = (f"1{mark}0", "1000", f"1{mark}000{mark}000")
        return (
            mark != self.group
            and all(has_form(self._official, text) for text in allowed)
            and not any(has_form(self._official, text) for text in refused)
        )

    @cached_property
    def mark(self) -> str:
        """The decimal mark."""
        if taken := self.group or self._refused_mark:
            return _OTHER_MARK[taken]
        # A mark that may occur twice groups digits, so that 1,125 would pass as over a thousand.
        marks = [mark for mark in ",." if self._zeros(f"1{mark}000{mark}000", mark) != 0]
        if len(marks) == 2:
            marks = [mark for mark in marks if self._takes(f"1{mark}0", mark)]
        return marks[0] if len(marks) == 1 else self.our_mark or "."

    @property
    def _refused_mark(self) -> str | None:
        """The guide settles our own mark, and nothing settles the other."""
        return None if self.unclear == self.our_mark else self.unclear

    def _zeros(self, number: str, mark: str) -> int | None:
        """Count the zeros that must follow for the schema to accept the form, if any help."""
        for count in range(_MOST_DECIMALS + 1):
            if has_form(self._official, _padded(number, mark, count)):
                return count
        return None

    def _takes(self, number: str, mark: str) -> bool:
        return self._zeros(number, mark) is not None

    def _written(self, text: str) -> str:
        text = text.replace(self.our_mark or self.mark, self.mark)
        if self.group and not self._takes(text, self.mark):
            whole, mark, decimals = text.partition(self.mark)
            text = _THOUSANDS.sub(self.group, whole) + mark + decimals
        return _padded(text, self.mark, self._zeros(text, self.mark) or 0)

    def read(self, text: str) -> str:
        """Give our text for theirs. Raises Unsettled for one that could be read two ways."""
        if self.group or self._refused_mark:
            text = self._ungrouped(text)
        if self.our_mark is None:
            zeros = rf"{re.escape(self.mark)}0+[{XML_SPACE}]*$"
            return re.sub(zeros, "", text) if self.needs_zeros else text
        # The other mark can only group digits. Swapping both keeps such a number refused.
        return text.translate(str.maketrans(self.mark + self.our_mark, self.our_mark + self.mark))

    def _ungrouped(self, text: str) -> str:
        group = _OTHER_MARK[self.mark]
        if group not in text or not has_form(self._official, text):
            return text
        plain = text.replace(group, "")
        # Where 1500 is allowed too, the writer of 1.500 may have meant one and a half.
        is_alone = text.count(group) == 1 and self.mark not in text
        if group != self.group or (is_alone and has_form(self._official, plain)):
            raise Unsettled(f"{quoted(text)} has a mark that may group thousands or start decimals")
        return plain

    @property
    def is_written_differently(self) -> bool:
        samples = ["1", *([f"1{self.our_mark}5"] if self.our_mark else [])]
        is_padded = any(self._zeros(sample, self.mark) for sample in samples)
        return self.mark != (self.our_mark or self.mark) or is_padded or self.needs_groups

    @property
    def differs(self) -> bool:
        return self.is_written_differently or bool(self.group or self._refused_mark)


class DecimalText(str):
    """An extra value that is a number with a decimal point. A row has it as a Decimal."""

    def __str__(self) -> str:
        return self


class DecimalTexts(NumberTexts):
    """For an extra number. We keep it with a decimal point, so that no sheet can misread it."""

    def __init__(self, official: ValueType) -> None:
        super().__init__(".", official)

    @cached_property
    def _groups(self) -> list[str]:
        """Every mark that may group digits."""
        marks = [mark for mark in ",." if has_form(self._official, f"1{mark}000{mark}000")]
        return [*marks, self.group] if self.group else marks

    def read(self, text: str) -> str:
        plain = "".join(c for c in text.strip(XML_SPACE) if c not in self._groups).replace(",", ".")
        return DecimalText(plain) if re.fullmatch(r"[+-]?[0-9]*\.?[0-9]+", plain) else text

    @property
    def is_decimal(self) -> bool:
        """Unlike a text or a version such as 2.10, whose trailing zero counts."""
        official = self._official
        if self.unclear:
            return False
        if official.facet("enumeration") or self.mark in self._groups or has_form(official, "a"):
            return False
        counts = sum(has_form(official, f"1{self.mark}{'5' * n}") for n in range(1, _MOST_DECIMALS))
        return counts == 1 or (counts > 1 and has_form(official, "1"))


def has_form(value_type: ValueType, text: str) -> bool:
    """Say whether a type takes texts like this one, whatever its bounds."""
    return not value_type.violations(text) & _WRONG_FORM


def _padded(number: str, mark: str, zeros: int) -> str:
    return number + ("" if mark in number or not zeros else mark) + "0" * zeros


def texts_for(
    form: values.Format, official: Declaration, chosen: Collection[str], setting: str | None
) -> CodeTexts | NumberTexts | None:
    """Work out how a field's texts differ. None if it is written as we write it."""
    if (value_type := official.content.value) is None:
        return None
    if isinstance(form, values.Codes):
        allowed = value_type.facet("enumeration")
        if not allowed and any(value_type.violations(c) for c in form.written.values() if c):
            # A pattern such as [BS] is a list too.
            allowed = [code for code in form.read if code and not value_type.violations(code)]
        return CodeTexts.match(form, allowed, chosen, setting) if allowed else None
    if isinstance(form, values.Number | values.Integer):
        mark = form.render(Decimal("1.5"))[1] if isinstance(form, values.Number) else None
        numbers = NumberTexts(mark, value_type)
        return numbers if numbers.differs else None
    return None
