"""The manual's day goes as its page says, and the page and each command can be run twice."""

import shutil

import xmltools
from tests.gme.lts.desk import lines
from tests.test_docs import blocks, follow


def test_the_day_goes_from_a_sheet_to_a_revised_position_twice(run, samples):
    def run_twice(*arguments):
        first, second = run(*arguments), run(*arguments)
        assert second.exit_code == first.exit_code, second.output
        return first

    shutil.copytree(samples / "day", "samples/day")
    assert blocks("docs/day.md")[0] == ("sh", "rm -rf day\n")
    for runner in (run, run_twice):
        shutil.rmtree("day", ignore_errors=True)
        assert follow(runner, "docs/day.md") == [0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0]
        nominated = xmltools.position(["day/upload", "day/download"], kind="lts-nominated")
        assert lines(nominated, "unit interval quantity state file")[37:41] == [
            "UP_0012 14 38 accepted program.xml",
            "UP_0012 15 21.5 accepted program-2.xml",
            "UP_0012 16 17 accepted program-2.xml",
            "UP_0012 17 16 accepted program.xml",
        ]
        assert [row["offer_id"] for row in xmltools.rows("day/upload/revoke.xml")] == [
            700002,
            700052,
        ]
