"""Signing an envelope with the TLS certificate."""

from lxml import etree
from signxml.algorithms import CanonicalizationMethod, DigestAlgorithm, SignatureMethod
from signxml.signer import XMLSigner

from xmltools.mibgas.messages import envelope as soap
from xmltools.net.identity import Identity
from xmltools.settings.mibgas import MibgasSettings
from xmltools.xml.document import Element, parser

SOAP_SEC = "http://schemas.xmlsoap.org/soap/security/2000-12"
BODY_ID = "DS-OMEL"

_ALGORITHMS = {
    "sha256": (SignatureMethod.RSA_SHA256, DigestAlgorithm.SHA256),
    "sha1": (SignatureMethod.RSA_SHA1, DigestAlgorithm.SHA1),
}


class _Signer(XMLSigner):
    def check_deprecated_methods(self) -> None:
        """SHA-1 is used only where the settings ask for it."""


def signed(envelope: Element, identity: Identity, settings: MibgasSettings) -> bytes:
    """Sign last and in place, since inclusive C14N takes in the namespaces of every ancestor."""
    if settings.signature == "soap-sec":
        # Declared as text, since lxml would rewrite the payload's prefixes on the way.
        declaration = f' xmlns:SOAP-SEC="{SOAP_SEC}" '.encode()
        envelope = etree.fromstring(
            etree.tostring(envelope).replace(b" ", declaration, 1), parser()
        )
        body = soap.body(envelope)
        assert body is not None
        body.set(f"{{{SOAP_SEC}}}id", BODY_ID)
        header = envelope.makeelement(soap.HEADER)
        envelope.insert(0, header)
        holder = etree.SubElement(header, f"{{{SOAP_SEC}}}Signature")
        reference = f"#{BODY_ID}"
    else:
        first_umm = next(envelope.iter("{*}UMM"))
        holder = next(first_umm.iterancestors())
        reference = None
    namespaces = {"ds": etree.QName(soap.SIGNATURE).namespace or ""}
    etree.SubElement(holder, soap.SIGNATURE, Id="placeholder", nsmap=namespaces)
    method, digest = _ALGORITHMS[settings.digest]
    signer = _Signer(
        signature_algorithm=method,
        digest_algorithm=digest,
        c14n_algorithm=CanonicalizationMethod.CANONICAL_XML_1_0,
    )
    result = signer.sign(
        envelope, key=identity.key, cert=[identity.certificate], reference_uri=reference
    )
    return etree.tostring(result, encoding="utf-8", xml_declaration=True)
