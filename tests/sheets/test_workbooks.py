"""XLSX in. The files in data/ were saved by LibreOffice 7.4."""

import io
import re
import zipfile
from datetime import date, datetime
from pathlib import Path

import pytest
import xlsxwriter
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


def repacked(data, change):
    """`change` gives each part a new name and content."""
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    changed = dict(change(name, part) for name, part in parts.items())
    assert changed != parts
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name, part in changed.items():
            new.writestr(name, part)
    return buffer.getvalue()


def rewritten(data, old, new):
    """For what a spreadsheet program stores, and openpyxl would not."""
    return repacked(data, lambda name, part: (name, part.replace(old, new)))


def by_xlsxwriter(rows, edit=None, **options):
    book = xlsxwriter.Workbook(buffer := io.BytesIO(), {"default_date_format": "d/m/yy", **options})
    sheet = book.add_worksheet("Day")
    for number, row in enumerate(rows):
        sheet.write_row(number, 0, row)
    if edit:
        edit(book, sheet)
    book.close()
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


@pytest.mark.parametrize("cells", ["B2:C2", "B2:B3"])
def test_a_merged_number_is_refused_though_it_was_typed_as_text(refused, workbook, cells):
    rows = [["unit", "H1", "H2"], ["UP_7", "1,5"], ["UP_8", None, 2]]
    data = workbook(rows, lambda sheet: sheet.merge_cells(cells))
    findings = refused(data, kind="lts-program", values={"date": DAY}, positive="injection")
    assert findings[0].startswith(
        f"[Day]!B2: error bad-cell: H1: is part of the merged cells {cells}"
    )


def test_a_code_of_digits_merged_down_holds_for_each_row(written, workbook):
    rows = [HEADER, offer(unit="0031"), offer(hour=9)]
    data = workbook(rows, lambda sheet: sheet.merge_cells("C2:C3"))
    assert written(data, "UnitId") == ["0031", "0031"]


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


def test_two_worksheets_that_name_only_units_and_periods_need_the_sheet_option(refused, workbook):
    rows = [["unit", "H1", "H2"], ["UP_7", 1, 2]]
    options = {"kind": "lts-program", "values": {"date": DAY}, "positive": "injection"}
    assert "could each be meant" in refused(workbook(rows, Night=rows), **options)[0]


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


FIELDS = "FlowDate ZoneCode UnitId Interval Purpose Qty Price"
SENT = ["2027-06-05 SUD UP_7 8 S 3,5 70", "2027-06-05 SUD UP_7 9 S 3,5 98,4"]
ROWS = [HEADER, offer(), offer(hour=9, price=98.4)]


def as_strict(name, part):
    for usual, strict in (
        (b"spreadsheetml/2006/main", b"spreadsheetml/main"),
        (b"officeDocument/2006/relationships", b"officeDocument/relationships"),
    ):
        part = part.replace(
            b"schemas.openxmlformats.org/" + usual, b"purl.oclc.org/ooxml/" + strict
        )
    return name, part.replace(b"><v>46543</v>", b' t="d"><v>2027-06-05T00:00:00.000</v>')


def with_prefixes(name, part):
    if b'xmlns="http://schemas.openxmlformats.org/spreadsheetml' in part:
        part = re.sub(rb"<(/?)(?=\w+[ />])", rb"<\1x:", part).replace(b"xmlns=", b"xmlns:x=")
    return name, part


def replacing(pattern, new):
    return lambda name, part: (name, re.sub(pattern, new, part))


