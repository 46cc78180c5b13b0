"""Rules that a schema cannot state: how one is declared and how they are run."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

from xmltools.findings import Finding, Place, Severity
from xmltools.pipeline.checks import CHECKS
from xmltools.settings import Settings
from xmltools.xml.model import Model, is_whole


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
    """In a damaged message, a rule still sees each part until it needs a missing value."""
    batches = {model: _apart(found) if is_damaged else [found] for model, found in parts.items()}
    missing_value = (AttributeError,) if is_damaged else ()
    issues = []
    for rule in rules:
        severity = Severity.WARNING if is_reply else rule.severity
        for batch in (batch for model in rule.models for batch in batches.get(model, ())):
            with suppress(*missing_value):
                for fault in rule.check(batch, context):
                    issues.append(Issue(severity, rule.name, fault))
    return issues


def _apart(parts: list[Any]) -> list[list[Any]]:
    whole: list[Any] = []
    batches = [whole]
    for part in parts:
        whole.append(part) if is_whole(part) else batches.append([part])
    return batches


def adjusted(findings: Iterable[Finding], settings: Settings) -> list[Finding]:
    """With the user's `[rules]` applied. An error of the file, schema or sheet always stays."""
    result = []
    for finding in dict.fromkeys(findings):
        level = settings.rules.get(finding.rule)
        if level is None or (finding.is_error and finding.rule in CHECKS):
            result.append(finding)
        elif level != "off":
            result.append(replace(finding, severity=Severity(level)))
    return result
