"""The summary, the charts and the grids of a workbook."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from xmltools.output.text import as_text, escaped
from xmltools.output.xlsx_writer import (
    DARK,
    LINE_HEIGHT,
    Book,
    Formatted,
    Sheet,
    local,
    width_of,
)
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import OVERVIEW_NAME, Chart, Mark, Overview, Pivot
from xmltools.wording import counted

_ATTENTION_SHOWN = 50
_PAGE_WIDTH = 110
_WIDEST_TEXT = 28
"""In characters. A longer text wraps, since a wider summary would be printed smaller."""
_BAND = 24
_WIDEST_GRID = 32
"""In columns. A wider grid is too small to read on one page, so it is printed in bands."""
_CHART_ROWS = 18
_PIXELS_IN_A_CHARACTER = 7
_PIXELS_IN_A_ROW = 20


def add_overview(book: Book, overview: Overview) -> None:
    """Add the worksheets of an overview to a book that has none yet."""
    sentences = [each for each in overview.attention if isinstance(each, str)]
    tables = [each for each in overview.attention if isinstance(each, Table)]
    urgent = [_public(table) for table in tables if table.rows]
    totals = [_public(table) for table in overview.totals if table.rows]
    summary = _Summary(_add_sheet(book, "summary"), overview, _shared_widths([*urgent, *totals]))
    summary.add_title()
    summary.add_attention(sentences, urgent)
    summary.add_totals(totals)
    for pivot in overview.pivots:
        if pivot.table.rows:
            _add_pivot(book, pivot, overview)
    charts = [each for each in overview.charts if each.table.rows and len(each.table.columns) > 1]
    if charts:
        data = _add_sheet(book, "chart data")
        data.worksheet.hide()
        summary.add_charts([_chart(data, chart, overview) for chart in charts])


def _add_sheet(book: Book, name: str) -> Sheet:
    sheet = book.add_sheet(name)
    prefix = f"'{sheet.worksheet.name}'!"
    book.workbook.define_name(prefix + OVERVIEW_NAME, f"={prefix}$A$1")
    return sheet


def _public(table: Table) -> Table:
    """Remove the columns that are secret, or blank throughout."""
    filled = (c for c in table.columns if any(row[c.name] is not None for row in table.rows))
    return replace(table, columns=[column for column in filled if not column.is_secret])


def _shown(row: Mapping[str, Any], name: str, overview: Overview) -> Any:
    return local(row[name], overview.zone) if isinstance(row[name], datetime) else row[name]


def _cells(table: Table, name: str, overview: Overview) -> list[Any]:
    """Format a column. Its amounts have grouped digits, and as many decimals as any needs."""
    values = [_shown(row, name, overview) for row in table.rows]
    decimals = (len(as_text(v).partition(".")[2]) for v in values if isinstance(v, Decimal))
    most = max(decimals, default=0)
    shown = f"#,##0.{'0' * max(most, 2)}" if most else "#,##0"
    return [Formatted(value, shown) if isinstance(value, Decimal) else value for value in values]


def _headed_rows(
    sheet: Sheet, table: Table, overview: Overview
) -> Iterator[tuple[list[Any], Mark | None]]:
    """Add the header, and yield the cells and the mark of each row."""
    sheet.check_room(len(table.rows) + 1)
    sheet.add_header(table.columns)
    columns = (_cells(table, column.name, overview) for column in table.columns)
    for row, *cells in zip(table.rows, *columns, strict=True):
        yield cells, overview.mark(row)


class _Summary:
    """What needs attention, then the totals, then the charts."""

    def __init__(self, sheet: Sheet, overview: Overview, widths: list[int]) -> None:
        self._sheet = sheet
        self._overview = overview
        self._widths = widths

    def add_title(self) -> None:
        self._sheet.set_widths(self._widths)
        self._sheet.worksheet.hide_gridlines(2)
        self._sheet.worksheet.set_portrait()
        self._add_text(self._overview.title, bold=True, font_size=16, font_color=DARK)
        for note in self._overview.notes:
            self._add_text(note, font_color="#595959")

    def add_attention(self, sentences: list[str], urgent: list[Table]) -> None:
        self._add_heading("Needs attention" if sentences or urgent else "Nothing needs attention")
        for sentence in sentences[:_ATTENTION_SHOWN]:
            self._add_text(sentence)
        self._add_rest(len(sentences), "line")
        for table in urgent:
            self._add_table(replace(table, rows=table.rows[:_ATTENTION_SHOWN]))
            self._add_rest(len(table.rows), "row")

    def add_totals(self, totals: list[Table]) -> None:
        if totals:
            self._add_heading("Totals")
        for table in totals:
            self._add_table(table)

    def add_charts(self, charts: list[Any]) -> None:
        sheet = self._sheet
        width = sum(self._widths) * _PIXELS_IN_A_CHARACTER
        starts = [sheet.row + 1 + number * (_CHART_ROWS + 1) for number in range(len(charts))]
        for start, chart in zip(starts, charts, strict=True):
            chart.set_size({"width": width, "height": _CHART_ROWS * _PIXELS_IN_A_ROW})
            sheet.worksheet.insert_chart(start, 0, chart, {"y_offset": 5})
        # A page that ends by itself would cut a chart in two. One holds about 60 rows.
        sheet.worksheet.set_h_pagebreaks([start for start in starts if start > 40][::3])

    def _add_heading(self, text: str) -> None:
        self._sheet.row += 1
        self._add_text(text, bold=True, font_size=13, font_color=DARK, bottom=1)

    def _add_table(self, table: Table) -> None:
        self._add_text(table.name, bold=True, valign="bottom", extra_height=8)
        sheet = self._sheet
        last = len(table.columns) - 1
        for cells, mark in _headed_rows(sheet, table, self._overview):
            for position, cell in enumerate(cells):
                if isinstance(cell, str) and len(cell) + 3 > self._widths[position]:
                    # The last column may run on to the edge of the page.
                    span = range(position, len(self._widths) if position == last else position + 1)
                    width = sum(self._widths[each] for each in span)
                    sheet.put_wrapped(span, cell, width, mark)
                else:
                    sheet.put(position, cell, mark)
            sheet.row += 1

    def _add_rest(self, count: int, noun: str) -> None:
        if count > _ATTENTION_SHOWN:
            self._add_text(f"and {counted(count - _ATTENTION_SHOWN, f'more {noun}')}", italic=True)

    def _add_text(self, text: str, extra_height: int = 0, **look: Any) -> None:
        """Add a text across the page, on as many lines as it needs."""
        scale = look.get("font_size", 11) / 11
        lines = int(len(text) * scale) // sum(self._widths) + 1
        look = {"text_wrap": True, "valign": "top"} | look
        self._sheet.add_text(
            text, len(self._widths), lines * scale * LINE_HEIGHT + extra_height, look
        )


def _shared_widths(tables: list[Table]) -> list[int]:
    """Fit the columns to all tables, one below the other. An empty column fills the page."""
    widths: dict[int, int] = {}
    for table in tables:
        for position, column in enumerate(table.columns):
            values = [row[column.name] for row in table.rows]
            width = width_of(column.name, values)
            if column.type is CellType.NUMBER:
                width += 3  # For group marks and decimals.
            if any(isinstance(value, str) for value in values):
                width = min(width, max(_WIDEST_TEXT, len(column.name) + 2))
            widths[position] = max(width, widths.get(position, 0))
    found = list(widths.values()) or [1]
    return [*found, max(_PAGE_WIDTH - sum(found), 1)]


_Lines = dict[tuple[Any, ...], dict[Any, Mapping[str, Any]]]
"""For each line of a grid, the row behind each of its cells."""


def _add_pivot(book: Book, pivot: Pivot, overview: Overview) -> None:
    used = (*pivot.down, pivot.across, pivot.value)
    if any(column.is_secret and column.name in used for column in pivot.table.columns):
        raise ValueError(f"{pivot.table.name} would show a secret")
    lines: _Lines = {}
    for row in pivot.table.rows:
        key = tuple(_shown(row, name, overview) for name in pivot.down)
        line = lines.setdefault(key, {})
        earlier = line.setdefault(row[pivot.across], row)
        if earlier is not row:
            raise ValueError(f"{pivot.table.name} has two rows for one cell")
    across = sorted({row[pivot.across] for row in pivot.table.rows})

    leading = _leading_cells(pivot, lines, overview)

    sheet = _grid_sheet(book, pivot.table.name, pivot, leading, across)
    _add_grid(sheet, pivot, lines, leading, across, overview)
    last_header = 2 if pivot.labels else 1
    sheet.worksheet.autofilter(last_header, 0, last_header + len(lines), len(pivot.down) - 1)
    sheet.worksheet.freeze_panes(last_header + 1, len(_leading_columns(pivot)))
    sheet.worksheet.repeat_rows(1, last_header)
    if len(across) > _WIDEST_GRID:
        sheet = _grid_sheet(
            book, f"{pivot.table.name[:22]} to print", pivot, leading, across[-_BAND:]
        )
        for start in range(0, len(across), _BAND):
            _add_grid(sheet, pivot, lines, leading, across[start : start + _BAND], overview)
            sheet.row += 1


def _leading_columns(pivot: Pivot) -> list[Column]:
    """List the columns before those of the grid: the names of a line, then its totals."""
    columns = {column.name: column for column in pivot.table.columns}
    totals = pivot.totals.columns if pivot.totals else ()
    names = [columns[name] for name in pivot.down]
    return [*names, *(column for column in totals if column.name not in pivot.down)]


def _leading_cells(pivot: Pivot, lines: _Lines, overview: Overview) -> dict[Any, Sequence[Any]]:
    """Give the cells of each line in the leading columns."""
    if pivot.totals is None:
        return {key: key for key in lines}
    columns = _leading_columns(pivot)
    rows = [
        tuple(_shown(row, each.name, overview) for each in columns) for row in pivot.totals.rows
    ]
    return {cells[: len(pivot.down)]: cells for cells in rows}


def _grid_sheet(
    book: Book, name: str, pivot: Pivot, leading: dict[Any, Sequence[Any]], across: list[Any]
) -> Sheet:
    sheet = _add_sheet(book, name)
    widths = [
        width_of(column.name, (cells[position] for cells in leading.values()))
        for position, column in enumerate(_leading_columns(pivot))
    ]
    values = {row[pivot.value] for row in pivot.table.rows}
    width = width_of("", [*across, *pivot.labels.values(), *values]) - 3
    sheet.set_widths([*widths, *[width] * len(across)])
    note = pivot.note or f"{pivot.value} by {pivot.across}"
    sheet.worksheet.write_string(0, 0, escaped(note), book.style(bold=True, font_color=DARK))
    sheet.row = 1
    return sheet


def _add_grid(
    sheet: Sheet,
    pivot: Pivot,
    lines: _Lines,
    leading: dict[Any, Sequence[Any]],
    across: list[Any],
    overview: Overview,
) -> None:
    names = _leading_columns(pivot)
    numbers = [Column(as_text(each), CellType.NUMBER) for each in across]
    sheet.check_room(len(lines) + 2)
    if pivot.labels:
        above = [*(replace(column, name="") for column in names), *numbers]
        sheet.add_header(above, pale=above)
        numbers = [Column(pivot.labels[each], CellType.NUMBER) for each in across]
    sheet.add_header([*names, *numbers])
    for key, line in lines.items():
        if line.keys().isdisjoint(across):
            continue
        marks = {heading: overview.mark(line[heading]) for heading in across if heading in line}
        for position, heading in enumerate(across, len(names)):
            if heading in line:
                sheet.put(position, line[heading][pivot.value], marks[heading])
        sheet.add_row(leading[key], Mark.TOTAL if Mark.TOTAL in marks.values() else None)


def _chart(data: Sheet, chart: Chart, overview: Overview) -> Any:
    """Make a chart. It draws cells, so its table is written to the worksheet `data`."""
    table = replace(chart.table, columns=[c for c in chart.table.columns if not c.is_secret])
    name = data.worksheet.name
    top = data.row
    for cells, mark in _headed_rows(data, table, overview):
        data.add_row(cells, mark)
    first = top + 1
    last = data.row - 1
    data.row += 1
    drawn = data.book.workbook.add_chart({"type": chart.style})
    for position in range(1, len(table.columns)):
        series: dict[str, Any] = {
            "name": [name, top, position],
            "categories": [name, first, 0, last, 0],
            "values": [name, first, position, last, position],
        }
        if chart.style == "line":
            # A value between two gaps has no line, so it needs a marker to be seen.
            series["marker"] = {"type": "circle", "size": 3}
        drawn.add_series(series)
    x_axis = {
        "name": table.columns[0].name,
        "text_axis": True,
        "major_tick_mark": "none",
        "label_position": "low",
    }
    if table.columns[0].type is CellType.INSTANT:
        x_axis |= {"name": f"time in {overview.zone.key}", "num_format": "dd/mm hh:mm"}
    elif table.columns[0].type is CellType.DAY:
        x_axis["num_format"] = "dd/mm/yy"
    drawn.set_x_axis(x_axis | {"interval_unit": math.ceil(len(table.rows) / 24)})
    drawn.set_y_axis(
        {"name": chart.unit, "major_gridlines": {"visible": True, "line": {"color": "#D9D9D9"}}}
    )
    drawn.set_title({"name": escaped(table.name), "name_font": {"size": 12}})
    drawn.set_legend({"position": "bottom"})
    return drawn
