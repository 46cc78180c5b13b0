"""An official WSDL, and official schemas."""

import shutil
from contextlib import suppress
from datetime import date

import pytest
from lxml import etree

from tests.mibgas.specimens import enveloped
from xmltools import mibgas
from xmltools.xml.schema import OWN_SCHEMAS

DAY = date(2027, 4, 6)


def test_an_official_wsdl_gives_paths_actions_and_wrappers(sandbox, tmp_path):
    path = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "wsdl") / "services.wsdl"
    text = path.read_text("utf-8").replace('soapAction=""', 'soapAction="urn:do"')
    text = text.replace('element name="ServicioConsultaIdiomas"', 'element name="Idiomas"')
    text = text.replace("gas:ServicioConsultaIdiomas", "gas:Idiomas").replace(
        "localhost/jsiom", "localhost:1/new"
    )
    path.write_text(text, "utf-8")
    sandbox.reply(enveloped(b"<RespuestaListadoIdiomas/>"))
    with sandbox.client(wsdl=path) as gas:
        gas.languages()
    assert (sandbox.requests[0].service, sandbox.requests[0].headers["SOAPAction"]) == (
        "Idiomas",
        '"urn:do"',
    )
    for where, start in (
        (None, "https://localhost:1/new"),
        (mibgas.PREPROD, "https://www.preprod.market.mibgas.es/new"),
    ):
        with mibgas.Client(where, sandbox.identity, wsdl=path) as gas:
            assert gas._services.request("ServicioConsultaIdiomas").address.startswith(start)


def test_official_schemas_of_another_market_do_not_stop_the_client(sandbox):
    with sandbox.client(settings=sandbox.settings.replace(xsd=OWN_SCHEMAS / "lts")) as gas:
        assert gas.query(3101, FechaSesion=DAY).rows


@pytest.mark.parametrize(
    ("style", "part", "expected"),
    [
        ("document", 'element="gas:CodConsulta"', ["CodConsulta"]),
        (
            "rpc",
            'element="gas:CodConsulta"',
            ["ServicioConsultaConfiguracionConsulta", "CodConsulta"],
        ),
        ("rpc", 'type="gas:QueryCodeValue"', ["ServicioConsultaConfiguracionConsulta", "request"]),
    ],
)
def test_a_wsdl_in_another_style_shapes_the_request(sandbox, tmp_path, style, part, expected):
    path = shutil.copytree(OWN_SCHEMAS / "mibgas", tmp_path / "wsdl") / "services.wsdl"
    text = path.read_text("utf-8").replace('style="document"', f'style="{style}"')
    text = text.replace('element="gas:ServicioConsultaConfiguracionConsulta"', part)
    path.write_text(text.replace('use="literal"', 'use="literal" namespace="urn:x"'), "utf-8")
    with sandbox.client(wsdl=path) as gas, suppress(mibgas.SoapFault):
        gas.describe(3101)
    elements = list(etree.fromstring(sandbox.requests[0].body)[0].iterdescendants())
    assert ([etree.QName(e).localname for e in elements], elements[-1].get("v")) == (
        expected,
        "3101",
    )
