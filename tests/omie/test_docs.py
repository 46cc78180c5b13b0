"""The examples of the OMIE pages, run against the sandbox."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import xmltools
from xmltools.omie.messages import wire

DOCS = Path(__file__).resolve().parents[2] / "docs"


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert found
    return found


@pytest.fixture
def clone(omie_sandbox, samples, tmp_path, monkeypatch):
    (tmp_path / "sandbox").symlink_to(omie_sandbox.folder)
    (tmp_path / "samples").symlink_to(samples)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XMLTOOLS_CONFIG", "sandbox/xmltools.toml")


@pytest.mark.usefixtures("clone")
def test_the_commands_print_what_the_page_shows(run):
    for step in "".join(blocks("omie.md", "console")).split("$ xmltools ")[1:]:
        command, *shown = step.splitlines()
        result = run(*shlex.split(command))
        assert result.exit_code == 0
        assert set(shown) - {"..."} <= set(result.output.splitlines()), result.output


def test_the_settings_on_the_page_are_valid():
    assert xmltools.Settings(**tomllib.loads(blocks("omie.md", "toml")[0])).omie.env == "preprod"
    names = tomllib.loads(blocks("omie.md", "toml")[1])["omie"]["names"]
    assert wire.Codec(names).encode({"orderId": 7}) == '{"orderID":7}'


@pytest.mark.usefixtures("clone")
def test_the_python_examples_run():
    names = {}
    for _ in range(2):
        exec("".join(blocks("omie-python.md", "python")), names)
    assert names["outcome"].succeeded


def test_the_sandboxs_example_passes(omie_sandbox):
    names, logins = {}, omie_sandbox.login.logins
    exec(blocks("omie-sandbox.md", "python")[0], names)
    names["test_an_order_survives_a_cut"](omie_sandbox)
    assert omie_sandbox.login.logins == logins + 2
