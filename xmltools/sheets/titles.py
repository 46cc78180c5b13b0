"""Titles and units around a header. They are skipped, unless they contradict the columns."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from xmltools.findings import Finding, error
from xmltools.sheets import dates, numbers
from xmltools.sheets.grid import Cell, Grid, Row
from xmltools.sheets.headers import Header, Vocabulary, describes
from xmltools.sheets.rules import BAD_HEADER, BAD_ROW, TITLE, WRONG_UNIT
from xmltools.tables.columns import INTERVAL, QUANTITY, CellType, Column
from xmltools.wording import fold, quoted

_STATED_UNIT = re.compile(
    r"""(?: \b[ie]n\  | [(\[] | \b(?: valori | valores | values ):?\  )
        ( [kmg]wh?\b | (?: [kc]€ | [$£] | [kc]eur\b )(?!\ ?[/\d]) | [x\u00d7]\ ?1[.,]?000\b
        | (?: kilo | chilo | giga )(?: watt | vatio )\w* | (?: dollar[is]? | d[oó]lares | sterline
        | pounds | pence | libras | cents | centesimi | c[eé]ntimos | thousands | migliaia | miles
        | (?-i: PLN | SEK | NOK | DKK | CZK | HUF | RON ) )\b )
    | (?<![^\W_]) (?<!/) ( (?: c?€ | [$£] | [a-z]{1,5} ) \ ?/\ ? [kmg]wh\b | (?-i: kWh? )\b
        | (?: [kg]wh? | mwh )$ | (?-i: USD | GBP | CHF )\b(?!\ ?[/\d]) )""",
    re.IGNORECASE | re.VERBOSE,
)
_STATED_ZONE = re.compile(
    r"""\b (?: (?: UTC | GMT ) (?: \ ?[+-]\ ?\d\d?(?::?\d\d)? )?
    | (?-i: WET | BST | CES?T | EES?T ) | ora\ solare | (?: london | lisbon )\ time
    | Europe/(?: London | Dublin | Lisbon | Athens | Helsinki ) | Atlantic/Canary
    | hora\ (?: de\ )? (?: portugal | portuguesa | canarias? ) ) \b""",
    re.IGNORECASE | re.VERBOSE,
)
# A unit or a zone may belong to one figure: "Plant of 500 kW", or "Saved (UTC)" beside "10:00".
# A date, a code and a span of hours are no such figure.
_AMOUNT = r"(?<![^\s(])[+-]?\d+(?:[.,]\d{3})*(?:[.,]\d+)?"
_CLOCK = r"(?<![-\u2013\d:])(?<![-\u2013] )\d\d?:\d\d(?::\d\d)?(?![-\u2013\d]| [-\u2013])"
_LONGEST_FIGURE = 40
# Italy and Spain have the same time.
_LOCAL_ZONE = "Europe/Rome"
_FILLERS = ("", "-", "\u2013", "(-)", "[-]")
_TYPED = (CellType.NUMBER, CellType.INTEGER, CellType.DAY, CellType.INSTANT, CellType.WORD)


class Titles:
    """Checks the rows above a header, and a row of units below it."""

    def __init__(self, grid: Grid, header: Header, vocabulary: Vocabulary) -> None:
        self._grid = grid
        self._header = header
        self._vocabulary = vocabulary
        self._columns = header.columns(vocabulary)
        if header.spread:
            self._columns |= dict.fromkeys(header.spread.values(), vocabulary.columns[QUANTITY])

    def check(self, rows: Sequence[Row], timezone: str | None) -> Iterator[Finding]:
        """Report the rows above the header that are more than harmless titles."""
        for number, cells in rows:
            place = self._grid.place(number)
            if number != rows[-1][0] and self._is_header(cells):
                message = (
                    f"heads a table above the one at row {self._header.row}, whose headers differ; "
                    "join the two under one header, or build each from its own sheet"
                )
                yield error(BAD_HEADER, message, place)
                return
            if self._is_data(cells):
                message = "looks like data, but is above the header; move or delete it"
                yield error(BAD_ROW, message, place)
                continue
            if wrong := list(self.wrong_units(number, cells)):
                yield from wrong
            else:
                yield from self._stated_units(number, cells)
            yield from self._stated_zones(number, cells, timezone)

    def is_units(self, cells: Sequence[Cell]) -> bool:
        """Tell whether a row has only units. A header that is merged down into it is skipped."""
        above = dict(enumerate(self._header.cells))
        filled = {
            position
            for position, cell in enumerate(cells)
            if cell not in _FILLERS and cell != above.get(position)
        }
        with_unit = {position for position, _ in self._units(cells)}
        return bool(filled) and filled == with_unit

    def wrong_units(self, number: int, cells: Sequence[Cell]) -> Iterator[Finding]:
        """Report each unit in the row that is not its column's."""
        for position, text in self._units(cells):
            column = self._columns[position]
            if not numbers.is_unit(text, column.unit):
                message = (
                    f"{quoted(text)}: {column.name} must be in {column.unit}; "
                    "convert the values and this cell"
                )
                yield error(WRONG_UNIT, message, self._grid.place(number, position))

    def _units(self, cells: Sequence[Cell]) -> Iterator[tuple[int, str]]:
        for position, cell in self._under_columns(cells).items():
            is_word = isinstance(cell, str) and len(cell) < 20 and not re.search(r"\d", cell)
            if is_word and self._columns[position].unit and numbers.names_a_unit(str(cell)):
                yield position, str(cell)

    def _under_columns(self, cells: Sequence[Cell]) -> dict[int, Cell]:
        return {p: cell for p, cell in enumerate(cells) if p in self._columns and cell != ""}

    def _is_header(self, cells: Sequence[Cell]) -> bool:
        # A title often pairs labels with their values: "Date:", "3 April", "Unit:", "UP_1".
        values = (cell for cell in cells if cell != "" and not self._vocabulary.heading(cell))
        if any(re.match(r"\d", str(cell)) for cell in values):
            return False
        own = self._vocabulary.named(self._header.cells)
        shared = own & self._vocabulary.named(cells)
        return len(shared) >= self._vocabulary.enough(len(own))

    def _is_data(self, cells: Sequence[Cell]) -> bool:
        filled = self._under_columns(cells)
        if any(map(_is_number, filled.values())) and _is_most(len(filled), len(self._columns)):
            return True
        # A row may well leave every optional column blank.
        fitting = {self._columns[p] for p, cell in filled.items() if _fits(self._columns[p], cell)}
        required = {column for column in self._columns.values() if column.required}
        is_typed = any(column.type in _TYPED for column in fitting)
        return is_typed and _is_most(len(fitting & required), len(required))

    def _stated_units(self, number: int, cells: Sequence[Cell]) -> Iterator[Finding]:
        units = dict.fromkeys(column.unit for column in self._columns.values() if column.unit)
        if not units:
            return
        for position, found in _search(_STATED_UNIT, _AMOUNT, cells):
            text = found[1] or found[2]
            if not any(numbers.is_unit(text, unit) for unit in units):
                message = (
                    f"the title mentions {text}, but the rows are read as {', '.join(units)}; "
                    "convert the values, or reword the title if they are right"
                )
                yield error(TITLE, message, self._grid.place(number, position))

    def _stated_zones(
        self, number: int, cells: Sequence[Cell], timezone: str | None
    ) -> Iterator[Finding]:
        times = {
            position
            for position, column in self._columns.items()
            if column.type is CellType.INSTANT and column.name not in self._header.zones
        }
        has_periods = INTERVAL in self._header.positions or self._header.across == INTERVAL
        for position, found in _search(_STATED_ZONE, _CLOCK, cells):
            place = self._grid.place(number, position)
            zone = found[0]
            # "Local time (UTC+2)" only spells out the offset of the day.
            is_local = ("+" in zone or "-" in zone) and "local" in fold(found.string)
            words = "local" if is_local else zone
            misread = set() if describes(words, timezone or _LOCAL_ZONE) else times
            is_label = position in self._columns and fold(found.string) == fold(zone)
            if is_label and position in misread:
                name = self._header.cells[position]
                message = f"{zone} is above {name}; give that zone with --timezone"
                yield error(BAD_HEADER, message, place)
            elif misread:
                message = (
                    f"the title mentions {zone}; give that zone with --timezone, "
                    "or reword the title"
                )
                yield error(TITLE, message, place)
            elif has_periods and not describes(words, _LOCAL_ZONE):
                if is_label and position in times:
                    continue
                message = (
                    f"the title mentions {zone}, but periods count from local midnight; "
                    "renumber them, or reword the title if they are right"
                )
                yield error(TITLE, message, place)


def _search(
    pattern: re.Pattern[str], figure: str, cells: Sequence[Cell]
) -> Iterator[tuple[int, re.Match[str]]]:
    """Yield each match with its position, unless it belongs to a figure beside it."""
    for position, cell in enumerate(cells):
        following = cells[position + 1 : position + 3]
        if not isinstance(cell, str) or _labels_a_figure(following, figure):
            continue
        for found in pattern.finditer(cell):
            before = cell[max(found.start() - _LONGEST_FIGURE, 0) : found.start()]
            if not re.search(rf"{figure} ?[(\[]?$", before):
                yield position, found


def _labels_a_figure(following: Sequence[Cell], figure: str) -> bool:
    """Tell whether the next cell is a figure, perhaps after its day, and the one after is not."""
    alone = re.compile(rf"(?:[\d/.-]{{8,10}}[ T])?{figure}")
    are_figures = [bool(alone.fullmatch(str(cell))) for cell in following]
    return are_figures in ([True], [True, False])


def _is_most(count: int, of: int) -> bool:
    return count >= max(2, of * 2 / 3)


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, Decimal) or bool(re.fullmatch(r"[\d.,]+", str(cell)))


def _fits(column: Column, cell: Cell) -> bool:
    """Tell whether a cell could be a value of the column."""
    text = str(cell)
    if column.type not in _TYPED:
        return not text.endswith(":")
    if column.type is CellType.WORD or fold(text) in column.words:
        return fold(text) in column.words
    try:
        if column.type in (CellType.NUMBER, CellType.INTEGER):
            return bool(numbers.readings(text, column.unit))
        moment = next(iter(dates.readings(text).values()))
    except ValueError:
        return False
    return column.type is CellType.DAY or isinstance(moment, datetime)
