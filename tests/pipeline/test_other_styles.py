"""Schemas that share no file, type or style with ours."""

import re
from decimal import Decimal
from pathlib import Path

import pytest
import xmlschema

import xmltools
from tests.gme.specimens import ACK, AT, SAMPLES, edited, offer, request
from tests.pipeline.test_dialects import refusal, written
from xmltools.gme import lts

SCHEMAS = SAMPLES / "other-schemas"
OPTIONS = {"operator": "OE00001", "at": AT}
TRADER = {"TraderCode": "T1"}
TRADER_CODE = '<element name="TraderCode" type="l:tyCode"/>'


@pytest.fixture
def schemas(tmp_path):
    """The sample schemas, with each `old, new` replaced."""

    def write(*edits):
        for source in SCHEMAS.rglob("*.xsd"):
            text = source.read_text("utf-8")
            for old, new in zip(edits[::2], edits[1::2], strict=True):
                text = text.replace(old, new)
            (tmp_path / source.name).write_text(text, "utf-8")
        return tmp_path

    return write


def said(folder):
    return [f"{r.conclusion}: {r.text}" for r in xmltools.doctor(xsd=folder).differences["lts"]]


def test_the_main_job_runs_from_a_sheet_to_a_position(run):
    Path("xmltools.toml").write_text(f'xsd = "{SCHEMAS.as_posix()}"\noperator = "OE00001"')
    assert run("doctor").exit_code == 0
    build = "build", "lts-offer", SAMPLES / "day/offers.csv", "--at", "2027-04-02T15:30"
    assert run(*build, "--set", "TraderCode=T1", "-o", "gme/upload/offers.xml").exit_code == 0
    build = "build", "lts-program", SAMPLES / "day/program.csv", "--at", "2027-04-02T15:30"
    assert run(*build, "-o", "gme/upload/program.xml").exit_code == 0
    assert run("validate", "gme/upload", "--strict").exit_code == 0
    assert (
        run("sandbox", "gme", "--dir", "gme", "--once", "--at", "2027-04-02T15:31").exit_code == 0
    )
    judge = xmlschema.XMLSchema(SCHEMAS / "LTS/LTSMessage.xsd")
    paths = list(Path("gme").glob("*load/*.xml"))
    assert len(paths) == 4
    assert all(map(judge.is_valid, paths))
    text = "".join(path.read_text("latin-1") for path in paths)
    for part in ("<Purpose>B<", '<Interval Type="FH">', "<Qty>12.5<", "<Price>98,4<", 'RefID="7'):
        assert part in text

    def table(*command):
        result = run(*command, "--format", "csv")
        assert result.exit_code == 0, result.output
        header, *lines = (line.split(",") for line in result.stdout.splitlines())
        return [dict(zip(header, line, strict=True)) for line in lines]

    rows = table("reconcile", "gme", "--kind", "lts-offer")
    assert [(r["side"], r["quantity"], r["outcome"], r["TraderCode"]) for r in rows] == [
        ("sell", "12.5", "accepted", "T1"),
        ("sell", "10", "accepted", "T1"),
        ("buy", "4", "accepted", "T1"),
    ]
    result = run("position", "gme", "--at", "2027-04-02T16:00")
    assert result.exit_code == 0
    for row in rows:
        cells = (row[name] for name in ("offer_id", "interval", "side", "quantity", "price"))
        assert re.search(" .*".join(cells), result.stdout)


def test_unions_restrictions_and_repeated_choices_are_understood():
    found = said(SCHEMAS)
    assert {
        "followed: Offer/Purpose has B for buy",
        "followed: Interval/@type is called Type",
        "followed: Offers/Offers may appear 100 times",
        "followed: Message/@SchemaVersion is new, and is always written as 2.1",
    } <= set(found)
    assert all(each.startswith("followed") for each in found)
    assert sum("Offer/UnitId is called" in s or "Offers/UnitId is" in s for s in found) == 1


def test_a_repeated_choice_keeps_the_order_of_a_baskets_entries(schemas):
    first = '<element name="Offers" type="l:Offer"/>'
    second = '<element name="OffersManagement" type="l:Mgmt"/>'
    change = lts.OfferManagement(offer_id=7, operation="revoke")
    basket = lts.OffersBasket(offers=[offer(extra=TRADER)], changes=[change])
    text = written(request(basket), xsd=schemas(second, "", first, second + first))
    assert text.index("<TraderCode>") < text.index("<OffersManagement>")


def test_a_substitution_group_is_a_choice(schemas):
    folder = schemas(
        '<element ref="l:Offer"/>',
        '<element ref="l:Body"/>',
        '<element name="Offer" type="l:Offer"/>',
        '<element name="Body" abstract="true"/>'
        '<element name="Offer" type="l:Offer" substitutionGroup="l:Body"/>',
    )
    assert "<Purpose>B<" in written(request(offer(side="buy", extra=TRADER)), xsd=folder)


def test_a_number_that_may_be_empty_gets_its_mark(schemas):
    either = (
        '<element name="Price" minOccurs="0"><simpleType><union memberTypes="decimal"><simpleType>'
        '<restriction base="string"><length value="0"/></restriction>'
        "</simpleType></union></simpleType></element>"
    )
    folder = schemas(
        '<element name="Price" type="l:tyPrice" minOccurs="0" nillable="true"/>', either
    )
    assert "<Price>98.4<" in written(request(offer(extra=TRADER)), xsd=folder)


