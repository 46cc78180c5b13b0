import pickle
import shutil
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.specimens import ZONE, enveloped, notice, outage, services
from xmltools import mibgas
from xmltools.mibgas.messages.umm import Receipt
from xmltools.mibgas.umm.sending import verdicts
from xmltools.sandbox.mibgas import Sandbox
from xmltools.xml.schema import OWN_SCHEMAS

INTERNAL = b'<MensajeErrores><CodigoRespuesta v="ERROR-INTERNO"/></MensajeErrores>'


def ids(umms):
    return [(umm.thread, umm.version) for umm in umms]


def states(gas):
    return [sent.state for sent in gas.umm.history()]


def test_a_sheet_an_xml_file_and_python_publish_the_same(sandbox, samples):
    said = []
    xml = samples / "mibgas/umm-gas.xml"
    models = [umm.model_copy(update={"message_id": umm.thread}) for umm in xmltools.read(xml).umms]
    rows = xmltools.rows(xmltools.read(xml))
    for number, source in enumerate(
        [samples / "sheets/umm-gas.csv", xml, xml.read_bytes(), models, rows]
    ):
        with sandbox.client(sandbox.issue(f"AGE{number}")) as gas:
            gas.umm.submit(source)
        said.append([dict(umm) | {"published": None} for umm in sandbox.umms[-2:]])
    assert (len(sandbox.umms), said) == (10, said[:1] * 5)


def test_the_journal_numbers_versions_and_leaves_out_what_is_published(sandbox, gas):
    first, second = outage(), outage(remarks="longer")
    assert ids(gas.umm.submit([first, first, second]).umms) == [("OUT-1", 1), ("OUT-1", 2)]
    again = gas.umm.submit([first, outage("OUT-2"), second, first])
    assert (ids(again.already), ids(again.umms)) == (
        [("OUT-1", 1), ("OUT-1", 2)],
        [("OUT-2", 1), ("OUT-1", 3)],
    )
    assert gas.umm.submit([first, second, first]).umms == gas.umm.submit(first).umms == ()
    assert ids(sandbox.umms) == [("OUT-1", 1), ("OUT-1", 2), ("OUT-2", 1), ("OUT-1", 3)]
    assert gas.umm.history("OUT-2")[0].acer_id == "AGE1____________000000003_001"


@pytest.mark.parametrize("from_settings", [{}, {"direction": "exit", "acer_code": "A0000002X.ES"}])
def test_an_earlier_state_is_neither_published_nor_dropped_until_the_user_says(
    sandbox, gas, from_settings
):
    gas.umm.submit(outage())
    gas.umm.update("OUT-1", {"unavailable": 60, "available": 40})
    with pytest.raises(xmltools.InvalidMessage, match="old-version: OUT-1 said this in version 1"):
        gas.umm.submit(outage(**from_settings))
    assert gas.umm.submit(outage(f"{'OUT-1':-<25}_001")).umms == ()
    assert ids(gas.umm.submit(outage(f"{'OUT-1':-<25}_003", **from_settings)).umms) == [
        ("OUT-1", 3)
    ]


def test_one_system_has_one_journal_under_any_of_its_addresses(sandbox, gas):
    def journal(where, **options):
        with mibgas.Client(where, sandbox.identity, settings=sandbox.settings, **options) as other:
            return other.umm.journal

    standby = "https://standby.example/router"
    assert journal(sandbox.url.replace("127.0.0.1", "localhost")) == gas.umm.journal
    assert (
        journal("production", url=standby)
        == journal(mibgas.PRODUCTION.url)
        == journal("production")
    )
    assert len({journal(standby), journal("production"), journal("preprod"), gas.umm.journal}) == 4


