"""Exact decimal text and arithmetic, whatever the caller's decimal context."""

from collections.abc import Iterable
from decimal import Context, Decimal
from functools import reduce

from xmltools.wording import quoted

MAX_DIGITS = 40
"""On either side of the decimal mark. It keeps `1E+999999` from being spelled out."""

_EXACT = Context(prec=10 * MAX_DIGITS)
_ONE = Decimal(1)


def plain(value: Decimal) -> str:
    """Write the value with a decimal point, and no exponent, trailing zero or negative zero."""
    text = Decimal.__format__(value, "f")
    if "." in text:
        text = text.rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def product(*factors: Decimal | int) -> Decimal:
    """Multiply without rounding."""
    return reduce(_EXACT.multiply, factors, _ONE)


def total(terms: Iterable[Decimal]) -> Decimal:
    """Add without rounding."""
    return reduce(_EXACT.add, terms, Decimal(0))


def exact(value: object) -> Decimal:
    """Make a Decimal of a value given in Python, or raise a ValueError that says why not."""
    if isinstance(value, float):
        raise ValueError(
            f'{value!r} is a float, which cannot hold money exactly; use Decimal("{value}")'
        )
    if isinstance(value, bool) or not isinstance(value, Decimal | int | str):
        raise ValueError(f"expected a Decimal, not {type(value).__name__}")
    try:
        number = Decimal(value)
    except ArithmeticError:
        number = Decimal("NaN")
    if not number.is_finite() or (isinstance(value, str) and "_" in value):
        raise ValueError(f'{quoted(value)} is not a number such as "98.4"')
    if abs(number.adjusted()) > MAX_DIGITS:
        raise ValueError(f"{number:.3E} has more than {MAX_DIGITS} digits")
    return number
