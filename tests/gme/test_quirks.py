"""The odd things in GME's own examples, each put into a sample of ours.

These tests need no copy of the guides. With one, the last test checks that no quirk is missing.
"""

import re
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

import xmltools
from tests.gme.specimens import MESSAGES, OFFERS, OTC, content, edited, verdicts

pytestmark = pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")


class Quirk(NamedTuple):
    sample: str
    edits: tuple[str, ...]
    values: dict
    """Of the first row, or else fields of the message."""
    verdicts: tuple[str, ...] = ()

    @property
    def data(self):
        return edited(self.sample, *self.edits)


LTS_ACK, MTE_ACK = "lts/ack-accepted.xml", "mte/ack.xml"
MATCH, OTC_MATCH = "mte/match.xml", "mte/match-otc.xml"
CLOSING, OPENING = "mte/session-closing.xml", "mte/session-opening.xml"
PREFIXES = (
    '<Message xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"\n'
    'xmlns:xsd="http://www.w3.org/2001/XMLSchema"\n'
)
QUIRKS = {
    "unused prefixes": Quirk(OFFERS, ("<Message ", PREFIXES), {"price": Decimal("98.4")}),
    "no encoding": Quirk(MATCH, (' encoding="utf-8"', ""), {"match_id": "880"}),
    "a time with seven decimals": Quirk(LTS_ACK, (), {"time": time(13, 30, 2, 481632, UTC)}),
    "an answer addressed to GME": Quirk(LTS_ACK, ("OE00001", "IDGME"), {"offer_id": 700101}),
    "a rejection with an id": Quirk(
        "lts/ack-rejected.xml", (), {"status": "rejected", "offer_id": None}
    ),
    "a zero after the comma": Quirk(
        "lts/basket-edit.xml", ("<Qty>4<", "<Qty>4,0<", "97,9", "88,0"), {"price": 88}
    ),
    "a mode and an expiry in a basket": Quirk(
        "lts/basket-submit.xml",
        ("<Qty>", "<Mode>NON</Mode><ExpiryTime>2027-04-03T22:00:00Z</ExpiryTime><Qty>"),
        {"mode": "non", "expiry": datetime(2027, 4, 3, 22, tzinfo=UTC)},
    ),
    "a period that has started": Quirk(
        OFFERS, ("2027-04-03", "2027-04-02"), {"interval": 10}, ("19 warning period-started",)
    ),
    "a warranty for its trading day": Quirk(
        "lts/warranty.xml", ("2027-04-03", "2027-04-02"), {"flow_date": date(2027, 4, 2)}
    ),
    "a code of 33 characters": Quirk(
        MTE_ACK, ("ACK-0001", "c" * 33), {"code": "c" * 33}, ("2 warning value-too-long",)
    ),
    "no version": Quirk(MTE_ACK, ("<Version>2.0.0.1</Version>", ""), {"version": None}),
    "a version that is no number": Quirk(MATCH, ("2.0.0.1", "2.x.x.x"), {"version": "2.x.x.x"}),
    "an MTE rejection with an id": Quirk(
        MTE_ACK,
        ('Status="Accepted"', 'Status="Rejected"', "PartiallyAccepted", "Rejected"),
        {"status": "rejected", "offer_id": "05120"},
    ),
    "padded codes": Quirk(
        OTC_MATCH, (">OE00001<", "> OE00001 <", '"OE00001"', '" OE00001"'), {"operator": "OE00001"}
    ),
    "the other spelling of the mnemonic": Quirk(
        MATCH, ("CodiceMnemonico", "CodiceMnemonic"), {"mnemonic": "000000042270402112041PLW2715"}
    ),
    "white space in an empty element": Quirk(
        MATCH, ('-02"/>', '-02">\n  </NotificheItems>'), {"matched_quantity": 4}
    ),
    "an OTC code with a space": Quirk(
        OTC_MATCH, ("sample-code-1", "deal #7"), {"otc_code": "deal #7"}
    ),
    "an OTC code of stars": Quirk(OTC, ("sample-code-1", "****"), {"otc_code": "****"}),
    "a proposer who is not the sender": Quirk(
        OTC,
        ('Proponente="OE00001"', 'Proponente="OE00009"'),
        {"operator": "OE00009"},
        ("14 warning operator-not-sender",),
    ),
    "an expiry without an offset": Quirk(
        OTC, (), {"expiry": datetime(2027, 4, 2, 15, 30, 0, 0, UTC)}
    ),
    "a blank reason": Quirk(
        "mte/operator-status.xml",
        ("Guarantee restored", " ", "Abilitato", "Sospeso"),
        {"status": "suspended", "reason": " "},
    ),
    "a negative delivery": Quirk(
        "mte/delivery.xml",
        ('DaConsegnare="5">5', 'DaConsegnare="-2">-2', "Parziale", "Consegnato"),
        {"due": -2, "delivered": -2, "status": "delivered"},
    ),
    "a delivery without a rejection": Quirk(
        "mte/delivery.xml",
        ("<RejectInformation>", "<!--", "</RejectInformation>", "-->"),
        {"reason": None},
    ),
    "local times with two and three decimals": Quirk(
        CLOSING,
        (':00:00"', ':00:01.25"', ':30:00"', ':30:00.125"') * 2,
        {
            "opens": datetime(2027, 4, 2, 7, 0, 1, 250000, UTC),
            "closes": datetime(2027, 4, 2, 15, 30, 0, 125000, UTC),
        },
    ),
    "hours that are not the calendar's": Quirk(
        CLOSING, ('Ore="60"', 'Ore="61"'), {"hours": 61}, ("16 warning product-hours",)
    ),
    "zeros for a product without trades": Quirk(
        CLOSING,
        ('LPrice="117.5" LQTY="4"', 'LPrice="0" LQTY="0"', ' RifPrice="116.8" CPrice="117.5"', ""),
        {"last_price": 0, "last_quantity": 0, "closing_price": None},
    ),
}
each_quirk = pytest.mark.parametrize("quirk", QUIRKS.values(), ids=QUIRKS)


