"""Verifying the XAdES signature of an invoice. Nothing is fetched.

signxml is slow to import, so this module is imported only when a signed invoice is read.
"""

from base64 import b64decode
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast

from cryptography import x509
from cryptography.x509 import verification
from lxml import etree
from signxml.algorithms import (
    CanonicalizationMethod,
    DigestAlgorithm,
    SignatureConstructionMethod,
    SignatureMethod,
)
from signxml.exceptions import InvalidDigest
from signxml.xades.xades import XAdESSignatureConfiguration, XAdESVerifier, XAdESVerifyResult

from xmltools import periods
from xmltools.errors import CertificateError
from xmltools.mibgas.messages.envelope import SIGNATURE
from xmltools.xml.document import Document, Element, parser
from xmltools.xml.values import LocalInstant, UncertainValue

_TRANSFORMS = {
    each.value for each in (*CanonicalizationMethod, SignatureConstructionMethod.enveloped)
}
"""Those that signxml applies. It passes over any other."""


class BrokenSignature(Exception):
    """The signature does not show that the file is intact. The text says why."""


@dataclass(frozen=True)
class InvoiceSigner:
    certificate: x509.Certificate
    others: list[x509.Certificate]
    """The other certificates in the signature, which may lead to an authority."""
    time: datetime | None

    def distrust(self, authorities: Path) -> str | None:
        """Why the certificate does not lead to one of these at the time of signing, if so."""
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
            return str(cause).partition(" (encountered")[0].rpartition("exhausted: ")[2]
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


class _Verifier(XAdESVerifier):
    """A reference to the whole file also covers an `<?xml-stylesheet?>` beside the root element.

    signxml leaves those out, so it would refuse a signed one and accept one that was added.
    """

    def __init__(self, root: Element) -> None:
        super().__init__()
        before = reversed(list(root.itersiblings(preceding=True)))
        self._before = b"".join(etree.tostring(each, encoding="utf-8") + b"\n" for each in before)
        self._after = b"".join(
            b"\n" + etree.tostring(each, encoding="utf-8") for each in root.itersiblings()
        )

    def _apply_transforms(self, payload: Any, *, transforms_node: Any, signature: Any) -> Any:
        apply: Any = super()._apply_transforms
        data = apply(payload, transforms_node=transforms_node, signature=signature)
        is_whole_file = transforms_node is not None and transforms_node.getparent().get("URI") == ""
        return self._before + data + self._after if is_whole_file else data


def verify(document: Document) -> InvoiceSigner:
    """Take the signature out of the tree, and prove that it covers all that is left."""
    root = document.tree
    signatures = root.findall(SIGNATURE)
    if len(signatures) != 1:
        raise BrokenSignature(f"<Facturae> must hold one signature, and holds {len(signatures)}")
    (signature,) = signatures
    if signature.find(".//{*}Invoice") is not None:
        raise BrokenSignature("an invoice was put inside the signature, where it is not covered")
    try:
        signer, covered = _verified(document, signature)
    except InvalidDigest:
        used = (each.get("Algorithm") for each in signature.iterfind("{*}SignedInfo//{*}Transform"))
        if unknown := next((each for each in used if each not in _TRANSFORMS), None):
            detail = f"the file was changed, or its signature needs the transform {unknown:.100}"
            raise BrokenSignature(f"{detail}, which xmltools lacks") from None
        raise BrokenSignature("the file was changed after it was signed") from None
    except Exception as cause:  # signxml passes on whatever its parsers and ciphers raise
        detail = str(cause).rstrip(": ") or type(cause).__name__
        raise BrokenSignature(f"the signature cannot be verified ({detail:.200})") from None
    document.remove(signature, None)
    if _canonical(root) not in (_canonical(etree.fromstring(each, parser())) for each in covered):
        raise BrokenSignature("the signature covers only a part of the file")
    return signer


def _verified(document: Document, signature: Element) -> tuple[InvoiceSigner, list[bytes]]:
    """Who signed, and the XML that each reference covers."""
    certificates = [
        x509.load_der_x509_certificate(b64decode(each.text or ""))
        for each in signature.iterfind("{*}KeyInfo/{*}X509Data/{*}X509Certificate")
    ]
    # They come in any order. The signer's is the one that has issued none of the others.
    issuers = {each.issuer for each in certificates if each.issuer != each.subject}
    own = next((each for each in certificates if each.subject not in issuers), None)
    if own is None:
        raise ValueError("it holds no certificate of a signer")
    configuration = XAdESSignatureConfiguration(
        location="./",
        expect_references=True,
        # With SHA-1, which Facturae's signature policy still allows.
        signature_methods=frozenset(SignatureMethod),
        digest_algorithms=frozenset(DigestAlgorithm),
        # An invoice stays intact after its certificate expires. `distrust` checks the dates.
        verification_time=own.not_valid_before_utc,
    )
    # The document's own tree has lost its processing instructions.
    whole = etree.XMLParser(encoding="utf-8", remove_comments=True, resolve_entities=False)
    root = etree.fromstring(document.data, whole)
    results = _Verifier(root).verify(root, x509_cert=own, expect_config=configuration)
    properties = next(r.signed_properties for r in results if isinstance(r, XAdESVerifyResult))
    time = _time(properties.findtext("{*}SigningTime"))
    signer = InvoiceSigner(own, [each for each in certificates if each is not own], time)
    return signer, [result.signed_data for result in results if result.signed_xml is not None]


def _time(stated: str | None) -> datetime | None:
    try:
        return LocalInstant(periods.MADRID).parse(stated) if stated else None
    except UncertainValue as repeated_hour:
        return cast(datetime, repeated_hour.value)


def _canonical(element: Element) -> bytes:
    return etree.tostring(element, method="c14n", exclusive=True)
