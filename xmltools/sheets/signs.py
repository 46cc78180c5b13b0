"""Sheets in which the sign of a quantity stands for its direction."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from xmltools.tables.columns import QUANTITY, UNIT, Column
from xmltools.wording import counted


def opposed(rows: list[dict[str, Any]], direction: str) -> Iterator[tuple[int, int]]:
    """The index of each row that repeats an earlier one with the other sign, and of that one."""
    firsts: dict[frozenset[tuple[str, Any]], int] = {}
    for index, row in enumerate(rows):
        key = frozenset(item for item in row.items() if item[0] not in (QUANTITY, direction))
        if rows[first := firsts.setdefault(key, index)][direction] != row[direction]:
            yield index, first


def split_signs(rows: list[dict[str, Any]], direction: Column, positive: str) -> list[str]:
    """Give each row a direction and a quantity without a sign. Returns notes on what was done."""
    plus = direction.words[positive]
    minus = next(word for word in direction.words.values() if word != plus)
    used: dict[Any, set[Any]] = defaultdict(set)
    zeros = []
    for row in rows:
        if quantity := row.get(QUANTITY):
            row[direction.name] = plus if quantity > 0 else minus
            row[QUANTITY] = quantity.copy_abs()
            used[row.get(UNIT)].add(row[direction.name])
        elif quantity is not None:
            zeros.append(row)
    # A zero has no sign. A unit that only ever goes one way keeps that direction.
    for row in zeros:
        row[direction.name] = minus if used[row.get(UNIT)] == {minus} else plus
    notes = [f"positive quantities read as {plus}, and negative ones as {minus}"]
    if unknown := sum(len(used[row.get(UNIT)]) != 1 for row in zeros):
        notes.append(f"{counted(unknown, 'zero')} sent as {plus}, as the unit has no one direction")
    return notes
