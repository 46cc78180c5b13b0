"""Writes rules.md from the rulebooks."""

from pathlib import Path

from xmltools import catalog

INTRODUCTION = """\
# Rules

Errors break a guide or are impossible. Warnings look like mistakes, or come from outside
the guides. `[rules]` in [the settings](files.md#settings) sets a name to `off`,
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
    text += (
        "\nThe names below are errors unless it says otherwise. `[rules]` can lower only the "
        "errors that are marked with *.\n"
    )
    titles = set()
    for rulebook in catalog.rulebooks():
        if rulebook.title not in titles:
            text += f"\n## {rulebook.title}\n\n| Name | Found when |\n|---|---|\n"
        titles.add(rulebook.title)
        for rule in rulebook.rules:
            mark = " *" if rule.can_be_lowered else ""
            text += f"| `{rule.name}`{mark} | {rule.doc} |\n"
    return text


if __name__ == "__main__":
    Path(__file__).with_name("rules.md").write_text(page(), encoding="utf-8")
