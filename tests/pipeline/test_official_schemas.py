"""`--xsd`: a participant's own set of schemas in the place of ours."""

from decimal import Decimal
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import (
    OFFERS,
    OTC,
    SAMPLES,
    edited,
    edited_schemas,
    findings,
    offer,
    request,
    verdicts,
)
from xmltools import Code
from xmltools.gme import lts

WARRANTY = "lts/warranty.xml"
SCHEMA = (
    '<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:XML-LTS" '
    'targetNamespace="urn:XML-LTS" elementFormDefault="qualified">{}</schema>'
)
ENTRY = r"""
<include schemaLocation="Parts\MONEY.xsd"/>
<element name="Message"><complexType>
  <sequence>
    <element name="Header"/>
    <element name="Transaction"><complexType><sequence>
      <element name="AwardWarranty"><complexType><sequence>
        <element name="OperatorCode" type="string"/>
        <element name="TradingDate" type="date"/>
        <element name="FlowDate" type="date" minOccurs="0"/>
        <element name="Amount" type="t:Money"/>
        <element name="Bank" type="string" minOccurs="0"/>
      </sequence></complexType></element>
    </sequence></complexType></element>
  </sequence>
  <anyAttribute processContents="skip"/>
</complexType></element>
"""


def restricted(facets):
    return (
        f'<simpleType name="Money"><restriction base="string">{facets}</restriction></simpleType>'
    )


@pytest.fixture
def official(tmp_path):
    """A set for warranties alone, whose names and links are as loose as Windows allows."""

    def write(facets=""):
        folder = tmp_path / "official"
        (folder / "parts").mkdir(parents=True)
        (folder / "Any name.xsd").write_text(SCHEMA.format(ENTRY))
        (folder / "parts" / "money.xsd").write_text(SCHEMA.format(restricted(facets)))
        return folder

    return write


def test_the_root_element_finds_the_entry_and_the_set_decides(run, official):
    Path("w.xml").write_bytes(edited(WARRANTY, "250000,5", "1,2345"))
    assert "w.xml:18: error bad-value" in run("validate", "w.xml").stdout
    folder = official('<maxLength value="6"/>')
    assert run("validate", "w.xml", "--strict", "--xsd", folder).exit_code == 0
    assert ",1.2345," in run("read", "w.xml", "--format", "csv", "--xsd", folder).stdout
    assert findings(SAMPLES / WARRANTY, xsd=folder) == [
        '18 error value-too-long: <Amount> is "250000,5" (8 characters); '
        "expected text, at most 6 characters"
    ]


def test_a_pattern_is_pointed_to_and_not_printed(official):
    assert findings(SAMPLES / WARRANTY, xsd=official('<pattern value="[0-9]+"/>')) == [
        '18 error bad-value: <Amount> is "250000,5"; expected text, in the form set at money.xsd:1'
    ]


def test_what_is_written_is_held_to_the_set_too(run, official):
    arguments = SAMPLES / "sheets/lts-warranty.csv", "--operator", "OE1", "-o", "w.xml"
    result = run("build", "lts-warranty", *arguments, "--xsd", official('<maxLength value="6"/>'))
    assert "lts-warranty.csv:2: error value-too-long" in result.stderr
    assert (result.exit_code, Path("w.xml").exists()) == (1, False)


def test_what_the_set_allows_and_we_cannot_read_is_never_dropped_in_silence(official):
    folder = official()
    extra = edited(WARRANTY, "</Amount>", "</Amount><Bank>B</Bank>")
    assert xmltools.read(extra, xsd=folder).transactions[0].extra == {"Bank": "B"}
    assert verdicts(edited(WARRANTY, "<Header>", '<Header a="1">'), xsd=folder) == [
        "3 warning unknown-attribute"
    ]
    lacking = edited(WARRANTY, "<FlowDate>2027-04-03</FlowDate>", "")
    assert verdicts(lacking, xsd=folder) == ["14 error missing-element"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.250", "has a point, which may group thousands"),
        ("1.250,5", "has a point, which may group thousands"),
        ("12.5", "has a point, which may group thousands"),
        ("1,250,5", "is not a number"),
        ("1e3", "is not a number"),
        ("", "is not a number"),
    ],
)
def test_an_lts_number_has_one_form_whatever_the_set_allows(official, text, cause):
    assert findings(edited(WARRANTY, "250000,5", text), xsd=official()) == [
        f'18 error bad-value: <Amount>: "{text}" {cause}; '
        "write it with a decimal comma and no grouping"
    ]


