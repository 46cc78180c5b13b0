"""What the journal can prove, and what it must never take for proven."""

import csv
import getpass
import io
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.specimens import enveloped, notice, on_disk, outage, services
from xmltools import mibgas
from xmltools.sandbox.https import Answer
from xmltools.stores.journal import Journal

FIRST = f"{'OUT-1':-<25}_001"
FORMAT_1 = Path(__file__).parents[2] / "promises/data/umm-journal-format-1.sqlite"


def lose_the_answer(sandbox, status):
    """The UMM is stored, and then an error page comes in place of the receipt."""
    page = Answer(status, b"<html><title>Sorry</title></html>", {})
    sandbox._script(lambda serve: (serve(), page)[1], "Umm", 1)


@pytest.mark.parametrize("status", [400, 403, 404, 409, 429])
def test_no_http_status_proves_that_a_umm_was_not_stored(sandbox, gas, status):
    lose_the_answer(sandbox, status)
    for _ in range(2):
        with pytest.raises(xmltools.OutcomeUnknown):
            gas.umm.submit(outage())
    assert (len(services(sandbox, "Umm")), len(sandbox.umms)) == (1, 1)


def test_a_state_of_the_system_that_the_guide_lacks_proves_nothing(sandbox, gas):
    sandbox.fault("M-SIS-ERROR-BD", service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown):
        gas.umm.submit(outage())


def test_a_cut_journal_sends_nothing(cli, mibgas_sandbox, samples):
    sheet = samples / "sheets/umm-other.csv"
    assert "a new journal was started" in cli("umm", "submit", sheet).stderr
    (path,) = (mibgas_sandbox.folder / "state").glob("*.sqlite")
    path.write_bytes(path.read_bytes()[:-20])
    for command in (["submit", sheet], ["history"], ["withdraw", "AVISO-2027-002"]):
        result = cli("umm", *command)
        assert (result.exit_code, "restore a backup" in result.stderr) == (2, True)
    assert len(services(mibgas_sandbox, "Umm")) == 1


def test_a_message_of_the_first_format_that_cannot_be_read_is_damage(gas):
    gas.umm.journal.parent.mkdir()
    gas.umm.journal.write_bytes(FORMAT_1.read_bytes().replace(b'"42.5"', b'"4X.5"'))
    with pytest.raises(xmltools.DamagedStore):
        gas.umm.submit(outage())


@pytest.fixture
def full_disk(monkeypatch):
    """SQLite itself refuses to grow the journal once a UMM has left."""
    settle = Journal.settle

    def limited(self, outcomes, *, reply):
        self._connection.execute("PRAGMA max_page_count = 1")
        settle(self, outcomes, reply=(reply or b"") + bytes(50_000))

    monkeypatch.setattr(Journal, "settle", limited)


@pytest.mark.usefixtures("full_disk")
def test_a_full_disk_prints_the_receipt_and_exits_4(cli, mibgas_sandbox, samples):
    result = cli("umm", "submit", samples / "sheets/umm-other.csv")
    assert result.exit_code == 4
    assert "disk is full" in result.stderr
    assert "<RespuestaREMITUrgentMarketMessages" in result.stderr
    assert "_001: accepted, as AGE1____________000000001_001" in result.stderr
    assert cli("umm", "submit", samples / "sheets/umm-other.csv").exit_code == 4
    assert len(services(mibgas_sandbox, "Umm")) == 1


@pytest.mark.usefixtures("full_disk")
def test_a_refusal_that_cannot_be_recorded_stays_unknown(sandbox, gas):
    sandbox.fault("M-SIS-MANTENIMIENTO", service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown, match="M-SIS-MANTENIMIENTO"):
        gas.umm.submit(outage())