def test_ctrl_c_in_flight_says_that_the_outcome_is_unknown(gas, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("xmltools.mibgas.umm.sending.verdicts", interrupted)
    with pytest.raises(xmltools.OutcomeUnknown, match="interrupted"):
        gas.umm.submit(outage())
    assert states(gas) == ["unknown"]


def test_a_revision_that_would_mix_two_things_is_refused(gas):
    (sent,) = gas.umm.submit(outage(asset_eic=ZONE)).umms
    with pytest.raises(xmltools.UsageError, match="give asset_eic too"):
        gas.umm.update("OUT-1", {"asset": "Almacén Sur"})
    other = xmltools.to_xml(mibgas.GasUmms(umms=[sent.model_copy(update={"remarks": "x"})]))
    with pytest.raises(xmltools.UsageError, match="says something else"):
        gas.umm.withdraw("OUT-1", adopt=other)


def test_an_update_may_return_to_an_earlier_state_and_one_that_changes_nothing_is_not_sent(
    sandbox, gas
):
    gas.umm.submit(outage())
    change = gas.umm.update(
        "OUT-1", {"Indisponible": "40,5", "available": "59,5", "stop": "2027-04-10 06:00"}
    ).changes
    assert {name: str(new) for name, (_, new) in change.items()} == {
        "stop": "2027-04-10 06:00:00+02:00",
        "unavailable": "40.5",
        "available": "59.5",
    }
    gas.umm.update("OUT-1", {name: old for name, (old, _) in change.items()})
    assert gas.umm.update("OUT-1", {"unit": "gwh/d"}).umms == ()
    assert [umm.version for umm in sandbox.umms] == [1, 2, 3]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stopp": "x"}, "did you mean stop"),
        ({"unavailable": "1.250"}, "could be"),
        ({"unavailable": 1.5}, "is a float"),
        ({"stop": "2027-10-31 02:30"}, "occurs twice"),
        ({"stop": "2027-01-01 00:00"}, "stop-before-start"),
        ({"reason": ""}, "reason"),
        ({"version": "7"}, "cannot change"),
    ],
)
def test_a_doubtful_change_is_refused(sandbox, gas, changes, words):
    gas.umm.submit(outage())
    with pytest.raises(xmltools.Error, match=words):
        gas.umm.update("OUT-1", changes)
    assert len(sandbox.umms) == 1


def test_close_ends_an_event_now_and_withdraw_dismisses_it(sandbox, gas):
    future = {"start": datetime(2028, 1, 1, tzinfo=UTC), "stop": datetime(2028, 1, 2, tzinfo=UTC)}
    past = outage("PAST", stop=datetime(2027, 4, 6, tzinfo=UTC))
    gas.umm.submit([outage(), past, outage("LATER", **future)])
    (closed,) = gas.umm.close("OUT-1").umms
    assert (closed.status, closed.stop) == ("inactive", closed.published)
    assert gas.umm.close("OUT-1").umms == ()
    assert gas.umm.close("PAST").changes == {"status": ("active", "inactive")}
    with pytest.raises(xmltools.UsageError, match="withdraw it instead"):
        gas.umm.close("LATER")
    assert gas.umm.withdraw("LATER").umms[0].status == "dismissed"
    assert [f.rule for f in gas.umm.update("LATER", {"remarks": "x"}).findings] == ["thread-state"]


def test_a_thread_from_elsewhere_is_adopted(sandbox, gas, samples, tmp_path):
    xml = samples / "mibgas/umm-other.xml"
    with sandbox.client(settings=sandbox.settings.replace(state=tmp_path)) as elsewhere:
        elsewhere.umm.submit(xml)
    with pytest.raises(xmltools.UsageError, match="--from"):
        gas.umm.withdraw("AVISO-2027-002")
    gas.umm.withdraw("AVISO-2027-002", adopt=xml)
    assert (
        ids(sandbox.umms)
        == ids(sent.umm for sent in gas.umm.history())
        == [("AVISO-2027-002", 1), ("AVISO-2027-002", 2)]
    )


def test_a_stated_version_must_be_the_next(sandbox, gas):
    gas.umm.submit(notice())
    for version in (1, 3):
        with pytest.raises(xmltools.InvalidMessage, match=f"the next is 2, not {version}"):
            gas.umm.submit(notice(f"{'NOTE-1':-<25}_00{version}", remarks="other"))
    with pytest.raises(xmltools.InvalidMessage, match="other type"):
        gas.umm.submit(outage("NOTE-1"))
    assert len(services(sandbox, "Umm")) == 1


