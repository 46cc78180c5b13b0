"""What the schemas refuse: the verdict of both validators, and our words for it."""

import re
from functools import cache
from io import BytesIO

import pytest
import xmlschema
from lxml import etree

import xmltools
from tests.gme.specimens import ACK, MESSAGES, OFFERS, OTC, SAMPLES, edited, findings, verdicts
from xmltools.xml.rules import SCHEMA_RULES
from xmltools.xml.schema import OWN_SCHEMAS

QUANTITY = "expected a quantity in MW with no sign and at most 3 decimals"
PRICE = "expected a price in EUR/MWh with at most 3 decimals"
QTY, SIDE = "<Qty>12,5</Qty>", "<Purpose>S</Purpose>"

# A sample, its edits, and the start of the one finding.
INVALID = [
    (OFFERS, ["12,5", "12,5001"], f'22 error bad-value: <Qty> is "12,5001"; {QUANTITY}'),
    (OFFERS, ["12,5", "-12,5"], f'22 error bad-value: <Qty> is "-12,5"; {QUANTITY}'),
    (OFFERS, ["12,5", "1.012,5"], f'22 error bad-value: <Qty> is "1.012,5"; {QUANTITY}'),
    (OFFERS, ["12,5", "1e3"], f'22 error bad-value: <Qty> is "1e3"; {QUANTITY}'),
    (OFFERS, ["12,5", "&#1633;"], f'22 error bad-value: <Qty> is "١"; {QUANTITY}'),
    (OFFERS, ["12,5", " 12,5"], f'22 error bad-value: <Qty> is " 12,5"; {QUANTITY}, with no space'),
    (OFFERS, ["98,4", ""], f"23 error bad-value: <Price> is empty; {PRICE}"),
    (
        OFFERS,
        ["98,4", "98.4"],
        f'23 error bad-value: <Price> is "98.4"; {PRICE}, written with a decimal comma',
    ),
    (OFFERS, ["0,25", "0,255"], '55 error bad-value: <DeltaPrice> is "0,255"; expected a price st'),
    ("lts/warranty.xml", [",5", ",505"], '18 error bad-value: <Amount> is "250000,505"; expected'),
    (OFFERS, ["04-03", "02-29"], '16 error bad-value: <FlowDate> is "2027-02-29"; expected a date'),
    (OFFERS, [">10<", ">ten<"], '19 error bad-value: <Interval> is "ten"; expected a whole number'),
    (OFFERS, ["T07:30", " 07:30"], '50 error bad-value: <ExpiryTime> is "2027-04-03 07:30:00Z"'),
    (OFFERS, ["13:30:00.0000000Z", "13:30"], '2 error bad-value: MessageTime of <Message> is "13:'),
    (OFFERS, ["oltre", "&#9;"], "31 error bad-value: <ExternalNotes> is"),
    (OFFERS, [">NORD<", "> <"], '17 error bad-value: <ZoneCode> is " "; expected a code of 1 to 8'),
    (
        OFFERS,
        ["NORD", "NORDITALIA"],
        '17 error value-too-long: <ZoneCode> is "NORDITALIA" (10 characters); expected a code of 1',
    ),
    (
        OFFERS,
        ["Request", "Ask"],
        '2 error unknown-code: MessageType of <Message> is "Ask"; expected Request or Response',
    ),
    (OFFERS, [QTY, ""], "14 error missing-element: <Offer> lacks <Qty>"),
    (
        OFFERS,
        ["<HiddenQty>20</HiddenQty>", ""],
        "53 error missing-element: <Iceberg> lacks <Hidden",
    ),
    (OFFERS, [QTY, QTY * 2], "22 error repeated-element: <Offer> can hold only 1 <Qty>"),
    (
        OFFERS,
        [SIDE, "", "</Price>", f"</Price>{SIDE}"],
        "23 error misplaced-element: <Purpose> is out of place; <Offer> needs OperatorCode, Flow",
    ),
    (
        OFFERS,
        [QTY, "<qty>1</qty>"],
        "22 error unknown-element: <Offer> cannot hold <qty>; did you mean Qty?",
    ),
    (
        OFFERS,
        ["<Qty>", '<Qty xmlns="urn:other">'],
        "22 error unknown-element: <Offer> cannot hold <Qty>; it is not in the message's namespace",
    ),
    (
        OFFERS,
        [QTY, f"{QTY} MW"],
        "22 error misplaced-text: <Offer> holds text between its elements",
    ),
    (
        OFFERS,
        ['type="QH">41', 'Type="QH">14'],
        "32 error unknown-attribute: <Interval> cannot have the attribute Type; did you mean type?",
    ),
    (
        OFFERS,
        [' MessageDate="2027-04-02"', ""],
        "2 error missing-attribute: <Message> lacks the attribute MessageDate",
    ),
    (
        OFFERS,
        ["</Header>", "</Header><Transaction/>"],
        "12 error missing-element: <Transaction> lacks <AwardWarranty>, <Offer>, <OffersBasket>",
    ),
    (ACK, ['"1"', '"1.0"'], '12 error bad-value: XmlOrder of <FunctionalAcknowledgement> is "1.0"'),
    (ACK, ["SAMPLE.1", "S" * 33], "17 warning value-too-long: <Reason> is"),
    (
        OTC,
        ['Qty="5"', 'Qty="1.5"'],
        '15 error bad-value: Qty of <ProfiloStandard> is "1.5"; expected',
    ),
    (
        OTC,
        ["104.25", "1.2345"],
        f'15 error bad-value: Price of <ProfiloStandard> is "1.2345"; {PRICE}',
    ),
    (
        OTC,
        ["Proponi", "Accetta"],
        '17 error unknown-code: <OTCType> is "Accetta"; expected Proponi',
    ),
    (OTC, ["October baseload", "n" * 81], "18 error value-too-long: <OTCTNote> is"),
    (
        OTC,
        [' Price="104.25"', ""],
        "15 error missing-attribute: <ProfiloStandard> lacks the attrib",
    ),
    (
        "mte/delivery.xml",
        [">3<", ">3 MW<"],
        '26 error bad-value: <Quantita> is "3 MW"; expected a n',
    ),
    ("mte/operator-status.xml", ["Abilitato", "Attivo"], "15 warning unknown-code: NuovoStato of"),
]
each_invalid = pytest.mark.parametrize(
    ("name", "edits", "expected"), INVALID, ids=[case[2][:45] for case in INVALID]
)


