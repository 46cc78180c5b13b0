"""Numbers as people type them, and the units that may stand beside them."""

import re
from decimal import Context, Decimal

from xmltools import amounts
from xmltools.tables.spreadsheets import SPREADSHEET_DIGITS
from xmltools.wording import fold, quoted

_UNIT_SPELLINGS = {
    "MW": {"mw", "megawatt"},
    "EUR/MWh": {"eurmwh", "euromwh", "eurosmwh", "eurpermwh", "eur", "euro", "euros"},
    "EUR": {"eur", "euro", "euros"},
}
_KNOWN_UNITS = re.compile(
    r"((k|ct?|cents?)?eur(os?)?|usd|gbp|chf|ct?|cents?)?(per)?([kmgt]wh?[dh]?|mcmd?)?"
)
"""Folded. What is taken for a unit when it follows a header without brackets."""
FOREIGN_SIGN = re.compile("[$£%¢]")
"""Units that are never ours, and that folding would drop."""

_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-"))
_SPACERS = " \xa0\u202f\u2009'\u2019"
_PARTS = re.compile(
    rf"(?P<before>[^0-9.,]*)(?P<digits>[0-9.,](?:[0-9.,{_SPACERS}]*[0-9.,])?)(?P<after>[^0-9.,]*)"
)
_FORMS = {
    name: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{group}{_SPACERS}])[0-9]{{3}}(?:\2[0-9]{{3}})*)"
        rf"(?:[{mark}]([0-9]+))?"
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
# Most cells are this simple. With three decimals, the mark might group digits.
_USUAL = re.compile(r"-?[0-9]{1,9}(?:([.,])[0-9]{1,2})?")
_MARKS = {None: ("point", "comma"), ".": ("point",), ",": ("comma",)}
_SIGNS = {"#": "", "+#": "", "-#": "-", "#-": "-", "(#)": "-"}
_AS_SHOWN = Context(prec=SPREADSHEET_DIGITS)


def names_a_unit(text: str) -> bool:
    """Tell whether the text is any unit of power, energy or money."""
    if FOREIGN_SIGN.search(text):
        return True
    folded = fold(text)
    return folded != "" and _KNOWN_UNITS.fullmatch(folded) is not None


def is_unit(text: str, unit: str | None) -> bool:
    """Tell whether the text is a spelling of this unit."""
    if FOREIGN_SIGN.search(text):
        return False
    return unit is not None and fold(text) in _UNIT_SPELLINGS.get(unit, {fold(unit)})


def readings(text: str, unit: str | None) -> dict[str, Decimal]:
    """Give the value under each decimal mark, `point` or `comma`, that the text can have."""
    if usual := _USUAL.fullmatch(text):
        value = Decimal(text.replace(",", "."))
        return dict.fromkeys(_MARKS[usual[1]], value)
    plain = text.translate(_MINUS)
    if plain.strip("€ \xa0") == "-":
        raise ValueError(f"{quoted(text)} may mean zero or nothing; type 0, or leave it empty")
    if re.fullmatch(r"[+-]?[0-9.,]+[eE][+-]?[0-9]+", plain):
        raise ValueError(f"{quoted(text)} has an exponent, which may hide digits; write it in full")
    parts = _PARTS.fullmatch(plain)
    if parts is None:
        raise ValueError(f"{quoted(text)} is not a number")
    if len(parts["digits"]) > amounts.MAX_DIGITS:
        raise ValueError(f"{quoted(text)} is not a number of at most {amounts.MAX_DIGITS} digits")
    # What surrounds the digits, with # in their place: "(# €)" has the signs "(#)".
    around = f"{parts['before']}#{parts['after']}"
    signs = re.sub(r"[^-+()#]", "", around)
    label = re.sub(r"[-+()#\s]", "", around)
    if label and not (is_unit(label, unit) and re.fullmatch(r"[€/A-Za-z]+", label)):
        raise ValueError(f"{quoted(text)} is not a number{f' in {unit}' if unit else ''}")
    found = {}
    if signs in _SIGNS:
        sign = _SIGNS[signs]
        for mark, form in _FORMS.items():
            if match := form.fullmatch(parts["digits"]):
                whole = re.sub(r"\D", "", match[1]) or "0"
                value = Decimal(f"{sign}{whole}.{match[3]}" if match[3] else sign + whole)
                found[mark] = _without_noise(value)
    if not found:
        raise ValueError(f"{quoted(text)} is not a number")
    return found


def _without_noise(value: Decimal) -> Decimal:
    """Round off binary noise: a program prints the float 0.1 + 0.2 as 0.30000000000000004."""
    _, digits, exponent = value.as_tuple()
    if len(digits) > _AS_SHOWN.prec and int(exponent) < -6:
        return Decimal(amounts.plain(_AS_SHOWN.plus(value)))
    return value