def test_a_partly_accepted_batch_raises_and_its_rest_can_be_sent_again(sandbox, gas):
    sandbox.reject("B", "M-ZONA", "no such zone")
    with pytest.raises(mibgas.PartlyAccepted, match="M-ZONA: no such zone") as raised:
        gas.umm.submit([outage("A"), outage("B")])
    assert (
        [sent.state for sent in raised.value.submission.outcomes]
        == states(gas)
        == ["accepted", "rejected"]
    )
    assert ids(gas.umm.submit([outage("A"), outage("B")]).umms) == [("B", 1)]


@pytest.mark.parametrize(
    ("script", "arrived"),
    [
        (lambda box: box.drop("after", service="Umm"), True),
        (lambda box: box.drop("midway", service="Umm"), True),
        (lambda box: box.drop("before", service="Umm"), False),
        (lambda box: box.delay(30, service="Umm"), True),
        (lambda box: box.reply(b"<html></html>", 504, service="Umm"), False),
        (lambda box: box.reply(b"<a", service="Umm"), False),
        (lambda box: box.reply(enveloped(INTERNAL), 500, service="Umm"), False),
        (lambda box: box.fault("Server.userException", service="Umm"), False),
    ],
)
def test_a_umm_without_an_answer_blocks_its_thread_until_it_is_resolved(sandbox, script, arrived):
    script(sandbox)
    with sandbox.client(timeout=1.5) as gas:
        for attempt in (
            lambda: gas.umm.submit(outage()),
            lambda: gas.umm.submit([outage(), outage("OTHER")]),
            lambda: gas.umm.withdraw("OUT-1"),
        ):
            with pytest.raises(xmltools.OutcomeUnknown, match="umm resolve OUT-1") as raised:
                attempt()
            assert not raised.value.retryable
        assert states(gas) == ["unknown", "accepted"]
        assert sum(b"OUT-1" in each.body for each in sandbox.requests) == 1
        gas.umm.resolve("OUT-1", arrived=arrived)
        gas.umm.submit(outage())
        gas.umm.withdraw("OUT-1")
    assert [umm.version for umm in sandbox.umms if umm.thread == "OUT-1"] == [1, 2]


@pytest.mark.parametrize(
    ("code", "exception", "state"),
    [
        ("M-SIS-MANTENIMIENTO", mibgas.Maintenance, "not-sent"),
        ("DigitalSignatureError", mibgas.SoapFault, "rejected"),
    ],
)
def test_a_umm_that_was_turned_away_blocks_nothing_and_is_not_retried(
    sandbox, gas, code, exception, state
):
    sandbox.fault(code, service="Umm")
    with pytest.raises(exception):
        gas.umm.submit(outage())
    assert ids(gas.umm.submit(outage()).umms) == [("OUT-1", 1)]
    assert states(gas) == [state, "accepted"]


