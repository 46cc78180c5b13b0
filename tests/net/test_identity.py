import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

import xmltools
from xmltools import Identity
from xmltools.sandbox.certificates import Authority, save

PEM = serialization.Encoding.PEM


@pytest.fixture(scope="module")
def own():
    return Authority().issue("AGE1")


@pytest.mark.parametrize("password", [None, "señal"])
@pytest.mark.parametrize("name", ["a.p12", "a.pem"])
def test_it_loads_from_a_path_or_bytes(own, tmp_path, name, password):
    path = save(own, tmp_path / name, password)
    assert Identity.load(path, password) == Identity.load(path.read_bytes(), password) == own
    assert repr(own) == f"<Identity AGE1, until {own.expires:%Y-%m-%d}>"


@pytest.mark.parametrize("name", ["a.p12", "a.pem"])
@pytest.mark.parametrize("given", [None, "other"])
def test_a_wrong_password_has_its_own_exception(own, tmp_path, name, given):
    with pytest.raises(xmltools.WrongPassword):
        Identity.load(save(own, tmp_path / name, "right"), given)


def test_a_key_in_its_own_file_must_belong_to_the_certificate(own, tmp_path):
    certificate = own.certificate.public_bytes(PEM)
    assert Identity.load(certificate, key=save(own, tmp_path / "key.pem")) == own
    with pytest.raises(xmltools.CertificateError, match="has no private key"):
        Identity.load(certificate)
    with pytest.raises(xmltools.CertificateError, match="no certificate that belongs to the key"):
        Identity.load(certificate, key=save(Authority().root, tmp_path / "other.pem"))


@pytest.mark.parametrize("source", [b"", b"junk", b"-----BEGIN nothing", "missing.p12"])
def test_what_is_no_certificate_is_named_so(source):
    with pytest.raises(xmltools.CertificateError) as raised:
        Identity.load(source, "x")
    assert not isinstance(raised.value, xmltools.WrongPassword)


@pytest.fixture
def old_export(own, tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    command = ["openssl", "pkcs12", "-export", "-legacy", "-passout", "pass:x"]
    made = subprocess.run([*command, "-in", save(own, tmp_path / "a.pem")], capture_output=True)
    if made.returncode:
        pytest.skip("this openssl cannot write the old form")
    return made.stdout


def test_an_old_export_with_rc2_and_3des_loads(own, old_export):
    assert Identity.load(old_export, "x") == own
    with pytest.raises(xmltools.WrongPassword):
        Identity.load(old_export, "y")


@pytest.mark.parametrize("form", [str, Path, lambda pem: "".join(pem.splitlines()[1:-1])])
def test_a_key_given_in_place_of_its_path_is_not_shown(tmp_path, form):
    pem = save(Authority().root, tmp_path / "me.pem").read_text()
    key = pem[pem.rindex("-" * 5 + "BEGIN") :]
    with pytest.raises(xmltools.CertificateError, match=r"^expected a path, not a file's content"):
        xmltools.Identity.load(form(key))


@pytest.mark.parametrize("password", [None, b"x"])
def test_a_p12_without_its_key_is_named_so(own, password):
    encryption = (
        serialization.BestAvailableEncryption(password)
        if password
        else serialization.NoEncryption()
    )
    data = pkcs12.serialize_key_and_certificates(None, None, own.certificate, None, encryption)
    with pytest.raises(xmltools.CertificateError, match="without its private key; export it again"):
        Identity.load(data, password)


def test_rc2_without_the_legacy_provider_is_no_wrong_password(old_export, tmp_path):
    (tmp_path / "old.p12").write_bytes(old_export)
    script = "import sys, xmltools; xmltools.Identity.load(sys.argv[1], 'x')"
    result = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "old.p12"],
        env={**os.environ, "CRYPTOGRAPHY_OPENSSL_NO_LEGACY": "1"},
        capture_output=True,
    )
    assert b"encrypted with RC2 or RC4, and OpenSSL's legacy provider is off" in result.stderr
