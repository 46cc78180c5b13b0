"""`resolve` records a person's word, and the records are read wherever their request is."""

import getpass
import json
import shutil
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import xmltools
from tests.gme.lts.desk import (
    EVENING,
    NOON,
    exchange,
    lines,
    offer,
    position,
    program,
    reply,
    request,
    rules,
)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("option", "nominated", "outcomes"),
    [
        ("--accepted", "20", ["accepted name", "accepted resolved"]),
        ("--rejected", "10", ["accepted name", "rejected resolved"]),
        ("--not-uploaded", "10", ["accepted name"]),
    ],
)
def test_what_the_screen_shows_settles_a_lost_answer(run, option, nominated, outcomes):
    exchange("a", 0, (program(1, 10), "A"))
    request("b.xml", 10, program(1, 20))
    assert run("position", ".").exit_code == 4
    assert run("resolve", "b.xml", option).exit_code == 0
    assert run("position", ".").exit_code == 0
    assert lines(position("nominated"), "quantity") == [nominated]
    assert lines(xmltools.reconcile("."), "outcome paired_by") == outcomes
    record = json.loads(Path("b.resolved.json").read_text())
    assert record["by"].startswith(f"{getpass.getuser()}@")
    assert abs(datetime.fromisoformat(record["at"]) - datetime.now(UTC)) < timedelta(hours=1)


def test_some_rows_may_have_the_opposite_outcome(run):
    request("a.xml", 0, offer(1), offer(2), offer(3))
    assert "so no row 4" in run("resolve", "a.xml", "--accepted", "--except", "4").stderr
    assert run("resolve", "a.xml", "--accepted", "--except", "2").exit_code == 0
    assert lines(xmltools.reconcile("."), "outcome") == ["accepted", "rejected", "accepted"]
    assert run("reconcile", ".", "--at", EVENING, "--accepted", "all.csv").exit_code == 4


def test_the_time_of_the_upload_places_a_program_among_the_others():
    request("a.xml", 0, program(1, 10))
    exchange("b", 10, (program(1, 20), "A"))
    assert "taken as of 2027-06-04 14:00+02:00" in xmltools.resolve("a.xml", "accepted").summary
    assert lines(position("nominated"), "quantity") == ["20"]
    xmltools.resolve("a.xml", "accepted", uploaded_at=NOON + timedelta(minutes=20), again=True)
    assert lines(position("nominated"), "quantity") == ["10"]


def test_nothing_is_overwritten_and_a_correction_is_a_further_record(run):
    request("a.xml", 0, offer(1))
    run("resolve", "a.xml", "--accepted")
    first = Path("a.resolved.json").read_bytes()
    refused = run("resolve", "a.xml", "--rejected")
    assert (refused.exit_code, "to correct that, give --again" in refused.stderr) == (2, True)
    for option in ["--accepted", "--rejected"] * 6:
        assert run("resolve", "a.xml", option, "--again").exit_code == 0
    assert Path("a.resolved.json").read_bytes() == first
    assert lines(xmltools.reconcile("."), "outcome answer_file") == [
        "rejected a.resolved (12).json"
    ]


@pytest.mark.parametrize(
    ("seen", "differs"), [("accepted", False), ("rejected", True), ("not-uploaded", True)]
)
def test_an_answer_that_turns_up_later_wins_with_an_error_if_it_differs(run, seen, differs):
    request("a.xml", 0, offer(1))
    xmltools.resolve("a.xml", seen)
    reply("a.ack.xml", 1, "Offer", 7)
    for result in (xmltools.reconcile("."), position("standing")):
        assert lines(result, "offer_id") == ["7"]
        assert rules(result) == [("resolved-otherwise", "a.xml")] * differs
    assert run("position", ".").exit_code == differs
    assert run("resolve", "a.xml", "--answer", "a.ack.xml").exit_code == differs
    assert run("resolve", "a.xml", "--answer", "a.ack.xml", "--again").exit_code == 0
    assert run("reconcile", ".").exit_code == 0
    assert [path.name for path in Path().glob("*.ack*")] == ["a.ack.xml"]


