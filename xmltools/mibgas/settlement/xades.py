"""Verifying the XAdES signature of an invoice. Nothing is fetched.

signxml is slow to import, so this module is imported only when a signed invoice is read.
"""

import hashlib
from base64 import b64decode, b64encode
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import cast

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import verification
from lxml import etree
from signxml.exceptions import InvalidSignature

from xmltools import periods
from xmltools.errors import CertificateError
from xmltools.mibgas.messages.envelope import SIGNATURE
from xmltools.mibgas.settlement.xml_signatures import Verifier
from xmltools.xml.document import Element, parser
from xmltools.xml.values import LocalInstant, UncertainValue

_MOST_SIGNATURES = 8
_MOST_CERTIFICATES = 16
_DIGESTS = ("sha1", "sha224", "sha256", "sha384", "sha512", "sha3_256", "sha3_384", "sha3_512")


class BrokenSignature(Exception):
    """The signature shows that the file was changed. The text says how."""


class UnverifiedSignature(Exception):
    """The signature shows neither that the file is intact nor that it was changed."""


@dataclass(frozen=True)
class InvoiceSigner:
    certificate: x509.Certificate | None
    """None if the signature states only a key."""
    others: list[x509.Certificate]
    """The other certificates in the signature, which may lead to an authority."""
    time: datetime | None

    @property
    def name(self) -> str:
        if self.certificate is None:
            return "a key without a certificate"
        return self.certificate.subject.rfc4514_string()

    def distrust(self, authorities: Path) -> str | None:
        """Say why the certificate did not lead to one of these at the time of signing, or None."""
        if self.certificate is None:
            return "only a certificate can lead to an authority"
        anything = verification.ExtensionPolicy.permit_all()
        # The default policies are those of the web, which certificates for signing do not meet.
        of_authorities = anything.require_present(
            x509.BasicConstraints, verification.Criticality.AGNOSTIC, None
        )
        verifier = (
            verification.PolicyBuilder()
            .store(verification.Store(_load(authorities)))
            .time(self.time or datetime.now(UTC))
            .extension_policies(ca_policy=of_authorities, ee_policy=anything)
            .build_client_verifier()
        )
        try:
            verifier.verify(self.certificate, self.others)
        except verification.VerificationError as cause:
            if "no interior errors" in str(cause):
                issuer = self.certificate.issuer.rfc4514_string()
                return f"its certificate is from {issuer}; if you trust that, add it to the file"
            # Only the middle of cryptography's text is of use to the reader.
            without_subject = str(cause).partition(" (encountered")[0]
            return without_subject.rpartition("exhausted: ")[2]
        return None


def _load(path: Path) -> list[x509.Certificate]:
    try:
        data = path.read_bytes()
        if b"-----BEGIN" in data:
            return x509.load_pem_x509_certificates(data)
        return [x509.load_der_x509_certificate(data)]
    except OSError as cause:
        raise CertificateError(f"cannot read {path}: {cause.strerror}") from None
    except ValueError:
        raise CertificateError(f"{path} holds no certificate in PEM or DER form") from None


def verify(data: bytes, invoice: Element) -> InvoiceSigner:
    """Prove that a signature in the file covers all of `invoice`, its signatures aside.

    Of several signatures, the first that proves it counts.
    Raises BrokenSignature or UnverifiedSignature.
    """
    count = len(_signatures(_parse(data)))
    if count > _MOST_SIGNATURES:
        raise UnverifiedSignature(f"the file has more than {_MOST_SIGNATURES} signatures")
    failures: list[Exception] = []
    # A signature may be older than the others, or may cover them.
    attempts = [True, False] if count > 1 else [False]
    for without_others in attempts:
        for number in range(count):
            signatures = _signatures(_parse(data))
            signature = signatures.pop(number)
            if without_others:
                _remove(signatures)
            try:
                return _verify_one(signature, invoice)
            except (BrokenSignature, UnverifiedSignature) as failure:
                failures.append(failure)
    unverified = [each for each in failures if isinstance(each, UnverifiedSignature)]
    raise unverified[0] if unverified else failures[0]


def _parse(data: bytes) -> Element:
    """Parse with the comments and processing instructions, which a signature may cover."""
    return etree.fromstring(data, etree.XMLParser(resolve_entities=False))


def _signatures(root: Element) -> list[Element]:
    """List them without the countersignatures, which lie inside another."""
    found = root.iter(SIGNATURE)
    return [each for each in found if next(each.iterancestors(SIGNATURE), None) is None]