def test_a_failure_before_the_first_byte_is_simply_not_sent(sandbox, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with mibgas.Client(
            f"https://127.0.0.1:{closed.getsockname()[1]}/", sandbox.identity
        ) as gas:
            monkeypatch.setattr(gas._services, "check_access", lambda: None)
            with pytest.raises(xmltools.NetworkError) as raised:
                gas.umm.submit(outage())
            assert (raised.value.retryable, states(gas)) == (True, [])


@pytest.mark.parametrize(
    ("code", "accepted", "named", "expected"),
    [
        ("0", 2, [], "accepted accepted"),
        ("0", 1, [], "unknown unknown"),
        ("0", None, [], "unknown unknown"),
        ("0", 1, ["0"], "accepted rejected"),
        ("0", 2, ["0"], "accepted accepted"),
        ("0", None, ["M-X"], "rejected unknown"),
        ("M-X", None, [], "rejected rejected"),
        ("M-X", 1, [], "unknown unknown"),
        ("M-X", 0, ["0"], "unknown unknown"),
        ("0", 2, ["M-X"], "unknown unknown"),
    ],
)
def test_a_receipt_settles_only_what_it_leaves_no_doubt_about(code, accepted, named, expected):
    umms = [notice(f"{name:-<25}_001") for name in "AB"]
    answers = [{"umm": umms[0].message_id, "response": {"code": each}} for each in named]
    receipt = Receipt(
        receipt_id="1",
        time=umms[0].start,
        sender="M",
        response={"code": code},
        accepted=accepted,
        answers=answers,
    )
    assert [verdict.state for verdict in verdicts(umms, receipt)] == expected.split()


ROW = {
    "thread": "T",
    "status": "Activo",
    "event_type": "storage unavailability",
    "start": "2027-04-05 06:00",
}
ROW |= {"stop": "2027-04-06 06:00", "unavailability": "unplanned", "unavailable": 4, "available": 6}
ROW |= {"reason": "x", "asset": "planta SUR"}
KNOWN = {"participant": "Gas Ejemplo S.A.", "acer_code": "A0000001X.ES"}
KNOWN["assets"] = {
    "Planta Sur": {
        "eic": ZONE,
        "direction": "entry",
        "balancing_zone": ZONE,
        "technical": 10,
        "unit": "GWh/d",
    }
}


def test_the_settings_fill_in_the_participant_and_the_asset(sandbox):
    with sandbox.client(**KNOWN) as gas:
        (umm,) = gas.umm.submit([ROW], strict=True).umms
    assert (umm.technical, umm.asset_eic, umm.direction, umm.acer_code) == (
        10,
        ZONE,
        "entry",
        "A0000001X.ES",
    )
    assert (umm.event_type, umm.balancing_zones) == ("Storage unavailability", (ZONE,))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"unit": "kWh/d"}, "missing-column: lacks the column technical"),
        (
            {"asset": "Other", "asset_eic": ZONE, "unit": "GWh/d", "technical": 10},
            "missing-column: lacks the column balancing_zone",
        ),
        ({"thread": "año"}, "bad-cell: thread"),
        ({"thread": "x" * 26}, "bad-cell: thread"),
        ({"version": 0}, "bad-cell: version"),
        ({"technical (kWh/d)": 10}, "wrong-unit: technical (kWh/d)"),
        ({"unavailable": -4}, "bad-value: unavailable"),
        ({"stop": "2027-04-05 05:00"}, "stop-before-start: stop"),
    ],
)
def test_a_faulty_row_is_named_and_nothing_is_sent(sandbox, changes, expected):
    with sandbox.client(**KNOWN) as gas, pytest.raises(xmltools.InvalidMessage) as raised:
        gas.umm.submit([ROW | changes])
    (finding,) = raised.value.findings
    assert f"error {expected}" in str(finding)
    assert not sandbox.requests


def test_a_misspelt_dry_run_does_not_publish(sandbox, gas):
    with pytest.raises(xmltools.UsageError, match="dryrun"):
        gas.umm.submit(outage(), dryrun=True)
    assert not sandbox.requests


def test_a_dry_run_writes_the_envelope_and_touches_nothing(cli, run, mibgas_sandbox, samples):
    sheet = samples / "sheets/umm-gas.csv"
    assert cli("umm", "submit", sheet, "-o", "signed.xml").exit_code == 2
    stamp = "--set", "published=2027-04-02 10:00"
    assert cli("umm", "submit", sheet, *stamp, "--dry-run", "-o", "signed.xml").exit_code == 0
    assert b"SignatureValue" in Path("signed.xml").read_bytes()
    assert run("validate", "--strict", "signed.xml").exit_code == 0
    assert not mibgas_sandbox.requests
    assert not (mibgas_sandbox.folder / "state").exists()


def test_production_needs_a_yes(cli, mibgas_sandbox, samples, monkeypatch):
    monkeypatch.setattr(mibgas.Client, "is_production", True)
    sheet = samples / "sheets/umm-other.csv"
    assert "give --yes" in cli("umm", "submit", sheet).stderr
    monkeypatch.setattr("click.testing._NamedTextIOWrapper.isatty", lambda _: True)
    assert "not confirmed" in cli("umm", "submit", sheet, input="n\n").stderr
    assert not mibgas_sandbox.requests
    assert cli("umm", "submit", sheet, input="y\n").exit_code == 0
    assert cli("umm", "withdraw", "AVISO-2027-002", "--yes").exit_code == 0
    assert len(mibgas_sandbox.umms) == 2


