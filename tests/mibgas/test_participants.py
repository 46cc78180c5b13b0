"""UMMs about several participants, and with identifiers other than ACER's."""

from pathlib import Path

import pytest
from lxml import etree

import xmltools
from tests.mibgas.specimens import edited, notice
from xmltools import mibgas

LEI = "5493001KJTIIGC8Y1R12"
OTHERS = (
    f"<marketParticipant><name>Dos (Sur) S.L.</name><lei>{LEI}</lei></marketParticipant>"
    "<marketParticipant><name>Tres</name><ace>A0000003X.PT</ace></marketParticipant></UMM>"
)
SHEET = (
    "thread,status,start,remarks,participant,lei,other_participants\nN-1,active,2027-04-05 06:00,R,"
)


@pytest.mark.parametrize("name", ["umm-gas", "umm-other"])
def test_several_participants_survive_json_and_a_sheet(run, name):
    Path("in.xml").write_bytes(edited(name, "</UMM>", OTHERS))
    message = xmltools.read("in.xml")
    first = message.umms[0]
    assert (first.acer_code, first.lei) == ("A0000001X.ES", None)
    assert first.other_participants == (
        mibgas.Participant(name="Dos (Sur) S.L.", lei=LEI),
        mibgas.Participant(name="Tres", acer_code="A0000003X.PT"),
    )
    assert xmltools.from_json(xmltools.to_json(message)) == message
    text = f"Dos (Sur) S.L. (LEI {LEI}); Tres (ACER A0000003X.PT)"
    assert xmltools.rows(message)[0]["other_participants"] == text
    assert run("read", "in.xml", "-o", "rows.csv").exit_code == 0
    assert run("build", name, "rows.csv", "-o", "again.xml").exit_code == 0
    assert xmltools.read("again.xml") == message


@pytest.mark.parametrize(
    ("field", "element", "code"),
    [
        ("lei", "lei", LEI),
        ("bic", "bic", "ABCDESMMXXX"),
        ("participant_eic", "EIC", "21YEXAMPLE-ZONEA"),
        ("gln", "gln", "4006381333931"),
    ],
)
def test_another_identifier_takes_the_place_of_the_acer_code(sandbox, gas, field, element, code):
    gas.umm.submit(notice(acer_code=None, **{field: code}), strict=True)
    (participant,) = etree.fromstring(sandbox.requests[-1].body).iter("{*}marketParticipant")
    assert [(etree.QName(e).localname, e.text) for e in participant[1:]] == [(element, code)]


@pytest.mark.parametrize("changes", [{"acer_code": None}, {"lei": LEI}])
def test_a_participant_has_exactly_one_identifier(sandbox, gas, changes):
    with pytest.raises(xmltools.InvalidMessage, match="<marketParticipant>"):
        gas.umm.submit(notice(**changes))
    assert sandbox.umms == []


def test_the_acer_code_of_the_settings_gives_way_to_a_rows_own_identifier(run):
    Path("xmltools.toml").write_text('[mibgas]\nacer_code = "A0000001X.ES"')
    Path("rows.csv").write_text(f"{SHEET}Uno,{LEI},\n")
    assert run("build", "umm-other", "rows.csv", "-o", "out.xml").exit_code == 0
    (umm,) = xmltools.read("out.xml").umms
    assert (umm.acer_code, umm.lei) == (None, LEI)


@pytest.mark.parametrize("text", ["Dos", "Dos; Tres (ACER A0000003X.PT)", "Dos (VAT 1)"])
def test_a_further_participant_without_its_identifier_is_refused(run, text):
    Path("rows.csv").write_text(f'{SHEET}Uno,{LEI},"{text}"\n')
    result = run("build", "umm-other", "rows.csv", "-o", "out.xml")
    assert result.exit_code == 1
    assert "write other_participants as Name (ACER" in result.output


def test_every_participant_follows_the_exchanges_spelling():
    message = xmltools.read(edited("umm-other", "</UMM>", OTHERS))
    settings = xmltools.Settings(mibgas={"names": {"ACE": "ace"}})
    data = xmltools.to_xml(message, settings=settings)
    assert (data.count(b"<ace>"), data.count(b"<ACE>")) == (2, 0)
    assert xmltools.read(data, settings=settings) == message
