"""Writes rules.md from the rules' docstrings."""

import pkgutil
from importlib import import_module
from pathlib import Path

import xmltools
from xmltools import catalog
from xmltools.findings import is_lowerable

INTRODUCTION = """\
# Rules

Errors break a guide or are impossible. Warnings look like mistakes, or come from outside
the guides. `[rules]` in [the settings](commands.md#settings) sets a name to `off`,
`warning` or `error`. `make docs` generates this page.

## Markets

In a message from an exchange, each of these is a warning.

| Name | Severity | Markets | Found when |
|---|---|---|---|
"""


def page() -> str:
    rules = [(rule, each.market) for each in catalog.BY_NAME.values() for rule in each.rules]
    text = INTRODUCTION
    for name in sorted({rule.name for rule, _ in rules}):
        same = [(rule, market) for rule, market in rules if rule.name == name]
        markets = ", ".join(dict.fromkeys(market.upper() for _, market in same))
        doc = " ".join(dict.fromkeys(rule.doc for rule, _ in same))
        text += f"| `{name}` | {same[0][0].severity} | {markets} | {doc} |\n"
    # A name is declared as lowerable in the module that reports it.
    for module in pkgutil.walk_packages(xmltools.__path__, "xmltools."):
        if not module.name.startswith(("xmltools.sandbox.", "xmltools.__main__")):
            import_module(module.name)
    sections = catalog.finding_names()
    # A name that a rule shares is lowered only where the rule finds it.
    marked = {name for section in sections.values() for name in section if is_lowerable(name)}
    marked -= {rule.name for rule, _ in rules}
    text += (
        "\nThe names below are errors unless it says otherwise. `[rules]` can lower only the "
        "errors that are marked with *.\n"
    )
    for title, section in sections.items():
        text += f"\n## {title}\n\n| Name | Found when |\n|---|---|\n"
        for name, doc in section.items():
            text += f"| `{name}`{' *' if name in marked else ''} | {doc} |\n"
            marked.discard(name)  # OMIE's error of the same name stays an error.
    return text


if __name__ == "__main__":
    Path(__file__).with_name("rules.md").write_text(page(), encoding="utf-8")
