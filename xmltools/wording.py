"""Values, lists and advice, as a message to a person has them."""

import re
import unicodedata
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
        shown.append(f"the same applies to {counted(len(notes) - _MOST_NOTES, f'more {noun}')}")
    return shown


def fold(text: str) -> str:
    """Remove a name's case, accents, spaces and punctuation, so that spellings compare equal."""
    letters = unicodedata.normalize("NFKD", text.replace("€", "eur")).casefold()
    return "".join(char for char in letters if char.isalnum())


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Find the known name that `name` misspells or abbreviates, to offer as "did you mean".

    A wrong offer is worse than none, so a few shared letters are not enough.
    """
    return _nearest(name[:100], tuple(known))


@lru_cache(maxsize=256)  # A file that is wrong in one row is often wrong in all.
def _nearest(name: str, known: tuple[str, ...]) -> str | None:
    typed = fold(name)
    if not typed:
        return None
    distances = {}
    for candidate in known:
        folded = fold(candidate)
        allowed = _allowed_typos(typed, folded)
        is_short_form = _is_prefix(typed, folded) or _is_abbreviation(name, candidate)
        if is_short_form or abs(len(typed) - len(folded)) <= allowed:
            distance = _typos(typed, folded)
            if is_short_form or distance <= allowed:
                # A typo is seldom in the first letter.
                distances[candidate] = (distance, typed[0] != folded[:1])
    return min(distances, key=distances.__getitem__, default=None)


def _allowed_typos(one: str, other: str) -> int:
    shorter, longer = sorted((len(one), len(other)))
    if longer < 3:
        return 0
    if shorter < 9:
        return 1
    return 2 if shorter < 16 else 3


def _typos(one: str, other: str) -> int:
    """Count the letters to add, remove, replace or swap with the next, to make them equal."""
    rows = [list(range(len(other) + 1))]
    for i, letter in enumerate(one, 1):
        above, row = rows[-1], [i]
        for j, wanted in enumerate(other, 1):
            cost = min(above[j] + 1, row[-1] + 1, above[j - 1] + (letter != wanted))
            if i > 1 and j > 1 and letter == other[j - 2] and one[i - 2] == wanted:
                cost = min(cost, rows[-2][j - 2] + 1)
            row.append(cost)
        rows.append(row)
    return rows[-1][-1]


def _is_prefix(one: str, other: str) -> bool:
    """Check whether one is the first half of the other, or more: Zone and ZoneCode."""
    shorter, longer = sorted((one, other), key=len)
    return len(shorter) >= max(4, len(longer) / 2) and longer.startswith(shorter)


def _is_abbreviation(name: str, candidate: str) -> bool:
    """Check whether words were cut down to their consonants: max_qty for max_quantity."""
    shorts, words = (re.split(r"[\W_]+", each.casefold()) for each in (name, candidate))
    if len(shorts) != len(words):
        return False
    for short, word in zip(shorts, words, strict=True):
        is_consonants = re.fullmatch("[b-df-hj-np-tv-z]{3,6}", short)
        if short != word and not (is_consonants and re.match(".*".join(short), word)):
            return False
    return True


def choices(name: str, known: Iterable[str]) -> str:
    """The way out of an unknown name: the one that was probably meant, or else all of them."""
    known = list(known)
    meant = nearest(name, known)
    return f"did you mean {meant}?" if meant else f"expected {listed(known or ['nothing here'])}"
