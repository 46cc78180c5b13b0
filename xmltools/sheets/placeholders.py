"""What other programs write for a blank or an error, which must not go out as a code."""

import re

from xmltools.sheets.grid import ERROR_VALUE
from xmltools.tables.columns import Column, fold
from xmltools.wording import quoted

# Folded, so that "na" stands for NA, N/A, n.a. and <NA>.
_WORDS = {
    *("na", "nan", "nat", "nacharacter", "inf", "infinity", "1ind", "1inf", "1qnan"),
    *("null", "none", "nil", "undefined", "missing", "blank", "empty", "error", "true", "false"),
    *("nd", "vuoto", "errore", "vero", "falso"),
    *("sd", "nulo", "vacio", "enblanco", "verdadero"),
    *("nana", "gettingdata", "systemdbnull", "objectobject"),
}
# A dash, SAS's dot, a database's \\N, or an error of any spreadsheet: #WERT!, #BUSY!
_SIGNS = re.compile(r"[-.?\u2013\u2014]+|\\N|#NV|#[A-Z][A-Z_/0 ]+[!?]")


class Placeholder(ValueError):
    """A cell of codes holds none. `code` is its value for a user who lowers this error."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


def check_code(column: Column, code: str) -> None:
    """Raise Placeholder if the text only stands in for a code."""
    what = "the text" if column.is_secret else quoted(code)
    if fold(code) in _WORDS or _SIGNS.fullmatch(code) or ERROR_VALUE.fullmatch(code):
        raise Placeholder(f"{what} stands for no value; leave the cell empty, or fill it", code)
    # Exports write ="0012" to keep the zeros. A secret may well start with a sign.
    if code.startswith('="' if column.is_secret else "="):
        raise Placeholder(f"{what} is a formula; write the code alone", code)
