"""A finding's name is a contract: each is declared once, and is in the reference."""

import ast
import re

from tests.gme.specimens import ROOT
from xmltools import catalog

DECLARED = set(catalog.rule_names())
# The calls that take a finding's name, and its position among their arguments.
MAKERS = {"error": 0, "warning": 0, "refusal": 0, "refused": 0}
MAKERS |= {"Finding": 1, "UncertainValue": 2, "refuse": 2}


def names_in(tree):
    for node in ast.walk(tree):
        given = []
        if isinstance(node, ast.Call):
            position = MAKERS.get(getattr(node.func, "id", getattr(node.func, "attr", None)))
            given = [] if position is None else node.args[position : position + 1]
            given += [keyword.value for keyword in node.keywords if keyword.arg == "rule"]
        for each in given:
            if isinstance(each, ast.Constant) and re.fullmatch(r"[a-z-]+", str(each.value)):
                yield each.value


def sources():
    paths = (ROOT / "xmltools").rglob("*.py")
    return [path.read_text("utf-8") for path in paths]


def test_every_name_that_the_source_gives_a_finding_is_declared():
    used = {name for text in sources() for name in names_in(ast.parse(text))}
    assert "empty-edit" in used
    assert used - DECLARED == set()


def test_every_declared_name_is_in_use():
    text = "".join(sources())
    names = [rule.name for rulebook in catalog.rulebooks() for rule in rulebook.rules]
    assert "off-tick" in names
    assert [name for name in names if text.count(name.upper().replace("-", "_")) < 2] == []
