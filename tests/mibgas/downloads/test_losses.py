"""The ways in which a download could lose a file, or look healthy when it is not."""

import hashlib
import json
import re
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

import xmltools
from tests.mibgas.specimens import enveloped, on_disk, services
from xmltools import mibgas
from xmltools.mibgas.downloads.saving import submission_number
from xmltools.mibgas.downloads.sync_store import STORE
from xmltools.sandbox.certificates import Authority
from xmltools.sandbox.https import Answer

MONDAY, TUESDAY, WEDNESDAY = (date(2027, 4, day) for day in (5, 6, 7))
PERIOD = timedelta(seconds=121)
DATABASE = ".xmltools-sync.sqlite"


def client_ahead(sandbox, span):
    """A client whose clock is that far ahead of the sandbox's."""
    client = sandbox.client()
    client._services.clock = SimpleNamespace(
        now=lambda: sandbox.now() + span, sleep=sandbox._clock.sleep
    )
    return client


@pytest.mark.parametrize("days_ahead", [9, 5, 4.5, -5])
def test_a_poll_under_a_wrong_clock_hides_no_pause(sandbox, gas, tmp_path, days_ahead):
    gas.sync(tmp_path)
    sandbox.advance(PERIOD)
    with client_ahead(sandbox, timedelta(days=days_ahead)) as wrong:
        wrong.sync(tmp_path)
        sandbox.advance(PERIOD)
        wrong.sync(tmp_path)
    sandbox.advance(timedelta(days=5))
    sandbox.publish_document("NOTE", pdf=b"%PDF")
    for _ in range(2):
        sandbox.advance(PERIOD)
        state = gas.sync(tmp_path)
    assert state.is_complete
    assert set(sandbox.published(TUESDAY)) <= set(on_disk(tmp_path))


def test_a_clock_that_stood_still_hides_no_pause(sandbox, gas, tmp_path):
    gas.sync(tmp_path)
    sandbox.advance(timedelta(days=8))
    with client_ahead(sandbox, PERIOD - timedelta(days=8)) as slow:
        assert slow.sync(tmp_path).is_complete
    assert set(sandbox.published(TUESDAY)) <= set(on_disk(tmp_path))


def test_an_emptied_database_is_refused_and_its_successor_fills_the_gap(sandbox, gas, tmp_path):
    gas.sync(tmp_path)
    (tmp_path / DATABASE).write_bytes(b"")
    sandbox.advance(timedelta(days=5))
    for call in (gas.sync, mibgas.sync_status):
        with pytest.raises(xmltools.DamagedStore, match=r"it is empty\nrename or delete"):
            call(tmp_path)
    (tmp_path / DATABASE).unlink()
    assert gas.sync(tmp_path).is_complete
    assert set(sandbox.published(TUESDAY)) <= set(on_disk(tmp_path))
    assert not [name for name in on_disk(tmp_path) if "~" in name]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE facts SET value = 'x' WHERE name = 'poll time'",
        "UPDATE facts SET value = '2027-04-07 18:00:00' WHERE name = 'poll time'",
        "UPDATE facts SET value = 'x' WHERE name = 'results cursor'",
        "UPDATE items SET state = 'owXd' WHERE state = 'owed'",
        "UPDATE items SET subject = '2027-04-XX' WHERE feed = 'results'",
    ],
)
def test_a_damaged_value_of_the_first_format_is_named(cli, damage):
    Path("in").mkdir()
    fixture = Path(__file__).parents[2] / "promises/data/sync-format-1.sqlite"
    Path("in", DATABASE).write_bytes(fixture.read_bytes())
    with closing(sqlite3.connect(Path("in", DATABASE))) as connection, connection:
        connection.execute(damage)
    for mode in ("--status", "--once"):
        result = cli("sync", mode, "-o", "in")
        assert (result.exit_code, "is damaged" in result.stderr) == (2, True)


def versions(folder):
    assert "Prices_20270407.xml" in on_disk(folder)
    return sorted(xmltools.read(path).version for path in folder.rglob("Prices_20270407*"))


@pytest.mark.parametrize("pause", [PERIOD, timedelta(days=3)])
def test_sync_keeps_a_correction_that_has_no_version_in_its_name(
    sandbox, gas, run, tmp_path, pause
):
    sandbox._market.rest_of_name = "YYYYMMDD.xml"
    gas.sync(tmp_path)
    sandbox.republish("Prices_", WEDNESDAY)
    for _ in range(2):
        sandbox.advance(pause)
        assert gas.sync(tmp_path).owed == ()
        assert versions(tmp_path) == [1, 2]
    rows = json.loads(run("read", *tmp_path.rglob("Prices_20270407*"), "--format=json").stdout)
    assert {row["version"] for row in rows} == {2}


