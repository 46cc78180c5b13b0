"""Reading Facturae: its rows, its totals and its signature."""

import csv
import io
import re
import subprocess
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from lxml import etree
from signxml.xades.xades import XAdESSigner

import xmltools
from tests.mibgas.settlement.specimens import FACTURAE, edited, facturae, invoice, xmlsec1
from xmltools.sandbox.certificates import Authority

ONE = facturae(invoice("7", "100.00"))
FORGED = invoice("8", "999.00")[0]
STYLE = '<?xml-stylesheet type="text/xsl" href="año.xsl"?>'


@pytest.fixture(scope="module")
def authority():
    return Authority()


@pytest.fixture(scope="module")
def signer(authority):
    return authority.issue("Billing desk")


def sign(data, signer, **options):
    root = XAdESSigner().sign(
        etree.fromstring(data), key=signer.key, **{"cert": [signer.certificate], **options}
    )
    return etree.tostring(root, encoding="utf-8")


@pytest.fixture(scope="module")
def signed(signer):
    return sign(ONE, signer)


def rows(data, kind="mibgas-invoice", **options):
    return xmltools.rows(xmltools.read(data, **options), kind)


def shown(run, data, *options):
    """The exit code, the rows and the messages of `read`."""
    Path("invoice.xsig").write_bytes(data)
    result = run("read", "invoice.xsig", "--kind", "mibgas-invoice", "--format", "csv", *options)
    return result.exit_code, list(csv.DictReader(io.StringIO(result.stdout))), result.stderr


def picked(row, names):
    return tuple(row[name] for name in names.split())


@pytest.mark.parametrize("version", FACTURAE)
def test_a_batch_with_a_corrective_invoice(version):
    data = facturae(
        invoice("007", "100.00"), invoice("8", "-10.00", week=None, corrects="007"), version=version
    )
    first, second = rows(data)
    assert picked(first, "number issued seller buyer first_day last_day") == (
        *("007", date(2027, 4, 13), "Gas Norte, S.L.", "MIBGAS, S.A."),
        *(date(2027, 4, 5), date(2027, 4, 11)),
    )
    assert picked(first, "net tax total corrects signature") == (100, 21, 121, None, "none")
    assert picked(second, "total corrects first_day") == (Decimal("-12.10"), "007", None)
    lines = rows(data, "mibgas-invoice-line")
    assert [picked(line, "number description quantity price amount") for line in lines] == [
        ("007", "Gas año 2027", 2, 50, 100),
        ("8", "Gas año 2027", 2, -5, -10),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "<GrossAmount>100.00",
            "<GrossAmount>100.01",
            "gross is 100.00, but the lines make 100.01",
        ),
        ("<Quantity>2", "<Quantity>3", "a line costs 100.00, but 3 at 50.00 make 150.00"),
        ("<TotalAmount>21.00", "<TotalAmount>21.01", "tax is 21.00, but its parts make 21.01"),
        ("<InvoicesCount>1", "<InvoicesCount>2", "holds 1 invoice, but says that it holds 2"),
        ("<TotalAmount>121.00", "<TotalAmount>121.01", "121.01, but its invoices make 121.00"),
        ("Withheld>0", "Withheld>1", "total is 121.00, but net, tax and withheld make 120.00"),
        (
            "</TotalGrossAmount>",
            "</TotalGrossAmount><TotalGeneralDiscounts>5</TotalGeneralDiscounts>",
            "net is 100.00, but gross, discounts and surcharges make 95.00",
        ),
    ],
)
def test_totals_that_do_not_add_up(old, new, message):
    findings = xmltools.validate(edited(ONE, old, new))
    assert {finding.rule for finding in findings} == {"invoice-totals"}
    assert message in findings[-1].message


def test_taxes_that_were_rounded_one_by_one_add_up():
    surcharge = "<EquivalenceSurchargeAmount><TotalAmount>1.01</TotalAmount>"
    edits = (
        ">21.00<",
        ">20.00<",
        "</TaxAmount>",
        f"</TaxAmount>{surcharge}</EquivalenceSurchargeAmount>",
    )
    assert xmltools.validate(edited(ONE, *edits)) == []


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        (">121.00</InvoiceTotal>", ">121,00</InvoiceTotal>", "bad-value"),
        (">121.00</InvoiceTotal>", ">NaN</InvoiceTotal>", "bad-value"),
        (">121.00</InvoiceTotal>", ">12<b/>1.00</InvoiceTotal>", "unknown-element"),
        ("<InvoiceTotal>", "<InvoiceTotal>1</InvoiceTotal><InvoiceTotal>", "repeated-element"),
    ],
)
def test_a_total_that_cannot_be_read_is_an_error_on_its_line(old, new, rule):
    line = ONE[: ONE.index(b"<InvoiceTotal>")].count(b"\n") + 1
    errors = [f for f in xmltools.validate(edited(ONE, old, new)) if f.is_error]
    assert {(each.rule, each.line) for each in errors} == {(rule, line)}


