"""What users stored must open whole in every later version. The files in `data` never change."""

import json
import shutil
import sqlite3
import tomllib
from contextlib import closing
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.specimens import notice, outage
from xmltools import mibgas
from xmltools.stores.journal import journal_path

DATA = Path(__file__).parent / "data"
MESSAGES = (DATA / "messages-format-1.jsonl").read_text("utf-8").splitlines()


def assert_within(stored, now):
    """A later version may add keys."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"format"}:
            assert_within(stored[key], now[key])
    elif isinstance(stored, list):
        for pair in zip(stored, now, strict=True):
            assert_within(*pair)
    else:
        assert stored == (now.name if isinstance(now, Path) else now)


@pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")
@pytest.mark.parametrize("line", MESSAGES, ids=range(len(MESSAGES)))
def test_a_message_as_json_keeps_every_value_through_xml(line):
    message = xmltools.read(xmltools.to_xml(xmltools.from_json(line)))
    assert_within(json.loads(line), json.loads(xmltools.to_json(message)))


def test_the_records_of_send_pair_and_resolve_keep_their_meaning():
    result = xmltools.reconcile(DATA / "records-format-1")
    assert [(Path(row["file"]).stem, row["outcome"], row["paired_by"]) for row in result.rows] == [
        ("answered", "accepted", "name"),
        ("corrected", "accepted", "resolved"),
        ("corrected", "rejected", "resolved"),
        ("sent", "accepted", "name"),
    ]
    assert result.rows[1]["answered_at"] == datetime(2027, 6, 4, 12, 20, tzinfo=UTC)
    assert "withdrawn.xml is left out: it was not uploaded, says desk@office" in result.summary
    assert (result.findings, result.in_doubt) == ((), False)


def test_settings_keep_every_value():
    path = DATA / "settings-format-1.toml"
    stored = tomllib.loads(path.read_text("utf-8"), parse_float=Decimal)
    assert_within(stored, xmltools.Settings.load(path).model_dump())


def test_a_sync_goes_on_where_it_stopped(mibgas_sandbox, tmp_path):
    path = shutil.copy(DATA / "sync-format-1.sqlite", tmp_path / ".xmltools-sync.sqlite")
    state = mibgas.sync_status(tmp_path)
    assert (state.files, state.last_poll.date().isoformat()) == (5, "2027-04-07")
    owed = {each.name: each.can_be_fetched for each in state.owed}
    assert owed == {"Prices_20270406.1.xml": True, "FINE.PDF": False}
    # The folder belongs to the port of the sandbox that it was made with.
    port = mibgas_sandbox.url.split(":")[2].split("/")[0]
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "UPDATE facts SET value = ? WHERE name = 'server'", [f"https://localhost:{port}"]
        )
    mibgas_sandbox.advance(datetime(2027, 4, 7, 19, tzinfo=UTC) - mibgas_sandbox.now())
    with mibgas_sandbox.client() as gas:
        assert [each.name for each in gas.sync(tmp_path).new] == ["Prices_20270406.1.xml"]


def test_a_umm_journal_keeps_its_threads_and_what_blocks_them(mibgas_sandbox):
    with mibgas_sandbox.client() as gas:
        gas.umm.journal.parent.mkdir()
        shutil.copy(DATA / "umm-journal-format-1.sqlite", gas.umm.journal)
        history = gas.umm.history()
        assert [(sent.umm.thread, sent.umm.version, sent.state) for sent in history] == [
            ("OUT-1", 1, "accepted"),
            ("OUT-1", 2, "accepted"),
            ("NOTE-1", 1, "rejected"),
            ("NOTE-1", 1, "unknown"),
        ]
        first = history[0].umm
        assert first == outage(first.message_id, published=first.published, asset_eic=None)
        assert history[1].acer_id == "AGE1____________000000001_002"
        (third,) = gas.umm.withdraw("OUT-1", dry_run=True).umms
        assert (third.version, third.unavailable) == (3, 50)
        with pytest.raises(xmltools.OutcomeUnknown):
            gas.umm.submit(notice())


def test_a_sync_of_the_second_format_keeps_its_error_and_the_receipt_it_awaits(tmp_path):
    shutil.copy(DATA / "sync-format-2.sqlite", tmp_path / ".xmltools-sync.sqlite")
    state = mibgas.sync_status(tmp_path)
    assert (state.files, state.last_error) == (8, "MIBGAS answers M-ERROR: later")
    assert {each.name: each.can_be_fetched for each in state.owed} == {
        "FINE.PDF": False,
        "Prices_20270406.1.xml": True,
        "ACER's receipt for REMIT submission 1480156": False,
    }


def test_a_umm_journal_of_the_second_format_keeps_its_evidence(mibgas_sandbox, tmp_path):
    """The certificate was taken out of this file's envelopes."""
    with mibgas_sandbox.client() as gas:
        gas.umm.journal.parent.mkdir()
        shutil.copy(DATA / "umm-journal-format-2.sqlite", gas.umm.journal)
        history = gas.umm.history()
        assert [(sent.state, sent.first_state, sent.has_envelope) for sent in history] == [
            ("accepted", None, True),
            ("accepted", "unknown", True),
            ("rejected", None, True),
            ("unknown", None, True),
        ]
        assert history[1].resolutions[0].author == "night shift"
        *_, envelope, reply = gas.umm.export("NOTE-1", tmp_path)
        assert xmltools.read(envelope).umms == (history[3].umm,)
        assert reply.read_bytes() == b"<html><title>Not found</title></html>"
        with pytest.raises(xmltools.OutcomeUnknown):
            gas.umm.submit(notice())


def test_a_journal_is_looked_for_under_its_old_name(mibgas_sandbox):
    with mibgas.Client(mibgas.PRODUCTION, mibgas_sandbox.identity) as gas:
        assert gas.umm.journal.parts[-2:] == (
            "xmltools",
            "mibgas-www.market.mibgas.es-bc9ac12aca9bd1c5.sqlite",
        )
    assert (
        journal_path("omie", "https://login.example/a", "CN=A", Path()).name
        == "omie-login.example-3bea86b096ae010d.sqlite"
    )
