"""Every job on paths finds, loads and counts the same files."""

import builtins
import gc
import shutil
import zipfile
from collections import Counter
from datetime import UTC, date, datetime
from pathlib import Path

import pytest

import xmltools

AT = datetime(2027, 4, 1, 12, tzinfo=UTC)
DAY = date(2027, 4, 2)
OFFER = {"flow_date": DAY, "zone": "NORD", "qh": 5, "side": "buy", "quantity": 1, "price": 10}


def build(path, **changes):
    xmltools.build("lts-offer", [OFFER | changes], path, operator="OE00001", at=AT)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    build("desk/a.xml")
    build("desk/b.xml", qh=6)
    return Path("desk")


def copy_as_it_is(path):
    shutil.copy(path, path.with_name("copy.xml"))


def copy_with_other_white_space(path):
    path.with_name("copy.xml").write_bytes(path.read_bytes().replace(b"\n", b"\r\n\t"))


def copy_into_a_zip(path):
    with zipfile.ZipFile(path.with_name("0.zip"), "w") as archive:
        archive.write(path, "inner.xml")


@pytest.mark.parametrize("copy", [copy_as_it_is, copy_with_other_white_space, copy_into_a_zip])
def test_a_copy_counts_once_in_every_job(desk, copy):
    copy(desk / "a.xml")
    originals = [str(desk / "a.xml"), str(desk / "b.xml")]
    assert [row["file"] for row in xmltools.rows(desk)] == originals
    assert [row["file"] for row in xmltools.reconcile(desk, at=AT).rows] == originals
    assert [row["file"] for row in xmltools.position(desk, at=AT).rows] == originals
    assert len(xmltools.rows(desk, all_versions=True)) == 3


def test_a_request_that_send_handed_over_twice_counts_twice_in_every_job(desk):
    for again in (False, True):
        source = "sent/a.xml" if again else desk / "a.xml"
        xmltools.send(source, "sent", via=lambda path: b"", wait=0, again=again, at=AT)
    assert len(xmltools.rows("sent")) == len(xmltools.reconcile("sent", at=AT).rows) == 2


@pytest.mark.parametrize("backup", ["folder", "zip"])
def test_a_backup_of_the_archive_doubles_no_upload(desk, backup):
    xmltools.send(desk / "a.xml", "all/sent", via=lambda path: b"", wait=0, at=AT)
    xmltools.resolve("all/sent/a.xml", "accepted")
    again = xmltools.send(
        "all/sent/a.xml", "all/sent", via=lambda path: b"", wait=0, again=True, at=AT
    )
    xmltools.resolve(again.files[0].path, "not-uploaded")
    if backup == "zip":
        shutil.make_archive("all/backup", "zip", "all/sent")
    else:
        shutil.copytree("all/sent", "all/z-backup")
    position = xmltools.position("all", at=AT)
    assert position.rows == xmltools.position("all/sent", at=AT).rows
    assert (len(position.rows), position.in_doubt, position.findings) == (1, False, ())


def test_a_request_that_was_replaced_by_one_of_another_day_is_missed(desk):
    xmltools.send(desk / "a.xml", "sent", via=lambda path: b"", wait=0, at=AT)
    build("other.xml", flow_date=date(2027, 4, 9))
    Path("other.xml").replace("sent/a.xml")
    position = xmltools.position("sent", first=DAY, last=DAY, at=AT)
    assert (position.in_doubt, position.findings[0].rule) == (True, "missing-request")


def test_the_record_of_a_request_with_accents_is_found(desk):
    build("outbox/a.xml", notes="città")
    xmltools.send("outbox", "sent", via=lambda path: b"", wait=0, at=AT)
    assert "missing-request" not in {each.rule for each in xmltools.reconcile("sent").findings}


def test_other_xml_in_a_folder_is_an_error_only_for_validate(desk):
    (desk / "pom.xml").write_text("<project/>")
    assert [(each.rule, each.is_error) for each in xmltools.validate(desk, at=AT)] == [
        ("unknown-root", True)
    ]
    with pytest.warns(xmltools.MessageWarning, match="1 such file left out"):
        assert len(xmltools.rows(desk)) == 2
    assert not xmltools.reconcile(desk, at=AT).disagrees
    assert not xmltools.position("de*", at=AT).disagrees
    assert xmltools.doctor(desk).can_be_met
    assert not xmltools.doctor(desk / "pom.xml").can_be_met


@pytest.mark.parametrize(
    "job",
    [
        xmltools.validate,
        xmltools.rows,
        xmltools.doctor,
        xmltools.reconcile,
        xmltools.position,
        lambda folder: xmltools.position(folder, first=DAY, last=DAY, at=AT),
    ],
)
def test_a_file_is_loaded_once(desk, monkeypatch, job):
    build("desk/c.xml", flow_date=date(2027, 4, 9))
    xmltools.resolve(desk / "a.xml", "accepted")
    opened = Counter()
    real_open = builtins.open

    def counting_open(file, *arguments, **keywords):
        opened[Path(str(file))] += 1
        return real_open(file, *arguments, **keywords)

    monkeypatch.setattr(builtins, "open", counting_open)
    monkeypatch.setattr("io.open", counting_open)
    job(desk)
    assert [opened[path] for path in desk.glob("*.xml")] == [1, 1, 1]


@pytest.mark.parametrize("name", ["lts/offers.xml", "lts/ack-accepted.xml", "five-faults.xml"])
def test_checking_a_file_leaves_nothing_for_the_collector(samples, name):
    xmltools.validate(samples / name)
    gc.collect()
    gc.disable()
    try:
        xmltools.validate(samples / name)
        assert gc.collect() == 0
    finally:
        gc.enable()
