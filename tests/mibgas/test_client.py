"""The connection, the queries and every kind of failure."""

import gc
import os
import shutil
import socket
import ssl
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree

import xmltools
from tests.mibgas.specimens import enveloped, notice, on_disk, outage, services
from xmltools import mibgas
from xmltools.sandbox import certificates
from xmltools.sandbox.mibgas import Sandbox
from xmltools.xml.schema import OWN_SCHEMAS

DAY, MONDAY = date(2027, 4, 6), date(2027, 4, 5)
HTML = {"Content-Type": "text/html"}


def test_all_14_services_are_served(sandbox, gas, tmp_path):
    gas.languages()
    gas.select_language("en")
    gas.query(3101, FechaSesion=DAY)
    gas.sync(tmp_path, since=MONDAY)
    gas.remit(DAY, DAY, tmp_path)
    gas.umm.submit(outage())
    gas.umm.submit(notice())
    assert len({each.service for each in sandbox.requests}) == 14


def test_a_query_finds_its_service_and_types_its_columns(sandbox, gas):
    table = gas.query(3101, fechasesion="2027-04-06", CDPROD="GDAES_We270407")
    ((product, day, price),) = (row.values() for row in table.rows)
    assert (product, day, type(price)) == ("GDAES_We270407", date(2027, 4, 7), Decimal)
    assert table.aggregates == {"FePub": datetime(2027, 4, 5, 22, tzinfo=UTC)}
    assert gas.query(3101, FechaSesion=DAY, CdZona="pt").rows == []
    assert len(services(sandbox, "Configuracion")) == 1
    assert isinstance(gas.query(5202, FechaSesion=DAY), mibgas.Annotations)
    assert gas.query(3191, NombreArchivo="FCG_20270405_AGE1").data.endswith(b"%%EOF\r\n")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"Fecha_Sesio": DAY}, "did you mean FechaSesion"),
        ({"FechaSesion": "06/04/2027"}, "give a date such as 2027-04-03"),
        ({"FechaSesion": datetime(2027, 4, 6)}, "expected a date"),
        ({"CdZona": "FR"}, '"FR" is not ES or PT'),
        ({"CdProd": "x" * 51}, "longer than 50"),
        ({"CdProd": "a", "cdprod": "b"}, "given twice"),
    ],
)
def test_a_wrong_value_is_refused_before_it_is_sent(sandbox, gas, values, words):
    with pytest.raises(xmltools.UsageError, match=words):
        gas.query(3101, **values)
    assert not services(sandbox, "Ejecucion")


def test_a_fault_about_parameters_names_those_left_out(gas):
    with pytest.raises(mibgas.SoapFault, match="left out: FechaSesion"):
        gas.query(3101)


def test_the_language_lasts_and_is_chosen_again_in_a_new_session(sandbox):
    def refusal():
        with pytest.raises(mibgas.ReplyError) as raised:
            gas.query(3101, FechaSesion=date(2099, 1, 1))
        return str(raised.value)

    with sandbox.client(language="pt") as gas:
        assert refusal() == refusal() == "MIBGAS answers M-SESION-NO-PUBLICADA: Ainda não há dados"
        assert len(services(sandbox, "SeleccionIdioma")) == 1
        sandbox._sessions.clear()
        gas.whoami()
        assert "Ainda" in refusal()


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


def test_reads_wait_out_maintenance_with_back_off(sandbox):
    pauses = []
    sandbox.fault("M-SIS-MANTENIMIENTO", times=4)
    with sandbox.client(_sleep=pauses.append) as gas:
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


def test_a_certificate_from_another_authority_is_refused(sandbox):
    with (
        sandbox.client(certificates.Authority().issue("AGE1")) as gas,
        pytest.raises(xmltools.CertificateRefused),
    ):
        gas.whoami()
    assert not sandbox.requests


def test_the_sandbox_stops_while_a_client_is_still_connected(tmp_path):
    with Sandbox(tmp_path) as sandbox:
        gas = sandbox.client(retries=0)
        gas.whoami()
    with gas, pytest.raises(xmltools.NetworkError):
        gas.whoami()


def test_the_sandbox_demands_a_certificate(sandbox):
    context = ssl.create_default_context(cafile=sandbox.folder / "ca.pem")
    port = int(sandbox.url.split(":")[2].split("/")[0])
    with (
        context.wrap_socket(
            socket.create_connection(("127.0.0.1", port)), server_hostname="localhost"
        ) as tls,
        pytest.raises(ssl.SSLError, match="CERTIFICATE_REQUIRED"),
    ):
        tls.recv(1)


