"""The codes and numbers of one field, as an official schema wants them written."""

import re
from collections.abc import Collection
from decimal import Decimal

from xmltools.cache import Memo
from xmltools.wording import listed, quoted
from xmltools.xml import values
from xmltools.xml.outline import Declaration, ValueType
from xmltools.xml.values import XML_SPACE

_MOST_DECIMALS = 9
_WRONG_FORM = {"SCHEMAV_CVC_PATTERN_VALID", "SCHEMAV_CVC_DATATYPE_VALID_1_2_1"}


class Unsettled(ValueError):
    """The schema leaves two ways to write a value. The message names the setting that decides."""


class CodeTexts:
    """The empty text stands for an attribute that is left out."""

    def __init__(
        self, codes: values.Codes, allowed: list[str], chosen: Collection[str], setting: str | None
    ) -> None:
        """`chosen` are the meanings whose code the user has stated in the table `setting`."""
        self.changed: dict[str, tuple[str, str]] = {}
        """For a meaning, our code and theirs."""
        self.unsettled: dict[str, list[str]] = {}
        self.lacking: dict[str, str] = {}
        """Our code for each meaning that the schema has no known code for."""
        self.setting = setting
        self.spare = [code for code in allowed if code not in codes.read]
        """Those of the schema whose meaning we do not know."""
        self._meanings = {code: str(meaning) for meaning, code in codes.written.items()}
        for meaning, ours in codes.written.items():
            known = {code for code, each in codes.read.items() if each is meaning}
            found = [code for code in allowed if code in known]
            folded = {code.casefold() for code in known}
            found = found or [c for c in allowed if c.casefold() in folded and c not in codes.read]
            if ours in found and (meaning in chosen or setting is None):
                continue
            if meaning in chosen or not found:
                self.lacking |= {meaning: ours} if ours else {}
            elif len(found) > 1 and setting:
                self.unsettled[meaning] = found
            elif found[0] != ours:
                self.changed[meaning] = ours, found[0]
        self._ours = {theirs: ours for ours, theirs in self.changed.values()}
        self.spare = [code for code in self.spare if code not in self._ours]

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
    """A number gets the schema's mark, and the trailing zeros that it demands. None is rounded."""

    def __init__(self, our_mark: str | None, official: ValueType) -> None:
        """A whole number has no mark."""
        self._official, self.our_mark = official, our_mark
        # A mark that may stand twice groups digits, so that 1,125 would pass as over a thousand.
        marks = [mark for mark in ",." if self._zeros(f"1{mark}000{mark}000", mark) != 0]
        if len(marks) == 2:
            marks = [mark for mark in marks if self._zeros("1", mark, least=1) is not None]
        self.mark = marks[0] if len(marks) == 1 else our_mark or "."
        self.needs_zeros = bool(self._zeros("1", self.mark))
        self.write = Memo(self._written).__getitem__

    def _zeros(self, number: str, mark: str, least: int = 0) -> int | None:
        """How many zeros must follow for the schema to accept the form, if any number helps."""
        for count in range(least, _MOST_DECIMALS + 1):
            if has_form(self._official, _padded(number, mark, count)):
                return count
        return None

    def _written(self, text: str) -> str:
        text = text.replace(self.our_mark or self.mark, self.mark)
        return _padded(text, self.mark, self._zeros(text, self.mark) or 0)

    def read(self, text: str) -> str:
        if self.our_mark is None:
            zeros = rf"{re.escape(self.mark)}0+[{XML_SPACE}]*$"
            return re.sub(zeros, "", text) if self.needs_zeros else text
        # The other mark can only group digits. Swapping both keeps such a number refused.
        return text.translate(str.maketrans(self.mark + self.our_mark, self.our_mark + self.mark))

    @property
    def differs(self) -> bool:
        return self.mark != (self.our_mark or self.mark) or not self._takes_ours

    @property
    def _takes_ours(self) -> bool:
        samples = ["1", *([f"1{self.our_mark}5"] if self.our_mark else [])]
        return not any(self._zeros(sample, self.mark) for sample in samples)


class DecimalText(str):
    """An extra value that is a number with a decimal point. A row has it as a Decimal."""

    def __str__(self) -> str:
        return self


class DecimalTexts(NumberTexts):
    """For an extra number. We keep it with a decimal point, so that no sheet can misread it."""

    def __init__(self, official: ValueType) -> None:
        super().__init__(".", official)
        self._groups = [mark for mark in ",." if has_form(official, f"1{mark}000{mark}000")]

    def read(self, text: str) -> str:
        plain = "".join(c for c in text.strip(XML_SPACE) if c not in self._groups).replace(",", ".")
        return DecimalText(plain) if re.fullmatch(r"[+-]?[0-9]*\.?[0-9]+", plain) else text

    @property
    def is_decimal(self) -> bool:
        """Unlike a text or a version such as 2.10, whose trailing zero counts."""
        official = self._official
        if official.facet("enumeration") or self.mark in self._groups or has_form(official, "a"):
            return False
        counts = sum(has_form(official, f"1{self.mark}{'5' * n}") for n in range(1, _MOST_DECIMALS))
        return counts == 1 or (counts > 1 and has_form(official, "1"))


def has_form(value_type: ValueType, text: str) -> bool:
    """Whether a type takes texts like this one, whatever its bounds."""
    return not value_type.violations(text) & _WRONG_FORM


def _padded(number: str, mark: str, zeros: int) -> str:
    return number + ("" if mark in number or not zeros else mark) + "0" * zeros


def texts_for(
    form: values.Format, official: Declaration, chosen: Collection[str], setting: str | None
) -> CodeTexts | NumberTexts | None:
    """None if the field is written as we write it."""
    if (value_type := official.content.value) is None:
        return None
    if isinstance(form, values.Codes):
        allowed = value_type.facet("enumeration")
        if not allowed and any(value_type.violations(c) for c in form.written.values() if c):
            # A pattern such as [BS] is a list too.
            allowed = [code for code in form.read if code and not value_type.violations(code)]
        return CodeTexts(form, allowed, chosen, setting) if allowed else None
    if isinstance(form, values.Number | values.Integer):
        mark = form.render(Decimal("1.5"))[1] if isinstance(form, values.Number) else None
        numbers = NumberTexts(mark, value_type)
        return numbers if numbers.differs else None
    return None
