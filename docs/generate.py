"""Writes the reference pages from the code: commands, columns, settings and rules.

They go beside this file, or into the folder that is given as an argument.
"""

import ast
import inspect
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from xmltools import catalog
from xmltools.api.describe import describe
from xmltools.cli import cli
from xmltools.pipeline.columns import explanation
from xmltools.settings import Settings
from xmltools.settings.section import MarketSection, Section
from xmltools.tables.columns import Column
from xmltools.wording import listed

GENERATED = "`make docs` generates this page."


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [table_row(headers), "|---" * len(headers) + "|", *map(table_row, rows)]
    return "\n".join(lines)


def table_row(cells: Sequence[str]) -> str:
    one_line = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
    return f"| {' | '.join(one_line)} |"


def link(heading: str) -> str:
    """Link to a heading of the same page."""
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[`{heading}`](#{anchor})"


def page(*blocks: str) -> str:
    return "\n\n".join(block.strip() for block in blocks if block) + "\n"


# Commands

COMMANDS = f"""\
# Commands

What `--help` prints for each command. Many options are also [settings](settings.md), and
[the columns](columns.md) has each KIND. {GENERATED}
"""
HELP_WIDTH = 96


def commands_page() -> str:
    index = []
    sections = []
    for context in command_contexts():
        name = context.command_path.removeprefix("xmltools ")
        index.append((link(name), context.command.get_short_help_str(limit=sys.maxsize)))
        sections.append(f"## {name}\n\n```text\n{context.get_help()}\n```")
    return page(COMMANDS, table(("Command", "Purpose"), index), *sections)


def command_contexts(
    command: click.Command = cli,
    name: str = "xmltools",
    parent: click.Context | None = None,
    width: int = HELP_WIDTH,
) -> Iterator[click.Context]:
    """Yield a context for a command, and for each command below it."""
    keywords = {**command.context_settings, "terminal_width": width}
    context = command.context_class(command, parent=parent, info_name=name, **keywords)
    yield context
    if isinstance(command, click.Group):
        for inner_name in command.list_commands(context):
            inner = command.get_command(context, inner_name)
            if inner and not inner.hidden:
                yield from command_contexts(inner, inner_name, context, width)


# Columns

COLUMNS = f"""\
# Columns

Each kind of row, with its columns. A sheet may head a column in English, Italian or Spanish, or
with [a header of your own](settings.md#columns). `xmltools describe KIND` also lists the other
headers that are accepted, and the XML names. {GENERATED}

Under Required, "or" names a column that may be given instead. A result's column with no meaning
beside it means the same as in the sheet that was sent.
"""


def columns_page() -> str:
    index = []
    sections: list[str] = []
    for group in describe().split("\n\n"):
        title, *lines = group.splitlines()
        names = [line.split()[0] for line in lines]
        if names:
            index.append((title, ", ".join(map(link, names))))
            sections += map(kind_section, names)
    return page(COLUMNS, table(("Use (command)", "Kinds"), index), *sections)


def kind_section(name: str) -> str:
    kind, document_type = catalog.find_kind(name)
    opening = describe(name).partition("\n\n")[0].removeprefix(f"{name}: ")
    explained = zip(kind.sheet_columns, explanation(kind, document_type).rows, strict=True)
    rows = []
    for column, row in explained:
        cells = {
            "Column": f"`{column.name}`",
            "Required": row["required"],
            "Values": row["values"] or column_type(column),
            "Meaning": row["meaning"],
            "Italian": column.header("it"),
            "Spanish": column.header("es"),
        }
        if not kind.is_sheet:
            del cells["Required"], cells["Italian"], cells["Spanish"]
        rows.append(cells)
    columns = table(list(rows[0]), (list(cells.values()) for cells in rows))
    return page(f"## {name}", opening, columns)


def column_type(column: Column) -> str:
    return f"{column.type} in {column.unit}" if column.unit else column.type


# Settings

SETTINGS = f"""\
# Settings

Every key of `xmltools.toml`. {GENERATED}

- The file is read from the current folder. `xmltools --config FILE` names another.
- An [option](commands.md) wins over its [variable](#variables), which wins over the file.
- A path counts from the file's own folder, and `~` is your home folder.
- A key is optional unless it is marked as required. An unknown key is an error.
"""
GENERAL = """\
These keys come before the first table.

```toml
operator = "OE00001"
company = "Società Esempio"
decimal = "comma"
date_order = "dmy"
ignore = ["Cliente"]
against = ["sent", "acks"]
```
"""
VARIABLES = """\
## Variables

Each stands for an option, in the commands that have it.
"""
TYPE_NAMES = {
    str: "text",
    Path: "path",
    bool: "`true` or `false`",
    int: "whole number",
    float: "number",
    Decimal: "number",
}
LIST_NAMES = {str: "list of texts", Path: "list of paths"}
BOUNDS = {"ge": "from", "gt": "above", "le": "up to"}


@dataclass(frozen=True)
class Key:
    """A key of the settings. Its value may be a table."""

    section: type[Section]
    path: tuple[str, ...]

    @property
    def field(self) -> FieldInfo:
        return self.section.model_fields[self.path[-1]]

    @property
    def is_mapping(self) -> bool:
        """Whether it is a table whose keys the user chooses."""
        return get_origin(self.field.annotation) is dict

    @property
    def value_type(self) -> Any:
        """The type of its value or, for a mapping, of each value in it."""
        annotation = self.field.annotation
        return get_args(annotation)[1] if self.is_mapping else annotation

    @property
    def inner_section(self) -> type[Section] | None:
        inner = self.value_type
        return inner if isinstance(inner, type) and issubclass(inner, Section) else None

    @property
    def heading(self) -> str | None:
        """Its name in brackets, if it is a table."""
        if self.inner_section and self.is_mapping:
            return f"[{'.'.join(self.path)}.NAME]"
        if self.path[-1] in MarketSection.model_fields:
            return f"[MARKET.{self.path[-1]}]"
        if self.inner_section or self.is_mapping:
            return f"[{'.'.join(self.path)}]"
        return None

    @property
    def doc(self) -> str:
        """The docstring of its section, or else that of its field."""
        if self.inner_section:
            doc = inspect.cleandoc(self.inner_section.__doc__ or "")
        else:
            doc = field_docs(self.section).get(self.path[-1], "")
        if not doc:
            raise LookupError(f"the setting {'.'.join(self.path)} has no docstring")
        return doc


@cache
def field_docs(section: type[Section]) -> dict[str, str]:
    """Read the docstring below each field from the source, since Python does not keep it."""
    docs = {}
    for base in reversed(section.__mro__):
        if issubclass(base, Section):
            (definition,) = ast.parse(inspect.getsource(base)).body
            for pair in pairwise(ast.iter_child_nodes(definition)):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(doc))):
                        docs[name] = inspect.cleandoc(doc)
    return docs


