"""The sandbox itself."""

import socket
import ssl

import pytest

import xmltools
from tests.mibgas.specimens import notice, on_disk
from xmltools.sandbox.mibgas import Sandbox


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