@cache
def validators(market):
    path = OWN_SCHEMAS / market / "message.xsd"
    return etree.XMLSchema(file=str(path)), xmlschema.XMLSchema(path)


def both_verdicts(market, data):
    first, second = validators(market)
    return first.validate(etree.fromstring(data)), second.is_valid(BytesIO(data))


@pytest.mark.parametrize("name", MESSAGES)
def test_lxml_and_xmlschema_accept_every_sample(name):
    assert both_verdicts(name[:3], edited(name)) == (True, True)


@pytest.mark.parametrize("market", ["lts", "mte"])
def test_lxml_and_xmlschema_agree_on_the_guides_examples(shared, market):
    for path in (shared / "examples" / market).glob("*.xml"):
        is_valid = (market, path.stem) != ("mte", "ack-accepted")  # a code of 33 characters
        # Our schemas have one spelling. The dialect reads the other.
        data = path.read_bytes().replace(b"CodiceMnemonic=", b"CodiceMnemonico=")
        assert both_verdicts(market, data) == (is_valid, is_valid), path.name


@each_invalid
def test_lxml_and_xmlschema_refuse_every_invalid_case(name, edits, expected):
    assert both_verdicts(name[:3], edited(name, *edits)) == (False, False)


@each_invalid
def test_a_finding_names_the_element_the_value_and_what_is_allowed(name, edits, expected):
    (finding,) = findings(edited(name, *edits))
    assert finding[: len(expected)] == expected
    assert not re.search(r"[{}]|urn:|\[0-9|\\[pSd]|pattern|facet", finding)


