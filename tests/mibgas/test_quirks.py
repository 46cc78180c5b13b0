"""Each quirk of the guide's examples, in a sample of our own."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.specimens import enveloped
from xmltools import mibgas

QUIRKS = Path(__file__).parent / "data"
# The warnings of each file, and some columns of its first row.
EXPECTED = {
    "error-with-padded-code": ("missing-namespace error-reply", {"code": "M-INFO-NO-DISPONIBLE"}),
    "fault-with-prefix": ("error-reply", {"code": "ErrorParametros", "text": "Falta un día."}),
    "table-with-an-error": ("error-reply", {"code": "M-SESION-NO-PUBLICADA"}),
    "table-without-namespace": (
        "missing-namespace",
        {"Zona": "PT", "Publicado": datetime(2027, 6, 1, 10, 30, tzinfo=UTC)},
    ),
    "receipt-with-free-text-ids": (
        "",
        {"acer_id": "AGE1____________000000007_004", "umm": "OUT-1--------------------_001"},
    ),
    "umm-with-placeholders": ("bad-eic bad-acer-code", {"thread": "DEMO", "unit": "GWh"}),
}


@pytest.mark.filterwarnings("ignore::xmltools.MessageWarning")
@pytest.mark.parametrize("path", sorted(QUIRKS.glob("*.xml")), ids=lambda path: path.stem)
def test_a_quirk_is_read_with_the_right_values(path):
    rules, expected = EXPECTED[path.stem]
    assert {finding.rule for finding in xmltools.validate(path)} == set(rules.split())
    row = xmltools.rows(xmltools.read(path))[0]
    assert {name: row[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("name", "status", "exception"),
    [
        ("error-with-padded-code", 200, mibgas.ReplyError),
        ("table-with-an-error", 200, mibgas.ReplyError),
        ("fault-with-prefix", 500, mibgas.SoapFault),
    ],
)
def test_a_quirky_error_reaches_the_caller_with_its_code(sandbox, gas, name, status, exception):
    data = (QUIRKS / f"{name}.xml").read_bytes()
    sandbox.reply(data if status == 500 else enveloped(data), status, service="Encolumnada")
    with pytest.raises(exception) as raised:
        gas.query(3101, FechaSesion="today")
    assert raised.value.code == EXPECTED[name][1]["code"]


def test_a_table_may_be_called_colum_and_lack_its_namespace(sandbox, gas):
    header = b'<Cabecera><CodConsulta v="3101"/><TipoConsulta v="COLUM"/></Cabecera>'
    root = b"RespuestaConfiguracionConsulta"
    sandbox.reply(enveloped(b"<%s>%s</%s>" % (root, header, root)))
    sandbox.reply(enveloped((QUIRKS / "table-without-namespace.xml").read_bytes()))
    assert gas.query(3101).rows == [{"Zona": "PT"}]