def test_a_full_disk_under_standard_output_exits_4(cli, samples, monkeypatch):
    def full(data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("xmltools.cli.mibgas.umm.emit", full)
    result = cli("umm", "submit", samples / "sheets/umm-other.csv")
    assert (result.exit_code, "000000001_001" in result.stderr) == (4, True)


def test_a_log_on_a_full_disk_keeps_exit_4(cli, mibgas_sandbox, samples, monkeypatch):
    def full(text):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("xmltools.cli.say", full)
    mibgas_sandbox.drop(service="Umm")
    assert cli("umm", "submit", samples / "sheets/umm-other.csv").exit_code == 4


def test_an_unreadable_whoami_blocks_no_umm(sandbox, gas):
    sandbox.reply(enveloped(b"<Surprise/>"), service="DatosUsuario")
    assert gas.umm.submit(outage()).outcomes[0].state == "accepted"


def test_resolving_adds_who_and_when_and_overwrites_nothing(sandbox, gas):
    lose_the_answer(sandbox, 404)
    with pytest.raises(xmltools.OutcomeUnknown):
        gas.umm.submit(outage())
    gas.umm.resolve("OUT-1", arrived=False)
    (sent,) = gas.umm.resolve(FIRST, arrived=True, acer_id="X_001", by="night shift")
    assert (sent.state, sent.acer_id, sent.first_state) == ("accepted", "X_001", "unknown")
    assert "HTTP 404" in sent.first_reason
    assert [(each.state, each.author) for each in sent.resolutions] == [
        ("not-sent", getpass.getuser()),
        ("accepted", "night shift"),
    ]
    assert datetime.now(UTC) - sent.resolutions[0].recorded < timedelta(minutes=5)
    assert gas.umm.history() == [sent]


def test_any_message_can_be_corrected_by_its_whole_id(sandbox, gas, caplog):
    for code in ("M-SIS-MANTENIMIENTO", "M-DUPLICADO"):
        sandbox.fault(code, service="Umm")
        with pytest.raises(mibgas.SoapFault):
            gas.umm.submit(outage(remarks=code))
    gas.umm.resolve(FIRST, arrived=True)
    assert [sent.state for sent in gas.umm.history()] == ["accepted", "rejected"]
    (note,) = gas.umm.submit(notice()).umms
    gas.umm.withdraw("NOTE-1")
    gas.umm.resolve(note.message_id, arrived=False)
    assert [sent.state for sent in gas.umm.history("NOTE-1")] == ["not-sent", "accepted"]
    assert "can now be sent again" in caplog.text
    with pytest.raises(xmltools.UsageError, match=r"has no message OUT-1-+_007"):
        gas.umm.resolve(FIRST.replace("001", "007"), arrived=True)


def test_one_acer_id_is_not_given_to_two_messages(sandbox, gas):
    sandbox.drop(service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown):
        gas.umm.submit([outage(), outage(remarks="longer")])
    with pytest.raises(xmltools.UsageError, match="one message's whole id"):
        gas.umm.resolve("OUT-1", arrived=True, acer_id="X_001")


def test_an_export_has_the_bytes_on_the_wire_and_a_colleague_can_go_on(
    sandbox, gas, tmp_path, verifies
):
    sandbox.reject("OUT-1")
    with pytest.raises(mibgas.UmmRejected):
        gas.umm.submit(outage())
    gas.umm.submit(outage())
    lose_the_answer(sandbox, 504)
    with pytest.raises(xmltools.OutcomeUnknown):
        gas.umm.update("OUT-1", {"remarks": "longer"})
    gas.umm.resolve("OUT-1", arrived=True, by="night shift")
    folder = tmp_path / "proof"
    paths = gas.umm.export("OUT-1", folder)
    assert [path.name.removeprefix("OUT-1_") for path in paths] == [
        *("001.attempt-1.envelope.xml", "001.attempt-1.receipt.xml"),
        *("001.xml", "001.envelope.xml", "001.receipt.xml"),
        *("002.xml", "002.envelope.xml", "002.reply.txt", "002.resolution-1.txt"),
    ]
    envelopes = [path.read_bytes() for path in paths if "envelope" in path.name]
    assert envelopes == [each.body for each in services(sandbox, "Umm")]
    assert all(map(verifies, envelopes))
    assert xmltools.read(folder / "OUT-1_001.receipt.xml").accepted == 1
    assert (folder / "OUT-1_002.reply.txt").read_bytes() == b"<html><title>Sorry</title></html>"
    assert "resolved_by: night shift" in paths[-1].read_text()
    assert gas.umm.export("OUT-1", folder) == paths
    with sandbox.client(settings=sandbox.settings.replace(state=tmp_path)) as colleague:
        (third,) = colleague.umm.withdraw("OUT-1", adopt=folder / "OUT-1_002.xml").umms
    assert (third.version, third.remarks, sandbox.umms[-1].version) == (3, "longer", 3)


def test_an_export_of_the_first_format_says_that_no_envelope_was_kept(cli, mibgas_sandbox):
    with mibgas_sandbox.client() as gas:
        gas.umm.journal.parent.mkdir()
        gas.umm.journal.write_bytes(FORMAT_1.read_bytes())
    result = cli("umm", "export", "OUT-1", "-o", "proof")
    assert "OUT-1_001: no envelope was kept" in result.stderr
    names = [f"OUT-1_00{version}{end}.xml" for version in (1, 2) for end in (".receipt", "")]
    assert on_disk(Path("proof")) == names
    assert cli("umm", "history").stdout.count("not kept") == 4
    assert cli("umm", "export", "OUT-9", "-o", "proof").exit_code == 2


def test_the_history_has_every_field_and_both_reasons(cli, mibgas_sandbox):
    mibgas_sandbox.reject("OUT-1", "M-ZONA", "no such zone")
    with mibgas_sandbox.client() as gas, pytest.raises(mibgas.UmmRejected):
        gas.umm.submit(umm := outage(remarks="more"))
    (row,) = csv.DictReader(io.StringIO(cli("umm", "history", "--format=csv").stdout))
    assert (row["reason"], row["event_reason"]) == ("M-ZONA: no such zone", umm.reason)
    assert (row["remarks"], row["technical"], row["envelope"]) == ("more", "100", "kept")
    assert set(mibgas.GasUmm.model_fields) - set(row) <= {"message_id", "balancing_zones", "extra"}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_data_frame_is_a_sheet(sandbox, gas, library):
    columns = {"thread": ["A", "B"], "status": ["active"] * 2, "remarks": ["late", "early"]}
    fixed = {"start": "2027-04-05 06:00", "participant": "Gas", "acer_code": "A0000001X.ES"}
    gas.umm.submit(pytest.importorskip(library).DataFrame(columns), values=fixed)
    assert [(umm.thread, umm.remarks) for umm in sandbox.umms] == [("A", "late"), ("B", "early")]
