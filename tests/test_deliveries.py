"""Archives and signed envelopes are read as the files inside them."""

import base64
import io
import random
import shutil
import subprocess
import zipfile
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
UNCHECKED = "note: the signature of ack.xml.p7m was not checked\n"


def signed(data, *options, encoding=serialization.Encoding.DER):
    builder = pkcs7.PKCS7SignatureBuilder().set_data(data)
    builder = builder.add_signer(CERTIFICATE, KEY, hashes.SHA256())
    return builder.sign(encoding, [pkcs7.PKCS7Options.Binary, *options])


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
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
        lambda data: data,
    ],
    ids=["binary", "base64", "lines", "pem", "twice", "only named so"],
)
def test_a_p7m_gives_its_content_and_a_note(run, wrap):
    Path("ack.xml.p7m").write_bytes(data := wrap(edited(ACK)))
    result = run("read", "ack.xml.p7m")
    assert (result.stdout, result.stderr) == (run("read", SAMPLES / ACK).stdout, UNCHECKED)
    assert run("validate", "--strict", "ack.xml.p7m").exit_code == 0
    assert run("read", "-", input=data).stdout == result.stdout
    assert xmltools.read("ack.xml.p7m") == xmltools.read(data) == xmltools.read(SAMPLES / ACK)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_a_p7m_that_was_signed_as_a_stream_is_joined(run):
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    pem = serialization.Encoding.PEM
    Path("me.pem").write_bytes(CERTIFICATE.public_bytes(pem) + KEY.private_bytes(pem, *plain))
    content = edited(ACK) + b"<!--" + b"x" * 20_000 + b"-->"
    command = "openssl cms -sign -stream -binary -nodetach -outform DER -signer me.pem"
    data = subprocess.run(command.split(), input=content, capture_output=True, check=True).stdout
    assert content not in data
    assert xmltools.read(data) == xmltools.read(SAMPLES / ACK)


def test_the_shared_p7m_is_an_acknowledgement(run, shared):
    result = run("read", shared / "cases/files/ack.xml.p7m", "--format", "csv")
    assert (result.exit_code, "was not checked" in result.stderr) == (0, True)
    assert ",accepted," in result.stdout


@pytest.mark.parametrize(
    ("name", "data", "finding"),
    [
        ("a.p7m", signed(b"<a/>")[:50], "not-xml: is a signed file that is damaged or cut short"),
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
        "note: 1 file passed over, such as day.zip/notes.txt; "
        "only .xml, .xsig, .zip or .p7m is read",
        "note: the signature of day.zip/day/offers.ack.xml.p7m was not checked",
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
        f"note: 4 files passed over, such as {Path('in/papers.zip')}/c.txt; "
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
    assert "note: 2 files in .zip or .p7m left out as a copy" in result.stderr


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
