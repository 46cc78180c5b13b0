"""`--help` is the reference of the commands, so these hold for every one."""

import re

import click
import pytest

from docs.generate import command_contexts
from xmltools.cli import usage

ALL = {each.command_path: each for each in command_contexts(width=78)}
GROUPS = [path for path, each in ALL.items() if isinstance(each.command, click.Group)]


def sections(path):
    """Give the printed text under each title."""
    _, *parts = re.split(r"(?m)^(\w+):$", ALL[path].get_help())
    return dict(zip(parts[::2], parts[1::2], strict=True))


def squeezed(text):
    return "".join(text.split())


@pytest.mark.parametrize("path", ALL)
def test_every_argument_and_option_is_explained_once(path):
    command = ALL[path].command
    assert isinstance(command, usage.Command)
    printed = "".join(sections(path).values())
    for parameter in command.params:
        text = parameter.text if isinstance(parameter, click.Argument) else parameter.help
        assert re.fullmatch(r"[A-Za-z].+\.( \[default: .*\])?", text), parameter.name
        assert squeezed(text) in squeezed(printed)
        if isinstance(parameter, click.Option):
            assert len(re.findall(rf"(?m)^  (-\w, )?{parameter.opts[-1]}\s", printed)) == 1


@pytest.mark.parametrize("path", ALL)
def test_general_options_come_first_and_markets_last(path):
    order = ["Commands", "Arguments", "Options", "Output", "Sheets", "Connection", "GME", "MIBGAS"]
    titles = list(sections(path))
    assert titles == sorted(titles, key=order.index)


@pytest.mark.parametrize("path", GROUPS)
def test_each_summary_is_a_whole_sentence(path):
    printed = sections(path)["Commands"]
    assert "..." not in printed
    for name in ALL[path].command.list_commands(ALL[path]):
        sentence = re.match(r"(?s).*?\.(?=\s|$)", ALL[f"{path} {name}"].command.help)[0]
        assert squeezed(name + sentence) in squeezed(printed)


@pytest.mark.parametrize("name", ["validate", "read", "reconcile", "position"])
def test_an_option_of_one_market_is_under_that_market(name):
    assert "--invoice-ca" in sections(f"xmltools {name}")["MIBGAS"]


def test_only_template_speaks_of_translated_headers():
    for path, context in ALL.items():
        for parameter in context.command.params:
            if parameter.name == "locale":
                assert ("headers" in parameter.help) == (path == "xmltools template")


def test_the_first_page_names_the_markets_and_follows_a_working_day():
    page = ALL["xmltools"].get_help()
    for market in ("GME", "MI-XBID", "LTS", "MTE", "MIBGAS", "OMIE"):
        assert market in page
    day = ["template", "build", "validate", "send", "read", "reconcile", "position"]
    names = re.findall(r"(?m)^  (\w+)", sections("xmltools")["Commands"])
    assert [name for name in names if name in day] == day
