"""The pages that `make docs` generates are current and complete, and their examples load."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import xmltools
from docs import generate
from xmltools import catalog
from xmltools.settings.limits import Limits
from xmltools.settings.section import Connection

DOCS = Path(generate.__file__).parent
ODD_TERMINAL = {
    "COLUMNS": "40",
    "LC_ALL": "C",
    "PYTHONUTF8": "0",
    "PYTHONCOERCECLOCALE": "0",
    "TZ": "Pacific/Kiritimati",
    "XMLTOOLS_OPERATOR": "OE99999",
}


def sections(name):
    _, *parts = re.split(r"^## (.*)\n", (DOCS / name).read_text("utf-8"), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    command = [sys.executable, generate.__file__, folder]
    subprocess.run(command, env=os.environ | ODD_TERMINAL, check=True)
    return folder


@pytest.mark.parametrize("name", generate.PAGES)
def test_a_page_is_current_in_any_terminal(generated, name):
    expected = (generated / name).read_text("utf-8")
    assert (DOCS / name).read_text("utf-8") == expected, "run `make docs`"


@pytest.mark.parametrize("command", ["build", "mibgas umm submit", "omie cancel"])
def test_a_commands_section_has_the_words_of_its_help(run, command):
    shown = sections("commands.md")[command].split()
    printed = run(*command.split(), "--help").output.split()
    # A line may break at a hyphen, and the tests call the program by another name.
    assert "".join(shown[3:-1]) == "".join(printed[2:])


def test_every_kind_has_a_section_with_its_columns():
    found = {
        name: re.findall(r"^\| `(\w+)`", text, re.MULTILINE)
        for name, text in sections("columns.md").items()
    }
    kinds = [kind for kind in catalog.kinds() if not kind.is_protocol]
    assert found == {kind.name: [each.name for each in kind.sheet_columns] for kind in kinds}


def test_a_key_without_a_docstring_stops_the_generator():
    assert generate.Key(Limits, ("limits", "units")).doc.startswith("The codes of your units")
    # Each exchange's own table describes this key.
    with pytest.raises(LookupError, match="the setting url has no docstring"):
        generate.keys_table([generate.Key(Connection, ("url",))])


@pytest.mark.parametrize(
    "heading", [name for name in sections("settings.md") if name != "Variables"]
)
def test_each_table_of_settings_has_an_example_that_loads(run, samples, heading):
    (example,) = re.findall(r"```toml\n(.*?)```", sections("settings.md")[heading], re.DOTALL)
    Path("xmltools.toml").write_text(example, "utf-8")
    assert xmltools.Settings.load("xmltools.toml").model_fields_set
    result = run("validate", samples / "lts/warranty.xml")
    assert result.output == "1 file checked: 0 errors, 0 warnings\n"
