"""What a check found, as data: how bad it is, under which name, and where."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from typing import Any, TypeAlias

from xmltools.wording import printable

_SHOWN = 5
_FIXED = " ([rules] cannot lower this error)"
_VALUES = re.compile(r'"[^"]*"|-?[0-9][0-9.,:+-]*')


class Severity(StrEnum):
    """An error stops the work. A warning deserves a look."""

    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True, slots=True)
class Place:
    """A file with its line, a worksheet with its cell, or a field of a message in memory."""

    path: str | None = None
    line: int | None = None
    sheet: str | None = None
    cell: str | None = None
    field: str | None = None

    def __str__(self) -> str:
        text = self.path or ""
        if self.sheet is not None:
            text += f"[{self.sheet}]"
            if self.line is not None:
                text += f"!{self.cell or self.line}"
        elif self.line is not None:
            text += f":{self.line}"
        elif self.field is not None:
            text = f"{text}:{self.field}" if text else self.field
        return text


@dataclass(frozen=True, slots=True)
class Finding:
    """One error or warning: the name of its rule, what is wrong, and where."""

    severity: Severity
    rule: str
    message: str
    place: Place = Place()

    @property
    def path(self) -> str | None:
        """The file, if the finding is about one."""
        return self.place.path

    @property
    def line(self) -> int | None:
        """The line of the file, or the row of the sheet, counted from 1."""
        return self.place.line

    @property
    def is_error(self) -> bool:
        """False for a warning."""
        return self.severity is Severity.ERROR

    def __str__(self) -> str:
        text = f"{self.severity} {self.rule}: {self.message}"
        place = str(self.place)
        return printable(f"{place}: {text}" if place else text)


@dataclass(frozen=True, slots=True)
class Problem:
    """A finding that has no place yet. It points at an object, and the caller finds the place.

    The same problem becomes a line of a file, a cell of a sheet or a field in JSON.
    """

    subject: Any
    """A model, an XML element or an order."""
    field: str | None
    """The field of the model, or the attribute of the element."""
    message: str
    other: Any = None
    """An earlier part that the message speaks of. Its place is appended."""
    rule: str = ""
    severity: Severity = Severity.ERROR
    expected: str | None = None
    """What the schema allows, when the problem is a value."""
    child: str | None = None
    """The child element that is missing, when that is the problem."""
    is_tolerable: bool = False
    """Whether it is only a warning in a message from an exchange."""

    def adding(self, text: str) -> "Problem":
        return replace(self, message=self.message + text)

    def placed(self, place: Callable[[Any, str | None], Place]) -> Finding:
        message = self.message
        if self.other is not None:
            there = place(self.other, None)
            message += f" ({there.field})" if there.line is None else f" (line {there.line})"
        return Finding(self.severity, self.rule, message, place(self.subject, self.field))


Check: TypeAlias = Callable[[Sequence[Any], Any], Iterator[Problem]]
"""Is given the parts of one message that it asked for, and a `pipeline.context.Context`."""


@dataclass(frozen=True)
class Rule:
    """The name of a finding, with its entry in docs/rules.md."""

    name: str
    doc: str
    can_be_lowered: bool
    """Whether `[rules]` in the settings may turn its error into a warning, or turn it off."""
    severity: Severity = Severity.ERROR
    models: tuple[type[Any], ...] = ()
    check: Check | None = None
    """Runs on the `models` of each message. None if other code reports the finding."""


_LOWERABLE: set[str] = set()


@dataclass(eq=False)
class Rulebook:
    """One section of docs/rules.md. Every finding is declared in one, in a `rules.py`."""

    title: str
    rules: list[Rule] = field(default_factory=list)

    def declare(self, name: str, doc: str, *, can_be_lowered: bool = False) -> str:
        """Declare a finding that other code reports, and return its name."""
        self._add(Rule(name, doc, can_be_lowered))
        return name

    def error(self, name: str, *models: type[Any]) -> Callable[[Check], Check]:
        """Declare the decorated check. In a message from an exchange it is only a warning."""
        return partial(self._add_check, name, Severity.ERROR, models)

    def warning(self, name: str, *models: type[Any]) -> Callable[[Check], Check]:
        """Declare the decorated check as a warning."""
        return partial(self._add_check, name, Severity.WARNING, models)

    def _add_check(
        self, name: str, severity: Severity, models: tuple[type[Any], ...], check: Check
    ) -> Check:
        doc = " ".join((check.__doc__ or "").split())
        self._add(Rule(name, doc, True, severity, models, check))
        return check

    def _add(self, rule: Rule) -> None:
        self.rules.append(rule)
        if rule.can_be_lowered:
            _LOWERABLE.add(rule.name)


def is_lowerable(name: str) -> bool:
    """Tell whether `[rules]` may lower an error. Most of a file, schema or sheet must stay."""
    return name in _LOWERABLE


def with_levels(findings: Iterable[Finding], levels: Mapping[str, str]) -> list[Finding]:
    """Give each finding the level that `[rules]` has for its name, and drop the repeats."""
    result = []
    for finding in dict.fromkeys(findings):
        level = levels.get(finding.rule)
        if level is None or level == finding.severity:
            result.append(finding)
        elif finding.is_error and not is_lowerable(finding.rule):
            is_said = finding.message.endswith(_FIXED)
            result.append(
                finding if is_said else replace(finding, message=finding.message + _FIXED)
            )
        elif level != "off":
            result.append(replace(finding, severity=Severity(level)))
    return result


def error(rule: str, message: str, place: Place) -> Finding:
    return Finding(Severity.ERROR, rule, message, place)


def warning(rule: str, message: str, place: Place) -> Finding:
    return Finding(Severity.WARNING, rule, message, place)


def failed(findings: Iterable[Finding], *, strict: bool = False) -> bool:
    return any(strict or finding.is_error for finding in findings)


def folded(findings: Iterable[Finding], *, errors: bool = True) -> list[Finding]:
    """Keep the first few of the findings that differ only in place and values, and count the rest.

    Without `errors`, every error is kept.
    """
    findings = list(findings)
    keys = [(each.severity, each.rule, _VALUES.sub("", each.message)) for each in findings]
    totals = Counter(keys)
    seen = Counter[object]()
    result = []
    for finding, key in zip(findings, keys, strict=True):
        seen[key] += 1
        if totals[key] <= _SHOWN or seen[key] < _SHOWN or (finding.is_error and not errors):
            result.append(finding)
        elif seen[key] == _SHOWN:
            text = f" (and {totals[key] - _SHOWN:,} more like it)"
            result.append(replace(finding, message=finding.message + text))
    return result


def in_line_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: finding.line or 0)