def test_refresh_keeps_a_correction_that_has_no_version_in_its_name(sandbox, gas, tmp_path):
    def refresh():
        return gas.download("Prices", WEDNESDAY, WEDNESDAY, tmp_path)

    sandbox._market.rest_of_name = "YYYYMMDD.xml"
    refresh()
    sandbox.republish("Prices_", WEDNESDAY)
    (corrected,) = refresh().new
    again = refresh()
    assert (versions(tmp_path), again.new, again.present) == ([1, 2], [], [corrected])


def test_an_invoice_corrected_on_its_own_day_is_found_after_a_pause(sandbox, gas, tmp_path):
    for data, pause in ((b"first", PERIOD), (b"second", timedelta(days=3))):
        sandbox.publish_document("NOTE", pdf=data)
        sandbox.advance(pause)
        gas.sync(tmp_path)
    assert sorted(path.read_bytes() for path in tmp_path.rglob("NOTE*")) == [b"first", b"second"]


def test_a_search_does_not_bring_back_what_was_moved_away(sandbox, gas, tmp_path):
    sandbox.publish_document("NOTE", pdf=b"%PDF")
    moved = gas.sync(tmp_path).new
    for path in moved:
        path.unlink()
    sandbox.advance(timedelta(days=3))
    assert not set(gas.sync(tmp_path).new) & set(moved)


def test_many_billing_documents_are_not_taken_for_a_cut_list(sandbox, gas, tmp_path, caplog):
    for number in range(12):
        sandbox.publish_document(f"NOTE{number}", xml=b"<a/>")
    gas.sync(tmp_path)
    assert on_disk(tmp_path) == sorted(sandbox.published(TUESDAY))
    assert (caplog.messages, services(sandbox, "Encolumnada")) == ([], [])


def test_only_the_sandbox_is_polled_more_often_than_the_guide_allows(sandbox, tmp_path):
    sandbox._market.period = 5
    with sandbox.client() as gas:
        gas.sync(tmp_path / "sandbox")
        assert 0 < gas.sync(tmp_path / "sandbox").early_by <= 5
    # Pre-production, reached at the sandbox's address.
    options = {"settings": sandbox.settings, "url": sandbox.url}
    with mibgas.Client("preprod", sandbox.identity, **options) as gas:
        gas._services.clock = sandbox._clock
        gas.sync(tmp_path / "preprod")
        assert 60 < gas.sync(tmp_path / "preprod").early_by <= 120


def test_a_refused_certificate_shows_until_a_round_succeeds(cli, mibgas_sandbox):
    def status():
        result = cli("sync", "--status", "-o", "in")
        return result.exit_code, re.findall("last error: .*", result.stdout)

    mibgas_sandbox._market.period = 0
    assert (cli("sync", "--once", "-o", "in").exit_code, status()) == (0, (0, []))
    Path("other").mkdir()
    stranger = Authority.kept_in(Path("other")).issue("AGE1")
    with mibgas_sandbox.client(stranger) as gas, pytest.raises(xmltools.CertificateRefused):
        gas.sync("in")
    code, (line,) = status()
    assert (code, "refused your certificate" in line) == (3, True)
    assert cli("--cert", "missing.p12", "sync", "--once", "-o", "in").exit_code == 2
    assert (
        "missing.p12"
        in json.loads(cli("sync", "--status", "-o", "in", "--format=json").stdout)["last_error"]
    )
    assert (cli("sync", "--once", "-o", "in").exit_code, status()) == (0, (0, []))


@pytest.mark.parametrize(
    ("minutes_ago", "option", "code"),
    [
        (20, [], 0),
        (20, ["--max-age", "30"], 0),
        (20, ["--max-age", "10"], 3),
        (14400, [], 3),
        (-14400, [], 3),
    ],
)
def test_an_old_success_is_not_healthy(cli, mibgas_sandbox, minutes_ago, option, code):
    mibgas_sandbox.advance(timedelta(minutes=-minutes_ago))
    with mibgas_sandbox.client() as gas:
        gas.sync("in")
    assert cli("sync", "--status", "-o", "in", *option).exit_code == code


