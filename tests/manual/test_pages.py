"""The manual's commands print what it shows, its Python runs, and its settings load."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import xmltools
from xmltools.sandbox.mibgas import Sandbox

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    "README.md",
    *(f"docs/{name}.md" for name in ("guides/day", "sending", "files", "sheets", "gme", "python")),
    *(f"docs/{name}.md" for name in ("mibgas", "umm", "mibgas-sandbox")),
    *(
        f"docs/{name}.md"
        for name in (
            "assumptions",
            "architecture",
            "rules",
            "speed",
            "limits",
            "guides/first-contact",
        )
    ),
]


def blocks(page):
    text = (ROOT / page).read_text("utf-8")
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def having(language):
    return [page for page in PAGES if language in dict(blocks(page))]


@pytest.fixture(autouse=True)
def clone(run, samples):
    shutil.copytree(samples, "samples")


def follow(run, page):
    """Do what a reader would, and give each command's exit code."""
    codes = []
    for language, text in blocks(page):
        if language == "toml":
            Path("xmltools.toml").write_text(text, "utf-8")
        elif language == "console":
            for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, *shown = step.splitlines()
                codes.append(run_as_shown(run, command, shown))
    return codes


def run_as_shown(run, command, shown):
    program, *arguments = shlex.split(command)
    assert program == "xmltools"
    # The tests' own xmltools need not be on the PATH.
    own = f'"{sys.executable}" -m xmltools sandbox'
    result = run(*(each.replace("xmltools sandbox", own) for each in arguments))
    output = result.output.replace("\\", "/")
    assert re.fullmatch("".join(map(line_pattern, shown)), output), f"$ {command}\n{output}"
    return result.exit_code


def line_pattern(line):
    """Let `...` stand for any lines, or at the end of a line for the rest of it."""
    if line == "...":
        return "(.*\n)*"
    if line.endswith("..."):
        return re.escape(line.removesuffix("...")) + ".*\n"
    return re.escape(line) + "\n"


def test_the_readmes_commands_print_what_it_shows(run):
    assert follow(run, "README.md") == [0, 0, 0]


@pytest.mark.parametrize("page", having("python"))
def test_the_python_of_a_page_runs_and_its_assertions_hold_twice(page):
    with Sandbox("sandbox"):
        for number, (language, text) in enumerate(blocks(page) * 2):
            if language == "python":
                exec(compile(text, page, "exec"), names := {})
                for test in (value for name, value in names.items() if name.startswith("test_")):
                    # As the fixture does, each run of a test gets a new sandbox.
                    with Sandbox(f"fixture-{number}") as fixture:
                        test(fixture)


@pytest.mark.parametrize("page", ["docs/mibgas.md", "docs/umm.md"])
def test_the_commands_for_mibgas_print_what_their_page_shows(run, monkeypatch, page):
    with Sandbox("sandbox") as sandbox:
        monkeypatch.setenv("XMLTOOLS_CONFIG", str(sandbox.config))
        assert set(follow(run, page)) == {0}


@pytest.mark.parametrize("page", having("toml"))
def test_the_settings_on_a_page_are_accepted(run, page):
    for language, text in blocks(page):
        if language == "toml":
            Path("xmltools.toml").write_text(text, "utf-8")
            result = run("validate", "samples/lts/warranty.xml")
            assert result.output == "1 file checked: 0 errors, 0 warnings\n"


def test_the_page_on_limits_states_the_defaults():
    (text,) = (text for language, text in blocks("docs/limits.md") if language == "toml")
    Path("limits.toml").write_text(text, "utf-8")
    assert xmltools.Settings.load("limits.toml").model_dump() == xmltools.Settings().model_dump()


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")], ids=lambda page: page.name
)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        headings = re.findall(
            "^#+ (.*)", (page.parent / (file or page.name)).read_text("utf-8"), re.M
        )
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
        ]