PACKAGINGS = {
    "strict": as_strict,
    "prefixes": with_prefixes,
    "other part names": lambda name, part: (
        name.replace("workbook.", "my book."),
        part.replace(b"workbook.xml", b"my%20book.xml"),
    ),
    "backslashes and capitals": lambda name, part: (name.replace("/", "\\").upper(), part),
    "no root relationships": lambda name, part: (name.replace("_rels/.rels", "other"), part),
    "utf-16": lambda name, part: (name, part.decode().replace("UTF-8", "UTF-16").encode("utf-16")),
    "absolute targets": replacing(rb'Target="(?=worksheets|styles|shared)', b'Target="/xl/'),
    "indented": replacing(rb"><(?!/[vt]>)", b">\n  <"),
    "no references": replacing(rb' r="[A-Z]*[0-9]+"', b""),
    "wrong dimension": replacing(rb'<dimension ref="[^"]*"', b'<dimension ref="A1"'),
    "odd styles": replacing(rb"<fill>.*?</fill>", b'<fill/><fill><x y="z"/></fill>'),
    "unknown style": replacing(rb'<c r="F2"', b'<c r="F2" s="99"'),
    "rich text": replacing(rb"<t>UP_7</t>", b"<r><t>UP</t></r><r><t>_7</t></r><rPh><t>x</t></rPh>"),
    "escapes": replacing(rb"<t>UP_7</t>", b"<t>UP_x005F_7_x0020_</t>"),
    "macro module": replacing(b"</sheets>", b'<sheet name="M" sheetId="9" r:id=""/></sheets>'),
    "exponent": replacing(rb"<v>3.5</v>", b"<v>35E-1</v>"),
}


@pytest.mark.parametrize("options", [{}, {"constant_memory": True}, {"date_1904": True}], ids=str)
def test_two_libraries_give_the_same_offers(written, workbook, options):
    assert written(by_xlsxwriter(ROWS, **options), FIELDS) == SENT
    assert written(workbook(ROWS), FIELDS) == SENT


@pytest.mark.parametrize("name", PACKAGINGS)
def test_any_packaging_gives_the_same_offers(written, name):
    assert written(repacked(by_xlsxwriter(ROWS), PACKAGINGS[name]), FIELDS) == SENT


@pytest.mark.parametrize("name", ["strict", "prefixes", "no references", "indented"])
def test_any_packaging_keeps_the_refusals(refused, name):
    def edit(book, sheet):
        sheet.write_formula("C2", "=NA()", None, "#N/A")
        sheet.write_formula("G3", "=F3*2")
        sheet.set_row(3, options={"hidden": True})
        sheet.write("F5", 0.5, book.add_format({"num_format": 9}))
        sheet.merge_range("F6:F7", 7, book.add_format())

    data = by_xlsxwriter([HEADER, *(offer(hour=hour) for hour in range(1, 7))], edit)
    assert [
        re.sub(": (is|holds)", "", f)[:62] for f in refused(repacked(data, PACKAGINGS[name]))
    ] == [
        "[Day]!C2: error bad-cell: unit the spreadsheet error #N/A",
        "[Day]!G3: error bad-cell: price a formula with no stored resul",
        "[Day]!4: error hidden-row hidden or filtered out; give --hidde",
        "[Day]!F5: error bad-cell: quantity formatted as a percentage, ",
        "[Day]!F7: error bad-cell: quantity part of the merged cells F6",
    ]


@pytest.mark.parametrize("name", ["strict", "empty-fill", "other-part-name"])
def test_the_shared_workbooks_hold_two_offers(written, shared, name):
    sent = written(shared / f"cases/files/{name}.xlsx", "FlowDate Interval Qty Price")
    assert sent == ["2027-04-03 10 2,5 98,4", "2027-04-03 11 2,5 98,4"]


def test_a_strict_time_just_short_of_its_minute_is_that_minute(written, workbook):
    rows = [[*HEADER, "mode", "expiry"], [*offer(), "gtd", 1.25]]
    data = rewritten(workbook(rows), b'"n"><v>1.25', b'"d"><v>2027-06-05T06:29:59.99999999999')
    assert written(data, "ExpiryTime") == ["2027-06-05T04:30:00Z"]


def test_a_conditional_format_is_not_taken_for_a_cells_own(written):
    dxf = b'<dxfs><dxf><numFmt numFmtId="164" formatCode="0%"/></dxf></dxfs>'
    assert written(rewritten(by_xlsxwriter(ROWS), b'<dxfs count="0"/>', dxf), FIELDS) == SENT


def test_formatted_empty_cells_down_to_the_last_row_are_no_rows(written):
    empty = b"".join(b'<row r="%d"><c r="A%d" s="1"/></row>' % (n, n) for n in range(4, 1_048_576))
    last = b'<row r="1048576"><c r="A1048576" s="1"/></row></sheetData>'
    data = rewritten(by_xlsxwriter(ROWS), b"</sheetData>", empty + last)
    assert len(empty) > 20 << 20
    assert written(data, FIELDS, sizes={"workbook_mb": 20}) == SENT