def test_the_named_authority_is_the_only_one(sandbox, tmp_path, monkeypatch):
    certificates.Authority.kept_in(tmp_path)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(sandbox.folder / "ca.pem"))
    with sandbox.client(ca=tmp_path / "ca.pem") as gas:
        with pytest.raises(xmltools.UntrustedServer):
            gas.whoami()
        context = gas._services.https._adapter._context
    assert (len(context.get_ca_certs()), context.minimum_version) == (1, ssl.TLSVersion.TLSv1_2)


def test_an_old_certificate_is_reported(sandbox):
    with pytest.raises(xmltools.CertificateError, match="expired on"):
        sandbox.client(sandbox.issue("AGE1", days=-1))
    with pytest.warns(xmltools.CertificateWarning, match="expires on"):
        sandbox.client(sandbox.issue("AGE1", days=29)).close()
    sandbox.client(sandbox.issue("AGE1", days=31)).close()


@pytest.mark.parametrize("name", ["own.p12", "own.pem"])
def test_the_password_comes_from_a_variable_and_is_never_shown(cli, mibgas_sandbox, tmp_path, name):
    certificates.save(mibgas_sandbox.issue("AGE2", days=10), tmp_path / name, "pa55-ñ")
    assert "put it in the variable XMLTOOLS_CERT_PASSWORD" in cli("--cert", name, "whoami").stderr
    wrong = cli("--cert", name, "whoami", env={"XMLTOOLS_CERT_PASSWORD": "wr0ng"})
    assert (wrong.exit_code, wrong.stderr) == (2, f"error: wrong password for {name}\n")
    right = cli(
        "--cert", name, "whoami", env={"XMLTOOLS_CERT_PASSWORD": os.fsdecode("pa55-ñ".encode())}
    )
    assert "AGE2" in right.stdout
    assert right.stderr.startswith("warning: the certificate of AGE2 expires on")


@pytest.mark.parametrize(
    ("where", "table", "expected"),
    [
        (mibgas.PREPROD, {}, "https://www.preprod.market.mibgas.es/jsiom"),
        (
            "production",
            {"env": "sandbox", "url": "https://localhost/"},
            "https://www.market.mibgas.es/jsiom",
        ),
        (
            None,
            {"env": "production", "url": "https://standby.example/"},
            "https://standby.example/",
        ),
        (None, {}, "name the environment"),
        ("sandbox", {"url": "https://localhost/"}, "the settings lead to no sandbox"),
        (
            "sandbox",
            {"env": "sandbox", "url": "https://x.example/"},
            "the settings lead to no sandbox",
        ),
        ("http://localhost/", {}, '"http://localhost/" is not an https'),
    ],
)
def test_no_exchange_is_a_default(sandbox, where, table, expected):
    try:
        with mibgas.Client(
            where, sandbox.identity, settings=xmltools.Settings(mibgas=table)
        ) as gas:
            found = gas.url
            assert gas.is_production == ("preprod" not in found)
    except xmltools.UsageError as refusal:
        found = str(refusal)
    assert found.startswith(expected)


def test_an_official_wsdl_gives_paths_actions_and_wrappers(sandbox, tmp_path):
    path = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "wsdl") / "services.wsdl"
    text = path.read_text("utf-8").replace('soapAction=""', 'soapAction="urn:do"')
    text = text.replace('element name="ServicioConsultaIdiomas"', 'element name="Idiomas"')
    text = text.replace("gas:ServicioConsultaIdiomas", "gas:Idiomas").replace(
        "localhost/jsiom", "localhost:1/new"
    )
    path.write_text(text, "utf-8")
    sandbox.reply(enveloped(b"<RespuestaListadoIdiomas/>"))
    with sandbox.client(wsdl=path) as gas:
        gas.languages()
    assert (sandbox.requests[0].service, sandbox.requests[0].headers["SOAPAction"]) == (
        "Idiomas",
        '"urn:do"',
    )
    for where, start in (
        (None, "https://localhost:1/new"),
        (mibgas.PREPROD, "https://www.preprod.market.mibgas.es/new"),
    ):
        with mibgas.Client(where, sandbox.identity, wsdl=path) as gas:
            assert gas._services.request("ServicioConsultaIdiomas").address.startswith(start)


def test_official_schemas_of_another_market_do_not_stop_the_client(sandbox):
    with sandbox.client(settings=sandbox.settings.replace(xsd=OWN_SCHEMAS / "lts")) as gas:
        assert gas.query(3101, FechaSesion=DAY).rows


def test_the_commands_that_show_tables(cli):
    day = f"FechaSesion={date.today() - timedelta(days=3)}"
    for arguments, header in (
        (["languages"], "code,name"),
        (["queries"], "code,type,section,title"),
        (["describe", "3101"], "query,role,name"),
        (["file-types"], "pattern,"),
        (["query", "3101", day], "query,CdProd,DiaGas,UltPrc,FePub"),
        (["query", "5200", day], "trading_day,product"),
    ):
        assert cli("--env", "sandbox", *arguments, "--format", "csv").stdout.startswith(header)
    assert cli("query", "3101", day, "-o", "table.xlsx").exit_code == 0
    assert Path("table.xlsx").read_bytes().startswith(b"PK")
    refused = cli("query", "3101", "FechaSesion=2099-01-01", "-o", "none.csv")
    assert (refused.exit_code, Path("none.csv").exists()) == (1, False)


