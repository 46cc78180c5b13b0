"""Find what a program may rely on, and record it in `data/public_surface.txt`.

The rule: a name is promised if the manual has it in code type, or `--help` or `describe` prints it.
A promised function comes with its required parameters, and a promised model with all its fields.
A promise still holds when the manual stops showing it.

    python -m tests.promises.public_surface              adds what is new to the list
    python -m tests.promises.public_surface --withdraw   also takes out what has gone

A line of the list is a place, then `::`, then the items that are promised there. `2:output?` is an
optional parameter in third position, `<Error` a base class, `=buy` a value of an enum, and `$NAME`
an environment variable. `read()->` is what `read` gives.
"""

import dataclasses
import enum
import inspect
import re
import sys
import typing
from collections import defaultdict
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path

import click
from pydantic import BaseModel

import xmltools
from xmltools.cli import cli
from xmltools.cli.console import ExitCode

ROOT = Path(__file__).resolve().parents[2]
LIST = Path(__file__).parent / "data" / "public_surface.txt"
PACKAGES = (
    "xmltools",
    "xmltools.gme.lts",
    "xmltools.gme.mte",
    "xmltools.mibgas",
    "xmltools.omie",
    "xmltools.sandbox.gme",
    "xmltools.sandbox.mibgas",
    "xmltools.sandbox.omie",
)


def manual_words():
    """Collect the words that the user's pages have in code type."""
    words = set()
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        # The page of commands is prose in code type. What it promises is read from click.
        if page.name not in ("architecture.md", "commands.md"):
            for code in re.findall(r"```.*?```|`[^`]+`", page.read_text("utf-8"), re.DOTALL):
                words.update(re.findall(r"\w+", code))
    return words


def command_items(place, command):
    """Yield the arguments, options, choices and variables of a command and of those below it."""
    yield place, "--help"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for position, argument in enumerate(arguments):
        yield place, f"{position}:argument" if argument.required else f"{position}:argument?"
    for option in command.params:
        if isinstance(option, click.Option) and not option.hidden:
            for flag in [*option.opts, *option.secondary_opts]:
                yield place, flag
            for choice in getattr(option.type, "choices", ()):
                yield place, f"{option.opts[-1]}={choice}"
            if option.envvar:  # The manual gives one rule for all their names.
                yield place, f"${option.envvar}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            subcommand = command.get_command(context, name)
            if not subcommand.hidden:
                yield from command_items(f"{place} {name}", subcommand)


def kind_items():
    """Yield the kinds and the columns that `describe` prints."""
    for kind in re.findall(r"^  (\S+)", xmltools.describe(all_kinds=True), re.MULTILINE):
        yield "kinds", kind
        columns = xmltools.describe(kind).split("\n\n")[1]
        for column in re.findall(r"^\w+", columns, re.MULTILINE):
            yield f"kind {kind}", column


def reconcile_items(shown):
    """Yield the columns that `reconcile` adds to a kind's own, which `describe` does not print."""
    samples = ROOT / "samples"
    pair = samples / "lts/offers.xml", samples / "lts/ack-partly-accepted.xml"
    for row in xmltools.reconcile(samples / "mte", pairs=[pair]).rows:
        for column in shown.intersection(row):
            yield f"reconciled {row['kind']}", column


def finding_items():
    """Yield the names in the rule reference, which another test holds equal to the code."""
    page = (ROOT / "docs/rules.md").read_text("utf-8")
    for name in re.findall(r"^\| `([\w-]+)`", page, re.MULTILINE):
        yield "findings", name


def fixture_items(shown):
    for plugin in distribution("xmltools").entry_points.select(group="pytest11"):
        for name in shown.intersection(vars(plugin.load())):
            if name.endswith("_sandbox"):
                yield "fixtures", name


