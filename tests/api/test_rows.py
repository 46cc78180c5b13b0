"""`rows` on paths, and findings that repeat."""

import shutil
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import ACK, OFFERS, SAMPLES, edited, offer, request
from xmltools import catalog, mibgas
from xmltools.gme import lts, mte

TRADES = "mibgas/transactions.xml"


def test_a_path_gives_the_rows_of_its_message():
    assert xmltools.rows(SAMPLES / ACK) == xmltools.rows(xmltools.read(SAMPLES / ACK))
    assert xmltools.rows([]) == []


def test_a_folder_counts_a_republished_file_once(tmp_path):
    message = xmltools.read(SAMPLES / TRADES, expect=mibgas.Transactions)
    shutil.copy(SAMPLES / TRADES, tmp_path / "old.xml")
    xmltools.write(
        message.model_copy(update={"version": message.version + 1}), tmp_path / "new.xml"
    )
    count = len(xmltools.rows(message))
    assert [Path(row["file"]).name for row in xmltools.rows(tmp_path)] == ["new.xml"] * count
    assert len(xmltools.rows(tmp_path, all_versions=True)) == 2 * count


def test_a_folder_of_several_kinds_needs_one_named_and_a_bad_file_raises(tmp_path):
    for name in (ACK, OFFERS):
        shutil.copy(SAMPLES / name, tmp_path)
    with pytest.raises(xmltools.UsageError, match="choose one with --kind"):
        xmltools.rows(tmp_path)
    assert len(xmltools.rows(tmp_path, kind="lts-offer")) == len(xmltools.rows(SAMPLES / OFFERS))
    (tmp_path / "cut.xml").write_bytes(edited(OFFERS)[:400])
    with pytest.raises(xmltools.InvalidMessage, match="truncated"):
        xmltools.rows(tmp_path, kind="lts-offer")


def test_expect_refuses_another_message():
    assert isinstance(xmltools.read(SAMPLES / ACK, expect=lts.Message), lts.Message)
    with pytest.raises(xmltools.InvalidMessage, match="is a message of the type lts, not mte"):
        xmltools.read(SAMPLES / ACK, expect=mte.Message)
    with pytest.raises(xmltools.InvalidMessage, match="unexpected-message"):
        xmltools.from_json(xmltools.to_json(request(offer())), expect=mte.Message)
    with pytest.raises(xmltools.UsageError, match="expect takes the class of a message"):
        xmltools.read(SAMPLES / ACK, expect="lts")


@pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")
@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*/*.xml")), ids=lambda path: path.stem)
def test_every_model_comes_back_from_its_dump(path):
    message = xmltools.read(path)
    assert catalog.type_of(message).model.model_validate(message.model_dump()) == message


def test_repeated_warnings_are_folded_for_people_and_whole_for_programs(run):
    offers = [offer(zone="NRD", quantity=number) for number in range(1, 41)]
    with pytest.warns(xmltools.MessageWarning) as caught:
        xmltools.write(request(*offers), "a.xml")
    warning = caught[0].message
    assert (len(warning.findings), len(str(warning).splitlines())) == (40, 5)
    lines = run("read", "a.xml").stderr.splitlines()
    assert (len(lines), lines[-1].endswith("(and 35 more like it)")) == (5, True)
    assert len(run("validate", "a.xml").stdout.splitlines()) == 40


def test_a_library_call_leaves_the_garbage_collector_alone(monkeypatch):
    monkeypatch.setattr("gc.disable", lambda: pytest.fail("it was switched off"))
    batch = xmltools.build("lts-warranty", SAMPLES / "sheets/lts-warranty.csv", operator="OE1")
    assert xmltools.to_xml(xmltools.read(batch.documents[0])) == batch.documents[0]
