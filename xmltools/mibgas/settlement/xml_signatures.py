"""signxml's verifier, mended where it would refuse an intact file.

It checks the XML signature alone. signxml's checks of XAdES refuse forms that are in use.
"""

import re
from contextlib import suppress
from typing import Any

from cryptography import x509
from lxml import etree
from signxml.algorithms import (
    CanonicalizationMethod,
    DigestAlgorithm,
    SignatureConstructionMethod,
    SignatureMethod,
)
from signxml.exceptions import InvalidDigest
from signxml.verifier import SignatureConfiguration, XMLVerifier

from xmltools.mibgas.messages.envelope import SIGNATURE
from xmltools.xml.document import Element

_TRANSFORMS = {
    each.value for each in (*CanonicalizationMethod, SignatureConstructionMethod.enveloped)
}
"""Those that signxml applies. It skips any other."""
_XPATH = "http://www.w3.org/TR/1999/REC-xpath-19991116"
_XPATH_FILTER = "http://www.w3.org/2002/06/xmldsig-filter2"
# The usual ways to leave signatures out, by transform and filter. We evaluate no other XPath.
_WITHOUT_ALL_SIGNATURES = {
    (_XPATH, None, "not(ancestor-or-self::Signature)"),
    (_XPATH_FILTER, "subtract", "/descendant::Signature"),
    (_XPATH_FILTER, "subtract", "//Signature"),
}
_WITHOUT_OWN_SIGNATURE = {
    (
        _XPATH,
        None,
        "count(ancestor-or-self::Signature|here()/ancestor::Signature[1])"
        ">count(ancestor-or-self::Signature)",
    ),
    (_XPATH_FILTER, "subtract", "here()/ancestor::Signature[1]"),
}
_XML_NAMESPACE = "{http://www.w3.org/XML/1998/namespace}"


