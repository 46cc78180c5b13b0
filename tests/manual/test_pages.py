"""The manual's commands print what it shows, its Python runs, and its settings load."""

import re
import shutil

import pytest

import xmltools
from tests.gme.lts.desk import lines
from tests.manual.reader import PAGES, ROOT, Reader, blocks

# Its scripts are for a scheduler, and test_unattended.py installs and runs them.
UNATTENDED = "docs/guides/unattended.md"
WITH_EXAMPLES = [
    page for page in PAGES if page != UNATTENDED and dict(blocks(page)).keys() - {"text"}
]
FAILURES_SHOWN = {
    "docs/guides/day.md": ["send 1", "reconcile 1"],
    "docs/guides/ci.md": ["validate 1", "validate 1", "build 1"],
}


@pytest.fixture
def reader(request, run, samples):
    shutil.copytree(samples, "samples")
    return Reader(request)


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_a_page_can_be_followed_twice(reader, page):
    assert reader.follow(page) == reader.follow(page) == FAILURES_SHOWN.get(page, [])


def test_the_first_guide_shows_the_settings_of_its_samples(samples):
    shown = dict(blocks("docs/guides/day.md"))["toml"]
    assert shown == (samples / "day/xmltools.toml").read_text("utf-8")


def test_the_first_guide_ends_with_the_revised_program_and_all_three_offers(reader):
    reader.follow("docs/guides/day.md")
    nominated = xmltools.position("trial/sent", kind="lts-nominated")
    assert lines(nominated, "unit interval quantity state")[37:41] == [
        "UP_0012 14 38 accepted",
        "UP_0012 15 21.5 accepted",
        "UP_0012 16 17 accepted",
        "UP_0012 17 16 accepted",
    ]
    rows = xmltools.reconcile("trial/sent", kind="lts-offer").rows
    assert [row["interval"] for row in rows if row["outcome"] == "accepted"] == [12, 13, 20]


def test_the_example_of_revoking_names_each_offer_by_its_id(reader):
    reader.follow("docs/gme.md")
    revoked = xmltools.rows("trial/outbox")
    assert [row["offer_id"] for row in revoked] == [700001, 700002, 700003]


@pytest.mark.parametrize("page", [*PAGES, "CHANGELOG.md"])
def test_every_link_leads_somewhere(page):
    source = ROOT / page
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", source.read_text("utf-8")):
        target = source.parent / (file or source.name)
        assert target.is_file()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in anchors, target


def test_the_readme_leads_to_every_page():
    links = re.findall(r"\]\(([^)#:]+)", (ROOT / "README.md").read_text("utf-8"))
    assert set(PAGES[1:]) - set(links) == set()
