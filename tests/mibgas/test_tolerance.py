"""What the platform may send. An unneeded value stops nothing, and no value is made up."""

import copy
import re
from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest
from lxml import etree

import xmltools
from tests.mibgas.specimens import edited, enveloped, notice
from xmltools import mibgas

pytestmark = pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")

RESULTS = "MessageVersion TradingDay ContractId Price"
TRADE = f"{RESULTS} TransactionId BuySellIndicator Quantity"
# For each reply, the only elements without whose value it is of no use.
NEEDED = {
    "user": "CodAgente",
    "languages": "",
    "directory": "CodConsulta",
    "configuration": "CodConsulta",
    "table": "CodConsulta",
    "attachment": "CodConsulta",
    "file-types": "Patron RestoNombre CodConsulta TipoConsulta",
    "new-files": "Nombre Patron",
    "billing-files": "Nombre AmbitoDocumento",
    "remit": "",
    "umm-receipt": "CodigoRespuesta MessageId",
    "prices": f"{RESULTS} TotalQuantity",
    "transactions": TRADE,
    "annotations": f"{TRADE} AnnotationId FirstGasDay LastGasDay QuantitySign Delivery Amount "
    "AmountSign TaxAmount TaxAmountSign",
}


def rules(data):
    return [f"{finding.severity} {finding.rule}" for finding in xmltools.validate(data)]


def values(data):
    rows = xmltools.rows(xmltools.read(data))
    return {part for row in rows for value in row.values() for part in str(value).split("; ")}


@pytest.mark.parametrize("name", NEEDED)
def test_only_a_needed_value_may_not_be_absent_or_empty(name):
    original, refused = etree.fromstring(edited(name)), set()
    known = values(edited(name)) | {"None", ""}
    firsts = {e.tag: n for n, e in reversed(list(enumerate(original.iter()))) if "v" in e.attrib}
    for position in firsts.values():
        for change in ("empty", "no v", "no element"):
            element = list((root := copy.deepcopy(original)).iter())[position]
            if change == "empty":
                element.set("v", "")
            elif change == "no v" or len(element):
                del element.attrib["v"]
            else:
                element.getparent().remove(element)
            try:
                found = values(etree.tostring(root))
            except xmltools.InvalidMessage:
                refused.add(etree.QName(element).localname)
            else:
                assert found <= known
    assert refused == set(NEEDED[name].split())


@pytest.mark.parametrize(
    ("cell", "text", "expected", "is_warned"),
    [
        ("Num", "5.", Decimal(5), False),
        ("Num", " +.50 ", Decimal("0.5"), False),
        ("Num", "-007", Decimal(-7), False),
        ("Num", "1" * 50, None, True),
        ("Fec", "2027-04-02Z", date(2027, 4, 2), False),
        ("Fec", "2027-04-02-14:00", date(2027, 4, 2), False),
        ("Fec", "2027-04-02T10:15:31", date(2027, 4, 2), False),
        ("Fec", "9999-12-31", date.max, False),
        ("Fec", "0001-01-01", date.min, False),
        ("Fec", "10000-01-01", None, True),
        ("Fec", "-0001-01-01", None, True),
        ("Feh", "2027-04-02T24:00:00Z", datetime(2027, 4, 3, tzinfo=UTC), False),
        ("Feh", "2027-04-02T10:00:00.000000000+02:00", datetime(2027, 4, 2, 8, tzinfo=UTC), False),
        ("Feh", "2027-03-28T02:30:00", None, True),
        ("Feh", "9999-12-31T23:59:59", None, True),
        ("Feh", "2027-04-02", None, True),
        ("Hor", "24:00:00", time(0), False),
        ("Hor", "09:30:00.5Z", time(9, 30, 0, 500_000, UTC), False),
        ("Ses", "3", 3, False),
    ],
)
def test_a_cell_in_any_form_that_its_type_allows(run, tmp_path, cell, text, expected, is_warned):
    data = edited("table", "</Fila>", f'<{cell} n="x" v="{text}"/></Fila>')
    table = xmltools.read(data)
    assert (table.rows[0]["x"], rules(data)) == (expected, ["warning bad-value"] * is_warned)
    assert xmltools.from_json(xmltools.to_json(table)) == table
    (tmp_path / "in.xml").write_bytes(data)
    assert run("read", "in.xml", "-o", "out.xlsx").exit_code == 0


def test_a_column_without_a_name_keeps_its_values():
    table = xmltools.read(edited("table", "</Fila>", '<Txt n="" v="a"/><Txt n="" v="b"/></Fila>'))
    assert list(table.rows[0].items())[-2:] == [("unnamed", "a"), ("unnamed_2", "b")]


