"""XLSX in. The files in data/ were saved by LibreOffice 7.4."""

import io
import zipfile
from datetime import date, datetime
from pathlib import Path

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import xmltools

DATA = Path(__file__).parent / "data"
HEADER = ["flow_date", "zone", "unit", "hour", "side", "quantity", "price"]
DAY = date(2027, 6, 5)


def offer(**changes):
    cells = dict(zip(HEADER, [DAY, "SUD", "UP_7", 8, "sell", 3.5, 70], strict=True))
    return list((cells | changes).values())


def formatted(cell, number_format):
    return lambda sheet: setattr(sheet[cell], "number_format", number_format)


def rewritten(data, old, new):
    """For what a spreadsheet program stores, and openpyxl would not."""
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return buffer.getvalue()


@pytest.mark.parametrize("name", ["italian.xlsx", "italian.csv", "italian.txt"])
def test_a_sheet_with_title_formulas_and_total_builds_in_each_form(written, name):
    assert written(DATA / name, "FlowDate ZoneCode UnitId Interval Purpose Qty Price") == [
        "2027-06-05 NORD UP_CITTÀ_7 8 S 1480,25 87,3",
        "2027-06-05 SUD UP_0031 9 P 0,3 -12,5",
        "2027-06-05 SARD UP_0031 10 S 4 0",
    ]


@pytest.mark.parametrize(("name", "what"), [("xls", "old .xls"), ("ods", "OpenDocument")])
def test_other_formats_are_refused_with_how_to_save_them(refused, name, what):
    (finding,) = refused(DATA / f"italian.{name}")
    assert what in finding
    assert finding.endswith("use Save As and choose .xlsx or .csv")


def test_every_fault_of_a_workbook_names_its_cell(refused):
    assert refused(DATA / "faults.xlsx") == [
        "[Offers]!C2: error bad-cell: unit: holds the spreadsheet error #N/A",
        "[Offers]!F3: error bad-cell: quantity: holds the spreadsheet error #DIV/0!",
        "[Offers]!4: error hidden-row: is hidden or filtered out; "
        "give --hidden include or --hidden skip",
        '[Offers]!F5: error wrong-unit: quantity: is formatted as "kW", but must be in MW',
        '[Offers]!G6: error wrong-unit: price: is formatted as "$", but must be in EUR/MWh',
    ]


def test_a_template_typed_into_in_libreoffice_builds(written):
    fields = "UnitId Interval Qty Price ExpiryTime ExternalNotes"
    first, second = written(DATA / "template-filled.xlsx", fields)
    assert first == "0012 8 12,5 98,125 2027-06-05T04:30:00Z =not a formula"
    assert second == "- 33 2 - - -"


def test_our_workbook_saved_again_by_libreoffice_keeps_its_utc_times(written):
    assert written(DATA / "read-and-saved.xlsx", "Interval Price ExpiryTime") == [
        "10 98,4 -",
        "41 -0,01 -",
        "12 101,125 2027-04-03T07:30:00Z",
        "13 - -",
    ]


@pytest.mark.parametrize("typed", [DAY, datetime(2027, 6, 5), 46543, 20270605, "5 giugno 2027"])
def test_a_day_may_be_a_date_cell_a_serial_number_or_text(written, workbook, typed):
    assert written(workbook([HEADER, offer(flow_date=typed)]), "FlowDate") == ["2027-06-05"]


@pytest.mark.parametrize("typed", [DAY, 45081])
def test_the_1904_date_system_gives_the_same_day(written, workbook, typed):
    rows = [HEADER, offer(flow_date=typed)]
    data = workbook(rows, lambda sheet: setattr(sheet.parent, "epoch", CALENDAR_MAC_1904))
    assert written(data, "FlowDate") == ["2027-06-05"]


def test_noise_beyond_15_digits_is_dropped_and_a_real_digit_is_not(written, refused, workbook):
    data = workbook([HEADER, offer()])
    assert written(rewritten(data, b">3.5<", b">0.30000000000000004<"), "Qty") == ["0,3"]
    assert "at most 3 decimals" in refused(rewritten(data, b">3.5<", b">0.300000000000004<"))[0]


@pytest.mark.parametrize(
    ("cell", "number_format", "sent"),
    [
        ("C2", "0000", "0031 3,125 70"),
        ("F2", '0.0 "MW"', "31 3,125 70"),
        ("G2", "#,##0.00\\ [$€-410];[Red]\\-#,##0.00\\ [$€-410]", "31 3,125 70"),
        ("G2", '_-* #,##0.00\\ "€"_-;\\-* #,##0.00\\ "€"_-', "31 3,125 70"),
        ("F2", "_-* #,##0.00\\ _€_-", "31 3,125 70"),
    ],
)
def test_a_format_gives_a_code_its_zeros_and_rounds_nothing(
    written, workbook, cell, number_format, sent
):
    data = workbook([HEADER, offer(unit=31, quantity=3.125)], formatted(cell, number_format))
    assert written(data, "UnitId Qty Price") == [sent]


