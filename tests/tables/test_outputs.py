"""Rows out, in forms that a spreadsheet opens as they were meant."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.text_output import to_csv, to_text
from xmltools.tables.xlsx_output import to_xlsx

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
    (cell,) = cells(table(note="word " * 30))
    assert cell.alignment.wrap_text
    assert cell.parent.row_dimensions[2].height == 45


def test_a_terminal_gets_no_secret_and_no_control_character():
    columns = [Column("code", CellType.CODE, is_secret=True), Column("note", CellType.TEXT)]
    shown = to_text(Table("rows", columns, [{"code": "hush", "note": "\x1b[2J"}]))
    assert shown == "code  note\n***   \\x1b[2J\n"