def test_an_answer_is_copied_beside_its_request_and_serves_no_other(run):
    request("sent/a.xml", 0, offer(1))
    request("sent/b.xml", 0, offer(2))
    reply("x.xml", -1, "Offer", 7)  # Our clock is a minute ahead of GME's.
    reply("y.xml", 2, "Offer", 8)
    assert run("resolve", "sent/a.xml", "--answer", "x.xml").exit_code == 0
    assert lines(xmltools.reconcile("sent"), "offer_id paired_by") == ["7 name", "- -"]
    for arguments, words in [
        ("sent/b.xml --answer x.xml", "this answer is kept as"),
        ("sent/a.xml --answer y.xml", "has another answer already"),
        ("sent/a.xml --rejected --again", "has its answer"),
        ("sent/b.xml", "give one of"),
        ("sent/b.xml --accepted --rejected", "exclude each other"),
        ("sent/b.xml --accepted --answer y.xml", "give one of"),
        ("sent/b.xml --accepted --uploaded-at 2027-01-01T00:00", "was only built at"),
    ]:
        result = run("resolve", *arguments.split())
        assert (result.exit_code, words in result.stderr) == (2, True), arguments
    assert run("resolve", "x.xml", "--accepted").exit_code == 1
    assert len(list(Path("sent").iterdir())) == 4
    run("resolve", "sent/a.xml", "--answer", "y.xml", "--again")
    assert Path("sent/a.ack (1).xml").read_bytes() == Path("y.xml").read_bytes()


def test_an_mte_offer_is_resolved_too(run, samples):
    shutil.copyfile(samples / "mte/otc-offers.xml", "otc.xml")
    at = ("--at", "2027-04-02T12:00")
    assert run("position", ".", *at).exit_code == 4
    run("resolve", "otc.xml", "--accepted")
    assert run("reconcile", ".", *at).exit_code == 0
    shutil.copyfile(samples / "mte/ack.xml", "ack.xml")
    assert "resolved-otherwise: GME's answer says that row 2" in run("reconcile", ".", *at).stderr


@pytest.mark.parametrize("sources", ["sent", "sent/a.xml", "sent/*", "sent/*.xml", "sent.zip"])
def test_the_records_are_found_however_the_request_is_named(run, sources):
    request("sent/a.xml", 0, program(1, 10))
    xmltools.resolve("sent/a.xml", "accepted")
    with zipfile.ZipFile("sent.zip", "w") as archive:
        for path in Path("sent").iterdir():
            archive.write(path)
    result = run("position", sources)
    assert (result.exit_code, "skipped" in result.stderr) == (0, False)
    assert run("validate", sources).exit_code == 0


def test_a_record_holds_for_other_line_ends_but_not_for_another_request(run):
    request("a.xml", 0, program(1, 10) + "\n")
    xmltools.resolve("a.xml", "accepted")
    Path("a.xml").write_bytes(Path("a.xml").read_bytes().replace(b"\n", b"\r\n"))
    assert run("position", ".").exit_code == 0
    request("a.xml", 0, program(1, 20))
    result = position("nominated")
    assert lines(result, "state") == ["in-doubt"]
    assert rules(result) == [("missing-request", "a.resolved.json")]


def test_a_record_without_its_request_puts_the_position_in_doubt(run):
    exchange("a", 0, (program(1, 10), "A"))
    request("b.xml", 10, program(1, 20))
    xmltools.resolve("b.xml", "accepted")
    Path("b.xml").unlink()
    assert run("position", ".").exit_code == 4


@pytest.mark.parametrize("damage", [lambda text: text[:40], lambda text: text.replace("1", "2", 1)])
def test_a_record_that_is_cut_or_of_a_later_format_is_an_error(run, damage):
    request("a.xml", 0, program(1, 10))
    xmltools.resolve("a.xml", "rejected")
    Path("a.resolved.json").write_text(damage(Path("a.resolved.json").read_text()))
    result = run("position", ".")
    assert (result.exit_code, "a.resolved.json: error bad-record" in result.stderr) == (1, True)
