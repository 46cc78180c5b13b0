"""The client against the guide's own bytes, from a stub that shares no code with the sandbox."""

import re
import ssl
import threading
from datetime import date
from decimal import Decimal
from email.mime.application import MIMEApplication
from email.mime.multipart import MIMEMultipart
from email.policy import HTTP
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from lxml import etree

import xmltools
from tests.mibgas.specimens import enveloped, outage
from xmltools import mibgas
from xmltools.sandbox import certificates

GAS = "{http://www.omie.es/Gas/Schemas}"
PDF = b"\r\n" + bytes(range(256)) * 64 + b"\n" * 252 + b"\r\n"


class Stub(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.seen.append((self.path, self.headers, body))
        status, content_type, data = self.server.replies.pop(0)
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    authority = certificates.Authority.kept_in(folder)
    certificates.save(authority.issue("localhost"), folder / "server.pem")
    return folder, authority.issue("AAAA")


@pytest.fixture(params=[b"Respuesta", None], ids=["wrapped", "bare"])
def stub(request, keys, shared):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(keys[0] / "server.pem")
    with HTTPServer(("127.0.0.1", 0), Stub) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.replies, server.seen = [], []
        server.example = lambda name: (shared / f"examples/mibgas/{name}.xml").read_bytes()

        def play(name, *edit, attachment=None):
            data = server.example(name).replace(*edit or (b"", b""))
            if name.startswith("fault"):
                return server.replies.append((500, "text/xml", data))
            data, content_type = enveloped(data, request.param), "text/xml"
            if attachment:
                related = MIMEMultipart("related", policy=HTTP)
                related.attach(MIMEApplication(data, "xml"))
                related.attach(MIMEApplication(attachment))
                data, content_type = (
                    related.as_bytes().partition(b"\r\n\r\n")[2],
                    related["Content-Type"],
                )
            return server.replies.append((200, str(content_type), data))

        server.play = play
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        url = f"https://localhost:{server.server_port}/router"
        with mibgas.Client(url, keys[1], ca=keys[0] / "ca.pem", retries=0) as server.gas:
            yield server
        server.shutdown()


def shape(element):
    return (re.sub("{.*}", "", element.tag), dict(element.attrib), [shape(c) for c in element])


def sent(stub):
    """The last request's wrapper and payload."""
    (wrapper,) = etree.fromstring(stub.seen[-1][2])[-1]
    assert all(element.tag.startswith(GAS) for element in wrapper.iter())
    return wrapper.tag.removeprefix(GAS), [shape(payload) for payload in wrapper]


def test_the_simple_services(stub):
    for name in ("directory", "languages", "user", "file-types"):
        stub.play(name)
    assert [query.code for query in stub.gas.queries().queries] == [3101, 3102]
    assert sent(stub) == ("ServicioConsultaDirectorioConsultas", [])
    assert [each.code for each in stub.gas.languages().languages] == ["es", "en", "pt"]
    assert stub.gas.whoami().certificate == "12345AB_AAAA"
    assert stub.gas.file_types("automatic").types[0].query == 5200
    assert sent(stub) == ("ServicioConsultaTiposFicheros", [("TipoDescarga", {"v": "A"}, [])])
    path, headers, _ = stub.seen[0]
    assert (path, headers["SOAPAction"]) == ("/router", '""')
    assert headers["Content-Type"] == "text/xml; charset=utf-8"


def test_the_polls_and_the_remit_request_are_the_guides(stub):
    def is_like(name):
        return sent(stub)[1] == [shape(etree.fromstring(stub.example(name)))]

    for name in ("new-files", "new-billing-files", "user"):
        stub.play(name)
    stub.play("remit", attachment=b"<a/>\r\n")
    assert stub.gas.new_files(2926399, ["Prices_", "Transactions_"]).files[1].version == 2
    assert is_like("new-files-request")
    assert stub.gas.new_billing_files(123, ["FACTSEM", "REMIT"]).cursor == 127
    assert is_like("new-billing-files-request")
    assert stub.gas.remit_file(123).data == b"<a/>\r\n"
    assert is_like("remit-request")


@pytest.mark.parametrize("sort", [b"ENCOL", b"COLUM"])
def test_a_columnar_query(stub, sort):
    stub.play("query-configuration", b"ENCOL", sort)
    stub.play("columnar", b"3101", b"3103")
    table = stub.gas.query(3103, diagas=date(2015, 7, 1), ZONA="es")
    assert [row["UltPrc"] for row in table.rows] == [Decimal("31.2"), Decimal("35.7")]
    assert table.aggregates["FePub"].isoformat() == "2015-07-01T12:56:42+02:00"
    service, [(_, _, [code, (_, _, values)])] = sent(stub)
    assert (service, code[1]) == ("ServicioEjecucionConsultaEncolumnada", {"v": "3103"})
    assert values == [
        ("Fec", {"n": "DiaGas", "v": "2015-07-01"}, []),
        ("Txt", {"n": "Zona", "v": "ES"}, []),
    ]


@pytest.mark.parametrize("name", ["prices", "transactions", "annotations"])
def test_a_results_query(stub, name):
    stub.play("query-configuration", b"ENCOL", b"RES")
    stub.play(name)
    assert stub.gas.query(3103).products[0].entries[0].price == Decimal("50.12")
    assert sent(stub)[0] == "ServicioEjecucionConsultaResultados"


def test_a_query_of_any_other_type_gives_its_file_to_the_byte(stub):
    stub.play("query-configuration", b"ENCOL", b"FICH")
    stub.play("attachment", b"3191", b"3103", attachment=PDF)
    assert stub.gas.query(3103) == mibgas.Attachment("FCG_201540_V_1_MIBGAS_AGE2.PDF", PDF)
    stub.play("attachment", b"3191", b"3103", attachment=PDF[:-1])
    with pytest.raises(mibgas.BadReply, match="16639 bytes, but MIBGAS states 16640"):
        stub.gas.query(3103)


@pytest.mark.parametrize(
    ("name", "exception", "code"),
    [
        ("fault-maintenance", mibgas.Maintenance, "M-SIS-MANTENIMIENTO"),
        ("fault-parameters", mibgas.SoapFault, "ErrorParametros"),
        ("fault-signature", mibgas.SoapFault, "DigitalSignatureError"),
        ("columnar-error", mibgas.ReplyError, "M-SESION-NO-PUBLICADA"),
        ("error-message", mibgas.ReplyError, "M-INFO-NO-DISPONIBLE"),
    ],
)
def test_an_error_raises_with_its_code(stub, name, exception, code):
    stub.play("query-configuration")
    stub.play(name)
    with pytest.raises(exception) as raised:
        stub.gas.query(3103)
    assert (type(raised.value), raised.value.code) == (exception, code)


def test_the_guides_umm_arrives_as_it_is_and_its_receipt_is_kept(stub, shared):
    stub.play("user")
    stub.play("umm-receipt")
    (outcome,) = stub.gas.umm.submit(shared / "examples/mibgas/umm-gas.xml").outcomes
    assert (outcome.state, outcome.acer_id) == ("accepted", "AAAAA___________000000582_013")
    received = next(etree.fromstring(stub.seen[-1][2]).iter(f"{GAS}UMM"))
    original = etree.fromstring(stub.example("umm-gas"))[0]
    assert [(e.tag, e.text.strip()) for e in received.iter()] == [
        (e.tag, e.text.strip()) for e in original.iter()
    ]


def test_a_receipt_for_another_message_settles_nothing(stub):
    stub.play("user")
    stub.play("umm-receipt")
    with pytest.raises(xmltools.OutcomeUnknown):
        stub.gas.umm.submit(outage())