@pytest.mark.parametrize(
    ("changes", "edit", "words"),
    [
        ({"price": "=F2*2"}, None, "G2: error bad-cell: price: is a formula with no stored result"),
        ({"unit": "=B2"}, None, "C2: error bad-cell: unit: is a formula with no stored result"),
        ({"unit": "#N/D"}, None, "C2: error bad-cell: unit: holds the spreadsheet error #N/D"),
        ({"unit": "#N/A "}, None, "C2: error bad-cell: unit: holds the spreadsheet error #N/A"),
        ({"unit": True}, None, "holds TRUE"),
        ({"unit": 10**17}, None, "more than the 15 digits"),
        ({"quantity": DAY}, None, "holds the date or time 2027-06-05, not a number"),
        ({}, formatted("F2", "0%"), "F2: error bad-cell: quantity: is formatted as a percentage"),
        ({}, formatted("F2", "#,##0.0,"), "is formatted in thousands"),
        ({}, formatted("F2", '0 "MWh"'), 'is formatted as "MWh", but must be in MW'),
        ({}, formatted("G2", "£0.00"), 'is formatted as "£", but must be in EUR/MWh'),
        ({}, lambda sheet: sheet.merge_cells("F2:G2"), "is part of the merged cells F2:G2"),
    ],
)
def test_a_cell_that_does_not_hold_what_it_seems_to_is_refused(
    refused, workbook, changes, edit, words
):
    (finding,) = refused(workbook([HEADER, offer(**changes)], edit))
    assert words in finding


def test_a_zero_stored_for_a_formula_that_was_never_worked_out_is_refused(refused, workbook):
    data = rewritten(workbook([HEADER, offer(price="=F2*2")]), b"<v></v>", b"<v>0</v>")
    assert "no stored result" in refused(data)[0]


def test_a_date_merged_down_holds_for_each_row(written, workbook):
    data = workbook([HEADER, offer(), offer(hour=9)], lambda sheet: sheet.merge_cells("A2:A3"))
    assert written(data, "FlowDate Interval") == ["2027-06-05 8", "2027-06-05 9"]


def test_a_value_out_of_sight_under_a_merged_cell_is_not_read(written, workbook):
    data = workbook([HEADER, offer(), offer(hour=9, zone="SARD")])
    merged = b'</sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells>'
    assert written(rewritten(data, b"</sheetData>", merged), "ZoneCode") == ["SUD", "SUD"]


def test_a_sheet_that_is_damaged_after_its_first_rows_gives_none(refused, workbook):
    data = rewritten(workbook([HEADER, offer(), offer(hour=9)]), b'<row r="3"', b'<row r="3" <')
    assert "is a damaged or incomplete workbook" in refused(data)[0]


def test_dates_that_a_spreadsheet_converted_only_in_part_are_refused(written, refused, workbook):
    data = workbook([HEADER, offer(), offer(flow_date="13/06/2027")])
    (finding,) = refused(data)
    assert finding.startswith("[Day]!A2: error ambiguous-cell")
    assert "--date-order" in finding
    assert written(data, "FlowDate", date_order="dmy") == ["2027-06-05", "2027-06-13"]


def test_numbers_that_a_spreadsheet_converted_only_in_part_are_refused(written, refused, workbook):
    data = workbook([HEADER, offer(quantity=2125, price="70.5")])
    (finding,) = refused(data)
    assert finding.startswith("[Day]!F2: error ambiguous-cell: quantity: holds 2125 as a number")
    assert "--decimal" in finding
    assert written(data, "Qty Price", decimal="point") == ["2125 70,5"]


@pytest.mark.parametrize(
    ("hidden", "hours", "note"),
    [("include", [8, 9], "1 hidden row included"), ("skip", [9], "1 hidden row left out")],
)
def test_the_hidden_option_settles_hidden_rows(build, workbook, hidden, hours, note):
    rows = [HEADER, offer(), offer(hour=9)]
    data = workbook(rows, lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True))
    batch = build(data, hidden=hidden)
    assert [each.interval.number for each in batch.messages[0].transactions] == hours
    assert note in batch.notes


def test_a_hidden_column_is_read_with_a_warning(build, workbook):
    rows = [HEADER, offer()]
    batch = build(workbook(rows, lambda sheet: setattr(sheet.column_dimensions["C"], "hidden", 1)))
    assert batch.messages[0].transactions[0].unit == "UP_7"
    assert [(f.rule, f.place.cell) for f in batch.findings] == [("hidden-column", "C2")]


@pytest.mark.parametrize("header", [HEADER, [*HEADER[:-1], "prize"]])
def test_two_worksheets_with_offers_need_the_sheet_option(written, refused, workbook, header):
    data = workbook([header, offer()], Night=[HEADER, offer(hour=23)])
    assert refused(data) == [
        'error ambiguous-sheet: the worksheets "Day" and "Night" could each be meant; give --sheet'
    ]
    assert written(data, "Interval", worksheet="night") == ["23"]


def test_worksheets_without_offers_are_passed_over_and_the_summary_says_so(build, workbook):
    data = workbook([["price", "of gas"], [1, 2]], Empty=[HEADER], Night=[HEADER, offer()])
    assert 'worksheet "Night" read, of 3' in build(data).notes
    with pytest.raises(xmltools.UsageError, match='has "Day", "Empty" and "Night"'):
        build(data, worksheet="Dawn")


def test_a_wide_program_may_have_numbers_as_headers(written, workbook):
    data = workbook([["Data", "Unità", "Direzione", 1, 2, 3], [DAY, "UP_7", "Prelievo", 0, "", 2]])
    sent = written(data, "Interval Direction Qty", kind="lts-program", resolution="hour")
    assert sent == ["1 W 0", "3 W 2"]


def test_a_header_may_be_merged_down_beside_its_units(written, workbook):
    def merge(sheet):
        for letter in "ABCDE":
            sheet.merge_cells(f"{letter}1:{letter}2")

    data = workbook([HEADER, [None] * 5 + ["MW", "€/MWh"], offer()], merge)
    assert written(data, "Qty Price") == ["3,5 70"]
