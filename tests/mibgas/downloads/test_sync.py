import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import date, timedelta
from itertools import islice, pairwise
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.specimens import enveloped, on_disk, services
from xmltools import mibgas

MONDAY, TUESDAY, WEDNESDAY = (date(2027, 4, day) for day in (5, 6, 7))
PERIOD = timedelta(seconds=121)


def names(state):
    return sorted(path.name for path in state.new)


def test_each_file_is_fetched_once_as_it_is_published(sandbox, gas, tmp_path):
    assert names(gas.sync(tmp_path)) == sorted(sandbox.published(TUESDAY)) == on_disk(tmp_path)
    next(tmp_path.rglob("Prices*")).unlink()
    sandbox.advance(timedelta(days=1))
    state = gas.sync(tmp_path)
    assert names(state) == sorted(sandbox.published(date(2027, 4, 8)))
    assert (state.files, state.owed, len(services(sandbox, "Resultados"))) == (9, (), 9)


def test_an_early_round_sends_nothing_even_from_another_client(sandbox, gas, tmp_path):
    gas.sync(tmp_path)
    sandbox.requests.clear()
    sandbox.advance(timedelta(seconds=60))
    with sandbox.client() as other:
        assert 0 < other.sync(tmp_path).early_by <= 60
        sandbox.advance(timedelta(days=-1))
        assert other.sync(tmp_path).early_by == 120
    assert not sandbox.requests


def test_the_loop_keeps_the_servers_period_through_failures(sandbox, gas, tmp_path):
    sandbox._market.period = 300
    sandbox.drop(service="NuevosFicheros")
    sandbox.fault("M-SIS-MANTENIMIENTO", service="TiposFicheros", times=8)
    with closing(gas.sync_forever(tmp_path)) as rounds:
        assert len(list(islice(rounds, 3))) == 3
        with pytest.raises(xmltools.Busy, match="another sync"):
            gas.sync(tmp_path)
        assert mibgas.sync_status(tmp_path).files == 6
    for service in ("ServicioConsultaNuevosFicheros", "ServicioConsultaNuevosFicherosFact"):
        times = [each.time for each in sandbox.requests if each.service == service]
        assert len(times) == 4
        assert min(b - a for a, b in pairwise(times)) >= timedelta(seconds=300)


def test_a_long_pause_is_filled_by_date(sandbox, gas, tmp_path):
    gas.sync(tmp_path)
    sandbox.advance(timedelta(hours=1))
    revised = sandbox.republish("Prices_", MONDAY)
    sandbox.advance(timedelta(days=12))
    assert gas.sync(tmp_path).owed == ()
    assert {revised, *sandbox.published(TUESDAY)} <= set(on_disk(tmp_path))


def test_a_reply_that_is_full_is_filled_by_date(sandbox, gas, tmp_path):
    sandbox._market.max_files = 2
    gas.sync(tmp_path)
    assert set(sandbox.published(TUESDAY)) <= set(on_disk(tmp_path))


def test_since_is_filled_once(sandbox, gas, tmp_path):
    assert names(gas.sync(tmp_path, since=date(2027, 3, 30))) == sorted(
        sandbox.published(date(2027, 3, 30))
    )
    sandbox.advance(PERIOD)
    sandbox.requests.clear()
    gas.sync(tmp_path, since=date(2027, 3, 30))
    assert not services(sandbox, "Ejecucion")


def test_a_file_stays_owed_until_it_is_whole_and_holds_up_no_other(sandbox, gas, tmp_path):
    sandbox.fault("M-INFO-NO-DISPONIBLE", "later", service="Resultados")
    state = gas.sync(tmp_path)
    assert [(o.name, "later" in o.error) for o in state.owed] == [("Prices_20270406.1.xml", True)]
    assert (len(state.new), state.last_success) == (5, None)
    sandbox.advance(PERIOD)
    state = gas.sync(tmp_path)
    assert (names(state), state.owed) == (["Prices_20270406.1.xml"], ())
    assert state.last_success


def test_a_version_that_was_replaced_is_never_saved_under_its_name(sandbox, gas, tmp_path):
    sandbox.republish("Prices_", WEDNESDAY)
    state = gas.sync(tmp_path)
    assert (names(state).count("Prices_20270407.2.xml"), state.owed) == (1, ())
    assert "Prices_20270407.1.xml" not in on_disk(tmp_path)