class PythonNames:
    """Walks from the packages' names that are shown, through their members that are shown.

    A class that the manual does not name is listed under the way to it, so it may be renamed.
    """

    def __init__(self, shown):
        self._shown = shown
        self._named = {}
        for package in map(import_module, PACKAGES):
            for name in shown.intersection(package.__all__):
                self._named[package.__name__, name] = getattr(package, name)

    def items(self):
        for (package, name), value in self._named.items():
            yield package, name
            if inspect.isclass(value):
                yield from self._of_class(f"{package}.{name}", value, ())
            elif inspect.isroutine(value):
                yield from self._of_function(f"{package}.{name}()", value, ())

    def _is_named(self, cls):
        return any(cls is value for value in self._named.values())

    def _of_class(self, place, cls, way):
        way = (*way, cls)
        if issubclass(cls, enum.Enum):
            for member in cls:
                if self._is_named(cls):
                    yield place, f"{member.name}={member.value}"
                elif member.value in self._shown:
                    yield place, f"={member.value}"
            return
        if issubclass(cls, Exception):
            for base in cls.__mro__[1:]:
                if base.__name__ in self._shown:
                    yield place, f"<{base.__name__}"
        if cls.__name__ in ("Client", "Sandbox"):  # Users construct only these, and models.
            yield from self._of_function(f"{place}()", cls.__init__, way)

        promised = self._shown
        if issubclass(cls, BaseModel) and self._is_named(cls):
            promised = promised | set(cls.model_fields)
        for name, member in _members(cls).items():
            if name in promised and not name.startswith(("_", "model_")):
                yield place, name
                if inspect.isroutine(member):
                    yield from self._of_function(f"{place}.{name}()", member, way)
                else:
                    yield from self._of_type(f"{place}.{name}", member, way)

    def _of_function(self, place, function, way):
        hints = _type_hints(function)
        parameters = inspect.signature(function).parameters.values()
        for position, parameter in enumerate(each for each in parameters if each.name != "self"):
            if parameter.kind is parameter.VAR_POSITIONAL:
                yield place, "*"
            elif parameter.kind is parameter.VAR_KEYWORD:
                for keyword in self._keywords(hints.get(parameter.name)):
                    yield place, keyword
            else:
                item = parameter.name
                if parameter.kind is not parameter.KEYWORD_ONLY:
                    item = f"{position}:{item}"
                if parameter.default is parameter.empty:
                    yield place, item
                elif parameter.name in self._shown:
                    yield place, f"{item}?"
        yield from self._of_type(place + "->", hints.get("return"), way)

    def _keywords(self, annotation):
        """List what `**` takes. The keys of the settings count as one item."""
        if typing.get_origin(annotation) is not typing.Unpack:
            return ["**"]
        (typed_dict,) = typing.get_args(annotation)
        keys = set(typed_dict.__annotations__)
        settings = set(xmltools.Settings.model_fields) - {"against"}
        if settings <= keys:
            return ["**settings", *(f"{key}?" for key in (keys - settings) & self._shown)]
        return [f"{key}?" for key in keys & self._shown]

    def _of_type(self, place, annotation, way):
        for argument in typing.get_args(annotation):
            yield from self._of_type(place, argument, way)
        is_our_class = inspect.isclass(annotation) and _is_ours(annotation)
        if is_our_class and not self._is_named(annotation) and annotation not in way:
            yield from self._of_class(place, annotation, way)


def _is_ours(cls):
    return cls.__module__.startswith("xmltools")


def _type_hints(function):
    try:
        return typing.get_type_hints(function)
    except NameError:  # A type is imported for the type checker only.
        return inspect.get_annotations(inspect.unwrap(function))


def _members(cls):
    """Map the name of each method to the method, and that of each attribute to its type."""
    members = {}
    for base in filter(_is_ours, reversed(cls.__mro__)):
        if "__init__" in vars(base) and not dataclasses.is_dataclass(base):
            source = inspect.getsource(base)
            members |= dict.fromkeys(re.findall(r"self\.(\w+)", source))
            for name, class_name in re.findall(r"self\.(\w+) = ([A-Z]\w+)\(", source):
                members[name] = vars(sys.modules[base.__module__]).get(class_name)
        for name, member in vars(base).items():
            if isinstance(member, property):
                members[name] = _type_hints(member.fget).get("return")
            elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                members[name] = getattr(cls, name)
            else:
                members[name] = None
        if not issubclass(cls, BaseModel):
            members |= inspect.get_annotations(base)
    if issubclass(cls, BaseModel):
        members |= {name: field.annotation for name, field in cls.model_fields.items()}
    if issubclass(cls, xmltools.Model) and cls is not xmltools.Model:
        del members["extra"]  # Every model has it, so it is listed once, under what `read` gives.
    return members


def offered(words):
    """Find each promise that the code makes if these words are shown, as a place and an item."""
    printed = {*command_items("$ xmltools", cli), *kind_items()}
    # The manual says that an option is a keyword of the same name.
    printed_words = {item.removeprefix("--").replace("-", "_") for _, item in printed}
    shown = words | printed_words
    return {
        *printed,
        *PythonNames(shown).items(),
        *reconcile_items(shown),
        *finding_items(),
        *fixture_items(shown),
        *(("exit codes", str(code.value)) for code in ExitCode),
    }


def recorded():
    """Read the list."""
    promises = set()
    for line in LIST.read_text("utf-8").splitlines():
        place, _, items = line.partition(" :: ")
        promises.update((place, item) for item in items.split())
    return promises


def still_offered(promises):
    """Find what the code offers under the names of these promises, and under the manual's."""
    words = set(re.findall(r"\w+", " ".join(f"{place} {item}" for place, item in promises)))
    return offered(words) | offered(manual_words())


def broken(promises, kept):
    """List the promises that are not kept. What had to be given may have become optional."""
    as_required = {(place, item.removesuffix("?")) for place, item in kept}
    return sorted(promises - kept - as_required)


def record(promises):
    """Write the list."""
    by_place = defaultdict(list)
    for place, item in sorted(promises):
        by_place[place].append(item)
    lines = [f"{place} :: {' '.join(items)}\n" for place, items in by_place.items()]
    LIST.write_text("".join(lines), "utf-8", newline="\n")


if __name__ == "__main__":
    earlier = recorded()
    if "--withdraw" in sys.argv:
        earlier -= set(broken(earlier, still_offered(earlier)))
    record(earlier | offered(manual_words()))
