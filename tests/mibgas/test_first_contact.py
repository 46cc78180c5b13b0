"""`xmltools mibgas doctor`."""

import socket
from datetime import timedelta

import pytest

from tests.mibgas.specimens import enveloped
from xmltools import mibgas
from xmltools.sandbox.certificates import Authority


def doctor(sandbox, identity=None, **changes):
    settings = sandbox.settings.replace(mibgas=sandbox.settings.mibgas.replace(**changes))
    return mibgas.doctor("sandbox", identity or sandbox.identity, settings=settings)


def test_all_steps_pass_and_nothing_is_published_or_polled(cli, mibgas_sandbox):
    result = cli("doctor")
    lines = [line for line in result.stdout.splitlines() if not line.startswith(" ")]
    assert (result.exit_code, [line.split()[0] for line in lines]) == (0, ["ok"] * 12)
    assert "TLSv1.3" in lines[3]
    asked = {each.service for each in mibgas_sandbox.requests}
    assert not [name for name in asked if "Umm" in name or "Nuevos" in name]
    assert not mibgas_sandbox.settings.state.exists()


@pytest.fixture
def closed_port():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield unheard.getsockname()[1]


def test_a_step_that_the_rest_need_fails_alone(mibgas_sandbox, closed_port):
    box = mibgas_sandbox
    for name, words, diagnosis in [
        ("certificate", "renew it", doctor(box, box.issue("AGE1", days=-1))),
        ("settings", "cannot read", doctor(box, wsdl="missing.wsdl")),
        ("proxy", "through the proxy", doctor(box, proxy=f"http://127.0.0.1:{closed_port}")),
        ("TLS", "name its authority with --ca", doctor(box, ca=None)),
        ("TLS", "refused your certificate", doctor(box, Authority().issue("AGE1"))),
        ("TLS", "the firewall", doctor(box, url=f"https://127.0.0.1:{closed_port}/")),
    ]:
        (failure,) = diagnosis.failures
        assert (failure.name, words in failure.detail) == (name, True), failure
        later = diagnosis.steps[diagnosis.steps.index(failure) + 1 :]
        assert {step.outcome for step in later} == {"skipped"}


@pytest.mark.parametrize(("minutes", "words"), [(10, "behind"), (-10, "ahead of")])
def test_a_wrong_clock_is_found(mibgas_sandbox, minutes, words):
    mibgas_sandbox.advance(timedelta(minutes=minutes))
    (failure,) = doctor(mibgas_sandbox).failures
    assert (failure.name, f"s {words} the server" in failure.detail) == ("clock", True)


def test_a_failed_service_does_not_stop_the_others(cli, mibgas_sandbox):
    mibgas_sandbox.reply(enveloped(b"<Surprise/>"), service="Idiomas")
    mibgas_sandbox.fault("M-SIS-MANTENIMIENTO", service="Resultados")
    result = cli("doctor")
    failed = [line.split()[1] for line in result.stdout.splitlines() if line.startswith("failed")]
    assert (result.exit_code, failed) == (1, ["languages", "results"])
    assert "the reply is kept in" in result.stdout
    assert result.stdout.splitlines()[-1].split()[:2] == ["ok", "REMIT"]


def test_a_certificate_that_cannot_be_loaded_is_a_step(cli):
    result = cli("--cert", "missing.p12", "doctor")
    assert (result.exit_code, result.stdout.split()[:2]) == (2, ["failed", "certificate"])


def test_a_certificate_near_its_end_is_a_warning(mibgas_sandbox):
    diagnosis = doctor(mibgas_sandbox, mibgas_sandbox.issue("AGE1", days=5))
    assert (diagnosis.steps[0].outcome, diagnosis.failures) == ("warning", [])
    assert "renew it" in str(diagnosis)