def test_a_document_published_anew_under_its_name_is_kept_beside_the_first(sandbox, gas, tmp_path):
    for data in (b"first", b"first", b"second"):
        sandbox.publish_document("NOTE", pdf=data)
        gas.sync(tmp_path)
        sandbox.advance(PERIOD)
    assert sorted(path.read_bytes() for path in tmp_path.rglob("NOTE*")) == [b"first", b"second"]


def test_a_folder_belongs_to_one_agent_and_one_format(sandbox, gas, tmp_path):
    gas.sync(tmp_path)
    sandbox.advance(PERIOD)
    with (
        sandbox.client(sandbox.issue("AGE2")) as other,
        pytest.raises(xmltools.UsageError, match="agent AGE1"),
    ):
        other.sync(tmp_path)
    with closing(sqlite3.connect(tmp_path / ".xmltools-sync.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(xmltools.UsageError, match="from a later xmltools"):
        gas.sync(tmp_path)


def test_an_unknown_scope_exits_4_and_is_fetched_once_the_settings_know_it(cli, mibgas_sandbox):
    mibgas_sandbox._market.period = 0
    mibgas_sandbox.publish_document("FINE", "PENALTY", pdf=b"%PDF")
    result = cli("sync", "--once", "-o", "in")
    assert (result.exit_code, cli("sync", "--status", "-o", "in").exit_code) == (4, 4)
    only_invoices = xmltools.Settings(mibgas={"subscribe": ["FACTSEM"]})
    assert mibgas.sync_status("in", settings=only_invoices).is_complete
    assert "warning: FINE.PDF is owed: its scope PENALTY is unknown" in result.stderr
    assert "owed: FINE.PDF" in cli("sync", "--status", "-o", "in").stdout
    with mibgas_sandbox.config.open("a") as config:
        config.write("scopes.PENALTY = {list = 3190, pdf = 3191, xml = 3192}\n")
    assert Path("in/billing/FINE.PDF") in map(
        Path, cli("sync", "--once", "-o", "in").stdout.split()
    )


def test_the_command_prints_new_files_and_exits_3_while_any_is_owed(cli, mibgas_sandbox):
    mibgas_sandbox.fault("M-ERROR", service="Resultados")
    result = cli("sync", "--once", "-o", "in", "--format", "json")
    printed = json.loads(result.stdout)
    assert (result.exit_code, len(printed["owed"])) == (3, 1)
    assert sorted(Path(path).name for path in printed["new"]) == on_disk(Path("in"))
    early = cli("sync", "--once", "-o", "in")
    assert (early.exit_code, early.stdout, early.stderr[:9]) == (3, "", "too early")
    status = cli("sync", "--status", "-o", "in")
    assert (status.exit_code, status.stdout.splitlines()[0]) == (3, "last success: never")


def test_files_are_named_even_if_a_poll_failed(cli, mibgas_sandbox):
    mibgas_sandbox.drop(service="FicherosFact")
    result = cli("sync", "--once", "-o", "in", "--format", "json")
    assert result.exit_code == 3
    assert len(json.loads(result.stdout)["new"]) == len(on_disk(Path("in"))) > 0


@pytest.mark.parametrize("pause", [PERIOD, timedelta(days=3)])
def test_a_corrected_invoice_arrives_once_however_the_first_was_found(
    sandbox, gas, tmp_path, pause
):
    gas.sync(tmp_path, since=MONDAY)
    found = []
    for _ in range(2):
        sandbox.publish_document("FCG_20270405_AGE1", pdf=b"corrected")
        sandbox.advance(pause)
        found += [
            path.read_bytes() for path in gas.sync(tmp_path).new if "FCG_20270405" in path.name
        ]
    assert found == [b"corrected"]


def test_a_full_reply_of_old_sessions_is_filled_from_them_and_warns(sandbox, gas, tmp_path, caplog):
    gas.sync(tmp_path)
    revised = {sandbox.republish("Prices_", date(2027, 3, day)) for day in range(12, 24)}
    sandbox.advance(PERIOD)
    assert revised <= set(names(gas.sync(tmp_path)))
    assert "may not have been announced" in caplog.text


def test_a_version_is_taken_from_the_name_if_it_is_not_stated(sandbox, gas, tmp_path, samples):
    news = (samples / "mibgas/new-files.xml").read_bytes().replace(b' parametroNversion="1"', b"")
    sandbox.reply(enveloped(news.replace(b".1.xml", b".2.xml")), service="NuevosFicheros")
    assert [each.error for each in gas.sync(tmp_path).owed] == ["the server still gives version 1"]


def test_a_file_that_lies_in_the_way_is_neither_trusted_nor_replaced(gas, tmp_path):
    (tmp_path / "results").mkdir()
    (stray := tmp_path / "results/Prices_20270407.1.xml").touch()
    (path,) = (path for path in gas.sync(tmp_path).new if "Prices_20270407" in path.name)
    assert (xmltools.read(path).trading_day, stray.read_bytes()) == (WEDNESDAY, b"")


def test_since_cannot_lie_ahead(gas, tmp_path):
    with pytest.raises(xmltools.UsageError, match="in the future"):
        gas.sync(tmp_path, since=date(2030, 1, 1))


def test_the_cursor_never_moves_without_the_files_that_it_announced(
    sandbox, gas, tmp_path, monkeypatch
):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("xmltools.mibgas.downloads.sync_store.SyncStore._owe", stop)
        gas.sync(tmp_path)
    sandbox.advance(PERIOD)
    assert names(gas.sync(tmp_path)) == sorted(sandbox.published(TUESDAY))


def test_no_such_file_is_not_believed_while_announced_files_are_denied_too(sandbox, gas, tmp_path):
    gas.sync(tmp_path)
    sandbox.advance(timedelta(days=4))
    sandbox.fault("M-INFO-NO-DISPONIBLE", service="Resultados", times=100)
    assert "results: all of 2027-04-08" in [each.name for each in gas.sync(tmp_path).owed]
    sandbox._scripts.clear()
    sandbox.advance(PERIOD)
    assert gas.sync(tmp_path).owed == ()
    assert set(sandbox.published(TUESDAY)) <= set(on_disk(tmp_path))


def test_a_past_day_without_a_file_is_named(sandbox, gas, tmp_path, caplog):
    gas.sync(tmp_path)
    sandbox.advance(PERIOD)
    sandbox.fault("M-INFO-NO-DISPONIBLE", service="Resultados")
    with caplog.at_level("INFO"):
        assert gas.sync(tmp_path, since=MONDAY).owed == ()
    assert "not published: Prices_ of 2027-04-05" in caplog.text


def test_an_error_in_the_directory_keeps_the_days_of_a_pause_owed(sandbox, gas, tmp_path):
    gas.sync(tmp_path)
    sandbox.advance(timedelta(days=8))
    error = b'<Respuesta><CodigoRespuesta v="M-ERROR"/></Respuesta>'
    reply = b"<RespuestaDirectorioConsultas>%s</RespuestaDirectorioConsultas>" % error
    sandbox.reply(enveloped(reply), service="Directorio", times=8)
    assert gas.sync(tmp_path).owed
    sandbox.advance(PERIOD)
    assert gas.sync(tmp_path).owed == ()
    assert set(sandbox.published(TUESDAY)) <= set(on_disk(tmp_path))


@pytest.mark.skipif(os.name == "nt", reason="needs SIGTERM")
def test_files_are_named_even_if_the_loop_is_terminated(mibgas_sandbox, tmp_path):
    mibgas_sandbox.delay(0, service="Resultados", times=2)
    mibgas_sandbox.delay(60, service="Resultados")
    command = [sys.executable, "-m", "xmltools", "--config", mibgas_sandbox.config, "mibgas"]
    command += ["sync", "-o", tmp_path, "--format", "json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while len(services(mibgas_sandbox, "Resultados")) < 3 and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
        printed = json.loads(process.stdout.read())
    assert (process.returncode, len(printed["new"]), len(on_disk(tmp_path))) == (130, 2, 2)


def test_no_such_file_is_doubted_after_denials_in_an_earlier_round(sandbox, gas, tmp_path):
    sandbox.fault("M-INFO-NO-DISPONIBLE", service="Resultados", times=100)
    for since in (None, MONDAY):
        gas.sync(tmp_path, since=since)
        sandbox.advance(PERIOD)
    sandbox._scripts.clear()
    gas.sync(tmp_path)
    assert on_disk(tmp_path) == sorted(sandbox.published(MONDAY))


def test_a_file_that_arrives_as_the_run_is_stopped_is_named_by_the_next(sandbox, gas, tmp_path):
    def stop(done, total, path):
        if path:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gas.sync(tmp_path, progress=stop)
    sandbox.advance(PERIOD)
    assert names(gas.sync(tmp_path)) == on_disk(tmp_path)