def keys_of(section: type[Section], path: tuple[str, ...] = ()) -> list[Key]:
    return [Key(section, (*path, name)) for name in section.model_fields]


def tables_in(keys: Iterable[Key]) -> Iterator[Key]:
    """Yield the keys that are tables, each followed by the tables inside it."""
    for key in keys:
        if key.heading:
            yield key
        if key.inner_section:
            yield from tables_in(keys_of(key.inner_section, key.path))


def settings_page() -> str:
    general = keys_of(Settings)
    tables = {key.heading: key for key in tables_in(general) if key.heading}
    headings = sorted(tables, key=lambda heading: heading.strip("[]").lower())
    return page(
        SETTINGS,
        f"The tables: {', '.join(map(link, headings))}.",
        "## General",
        GENERAL,
        keys_table(key for key in general if not key.heading),
        *(table_section(tables[heading]) for heading in headings),
        VARIABLES,
        table(("Variable", "Option"), sorted(dict(variables()).items())),
    )


def table_section(key: Key) -> str:
    if key.inner_section:
        contents = keys_table(keys_of(key.inner_section, key.path))
    else:
        contents = f"Each value is {type_name(key.value_type)}."
    return page(f"## {key.heading}", key.doc, contents)


def keys_table(keys: Iterable[Key]) -> str:
    rows = []
    tables = []
    for key in keys:
        name = f"`{key.path[-1]}`"
        if key.heading:
            tables.append((name, "table", "", f"See {link(key.heading)}."))
        else:
            values = " ".join([type_name(key.value_type), *bounds(key.field)])
            rows.append((name, values, default(key.field), key.doc))
    return table(("Key", "Values", "Default", "Meaning"), rows + tables)


