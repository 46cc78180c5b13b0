"""A desk's own headers, programs with a column for each unit, and signed programs."""

from datetime import date
from pathlib import Path

import pytest

import xmltools

FIELDS = "UnitId Interval Direction Qty"
OWN = "Giorno;Mercato;Codice UP;Ora gioco;Verso;Potenza offerta (MW);Prezzo (limite)\n"
OWN += "05/06/2027;SUD;UP_7;8;vendita;3,5;70\n"
NAMES = {
    "mercato": "zone",
    "Codice UP": "unit",
    "Ora gioco": "hour",
    "Potenza offerta": "quantity",
    "Prezzo (limite)": "price",
}
BY_UNIT = [
    "UP_0012 10 I 1250,5",
    "UP_0012 11 I 1180",
    "UP_0012 12 I 0",
    "UC_0040 10 W 40",
    "UC_0040 11 W 0",
    "UC_0040 12 W 38,5",
    "UP_0077 10 I 12,5",
    "UP_0077 11 W 7,25",
]
PROGRAM = {"kind": "lts-program", "positive": "injection"}


def test_own_headers_are_read_as_the_columns_they_stand_for(written):
    sent = written(OWN, "ZoneCode UnitId Interval Qty Price", columns=NAMES)
    assert sent == ["SUD UP_7 8 3,5 70"]


def test_the_option_adds_to_the_settings_and_wins(run):
    Path("day.csv").write_text(OWN)
    names = NAMES | {"Codice UP": "notes", "Not in this sheet": "amount"}
    Path("xmltools.toml").write_text(
        "[columns]\n" + "".join(f'"{k}" = "{v}"\n' for k, v in names.items())
    )
    options = ("--operator", "OE1", "--at", "2027-06-04T16:00", "--column", "codice up=unit")
    assert (
        "<UnitId>UP_7</UnitId>" in run("build", "lts-offer", "day.csv", *options, "-o", "-").stdout
    )


@pytest.mark.parametrize(
    "header",
    ["Potenza (kW)", "Potenza kW", "POT_MWH", "P [$]", "P (kWp)", "PotKW", "P-kW", "EMWh", "P (W)"],
)
def test_a_renamed_header_may_not_state_another_unit(refused, header):
    text = OWN.replace("Potenza offerta (MW)", header)
    (finding,) = refused(text, columns=NAMES | {header: "quantity"})
    assert "wrong-unit" in finding


@pytest.mark.parametrize("header", ["Prezzo per MWh", "PRZ_EUR_MWH", "Prezzo CT", "P (€/MWh)"])
def test_a_renamed_header_may_state_the_right_unit(written, header):
    text = OWN.replace("Prezzo (limite)", header)
    assert written(text, "Price", columns=NAMES | {header: "price"}) == ["70"]


def test_an_entry_does_not_vouch_for_a_note_that_it_lacks(written, refused):
    text = OWN.replace("(MW)", "(migliaia)")
    assert "wrong-unit" in refused(text, columns=NAMES)[0]
    text = OWN.replace("(MW)", "(netta)")
    assert written(text, "Qty", columns=NAMES | {"Potenza offerta (netta)": "qty"}) == ["3,5"]


@pytest.mark.parametrize(
    ("header", "hour"),
    [
        *((name, "9") for name in ("Start UTC", "utc_timestamp", "DateTimeUTC", "startUtcTime")),
        *((name, "7") for name in ("Dutch start", "Inizio offerta")),
    ],
)
def test_a_renamed_header_keeps_its_utc(written, header, hour):
    text = f"{header},unit,quantity\n2027-06-05 06:00,UP_7,1\n"
    options = PROGRAM | {"resolution": "hour", "columns": {header: "delivery_start"}}
    assert written(text, "Interval", **options) == [hour]


@pytest.mark.parametrize(
    ("header", "column"),
    [
        *((name, "start") for name in ("Inizio UTC+1", "Inizio ora solare", "Inizio CET")),
        *((name, "hour") for name in ("Ora UTC", "Ora solare", "Ora 0-23")),
        ("Giorno (UTC)", "flow_date"),
    ],
)
def test_a_renamed_header_may_not_state_another_clock(refused, header, column):
    findings = refused(f"{header},UP_7\n,1\n", columns={header: column}, **PROGRAM)
    assert findings[0].startswith(f'1: error bad-header: "{header}"')


