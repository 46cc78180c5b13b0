"""Rows out, in forms that a spreadsheet opens as they were meant."""

import io
import re
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from xmltools.errors import OutputError
from xmltools.output.text import to_csv, to_text
from xmltools.output.xlsx import to_xlsx
from xmltools.tables.columns import CellType, Column, Table

FORMULAS = ["=1+1", "+39 06", "-x", "@SUM(A1)", "'=x", "#N/A"]


def table(**values):
    return Table("rows", [Column(name, CellType.TEXT) for name in values], [values])


def cells(one):
    return load_workbook(io.BytesIO(to_xlsx([one])))["rows"][2]


ROW = table(
    day=date(2027, 6, 5),
    start=datetime(2027, 6, 5, 6, tzinfo=UTC),
    price=Decimal("-1480.50"),
    count=-3,
    code="0031",
    note="più; o, meno",
    blank=None,
)


def test_plain_csv_has_commas_points_and_iso_dates():
    assert to_csv(ROW).decode() == (
        "day,start,price,count,code,note,blank\n"
        '2027-06-05,2027-06-05T06:00:00Z,-1480.5,-3,0031,"più; o, meno",\n'
    )


@pytest.mark.parametrize("locale", ["it", "es"])
def test_local_csv_has_a_mark_semicolons_commas_and_the_day_first(locale):
    assert to_csv(ROW, locale).decode() == (
        "\ufeffday;start;price;count;code;note;blank\r\n"
        '05/06/2027;2027-06-05T06:00:00Z;-1480,5;-3;0031;"più; o, meno";\r\n'
    )


@pytest.mark.parametrize(("value", "shown"), [("2", "2,0"), ("2.125", "2,1250"), ("2.5", "2,5")])
def test_local_csv_always_shows_its_decimal_mark(value, shown):
    assert to_csv(table(price=Decimal(value)), "it").decode().split() == ["\ufeffprice", shown]


def test_a_workbook_has_real_numbers_and_dates():
    values = [datetime(2027, 6, 5), datetime(2027, 6, 5, 6), -1480.5, -3, "0031", "più; o, meno"]
    assert [cell.value for cell in cells(ROW)][:6] == values
    assert "UTC" in cells(ROW)[1].number_format


def test_what_a_cell_would_round_is_text():
    moment = datetime(2027, 6, 5, 6, 0, 0, 123456, UTC)
    row = table(id=1234567890123456, amount=Decimal("1234567890123456.78"), at=moment)
    assert [cell.value for cell in cells(row)] == [
        "1234567890123456",
        "1234567890123456.78",
        "2027-06-05T06:00:00.123456Z",
    ]


@pytest.mark.parametrize("text", FORMULAS)
def test_text_like_a_formula_stays_text(text):
    (cell,) = cells(table(note=text))
    assert (cell.value, cell.data_type) == (text, "s")
    assert to_csv(table(note=text)).decode() == f"note\n'{text}\n"


def test_a_row_with_wrapped_text_is_tall_enough():
    cell, _ = cells(table(note="word " * 30, shorter="word " * 15))
    assert cell.alignment.wrap_text
    assert cell.parent.row_dimensions[2].height == 45


def test_a_terminal_gets_no_secret_and_no_control_character():
    columns = [Column("code", CellType.CODE, is_secret=True), Column("note", CellType.TEXT)]
    shown = to_text(Table("rows", columns, [{"code": "hush", "note": "\x1b[2J"}]))
    assert shown == "code  note\n***   \\x1b[2J\n"


@pytest.mark.parametrize(
    ("text", "locale", "line"),
    [("a;b", None, '"a;b"'), ("a,-1", "it", '"a,-1"'), ('a\t"b', None, '"a\t""b"')],
)
def test_a_cell_with_any_delimiter_is_quoted(text, locale, line):
    assert to_csv(table(note=text), locale).decode().splitlines()[1] == line


@pytest.mark.parametrize("locale", [None, "it"])
@pytest.mark.parametrize("text", ["a;=1+1;b", "a,@A1", 'a;"=1', "a;-1+cmd|x", "a;'=1", "=1;+F(1)"])
def test_no_formula_starts_wherever_a_line_is_split(written, text, locale):
    row = table(flow_date="2027-06-05", zone="SUD", hour=8, side="buy", qty=1, price=2, notes=text)
    data = to_csv(row, locale)
    assert not re.search(r'[,;]"*[-+=@]', data.decode())
    assert written(data, "ExternalNotes") == [text]


def test_control_and_direction_characters_are_spelled_out():
    row = table(file="a\x1b[2J\u202elmx\x85\uffff\udc80è.exe")
    shown = "a\\x1b[2J\\u202elmx\\x85\\uffff\\udc80è.exe"
    assert to_csv(row).decode() == f"file\n{shown}\n"
    assert cells(row)[0].value == shown


@pytest.mark.parametrize("text", ["<r><t>x</t></r>", "<r>&</r>", "{=1}", "http://x", "_x0041_"])
def test_text_that_the_workbook_format_has_a_meaning_for_is_read_back(written, text):
    row = table(flow_date="2027-06-05", zone="SUD", hour=8, side="buy", qty=1, price=2, notes=text)
    assert written(to_xlsx([row]), "ExternalNotes") == [text]


def test_a_text_too_long_for_a_cell_is_refused_and_not_cut():
    assert len(cells(table(note="x" * 32_767))[0].value) == 32_767
    for text in ("x" * 32_768, "\U0001f600" * 20_000):
        with pytest.raises(OutputError, match=r"more than 32,767 characters in a cell.*write CSV"):
            to_xlsx([table(note=text)])


def test_more_rows_than_a_worksheet_has_are_refused():
    with pytest.raises(OutputError, match="rows would have more than 1,048,576 rows"):
        to_xlsx([Table("rows", ROW.columns, ROW.rows * 1_048_576)])


def test_tables_with_names_that_excel_forbids_each_get_a_worksheet():
    names = ["a/b", "A-B", "x" * 40, "x" * 41]
    book = load_workbook(io.BytesIO(to_xlsx([Table(name, ROW.columns, []) for name in names])))
    assert book.sheetnames == ["a-b", "A-B 2", "x" * 31, "x" * 26 + " 2"]


def test_one_long_cell_does_not_widen_every_line():
    rows = [{"note": "x" * 5000, "code": "A"}, {"note": "short", "code": "B"}]
    lines = to_text(Table("rows", table(note="", code="").columns, rows)).splitlines()
    assert lines == ["note   code", "x" * 5000 + "  A", "short  B"]