def type_name(annotation: Any) -> str:
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin in (Union, UnionType):
        return listed(type_name(each) for each in arguments if each is not NoneType)
    if origin is Literal:
        return listed(f'`"{choice}"`' for choice in arguments)
    if origin is tuple:
        return LIST_NAMES[arguments[0]]
    return TYPE_NAMES[annotation]


def bounds(field: FieldInfo) -> Iterator[str]:
    for name, words in BOUNDS.items():
        for constraint in field.metadata:
            if hasattr(constraint, name):
                yield f"{words} {getattr(constraint, name):,}"


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    # JSON writes these values as TOML does.
    return "" if field.default in (None, ()) else f"`{json.dumps(field.default)}`"


def variables() -> Iterator[tuple[str, str]]:
    """Yield each variable of the environment, with its option."""
    for context in command_contexts():
        for option in context.command.params:
            if isinstance(option.envvar, str):
                command = context.info_name
                is_for_one_market = option.envvar.startswith(f"XMLTOOLS_{command}_".upper())
                market = f"{command} " if is_for_one_market else ""
                yield f"`{option.envvar}`", f"`{market}{option.opts[-1]}`"


# Rules

RULES = f"""\
# Rules

Errors break a guide or are impossible. Warnings look like mistakes, or come from outside
the guides. `[rules]` in [the settings](settings.md#rules) sets a name to `off`,
`warning` or `error`. {GENERATED}

## Markets

In a message from an exchange, each of these is a warning.
"""
OTHER_RULES = (
    "The names below are errors unless it says otherwise. `[rules]` can lower only the "
    "errors that are marked with *."
)


def rules_page() -> str:
    by_title: dict[str, list[tuple[str, str]]] = {}
    for rulebook in catalog.rulebooks():
        rows = by_title.setdefault(rulebook.title, [])
        for rule in rulebook.rules:
            mark = " *" if rule.can_be_lowered else ""
            rows.append((f"`{rule.name}`{mark}", rule.doc))
    return page(
        RULES,
        table(("Name", "Severity", "Markets", "Found when"), market_rules()),
        OTHER_RULES,
        *(
            f"## {title}\n\n{table(('Name', 'Found when'), rows)}"
            for title, rows in by_title.items()
        ),
    )


def market_rules() -> Iterator[tuple[str, ...]]:
    rules = [(rule, each.market) for each in catalog.BY_NAME.values() for rule in each.rules]
    for name in sorted({rule.name for rule, _ in rules}):
        same = [(rule, market) for rule, market in rules if rule.name == name]
        markets = ", ".join(dict.fromkeys(market.upper() for _, market in same))
        doc = " ".join(dict.fromkeys(rule.doc for rule, _ in same))
        yield f"`{name}`", same[0][0].severity, markets, doc


PAGES = {
    "commands.md": commands_page,
    "columns.md": columns_page,
    "settings.md": settings_page,
    "rules.md": rules_page,
}

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for file_name, make_page in PAGES.items():
        (folder / file_name).write_text(make_page(), encoding="utf-8", newline="\n")