def spoiled(data):
    """The document with each element dropped or doubled, and each value dropped or garbled."""
    for number, original in enumerate(etree.fromstring(data).iter()):
        changes = [lambda e: setattr(e, "text", "? ?")]
        changes += [lambda e, name=name: e.attrib.pop(name) for name in original.attrib]
        changes += [lambda e, name=name: e.set(name, "? ?") for name in original.attrib]
        if number:
            changes += [lambda e: e.getparent().remove(e), lambda e: e.addnext(e.__copy__())]
        for change in changes:
            root = etree.fromstring(data)
            change(list(root.iter())[number])
            yield etree.tostring(root)


@pytest.mark.parametrize("name", ["lts/basket-mixed.xml", "lts/ack-rejected.xml", OTC])
def test_whatever_is_spoiled_both_validators_and_our_own_explanation_agree(name):
    of_schema = {rule.name for rule in SCHEMA_RULES.rules}
    for data in spoiled(edited(name)):
        found = xmltools.validate(data)
        is_valid = not any(f.rule in of_schema and "[lts.codes]" not in f.message for f in found)
        assert both_verdicts(name[:3], data) == (is_valid, is_valid), data
        assert not any(f.rule == "schema" or "{" in f.message for f in found), data


def test_five_faults_are_all_reported_on_their_lines():
    assert both_verdicts("lts", edited("five-faults.xml")) == (False, False)
    assert findings(SAMPLES / "five-faults.xml") == [
        "19 error interval-out-of-day: 3 April 2027 has 24 hours, so interval 25 does not exist",
        f'23 error bad-value: <Price> is "98.4"; {PRICE}, written with a decimal comma',
        "30 error unknown-element: <Offer> cannot hold <Zone>; did you mean ZoneCode?",
        '46 error unknown-code: "V" is not a code for Purpose; expected P (buy) or S (sell), '
        "or another that [lts.codes] names",
        "69 error zero-quantity: an offer needs a quantity other than zero",
    ]


def test_one_unexpected_element_does_not_hide_the_faults_after_it():
    edits = "</Header>", "</Header><Oops/>", "<UnitId>", "<Oops/><UnitId>", "98,4", "x", "1,5", "y"
    assert verdicts(edited(OFFERS, *edits)) == [
        "12 error unknown-element",
        "18 error unknown-element",
        "23 error bad-value",
        "69 error bad-value",
    ]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_lines_past_65535_are_right_for_empty_and_container_elements_too(newline):
    edits = "</Header>", "</Header>" + "\n" * 70_000, QTY, "", "<Price>98,4</Price>", "<Price/>"
    data = edited(OFFERS, *edits, "1,5", "0").replace(b"\n", newline.encode())
    assert verdicts(data) == [
        "70014 error missing-element",
        "70023 error bad-value",
        "70069 error zero-quantity",
    ]


def test_an_attribute_is_found_on_its_own_line_whatever_markup_comes_before():
    edits = "<Header>", "<!-- <a>\n<b> --><?c <d>?><Header>", ' Qty="5"', '\n Qty="x"\n'
    data = edited(OTC, *edits, "2.0.0.1", "<![CDATA[<e>]]>")
    assert verdicts(data) == ["17 error bad-value"]


def test_thousands_of_faults_are_all_reported():
    head, rest = edited("lts/warranty.xml", ",5", ".5").split(b"</Header>\n")
    data = head + b"</Header>\n" + rest.removesuffix(b"</Message>\n") * 5000 + b"</Message>"
    assert [finding.line for finding in xmltools.validate(data)] == list(range(18, 40018, 8))


def test_the_faults_of_one_file_never_show_in_the_next():
    files = [edited(OFFERS, "12,5", "x"), edited(OFFERS)[:300], edited(OFFERS, "98,4", "x")]
    assert [verdicts(data) for data in [*files, edited(OFFERS)]] == [
        ["22 error bad-value"],
        ["7 error malformed-xml"],
        ["23 error bad-value"],
        [],
    ]
