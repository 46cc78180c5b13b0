"""The one way to read a sheet."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from xmltools.settings import Settings
from xmltools.sheets.headers import Vocabulary
from xmltools.sheets.records import Records
from xmltools.sheets.sources import SheetSource, open_grid
from xmltools.tables.columns import Kind

AnyKind = TypeVar("AnyKind", bound=Kind)


def read_sheet(
    source: SheetSource,
    kind: Kind,
    settings: Settings,
    market_zone: ZoneInfo,
    *,
    values: Mapping[str, Any] | None = None,
    worksheet: str | None = None,
    other_kinds: Collection[str] = (),
) -> Records:
    """Read the rows of a kind from a CSV or XLSX file, a DataFrame or mappings.

    `values` gives a column one value in all rows. A worksheet that has the name of one of
    `other_kinds` is read only if `worksheet` names it.

    A wrong header or cell is a finding in the result. A file with no table raises InvalidMessage.
    """
    vocabulary = Vocabulary(kind.sheet_columns, is_wide=kind.is_wide)
    grid = open_grid(source, vocabulary, settings, worksheet, other_kinds)
    return Records(grid, vocabulary, settings, market_zone, values or {}, kind.output_only)


def likeliest_kind(
    source: SheetSource,
    kinds: Sequence[AnyKind],
    settings: Settings,
    *,
    values: Mapping[str, Any],
    worksheet: str | None,
) -> AnyKind:
    """Find the kind of which the sheet and `values` name most columns. In a tie, take the last."""
    vocabularies = {kind: Vocabulary(kind.sheet_columns).with_settings(settings) for kind in kinds}
    first = vocabularies[kinds[0]]
    grid = open_grid(source, first, settings, worksheet)
    index = first.header_index(grid)
    header = () if index is None else grid.rows[index][1]
    return max(reversed(kinds), key=lambda kind: vocabularies[kind].score([*header, *values]))
