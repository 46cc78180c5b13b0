"""The benchmarks' verdict. Their figures depend on the machine, and are left to `make bench`."""

import pytest

import xmltools
from benchmarks import month, offers
from benchmarks.timing import Result, report


@pytest.mark.parametrize(("ours", "code"), [(4, 0), (4.1, 1)])
def test_a_missed_target_fails_the_run(capsys, ours, code):
    times = {"ours": ours, "lxml": 1, "xsdata": 40}
    assert report([Result.slower("read", times, "lxml", 4)]) == code
    assert report([Result.faster("read", times, "xsdata", 10)]) == code
    assert capsys.readouterr().out.count("MISSED") == 2 * code


def test_the_sheet_and_the_message_hold_the_same_offers():
    batch = xmltools.build("lts-offer", offers.sheet(200), operator="OE00001", at=offers.AT)
    assert batch.messages == (offers.message(200),)


def test_the_month_is_paired_whole(tmp_path):
    month.write(tmp_path, days=1)
    result = xmltools.reconcile(tmp_path)
    assert (result.accepted, result.findings) == (40 * 8 + 3 * 30 * 96, ())
    assert {row["paired_by"] for row in result.rows} == {"name"}