def test_a_row_after_many_empty_ones_keeps_its_number(refused):
    empty = b"".join(b'<row r="%d"><c r="A%d" s="1"/></row>' % (n, n) for n in range(4, 9000))
    late = b'<row><c t="e"><v>#REF!</v></c></row></sheetData>'
    findings = refused(rewritten(by_xlsxwriter(ROWS), b"</sheetData>", empty + late))
    assert "[Day]!A9000: error bad-cell: flow_date: holds the spreadsheet error #REF!" in findings


def test_a_worksheet_past_every_limit_does_not_block_another(written, workbook):
    rows = b'<row><c r="XFD1"><v>1</v></c></row>' + b"<row><c><v>1</v></c></row>" * 100_000
    data = rewritten(
        workbook(ROWS, Curve=[]), b"<sheetData></sheetData>", b"<sheetData>%s</sheetData>" % rows
    )
    small = xmltools.Settings(sizes={"rows": 100, "workbook_mb": 1})
    assert written(data, FIELDS, settings=small) == SENT


def test_a_wide_sheet_builds_if_its_blanks_cost_little(written, workbook):
    hours, small = range(1, 21), {"rows": 200}
    expected = [str(hour) for hour in hours]
    rows = [HEADER, *(offer(hour=hour) for hour in hours)]
    with_title = workbook([[None] * 300 + ["printed by the desk"], *rows])
    assert written(with_title, "Interval", sizes=small) == expected
    with_remarks = workbook([*rows[:1], *([*row, *[None] * 150, "x"] for row in rows[1:])])
    assert written(with_remarks, "Interval", sizes=small, ignore=["FB"]) == expected
    text = "".join(";".join(map(str, row)) + ";" * 240 + "\n" for row in rows)
    assert written(text, "Interval", sizes=small) == expected


def test_a_doctype_is_refused(refused):
    data = rewritten(by_xlsxwriter(ROWS), b"<sst ", b'<!DOCTYPE sst [<!ENTITY a "b">]><sst ')
    assert "is a damaged or incomplete workbook" in refused(data)[0]


@pytest.mark.parametrize("first", ["", "From: <Saved by a browser>\r\nSubject: a\r\n b\r\n"])
def test_a_single_file_web_page_gets_the_advice_for_html(refused, first):
    page = f"{first}MIME-Version: 1.0\r\nContent-Type: multipart/related; boundary=x\r\n\r\n<table>"
    assert refused(page) == [
        "error not-a-sheet: is XML or HTML; open it and save it as .xlsx or .csv"
    ]


def merging(data, cells):
    merged = f'</sheetData><mergeCells><mergeCell ref="{cells}"/></mergeCells>'
    return rewritten(data, b"</sheetData>", merged.encode())


@pytest.mark.parametrize(
    "cells", ["1:1", "$1:$1", "A1:XFD1", "J:J", "J:XFD", "J1:K1048576", "9:1048576"]
)
def test_a_whole_row_or_column_may_be_merged(written, workbook, cells):
    assert written(merging(workbook([["Offers"], *ROWS]), cells), FIELDS) == SENT


def test_the_header_of_a_merged_column_is_no_value_for_its_rows(written, workbook):
    assert written(merging(workbook(ROWS), "C:C"), "UnitId") == ["-", "-"]


def test_an_escaped_emoji_is_one_character_and_half_of_one_is_refused(written, refused, workbook):
    data = workbook([[*HEADER, "notes"], [*offer(), "NOTE"]])
    whole = rewritten(data, b"NOTE", b"ok _xD83D__xde00__x0021_")
    assert written(whole, "ExternalNotes") == ["ok \U0001f600!"]
    assert "U+D83D" in refused(rewritten(data, b"NOTE", b"ok _xD83D_"))[0]


@pytest.mark.parametrize("name", ["merged-whole-row", "escaped-emoji"])
def test_the_shared_workbooks_with_rare_forms_hold_one_offer(written, shared, name):
    assert written(shared / f"cases/files/{name}.xlsx", "Qty Price") == ["12,5 98,4"]
