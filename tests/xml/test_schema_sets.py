"""Sets of schemas that libxml2 compiles, however their files are linked."""

import os
import re
import shutil
import socket
import subprocess
from decimal import Decimal

import pytest
from lxml import etree

import xmltools
from tests.gme.specimens import OFFERS, SAMPLES, edited, edited_schemas, findings, offer, request
from xmltools.xml.diagnosis import diagnose
from xmltools.xml.document import Document
from xmltools.xml.schema import load_schema

XSD = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'
LTS = 'xmlns="urn:XML-LTS" targetNamespace="urn:XML-LTS" elementFormDefault="qualified"'
INCLUDE = '<xs:include schemaLocation="values.xsd"/>'
REDEFINITIONS = """
<xs:simpleType name="Name8">
  <xs:restriction base="Name8"><xs:maxLength value="4"/></xs:restriction>
</xs:simpleType>
<xs:complexType name="Offer"><xs:complexContent><xs:extension base="Offer">
  <xs:sequence><xs:element name="Desk" type="xs:string" minOccurs="0"/></xs:sequence>
</xs:extension></xs:complexContent></xs:complexType>
"""


def replace_in(folder, old, new, names="*.xsd"):
    paths = [path for path in folder.glob(names) if old in path.read_text("utf-8")]
    assert paths
    for path in paths:
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def moved(name, location):
    def move(folder):
        # The name is UTF-8 on disk, also in an ASCII locale.
        target = folder / os.fsdecode(name.encode())
        target.parent.mkdir(exist_ok=True)
        (folder / "values.xsd").rename(target)
        replace_in(folder, '"values.xsd"', f'"{location}"')

    return move


def importing(location, namespace="urn:unused"):
    link = f'<xs:import namespace="{namespace}" schemaLocation="{location}"/>'
    return lambda folder: replace_in(folder, INCLUDE, link + INCLUDE)


def chameleon_types(folder):
    replace_in(folder, 'xmlns="urn:XML-LTS"', "", "values.xsd")
    replace_in(folder, 'targetNamespace="urn:XML-LTS"', "", "values.xsd")


def chameleon_root(folder):
    replace_in(folder, 'xmlns="urn:XML-LTS"', "")
    replace_in(folder, 'targetNamespace="urn:XML-LTS"', "")
    include = '<xs:include schemaLocation="message.xsd"/>'
    (folder / "entry.xsd").write_text(f"<xs:schema {XSD} {LTS}>{include}</xs:schema>")


def including_each_other(folder):
    replace_in(folder, INCLUDE, f'{INCLUDE}<xs:include schemaLocation="message.xsd"/>', "req*")


WAYS = {
    "an import that is absent": importing("absent.xsd"),
    "a space": moved("Simple Types.xsd", "Simple%20Types.xsd"),
    "a space in the folder": moved("común tipos/v.xsd", "com%C3%BAn%20tipos/v.xsd"),
    "an escape in the name": moved("Simple%20Types.xsd", "Simple%20Types.xsd"),
    "another suffix": moved("values.inc", "values.inc"),
    "a folder beside": moved("../common/values.xsd", "../common/values.xsd"),
    "chameleon types": chameleon_types,
    "a chameleon root": chameleon_root,
    "a circle": including_each_other,
}


@pytest.fixture
def folder(tmp_path):
    """Our schemas, with one name changed to show that these are followed."""
    return edited_schemas(tmp_path, "lts/requests.xsd", '"UnitId"', '"UnitID"')


def assert_followed(folder):
    message = request(offer(unit="UP_1"))
    data = xmltools.to_xml(message, xsd=folder)
    assert b"<UnitID>UP_1<" in data
    assert xmltools.read(data, xsd=folder) == message
    (finding,) = xmltools.validate(data.replace(b"UP_1", b"U" * 17), xsd=folder)
    assert finding.message.endswith("at most 16 characters")
    (remark,) = xmltools.doctor(xsd=folder).differences["lts"]
    assert remark.text == "Offer/UnitId is called UnitID"
    return data


@pytest.mark.parametrize("way", WAYS)
def test_a_set_is_followed_however_it_is_linked(folder, way):
    WAYS[way](folder)
    assert_followed(folder)


@pytest.mark.skipif(
    not shutil.which("xmllint") and not os.environ.get("CI_FULL"), reason="xmllint is not installed"
)
@pytest.mark.parametrize("way", WAYS)
def test_xmllint_accepts_what_is_written_for_such_a_set(folder, way):
    WAYS[way](folder)
    entry = folder / ("entry.xsd" if way == "a chameleon root" else "message.xsd")
    command = ["xmllint", "--nonet", "--noout", "--schema", entry, "-"]
    data = xmltools.to_xml(request(offer(unit="UP_1")), xsd=folder)
    assert subprocess.run(command, input=data, capture_output=True).returncode == 0


