"""Comparing and showing amounts of money, which are settled to the cent."""

from decimal import ROUND_HALF_UP, Context, Decimal

from xmltools import amounts

HALF_A_CENT = Decimal("0.005")


def difference(first: Decimal, second: Decimal) -> Decimal:
    return amounts.total([first, second.copy_negate()])


def differ(first: Decimal, second: Decimal, tolerance: Decimal = HALF_A_CENT) -> bool:
    """Tell whether they are further apart than rounding to the cent can explain."""
    return difference(first, second).copy_abs() > tolerance


def rounded(amount: Decimal) -> Decimal:
    """Round to the cent, with a half going up, as Spanish invoices do."""
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP, Context(prec=10 * amounts.MAX_DIGITS))


def in_cents(amount: Decimal) -> str:
    """Format with at least two decimals. Nothing is rounded."""
    whole, _, decimals = amounts.plain(amount).partition(".")
    return f"{whole}.{decimals:0<2}"
