"""What a program may rely on. `data/public_surface.txt` only ever grows.

To add to it on purpose, run this file as a script. It never takes anything out.
"""

import dataclasses
import enum
import inspect
import re
import typing
from importlib import import_module
from pathlib import Path

import click
from pydantic import BaseModel

import xmltools
from xmltools import catalog
from xmltools.api.options import Options
from xmltools.cli import cli
from xmltools.cli.console import ExitCode
from xmltools.cli.mibgas.umm import HISTORY
from xmltools.mibgas.umm.publishing import Publisher, Sending
from xmltools.omie.messages.catalog import RECEIVED

LIST = Path(__file__).parent / "data" / "public_surface.txt"
MANUAL = "".join(page.read_text("utf-8") for page in LIST.parents[3].glob("docs/*.md"))
DOCUMENTED = set(re.findall(r"[`.](\w+)`", MANUAL))
SANDBOXES = ["gme", "mibgas", "omie"]
MODULES = ["", ".gme.lts", ".gme.mte", ".mibgas", ".omie", *(f".sandbox.{m}" for m in SANDBOXES)]


def parameters(function):
    """A position, where there is one, and a mark on what must be given."""
    given = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.name[0] != "_"
    ]
    for position, each in enumerate(given):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield "*" if each.kind is each.VAR_POSITIONAL else "**"
        else:
            place = "" if each.kind is each.KEYWORD_ONLY else f"{position}:"
            yield f"{place}{each.name}{'' if each.default is each.empty else '?'}"


def is_ours(value):
    return getattr(value, "__module__", "").startswith("xmltools")


def inner_types(annotation):
    if inspect.isclass(annotation) and is_ours(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from inner_types(argument)


def describe(label, value, exported):
    """A class that is not exported goes by the way to it, so that it may move or be renamed."""
    if not inspect.isclass(value):
        value = inspect.unwrap(value)
        yield label, set(parameters(value)) if inspect.isfunction(value) else {"exists"}
        return
    names = {
        f"<{base.__name__}"
        for base in value.__mro__[1:]
        if issubclass(base, Exception) and base.__name__[0] != "_"
    }
    if issubclass(value, enum.Enum):
        names |= {f"{member.name}={member.value}" for member in value}
    elif issubclass(value, BaseModel):
        for name, field in value.model_fields.items():
            names.add(name)
            for inner in inner_types(field.annotation):
                tag = getattr(inner, "_json_type", "")
                if inner not in exported:
                    yield from describe(f"{label}.{name}{tag and '/'}{tag}", inner, exported)
    elif dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    elif hasattr(value, "__enter__") and label.endswith(("Client", "Sandbox")):
        yield f"{label}()", set(parameters(value.__init__))
    # What every model has is listed once.
    for base in (
        b for b in value.__mro__ if is_ours(b) and (b is not xmltools.Model or b is value)
    ):
        for name, member in list(vars(base).items()):
            function = getattr(member, "__func__", member)
            if not name.startswith(("_", "model_")) and (
                inspect.isfunction(function) or isinstance(member, property)
            ):
                names.add(name)
                if inspect.isfunction(function):
                    yield f"{label}.{name}()", set(parameters(getattr(value, name)))
    for base in (
        each for each in value.__mro__ if is_ours(each) and not issubclass(each, BaseModel)
    ):
        assigned = re.findall(r"self\.(\w+)", inspect.getsource(base))
        names |= DOCUMENTED.intersection([*vars(base), *assigned])
    names |= set(getattr(value, "_fields", ()))
    yield label, {name for name in names if not name.startswith("_")}


def commands(label, command):
    words = set()
    for position, each in enumerate(p for p in command.params if isinstance(p, click.Argument)):
        words.add(f"{position}:{each.name}{'' if each.required else '?'}")
    for each in (p for p in command.params if isinstance(p, click.Option)):
        words |= {*each.opts, *each.secondary_opts, *([f"${each.envvar}"] if each.envvar else [])}
        words |= {f"{each.opts[-1]}={choice}" for choice in getattr(each.type, "choices", ())}
    yield f"$ {label}", words
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(f"{label} {name}", command.get_command(context, name))


def entries(*, by_every_way=False):
    """`by_every_way` also lists an exported class under each way that leads to it."""
    exported = []
    for module in (import_module(f"xmltools{name}") for name in MODULES):
        yield module.__name__, set(module.__all__)
        exported += [(f"{module.__name__}.{n}", getattr(module, n)) for n in module.__all__]
    reached = [("xmltools.mibgas.Client.umm", Publisher), ("exit codes", ExitCode)]
    reached += [(f"message {name}", kind.model) for name, kind in catalog.BY_NAME.items()]
    reached += [(f"message omie/{name}", model) for name, model in RECEIVED.items()]
    own = {value for _, value in exported if inspect.isclass(value)}
    own = set() if by_every_way else own
    for label, value in exported + [each for each in reached if each[1] not in own]:
        yield from describe(label, value, own)
    yield "keywords for settings", set(Options.__annotations__)
    yield "keywords for sending a UMM", set(Sending.__annotations__)
    yield from commands("xmltools", cli)
    yield (
        "fixtures",
        {
            name
            for m in SANDBOXES
            for name in vars(import_module(f"xmltools.sandbox.{m}.fixture"))
            if name.endswith("_sandbox")
        },
    )
    yield "columns of umm history", set(HISTORY)
    views = {"books": "tops", "book": "depth"} | {n: n for n in ("orders", "trades", "outcomes")}
    for name, view in views.items():
        kind, _ = catalog.find_kind(f"omie-{name}")
        yield f"columns of omie/{kind.name}/{view}", {column.name for column in kind.columns}
    samples = LIST.parents[3] / "samples"
    day = xmltools.reconcile(
        samples / "mte",
        pairs=[(samples / "lts/offers.xml", samples / "lts/ack-partly-accepted.xml")],
    )
    for row in day.rows:
        yield f"columns of reconcile/{row['kind']}", set(row)
    for kind in catalog.kinds():
        yield f"kind {kind.name}", {column.name for column in kind.columns}
    rules = (rule.name for kind in catalog.BY_NAME.values() for rule in kind.rules)
    yield (
        "findings",
        {*catalog.rule_names(), *rules},
    )


def current(**options):
    return {(label, word) for label, words in entries(**options) for word in words}


def promised():
    lines = (line.partition(" :: ") for line in LIST.read_text("utf-8").splitlines())
    return {(label, word) for label, _, words in lines for word in words.split()}


def test_nothing_that_was_offered_has_gone():
    # A class that is exported later can still be reached as before.
    offered = current(by_every_way=True)
    # What had to be given may become optional.
    assert (
        sorted(promised() - offered - {(label, word.rstrip("?")) for label, word in offered}) == []
    )


def test_nothing_became_public_by_accident():
    assert sorted(current() - promised()) == []


if __name__ == "__main__":
    everything = {}
    for label, word in sorted(current() | promised()):
        everything.setdefault(label, []).append(word)
    LIST.write_text("".join(f"{k} :: {' '.join(v)}\n" for k, v in everything.items()), "utf-8")