@pytest.fixture
def address():
    """That of a server which nobody may call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


# xmlschema has its own address for the second.
@pytest.mark.parametrize("namespace", ["urn:unused", "http://www.w3.org/2000/09/xmldsig#"])
def test_a_remote_import_that_is_not_used_is_not_fetched(folder, address, namespace):
    importing(f"{address}/other.xsd", namespace)(folder)
    assert_followed(folder)


def test_a_remote_import_that_is_used_needs_a_copy(folder, address):
    importing(f"{address}/other.xsd", "urn:other")(folder)
    replace_in(folder, '"UnitID" type="Name16"', '"UnitID" xmlns:o="urn:other" type="o:T"')
    with pytest.raises(
        xmltools.UsageError, match=r"other.xsd, which is not in the folder; nothing"
    ):
        xmltools.validate(SAMPLES / OFFERS, xsd=folder)
    copy = shutil.copytree(folder, folder.with_name("with a copy"))
    (copy / "other.xsd").write_text(
        f'<xs:schema {XSD} targetNamespace="urn:other"><xs:simpleType name="T">'
        '<xs:restriction base="xs:string"/></xs:simpleType></xs:schema>'
    )
    assert b"<UnitID>" in xmltools.to_xml(request(offer(unit="UP_1")), xsd=copy)


def test_a_remote_include_and_a_remote_dtd_are_not_fetched(folder, address):
    replace_in(folder, "<xs:schema ", f'<!DOCTYPE schema SYSTEM "{address}/a.dtd"><xs:schema ')
    assert_followed(folder)
    copy = shutil.copytree(folder, folder.with_name("copy"))
    replace_in(copy, '"values.xsd"', f'"{address}/types.xsd"')
    with pytest.raises(xmltools.UsageError, match=r"types.xsd, which is not in the folder"):
        xmltools.validate(SAMPLES / OFFERS, xsd=copy)


def redefine(folder, name):
    # libxml2 redefines only what the file itself declares.
    base = etree.parse(folder / "message.xsd").getroot()
    for part in ("requests.xsd", "replies.xsd", "values.xsd"):
        base.extend(etree.parse(folder / part).getroot())
    etree.strip_elements(base, "{*}include")
    folder = folder.with_name("redefined")
    folder.mkdir(exist_ok=True)
    (folder / "base.xsd").write_bytes(etree.tostring(base))
    redefinition = f'<xs:redefine schemaLocation="base.xsd">{REDEFINITIONS}</xs:redefine>'
    (folder / name).write_text(f"<xs:schema {XSD} {LTS}>{redefinition}</xs:schema>")
    return folder


def test_a_redefinition_is_in_force(tmp_path):
    folder = redefine(edited_schemas(tmp_path, "lts/requests.xsd"), "v2.xsd")
    message = request(offer(extra={"Desk": "A"}))
    data = xmltools.to_xml(message, xsd=folder)
    assert re.search(rb"</Price>\s*<Desk>A</Desk>", data)
    assert xmltools.read(data, xsd=folder) == message
    (finding,) = findings(data.replace(b">NORD<", b">NORD1<"), xsd=folder)
    assert finding.endswith("at most 4 characters")


def test_two_redefinitions_are_not_chosen_between(folder):
    redefine(folder, "v2.xsd")
    folder = redefine(folder, "v3.xsd")
    with pytest.raises(xmltools.UsageError, match=r"v2.xsd and .*v3.xsd each declare <Message>"):
        xmltools.validate(SAMPLES / OFFERS, xsd=folder)


def test_a_pattern_that_only_libxml2_takes_is_followed(tmp_path):
    pattern = r'<xs:pattern value="[0-9-\.]+"/>'
    own_type = f'<xs:simpleType name="T"><xs:restriction base="xs:decimal">{pattern}'
    edits = "</xs:schema>", f"{own_type}</xs:restriction></xs:simpleType></xs:schema>"
    folder = edited_schemas(
        tmp_path, "lts/requests.xsd", '"Price" type="Price"', '"Price" type="T"', *edits
    )
    assert b"<Price>98<" in xmltools.to_xml(request(offer(price=Decimal(98))), xsd=folder)
    assert "in the form set at requests.xsd:" in findings(edited(OFFERS), xsd=folder)[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "fault"),
    [
        ("facturae/Facturae-3.2.2-valid.xml", b">EUR<", b">EURO<", 'is "EURO"; expected '),
        ("remit/EXAMPLE.0305.xml", b"Indicator>B<", b"Indicator>X<", "expected B, S or C"),
    ],
)
def test_other_peoples_schemas_load_and_explain(shared, name, old, new, fault):
    path = shared / "outside" / name

    def faults(data):
        document = Document(data, name)
        schema = load_schema(path.parent, document.root_tag())
        is_valid = document.parse(schema.validator)
        found = [each.message for each in diagnose(document.root, schema, set(), 100)]
        assert is_valid == (not found)
        return found

    assert faults(path.read_bytes()) == []
    (found,) = faults(path.read_bytes().replace(old, new, 1))
    assert fault in found
