"""The client's queries."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from lxml import etree

import xmltools
from tests.mibgas.specimens import edited, enveloped, notice, outage, services
from xmltools import mibgas
from xmltools.settings.mibgas import MibgasOptions, MibgasSettings

DAY, MONDAY = date(2027, 4, 6), date(2027, 4, 5)


def test_all_14_services_are_served(sandbox, gas, tmp_path):
    gas.languages()
    gas.select_language("en")
    gas.query(3101, FechaSesion=DAY)
    gas.sync(tmp_path, since=MONDAY)
    gas.remit(DAY, DAY, tmp_path)
    gas.umm.submit(outage())
    gas.umm.submit(notice())
    assert len({each.service for each in sandbox.requests}) == 14


def test_a_query_finds_its_service_and_types_its_columns(sandbox, gas):
    table = gas.query(3101, fechasesion="2027-04-06", CDPROD="GDAES_We270407")
    ((product, day, price),) = (row.values() for row in table.rows)
    assert (product, day, type(price)) == ("GDAES_We270407", date(2027, 4, 7), Decimal)
    assert table.aggregates == {"FePub": datetime(2027, 4, 5, 22, tzinfo=UTC)}
    assert gas.query(3101, FechaSesion=DAY, CdZona="pt").rows == []
    assert len(services(sandbox, "Configuracion")) == 1
    assert isinstance(gas.query(5202, FechaSesion=DAY), mibgas.Annotations)
    assert gas.query(3191, NombreArchivo="FCG_20270405_AGE1").data.endswith(b"%%EOF\r\n")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"Fecha_Sesio": DAY}, "did you mean FechaSesion"),
        ({"FechaSesion": "06/04/2027"}, "give a date such as 2027-04-03"),
        ({"FechaSesion": datetime(2027, 4, 6)}, "expected a date"),
        ({"CdZona": "FR"}, '"FR" is not ES or PT'),
        ({"CdProd": "x" * 51}, "longer than 50"),
        ({"CdProd": "a", "cdprod": "b"}, "given twice"),
    ],
)
def test_a_wrong_value_is_refused_before_it_is_sent(sandbox, gas, values, words):
    with pytest.raises(xmltools.UsageError, match=words):
        gas.query(3101, **values)
    assert not services(sandbox, "Ejecucion")


def test_a_fault_about_parameters_names_those_left_out(gas):
    with pytest.raises(mibgas.SoapFault, match="left out: FechaSesion"):
        gas.query(3101)


def test_the_language_lasts_and_is_chosen_again_in_a_new_session(sandbox):
    def refusal():
        with pytest.raises(mibgas.ReplyError) as raised:
            gas.query(3101, FechaSesion=date(2099, 1, 1))
        return str(raised.value)

    with sandbox.client(language="pt") as gas:
        assert refusal() == refusal() == "MIBGAS answers M-SESION-NO-PUBLICADA: Ainda não há dados"
        assert len(services(sandbox, "SeleccionIdioma")) == 1
        sandbox._sessions.clear()
        gas.whoami()
        assert "Ainda" in refusal()


def sent_parameters(sandbox):
    (cells,) = etree.fromstring(services(sandbox, "Ejecucion")[-1].body).iter("{*}Parametros")
    return [(etree.QName(cell).localname, cell.get("n"), cell.get("v")) for cell in cells]


@pytest.mark.parametrize(
    ("given", "day"), [("today", "2027-04-07"), ("yesterday", "2027-04-06"), ("-7", "2027-03-31")]
)
def test_a_query_counts_days_from_today_and_fills_in_the_agent(sandbox, gas, given, day):
    gas.query(3200, FechaEnvio=given)
    assert sent_parameters(sandbox) == [("Fec", "FechaEnvio", day), ("Txt", "CdAgente", "AGE1")]


def test_an_agent_that_is_given_is_sent_as_it_is(sandbox, gas):
    with pytest.raises(mibgas.SoapFault, match="M-AGENTE-AJENO"):
        gas.query(3200, FechaEnvio=DAY, cdagente="AGE2")
    assert not services(sandbox, "DatosUsuario")


def test_a_session_parameter_is_sent(sandbox, gas):
    session = '<Ses n="Sesion"/></Parametros>'
    sandbox.reply(enveloped(edited("configuration", "</Parametros>", session)))
    sandbox.reply(enveloped(edited("table")), service="Encolumnada")
    gas.query(3101, Sesion="2")
    assert sent_parameters(sandbox)[-1] == ("Ses", "Sesion", "2")


@pytest.mark.parametrize(
    ("code", "sample", "words"),
    [
        (3101, "table", "asked for FechaSesion 2027-04-06, but the answer is for 2027-04-02"),
        (5200, "prices", "the session of 2027-04-06 was asked for, but that of 2027-04-02 came"),
    ],
)
def test_an_answer_for_another_day_is_refused(sandbox, gas, code, sample, words):
    sandbox.reply(enveloped(edited(sample)), service="Ejecucion", times=2)
    with pytest.raises(mibgas.BadReply, match=words):
        gas.query(code, FechaSesion=DAY)
    assert gas.query(code, FechaSesion=date(2027, 4, 2)) == xmltools.read(edited(sample))


def test_a_file_types_parameters_serve_when_describe_is_refused(sandbox, gas, tmp_path):
    sandbox.fault("M-CONSULTA-NO-EXISTE", service="Configuracion", times=2)
    sandbox.reply(enveloped(edited("prices")), service="Resultados")
    assert len(gas.download("Prices_", "2027-04-02", "2027-04-02", tmp_path).new) == 1
    assert sent_parameters(sandbox) == [("Fec", "FECHASESION", "2027-04-02")]
    with pytest.raises(mibgas.SoapFault, match="M-CONSULTA-NO-EXISTE"):
        gas.describe(3101)


def test_expect_refuses_a_result_of_another_type(gas):
    assert gas.query(5200, expect=mibgas.Prices, FechaSesion=DAY).trading_day == DAY
    with pytest.raises(xmltools.UsageError, match="query 5200 gives Prices, not QueryTable"):
        gas.query(5200, expect=mibgas.QueryTable, FechaSesion=DAY)


def test_the_first_billing_cursor_is_null_and_zero_if_null_is_refused(sandbox, gas):
    sandbox.fault("ErrorParametros")
    gas.new_billing_files(None)
    null, zero = (each.body for each in sandbox.requests)
    assert (b"UltimoSecuencial" in null, b'<UltimoSecuencial v="0"/>' in zero) == (False, True)


def test_the_clients_keywords_are_the_keys_of_its_table():
    assert MibgasOptions.__annotations__.keys() == MibgasSettings.model_fields.keys()
