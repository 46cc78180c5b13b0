"""What MTE's notices may hold, beyond the guide's examples."""

import re

import pytest

import xmltools
from tests.gme.specimens import MESSAGES, OTC, edited, findings, verdicts

MATCH = "mte/match.xml"


def undated(name):
    return re.sub(rb' MessageDate="[^"]*"', b"", edited(name))


def three_matches(*edits):
    """Two in the first TRNotifica, and one in a second."""
    one = re.search("<MTENotifica .*</MTENotifica>", edited(MATCH).decode(), re.DOTALL)[0]
    second, third = (
        one.replace('"880"', f'"{n}"').replace('ata="4"', 'ata="1"') for n in (881, 882)
    )
    return edited(MATCH, one, f"{one}\n{second}</TRNotifica>\n<TRNotifica>{third}", *edits)


def test_a_notice_may_hold_several_matches():
    message = xmltools.read(three_matches(), strict=True)
    assert [(m.transaction_code, m.match_id, m.mwh) for m in message.transactions] == [
        ("GME-0003", "880", 240),
        ("GME-0003", "881", 60),
        ("GME-0003", "882", 60),
    ]
    assert [row["matched_quantity"] for row in xmltools.rows(message)] == [4, 1, 1]
    assert xmltools.read(xmltools.to_xml(message)) == message


def test_a_finding_names_the_line_of_its_own_match():
    edits = '"882" NomeProdotto="PL-W', '"882" NomeProdotto="PL-X', '"881"', '"881" Hop="1"'
    assert verdicts(three_matches(*edits)) == [
        "18 warning unknown-attribute",
        "21 warning unknown-product",
    ]


@pytest.mark.parametrize("name", [n for n in MESSAGES if n.startswith("mte") and n != OTC])
def test_a_reply_may_lack_its_date_and_none_is_made_up(name):
    message, dated = (xmltools.read(data, strict=True) for data in (undated(name), edited(name)))
    assert (message.date, message.written_at, message.time) == (None, None, dated.time)
    assert message.transactions == dated.transactions
    assert {r.get("answered_at") or r.get("notified_at") for r in xmltools.rows(message)} == {None}
    assert b"MessageDate" not in xmltools.to_xml(xmltools.from_json(xmltools.to_json(message)))


def test_a_request_needs_its_date():
    assert findings(undated(OTC)) == ["2 error undated-request: a request needs a MessageDate"]
