"""Connections that fail for the stated reason, against real TLS servers and proxies on loopback."""

import base64
import select
import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import ExitStack, closing, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import pytest

import xmltools
from xmltools import errors
from xmltools.net.https import HttpsSession, proxy_for
from xmltools.net.trace import Trace
from xmltools.sandbox.certificates import Authority, save
from xmltools.settings.section import Connection

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"
WEAK = "DEFAULT:@SECLEVEL=0"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    authority = Authority.kept_in(folder)
    save(authority.issue("localhost"), folder / "server.pem")
    save(authority.issue("AGE1"), folder / "own.pem")
    return folder


@pytest.fixture
def listen():
    """Runs a function on each connection, and gives the port."""
    with ExitStack() as stack:

        def start(serve):
            class Handler(BaseRequestHandler):
                def handle(self):
                    with suppress(OSError):
                        serve(self.request)

            server = stack.enter_context(ThreadingTCPServer(("127.0.0.1", 0), Handler))
            threading.Thread(target=server.serve_forever, args=(0.01,)).start()
            stack.callback(server.shutdown)
            return server.server_address[1]

        yield start


@pytest.fixture
def server(listen, keys):
    def start(answer=lambda tls, head: tls.sendall(OK), ciphers=None, own="server.pem", **options):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        if ciphers:
            context.set_ciphers(ciphers)
        context.load_cert_chain(keys / own)
        context.load_verify_locations(keys / "ca.pem")
        for name, value in options.items():
            setattr(context, name, value)

        def serve(plain):
            try:
                with context.wrap_socket(plain.dup(), server_side=True) as tls:
                    answer(tls, read_head(tls))
            except ssl.SSLError:
                while plain.recv(4096):  # Closing with unread bytes would lose the alert.
                    pass

        return f"https://127.0.0.1:{listen(serve)}/"

    return start


def read_head(connection):
    head = b""
    while not head.endswith(b"\r\n\r\n") and (byte := connection.recv(1)):
        head += byte
    return head


@pytest.fixture
def get(keys):
    def send(url, identity=None, **options):
        table = Connection(**{"ca": keys / "ca.pem", **options})
        identity = identity or xmltools.Identity.load(keys / "own.pem")
        context = identity.tls_context(table.ca, table.ciphers)
        with closing(HttpsSession(table, context, Trace("omie", xmltools.Settings()))) as https:
            return https.send("GET", url, {}, name="Test", server="the server", max_size=1000)

    return send


def test_a_certificate_that_is_asked_for_after_the_handshake_is_shown(server, get):
    def answer(tls, head):
        tls.verify_client_post_handshake()
        tls.sendall(OK[:1])
        while not tls.getpeercert():
            tls.settimeout(0.05)
            with suppress(TimeoutError):
                assert tls.recv(1) == b"?", "the client hung up"
        tls.sendall(OK[1:-2] + tls.getpeercert()["subject"][0][0][1][:2].encode())

    url = server(answer, post_handshake_auth=True, verify_mode=ssl.CERT_REQUIRED)
    assert get(url).body == b"AG"


def test_netrc_is_never_read(server, get, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login me password s3cret")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setattr("xmltools.net.https.is_loopback", lambda host: False)
    heads = []
    get(server(lambda tls, head: (heads.append(head), tls.sendall(OK))))
    assert b"Host" in heads[0]
    assert b"Authorization" not in heads[0]


def test_no_cipher_in_common_is_named_and_the_advice_works(server, get):
    url = server(ciphers="AES256-SHA", maximum_version=ssl.TLSVersion.TLSv1_2)
    with pytest.raises(errors.TlsMismatch, match=r'no cipher in common.*ciphers = "DEFAULT"'):
        get(url, ciphers="ECDHE+AESGCM")
    assert get(url, ciphers="DEFAULT").body == b"ok"
    with pytest.raises(xmltools.UsageError, match="selects no OpenSSL cipher"):
        get(url, ciphers="NONSENSE")


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_refused_certificate_is_not_taken_for_a_matter_of_ciphers(server, get, version):
    url = server(verify_mode=ssl.CERT_REQUIRED, maximum_version=version)
    with pytest.raises(xmltools.CertificateRefused, match="unknown ca"):
        get(url, Authority().issue("AGE1"))


def test_a_port_without_tls_is_named(listen, get):
    port = listen(lambda plain: (plain.recv(4096), plain.sendall(OK), plain.recv(4096)))
    with pytest.raises(errors.TlsMismatch, match="does not use TLS"):
        get(f"https://127.0.0.1:{port}/")


@pytest.fixture
def signed_with_sha1(keys):
    """cryptography no longer signs with SHA-1, so openssl certifies the same key again."""

    def sign(name):
        command = ["openssl", "req", "-x509", "-sha1", "-key", keys / name, "-subj", "/CN=old"]
        command += ["-CA", keys / "authority.pem", "-addext", "subjectAltName=IP:127.0.0.1"]
        made = shutil.which("openssl") and subprocess.run(command, capture_output=True)
        if not made or made.returncode:
            pytest.skip("no openssl here can sign with SHA-1")
        identity = xmltools.Identity.load(made.stdout, key=keys / name)
        return identity, save(identity, keys / f"sha1-{name}")

    return sign


def test_our_certificate_signed_with_sha1_is_named(server, get, signed_with_sha1):
    url, (own, _) = server(ciphers=WEAK, verify_mode=ssl.CERT_REQUIRED), signed_with_sha1("own.pem")
    with pytest.raises(xmltools.CertificateError, match=f"signed with SHA-1.*{WEAK}"):
        get(url, own)
    assert get(url, own, ciphers=WEAK).body == b"ok"


def test_the_servers_certificate_signed_with_sha1_is_named(server, get, signed_with_sha1):
    url = server(ciphers=WEAK, own=signed_with_sha1("server.pem")[1])
    with pytest.raises(xmltools.UntrustedServer, match=f"signed with SHA-1.*{WEAK}"):
        get(url)
    assert get(url, ciphers=WEAK).body == b"ok"


@pytest.mark.parametrize(("content", "reason"), [(None, "No such file"), ("x", "no PEM")])
def test_an_unusable_bundle_is_named(server, get, keys, tmp_path, monkeypatch, content, reason):
    url, bundle = server(), tmp_path / "bundle.pem"
    if content:
        bundle.write_text(content)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(bundle))
    with pytest.raises(xmltools.CertificateError, match=f"REQUESTS_CA_BUNDLE.*{reason}"):
        get(url, ca=None)
    assert get(url).body == b"ok"
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(keys / "ca.pem"))
    assert get(url, ca=None).body == b"ok"


