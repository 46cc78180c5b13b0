import csv
from datetime import date, datetime
from pathlib import Path

import pytest
from openpyxl import load_workbook

import xmltools
from xmltools import catalog
from xmltools.sheets.headers import Vocabulary

KINDS = ["lts-offer", "lts-change", "lts-program", "lts-warranty", "mte-otc"]
OPTIONS = ("--operator", "OE00001", "--at", "2027-04-02T09:00")


def as_typed(text, number_format):
    """What a spreadsheet stores for text typed into a cell of this format."""
    if not text or number_format == "@" or text == "market":
        return text or None
    if number_format.startswith("yyyy"):
        return (datetime if "hh" in number_format else date).fromisoformat(text)
    return float(text)


def menus(sheet):
    return {
        sheet.cell(1, next(iter(menu.sqref)).min_col).value: menu
        for menu in sheet.data_validations.dataValidation
    }


def transactions(path):
    parts = xmltools.read(path).transactions
    return [part.model_dump(exclude={"transaction_code"}) for part in parts]


@pytest.mark.parametrize("kind", KINDS)
def test_a_filled_in_workbook_builds_what_its_rows_say(run, samples, kind):
    sample = samples / f"sheets/{kind}.csv"
    assert run("template", kind, "-o", "sheet.xlsx").stderr == "wrote sheet.xlsx\n"
    book = load_workbook("sheet.xlsx")
    sheet = book[kind]
    for number, row in enumerate(csv.DictReader(sample.read_text("utf-8").splitlines()), 2):
        row |= {"interval": row["hour"], "resolution": "hour"} if "hour" in row else {}
        for header in sheet[1]:
            looks = sheet.column_dimensions.values()
            (number_format,) = (d.number_format for d in looks if d.min <= header.column <= d.max)
            sheet.cell(number, header.column, as_typed(row.get(header.value), number_format))
    book.save("sheet.xlsx")
    run("build", kind, sample, *OPTIONS, "-o", "expected.xml")
    assert run("build", kind, "sheet.xlsx", *OPTIONS, "--strict", "-o", "out.xml").exit_code == 0
    assert transactions("out.xml") == transactions("expected.xml")


@pytest.mark.parametrize("kind", KINDS)
def test_every_column_is_explained_and_an_empty_template_says_that_it_is_empty(run, kind):
    run("template", kind, "-o", "sheet.xlsx")
    book = load_workbook("sheet.xlsx")
    explained = [row[0] for row in list(book["columns"].values)[1:] if row[2] and row[3]]
    assert explained == [cell.value for cell in book[kind][1]]
    assert book[kind].freeze_panes == "A2"
    assert run("build", kind, "sheet.xlsx", *OPTIONS, "--dry-run").stderr == (
        f"sheet.xlsx[{kind}]: error empty-file: has a header but no rows\n"
        "note: no settings file, so no limits apply\n"
        "nothing was written: 1 error\n"
    )


def test_menus_insist_on_codes_and_only_suggest_names(run):
    Path("xmltools.toml").write_text('[limits]\nunits = ["UP_7", "UC_8"]\n')
    run("template", "lts-offer", "-o", "sheet.xlsx")
    found = menus(load_workbook("sheet.xlsx")["lts-offer"])
    assert {name: (m.formula1.strip('"'), m.showErrorMessage) for name, m in found.items()} == {
        "zone": ("NORD,CNOR,CSUD,SUD,CALA,SICI,SARD", False),
        "side": ("buy,sell", True),
        "unit": ("UP_7,UC_8", False),
        "resolution": ("hour,quarter", True),
        "status": ("active,hidden", True),
        "execution": ("normal,ioc,fok,aon", True),
        "mode": ("gfs,gtd,non", True),
        "basket_execution": ("none,valid,linked", True),
    }


def test_a_menu_too_long_for_a_formula_comes_from_a_hidden_sheet(tmp_path):
    units = [f"UP_{number:04}" for number in range(40)]
    settings = xmltools.Settings(limits={"units": units})
    xmltools.template("lts-program", tmp_path / "sheet.xlsx", settings=settings)
    book = load_workbook(tmp_path / "sheet.xlsx")
    assert menus(book["lts-program"])["unit"].formula1 == "lists!$A$1:$A$40"
    assert [unit for (unit,) in book["lists"].values] == units
    assert book["lists"].sheet_state == "hidden"


@pytest.mark.parametrize(
    ("locale", "headers"),
    [
        ("it", ["Data di flusso", "Unità", "Periodo", "Direzione", "Quantità"]),
        ("es", ["Fecha de entrega", "Unidad", "Periodo", "Sentido", "Cantidad"]),
    ],
)
def test_a_local_template_has_local_headers_and_builds(run, locale, headers):
    for name in ("sheet.csv", "sheet.xlsx"):
        run("template", "lts-program", "-o", name, "--locale", locale)
    assert Path("sheet.csv").read_text("utf-8-sig").split(";")[:5] == headers
    book = load_workbook("sheet.xlsx")
    assert [cell.value for cell in book["lts-program"][1]][:5] == headers
    assert [cell.value for cell in book["columns"]["A"]][1:6] == headers
    book["lts-program"].append([date(2027, 4, 3), "UP_7", 9, "withdrawal", 2.5, "hour"])
    book.save("sheet.xlsx")
    assert "<Qty>2,5</Qty>" in run("build", "lts-program", "sheet.xlsx", *OPTIONS, "-o", "-").stdout


@pytest.mark.parametrize("kind", [k for k in catalog.kinds() if k.is_sheet], ids=lambda k: k.name)
def test_every_column_of_a_sheet_has_local_headers_that_are_read_back(kind):
    vocabulary = Vocabulary(kind.sheet_columns)
    for column in kind.sheet_columns:
        for header in map(column.header, ("it", "es")):
            assert header != column.name
            assert vocabulary.heading(header).column is column


def test_a_local_csv_template_builds_when_filled_in(run):
    run("template", "lts-warranty", "-o", "sheet.csv", "--locale", "es")
    with Path("sheet.csv").open("a", encoding="utf-8") as file:
        file.write("02/04/2027;03/04/2027;1.500,25;\n")
    document = run("build", "lts-warranty", "sheet.csv", *OPTIONS, "-o", "-").stdout
    assert "<FlowDate>2027-04-03</FlowDate>" in document
    assert "<Amount>1500,25</Amount>" in document


@pytest.mark.parametrize(
    ("kind", "name", "words"),
    [
        ("lts-offer", "mine.xlsx", "already exists; use --force"),
        ("lts-offer", "new.ods", "must end in .xlsx or .csv"),
        ("lts-ofer", "new.xlsx", "did you mean lts-offer?"),
        ("lts-ack", "new.xlsx", "lts-ack"),
    ],
)
def test_a_wrong_request_writes_nothing(run, kind, name, words):
    Path("mine.xlsx").write_text("a day's work")
    result = run("template", kind, "-o", name)
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert [path.read_text() for path in Path().iterdir()] == ["a day's work"]
