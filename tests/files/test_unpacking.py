"""Archives and signed envelopes are read as the files inside them."""

import base64
import gzip
import hashlib
import io
import os
import random
import shutil
import subprocess
import zipfile
import zlib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs7

import xmltools
from tests.gme.specimens import ACK, OFFERS, SAMPLES, edited

KEY = ec.generate_private_key(ec.SECP256R1())
NAME = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "signer")])
NOW = datetime.now(UTC)
CERTIFICATE = x509.CertificateBuilder(
    NAME,
    NAME,
    KEY.public_key(),
    1,
    NOW.replace(tzinfo=None),
    NOW.replace(tzinfo=None) + timedelta(1),
).sign(KEY, hashes.SHA256())
UNCHECKED = "note: the content of {} matches its signature; who signed was not checked"


def signed(data, *options, encoding=serialization.Encoding.DER):
    builder = pkcs7.PKCS7SignatureBuilder().set_data(data)
    builder = builder.add_signer(CERTIFICATE, KEY, hashes.SHA256())
    return builder.sign(encoding, [pkcs7.PKCS7Options.Binary, *options])


def zipped(method=zipfile.ZIP_DEFLATED, /, **members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "wrap",
    [
        signed,
        lambda data: base64.b64encode(signed(data)),
        lambda data: base64.encodebytes(signed(data)).replace(b"\n", b"\r\n"),
        lambda data: signed(data, encoding=serialization.Encoding.PEM),
        lambda data: signed(signed(data)),
        lambda data: signed(data, pkcs7.PKCS7Options.NoAttributes),
        lambda data: b"\xef\xbb\xbf\r\n" + base64.b64encode(signed(data)),
        lambda data: signed(data) + b"\r\n\0",
    ],
    ids=["binary", "base64", "lines", "pem", "twice", "no attributes", "mark", "padded"],
)
@pytest.mark.parametrize("name", ["ack.xml.p7m", "ack.xml", "ack.P7S", "ack.zip"])
def test_a_signed_file_gives_its_content_and_a_note_under_any_name(run, wrap, name):
    Path(name).write_bytes(data := wrap(edited(ACK)))
    result = run("read", name)
    assert result.stdout == run("read", SAMPLES / ACK).stdout
    assert result.stderr == UNCHECKED.format(name) + "\n"
    assert run("validate", "--strict", name).exit_code == 0
    assert run("read", "-", input=data).stdout == result.stdout
    assert xmltools.read(name) == xmltools.read(data) == xmltools.read(SAMPLES / ACK)
    assert len(xmltools.rows(".")) == len(xmltools.rows(SAMPLES / ACK))


def test_xml_that_is_only_named_p7m_is_read(run):
    Path("ack.xml.p7m").write_bytes(edited(ACK))
    result = run("read", "ack.xml.p7m")
    assert (result.stdout, result.stderr) == (run("read", SAMPLES / ACK).stdout, "")


def changed(data):
    assert b"700101" in data
    return data.replace(b"700101", b"700109")


def with_new_digest(data):
    """Change the content, and the digest that the signed attributes state."""
    old, new = (hashlib.sha256(each).digest() for each in (data, changed(data)))
    return changed(signed(data)).replace(old, new)


@pytest.mark.parametrize(
    "alter",
    [
        lambda data: changed(signed(data)),
        lambda data: changed(signed(data, pkcs7.PKCS7Options.NoAttributes)),
        lambda data: changed(signed(data, pkcs7.PKCS7Options.NoCerts)),
        lambda data: signed(changed(signed(data))),
        lambda data: changed(signed(zipped(zipfile.ZIP_STORED, **{"a.xml": data}))).replace(
            *(zlib.crc32(each).to_bytes(4, "little") for each in (data, changed(data)))
        ),
        with_new_digest,
    ],
    ids=["plain", "no attributes", "no certificate", "inner", "archive", "new digest"],
)
def test_content_that_does_not_match_its_signature_is_an_error_unless_lowered(run, alter):
    Path("in").mkdir()
    Path("in/offers.ack.xml.p7m").write_bytes(alter(edited(ACK)))
    result = run("read", "in")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "error altered-content" in result.stderr
    # What someone has unpacked from it does not hide the error.
    Path("in/copy.xml").write_bytes(changed(edited(ACK)))
    for command in ("validate", "read", "reconcile", "position"):
        result = run(command, "in")
        assert (result.exit_code, "error altered-content" in result.output) == (1, True)
    Path("in/copy.xml").unlink()
    Path("xmltools.toml").write_text('[rules]\naltered-content = "warning"')
    result = run("read", "in")
    assert (result.exit_code, "700109" in result.stdout) == (0, True)
    assert "warning altered-content" in result.stderr


def test_a_signature_without_its_certificate_is_said_to_be_unchecked(run):
    Path("a.p7m").write_bytes(signed(edited(ACK), pkcs7.PKCS7Options.NoCerts))
    assert run("read", "a.p7m").stderr.startswith("warning: the signature of a.p7m was not checked")