class Verifier(XMLVerifier):
    """For one signature of a tree that still has its comments and processing instructions."""

    def __init__(self, signature: Element) -> None:
        super().__init__()
        self._signature = signature
        self._root = signature.getroottree().getroot()
        self._number = list(self._root.iter(SIGNATURE)).index(signature)
        self._references = signature.findall("{*}SignedInfo/{*}Reference")
        self._reference: Element

    def signed_parts(self, certificate: x509.Certificate | None) -> list[bytes]:
        """Verify, and give the XML that each reference covers. Raises whatever signxml does.

        Without a certificate, the key is the one that the signature states.
        """
        configuration = _configuration(certificate)
        results = self.verify(
            self._root, x509_cert=certificate, expect_config=configuration, validate_schema=False
        )
        assert isinstance(results, list)
        return [result.signed_data for result in results if result.signed_xml is not None]

    def shows_change(self) -> bool:
        """Tell whether a digest that we can compute exactly differs. This needs no key."""
        self.config = _configuration(None)
        for reference in self._references:
            if self._obstacle(reference):
                continue
            with suppress(Exception):  # Any other failure proves nothing.
                try:
                    self._verify_reference(reference, 0, self._root, None, None, None, b"")
                except InvalidDigest:
                    return True
        return False

    def obstacle(self) -> str | None:
        """Name a feature of the signature that makes signxml fail even on an intact file."""
        for part in [*self._references, *self._signature.iterfind("{*}SignedInfo")]:
            obstacle = self._obstacle(part)
            if obstacle:
                return obstacle
        return None

    def _obstacle(self, reference: Element) -> str | None:
        """Look in a reference, or in SignedInfo, which is made canonical in the same way."""
        for transform in reference.iterfind("{*}Transforms/{*}Transform"):
            is_usual = self._xpath(transform) in _WITHOUT_ALL_SIGNATURES | _WITHOUT_OWN_SIGNATURE
            if transform.get("Algorithm") not in _TRANSFORMS and not is_usual:
                return f"the transform {transform.get('Algorithm')!s:.100}"
        if _lists_default_prefix(reference):
            return "#default in a PrefixList"
        # signxml does not pass xml:lang and its kin down to a part that is signed.
        is_part = reference.get("URI") != ""
        if is_part and _has_xml_attribute(self._root):
            return "an inherited xml: attribute"
        return None

    def _xpath(self, transform: Element) -> tuple[str | None, str | None, str] | None:
        """Give an XPath transform without its spaces, and without the signature's prefix."""
        paths = transform.findall("{*}XPath")
        if len(paths) != 1:
            return None
        # The canonical form that signxml passes on may have lost the prefix's declaration.
        declared = [each.nsmap for each in self._signature.iterfind("{*}SignedInfo//{*}XPath")]
        text = "".join((paths[0].text or "").split())
        for prefix in set(re.findall(r"([\w.-]+):Signature", text)):
            if all(f"{{{names.get(prefix)}}}Signature" == SIGNATURE for names in declared):
                text = text.replace(f"{prefix}:Signature", "Signature")
        return transform.get("Algorithm"), paths[0].get("Filter"), text

    def _get_signature(self, root: Any) -> Any:
        return list(root.iter(SIGNATURE))[self._number]

    def _verify_reference(self, reference: Any, *others: Any) -> Any:
        self._reference = reference
        verify: Any = super()._verify_reference
        return verify(reference, *others)

    def _c14n(self, nodes: Any, *others: Any, **options: Any) -> Any:
        """Canonicalise a copy that is a root, or lxml writes a wrong xmlns="" in it."""
        c14n: Any = super()._c14n
        return c14n(etree.fromstring(etree.tostring(nodes, with_tail=False)), *others, **options)

    def _apply_transforms(self, payload: Any, *, transforms_node: Any, signature: Any) -> Any:
        # No reference that signxml resolves covers comments, whatever its transforms say.
        etree.strip_tags(payload, etree.Comment)
        for transform in self._reference.iterfind("{*}Transforms/{*}Transform"):
            if self._xpath(transform) in _WITHOUT_OWN_SIGNATURE:
                signature.tag = "own-signature"
                etree.strip_elements(payload, signature.tag, with_tail=False)
            elif self._xpath(transform) in _WITHOUT_ALL_SIGNATURES:
                etree.strip_elements(payload, SIGNATURE, with_tail=False)
        payload.tail = None
        apply: Any = super()._apply_transforms
        data = apply(payload, transforms_node=transforms_node, signature=signature)
        return self._with_instructions(data) if self._reference.get("URI") == "" else data

    def _with_instructions(self, data: bytes) -> bytes:
        """Add any `<?xml-stylesheet?>` beside the root, which a reference to the file covers.

        signxml leaves those out, so it would refuse a signed one and accept one that was added.
        """
        before = reversed(list(self._root.itersiblings(etree.PI, preceding=True)))
        after = self._root.itersiblings(etree.PI)
        return b"\n".join([*map(_instruction, before), data, *map(_instruction, after)])


def _instruction(node: Any) -> bytes:
    return (f"<?{node.target} {node.text}?>" if node.text else f"<?{node.target}?>").encode()


def _configuration(certificate: x509.Certificate | None) -> SignatureConfiguration:
    return SignatureConfiguration(
        require_x509=certificate is not None,
        expect_references=True,
        # With SHA-1, which Facturae's signature policy still allows.
        signature_methods=frozenset(SignatureMethod),
        digest_algorithms=frozenset(DigestAlgorithm),
        # Only the certificate's key is used, so a KeyValue beside it does not matter.
        ignore_ambiguous_key_info=True,
        # An invoice stays intact after its certificate expires.
        verification_time=certificate.not_valid_before_utc if certificate else None,
    )


def _lists_default_prefix(element: Element) -> bool:
    lists = element.iterfind(".//{*}InclusiveNamespaces")
    return any("#default" in each.get("PrefixList", "") for each in lists)


def _has_xml_attribute(root: Element) -> bool:
    """Look on the root, and on every other element around or inside a signature."""
    for signature in root.iter(SIGNATURE):
        for element in [*signature.iterancestors(), *signature.iter(etree.Element)]:
            if any(str(name).startswith(_XML_NAMESPACE) for name in element.attrib):
                return True
    return False