@pytest.mark.parametrize(
    ("unit", "period", "seconds"),
    [("s", "120.0", 120), ("s", "120.2", 121), ("s", "soon", None), ("min", "2", None)],
)
def test_the_refresh_period_is_never_taken_as_shorter(unit, period, seconds):
    data = edited("file-types", '"s" v="120"', f'"{unit}" v="{period}"')
    assert xmltools.read(data).seconds == seconds


def test_a_yes_may_be_y():
    assert xmltools.read(edited("billing-files", 'PDF v="S"', 'PDF v="Y"')).files[0].has_pdf is True


def test_a_sign_of_zero_does_not_make_an_amount_zero():
    data = re.sub(rb'<AmountSign v="-?1"', b'<AmountSign v="0"', edited("annotations"), count=1)
    assert xmltools.rows(xmltools.read(data))[0]["amount"] is None
    assert rules(data) == ["warning annotation-sign"]


@pytest.mark.parametrize(
    ("name", "ours", "theirs"),
    [
        ("user", "IdAgente", "IdAgent"),
        ("user", "CodAgente", "CodAgent"),
        ("user", "DesAgente", "DesAgent"),
        ("user", "DatosCertificado", "DatosTarjeta"),
        ("user", "CodTarjeta", "CodCertificado"),
        ("remit-request", "Secmens", "SecMens"),
        ("umm-gas", "ACE>", "ace>"),
        ("umm-gas", "EIC>", "eic>"),
        ("umm-gas", "technicalCapacity", "installedCapacity"),
    ],
)
def test_a_known_spelling_is_read(name, ours, theirs):
    data = edited(name)
    assert ours.encode() in data
    assert xmltools.read(data.replace(ours.encode(), theirs.encode())) == xmltools.read(data)


def test_the_language_reply_may_be_text(sandbox, gas):
    reply = enveloped(b"<SeleccionIdioma>en</SeleccionIdioma>")
    assert xmltools.read(reply).code == "en"
    sandbox.reply(reply)
    gas.select_language("en")
    assert len(sandbox.requests) == 1


@pytest.mark.parametrize("payload", [b"<RespuestaDatosUsuario/>", b"<Surprise/>"])
def test_an_unreadable_whoami_does_not_block_a_umm(sandbox, gas, payload):
    sandbox.reply(enveloped(payload), service="DatosUsuario", times=3)
    gas.umm.submit(notice())
    assert [umm.thread for umm in sandbox.umms] == ["NOTE-1"]


@pytest.mark.parametrize("day", ["2027-04-05T10:15:31", "05/04/2027", ""])
def test_an_attachments_date_never_costs_the_file(sandbox, gas, day):
    details = f'<Nombre v="A.PDF"/><Tamano v="4"/><Fecha v="{day}"/>'
    xml = f'<CodConsulta v="3191"/><AtributosFicheroAnexo>{details}</AtributosFicheroAnexo>'
    root = "RespuestaEjecucionConsultaAnexo"
    body = b"--B\r\n\r\n%s\r\n--B\r\n\r\n%%PDF\r\n--B--" % f"<{root}>{xml}</{root}>".encode()
    sandbox.reply(body, headers={"Content-Type": "multipart/related; boundary=B"}, service="Anexo")
    assert gas.query(3191, NombreArchivo="A") == mibgas.Attachment("A.PDF", b"%PDF")


CASES = {
    "config-ses": (lambda m: m.parameters[-1].type, "session"),
    "fact-no-cursor": (lambda m: m.cursor, None),
    "fact-no-indpdf": (lambda m: (m.files[0].has_pdf, m.files[0].has_xml), (None, False)),
    "table-date-9999": (lambda m: [row["d"].year for row in m.rows], [2027, 2027, 2999, 9999, 1]),
    "table-feh-dst-gap": (lambda m: m.rows, [{"k": "a", "i": None}]),
    "types-period-120.0": (lambda m: m.seconds, 120),
    "user-9999": (lambda m: m.valid_until, date.max),
    "user-holder-no-v": (lambda m: (m.agent, m.given_name, m.email), ("AGE1", None, None)),
}


def test_the_collected_replies_are_read(shared):
    paths = list((shared / "cases" / "mibgas-replies").iterdir())
    found = {path.stem: CASES[path.stem][0](xmltools.read(path)) for path in paths}
    assert found == {name: expected for name, (_, expected) in CASES.items()}
