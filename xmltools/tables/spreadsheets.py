"""What spreadsheet programs do, as far as both reading and writing depend on it."""

import re
from datetime import datetime

LAST_ROW = 1_048_576
LAST_COLUMN = 16_384
SPREADSHEET_DIGITS = 15
"""How many digits of a number a spreadsheet keeps."""
DAY_ZERO = datetime(1899, 12, 30)
"""A spreadsheet stores a date as the number of days since this one."""

ERROR_VALUE = re.compile(
    r"#(N/?[AD]|(REF|RIF|VALUE|VALORE|NAME|NOME|NUM|NULL|NULLO|DIV/0|SPILL|CALC|ESPANSIONE)[!?]"
    r"|[¡¿]\w+(/0)?[!?]|#+)|Err:\d{3}",
    re.IGNORECASE,
)
"""What a failed formula or a narrow column leaves in an English, Italian or Spanish CSV."""

# A spreadsheet that splits on another delimiter than the file's ignores the quotes around a cell,
# so a formula may also start inside one. A sign matters only before a call or a link.
_INNER_FORMULA = r"""(?=['"]*+(?:[=@]|[+-][^,;\t\n(|!]*+[(|!]))"""
_UNGUARDED = re.compile(rf"(?<=[,;\t\n]){_INNER_FORMULA}")
_GUARDED = re.compile(rf"(?<=[,;\t\n])'{_INNER_FORMULA}")


def column_letter(position: int) -> str:
    """Give the letters of a column: 0 is A, and 26 is AA."""
    quotient, remainder = divmod(position, 26)
    first_letters = column_letter(quotient - 1) if quotient else ""
    return first_letters + chr(ord("A") + remainder)


def column_position(letters: str) -> int:
    """Give the position of a column: A is 0, and AA is 26."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("not the letters of a column")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def guarded(text: str) -> str:
    """Put an apostrophe wherever a spreadsheet might start a formula in a CSV file's cell."""
    text = _UNGUARDED.sub("'", text)
    return f"'{text}" if _needs_apostrophe(text) else text


def unguarded(text: str) -> str:
    """Remove the apostrophes that `guarded` adds."""
    if "'" not in text:
        return text
    if _needs_apostrophe(text):
        text = text.removeprefix("'")
    return _GUARDED.sub("", text)


def _needs_apostrophe(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(("=", "+", "-", "@", "\t", "\r")) or bool(ERROR_VALUE.fullmatch(bare))
