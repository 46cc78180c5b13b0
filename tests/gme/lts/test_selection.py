"""Files of other days are passed over, and that never changes a row."""

import random
from dataclasses import astuple
from datetime import date, timedelta
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import (
    EVENING,
    NOON,
    change,
    exchange,
    offer,
    position,
    program,
    reply,
    request,
)
from xmltools.files import parallel
from xmltools.gme.lts.compact import compact
from xmltools.gme.lts.outlines import skim
from xmltools.pipeline.checking import PARTIAL_MARK

FIRST = date(2027, 6, 5)
SETTINGS = xmltools.Settings()


def random_days(chance):
    """With twins for different days, lost and late answers, and names and codes used again."""
    minute = 0
    for n in range(30):
        minute += chance.choice([1, 5, 20, 400])
        day = FIRST + timedelta(days=chance.randrange(3) + minute // 1440)
        of, body = chance.choice(
            [("Program", program(1, n, day=day)), ("Offer", offer(1, n + 1, day=day))] * 12
            + [("OfferManagement", change(chance.randint(1, 30), "Hide"))]
        )
        name, code = f"n{chance.randrange(20)}", chance.choice([None, None, f"C{n % 9}"])
        if chance.random() < 0.97:
            request(f"sent/{n}/{name}.xml", minute, body, code=code)
        path = chance.choice(
            [f"acks/{n}.xml", f"acks/{name}.ack.xml", *[f"acks/{n}/{name}.ack.xml"] * 4]
        )
        answers = chance.choice([[n + 1]] * 6 + [["R"], []])
        if chance.random() < 0.85:
            reply(path, minute + chance.choice([0.5, 0.5, 3, 40]), of, *answers, code=code)
    return minute


@pytest.mark.parametrize("seed", range(8))
def test_one_day_has_the_rows_that_it_has_among_all(seed):
    last_minute = random_days(random.Random(seed))
    at = NOON + timedelta(minutes=last_minute + 40)
    everything = xmltools.position(".", at=at).rows
    assert {"accepted", "in-doubt"} == {row["state"] for row in everything}
    skipped = 0
    for day in (FIRST + timedelta(days=n) for n in range(6)):
        for kind in ("standing", "nominated"):
            result = position(kind, first=day, last=day, at=at)
            own = [r for r in everything if (r["flow_date"], r["kind"]) == (day, f"lts-{kind}")]
            assert [row for row in result.rows if row["flow_date"]] == own
            assert all(row in everything for row in result.rows)
            skipped += "skipped" in result.summary
    assert skipped >= 3


def test_a_file_of_another_day_is_not_checked():
    exchange("a", 0, (program(1, 10), "A"))
    exchange("b", -60, (program(1, "many", day="2027-06-06"), "A"))
    assert "skipped 2 files of other days" in position("nominated", last=FIRST).summary
    with pytest.raises(xmltools.InvalidMessage):
        position("nominated")


def test_an_outline_says_what_the_whole_file_says(samples):
    outlined = 0
    for path in samples.glob("lts/*.xml"):
        if outline := skim(path.read_bytes(), SETTINGS):
            assert astuple(outline) == astuple(compact(xmltools.read(path), SETTINGS))[:7]
            outlined += 1
    assert outlined >= 4


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("FlowDate>", "flowDate>"),
        ("Program>", "Programma>"),
        ("MessageCode", "messageCode"),
        ("MessageTime", "Time"),
        (">2027-06-05<", ">&#50;027-06-05<"),
        ("<FlowDate>", "<!-- <FlowDate>2020-01-01< --><FlowDate >"),
        ("<Transaction>", "<Transaction MPN='a'>"),
        ("<Program>", '<Program xmlns="urn:other">'),
    ],
)
def test_a_file_in_other_names_or_an_unusual_form_has_no_outline(ours, theirs):
    request("a.xml", 0, program(1, 10), code="A")
    text = Path("a.xml").read_text()
    assert skim(text.encode(), SETTINGS).days == {FIRST}
    assert skim(text.replace(ours, theirs).encode(), SETTINGS) is None


def test_the_users_names_are_followed():
    exchange("a", 0, (program(1, 10).replace("FlowDate", "Giorno"), "A"))
    exchange("b", 1440, (program(1, 20, day="2027-06-06").replace("FlowDate", "Giorno"), "A"))
    settings = xmltools.Settings(lts={"names": {"FlowDate": "Giorno"}})
    (row,) = position("nominated", last=FIRST, settings=settings).rows
    assert row["quantity"] == 10


def test_workers_give_the_same_rows(monkeypatch, samples):
    random_days(random.Random(1))
    alone = xmltools.position([".", samples / "mte"], at=EVENING)
    monkeypatch.setattr(parallel, "_WORK_PER_PROCESS", 1)
    monkeypatch.setattr(parallel, "_cores", lambda: 2)
    shared = xmltools.position([".", samples / "mte"], at=EVENING)
    assert (shared.rows, shared.findings) == (alone.rows, alone.findings)


def test_a_file_of_changes_only_has_an_outline_too():
    request("a.xml", 0, program(1, 10))
    assert skim(Path("a.xml").read_bytes() + PARTIAL_MARK + b"\n", SETTINGS).days == {FIRST}


def test_a_file_with_references_has_an_outline_and_its_answer_is_found_by_them():
    far = program(1, 10, day="2027-07-20")
    request("a.xml", 0, far, mpns=["M1"])
    reply("x.xml", 1, "Program", "A", mpns=["M1"])
    assert skim(Path("a.xml").read_bytes(), SETTINGS).mpns == {"M1"}
    assert [row["state"] for row in position("nominated", first=date(2027, 7, 20)).rows] == [
        "accepted"
    ]