def test_a_misspelt_column_is_not_replaced_by_what_the_header_usually_means(refused):
    (finding,) = refused(OWN, columns=NAMES | {"Giorno": "flow_dat"})
    assert finding.endswith('"flow_dat", which is not a column here; did you mean flow_date?')


@pytest.mark.parametrize("name", ["csv", "xlsx"])
def test_a_signed_program_with_a_column_for_each_unit(written, samples, name):
    saved_by_libreoffice = Path(__file__).parent / "data/program-by-unit.xlsx"
    sheet = samples / "sheets/lts-program-by-unit.csv" if name == "csv" else saved_by_libreoffice
    assert written(sheet, FIELDS, **PROGRAM) == BY_UNIT


def test_the_other_sign_gives_the_other_directions(build, written):
    text = "flow_date,unit,H1,H2,H3\n2027-06-05,UP_7,-1,2,0\n"
    options = PROGRAM | {"positive": "withdrawal"}
    assert written(text, FIELDS, **options) == ["UP_7 1 I 1", "UP_7 2 W 2", "UP_7 3 W 0"]
    assert build(text, **options).notes[:2] == (
        "positive quantities read as withdrawal, and negative ones as injection",
        "1 zero sent as withdrawal, as the unit has no one direction",
    )


@pytest.mark.parametrize(
    "start", ["flow_date,hour,UP_7\n2027-06-05,3", "start,UP_7\n2027-06-05 02:00"]
)
def test_a_signed_program_has_one_value_for_a_period(refused, start):
    text = f"{start},2\n{start.splitlines()[1]},-3\n"
    (error,) = (f for f in refused(text, resolution="hour", **PROGRAM) if "error" in f)
    assert error.startswith("3: error conflicting-cells: UP_7: row 2 gives this unit and period")


def test_the_sign_is_never_guessed(refused):
    findings = refused("flow_date,hour,UP_7\n2027-06-05,1,-1\n", kind="lts-program")
    assert findings[0].endswith("for signed quantities, give --positive injection or withdrawal")


def test_a_stated_direction_wins_over_the_sign_and_then_allows_none(written, refused):
    text = "flow_date,hour,direction,UP_7\n2027-06-05,1,withdrawal,5\n"
    assert written(text, FIELDS, **PROGRAM) == ["UP_7 1 W 5"]
    assert "no sign" in refused(text.replace(",5", ",-5"), **PROGRAM)[0]
    assert "direction: is blank" in refused(text.replace("withdrawal", ""), **PROGRAM)[0]


def test_other_units_are_known_from_the_limits_or_by_renaming(written, refused):
    text = "Data:;05/06/2027\nOra;DIGA1 (MW);Centrale Nord;Totale\n1;2;3;5\n"
    options = PROGRAM | {"values": {"flow_date": "2027-06-05"}}
    settings = xmltools.Settings(limits={"units": ["DIGA1", "UP_N"]})
    assert any(
        '"Centrale Nord" is not a column' in f for f in refused(text, settings=settings, **options)
    )
    sent = written(text, FIELDS, settings=settings, columns={"Centrale Nord": "UP_N"}, **options)
    assert sent == ["DIGA1 1 I 2", "UP_N 1 I 3"]


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("UP_7,UP_7", 'means the same as "UP_7"'),
        ("UP_7,UP_8 (MWh)", "quantity must be in MW"),
        ("UP_7,H2", "columns for both periods and units"),
        ("UP_7,quantity", "has a column for each unit, and quantity too"),
        ("UP_7,UP_TOT", '"UP_TOT" is not a column'),
        ("UP_7,Prezzo", '"Prezzo" is not a column'),
    ],
)
def test_a_doubtful_header_is_not_taken_for_a_unit(refused, header, words):
    assert words in refused(f"flow_date,hour,{header}\n2027-06-05,1,2,3\n", **PROGRAM)[0]


def test_each_fault_is_reported_once_on_its_own_cell(refused, workbook):
    day = date(2027, 6, 5)
    rows = [
        ["flow_date", "hour", "UP_7", "UP_8"],
        [day, 1, 1, "#N/A"],
        [day, "x", 1, 1],
        [day, 3, -1.2345, 1],
    ]
    findings = [f for f in refused(workbook(rows), **PROGRAM) if "error" in f.split(":")[1]]
    assert [f.split(": ")[::2][:2] for f in findings] == [
        ["[Day]!D2", "UP_8"],
        ["[Day]!B3", "hour"],
        ["[Day]!C4", "UP_7"],
    ]
