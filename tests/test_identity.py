import shutil
import subprocess
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization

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


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_an_old_export_with_rc2_and_3des_loads(own, tmp_path):
    command = ["openssl", "pkcs12", "-export", "-legacy", "-passout", "pass:x"]
    made = subprocess.run([*command, "-in", save(own, tmp_path / "a.pem")], capture_output=True)
    if made.returncode:
        pytest.skip("this openssl cannot write the old form")
    assert Identity.load(made.stdout, "x") == own


@pytest.mark.parametrize("form", [str, Path, lambda pem: "".join(pem.splitlines()[1:-1])])
def test_a_key_given_in_place_of_its_path_is_not_shown(tmp_path, form):
    pem = save(Authority().root, tmp_path / "me.pem").read_text()
    key = pem[pem.rindex("-" * 5 + "BEGIN") :]
    with pytest.raises(xmltools.CertificateError, match=r"^expected a path, not a file's content"):
        xmltools.Identity.load(form(key))