def test_a_thread_from_the_command_line(cli, mibgas_sandbox, samples):
    mibgas_sandbox.reject("SUR-2027-003")
    partly = cli("umm", "submit", samples / "sheets/umm-gas.csv", "--set", "start=2020-01-01 06:00")
    assert (partly.exit_code, "accepted" in partly.stdout, "rejected" in partly.stdout) == (
        1,
        True,
        True,
    )
    update = cli("umm", "update", "NORTE-2027-014", "unavailable=50", "available=50")
    assert "unavailable: 42.5 -> 50\navailable: 57.5 -> 50\n" in update.stderr
    mibgas_sandbox.drop(service="Umm")
    assert [cli("umm", "close", "NORTE-2027-014").exit_code for _ in "12"] == [4, 4]
    assert cli("umm", "resolve", "NORTE-2027-014").exit_code == 2
    assert cli("umm", "resolve", "NORTE-2027-014", "--arrived", "--acer-id", "X_003").exit_code == 0
    lines = cli("umm", "history", "NORTE-2027-014", "--format", "csv").stdout.splitlines()
    assert (len(lines), lines[-1][:31]) == (4, "NORTE-2027-014,3,accepted,X_003")


def test_an_old_file_cannot_undo_an_update_through_a_later_row(sandbox, gas):
    late, on_time = notice(remarks="late"), notice(remarks="on time")
    gas.umm.submit([late, on_time])
    with pytest.raises(xmltools.InvalidMessage, match="said this in version 1"):
        gas.umm.submit([on_time, late])
    gas.umm.update("NOTE-1", {"remarks": "late"})
    with pytest.raises(xmltools.InvalidMessage, match="said this in version 2"):
        gas.umm.submit([late, on_time])
    assert [umm.remarks for umm in sandbox.umms] == ["late", "on time", "late"]


@pytest.mark.parametrize("arrived", [None, "no", 0])
def test_only_true_or_false_resolves(sandbox, gas, arrived):
    sandbox.drop(service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown):
        gas.umm.submit(notice())
    with pytest.raises(xmltools.UsageError, match="True or False"):
        gas.umm.resolve("NOTE-1", arrived=arrived)
    assert states(gas) == ["unknown"]


def test_the_users_word_can_be_corrected(sandbox, gas):
    whole_id = f"{'NOTE-1':-<25}_001"
    elsewhere = xmltools.to_xml(mibgas.OtherUmms(umms=(notice(whole_id),)))
    with pytest.raises(mibgas.UmmRejected):
        gas.umm.update("NOTE-1", {"remarks": "new"}, adopt=elsewhere)
    with pytest.raises(xmltools.UsageError, match="give its whole id"):
        gas.umm.resolve("NOTE-1", arrived=False)
    gas.umm.resolve(whole_id, arrived=False)
    gas.umm.submit(elsewhere)
    assert ids(sandbox.umms) == [("NOTE-1", 1)]


def test_a_blocked_thread_is_named_even_if_the_rest_is_rejected(sandbox, gas, caplog):
    sandbox.drop(service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown):
        gas.umm.submit(notice("A"))
    sandbox.reject("C")
    with pytest.raises(mibgas.UmmRejected):
        gas.umm.submit([notice("A"), notice("C")])
    assert "`umm resolve A`" in caplog.text


def test_a_required_value_cannot_be_removed(gas):
    gas.umm.submit(notice())
    with pytest.raises(xmltools.UsageError, match="remarks cannot be removed"):
        gas.umm.update("NOTE-1", {"remarks": ""})


REFUSAL = b'<MensajeErrores><CodigoRespuesta v="M-ERROR"/></MensajeErrores>'
ACCEPTANCE = b'<RespuestaSerie><Respuesta><CodigoRespuesta v="0"/></Respuesta></RespuestaSerie>'