@pytest.fixture(scope="module")
def openssl(tmp_path_factory):
    """Runs `openssl cms` on some content, with an RSA certificate in me.pem."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("openssl")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=me -keyout me.pem -out me.pem"
    subprocess.run(request.split(), cwd=folder, capture_output=True, check=True)

    def cms(options, content):
        command = ["openssl", "cms", "-binary", *options.split()]
        done = subprocess.run(command, input=content, cwd=folder, capture_output=True, check=True)
        return done.stdout

    return cms


@pytest.mark.parametrize(
    "options",
    ["-stream", "-noattr", "-keyid", "-md sha1", "-md sha512", "-keyopt rsa_padding_mode:pss"],
)
def test_what_openssl_signs_is_intact_until_it_is_changed(openssl, caplog, options):
    content = edited(ACK) + b"<!--" + b"x" * 20_000 + b"-->"
    data = openssl(f"-sign -nodetach -outform DER -signer me.pem {options}", content)
    assert xmltools.read(data) == xmltools.read(SAMPLES / ACK)
    assert "matches its signature" in caplog.text
    assert [each.rule for each in xmltools.validate(changed(data))] == ["altered-content"]


@pytest.mark.parametrize("options", ["", "-stream", "-crlfeol -subject Answer"])
def test_a_signed_file_in_smime_is_read(openssl, options):
    data = openssl(f"-sign -nodetach -signer me.pem {options}", edited(ACK))
    assert xmltools.read(data) == xmltools.read(SAMPLES / ACK)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-encrypt -outform DER me.pem", "is an encrypted file"),
        ("-encrypt -aes-256-gcm -outform PEM me.pem", "is an encrypted file"),
        ("-encrypt me.pem", "is an encrypted file"),
        ("-sign -signer me.pem", "is an e-mail (S/MIME) of several parts"),
        ("-data_create -outform DER", "is a PKCS#7 file that is not signed"),
    ],
)
def test_another_sort_of_envelope_is_named(openssl, options, words):
    (finding,) = xmltools.validate(openssl(options, edited(ACK)))
    assert (finding.is_error, words in finding.message) == (True, True)


def test_a_time_stamped_file_in_a_folder_is_named(run):
    content_type = bytes.fromhex("060b2a864886f70d010910011f")
    Path("ack.xml.p7m.tsd").write_bytes(b"\x30\x11" + content_type + b"\xa0\x02\x30\x00")
    result = run("validate", ".")
    assert (result.exit_code, "is a time-stamped file" in result.stdout) == (1, True)


def test_a_signed_file_goes_by_what_it_holds(run):
    Path("day.p7m").write_bytes(signed(zipped(**{"a.xml": edited(ACK)})))
    Path("contract.p7m").write_bytes(signed(b"%PDF"))
    Path("a.xml.p7s").write_bytes(signed(b"<a/>", pkcs7.PKCS7Options.DetachedSignature))
    assert {row["file"] for row in xmltools.rows(".")} == {"day.p7m/a.xml"}
    assert "2 files skipped" in run("validate", ".").stderr


def test_the_shared_p7m_is_an_acknowledgement(run, shared):
    result = run("read", shared / "cases/files/ack.xml.p7m", "--format", "csv")
    assert (result.exit_code, "was not checked" in result.stderr) == (0, True)
    assert ",accepted," in result.stdout


@pytest.mark.parametrize(
    ("name", "data", "finding"),
    [
        ("a.p7m", signed(b"<a/>")[:50], "not-xml: is a signed file that is damaged or truncated"),
        ("a.p7m", signed(b"<a/>", pkcs7.PKCS7Options.DetachedSignature), "holds only a signature"),
        ("a.zip", zipped(**{"a.pdf": b"%PDF"}), "empty-file: is an archive that holds no .xml"),
        ("a.zip", zipped(**{"a.xml": b"<a/>"})[:40], "not-xml"),
    ],
    ids=["cut", "detached", "no xml", "cut archive"],
)
def test_a_container_without_a_document_says_why(run, name, data, finding):
    Path(name).write_bytes(data)
    result = run("validate", name)
    assert (result.exit_code, finding in result.stdout) == (1, True), result.output


def test_an_archive_is_read_as_a_folder_is(run):
    members = {
        "day/offers.xml": edited(OFFERS),
        "day/offers.ack.xml.p7m": signed(edited(ACK)),
        "__MACOSX/day/._offers.xml": b"\0\5",
        "notes.txt": b"",
    }
    Path("day.zip").write_bytes(zipped(**members))
    result = run("validate", "day.zip")
    assert result.stderr.splitlines() == [
        "note: 1 file skipped, such as day.zip/notes.txt; only .xml, .xsig, .zip or .p7m is read",
        UNCHECKED.format("day.zip/day/offers.ack.xml.p7m"),
        "2 files checked: 0 errors, 0 warnings",
    ]
    assert {row["file"] for row in xmltools.rows("day.zip", "lts-offer")} == {
        "day.zip/day/offers.xml"
    }
    assert xmltools.reconcile("day.zip").rejected == 1
    standing = run("position", "day.zip", "--kind", "lts-standing", "--at", "2027-04-02T16:00")
    assert "700101" in standing.stdout
    with pytest.raises(xmltools.UsageError, match="the archive holds 2 files"):
        xmltools.read("day.zip")


def test_other_things_in_a_folder_are_passed_over_though_packed_or_signed(run):
    Path("in").mkdir()
    Path("in/contract.pdf.p7m").write_bytes(signed(b"%PDF"))
    Path("in/papers.zip").write_bytes(zipped(**{"a.pdf": b"%PDF", "b.PDF.p7m": b"", "c.txt": b""}))
    assert run("validate", "in").exit_code == 2
    Path("in/ack.xml").write_bytes(edited(ACK))
    assert run("validate", "in").stderr.splitlines() == [
        f"note: 4 files skipped, such as {Path('in/papers.zip')}/c.txt; "
        "only .xml, .xsig, .zip or .p7m is read",
        "1 file checked: 0 errors, 0 warnings",
    ]
    assert "is a PDF" in run("validate", "in/contract.pdf.p7m").stdout


def test_what_lies_both_packed_and_unpacked_is_read_once(run):
    Path("in").mkdir()
    Path("in/offers.xml").write_bytes(edited(OFFERS))
    alone = run("read", "in").stdout
    Path("in/day.zip").write_bytes(zipped(**{"offers.xml": edited(OFFERS)}))
    Path("in/offers.xml.p7m").write_bytes(signed(edited(OFFERS)))
    result = run("read", "in")
    assert result.stdout == alone
    for copy in ("in/day.zip/offers.xml", "in/offers.xml.p7m"):
        assert f"note: {copy} repeats in/offers.xml, and counts once" in result.stderr


def test_archives_and_envelopes_may_hold_each_other(run):
    Path("in").mkdir()
    Path("in/all.zip.p7m").write_bytes(
        signed(zipped(**{"day.zip": zipped(**{"a.xml": edited(ACK)})}))
    )
    assert {row["file"] for row in xmltools.rows("in")} == {
        str(Path("in/all.zip.p7m")) + "/day.zip/a.xml"
    }


@pytest.mark.parametrize("is_nested", [False, True])
def test_an_archive_that_unpacks_past_the_limit_is_refused(run, is_nested):
    half = zipped(**{"a.xml": b" " * 600_000})
    Path("a.zip").write_bytes(
        zipped(**{"a.zip": half, "b.zip": half}) if is_nested else zipped(**{"a.xml": b" " * 2**21})
    )
    Path("xmltools.toml").write_text("[sizes]\nfile_mb = 1")
    for command in ("validate", "read", "reconcile", "position"):
        assert "too-large: unpacks to more than 1 MB" in run(command, "a.zip").output


@pytest.mark.parametrize("name", ["a.zip", "a.xml.p7m"])
def test_damaged_containers_give_only_our_own_findings(tmp_path, name):
    whole = zipped(**{"a.xml": edited(ACK)}) if name == "a.zip" else signed(edited(ACK))
    chance, rules = random.Random(name), set()
    for _ in range(400):
        data = bytearray(whole[: chance.choice([len(whole), chance.randrange(len(whole))])])
        for _ in range(chance.randrange(4) if data else 0):
            # The structure stands at the two ends.
            data[chance.randrange(-90, 70) % len(data)] = chance.choice([0, 0x80, 0xFF, 0x24, 7])
        (tmp_path / name).write_bytes(data)
        rules |= {finding.rule for finding in xmltools.validate(tmp_path / name)}
    assert "not-xml" in rules


def test_a_run_that_read_nothing_writes_nothing(run):
    Path("in").mkdir()
    Path("in/other.xml").write_text("<other/>")
    result = run("read", "in", "-o", "all.xlsx")
    assert (result.exit_code, Path("all.xlsx").exists()) == (1, False)
    assert "nothing-read" in result.stderr


def test_a_compressed_message_in_a_folder_is_an_error_unless_lowered(run):
    Path("offers.xml").write_bytes(edited(OFFERS))
    Path("offers.ack.xml.gz").write_bytes(gzip.compress(edited(ACK)))
    result = run("read", ".")
    assert (result.exit_code, "error compressed-file" in result.stderr) == (1, True)
    Path("xmltools.toml").write_text('[rules]\ncompressed-file = "warning"')
    result = run("read", ".")
    assert (result.exit_code, "warning compressed-file" in result.stderr) == (0, True)


@pytest.mark.skipif(os.name == "nt", reason="a link needs a privilege")
def test_a_link_to_a_folder_that_is_gone_is_an_error(run):
    Path("offers.xml").write_bytes(edited(OFFERS))
    Path("june").symlink_to("not-mounted")
    result = run("read", ".")
    assert (result.exit_code, "june: error unreadable-file" in result.stderr) == (1, True)
