"""Invoices and ACER's files under `--xsd`, and the versions of them that we do not read."""

from pathlib import Path

import pytest

import xmltools
from tests.mibgas.settlement.specimens import (
    FACTURAE,
    edited,
    facturae,
    invoice,
    receipt,
    report,
    save,
    session,
    trade,
)

ONE = facturae(invoice("7", "100.00"))
TABLE_1 = "http://www.acer.europa.eu/REMIT/REMITTable1_V2.xsd"
RECEIPT = "http://www.acer.europa.eu/REMIT/REMITReceiptSchema_V1.xsd"


def schema(namespace, root):
    """It demands an attribute that none of our specimens has."""
    Path("xsd").mkdir()
    Path("xsd/official.xsd").write_text(
        f"""<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{namespace}">
        <element name="{root}"><complexType>
          <sequence><any processContents="skip" maxOccurs="unbounded"/></sequence>
          <attribute name="stamp" use="required"/>
        </complexType></element></schema>"""
    )


@pytest.mark.parametrize(
    ("data", "namespace", "root"),
    [
        (ONE, FACTURAE["3.2.2"], "Facturae"),
        (report(), TABLE_1, "REMITTable1"),
        (receipt(), RECEIPT, "REMITReceipt"),
    ],
    ids=["invoice", "report", "receipt"],
)
@pytest.mark.parametrize("command", ["validate", "read"])
def test_the_official_schema_judges_a_file_unless_lowered(run, data, namespace, root, command):
    schema(namespace, root)
    good = save("good.xml", edited(data, f"{root} ", f'{root} stamp="1" '))
    result = run(command, good, "--xsd", "xsd", "--format", "json")
    assert (result.exit_code, "schema" in result.output) == (0, False)
    result = run(command, bad := save("bad.xml", data), "--xsd", "xsd")
    assert result.exit_code == 1
    assert f"error official-schema: Element '{root}': The attribute 'stamp'" in result.output
    Path("xmltools.toml").write_text('[rules]\nofficial-schema = "warning"')
    result = run(command, bad, "--xsd", "xsd")
    assert (result.exit_code, "warning official-schema" in result.output) == (0, True)


def test_a_missing_schema_stops_validate_but_not_read(run):
    schema(FACTURAE["3.2"], "Facturae")
    path = save("a.xml", ONE)
    result = run("validate", path, "--xsd", "xsd")
    assert (result.exit_code, "error no-schema" in result.stdout) == (1, True)
    assert [each.is_error for each in xmltools.validate(path, xsd="xsd")] == [True]
    result = run("read", path, "--xsd", "xsd")
    assert (result.exit_code, "warning no-schema" in result.stderr) == (0, True)
    Path("xmltools.toml").write_text('[rules]\nno-schema = "warning"')
    assert run("validate", path, "--xsd", "xsd").exit_code == 0


@pytest.mark.parametrize(
    ("pattern", "old", "new"),
    [
        ("facturae/Facturae-3.2.2-*.xml", "<Modality>", "<Modality>X"),
        ("remit/EXAMPLE*.xml", "<tradingCapacity>", "<tradingCapacity>X"),
    ],
)
def test_other_peoples_files_under_their_own_schemas(shared, pattern, old, new):
    paths = sorted((shared / "outside").glob(pattern))
    assert paths
    for path in paths:
        data = path.read_bytes()
        assert xmltools.validate(data, xsd=shared / "outside") == xmltools.validate(data)
        line = data[: data.index(old.encode())].count(b"\n") + 1
        findings = xmltools.validate(edited(data, old, new), xsd=shared / "outside")
        assert [(f.rule, f.line) for f in findings if f.is_error] == [("official-schema", line)]


@pytest.mark.parametrize("version", ["3.0", "3.1"])
def test_an_old_facturae_is_named_and_does_not_stop_a_position(run, version):
    namespace = f"http://www.facturae.es/Facturae/2007/v{version}/Facturae"
    session(0, trade(1, "S", 10, 30, 1))
    save("old.xml", edited(ONE, FACTURAE["3.2.2"], namespace))
    for command in ("validate", "read", "reconcile"):
        result = run(command, "gas")
        assert result.exit_code == 1
        assert f"unsupported-version: is an invoice in Facturae {version}," in result.output
    assert "unsupported-version" not in run("position", "gas").output


def test_remits_table_2_is_named():
    (finding,) = xmltools.validate(report(version=1).replace(b"Table1", b"Table2"))
    assert finding.message.startswith("is REMIT's Table 2, for non-standard contracts")


def test_a_wrong_namespace_is_not_told_to_be_one_that_we_refuse():
    (finding,) = xmltools.validate(edited(ONE, FACTURAE["3.2.2"], "urn:other"))
    assert (finding.rule, "v3.1" in finding.message) == ("wrong-namespace", False)


def test_a_message_whose_first_tag_is_damaged_is_not_left_out_of_a_folder(run):
    save("a.xml", ONE)
    save("b.xml", edited(report(), "<REMITTable1", "<REMITTabme1"))
    result = run("read", "gas")
    assert (result.exit_code, "error malformed-xml" in result.stderr) == (1, True)
