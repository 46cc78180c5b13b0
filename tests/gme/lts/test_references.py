"""The MessageCode and the MPNs that we write, and what GME may add to a reply."""

import json
import re
from pathlib import Path

import pytest
import xmlschema

import xmltools
from tests.gme.lts.desk import NOON, reply
from tests.gme.specimens import ROOT, edited_schemas
from xmltools.gme import lts
from xmltools.sandbox.gme import Sandbox

OTHER_SCHEMAS = ROOT / "samples" / "other-schemas"
OTHER = {"xsd": OTHER_SCHEMAS, "values": {"TraderCode": "T1"}}
ROW = {"flow_date": "2027-06-05", "zone": "SUD", "hour": 7, "side": "sell", "price": 90}


def built(*quantities, **options):
    rows = [ROW | {"quantity": each} for each in quantities or (5, 6)]
    return xmltools.build("lts-offer", rows, operator="OE1", **{"at": NOON} | options)


def references(message):
    return message.code, [each.mpn for each in message.transactions]


def test_by_default_none_is_written():
    assert re.search(b"MessageCode|MPN", built().documents[0]) is None


def test_the_setting_writes_a_code_of_32_bits_and_an_mpn_for_each_transaction():
    code, mpns = references(xmltools.read(built(lts={"references": True}).documents[0]))
    assert 0 < int(code) < 2**31
    assert len(set(mpns) - {None}) == 2


def test_they_follow_from_the_content_and_the_time():
    first, same, other_rows, later = (
        references(each.messages[0])
        for each in (
            built(lts={"references": True}),
            built(lts={"references": True}),
            built(5, 7, lts={"references": True}),
            built(lts={"references": True}, at=NOON.replace(second=1)),
        )
    )
    assert first == same
    for code, mpns in (other_rows, later):
        assert code != first[0]
        assert set(mpns).isdisjoint(first[1])


def test_each_part_has_references_of_its_own():
    parts = built(5, 6, 7, max_per_file=1, lts={"references": True}).documents
    codes, mpns = zip(*(references(xmltools.read(part)) for part in parts), strict=True)
    assert len(set(codes)) == len({mpn for (mpn,) in mpns}) == 3


def test_official_schemas_that_allow_them_get_them_unless_the_setting_says_no():
    Path("a.xml").write_bytes(built(**OTHER).documents[0])
    assert b"MessageCode=" in Path("a.xml").read_bytes()
    assert Path("a.xml").read_bytes().count(b"MPN=") == 2
    xmlschema.validate("a.xml", OTHER_SCHEMAS / "LTS" / "LTSMessage.xsd")
    without = built(**OTHER, lts={"references": False}).documents[0]
    assert re.search(b"MessageCode|MPN", without) is None


@pytest.mark.parametrize(
    "edit", [('name="MPN"', 'name="Other"'), ('"MPN" type="xs:string"', '"MPN" type="xs:int"')]
)
def test_only_the_reference_that_the_schema_allows_is_written(tmp_path, edit):
    data = built(xsd=edited_schemas(tmp_path, "lts/message.xsd", *edit)).documents[0]
    assert b"MessageCode=" in data
    assert b"MPN" not in data


def test_a_basket_has_one_mpn_and_its_entries_can_have_none():
    (basket,) = built(basket="none", lts={"references": True}).messages[0].transactions
    assert basket.mpn
    named = basket.offers[0].model_copy(update={"mpn": "A"})
    message = lts.request("OE1", [lts.OffersBasket(offers=[named])], at=NOON)
    with pytest.raises(xmltools.InvalidMessage, match="MPN"):
        xmltools.to_xml(message)


def test_the_sandbox_echoes_them():
    offers = built().messages[0].transactions
    own = offers[0].model_copy(update={"mpn": "mine"})
    request = lts.request("OE1", [own, offers[1]], at=NOON, references=True)
    with Sandbox("gme", at=NOON, watch=False) as sandbox:
        answer = xmltools.read(sandbox.submit(request).answers[0])
    assert answer.request_code == request.code is not None
    assert [each.mpn for each in answer.transactions] == ["mine", request.transactions[1].mpn]


def test_the_further_attributes_of_a_reply_are_read_without_a_warning():
    reply("ack.xml", 1, "Offer", 1001)
    more = (
        '<Transaction MPN="M1" ResponseTransactionStatus="Accepted" ReferenceTransactionCode="7" '
        'ResponseProcessingTime="2027-06-04T12:01:00Z" ResponseReferenceTransactionCode="8">'
    )
    Path("ack.xml").write_text(Path("ack.xml").read_text().replace("<Transaction>", more))
    assert not xmltools.validate("ack.xml")
    (row,) = xmltools.rows("ack.xml")
    assert (row["mpn"], row["offer_id"]) == ("M1", 1001)


def test_json_that_has_an_mpn_among_its_extra_values_opens_whole():
    stored = json.loads(xmltools.to_json(built(5, **OTHER, lts={"references": False}).messages[0]))
    del stored["transactions"][0]["mpn"]
    stored["transactions"][0]["extra"]["MPN"] = "mine"
    message = xmltools.from_json(json.dumps(stored, default=str))
    assert b'<Transaction MPN="mine">' in xmltools.to_xml(message, xsd=OTHER_SCHEMAS)
