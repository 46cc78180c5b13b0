"""A certificate with its key, as a TLS context and for signing."""

import os
import re
import secrets
import ssl
import tempfile
import warnings
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import pkcs12

from xmltools import files
from xmltools.errors import (
    CertificateError,
    CertificateWarning,
    InvalidMessage,
    UsageError,
    WrongPassword,
)
from xmltools.periods import spelled
from xmltools.wording import quoted

_NOTICE = timedelta(days=30)
_NO_PATH = re.compile(r"-----BEGIN|\n|^[A-Za-z0-9+/]{500}")
_PEM = serialization.Encoding.PEM
# The DER form of PKCS#12's identifiers for RC4 and RC2: 1.2.840.113549.1.12.1.{1,2,5,6}.
_LEGACY_CIPHER = re.compile(rb"\x06\x0a\x2a\x86\x48\x86\xf7\x0d\x01\x0c\x01[\x01\x02\x05\x06]")

ALLOW_WEAK = 'to accept that, put ciphers = "DEFAULT:@SECLEVEL=0" in the settings'
_WEAKNESSES = {
    "CA_MD_TOO_WEAK": f"it is signed with SHA-1 or MD5; renew it, or {ALLOW_WEAK}",
    "EE_KEY_TOO_SMALL": f"its key is too short; renew it, or {ALLOW_WEAK}",
    "CA_KEY_TOO_SMALL": f"its authority's key is too short; {ALLOW_WEAK}",
}


