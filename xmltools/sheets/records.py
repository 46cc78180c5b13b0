"""A grid to typed records, with a finding for every cell that is wrong."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any
from zoneinfo import ZoneInfo

from xmltools.cache import Memo
from xmltools.errors import InvalidMessage, UsageError, check_type
from xmltools.files.rules import EMPTY_FILE
from xmltools.findings import Finding, Place, Severity, error, failed, with_levels
from xmltools.settings import Settings, typed_zone
from xmltools.sheets import numbers
from xmltools.sheets.body import Body
from xmltools.sheets.cells import DESCRIPTIONS, Ambiguous, CellReader, Placeholder
from xmltools.sheets.grid import Cell, Grid, Unreadable, merged_number
from xmltools.sheets.headers import Vocabulary, read_header
from xmltools.sheets.rules import (
    AMBIGUOUS_CELL,
    BAD_CELL,
    BLANK_CELL,
    CONFLICTING_CELLS,
    DECIMAL_POINT,
    MISSING_COLUMN,
    PLACEHOLDER,
    STALE_FORMULA,
    WRONG_UNIT,
)
from xmltools.sheets.signs import opposed, split_signs
from xmltools.tables.columns import DIRECTION, INTERVAL, QUANTITY, CellType, Column, fold
from xmltools.tables.overview import LOCAL_SUFFIX
from xmltools.wording import counted, listed, quoted

_AS_WE_WRITE = re.compile(r"-?[0-9]+\.[0-9]*[1-9]")


class _Refused:
    def __init__(self, cause: ValueError) -> None:
        self.rule = AMBIGUOUS_CELL if isinstance(cause, Ambiguous) else BAD_CELL
        self.message = str(cause)
        self.code = cause.code if isinstance(cause, Placeholder) else None


class Records:
    """`rows` has a dict for each row. A blank is None; a cell that was refused has no key.

    `findings` have the levels that the user's `[rules]` give them.
    """

    def __init__(
        self,
        grid: Grid,
        vocabulary: Vocabulary,
        settings: Settings,
        market_zone: ZoneInfo,
        fixed: Mapping[str, Any],
        output_only: Sequence[str] = (),
    ) -> None:
        vocabulary = vocabulary.with_settings(settings)
        self.grid, self._vocabulary, self._settings = grid, vocabulary, settings
        self._zone = typed_zone(settings, market_zone)
        index = vocabulary.header_index(grid)
        if index is None:
            wanted = listed((c.name for c in vocabulary.columns.values() if c.required), "and")
            message = f"has no header row; it needs one that names {wanted}"
            raise InvalidMessage([error(MISSING_COLUMN, message, grid.place())])
        self._output_only = output_only
        output_only = [
            *output_only,
            *(f"{cell}{LOCAL_SUFFIX}" for cell in grid.rows[index][1] if cell != ""),
        ]
        ignore = (*settings.ignore, *output_only)
        self.header = read_header(grid, index, vocabulary, ignore, settings.timezone)
        body = Body(grid, index, self.header, vocabulary, settings)
        self.findings = [*self.header.findings, *body.findings]
        self.notes = [*grid.notes, *body.notes]
        self._fixed = self._read_fixed(fixed)
        self._positions = {n: p for n, p in self.header.positions.items() if n not in self._fixed}
        # A direction that is stated wins over the sign, so that our own outputs build again.
        is_stated = DIRECTION in self._positions or DIRECTION in self._fixed
        self._positive = settings.positive if vocabulary.is_wide and not is_stated else None
        self._origins = [(number, cells, None) for number, cells in body.rows]
        self._check_columns(output_only)
        self._check_formulas(body)
        self.rows = self._read_rows()
        self._apply_levels()
        if not self.rows and not any(finding.is_error for finding in self.findings):
            self.findings.append(error(EMPTY_FILE, "has a header but no rows", grid.place()))

    _origins: list[tuple[int, Sequence[Cell], int | str | None]]
    """Each record's row number and cells, and in a wide layout its interval or unit."""

    def has(self, name: str) -> bool:
        """Whether the sheet or `--set` gives this column."""
        is_signed = name == DIRECTION and self._positive is not None
        return is_signed or self._is_spread(name) or name in self._positions or name in self._fixed

    def place(self, index: int | None = None, name: str | None = None) -> Place:
        """A record's cell or row. Without `index`, the column's header, or else the whole sheet."""
        if index is None and name in self._positions:
            return self.grid.place(self.header.row, self._positions[name])
        if index is None or name in self._fixed:
            return self.grid.place()
        return self.grid.place(self._origins[index][0], self._position(index, name))

    def label(self, index: int, name: str) -> str:
        """The column as the user knows it."""
        position = self._position(index, name)
        if position is None:
            return f"--set {name}" if name in self._fixed else name
        return str(self.header.cells[position])

    def typed(self, index: int, name: str) -> str | None:
        """The cell as it was typed, unless it is a secret."""
        position = self._position(index, name)
        if position is None or self._vocabulary.columns[name].is_secret:
            return None
        _, cells, key = self._origins[index]
        return str(key if name == self.header.across else cells[position])

    def informing(self, name: str) -> list[str]:
        """Each record's text in a column that is not read, or nothing if the sheet lacks it."""
        spots = [p for p, cell in enumerate(self.header.cells) if fold(str(cell)) == fold(name)]
        return [str(cells[spots[0]]) for _, cells, _ in self._origins] if spots else []

    def refuse(self, index: int, name: str, rule: str, message: str) -> None:
        """Take a value out of its record, and report an error on its cell."""
        self.rows[index].pop(name, None)
        text = f"{self.label(index, name)}: {message}"
        self.findings.append(Finding(Severity.ERROR, rule, text, self.place(index, name)))

    def _apply_levels(self) -> None:
        """It drops repeats too: in a wide layout, one cell is part of many records."""
        self.findings[:] = with_levels(self.findings, self._settings.rules)

    def _is_spread(self, name: str | None) -> bool:
        return self.header.across is not None and name in (self.header.across, QUANTITY)

    def _position(self, index: int, name: str | None) -> int | None:
        if name == DIRECTION and self._positive:
            name = QUANTITY
        key = self._origins[index][2]
        if key and self._is_spread(name) and name not in self._fixed:
            return self.header.spread[key]
        return self._positions.get(name or "")

    def _read_fixed(self, fixed: Mapping[str, Any]) -> dict[str, Any]:
        check_type("values", fixed, Mapping)
        reader, values = CellReader(self._settings, is_csv=False), {}
        for name, value in fixed.items():
            heading = self._vocabulary.heading(name)
            if heading is None or heading.key is not None or heading.note:
                raise UsageError(f"--set {name}: no such column; {self._vocabulary.advice(name)}")
            if heading.column.name == self.header.across:
                each = "period" if self.header.across == INTERVAL else self.header.across
                raise UsageError(f"--set {name}: the sheet has a column for each {each}")
            column = heading.column
            try:
                values[column.name] = reader.read_given(column, self._zone, value)
            except Placeholder as cause:
                values[column.name] = cause.code
                message = f"--set {name}: {cause}"
                self.findings.append(error(PLACEHOLDER, message, self.grid.place()))
            except ValueError as cause:
                raise UsageError(f"--set {name}: {cause}") from None
            if heading.resolution:
                self.header.resolution = heading.resolution
            if self._is_spread(column.name) or column.name in self.header.positions:
                self.notes.append(f"the column {column.name} replaced by --set")
        return values

    def _check_columns(self, output_only: Sequence[str]) -> None:
        for column in self._vocabulary.columns.values():
            is_given = self.has(column.name) or self.has(column.unless or "")
            if column.required and not is_given and column.name not in self.header.meant:
                other = f", or {column.unless}" if column.unless else ""
                message = f"lacks the column {column.name}{other}; add it, or give --set"
                if column.name == DIRECTION and self._vocabulary.is_wide:
                    message += f"; for signed quantities, give --positive {listed(column.choices)}"
                place = self.grid.place(self.header.row)
                self.findings.append(error(MISSING_COLUMN, message, place))
        ours = set(map(fold, output_only))
        if left := [cell for cell in self.header.cells if fold(str(cell)) in ours]:
            self.notes.append(f"not read, as they only inform: {', '.join(map(str, left))}")

    def _check_formulas(self, body: Body) -> None:
        """Only the cells that are read matter, so a title or a total may be out of date."""
        stale, header = self.grid.stale, self.header
        if stale is None:
            return
        read = {*self._positions.values(), *header.spread.values()}
        rows = dict(body.rows)
        cells = [
            (number, position)
            for number, position in stale.cells
            if position in read and number >= header.row and number not in body.left_out
            # A cell that cannot be read gets a finding of its own.
            if not (number in rows and isinstance(rows[number][position], Unreadable))
        ]
        if cells:
            more = f", like {len(cells) - 1:,} more" if len(cells) > 1 else ""
            message = (
                f"{header.cells[cells[0][1]]}: is a formula whose result may be out of date"
                f"{more}: {stale.reason}"
            )
            self.findings.append(error(STALE_FORMULA, message, self.grid.place(*cells[0])))

    def _read_rows(self) -> list[dict[str, Any]]:
        columns, across = self._vocabulary.columns, self.header.across
        if across:
            self._unfold()
        cells = {n: [row[p] for _, row, _ in self._origins] for n, p in self._positions.items()}
        if across:
            cells[across] = [str(key) for _, _, key in self._origins]
        if across and QUANTITY not in self._fixed:
            cells[QUANTITY] = [row[self.header.spread[key or 0]] for _, row, key in self._origins]
        reader = self._cell_reader(cells)
        values, faulty = {}, []
        for name, column_cells in cells.items():
            read = Memo(partial(self._read_cell, reader, columns[name]))
            values[name] = list(map(read.__getitem__, column_cells))
            if _Refused in set(map(type, values[name])):
                faulty.append(name)
        # A missing column has its one finding already, so its cells count as refused.
        blank = {
            name: None
            for name, column in columns.items()
            if name not in self.header.meant
            and (not column.required or self.has(column.unless or ""))
        }
        base = blank | self._fixed
        self.rows = [
            base | dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)
        ]
        for name in faulty:
            for index, value in enumerate(values[name]):
                if isinstance(value, _Refused):
                    self._refuse_cell(index, name, value)
        self._check_merged_texts()
        self._check_shown_units()
        if self._positive:
            self.notes += split_signs(self.rows, columns[DIRECTION], self._positive)
        self._check_blanks()
        self._apply_levels()
        # A row with a refused cell may be for any period.
        if self._positive and not failed(self.findings):
            self._check_signs()
        self._note_conventions(reader)
        return self.rows

    def _refuse_cell(self, index: int, name: str, refused: _Refused) -> None:
        if refused.code is None:
            self.refuse(index, name, refused.rule, refused.message)
            return
        self.refuse(index, name, PLACEHOLDER, refused.message)
        if self._settings.rules.get(PLACEHOLDER) in ("warning", "off"):
            self.rows[index][name] = refused.code

    def _unfold(self) -> None:
        """One record for each cell that has a quantity. Those of one unit stay together."""
        rows, spread = self._origins, self.header.spread
        by_unit = ((row, key) for key in spread for row in rows)
        pairs = product(rows, sorted(spread)) if self.header.across == INTERVAL else by_unit
        self._origins = [
            (n, cells, key) for (n, cells, _), key in pairs if cells[spread[key]] != ""
        ]
        if idle := len(rows) - len({number for number, _, _ in self._origins}):
            self.notes.append(f"{counted(idle, 'row')} without any value left out")

    def _read_cell(self, reader: CellReader, column: Column, cell: Cell) -> Any:
        try:
            return reader.read(column, self.header.zones.get(column.name, self._zone), cell)
        except ValueError as cause:
            return _Refused(cause)

    def _cell_reader(self, cells: Mapping[str, Sequence[Cell]]) -> CellReader:
        grid = self.grid
        reader = CellReader(
            self._settings,
            is_csv=grid.delimiter is not None,
            is_workbook=grid.worksheet is not None,
            has_1904_dates=grid.has_1904_dates,
        )
        for name, column_cells in cells.items():
            reader.observe(self._vocabulary.columns[name], column_cells)
        for order, reason in self.header.date_evidence.items():
            reader.order.support(order, reason, len(self._origins) + 1)
        if reader.decimal.answer == "comma":
            reader.order.support("dmy", "the decimal comma", len(self._origins) + 1)
        if not reader.decimal.evidence and reader.decimal.stated != "point":
            self._check_plain_csv(reader, cells)
        return reader

    def _check_plain_csv(self, reader: CellReader, cells: Mapping[str, Sequence[Cell]]) -> None:
        """Commas, English headers, ISO dates and no trailing zeros are the form that we write."""
        if self.grid.delimiter != "," or self.header.date_evidence:
            return
        dotted = None
        for name, column_cells in cells.items():
            kind = self._vocabulary.columns[name].type
            for index, text in enumerate(map(str, column_cells)):
                if kind in (CellType.DAY, CellType.INSTANT) and text and text[4:5] != "-":
                    return
                if kind is CellType.NUMBER and ("," in text or "." in text):
                    if not _AS_WE_WRITE.fullmatch(text):
                        return
                    dotted = dotted or (index, name, text)
        if dotted is None:
            return
        index, name, text = dotted
        if reader.decimal.stated:
            how = f"as {text.replace('.', '')}, as --decimal says, though plain CSV has a point"
        else:
            reader.decimal.support("point", "the commas between cells")
            how = (
                "with a decimal point, as plain CSV has, but nothing else in the file says so; "
                "give --decimal point, or --decimal comma if the point groups digits"
            )
        # A spreadsheet that groups digits with points may save such a file too.
        is_settled = reader.decimal.stated or self._is_own_output()
        severity = Severity.WARNING if is_settled else Severity.ERROR
        message = f"{name}: {quoted(text)} is read {how}"
        self.findings.append(Finding(severity, DECIMAL_POINT, message, self.place(index, name)))

    def _is_own_output(self) -> bool:
        """We write every column under its own name, or add some that only inform."""
        names = set(self.header.cells)
        return names >= self._vocabulary.columns.keys() or not names.isdisjoint(self._output_only)

    def _check_merged_texts(self) -> None:
        merged = self.grid.merged_texts
        for name, column in self._vocabulary.columns.items() if merged else ():
            for index, row in enumerate(self.rows if column.type is CellType.NUMBER else ()):
                position = self._position(index, name)
                cells = position is not None and merged.get((self._origins[index][0], position))
                if cells and name in row:
                    self.refuse(index, name, BAD_CELL, merged_number(cells).reason)

    def _check_shown_units(self) -> None:
        shown = self.grid.shown_units
        for name, column in self._vocabulary.columns.items() if shown else ():
            for index, (number, _, _) in enumerate(self._origins if column.unit else ()):
                position = self._position(index, name)
                unit = position is not None and shown.get((number, position))
                if unit and not numbers.is_unit(unit, column.unit):
                    message = f"is formatted as {quoted(unit)}, but must be in {column.unit}"
                    self.refuse(index, name, WRONG_UNIT, message)

    def _check_signs(self) -> None:
        for index, first in list(opposed(self.rows, DIRECTION)):
            message = (
                f"row {self._origins[first][0]} gives this unit and period the other sign; "
                "keep one row, or add a column direction"
            )
            self.refuse(index, QUANTITY, CONFLICTING_CELLS, message)
            del self.rows[index][DIRECTION]  # It came from the refused cell too.

    def _check_blanks(self) -> None:
        for name, column in self._vocabulary.columns.items():
            if not column.required:
                continue
            message = "is blank"
            if column.type is CellType.NUMBER and column.words:
                message += f"; give a number, or the word {listed(column.choices)}"
            for index in [n for n, row in enumerate(self.rows) if row.get(name, "") is None]:
                if not column.unless or self.rows[index].get(column.unless, "") is None:
                    self.refuse(index, name, BLANK_CELL, message)

    def _note_conventions(self, reader: CellReader) -> None:
        for what, convention in (("numbers", reader.decimal), ("dates", reader.order)):
            if convention.mattered and convention.answer:
                self.notes.append(f"{what} read with {DESCRIPTIONS[convention.answer]}")