def test_a_comma_is_always_the_decimal_mark(official):
    message = xmltools.read(edited(WARRANTY, "250000,5", " 1,250 "), xsd=official())
    assert message.transactions[0].amount == Decimal("1.25")


def test_an_mte_number_has_either_mark_but_only_one(tmp_path):
    folder = edited_schemas(tmp_path, "mte/requests.xsd", '"OfferPrice"', '"xs:string"')
    assert xmltools.read(edited(OTC, "104.25", "104,25"), xsd=folder) == xmltools.read(edited(OTC))
    assert findings(edited(OTC, "104.25", "1.104,25"), xsd=folder) == [
        '15 error bad-value: Price of <ProfiloStandard>: "1.104,25" has several marks; '
        "write it with no grouping"
    ]


def listing(tmp_path, field, *codes):
    """Our schemas, with an enumeration for one field."""
    facets = "".join(f'<xs:enumeration value="{code}"/>' for code in codes)
    listed = (
        f'<xs:simpleType name="Listed"><xs:restriction base="xs:string">{facets}'
        "</xs:restriction></xs:simpleType></xs:schema>"
    )
    edits = f'"{field}" type="Code"', f'"{field}" type="Listed"', "</xs:schema>", listed
    return edited_schemas(tmp_path, "lts/requests.xsd", *edits)


@pytest.mark.parametrize(
    ("name", "edit", "line", "field", "codes"),
    [
        (OFFERS, ("<Purpose>S", "<Purpose>V"), 20, "Purpose", "SPV"),
        ("lts/basket-submit.xml", ("<Purpose>S", "<Purpose>V"), 23, "Purpose", "SV"),
        ("lts/basket-status.xml", ("Hide", "Park"), 19, "Operation", ["Park", "Discover"]),
        ("lts/program.xml", ('"QH"', '"HH"'), 29, "type", ["HH"]),
    ],
)
def test_only_an_enumeration_vouches_for_a_code(tmp_path, name, edit, line, field, codes):
    data = edited(name, *edit)
    assert verdicts(data, xsd=listing(tmp_path / "a", field, *codes)) == []
    other = listing(tmp_path / "b", "Status", "A", "H")
    assert verdicts(data, xsd=other) == [f"{line} error unknown-code"]


def test_a_code_that_is_vouched_for_is_written_and_read_as_it_stands(tmp_path):
    folder = listing(tmp_path, "Purpose", "S", "V")
    message = request(offer(side=Code("V")))
    assert xmltools.read(xmltools.to_xml(message, xsd=folder), xsd=folder) == message
    for side in (Code("X"), lts.Side.BUY):
        with pytest.raises(xmltools.InvalidMessage, match="expected S or V") as caught:
            xmltools.to_xml(request(offer(side=side)), xsd=folder)
        assert len(caught.value.findings) == 1


def test_a_market_that_the_set_lacks_is_a_finding(official):
    assert verdicts(SAMPLES / OTC, xsd=official()) == ["None error no-schema"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("parts/money.xsd", None, "MONEY.xsd, which is not in the folder"),
        ("parts/money.xsd", "<schema", "cannot read the schema"),
        ("parts/money.xsd", SCHEMA.format(""), "is not a usable schema"),
        ("copy.xsd", SCHEMA.format(ENTRY), "each declare <Message>"),
    ],
)
def test_a_broken_set_is_wrong_usage(run, official, name, text, message):
    path = (folder := official()) / name
    path.write_text(text) if text else path.unlink()
    result = run("validate", SAMPLES / WARRANTY, "--xsd", folder)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_long_sheet_is_held_to_the_set_row_by_row_and_as_a_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("xmltools.pipeline.building._SLICE", 2)
    most = 'type="Transaction" maxOccurs="unbounded"', 'type="Transaction" maxOccurs="4"'
    options = {"xsd": edited_schemas(tmp_path, "lts/message.xsd", *most), "operator": "OE00001"}
    rows = [
        {"trading_date": "2099-04-02", "flow_date": "2099-04-03", "amount": n} for n in range(5)
    ]

    def faults(sheet, **more):
        with pytest.raises(xmltools.InvalidMessage) as invalid:
            xmltools.build("lts-warranty", sheet, **options | more)
        return [(finding.line, finding.rule) for finding in invalid.value.findings]

    assert faults(rows) == [(5, "repeated-element")]
    assert faults([*rows[:3], rows[3] | {"amount": -1}], user="U" * 99) == [
        (None, "value-too-long"),
        (4, "bad-value"),
    ]
