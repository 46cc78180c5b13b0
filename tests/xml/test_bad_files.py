"""Files that are no message, and spellings of a message that change nothing."""

import codecs
import gzip
import json
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import OFFERS, SAMPLES, edited, findings

GOOD = edited(OFFERS)
TEXT = GOOD.decode("latin-1")
AS_UTF8, AS_UTF16 = (TEXT.replace("iso-8859-1", name) for name in ("UTF-8", "UTF-16"))
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


def with_doctype(subset, text=TEXT):
    return text.replace("<Message", f"<!DOCTYPE Message {subset}>\n<Message").replace("NORD", "&x;")


# The bytes, and the line, rule and some words of the one finding.
BAD = {
    "empty": (b"", None, "empty-file", "is empty"),
    "blank": (codecs.BOM_UTF8 + b" \r\n", None, "empty-file", "is empty"),
    "cut-in-a-tag": (GOOD[: GOOD.index(b"Qty>")], 22, "malformed-xml", "it was truncated"),
    "cut-after-a-tag": (GOOD[: GOOD.index(b"12,5")], 22, "malformed-xml", "it was truncated"),
    "declaration-alone": (GOOD.partition(b"\n")[0], 1, "malformed-xml", "ends before its first"),
    "two-messages": (GOOD + GOOD.partition(b"\n")[2], 73, "malformed-xml", "holds one message"),
    "wrong-end-tag": (
        edited(OFFERS, "</Qty>", "</Price>"),
        22,
        "malformed-xml",
        "</Price> does not",
    ),
    "ampersand": (edited(OFFERS, "&amp;", "&"), 31, "malformed-xml", "&amp;"),
    "control": (edited(OFFERS, "oltre", "\x07"), 31, "malformed-xml", "control character"),
    "binary": (bytes(range(256)), None, "not-xml", "is a binary file"),
    "zip": (b"PK\x03\x04" + bytes(30), None, "not-xml", "ZIP archive or an Excel workbook"),
    "gzip": (gzip.compress(GOOD, mtime=0), None, "not-xml", "gzip archive"),
    "csv": (b"zone,price\nNORD,1\n", 1, "not-xml", "does not start with <"),
    "html": (b"<html><body>502<br></body></html>", 1, "not-xml", "is an HTML page"),
    "html-doctype": (b"\n<!doctype html>\n<title>503</title>", 2, "not-xml", "is an HTML page"),
    "no-namespace": (
        edited(OFFERS, ' xmlns="urn:XML-LTS"', ""),
        *(2, "wrong-namespace", 'has no namespace; expected xmlns="urn:XML-LTS"'),
    ),
    "wrong-namespace": (
        edited(OFFERS, "XML-LTS", "XML-MGP"),
        *(2, "wrong-namespace", 'has the namespace "urn:XML-MGP"'),
    ),
    "unknown-root": (
        b'<Invoice xmlns="urn:XML-LTS"/>',
        1,
        "unknown-root",
        "<Invoice> is not a mess",
    ),
    "entity": (with_doctype('[<!ENTITY x "NORD">]').encode("latin-1"), 2, "doctype", "DOCTYPE"),
    "entity-in-utf-16": (
        with_doctype('[<!ENTITY x "NORD">]', AS_UTF16).encode("utf-16"),
        *(2, "doctype", "DOCTYPE"),
    ),
    "entity-flood": (
        with_doctype(f'[<!ENTITY e0 "ha">{LAUGHS}<!ENTITY x "&e12;">]').encode("latin-1"),
        *(2, "doctype", "DOCTYPE"),
    ),
    "doctype-after-a-comment": (
        edited(OFFERS, "<Message", "<!-- a -->\n<!DOCTYPE Message><Message"),
        *(3, "doctype", "DOCTYPE"),
    ),
    "utf-8-as-latin-1": (edited(OFFERS, "à", "Ã\xa0"), 5, "garbled-text", '7, "Ã", looks garbled'),
    "latin-1-as-utf-8": (AS_UTF8.encode("latin-1"), 5, "bad-encoding", "bytes that are not UTF-8"),
    "windows-euro": (edited(OFFERS, "à", "\x80"), 5, "bad-value", "other control character"),
    "cut-utf-16": (AS_UTF16.encode("utf-16")[:-1], 72, "bad-encoding", "that are not UTF-16"),
    "utf-8-as-utf-16": (AS_UTF16.encode(), 1, "bad-encoding", '"UTF-16" but is not saved that'),
    "unknown-encoding": (edited(OFFERS, "iso-8859-1", "x-9"), 1, "bad-encoding", 'declares "x-9"'),
    "doctype-in-utf-7": (
        b'<?xml version="1.0" encoding="UTF-7"?>\n<+ACE-DOCTYPE Message><Message/>',
        *(2, "doctype", "DOCTYPE"),
    ),
    "doctype-that-utf-7-hides-in-a-comment": (
        b'<?xml version="1.0" encoding="UTF-7"?><!-- +AC0ALQA+ <!DOCTYPE Message><!-- -->\n'
        b'<Message xmlns="urn:XML-LTS"/>',
        *(2, "doctype", "DOCTYPE"),
    ),
    "broken-doctype": (b"<!doctype Message><Message/>", 1, "doctype", "DOCTYPE"),
    "undeclared-prefix": (b"<g:Message/>", 1, "malformed-xml", "prefix is used without"),
}
HARMLESS = {
    "utf-8": AS_UTF8.encode(),
    "byte-order-mark": AS_UTF8.encode("utf-8-sig"),
    "byte-order-mark-by-notepad": TEXT.encode("utf-8-sig"),
    "utf-32": TEXT.replace("iso-8859-1", "UTF-32").encode("utf-32"),
    "windows-1252": edited(OFFERS, "iso-8859-1", "windows-1252", "&#8364;", "\x80"),
    "utf-16": AS_UTF16.encode("utf-16"),
    "utf-16-big-endian": codecs.BOM_UTF16_BE + AS_UTF16.encode("utf-16-be"),
    "utf-16-by-powershell": TEXT.encode("utf-16"),
    "no-declaration": TEXT.partition("\n")[2].encode(),
    "crlf": GOOD.replace(b"\n", b"\r\n"),
    "one-line": re.sub(rb"\n *", b"", GOOD),
    "comments": edited(OFFERS, "<Message", "<!-- <!DOCTYPE --><Message", "12,5", "1<!-- a -->2,5"),
    "instruction": edited(OFFERS, "<Message", '<?xml-stylesheet href="a"?><Message'),
    "cdata": edited(OFFERS, "98,4", "9<![CDATA[8,]]>&#52;"),
    "prefix": re.sub(rb"<(/?)(?=\w)", rb"<\1g:", GOOD).replace(b"xmlns=", b"xmlns:g="),
    "schema-location": edited(
        OFFERS,
        " MessageType",
        ' xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:schemaLocation="a b" MessageType',
    ),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_gets_one_finding_with_its_name_line_and_cause(tmp_path, name):
    data, line, rule, words = BAD[name]
    (path := tmp_path / "bad.xml").write_bytes(data)
    (finding,) = xmltools.validate(path)
    assert (finding.path, finding.line, finding.rule) == (str(path), line, rule)
    assert finding.is_error
    assert words in finding.message
    assert "{urn:" not in finding.message
    with pytest.raises(xmltools.InvalidMessage) as caught:
        xmltools.read(path)
    assert caught.value.findings == (finding,)


def test_no_bad_file_keeps_the_others_from_being_checked(run):
    for name, (data, *_) in BAD.items():
        Path(f"{name}.xml").write_bytes(data)
    shutil.copy(SAMPLES / "five-faults.xml", "zz.xml")
    result = run("validate", ".", "--format", "json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["files"]) == (1, len(BAD) + 1)
    assert [each["path"] for each in report["findings"]] == [
        *sorted(f"{name}.xml" for name in BAD),
        *["zz.xml"] * 5,
    ]


def test_an_unreadable_file_is_a_finding_and_the_run_goes_on(run, monkeypatch):
    Path("locked.xml").write_bytes(GOOD)
    Path("open.xml").write_bytes(b"")

    # File modes hold back neither an administrator nor Windows.
    def guarded(path, *arguments, **keywords):
        if Path(path).name == "locked.xml":
            raise PermissionError(13, "Permission denied")
        return Path(path).open(*arguments, **keywords)

    monkeypatch.setattr("xmltools.files.sources.open", guarded, raising=False)
    assert run("validate", ".").stdout.splitlines() == [
        "locked.xml: error unreadable-file: cannot be read: permission denied",
        "open.xml: error empty-file: is empty",
    ]


def test_a_file_cut_at_any_byte_is_an_error():
    data = edited("lts/warranty.xml").rstrip()
    for end in range(data.index(b"?>"), len(data)):
        assert [each.rule for each in xmltools.validate(data[:end])] == ["malformed-xml"], end


def test_nothing_that_a_document_points_to_is_fetched(tmp_path):
    (private := tmp_path / "private.txt").write_text("PRIVATE")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a"
        for subset in (f'SYSTEM "{url}"', f'[<!ENTITY x SYSTEM "{private.as_uri()}">]'):
            assert findings(with_doctype(subset).encode("latin-1")) == [
                "2 error doctype: has a DOCTYPE, which no market message has; remove it"
            ]
        assert (
            findings(HARMLESS["schema-location"].replace(b"a b", f"urn:XML-LTS {url}".encode()))
            == []
        )
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_spelling_gives_the_same_message(name):
    assert xmltools.read(HARMLESS[name], strict=True) == xmltools.read(GOOD)


@pytest.mark.parametrize("name", ["byte-order-mark", "utf-16", "crlf", "prefix"])
def test_a_harmless_spelling_keeps_a_fault_on_its_line(name):
    codec = "utf-16-le" if name == "utf-16" else "ascii"
    data = HARMLESS[name].replace("98,4".encode(codec), "98.4".encode(codec))
    assert [(each.line, each.rule) for each in xmltools.validate(data)] == [(23, "bad-value")]


@pytest.mark.parametrize("sample", [OFFERS, "lts/ack-accepted.xml"])
@pytest.mark.parametrize("junk", ["<a/>", "<Header/>", f"<Transaction>{'<a/>' * 50}</Transaction>"])
def test_a_flood_of_faults_is_refused_without_explaining_each(sample, junk):
    data = edited(sample, "</Message>", junk * (400_000 // len(junk)) + "</Message>")
    (finding,) = xmltools.validate(data)
    assert (finding.rule, "so it is probably not a message" in finding.message) == (
        "too-large",
        True,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_running_out_of_memory_is_not_called_malformed(tmp_path):
    (tmp_path / "big.xml").write_bytes(
        edited(OFFERS, "</Message>", "<a/>" * 5_000_000 + "</Message>")
    )
    command = f"ulimit -v 400000; exec {sys.executable} -m xmltools validate big.xml"
    done = subprocess.run(["sh", "-c", command], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: out of memory")


def test_one_large_unknown_part_of_a_reply_is_only_set_aside():
    data = edited("lts/ack-accepted.xml", "</Header>", f"<New>{'<a/>' * 50_000}</New></Header>")
    assert [(f.rule, f.is_error) for f in xmltools.validate(data)] == [("unknown-element", False)]
