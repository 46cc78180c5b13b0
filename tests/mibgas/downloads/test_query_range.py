"""A query over a range of days."""

import csv
from datetime import date
from pathlib import Path

import pytest

import xmltools
from tests.mibgas.specimens import enveloped
from xmltools import mibgas
from xmltools.errors import UsageError
from xmltools.mibgas.downloads.query_range import day_parameters
from xmltools.mibgas.messages.queries import AttachmentReply, Configuration, DayField, FileDetails
from xmltools.sandbox.mibgas.answers import Codec
from xmltools.sandbox.mibgas.catalogue import QUERIES

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (date(2027, 4, day) for day in range(5, 10))
JULY = "--from", "2026-07-01", "--to", "2026-07-03"


def runs(sandbox):
    return sum("Ejecucion" in each.service for each in sandbox.requests)


def script_row(sandbox, cells, code=3101):
    root = "RespuestaEjecucionConsultaEncolumnada"
    reply = f'<{root}><CodConsulta v="{code}"/><Fila>{cells}</Fila></{root}>'
    sandbox.reply(enveloped(reply.encode()), service="Encolumnada")


@pytest.mark.parametrize("code", [3101, 5201])
def test_the_rows_are_those_of_each_day_with_that_day(gas, code):
    found = gas.query_range(code, TUESDAY, FRIDAY)
    assert found.without_data == [THURSDAY, FRIDAY]
    assert found.rows == [
        {"FechaSesion": day} | row
        for day in (TUESDAY, WEDNESDAY)
        for row in xmltools.rows(gas.query(code, FechaSesion=day))
    ]


def test_a_query_that_takes_a_range_runs_once(sandbox, gas, tmp_path):
    rows = gas.query_range(3140, MONDAY, TUESDAY).rows
    assert runs(sandbox) == 1
    assert {(row["dgasini"], row["dgasfin"]) for row in rows} == {(MONDAY, TUESDAY)}
    gas.download("all", "2027-04-04", TUESDAY, tmp_path / "gas")
    position = xmltools.position(tmp_path / "gas", first=MONDAY, last=TUESDAY).rows
    assert sum(row["Cantidad"] for row in rows) == sum(row["net_mwh"] for row in position)
    assert gas.query_range(3140, FRIDAY, "+3").without_data == [FRIDAY, date(2027, 4, 10)]


def chosen(dates, given="", over=""):
    fields = tuple(DayField(name=name) for name in dates.split())
    values = dict.fromkeys(given.split(), MONDAY)
    return " ".join(day_parameters(Configuration(code=1, parameters=fields), values, over.split()))


@pytest.mark.parametrize(
    ("dates", "given", "over", "expected"),
    [
        ("dgasfin dgasini", "", "", "dgasini dgasfin"),
        ("FechaInicio FechaFinal", "", "", "FechaInicio FechaFinal"),
        ("Desde_Día Hasta_Día", "", "", "Desde_Día Hasta_Día"),
        ("DateFrom DateTo", "", "", "DateFrom DateTo"),
        ("Sesion dgasini dgasfin", "sesion", "", "dgasini dgasfin"),
        ("Sesion dgasini dgasfin", "", "DGASINI", "dgasini dgasfin"),
        ("Sesion dgasini dgasfin", "dgasini dgasfin", "", "Sesion"),
        ("dgasini dgasfin", "dgasini", "dgasfin", "dgasfin"),
        ("Sesion DiaGas", "", "diagas", "DiaGas"),
        ("F1 F2", "", "F2 F1", "F2 F1"),
    ],
)
def test_which_dates_take_the_days(dates, given, over, expected):
    assert chosen(dates, given, over) == expected


@pytest.mark.parametrize(
    ("dates", "given", "over", "said"),
    [
        ("", "", "", "takes no date"),
        ("Sesion", "sesion", "", "but not both"),
        ("Sesion DiaGas", "", "", "has the dates Sesion and DiaGas; say with --over"),
        ("SesionIni DiaGasFin", "", "", "say with --over"),
        ("Sesion dgasini dgasfin", "", "", "say with --over"),
        ("dgasini dgasfin", "dgasini", "", "fill both dgasini and dgasfin"),
        ("Sesion DiaGas", "", "Dia", "has no date"),
        ("Sesion DiaGas", "Sesion", "Sesion", "give it no value"),
        ("Sesion DiaGas", "", "Sesion sesion", "takes one date"),
    ],
)
def test_dates_are_never_guessed(dates, given, over, said):
    with pytest.raises(UsageError, match=said):
        chosen(dates, given, over)


