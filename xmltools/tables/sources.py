"""From a file, or rows in Python, to the one grid that holds a kind's rows."""

import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias, cast

from xmltools import files
from xmltools.errors import UsageError, check_type, refusal
from xmltools.settings import Settings
from xmltools.tables.csv_reader import read_csv
from xmltools.tables.grid import Grid, from_mappings
from xmltools.tables.headers import Vocabulary
from xmltools.wording import listed, quoted

SheetSource: TypeAlias = files.Source | Iterable[Mapping[str, Any]]


def open_grid(
    source: SheetSource,
    vocabulary: Vocabulary,
    settings: Settings,
    worksheet: str | None,
    other_kinds: Collection[str] = (),
) -> Grid:
    check_type("worksheet", worksheet, str, "give its name")
    if not isinstance(source, str | bytes | os.PathLike) and not hasattr(source, "read"):
        return from_mappings(source)
    path, data = files.load(cast(files.Source, source), settings.sizes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        message = "is an old .xls workbook, or has a password; use Save As and choose .xlsx or .csv"
        raise refusal("not-a-sheet", message, path)
    if data.startswith(b"PK\x03\x04"):
        from xmltools.tables.xlsx_reader import read_xlsx  # openpyxl is slow to import

        return _choose(
            read_xlsx(data, path, settings.sizes), path, vocabulary, worksheet, other_kinds
        )
    if worksheet is not None:
        raise UsageError(f"{path} is not a workbook, so --sheet does not apply")
    return read_csv(data, path, settings, vocabulary.score)


def _choose(
    grids: list[Grid], path: str, vocabulary: Vocabulary, name: str | None, others: Collection[str]
) -> Grid:
    def titles(some: list[Grid]) -> str:
        return listed((quoted(grid.worksheet) for grid in some), "and")

    def score(grid: Grid) -> int:
        index = vocabulary.header_index(grid)
        return 0 if index is None else vocabulary.score(grid.rows[index][1])

    def has_rows(grid: Grid) -> bool:
        return (vocabulary.header_index(grid) or 0) + 1 < len(grid.rows)

    if not grids:
        raise refusal("empty-file", "has no worksheet", path)
    if name is not None:
        for grid in grids:
            if str(grid.worksheet).strip().casefold() == name.strip().casefold():
                return grid
        raise UsageError(f"{path} has no worksheet {quoted(name)}; it has {titles(grids)}")
    eligible = [g for g in grids if not g.is_hidden and g.worksheet not in others] or grids
    best = max(eligible, key=score)
    enough = vocabulary.enough(score(best))
    rivals = [grid for grid in eligible if score(grid) >= enough and has_rows(grid)]
    if len(rivals) > 1:
        message = f"the worksheets {titles(rivals)} could each be meant; give --sheet"
        raise refusal("ambiguous-sheet", message, path)
    best = rivals[0] if rivals else best
    if len(grids) > 1:
        best.notes.append(f"worksheet {quoted(best.worksheet)} read, of {len(grids)}")
    return best
