"""The layout of `--help`: arguments with their text, options under headings, whole summaries.

Commands, arguments and options are declared with the classes and decorators of this module.
"""

# ruff: noqa: A002  # `help` is the name that click gives this keyword.

from collections.abc import Callable
from enum import StrEnum
from typing import Any

import click

from xmltools.wording import nearest

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Heading(StrEnum):
    """The headings of a command's options, in the order in which they are shown."""

    GENERAL = "Options"
    OUTPUT = "Output"
    SHEETS = "Sheets"
    CONNECTION = "Connection"
    GME = "GME"
    MIBGAS = "MIBGAS"


class Option(click.Option):
    """An option that is shown under a heading."""

    def __init__(self, *args: Any, under: Heading, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        self.heading = under


class Argument(click.Argument):
    """An argument with a help text, which click 8.2 does not have."""

    def __init__(self, *args: Any, help: str, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        self.text = help


class Command(click.Command):
    """A command whose help has its arguments, then its options by heading."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Offer only a near option for an unknown one. Click also offers far ones."""
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as unknown:
            options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
            flags = [flag for each in options for flag in (*each.opts, *each.secondary_opts)]
            meant = nearest(unknown.option_name, [flag for flag in flags if flag.startswith("--")])
            near = [meant] if meant else None
            raise click.NoSuchOption(unknown.option_name, possibilities=near, ctx=ctx) from None

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the whole help."""
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        for title, rows in self.sections(ctx).items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def sections(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Give the names and their texts under each title."""
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        sections.update({heading: [] for heading in Heading})
        for parameter in self.get_params(ctx):
            if isinstance(parameter, Argument):
                name = parameter.human_readable_name.strip("[].")
                sections["Arguments"].append((name, parameter.text))
            elif row := parameter.get_help_record(ctx):
                heading = parameter.heading if isinstance(parameter, Option) else Heading.GENERAL
                sections[heading].append(row)
        return sections


class Group(Command, click.Group):
    """A group that lists its commands first, in the order in which they were added."""

    command_class = Command

    def list_commands(self, ctx: click.Context) -> list[str]:
        """List the commands' names."""
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Offer a near command for an unknown one, in the same way in every version of click."""
        name, names = args[0], self.list_commands(ctx)
        if name not in names and not name.startswith("-") and not ctx.resilient_parsing:
            meant = nearest(name, names)
            advice = f" Did you mean {meant!r}?" if meant else ""
            ctx.fail(f"No such command {name!r}.{advice}")
        return super().resolve_command(ctx, args)

    def sections(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Add the commands. A long summary wraps, where click would cut it."""
        summaries = []
        for name in self.list_commands(ctx):
            if found := self.get_command(ctx, name):
                summaries.append((name, found.get_short_help_str(limit=1000)))
        return {"Commands": summaries, **super().sections(ctx)}


def command(name: str | None = None) -> Callable[[Callable[..., Any]], Command]:
    """Make a command of a function."""
    return click.command(name, cls=Command)


def argument(name: str, *, help: str, **keywords: Any) -> Decorator:
    """Add an argument."""
    return click.argument(name, cls=Argument, help=help, **keywords)


def option(*names: str, help: str, under: Heading = Heading.GENERAL, **keywords: Any) -> Decorator:
    """Add an option."""
    return click.option(*names, cls=Option, help=help, under=under, **keywords)