@pytest.mark.parametrize(
    ("payload", "status", "state"),
    [
        (REFUSAL, 200, "rejected"),
        (REFUSAL + b"<Receipt>%s</Receipt>" % ACCEPTANCE, 200, "unknown"),
        (b"<Receipt>%s%s</Receipt>" % (ACCEPTANCE, REFUSAL), 200, "unknown"),
        (b'<X><Respuesta><CodigoRespuesta v="M-ERROR"/></Respuesta></X>', 500, "unknown"),
    ],
)
def test_an_error_frees_a_umm_only_if_it_is_the_whole_answer(sandbox, gas, payload, status, state):
    sandbox.reply(enveloped(payload, b"Reply"), status, service="Umm")
    with pytest.raises(xmltools.Error):
        gas.umm.submit(notice())
    assert states(gas) == [state]


def test_what_an_official_schema_adds_is_sent_kept_and_updated(tmp_path):
    xsd = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "xsd")
    text = (xsd / "umm.xsd").read_text("utf-8")
    for before, name in [('"UMM" maxOccurs', "Desk"), ('"remarks" type="Words"', "Ticket")]:
        old = f"<xs:element name={before}"
        text = text.replace(old, f'<xs:element name="{name}" type="xs:string"/>{old}')
    (xsd / "umm.xsd").write_text(text, "utf-8")
    row = {"thread": "T", "status": "active", "start": "2027-04-05 06:00", "remarks": "late"}
    with (
        Sandbox(tmp_path / "box", xsd=xsd) as box,
        box.client(settings=box.settings.replace(xsd=xsd), **KNOWN) as gas,
    ):
        gas.umm.submit([row | {"Ticket": "7"}], values={"Desk": "gas"})
        assert gas.umm.update("T", {"Ticket": "8"}).changes == {"Ticket": ("7", "8")}
        gas.umm.withdraw("T")
        assert [umm.extra["Ticket"] for umm in box.umms] == ["7", "8", "8"]
        assert all(b"<Desk>gas</Desk>" in each.body for each in services(box, "Umm"))
        assert b"<Desk>gas</Desk>" in gas.umm.export("T", tmp_path / "proof")[0].read_bytes()


def test_a_sheet_that_keeps_a_closed_threads_rows_stays_strict(sandbox):
    with sandbox.client(**KNOWN) as gas:
        gas.umm.submit([ROW], strict=True)
        sandbox.advance(timedelta(days=30))
        with pytest.raises(xmltools.InvalidMessage, match="active-but-ended"):
            gas.umm.submit([ROW], strict=True)
        (closed,) = gas.umm.submit([ROW, ROW | {"status": "inactive"}], strict=True).umms
    assert closed.version == 2


def test_the_sample_is_strict_in_later_years(sandbox, gas, samples):
    sandbox.advance(timedelta(days=50 * 365))
    for sample in ("sheets/umm-gas.csv", "mibgas/umm-gas.xml"):
        assert gas.umm.submit(samples / sample, dry_run=True).findings == ()


def test_the_settings_allow_another_event_type_and_unit(sandbox):
    umm = outage(event_type="Indisponibilidad de almacenamiento", unit="therm/d")
    rules = {"unusual-event-type": "off", "unusual-unit": "off"}
    with sandbox.client() as gas:
        assert {each.rule for each in gas.umm.submit(umm, dry_run=True).findings} == set(rules)
    with sandbox.client(settings=sandbox.settings.replace(rules=rules)) as gas:
        assert gas.umm.submit(umm, strict=True).findings == ()


def test_the_way_out_names_each_blocked_thread(sandbox, gas):
    sandbox.drop(service="Umm")
    with pytest.raises(xmltools.OutcomeUnknown, match="`umm resolve A` and `umm resolve B` with"):
        gas.umm.submit([outage("A"), outage("A", remarks="longer"), outage("B")])


def test_a_rejection_keeps_its_submission_on_the_way_to_another_process(sandbox, gas):
    umm = outage()
    sandbox.reject(umm.thread)
    with pytest.raises(mibgas.UmmRejected) as raised:
        gas.umm.submit(umm)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.submission) == (str(raised.value), raised.value.submission)


@pytest.mark.parametrize("verb", ["update", "close", "withdraw"])
def test_a_change_is_given_only_as_an_argument(cli, mibgas_sandbox, verb):
    result = cli("umm", verb, "NORTE-2027-014", "--set", "available=50")
    assert (result.exit_code, mibgas_sandbox.requests) == (2, [])
    assert "--set" in result.stderr