def test_an_element_of_an_optional_group_is_not_required(schemas):
    group = f'<group name="G"><sequence>{TRADER_CODE}</sequence></group></schema>'
    folder = schemas(TRADER_CODE, '<group ref="l:G" minOccurs="0"/>', "</schema>", group)
    assert xmltools.build("lts-offer", SAMPLES / "day/offers.csv", **OPTIONS, xsd=folder).documents


def test_a_required_fixed_value_is_written_without_being_given(schemas):
    folder = schemas(TRADER_CODE, '<element name="Market" type="string" fixed="MI"/>')
    text = written(request(offer()), xsd=folder)
    assert "</Qty>\n      <Market>MI</Market>" in text
    assert 'SchemaVersion="2.1"' in text


def test_every_required_column_that_is_missing_is_named(schemas):
    folder = schemas(TRADER_CODE, f'{TRADER_CODE}<element name="Desk" type="string"/>')
    with pytest.raises(xmltools.InvalidMessage, match=r"(?s)column TraderCode.*column Desk"):
        xmltools.build("lts-offer", SAMPLES / "day/offers.csv", **OPTIONS, xsd=folder)


@pytest.mark.parametrize(("base", "text"), [("l:tyPrice", "1250,125"), ("decimal", "1250.125")])
def test_an_extra_number_is_read_by_the_marks_of_its_sheet(run, schemas, base, text):
    folder = schemas('"StopPrice" type="l:tyPrice"', f'"StopPrice" type="{base}"')
    Path("a.csv").write_text(
        "flow_date;zone;hour;side;quantity;price;TraderCode;StopPrice\n"
        "2027-04-03;NORD;1;sell;1,5;90;007;1.250,125\n"
        "2027-04-03;NORD;2;sell;1,5;90;007;1.500\n"
        "2027-04-03;NORD;3;sell;1,5;90;007;1,125\n"
    )
    build = "build", "lts-offer", "--operator", "OE1", "--at", "2027-04-02T15:30", "--xsd", folder
    assert run(*build, "a.csv", "-o", "a.xml").exit_code == 0
    data = Path("a.xml").read_bytes()
    assert re.findall("<StopPrice>(.*)<", data.decode())[:2] == [text, "1500"]
    rows = xmltools.rows(xmltools.read(data, xsd=folder))
    assert [(row["TraderCode"], row["StopPrice"]) for row in rows] == [
        ("007", Decimal(number)) for number in ("1250.125", "1500", "1.125")
    ]
    assert run("read", "a.xml", "--xsd", folder, "--locale", "it", "-o", "b.csv").exit_code == 0
    assert run(*build, "b.csv", "-o", "b.xml").exit_code == 0
    assert Path("b.xml").read_bytes() == data


def test_a_group_mark_in_an_extra_number_is_no_decimal_mark():
    data = xmltools.to_xml(request(offer(extra=TRADER | {"StopPrice": "7"})), xsd=SCHEMAS)
    message = xmltools.read(data.replace(b">7<", b">1.250<"), xsd=SCHEMAS)
    assert message.transactions[0].extra["StopPrice"] == "1250"


def test_a_version_is_no_number(schemas):
    version = (
        '<element name="TraderCode"><simpleType><restriction base="string">'
        r'<pattern value="\d+\.\d+"/></restriction></simpleType></element>'
    )
    options = {"values": {"TraderCode": "2.10"}, "xsd": schemas(TRADER_CODE, version), **OPTIONS}
    (data,) = xmltools.build("lts-offer", SAMPLES / "day/offers.csv", **options).documents
    assert b"<TraderCode>2.10<" in data


@pytest.mark.parametrize("stamp", ["", ' ProcessedAt="noon"'])
def test_a_reply_is_read_whatever_is_wrong_with_an_extra(schemas, stamp):
    stamped = '"ProcessedAt" type="dateTime"'
    folder = schemas(stamped, f'{stamped} use="required"')
    data = edited(ACK).replace(b" XmlOrder", f"{stamp} XmlOrder".encode())
    found = xmltools.validate(data, xsd=folder)
    assert any("ProcessedAt" in each.message for each in found)
    assert not any(each.is_error or "--set" in each.message for each in found)


def test_an_element_of_another_namespace_cannot_be_met(schemas):
    unit = '<element name="UnitID" type="l:tyCode" minOccurs="0"/>'
    folder = schemas(
        *(unit, '<element xmlns:o="urn:other" ref="o:UnitID" minOccurs="0"/>'),
        *("<include ", '<import namespace="urn:other" schemaLocation="other.xsd"/><include '),
    )
    (folder / "other.xsd").write_text(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:other">'
        '<element name="UnitID" type="string"/><simpleType name="tyQty"><list itemType="date"/>'
        "</simpleType></schema>"
    )
    assert said(folder)[-1].startswith("cannot be met: Offer/UnitId is in another namespace")
    assert "UnitID" in refusal(request(offer(unit="UP_1", extra=TRADER)), xsd=folder)
    assert "<Qty>2.5<" in written(request(offer(extra=TRADER)), xsd=folder)
