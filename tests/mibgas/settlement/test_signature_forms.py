"""Whatever xmlsec1 signs and verifies is never called altered, and no change to it passes."""

import hashlib
import warnings
from base64 import b64encode
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

import xmltools
from tests.mibgas.settlement.specimens import edited, facturae, invoice, xmlsec1
from xmltools.sandbox.certificates import Authority

ONE = facturae(invoice("7", "100.00"))
DSIG = "http://www.w3.org/2000/09/xmldsig#"
C14N = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
ENVELOPED = f'<ds:Transform Algorithm="{DSIG}enveloped-signature"/>'
SHA256 = '<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>'
DIGEST = f"{SHA256}<ds:DigestValue/>"
PROPERTIES = f'<ds:Reference URI="#P">{DIGEST}</ds:Reference>'
END = "</fe:Facturae>"
AUTHORITY = Authority()
SIGNER = AUTHORITY.issue("Billing desk")


def listed(certificate):
    digest = b64encode(hashlib.sha256(certificate.public_bytes(Encoding.DER)).digest()).decode()
    value = f"<ds:DigestValue>{digest}</ds:DigestValue>"
    return f"<x:Cert><x:CertDigest>{SHA256}{value}</x:CertDigest></x:Cert>"


OWN, ISSUER = listed(SIGNER.certificate), listed(AUTHORITY.root.certificate)
TEMPLATE = f"""<ds:Signature xmlns:ds="{DSIG}">
<ds:SignedInfo><ds:CanonicalizationMethod Algorithm="{C14N}"/>
<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<ds:Reference URI=""><ds:Transforms>{ENVELOPED}</ds:Transforms>{DIGEST}</ds:Reference>
{PROPERTIES}</ds:SignedInfo>
<ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo>
<ds:Object><x:QualifyingProperties xmlns:x="http://uri.etsi.org/01903/v1.3.2#">
<x:SignedProperties Id="P"><x:SignedSignatureProperties>
<x:SigningTime>2027-04-13T10:00:00Z</x:SigningTime>
<x:SigningCertificate>{OWN}</x:SigningCertificate>
</x:SignedSignatureProperties></x:SignedProperties>
</x:QualifyingProperties></ds:Object></ds:Signature>
"""
UNSIGNED = edited(ONE, END, TEMPLATE + END)


def sign(template, *options, signer=SIGNER):
    key = signer.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    Path("key.pem").write_bytes(key)
    Path("cert.pem").write_bytes(signer.certificate.public_bytes(Encoding.PEM))
    Path("template.xml").write_bytes(template)
    options = ("--id-attr:Id", "Facturae", *options)
    done = xmlsec1("--sign", "--privkey-pem", "key.pem,cert.pem", *options, "template.xml")
    assert done.returncode == 0, done.stderr
    Path("signed.xml").write_bytes(done.stdout)
    checked = xmlsec1(
        "--verify", "--insecure", "--pubkey-cert-pem", "cert.pem", *options, "signed.xml"
    )
    assert checked.returncode == 0, checked.stderr
    return done.stdout


def state(data):
    """The signature's state, and the total if it is given."""
    if [each.rule for each in xmltools.validate(data)] == ["invalid-signature"]:
        return "invalid", None
    with warnings.catch_warnings(action="ignore", category=xmltools.MessageWarning):
        (row,) = xmltools.rows(data, "mibgas-invoice")
    return row["signature"], row["total"]


def xpath(text):
    algorithm = "http://www.w3.org/TR/1999/REC-xpath-19991116"
    path = f'<ds:XPath xmlns:sig="{DSIG}">{text}</ds:XPath>'
    return ENVELOPED, f'<ds:Transform Algorithm="{algorithm}">{path}</ds:Transform>'


def subtract(text):
    algorithm = "http://www.w3.org/2002/06/xmldsig-filter2"
    path = f'<XPath xmlns="{algorithm}" Filter="subtract">{text}</XPath>'
    return ENVELOPED, f'<ds:Transform Algorithm="{algorithm}">{path}</ds:Transform>'


def then(algorithm, content=""):
    return ENVELOPED, f'{ENVELOPED}<ds:Transform Algorithm="{algorithm}">{content}</ds:Transform>'


def prefixes(names):
    return f'<InclusiveNamespaces xmlns="{EXCLUSIVE}" PrefixList="{names}"/>'