def _remove(signatures: list[Element]) -> None:
    """Remove the signatures. Unlike lxml's `remove`, keep the text that follows each."""
    root = signatures[0].getroottree().getroot()
    for signature in signatures:
        signature.tag = "other-signature"
    etree.strip_elements(root, "other-signature", with_tail=False)


def _verify_one(signature: Element, invoice: Element) -> InvoiceSigner:
    verifier = Verifier(signature)
    try:
        certificates = _certificates(signature)
        own, parts = _signer_and_parts(verifier, certificates)
    except Exception as cause:  # signxml passes on whatever its parsers and ciphers raise
        raise _explained(cause, verifier) from None
    signed = [etree.fromstring(part, parser()) for part in parts]
    copies = [each for part in signed for each in part.iter(str(invoice.tag))]
    if _canonical(invoice) not in map(_canonical, copies):
        raise UnverifiedSignature("the signature covers only a part of the file")
    # XAdES has these in every version, each in its own namespace. A plain signature has none.
    properties = [part for part in signed if etree.QName(part).localname == "SignedProperties"]
    stated_time = None
    for part in properties:
        stated_time = part.findtext("{*}SignedSignatureProperties/{*}SigningTime")
        if own and not _is_listed(own, part):
            raise UnverifiedSignature("the signature names another certificate than it holds")
    return InvoiceSigner(own, [each for each in certificates if each != own], _time(stated_time))


def _certificates(signature: Element) -> list[x509.Certificate]:
    """List the certificates, first those that issued no other: the signer's is likely one."""
    elements = signature.findall("{*}KeyInfo/{*}X509Data/{*}X509Certificate")[:_MOST_CERTIFICATES]
    found = [x509.load_der_x509_certificate(b64decode(each.text or "")) for each in elements]
    issuers = {each.issuer for each in found if each.issuer != each.subject}
    return sorted(found, key=lambda each: each.subject in issuers)


def _signer_and_parts(
    verifier: Verifier, certificates: list[x509.Certificate]
) -> tuple[x509.Certificate | None, list[bytes]]:
    """Find the certificate under which the signature verifies, and the XML that it covers."""
    if not certificates:
        return None, verifier.signed_parts(None)
    failures = []
    for certificate in certificates:
        try:
            return certificate, verifier.signed_parts(certificate)
        except (InvalidSignature, ValueError) as failure:
            failures.append(failure)
    # A key that does not match says the least, since it may be that of an authority.
    telling = [each for each in failures if not _is_mismatch(each)]
    raise telling[0] if telling else failures[0]


def _is_mismatch(failure: Exception) -> bool:
    """Tell whether the signature's value does not match its key. Other causes have subclasses."""
    return type(failure) is InvalidSignature


def _explained(failure: Exception, verifier: Verifier) -> Exception:
    if verifier.shows_change():
        return BrokenSignature("the file was changed after it was signed")
    obstacle = verifier.obstacle()
    if obstacle:
        return UnverifiedSignature(
            f"the signature uses {obstacle}, which xmltools does not support"
        )
    if _is_mismatch(failure):
        return BrokenSignature("the signature itself was changed, or is damaged")
    detail = str(failure).rstrip(": ") or type(failure).__name__
    return UnverifiedSignature(f"the signature cannot be verified ({detail:.200})")


def _is_listed(certificate: x509.Certificate, properties: Element) -> bool:
    """Look for the certificate among those that were signed. If none was, any fits."""
    stated = properties.findall(".//{*}Cert/{*}CertDigest/{*}DigestValue")
    data = certificate.public_bytes(Encoding.DER)
    digests = {b64encode(hashlib.new(name, data).digest()).decode() for name in _DIGESTS}
    return not stated or any("".join((each.text or "").split()) in digests for each in stated)


def _time(stated: str | None) -> datetime | None:
    if not stated:
        return None
    try:
        return LocalInstant(periods.MADRID).parse(stated.strip())
    except UncertainValue as repeated_hour:
        return cast(datetime, repeated_hour.value)
    except ValueError:
        return None  # The file is intact all the same.


def _canonical(invoice: Element) -> bytes:
    copy = etree.fromstring(etree.tostring(invoice, with_tail=False), parser())
    etree.strip_elements(copy, SIGNATURE, with_tail=False)
    return etree.tostring(copy, method="c14n", exclusive=True)