def test_a_name_from_the_server_cannot_leave_the_folder(cli, mibgas_sandbox, tmp_path):
    mibgas_sandbox.publish_document("../../up", pdf=b"\r\n%PDF\r\n")
    assert cli("query", "3191", "NombreArchivo=../../up", "-o", "a/b").exit_code == 0
    assert (
        cli(
            "billing",
            "--from",
            date.today() - timedelta(days=1),
            "--to",
            date.today() + timedelta(days=1),
            "-o",
            "a/c",
        ).exit_code
        == 0
    )
    assert cli("sync", "--once", "-o", "a/d").exit_code == 0
    found = sorted(tmp_path.rglob("*up.PDF"))
    assert [str(p.parent.relative_to(tmp_path).as_posix()) for p in found] == [
        "a/b",
        "a/c",
        "a/d/billing",
    ]
    assert {path.read_bytes() for path in found} == {b"\r\n%PDF\r\n"}
    assert cli("query", "3191", "NombreArchivo=../../up", "-o", "-").stdout_bytes == b"\r\n%PDF\r\n"


def test_a_sandbox_keeps_its_address_and_threads_and_spares_other_settings(tmp_path):
    with Sandbox(tmp_path / "box") as first, first.client() as gas:
        gas.umm.submit(notice())
        with pytest.raises(xmltools.Busy), Sandbox(tmp_path / "box"):
            pass
    with Sandbox(tmp_path / "box") as second, second.client() as gas:
        assert gas.umm.withdraw("NOTE-1").outcomes[0].umm.version == 2
    (tmp_path / "xmltools.toml").write_text("operator = 'X'")
    with pytest.raises(xmltools.UsageError, match="not this sandbox's"), Sandbox(tmp_path):
        pass
    assert "xmltools.toml" in on_disk(tmp_path)


@pytest.mark.parametrize(
    ("style", "part", "expected"),
    [
        ("document", 'element="gas:CodConsulta"', ["CodConsulta"]),
        (
            "rpc",
            'element="gas:CodConsulta"',
            ["ServicioConsultaConfiguracionConsulta", "CodConsulta"],
        ),
        ("rpc", 'type="gas:QueryCodeValue"', ["ServicioConsultaConfiguracionConsulta", "request"]),
    ],
)
def test_a_wsdl_in_another_style_shapes_the_request(sandbox, tmp_path, style, part, expected):
    path = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "wsdl") / "services.wsdl"
    text = path.read_text("utf-8").replace('style="document"', f'style="{style}"')
    text = text.replace('element="gas:ServicioConsultaConfiguracionConsulta"', part)
    path.write_text(text.replace('use="literal"', 'use="literal" namespace="urn:x"'), "utf-8")
    with sandbox.client(wsdl=path) as gas, suppress(mibgas.SoapFault):
        gas.describe(3101)
    elements = list(etree.fromstring(sandbox.requests[0].body)[0].iterdescendants())
    assert ([etree.QName(e).localname for e in elements], elements[-1].get("v")) == (
        expected,
        "3101",
    )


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


def test_an_error_beside_a_saved_table_earns_a_warning():
    findings = xmltools.validate(enveloped(BESIDE, b"Reply"))
    assert "MIBGAS answered M-ERROR: Sin permiso" in [finding.message for finding in findings]


def test_the_answer_to_another_query_is_refused(sandbox, gas):
    sandbox.reply(enveloped(TABLE % (3102, b"")), service="Encolumnada")
    with pytest.raises(mibgas.BadReply, match="the answer to 3102 came"):
        gas.query(3101, FechaSesion=date(2026, 7, 1))


def test_an_authority_that_cannot_be_read_leaves_nothing_to_complain_at_exit(sandbox):
    with pytest.raises(xmltools.CertificateError):
        sandbox.client(ca="missing.pem")
    gc.collect()  # pytest fails the test if a destructor raises


def test_a_fault_after_a_table_counts_and_an_error_page_is_still_retried(sandbox, gas):
    sandbox.reply(b'<Down><CodError v="503"/></Down>', 503, service="Encolumnada")
    fault = b"<e:Fault><faultcode>M-ERROR</faultcode></e:Fault>"
    sandbox.reply(enveloped(TABLE % (3101, b"") + fault), service="Encolumnada")
    with pytest.raises(mibgas.SoapFault, match="M-ERROR"):
        gas.query(3101, FechaSesion=date(2026, 7, 1))
