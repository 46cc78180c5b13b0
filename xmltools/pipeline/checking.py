"""Check a message against its schema and its rules, whether it is read or written."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from xmltools.errors import refusal
from xmltools.files.rules import TOO_LARGE
from xmltools.findings import Check, Finding, Problem, Rule, Severity, with_levels
from xmltools.pipeline.context import Context
from xmltools.pipeline.dialects import is_enumerated
from xmltools.pipeline.document_types import DocumentType
from xmltools.settings import Settings
from xmltools.xml import tolerance
from xmltools.xml.diagnosis import diagnose
from xmltools.xml.document import Document
from xmltools.xml.garbling import garbled_values
from xmltools.xml.model import Model, Unread, inventory, is_whole, members, walk

PARTIAL_MARK = b"<!-- partial -->"
"""The last line of a file whose other periods are in earlier files, or in the other parts."""


def apply_rules(
    message: Model,
    document_type: DocumentType,
    settings: Settings,
    at: datetime | None,
    *,
    is_reply: bool,
    is_damaged: bool,
    parts: dict[type[Model], list[Any]] | None = None,
    is_partial: bool = False,
) -> list[Problem]:
    """Run the rules of a message's type. `parts` is its inventory, if the caller has it."""
    try:
        now = at or document_type.written_at(message)
    except Unread:
        now = None
    enumerated = partial(is_enumerated, document_type, settings)
    context = Context(message, now, settings, is_partial, enumerated)
    parts = parts or inventory(message)
    problems = run_rules(
        document_type.rules, parts, context, is_reply=is_reply, is_damaged=is_damaged
    )
    return problems + garbled_values(parts, is_reply=is_reply)


def run_rules(
    rules: Iterable[Rule],
    parts: dict[type[Model], list[Any]],
    context: Context,
    *,
    is_reply: bool,
    is_damaged: bool,
) -> list[Problem]:
    """Run some rules. In a damaged message, each sees the parts that have the values it needs."""
    damaged = set()
    if is_damaged:
        damaged = {id(part) for found in parts.values() for part in found if not is_whole(part)}
    problems = []
    for rule in rules:
        assert rule.check is not None
        severity = Severity.WARNING if is_reply else rule.severity
        for found in (parts[model] for model in rule.models if parts.get(model)):
            if is_damaged:
                broken: Iterable[Problem] = _despite(damaged, rule.check, found, context)
            else:
                broken = rule.check(found, context)
            problems += [replace(each, rule=rule.name, severity=severity) for each in broken]
    return problems


def _despite(damaged: set[int], check: Check, parts: list[Any], context: Context) -> list[Problem]:
    """Each time the rule needs an unread value, the parts that lack it are checked alone."""
    problems: dict[object, Problem] = {}

    def run(some: list[Any]) -> None:
        for problem in check(some, context):
            problems[id(problem.subject), problem.field, problem.message] = problem

    while parts:
        try:
            run(parts)
            break
        except Unread as unread:
            candidates = [part for part in parts if id(part) in damaged]
            lacking = {id(part): part for part in candidates if _lacks(part, unread.field)}
        if not lacking:
            break
        for part in lacking.values():
            with suppress(Unread):
                run([part])
        parts = [part for part in parts if id(part) not in lacking]
    return list(problems.values())


def _lacks(part: Model, name: str) -> bool:
    return any(name in members(type(each)) and name not in each.__dict__ for _, each in walk(part))


def schema_problems(
    document: Document, document_type: DocumentType, settings: Settings, *, is_reply: bool
) -> list[Problem]:
    """Explain why the schema refuses a document. What an exchange sent is treated leniently."""
    schema = document_type.schema(settings)
    # Far more than a file has that is wrong in every row. Explaining them all would take minutes.
    most = 10_000 + document.size // (20 if is_reply else 60)
    is_junk = tolerance.is_flooded(document.root, schema.outline.names, most)
    aside = tolerance.set_aside(document, schema.root, most) if is_reply and not is_junk else []
    problems = diagnose(document.root, schema, document_type.secrets, 0 if is_junk else most)
    if problems and (is_junk or len(problems) > most) and document.name:
        text = f"has more than {most:,} faults, so it is probably not a message; the first is: "
        # The parser's own line, since ours would take a pass over all the junk.
        line = problems[0].subject.sourceline
        raise refusal(TOO_LARGE, text + problems[0].message, document.name, line)
    return [*aside, *tolerated(problems, is_reply)]


def _as_warning(problem: Problem) -> Problem:
    return replace(problem, severity=Severity.WARNING)


def tolerated(problems: Iterable[Problem], is_reply: bool) -> list[Problem]:
    """Turn the problems that a reply may have into warnings."""
    return [_as_warning(each) if is_reply and each.is_tolerable else each for each in problems]


def adjusted(findings: Iterable[Finding], settings: Settings) -> list[Finding]:
    """Apply the user's `[rules]`. Most errors cannot be lowered."""
    return with_levels(findings, settings.rules)
