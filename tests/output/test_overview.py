"""The workbook for a manager, as another library reads it."""

import io
import zipfile
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from xmltools.output.xlsx import to_xlsx
from xmltools.periods import ROME
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Chart, Mark, Overview, Pivot

DAY = date(2027, 10, 31)
TYPES = {
    "flow_date": CellType.DAY,
    "unit": CellType.CODE,
    "hour": CellType.INTEGER,
    "delivery_start": CellType.INSTANT,
    "direction": CellType.WORD,
    "quantity": CellType.NUMBER,
    "outcome": CellType.WORD,
}
COLUMNS = [
    *(Column(*pair) for pair in TYPES.items()),
    Column("reason", CellType.CODE, is_secret=True),
]


def row(unit, hour, quantity, outcome):
    start = datetime(2027, 10, 31, hour - 3, tzinfo=UTC)
    values = (DAY, unit, hour, start, "injection", Decimal(quantity), outcome, "hush")
    return dict(zip((column.name for column in COLUMNS), values, strict=True))


ROWS = Table(
    "lts-program",
    COLUMNS,
    [
        row("UP_7", 3, "1250.125", "rejected"),
        row("UP_7", 4, 2, "unanswered"),
        row("UP_8", 4, 3, "accepted"),
    ],
)
BY_HOUR = Table(
    "The day",
    [COLUMNS[2], COLUMNS[5], COLUMNS[-1]],
    [
        {"hour": 3, "quantity": None, "reason": "hush"},
        {"hour": 4, "quantity": Decimal(3), "reason": "hush"},
    ],
)
MARKS = {"rejected": Mark.REJECTED, "unanswered": Mark.IN_DOUBT}
OVERVIEW = Overview(
    "=Outcomes",
    ROME,
    attention=["One file has no answer.", replace(ROWS, name="Not accepted", rows=ROWS.rows[:2])],
    totals=[BY_HOUR],
    notes=["Fills are not shown."],
    charts=[Chart(BY_HOUR, "line", "MW"), Chart(BY_HOUR, "column", "MWh")],
    pivots=[Pivot(replace(ROWS, name="grid"), ("flow_date", "unit"), "hour", "quantity")],
    mark=lambda row: MARKS.get(row.get("outcome")),
)
RED, AMBER, NONE = "FFFFC7CE", "FFFFEB9C", "00000000"


def opened(overview=OVERVIEW):
    return load_workbook(io.BytesIO(to_xlsx([ROWS], overview)))


def lines(sheet):
    return [found for row in sheet.values if (found := [v for v in row if v is not None])]


@pytest.fixture(scope="module")
def book():
    return opened()


def test_it_opens_on_what_needs_attention_and_then_the_totals(book):
    assert book.sheetnames == ["summary", "grid", "chart data", "lts-program"]
    assert [line[0] for line in lines(book.active)] == [
        *("=Outcomes", "Fills are not shown.", "Needs attention", "One file has no answer."),
        *("Not accepted", "flow_date", datetime(2027, 10, 31), datetime(2027, 10, 31)),
        *("Totals", "The day", "hour", 3, 4),
    ]
    assert book.active["A1"].data_type == "s"


def test_totals_show_every_decimal(book):
    (cell,) = (cell for row in book.active for cell in row if cell.value == 1250.125)
    assert cell.number_format == "#,##0.000"


def test_long_texts_wrap_and_do_not_widen_the_summary():
    texts = {"place": "folder/" * 12, "message": "word " * 60}
    findings = Table("Findings", [Column(name, CellType.TEXT) for name in texts], [texts])
    sheet = opened(Overview("Day", ROME, [findings], [BY_HOUR])).active
    assert sum(c.width * (c.max - c.min + 1) for c in sheet.column_dimensions.values()) < 115
    assert [cell.value for cell in sheet[6][:2]] == list(texts.values())
    assert "B6:C6" in sheet.merged_cells
    assert sheet.row_dimensions[6].height == 60


def test_a_quiet_day_says_so():
    assert lines(opened(Overview("Day", ROME)).active) == [["Day"], ["Nothing needs attention"]]


def test_a_long_list_says_how_much_it_leaves_out():
    overview = Overview("Day", ROME, ["x"] * 51 + [replace(ROWS, rows=ROWS.rows * 20)])
    found = lines(opened(overview).active)
    assert (found[52], found[-1]) == (["and 1 more line"], ["and 10 more rows"])


