"""How a rule is tested: with a message that breaks it, and the nearest one that does not."""

from datetime import timedelta
from typing import NamedTuple

import pytest

import xmltools
from tests.gme.specimens import (
    AT,
    edited,
    request,
)
from xmltools import Settings, catalog

SOON = AT + timedelta(seconds=1)
LIMITS = {"max_quantity": 50, "min_price": -100, "max_price": 500}


class Case(NamedTuple):
    """`bad` and `good` are a transaction, a list of them, or a document."""

    finding: str
    """The start of the only finding."""
    bad: object
    good: object
    limits: dict | None = None
    rules: dict | None = None
    settings: dict | None = None

    @property
    def rule(self):
        return self.finding.partition(":")[0].split()[1]


def sample(finding, name, *edits):
    return Case(finding, edited(name, *edits), edited(name))


def judged(subject, limits=None, rules=None, settings=None):
    settings = Settings(limits=limits or {}, rules=rules or {}, **settings or {})
    if isinstance(subject, bytes):
        found = xmltools.validate(subject, settings=settings)
    else:
        message = request(*subject) if isinstance(subject, list) else request(subject)
        try:
            found = xmltools.validate(xmltools.to_xml(message, settings=settings, strict=True))
        except xmltools.InvalidMessage as invalid:
            found = invalid.findings
    return [f"{each.severity} {each.rule}: {each.message}" for each in found]


def check(case):
    bad, good = (
        judged(each, case.limits, case.rules, case.settings) for each in (case.bad, case.good)
    )
    assert [line[: len(case.finding)] for line in bad] == [case.finding], bad
    assert good == [], good


def each_of(cases):
    return pytest.mark.parametrize("case", cases, ids=[case.rule for case in cases])


def check_all_rules_are_covered(market, cases):
    rules = catalog.BY_NAME[market].rules
    assert {case.rule for case in cases} == {rule.name for rule in rules}
    assert [rule.name for rule in rules if not rule.doc] == []
