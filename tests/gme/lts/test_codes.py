"""The table of LTS codes, and `[lts.codes]` over it."""

import pytest

import xmltools
from tests.gme.specimens import (
    AT,
    OFFERS,
    SAMPLES,
    edited,
    edited_schemas,
    findings,
    offer,
    request,
)
from xmltools import Settings
from xmltools.gme import lts


def codes(**overrides):
    return Settings(lts={"codes": overrides})


@pytest.mark.parametrize(
    ("changes", "overrides", "written"),
    [
        ({"side": "buy"}, {}, "<Purpose>P<"),
        ({"side": "buy"}, {"buy": "B"}, "<Purpose>B<"),
        ({"status": "hidden"}, {"hidden": "N"}, "<Status>N<"),
        ({}, {}, "<Interval>10<"),
        ({}, {"hour": "FH"}, '<Interval type="FH">10<'),
        ({"interval": lts.Interval.quarter(7)}, {}, '<Interval type="QH">7<'),
        ({"interval": lts.Interval.quarter(7)}, {"quarter": "Q"}, '<Interval type="Q">7<'),
    ],
)
def test_a_meaning_is_written_and_read_as_its_code(changes, overrides, written):
    message = request(offer(**changes))
    data = xmltools.to_xml(message, settings=codes(**overrides))
    assert written.encode() in data
    assert xmltools.read(data, settings=codes(**overrides)) == message


def test_an_override_does_not_outlive_its_call():
    message = request(offer(side="buy"))
    assert b"<Purpose>A<" in xmltools.to_xml(message, settings=codes(buy="A"))
    assert b"<Purpose>P<" in xmltools.to_xml(message)


def test_the_code_that_an_override_replaces_becomes_unknown():
    assert findings(edited(OFFERS), settings=codes(hidden="N")) == [
        '47 error unknown-code: "H" is not a code for Status; expected A (active) or N (hidden), '
        "or another that [lts.codes] names"
    ]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"buyy": "B"}, 'no meaning "buyy"; did you mean buy'),
        ({"buy": "S"}, 'gives "S" to both buy and sell'),
        ({"buy": ""}, "is not a code"),
        ({"buy": "B B"}, "is not a code"),
    ],
)
def test_a_wrong_override_is_refused(overrides, message):
    with pytest.raises(xmltools.UsageError, match=message):
        xmltools.validate(edited(OFFERS), settings=codes(**overrides))


def test_build_says_once_which_unconfirmed_codes_it_wrote():
    batch = xmltools.build("lts-offer", SAMPLES / "sheets/lts-offer.csv", operator="OE1", at=AT)
    (note,) = [note for note in batch.notes if "QH" in note]
    assert [word for word in ("buy", "hidden", "ioc", "gtd", "sell") if word in note] == [
        *("buy", "hidden", "ioc", "gtd")
    ]


def test_a_code_that_the_official_schemas_list_is_not_called_unconfirmed(tmp_path):
    listing = "".join(f'<xs:enumeration value="{code}"/>' for code in "SB")
    purpose = f'<xs:simpleType name="Side"><xs:restriction base="xs:token">{listing}'
    purpose += "</xs:restriction></xs:simpleType></xs:schema>"
    edits = 'name="Purpose" type="Code"', 'name="Purpose" type="Side"', "</xs:schema>", purpose
    folder = edited_schemas(tmp_path, "lts/requests.xsd", *edits)
    row = {"flow_date": "2090-01-02", "zone": "SUD", "quarter": 1, "side": "buy", "quantity": 1}
    batch = xmltools.build("lts-offer", [row | {"price": 1}], operator="OE1", xsd=folder)
    assert b"<Purpose>B<" in batch.documents[0]
    assert "does not confirm: quarter = QH (" in batch.notes[-1]