def test_secrets_are_in_the_rows_only(book):
    assert [sheet.title for sheet in book if "hush" in str(lines(sheet))] == ["lts-program"]


def test_the_two_hours_that_autumn_repeats_differ_in_local_time(book):
    header, first, second, _ = book["lts-program"]
    assert [cell.value for cell in header[3:5]] == ["delivery_start", "delivery_start_local"]
    assert [
        (r[3].value.hour, r[4].value.hour, r[4].number_format[-6:]) for r in (first, second)
    ] == [
        (0, 2, '"CEST"'),
        (1, 2, ' "CET"'),
    ]


def test_rows_are_marked_filtered_and_printed_one_page_wide(book):
    sheet = book["lts-program"]
    assert [{cell.fill.fgColor.rgb for cell in row} for row in sheet[2:4]] == [
        {RED},
        {AMBER},
        {NONE},
    ]
    assert sheet.auto_filter.ref == "A1:I4"
    for each in book:
        assert (each.sheet_properties.pageSetUpPr.fitToPage, each.page_setup.fitToHeight) == (
            True,
            0,
        )


def test_a_grid_has_a_blank_where_there_is_no_row(book):
    sheet = book["grid"]
    assert [line[1:] for line in sheet.values][1:] == [
        ("unit", "3", "4"),
        ("UP_7", 1250.125, 2),
        ("UP_8", None, 3),
    ]
    assert [sheet[name].fill.fgColor.rgb for name in ("C3", "D3", "D4")] == [RED, AMBER, NONE]


def test_a_grid_of_quarters_is_also_laid_out_in_bands_to_print():
    rows = [ROWS.rows[2] | {"hour": n, "quantity": Decimal(n)} for n in range(1, 101)]
    pivot = Pivot(Table("grid", COLUMNS, rows), ("unit",), "hour", "quantity")
    book = opened(Overview("Day", ROME, pivots=[pivot]))
    assert lines(book["grid"])[2] == ["UP_8", *range(1, 101)]
    bands = [line[1:] for line in lines(book["grid to print"]) if line[0] == "UP_8"]
    assert bands == [list(range(start, min(start + 24, 101))) for start in (1, 25, 49, 73, 97)]


def test_a_grid_never_hides_one_row_behind_another():
    with pytest.raises(ValueError, match="two rows for one cell"):
        opened(Overview("Day", ROME, pivots=[Pivot(ROWS, ("flow_date",), "hour", "quantity")]))


def test_each_chart_draws_its_own_cells(book):
    with zipfile.ZipFile(io.BytesIO(to_xlsx([ROWS], OVERVIEW))) as file:
        line, column = (file.read(f"xl/charts/chart{n}.xml").decode() for n in (1, 2))
    assert ("<c:lineChart>" in line, "'chart data'!$B$2:$B$3" in line) == (True, True)
    assert ("<c:barChart>" in column, "'chart data'!$B$6:$B$7" in column) == (True, True)
    assert [cell.value for cell in book["chart data"]["B"]] == [
        "quantity",
        None,
        3,
        None,
        "quantity",
        None,
        3,
    ]


def test_days_on_an_axis_are_shown_as_days():
    chart = Chart(Table("Days", [COLUMNS[0], COLUMNS[5]], ROWS.rows), "column", "MW")
    with zipfile.ZipFile(io.BytesIO(to_xlsx([], Overview("Month", ROME, charts=[chart])))) as file:
        assert b'formatCode="dd/mm/yy" sourceLinked="0"' in file.read("xl/charts/chart1.xml")


def test_its_rejected_rows_build_again_once_the_others_are_filtered_out(written):
    book = opened()
    for number in (3, 4):
        book["lts-program"].row_dimensions[number].hidden = True
    book.save(buffer := io.BytesIO())
    sent = written(buffer.getvalue(), "UnitId Interval Qty", kind="lts-program", hidden="skip")
    assert sent == ["UP_7 3 1250,125"]


def test_saved_again_by_libreoffice_it_still_builds(written, request):
    sent = written(
        request.path.parent / "data/overview-saved.xlsx", "Interval Qty", kind="lts-program"
    )
    assert sent == ["3 1250,125", "4 2", "4 3"]