def test_a_column_that_comes_on_a_later_day_is_blank_on_the_others(sandbox, gas):
    script_row(sandbox, '<Txt n="A" v="a"/>')
    script_row(sandbox, '<Fec n="FechaSesion" v="2027-04-06"/><Txt n="B" v="b"/>')
    assert gas.query_range(3101, MONDAY, TUESDAY).rows == [
        {"FechaSesion": MONDAY, "query": 3101, "A": "a", "B": None},
        {"FechaSesion": TUESDAY, "query": 3101, "A": None, "B": "b"},
    ]


def test_a_column_with_the_parameters_name_is_not_overwritten(sandbox, gas):
    script_row(sandbox, '<Fec n="FechaSesion" v="2027-04-09"/>')
    (row,) = gas.query_range(3101, MONDAY, MONDAY).rows
    assert (row["FechaSesion"], row["FechaSesion_2"]) == (MONDAY, FRIDAY)
    script_row(sandbox, '<Fec n="dgasini" v="2027-04-06"/>', code=3140)
    assert gas.query_range(3140, MONDAY, FRIDAY).rows == [{"query": 3140, "dgasini": TUESDAY}]


def test_a_failure_keeps_its_class_and_names_its_day(sandbox, gas):
    sandbox.fault("M-OTRO", service="Encolumnada", after=1)
    with pytest.raises(mibgas.SoapFault, match="FechaSesion=2027-04-06"):
        gas.query_range(3101, MONDAY, WEDNESDAY)


def test_the_command_notes_the_days_without_data(cli):
    days = "--from", "2026-06-29", "--to", "2026-07-03"
    result = cli("query", 3141, "DiaGas=2026-07-02", *days, "--format", "csv")
    asked = {row["FechaSesion"] for row in csv.DictReader(result.stdout.splitlines())}
    assert (result.exit_code, asked) == (0, {"2026-07-01", "2026-07-02"})
    assert result.stderr.splitlines() == [
        "note: no data for 2026-06-29 to 2026-06-30",
        "note: no data for 2026-07-03",
    ]


@pytest.mark.parametrize(("fault", "code"), [("M-OTRO", 1), ("M-SIS-OPERANDO-EMERGENCIA", 3)])
@pytest.mark.parametrize("output", [(), ("-o", "rows.csv")])
def test_a_failure_on_one_day_gives_no_table(cli, mibgas_sandbox, fault, code, output):
    mibgas_sandbox.fault(fault, service="Encolumnada", after=2)
    result = cli("query", 3101, *JULY, *output)
    assert (result.exit_code, result.stdout, Path("rows.csv").exists()) == (code, "", False)
    assert fault in result.stderr and "failed for FechaSesion=2026-07-03" in result.stderr


def test_a_value_that_cannot_be_read_on_one_day_is_a_doubt(cli, mibgas_sandbox):
    script_row(mibgas_sandbox, '<Txt n="CdProd" v="X"/><Fec n="DiaGas" v="10000-01-01"/>')
    result = cli("query", 3101, *JULY)
    assert (result.exit_code, len(result.stdout.splitlines())) == (4, 6)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((3101, "--to", "today"), "need --from"),
        ((3101, "--from", "today", "--to", "yesterday"), "before it starts"),
        ((3101, "over=1", *JULY), "there is no parameter"),
        ((3101, *JULY, "-o", "there.csv"), "--force"),
        ((3141, *JULY), "--over"),
        ((3191, *JULY), "takes no date"),
    ],
)
def test_wrong_usage_runs_no_query(cli, mibgas_sandbox, arguments, said):
    Path("there.csv").touch()
    result = cli("query", *arguments)
    assert (result.exit_code, said in result.stderr, runs(mibgas_sandbox)) == (2, True, 0)


def test_each_days_file_is_saved_under_its_day(cli, mibgas_sandbox, monkeypatch):
    daily = Configuration(code=7, type="ANEXO", parameters=(DayField(name="Dia"),))
    monkeypatch.setitem(QUERIES, 7, daily)
    reply = AttachmentReply(code=7, file=FileDetails(name="report.txt"))
    for data in (b"first", b"second"):
        answer = Codec().answer("ServicioEjecucionConsultaAnexo", reply, data)
        mibgas_sandbox.reply(answer.body, headers=answer.headers, service="Anexo")
    mibgas_sandbox.fault("M-FICH-NOEXISTE", service="Anexo")
    assert cli("query", 7, *JULY, "-o", "one.txt").exit_code == 2
    result = cli("query", 7, *JULY, "-o", "out")
    assert (result.exit_code, result.stderr) == (0, "note: no data for 2026-07-03\n")
    assert {path.name: path.read_bytes() for path in Path("out").iterdir()} == {
        "2026-07-01_report.txt": b"first",
        "2026-07-02_report.txt": b"second",
    }