@each_quirk
def test_a_quirk_is_read_with_the_right_values(quirk):
    message = xmltools.read(quirk.data)
    found = message.__dict__ | xmltools.rows(message)[0]
    assert {name: found[name] for name in quirk.values} == quirk.values
    assert tuple(verdicts(quirk.data)) == quirk.verdicts


@each_quirk
def test_a_quirk_comes_back_from_json_with_the_same_content(quirk):
    message = xmltools.from_json(xmltools.to_json(xmltools.read(quirk.data)))
    assert content(xmltools.to_xml(message)) == content(quirk.data)


def forms(data):
    """What a file shows of the format: each name, what it lacks, and how its value is written."""

    def ways(text):
        patterns = {
            "padded": r"^\s+\S|\S\s+$",
            "blank": r"^\s+$",
            "negative": r"^-",
            "zero after the mark": r"^\d+[.,]\d*0$",
            "fraction of a second": r":\d\d\.\d",
            "local time": r"T[\d:.]+$",
            "long": r"^\w{33,}$",
        }
        return ["present", *(way for way, form in patterns.items() if re.search(form, text))]

    for element in ElementTree.fromstring(data).iter():
        texts = element.attrib | ({} if len(element) else {"": element.text or ""})
        yield from ((element.tag, n, way) for n, text in texts.items() for way in ways(text))
        yield from ((element.tag, child.tag, "present") for child in element)
        yield element.tag, frozenset([*element.attrib, *(child.tag for child in element)]), "parts"


def with_absences(documents, names):
    found = {form for data in documents for form in forms(data)}
    parts = {(tag, given) for tag, given, way in found if way == "parts"}
    absent = {
        (t, n, "absent") for t, given in parts for tag, n in names if tag == t and n not in given
    }
    return {form for form in found if form[2] != "parts"} | absent


def test_our_samples_show_every_form_that_the_guides_examples_do(shared):
    theirs = [p.read_bytes() for m in ("lts", "mte") for p in (shared / "examples" / m).iterdir()]
    ours = [*map(edited, MESSAGES), *(quirk.data for quirk in QUIRKS.values())]
    names = {(tag, name) for tag, name, _ in with_absences(ours, ()) if name}
    assert len(theirs) == 18
    assert with_absences(theirs, names) - with_absences(ours, names) == set()
