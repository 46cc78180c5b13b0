"""The manual's day goes as its page says."""

import shutil

import xmltools
from tests.gme.lts.desk import lines
from tests.manual.test_pages import blocks, follow


def test_the_day_goes_from_a_sheet_to_a_revised_position(run, samples):
    shutil.copytree(samples / "day", "samples/day")
    assert blocks("docs/guides/day.md")[0] == ("sh", "rm -rf day\n")
    assert follow(run, "docs/guides/day.md") == [0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0]
    nominated = xmltools.position("day/sent", kind="lts-nominated")
    assert lines(nominated, "unit interval quantity state")[37:41] == [
        "UP_0012 14 38 accepted",
        "UP_0012 15 21.5 accepted",
        "UP_0012 16 17 accepted",
        "UP_0012 17 16 accepted",
    ]
    revoked = xmltools.rows("day/sent/*-standing.xml")
    assert [row["offer_id"] for row in revoked] == [700002, 700052]
