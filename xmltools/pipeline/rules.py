"""Rules that a schema cannot state: how one is declared and how they are run."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

from xmltools.findings import Finding, Place, Severity
from xmltools.pipeline.finding_names import CHECKS
from xmltools.settings import Settings
from xmltools.xml.model import Model, is_whole, members, walk

_FIXED = " ([rules] cannot lower this error)"


class Fault(NamedTuple):
    """What a rule yields."""

    model: Model
    field: str | None
    message: str
    other: Model | None = None
    """An earlier part that the message speaks of. Its place is appended."""


class Issue(NamedTuple):
    """A finding that has no place yet: that may turn out to be a line, a cell or a field."""

    severity: Severity
    rule: str
    fault: Fault
    expected: str | None = None
    """What the schema allows, when the fault is a value."""

    def placed(self, place: Callable[[Model, str | None], Place]) -> Finding:
        model, field, message, other = self.fault
        if other is not None:
            there = place(other, None)
            is_numbered = there.line is not None
            message += f" (line {there.line})" if is_numbered else f" ({there.field})"
        return Finding(self.severity, self.rule, message, place(model, field))


@dataclass(frozen=True)
class Context:
    message: Any
    now: datetime | None
    settings: Settings


Check = Callable[[Sequence[Any], Context], Iterator[Fault]]


@dataclass(frozen=True)
class Rule:
    name: str
    severity: Severity
    """In a message from an exchange, every rule is a warning."""
    models: tuple[type[Model], ...]
    check: Check

    @property
    def doc(self) -> str:
        return " ".join((inspect.getdoc(self.check) or "").split())


class Rulebook(list[Rule]):
    """`@rules.error("name", Offer)` declares a function that is given all offers of a message."""

    def error(self, name: str, *models: type[Model]) -> Callable[[Check], Check]:
        return self._adder(name, Severity.ERROR, models)

    def warning(self, name: str, *models: type[Model]) -> Callable[[Check], Check]:
        return self._adder(name, Severity.WARNING, models)

    def _adder(
        self, name: str, severity: Severity, models: tuple[type[Model], ...]
    ) -> Callable[[Check], Check]:
        def add(check: Check) -> Check:
            self.append(Rule(name, severity, models, check))
            return check

        return add


def run_rules(
    rules: Iterable[Rule],
    parts: dict[type[Model], list[Any]],
    context: Context,
    *,
    is_reply: bool,
    is_damaged: bool,
) -> list[Issue]:
    """In a damaged message, a rule still sees every part that has the values it needs."""
    damaged = (
        {id(p) for found in parts.values() for p in found if not is_whole(p)}
        if is_damaged
        else set()
    )
    issues = []
    for rule in rules:
        severity = Severity.WARNING if is_reply else rule.severity
        for found in filter(None, map(parts.get, rule.models)):
            faults = (
                _despite(damaged, rule, found, context)
                if is_damaged
                else rule.check(found, context)
            )
            issues += [Issue(severity, rule.name, fault) for fault in faults]
    return issues


def _despite(damaged: set[int], rule: Rule, parts: list[Any], context: Context) -> list[Fault]:
    """Each time the rule misses a value, the parts that lack it are checked alone."""
    faults: dict[object, Fault] = {}

    def run(some: list[Any]) -> None:
        for fault in rule.check(some, context):
            faults[id(fault.model), fault.field, fault.message] = fault

    while parts:
        try:
            run(parts)
            break
        except AttributeError as missing:
            lacking = {id(p): p for p in parts if id(p) in damaged and _lacks(p, missing.name)}
        for part in lacking.values():
            with suppress(AttributeError):
                run([part])
        parts = [part for part in parts if id(part) not in lacking] if lacking else []
    return list(faults.values())


def _lacks(part: Model, name: str | None) -> bool:
    """A name that is no field is a property's, and may need any field."""
    return any(
        name not in each.__dict__
        if name in members(type(each))
        else hasattr(type(each), name or "") and not is_whole(each)
        for _, each in walk(part)
    )


def adjusted(findings: Iterable[Finding], settings: Settings) -> list[Finding]:
    """With the user's `[rules]` applied. An error of the file, schema or sheet always stays."""
    result = []
    for finding in dict.fromkeys(findings):
        level = settings.rules.get(finding.rule)
        if level is None or level == finding.severity:
            result.append(finding)
        elif finding.is_error and finding.rule in CHECKS:
            is_said = finding.message.endswith(_FIXED)
            result.append(
                finding if is_said else replace(finding, message=finding.message + _FIXED)
            )
        elif level != "off":
            result.append(replace(finding, severity=Severity(level)))
    return result
