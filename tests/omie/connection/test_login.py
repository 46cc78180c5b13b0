import logging
import socket
import ssl
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import xmltools
from tests.omie.support import order
from xmltools import omie
from xmltools.net.trace import Trace
from xmltools.omie.connection.amqp import Link
from xmltools.omie.connection.login import log_in
from xmltools.sandbox.certificates import Authority, save
from xmltools.settings.omie import OmieSettings

CREDENTIALS = b'{"userRabbit": "U", "passwordRabbit": "p", "agentID": "A"}'
TABLE = {"url": "https://127.0.0.1:1/in", "host": "127.0.0.1", "virtual_host": "v", "app_id": "A"}


def trace(folder):
    return Trace("omie", xmltools.Settings(state=folder / "state"))


@pytest.fixture(scope="module")
def stranger():
    return Authority().issue("TRADER1")


@pytest.fixture
def answering(tmp_path):
    """A login that gives one fixed answer, and the paths that it was asked for."""
    authority, paths, answer = Authority.kept_in(tmp_path), [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            self.send_response(answer[0])
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            answer[2](self.headers)
            with suppress(OSError):
                for byte in answer[1]:
                    self.wfile.write(bytes([byte]))
                    time.sleep(answer[3])

        def do_POST(self):
            paths.append("POST")
            self.do_GET()

        def log_message(self, *_):
            pass

    def log_in_to(status, body, on_headers=len, pause=0, **changes):
        answer[:] = status, body, on_headers, pause
        url = f"https://127.0.0.1:{server.server_port}/in"
        table = OmieSettings(url=url, app_id="ab?~>", **changes)
        return log_in(table, identity.tls_context(tmp_path / "ca.pem"), trace(tmp_path))

    identity, context = authority.issue("localhost"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(save(identity, tmp_path / "server.pem"))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield log_in_to, paths
        server.shutdown()


def test_a_redirect_is_not_followed_and_the_id_is_url_safe(answering):
    log_in_to, paths = answering
    with pytest.raises(xmltools.HttpError, match="302 with a redirect") as caught:
        log_in_to(302, b"")
    assert (paths, caught.value.retryable) == (["/in/YWI_fj4"], False)


def test_the_login_can_be_a_post(answering):
    assert answering[0](200, CREDENTIALS, login_method="POST").user == "U"
    assert answering[1] == ["POST", "/in/YWI_fj4"]


def test_a_damaged_answer_is_not_quoted(answering):
    for body in (b'{"passwordRabbit": "s3cret"}', b'{"passwordRabbit": s3cret', b"<html>s3cret"):
        with pytest.raises(xmltools.HttpError, match="no credentials") as caught:
            answering[0](200, body)
        assert "s3cret" not in repr((caught.value, caught.value.__context__))


@pytest.mark.parametrize(
    ("target", "table", "expected"),
    [
        ("sandbox", {}, 'no .omie. table says env = "sandbox"'),
        ("sandbox", TABLE | {"env": "production"}, "no .omie. table"),
        ("production", TABLE | {"env": "sandbox"}, "no .omie. table"),
        ("sandbox", TABLE | {"env": "sandbox", "host": "mq.invalid"}, "is on this machine"),
        ("sandbox", TABLE | {"env": "sandbox", "url": "https://a.invalid/"}, "is on this machine"),
        ("preprod", TABLE | {"env": "preprod", "url": "http://127.0.0.1/"}, "https://"),
        ("preprod", {"env": "preprod"}, "lacks url, host, virtual_host and app_id"),
        ("prod", {}, "not an environment"),
        (xmltools.Settings(omie=TABLE), TABLE, "not Settings; give the settings as settings="),
    ],
)
def test_no_exchange_is_a_default(stranger, target, table, expected):
    with pytest.raises(xmltools.UsageError, match=expected):
        omie.Client(target, stranger, settings=xmltools.Settings(omie=table))


def test_a_client_works_only_inside_its_block(omie_sandbox):
    client = omie_sandbox.client()
    with pytest.raises(xmltools.UsageError, match="not connected"):
        client.orders()
    with client:
        feed = client.watch()
    assert list(feed) == []
    with pytest.raises(xmltools.UsageError, match="closed"):
        client.place(order())


@pytest.fixture
def closed_port():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield unheard.getsockname()[1]


def test_only_the_proxy_setting_applies_to_a_login_on_loopback(answering, closed_port, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{closed_port}")
    assert answering[0](200, CREDENTIALS).user == "U"
    with pytest.raises(xmltools.NetworkError, match="proxy"):
        answering[0](200, CREDENTIALS, proxy=f"http://127.0.0.1:{closed_port}")


@pytest.mark.parametrize(
    ("changes", "error", "expected"),
    [
        ({"app_id": "OTHER"}, xmltools.ExchangeError, "The application id is not known"),
        ({"ca": None}, xmltools.UntrustedServer, "the login at 127.0.0.1 is not trusted"),
        ({"virtual_host": "other"}, xmltools.ExchangeError, "refused the virtual host other"),
        ({"port": "{}"}, xmltools.NetworkError, "the broker at .* cannot be reached: Connection r"),
        ({"url": "https://127.0.0.1:{}/"}, xmltools.NetworkError, "the login .* cannot be reached"),
    ],
)
def test_a_failure_to_connect_names_its_cause(omie_sandbox, closed_port, changes, error, expected):
    changes = {key: value and value.format(closed_port) for key, value in changes.items()}
    with pytest.raises(error, match=expected), omie_sandbox.client(retries=0, **changes):
        pass


def test_a_certificate_of_another_authority_is_refused_at_both_doors(omie_sandbox, stranger):
    table = omie_sandbox.settings.omie
    client = omie.Client("sandbox", stranger, settings=omie_sandbox.settings)
    with pytest.raises(xmltools.CertificateRefused), client:
        pass
    login = log_in(
        table, omie_sandbox.identities["TRADER1"].tls_context(table.ca), trace(omie_sandbox.folder)
    )
    link = Link(table, login, print, trace(omie_sandbox.folder))
    with pytest.raises(xmltools.NetworkError, match="the broker"):
        link.open(stranger.tls_context(table.ca), "TRADER1")


def test_the_brokers_password_reaches_no_log_and_no_error(omie_sandbox, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    password = omie_sandbox.passwords["TRADER1"]
    with omie_sandbox.client() as client:
        omie_sandbox.cut()
        client.ask("ServerStatus")
    monkeypatch.setitem(omie_sandbox.passwords, "TRADER1", f"{password}-old")
    with pytest.raises(xmltools.ExchangeError, match="credentials") as caught, client:
        pass
    assert any(record.name.startswith("pika") for record in caplog.records)
    assert password not in caplog.text + repr(caught.value) + repr(caught.value.__context__)


def test_netrc_is_not_read(answering, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login desk password hunter2\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    seen = []
    answering[0](200, CREDENTIALS, on_headers=seen.append)
    assert seen[0]["Accept"] == "application/json"
    assert "Authorization" not in seen[0]


def test_a_login_that_trickles_ends_at_the_deadline(answering):
    with pytest.raises(xmltools.Timeout, match="deadline"):
        answering[0](200, CREDENTIALS, pause=0.2, deadline=1)


def test_an_unreadable_login_is_kept_without_its_values(answering, tmp_path):
    with pytest.raises(xmltools.HttpError, match="the reply is kept in"):
        answering[0](200, b'{"clave": "s3cret"}')
    (kept,) = tmp_path.glob("state/unreadable/*.json")
    assert kept.read_bytes() == b'{"clave": "***"}'


def test_the_ciphers_setting_reaches_the_connection(omie_sandbox):
    with (
        pytest.raises(xmltools.UsageError, match="ciphers"),
        omie_sandbox.client(ciphers="NO-SUCH"),
    ):
        pass