def test_the_loop_puts_the_time_on_each_line_and_records_its_errors(
    cli, mibgas_sandbox, monkeypatch
):
    def interrupt(self):
        if services(mibgas_sandbox, "NuevosFicheros"):
            raise KeyboardInterrupt

    mibgas_sandbox._market.period = 0
    mibgas_sandbox.fault("M-ERROR", service="FicherosFact")
    monkeypatch.setattr(xmltools.Identity, "check_validity", interrupt)
    lines = cli("sync", "-o", "in").stderr.splitlines()
    ages = [datetime.now(UTC) - datetime.fromisoformat(line[:25]) for line in lines]
    assert len(ages) > 1
    assert timedelta() <= min(ages) <= max(ages) < timedelta(minutes=5)
    assert "M-ERROR" in mibgas.sync_status("in").last_error


@pytest.mark.parametrize(
    ("given", "saved"),
    [("{}.xsig", "NOTE.xsig"), ("{}_signed.xml", "NOTE_signed.xml"), ("{}", "NOTE.XML")],
)
def test_a_billing_file_keeps_the_name_that_the_server_gives(sandbox, gas, tmp_path, given, saved):
    sandbox._market.attachment_name = given
    sandbox.publish_document("NOTE", xml=b"<a/>")
    gas.sync(tmp_path)
    assert on_disk(tmp_path / "billing") == [saved]
    again = gas.billing(WEDNESDAY, WEDNESDAY, tmp_path / "billing")
    assert (again.new, again.present) == ([], [tmp_path / "billing" / saved])


def test_an_invoice_of_the_first_format_is_not_saved_again_under_the_servers_name(
    sandbox, gas, tmp_path
):
    sandbox.publish_document("NOTE", xml=b"<a/>")
    gas.sync(tmp_path)
    with STORE.opened(tmp_path / DATABASE) as connection, connection:
        connection.execute("UPDATE items SET digest = NULL")
    sandbox._market.attachment_name = "{}.xsig"
    sandbox.advance(timedelta(days=2))
    assert not [path for path in gas.sync(tmp_path).new if "NOTE" in path.name]
    assert [path.name for path in tmp_path.rglob("NOTE*")] == ["NOTE.XML"]


def test_sync_owes_a_receipt_until_it_comes(sandbox, gas, tmp_path):
    def parts():
        return [(submission_number(n), n.split("_")[1]) for n in on_disk(tmp_path / "remit")]

    gas.sync(tmp_path)
    assert not (tmp_path / "remit").exists()
    sandbox.advance(PERIOD)
    state, number = gas.sync(tmp_path, since="-2", remit=True), WEDNESDAY.toordinal() * 2
    assert state.owed == (
        mibgas.Owed(f"ACER's receipt for REMIT submission {number}", None, False),
    )
    assert (state.is_complete, len(parts()), parts()[-1]) == (True, 5, (number, "submission"))
    sandbox.advance(timedelta(days=5))
    sandbox.fault("M-ERROR", service="DescargaREMIT")
    assert not gas.sync(tmp_path, remit=True).is_complete
    sandbox.advance(PERIOD)
    assert len(gas.sync(tmp_path, remit=True).owed) == 1
    assert (len(parts()), (number, "receipt") in parts()) == (15, True)
    assert len(services(sandbox, "DescargaREMIT")) == 16


def test_a_late_receipt_is_asked_for_after_its_day_has_left_the_window(sandbox, gas, tmp_path):
    market, numbers = sandbox._market, sandbox._market._remit_numbers
    market._remit_numbers = lambda day: (numbers(day)[0], None)
    for _ in range(3):
        owed = gas.sync(tmp_path, remit=True).owed
        sandbox.advance(timedelta(days=2))
    market._remit_numbers = numbers
    assert (len(owed), len(gas.sync(tmp_path, remit=True).owed)) == (6, 1)


def billing_news(cursor, *parts):
    return enveloped(
        f'<RespuestaFicherosNuevosFact><NuevoSecuencial v="{cursor}"/><FicheroFact>'
        f'<Nombre v="NOTE"/><AmbitoDocumento v="FACTSEM"/>{"".join(parts)}'
        "</FicheroFact></RespuestaFicherosNuevosFact>".encode()
    )


def test_the_first_billing_cursor_is_null_and_a_blank_one_changes_nothing(sandbox, gas, tmp_path):
    sandbox.publish_document("NOTE", pdf=b"%PDF")
    for cursor in ("", 7, "", 8):
        sandbox.reply(billing_news(cursor), service="FicherosFact")
        assert gas.sync(tmp_path).owed == ()
        sandbox.advance(PERIOD)
    sent = (each.body.decode() for each in services(sandbox, "FicherosFact"))
    cursors = [re.findall('UltimoSecuencial v="(.*?)"', body) for body in sent]
    assert cursors == [[], [], ["7"], ["7"]]
    # Neither format was stated, so both were tried.
    assert on_disk(tmp_path / "billing") == ["NOTE.PDF"]