@pytest.fixture
def proxy(listen):
    """Tunnels for the login me:s3cret, and answers 407 to any other."""

    def serve(client):
        heads.append(head := read_head(client))
        if base64.b64encode(b"me:s3cret") not in head:
            return client.sendall(b"HTTP/1.1 407 Who\r\n\r\n")
        with socket.create_connection(("127.0.0.1", int(head.split()[1].split(b":")[1]))) as far:
            client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            while data := (ready := select.select([client, far], [], [])[0][0]).recv(1 << 16):
                (far if ready is client else client).sendall(data)
        return None

    heads = []
    return f"127.0.0.1:{listen(serve)}", heads


def test_the_proxy_setting_can_be_rehearsed_against_the_sandbox(mibgas_sandbox, proxy, tmp_path):
    address, heads = proxy
    settings = mibgas_sandbox.settings.replace(trace=tmp_path)
    with mibgas_sandbox.client(proxy=f"http://me:s3cret@{address}", settings=settings) as gas:
        assert gas.whoami().agent == "AGE1"
        shown = repr(gas._services.settings)
    assert [head.split()[0] for head in heads] == [b"CONNECT"]
    assert "s3cret" not in shown + "".join(path.read_text() for path in tmp_path.iterdir())


@pytest.mark.parametrize("login", ["", "me:wr0ng@"])
def test_a_proxys_407_is_named_and_not_retried(mibgas_sandbox, proxy, login):
    address, heads = proxy
    with (
        mibgas_sandbox.client(proxy=f"http://{login}{address}") as gas,
        pytest.raises(errors.ProxyRefused, match=f"the proxy {address} needs a login") as raised,
    ):
        gas.whoami()
    assert (len(heads), "wr0ng" in str(raised.value)) == (1, False)


@pytest.mark.parametrize(
    ("answer", "words", "is_retried"),
    [
        (b"HTTP/1.1 403 No\r\n\r\n", "refuses to connect", False),
        (b"HTTP/1.1 502 No\r\n\r\n", "cannot reach the server", True),
    ],
)
def test_a_proxys_other_answers_are_named(listen, server, get, answer, words, is_retried):
    port = listen(lambda client: (read_head(client), client.sendall(answer)))
    with pytest.raises(errors.ProxyError, match=words) as raised:
        get(server(), proxy=f"http://127.0.0.1:{port}")
    assert raised.value.retryable == is_retried


def test_the_systems_proxy_is_for_any_address_but_loopback(monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "http://proxy.example:8080")
    monkeypatch.setenv("NO_PROXY", "near.example")
    urls = ("https://far.example/", "https://near.example/", "https://localhost/")
    assert [proxy_for(url, Connection()) for url in urls] == [
        "http://proxy.example:8080",
        None,
        None,
    ]
    assert proxy_for(urls[0], Connection(proxy="none")) is None
    with pytest.raises(xmltools.UsageError, match="proxy: should be an address") as raised:
        Connection(proxy="me:s3cret@proxy.example")
    assert "s3cret" not in str(raised.value)


def trickle(connection, start):
    connection.sendall(start)
    for _ in range(3000):
        connection.sendall(b"x")
        time.sleep(0.02)


@pytest.mark.parametrize(
    "start",
    [
        b"HTTP/1.1 200 OK\r\nSlow: ",
        b"HTTP/1.1 200 OK\r\nContent-Length: 9999\r\n\r\n",
        b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n",
    ],
    ids=["headers", "body", "body without a length"],
)
def test_a_reply_that_trickles_meets_the_deadline(server, get, start):
    with pytest.raises(xmltools.Timeout, match=r"within 0\.4 s; increase the setting deadline"):
        get(server(lambda tls, head: trickle(tls, start)), deadline=0.4)


def test_a_proxy_that_trickles_meets_the_deadline(listen, server, get):
    port = listen(lambda client: trickle(client, b"HTTP/1.1 200 OK\r\nSlow: "))
    with pytest.raises(xmltools.Timeout, match="the setting deadline"):
        get(server(), deadline=0.4, proxy=f"http://127.0.0.1:{port}")


def test_the_deadline_is_ten_times_the_timeout_unless_it_is_set():
    assert Connection(timeout=7).request_deadline == 70
    assert Connection(timeout=7, deadline=8).request_deadline == 8


def test_a_client_works_again_after_a_deadline_on_a_connection_that_it_reused(mibgas_sandbox):
    with mibgas_sandbox.client() as gas:
        gas.whoami()
        # Only now, so that a busy machine has time for the first request. The second is retried.
        https = gas._services.https
        https._table = https._table.replace(deadline=0.5)
        mibgas_sandbox.trickle(0.05)
        assert gas.whoami().agent == "AGE1"
    assert len(mibgas_sandbox.requests) >= 3
