"""An OTC code is in the data, and in nothing that is meant for a screen or a log."""

import traceback

import pytest

import xmltools
from tests.gme.specimens import AT, OTC, SAMPLES, edited, edited_schemas, otc_offer, request

SECRET, MATCH = "sample-code-1", "mte/match-otc.xml"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (OTC, SECRET, SECRET + "x" * 30),
        (OTC, SECRET, SECRET + "&"),
        (OTC, SECRET, SECRET + "<"),
        (OTC, SECRET, SECRET + "\x01"),
        (OTC, "CodiceOTC", "CodiceOtc"),
        (OTC, f'"{SECRET}"', SECRET),
        (OTC, "OE00002", "OE00001"),
        (MATCH, ' OTC="', ' Otc="'),
    ],
)
def test_no_finding_shows_the_code(name, old, new):
    found = xmltools.validate(edited(name, old, new))
    assert found
    assert SECRET not in f"{found}"


@pytest.mark.parametrize("facet", ['pattern value="[0-9]+"', 'enumeration value="x"'])
def test_nor_does_a_finding_from_other_schemas(tmp_path, facet):
    edit = '<xs:maxLength value="32"/>', f"<xs:{facet}/>"
    found = xmltools.validate(edited(OTC), xsd=edited_schemas(tmp_path, "mte/values.xsd", *edit))
    assert any(
        each.message.startswith("CodiceOTC of <OTC> is a secret (not shown);") for each in found
    )
    assert SECRET not in f"{found}"


@pytest.mark.parametrize("name", [OTC, MATCH])
def test_no_repr_shows_the_code(name):
    message = xmltools.read(SAMPLES / name)
    assert xmltools.rows(message)[0]["otc_code"] == SECRET
    assert SECRET not in f"{message!r} {message} {message.transactions[0]}"


def test_nor_does_a_batch():
    batch = xmltools.build("mte-otc", SAMPLES / "sheets/mte-otc.csv", operator="OE00001", at=AT)
    assert SECRET.encode() in batch.documents[0]
    assert SECRET not in f"{batch!r} {batch.summary}"


@pytest.mark.parametrize(
    "changes", [{"price": 1.5}, {"otc_code": SECRET + "\0"}, {"otc_code": SECRET * 3}]
)
def test_no_traceback_shows_the_code(changes):
    with pytest.raises(xmltools.InvalidMessage) as caught:
        xmltools.to_xml(request(otc_offer(**changes)))
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    assert SECRET not in repr(caught.value.__context__)


@pytest.mark.parametrize("name", [OTC, MATCH])
@pytest.mark.parametrize(("form", "is_shown"), [("table", False), ("csv", True), ("json", True)])
def test_a_table_masks_the_code_and_data_keeps_it(run, name, form, is_shown):
    shown = run("read", SAMPLES / name, "--format", form).stdout
    assert "OE00002" in shown
    assert (SECRET in shown) is is_shown