def test_a_document_that_states_no_format_is_owed_until_one_comes(sandbox, gas, tmp_path):
    sandbox.reply(billing_news(7), service="FicherosFact")
    state = gas.sync(tmp_path)
    assert ([each.name for each in state.owed], state.is_complete) == (
        ["NOTE.PDF", "NOTE.XML"],
        False,
    )
    sandbox.publish_document("NOTE", xml=b"<a/>")
    sandbox.advance(PERIOD)
    sandbox.reply(billing_news(7), service="FicherosFact")
    assert (gas.sync(tmp_path).owed, on_disk(tmp_path / "billing")) == ((), ["NOTE.XML"])


def test_a_date_with_a_time_costs_no_invoice(sandbox, gas, tmp_path):
    def with_time(serve):
        answer = serve()
        body, count = re.subn(rb'(v="2027-04-07)"', rb'\1T10:15:31"', answer.body)
        assert count
        return Answer(answer.status, body, answer.headers)

    sandbox.publish_document("NOTE", pdf=b"%PDF")
    sandbox._script(with_time, "Anexo", 1)
    assert gas.sync(tmp_path).owed == ()
    assert (tmp_path / "billing/NOTE.PDF").read_bytes() == b"%PDF"


def test_billing_refresh_finds_a_correction(sandbox, gas, tmp_path):
    for data in (b"first", b"second"):
        sandbox.publish_document("NOTE", pdf=data)
        (path,) = gas.billing("today", "today", tmp_path).new
        assert path.read_bytes() == data


def test_sync_needs_no_right_to_describe_a_query(sandbox, gas, tmp_path):
    sandbox.fault("M-PERMISO", service="Configuracion", times=3)
    assert gas.sync(tmp_path).owed == ()
    assert on_disk(tmp_path) == sorted(sandbox.published(TUESDAY))


def omit_file_type(sandbox, pattern="Transactions_", times=1):
    def without(serve):
        answer = serve()
        types = re.findall(rb"(?s)<TipoFichero>.*?</TipoFichero>", answer.body)
        body = answer.body
        for each in types:
            if pattern.encode() in each:
                body = body.replace(each, b"")
        assert body != answer.body
        return Answer(answer.status, body, answer.headers)

    sandbox._script(without, "TiposFicheros", times)


def test_download_fails_if_a_reply_omits_a_type_that_the_folder_holds(sandbox, gas, tmp_path):
    gas.download("all", MONDAY, MONDAY, tmp_path)
    revised = sandbox.republish("Transactions_", MONDAY)
    omit_file_type(sandbox, "Transactions_")
    with pytest.raises(xmltools.ExchangeError, match="Transactions: MIBGAS does not list"):
        gas.download("all", MONDAY, MONDAY, tmp_path)
    assert [path.name for path in gas.download("all", MONDAY, MONDAY, tmp_path).new] == [revised]


@pytest.mark.parametrize("pattern", ["Prices_", "Transactions_", "Annotations_"])
@pytest.mark.parametrize("pause", [timedelta(days=1), timedelta(days=12)])
def test_a_file_type_that_one_reply_omits_loses_no_file(sandbox, gas, tmp_path, pattern, pause):
    gas.sync(tmp_path)
    sandbox.advance(pause)
    omit_file_type(sandbox, pattern)
    state = gas.sync(tmp_path)
    assert not state.is_complete
    assert [each.name for each in state.owed] == [f"any new file of {pattern}"]
    sandbox.advance(PERIOD)
    assert gas.sync(tmp_path).owed == ()
    assert set(sandbox.published(TUESDAY)) <= set(on_disk(tmp_path))
    sandbox.advance(PERIOD)
    sandbox.requests.clear()
    assert gas.sync(tmp_path).is_complete
    assert not services(sandbox, "Ejecucion")


@pytest.mark.parametrize("is_first_round", [True, False])
def test_days_that_were_searched_without_a_file_type_are_searched_again(
    sandbox, gas, tmp_path, is_first_round
):
    since = date(2027, 3, 27)
    if not is_first_round:
        gas.sync(tmp_path)
    omit_file_type(sandbox)
    for _ in range(2):
        sandbox.advance(PERIOD)
        state = gas.sync(tmp_path, since=since)
    assert state.is_complete
    assert set(sandbox.published(since)) <= set(on_disk(tmp_path))


