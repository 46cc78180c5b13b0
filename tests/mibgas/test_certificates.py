"""Whose certificates a client shows and trusts."""

import gc
import ssl

import pytest

import xmltools
from xmltools.sandbox import certificates


def test_a_certificate_from_another_authority_is_refused(sandbox):
    with (
        sandbox.client(certificates.Authority().issue("AGE1")) as gas,
        pytest.raises(xmltools.CertificateRefused),
    ):
        gas.whoami()
    assert not sandbox.requests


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


def test_an_authority_that_cannot_be_read_leaves_nothing_to_complain_at_exit(sandbox):
    with pytest.raises(xmltools.CertificateError):
        sandbox.client(ca="missing.pem")
    gc.collect()  # pytest fails the test if a destructor raises