ROOT = "<fe:Facturae "
COMMENTS = ("<Parties>", "<!-- a --><Parties>", "<ds:SignedInfo>", "<ds:SignedInfo><!-- b -->")
VERIFIED = {
    "usual": (),
    "authority listed": (OWN, OWN + ISSUER),
    "authority listed first": (OWN, ISSUER + OWN),
    "XAdES 1.2.2": ("v1.3.2", "v1.2.2"),
    "no XAdES": (PROPERTIES, ""),
    "odd time": ("2027-04-13T10:00:00Z", "13/04/2027"),
    "key only": ("<ds:X509Data/>", "<ds:KeyValue/>"),
    "key and certificate": ("<ds:X509Data/>", "<ds:X509Data/><ds:KeyValue/>"),
    "SHA-1": ("2001/04/xmldsig-more#rsa-sha256", "2000/09/xmldsig#rsa-sha1"),
    "XPath": xpath("not(ancestor-or-self::ds:Signature)"),
    "XPath, exclusive": (*xpath(" not( ancestor-or-self::sig:Signature )"), C14N, EXCLUSIVE),
    "XPath here": xpath(
        "count(ancestor-or-self::ds:Signature | here()/ancestor::ds:Signature[1]) > "
        "count(ancestor-or-self::ds:Signature)"
    ),
    "filter": subtract("/descendant::ds:Signature"),
    "filter here": subtract("here()/ancestor::ds:Signature[1]"),
    "comments": (*COMMENTS, C14N, f"{C14N}#WithComments", *then(f"{C14N}#WithComments")),
    "exclusive": (C14N, EXCLUSIVE, *then(EXCLUSIVE, prefixes("fe"))),
    "C14N 1.1": then("http://www.w3.org/2006/12/xml-c14n11"),
    "root by id": (ROOT, f'{ROOT}Id="F" ', 'URI=""', 'URI="#F"'),
    "instructions": (ROOT, f"<?a ?><!-- b --><?c  d ?>{ROOT}"),
    "in an extension": (TEMPLATE, f"<Extensions>{TEMPLATE}</Extensions>"),
    "default namespace": (
        TEMPLATE,
        TEMPLATE.replace("<ds:", "<").replace("</ds:", "</").replace("xmlns:ds", "xmlns"),
    ),
    "Latin-1": ('encoding="UTF-8"', 'encoding="ISO-8859-1"', "año", "a&#241;o"),
}
NOT_VERIFIED = {
    "another XPath": xpath("not(ancestor-or-self::ds:Signature or self::Parties)"),
    "XPointer": ('URI=""', 'URI="#xpointer(/)"'),
    "xml:lang": (ROOT, f'{ROOT}xml:lang="es" '),
    "another certificate listed": (OWN, ISSUER),
    "no key": ("<ds:KeyInfo><ds:X509Data/></ds:KeyInfo>", ""),
    "only the properties": (
        f'<ds:Reference URI=""><ds:Transforms>{ENVELOPED}</ds:Transforms>{DIGEST}</ds:Reference>',
        "",
    ),
}


@pytest.mark.parametrize("form", VERIFIED)
def test_a_form_is_valid_until_the_invoice_is_changed(form):
    data = sign(edited(UNSIGNED, *VERIFIED[form]))
    assert state(data) == ("valid", 121)
    assert state(data.replace(b"Gas Norte", b"Gas Morte")) == ("invalid", None)


@pytest.mark.parametrize("form", NOT_VERIFIED)
def test_a_form_that_we_cannot_verify_gives_its_values(form):
    data = sign(edited(UNSIGNED, *NOT_VERIFIED[form]))
    assert state(data) == ("not-verified", 121)
    assert state(data.replace(b"Gas Norte", b"Gas Morte"))[0] != "valid"


@pytest.mark.parametrize("form", ["xml:lang", "no key"])
def test_a_change_shows_even_where_the_signature_cannot_be_verified(form):
    data = sign(edited(UNSIGNED, *NOT_VERIFIED[form]))
    assert state(data.replace(b"Gas Norte", b"Gas Morte")) == ("invalid", None)


@pytest.mark.parametrize("form", ["usual", "XPath"])
def test_of_two_signatures_the_first_names_the_signer(form):
    second = edited(TEMPLATE.encode(), PROPERTIES, "", 'Id="P"', "", *VERIFIED[form]).decode()
    template = edited(sign(edited(UNSIGNED, *VERIFIED[form])), END, second.strip() + END)
    last = ("--node-xpath", "/*/*[last()]")
    data = sign(template, *last, signer=AUTHORITY.issue("Auditor"))
    (row,) = xmltools.rows(data, "mibgas-invoice")
    assert (row["signature"], row["signer"]) == ("valid", "CN=Billing desk")
    assert state(data.replace(b"Gas Norte", b"Gas Morte")) == ("invalid", None)


def test_an_invoice_inside_its_signature_is_read():
    inside = f'<ds:Object Id="O">{ONE.decode().partition("?>")[2]}</ds:Object></ds:Signature>'
    edits = ('URI=""', 'URI="#O"', f"<ds:Transforms>{ENVELOPED}</ds:Transforms>", "")
    data = sign(edited(TEMPLATE.encode(), *edits, "</ds:Signature>", inside))
    assert state(data) == ("valid", 121)
    assert state(data.replace(b"Gas Norte", b"Gas Morte")) == ("invalid", None)


def test_a_signature_without_an_invoice_is_named():
    (finding,) = xmltools.validate(TEMPLATE.encode())
    assert "is an XML signature that holds no invoice" in finding.message


@pytest.mark.parametrize("name", ["chain-listed.xsig", "xpath-only.xsig"])
def test_the_shared_forms_are_valid(shared, name):
    assert state((shared / "cases/files" / name).read_bytes()) == ("valid", 508200)