def test_a_reply_without_any_file_type_is_a_failure(sandbox, gas, tmp_path):
    omit_file_type(sandbox, "_")
    with pytest.raises(mibgas.BadReply, match="lists no file types"):
        gas.sync(tmp_path, since=MONDAY)
    sandbox.advance(PERIOD)
    assert gas.sync(tmp_path).is_complete
    assert set(sandbox.published(MONDAY)) <= set(on_disk(tmp_path))


def test_a_file_type_that_is_gone_exits_4_for_a_week(cli, mibgas_sandbox):
    mibgas_sandbox._market.period = 0
    assert cli("sync", "--once", "-o", "in").exit_code == 0
    omit_file_type(mibgas_sandbox, times=2)
    result = cli("sync", "--once", "-o", "in")
    assert (result.exit_code, "no longer lists that file type" in result.stderr) == (4, True)
    mibgas_sandbox.advance(timedelta(days=8))
    with mibgas_sandbox.client() as gas:
        state = gas.sync("in")
    assert (state.is_complete, len(state.owed)) == (True, 1)


@pytest.mark.parametrize("has_an_invoice", [True, False])
def test_a_billing_list_that_one_directory_omits_loses_no_invoice(
    sandbox, gas, tmp_path, has_an_invoice
):
    def without(serve):
        answer = serve()
        body = answer.body.replace(b'"3190"', b'"1"')
        body = body if has_an_invoice else body.replace(b'"3196"', b'"2"')
        return Answer(answer.status, body, answer.headers)

    if has_an_invoice:
        sandbox.publish_document("NOTE", pdf=b"%PDF")
    gas.sync(tmp_path)
    sandbox.advance(timedelta(days=8))
    sandbox._script(without, "Directorio", 1)
    assert gas.sync(tmp_path).is_complete
    assert set(sandbox.published(TUESDAY)) <= set(on_disk(tmp_path))


def test_a_pause_hides_no_correction_of_an_old_session(sandbox, gas, tmp_path):
    old = date(2027, 3, 25)
    gas.sync(tmp_path, since=old)
    sandbox.advance(timedelta(hours=1))
    corrected = sandbox.republish("Annotations_", old)
    sandbox.advance(timedelta(days=3))
    assert gas.sync(tmp_path).is_complete
    assert corrected in on_disk(tmp_path)


def test_an_empty_attachment_stays_owed(sandbox, gas, tmp_path):
    sandbox.publish_document("NOTE", pdf=b"")
    (owed,) = gas.sync(tmp_path).owed
    assert (owed.name, "is empty" in owed.error) == ("NOTE.PDF", True)
    assert on_disk(tmp_path / "billing") == []
    sandbox._market.publications.document("NOTE", "AGE1").contents["PDF"] = b"%PDF"
    sandbox.advance(PERIOD)
    assert [path.read_bytes() for path in gas.sync(tmp_path).new] == [b"%PDF"]


def test_an_empty_attachment_that_was_saved_is_fetched_again(sandbox, gas, tmp_path):
    sandbox.publish_document("NOTE", pdf=b"%PDF")
    gas.sync(tmp_path)
    (tmp_path / "billing/NOTE.PDF").write_bytes(b"")
    with STORE.opened(tmp_path / DATABASE) as connection, connection:
        query = "UPDATE items SET digest = ? WHERE name = 'NOTE.PDF'"
        connection.execute(query, [hashlib.sha256(b"").hexdigest()])
    sandbox.advance(PERIOD)
    assert [path.read_bytes() for path in gas.sync(tmp_path).new] == [b"%PDF"]


def test_a_day_stays_owed_however_long_the_server_denies_its_files(sandbox, gas, tmp_path):
    sandbox.fault("M-INFO-NO-DISPONIBLE", service="Resultados", times=100)
    gas.sync(tmp_path, since=MONDAY)
    with STORE.opened(tmp_path / DATABASE) as connection, connection:
        connection.execute("UPDATE items SET attempts = 1000")
    sandbox.advance(PERIOD)
    gas.sync(tmp_path)
    sandbox._scripts.clear()
    sandbox.advance(PERIOD)
    assert gas.sync(tmp_path).is_complete
    assert on_disk(tmp_path) == sorted(sandbox.published(MONDAY))


def test_an_early_round_does_not_vouch_for_one_that_was_stopped(gas, tmp_path, monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("xmltools.mibgas.downloads.sync_store.SyncStore.announce", stop)
        gas.sync(tmp_path)
    state = gas.sync(tmp_path)
    assert (state.early_by > 0, state.is_complete) == (True, False)
