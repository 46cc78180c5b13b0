"""Faults, error pages and broken connections: their exceptions, retries and exit codes."""

from datetime import date

import pytest

import xmltools
from tests.mibgas.specimens import enveloped
from xmltools import mibgas

HTML = {"Content-Type": "text/html"}


def fault(code):
    return lambda sandbox: sandbox.fault(code, "why", times=9)


def page(status, body=b"<html><title>Down</title></html>", headers=HTML):
    return lambda sandbox: sandbox.reply(body, status, headers, times=9)


def payload(body):
    return page(200, enveloped(body), {})


@pytest.mark.parametrize(
    ("script", "exception", "attempts", "exit_code"),
    [
        (fault("ErrorParametros"), mibgas.SoapFault, 1, 1),
        (fault("M-SIS-MANTENIMIENTO"), mibgas.Maintenance, 3, 3),
        (fault("M-SIS-CONMUTANDO-EMERGENCIA"), mibgas.SwitchingToEmergency, 3, 3),
        (fault("M-SIS-CONMUTANDO-PRINCIPAL"), mibgas.SwitchingToMain, 3, 3),
        (fault("M-SIS-OPERANDO-EMERGENCIA"), mibgas.OperatingInEmergency, 1, 3),
        (fault("M-SIS-OPERANDO-PRINCIPAL"), mibgas.OperatingInMain, 1, 3),
        (
            payload(b'<MensajeErrores><CodigoRespuesta v="M-X"/></MensajeErrores>'),
            mibgas.ReplyError,
            1,
            1,
        ),
        (
            payload(b'<RespuestaDescargaREMIT><CodError v="7"/></RespuestaDescargaREMIT>'),
            mibgas.ReplyError,
            1,
            1,
        ),
        (payload(b"<RespuestaListadoIdiomas/>"), mibgas.BadReply, 1, 1),
        (payload(b"<RespuestaDatosUsuario/>"), mibgas.BadReply, 1, 1),
        (payload(b"<Something/>"), mibgas.BadReply, 1, 1),
        (page(200, b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', {}), mibgas.BadReply, 1, 1),
        (page(503), xmltools.HttpError, 3, 3),
        (page(200), xmltools.HttpError, 3, 3),
        (page(404, b""), xmltools.HttpError, 3, 3),
        (page(307, headers={"Location": "/elsewhere"}), xmltools.HttpError, 1, 3),
        (lambda sandbox: sandbox.drop("midway", times=9), xmltools.NetworkError, 3, 3),
        (lambda sandbox: sandbox.drop("before", times=9), xmltools.NetworkError, 3, 3),
    ],
)
def test_each_failure_has_its_exception_and_exit_code(
    mibgas_sandbox, cli, script, exception, attempts, exit_code
):
    script(mibgas_sandbox)
    with mibgas_sandbox.client(retries=2) as gas, pytest.raises(xmltools.Error) as raised:
        gas.whoami()
    assert (type(raised.value), len(mibgas_sandbox.requests)) == (exception, attempts)
    assert raised.value.retryable == (attempts > 1)
    with mibgas_sandbox.config.open("a") as config:
        config.write("retries = 0\n")
    result = cli("whoami")
    assert (result.exit_code, result.stdout) == (exit_code, "")
    assert result.stderr.startswith("error: ")


def test_reads_wait_out_maintenance_with_back_off(sandbox, monkeypatch):
    pauses = []
    sandbox.fault("M-SIS-MANTENIMIENTO", times=4)
    monkeypatch.setattr(sandbox._clock, "sleep", pauses.append)
    with sandbox.client() as gas:
        assert gas.whoami().agent == "AGE1"
    assert pauses == [1, 2, 4, 8]


def test_a_slow_answer_times_out(sandbox):
    sandbox.delay(30)
    with sandbox.client(timeout=0.3, retries=0) as gas, pytest.raises(xmltools.Timeout):
        gas.whoami()


def test_a_reply_past_the_limit_is_refused(sandbox):
    sandbox.reply(b" " * (2 << 20))
    with sandbox.client(settings=sandbox.settings.replace(sizes={"reply_mb": 1})) as gas:
        with pytest.raises(mibgas.BadReply, match=r"larger than 1 MB; .* raise reply_mb"):
            gas.whoami()
        assert gas.whoami().agent == "AGE1"


TABLE = b'<RespuestaEjecucionConsultaEncolumnada><CodConsulta v="%d"/>%s'
TABLE += b"</RespuestaEjecucionConsultaEncolumnada>"
ERROR = b'<CodigoRespuesta v="M-ERROR"/><TextoRespuesta>Sin permiso</TextoRespuesta>'
BESIDE = TABLE % (3101, b"") + b"<MensajeErrores>%s</MensajeErrores>" % ERROR


@pytest.mark.parametrize(
    "payload",
    [
        BESIDE,
        TABLE % (3101, ERROR),
        TABLE % (3101, b"<MensajeErrores>%s</MensajeErrores>" % ERROR),
        TABLE % (3101, b'<CodError v="M-ERROR"/><MensError v="Sin permiso"/>'),
    ],
)
def test_an_error_is_no_empty_table_wherever_it_stands(sandbox, gas, payload):
    sandbox.reply(enveloped(payload, b"Reply"), service="Encolumnada")
    with pytest.raises(mibgas.ReplyError, match="M-ERROR: Sin permiso"):
        gas.query(3101, FechaSesion=date(2026, 7, 1))


def test_an_error_beside_a_saved_table_is_an_error_that_can_be_lowered():
    data = enveloped(BESIDE, b"Reply")
    with pytest.raises(xmltools.InvalidMessage, match="error-reply: MIBGAS answered M-ERROR: Sin"):
        xmltools.read(data)
    lowered = xmltools.Settings(rules={"error-reply": "warning"})
    with pytest.warns(xmltools.MessageWarning, match="MIBGAS answered M-ERROR"):
        assert xmltools.read(data, settings=lowered)


def test_the_answer_to_another_query_is_refused(sandbox, gas):
    sandbox.reply(enveloped(TABLE % (3102, b"")), service="Encolumnada")
    with pytest.raises(mibgas.BadReply, match="the answer to 3102 came"):
        gas.query(3101, FechaSesion=date(2026, 7, 1))


def test_a_fault_after_a_table_counts_and_an_error_page_is_still_retried(sandbox, gas):
    sandbox.reply(b'<Down><CodError v="503"/></Down>', 503, service="Encolumnada")
    fault = b"<e:Fault><faultcode>M-ERROR</faultcode></e:Fault>"
    sandbox.reply(enveloped(TABLE % (3101, b"") + fault), service="Encolumnada")
    with pytest.raises(mibgas.SoapFault, match="M-ERROR"):
        gas.query(3101, FechaSesion=date(2026, 7, 1))


def test_a_read_is_retried_after_a_404_which_may_mean_a_slow_answer(sandbox, gas):
    sandbox.reply(b"", 404, times=2)
    assert (gas.whoami().agent, len(sandbox.requests)) == ("AGE1", 3)


@pytest.mark.parametrize(
    "echo",
    [
        b'<Txt n="FechaSesion" v="01/07/2026"',
        b'<Txt n="FechaSesion" v="2026-07-01"',
        b'<Feh n="FechaSesion" v="2026-06-30T22:00:00Z"',
    ],
)
def test_another_day_is_refused_in_any_form_that_it_comes_back_in(mibgas_sandbox, echo):
    records = []
    with mibgas_sandbox.client(on_trace=records.append) as gas:
        rows = gas.query(3101, FechaSesion="2026-07-01").rows
        body = records[-1].body.replace(b'<Fec n="FechaSesion" v="2026-07-01"', echo)
        assert echo in body
        mibgas_sandbox.reply(body, times=2)
        assert gas.query(3101, FechaSesion="2026-07-01").rows == rows
        with pytest.raises(mibgas.BadReply, match="asked for FechaSesion 2026-07-02"):
            gas.query(3101, FechaSesion="2026-07-02")
