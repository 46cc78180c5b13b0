"""Each "To change it" of GME's assumptions."""

from datetime import date
from pathlib import Path

import pytest

import xmltools
from tests.gme.specimens import OFFERS, edited, edited_schemas, offer, otc_offer, request


@pytest.mark.parametrize(
    ("file", "old", "new", "transaction", "written"),
    [
        ("lts", '"[0-9]+(,[0-9]{1,3})', '"[0-9]+(,[0-9]{1,4})', offer(quantity="1.2345"), "1,2345"),
        ("lts", 'maxLength value="16"', 'maxLength value="20"', offer(unit="U" * 20), "U" * 20),
        ("mte", "{1,3}", "{1,4}", otc_offer(price="1.2345"), '"1.2345"'),
    ],
)
def test_the_official_schemas_set_decimals_and_lengths(
    tmp_path, file, old, new, transaction, written
):
    folder = edited_schemas(tmp_path, f"{file}/values.xsd", old, new)
    assert written.encode() in xmltools.to_xml(request(transaction), xsd=folder)
    with pytest.raises(xmltools.InvalidMessage):
        xmltools.to_xml(request(transaction))


def test_build_json_writes_any_message_date(run):
    message = xmltools.read(edited(OFFERS)).model_copy(update={"date": date(2027, 4, 1)})
    Path("message.json").write_text(xmltools.to_json(message), "utf-8")
    assert 'MessageDate="2027-04-01"' in run("build", "json", "message.json", "-o", "-").stdout


def test_blank_notes_write_no_element():
    written = [xmltools.to_xml(request(offer(notes=notes))) for notes in (None, "a")]
    assert [b"ExternalNotes" in data for data in written] == [False, True]
