from pathlib import Path

from tests.manual.test_pages import clone, follow  # noqa: F401 (a fixture)
from xmltools.sandbox.mibgas import Sandbox


def test_the_commands_print_what_the_page_shows_twice(run, monkeypatch):
    # The page's names are of no schema on it, so they must not become the settings.
    Path("none.toml").touch()
    monkeypatch.setenv("XMLTOOLS_CONFIG", "none.toml")
    with Sandbox("sandbox"):
        for _ in range(2):
            assert set(follow(run, "docs/guides/first-contact.md")) == {0}
