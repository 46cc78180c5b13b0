"""No record or figure of a reply goes missing for having another name."""

import warnings
from pathlib import Path

import pytest
from lxml import etree

import xmltools
from tests.gme.specimens import ACK, SAMPLES, edited, edited_schemas, verdicts
from xmltools import Settings

TRADES = "mibgas/transactions.xml"
REPLIES = [ACK, "mte/match.xml", "mte/ack.xml", TRADES, "mibgas/prices.xml", "mibgas/table.xml"]
REPLIES += ["mibgas/annotations.xml", "mibgas/new-files.xml", "mibgas/billing-files.xml"]


def rows(data):
    with warnings.catch_warnings(action="ignore", category=xmltools.MessageWarning):
        return xmltools.rows(xmltools.read(data))


def renamed(data, rename):
    """The file with one element or attribute renamed, for each of them in turn."""
    for position, original in enumerate(etree.XML(data).iterdescendants("{*}*")):
        for attribute in (None, *original.attrib):
            root = etree.XML(data)
            element = list(root.iterdescendants("{*}*"))[position]
            if attribute:
                element.set(rename(attribute), element.attrib.pop(attribute))
            else:
                name = etree.QName(element)
                element.tag = f"{{{name.namespace}}}{rename(name.localname)}"
            yield etree.tostring(root)


@pytest.mark.parametrize("rename", [str.swapcase, lambda name: name + "s"])
@pytest.mark.parametrize("name", REPLIES)
def test_a_renamed_part_is_refused_or_doubted_or_blank(name, rename):
    expected = rows(edited(name))
    for data in renamed(edited(name), rename):
        found = xmltools.validate(data)
        if not any(each.is_error or each.rule == "unread-transaction" for each in found):
            # A value that no job needs may be blank, which shows that it is not known.
            for row, right in zip(rows(data), expected, strict=True):
                assert all(row.get(k) in (v, None, "") for k, v in right.items()), found


@pytest.mark.parametrize(
    ("start", "end"),
    [
        (b"<Operacion>", b"</Operacion>"),
        (b"<Group><ContractTransactions>", b"</ContractTransactions></Group>"),
    ],
)
def test_a_record_is_known_by_its_fields_and_inside_a_wrapper(start, end):
    data = edited(TRADES).replace(b"<ContractTransactions>", start, 1)
    data = data.replace(b"</ContractTransactions>", end, 1)
    assert verdicts(data) == ["12 error misnamed-data"]
    with pytest.warns(xmltools.MessageWarning, match="ContractTransactions may be missing"):
        message = xmltools.read(data, settings=Settings(rules={"misnamed-data": "warning"}))
    assert len(xmltools.rows(message)) == len(rows(edited(TRADES))) - 1


def test_a_name_in_the_settings_settles_it():
    data = edited("mte/match.xml", " Prezzo=", " Prezzi=")
    assert verdicts(data) == ["16 error misnamed-data"]
    settings = Settings(mte={"names": {"Prezzo": "Prezzi"}})
    assert xmltools.read(data, settings=settings) == xmltools.read(SAMPLES / "mte/match.xml")


def test_a_figure_that_the_official_schema_may_rename_is_not_taken_for_an_extra(tmp_path):
    folder = edited_schemas(tmp_path, "mte/replies.xsd", '"Prezzo"', '"Valore"')
    data = edited("mte/match.xml", " Prezzo=", " Valore=")
    with pytest.raises(xmltools.InvalidMessage, match="ambiguous-name"):
        xmltools.read(data, xsd=folder)
    with pytest.warns(xmltools.MessageWarning, match="ambiguous-name"):
        message = xmltools.read(
            data, settings=Settings(xsd=folder, rules={"ambiguous-name": "warning"})
        )
    assert xmltools.rows(message)[0]["price"] is None


@pytest.mark.parametrize("command", ["position", "reconcile"])
def test_a_transaction_of_an_unknown_type_puts_the_result_in_doubt(run, command):
    Path("a.xml").write_bytes(edited("lts/offers.xml"))
    Path("a.ack.xml").write_bytes(edited("lts/ack-accepted.xml"))
    assert run(command, ".").exit_code == 0
    news = "</Header>", "</Header><Transaction><Revoked/></Transaction>"
    Path("a.ack.xml").write_bytes(edited("lts/ack-accepted.xml", *news))
    assert run(command, ".").exit_code == 4
    Path("xmltools.toml").write_text('[rules]\nunread-transaction = "off"')
    assert run(command, ".").exit_code == 0