class _Socket(ssl.SSLSocket):
    """Notes on a handshake's error how far it got, which the error itself does not say."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except ssl.SSLError as failure:
            failure.before_cipher = self.cipher() is None  # type: ignore[attr-defined]
            raise


@dataclass(frozen=True, repr=False)
class Identity:
    """Who the user is to an exchange."""

    certificate: x509.Certificate
    key: RSAPrivateKey = field(compare=False)
    chain: tuple[x509.Certificate, ...] = ()

    @classmethod
    def load(
        cls,
        source: files.Source,
        password: str | bytes | None = None,
        *,
        key: files.Source | None = None,
    ) -> Self:
        """Read PKCS#12 or PEM, from a path or from bytes. `key` is a PEM key in its own file."""
        name, data = _load(source)
        if isinstance(password, str):
            password = password.encode(errors="surrogateescape")
        secret = password or None
        if b"-----BEGIN" in data:
            key_data = _load(key)[1] if key else data
            private, certificates = _from_pem(name, data, key_data, secret)
        else:
            private, certificates = _from_pkcs12(name, data, secret)
        if private is None:
            raise CertificateError(
                f"{name} holds a certificate without its private key; export it again with the key"
            )
        if not isinstance(private, RSAPrivateKey):
            raise CertificateError(f"{name} has no RSA key, which the exchanges' signatures need")
        own = [each for each in certificates if each.public_key() == private.public_key()]
        if not own:
            raise CertificateError(f"{name} holds no certificate that belongs to the key")
        return cls(own[0], private, tuple(each for each in certificates if each is not own[0]))

    @property
    def holder(self) -> str:
        """The whole subject, which a renewed certificate keeps."""
        return self.certificate.subject.rfc4514_string()

    @property
    def name(self) -> str:
        """The common name in the certificate."""
        names = self.certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        return str(names[0].value) if names else self.holder

    @property
    def expires(self) -> datetime:
        """When the certificate stops being valid, in UTC."""
        return self.certificate.not_valid_after_utc

    def __repr__(self) -> str:
        return f"<Identity {self.name}, until {self.expires:%Y-%m-%d}>"

    def check_validity(self) -> None:
        """Raise if the certificate has expired, and warn in its last 30 days."""
        now = datetime.now(UTC)
        start = self.certificate.not_valid_before_utc
        subject = f"the certificate of {self.name}"
        if self.expires < now:
            raise CertificateError(f"{subject} expired on {spelled(self.expires)}; renew it")
        if start > now:
            raise CertificateError(f"{subject} is not valid before {start:%Y-%m-%d %H:%M} UTC")
        if self.expires - now <= _NOTICE:
            message = f"{subject} expires on {spelled(self.expires)}; renew it"
            warnings.warn(CertificateWarning(message), stacklevel=3)

    def tls_context(
        self, ca: files.FilePath | None = None, ciphers: str | None = None
    ) -> ssl.SSLContext:
        """Make a client's context, for TLS 1.2 or later. With `ca`, it trusts that one alone."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.sslsocket_class = _Socket
        # Under TLS 1.3 a server may ask for the certificate only once it has seen the request.
        context.post_handshake_auth = True
        if ciphers:
            try:
                context.set_ciphers(ciphers)
            except (ssl.SSLError, ValueError):
                raise UsageError(f"ciphers: {quoted(ciphers)} selects no OpenSSL cipher") from None
        if ca is None:
            _trust_public_authorities(context)
        else:
            _trust_authority(context, ca)
        self._load_into(context)
        return context

    def _load_into(self, context: ssl.SSLContext) -> None:
        # `ssl` reads keys from files only, so the key is on disk for a moment, under a password
        # that never is.
        password = secrets.token_hex().encode()
        encryption = serialization.BestAvailableEncryption(password)
        parts = [each.public_bytes(_PEM) for each in (self.certificate, *self.chain)]
        parts.append(self.key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, encryption))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "identity.pem")
            path.write_bytes(b"".join(parts))
            try:
                context.load_cert_chain(path, password=password)
            except ssl.SSLError as cause:
                reason = _WEAKNESSES.get(cause.reason, cause.reason)
                message = f"TLS cannot use the certificate of {self.name}: {reason}"
                raise CertificateError(message) from None


def given_identity(identity: Identity) -> Identity:
    """Check an argument that must be an Identity."""
    if not isinstance(identity, Identity):
        found = type(identity).__name__
        raise UsageError(f"expected an Identity, not {found}; Identity.load() reads a file")
    return identity


def _trust_authority(context: ssl.SSLContext, ca: files.FilePath) -> None:
    _, data = _load(ca)
    try:
        if b"-----BEGIN" in data:
            context.load_verify_locations(cadata=data.decode("ascii", "ignore"))
        else:
            context.load_verify_locations(cadata=data)
    except (ssl.SSLError, ValueError):
        raise CertificateError(f"{ca} holds no certificate in PEM or DER") from None


def _trust_public_authorities(context: ssl.SSLContext) -> None:
    import certifi

    context.load_default_certs()
    bundle = os.environ.get("REQUESTS_CA_BUNDLE") or certifi.where()
    try:
        if Path(bundle).is_dir():
            context.load_verify_locations(capath=bundle)
        else:
            context.load_verify_locations(cafile=bundle)
    except OSError as cause:
        reason = (
            "it holds no PEM certificate" if isinstance(cause, ssl.SSLError) else cause.strerror
        )
        raise CertificateError(
            f"the variable REQUESTS_CA_BUNDLE names {bundle}, which cannot be used: {reason}; "
            "correct it, unset it, or name the authority with --ca"
        ) from None


def _load(source: files.Source) -> tuple[str, bytes]:
    # The error for a missing file would show its name, and so the key.
    if isinstance(source, str | os.PathLike) and _NO_PATH.search(os.fspath(source)):
        raise CertificateError("expected a path, not a file's content; give that as bytes")
    try:
        return files.load(source)
    except InvalidMessage as invalid:
        finding = invalid.findings[0]
        raise CertificateError(f"{finding.path} {finding.message}") from None
    except UsageError as cause:
        raise CertificateError(str(cause)) from None


def _wrong_password(name: str, password: bytes | None) -> WrongPassword:
    return WrongPassword(f"wrong password for {name}" if password else f"{name} needs a password")


def _from_pem(
    name: str, data: bytes, key: bytes, password: bytes | None
) -> tuple[object, list[x509.Certificate]]:
    if b"PRIVATE KEY-----" not in key:
        raise CertificateError(f"{name} has no private key; name its file with --key (key=)")
    try:
        certificates = x509.load_pem_x509_certificates(data)
    except ValueError:
        raise CertificateError(f"{name} holds no certificate") from None
    is_encrypted = b"ENCRYPTED" in key
    try:
        private = serialization.load_pem_private_key(key, password if is_encrypted else None)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        if is_encrypted:
            raise _wrong_password(name, password) from None
        raise CertificateError(f"the key of {name} is damaged") from None
    return private, certificates


def _from_pkcs12(
    name: str, data: bytes, password: bytes | None
) -> tuple[object, list[x509.Certificate]]:
    try:
        with warnings.catch_warnings():
            # Windows and Java export BER in place of DER, and the user cannot change that.
            warnings.simplefilter("ignore")
            private, first, others = pkcs12.load_key_and_certificates(data, password)
    except (ValueError, UnsupportedAlgorithm) as cause:
        if _LEGACY_CIPHER.search(data) and not _has_legacy_ciphers():
            raise CertificateError(
                f"{name} is encrypted with RC2 or RC4, and OpenSSL's legacy provider is off; "
                "export it again with AES, or unset CRYPTOGRAPHY_OPENSSL_NO_LEGACY"
            ) from None
        if "password" in str(cause):
            raise _wrong_password(name, password) from None
        raise CertificateError(
            f"{name} is not a certificate with its key, in PKCS#12 or PEM"
        ) from None
    certificates = others if first is None else [first, *others]
    return private, certificates


def _has_legacy_ciphers() -> bool:
    from cryptography.hazmat.decrepit.ciphers.algorithms import RC2
    from cryptography.hazmat.primitives.ciphers import Cipher, modes

    try:
        Cipher(RC2(bytes(16)), modes.CBC(bytes(8))).decryptor()
    except UnsupportedAlgorithm:
        return False
    return True
