"""A temporary certificate authority."""

import os
from datetime import UTC, datetime, timedelta
from functools import cached_property
from ipaddress import ip_address
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12

from xmltools.net.identity import Identity

_PEM = serialization.Encoding.PEM
_LOOPBACK = (x509.DNSName("localhost"), x509.IPAddress(ip_address("127.0.0.1")))


class Authority:
    """Issues the certificates of a sandbox and of its clients."""

    def __init__(self, root: Identity | None = None) -> None:
        self._given_root = root

    @cached_property
    def root(self) -> Identity:
        """The authority's own certificate and key. New ones are made if none were given."""
        return self._given_root or _issue("xmltools sandbox authority", None, 3650)

    @classmethod
    def kept_in(cls, folder: Path) -> Self:
        """Load the folder's authority, or start one there. Clients trust its `ca.pem`."""
        private = folder / "authority.pem"
        authority = cls(Identity.load(private) if private.exists() else None)
        save(authority.root, private)
        (folder / "ca.pem").write_bytes(authority.root.certificate.public_bytes(_PEM))
        return authority

    def issue(self, name: str, days: float = 365) -> Identity:
        """Issue a certificate for a client or a loopback server. Negative days make it expired."""
        return _issue(name, self.root, days)


def new_key() -> rsa.RSAPrivateKey:
    """Generate the key of one certificate."""
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def _issue(name: str, issuer: Identity | None, days: float) -> Identity:
    key = new_key()
    signer = issuer.key if issuer else key
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    is_root = issuer is None
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=False,
        key_encipherment=not is_root,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=is_root,
        crl_sign=is_root,
        encipher_only=False,
        decipher_only=False,
    )
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.certificate.subject if issuer else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now + timedelta(days=min(days, 0) - 1))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.BasicConstraints(ca=is_root, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False
        )
    )
    if issuer:
        builder = builder.add_extension(x509.SubjectAlternativeName(_LOOPBACK), critical=False)
    return Identity(builder.sign(signer, hashes.SHA256()), key)


def save(identity: Identity, path: Path, password: str | None = None) -> Path:
    """Write the certificate with its key: PKCS#12 if the name ends in .p12, else PEM."""
    encryption: serialization.KeySerializationEncryption = (
        serialization.BestAvailableEncryption(password.encode())
        if password
        else serialization.NoEncryption()
    )
    if path.suffix == ".p12":
        data = pkcs12.serialize_key_and_certificates(
            identity.name.encode(), identity.key, identity.certificate, None, encryption
        )
    else:
        data = identity.certificate.public_bytes(_PEM) + identity.key.private_bytes(
            _PEM, serialization.PrivateFormat.PKCS8, encryption
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)
    return path