def test_a_quantity_may_have_an_exponent():
    assert (
        rows(edited(ONE, "<Quantity>2", "<Quantity>0.2E1"), "mibgas-invoice-line")[0]["quantity"]
        == 2
    )


def test_a_file_cannot_claim_a_signature():
    data = edited(ONE, "<fe:Facturae ", '<fe:Facturae signature="valid" chain="trusted" ')
    assert picked(rows(data)[0], "signature chain") == ("none", None)


def test_an_invoice_is_never_written():
    message = xmltools.read(ONE)
    assert xmltools.from_json(xmltools.to_json(message)) == message
    with pytest.raises(xmltools.UsageError, match="only read"):
        xmltools.to_xml(message)


def test_an_unsigned_invoice_does_not_load_signxml(tmp_path):
    (tmp_path / "a.xml").write_bytes(ONE)
    code = "import sys, xmltools; xmltools.read('a.xml'); print('signxml' in sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True
    )
    assert done.stdout.strip() == b"False"


def test_an_intact_invoice_shows_its_signer_and_that_the_chain_was_not_checked(run, signed):
    code, (row,), _ = shown(run, signed.replace(b"\n", b"\r\n"))
    assert (code, row["total"]) == (0, "121")
    assert picked(row, "signature signer chain") == ("valid", "CN=Billing desk", "not-checked")


def test_a_comment_inside_a_signed_number_does_not_cut_it(signed):
    (row,) = rows(edited(signed, "<InvoiceTotal>12", "<InvoiceTotal>12<!-- -->"))
    assert picked(row, "total signature") == (121, "valid")


def test_the_signers_certificate_need_not_come_first(authority, signer):
    root = etree.fromstring(ONE)
    xades = XAdESSigner()

    def put_the_authority_first(signature, signing_settings):
        data = signature.find(".//{*}X509Data")
        data.insert(0, data[1])

    xades.signature_annotators.insert(1, put_the_authority_first)
    chain = [signer.certificate, authority.root.certificate]
    data = etree.tostring(xades.sign(root, key=signer.key, cert=chain))
    assert picked(rows(data)[0], "signature signer") == ("valid", "CN=Billing desk")


@pytest.fixture
def signed_again(signed, signer):
    """Edits the signed invoice, and lets xmlsec1 sign the result."""

    def signed_again(*edits):
        Path("key.pem").write_bytes(
            signer.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        )
        # With a KeyValue in the template, xmlsec1 makes a signature that fails.
        template = re.sub(rb"(?s)<ds:KeyValue>.*</ds:KeyValue>", b"", edited(signed, *edits))
        Path("edited.xml").write_bytes(template)
        done = xmlsec1("--sign", "--privkey-pem", "key.pem", "edited.xml")
        assert done.returncode == 0, done.stderr
        return done.stdout

    return signed_again


@pytest.mark.parametrize(
    "edits",
    [
        ("<fe:Facturae ", f"<?first?><!-- a -->\n{STYLE}\n<fe:Facturae "),
        ("</fe:Facturae>", f"</fe:Facturae>{STYLE}<?last?>"),
        ("<InvoiceTotal>12", "<InvoiceTotal>12<?style a.xsl?>"),
    ],
)
def test_a_signed_stylesheet_is_valid_until_it_is_changed(signed_again, edits):
    data = signed_again(*edits)
    assert picked(rows(data)[0], "total signature") == (121, "valid")
    (finding,) = xmltools.validate(edited(data, ".xsl", ".xsk"))
    assert "was changed after it was signed" in finding.message


def test_a_signing_time_in_the_repeated_hour_is_the_first(signed, signed_again):
    stated = etree.fromstring(signed).findtext(".//{*}SigningTime")
    (row,) = rows(signed_again(stated, "2026-10-25T02:30:00"))
    assert row["signed"].isoformat() == "2026-10-25T02:30:00+02:00"


def test_a_transform_that_leaves_out_the_totals_is_named(signed_again):
    xpath = (
        '<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">'
        "<ds:XPath>not(ancestor-or-self::InvoiceTotals)</ds:XPath></ds:Transform>"
    )
    (finding,) = xmltools.validate(signed_again("<ds:Transforms>", f"<ds:Transforms>{xpath}"))
    assert (finding.rule, "REC-xpath-19991116" in finding.message) == ("unverified-signature", True)


def wrapped(signed):
    """A forged file that carries the signed one along."""
    inner = signed[signed.index(b"<fe:Facturae") :].decode()
    return edited(ONE, ">7<", ">8<", "</Invoices>", f"</Invoices><Extensions>{inner}</Extensions>")


