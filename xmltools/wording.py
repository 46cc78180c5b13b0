"""Values, lists and advice, as a message to a person has them."""

import difflib
from collections.abc import Iterable, Sequence
from functools import lru_cache

_MOST_NOTES = 5


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file cannot steer a terminal or a log."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    text = str(value)
    return f'"{printable(text if len(text) <= 60 else text[:57] + "...")}"'


def for_shell(path: str) -> str:
    """Quote a path for a command to copy. Both Windows and Unix understand double quotes."""
    return f'"{path}"' if any(char in path for char in " ()&;'") else path


def listed(names: Iterable[object], conjunction: str = "or") -> str:
    *most, last = map(str, names)
    return f"{', '.join(most)} {conjunction} {last}" if most else last


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def first_few(notes: Sequence[str], noun: str) -> list[str]:
    """Keep the first few of many similar notes, and count the rest."""
    shown = list(notes[:_MOST_NOTES])
    if len(notes) > _MOST_NOTES:
        shown.append(f"the same goes for {counted(len(notes) - _MOST_NOTES, f'more {noun}')}")
    return shown


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    return _nearest(name[:100], tuple(known), cutoff)


@lru_cache(maxsize=256)
def _nearest(name: str, known: tuple[str, ...], cutoff: float) -> str | None:
    """A file that is wrong in one row is often wrong in all."""
    by_fold = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None


def choices(name: str, known: Iterable[str]) -> str:
    """The way out of an unknown name: the one that was probably meant, or else all of them."""
    known = list(known)
    meant = nearest(name, known)
    return f"did you mean {meant}?" if meant else f"expected {listed(known or ['nothing here'])}"
