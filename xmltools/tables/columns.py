"""What a table's columns are called and hold."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class CellType(StrEnum):
    TEXT = "text"
    CODE = "code"
    """An identifier, which a placeholder such as `n/a` cannot be."""
    UPPER = "name"
    """One of the market's own names, which are upper case however they were typed."""
    WORD = "word"
    INTEGER = "integer"
    NUMBER = "number"
    DAY = "date"
    INSTANT = "time"


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    type: CellType
    doc: str = ""
    required: bool = False
    unless: str | None = None
    """A column that may stand in for this one."""
    aliases: tuple[str, ...] = ()
    local_aliases: tuple[str, ...] = ()
    """Italian and Spanish headers, which also say that dates are written day first."""
    unit: str | None = None
    words: Mapping[str, Any] = field(default_factory=dict)
    """The value of each word that a cell may hold, by its folded spelling."""
    unknown_word: Callable[[str], Any] | None = None
    """Makes a value of any other word, when official schemas are there to judge it."""
    suggestions: tuple[str, ...] = ()
    is_secret: bool = False

    @property
    def choices(self) -> list[str]:
        return list(dict.fromkeys(map(str, self.words.values())))


@dataclass(frozen=True)
class Table:
    """Rows to show or save."""

    name: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]


def fold(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", text.replace("€", "eur")).casefold()
    return "".join(char for char in letters if char.isalnum())