@pytest.mark.parametrize(
    "alter",
    [
        lambda data: edited(data, "Gas Norte", "Gas Morte"),
        lambda data: edited(data, "<InvoiceClass>OO", "<InvoiceClass>CO"),
        lambda data: edited(data, "</Invoices>", f"{FORGED}</Invoices>"),
        lambda data: edited(data, "</fe:Facturae>", f"<Invoices>{FORGED}</Invoices></fe:Facturae>"),
        lambda data: edited(data, "</ds:Object>", f"</ds:Object><ds:Object>{FORGED}</ds:Object>"),
        lambda data: edited(data, "SigningTime>2", "SigningTime>1"),
        lambda data: edited(data, "<ds:SignatureValue>", "<ds:SignatureValue>AAAA"),
        lambda data: edited(data, "<ds:X509Certificate>", "<ds:X509Certificate>AAAA"),
        lambda data: edited(data, "<fe:Facturae ", f"{STYLE}<fe:Facturae "),
        lambda data: edited(data, "<Parties>", "<?a b?><Parties>"),
        wrapped,
    ],
)
def test_an_altered_invoice_is_an_error_and_gives_no_value(run, signed, alter):
    code, (row,), said = shown(run, alter(signed))
    assert (code, {name: text for name, text in row.items() if text}) == (
        1,
        {"signature": "invalid"},
    )
    assert "error invalid-signature" in said
    with pytest.raises(xmltools.InvalidMessage, match="invalid-signature"):
        xmltools.read(alter(signed))


def test_a_signature_over_a_part_of_the_file_is_not_enough(run, authority, signer):
    data = sign(edited(ONE, "<Parties>", '<Parties Id="p">'), signer, reference_uri="#p")
    code, (row,), said = shown(run, data)
    assert (code, picked(row, "signature signer total")) == (0, ("not-verified", "", "121"))
    assert "warning unverified-signature: the signature covers only a part of the file" in said
    Path("ca").write_bytes(authority.root.certificate.public_bytes(Encoding.PEM))
    code, _, said = shown(run, data, "--invoice-ca", "ca")
    assert (code, "error untrusted-signer" in said) == (1, True)


@pytest.mark.parametrize("encoding", [Encoding.PEM, Encoding.DER])
def test_the_chain_is_checked_against_the_given_authority(run, authority, signed, encoding):
    Path("ca").write_bytes(authority.root.certificate.public_bytes(encoding))
    code, (row,), _ = shown(run, signed, "--invoice-ca", "ca")
    assert (code, row["chain"]) == (0, "trusted")


def test_an_authority_refuses_other_signers_expired_ones_and_none(run, authority):
    Path("ca").write_bytes(authority.root.certificate.public_bytes(Encoding.PEM))
    other = Authority().issue("Billing desk")
    for data, expected, cause in (
        (sign(ONE, other), ("valid", "untrusted"), "signature does not match"),
        (sign(ONE, authority.issue("Billing desk", days=-2)), ("valid", "untrusted"), "not valid"),
        (ONE, ("none", ""), "it is not signed"),
    ):
        code, (row,), said = shown(run, data, "--invoice-ca", "ca")
        assert (code, picked(row, "signature chain")) == (1, expected)
        assert "error untrusted-signer" in said and cause in said


def test_an_issuer_that_the_authority_does_not_know_is_named(signed, signer):
    Path("ca").write_bytes(Authority().issue("Other").certificate.public_bytes(Encoding.PEM))
    (finding,) = xmltools.validate(signed, invoice_ca="ca")
    assert f"is from {signer.certificate.issuer.rfc4514_string()}" in finding.message


def test_an_authority_that_cannot_be_read_is_named(signed, tmp_path):
    with pytest.raises(xmltools.UsageError, match=r"cannot read .*ca\.pem"):
        xmltools.read(signed, invoice_ca=tmp_path / "ca.pem")
    (tmp_path / "ca.pem").write_text("hello")
    with pytest.raises(xmltools.UsageError, match="holds no certificate"):
        xmltools.read(signed, invoice_ca=tmp_path / "ca.pem")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((f"Facturae-{v}-valid.xml", ["1 59.75 8.67 66.03 none"]) for v in FACTURAE),
        ("Facturae-3.2.2-lote-valid.xml", [f"{n} 100.00 21.00 121.00 none" for n in (1, 2)]),
        ("factura-prueba-v1-2-0.xsig", ["2 1163.52 279.24 1384.58 valid"]),
    ],
)
def test_other_peoples_invoices(shared, name, expected):
    found = rows(shared / "outside" / "facturae" / name, strict=True)
    assert [
        " ".join(map(str, picked(r, "number net tax total signature"))) for r in found
    ] == expected


def test_someone_elses_signed_invoice_once_altered(run, shared):
    data = (shared / "outside" / "facturae" / "factura-prueba-v1-2-0.xsig").read_bytes()
    assert "JUAN CAMARA" in rows(data)[0]["signer"]
    for edit in (("de mesas", "de mesaz"), ("</Invoices>", f"{FORGED}</Invoices>")):
        code, (row,), _ = shown(run, edited(data, *edit))
        assert (code, row["signature"], row["total"]) == (1, "invalid", "")
