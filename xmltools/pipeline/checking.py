"""Rules that a schema cannot state: how one is declared and how they are run."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from xmltools.findings import Finding, Problem, Severity, lowerable, with_levels
from xmltools.settings import Settings
from xmltools.xml.model import Model, Unread, is_whole, members, walk

PARTIAL_MARK = b"<!-- partial -->"
"""The last line of a file whose other periods are in earlier files, or in the other parts."""


@dataclass(frozen=True)
class Context:
    message: Any
    now: datetime | None
    settings: Settings
    is_partial: bool = False
    """Whether the file says that it is partial, so that gaps are expected."""
    is_enumerated: Callable[[type[Model], str], bool] = lambda model, field: False
    """Whether the official schemas list the codes of a field."""


Check = Callable[[Sequence[Any], Context], Iterator[Problem]]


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
            self.append(Rule(lowerable(name), severity, models, check))
            return check

        return add


def run_rules(
    rules: Iterable[Rule],
    parts: dict[type[Model], list[Any]],
    context: Context,
    *,
    is_reply: bool,
    is_damaged: bool,
) -> list[Problem]:
    """In a damaged message, a rule still sees every part that has the values it needs."""
    damaged = (
        {id(p) for found in parts.values() for p in found if not is_whole(p)}
        if is_damaged
        else set()
    )
    problems = []
    for rule in rules:
        severity = Severity.WARNING if is_reply else rule.severity
        for found in filter(None, map(parts.get, rule.models)):
            yielded = (
                _despite(damaged, rule, found, context)
                if is_damaged
                else rule.check(found, context)
            )
            problems += [replace(each, rule=rule.name, severity=severity) for each in yielded]
    return problems


def _despite(damaged: set[int], rule: Rule, parts: list[Any], context: Context) -> list[Problem]:
    """Each time the rule needs an unread value, the parts that lack it are checked alone."""
    problems: dict[object, Problem] = {}

    def run(some: list[Any]) -> None:
        for problem in rule.check(some, context):
            problems[id(problem.subject), problem.field, problem.message] = problem

    while parts:
        try:
            run(parts)
            break
        except Unread as unread:
            lacking = {id(p): p for p in parts if id(p) in damaged and _lacks(p, unread.field)}
        for part in lacking.values():
            with suppress(Unread):
                run([part])
        parts = [part for part in parts if id(part) not in lacking] if lacking else []
    return list(problems.values())


def _lacks(part: Model, name: str) -> bool:
    return any(name in members(type(each)) and name not in each.__dict__ for _, each in walk(part))


def adjusted(findings: Iterable[Finding], settings: Settings) -> list[Finding]:
    """With the user's `[rules]` applied. Only a `lowerable` error can be lowered."""
    return with_levels(findings, settings.rules)
